"""A pretrained model beside the default: what it sees, and how the two are averaged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.data.levels import probabilities_of
from forecastkit.models.families.pretrained.model import Pretrained, PretrainedFit
from forecastkit.models.framework import Distribution
from forecastkit.pipeline.prediction import Prediction
from forecastkit.pipeline.prepare import Prepared

_PROBABILITIES = np.array(probabilities_of((40, 80)))
_LEAST_WEIGHT, _WINDOWS, _HELD_SHARE, _STEPS = 0.25, 2, 8, (4, 56)


class Partner(NamedTuple):
    """The pretrained model, and its ``weight`` in each quantile and in the mean."""

    source: Pretrained
    weight: float = 1.0

    def fit(self, data: Prepared) -> tuple[PretrainedFit, list[int]]:
        """Fit the pretrained model to the raw values, in case the default's mending is wrong.

        Also the regressors that it takes: those of X that are known ahead, and the holidays.
        """
        sample, regressors = data.sample, data.regressors
        is_taken = np.greater_equal(regressors.sources, 0) & ~regressors.is_lagged
        columns = np.flatnonzero(is_taken & self.source.takes_regressors).tolist()
        gaps = ~sample.known & ~data.replaced
        sample = replace(sample.only(columns), values=data.given, mended=gaps)
        return PretrainedFit(sample, self.source), columns

    def blended(self, own: Distribution, data: Prepared, future: Floats) -> Distribution:
        """The pretrained model's distribution blended with the default's, on the data's scale."""
        fit, columns = self.fit(data)
        other = fit.predict(len(future), future[:, columns])
        parts = ((name, getattr(own, name)) for name in ("mean", "sd", "quantiles"))
        return replace(
            own, **{name: x + self.weight * (getattr(other, name) - x) for name, x in parts}
        )


def held_out_windows(data: Prepared) -> list[slice]:
    """The latest stretches of observed steps, each two seasons long if the history allows."""
    n, length = len(data.observed.values), len(data.observed.values) - data.history.start
    steps = int(min(np.clip(2 * data.calendar.lag, *_STEPS), length // _HELD_SHARE))
    return [slice(n - steps * (k + 1), n - steps * k) for k in range(_WINDOWS) if steps]


def quantile_loss(forecast: Prediction, actual: Floats) -> float:
    """The pinball loss, summed over the steps that have a value."""
    errors = actual[:, None] - forecast.quantiles(_PROBABILITIES.tolist())
    return float(np.nansum(errors * (_PROBABILITIES - (errors < 0))))


def weight_for(own_loss: float, its_loss: float) -> float:
    """An inverse-loss weight within limits, as a few windows say little."""
    share = own_loss / (own_loss + its_loss) if own_loss + its_loss else 0.5
    return round(float(np.clip(share, _LEAST_WEIGHT, 1 - _LEAST_WEIGHT)), 2)
