"""Learning across a panel, on simulated sales whose truth is known."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.cli import main
from forecastkit.panel.pooling import holdout, network
from tests.examples import quietly

H, KEYS = 8, ["unique_id", "ds"]
MONTHS = pd.date_range("2019-05", periods=48 + H, freq="MS")  # the forecast runs May to December
PAST, FUTURE = MONTHS[:-H], MONTHS[-H:]


def simulated(name, seed, dates=MONTHS, size=100):
    """A deal doubles sales, and December triples those of toys."""
    rng, kind = np.random.default_rng(seed), ("toys", "soap")[seed % 2]
    deal = rng.random(len(dates)) < 0.15
    mean = size * 2.0**deal * 3.0 ** ((dates.month == 12) & (kind == "toys"))
    y = mean * rng.lognormal(-0.02, 0.2, len(dates))
    return pd.DataFrame(
        {"unique_id": name, "ds": dates, "y": y, "kind": kind, "deal": deal, "truth": mean}
    )


ROWS = pd.concat(
    [
        *(simulated(f"s{i:02}", i, size=20 * (i + 1)) for i in range(40)),
        simulated("new", 100, MONTHS[-H - 3 :]),
        simulated("early end", 101, MONTHS[:30]),
        simulated("gaps", 102).drop([7, 20, 21]),
        simulated("zero", 103).assign(y=0.0),
        simulated("constant", 104).assign(y=7.0),
        simulated("negative", 105).assign(y=lambda rows: -rows["y"]),
        simulated("closed", 107).assign(y=lambda rows: rows["y"] * (rows["ds"].dt.month != 8)),
    ],
    ignore_index=True,
)
DATA = ROWS[ROWS["ds"] < FUTURE[0]][[*KEYS, "y", "kind"]]
X = pd.concat([ROWS, simulated("early end", 101)[30:]])[[*KEYS, "deal"]]


def forecast(data=DATA, **options):
    with quietly():
        return fk.forecast_many(data, H, **{"X": X, "n_jobs": 1} | options)


def rows_of(table, name):
    return table[table["unique_id"] == name].set_index("ds")


@pytest.fixture(scope="module")
def table():
    return forecast()


def test_pooling_beats_each_series_alone_and_says_what_it_did(table):
    def error(table):
        rows = table[table["unique_id"].str.match(r"s\d")].merge(ROWS, on=KEYS)
        return (rows["mean"] / rows["truth"] - 1).abs().mean()

    alone, record = forecast(pool=False), table.attrs["forecastkit_pool"]
    assert error(table) < error(alone)
    assert (
        f"pooled network ({record['weights']['mean']:.0%})"
        in rows_of(table, "s03")["model"].iloc[0]
    )
    assert record["scores"]["blend"]["mae"] <= record["scores"]["own"]["mae"]
    assert record["importance"]["deal"] > 0.05
    assert not alone.attrs


def test_the_blend_is_a_whole_distribution_that_holds(table):
    quantiles = table[["lower_95", "lower_80", "median", "upper_80", "upper_95"]]
    assert (np.diff(quantiles, axis=1) >= 0).all()
    assert (quantiles[table["unique_id"] != "negative"] >= 0).all(axis=None)
    rows = table[table["unique_id"].str.match(r"s\d")].merge(ROWS, on=KEYS)
    assert 0.9 < rows["y"].between(rows["lower_95"], rows["upper_95"]).mean() < 0.99


def test_a_new_product_borrows_its_season_and_its_effects(table):
    new = rows_of(table, "new")
    np.testing.assert_allclose(new["mean"], rows_of(ROWS, "new")["truth"][FUTURE], rtol=0.45)
    assert new["mean"].iloc[-1] > 2 * new["mean"].median()
    assert (new["upper_95"] > 1.15 * new["median"]).all()


def test_hard_series_keep_their_nature(table):
    measures = ["mean", "lower_95", "upper_95"]
    assert np.isfinite(table[measures]).all(axis=None)
    assert (rows_of(table, "zero")[measures] == 0).all(axis=None)
    np.testing.assert_allclose(rows_of(table, "constant")[measures], 7)
    assert (rows_of(table, "negative")["mean"] < 0).all()
    assert (rows_of(table, "closed").loc["2023-08-01", measures] == 0).all()
    assert rows_of(table, "early end").index[0] == MONTHS[30]


def test_a_deal_at_step_five_moves_step_five(table):
    step = (X["unique_id"] == "new") & (X["ds"] == FUTURE[4])
    assert not X["deal"][step].any()
    lift = rows_of(forecast(X=X.assign(deal=X["deal"] | step)), "new")["mean"]
    lift /= rows_of(table, "new")["mean"]
    assert lift.iloc[4] > 1.4
    np.testing.assert_array_equal(lift.iloc[:3], 1)
    np.testing.assert_allclose(lift.iloc[[3, 5]], 1, atol=0.08)  # these see it as their neighbour


def test_bounds_hold():
    table = forecast(
        DATA[DATA["unique_id"] != "negative"], forecaster=fk.Forecaster(bounds=(5, 300))
    )
    assert table[["mean", "lower_95", "upper_95"]].stack().between(5, 300).all()


def test_growth_goes_on_past_the_largest_value():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(1.03 ** np.arange(48)[:, None] * rng.lognormal(0, 0.05, (48, 40)), PAST)
    last = forecast(data, X=None).groupby("unique_id")["mean"].last()
    assert 1.1 * data.iloc[-1].mean() < last.mean() < 1.05 * 1.03**55


def test_order_and_absent_rows_change_nothing(table):
    written = pd.concat(
        [DATA, simulated("gaps", 102).loc[[7, 20, 21], list(DATA)].assign(y=np.nan)]
    )
    pd.testing.assert_frame_equal(
        forecast(written.sample(frac=1, random_state=0)), table, check_exact=True
    )


@pytest.mark.parametrize("partitions", [1, 11])
def test_dask_trains_on_the_same_bounded_sample(partitions, monkeypatch):
    monkeypatch.setattr(holdout, "MOST_SAMPLED", 35)
    expected = forecast()
    lazy = forecast(dd.from_pandas(DATA.sample(frac=1, random_state=1), npartitions=partitions))
    with quietly():
        found = lazy.compute(scheduler="sync").sort_values(KEYS, ignore_index=True)
    assert expected.attrs["forecastkit_pool"]["series"] == 35
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_dtype=False)


def test_a_backtests_fold_is_the_forecast_of_the_cut_panel(table):
    rows = ROWS[[*KEYS, "y", "kind"]]
    spoiled = rows.assign(y=rows["y"].where(rows["ds"] < FUTURE[0], 1e6))
    with quietly():
        result = fk.backtest("auto", spoiled, H, X=X, folds=1, n_jobs=1)
    both = result.forecasts.query("forecaster == 'auto'").merge(
        table, left_on=["unique_id", "date"], right_on=KEYS
    )
    assert both["unique_id"].nunique() == 46
    for column in ("mean", "lower_80"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], rtol=1e-12)
    assert "'early end' is left out" in result.notes[0]


def test_named_models_and_small_panels_are_pooled_only_on_request():
    few = DATA[DATA["unique_id"].str.match("s0")]
    assert not forecast(few).attrs
    assert not forecast(forecaster="theta", X=None).attrs
    assert (
        forecast(few, forecaster="theta", X=None, pool=True)["model"]
        .str.contains("and Theta")
        .all()
    )
    with pytest.raises(fk.DataError, match="one regular calendar"):
        forecast(few[few["unique_id"] == "s00"], pool=True)


def test_a_column_that_varies_is_no_attribute():
    with pytest.warns(fk.ForecastKitWarning) as caught:
        fk.forecast_many(DATA.assign(stock=np.arange(len(DATA))), 1, n_jobs=1)
    assert "Not used from the data: 'stock'." in str(caught[0].message)


def test_if_pooling_fails_each_series_keeps_its_own_forecast(monkeypatch):
    monkeypatch.setattr(network, "_FEWEST_ROWS", 10**9)
    with pytest.warns(fk.ForecastKitWarning) as caught:
        found = fk.forecast_many(DATA, H, X=X, n_jobs=1)
    assert "Pooling failed" in str(caught[0].message)
    pd.testing.assert_frame_equal(found, forecast(pool=False))


def test_the_command_line_prints_the_weights(tmp_path, capsys):
    DATA[DATA["unique_id"].str.match(r"s\d")][[*KEYS, "y"]].to_csv(tmp_path / "a.csv", index=False)
    command = ["forecast", str(tmp_path / "a.csv"), "--horizon", "2", "--jobs", "1"]
    for flags, pools in (([], True), (["--no-pool"], False)):
        assert not main([*command, *flags])
        out, err = capsys.readouterr()
        assert ("the pooled model weighs" in err) == ("Blend of" in out) == pools


def test_an_attribute_that_varies_in_one_series_stays_a_label_on_every_engine():
    rows = DATA[DATA["unique_id"].str.match("s0")].assign(kind=lambda x: x["kind"].factorize()[0])
    rows.loc[3, "kind"] = 1
    options = {"forecaster": "naive", "X": None, "pool": True}
    expected = forecast(rows, **options)
    found = forecast(dd.from_pandas(rows, npartitions=20), **options).compute(scheduler="sync")
    np.testing.assert_array_equal(found.sort_values(KEYS)["mean"], expected["mean"])
    assert found.attrs == expected.attrs != {}


def test_an_attribute_that_is_filled_in_after_the_cutoff_does_not_reach_the_fold():
    rows = DATA[DATA["unique_id"].str.match("s0")]
    options = {"folds": 1, "baseline": False, "pool": True, "n_jobs": 1}
    with quietly():
        blank, late = (
            fk.backtest("naive", rows.assign(kind=kind), 1, **options).forecasts["mean"]
            for kind in (None, rows["kind"].where(rows["ds"] == PAST[-1]))
        )
    np.testing.assert_array_equal(blank, late)
