import numpy as np
import pytest

import forecastkit as fk
from forecastkit import models
from tests.examples import arma, noise


def coverage(forecaster, series, h, level):
    hits = []
    for y in series:
        interval = forecaster.fit(y[:-h]).forecast(h).interval(level)
        hits.append(fk.metrics.coverage(y[-h:], interval["lower"], interval["upper"]))
    return np.mean(hits)


def width(forecaster, y, h):
    interval = forecaster.fit(y).forecast(h).interval(95)
    return (interval["upper"] - interval["lower"]).to_numpy()


@pytest.mark.parametrize("phi", [0.7, 1.0])
def test_the_default_holds_its_level_on_long_simulated_series(phi):
    series = [arma(312, [phi], seed=seed) for seed in range(150)]
    assert 0.75 <= coverage(fk.Forecaster(), series, 12, 80) <= 0.86


@pytest.mark.parametrize("intervals", ["calibrated", "bootstrap", "conformal"])
def test_each_method_holds_its_level_where_the_model_is_right(intervals):
    series = [noise(204, seed).cumsum() for seed in range(150)]
    f = fk.Forecaster("naive", period=1, intervals=intervals)
    assert 0.75 <= coverage(f, series, 4, 80) <= 0.86


def test_calibration_widens_a_short_series_and_leaves_a_long_one():
    y = noise(3000).cumsum()
    methods = [fk.Forecaster("naive", period=1, intervals=how) for how in ("calibrated", "model")]
    np.testing.assert_allclose(*(width(f, y, 6) for f in methods), rtol=0.06)
    assert (width(methods[0], y[:15], 6) > 1.3 * width(methods[1], y[:15], 6)).all()


@pytest.mark.parametrize("intervals", ["calibrated", "conformal"])
def test_past_errors_mend_a_wrong_models_intervals(intervals):
    series = [arma(608, [0.7], seed=seed).cumsum() for seed in range(100)]
    assert coverage(fk.Forecaster("naive", period=1), series, 8, 95) < 0.85
    assert coverage(fk.Forecaster("naive", period=1, intervals=intervals), series, 8, 95) > 0.9


def test_the_errors_from_hindsight_are_those_of_real_forecasts():
    y = arma(200, [0.6]).cumsum()
    fit = fk.Forecaster(models.ARIMA((1, 1, 0), constant=True), period=1).fit(y).model_
    real = y[150:155] - fit.apply(fit.sample.head(150)).predict(5, np.empty((5, 0))).mean
    np.testing.assert_allclose(fit.hindsight(5, np.array([150])).errors[:, 0], real)


def test_bootstrap_intervals_follow_skewed_errors():
    y = np.random.default_rng(0).exponential(size=2000)
    forecast = fk.Forecaster("mean", period=1, intervals="bootstrap").fit(y).forecast(1)
    offsets = forecast.quantile([0.05, 0.95]).iloc[0] - forecast.median.iloc[0]
    np.testing.assert_allclose(offsets, np.quantile(y, [0.05, 0.95]) - np.median(y), rtol=0.15)


@pytest.mark.parametrize("intervals", ["bootstrap", "conformal"])
def test_too_few_errors_are_refused(intervals):
    with pytest.raises(fk.DataError, match="intervals="):
        fk.Forecaster("naive", intervals=intervals).fit(noise(5)).forecast(2)


def test_after_a_gap_at_the_end_each_step_is_further_ahead():
    walk = noise(400).cumsum()
    with pytest.warns(fk.ForecastKitWarning, match="Filled 4"):
        gappy = fk.Forecaster("naive").fit(np.append(walk, [np.nan] * 4)).forecast(3)
    further = fk.Forecaster("naive").fit(walk).forecast(7)
    np.testing.assert_allclose(gappy.interval() - walk[-1], further.interval()[4:] - walk[-1], 0.02)
