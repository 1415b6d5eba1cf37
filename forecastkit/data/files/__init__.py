"""Files as people save them, read into pandas; and tables written for spreadsheets."""

from forecastkit.data.files.reader import read

__all__ = ["read"]
