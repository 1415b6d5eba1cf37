import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.nonparametric.smoothers_lowess import lowess
from statsmodels.tsa.holtwinters import SimpleExpSmoothing
from statsmodels.tsa.seasonal import seasonal_decompose

import forecastkit as fk
from forecastkit import analysis
from tests.examples import AIR, dated, noise, wave

SMOOTHERS = {
    "centred": (analysis.moving_average, {"window": 12}, True),
    "trailing": (analysis.moving_average, {"window": [1, 2, 3, 4], "trailing": True}, False),
    "exponential": (analysis.exponential_average, {"alpha": 0.3}, False),
    "savitzky_golay": (analysis.savitzky_golay, {"window": 7}, True),
    "loess": (analysis.loess, {"robust": True}, True),
    "adaptive": (analysis.adaptive_filter, {"window": 12}, False),
    "low_pass": (analysis.low_pass, {"period": 6}, True),
}
each_smoother = pytest.mark.parametrize(
    ("smoother", "options", "looks_ahead"), SMOOTHERS.values(), ids=SMOOTHERS
)


@each_smoother
def test_each_says_truly_whether_it_looks_ahead(smoother, options, looks_ahead):
    other = AIR.mask(AIR.index >= AIR.index[100], 0)
    assert smoother(AIR, **options)[:100].equals(smoother(other, **options)[:100]) != looks_ahead
    assert (
        "It looks ahead" if looks_ahead or "trailing" in options else "never looks"
    ) in smoother.__doc__


@each_smoother
def test_dates_names_units_and_empty_ends(smoother, options, looks_ahead):
    y = AIR.to_period().mask(np.arange(144) < 3)
    smooth = smoother(y, **options)
    assert (smooth.index.equals(y.index), smooth.name) == (True, y.name)
    assert smooth[:3].isna().all()
    pd.testing.assert_series_equal(smoother(y * 1e-8, **options) * 1e8, smooth)
    np.testing.assert_allclose(smoother(dated([42] * 30), **options).dropna(), 42)


@each_smoother
@given(values=st.lists(st.one_of(st.integers(-3, 3), st.just(np.nan)), max_size=25))
def test_any_numbers_give_a_series_or_our_own_error(smoother, options, looks_ahead, values):
    try:
        smooth = smoother(values, **options)
    except fk.DataError:
        return
    assert len(smooth) == len(values)
    assert not np.isinf(smooth).any()


def test_the_weights_of_moving_averages():
    impulse = np.eye(11)[5]
    assert analysis.moving_average(impulse, 4)[3:8].tolist() == [1 / 8, 1 / 4, 1 / 4, 1 / 4, 1 / 8]
    assert analysis.moving_average([3, 6, 12], [1, 2], trailing=True)[1:].tolist() == [5, 10]
    np.testing.assert_allclose(analysis.moving_average(AIR, 12), seasonal_decompose(AIR).trend)
    np.testing.assert_allclose(analysis.moving_average(AIR, 5), AIR.rolling(5, center=True).mean())
    np.testing.assert_allclose(
        analysis.moving_average(AIR, 4, trailing=True), AIR.rolling(4).mean()
    )


def test_the_exponential_average_is_statsmodels_level():
    model = SimpleExpSmoothing(AIR, initialization_method="known", initial_level=AIR.iloc[0])
    level = model.fit(smoothing_level=0.3, optimized=False).level
    np.testing.assert_allclose(analysis.exponential_average(AIR, 0.3), level)


def test_savitzky_and_golays_table():
    weights = analysis.savitzky_golay(np.eye(15)[7], 5)[5:10]
    np.testing.assert_allclose(weights, np.array([-3, 12, 17, 12, -3]) / 35)


def test_the_worked_biweights():
    weights = analysis.biweights([0.1, -0.2, 3.0, -0.1, 10.0])
    assert weights[0] == pytest.approx((1 - (0.1 / (4.685 * 1.4826 * 0.3)) ** 2) ** 2, abs=1e-6)
    assert (round(weights[0], 3), weights[2], weights[4]) == (0.995, 0, 0)


def test_loess_equals_statsmodels_with_gaps():
    y = AIR.mask(np.isin(np.arange(144), [5, 40, 41, 42]))
    steps = np.arange(144.0)
    theirs = lowess(y.to_numpy(), steps, frac=35 / 140, it=0, xvals=steps)
    np.testing.assert_allclose(analysis.loess(y, 35), theirs, rtol=1e-8)


def test_gaussian_loess_is_weighted_least_squares():
    offsets = np.arange(-10, 11)
    weights = np.exp(-((offsets / 4) ** 2) / 2)
    expected = np.polyfit(offsets, AIR[60:81], 2, w=np.sqrt(weights))[-1]
    assert analysis.loess(AIR, 21, degree=2, kernel="gaussian").iloc[70] == pytest.approx(expected)


def test_robust_loess_ignores_a_spike_and_a_wide_window_is_close():
    truth = 5 * wave(3000, 3000)
    y = truth + 0.1 * noise(3000) + 500 * (np.arange(3000) == 1500)
    assert np.abs(analysis.loess(y, 450, degree=2, robust=True) - truth).max() < 0.05
    assert np.abs(analysis.loess(y, 450, degree=2) - truth).max() > 1


def test_the_adaptive_filter_by_hand_and_on_a_wave():
    # The weight starts at 1, and half the error of 2 moves it to 1.5.
    assert analysis.adaptive_filter([2, 4, 8], 1)[1:].tolist() == [2, 6]
    y = wave(600, 12)
    np.testing.assert_allclose(analysis.adaptive_filter(y, 6)[-12:], y[-12:], atol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.moving_average(AIR, 144), "needs 145 values"),
        (lambda: analysis.moving_average(AIR, [1, -1]), "positive sum"),
        (lambda: analysis.moving_average(AIR, 2.5), "whole number"),
        (lambda: analysis.savitzky_golay(AIR, 6), "odd, such as 7"),
        (lambda: analysis.savitzky_golay(fk.datasets.co2(), 5), "fk.cleaning.impute"),
        (lambda: analysis.loess(AIR, kernel="gausian"), "Did you mean 'gaussian'"),
        (lambda: analysis.exponential_average(AIR, 0), "never move"),
    ],
)
def test_errors(call, message):
    with pytest.raises(fk.DataError, match=message):
        call()
