"""Whether a series rises or falls, assuming nothing of its distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_count, check_level
from forecastkit._utils.display import Printable, Rows, p_value
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

_MOST_SLOPES = 10_000_000


@dataclass(frozen=True, repr=False)
class TrendTest(Printable):
    """The result of a Mann-Kendall test.

    Attributes
    ----------
    null : str
    statistic, p_value : float
        The normal score, with a continuity correction, and its two-sided p-value.
    tau : float
        Rising less falling pairs, as a share of all pairs.
    slope : float
        Sen's slope: the median change a step over all pairs.
    slope_interval : (float, float)
    rejected : bool
        Whether the null is rejected at 5%.
    """

    null: str
    statistic: float
    p_value: float
    tau: float
    slope: float
    slope_interval: tuple[float, float]
    rejected: bool
    _level: float
    _unit: str

    def _title(self) -> str:
        return "Mann-Kendall test"

    def _rows(self) -> Rows:
        low, high = self.slope_interval
        result = "the null is not rejected"
        if self.rejected:
            result = (
                f"the null is rejected: the series {'rises' if self.tau > 0 else 'falls'}, or its "
                "values are autocorrelated, which passes for a trend"
            )
        interval = f"{self._level:g}% interval {low:.4g} to {high:.4g}"
        return [
            ("Null", self.null),
            ("Statistic", f"{self.statistic:.2f} ({p_value(self.p_value)}), tau {self.tau:.2f}"),
            ("Sen's slope", f"{self.slope:.4g} per {self._unit} ({interval})"),
            ("Result", result),
        ]


def mann_kendall(y: Any, *, period: int = 1, level: float = 95) -> TrendTest:
    """The Mann-Kendall test for a trend, with Sen's slope. The series may have gaps and ties.

    Parameters
    ----------
    y : Series or array
    period : int
        Above 1, compare only values at the same point of the season: the seasonal Kendall test.
    level : float
        Of the slope's interval, in percent.

    Examples
    --------
    >>> test = fk.analysis.mann_kendall(fk.datasets.nile())
    >>> test.rejected, round(test.slope, 1)
    (True, -2.6)
    """
    series, period, level = read_series(y), check_count("period", period), check_level(level)
    phases = range(min(period, len(series.values)))
    score, variance, pairs = np.sum([_kendall(series.values[j::period]) for j in phases], axis=0)
    if pairs < 3:
        raise DataError(
            "The Mann-Kendall test needs at least 3 pairs of values to compare. Use a longer "
            "series or a shorter period."
        )
    z = float((score - np.sign(score)) / np.sqrt(variance)) if variance else 0.0
    p = float(2 * stats.norm.sf(abs(z)))
    reach = min(stats.norm.ppf(0.5 + level / 200) * np.sqrt(variance) / pairs, 1) / 2
    shares = [0.5, 0.5 - reach, 0.5 + reach]
    slope, low, high = np.quantile(_slopes(series.values, period), shares, method="hazen").tolist()
    null = "independent values without a trend" + " at each point of the season" * (period > 1)
    tau, unit = float(score / pairs), series.calendar.unit
    return TrendTest(null, z, p, tau, slope, (low, high), p < 0.05, level, unit)


def _kendall(values: Floats) -> tuple[float, float, float]:
    """Rising less falling pairs, its variance under the null, and the number of pairs."""
    known = values[~np.isnan(values)]
    n, ties = float(len(known)), np.unique(known, return_counts=True)[1].astype(float)
    pairs = n * (n - 1) / 2
    if len(ties) < 2:
        return 0.0, 0.0, pairs
    tau_b = stats.kendalltau(np.arange(len(known)), known).statistic
    score = round(tau_b * np.sqrt(pairs * (pairs - ties @ (ties - 1) / 2)))
    variance = (n * (n - 1) * (2 * n + 5) - np.sum(ties * (ties - 1) * (2 * ties + 5))) / 18
    return score, variance, pairs


def _slopes(values: Floats, period: int) -> Floats:
    """Pairwise slopes; in a very long series, only at evenly spread distances."""
    lags = range(period, len(values), period)
    stride = len(lags) * len(values) // (2 * _MOST_SLOPES) + 1
    slopes = np.concatenate([(values[k:] - values[:-k]) / k for k in lags[stride // 2 :: stride]])
    return slopes[~np.isnan(slopes)]
