import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.cli import arguments, main
from forecastkit.pipeline.options import MODELS
from tests.examples import AIR, dated, noise, quietly, wave

NAMES = ["=1+1", "<script>", "$x_$", "-2+3", "@SUM(A1)", "Zürich"]
SHOPS = pd.DataFrame(
    {name: dated(9 * wave(36, 12) * (-1) ** i + noise(36, i)) for i, name in enumerate(NAMES)}
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    AIR.to_csv("air.csv")
    SHOPS.to_csv("shops.csv")

    def command(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def table(out):
    return pd.read_csv(io.StringIO(out), index_col=0)


def test_the_forecast_goes_to_standard_output_and_the_summary_to_standard_error(run):
    status, out, err = run("forecast air.csv --horizon 12")
    assert status == 0
    assert out.startswith("month,mean,median,lower_80,upper_80,lower_95,upper_95\n1961-01-01,")
    np.testing.assert_allclose(table(out), fk.Forecaster().fit(AIR).forecast(12).to_frame())
    assert "144 monthly values" in err


def test_the_forecasters_options(run):
    options = "--model arima --transform 0.5 --period 12 --no-bias-adjust --intervals calibrated"
    _, out, err = run(f"forecast air.csv --horizon 9 {options} --upper 600 --level 50,99 -q")
    f = fk.Forecaster(
        "arima", transform=0.5, bias_adjust=False, intervals="calibrated", bounds=(None, 600)
    )
    np.testing.assert_allclose(table(out), f.fit(AIR).forecast(9, level=(50, 99)).to_frame())
    assert "Data" not in err


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx", "out.parquet"])
def test_output_and_report_files(run, name, tmp_path):
    status, out, _ = run(
        f"forecast air.csv --horizon 3 --model naive --output {name} --report r.html"
    )
    assert (status, out) == (0, "")
    assert fk.read(name)["mean"].to_dict() == dict.fromkeys(
        pd.date_range("1961", periods=3, freq="MS"), 432
    )
    assert "Forecast of passengers" in (tmp_path / "r.html").read_text()


def test_future_regressors_are_the_rows_without_a_value(run):
    x = dated(noise(63, 1))
    y = (50 + 4 * x + noise(63))[:60]
    pd.DataFrame({"y": y, "price": x}).to_csv("priced.csv")
    _, out, _ = run("forecast priced.csv --horizon 3 --regressors price")
    np.testing.assert_allclose(table(out)["mean"], fk.Forecaster().fit(y, x).forecast(3, x).mean)


@pytest.mark.parametrize("quiet", ["", "--quiet"])
def test_changes_are_told_even_when_quiet(run, quiet, tmp_path):
    (tmp_path / "gap.csv").write_text("Passengers\n" + AIR.drop(AIR.index[9]).to_csv())
    _, _, err = run(f"forecast gap.csv --horizon 1 {quiet}")
    assert err.count("Skipped 1 row") == err.count("Filled 1 missing value") == 1


def test_backtest(run):
    _, out, _ = run("backtest air.csv --horizon 6 --model drift,theta --folds 3")
    expected = fk.backtest({"drift": "drift", "theta": "theta"}, AIR, 6, folds=3).scores
    pd.testing.assert_frame_equal(table(out), expected)


def test_cluster_names_stay_text_in_csv_and_excel(run):
    _, out, err = run("cluster shops.csv")
    assert table(out)["cluster"].to_dict() == {
        "'=1+1": 0,
        "<script>": 1,
        "$x_$": 0,
        "'-2+3": 1,
        "'@SUM(A1)": 0,
        "Zürich": 1,
    }
    assert "2 clusters of 3 and 3 series" in err
    run("cluster shops.csv --method kmedoids --n-clusters 2 --metric dtw --window 1 -o out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("forecast air.csv", "--horizon"),
        ("forecast air.csv --horizon many", "invalid int"),
        ("forecast air.csv --horizon 0", "at least 1"),
        ("forecast air.csv --horizon 999999999", "above the limit"),
        ("forecast none.csv --horizon 1", "Cannot read none.csv"),
        ("forecast air.csv --horizon 1 --model arma", "Did you mean 'arima'"),
        ("forecast air.csv --horizon 1 --level 0.9", "percentage"),
        ("forecast air.csv --horizon 1 --period yearly", "period must"),
        ("forecast air.csv --horizon 1 --target-col sales", "--target-col is 'sales'"),
        ("forecast air.csv --horizon 1 --regressors price", "no series 'price'"),
        ("forecast air.csv --horizon 1 --output air.csv", "would overwrite"),
        ("forecast air.csv --horizon 1 --output out.pdf", ".xlsx"),
        ("forecast air.csv --horizon 1 --report no/such/r.html", "folder that exists"),
        ("forecast shops.csv --horizon 1 --series Zürich --transform log", "--transform none"),
        ("backtest air.csv --horizon 200", "need 202 values"),
        ("cluster air.csv", "at least 2 series"),
        ("cluster shops.csv --method dbscan --n-clusters 2", "takes no --n-clusters"),
    ],
)
def test_a_mistake_is_one_line_and_a_failing_status(run, line, message):
    status, out, err = run(line)
    assert status in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_help_has_examples_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "forecastkit", "forecast", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "forecastkit forecast sales.csv --horizon 12" in done.stdout
    assert not any(name in done.stderr for name in ("statsmodels", "pandas", "numpy"))


def test_the_help_lists_every_model_and_its_examples_parse():
    assert all(name in arguments._MODELS for name in MODELS)
    for command, examples in arguments._EXAMPLES.items():
        for example in examples:
            assert arguments.parser().parse_args([command, *example.split()]).command == command


def test_a_file_of_several_series(run):
    _, out, _ = run("forecast shops.csv --horizon 2 --model theta --jobs 1")
    expected = fk.forecast_many(SHOPS, 2, forecaster="theta")
    np.testing.assert_allclose(table(out)["mean"], expected["mean"])
    assert out.splitlines()[1].startswith("'=1+1,2018-01-01,")
    _, out, _ = run("backtest shops.csv --horizon 2 --model theta")
    with quietly():
        np.testing.assert_allclose(table(out), fk.backtest("theta", SHOPS, 2).scores)
    assert "--series" in run("forecast shops.csv --horizon 2 --report r.html")[2]
