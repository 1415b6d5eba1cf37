import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit.calendars.calendar import places_in
from forecastkit.data.series import read_series
from tests.examples import dated, noise

FREQUENCIES = [
    *("YS", "YE", "YS-JUL", "2YS", "QS", "QE", "QS-FEB", "QE-NOV", "BQE", "6MS"),
    *("MS", "ME", "2ME", "BMS", "BME", "SMS", "SME"),
    *("W", "W-WED", "2W-MON", "4W", "D", "2D", "B", "h", "6h", "30min", "5min", "s", "100ms"),
]


def without_freq(index):
    return pd.DatetimeIndex(list(index), name=index.name).as_unit(index.unit)


def next_dates(index, h):
    f = fk.Forecaster("naive", period=1).fit(pd.Series(noise(len(index)), index))
    return f.forecast(h).mean.index


@pytest.mark.parametrize("freq", [*FREQUENCIES, "WOM-2TUE", "bh"])
@pytest.mark.parametrize("tz", [None, "Europe/Berlin"])
def test_the_forecast_continues_any_calendar(freq, tz):
    whole = pd.date_range("2021-03-10", periods=45, freq=freq, tz=tz, name="when")
    pd.testing.assert_index_equal(next_dates(whole[:40], 5), whole[40:])
    inferred = next_dates(without_freq(whole[:40]), 5)
    pd.testing.assert_index_equal(without_freq(inferred), without_freq(whole[40:]))


@given(
    freq=st.sampled_from(FREQUENCIES),
    start=st.dates(datetime.date(1990, 1, 1), datetime.date(2030, 1, 1)),
    holes=st.sets(st.integers(1, 48), max_size=4),
    order=st.permutations(range(50)),
)
def test_a_calendar_is_recovered_from_shuffled_rows_with_holes(freq, start, holes, order):
    whole = pd.date_range(start, periods=53, freq=freq)
    rows = [i for i in order if i not in holes]
    series = read_series(pd.Series(rows, without_freq(whole[rows])))
    assert list(series.calendar.index) == list(whole[:50])
    assert list(series.calendar.future(3)) == list(whole[50:])
    np.testing.assert_array_equal(series.values, [np.nan if i in holes else i for i in range(50)])


@pytest.mark.parametrize(
    "whole",
    [
        pd.period_range("2001-01", periods=35, freq="M", name="month"),
        pd.period_range("2001Q1", periods=35, freq="Q-MAR"),
        pd.period_range("2001-01-01", periods=35, freq="W-TUE"),
        pd.period_range("2001-01-01", periods=35, freq="2D"),
        pd.Index(np.arange(1990, 2025), name="year"),
        pd.Index(np.arange(1850, 2025, 5)),
        pd.RangeIndex(35),
        pd.RangeIndex(10, 80, 2, name="t"),
        pd.date_range("2020-01-01", periods=35, freq="MS", unit="s"),
        pd.date_range("2020-01-01", periods=35, freq=pd.DateOffset(months=1)),
    ],
    ids=lambda index: type(index).__name__,
)
def test_other_indexes_keep_their_type(whole):
    pd.testing.assert_index_equal(next_dates(whole[:30], 5), whole[30:], exact=True)


@pytest.mark.parametrize("day", [15, 30])
def test_a_day_of_the_month_is_kept_past_february(day):
    start = pd.Timestamp(2019, 1, day)
    whole = pd.DatetimeIndex([start + pd.DateOffset(months=k) for k in range(30)])
    assert list(next_dates(whole[:26], 4)) == list(whole[26:])


def test_three_mid_month_dates_are_months_and_not_31_days():
    index = pd.to_datetime(["2020-07-15", "2020-08-15", "2020-09-15"])
    assert read_series(pd.Series(1.0, index)).calendar.future(1)[0] == pd.Timestamp("2020-10-15")


def test_local_times_survive_a_clock_change():
    local = pd.date_range("2021-03-24", periods=30, freq="6h").tz_localize("Europe/Berlin")
    assert list(read_series(pd.Series(1.0, local[:24])).calendar.future(6)) == list(local[24:])


