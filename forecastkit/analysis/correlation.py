"""Autocorrelations with their bands, and the ARMA orders that they suggest."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from forecastkit import plotting
from forecastkit._utils import statsmodels as sm
from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, is_flat
from forecastkit._utils.checks import check_count, check_level, check_periods
from forecastkit._utils.display import Printable, Rows, listing
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Correlogram(Printable):
    """The ACF and PACF of a series, and the orders that they suggest.

    Attributes
    ----------
    acf, pacf : DataFrame
        As ``acf`` and ``pacf`` return them.
    period : int
        1 when there is no season.
    """

    acf: pd.DataFrame
    pacf: pd.DataFrame
    period: int

    @property
    def suggested(self) -> dict[str, int]:
        """``p`` and ``P``, where the PACF cuts off, and ``q`` and ``Q``, where the ACF does.

        Each is the order of a pure AR or pure MA model: take p or q, and P or Q.
        """
        orders = {"p": self._cut_off(self.pacf, 1), "q": self._cut_off(self.acf, 1)}
        if self.period > 1:
            orders["P"] = self._cut_off(self.pacf, self.period)
            orders["Q"] = self._cut_off(self.acf, self.period)
        return orders

    def plot(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw the ACF above the PACF, on two given axes or a new figure."""
        return plotting.correlogram(self.acf, self.pacf, period=self.period, ax=ax)

    def _cut_off(self, table: pd.DataFrame, stride: int) -> int:
        """How many multiples of ``stride`` in a row stand outside the band."""
        outside = _outside(table).iloc[stride - 1 :: stride]
        if stride == 1 and self.period > 1:
            outside = outside.iloc[: self.period - 1]
        return int(outside.cummin().sum())

    @property
    def advice(self) -> str:
        """The suggested orders, in words."""
        orders = self.suggested
        advice = _reading(orders["p"], orders["q"], "") or "no ordinary terms"
        if self.period > 1:
            advice += f"; {_reading(orders['P'], orders['Q'], 'seasonal ') or 'no seasonal terms'}"
        return advice

    def _rows(self) -> Rows:
        rows = []
        for name, table in (("ACF", self.acf), ("PACF", self.pacf)):
            lags = listing(table.index[_outside(table)], limit=10) or "none"
            rows.append((name, f"lags outside the band: {lags}"))
        return [*rows, ("Suggests", self.advice)]


def acf(y: Any, *, lags: int | None = None, level: float = 95) -> pd.DataFrame:
    """Autocorrelations, with Bartlett's band for "the correlation ends before this lag".

    Parameters
    ----------
    y : Series or array
    lags : int, optional
        The longest lag; by default ``10 log10(n)``.
    level : float
        The band's level in percent.

    Returns
    -------
    DataFrame
        By lag from 1: ``correlation``, and the band around zero as ``lower`` and ``upper``.
    """
    values = _correlatable(y, "The ACF")
    return acf_of(values, _check_lags(lags, len(values), len(values) - 1), check_level(level))


