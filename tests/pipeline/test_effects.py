"""Regressors and holidays in the default, against simulations with known effects."""

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import forecastkit as fk
from forecastkit.effects import estimate_effects
from tests.examples import AIR, arma, dated, noise, quietly, wave

N = 400
X = pd.DataFrame(
    {
        "price": dated(2 * np.exp(0.15 * noise(N + 14, 1)), "D"),
        "deal": dated(noise(N + 14, 2) > 1, "D"),
    }
)
BASE = dated(100 * (1 + 0.2 * wave(N + 14, 7)), "D")
TRUTH = BASE * (X["price"] / 2) ** -2 * 1.4 ** X["deal"]
Y = (TRUTH * np.exp(0.05 * noise(N + 14)))[:N].rename("sales")


@pytest.fixture(scope="module")
def f():
    return fk.Forecaster().fit(Y, X)


def test_a_price_is_an_elasticity_and_a_deal_a_percentage(f):
    effects = f.effects_
    assert effects[["unit", "per"]].to_numpy().tolist() == [["%", "+1%"], ["%", "occurrence"]]
    np.testing.assert_allclose(effects["effect"], [100 * (1.01**-2 - 1), 40], rtol=0.05)
    np.testing.assert_allclose(f.forecast(14, X).mean, TRUTH[N:], rtol=0.03)
    assert f.model_.members[0].name == "GAM"
    assert set(effects["shape"]) == {"straight"}
    assert f"deal lifts sales by {effects['effect']['deal']:.0f}% (" in f.summary()


def test_what_if_we_cut_the_price(f):
    cut = f.forecast(14, X.assign(price=0.9 * X["price"])).mean / f.forecast(14, X).mean
    np.testing.assert_allclose(cut, 0.9**-2, rtol=0.01)


def test_an_effect_in_units_is_told_in_units():
    y = dated(20 + np.arange(N) + 15 * X["deal"][:N].to_numpy() + 2 * noise(N), "D")
    row = fk.Forecaster().fit(y, X[["deal"]]).effects_.loc["deal"]
    assert (row["unit"], row["effect"]) == ("units", pytest.approx(15, abs=0.7))


@pytest.mark.parametrize("model", ["auto", "arima", "regression"])
def test_components_sum_to_the_mean(model):
    forecast = (
        fk.Forecaster(model, transform="log" if model != "auto" else "auto")
        .fit(Y, X)
        .forecast(14, X)
    )
    parts = forecast.components()
    assert list(parts) == ["baseline", "price", "deal"]
    np.testing.assert_allclose(parts.sum(axis=1), forecast.mean)
    np.testing.assert_allclose(parts["baseline"], BASE[N:], rtol=0.06)
    assert ((parts["deal"] > 0) == X["deal"][N:]).all()
    assert len(forecast.plot_components()[1].containers) == 2


def test_without_regressors_all_is_baseline():
    f = fk.Forecaster().fit(AIR)
    assert f.effects_.empty
    assert f.forecast(3).components()["baseline"].equals(f.forecast(3).mean)


def test_a_column_of_noise_changes_nothing_and_the_summary_says_so():
    junk = pd.DataFrame({"junk": dated(noise(150, 3), start="1949")})
    f = fk.Forecaster().fit(AIR, junk)
    pd.testing.assert_frame_equal(
        f.forecast(6, junk).to_frame(), fk.Forecaster().fit(AIR).forecast(6).to_frame()
    )
    assert "not used" in f.summary()


def test_an_effect_that_has_stopped_is_used_less():
    lift = np.where(np.arange(N) < 150, 1.5, 1.0) ** X["deal"][:N]
    row = (
        fk.Forecaster(outliers="keep")
        .fit(BASE[:N] * lift * np.exp(0.15 * noise(N)), X[["deal"]])
        .effects_
    )
    assert row["used"]["deal"] < 0.4 * row["effect"]["deal"]


def test_an_effect_stops_growing_far_outside_the_range_seen(f):
    with pytest.warns(fk.ForecastKitWarning, match="'price' is 0.* at .* outside"):
        far, further = (f.forecast(2, X.assign(price=price)).mean for price in (0.02, 0.0))
    pd.testing.assert_series_equal(far, further)
    assert far.max() < 4 * Y.max()


