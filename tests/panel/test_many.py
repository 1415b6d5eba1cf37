import os
import signal
import subprocess
import sys
import threading
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import forecastkit as fk
from forecastkit import models
from forecastkit.panel import engines
from tests.examples import dated, noise, quietly, seasonal

WIDE = pd.DataFrame({f"s{i:02}": seasonal(48, i) * (i + 1) for i in range(12)})


def long(wide, value="y"):
    return wide.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name=value)


LONG = long(WIDE)
BAD = pd.concat(
    [
        LONG,
        long(WIDE[["s00"]].iloc[[0, 1, 1, 2]]).assign(unique_id="twice"),
        long(WIDE[["s00"]] * np.nan).assign(unique_id="empty"),
        long(WIDE[["s00"]] - 100).assign(unique_id="negative"),
        long(WIDE[["s00"]].drop(WIDE.index[20])).assign(unique_id="gap"),
    ],
    ignore_index=True,
)
LOGGED = fk.Forecaster("arima", transform="log")
PRICES = pd.DataFrame({name: dated(noise(51, 100 + i)) for i, name in enumerate(WIDE)})
PRICED = long(WIDE + 40 * PRICES[:48]).assign(price=long(PRICES[:48])["y"])
FUTURE = long(PRICES[48:], "price")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def rows_of(table, name):
    return table[table["unique_id"] == name].set_index("ds")


def test_each_series_gets_the_forecast_that_it_would_get_alone():
    table = fk.forecast_many(LONG, 6, level=90)
    assert list(table) == [
        "unique_id",
        "ds",
        "mean",
        "median",
        "lower_90",
        "upper_90",
        "model",
        "note",
    ]
    alone = fk.Forecaster().fit(WIDE["s07"])
    expected, rows = alone.forecast(6, level=90).to_frame(), rows_of(table, "s07")
    assert list(rows.index) == list(expected.index)
    np.testing.assert_array_equal(rows[expected.columns], expected)
    assert set(zip(rows["model"], rows["note"], strict=True)) == {(alone.model_.name, "")}


@pytest.mark.parametrize(
    "form",
    [
        WIDE,
        dict(WIDE.items()),
        LONG.sample(frac=1, random_state=0),
        LONG.astype({"unique_id": "category"}),
        LONG.assign(ds=LONG["ds"].dt.strftime("%Y-%m-%d")),
    ],
    ids=["wide", "dict", "shuffled", "categories", "text dates"],
)
def test_the_form_and_order_of_the_data_do_not_matter(form):
    expected = fk.forecast_many(LONG, 3, forecaster="theta")
    pd.testing.assert_frame_equal(fk.forecast_many(form, 3, forecaster="theta"), expected)


@pytest.mark.parametrize(
    "index",
    [WIDE.index.to_period(), WIDE.index.tz_localize("Asia/Tokyo"), pd.Index(range(1970, 2018))],
)
def test_own_column_names_and_kinds_of_time_are_kept(index):
    names = {"unique_id": "shop", "ds": "when", "y": "sales"}
    data = (
        long(WIDE.set_axis(index).set_axis(range(12), axis=1))
        .astype({"unique_id": int})
        .rename(columns=names)
    )
    table = fk.forecast_many(
        data, 2, forecaster="naive", id_col="shop", time_col="when", target_col="sales"
    )
    assert table.dtypes[:2].to_dict() == data.dtypes[["shop", "when"]].to_dict()
    assert table["when"].min() > index[-1]


def test_in_a_wide_frame_padding_is_not_filled():
    data = WIDE.assign(s00=WIDE["s00"][5:40])
    with pytest.warns(fk.ForecastKitWarning, match="'s00'"):
        rows = rows_of(fk.forecast_many(data, 1, forecaster="mean"), "s00")
    assert (rows.index[0], rows["mean"].iloc[0]) == (
        WIDE.index[40],
        pytest.approx(data["s00"].mean()),
    )


def test_a_bad_series_never_stops_the_rest_and_never_vanishes():
    with pytest.warns(
        fk.ForecastKitWarning, match="Of 16 series, 2 got no forecast .* 1 fell back"
    ) as caught:
        table = fk.forecast_many(BAD, 3, forecaster=LOGGED)
    assert len(caught) == 1
    assert (table.groupby("unique_id").size() == 3).all()
    firsts = table.groupby("unique_id").head(1).set_index("unique_id")
    assert firsts["mean"].isna().loc[lambda empty: empty].index.tolist() == ["empty", "twice"]
    assert firsts.loc["empty", "ds"] == pd.Timestamp("2019-01-01")
    assert "appears twice" in firsts.loc["twice", "note"]
    assert "Filled 1 missing" in firsts.loc["gap", "note"]
    assert firsts.loc["negative", "model"] == "Theta"
    assert "log is undefined" in firsts.loc["negative", "note"]


