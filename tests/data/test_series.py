from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.data.series import read_series
from tests.examples import AIR

LONG = pd.DataFrame({"ds": AIR.index, "y": AIR.to_numpy()})


@pytest.mark.parametrize(
    "form",
    [
        AIR.to_frame(),
        LONG,
        LONG.assign(unique_id="a"),
        LONG.assign(ds=AIR.index.strftime("%Y-%m-%d")),
        LONG.assign(ds=AIR.index.date),
        AIR[::-1],
        AIR.sample(frac=1, random_state=0),
        *(AIR.astype(kind) for kind in ("int16", "uint16", "float32", "Int64", "Float64", object)),
        AIR.map(Decimal),
    ],
)
def test_every_form_reads_the_same(form):
    series = read_series(form)
    np.testing.assert_array_equal(series.values, AIR.to_numpy())
    assert series.values.dtype == np.float64
    assert list(series.calendar.index) == list(AIR.index)


@pytest.mark.parametrize("form", [AIR.to_numpy(), AIR.tolist(), AIR.to_numpy()[:, None]])
def test_arrays_are_numbered_and_their_season_is_found(form):
    f = fk.Forecaster("arima").fit(form)
    assert f.model_.period == 12
    assert f.forecast(2).mean.index.equals(pd.RangeIndex(144, 146))


@pytest.mark.parametrize(
    "form",
    [[1, None, 3], pd.Series([1, pd.NA, 3], dtype="Int64"), np.ma.array([1, 2, 3], mask=[0, 1, 0])],
)
def test_every_mark_of_a_missing_value(form):
    np.testing.assert_array_equal(read_series(form).values, [1, np.nan, 3])


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ([], "empty"),
        (AIR[:0], "empty"),
        (AIR * np.nan, "All 144 values of y are missing"),
        (AIR.replace(118, np.inf), "infinite at 1949-02-01"),
        (AIR.astype(object).mask(AIR == 118, "n/a"), "'n/a' at 1949-02-01"),
        (AIR.astype(str), "must hold numbers"),
        (AIR * 1j, "must hold numbers"),
        (AIR * 1e200, "change the units"),
        (AIR.index.to_series(), "must hold numbers"),
        ("sales.csv", "one series"),
        (None, "one series"),
        (np.ones((5, 2)), r"shape \(5, 2\)"),
        (pd.DataFrame({"a": [1], "b": [2]}), "2 columns"),
        (LONG.assign(price=1), "'price'.*as X"),
        (LONG.assign(unique_id=np.arange(144) % 2), "2 series"),
        (pd.Series([1, 2], ["03/01/2020", "04/01/2020"]), "pd.to_datetime"),
        (pd.Series([1, 2], pd.to_datetime(["2020", None])), "Row 1 of y has no date"),
        (pd.Series([1], pd.to_datetime(["2020"])), "frequency"),
        (AIR.set_axis(pd.MultiIndex.from_product([range(12), range(12)])), "MultiIndex"),
    ],
)
def test_bad_input_names_its_cause(bad, message):
    with pytest.raises(fk.DataError, match=message):
        fk.Forecaster().fit(bad)
