"""Polars and Arrow frames, and columns of odd types."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import forecastkit as fk
from tests.examples import noise, quietly

DAYS = pd.date_range("2024-01-01", periods=43)
ROWS = pd.concat(
    pd.DataFrame({"unique_id": i, "ds": DAYS, "price": noise(43, i), "kind": "ab"[i % 2]})
    for i in range(4)
).reset_index(drop=True)
ROWS["y"] = 50 - 5 * ROWS["price"] + noise(len(ROWS), 9)
DATA, X = ROWS[ROWS["ds"] < DAYS[40]][["unique_id", "ds", "y"]], ROWS[["unique_id", "ds", "price"]]


def polars(frame):
    return pl.from_pandas(frame).cast({"ds": pl.Date, "unique_id": pl.Int16})


KINDS = {
    "polars": (polars, pl.DataFrame),
    "lazy": (lambda frame: polars(frame).lazy(), pl.DataFrame),
    "arrow": (lambda frame: polars(frame).to_arrow(), pa.Table),
}


@pytest.mark.parametrize(("convert", "kind"), KINDS.values(), ids=KINDS)
def test_tables_come_back_in_the_callers_kind_and_join_its_rows(convert, kind):
    expected = fk.forecast_many(DATA, 3, X=X)
    fit = fk.PanelForecaster().fit(convert(DATA), 3, convert(X))
    forecast = fit.forecast(X=convert(X))
    tables = fk.forecast_many(convert(DATA), 3, X=convert(X)), forecast.to_frame()
    assert all(isinstance(x, kind) for x in (*tables, forecast.total(), fit.effects_))
    for table in tables:
        joined = pl.DataFrame(table).join(polars(X), on=["unique_id", "ds"], maintain_order="left")
        np.testing.assert_array_equal(joined["mean"], expected["mean"])
        assert joined["ds"][0] == datetime.date(2024, 2, 10)


@pytest.mark.parametrize("convert", [one for one, _ in KINDS.values()], ids=KINDS)
def test_they_go_in_wherever_a_long_frame_does(convert, tmp_path):
    calls = [
        lambda to: fk.backtest({"a": "arima", "b": "auto"}, to(DATA), 3, X=to(X), folds=1).scores,
        lambda to: fk.clustering.KMeans(2).fit(to(DATA)).labels_,
        lambda to: fk.read(to(DATA)),
        lambda to: fk.Forecaster("theta").fit(to(DATA[:40])).forecast(2).to_frame(),
    ]
    with quietly():
        for call in calls:
            np.testing.assert_array_equal(call(convert), call(lambda frame: frame))
        data = convert(DATA.assign(kind=ROWS["kind"]))
        options = {"forecaster": "naive", "hierarchy": ["kind"]}
        assert "Total" in fk.report_many(data, 3, tmp_path / "a.html", **options).read_text("utf-8")
        assert fk.plotting.hierarchy(fk.forecast_many(data, 3, **options), "kind=a").containers


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize("cell", [["new", "red"], {"size": 1}])
def test_a_column_of_lists_is_left_out_with_a_warning(convert, cell):
    data, plan = (convert(x.reset_index(drop=True).assign(tags=[cell] * len(x))) for x in (DATA, X))
    with pytest.warns(fk.ForecastKitWarning, match="Left out 'tags'"):
        table = fk.forecast_many(data, 3, X=plan)
    np.testing.assert_array_equal(table["mean"], fk.forecast_many(DATA, 3, X=X)["mean"])


def test_decimals_and_categories():
    data = polars(DATA).cast({"y": pl.Decimal(12, 6), "unique_id": pl.String})
    table = fk.forecast_many(data.cast({"unique_id": pl.Categorical}), 1, forecaster="naive")
    np.testing.assert_allclose(table["mean"], DATA.groupby("unique_id")["y"].last(), atol=1e-6)
