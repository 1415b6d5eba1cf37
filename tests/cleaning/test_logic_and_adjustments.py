import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit.cleaning import deflate, find_mismatches, find_out_of_range, per_day, per_head
from tests.examples import AIR, dated


def test_values_out_of_range():
    data = pd.DataFrame({"a": dated([0, 101, np.nan]), "b": dated([-1, 100, 5])})
    found = find_out_of_range(data, (0, 100))
    assert found.to_numpy().tolist() == [["a", 101, 100], ["b", -1, 0]]
    assert found.index.tolist() == [data.index[1], data.index[0]]
    assert list(find_out_of_range(AIR, (0, None))) == ["series", "value", "bound"]


def test_a_hierarchy_of_two_levels():
    parts = {"a": [0.1, 1, 1, 1], "b": [0.2, 2, 2, np.nan], "north": [0.3, 3, 4, 3]}
    data = pd.DataFrame(parts | {"south": [1, 1, 1, 1], "all": [1.3, 4.4, 5, 4]})
    tree = {"all": ["north", "south"], "north": ["a", "b"]}
    with pytest.warns(fk.ForecastKitWarning, match="'north' on 1 date"):
        found = find_mismatches(data, tree)
    assert list(zip(found.index, found["series"], strict=True)) == [(1, "all"), (2, "north")]
    np.testing.assert_allclose(found["difference"], [0.4, 1])
    assert find_mismatches(data[:3], tree, tolerance=0.5)["series"].tolist() == ["north"]
    with pytest.raises(fk.DataError, match="no series 'west'"):
        find_mismatches(data, {"all": ["north", "west"]})


@pytest.mark.parametrize(
    ("index", "days", "working"),
    [
        (pd.date_range("2024-01", periods=3, freq="MS"), [31, 29, 31], [21, 20, 21]),
        (
            pd.date_range("2024-01", periods=3, freq="ME", tz="Asia/Tokyo"),
            [31, 29, 31],
            [21, 20, 21],
        ),
        (pd.period_range("2024Q1", periods=3, freq="Q"), [91, 91, 92], [62, 63, 64]),
        (pd.date_range("2024-01-07", periods=3, freq="W"), [7, 7, 7], [4, 5, 4]),
        (pd.Index([2023, 2024, 2025]), [365, 366, 365], [249, 251, 250]),
    ],
)
def test_days_and_us_working_days(index, days, working):
    ones = pd.Series(1.0, index)
    assert per_day(ones, inverse=True).tolist() == days
    assert per_day(ones, working=True, holidays="US", inverse=True).tolist() == working


def test_a_forecast_of_daily_rates_becomes_monthly_totals():
    totals = 10.0 * AIR.index.days_in_month.to_series(AIR.index)
    frame = fk.Forecaster("mean").fit(per_day(totals)).forecast(2).to_frame()
    np.testing.assert_allclose(per_day(frame, inverse=True), [[310] * 6, [280] * 6])
    assert per_day(frame[:1], inverse=True).shape == (1, 6)


def test_prices_and_populations_on_other_calendars():
    y = dated([100.0, 100, 300, 300], "2QS", "2020")
    yearly, monthly = (
        pd.Series({2020: 50, 2021: 150}),
        dated(np.repeat([40, 60, 150, 150], 6), "ME", "2020"),
    )
    assert deflate(y, yearly).tolist() == [200] * 4
    assert deflate(y, yearly, base=2021).tolist() == [300] * 4
    np.testing.assert_allclose(deflate(y, monthly, base="2020"), [125, 250 / 3, 100, 100])
    assert per_head(y, yearly, per=1000).tolist() == [2000] * 4
    assert per_head(pd.Series([4, 9]), [2, 3]).tolist() == [2, 3]


@given(st.lists(st.floats(1, 1e6), min_size=3, max_size=30), st.sampled_from(["MS", "QE", "W"]))
def test_each_adjustment_has_its_inverse(values, freq):
    y = dated(values, freq).rename("y")
    factor = dated(values[::-1], freq)
    for adjust, given_too in ((per_day, ()), (deflate, (factor,)), (per_head, (factor,))):
        pd.testing.assert_series_equal(adjust(adjust(y, *given_too), *given_too, inverse=True), y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: per_day(dated([1, 2, 3], "D")), "more than a day apart"),
        (lambda: per_day(AIR, holidays="US"), "working=True"),
        (lambda: per_day(fk.Forecaster("naive").fit(AIR).forecast(2)), "to_frame"),
        (lambda: deflate(AIR, AIR[:-1]), "no value for 1960-12-01"),
        (lambda: deflate(AIR, AIR, base="1990"), "from 1949-01 to 1960-12"),
        (lambda: per_head(AIR, AIR - 104), "not at 1949-11"),
        (lambda: per_head(AIR, [1, 2, 3]), "no value for 1949-01"),
    ],
)
def test_errors(call, message):
    with pytest.raises(fk.DataError, match=message):
        call()
