"""The version, where any row can import it."""

__version__ = "0.1.0"
