"""Tracking against worked examples, ``metrics``, and panels whose truth is known."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import special

import forecastkit as fk
from forecastkit.files.writer import write_table
from tests.examples import AIR, quietly

MONTHS = pd.date_range("2020-01-01", periods=42, freq="MS")
NAMES = ["007", "=1+1", "-2", "NA", "a, b; c", "Zürich"]
WIDE = pd.DataFrame(np.random.default_rng(0).poisson(50, (42, 6)), MONTHS, NAMES).astype(float)
LONG = WIDE.rename_axis(index="ds", columns="unique_id").unstack().rename("y").reset_index()
LONG["region"] = np.repeat([1, 2], 3 * 42)


def plan_of(rows=LONG, back=2, **options):
    rows = rows[rows["ds"] < MONTHS[-back]]
    rows = rows if "hierarchy" in options else rows.drop(columns="region")
    return fk.forecast_many(rows, 4, forecaster="mean", n_jobs=1, **options)


def true_plan(means, sd, dates):
    """Of a normal distribution for each series."""
    rows = pd.MultiIndex.from_product([range(len(means)), dates], names=["unique_id", "ds"])
    mean, sd = (np.repeat(x, len(dates)) for x in (means, sd))
    table = pd.DataFrame({"mean": mean, "median": mean}, rows)
    for level in (80, 95):
        reach = special.ndtri(0.5 + level / 200) * sd
        table[f"lower_{level}"], table[f"upper_{level}"] = mean - reach, mean + reach
    return table.reset_index()


def test_a_worked_example():
    y = pd.Series([10, 12, 11, 15], MONTHS[:4], name="sales")
    first = pd.DataFrame({"mean": [13.0, 14, 15]}, MONTHS[2:5]).eval(
        "median = mean\nlower_80 = mean - 1\nupper_80 = mean + 1"
    )
    tracking = fk.track([first[1:] + 2, first], y)
    overall = tracking.scores.loc["series"]
    assert overall[["n", "me", "mae", "coverage_80"]].tolist() == pytest.approx(
        [3, -2 / 3, 4 / 3, 2 / 3]
    )
    assert overall["bias"] == pytest.approx(100 * -2 / 41)
    assert tracking.by_lag["naive_mae"].tolist() == [(1 + 4) / 2, 3]
    assert tracking.by_lag["relative_mae"].tolist() == pytest.approx([3 / 5, 1 / 3])
    assert tracking.revisions.iloc[0, :6].tolist() == ["sales", MONTHS[2], 2, 29, 33, 4]
    assert "too high by 4.9%" in repr(tracking)


def test_the_scores_are_those_of_metrics_and_of_the_naive_model():
    ours, naive = (
        fk.Forecaster(name, intervals="model", transform=None).fit(AIR[:-6]).forecast(6)
        for name in ("theta", "naive")
    )
    found = fk.track(ours, AIR).scores.iloc[0]
    for prefix, forecast in (("", ours), ("naive_", naive)):
        expected = fk.metrics.accuracy(AIR[-6:], forecast)
        for name in ("mae", "rmse", "me", "wape", "coverage_80", "coverage_95"):
            assert found[prefix + name] == pytest.approx(expected[name])
    losses = [
        2 * fk.metrics.pinball(AIR[-6:], ours.quantile(q), q) for q in (0.025, 0.1, 0.5, 0.9, 0.975)
    ]
    assert found["quantile_loss"] == pytest.approx(np.mean(losses))


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "pandas", "german"])
def test_a_written_plan_gives_what_the_table_does(suffix, tmp_path):
    plan, path = plan_of(hierarchy=["region"]).assign(note='a; "b"; c, d'), tmp_path / f"a.{suffix}"
    if suffix == "pandas":
        plan.to_csv(path)
    elif suffix == "german":
        plan.to_csv(path, sep=";", decimal=",", index=False, encoding="cp1252")
    else:
        write_table(plan, path)
    found, expected = (fk.track(x, LONG) for x in (path, plan))
    pd.testing.assert_frame_equal(found.by_series, expected.by_series)


def test_a_total_is_scored_against_the_sum_of_its_series_and_only_apart():
    plan = plan_of(hierarchy=["region"])
    tracking, came = fk.track(plan, WIDE), WIDE.iloc[-2:, 3:].sum(axis=1).mean()
    planned = plan.query("unique_id == 'region=2'")["mean"][:2].mean()
    assert tracking.by_series.loc["region=2", "me"] == pytest.approx(came - planned)
    assert tracking.scores["n"].to_dict() == {"series": 12, "Total": 2, "region": 4}
    assert tracking.by_lag["n"].tolist() == [6, 6]
    assert "Totals are scored apart" in tracking.notes[0]


@pytest.mark.parametrize("options", [{}, {"hierarchy": ["shop"]}])
def test_several_id_columns_and_other_names(options, tmp_path):
    rows = LONG.rename(columns={"unique_id": "item", "y": "sold", "region": "shop"})
    names = {"id_col": ["shop", "item"], "target_col": "sold"} | options
    plan = fk.forecast_many(rows[rows["ds"] < MONTHS[-2]], 4, forecaster="mean", n_jobs=1, **names)
    write_table(plan, tmp_path / "a.csv")
    for given in (plan, tmp_path / "a.csv"):
        found = fk.track(given, rows)
        expected = fk.track(plan_of(), LONG).scores
        pd.testing.assert_frame_equal(found.scores[:1], expected, rtol=0.01 if options else 1e-6)
    assert options or list(found.alerts)[:2] == ["shop", "item"]


def test_a_page_checks_the_previous_plan_of_a_hierarchy_with_several_id_columns(tmp_path):
    rows = LONG.assign(shop=LONG["region"] + 10).rename(columns={"unique_id": "item"})
    options = {
        "id_col": ["shop", "item"],
        "hierarchy": ["region"],
        "forecaster": "mean",
        "n_jobs": 1,
    }
    plan = fk.forecast_many(rows[rows["ds"] < MONTHS[-2]], 4, **options)
    page = fk.report_many(rows, 4, tmp_path / "a.html", previous=plan, **options).read_text()
    assert f"missed by {fk.track(plan, rows).scores['wape'].iloc[0]:.1f}%" in page


@pytest.mark.parametrize(
    "index",
    [
        MONTHS.to_period(),
        pd.period_range("2000Q1", periods=42, freq="Q"),
        pd.date_range("2024-03-29 12:00", periods=42, freq="h", tz="Europe/Berlin"),
        pd.RangeIndex(42),
    ],
)
def test_any_kind_of_date_comes_back_from_a_file(index, tmp_path):
    y = WIDE["007"].set_axis(index)
    plan = fk.Forecaster("mean", period=1).fit(y[:-8]).forecast(8).to_frame()
    write_table(plan.reset_index(names="time"), tmp_path / "a.csv")
    for given in (plan, tmp_path / "a.csv"):
        scores = fk.track(given, y).scores
        assert scores["me"].item() == pytest.approx(y.iloc[-8:].mean() - y.iloc[:-8].mean())


def test_a_month_may_be_dated_by_its_end():
    ends = WIDE.set_axis(MONTHS + pd.offsets.MonthEnd())
    assert fk.track(plan_of(), ends).scores.equals(fk.track(plan_of(), WIDE).scores)


def test_of_200_sound_series_hardly_any_is_named_and_those_that_fell_are():
    rng, named = np.random.default_rng(0), []
    means = np.linspace(100, 1000, 200)
    plans = [true_plan(means, means / 10, MONTHS[-k:]) for k in (3, 2, 1)]
    for _ in range(10):
        sound = pd.DataFrame(rng.normal(means, means / 10, (42, 200)), MONTHS)
        named.append(len(fk.track(plans, sound).alerts))
    assert sum(named) <= 4
    sound.iloc[-3:, [5, 150]] *= 0.6
    alerts = fk.track(plans, sound).alerts
    assert alerts["unique_id"].tolist() == [150, 5]
    assert alerts["since"].tolist() == [MONTHS[-3]] * 2
    assert alerts["message"].str.fullmatch(r"In the 3 months from 2023-04 .* \d\d% below .*").all()


def test_a_plan_that_has_run_out_is_judged_on_its_last_steps():
    y = pd.Series([100.0] * 6 + [50] * 36, MONTHS)
    alerts = fk.track(true_plan([100.0], [10], MONTHS[3:9]), {0: y}).alerts
    assert alerts["since"].tolist() == [MONTHS[6]]


def test_neither_a_past_spike_nor_a_rare_demand_is_an_alert():
    plan = true_plan([100.0, 0.0], [10, 0], MONTHS[-3:])
    actuals = pd.DataFrame({0: [100, 900, 100, 100], 1: [0, 0, 0, 3]}, MONTHS[-4:])
    assert fk.track(
        pd.concat([plan, *[plan[:3].assign(unique_id=i) for i in range(2, 30)]]),
        actuals.reindex(columns=range(30), fill_value=100),
    ).alerts.empty


def test_an_unfinished_month_and_new_and_ended_series_are_said():
    actuals = WIDE.assign(new=5.0)
    actuals.iloc[-1] *= 0.4
    actuals.iloc[-2:, 0] = np.nan
    with pytest.warns(fk.ForecastKitWarning) as told:
        tracking = fk.track(plan_of(), actuals)
    assert len(told) == 1
    unfinished, new, ended = tracking.notes
    assert "2023-06 is left out as an unfinished month" in unfinished
    assert "'new'" in new
    assert "'007'" in ended
    assert tracking.scores["n"].item() == 5
    assert tracking.alerts.empty


def test_the_month_of_today_is_unfinished_for_one_series_too():
    dates = pd.date_range(end=pd.Timestamp.now().normalize(), periods=12, freq="MS")
    y = pd.Series([10.0, 12] * 5 + [11, 2], dates)
    with pytest.warns(fk.ForecastKitWarning, match="it is not over yet"):
        tracking = fk.track(fk.Forecaster("mean", period=1).fit(y[:-1]).forecast(2), y)
    assert tracking.scores.empty
    assert repr(tracking).startswith("No finished step")


def test_without_a_history_or_intervals_the_rest_is_still_scored():
    with pytest.warns(fk.ForecastKitWarning, match="Pass the history too.*no intervals"):
        tracking = fk.track(plan_of(level=None), WIDE[-2:])
    assert tracking.scores["mae"].item() == fk.track(plan_of(), WIDE).scores["mae"].item()


def test_the_plot_has_what_came_and_each_plan():
    tracking = fk.track([plan_of(back=k) for k in (3, 2)], LONG)
    top, bottom = tracking.plot()
    np.testing.assert_array_equal(top.lines[0].get_ydata()[-9:], WIDE.sum(axis=1)[-9:])
    np.testing.assert_allclose(bottom.lines[0].get_ydata(), tracking.by_lag["mae"])
    assert tracking.plot("NA")[0].lines[0].get_ydata()[-1] == WIDE["NA"].iloc[-1]
    plt.close("all")
    with pytest.raises(fk.DataError, match="No plan has a series 'x'"):
        tracking.plot("x")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda plan: ([], WIDE), "forecasts is empty"),
        (lambda plan: (LONG, plan), "In plan 1: A plan is a table.*'mean'"),
        (lambda plan: (pd.concat([plan, plan]), WIDE), "as a list"),
        (lambda plan: (plan, WIDE[:-2]), "No forecast has an actual value yet"),
        (lambda plan: (plan, WIDE.add_prefix("x")), "Name the series alike"),
        (lambda plan: (plan, WIDE.resample("D").ffill()), "between two steps.*every="),
        (lambda plan: (plan, WIDE.reset_index(drop=True)), "both have dates"),
        (lambda plan: (plan, pd.concat([LONG, LONG])), "two values of '007'"),
        (lambda plan: (plan, LONG.rename(columns={"y": "z"})), "which of 'z' and 'region'"),
        (lambda plan: (plan[:4].iloc[:, 1:], WIDE), "Pick that one"),
    ],
)
def test_what_cannot_be_tracked_is_named(make, message):
    with pytest.raises(fk.DataError, match=message), quietly():
        fk.track(*make(plan_of()))
