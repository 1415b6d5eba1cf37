import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import forecastkit as fk
from forecastkit._utils.estimator import state_of
from forecastkit.panel.hierarchy import reconciler
from forecastkit.panel.hierarchy.reconciler import METHODS, Reconciler
from forecastkit.panel.hierarchy.sums import chain_linked
from tests.examples import dated, noise, quietly, wave

REGIONS = {"a1": "A", "a2": "A", "b1": "B", "b2": "B", "c1": "C"}
CROSSED = [["state", "region"], ["kind"]]
KEYS = ["state", "region", "kind"]


def panel(n=40):
    pairs = [(region, kind) for region in REGIONS for kind in "xy"][:-1]
    return pd.concat(
        dated((5 + i) * (10 + wave(n, 12) + noise(n, i) + noise(n, 99)))
        .rename_axis("ds")
        .reset_index(name="y")
        .assign(unique_id=f"{region}/{kind}", state=REGIONS[region], region=region, kind=kind)
        for i, (region, kind) in enumerate(pairs)
    ).reset_index(drop=True)


DATA = panel()
WIDE = DATA.pivot(index="ds", columns="unique_id", values="y")


def forecast(data=DATA, hierarchy=CROSSED, forecaster="theta", h=3, **options):
    with quietly():
        return fk.forecast_many(
            data, h, forecaster=forecaster, hierarchy=hierarchy, n_jobs=1, **options
        )


def by_id(table, column="mean"):
    return table.pivot(index="unique_id", columns="ds", values=column)


def assert_adds_up(table, keys=KEYS):
    series = table[table["hierarchy_level"] == "series"]
    totals = table[table["hierarchy_level"] != "series"]
    for _, row in totals.iterrows():
        fixed = row[[*keys, "ds"]].dropna()
        parts = series.loc[(series[fixed.index] == fixed).all(axis=1), "mean"]
        assert np.nan_to_num(row["mean"]) == pytest.approx(parts.sum(), rel=1e-12, abs=1e-9)


def test_the_table_has_each_total_that_occurs():
    table = forecast()
    assert list(table)[:6] == ["unique_id", "kind", "state", "region", "hierarchy_level", "ds"]
    sizes = table.groupby("hierarchy_level", sort=False)["unique_id"].nunique().to_dict()
    assert sizes == {"Total": 1, "kind": 2, "state": 3, "region": 5, "kind x state": 5, "series": 9}
    assert table.loc[table["unique_id"] == "Total", KEYS].isna().all(axis=None)
    assert_adds_up(table)
    alone = fk.forecast_many(WIDE.assign(Total=WIDE.sum(axis=1)), 3, forecaster="theta")
    np.testing.assert_allclose(by_id(table, "unreconciled").loc[by_id(alone).index], by_id(alone))


def shrunk(errors):
    """Schäfer and Strimmer's estimate, pair by pair."""
    n, variances = errors.shape[1], np.mean(errors**2, axis=1)
    scores = errors / np.sqrt(variances)[:, None]
    pairs = scores[:, None] * scores
    others = ~np.eye(len(errors), dtype=bool)
    share = (pairs.var(axis=2, ddof=1) / n)[others].sum() / (pairs.mean(axis=2) ** 2)[others].sum()
    return share * np.diag(variances) + (1 - share) * errors @ errors.T / n


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_named_method_equals_the_dense_textbook_solve(method):
    data = DATA[DATA["state"] != "C"]
    table = forecast(data, forecaster=fk.models.ETS("A", "N", "N"), reconcile=method)
    nodes = table.drop_duplicates("unique_id").set_index("unique_id")[KEYS]
    series = nodes.dropna()
    S = np.array(
        [(series[k.dropna().index] == k.dropna()).all(axis=1) for _, k in nodes.iterrows()]
    )
    base = by_id(table, "unreconciled").loc[nodes.index].to_numpy()
    if method == "bottom_up":
        expected = base[-8:]
    elif method == "top_down":
        expected = base[0] * base[-8:] / base[-8:].sum(axis=0)
    else:
        f = fk.Forecaster(fk.models.ETS("A", "N", "N"))
        errors = np.array([f.fit(WIDE[series.index] @ row).residuals_.dropna() for row in S])
        weighted = S.T @ np.linalg.inv(shrunk(errors) if method == "mint" else np.eye(len(S)))
        expected = np.linalg.solve(weighted @ S, weighted @ base)
    np.testing.assert_allclose(by_id(table).loc[nodes.index], S @ expected, rtol=1e-7)


