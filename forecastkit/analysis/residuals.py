"""Tests of whether residuals are white noise."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats, rms
from forecastkit._utils.display import count, p_value
from forecastkit.analysis.correlation import white_noise_band

_SIGNIFICANCE = 0.05


class Check(NamedTuple):
    """One test's outcome. ``passed`` is None, and ``detail`` says why, if it could not run."""

    null: str
    statistic: float = math.nan
    p_value: float = math.nan
    passed: bool | None = None
    detail: str = ""

    def __str__(self) -> str:
        if self.passed is None:
            return f"not run: {self.detail}"
        evidence = ", ".join(filter(None, [self.detail, p_value(self.p_value)]))
        return f"{'passed' if self.passed else 'FAILED'} (null: {self.null}; {evidence})"


def ljung_box_lags(n: int, period: int, arma_terms: int) -> int:
    """Two seasons or 10; at most n / 5; at least the ARMA terms + 3; and fewer than n."""
    return min(max(min(2 * period if period > 1 else 10, n // 5), arma_terms + 3), n - 1)


def unusual_size(values: Floats) -> float:
    """Three standard deviations; more in a long series, where chance alone would pass three."""
    return max(3.0, float(stats.norm.isf(0.25 / len(values)))) * rms(values)


def check_all(values: Floats, lags: int, arma_terms: int, obstacle: str = "") -> dict[str, Check]:
    """Every test, by name. None runs if there is an ``obstacle``."""
    # name: (null, fewest values, a function that gives the statistic, p-value and detail)
    tests: dict[str, tuple[str, int, Callable[[Floats], tuple[float, float, str]]]] = {
        "Ljung-Box": ("no autocorrelation", arma_terms + 4, lambda x: _box(x, lags, arma_terms)),
        "Inside the band": (
            "95% of autocorrelations lie inside",
            4,
            lambda x: _inside_band(x, lags),
        ),
        "Zero mean": ("the mean is zero", 4, _zero_mean),
        "Normality": ("normal errors", 8, _normality),
        "Constant variance": ("the first and last thirds vary alike", 9, _constant_variance),
        "Runs": ("the signs are random", 10, _runs),
    }
    results = {}
    for name, (null, fewest, test) in tests.items():
        if obstacle or len(values) < fewest:
            reason = obstacle or f"it needs {fewest} residuals, and there are {len(values)}"
            results[name] = Check(null, detail=reason)
            continue
        with np.errstate(all="ignore"):
            statistic, p, detail = test(values / values.std())
        if math.isnan(p):
            results[name] = Check(null, detail="too many residuals are equal")
        else:
            results[name] = Check(
                null, float(statistic), float(p), bool(p >= _SIGNIFICANCE), detail
            )
    return results


def _box(values: Floats, lags: int, arma_terms: int) -> tuple[float, float, str]:
    statistic, p = sm.acorr_ljungbox(values, lags=[lags], model_df=arma_terms).iloc[0]
    return statistic, p, f"{count(lags, 'lag')}, {lags - arma_terms} df"


def _inside_band(values: Floats, lags: int) -> tuple[float, float, str]:
    correlation = sm.acf(values, nlags=lags, result_object=False)[1:]
    inside = int(np.sum(np.abs(correlation) <= white_noise_band(len(values))))
    return inside / lags, stats.binom.cdf(inside, lags, 0.95), f"{inside} of {lags}"


def _zero_mean(values: Floats) -> tuple[float, float, str]:
    statistic, p = stats.ttest_1samp(values, 0)
    return statistic, p, "t test"


def _normality(values: Floats) -> tuple[float, float, str]:
    statistic, p, _, _ = sm.jarque_bera(values)
    return statistic, p, "Jarque-Bera"


def _constant_variance(values: Floats) -> tuple[float, float, str]:
    result = sm.breakvar_heteroskedasticity_test(values)
    return result[0], result[1], f"variance ratio {result[0]:.2f}"


def _runs(values: Floats) -> tuple[float, float, str]:
    above = values >= np.median(values)
    if above.all():
        return math.nan, math.nan, ""
    statistic, p = sm.runstest_1samp(1.0 * above, cutoff=0.5, correction=False)
    return statistic, p, "around the median"