@pytest.mark.parametrize("kind", ["additive", "proportional", "counts", "intermittent"])
def test_the_intervals_hold_the_true_effects(kind):
    held = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        table = np.column_stack([rng.random(250) < 0.2, arma(250, [0.5], seed=seed + 999)])
        mean, errors = np.exp(0.3 * wave(250, 7) + table @ [0.4, -0.2]), arma(250, [0.5], seed=seed)
        values = {
            "additive": table @ [0.4, -0.2] + errors,
            "proportional": mean * np.exp(0.1 * errors),
            "counts": 1.0 * rng.poisson(2 * mean),
            "intermittent": 1.0 * rng.poisson(0.4 * mean),
        }[kind]
        found = estimate_effects(values, table, (7,), (1, 2))
        held.append(np.abs(found.estimates - [0.4, -0.2]) <= found.margins)
    assert 0.9 <= np.mean(held) <= 0.985


@pytest.mark.parametrize("kind", [str, "category", object])
@pytest.mark.parametrize("model", ["auto", "regression"])
def test_text_and_categories_just_work(kind, model):
    channel = dated(np.random.default_rng(0).choice(["none", "none", "tv", "radio"], N + 3), "D")
    y = (50 + channel.map({"none": 0, "tv": 30, "radio": 10}) + noise(N + 3))[:N]
    given = channel.astype(kind).to_frame("advert")
    f = fk.Forecaster(model).fit(y, given)
    assert sorted(f.effects_.index) == ["advert: radio", "advert: tv"]
    future = pd.DataFrame({"advert": ["tv", "radio", "blimp"]}, channel.index[N:])
    with pytest.warns(fk.ForecastKitWarning, match="never 'blimp'"):
        forecast = f.forecast(3, future)
    np.testing.assert_allclose(forecast.mean, [80, 60, 50], atol=1)
    assert list(forecast.components()) == ["baseline", "advert"]
    assert fk.backtest(f, y, 7, X=given, folds=1).scores["mae"].iloc[0] < 2


def test_a_stray_word_among_numbers_is_no_category():
    price = X["price"].astype(object).mask(np.arange(len(X)) == 9, "n/a")
    with pytest.raises(fk.DataError, match="must hold numbers, but has 'n/a'"):
        fk.Forecaster().fit(Y, price)


def test_intermittent_demand_takes_regressors():
    deal = dated(noise(1001, 5) > 0.8, "D")
    y = dated(np.random.default_rng(0).poisson(0.3 * 3.0**deal), "D")[:1000]
    f = fk.Forecaster().fit(y, deal)
    assert f.model_.name == "TSB, with effects"
    means = [f.forecast(1, deal * 0 + on).mean.iloc[0] for on in (0, 1)]
    assert means == pytest.approx([0.3, 0.9], rel=0.25)


@pytest.mark.parametrize("reestimate", [False, True])
def test_effects_survive_an_update_and_a_file(reestimate, tmp_path):
    f = fk.Forecaster(holidays=["US", {"fair": ["2015-03-03"]}]).fit(Y[:300], X)
    before = f.effects_["effect"]["deal"]
    f.update(Y[300:], X, reestimate=reestimate).save(tmp_path / "f.json")
    twin = fk.load(tmp_path / "f.json")
    assert (f.effects_["effect"]["deal"] != before) == reestimate
    pd.testing.assert_frame_equal(twin.effects_, f.effects_)
    pd.testing.assert_frame_equal(twin.forecast(14, X).components(), f.forecast(14, X).components())


def flat(start, end, freq="D", **options):
    dates = pd.date_range(start, end, freq=freq, **options)
    return pd.Series(100 + noise(len(dates)), dates)


def test_a_holiday_changes_the_shape_of_the_day():
    y = flat("2023-01-03", "2023-11-23 23:00", "h")
    off = np.array([day in holidays.US(years=2023) for day in y.index.date[::24]]).repeat(24)
    y += 80 * (y.index.hour == np.where(off, 12, 8))
    with quietly():
        mean = fk.Forecaster(holidays="US").fit(y[:-24]).forecast(24).mean
    np.testing.assert_allclose(mean, y[-24:], atol=8)


