"""The specification."""

from forecastkit.models.families.gam.fit import estimated
from forecastkit.models.framework import Fit, Model, Sample


class GAM(Model):
    """A generalised additive model, for long series that the clock and the weather drive.

    It has the day's shape by type of day, the year's shape, and effects that may be curved, late or
    different by hour. Each is kept as far as its evidence goes. The latest residuals then correct
    every step, and small networks learn from held-out errors how wide its intervals must be.

    Examples
    --------
    >>> fk.Forecaster("gam").fit(fk.datasets.air_passengers()).model_.name
    'GAM'
    """

    @property
    def takes_regressors(self) -> bool:
        return True

    def _estimate(self, sample: Sample) -> Fit:
        return estimated(sample)
