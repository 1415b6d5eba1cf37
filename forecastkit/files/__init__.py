"""Files as people save them, read into pandas; and tables written for spreadsheets."""