def test_a_midnight_that_does_not_exist_is_stepped_over():
    y = dated(noise(20), "D", "2023-08-10", tz="America/Santiago")
    assert list(next_dates(y.index, 7).day) == [30, 31, 1, 2, 3, 4, 5]


def test_weekdays_with_a_holiday_missing():
    y = dated(noise(60), "B", "2024-06-03").drop(pd.Timestamp("2024-07-04"))
    with pytest.warns(fk.ForecastKitWarning, match="1 missing value.*2024-07-04"):
        f = fk.Forecaster().fit(y)
    assert "60 business-day values" in f.summary()
    assert f.forecast(7).mean.index.day_of_week.max() == 4


def test_a_shop_that_is_closed_on_sundays():
    y = dated(noise(70), "D")
    calendar = read_series(y[y.index.day_of_week < 6]).calendar
    assert len(calendar.index) == 60
    assert next(iter(calendar.seasons)) == 6


@pytest.mark.parametrize(
    ("freq", "periods"),
    [
        ("YS", []),
        ("QE", [4]),
        ("MS", [12]),
        ("SMS", [24]),
        ("W", [52.18]),
        ("D", [7, 365.25]),
        ("B", [5, 260.89]),
        ("h", [24, 168, 8766]),
        ("30min", [48, 336, 17532]),
        ("min", [60, 1440, 10080, 525960]),
    ],
)
def test_the_calendar_suggests_periods(freq, periods):
    assert list(read_series(dated(noise(10), freq)).calendar.seasons) == periods


def test_a_date_twice():
    y = pd.Series([1, 410, 415, 2], pd.to_datetime(["2021-02", "2021-03", "2021-03", "2021-04"]))
    with pytest.raises(fk.DataError, match=r"2021-03-01 appears twice \(values 410 and 415\)"):
        read_series(y)


def test_irregular_timestamps_show_how_to_gather_them():
    seconds = np.random.default_rng(0).integers(1, 10_000, 80).cumsum()
    with pytest.raises(fk.DataError, match=r"every='day'"):
        read_series(pd.Series(1.0, pd.to_datetime(seconds, unit="s")))


@pytest.mark.parametrize("year", [1721, 2201])
def test_a_mistyped_year_is_named(year):
    dates = list(pd.date_range("2021-01-01", periods=100, freq="min"))
    dates[40] = dates[40].replace(year=year)
    with pytest.raises(fk.DataError, match=f"^{year}-01-01 00:40 lies far"):
        read_series(pd.Series(1.0, pd.DatetimeIndex(dates)))


def test_a_mistyped_integer_year_is_named():
    with pytest.raises(fk.DataError, match=r"^20150 lies far"):
        read_series(pd.Series(1.0, [*range(2000, 2015), 20150]))


def round_trip(f, tmp_path):
    f.save(tmp_path / "f.json")
    return fk.load(tmp_path / "f.json")


@pytest.mark.parametrize("tz", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    ("freq", "is_open"),
    [
        ("h", lambda d: (d.hour >= 7) & (d.hour <= 21)),
        ("30min", lambda d: (d.hour >= 9) & (d.hour < 17) & (d.day_of_week < 5)),
        ("h", lambda d: (d.hour >= 9) & (d.hour < np.where(d.day_of_week == 5, 13, 19))),
    ],
)
def test_opening_hours_are_a_calendar_of_their_own(freq, is_open, tz, tmp_path):
    hours = pd.date_range("2024-02-19", "2024-04-07", freq=freq, tz=tz)
    hours = hours[is_open(hours)]
    y = pd.Series(50 + 20.0 * (hours.hour == 11) + noise(len(hours)), hours)
    f = fk.Forecaster().fit(y[:-150])  # a filled night would warn
    mean = round_trip(f, tmp_path).forecast(150).mean
    assert list(mean.index) == list(hours[-150:])
    np.testing.assert_allclose(mean, y[-150:], atol=5)


@pytest.mark.parametrize("last", ["2024-03-29", "2024-04-10", "2024-10-25", "2024-11-05"])
def test_a_pattern_follows_the_local_clock(last):
    end = pd.Timestamp(last) + pd.Timedelta(days=5)
    hours = pd.date_range(end=end, periods=1000, freq="h", tz="Europe/Berlin")
    y = pd.Series(100 + 50.0 * (hours.hour == 8) + noise(1000), hours)
    f = fk.Forecaster().fit(y[:-120])
    np.testing.assert_allclose(f.forecast(120).mean, y[-120:], atol=5)
    assert f.residuals_[200:].abs().max() < 6


