import io
import re
import shlex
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
    monkeypatch.setattr(
        "forecastkit._utils.kernels._announcer.announced", True
    )  # a cold cache says so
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


@pytest.fixture
def stores():
    """Two stores whose sales double on promotion, and are 0 when they are shut."""
    days, rng = pd.date_range("2024-01-01", periods=123), np.random.default_rng(0)
    rows = pd.DataFrame({"store": np.repeat([7, 8], 123), "date": np.tile(days, 2)})
    rows["promo"], rows["open"] = 1 * (rng.random(246) < 0.2), 1 * (rng.random(246) < 0.9)
    is_plan = rows["date"] > days[119]
    rows.loc[is_plan, ["promo", "open"]] = [[1, 1], [0, 0], [0, 1], [0, 1], [1, 1], [0, 1]]
    rows["sales"] = (100 + noise(246)) * 2 ** rows["promo"] * rows["open"]
    rows[~is_plan].to_csv("sales.csv", index=False)
    rows[is_plan].drop(columns="sales").to_csv("plan.csv", index=False, sep=";")
    return rows[is_plan]


@pytest.mark.parametrize(("series", "expected"), [("", slice(6)), ("--series 8", slice(3, 6))])
def test_a_plan_in_a_second_file(run, stores, series, expected):
    line = "forecast sales.csv --horizon 3 --regressors promo --available open --future"
    _, out, _ = run(f"{line} plan.csv {series}")
    np.testing.assert_allclose(table(out)["mean"], stores["sales"][expected], rtol=0.04)
    stores[:3][["date", "promo"]].to_csv("all.csv", index=False)
    _, out, _ = run(f"{line} all.csv {series}")
    np.testing.assert_allclose(table(out)["mean"][-3:], [200, 100, 100], rtol=0.04)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--future plan.csv", "Name them with --regressors"),
        ("--regressors promo open --future air.csv", "In air.csv: No column is one of"),
        ("--regressors promo open --future plan.csv -o plan.csv", "would overwrite --future"),
        ("--regressors promo open --events air.csv", "a date and a name"),
    ],
)
def test_a_wrong_second_file_is_named(run, stores, flags, message):
    status, _, err = run(f"forecast sales.csv --horizon 3 --target-col sales {flags}")
    assert status == 1
    assert message in err


def test_own_dates_and_an_indicator(run, tmp_path):
    x = dated(noise(203, 1), "D", "2024-01-01")
    y = (100 + 9 * x.shift(3) + noise(203))[3:]
    fairs = y.index[[20, 75, 130]]
    pd.DataFrame({"y": y + 50 * y.index.isin(fairs), "searches": x[3:]}).to_csv("led.csv")
    rows = [f"{day:%d.%m.%Y};fair" for day in (*fairs, y.index[-1] + pd.Timedelta(days=2))]
    (tmp_path / "fairs.csv").write_text("\n".join(["when;what", *rows]))
    _, out, _ = run(
        "forecast led.csv --horizon 3 --past-only searches --events fairs.csv --holidays US,CA"
    )
    np.testing.assert_allclose(table(out)["mean"], 100 + 9 * x[-3:] + [0, 50, 0], atol=2.5)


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
        ("forecast air.csv --horizon 1 --regressors price", "no column 'price'"),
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


