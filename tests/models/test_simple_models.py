import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols

import forecastkit as fk
from forecastkit import models
from tests.examples import AIR, CLASSICS, dated, demand, noise, seasonal, wave

Y = [3.0, 5, 4, 6, 8, 7]


def forecast(model, y, h, **options):
    return fk.Forecaster(model, **options).fit(y).forecast(h)


@pytest.mark.parametrize(
    ("model", "period", "expected"),
    [
        ("mean", 1, [5.5] * 4),
        ("naive", 1, [7] * 4),
        ("drift", 1, [7.8, 8.6, 9.4, 10.2]),
        ("seasonal_naive", 3, [6, 8, 7, 6]),
        (models.SeasonalNaive(drift=True), 2, [10.25, 9.25, 12.5, 11.5]),
        (models.MovingAverage(2), 1, [7.5] * 4),
    ],
)
def test_baselines_by_hand(model, period, expected):
    y = [3.0, 3, 4, 6, 8, 7] if period == 2 else Y
    np.testing.assert_allclose(forecast(model, y, 4, period=period).mean, expected)


def test_baseline_intervals_by_hand():
    changes, z = np.diff(Y), stats.norm.ppf(0.975)
    upper = forecast("naive", Y, 4).interval(95)["upper"]
    assert upper.iloc[3] == pytest.approx(7 + z * np.sqrt(4 * np.mean(changes**2)))
    upper = forecast("drift", Y, 4).interval(95)["upper"]
    assert upper.iloc[3] == pytest.approx(10.2 + z * changes.std(ddof=1) * np.sqrt(4 * (1 + 4 / 5)))
    expected = stats.t.interval(0.95, 5, 5.5, np.std(Y, ddof=1) * np.sqrt(7 / 6))
    np.testing.assert_allclose(forecast("mean", Y, 1).interval(95).iloc[0], expected, atol=5e-3)


@pytest.mark.parametrize("r", CLASSICS.values(), ids=CLASSICS)
def test_theta_equals_r(r):
    found = forecast("theta", r["values"], 12, period=r["period"]).mean
    np.testing.assert_allclose(found, r["theta"], rtol=1e-4)


def test_optimized_theta_equals_a_plain_loop():
    y = 50 + np.cumsum(0.5 + noise(40))
    f = fk.Forecaster(models.Theta(optimized=True)).fit(y)
    alpha, share, _, level = f.model_.params
    for t in range(40):
        if t >= 2:
            slope, intercept = np.polyfit(np.arange(1, t + 1), y[:t], 1)
            trend = (1 - alpha) ** t * intercept + (1 - (1 - alpha) ** (t + 1)) / alpha * slope
            assert f.fitted_[t] == pytest.approx(level + share * trend)
        level += alpha * (y[t] - level)


def test_regression_equals_ols_on_a_formula():
    frame = pd.DataFrame({"t": np.arange(1, 151), "month": np.arange(150) % 12})
    theirs = ols("y ~ t + I(t**2) + C(month)", frame[:144].assign(y=AIR.to_numpy())).fit()
    f = fk.Forecaster(models.Regression(2), transform=None).fit(AIR)
    expected = theirs.get_prediction(frame[144:]).summary_frame()
    np.testing.assert_allclose(f.forecast(6).mean, expected["mean"])
    np.testing.assert_allclose(f.forecast(6).interval(95), expected.filter(like="obs"), rtol=1e-5)
    assert f.model_.standard_errors["trend"] == pytest.approx(theirs.bse["t"])
    assert f.model_.loglik == pytest.approx(theirs.llf)


def test_intermittent_models_by_hand():
    y = [0, 4, 0, 0, 6, 0]  # sizes 4 and 6, after waits of 2 and 3
    assert forecast(models.Croston(0.5), y, 1).mean.iloc[0] == pytest.approx(5 / 2.5)
    assert forecast(models.SBA(0.5), y, 1).mean.iloc[0] == pytest.approx(0.75 * 5 / 2.5)
    chance = 1 / 3
    for value in y:
        chance += 0.2 * ((value > 0) - chance)
    assert forecast(models.TSB(0.5, 0.2), y, 1).mean.iloc[0] == pytest.approx(5.25 * chance)


@pytest.mark.parametrize("model", ["auto", "croston", "sba", "tsb"])
@pytest.mark.parametrize("intervals", ["auto", "conformal"])
def test_intermittent_demand_is_never_negative_and_its_paths_look_like_it(model, intervals):
    f = fk.Forecaster(model, intervals=intervals).fit(demand(400))
    paths = f.simulate(12, 2000).to_numpy()
    assert f.model_.name in ("Croston", "SBA", "TSB")
    assert min(paths.min(), f.forecast(12).to_frame().min().min()) == 0
    assert paths.mean() == pytest.approx(f.forecast(1).mean.iloc[0], rel=0.06)
    assert np.mean(paths == 0) == pytest.approx(0.75, abs=0.12)


def test_tsb_fades_when_demand_stops_and_croston_does_not():
    y = dated([*demand(80, 0.5), *[0] * 40])
    assert forecast("tsb", y, 1).mean.iloc[0] < 0.1 * forecast("croston", y, 1).mean.iloc[0]


def test_intermittent_models_refuse_negative_demand():
    with pytest.raises(fk.DataError, match="-1 at 2015-02"):
        forecast("croston", dated([0, -1, 3, 0] * 6), 1)


@pytest.mark.parametrize(
    ("options", "pool"),
    [
        ({}, lambda x: np.mean(x, axis=0)),
        ({"weights": [2, 1, 1]}, lambda x: np.average(x, axis=0, weights=[2, 1, 1])),
        ({"method": "median"}, lambda x: np.median(x, axis=0)),
    ],
)
def test_a_combination_pools_its_members_quantile_by_quantile(options, pool):
    members, y = [models.ETS(), models.Theta(), models.SeasonalNaive()], seasonal()
    f = fk.Forecaster(models.Combination(members, **options)).fit(y)
    expected = pool([forecast(member, y, 6).to_frame() for member in members])
    np.testing.assert_allclose(f.forecast(6).to_frame(), expected, rtol=1e-3)
    assert all(member.name in f.summary() for member in f.model_.members)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (models.Combination([]), "list of models"),
        (models.Combination(["arima"]), "not a model"),
        (models.Combination([models.Mean()], weights=[1, 2]), "one for each"),
        (models.Combination([models.Mean()], weights=[1], method="median"), "no weights"),
    ],
)
def test_a_bad_combination(model, message):
    with pytest.raises(fk.DataError, match=message):
        forecast(model, AIR, 1)


@pytest.mark.parametrize("seasonal", ["A", "M"])
def test_holt_winters_uses_the_latest_season_at_every_step(seasonal):
    y = np.tile([10.0, 20, 30, 40], 8)[:-1] + 0.1 * noise(31)
    y[-4:] += 20
    model = fk.models.ExponentialSmoothing(seasonal=seasonal, alpha=0.0, gamma=1.0)
    np.testing.assert_allclose(
        fk.Forecaster(model, period=4).fit(y).forecast(8).mean, [*y[-4:]] * 2
    )


def test_holts_beta_may_pass_alpha():
    y, holt = 100 + 20 * wave(200, 75) + 3 * noise(200), fk.models.ExponentialSmoothing
    fits = (fk.Forecaster(holt("A", alpha=0.1, beta=x), period=1).fit(y) for x in (None, 0.5, 0.9))
    free, *fixed = ((f.residuals_**2).sum() for f in fits)
    assert free <= 1.001 * min(fixed)