def pacf(y: Any, *, lags: int | None = None, level: float = 95) -> pd.DataFrame:
    """Partial autocorrelations by Yule-Walker. Arguments and result are those of ``acf``."""
    values = _correlatable(y, "The PACF")
    return pacf_of(values, _check_lags(lags, len(values), len(values) // 2), check_level(level))


def correlogram(
    y: Any, *, lags: int | None = None, period: int | str = "auto", level: float = 95
) -> Correlogram:
    """The ACF and PACF of a stationary series, with the orders that they suggest and a plot.

    Parameters
    ----------
    y : Series or array
    lags : int, optional
        The longest lag; by default three seasons or ``10 log10(n)``, at most half the series.
    period : "auto" or int
        The seasonal lag; by default the calendar's. 1 for none.
    level : float
        The bands' level in percent.

    Examples
    --------
    >>> fk.analysis.correlogram(fk.datasets.series_f()).suggested
    {'p': 1, 'q': 2}
    """
    values = _correlatable(y, "A correlogram")
    periods = read_series(y).calendar.seasons if period == "auto" else check_periods(period)
    season = round(next((one for one in periods if 2 * one <= len(values)), 1))
    lags = _check_lags(lags, len(values), len(values) // 2, 3 * season)
    level = check_level(level)
    return Correlogram(acf_of(values, lags, level), pacf_of(values, lags, level), season)


def yule_walker(y: Any, order: int) -> pd.Series:
    """Quick estimates of an autoregression's coefficients, from the autocorrelations.

    Examples
    --------
    >>> fk.analysis.yule_walker(fk.datasets.series_f(), 2).round(4).to_dict()
    {'ar1': -0.3198, 'ar2': 0.1797}
    """
    values = _correlatable(y, "Yule-Walker estimation")
    order = _check_lags(check_count("order", order), len(values), len(values) // 2)
    coefficients, _ = sm.yule_walker(values, order, method="mle", result_object=False)
    return pd.Series(coefficients, index=[f"ar{lag + 1}" for lag in range(order)])


def acf_of(values: Floats, lags: int, level: float = 95) -> pd.DataFrame:
    """The ACF table of values that are known to vary."""
    result = sm.acf(values, nlags=lags, alpha=1 - level / 100, result_object=True)
    return _table(result.acf[1:], result.confint[1:, 1] - result.acf[1:])


def pacf_of(values: Floats, lags: int, level: float = 95) -> pd.DataFrame:
    """The PACF table of values that are known to vary."""
    correlation = sm.pacf(values / values.std(), lags, method="ldb", result_object=False)
    return _table(correlation[1:], white_noise_band(len(values), level))


def whitened(table: Floats) -> Floats:
    """A regression's columns, target last, filtered by an autoregression of its residuals.

    Least squares on the result is Cochrane and Orcutt's approximation to generalised least squares.
    """
    design, target = table[:, :-1], table[:, -1]
    errors = target - design @ least_squares(design, target, exact=True)
    order = min(len(table) // 30, 5)
    if order == 0 or is_flat(errors, target):
        return table
    phi, _ = sm.yule_walker(errors, order, method="mle", result_object=False)
    weights = np.append(1, -phi)
    return np.array([np.convolve(column, weights, "valid") for column in table.T]).T


def white_noise_band(n: int, level: float = 95) -> float:
    """How far from zero the autocorrelations of ``n`` independent values stray."""
    return float(special.ndtri(0.5 + level / 200) / np.sqrt(n))


def _table(correlation: Floats, band: Floats | float) -> pd.DataFrame:
    lags = pd.RangeIndex(1, len(correlation) + 1, name="lag")
    return pd.DataFrame({"correlation": correlation, "lower": -band, "upper": band}, index=lags)


def _outside(table: pd.DataFrame) -> pd.Series:
    return table["correlation"].abs() > table["upper"]


def _reading(p: int, q: int, kind: str) -> str:
    """Box and Jenkins' reading: the function that cuts off sooner names the model."""
    if not p and not q:
        return ""
    if p == q:
        return f"{kind}AR({p}) or {kind}MA({q})"
    return f"{kind}AR({p})" if not q or 0 < p < q else f"{kind}MA({q})"


def _correlatable(y: Any, purpose: str) -> Floats:
    values = read_series(y).complete(purpose)
    if len(values) < 4 or is_flat(values):
        raise DataError(f"{purpose} needs at least 4 values that are not all the same.")
    return values


def _check_lags(lags: int | None, n: int, most: int, wanted: int = 0) -> int:
    if lags is None:
        return min(max(int(10 * np.log10(n)), wanted), most)
    if check_count("lags", lags) > most:
        raise DataError(f"{n} values allow at most {most} lags, not {lags}. Ask for fewer.")
    return lags
