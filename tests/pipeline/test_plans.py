"""Regressors as they come, and what was open or in stock."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit.data.regressors import with_gaps_filled
from tests.examples import arma, dated, noise

pytestmark = pytest.mark.filterwarnings("ignore::forecastkit.ForecastKitWarning")
DAYS = pd.date_range("2023-01-02", periods=378)
WEEK = pd.Series(np.resize([1, 1, 1, 1, 1.2, 1.5, 0.8], 378), DAYS)


def rng(seed=0):
    return np.random.default_rng(seed)


def promoted(seed=0):
    X = pd.DataFrame(
        {"promo": 1.0 * (rng(seed).random(378) < 0.15), "price": 5 + noise(378, 9) / 2}
    )
    X = X.set_axis(DAYS)
    truth = 2500 * WEEK * 2 ** X["promo"] / X["price"] ** 2
    return truth * np.exp(0.05 * noise(378, seed)), X, truth


def width(forecast):
    return forecast.interval(80).diff(axis=1)["upper"]


@pytest.mark.parametrize("holes", ["scattered", "a late start", "rows"])
def test_holes_in_the_past_cost_neither_the_effects_nor_the_intervals(holes):
    y, X, truth = promoted()
    past = X[:350].mask(rng(1).random((350, 2)) < 0.1)
    if holes == "a late start":
        past = X[:350].assign(price=X["price"][150:350])
    f = fk.Forecaster().fit(y[:350], past.dropna() if holes == "rows" else past)
    forecast, whole = f.forecast(28, X), fk.Forecaster().fit(y[:350], X).forecast(28, X)
    assert (forecast.mean / truth - 1).abs().mean() < 0.025
    assert width(forecast).mean() < 1.5 * width(whole).mean()  # an unknown price is noise
    assert any("had no value" in note and "'price'" in note for note in f.notes_)


def test_an_empty_column_costs_no_other():
    y, X, _ = promoted()
    f = fk.Forecaster().fit(y[:350], X.assign(rain=np.nan))
    assert f.notes_ == ["Dropped the regressor 'rain': it has 0 past values."]
    assert f.forecast(7, X).mean.equals(fk.Forecaster().fit(y[:350], X).forecast(7, X).mean)
    with pytest.raises(fk.DataError, match="indexed as y is"):
        fk.Forecaster().fit(y[:350], X[350:])


def test_holes_in_an_update_and_in_a_backtest():
    y, X, truth = promoted()
    holed = X.mask((np.arange(378) % 9 == 0)[:, None] & [False, True])
    f = fk.Forecaster().fit(y[:300], holed).update(y[300:370], holed)
    assert (f.forecast(7, X).mean / truth - 1).abs().mean() < 0.03
    result = fk.backtest("auto", y, 14, X=holed, folds=2)
    assert result.scores["mae"]["auto"] < 0.4 * result.scores["mae"].max()


@given(st.lists(st.sampled_from([0, 1, 2.5, np.nan]), min_size=1, max_size=60), st.integers(1, 7))
def test_interpolation_keeps_what_is_known_and_its_range(values, period):
    x = np.array([*values, 1], float)
    whole, known = with_gaps_filled(x, period), ~np.isnan(x)
    assert (whole[known] == x[known]).all()
    assert (whole.min(), whole.max()) == (np.nanmin(x), np.nanmax(x))


def led(lead, freq="D", n=400, memory=0.5):
    x = dated(arma(n + lead, [memory], seed=3), freq)
    y = (100 + 10 * x.shift(lead) + noise(n + lead)).dropna()
    return y, x.to_frame("searches")


@pytest.mark.parametrize(
    ("lead", "freq", "n", "model"),
    [
        (3, "D", 300, "auto"),
        (3, "D", 300, "arima"),
        (20, "D", 600, "auto"),
        (6, "h", 900, "auto"),
        (2, "MS", 110, "auto"),
    ],
)
def test_an_indicator_sharpens_as_many_steps_as_it_leads_by(lead, freq, n, model):
    (y, X), h = led(lead, freq, n), lead + 10
    f = fk.Forecaster(model, past_only="searches").fit(y[:-h], X)
    forecast = f.forecast(h)
    assert (forecast.mean - y).abs()[forecast.mean.index][:lead].max() < 3.5
    assert width(forecast)[:lead].max() < 2.563 * 2
    assert width(forecast).iloc[-1] == pytest.approx(2.563 * np.hypot(10 / 0.75**0.5, 1), rel=0.25)
    assert list(forecast.components()) == ["baseline", "searches"]


def test_values_after_the_origin_are_never_read():
    y, X = led(3)
    other = X.copy()
    other[y.index[-10] :] = 99
    first, second = (
        fk.Forecaster(past_only=["searches"]).fit(y[:-10], x).forecast(10, x) for x in (X, other)
    )
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame())
    for search in (True, False):
        result = fk.backtest(fk.Forecaster(past_only="searches"), y, 8, X=X, search=search)
        rows = result.forecasts.query("forecaster == 'auto'")
        misses = (rows["actual"] - rows["mean"]).abs().groupby(rows["horizon"] <= 3).mean()
        assert misses[True] < 1.5 < 5 < misses[False]


def test_an_indicator_beside_a_plan_through_an_update_and_a_file(tmp_path):
    y, X = led(3)
    X["promo"] = noise(len(X), 5) > 1
    y += 30 * X["promo"][y.index]
    f = fk.Forecaster(past_only="searches").fit(y[:300], X).update(y[300:-3], X)
    f.save(tmp_path / "led.json")
    for plan in (X[["promo"]], X["promo"][-3:].to_numpy()):
        np.testing.assert_allclose(
            fk.load(tmp_path / "led.json").forecast(3, plan).mean, y[-3:], atol=3.5
        )
    assert f.effects_["effect"]["searches, 3 days before"] == pytest.approx(10, abs=0.5)


def test_noise_leads_nothing():
    y = dated(100 + arma(300, [0.9]), "D")
    fits = [
        fk.Forecaster(past_only="x").fit(y, dated(arma(300, [0.9], seed=s), "D").rename("x"))
        for s in range(1, 21)
    ]
    assert sum(len(f.effects_) > 0 for f in fits) <= 1
    assert "No earlier value of 'x'" in fits[0].notes_[0]


@pytest.mark.parametrize(
    ("options", "X", "message"),
    [
        ({"available": "opne"}, {"open": 1}, "names 'opne', but X has 'open'"),
        ({"past_only": ["rain"]}, None, "no X was given"),
        ({"available": "open"}, {"open": 24}, "from 0 to 1"),
        ({"available": ["a", "b"]}, None, "one column"),
        ({"available": "open", "past_only": "open"}, {"open": 1}, "both"),
        ({"past_only": [None]}, None, "names of columns"),
    ],
)
def test_bad_names_and_shares_are_refused(options, X, message):
    with pytest.raises(fk.DataError, match=message):
        fk.Forecaster(**options).fit(WEEK, X and pd.DataFrame(X, DAYS))


def stocked(share=0.2):
    spells = np.repeat(rng(2).random(54) > share, 7)[::-1]
    return pd.Series(np.roll(spells, 3) * 1.0, DAYS).mask(
        (DAYS[340] <= DAYS) & (DAYS[350] > DAYS), 0
    )


@pytest.mark.parametrize("model", ["auto", "ets", "seasonal_naive"])
def test_unseen_demand_changes_neither_level_nor_width(model):
    demand, X = 200 * WEEK * np.exp(0.06 * noise(378)), stocked()[:350].to_frame("in_stock")
    f = fk.Forecaster(model, available="in_stock").fit(demand[:350] * X["in_stock"], X)
    forecast, whole = f.forecast(28), fk.Forecaster(model).fit(demand[:350]).forecast(28)
    assert (forecast.mean / (200 * WEEK)).mean() == pytest.approx(1, abs=0.03)
    assert f.outliers_.empty
    assert not f.fitted_[X["in_stock"] == 0].any()
    if model != "seasonal_naive":  # whose errors grow with the gap
        assert width(forecast).mean() == pytest.approx(width(whole).mean(), rel=0.15)


def test_slow_demand_keeps_its_rate_and_its_kind():
    X = stocked(0.4).to_frame("in_stock")
    y = pd.Series(rng().poisson(0.5, 378), DAYS) * X["in_stock"]
    f = fk.Forecaster(available="in_stock").fit(y[:350], X)
    assert f.model_.name == "TSB"
    assert f.forecast(5).mean.mean() == pytest.approx(0.5, rel=0.3)


def test_parts_of_a_step_and_planned_closures():
    shares = dated(rng().choice([1, 1, 6 / 7, 4 / 7, 1 / 7, 0], 154), "W")
    shares.iloc[150:] = [1, 0.25, 0, np.nan]
    y, X = dated(rng(1).poisson(400 * shares[:150]), "W"), shares.to_frame("open")
    f = fk.Forecaster(available="open", bounds=(10, None), period=1).fit(y, X)
    forecast = f.forecast(4, X)
    np.testing.assert_allclose(forecast.mean, [400, 100, 0, 400], rtol=0.03)
    np.testing.assert_allclose(width(forecast), 2.563 * np.sqrt([400, 100, 0, 400]), rtol=0.25)
    assert not f.simulate(4, 20, X).iloc[2].any()
    assert forecast.total()["mean"].item() == pytest.approx(forecast.mean.sum())
    np.testing.assert_allclose(forecast.components()["open"], [0, -300, -400, 0], rtol=0.03)


def test_an_opening_on_a_day_that_was_always_shut():
    X = pd.DataFrame({"open": DAYS.day_of_week < 6}, DAYS)
    y = X["open"] * (100 + 5 * noise(378))
    X.iloc[356] = True
    f = fk.Forecaster(available="open").fit(y[:350], X)
    with pytest.warns(fk.ForecastKitWarning, match="never were"):
        forecast = f.forecast(14, X)
    np.testing.assert_allclose(forecast.mean, 100 * X["open"][350:364], rtol=0.03)
    assert width(forecast).iloc[6] > 2 * width(forecast).iloc[5]


def test_being_in_stock_does_not_open_a_sunday():
    X = stocked().to_frame("in_stock")
    y = X["in_stock"] * (DAYS.day_of_week < 6) * (100 + 5 * noise(378))
    forecast = fk.Forecaster(available="in_stock").fit(y[:350], X).forecast(7)
    np.testing.assert_allclose(forecast.mean, [100] * 6 + [0], rtol=0.04)


@pytest.mark.parametrize("off", [0, 1])
def test_a_flag_that_the_zeros_follow_is_recognised(off):
    y, X, truth = promoted()
    is_open = rng(4).random(378) > 0.06
    X["flag"] = is_open != off
    f = fk.Forecaster().fit((y * is_open)[:350], X)
    forecast = f.forecast(28, X)
    assert f"0 whenever 'flag' is {off}" in f.notes_[0]
    np.testing.assert_allclose(forecast.mean, (truth * is_open)[350:], rtol=0.05)
    assert "flag" in f.effects_.index
    with pytest.raises(fk.DataError, match="'flag'"):
        f.forecast(28, X.drop(columns="flag"))


def test_a_promotion_is_not_taken_for_such_a_flag():
    for seed in range(20):
        X = pd.DataFrame({"promo": np.repeat(rng(seed).random(54) < 0.05, 7)}, DAYS)
        y = pd.Series(rng(seed).poisson(0.2, 378) * (np.arange(378) > 100), DAYS)
        assert not any("whenever" in note for note in fk.Forecaster().fit(y, X).notes_)


def test_a_frame_may_hold_the_column_and_a_file_and_an_update_keep_it(tmp_path):
    rows = pd.DataFrame({"ds": DAYS, "y": stocked() * (50 + noise(378)), "in_stock": stocked()})
    fk.Forecaster(available="in_stock").fit(rows[:300]).save(tmp_path / "stock.json")
    f = fk.load(tmp_path / "stock.json").update(rows[300:350])
    np.testing.assert_allclose(f.forecast(7).mean, 50, atol=1)
    assert fk.report(f, 7, tmp_path / "stock.html").exists()


def test_a_backtest_scores_only_what_was_available():
    rows = pd.DataFrame({"ds": DAYS, "y": stocked() * (50 + noise(378)), "in_stock": stocked()})
    result = fk.backtest(fk.Forecaster(available="in_stock"), rows, 14, folds=3)
    table = result.forecasts
    assert table["actual"].isna().equals(pd.Series(stocked()[table["date"]].to_numpy() == 0))
    assert result.scores["mae"].between(0.5, 2).all()  # the naive forecast knows of it too