def test_an_unforeseen_error_is_noted_too():
    class Broken(models.Naive):
        def _estimate(self, sample):
            raise ZeroDivisionError("oops")

    with quietly():
        assert (
            "ZeroDivisionError: oops"
            in fk.forecast_many(WIDE, 1, forecaster=Broken(), n_jobs=1)["note"][0]
        )


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_raising_at_the_first_failure(n_jobs):
    with pytest.raises(fk.DataError, match=r"Series '(empty|twice)'"):
        fk.forecast_many(BAD, 3, errors="raise", n_jobs=n_jobs)


def test_regressors_of_each_series_and_shared_ones():
    y, X = rows_of(PRICED, "s03")["y"], PRICES["s03"].rename("price")
    expected = fk.Forecaster().fit(y, X).forecast(3, X).mean
    for data, given in (
        (PRICED, FUTURE),
        (PRICED.drop(columns="price"), long(PRICES, "price")),
        ({"s03": y}, X),
    ):
        np.testing.assert_allclose(
            rows_of(fk.forecast_many(data, 3, X=given), "s03")["mean"], expected
        )
    with pytest.warns(fk.ForecastKitWarning, match="1 lacked values of a regressor"):
        table = fk.forecast_many(PRICED, 3, X=FUTURE[3:])
    assert "no future values of 'price'" in table["note"][0]
    with pytest.warns(fk.ForecastKitWarning, match="Not used from the data: 'price'"):
        fk.forecast_many(PRICED, 3, forecaster="naive")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (LONG.rename(columns={"y": "sales"}), {}, "needs the columns unique_id, ds and y"),
        (
            LONG.assign(unique_id=LONG["unique_id"].mask(LONG.index == 5)),
            {},
            "Row 5 has no unique_id",
        ),
        (LONG[:0], {}, "no series"),
        (WIDE["s00"], {}, "not Series"),
        (LONG, {"forecaster": fk.Forecaster(period=0)}, "period must"),
        (PRICED, {"forecaster": "ets", "X": FUTURE}, "cannot use regressors"),
        (LONG, {"client": "scheduler:8786"}, "distributed.Client"),
        (WIDE, {"id_col": "model"}, "names other than"),
    ],
)
def test_a_mistake_that_concerns_every_series_is_an_error(data, options, message):
    with pytest.raises(fk.DataError, match=message):
        fk.forecast_many(data, 3, **options)


def test_workers_chunks_and_engines_give_the_same_bits(client, monkeypatch):
    with quietly():
        expected = fk.forecast_many(BAD, 3, n_jobs=1)
        found = [fk.forecast_many(BAD, 3, n_jobs=2), fk.forecast_many(BAD[::-1], 3, client=client)]
        monkeypatch.setattr(engines, "_LARGEST_CHUNK", 3)
        found.append(fk.forecast_many(BAD, 3, n_jobs=1))
    for table in found:
        pd.testing.assert_frame_equal(table, expected, check_exact=True)


@pytest.mark.parametrize(
    ("data", "X"), [(BAD, None), (PRICED, FUTURE)], ids=["bad series", "regressors"]
)
def test_parquet_to_parquet(client, tmp_path, data, X):
    dd.from_pandas(
        data.sample(frac=1, random_state=0, ignore_index=True), npartitions=5
    ).to_parquet(tmp_path / "in")
    lazy = fk.forecast_many(dd.read_parquet(tmp_path / "in"), 3, X=X, client=client)
    assert isinstance(lazy, dd.DataFrame)
    client.compute(lazy.to_parquet(tmp_path / "out", write_index=False, compute=False), sync=True)
    with quietly():
        expected = fk.forecast_many(data, 3, X=X)
    found = pd.read_parquet(tmp_path / "out").sort_values(
        "unique_id", kind="stable", ignore_index=True
    )
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_dtype=False)


def test_no_series_is_lost_when_a_worker_dies(client):
    data = pd.DataFrame({i: seasonal(48, i) for i in range(300)})
    before = set(client.run(os.getpid).values())

    def kill_one_in_mid_run():
        while not any(client.has_what().values()):  # until the first chunk is done
            time.sleep(0.01)
        assert any(client.processing().values())
        os.kill(min(before), signal.SIGKILL)

    while any(client.has_what().values()):
        time.sleep(0.01)
    killer = threading.Thread(target=kill_one_in_mid_run)
    killer.start()
    table = fk.forecast_many(data, 3, client=client)
    killer.join()
    client.wait_for_workers(2)
    assert set(client.run(os.getpid).values()) != before
    pd.testing.assert_frame_equal(table, fk.forecast_many(data, 3, n_jobs=1), check_exact=True)


