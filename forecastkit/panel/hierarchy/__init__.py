"""Totals over a panel's series, and forecasts that add up to them."""
