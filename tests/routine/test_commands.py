"""The monthly routine on the command line."""

import io

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.cli import main

MONTHS = pd.date_range("2020-01-01", periods=38, freq="MS", name="month")
SALES = pd.DataFrame(np.random.default_rng(0).poisson(200, (38, 3)), MONTHS, ["01", "<b>", "c"])
SALES.iloc[-2:, 1] //= 2
STOCK = "SKU;Name;Stock;Lead time;arriving_1\n1;x;250,0;;\n<b>;y;0;2;300\nc;z;900;1;\n"
FIT = "--model mean --jobs 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, rows in (("then.csv", SALES[:-2]), ("now.csv", SALES)):
        rows.rename_axis(columns="SKU").unstack().rename("sold").to_csv(name)
    (tmp_path / "stock.csv").write_text(STOCK)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_from_an_export_to_orders_and_two_months_later_to_the_check(run, tmp_path):
    order = f"orders then.csv --stock stock.csv --lead-time 1 --costs 1,0.2 {FIT} --horizon 6"
    _, out, _ = run(f"{order} --plan then.xlsx --save a.fit")
    forecast = fk.PanelForecaster("mean", n_jobs=1).fit(SALES[:-2], 6).forecast()
    expected = forecast.orders(
        {"01": 250, "<b>": 0, "c": 900},
        lead_time={"01": 1, "<b>": 2, "c": 1},
        arriving={"<b>": [300]},
        costs=(1, 0.2),
    )
    table = pd.read_csv(io.StringIO(out), index_col="SKU")
    np.testing.assert_allclose(table, expected, atol=1e-3)

    _, out, err = run("track now.csv --plans then.xlsx --table alerts --report check.html")
    assert pd.read_csv(io.StringIO(out))["unique_id"].tolist() == ["<b>"]
    assert "1 plan against what came in 2023-01 to 2023-02" in err
    assert (
        run("forecast now.csv --horizon 6 --resume a.fit --previous then.xlsx --report a.html")[0]
        == 0
    )
    for page in ("check.html", "a.html"):
        text = (tmp_path / page).read_text()
        assert "<b>&lt;b&gt;</b><br>In the 2 months from 2023-01" in text
    assert "For the 4 months that both cover" in text


def test_one_series_needs_no_stock_file(run, tmp_path):
    one = "--series c --model mean"
    _, out, _ = run(
        f"orders then.csv {one} --on-hand 9 --arriving 0,300 --lead-time 2 --service 0.9"
    )
    forecast = fk.Forecaster("mean").fit(SALES["c"][:-2]).forecast(3)
    expected = forecast.orders(9, lead_time=2, arriving=[0, 300], service=0.9)
    assert pd.read_csv(io.StringIO(out))["order"].item() == expected["order"].item()
    run(f"forecast then.csv {one} --horizon 4 -o plan.csv")
    run(f"forecast now.csv {one} --horizon 4 --previous plan.csv --report a.html")
    assert "How the last plan did" in (tmp_path / "a.html").read_text()
    assert run("track now.csv --series c --plans plan.csv --table by_lag")[1].startswith("lag,n,")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lead-time 1 --service 0.9", "either --stock"),
        ("--stock stock.csv --service 0.9", "no value of lead_time for '01'"),
        ("--on-hand 0 --service 0.9", "Give --lead-time"),
        ("--on-hand 0 --lead-time 1", "--service 0.95 for the chance"),
        ("--on-hand 0 --lead-time 1 --costs 1", "two numbers"),
        ("--on-hand -1 --lead-time 1 --service 0.9", "--unmet 'waits'"),
        ("--on-hand 0 --lead-time 3 --service 0.9 --horizon 2", "Set --horizon to at least 4"),
        ("--stock stock.csv --lead-time 1 --service 0.9 -o stock.csv", "would overwrite --stock"),
        ("--on-hand 0 --lead-time 1 --service 0.9 --previous now.csv", "Add --report"),
    ],
)
def test_a_wrong_order_is_refused_before_anything_is_written(run, tmp_path, flags, message):
    status, _, err = run(f"orders then.csv {flags} --save a.fit")
    assert status == 1
    assert message in err
    assert not (tmp_path / "a.fit").exists()
