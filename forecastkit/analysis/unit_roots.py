"""The ADF and KPSS tests, which have opposite nulls, and their joint verdict."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats, autocorrelations, is_flat
from forecastkit._utils.checks import check_choice, check_count
from forecastkit._utils.display import Printable, Rows, count, p_value
from forecastkit._utils.warning_filters import handling
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

_TRENDS = {"none": "n", "constant": "c", "linear": "ct"}
_EXACT = 1e-20
_KPSS_TABLE = {"10%": 0.347, "5%": 0.463, "2.5%": 0.574, "1%": 0.739}  # Kwiatkowski et al. (1992)
_AROUND = {"none": "zero", "constant": "a constant", "linear": "a linear trend"}


@dataclass(frozen=True, repr=False)
class UnitRootTest(Printable):
    """The result of an ADF or a KPSS test.

    Attributes
    ----------
    name, null : str
        The test, and its null hypothesis in words.
    statistic, p_value : float
        KPSS p-values come from a table that ends at 0.01 and 0.1, so those two are bounds.
    lags : int
    critical_values : dict
        By significance, such as ``"5%"``.
    rejected : bool
        Whether the null is rejected at 5%.
    """

    name: str
    null: str
    statistic: float
    p_value: float
    lags: int
    critical_values: dict[str, float]
    rejected: bool

    @property
    def p_text(self) -> str:
        """The p-value in words: as a bound, where the KPSS table ends."""
        bounds = {0.01: "p < 0.01", 0.1: "p > 0.1"} if self.name == "KPSS" else {}
        return bounds.get(self.p_value) or p_value(self.p_value)

    def _evidence(self) -> str:
        return (
            f"{self.statistic:.3f} against {self.critical_values['5%']:.3f} at 5% "
            f"({self.p_text}, {count(self.lags, 'lag')})"
        )

    def _outcome(self) -> str:
        return "rejected" if self.rejected else "not rejected"

    def _title(self) -> str:
        return f"{self.name} test"

    def _rows(self) -> Rows:
        outcome = f"the null is {self._outcome()}"
        return [("Null", self.null), ("Statistic", self._evidence()), ("Result", outcome)]


@dataclass(frozen=True, repr=False)
class UnitRootTests(Printable):
    """Both tests on one series, as ``adf`` and ``kpss``, and their joint ``verdict``."""

    adf: UnitRootTest
    kpss: UnitRootTest

    @property
    def verdict(self) -> str:
        """``"stationary"``, ``"non-stationary"``, or ``"inconclusive"`` when the tests disagree."""
        if self.adf.rejected == self.kpss.rejected:
            return "inconclusive"
        return "stationary" if self.adf.rejected else "non-stationary"

    def _title(self) -> str:
        return "Unit-root tests"

    def _rows(self) -> Rows:
        verdict = self.verdict
        if verdict == "inconclusive":
            verdict += (
                ": both nulls are rejected; look for a break or a changing variance"
                if self.adf.rejected
                else ": neither null is rejected; the series is too short to tell"
            )
        tests = [
            (test.name, f"null: {test.null}; {test._outcome()}\n{test._evidence()}")
            for test in (self.adf, self.kpss)
        ]
        return [*tests, ("Verdict", verdict)]


def adf(y: Any, *, trend: str = "constant", lags: int | str = "aic") -> UnitRootTest:
    """The augmented Dickey-Fuller test. Its null is a unit root.

    Parameters
    ----------
    y : Series or array
    trend : {"constant", "linear", "none"}
        What the series is stationary around, if the null is false.
    lags : {"aic", "bic", "t-stat"} or int
        How the lagged differences are chosen, or their number. 0 is the plain Dickey-Fuller test.

    Examples
    --------
    >>> test = fk.analysis.adf(fk.datasets.air_passengers())
    >>> round(test.statistic, 4), test.lags, test.rejected
    (0.8154, 13, False)
    """
    check_choice("trend", trend, _TRENDS)
    if isinstance(lags, str):
        check_choice("lags", lags, ("aic", "bic", "t-stat"))
        most, rule = None, lags
    else:
        most, rule = check_count("lags", lags, 0), None
    values = _plain(_testable(y, "The ADF test", 2 * ((most or 0) + 3) + 2), trend)
    if most is None and trend == "none" and len(values) <= 20:
        most = len(values) // 2 - 2  # statsmodels' own limit would leave no degree of freedom
    with handling("ignore"):  # trial lags can be collinear in a very regular series
        result = sm.adfuller(values, most, _TRENDS[trend], rule, store=True, result_object=True)
    # Nothing is left to test where the lags explain every change, or one another.
    regression = result.resstore.resols
    if regression.ssr <= _EXACT * len(values) or regression.model.rank < len(regression.params):
        raise _without_randomness("The ADF test", "its changes follow an exact rule")
    return UnitRootTest(
        "ADF",
        f"a unit root, against stationarity around {_AROUND[trend]}",
        float(result.statistic),
        float(result.pvalue),
        int(result.lags),
        {level: float(value) for level, value in result.critical_values.items()},
        bool(result.statistic < result.critical_values["5%"]),
    )


def kpss(y: Any, *, trend: str = "constant", lags: int | str = "auto") -> UnitRootTest:
    """The KPSS test. Its null is stationarity.

    Parameters
    ----------
    y : Series or array
    trend : {"constant", "linear"}
        What the series is stationary around, under the null.
    lags : "auto" or int
        Lags in the long-run variance. ``"auto"`` is the rule of Hobijn, Franses and Ooms.
    """
    check_choice("trend", trend, ("constant", "linear"))
    if isinstance(lags, str):
        check_choice("lags", lags, ("auto",))
    fewest = 4 if isinstance(lags, str) else max(4, check_count("lags", lags, 0) + 1)
    values = _testable(y, "The KPSS test", fewest)
    with suppress(OverflowError, ValueError), np.errstate(all="ignore"):
        if 0 < (test := _kpss(values, trend, lags)).statistic < 1e12:
            return test
    raise _without_randomness("The KPSS test", "its long-run variance is zero")


def unit_root_tests(y: Any, *, trend: str = "constant") -> UnitRootTests:
    """ADF and KPSS together, with one ``verdict`` that may be ``"inconclusive"``.

    Parameters
    ----------
    y : Series or array
    trend : {"constant", "linear"}
        What the series would be stationary around.
    """
    check_choice("trend", trend, ("constant", "linear"))
    return UnitRootTests(adf(y, trend=trend), kpss(y, trend=trend))


def level_kpss(values: Floats, lags: int) -> UnitRootTest:
    """``kpss`` around a constant, for the ARIMA search: the same result in a fifth of the time."""
    centred = values - values.mean()
    weights = 1 - np.arange(lags + 1) / (lags + 1)
    long_run = (2 * weights @ autocorrelations(values, lags) - 1) * (centred @ centred)
    sums = centred.cumsum()
    statistic = float(sums @ sums / long_run / len(values))
    p = float(np.interp(statistic, [*_KPSS_TABLE.values()], [0.1, 0.05, 0.025, 0.01]))
    null, rejected = "stationarity around a constant", statistic > _KPSS_TABLE["5%"]
    return UnitRootTest("KPSS", null, statistic, p, lags, dict(_KPSS_TABLE), rejected)


def _kpss(values: Floats, trend: str, lags: int | str) -> UnitRootTest:
    with handling("ignore", sm.InterpolationWarning):  # printed as a bound instead
        result = sm.kpss(_plain(values, trend), _TRENDS[trend], lags, result_object=True)
    return UnitRootTest(
        "KPSS",
        f"stationarity around {_AROUND[trend]}",
        float(result.statistic),
        float(result.pvalue),
        int(result.lags),
        dict(result.critical_values),
        bool(result.statistic > result.critical_values["5%"]),
    )


def _testable(y: Any, test: str, fewest: int) -> Floats:
    values = read_series(y).complete(test)
    if len(values) < fewest:
        raise DataError(
            f"{test} needs at least {fewest} values with these lags, and y has {len(values)}. "
            "Use a longer series or fewer lags."
        )
    if is_flat(signal.detrend(values), values):
        raise _without_randomness(test, "y is constant or an exact line")
    return values


def _plain(values: Floats, trend: str) -> Floats:
    """The statistics ignore units and the trend that they allow for, but rounding does not."""
    if trend != "none":
        values = values - values.mean()
    values = signal.detrend(values) if trend == "linear" else values
    return values / values.std()


def _without_randomness(test: str, why: str) -> DataError:
    return DataError(f"{test} needs some randomness, but {why}. There is nothing to test.")
