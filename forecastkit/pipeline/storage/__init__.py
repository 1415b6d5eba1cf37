"""Saved forecasters. docs/files.md describes the format."""