def test_a_pattern_that_visibly_follows_the_sun_is_left_to_it():
    hours = pd.date_range("2024-03-01", "2024-04-20", freq="h", tz="Europe/Berlin")
    y = pd.Series(100 + 50.0 * (hours.tz_convert("UTC").hour == 11) + noise(len(hours)), hours)
    assert fk.Forecaster().fit(y).residuals_[200:].abs().max() < 6


WEEKS = pd.date_range("2018-12-31", periods=215, freq="W-MON").isocalendar()


@pytest.mark.parametrize(
    ("codes", "period"),
    [
        (100 * WEEKS["year"] + WEEKS["week"], 52.18),
        ([100 * year + week for year in range(2019, 2023) for week in range(1, 53)], 52.18),
        (pd.date_range("2019-05", periods=50, freq="MS").strftime("%Y%m"), 12),
        ([10 * year + quarter for year in range(2010, 2020) for quarter in range(1, 5)], 4),
        (pd.date_range("2024-01-01", "2024-03-20").strftime("%Y%m%d"), 7),
    ],
    ids=["ISO weeks", "52 weeks", "months", "quarters", "days"],
)
def test_numbers_that_stand_for_dates_are_continued(codes, period, tmp_path):
    index = pd.Index(np.array(codes).astype(int))
    y = pd.Series(noise(len(index)), index)
    assert read_series(y).calendar.lag == round(period)
    f = fk.Forecaster("naive", period=1).fit(y[:-28]).update(y[-28:-26])
    assert list(round_trip(f, tmp_path).forecast(26).mean.index) == list(index[-26:])


def test_weeks_by_another_rule_are_refused():
    codes = [100 * year + week for year in (2021, 2022) for week in range(1, 54)]
    with pytest.raises(fk.DataError, match="not by the ISO rule"):
        read_series(pd.Series(1.0, codes))


@pytest.mark.parametrize("pattern", [(4, 4, 5), (4, 5, 4), (5, 4, 4)])
def test_retail_months_are_continued_with_their_53rd_weeks(pattern, tmp_path):
    rule = pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest")
    years = pd.date_range("2014", periods=12, freq=rule)
    months = np.cumsum(pattern * 4)[:-1] * pd.Timedelta(weeks=1)
    ends = pd.DatetimeIndex(sorted([*years, *(year + m for year in years for m in months)]))
    y = pd.Series(100.0 * np.resize(np.roll(pattern, 1), len(ends)) + noise(len(ends)), ends)
    mean = round_trip(fk.Forecaster().fit(y[:80]), tmp_path).forecast(64).mean
    assert list(mean.index) == list(ends[80:])
    np.testing.assert_allclose(mean, y[80:], atol=6)


def test_uneven_periods_are_not_told_to_resample():
    ends = pd.Timestamp("2020") + pd.to_timedelta(np.resize([27, 33, 30, 36], 30).cumsum(), "D")
    with pytest.raises(fk.DataError, match="reset_index") as caught:
        read_series(pd.Series(1.0, ends))
    assert "resample" not in str(caught.value)


@given(
    own=st.lists(st.integers(0, 20), unique=True),
    wanted=st.lists(st.integers(0, 20) | st.none()),
    is_sorted=st.booleans(),
    unit=st.sampled_from(["s", "us"]),
    tz=st.sampled_from([None, "Europe/Paris"]),
)
def test_dates_are_placed_where_pandas_places_them(own, wanted, is_sorted, unit, tz):
    hours = pd.date_range("2024-10-26 20:00", periods=21, freq="h", tz=tz, unit="us")
    index = hours[sorted(own) if is_sorted else own]
    dates = pd.DatetimeIndex([None if i is None else hours[i] for i in wanted], tz=tz)
    dates = dates.as_unit(unit)
    np.testing.assert_array_equal(places_in(index, dates), index.get_indexer(dates))
