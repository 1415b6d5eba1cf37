from contextlib import suppress

import numpy as np
import pytest
from statsmodels.tsa.stattools import adfuller

import forecastkit as fk
from tests.examples import AIR, arma, noise


def test_adf_on_the_airline_series():
    test = fk.analysis.adf(AIR)
    assert (round(test.statistic, 6), round(test.p_value, 5), test.lags) == (0.815369, 0.99188, 13)
    assert not test.rejected
    assert "a unit root" in str(test)


@pytest.mark.parametrize(("trend", "theirs"), [("none", "n"), ("constant", "c"), ("linear", "ct")])
@pytest.mark.parametrize("lags", [0, 3, "bic", "t-stat"])
def test_adf_equals_statsmodels(trend, theirs, lags):
    how = {"autolag": lags} if isinstance(lags, str) else {"maxlag": lags, "autolag": None}
    expected = adfuller(AIR, regression=theirs, result_object=True, **how)
    assert fk.analysis.adf(AIR * 1e9, trend=trend, lags=lags).statistic == pytest.approx(
        expected.statistic
    )


def test_kpss_by_hand_and_its_p_value_as_a_bound():
    deviations = (AIR - AIR.mean()).to_numpy()
    test = fk.analysis.kpss(AIR, lags=0)
    expected = np.sum(deviations.cumsum() ** 2) / (144**2 * deviations.var())
    assert test.statistic == pytest.approx(expected)
    assert test.rejected
    assert "p < 0.01" in str(test)
    assert "p > 0.1" in str(fk.analysis.kpss(noise(100, seed=1)))


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        (arma(300, [0.3], seed=2), "stationary"),
        (noise(300).cumsum(), "non-stationary"),
        (arma(25, [0.8]), "inconclusive"),
    ],
)
def test_the_joint_verdict(values, verdict):
    assert fk.analysis.unit_root_tests(values).verdict == verdict


@pytest.mark.parametrize("test", [fk.analysis.adf, fk.analysis.kpss, fk.analysis.acf])
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.ones(30), "constant|the same"),
        ([1, 3], "at least"),
        (AIR.replace(129, np.nan), "1949-04"),
    ],
)
def test_what_cannot_be_tested_says_why(test, bad, message):
    with pytest.raises(fk.DataError, match=message):
        test(bad)


@pytest.mark.parametrize("n", range(4, 14))
@pytest.mark.parametrize("trend", ["none", "constant", "linear"])
def test_a_short_series_is_tested_or_refused(n, trend):
    try:
        assert np.isfinite(fk.analysis.adf(noise(n), trend=trend).statistic)
    except fk.DataError:
        assert n < 10


@pytest.mark.parametrize("test", [fk.analysis.adf, fk.analysis.kpss])
@pytest.mark.parametrize(("trend", "slope"), [("constant", 0), ("linear", 1e4)])
def test_a_statistic_ignores_the_level_the_units_and_the_trend_allowed_for(test, trend, slope):
    y = noise(200)
    moved = 1e-30 * (y + 1e8 + slope * np.arange(200))
    assert test(moved, trend=trend).statistic == pytest.approx(test(y, trend=trend).statistic, 1e-4)


@pytest.mark.parametrize(
    "y", [[0, 1] * 30, [1, 5, 2, 7] * 15, [0] * 59 + [1], [1] + [0] * 59, np.arange(60.0) ** 2]
)
@pytest.mark.parametrize("test", [fk.analysis.adf, fk.analysis.kpss])
def test_a_degenerate_series_gets_a_true_figure_or_an_error(test, y):
    with suppress(fk.DataError):
        found = test(y)
        assert abs(found.statistic) < 1e6
        assert 0 <= found.p_value <= 1
