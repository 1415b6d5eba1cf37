"""Readings that stop, stick, change their step or start again."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit.analysis.gaps import borrowed
from forecastkit.cleaning.counters import Counter
from forecastkit.cleaning.readings import stuck_runs
from tests.examples import dated, demand, noise, quietly

pytestmark = pytest.mark.filterwarnings("ignore::forecastkit.ForecastKitWarning")


def load(days, freq="h", start="2023-01-02", seed=0):
    """Noisy values and their mean: a day's swing, and lower weekends."""
    start = pd.Timestamp(start)
    times = pd.date_range(start, start + pd.Timedelta(days=days), freq=freq, inclusive="left")
    swing = 1 + 0.6 * np.sin(2 * np.pi * (times.hour + times.minute / 60 - 8) / 24)
    truth = pd.Series(100 * swing * np.where(times.day_of_week < 5, 1, 0.6), times)
    return truth * np.exp(0.05 * noise(len(times), seed)), truth


def error(found, truth):
    return (found - truth[found.index]).abs().mean() / truth[found.index].mean()


def held(forecast, y, level=80):
    bounds = forecast.interval(level)
    return y[bounds.index].between(bounds["lower"], bounds["upper"]).mean()


@pytest.mark.parametrize("weekday", range(7))
@pytest.mark.parametrize("after", [0, 30])
def test_days_are_filled_from_like_days(weekday, after):
    y, truth = load(28 + weekday)
    gap = y.index[-72 - after :][:72]
    assert error(fk.cleaning.impute(y.mask(y.index.isin(gap)))[gap], truth) < 0.04


@pytest.mark.parametrize("days", [35, 37, 39])
@pytest.mark.parametrize("model", ["auto", "theta"])
def test_missing_last_days_cost_next_to_nothing(days, model):
    y, truth = load(days + 7)
    past = y[:-168].copy()
    past.iloc[-72:] = np.nan
    forecast = fk.Forecaster(model).fit(past).forecast(168)
    assert error(forecast.mean, truth) < 0.03
    assert held(forecast, y) > 0.65


@pytest.mark.parametrize(("freq", "length"), [("15min", 3), ("h", 10)])
def test_an_outage_is_mended_from_like_days(freq, length):
    y, truth = load(58, freq)
    outage = (y.index[-1] - y.index).days.isin(range(1, length + 1))
    found = fk.Forecaster().fit(y.mask(outage, 0)).outliers_["expected"]
    assert y.index[outage].isin(found.index).all()
    assert error(found, truth) < 0.04


def test_gaps_leave_intermittent_demand_intermittent():
    y = demand(200)
    holed = y.mask(np.arange(200) % 10 > 6)
    assert fk.Forecaster().fit(holed).model_.name == "TSB"
    assert fk.Forecaster().fit(holed).forecast(1).median.item() == 0


@given(st.lists(st.sampled_from([0, 0, 3, 7, np.nan]), min_size=1, max_size=40), st.integers(1, 7))
def test_borrowed_values_were_all_seen(values, period):
    values = np.array(values, float)
    found, known = borrowed(values, [period]), ~np.isnan(values)
    assert (found[known] == values[known]).all()
    assert set(found) <= {0, *values[known]}


@pytest.mark.parametrize("how", ["first", "sum", "sum by its end"])
@pytest.mark.parametrize("is_finer_now", [False, True])
def test_a_change_of_step(how, is_finer_now):
    y, truth = load(44, "15min")
    side = {"closed": "right", "label": "right"} if "end" in how else {}
    coarse, true = (x.resample("h", **side).agg(how.split()[0])[1:-1] for x in (y, truth))
    old, new, truth = (coarse, y, truth) if is_finer_now else (y, coarse, true)
    change = pd.Timestamp("2023-01-28 00:00") + pd.Timedelta(minutes=1 if side else -1)
    f = fk.Forecaster().fit(pd.concat([old[:change], new[change:"2023-02-12"]]))
    forecast = f.forecast(24)
    assert forecast.mean.index.equals(new["2023-02-13":].index[:24])
    assert error(forecast.mean, truth) < 0.03
    assert any("apart since" in note for note in f.notes_)
    assert f.outliers_.empty


