"""A generalised additive model of long series, corrected by its latest residuals."""
