"""A panel's regressors as they come."""

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from tests.examples import quietly

pytestmark = pytest.mark.filterwarnings("ignore::forecastkit.ForecastKitWarning")
KEYS, WEEKS = ["unique_id", "ds"], pd.date_range("2022-01-03", periods=94, freq="W-MON")


def shops(count=3):
    """Promotions double sales, and one comes in the second week ahead."""
    rng, parts = np.random.default_rng(0), []
    for shop in range(1, count + 1):
        promo = np.append(rng.random(90) < 0.15, [0, 1, 0, 0])
        truth = rng.uniform(200, 400) * 2.0**promo
        columns = {"unique_id": shop, "ds": WEEKS, "y": rng.poisson(truth), "promo": promo}
        parts.append(pd.DataFrame(columns | {"truth": truth, "rain": rng.gamma(2, 5, 94)}))
    return pd.concat(parts, ignore_index=True)


ROWS = shops()
IS_PAST = ROWS["ds"] < WEEKS[90]
SALES, PLAN = ROWS.loc[IS_PAST, [*KEYS, "y"]], ROWS[[*KEYS, "promo"]]


def many(data=SALES, X=PLAN, **options):
    return fk.forecast_many(data, 4, X=X, n_jobs=1, **options)


def misses(table, rows=ROWS):
    both = table.astype({"unique_id": int}).merge(rows[rows["ds"] >= WEEKS[90]], on=KEYS)
    return (both["mean"] / both["truth"] - 1).abs().groupby(both["unique_id"]).max()


@pytest.mark.parametrize(
    ("blank", "told"),
    [
        (ROWS["ds"] == WEEKS[20], "Interpolated X on 1 date"),
        (IS_PAST | ~IS_PAST, "Dropped the regressor 'rain'"),
        (~IS_PAST, "no future values of 'rain'"),
        (ROWS["ds"] == WEEKS[92], "lacks some future values of 'rain'"),
    ],
)
def test_trouble_with_a_column_costs_only_that_series_only_that_column(blank, told):
    X = PLAN.assign(rain=ROWS["rain"].mask(blank & (ROWS["unique_id"] == 2)))
    with pytest.warns(fk.ForecastKitWarning, match="'?2'?"):
        table = many(X=X)
    assert misses(table).max() < 0.08
    notes = table.groupby("unique_id")["note"].first()
    assert told in notes[2]
    assert not notes[[1, 3]].str.contains("rain").any()


@pytest.mark.parametrize("cell", [np.inf, "n/a"])
def test_a_cell_that_is_no_number_costs_only_its_column(cell):
    table = many(X=PLAN.assign(rain=ROWS["rain"].astype(object).mask(ROWS.index == 100, cell)))
    assert misses(table).max() < 0.08
    assert table["note"].str.contains("Column 'rain'").sum() == 4


def test_booleans_with_holes_are_numbers():
    flags = (ROWS["rain"] > 9).astype(object).where(IS_PAST, None)
    assert misses(many(X=PLAN.assign(wet=flags))).max() < 0.08


@pytest.mark.parametrize("kept", [PLAN["unique_id"] != 2, (PLAN["unique_id"] != 2) | ~IS_PAST])
def test_a_series_without_rows_in_x_keeps_the_default(kept):
    table = many(X=PLAN[kept]).query("unique_id == 2")
    np.testing.assert_allclose(table["mean"], many(X=None).query("unique_id == 2")["mean"])
    assert "'promo'" in table["note"].iloc[0]


@pytest.mark.parametrize("late", [1, 2])
@pytest.mark.parametrize("kind", [(0.0, 1.0), (False, True), ("none", "flyer")])
def test_a_late_report_keeps_its_regressors(late, kind):
    rows = ROWS[[*KEYS, "y", "promo"]].assign(promo=np.take(kind, ROWS["promo"].astype(int)))
    data = rows[IS_PAST & ((rows["unique_id"] != 2) | (rows["ds"] < WEEKS[90 - late]))]
    assert misses(many(data, rows[~IS_PAST].drop(columns="y"))).max() < 0.08


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.astype({"unique_id": str}),
        lambda x: x.astype({"unique_id": float, "ds": str}),
        lambda x: x.assign(unique_id=x["unique_id"].map("{:03}".format).astype("category")),
        lambda x: x.assign(ds=x["ds"].dt.date),
        lambda x: x.assign(ds=x["ds"].dt.as_unit("s")),
    ],
)
@pytest.mark.parametrize("has_past", [False, True])
def test_ids_and_dates_match_across_types(change, has_past):
    data, X = (SALES.assign(promo=PLAN["promo"]), PLAN[~IS_PAST]) if has_past else (SALES, PLAN)
    for table in (many(data, change(X)), many(change(data), X)):
        np.testing.assert_allclose(table["mean"], many()["mean"])


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (PLAN.assign(unique_id="shop " + PLAN["unique_id"].astype(str)), "No unique_id of X"),
        (PLAN.assign(ds=PLAN["ds"] - pd.Timedelta(days=1)), "No date of X"),
        (PLAN.assign(ds=PLAN["ds"].dt.tz_localize("UTC")), "time zone"),
        (PLAN.assign(ds=PLAN["ds"].dt.strftime("%d/%m/%Y")), "neither dates"),
        (PLAN.assign(ds=np.tile(np.arange(94), 3)), "No date of X"),
    ],
)
def test_what_cannot_match_is_one_error_before_any_work(X, message, monkeypatch):
    monkeypatch.setattr(fk.Forecaster, "fit", None)
    with pytest.raises(fk.DataError, match=message):
        many(X=X)


