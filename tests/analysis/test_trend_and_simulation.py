import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import forecastkit as fk
from forecastkit import analysis
from tests.examples import AIR, noise, wave


@given(st.lists(st.integers(0, 6), min_size=3, max_size=25))
def test_mann_kendall_counts_every_pair(values):
    signs = [np.sign(b - a) for a, b in itertools.combinations(values, 2)]
    test = analysis.mann_kendall(values)
    assert test.tau == pytest.approx(np.mean(signs))
    assert test.p_value == pytest.approx(analysis.mann_kendall(values[::-1]).p_value)
    assert test.slope_interval[0] <= test.slope <= test.slope_interval[1]


def test_mann_kendall_by_hand_and_beside_scipy():
    # Nine of ten pairs rise, and the variance is 5 * 4 * 15 / 18.
    assert analysis.mann_kendall([1, 3, 2, 4, 5]).statistic == pytest.approx(7 / np.sqrt(50 / 3))
    y = fk.datasets.nile().mask(lambda y: y.index % 9 == 0)
    test, theirs = analysis.mann_kendall(y), stats.theilslopes(y.dropna(), y.dropna().index)
    assert test.slope == pytest.approx(theirs.slope)
    assert test.slope_interval == pytest.approx((theirs.low_slope, theirs.high_slope), abs=0.01)
    assert "falls" in repr(test)


def test_it_keeps_its_size_and_the_seasonal_form_sees_through_a_season():
    assert 0.02 < np.mean([analysis.mann_kendall(noise(30, s)).rejected for s in range(400)]) < 0.08
    y = 30 * wave(120, 12) + 0.02 * np.arange(120) + noise(120)
    assert not analysis.mann_kendall(y).rejected
    seasonal = analysis.mann_kendall(y, period=12)
    assert seasonal.rejected
    assert seasonal.slope_interval[0] < 0.02 < seasonal.slope_interval[1]


def test_a_long_series_slope():
    y = 0.001 * np.arange(10_000) + noise(10_000)
    assert analysis.mann_kendall(y).slope == pytest.approx(0.001, rel=0.02)


def test_theoretical_autocorrelations_by_formula():
    np.testing.assert_allclose(analysis.theoretical_acf(ar=0.7, lags=5), 0.7 ** np.arange(1, 6))
    airline = analysis.theoretical_acf(ma=[-0.4], seasonal_ma=[-0.6], period=12)
    first, twelfth = -0.4 / 1.16, -0.6 / 1.36
    np.testing.assert_allclose(
        airline[[1, 2, 11, 12]], [first, 0, first * twelfth, twelfth], atol=1e-12
    )


def test_a_fit_recovers_a_simulated_process():
    terms = {"ar": [0.5], "ma": [0.3], "seasonal_ma": [-0.6], "period": 4}
    y = analysis.simulate_arima(5000, d=1, seasonal_d=1, sigma=2, **terms)
    model = fk.models.ARIMA((1, 1, 1), (0, 1, 1))
    fit = fk.Forecaster(model, period=4, transform=None).fit(y).model_
    np.testing.assert_allclose([*fit.params, fit.sigma], [0.5, 0.3, -0.6, 2], atol=0.05)
    sample = analysis.acf(y.diff().diff(4), lags=8)["correlation"]
    np.testing.assert_allclose(sample, analysis.theoretical_acf(lags=8, **terms), atol=0.06)


def test_simulations_start_stationary_keep_dates_and_are_seeded():
    firsts = [analysis.simulate_arima(1, ar=[0.99], random_state=s)[0] for s in range(300)]
    assert np.var(firsts) == pytest.approx(1 / (1 - 0.99**2), rel=0.25)
    walk = analysis.random_walk(AIR.index, drift=2)
    pd.testing.assert_series_equal(walk, (analysis.white_noise(AIR.index) + 2).cumsum())
    assert not analysis.white_noise(5, random_state=None).equals(analysis.white_noise(5))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"ar": [1]}, "not stationary"), ({"seasonal_ma": [0.5]}, "period"), ({"ma": "x"}, "numbers")],
)
def test_simulation_errors(options, message):
    with pytest.raises(fk.DataError, match=message):
        analysis.simulate_arima(10, **options)


def test_features_of_one_series_in_any_form():
    table = analysis.features({"air": AIR, "noise": noise(144)})
    for y in (AIR, AIR.rename_axis("ds").rename("y").reset_index()):
        np.testing.assert_allclose(analysis.features(y).iloc[0], table.loc["air"])
    assert analysis.features(noise(144))["spectral_entropy"].item() > 0.9