@st.composite
def problems(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(2, 12))
    sums = np.vstack([np.ones(n), rng.random((draw(st.integers(0, 5)), n)) < 0.5])
    sums = sums[sums.any(axis=1)]
    sizes = 10.0 ** rng.integers(-2, 6, (n, 1))
    errors = np.vstack([sums, np.eye(n)]) @ (sizes * rng.normal(size=(n, draw(st.integers(1, 9)))))
    errors = np.where(rng.random(errors.shape) < 0.3, np.nan, errors * rng.random(errors.shape))
    series = sizes * rng.random((n, 2))
    return draw(st.sampled_from(METHODS)), sums, np.vstack([sums @ series, series]), errors, rng


def solved(method, sums, base, errors):
    n = sums.shape[1]
    solver = Reconciler(method, sparse.csr_array(sums), base, errors)
    return solver.means(np.zeros((n, 2), dtype=bool), np.zeros(n), np.full(n, np.inf))[0]


@pytest.mark.parametrize("method", ["auto", "mint"])
def test_a_tiny_total_that_never_erred_does_not_move_the_others(method):
    rng = np.random.default_rng(0)
    sums = np.array([[1.0] * 8, [0] * 6 + [1, 1]])
    own = np.array([50] * 6 + [1e-6] * 2)[:, None] * (
        rng.normal(size=(8, 60)) + rng.normal(size=60)
    )
    errors = np.vstack([sums @ own, own]) * rng.normal(1, 0.3, (10, 60))
    base = np.array([6010, 8.0, *[1000] * 6, 5, 5])[:, None].repeat(2, axis=1)
    np.testing.assert_allclose(solved(method, sums, base, errors)[:6], 1000, rtol=0.01)


@given(problems())
def test_what_adds_up_comes_back_unchanged(problem):
    method, sums, base, errors, _ = problem
    found = solved(method, sums, base, errors)
    np.testing.assert_allclose(found, base[len(sums) :], atol=1e-9 * base.max())


@given(problems())
def test_the_order_of_series_changes_nothing_and_none_turns_negative(problem):
    method, sums, base, errors, rng = problem
    base, order = base * rng.random(base.shape), rng.permutation(sums.shape[1])
    rows = np.append(np.arange(len(sums)), len(sums) + order)
    found = solved(method, sums, base, errors)
    again = solved(method, sums[:, order], base[rows], errors[rows])
    assert found.min() >= 0
    np.testing.assert_allclose(again, found[order], atol=1e-6 * base.max())


def test_a_series_at_zero_leaves_the_rest_of_the_gap_to_the_others(monkeypatch):
    problem = "ols", np.ones((1, 2)), np.array([[2.0, 2], [10, 10], [1, 1]]), np.empty((3, 0))
    np.testing.assert_allclose(solved(*problem)[:, 0], [6, 0])  # halfway from 10 to 2
    monkeypatch.setattr(reconciler, "_MOST_ROUNDS", 1)
    np.testing.assert_allclose(solved(*problem)[:, 0], [7, 0])
    falling = pd.DataFrame({"a": dated(np.linspace(90, 3, 30)), "b": dated(50 + noise(30))})
    table = forecast(falling, [], "drift", reconcile="bottom_up")
    assert "clipping" in table["note"].iloc[0]


def test_the_order_of_rows_and_groupings_changes_nothing():
    shuffled = forecast(DATA.sample(frac=1, random_state=0), CROSSED[::-1])
    pd.testing.assert_frame_equal(shuffled, forecast())


def test_an_only_child_is_its_parent_and_a_redundant_level_changes_nothing():
    table = forecast().set_index("unique_id").select_dtypes("number")
    for parent in ("state=C", "region=c1"):
        np.testing.assert_array_equal(table.loc[parent], table.loc["c1/x"])
    deeper = forecast(DATA.assign(country="X"), [["country", "state", "region"], ["kind"]])
    np.testing.assert_allclose(
        deeper.set_index("unique_id").loc["a1/x", list(table)], table.loc["a1/x"]
    )