def orders(n=900):
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 1110, n)), "D")
    shop = rng.integers(0, 4, n)
    return pd.DataFrame({"Order Date": days, "Region": shop // 2, "Shop": shop, "Sales": 9.5})


def test_an_order_export_becomes_a_plan_that_adds_up(run, tmp_path):
    orders().to_excel("orders.xlsx", index=False)
    flags = "--target-col Sales --every month --horizon 2 --model theta --hierarchy Region,Shop"
    status, out, err = run(f"forecast orders.xlsx {flags} --report plan.html")
    means = table(out).groupby("hierarchy_level")["mean"].sum()
    assert status == 0
    np.testing.assert_allclose(means[["Region", "series"]], means["Total"])
    assert means["Total"] == pytest.approx(2 * 9.5 * 900 / 36.5, rel=0.2)
    assert "Left out the step of 2024-01-01" in err
    assert "<h1>Sales by Region and Shop</h1>" in (tmp_path / "plan.html").read_text()
    _, out, _ = run(f"backtest orders.xlsx {flags} --folds 1")
    assert list(table(out).index.unique()) == ["Total", "Region", "series"]
    run(
        "forecast orders.xlsx --id-col Shop --series 1 --report one.html " + flags.split(" --hi")[0]
    )
    assert "<h1>Sales, Shop 1</h1>" in (tmp_path / "one.html").read_text()


def test_a_long_files_columns_are_each_series_regressors(run):
    parts = []
    for i, shop in enumerate("ab"):
        price = dated(noise(42, i))
        sales = (50 + (5 - 10 * i) * price + 0.1 * noise(42, 7))[:40]
        parts.append(pd.DataFrame({"shop": shop, "size": i, "price": price, "sales": sales}))
    pd.concat(parts).to_csv("long.csv")
    _, out, _ = run("forecast long.csv --horizon 2 --regressors price --attributes size")
    expected = [50 + 5 * noise(42, 0)[40:], 50 - 5 * noise(42, 1)[40:]]
    np.testing.assert_allclose(table(out)["mean"], np.ravel(expected), atol=0.3)


def test_no_forecast_at_all_is_a_failing_status(run):
    SHOPS.iloc[[0, 1, 5, 20]].set_axis([1, 2, 50, 9999]).rename_axis("step").to_csv("odd.csv")
    assert run("forecast odd.csv --horizon 1")[:2] == (1, "")


MONTHLY = "".join(f"2020-{month:02},{month}\n" for month in range(1, 10))


@pytest.mark.parametrize(
    "content",
    [
        orders(200).to_csv(index=False),
        orders(60).drop_duplicates("Order Date")[["Order Date", "Sales"]].to_csv(index=False),
        "date,y\n" + MONTHLY.replace(",5", ",-x-"),
        "date,y\n" + MONTHLY.replace("2020-05", "soon"),
        "date,y\n" + MONTHLY.replace("2020-05", ""),
        "date,y,y\n" + MONTHLY.replace("\n", ",1\n"),
        "from,to,y\n" + "".join(f"{row[:7]},{row}\n" for row in MONTHLY.split()),
        "when,y\n" + "".join(f"{word},{i}\n" for i, word in enumerate("abcdefg")),
        "date;y\n" + MONTHLY.replace(",", ";").replace("\n", ".234\n"),
        "date,y\n" + "".join(f"01/{month:02}/2024,1\n" for month in range(1, 13)),
        "day,who\n" + "".join(f"2020-{1 + i // 2:02}-15,x\n" for i in range(16)),
        "date,y\n" + MONTHLY.replace("2020-05", "2002-05"),
    ],
    ids=range(12),
)
def test_following_a_refusals_flags_gets_through(run, tmp_path, capsys, content):
    (tmp_path / "export.csv").write_text(content)
    flags = ["forecast", "export.csv", "--horizon", "1", "--model", "naive", "-q"]
    assert main(flags) == 1
    for _ in range(3):
        err = capsys.readouterr().err.splitlines()[-1]
        named = re.findall(r"--[a-z-]+[ =](?:'[^']*'|none)|--dayfirst", err)
        wanted = [flag for flag in named if "mean" not in flag and "missing" not in flag]
        flags += shlex.split(" ".join(wanted if "count" in err else wanted[:1]))
        if main(flags) == 0:
            return
    pytest.fail(f"{flags}: {err}")


def test_the_workbook_has_the_table_a_plan_with_periods_across_and_the_notes(run):
    _, out, _ = run("forecast shops.csv --horizon 12 --jobs 1 --model ets")
    run("forecast shops.csv --horizon 12 --jobs 1 --model ets -o plan.xlsx")
    book, means = openpyxl.load_workbook("plan.xlsx"), table(out)["mean"].to_numpy().reshape(6, 12)
    assert book.sheetnames == ["Sheet1", "Plan", "Notes"]
    np.testing.assert_allclose(pd.read_excel("plan.xlsx")["mean"], means.ravel())
    assert book["Plan"].freeze_panes == "B3"
    assert {cell.data_type for cell in book["Plan"]["A"][1:]} == {"s"}
    plan = pd.read_excel("plan.xlsx", "Plan", header=1, index_col=0)
    assert list(plan.index) == ["Total", *NAMES]
    np.testing.assert_allclose(plan.iloc[1:, -24:], np.hstack([SHOPS[-12:].T, means]))
    np.testing.assert_allclose(plan.iloc[0, -24:], plan.iloc[1:, -24:].sum())
    year, last, coming = SHOPS.index[-1].year, SHOPS[-12:].sum(), means.sum(axis=1)
    sums = plan[1:][["Next 12 months", "Last year", f"{year} actual", f"{year + 1} forecast"]]
    np.testing.assert_allclose(sums.T, [coming, last, last, coming])
    assert list(plan.columns[-24:-12]) == list(SHOPS.index[-12:])


def test_a_year_of_the_plan_may_be_part_actual_and_part_forecast(run):
    AIR[:-5].to_csv("part.csv")
    run("forecast part.csv --horizon 12 --model naive --transform none -o plan.xlsx")
    plan = pd.read_excel("plan.xlsx", "Plan", header=1).iloc[0]
    assert plan["1959 actual"] == AIR["1959"].sum()
    assert plan["1960 actual + forecast"] == pytest.approx(AIR[-12:-5].sum() + 5 * AIR.iloc[-6])
    assert not plan.index.astype(str).str.startswith("1961 ").any()


def test_a_sheet_that_would_be_too_long_is_refused_before_any_fit(run, monkeypatch):
    monkeypatch.setattr("forecastkit.files.writer._EXCEL_ROWS", 6 * 12)
    monkeypatch.setattr("forecastkit.panel.fit.PanelFit.of", lambda *_: pytest.fail("fitted"))
    status, _, err = run("forecast shops.csv --horizon 12 --hierarchy -o plan.xlsx")
    assert status == 1
    assert "84 rows do not fit" in err
