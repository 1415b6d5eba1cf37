"""ARIMA: the specification, its search, the fitted model and the likelihood kernel."""