@pytest.mark.parametrize(("old", "new", "zone"), [("D", "W", "Europe/Paris"), ("ME", "QE", None)])
def test_totals_that_become_weekly_or_quarterly(old, new, zone):
    y = dated(50 + noise(252), old, "2001-01-01", tz=zone)
    coarse = y.resample(new).sum()
    given = pd.concat([y[:168], coarse[y.index[168] :]])
    f = fk.Forecaster().fit(given)
    np.testing.assert_allclose(
        (f.fitted_ + f.residuals_).dropna(), coarse[-len(f.residuals_.dropna()) :]
    )


def test_nan_between_coarser_readings_is_filled_in_between():
    y, truth = load(45, "15min")
    past = y[:-96].mask((y.index.minute > 0)[:-96] & (y.index[:-96] > "2023-02-01"))
    assert error(fk.Forecaster().fit(past).forecast(96).mean, truth) < 0.03


@pytest.mark.parametrize(("freq", "length", "after"), [("h", 72, 0), ("h", 9, 40), ("D", 12, 0)])
def test_a_stuck_sensor_is_named_and_not_believed(freq, length, after):
    y, truth = load(40 if freq == "h" else 200, freq)
    past = y[:-24].round(1)
    stuck = past.index[-length - after :][:length]
    f = fk.Forecaster().fit(past.mask(past.index.isin(stuck), past[stuck[0]]))
    assert any("stuck" in note and str(stuck[1].date()) in note for note in f.notes_)
    assert error(f.forecast(24).mean, truth) < 0.03
    assert not fk.Forecaster(outliers="keep").fit(past).notes_


@pytest.mark.parametrize(
    "values",
    [
        np.minimum(load(60)[0], 130),
        np.maximum(load(60)[0], 60),
        (load(60)[0] / 40).round(),
        np.repeat(noise(60), 24),
        np.random.default_rng(0).poisson(2, 5000),
        np.round(noise(5000).cumsum() / 3),
    ],
    ids=["a ceiling", "standby", "coarse", "daily figures", "counts", "a rounded walk"],
)
def test_repeats_that_are_usual_are_not_stuck(values):
    assert stuck_runs(np.array(values, float)) == []


@pytest.mark.parametrize("ago", [1, 30, 900])
@pytest.mark.parametrize("restart", [0, 20_000])
def test_a_total_keeps_its_rate_after_a_reset(ago, restart):
    use, truth = load(70)
    total = 50_000 + use.cumsum()
    total.iloc[-48 - ago :] += restart - total.iloc[-49 - ago]
    f = fk.Forecaster().fit(total[:-48])
    forecast = f.forecast(48)
    assert error(forecast.mean - total.iloc[-49], truth[-48:].cumsum()) < 0.02
    assert held(forecast, total, 95) > 0.8
    assert (f.simulate(48, 50).diff()[1:] >= 0).all(axis=None)
    assert f.residuals_.abs().median() < 5


@pytest.mark.parametrize(
    ("freq", "days", "cycle", "later", "h"),
    [
        ("h", 20, "D", 0, 30),
        ("h", 40, "W", 0, 100),
        ("D", 200, "M", 0, 45),
        ("D", 200, "M", 14, 45),
        ("D", 700, "Q", 0, 100),
        ("D", 760, "Y", 0, 60),
        ("MS", 2000, "Y", 90, 12),
        ("ME", 2000, "Y", 0, 12),
    ],
)
def test_resets_by_the_calendar_are_foreseen(freq, days, cycle, later, h):
    use, truth = load(days, freq)
    periods = (use.index - pd.Timedelta(days=later)).to_period(cycle)
    total, true = (x.groupby(periods).cumsum() for x in (use, truth))
    f = fk.Forecaster().fit(total[:-h])
    assert any("starts again each" in note for note in f.notes_)
    assert error(f.forecast(h).mean, true) < 0.1
    assert (f.forecast(h).mean.diff() < 0).equals((true.diff() < 0)[-h:] & (np.arange(h) > 0))


