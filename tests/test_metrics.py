import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as theirs

import forecastkit as fk
from forecastkit import metrics
from tests.examples import AIR, dated, noise

ACTUAL, FORECAST = [10, 20, 40], [12, 17, 40]


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        (metrics.me, 1 / 3),
        (metrics.mae, 5 / 3),
        (metrics.mse, 13 / 3),
        (metrics.rmse, np.sqrt(13 / 3)),
        (metrics.rmsle, theirs.root_mean_squared_log_error(ACTUAL, FORECAST)),
        (metrics.mape, 35 / 3),
        (metrics.mdape, 15),
        (metrics.wape, 100 * 5 / 70),
        (metrics.smape, 200 * (2 / 22 + 3 / 37) / 3),
        (metrics.r2, 1 - 13 / (1400 / 3)),
    ],
)
def test_point_measures_by_hand(measure, expected):
    assert measure(ACTUAL, FORECAST) == pytest.approx(expected)


def test_scaled_measures_by_hand():
    history = [1, 2, 4, 7]
    assert metrics.mase(ACTUAL, FORECAST, history) == pytest.approx(5 / 3 / 2)
    assert metrics.mase(ACTUAL, FORECAST, history, period=2) == pytest.approx(5 / 3 / 4)
    assert metrics.rmsse(ACTUAL, FORECAST, history) == pytest.approx(np.sqrt(13 / 14))
    assert metrics.mase(ACTUAL, FORECAST, AIR) == pytest.approx(5 / 3 / AIR.diff(12).abs().mean())


def test_interval_measures_by_hand():
    lower, upper = [11, 15, 30], [15, 20, 38]
    assert metrics.coverage(ACTUAL, lower, upper) == pytest.approx(1 / 3)
    assert metrics.interval_score(ACTUAL, lower, upper, 80) == pytest.approx((17 + 10 * 3) / 3)
    expected = theirs.mean_pinball_loss(ACTUAL, FORECAST, alpha=0.9)
    assert metrics.pinball(ACTUAL, FORECAST, 0.9) == pytest.approx(expected)


@given(st.floats(-5, 5), st.lists(st.floats(-5, 5), min_size=1, max_size=20))
def test_crps_equals_its_definition(actual, paths):
    x = np.array(paths)
    expected = np.abs(x - actual).mean() - np.abs(x[:, None] - x).mean() / 2
    assert metrics.crps([actual], [paths]) == pytest.approx(expected, abs=1e-9)


def test_the_crps_of_a_normal_forecast_has_a_closed_form():
    f = fk.Forecaster("naive").fit(noise(50))
    forecast, sd = f.forecast(1), f.model_.sigma
    expected = sd * (2 * stats.norm.cdf(1) - 1 + 2 * stats.norm.pdf(1) - 1 / np.sqrt(np.pi))
    scores = metrics.accuracy(forecast.mean + sd, forecast)
    assert scores["crps"] == pytest.approx(expected, rel=2e-3)


def test_an_undefined_measure_is_nan_with_its_reason_and_the_others_are_computed():
    with pytest.warns(fk.ForecastKitWarning) as caught:
        scores = metrics.accuracy([0, 2, 4], [1, 2, 3], dated(np.arange(36) % 12))
    assert set(scores.index[scores.isna()]) == {"mape", "mdape", "mase", "rmsse"}
    reasons = " ".join(str(warning.message) for warning in caught)
    assert "an actual value is zero" in reasons
    assert "repeats itself exactly" in reasons


def test_series_are_matched_by_date():
    assert metrics.mae(AIR[5:9], AIR[::-1]) == 0
    with pytest.raises(fk.DataError, match="no single forecast for 1949-01-01"):
        metrics.mae(AIR[:3], AIR[1:4])
    with pytest.warns(fk.ForecastKitWarning, match="1 missing actual"):
        assert metrics.mae(pd.Series([1, None]), [2, 9]) == 1


@pytest.mark.parametrize(
    ("actual", "forecast"), [([1, 2], [1]), ([], []), ([1], [np.nan]), (["a"], [1]), ([1], [[1]])]
)
def test_bad_input(actual, forecast):
    with pytest.raises(fk.DataError):
        metrics.mae(actual, forecast)


def test_actual_values_may_have_their_dates_in_text():
    y = fk.datasets.air_passengers()
    forecast = fk.Forecaster("naive").fit(y[:-3]).forecast(3)
    actual = y[-3:].rename(lambda date: str(date.date()))
    assert fk.metrics.mae(actual, forecast.mean) == pytest.approx((47 + 118 + 76) / 3)


def test_scoring_the_one_value_that_came_does_not_warn():
    scores = fk.metrics.accuracy([10.0], [8.0])
    assert scores["mae"] == 2
    assert np.isnan(scores["r2"])