_INTERRUPTED = """
import signal, sys, numpy as np, pandas as pd, forecastkit as fk
from distributed import Client
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    sys.stderr.isatty = lambda: True  # the test waits for the progress bar
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 50_000)))
    if sys.argv[1] == "dask":
        with Client(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
            fk.forecast_many(data, 3, client=client)
    else:
        fk.forecast_many(data, 3, n_jobs=2)
"""


@pytest.mark.parametrize("engine", ["joblib", "dask"])
@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["to the caller", "to its group"])
def test_ctrl_c_leaves_no_process_behind(engine, send, tmp_path):
    (tmp_path / "run.py").write_text(_INTERRUPTED)
    command = [sys.executable, "run.py", engine]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        shown = b""
        while b"series/s" not in shown.replace(b"? series/s", b""):  # the progress bar is moving
            shown += (more := process.stderr.read1())
            assert more, shown
        children = psutil.Process(process.pid).children(recursive=True)
        assert len(children) >= 2
        send(process.pid, signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()  # or a failure would wait for it for ever
    _, left = psutil.wait_procs(children, timeout=5)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []


_INTERRUPTED_IN_A_COLLECTION = """
import gc, signal, numpy as np, pandas as pd, forecastkit as fk
signal.signal(signal.SIGINT, signal.default_int_handler)

def interrupt(*_):
    gc.callbacks.remove(interrupt)
    signal.raise_signal(signal.SIGINT)

class Interrupted(fk.models.Naive):
    armed = [interrupt]
    def _estimate(self, sample):
        if self.armed:
            gc.callbacks.append(self.armed.pop())
            gc.collect()
        return super()._estimate(sample)

data = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 2000)))
try:
    fk.forecast_many(data, 3, forecaster=Interrupted(), n_jobs=1)
except KeyboardInterrupt:
    print("stopped")
"""


def test_ctrl_c_during_a_garbage_collection_is_not_lost():
    command = [sys.executable, "-c", _INTERRUPTED_IN_A_COLLECTION]
    assert subprocess.check_output(command, text=True, timeout=120) == "stopped\n"


def test_series_that_share_their_errors_are_compared_across_folds():
    rng = np.random.default_rng(0)
    panel = pd.DataFrame(rng.normal(0, 0.05, (60, 12)) + rng.normal(size=(60, 1)).cumsum(axis=0))
    result = fk.backtest({"drift": "drift"}, panel, 6, folds=5, n_jobs=1)
    rows = result.forecasts.assign(loss=lambda t: (t["actual"] - t["median"]).abs())
    scales = {
        (id_, at): panel[id_][: at + 1].diff().abs().mean() for id_ in panel for at in range(9, 60)
    }
    rows["loss"] /= [scales[key] for key in zip(rows["unique_id"], rows["cutoff"], strict=True)]
    by_fold, by_series = (
        stats.ttest_rel(*rows.pivot_table("loss", unit, "forecaster").T.to_numpy()).pvalue
        for unit in ("cutoff", "unique_id")
    )
    assert by_series < 0.001 < by_fold
    assert result.compare().loc["drift", "p_value"] == pytest.approx(by_fold)


def test_a_backtest_of_many_series_pools_their_own(client):
    options = {"h": 6, "folds": 2}
    result = fk.backtest({"theta": "theta"}, LONG, **options)
    alone = {name: fk.backtest({"theta": "theta"}, y, **options).scores for name, y in WIDE.items()}
    np.testing.assert_allclose(result.by_series, pd.concat(alone))
    mases = result.by_series["mase"].unstack()
    assert result.scores.loc["theta", "mase"] == pytest.approx(mases["theta"].mean())
    expected = stats.ttest_rel(mases["theta"], mases["naive"]).pvalue
    assert result.compare().loc["theta", "p_value"] == pytest.approx(expected)
    assert result.plot(series="s03")[0].get_ylabel() == "s03"
    assert "12 series, 6 months ahead" in repr(result)
    for other in ({"n_jobs": 2}, {"client": client}):
        again = fk.backtest({"theta": "theta"}, WIDE, **options, **other)
        pd.testing.assert_frame_equal(again.forecasts, result.forecasts)


def test_a_series_that_cannot_be_backtested_is_named():
    with pytest.warns(fk.ForecastKitWarning, match="Of 16 series, 3 could not") as caught:
        result = fk.backtest(LOGGED, BAD, 3, folds=1)
    assert len(caught) == 1
    assert [note.split("'")[1] for note in result.notes[:3]] == ["empty", "negative", "twice"]
    assert result.forecasts.groupby("forecaster")["unique_id"].nunique().tolist() == [13, 13]


def test_a_backtest_of_many_series_with_regressors():
    entrants, X = {"with": "arima", "without": "theta"}, PRICED.drop(columns="y")
    scores = fk.backtest(entrants, PRICED, 3, X={"with": X}, folds=1).scores["mase"]
    assert scores["with"] < scores["without"] / 2


def test_dates_that_no_series_can_use_are_refused_at_once():
    worded = LONG.assign(ds=LONG["ds"].dt.strftime("%Y %b"))
    with pytest.raises(fk.DataError, match="text such as '2015 Jan'"):
        fk.forecast_many(worded, 3)
    with pytest.raises(fk.DataError, match="text such as '2015 Jan'"):
        fk.backtest("naive", worded, 3)


DAYS = pd.date_range("2024-01-01", periods=200)
ROWS = pd.concat(
    pd.DataFrame({"unique_id": name, "ds": dates, "y": 20 + noise(len(dates))})
    for name, dates in {"live": DAYS, "dead": DAYS[:90], "rare": DAYS[[3, 17, 31, 199]]}.items()
)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_sparse_series_takes_the_panels_calendar_and_a_stopped_one_its_end(lazy):
    data = dd.from_pandas(ROWS.reset_index(drop=True), npartitions=4) if lazy else ROWS
    with quietly():
        table = fk.forecast_many(data, 2, forecaster=fk.Forecaster(missing="zero"))
        table = table.compute(scheduler="sync") if lazy else table
    assert set(table["ds"]) == set(pd.date_range("2024-07-19", periods=2))
    assert rows_of(table, "dead")["mean"].max() < 0.1
    assert "stop at 2024-03-30" in rows_of(table, "dead")["note"].iloc[0]


def test_a_series_with_a_calendar_of_its_own_keeps_it():
    data = {"daily": dated(noise(400), "D"), "monthly": dated(noise(12))}
    with quietly():
        table = fk.forecast_many(data, 2, forecaster="naive")
    assert list(rows_of(table, "monthly").index) == list(pd.to_datetime(["2016-01", "2016-02"]))


def test_several_id_columns():
    def split(rows):
        number = rows["unique_id"].str[1:].astype(int)
        return rows.drop(columns="unique_id").assign(
            shop=(number // 4).astype(str), item=number % 4
        )

    keys, expected = ["shop", "item"], fk.forecast_many(PRICED, 3, X=FUTURE, forecaster="arima")
    options = {"X": split(FUTURE), "forecaster": "arima", "id_col": keys}
    table = fk.forecast_many(split(PRICED), 3, **options)
    assert list(table)[:3] == [*keys, "ds"]
    pd.testing.assert_frame_equal(table, split(expected)[list(table)])
    lazy = fk.forecast_many(dd.from_pandas(split(PRICED), npartitions=3), 3, **options)
    found = lazy.compute(scheduler="sync").sort_values([*keys, "ds"])
    np.testing.assert_array_equal(found["mean"], table["mean"])
    result = fk.backtest("theta", split(LONG), 3, folds=2, id_col=keys)
    assert result.by_series.index.names == [*keys, "forecaster"]
    pd.testing.assert_frame_equal(
        result.compare(), fk.backtest("theta", LONG, 3, folds=2).compare()
    )
    assert result.plot(series=("1", 2))


@pytest.mark.parametrize(
    ("ds", "expected"),
    [
        (pd.Categorical(range(1990, 2020)), 2020),
        (np.arange(1990, 2020).astype(object), 2020),
        (DAYS[:30].strftime("%Y-%m-%dT00:00+09:00"), pd.Timestamp("2024-01-31T00:00+09:00")),
    ],
)
def test_dates_keep_their_meaning_whatever_holds_them(ds, expected):
    data = pd.DataFrame({"unique_id": "a", "ds": ds, "y": noise(30)})
    assert fk.forecast_many(data, 1, forecaster="naive")["ds"][0] == expected


def test_the_warning_counts_each_series_by_its_gravest_note():
    y = fk.datasets.air_passengers().astype(float)
    gap = y.mask(y.index == y.index[50])
    data = {"whole": y, "gap": gap, "both": gap.mask(y.index == y.index[-1], 50), "young": y[-15:]}
    expected = r"1 had an odd last value \('both'\), 1 had gaps filled \('gap'\) and 1 had too few"
    with pytest.warns(fk.ForecastKitWarning, match=expected):
        fk.forecast_many(data, 3)