def test_a_holiday_its_day_in_lieu_and_its_eve_are_told_apart():
    y = flat("2017", "2022-12-31")
    date = y.index.strftime("%m-%d")
    y *= np.select([date == "12-25", date == "12-23"], [0.2, 1.6], 1)
    f = fk.Forecaster(holidays="US").fit(y[:"2022-12-20"])
    np.testing.assert_allclose(f.forecast(11).mean, y["2022-12-21":], atol=4)  # the 26th is in lieu
    assert f.effects_["used"]["2 days before Christmas Day"] == pytest.approx(60, abs=3)


@pytest.mark.parametrize("anchor", ["MON", "WED", "SAT", "SUN"])
@pytest.mark.parametrize("label", ["left", "right"])
def test_a_holiday_falls_in_its_week_however_weeks_are_dated(anchor, label):
    y = flat("2016", "2024-05-20")
    y += 300 * y.index.isin(
        [pd.Timestamp(easter(k)) - pd.Timedelta(days=2) for k in range(2016, 2025)]
    )
    weeks = y.resample(f"W-{anchor}", label=label, closed=label).sum()[1:-1]
    f = fk.Forecaster(holidays="GB", period=1).fit(weeks[:-14])
    np.testing.assert_allclose(f.forecast(14).mean, weeks[-14:], atol=30)


def test_an_assumption_about_weeks_is_stated_and_can_be_overruled():
    y = flat("2020", "2023", "W")
    assert "cannot confirm" in fk.Forecaster(holidays="US").fit(y).notes_[0]
    assert not fk.Forecaster(holidays="US", weeks_dated="start").fit(y).notes_


def test_a_holiday_and_its_day_in_lieu_count_once_in_a_week():
    y = flat("2016-01-04", "2026-07-05")
    weeks = (y + 300 * (y.index.strftime("%m-%d") == "07-04")).resample("W").sum()
    f = fk.Forecaster(holidays="US", period=1).fit(weeks[:-1])
    assert f.forecast(1).mean.iloc[0] == pytest.approx(1000, abs=15)


def test_a_renamed_holiday_stays_the_same_holiday():
    y = flat("2017", "2023-06-12")
    y -= 50 * ((y.index.month == 6) & (y.index.day_of_week == 0) & y.index.day.isin(range(8, 15)))
    mean = fk.Forecaster(holidays="AU-VIC").fit(y[:"2022-09-01"]).forecast(284).mean
    assert mean["2023-06-12"] == pytest.approx(50, abs=3)  # the Queen's Birthday, now the King's


def test_every_subdivision_is_accepted_and_weekends_follow_the_year():
    from forecastkit.calendars.holidays import is_weekend, of_region

    for country, parts in holidays.list_supported_countries().items():
        for part in (one for one in parts if one != one.upper() or " " in one or "-" in one):
            assert of_region(f"{country}-{part}".lower()).subdiv == part
    assert [is_weekend("SA", year, 3) for year in (2010, 2020)] == [True, False]


def test_forecasting_past_the_last_known_year_warns():
    year = holidays.country_holidays("LK").end_year
    f = fk.Forecaster(holidays="LK").fit(flat(str(year), f"{year}-12-30"))
    f.forecast(1)
    with pytest.warns(fk.ForecastKitWarning, match=f"only up to {year}"):
        f.forecast(2)


def test_own_dates_beside_a_countrys():
    fair = pd.to_datetime(["2021-03-09", "2021-10-14", "2022-05-18", "2022-09-06"])
    y = flat("2021", "2022-09-06")
    y += 70 * y.index.isin(fair)
    forecast = fk.Forecaster(holidays=["DE", {"trade fair": fair}]).fit(y[:-3]).forecast(3)
    np.testing.assert_allclose(forecast.components()["trade fair"], [0, 0, 70], atol=3)


@pytest.mark.parametrize("given", [3, [], {"fair": ["soon"]}, {"fair": [20240101]}])
def test_bad_holidays_are_refused(given):
    with pytest.raises(fk.DataError, match="holidays"):
        fk.Forecaster(holidays=given).fit(Y)


