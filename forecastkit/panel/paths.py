"""Sample paths of a panel: each series' quantiles, tied together by a Gaussian copula.

Across steps, errors hang together as the series' own model says. Across series, each step's shocks
share a few common factors, and the rest of each is its own.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import linalg, special

from forecastkit._utils.arrays import Floats
from forecastkit._utils.limits import PATH_VALUES
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.pooling.holdout import code_of
from forecastkit.panel.series import SeriesForecast

_MOST_FACTORS, _FEWEST_RESIDUALS, _FARTHEST = 20, 5, 4
_TOTAL_PATHS, _PER_UNIT = 4000, 100
_FINE = np.arange(-3.6 * _PER_UNIT, 3.6 * _PER_UNIT + 1) / _PER_UNIT  # normal scores


class Quantiles:
    """Reads forecasts, whose quantiles are at these probabilities, at any normal score."""

    def __init__(self, probabilities: Sequence[float]) -> None:
        self._z, first = np.unique(special.ndtri(probabilities), return_index=True)
        self._columns = 1 + first

    def at(self, values: Floats, z: Floats) -> Floats:
        """A column for each score. A row of whole quantiles gives whole values."""
        table = values[:, self._columns]
        place = np.interp(z, self._z, np.arange(len(self._z)))
        column = np.minimum(place.astype(np.intp), len(self._z) - 2)
        below, above = table[:, column], table[:, column + 1]
        found = below + (place - column) * (above - below)
        is_whole = (table % 1 == 0).all(axis=1)
        found[is_whole] = found[is_whole].round()
        return found

    def paths(self, forecast: SeriesForecast, shocks: Floats) -> Floats:
        """A sample path for each column of independent shocks."""
        values = forecast.values
        if forecast.dependence is None:
            return np.repeat(values[:, :1], shocks.shape[1], axis=1)
        # The nearest of many scores, as interpolating every value would take five times as long.
        z = forecast.dependence.z(shocks)[: len(values)].clip(_FINE[0], _FINE[-1])
        cells = (z * _PER_UNIT + (len(_FINE) * (np.arange(len(z)) + 0.5))[:, None]).astype(np.intp)
        found = self.at(values, _FINE).take(cells)
        if (rises := forecast.dependence.rises) is not None:
            for step in np.flatnonzero(rises[1 : len(found)]):
                found[step + 1] = np.maximum(found[step + 1], found[step])
        return np.maximum(found, 0) if forecast.is_count else found


def panel_paths(fit: PanelFit, forecasts: Sequence[SeriesForecast], n_paths: int) -> Floats:
    """Sample paths by forecast, step and path. A total's are the sums of its series'."""
    h, m, calendar = len(forecasts[0].values), len(forecasts) - len(fit.fits), fit.panel.calendar
    loadings: Floats = np.empty((len(fit.fits), 0))
    if known := [one.residuals for one in fit.fits if one.residuals is not None]:
        residuals = (known[0] * np.nan if x.residuals is None else x.residuals for x in fit.fits)
        loadings = common_factors(np.array(list(residuals)))
    future, spec = calendar and calendar.future(h), fit.spec
    each = joint_paths(
        forecasts[m:], loadings, spec.probabilities, future, n_paths, spec.options.seed
    )
    paths = np.empty((len(forecasts), h, n_paths))
    for row, own in enumerate(each, start=m):
        paths[row] = own
    if fit.hierarchy:
        names, is_live = [x.name for x in forecasts], np.array([bool(x.model) for x in forecasts])
        sums = fit.hierarchy.over(names[m:], names[:m]).multiply(is_live[m:]).tocsr()
        sums.eliminate_zeros()  # so that a series without a forecast spreads no NaN
        paths[:m] = (sums @ paths[m:].reshape(len(fit.fits), -1)).reshape(m, h, n_paths)
        paths[:m][~is_live[:m]] = np.nan
    return paths


def common_factors(residuals: Floats) -> Floats:
    """Loadings by series and factor, from residuals by series and date: probabilistic PCA.

    A factor counts if independent series of this number and length would not show one as strong.
    """
    is_known = ~np.isnan(residuals)
    seen = is_known.sum(axis=1, keepdims=True)
    z = np.where(is_known & (seen >= _FEWEST_RESIDUALS), residuals, 0)
    for limit in (_FARTHEST, np.inf):  # one wild date must not make a factor
        sizes = np.sqrt(np.sum(z**2, axis=1, keepdims=True) / np.maximum(seen, 1))
        z = np.clip(z / np.where(sizes > 0, sizes, 1), -limit, limit)
    n, dates = int(z.any(axis=1).sum()), z.any(axis=0)
    if n < 2:
        return np.empty((len(z), 0))
    z = z[:, dates] / np.sqrt(np.maximum(seen, 1))
    variances, scores = (x[..., ::-1] for x in linalg.eigh(z.T @ z))
    noise = (1 + np.sqrt(n / np.median(seen[z.any(axis=1)]))) ** 2  # Marchenko and Pastur's edge
    k = min(int(np.sum(variances > noise)), _MOST_FACTORS, n - 1)
    rest = (n - variances[:k].sum()) / (n - k)
    loadings = z @ scores[:, :k] * np.sqrt(np.maximum(1 - rest / variances[:k], 0))
    # A factor's sign is arbitrary, and must not depend on the order of the series.
    return loadings * np.where(np.sum(loadings**3, axis=0) < 0, -1, 1)


def joint_paths(
    forecasts: Sequence[SeriesForecast],
    loadings: Floats,
    probabilities: Sequence[float],
    future: pd.Index | None,
    n_paths: int,
    seed: int,
) -> Iterator[Floats]:
    """Each series' paths. Common shocks come on the ``future`` dates, its own go by its name."""
    quantiles, h = Quantiles(probabilities), len(forecasts[0].values)
    extra = max(x.dependence.loadings.shape[1] if x.dependence else 0 for x in forecasts)
    common = np.random.default_rng(seed).standard_normal((loadings.shape[1], h + extra, n_paths))
    for forecast, weights in zip(forecasts, loadings, strict=True):
        dependence, rng = (
            forecast.dependence,
            np.random.default_rng([seed, int(code_of(forecast.name))]),
        )
        shocks = rng.standard_normal((dependence.size if dependence else 0, n_paths))
        if dependence and future is not None and weights.any():
            rows = _common_rows(forecast, future)
            shared = np.tensordot(weights, common, 1)[rows[rows >= 0]]
            own = np.sqrt(max(1 - weights @ weights, 0))
            shocks[rows >= 0] = own * shocks[rows >= 0] + shared
        yield quantiles.paths(forecast, shocks)