def test_a_dict_labels_and_several_id_columns_agree_with_key_columns():
    expected = by_id(forecast(hierarchy="state")).to_numpy()
    states = pd.Series({name: REGIONS[name[:2]] for name in WIDE}, name="state")
    np.testing.assert_allclose(by_id(forecast(WIDE, states)), expected)
    parents = {
        f"state={state}": list(names) for state, names in WIDE.T.groupby(states).groups.items()
    }
    np.testing.assert_allclose(by_id(forecast(WIDE, parents)), expected)
    with_sums = WIDE.assign(Total=WIDE.sum(axis=1).round())
    np.testing.assert_allclose(
        by_id(forecast(with_sums, parents | {"Total": list(parents)})), expected
    )
    table = forecast(DATA.drop(columns="unique_id"), "state", id_col=["region", "kind"])
    np.testing.assert_allclose(by_id(table).loc["region=a1, kind=x"], expected[1])
    assert_adds_up(table)


def test_branches_of_uneven_depth_clusters_and_numbers_for_names():
    wide = WIDE.iloc[:, :4].set_axis(range(4), axis=1)
    means = by_id(
        forecast(wide, {"Total": [0, "rest"], "rest": [1, "pair"], "pair": [2, 3]}).astype(
            {"unique_id": str}
        )
    )
    np.testing.assert_allclose(means.loc["rest"], means.loc[["1", "2", "3"]].sum())
    labels = fk.clustering.KMeans(2).fit(wide).labels_
    table = forecast(wide, labels)
    assert table["unique_id"].unique().tolist() == ["Total", "cluster=0", "cluster=1", *"0123"]
    assert_adds_up(table, ["cluster"])


def test_labels_that_look_alike_stay_apart():
    data = DATA.assign(state=DATA["state"].replace({"A": "a1", "B": "a1, kind=x"}))
    table = forecast(data)
    assert table["unique_id"].nunique() == 25
    assert_adds_up(table)


@pytest.mark.parametrize("method", METHODS)
def test_awkward_series_spread_no_nan(method):
    data = DATA.set_index(["unique_id", "ds"]).sort_index()
    data.loc["a1/x", "y"], data.loc["a1/y", "y"] = 0.0, 7.0
    data = data.reset_index()
    step = data.groupby("unique_id").cumcount()
    absent = {"a2/x": step < 38, "a2/y": step > 30, "b1/x": step.isin([9, 39])}
    for name, rows in absent.items():
        data = data[~(rows & (data["unique_id"] == name))[data.index]]
    data.loc[data["unique_id"] == "b2/x", "y"] = np.nan
    table = forecast(data, reconcile=method)
    means, notes = by_id(table), table.groupby("unique_id")["note"].first()
    assert means.columns.equals(pd.date_range("2018-05", periods=3, freq="MS"))
    assert table[table["unique_id"] != "b2/x"].select_dtypes("number").notna().all(axis=None)
    np.testing.assert_allclose(means.loc[["a1/x", "a1/y", "a2/y"]].T, [[0, 7, 0]] * 3)
    assert means.loc["b1/x"].min() > 50
    assert "taken as ended" in notes["a2/y"]
    assert "leaves out 'b2/x'" in notes["Total"]
    assert_adds_up(table)


def test_closed_days_stay_zero_and_bounds_hold():
    days = pd.DataFrame({name: dated(20 + noise(84, i), "D") for i, name in enumerate("abc")})
    days.loc[days.index.day_of_week == 6, ["a", "b"]] = 0
    f = fk.Forecaster(bounds=(0, 21))
    table = forecast(days, {"ab": ["a", "b"], "Total": ["c"]}, f, h=7).set_index("unique_id")
    sundays = table[table["ds"].dt.day_of_week == 6]
    assert (sundays.loc[["a", "b", "ab"], "mean":"upper_95"] == 0).all(axis=None)
    assert table.loc[list("abc"), "upper_95"].max() <= 21
    assert table.loc["Total", "mean"].max() == pytest.approx(60, abs=1.5)


