"""ETS: the specification and its search, the fitted model and the likelihood kernel."""
