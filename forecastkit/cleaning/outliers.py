"""Single values that do not belong. ``Forecaster(outliers="replace")`` comes here too."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import INTERMITTENT_ZEROS, Floats, rounding_error
from forecastkit._utils.checks import check_between, check_choice, is_auto
from forecastkit.analysis.components import SEASONAL_WINDOW, split
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.analysis.seasonality import periods_of
from forecastkit.analysis.smoothing import loess_of
from forecastkit.data.series import TimeSeries, read_series
from forecastkit.errors import DataError
from forecastkit.transforms import NONE, choose_transform

THRESHOLDS = {"stl": 4.5, "boxplot": 1.5, "gaussian": 3.0}
FEWEST_VALUES = {"stl": 12, "boxplot": 4, "gaussian": 4}
_SUSPECT = 3  # the score from which a value has no say in what is expected
_NEIGHBOURS = 5  # on each side, which tell a spike from a step


class Scores(NamedTuple):
    """For each step, what was expected, and how far off it is; NaN where it has no value."""

    expected: Floats
    score: Floats


def find_outliers(
    y: Any, method: str = "stl", *, threshold: float | None = None, period: Any = "auto"
) -> pd.DataFrame:
    """The values that lie far from what the others suggest.

    In intermittent demand, zeros and ordinary demands are never outliers, whatever the method: only
    a demand some twenty times the usual one can be.

    Parameters
    ----------
    y : Series or array
    method : {"stl", "boxplot", "gaussian"}
        ``"stl"`` allows for trend and season, and needs 12 values. The other two need 4, and
        compare each value with all the others.
    threshold : float, optional
        The score from which a value is listed. By default 4.5 robust standard deviations
        for ``"stl"``, 1.5 interquartile ranges beyond a quartile for ``"boxplot"``, and 3 standard
        deviations for ``"gaussian"``.
    period : "auto", number or list
        For ``"stl"``, as for ``Forecaster``.

    Returns
    -------
    DataFrame
        By date: the ``value``, the ``expected`` value, and the ``score``, negative if too low.

    Examples
    --------
    >>> y = fk.datasets.air_passengers()
    >>> y["1955-07-01"] = 250  # an ordinary number, but not for a July
    >>> fk.cleaning.find_outliers(y).index.strftime("%Y-%m").tolist()
    ['1955-07']
    """
    check_choice("method", method, THRESHOLDS)
    limit = THRESHOLDS[method] if threshold is None else threshold
    limit = check_between("threshold", limit, 0, np.inf)
    if method != "stl" and not is_auto(period):
        raise DataError(f"period is for method='stl', not {method!r}. Leave it out.")
    series = read_series(y)
    values, n = series.values, int(np.count_nonzero(~np.isnan(series.values)))
    if n < FEWEST_VALUES[method]:
        way_out = "method='boxplot' or 'gaussian'" if n >= 4 else "find_out_of_range"
        raise DataError(
            f"method={method!r} needs at least {FEWEST_VALUES[method]} values, and y has {n}. "
            f"Use {way_out}."
        )
    if method == "stl" or is_intermittent(values):
        expected, score = stl_scores(series, period)
    else:
        expected, score = _boxplot(values) if method == "boxplot" else _gaussian(values)
    if threshold is None and is_intermittent(values):
        limit = THRESHOLDS["stl"]
    table = {"value": values, "expected": expected, "score": score}
    return pd.DataFrame(table, series.calendar.index)[np.abs(score) >= limit]


def stl_scores(series: TimeSeries, period: Any, regressors: Floats | None = None) -> Scores:
    """The default method's scores. What the ``regressors`` explain is not unusual."""
    values = series.values
    if is_intermittent(values):
        return among_demands(values)
    tamed = np.clip(values, *np.nanquantile(values, [0.02, 0.98]))  # a spike can hide a season
    periods = [round(one) for one in periods_of(replace(series, values=tamed), period)]
    scores = _by_stl(values, periods)
    if regressors is None or not regressors.size:
        return scores
    # The trend has taken up the regressors' slow movements already.
    table, known = pd.DataFrame(regressors), ~np.isnan(values)
    swings = (table - table.rolling(_trend_window(periods), 1, center=True).median()).to_numpy()
    errors = (values - scores.expected)[known]
    effect = swings @ least_squares(swings[known], errors)
    expected, score = _by_stl(values - effect, periods)
    return Scores(
        expected + effect, np.where(np.abs(score) < np.abs(scores.score), score, scores.score)
    )


