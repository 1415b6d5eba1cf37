"""The GAM, mostly as the default uses it, on simulations whose truth is known."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import forecastkit as fk
from forecastkit.models.families.gam.link import Link
from forecastkit.models.families.gam.steps import jumps_in
from forecastkit.models.framework import Sample
from forecastkit.models.framework.network import Networks, trained
from tests.examples import arma, dated, noise, quietly

pytestmark = pytest.mark.filterwarnings("ignore::forecastkit.ForecastKitWarning")


def hours(days, freq="h", start="2023-01-02"):
    start = pd.Timestamp(start)
    return pd.date_range(start, start + pd.Timedelta(days=days), freq=freq, inclusive="left")


def load(times, days_off=(5, 6)):
    clock = times.hour + times.minute / 60
    shape = 100 + 50 * np.sin(2 * np.pi * (clock - 9) / 24)
    return pd.Series(shape * np.where(times.day_of_week.isin(days_off), 0.6, 1), times)


def weather(times, seed=1):
    wander = 0.5 * arma(len(times), [0.985], seed=seed)
    return pd.DataFrame({"temp": 20 + 4 * np.sin(2 * np.pi * times.hour / 24) + wander}, times)


def ahead(y, h, X=None, **options):
    return fk.Forecaster(**options).fit(y[:-h], X).forecast(h, X)


def relative_error(forecast, truth):
    return (forecast.mean - truth).abs().mean() / truth[forecast.mean.index].mean()


@pytest.mark.parametrize("days_off", [(5, 6), (4, 5), (0,)])
@pytest.mark.parametrize("days", [9, 13, 60])
def test_days_off_are_learned_from_little(days, days_off):
    truth = load(hours(days + 7), days_off)
    f = fk.Forecaster().fit((truth * np.exp(0.05 * noise(len(truth))))[:-168])
    assert relative_error(f.forecast(168), truth) < 0.05
    assert not any("Too short" in note for note in f.notes_)


def test_periods_that_are_given_keep_other_seasons_out():
    truth = load(hours(35))
    y = truth * np.exp(0.05 * noise(len(truth)))
    assert fk.Forecaster("gam", period=24).fit(y).model_.additive.rhythm.week == 0
    assert (
        relative_error(
            ahead(y.reset_index(drop=True), 168, period=[24, 168]), truth.reset_index(drop=True)
        )
        < 0.04
    )


@pytest.mark.parametrize("start", ["2022-01-01", "2022-07-10"])
@pytest.mark.parametrize("is_abrupt", [False, True])
def test_a_year_and_a_half_of_days_gives_next_august_its_dip(start, is_abrupt):
    days = pd.date_range(start, periods=547 + 300)
    dip = days.month == 8 if is_abrupt else np.exp(-(((days.day_of_year - 228) / 16) ** 2))
    truth = pd.Series(1000 * (1 - 0.4 * dip) * np.where(days.day_of_week < 5, 1, 0.7), days)
    forecast = ahead(truth * np.exp(0.03 * noise(len(days))), 300).mean
    ratio = forecast / truth[547:]
    assert ratio[(ratio.index.month == 8) & (abs(ratio.index.day - 15) < 9)].mean() < 1.12
    assert ratio[ratio.index.month.isin([9, 10])][10:].mean() == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("years", [1.7, 2.7])
def test_a_lockdown_is_not_repeated(years):
    days = pd.date_range(end="2021-06-30", periods=int(365 * years))
    since = (days - pd.Timestamp("2020-03-20")).days.to_numpy()
    dip = 0.8 * (since >= 0) * np.clip(2 - since / 50, 0, 1)
    truth = pd.Series(1000 * (1 - dip) * np.where(days.day_of_week < 5, 1, 0.7), days)
    assert relative_error(ahead(truth * np.exp(0.04 * noise(len(days))), 120), truth) < 0.06


def test_a_steady_trend_goes_on():
    days = pd.date_range("2021-01-01", periods=900)
    truth = pd.Series(200 + 0.3 * np.arange(900) + 20 * (days.day_of_week < 5), days)
    assert relative_error(ahead(truth + 8 * noise(900), 180), truth) < 0.02


@pytest.mark.parametrize(
    ("freq", "spacing", "width"), [("15min", 20, 1), ("h", 17, 2), ("D", 10, 1)]
)
def test_a_peak_at_an_exact_spacing_is_a_season(freq, spacing, width):
    job = np.arange(1100) % spacing < width
    f = fk.Forecaster().fit(dated(20 + 50 * job + 2 * noise(1100), freq)[:-100])
    assert f.outliers_.empty
    assert f.forecast(100).mean.to_numpy() == pytest.approx(20 + 50 * job[-100:], abs=5)


def test_a_sharp_peak_in_a_long_day_is_kept():
    times = hours(12, "5min")
    backup = (times.hour == 3) & (times.minute == 5)
    forecast = ahead(pd.Series(20 + 40 * backup + noise(len(times)), times), 288).mean
    assert forecast.to_numpy() == pytest.approx(20 + 40 * backup[-288:], abs=3)


@pytest.fixture(scope="module")
def calls():
    rate = (load(hours(91)) / 100) ** 4 * 20
    return rate[-168:], ahead(pd.Series(np.random.default_rng(0).poisson(rate), rate.index), 168)


def test_intervals_follow_the_hour(calls):
    rate, forecast = calls
    lower, upper = forecast.interval(95).to_numpy().T
    held = stats.poisson.cdf(np.floor(upper), rate) - stats.poisson.cdf(np.ceil(lower) - 1, rate)
    assert 0.92 < held[rate > 50].mean() < 0.99
    assert held[rate < 2].mean() > 0.92
    assert upper[rate < 2].mean() < 6


def test_daily_totals_of_counts_are_as_wide_as_they_should_be(calls):
    rate, forecast = calls
    totals = forecast.total(every=24)
    widths = (totals["upper_95"] - totals["lower_95"]) / (3.92 * np.sqrt(rate.resample("D").sum()))
    assert 0.85 < widths.mean() < 1.35


def test_totals_of_a_wandering_series_hold_its_errors_together():
    y = dated(500 + 5 * arma(4000, [0.9]), "h")
    total = fk.Forecaster().fit(y).forecast(24).total().iloc[0]
    true = 5 * np.linalg.norm(np.cumsum(0.9 ** np.arange(24)))
    assert (total["upper_80"] - total["lower_80"]) / 2.563 == pytest.approx(true, rel=0.25)


def test_intervals_are_wide_in_a_rough_season_and_narrow_in_a_calm_one():
    times = hours(560)
    sd = 6 + 4 * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365)
    y = load(times) + 100 + sd * noise(len(times))
    for end in (375 * 24, len(y)):
        bounds = fk.Forecaster().fit(y[:end]).forecast(48).interval(80)
        assert (bounds["upper"] - bounds["lower"]).mean() / 2.563 == pytest.approx(
            sd[end - 1], rel=0.3
        )


def test_spikes_are_expected_at_their_hours():
    times, rng = hours(150), np.random.default_rng(0)
    spikes = 200 * times.hour.isin([7, 8]) * (rng.random(150) < 0.12).repeat(24)
    above = ahead(load(times) + spikes + 4 * noise(len(times)), 48).interval(95)["upper"] - load(
        times
    )
    assert above.dropna().at_time("07:00").mean() > 120
    assert above.dropna().between_time("12:00", "23:00").max() < 30


@pytest.mark.parametrize("age", [10, 100, 700])
def test_a_step_is_followed_and_leaves_no_width_behind(age):
    truth = load(hours(100))
    truth.iloc[-48 - age :] *= 2
    forecast = ahead(truth * np.exp(0.04 * noise(len(truth))), 48)
    assert relative_error(forecast, truth) < 0.06
    assert (forecast.interval(80).diff(axis=1)["upper"] / truth).mean() < 2 * 2.563 * 0.04


@pytest.mark.parametrize("size", [-40, 80])
def test_intervals_allow_for_a_step_of_some_hours_to_pass(size):
    truth = load(hours(60), days_off=())
    y = truth + 3 * noise(len(truth))
    y.iloc[-48 - 15 : -48] += size
    forecast = ahead(y, 48, model="gam")
    assert (forecast.median - truth).mean() == pytest.approx(size, rel=0.2)
    assert (forecast.interval(95)["upper"] / truth > 0.9)[-24:].all()
    assert (forecast.interval(95)["lower"] / truth < 1.1)[-24:].all()


def test_diagnostics_take_no_offence_at_what_the_spread_has_learned():
    truth = load(hours(60), days_off=()) ** 3
    f = fk.Forecaster("gam").fit(truth * np.exp(0.1 * noise(len(truth))))
    by_hour = f.diagnostics_.residuals.groupby(truth.index.hour).std()
    assert by_hour.max() < 4 * by_hour.min()  # the raw errors differ 27-fold
    assert "try" not in f.diagnostics_.verdict
    assert "bootstrap" not in f.diagnostics_.verdict


def test_a_short_dip_like_many_before_is_no_step():
    truth, rain = load(hours(80)), np.zeros(80 * 24, dtype=bool)
    for start in (200, 530, 811, 1106, 1450, 80 * 24 - 51):
        rain[start : start + (3 if start > 1800 else 5)] = True
    y = truth * np.where(rain, 0.3, 1) * np.exp(0.04 * noise(len(truth)))
    assert (ahead(y, 48).median / truth).dropna()[6:].mean() == pytest.approx(1, abs=0.08)


def test_hours_that_have_gone_dark_get_zero():
    times = hours(120)
    daylight = np.cos(np.pi * (times.hour.to_numpy() - 12) / 12) + np.linspace(
        0.5, -0.3, len(times)
    )
    y = pd.Series(50 * daylight.clip(0) * np.exp(0.1 * arma(len(times), [0.9])), times)
    frame = ahead(y, 48).to_frame()
    assert (frame[frame.index.hour.isin([5, 19])] == 0).all(axis=None)
    assert frame["mean"].at_time("12:00").min() > 20


def test_a_turbine_does_not_pass_its_rated_power():
    times = hours(120)
    X = pd.DataFrame({"wind": 8 * np.exp(0.12 * arma(len(times), [0.95]))}, times)
    X.iloc[-24:, 0] = np.linspace(2, 28, 24)
    truth = (2000 * (X["wind"] / 12) ** 3).clip(upper=2000)
    y = (2000 * (X["wind"] * np.exp(0.04 * noise(len(times), 5)) / 12) ** 3).clip(upper=2000)
    forecast = ahead(y, 24, X)
    assert forecast.interval(99)["upper"].max() <= 2000
    assert (forecast.mean - truth).abs().max() < 200


@pytest.fixture(scope="module")
def building():
    X = weather(hours(98)).assign(junk=arma(98 * 24, [0.9], seed=7), people=5 + noise(98 * 24, 8))
    cooling = 6 * (X["temp"].ewm(halflife=3).mean() - 20).clip(lower=0)
    y = 200 + load(X.index) + cooling + 4 * X["people"] + 2 * noise(len(X))
    return fk.Forecaster().fit(y[:-72].rename("use"), X), X


def test_effects_say_what_they_are(building):
    effects = building[0].effects_
    assert effects["shape"].to_dict() == {
        "temp": "curved, late",
        "junk": "straight",
        "people": "straight",
    }
    assert effects.loc["junk", "used"] == 0
    assert effects.loc["junk", "lower"] < 0 < effects.loc["junk", "upper"]
    assert effects.loc["people", "lower"] < 4 < effects.loc["people", "upper"] < 4.3
    assert building[0].model_.params["people"] == pytest.approx(4, abs=0.2)
    assert "the effect of temp is curved, late" in str(building[0].summary())


def test_a_what_if_follows_the_curve_and_shows_in_its_component(building):
    f, X = building
    mild, cold, hot = (f.forecast(72, X.assign(temp=temp)) for temp in (18, 14, 25))
    assert (cold.mean - mild.mean)[24:].mean() == pytest.approx(0, abs=3)
    assert (hot.mean - mild.mean)[24:].mean() == pytest.approx(30, abs=4)
    assert (hot.mean - mild.mean).iloc[0] < 12
    parts = hot.components()
    assert list(parts) == ["baseline", "temp", "junk", "people"]
    pd.testing.assert_series_equal(parts.sum(axis=1), hot.mean, check_names=False)
    assert (parts["baseline"] - mild.components()["baseline"]).abs().max() < 1.5


def test_the_plot_shows_the_curve_and_the_lags(building):
    curve, lags = building[0].plot_effects("temp")
    x, effect = curve.lines[1].get_data()
    assert np.interp(25, x, effect) - np.interp(15, x, effect) == pytest.approx(30, abs=4)
    profile = lags.lines[1].get_ydata()
    assert profile[0] < 0.4 * profile.sum() < profile[:6].sum()
    assert len(building[0].plot_effects()) == 6
    with pytest.raises(fk.DataError, match="temp"):
        building[0].plot_effects("tmp")
    with pytest.raises(fk.DataError, match="Fit with X"):
        fk.Forecaster().fit(fk.datasets.nile()).plot_effects()


def test_an_effect_differs_by_hour_and_type_of_day():
    X = weather(hours(98))
    running = (X.index.day_of_week < 5) & (X.index.hour >= 8) & (X.index.hour < 18)
    f = fk.Forecaster().fit(
        (80 + running * (90 + 8 * (X["temp"] - 20)) + 3 * noise(len(X)))[:-168], X
    )
    rise = f.forecast(168, X + 1).mean - f.forecast(168, X).mean
    assert rise[running[-168:]].mean() == pytest.approx(8, abs=1)
    assert rise[~running[-168:]].abs().mean() < 1
    assert "by hour" in f.effects_.loc["temp", "shape"]


def test_a_holiday_takes_the_shape_of_a_day_off():
    times = hours(120)
    X = pd.DataFrame({"feast": times.day_of_year.isin([10, 47, 82, 117])}, times)
    truth = load(times).where(~X["feast"], load(times, range(7)))
    f = fk.Forecaster().fit((truth * np.exp(0.03 * noise(len(times))))[:-168], X)
    assert ((f.forecast(168, X).mean - truth) / truth).abs().max() < 0.06
    assert f.effects_.loc["feast", "effect"] == pytest.approx(-40, abs=6)


def test_closed_times_stay_closed_and_components_add_up():
    X = weather(hours(70))
    is_open = (X.index.hour >= 8) & (X.index.hour < 20) & (X.index.day_of_week < 6)
    truth = is_open * (load(X.index) + 3 * (X["temp"] - 20).abs())
    f = fk.Forecaster().fit((truth * np.exp(0.03 * noise(len(X))))[:-168], X)
    forecast = f.forecast(168, X)
    assert "GAM" in f.model_.name
    assert relative_error(forecast, truth) < 0.03
    assert (forecast.components()[~is_open[-168:]] == 0).all(axis=None)


@pytest.mark.parametrize("days", [15, 60])
def test_it_is_saved_without_training_again_and_updates(days, tmp_path, monkeypatch):
    X = weather(hours(days + 3))
    y = load(X.index) + (X["temp"] - 20) ** 2 / 3 + 0.5 * noise(len(X)).cumsum() + 100
    f = fk.Forecaster().fit(y[:-72], X)
    f.save(tmp_path / "fit.json")
    monkeypatch.setattr(Networks, "gradient", None)
    again = fk.load(tmp_path / "fit.json")
    for one in (f, again):
        one.update(y[-72:-24] + 30, X)
    pd.testing.assert_frame_equal(*(one.forecast(24, X).to_frame() for one in (f, again)))
    assert (again.forecast(24, X).mean - y).mean() > 10


def test_dates_without_a_row_count_where_they_are_zeros():
    rate = load(hours(70)) / 60
    y = pd.Series(np.random.default_rng(0).poisson(rate), rate.index)[:-168]
    f = fk.Forecaster(missing="zero").fit(y[y > 0])
    assert "GAM" in f.model_.name
    assert f.forecast(168).mean.sum() == pytest.approx(
        fk.Forecaster().fit(y).forecast(168).mean.sum(), rel=0.02
    )


def test_a_short_saturday_leaves_the_days_their_shape():
    times = hours(63)
    is_open = (times.hour >= 8) & (times.hour < np.where(times.day_of_week == 5, 13, 20))
    truth = is_open * load(times)
    f = fk.Forecaster().fit((truth * np.exp(0.05 * noise(len(times))))[:-168])
    assert f.model_.members[0].additive.rhythm.day == 12
    assert relative_error(f.forecast(168), truth) < 0.02
    assert not f.forecast(168).to_frame()[~is_open[-168:]].any(axis=None)


def test_a_switch_that_shuts_an_hourly_series_still_does():
    times = hours(60)
    X = pd.DataFrame({"open": ~times.day_of_year.isin([9, 20, 33, 41, 61])}, times)
    mean = ahead(load(times) * X["open"] * np.exp(0.05 * noise(len(times))), 48, X).mean
    assert mean[24:].mean() < 0.03 * mean[:24].mean()


def test_a_daily_balance_may_fall_through_zero():
    steps = np.arange(700)
    truth = dated(650.0 - steps + 10 * (steps % 7 > 4), "D")
    assert ahead(truth + 3 * noise(700), 100).mean.iloc[-1] < 0


def test_the_callers_threads_are_given_back_and_change_nothing():
    y = load(hours(20)) + noise(480)
    alone = fk.Forecaster("gam").fit(y).forecast(24).to_frame()
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = threadpool_info()
        fits = list(pool.map(lambda _: fk.Forecaster("gam").fit(y), range(6)))
        assert threadpool_info() == before
    pd.testing.assert_frame_equal(fits[-1].forecast(24).to_frame(), alone)


def test_other_models_take_over_where_they_err_less():
    steps = np.arange(24 * 20)
    truth = dated(100 + 20 * np.sin(2 * np.pi * steps / 24) + (steps / 40) ** 2, "h")
    y = truth + 0.05 * noise(len(steps))
    f = fk.Forecaster().fit(y[:-24])
    assert f.model_.weights.sum() == pytest.approx(1)
    assert relative_error(f.forecast(24), truth) < relative_error(ahead(y, 24, model="gam"), truth)


@given(st.integers(0, 50), st.sampled_from(["h", "D", "30min"]), st.floats(0, 0.6))
def test_any_long_series_gets_ordered_and_finite_quantiles(seed, freq, zeros):
    rng = np.random.default_rng(seed)
    values = np.round(
        rng.lognormal(1, rng.uniform(0, 2), 420) * (rng.random(420) > zeros), seed % 3
    )
    values[rng.integers(1, 419, seed)] = np.nan
    with quietly():
        table = (
            fk.Forecaster("gam").fit(dated(values, freq)).forecast(500).quantile([0.01, 0.5, 0.99])
        )
    assert (np.diff(table, axis=1) >= 0).all()
    assert 0 <= table.min(axis=None) <= table.max(axis=None) < 5 * np.nanmax(values)


@given(
    st.lists(st.integers(-(10**6), 10**6).map(lambda n: n / 100), min_size=2, max_size=20),
    st.booleans(),
)
def test_a_link_and_its_inverse_undo_each_other(values, is_positive):
    values = np.abs(values) if is_positive else np.array(values)
    for link in Link.candidates(Sample.of(values)):
        assert link.inverse(link.forward(values)) == pytest.approx(values, abs=1e-5)


def test_jumps_are_found_where_they_are_and_not_in_a_wandering_level():
    steps, known = np.arange(2000), np.ones(2000, dtype=bool)
    values = 0.1 * noise(2000) + 2 * (steps >= 700) - 3 * (steps >= 1995)
    found = sorted(jumps_in(values, known, 24))
    assert [jump.at for jump in found] == [700, 1995]
    assert [jump.size for jump in found] == pytest.approx([2, -3], abs=0.25)
    assert not any(jumps_in(noise(2000, seed).cumsum(), known, 24) for seed in range(20))


def test_the_networks_gradient_is_that_of_finite_differences():
    rng, levels = np.random.default_rng(0), np.array([0.1, 0.5, 0.9])
    shapes = [(2, 4, 5), (2, 1, 5), (2, 5, 3), (2, 1, 3), (2, 4, 1)]
    networks = Networks(*(rng.normal(size=shape) for shape in shapes))
    inputs, target, weights = (
        rng.normal(size=(2, 9, 4)),
        rng.normal(size=(2, 9)),
        rng.random((2, 9)),
    )

    def loss():
        errors = target[..., None] - networks(inputs)
        return np.sum(weights[..., None] * np.maximum(levels * errors, (levels - 1) * errors))

    for part, slopes in zip(
        networks, networks.gradient(inputs, target, weights, levels), strict=True
    ):
        for at in np.ndindex(part.shape):
            before = loss()
            part[at] += 1e-7
            assert slopes[at] == pytest.approx((loss() - before) / 1e-7, abs=1e-4)


def test_a_network_learns_a_spread_that_depends_on_its_input():
    x, levels = np.linspace(-2, 2, 4000)[:, None], np.array([0.1, 0.9])
    target = np.exp(x[:, 0] / 2) * noise(4000)
    options = {"levels": levels, "start": np.zeros(2), "noise": 0.0, "batches": 400}
    networks = trained(x, target[None], np.ones(4000), [np.arange(4000)], **options)
    true = np.outer(np.exp([-0.75, 0.75]), stats.norm.ppf(levels))
    assert networks(np.array([[-1.5], [1.5]]))[0] == pytest.approx(true, rel=0.15)


def test_a_holiday_of_an_hourly_series_has_its_own_effect_and_a_narrow_interval():
    hours = pd.date_range("2023-03-01", "2023-10-31 23:00", freq="h")
    usual = 100 + 30 * np.sin(hours.hour * np.pi / 12) - 20 * (hours.day_of_week > 4)
    is_fourth = hours.normalize() == "2023-07-04"
    y = pd.Series(usual - 12 * is_fourth + np.random.default_rng(0).normal(0, 4, len(hours)), hours)
    with quietly():
        effects = fk.Forecaster(holidays="US", outliers="keep").fit(y).effects_
    for name, truth in (("Independence Day", -12), ("Labor Day", 0)):
        low, high = effects.loc[name, ["lower", "upper"]]
        assert truth - 8 < low < truth < high < truth + 8
