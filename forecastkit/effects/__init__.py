"""What regressors do to a series, estimated apart from any model of it."""

from forecastkit.effects.estimation import Effects, estimate_effects

__all__ = ["Effects", "estimate_effects"]
