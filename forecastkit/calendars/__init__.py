"""Regular calendars: finding one behind an index, continuing it, and its holidays."""