@pytest.mark.parametrize("method", ["auto", "bottom_up"])
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_a_totals_interval_allows_for_correlation(correlation, method):
    common = correlation**0.5 * noise(400, 99)
    wide = pd.DataFrame(
        {i: 50 + common + (1 - correlation) ** 0.5 * noise(400, i) for i in range(9)}
    )
    total = forecast(wide, [], "mean", reconcile=method).iloc[0]
    true = 2 * stats.norm.ppf(0.975) * np.sqrt(9 + 72 * correlation)
    assert total["upper_95"] - total["lower_95"] == pytest.approx(true, rel=0.1)


def test_a_totals_price_is_an_average_by_size_and_shared_values_stay():
    dates = pd.date_range("2020", periods=6, freq="MS")
    X = pd.concat(
        pd.DataFrame(
            {"unique_id": name, "ds": dates, "price": price + np.arange(6), "tax": 0.1}
        ).assign(event=list("nnynny"), own=name)
        for name, price in (("big", 1), ("small", 5))
    )
    data = X[X["ds"] < dates[4]].iloc[:, :2]
    with quietly():
        fit = fk.PanelForecaster(hierarchy=[]).fit(data.assign(y=[30] * 4 + [10] * 4), 2, X)
    (total,) = state_of(fit).totals.panel
    expected = {"price": 2 + np.arange(6), "tax": 0.1, "event: y": [0, 0, 1, 0, 0, 1]}
    pd.testing.assert_frame_equal(
        total.X, pd.DataFrame(expected, dates, dtype=float), check_names=False, check_freq=False
    )


def test_each_fold_of_a_backtest_is_a_run_of_its_own():
    with quietly():
        result = fk.backtest("theta", DATA, 3, folds=2, hierarchy=CROSSED, n_jobs=1)
    rows = result.forecasts.rename(columns={"date": "ds"})
    cutoff = rows["cutoff"].min()
    alone = forecast(DATA[DATA["ds"] <= cutoff])
    for name, column in (("theta", "mean"), ("theta, unreconciled", "unreconciled")):
        fold = rows[(rows["cutoff"] == cutoff) & (rows["forecaster"] == name)]
        np.testing.assert_allclose(by_id(fold), by_id(alone, column))
    top = rows[(rows["unique_id"] == "Total") & (rows["forecaster"] == "theta")]
    np.testing.assert_allclose(top["actual"], WIDE.sum(axis=1)[-6:])
    mae = (top["actual"] - top["median"]).abs().mean()
    assert result.by_level.loc[("Total", "theta"), "mae"] == pytest.approx(mae)
    assert len(result.by_level) == 6 * 3


def test_the_plot_stacks_the_parts_to_the_total():
    table = forecast()
    ax = fk.plotting.hierarchy(table, "state=A", by="region", history=WIDE.iloc[:, :4].sum(axis=1))
    tops = [bar.get_y() + bar.get_height() for bar in ax.containers[-1]]
    np.testing.assert_allclose(tops, by_id(table).loc["state=A"])
    assert {"region=a1", "region=a2"} < {text.get_text() for text in ax.get_legend().get_texts()}


@pytest.mark.parametrize(
    ("data", "hierarchy", "message"),
    [
        (DATA, ["state", "kind"], "kind 'x' lies under more than one state.*cross"),
        (DATA.assign(state=DATA["state"].mask(DATA.index == 45)), "state", "'a1/y' lacks a state"),
        (DATA.assign(state=DATA["state"].mask(DATA.index == 45, "B")), "state", "'a1/y' has more"),
        (DATA, ["county"], "'county'.*'state'"),
        (DATA, [["state"], ["state"]], "no key twice"),
        (DATA.assign(model=DATA["state"]), "model", "Rename that key"),
        (WIDE, ["state"], "dict of parent"),
        (WIDE, {"A": ["a1/x", "nobody"]}, "'nobody'"),
        (WIDE, {"A": ["a1/x"]}, "no parent for 'a1/y'"),
        (WIDE, {"A": list(WIDE), "B": ["a1/x"]}, "both 'A' and 'B'"),
        (WIDE, {"A": [*WIDE, "B"], "B": ["A"]}, "under itself"),
        (WIDE, pd.Series({"a1/x": 0}), "no label for 'a1/y'"),
        (WIDE.assign(Total=1.0), [], "name of a total"),
        (WIDE.assign(A=1.0), {"A": list(WIDE)}, "'A' is 1 at 2015-01"),
        ({"m": WIDE["a1/x"], "q": WIDE["a1/y"][::3]}, [], "'q' has other steps"),
        (dd.from_pandas(DATA, 2), CROSSED, r"data.compute\(\)"),
    ],
    ids=range(16),
)
def test_a_faulty_structure_is_named(data, hierarchy, message):
    with pytest.raises(fk.DataError, match=message):
        forecast(data, hierarchy)


