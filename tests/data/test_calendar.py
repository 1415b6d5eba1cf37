import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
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


def test_irregular_timestamps_show_how_to_resample():
    seconds = np.random.default_rng(0).integers(1, 10_000, 80).cumsum()
    with pytest.raises(fk.DataError, match=r"resample\('h'\)"):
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
