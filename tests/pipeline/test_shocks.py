"""The default on damaged histories, against simulations whose truth is known."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit.cleaning.shocks import find_shocks
from tests.examples import dated, demand, noise, quietly, wave

TRUTH = dated((100 + np.arange(84)) * (1 + 0.25 * wave(84, 12)))
CLEAN, FUTURE = (TRUTH * (1 + 0.04 * noise(84)))[:72], TRUTH[72:]


def scaled(y, where, factor):
    y = y.copy()
    y.iloc[where] *= factor
    return y


def fitted(y, X=None, **options):
    with quietly():
        return fk.Forecaster(**options).fit(y, X)


def miss(f, truth=FUTURE):
    return (f.forecast(len(truth)).median / truth - 1).abs().mean()


def width(f):
    return f.forecast(12).interval().diff(axis=1)["upper"].mean()


def days(n, seed=0, start="2021-01-04"):
    week = np.resize([1, 0.9, 0.9, 1, 1.2, 1.5, 0.7], n)
    return dated(200 * week * (1 + 0.06 * noise(n, seed)), "D", start)


@pytest.mark.parametrize(
    ("where", "factor"),
    [(slice(66, 67), 4), (slice(60, 63), 0), (slice(45, 51), 0.3), (slice(30, 42), 0.4)],
    ids=["spike", "stock-out", "dip", "a year's dip"],
)
def test_a_shock_is_replaced_listed_and_told_once(where, factor):
    y = scaled(CLEAN, where, factor)
    before = y.copy()
    with pytest.warns(fk.ForecastKitWarning, match=f"{y.index[where][0]:%Y-%m}") as caught:
        f = fk.Forecaster().fit(y)
    assert len(caught) == len(f.notes_) == 1
    pd.testing.assert_series_equal(y, before)
    assert f.outliers_["value"].to_dict() == y[where].to_dict()
    np.testing.assert_allclose(f.outliers_["expected"], TRUTH[where], rtol=0.12)
    assert miss(f) < 0.04
    assert width(f) < 1.3 * width(fitted(CLEAN))


def test_a_lockdown_of_months_in_daily_data():
    y = scaled(days(700), slice(300, 390), 0.1)
    assert fitted(y).outliers_.index.equals(y.index[300:390])


@pytest.mark.parametrize("options", [{"outliers": "keep"}, {"model": "ets"}])
def test_keep_and_named_models_change_nothing(options):
    y = scaled(scaled(CLEAN, slice(0, 9), 0), -1, 0.3)
    f = fk.Forecaster(**options).fit(y)
    np.testing.assert_array_equal(f.model_.sample.values, y)


@pytest.mark.parametrize("factor", [0.3, 3])
def test_an_odd_last_value_is_named_and_both_readings_are_allowed_for(factor):
    with pytest.warns(fk.ForecastKitWarning, match="2020-12 is .* was expected"):
        f = fk.Forecaster().fit(scaled(CLEAN, -1, factor))
    interval = f.forecast(12).interval()
    assert miss(f) < 0.04
    for future in (FUTURE, FUTURE * factor):
        assert future.between(interval["lower"], interval["upper"]).mean() > 0.8
    assert f.forecast(12).interval(80).diff(axis=1)["upper"].mean() < width(fitted(CLEAN))


def test_an_update_tells_an_accident_from_a_step():
    y = scaled(CLEAN, -1, 0.4)
    accident = fitted(y).update(FUTURE[:2])  # it is no news, so does not warn
    assert accident.outliers_.index.tolist() == [y.index[-1]]
    step = fitted(y).update(0.4 * FUTURE[:2])
    assert step.outliers_.empty
    assert miss(step, 0.4 * FUTURE[2:]) < 0.06
    assert ["Since 2020-12" in note for note in step.notes_] == [True]


@pytest.mark.parametrize("age", [2, 3, 8, 20])
@pytest.mark.parametrize("factor", [0.5, 1.8])
def test_a_step_that_has_lasted_is_followed(age, factor):
    y = scaled(CLEAN, slice(-age, None), factor)
    f = fk.Forecaster().fit(y)
    assert f.outliers_.empty
    assert miss(f, factor * FUTURE) < 0.08
    assert (f.fitted_ / y - 1).abs().max() < 0.2


@pytest.mark.parametrize("n", [24, 36, 60])
def test_a_sharp_season_is_no_shock(n):
    truth = dated(100 + 500.0 * (np.arange(n + 12) % 12 == 7))
    f = fk.Forecaster().fit((truth * (1 + 0.05 * noise(n + 12)))[:n])
    assert miss(f, truth[n:]) < 0.06


@pytest.mark.parametrize(
    "event",
    [
        lambda dates: (dates.month == 12) & (dates.day == 23),
        lambda dates: dates.day == 1,
        lambda dates: dates.isin(pd.to_datetime(["2021-04-03", "2022-04-16", "2023-04-08"])),
    ],
    ids=["a date", "a day of the month", "Easter"],
)
def test_what_recurs_by_the_calendar_is_kept(event):
    y = days(1000)
    assert fitted(y * (1 + 3 * event(y.index))).outliers_.empty


def test_what_a_regressor_explains_is_kept():
    y, deal = days(200), dated(1.0 * np.isin(np.arange(200), [31, 77, 160]), "D", "2021-01-04")
    f = fitted(scaled(y * (1 + 3 * deal), 120, 5), deal)
    assert f.outliers_.index.tolist() == [y.index[120]]


def test_ordinary_series_are_seldom_changed():
    makers = [
        lambda seed: dated(100 + 10 * noise(90, seed)),
        lambda seed: dated(noise(90, seed).cumsum()),
        lambda seed: dated(np.random.default_rng(seed).poisson(4, 90)),
        lambda seed: demand(90, seed=seed),
    ]
    changed = [len(fitted(make(seed)).outliers_) > 0 for make in makers for seed in range(15)]
    assert np.mean(changed) < 0.06


def test_frequent_spikes_stay_in_the_mean_and_the_intervals():
    rng = np.random.default_rng(0)
    y = days(1400) * np.where(np.append(rng.permutation(700), rng.permutation(700)) < 42, 4, 1)
    f = fitted(y[:700])
    frame = f.forecast(700).to_frame()
    assert len(f.outliers_) > 20
    assert frame["mean"].mean() == pytest.approx(y[:700].mean(), rel=0.03)
    assert frame["median"].mean() == pytest.approx(days(700).mean(), rel=0.04)
    assert (y[700:] > frame["upper_95"]).mean() < 0.045
    assert f.simulate(20, 5000).mean(axis=None) == pytest.approx(
        frame["mean"][:20].mean(), rel=0.02
    )


def test_a_backtest_scores_the_values_as_given_and_cleans_without_the_future():
    y = scaled(CLEAN, 59, 0.3)
    with quietly():
        one, other = (
            fk.backtest("auto", z, 12, folds=1) for z in (y, scaled(y, slice(60, None), 0.3))
        )
        spiked = fk.backtest("auto", scaled(y, 65, 5), 12, folds=1).forecasts
    pd.testing.assert_series_equal(one.forecasts["mean"], other.forecasts["mean"])
    assert spiked["actual"].max() == 5 * y.iloc[65]


def test_the_plot_draws_the_given_values_and_marks_the_changes():
    y = scaled(scaled(CLEAN, slice(0, 9), 0), 50, 4)
    f = fitted(y)
    ax = f.forecast(6).plot()
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_array_equal(lines["history"], y)
    np.testing.assert_array_equal(lines["used instead"], f.outliers_["expected"])
    assert "before launch" in ax.get_legend_handles_labels()[1]


@given(
    values=st.lists(st.one_of(st.floats(-50, 1e4), st.sampled_from([0, 9, np.nan])), max_size=60),
    periods=st.sampled_from([(), (4,), (7,)]),
)
def test_any_numbers_give_finite_stand_ins_and_keep_their_gaps(values, periods):
    values = np.array(values, dtype=float)
    mended = find_shocks(values, periods, None).values
    np.testing.assert_array_equal(np.isfinite(mended), np.isfinite(values))
    assert (mended < 0).sum() == 0 or (values < 0).any()


@pytest.mark.parametrize("factor", [0.3, 3, 1000])
def test_the_room_for_an_odd_last_value_is_in_the_mean_but_a_typing_error_does_not_decide(factor):
    forecast = fitted(scaled(CLEAN, -1, factor)).forecast(12)
    quantiles = forecast.quantile((np.arange(2000) + 0.5) / 2000)
    np.testing.assert_allclose(forecast.mean, quantiles.mean(axis=1), rtol=0.01)
    moved = forecast.mean.sum() / forecast.median.sum() - 1
    assert moved == pytest.approx(0.09 * (min(factor, 3) - 1), rel=0.15)


@pytest.mark.parametrize("with_price", [False, True])
def test_an_update_finds_closed_times_that_the_history_was_too_short_to_show(with_price):
    days, rng = pd.date_range("2024-01-01", periods=84), np.random.default_rng(0)
    y = pd.Series(rng.normal(100, 5, 84) * (days.day_of_week != 6), days)
    X = pd.DataFrame({"price": rng.uniform(4, 5, 84)}, days) if with_price else None
    with warnings.catch_warnings(action="ignore"):
        f = fk.Forecaster().fit(y[:12], X)
    assert not any("always 0" in note for note in f.notes_)
    with pytest.warns(fk.ForecastKitWarning, match="turned out to have closed times"):
        f.update(y[12:70], X)
    forecast = f.forecast(14, X).to_frame()
    assert (forecast[forecast.index.day_of_week == 6] == 0).all(axis=None)
    np.testing.assert_allclose(forecast["mean"][forecast.index.day_of_week < 6], 100, rtol=0.05)