def test_a_total_that_shows_zero_as_it_starts_again():
    use = load(190, "D")[0]
    total = use.groupby(use.index.to_period("M")).cumsum() - use
    forecast = fk.Forecaster().fit(total[:"2023-06-25"]).forecast(8).to_frame()
    assert not forecast.loc["2023-07-01"].any()
    assert forecast.loc["2023-07-02", "mean"] == pytest.approx(total["2023-07-02"], rel=0.15)


def test_a_total_with_gaps_dropouts_effects_and_bounds(tmp_path):
    X = pd.DataFrame({"cold": dated(1.0 * (noise(210, 1) > 0.5), "D")})
    use = 100 + 50 * X["cold"] + 3 * noise(210)
    total = use.cumsum()
    total.iloc[90:] -= total.iloc[89]
    past = total[:200].copy()
    past.iloc[[40, 41, 198, 199]], past.iloc[150:152] = np.nan, 0
    f = fk.Forecaster(bounds=(0, total.iloc[-3])).fit(past, X)
    forecast = f.forecast(10, X)
    np.testing.assert_allclose(forecast.mean, total[200:].clip(upper=total.iloc[-3]), atol=30)
    np.testing.assert_allclose(forecast.components().sum(axis=1), forecast.mean)
    np.testing.assert_allclose(
        forecast.components()["cold"], 50 * X["cold"][200:].cumsum(), rtol=0.05
    )
    f.save(tmp_path / "total.json")
    pd.testing.assert_frame_equal(
        fk.load(tmp_path / "total.json").forecast(10, X).to_frame(), forecast.to_frame()
    )


def test_a_total_that_has_stuck_has_not_ended():
    use, truth = load(50)
    total = use.cumsum()
    total.iloc[300:] -= total.iloc[299]
    f = fk.Forecaster().fit(total[:-24].clip(upper=total.iloc[-72]))
    assert "stuck" in f.notes_[0]
    assert error(f.forecast(24).mean.diff().dropna(), truth) < 0.03


def test_an_update_that_brings_the_first_reset():
    total = load(120, "D")[0].cumsum()
    total.iloc[105:] -= total.iloc[104]
    f = fk.Forecaster().fit(total[:100]).update(total[100:110])
    np.testing.assert_allclose(f.forecast(10).mean, total[110:], rtol=0.05)


@given(st.lists(st.floats(0, 100), min_size=3, max_size=80), st.sampled_from(["", "week", "month"]))
def test_increments_add_up_to_the_total_again(added, cycle):
    use, counter = dated(np.array(added) + 1, "D"), Counter(cycle)
    turns = counter.turns(use.index)
    total = use.groupby(turns.cumsum()).cumsum().to_numpy()
    np.testing.assert_allclose(counter.accumulated(0, use.to_numpy(), turns), total)


def test_a_few_returns_are_no_demand_and_many_are_left_alone():
    y = demand(150)
    zeros = y.index[y == 0]
    with quietly():
        f = fk.Forecaster().fit(y.mask(y.index.isin(zeros[[5, 50, -1]]), -2))
    pd.testing.assert_frame_equal(
        f.forecast(3).to_frame(), fk.Forecaster().fit(y).forecast(3).to_frame()
    )
    assert "3 negative values for returns" in f.notes_[0]
    assert f.update([-1]).model_.name == "TSB"
    assert fk.Forecaster().fit(y.mask(y.index.isin(zeros[::3]), -4)).model_.name != "TSB"
