"""What every model is written in. It knows no model."""

from forecastkit.models.framework.distribution import Distribution
from forecastkit.models.framework.fit import Account, Fit, Hindsight
from forecastkit.models.framework.model import Model
from forecastkit.models.framework.sample import Sample
from forecastkit.models.framework.view import View

__all__ = ["Account", "Distribution", "Fit", "Hindsight", "Model", "Sample", "View"]
