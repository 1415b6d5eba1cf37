"""Maximum likelihood for ETS forms on one series."""

from functools import cache
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.models.families.ets.form import Form
from forecastkit.models.framework.search import concentrated_loglik

# Gains in log-likelihood at which to stop: enough to rank candidates, and to report the winner.
ROUGH, FINE = 3e-3, 1e-7
_EDGE = 1e-4
_PHI = (0.8, 0.98)


class Estimate(NamedTuple):
    """One form's optimum, with ``x`` as the kernel has it but in the user's units."""

    form: Form
    x: Floats
    loglik: float


class Likelihood:
    """Estimates forms on one series, rescaled so that the optimum does not depend on its units."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self._spread = float(values.std()) or 1.0
        self._mean = float(values.mean())
        self._initial_states = cache(self._guess_states)

    def maximise(
        self, form: Form, tolerance: float = ROUGH, start: Floats | None = None
    ) -> Estimate:
        """The optimum for a form, from a rule-of-thumb start or a given one."""
        from forecastkit.models.families.ets.kernel import optimise  # numba loads only when needed

        shift, scale = (0.0, self._mean) if form.is_multiplicative else (self._mean, self._spread)
        units = np.ones(form.m + 5)
        units[4 : 6 if form.seasonal == "M" else None] = scale
        origin = np.zeros(len(units))
        origin[4] = shift
        lower, upper = _bounds(form)
        x = ((self._start(form) if start is None else start) - origin) / units
        x = np.minimum(np.maximum(x, lower), upper)
        flags = (form.error == "M", form.seasonal == "M")
        squares = optimise((self.values - shift) / scale, flags, x, lower, upper, tolerance)
        loglik = concentrated_loglik(squares * scale**2, len(self.values))
        return Estimate(form, x * units + origin, loglik)

    def _start(self, form: Form) -> Floats:
        level, intercept, slope, season = self._initial_states(form.seasonal, form.m)
        if form.trend == "N" or (form.is_multiplicative and intercept + slope <= 0):
            intercept, slope = level, 0.0
        return np.concatenate([[0.3, 0.05, 0.05, 0.95, intercept, slope], season[:-1]])

    def _guess_states(self, seasonal: str, m: int) -> tuple[float, float, float, Floats]:
        """A level, a line and a season, from the first few cycles."""
        values, season = self.values[: max(4 * m, 10)], np.zeros(1)
        if seasonal != "N":
            cycles = values[: len(values) // m * m].reshape(-1, m)
            means = cycles.mean(axis=1, keepdims=True)
            if seasonal == "M":
                season = (cycles / means).mean(axis=0)
                values = (cycles / season).ravel()
            else:
                season = (cycles - means).mean(axis=0)
                values = (cycles - season).ravel()
        steps = np.arange(len(values)) - (len(values) - 1) / 2
        slope = float(steps @ values / (steps @ steps))
        level = float(values[: max(m, 3)].mean())
        return level, float(values.mean() + slope * (steps[0] - 1)), slope, season


@cache
def _bounds(form: Form) -> tuple[Floats, Floats]:
    """What a form lacks is held at a value that switches it off."""
    share, free = (_EDGE, 1 - _EDGE), (-np.inf, np.inf)
    trended = form.trend != "N"
    limits = [
        share,
        share if trended else (0, 0),
        share if form.seasonal != "N" else (0, 0),
        _PHI if form.trend == "Ad" else (1, 1),
        free,
        free if trended else (0, 0),
        *[free] * (form.m - 1),
    ]
    lower, upper = np.array(limits, dtype=float).T
    return lower.copy(), upper.copy()
