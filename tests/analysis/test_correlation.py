import numpy as np
import pytest

import forecastkit as fk
from forecastkit.analysis.seasonality import confirm_periods, discover_periods
from tests.examples import AIR, arma, noise, wave


def test_series_f_by_yule_walker():
    y = fk.datasets.series_f()
    assert fk.analysis.yule_walker(y, 2).round(4).tolist() == [-0.3198, 0.1797]
    assert round(fk.analysis.pacf(y).loc[2, "correlation"], 4) == 0.1797


def test_the_acf_and_bartletts_band_by_hand():
    x = (AIR - AIR.mean()).to_numpy()
    r1 = x[1:] @ x[:-1] / (x @ x)
    table = fk.analysis.acf(AIR, lags=2)
    assert table.loc[1, "correlation"] == pytest.approx(r1)
    np.testing.assert_allclose(
        table["upper"], 1.959964 * np.sqrt(np.array([1, 1 + 2 * r1**2]) / 144)
    )


def test_the_suggested_orders_are_the_true_ones():
    assert fk.analysis.correlogram(arma(2000, ar=[0.5, 0.3])).advice == "AR(2)"
    assert fk.analysis.correlogram(arma(2000, ma=[0.8], seed=1)).advice == "MA(1)"
    stationary = fk.analysis.difference(np.log(AIR), seasonal_d=1)
    assert fk.analysis.correlogram(stationary).suggested == {"p": 1, "q": 1, "P": 1, "Q": 1}


@pytest.mark.parametrize("ar", [(), (0.7,), (1.0,), (1.6, -0.6)])
@pytest.mark.parametrize(("n", "periods"), [(36, [12]), (120, [12]), (400, [52.18]), (150, None)])
def test_seasons_are_seldom_found_where_there_are_none(ar, n, periods):
    series = [arma(n, ar, seed=seed) for seed in range(100)]
    found = [confirm_periods(y, periods) if periods else discover_periods(y) for y in series]
    assert sum(map(bool, found)) <= 4


def test_only_the_seasons_that_are_there_are_confirmed():
    daily = 3 * wave(1000, 24) + noise(1000)
    assert confirm_periods(daily, [24, 168]) == (24,)
    assert confirm_periods(daily + wave(1000, 168), [24, 168]) == (24, 168)


@pytest.mark.parametrize("period", [4, 7, 12, 30])
def test_a_period_is_discovered_without_a_calendar(period):
    assert discover_periods(0.02 * np.arange(300) + 3 * wave(300, period) + noise(300)) == (period,)
