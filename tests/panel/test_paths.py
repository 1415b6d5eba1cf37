"""A panel's joint paths and its sums over time, against simulations whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import forecastkit as fk
from forecastkit.panel.paths import Quantiles, common_factors
from tests.examples import AIR, quietly

WEEKS = pd.date_range("2022-01-03", periods=150, freq="W-MON")


def fitted(data, model="mean", h=8, **options):
    with quietly():
        return fk.PanelForecaster(model, n_jobs=1, **options).fit(data, h)


def shops(shared, own=0.12, n=60):
    rng = np.random.default_rng(0)
    shocks = shared * stats.zscore(rng.normal(size=(150, 1))) + own * rng.normal(size=(150, n))
    return pd.DataFrame(100 * (1 + shocks), WEEKS).rename(columns=str)


@pytest.mark.parametrize("shared", [0, 0.03, 0.1])
def test_a_shock_that_shops_share_does_not_average_out(shared):
    totals = fitted(shops(shared)).simulate().groupby("ds").sum()
    true = np.hypot(shared, 0.12 / 60**0.5)
    assert totals.std(axis=1).mean() / 6000 == pytest.approx(true, rel=0.12)


def test_shocks_stay_in_their_groups_and_on_their_dates():
    rng = np.random.default_rng(1)
    common = rng.normal(size=(150, 2)).repeat(10, axis=1)
    wide = pd.DataFrame(50 + common + 0.5 * rng.normal(size=(150, 20)), WEEKS)
    wide.iloc[-2:, 1] = np.nan  # its forecast starts earlier
    paths = fitted(wide).simulate(n_paths=4000)
    found = np.corrcoef(paths.xs(WEEKS[-1] + WEEKS.freq, level="ds"))
    np.testing.assert_allclose(found[0, [1, 2, 10]], [0.8, 0.8, 0], atol=0.12)


@given(st.integers(0, 99), st.integers(1, 30), st.integers(1, 30))
def test_loadings_are_correlations_whatever_the_order_and_the_holes(seed, n, dates):
    rng = np.random.default_rng(seed)
    residuals = (rng.normal(size=(n, dates)) + rng.normal(size=dates)) * rng.integers(
        3, size=(n, 1)
    )
    residuals[rng.random((n, dates)) < 0.2] = np.nan
    found, order = common_factors(residuals), rng.permutation(n)
    assert (np.sum(found**2, axis=1) <= 1 + 1e-9).all()
    again = common_factors(residuals[order])
    np.testing.assert_allclose(again @ again.T, (found @ found.T)[order][:, order], atol=1e-8)


def test_paths_have_the_forecasts_quantiles_and_its_memory():
    wide = shops(0.05, n=4).cumsum()
    fit = fitted(wide, "drift", pool=True)
    paths, forecast = fit.simulate(n_paths=20_000), fit.forecast()
    for q in (0.025, 0.5, 0.9):
        np.testing.assert_allclose(
            paths.lt(forecast.quantile(q), axis=0).mean(axis=1), q, atol=0.015
        )
    walk = np.corrcoef(paths.loc["0"])
    assert walk[0, 3] == pytest.approx(0.5, abs=0.04)  # the root of 1 / 4


def test_each_path_adds_up_and_counts_are_not_negative():
    wide = pd.DataFrame(np.random.default_rng(0).poisson(0.4, (150, 4)), WEEKS, list("abcd"))
    for model in ("mean", "auto"):
        paths = fitted(wide, model, hierarchy={"ab": ["a", "b"], "Total": ["c", "d"]}).simulate(3)
        np.testing.assert_allclose(paths.loc["ab"], paths.loc["a"] + paths.loc["b"])
        np.testing.assert_allclose(paths.loc["Total"], sum(paths.loc[name] for name in "abcd"))
        assert paths.min(axis=None) == 0


def test_between_whole_quantiles_lie_whole_values():
    values = np.array([[1.1, 1, 0, 3], [1.1, 1, 0, 3.5]])
    found = Quantiles(stats.norm.cdf([0, -1, 1])).at(values, np.array([-2, -0.4, 0.4, 0.6]))
    np.testing.assert_allclose(found, [[0, 1, 2, 2], [0, 0.6, 2, 2.5]])


def test_the_order_of_series_changes_no_path():
    wide = shops(0.1, n=8)
    found = fitted(wide.iloc[:, ::-1]).simulate(n_paths=50).sort_index()
    pd.testing.assert_frame_equal(found, fitted(wide).simulate(n_paths=50))


def test_a_running_totals_paths_never_fall():
    rng = np.random.default_rng(0)
    meters = pd.DataFrame(rng.gamma(0.7, 10, (150, 2)).cumsum(axis=0), WEEKS)
    meters[70:] -= meters.iloc[69]  # a new meter
    fit = fitted(meters, "auto")
    assert "running total" in " ".join(fit[0].notes_)
    assert np.diff(fit.simulate().loc[0], axis=0).min() >= 0


def test_too_many_paths_are_refused_before_any_work(monkeypatch):
    fit = fitted(shops(0, n=2))
    monkeypatch.setattr("forecastkit.panel.forecaster.forecast_panel", None)
    with pytest.raises(fk.DataError, match=r"fewer paths or steps, or use forecast\(\).total"):
        fit.simulate(n_paths=10**8)


@pytest.mark.parametrize("asked", [{}, {"steps": 5}, {"every": "quarter", "level": 90}])
def test_a_sum_over_time_is_that_of_the_series_alone(asked):
    found = fitted({"a": AIR, "b": AIR[:-1]}, "auto", 14).forecast().total(**asked)
    for name, y in (("a", AIR), ("b", AIR[:-1])):
        expected = fk.Forecaster().fit(y).forecast(14).total(**asked)
        rows = found[found["unique_id"] == name].set_index("ds").drop(columns="unique_id")
        assert list(rows.index) == list(expected.index)
        assert list(rows) == list(expected)
        np.testing.assert_allclose(rows, expected, rtol=0.01)


def test_sums_of_a_hierarchy_add_up_and_one_step_is_the_table():
    forecast = fitted(shops(0.1, n=6), hierarchy=[]).forecast()
    sums = forecast.total(4).set_index("unique_id")
    assert sums.loc["Total", "mean"] == pytest.approx(sums["mean"][1:].sum())
    true = 2 * stats.norm.ppf(0.9) * 600 * np.hypot(0.1, 0.12 / 6**0.5) * 4**0.5
    assert sums.loc["Total", "upper_80"] - sums.loc["Total", "lower_80"] == pytest.approx(true, 0.1)
    each = forecast.total(every=1).drop(columns="steps")
    pd.testing.assert_frame_equal(each, forecast.to_frame()[each.columns])
    with pytest.raises(fk.DataError, match="the forecast has 8"):
        forecast.total(9)
