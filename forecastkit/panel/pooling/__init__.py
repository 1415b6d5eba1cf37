"""Learning across a panel: one model of all the series, blended with each one's own forecast."""
