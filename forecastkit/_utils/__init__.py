"""Helpers that every package may use. None of them knows what a forecast is."""
