"""Saved forecasters. docs/saved-models.md describes the format."""
