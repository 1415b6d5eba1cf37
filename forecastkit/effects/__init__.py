"""What regressors do to a series, estimated apart from any model of it."""

from forecastkit.effects.estimation import estimate_effects
from forecastkit.effects.record import Effects

__all__ = ["Effects", "estimate_effects"]
