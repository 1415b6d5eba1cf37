import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.cbook import boxplot_stats
from scipy import stats
from statsmodels.api import OLS

import forecastkit as fk
from forecastkit.cleaning import find_outliers, find_unusual_series
from tests.examples import AIR, arma, dated, demand, noise, quietly, seasonal, wave

METHODS = ["stl", "boxplot", "gaussian"]
SPIKES = {30: 130, 73: 350, 122: 300}
SPIKED = AIR.copy()
SPIKED.iloc[list(SPIKES)] = list(SPIKES.values())


def test_spikes_inside_the_range_are_found_with_good_expected_values():
    assert SPIKED.between(AIR.min(), AIR.max()).all()
    found = find_outliers(SPIKED)
    assert found.index.equals(AIR.index[list(SPIKES)])
    assert np.sign(found["score"]).tolist() == [-1, 1, -1]
    np.testing.assert_allclose(found["expected"], AIR[found.index], rtol=0.05)
    np.testing.assert_allclose(find_outliers(SPIKED * 1e-8)["score"], found["score"])
    assert find_outliers(SPIKED, "boxplot").empty


@pytest.mark.parametrize("y", [AIR, fk.datasets.nile(), fk.datasets.co2(), fk.datasets.series_f()])
def test_clean_real_series_are_left_alone(y):
    assert find_outliers(y).empty


def test_clean_simulations_and_steps_are_left_alone():
    assert sum(len(find_outliers(seasonal(96, seed))) for seed in range(40)) <= 2
    assert find_outliers(noise(100) + 30 * (np.arange(100) > 50)).empty
    assert find_outliers(np.arange(40.0)).empty
    assert find_outliers([5] * 20 + [6] + [5] * 20).index.tolist() == [20]


@pytest.mark.parametrize("method", METHODS)
def test_intermittent_demand_is_left_alone_but_for_a_wild_one(method):
    assert all(find_outliers(demand(seed=seed), method).empty for seed in range(20))
    y = demand()
    y.iloc[50] = 4000
    assert find_outliers(y, method)["value"].tolist() == [4000]


def test_the_rules_for_short_series_beside_matplotlib_and_statsmodels():
    values = np.array([10, 11, 9, 10.5, 9.5, 30.0])
    assert find_outliers(values, "boxplot")["value"].tolist() == [
        *boxplot_stats(values)[0]["fliers"]
    ]
    found = find_outliers(values, "gaussian")
    p = OLS(values, np.ones(6)).fit().outlier_test()[5, 1]
    assert found.to_numpy().tolist() == [pytest.approx([30, 10, stats.norm.isf(p / 2)])]
    with pytest.raises(fk.DataError, match="method='boxplot'"):
        find_outliers(values)


@pytest.mark.parametrize("method", METHODS)
@given(
    values=st.lists(
        st.one_of(st.integers(0, 3), st.integers(-9, 999), st.just(np.nan)), max_size=40
    )
)
def test_any_numbers_give_a_table_or_our_own_error(method, values):
    y = dated(values, "QS").astype(float)
    try:
        found = find_outliers(y, method)
    except fk.DataError:
        assert y.count() < 12
        return
    assert found.notna().all(axis=None)
    assert found["value"].tolist() == y[found.index].tolist()


def test_the_pipeline_replaces_lists_and_saves_them(tmp_path):
    with pytest.warns(fk.ForecastKitWarning, match=r"Replaced 3 outliers: 1951-07 \(130 by"):
        f = fk.Forecaster("arima", outliers="replace").fit(SPIKED)
    pd.testing.assert_frame_equal(f.outliers_, find_outliers(SPIKED).drop(columns="score"))
    clean = fk.Forecaster("arima").fit(AIR).forecast(12).to_frame()
    np.testing.assert_allclose(f.forecast(12).to_frame(), clean, rtol=0.02)
    assert f.residuals_.iloc[73] > 100
    assert np.isnan(f.diagnostics_.residuals.iloc[73])
    f.save(tmp_path / "f.json")
    twin = fk.load(tmp_path / "f.json")
    pd.testing.assert_frame_equal(twin.outliers_, f.outliers_)
    assert twin.summary() == f.summary()
    assert fk.Forecaster("naive").fit(SPIKED).outliers_.empty


def test_an_update_judges_anew_and_warns_only_of_news():
    y = pd.Series(noise(80) + 20 * (np.arange(80) >= 60) + 20 * (np.arange(80) == 20))
    with quietly():
        f = fk.Forecaster("naive", outliers="replace").fit(y[:61])
    assert f.outliers_.index.tolist() == [20, 60]
    assert f.update(y[61:]).outliers_.index.tolist() == [20]
    assert sum("Replaced" in note for note in f.notes_) == 1


def test_what_a_regressor_explains_is_no_outlier():
    offer = dated(1.0 * (np.arange(300) % 37 == 5), "D")
    y = 50 + 4 * wave(300, 7) + 30 * offer + arma(300, [0.3]) + 25 * (np.arange(300) == 100)
    with quietly():
        f = fk.Forecaster("arima", outliers="replace").fit(y, offer)
    assert f.outliers_.index.tolist() == [y.index[100]]
    assert f.model_.params["x1"] == pytest.approx(30, abs=1.5)


def test_a_backtest_replaces_nothing_by_the_future():
    f, other = fk.Forecaster("ets", outliers="replace"), SPIKED.mask(np.arange(144) >= 132, 1e4)
    with quietly():
        one, two = (fk.backtest(f, y, 12, folds=2, search=False).forecasts for y in (SPIKED, other))
    pd.testing.assert_series_equal(one["mean"], two["mean"])


def test_pca_tells_an_extreme_series_from_one_with_its_own_pattern():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(200, 2)) @ [np.ones(8), wave(8, 8)] + 0.1 * rng.normal(size=(200, 8))
    assert not find_unusual_series(pd.DataFrame(rows.T))["unusual"].any()
    rows[3] += 9
    rows[7, 2] += 1.5
    table = find_unusual_series(pd.DataFrame(rows.T))
    assert table.index[table["unusual"]].tolist() == [3, 7]
    assert (table["distance"].idxmax(), table["error"].idxmax()) == (3, 7)
    u, s, _ = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    np.testing.assert_allclose(table[["pc1", "pc2"]].abs(), np.abs(u * s)[:, :2])
    np.testing.assert_allclose(table["error"] ** 2, np.sum((u * s)[:, 2:] ** 2, axis=1) / 8)


def test_pca_refuses_ragged_series_and_too_many_components():
    with pytest.raises(fk.DataError, match="'b' runs from 0 to 1"):
        find_unusual_series({"a": [1, 2, 3], "b": [1, 2]})
    with pytest.raises(fk.DataError, match="at most 2 components"):
        find_unusual_series(pd.DataFrame(noise(30).reshape(3, 10)), 3)
    assert not find_unusual_series(pd.DataFrame(np.ones((5, 9))))["unusual"].any()