@pytest.mark.parametrize(
    "is_peak",
    [
        lambda dates: dates.day == 1,
        lambda dates: dates.is_month_end,
        lambda dates: dates.isin(pd.date_range("2020", "2025", freq="BME")),
        lambda dates: dates.strftime("%m-%d") == "03-08",
    ],
    ids=["the first", "the last", "the last weekday", "a date after the leap day"],
)
def test_special_days_are_found_unaided(is_peak):
    y = flat("2021", "2024-04-30")
    y += 60 * is_peak(y.index)
    np.testing.assert_allclose(
        fk.Forecaster().fit(y[:"2023"]).forecast(121).mean, y["2024":], atol=5
    )


def test_noise_has_no_special_days():
    found = [
        len(fk.Forecaster().fit(dated(50 + noise(500, seed), "D")).effects_) for seed in range(15)
    ]
    assert sum(found) <= 1


@pytest.mark.parametrize(("freq", "n"), [("MS", 96), ("W", 130), ("D", 350), ("D", 800)])
def test_heating_and_cooling_make_a_curve(freq, n):
    weather = dated(16 + 6 * noise(n + 4, 3), freq).to_frame("temp")
    y = 500 + 12 * (weather["temp"] - 16).abs() + 8 * noise(n + 4)
    f = fk.Forecaster().fit(y[:n], weather)
    cold, cool, warm, hot = (f.forecast(4, weather.assign(temp=t)) for t in (8, 12, 20, 24))
    assert f.effects_.loc["temp", "shape"] == "curved"
    for far, near in [(cold, cool), (hot, warm)]:
        assert (far.mean - near.mean).mean() == pytest.approx(48, abs=8)
    assert hot.components()["temp"].mean() == pytest.approx(96, abs=15)


def test_spend_that_saturates():
    plan = dated(np.random.default_rng(1).uniform(0, 100, 160), "W").to_frame("spend")
    f = fk.Forecaster().fit((300 - 120 * np.exp(-plan["spend"] / 15) + 5 * noise(160))[:156], plan)
    low, some, much = (f.forecast(4, plan.assign(spend=x)).mean.mean() for x in (5, 50, 100))
    assert some - low == pytest.approx(82, abs=12)
    assert much - some == pytest.approx(4, abs=8)


@pytest.mark.parametrize(("freq", "n"), [("MS", 120), ("W", 130), ("D", 600)])
def test_an_advert_sells_two_steps_on_even_from_the_past(freq, n):
    plan = dated(noise(n + 5, 4) > 1.1, freq).to_frame("advert")
    plan.iloc[n - 2 :, 0] = [False, True, False, True, False, False, False]
    truth = 200 * 1.5 ** plan["advert"].shift(2, fill_value=False)
    f = fk.Forecaster().fit((truth * np.exp(0.04 * noise(n + 5)))[:n], plan)
    forecast = f.forecast(5, plan)
    np.testing.assert_allclose(forecast.mean, truth[n:], rtol=0.05)
    np.testing.assert_allclose(forecast.components()["advert"], truth[n:] - 200, atol=10)
    assert f.effects_.loc["advert", "shape"] == "late"
    assert f.effects_.loc["advert", "effect"] == pytest.approx(50, abs=5)
    assert f.plot_effects()[1].lines[1].get_ydata().argmax() == 2


@pytest.mark.parametrize("counts", [False, True])
def test_the_dip_after_a_promotion(counts):
    plan = dated(np.arange(200) % 11 == 3, "W").to_frame("promo") | (noise(200, 1) > 1.8)[:, None]
    truth = (
        (4 if counts else 150) * 2.5 ** plan["promo"] * 0.3 ** plan["promo"].shift(fill_value=False)
    )
    y = dated(np.random.default_rng(0).poisson(truth), "W")
    np.testing.assert_allclose(
        fk.Forecaster().fit(y[:188], plan).forecast(12, plan).mean, truth[188:], rtol=0.35
    )


def test_a_straight_line_and_noise_seldom_gain_a_bend_or_a_lag():
    shapes = []
    for seed in range(100):
        table = np.column_stack([arma(150, [0.6], seed=seed), noise(150, seed + 500)])
        values = 100 + 5 * table[:, 0] + 3 * arma(150, [0.5], seed=seed + 1000)
        effects = estimate_effects(values, table, (), (1, 2))
        shapes += [effects.curves.shape(0), effects.curves.shape(1)]
    assert shapes.count("straight") >= 197
