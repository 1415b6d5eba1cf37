"""Models that were trained elsewhere, through the package chronos-forecasting."""