def with_stock(count):
    rows = shops(count)
    rows["stock"] = 1.0 * (np.random.default_rng(1).random(len(rows)) > 0.1)
    rows.loc[rows["ds"].isin(WEEKS[87:90]) & (rows["unique_id"] % 2 == 1), "stock"] = 0
    return rows.assign(y=rows["y"] * rows["stock"], region=rows["unique_id"] % 2)


@pytest.mark.parametrize("options", [{"pool": False}, {"pool": True}, {"hierarchy": ["region"]}])
def test_availability_in_pooling_and_hierarchies(options):
    rows = with_stock(12)
    is_past = rows["ds"] < WEEKS[90]
    X = rows.loc[~is_past, [*KEYS, "promo"]].assign(stock=rows["stock"].where(rows["stock"] == 0))
    data = rows[is_past].drop(columns=["truth", "rain"])
    table = many(data, X, forecaster=fk.Forecaster(available="stock"), **options)
    both = (
        table[table["unique_id"].isin([*range(13), *map(str, range(13))])]
        .astype({"unique_id": int})
        .merge(rows, on=KEYS)
    )
    expected = both["truth"] * both["stock"]
    np.testing.assert_allclose(both.get("unreconciled", both["mean"]), expected, rtol=0.12)
    assert not both.loc[both["stock"] == 0, ["mean", "upper_95"]].any(axis=None)
    if "hierarchy" in options:
        plain = [0, 2, 3]  # the total has never seen every shop on promotion
        true = expected.groupby(both["ds"]).sum().iloc[plain]
        np.testing.assert_allclose(
            table[["mean", "unreconciled"]].iloc[plain].T, [true] * 2, rtol=0.06
        )


@pytest.mark.parametrize("options", [{}, {"pool": True}, {"hierarchy": []}])
def test_the_long_frame_alone_may_say_what_was_available(options):
    rows = with_stock(4)
    rows = rows.assign(y=rows["y"] / 2 ** rows["promo"])[[*KEYS, "y", "stock"]]
    f = fk.Forecaster("ets", available="stock")
    assert many(rows[rows["ds"] < WEEKS[90]], None, forecaster=f, **options)["mean"].min() > 190
    table = fk.backtest(f, rows, 4, folds=2, n_jobs=1, **options).forecasts
    table = table[table["forecaster"] == "ets"]
    assert table["actual"].min() > 0
    assert (table["mean"] / table["actual"] - 1).abs().max() < 0.25


def test_the_pooled_model_does_not_see_a_past_only_columns_future():
    rows = shops(30)[[*KEYS, "y", "promo"]]
    f, data = fk.Forecaster(past_only="promo"), rows[rows["ds"] < WEEKS[90]]
    tables = [many(data, X, forecaster=f) for X in (None, rows.drop(columns="y"))]
    pd.testing.assert_frame_equal(*tables)
    assert "promo" in tables[0].attrs["forecastkit_pool"]["importance"]  # by its past


def test_dask_matches_types_and_takes_named_columns():
    dd = pytest.importorskip("dask.dataframe")
    rows, f = with_stock(3), fk.Forecaster(available="stock")
    data, X = rows.loc[IS_PAST, [*KEYS, "y", "stock"]], PLAN.astype({"unique_id": str, "ds": str})
    with quietly():
        table = many(dd.from_pandas(data, npartitions=2), X, forecaster=f, pool=False)
        table = table.compute(scheduler="sync").sort_values(KEYS)
    np.testing.assert_allclose(table["mean"], many(data, forecaster=f)["mean"])