def _by_stl(values: Floats, periods: Sequence[int]) -> Scores:
    """A robust fit names the suspects. They are then judged by a plain fit that never saw them."""
    transform, _ = choose_transform(_despiked(values, periods), periods[0] if periods else 1)
    if transform.outside_domain(values).any():
        transform = NONE
    scaled = transform.forward(values)
    rough = scaled - sum(_trend_and_season(scaled, periods, robust=True))
    suspects = np.abs(rough) > _SUSPECT * _spread(rough, scaled)
    trend, season = _trend_and_season(np.where(suspects, np.nan, scaled), periods, robust=False)
    errors = scaled - trend - season
    spread = _spread(errors, scaled) * _optimism(int(np.isfinite(values).sum()), periods)
    stands_out = _beyond_neighbours(scaled - season) > spread
    score = np.where(stands_out | np.isnan(errors), errors / spread, 0.0)
    return Scores(transform.inverse(trend + season), score)


def _despiked(values: Floats, periods: Sequence[int]) -> Floats:
    rough = values - sum(_trend_and_season(values, periods, robust=True))
    wild = np.abs(rough) > 2 * _SUSPECT * _spread(rough, values)
    return fill_gaps(np.where(wild, np.nan, values), periods)


def _trend_and_season(
    values: Floats, periods: Sequence[int], robust: bool
) -> tuple[Floats, Floats]:
    if periods:
        parts = split(fill_gaps(values, periods), periods, robust=robust)
        return parts.trend, parts.seasons.sum(axis=0)
    size = min(_trend_window(periods), int(np.count_nonzero(~np.isnan(values))))
    return loess_of(values, size, passes=3 * robust), np.zeros(len(values))


def _trend_window(periods: Sequence[int]) -> int:
    return max(15, int(1.7 * periods[-1]) if periods else 0)


def _spread(errors: Floats, values: Floats) -> float:
    """A standard deviation that up to a tenth of the errors cannot move. The MAD often is zero."""
    size = np.nanquantile(np.abs(errors), 0.9, method="lower") / special.ndtri(0.95)
    return max(float(size), 1e3 * rounding_error(np.nan_to_num(values))) or 1.0


def _optimism(n: int, periods: Sequence[int]) -> float:
    """How much larger errors are on values that a fit did not see, than on those it did."""
    cycles = min(max(n / periods[-1], 2), 0.7 * SEASONAL_WINDOW) if periods else np.inf
    leverage = 1 / cycles + (1 / periods[-1] if periods else 0.12) + 2 / n
    return float(np.sqrt((1 + leverage) / (1 - min(leverage, 0.9))))


def _beyond_neighbours(adjusted: Floats) -> Floats:
    """How far each value lies outside the levels before and after it. A step lies between them."""
    slope = np.nanmedian(np.diff(fill_gaps(adjusted)))
    level = pd.Series(adjusted - slope * np.arange(len(adjusted))).dropna()
    before = level.rolling(_NEIGHBOURS, 1).median().shift()
    after = level[::-1].rolling(_NEIGHBOURS, 1).median().shift()[::-1]
    beyond = np.maximum(level - np.fmax(before, after), np.fmin(before, after) - level)
    return beyond.reindex(range(len(adjusted))).to_numpy()


def is_intermittent(values: Floats) -> bool:
    """Whether the values are demands, of which a quarter or more are zero."""
    known = values[~np.isnan(values)]
    return bool(known.min() == 0 and np.mean(known == 0) >= INTERMITTENT_ZEROS)


def among_demands(values: Floats) -> Scores:
    """Outlier scores of intermittent demand, from each demand's ratio to the usual one."""
    score, demands = values * 0, values > 0
    if not demands.any():
        return Scores(values, score)
    logs = np.log(values[demands])
    ratios = logs - np.median(logs)
    score[demands] = np.maximum(ratios, 0) / max(_spread(ratios, logs), np.log(2))
    return Scores(np.where(demands, np.exp(np.median(logs)), values), score)


def _boxplot(values: Floats) -> Scores:
    low, median, high = np.nanquantile(values, [0.25, 0.5, 0.75])
    beyond = values - np.clip(values, low, high)
    with np.errstate(divide="ignore", invalid="ignore"):
        return Scores(np.full(len(values), median), np.where(beyond == 0, 0, beyond / (high - low)))


def _gaussian(values: Floats) -> Scores:
    """Leave-one-out z scores, as an outlier would widen its own band.

    Those give a t statistic. It is turned into a normal score, to mean the same at any length.
    """
    n, deviations = np.count_nonzero(~np.isnan(values)), values - np.nanmean(values)
    deviations[np.abs(deviations) <= rounding_error(np.nan_to_num(values))] = 0
    own = deviations**2 * n / (n - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.sqrt(own * (n - 2) / np.maximum(np.nansum(deviations**2) - own, 0))
    score = np.sign(deviations) * stats.norm.isf(stats.t.sf(np.where(own == 0, 0, t), n - 2))
    return Scores(values - deviations * n / (n - 1), score)