def _common_rows(forecast: SeriesForecast, future: pd.Index) -> np.ndarray:
    """For each of its shocks, the row of the common ones; -1 for none."""
    assert forecast.dependence is not None
    (memory, steps, loadings, _), h = forecast.dependence, len(future)
    dates = np.arange(h) if future.equals(forecast.dates) else future.get_indexer(forecast.dates)
    rows = np.arange(len(memory)) if steps is None else np.searchsorted(steps, range(len(memory)))
    # Estimates err together as past shocks did, in the direction that moves the forecast alike.
    estimates = np.where(loadings.sum(axis=0) > 0, h + np.arange(loadings.shape[1]), -1)
    return np.append(np.append(dates, -1)[np.minimum(rows, h)], estimates)


def separate_paths(
    forecasts: Sequence[SeriesForecast], probabilities: Sequence[float], seed: int
) -> Iterator[Floats]:
    """Each series' paths from common random numbers, for what concerns it alone."""
    quantiles = Quantiles(probabilities)
    size = max(x.dependence.size if x.dependence else 0 for x in forecasts)
    n = min(_TOTAL_PATHS, PATH_VALUES // max(size, 1))
    # A Latin hypercube: each step meets every part of its distribution once.
    evenly = special.ndtri((np.arange(n) + 0.5) / n)
    shocks = np.random.default_rng(seed).permuted(np.tile(evenly, (size, 1)), axis=1)
    return (quantiles.paths(forecast, shocks) for forecast in forecasts)


def summed_quantiles(
    forecasts: Sequence[SeriesForecast],
    starts: Sequence[np.ndarray],
    probabilities: Sequence[float],
    wanted: Sequence[float],
    seed: int,
) -> Iterator[Floats]:
    """For each series, the ``wanted`` quantiles of its sums from each start to the next."""
    quantiles, each = Quantiles(probabilities), separate_paths(forecasts, probabilities, seed)
    for forecast, own, paths in zip(forecasts, starts, each, strict=True):
        is_sum = np.diff(own, append=len(forecast.values)) > 1
        found = quantiles.at(forecast.values[own], special.ndtri(wanted))  # a step is its own sum
        sums = np.sort(np.add.reduceat(paths, own)[is_sum], axis=1)
        found[is_sum] = sums[:, (np.array(wanted) * paths.shape[1]).astype(np.intp)]
        yield found