def chain(spans, filler):
    """Shops that each sell a steady 100 a month while they are open."""
    wide = pd.DataFrame({i: dated(100 + 5 * noise(60, i)) for i in range(len(spans))})
    steps = np.arange(60)[:, None]
    return wide.where((steps >= np.array(spans)[:, 0]) & (steps < np.array(spans)[:, 1]), filler)


@pytest.mark.parametrize("model", ["auto", "ets"])
@pytest.mark.parametrize("filler", [np.nan, 0.0])
@pytest.mark.parametrize(
    ("changing", "told"),
    [
        ([(0, 60 - 4 * i) for i in range(1, 7)], "leaves out 6 series that stopped"),
        ([(60 - 4 * i, 60) for i in range(1, 7)], "scaled up before 6 series began"),
    ],
    ids=["closed", "opened"],
)
def test_shops_that_open_or_close_do_not_tilt_the_steady_ones(changing, told, filler, model):
    table = forecast(chain([(0, 60)] * 6 + changing, filler), [], model, 12)
    means = by_id(table)
    np.testing.assert_allclose(means.loc[list("012345")].mean(), 100, atol=2.5)
    np.testing.assert_allclose(means.loc["Total"], means.drop("Total").sum())
    assert told in table["note"][0]


def test_a_chain_linked_total_keeps_its_season_unless_the_old_series_are_too_small():
    season, late = np.tile([1.0, 3.0], 6), np.arange(12) >= 8
    values = [season, np.where(late, 2 * season, np.nan), np.where(late, 50 * season, np.nan)]
    found = chain_linked(sparse.csc_array([[1, 1, 0], [1, 0, 1], [0, 1, 0]]), values, 4)
    expected = [3 * season, np.where(late, 51 * season, np.nan), values[1]]
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("lagged", [(), "promo"])
def test_a_label_reaches_the_totals_as_its_switch_does(lagged):
    rng = np.random.default_rng(0)
    on = np.tile(rng.random(64) < 0.2, (4, 1))
    on[:, -4:], on[0, on[0].argmax()] = [False, True, False, False], False
    rows = pd.concat(
        dated(100.0 * (1 + own) + 3 * noise(64, i))
        .rename_axis("ds")
        .reset_index(name="y")
        .assign(unique_id=i, promo=own)
        for i, own in enumerate(on)
    )
    past, X = rows[rows["ds"] < rows["ds"].iloc[-4]].drop(columns="promo"), rows.drop(columns="y")
    plans = X, X.assign(promo=X["promo"].map({True: "yes", False: "no"}))
    f = fk.Forecaster(past_only=lagged)
    switched, worded = (forecast(past, [], f, 4, X=plan)["mean"] for plan in plans)
    np.testing.assert_allclose(worded, switched)
    assert lagged or worded[1] == pytest.approx(800, rel=0.03)


def test_ids_of_any_kind_make_a_table_that_can_be_sorted_and_written(tmp_path):
    wide = WIDE.iloc[:, :4].set_axis(range(4), axis=1)
    table = forecast(wide, {10: [0, 1], "rest": [2, 3]})
    table.sort_values("unique_id").to_parquet(tmp_path / "a.parquet")
    assert fk.plotting.hierarchy(table, 10).containers
    assert fk.backtest("naive", wide, 3, hierarchy=[], folds=1).plot(series=2)
    with pytest.raises(fk.DataError, match="both written '1'"):
        forecast(wide.rename(columns={0: "1"}), [])


def test_the_default_leaves_the_grand_total_where_it_was():
    table = forecast(forecaster="ets", h=12)
    top, series = table[:12], table[table["hierarchy_level"] == "series"]
    gap = series.groupby("ds")["unreconciled"].sum().to_numpy() - top["unreconciled"]
    assert (top["mean"] - top["unreconciled"]).abs().sum() < 0.1 * gap.abs().sum()
