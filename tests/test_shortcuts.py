"""What is written out for speed equals the library's slower version."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import acf

import forecastkit as fk
from forecastkit._utils import algebra
from forecastkit._utils.arrays import autocorrelations
from forecastkit.analysis import components, seasonality, unit_roots
from forecastkit.cleaning.shocks import kernel
from forecastkit.models.composites.combination import _median
from forecastkit.models.families.arima.model import QuickARIMA
from forecastkit.models.families.theta import _classical_season
from forecastkit.models.framework import Sample
from tests.examples import AIR, dated, noise

WITH_GAPS = st.lists(st.sampled_from([np.nan, -2.0, 0.0, 0.5, 1.0, 7.0]), min_size=1, max_size=40)


@pytest.mark.parametrize(
    ("n", "periods", "window"),
    [
        (1000, [2], 3),
        (1001, [7, 365], 11),
        (1008, [24, 168], 11),
        (9001, [12], 35),
        (1100, [550], 7),
    ],
)
def test_stl_of_a_long_series_is_statsmodels(n, periods, window, monkeypatch):
    y = 1e4 + noise(n).cumsum() + 5 * np.sin(np.arange(n))
    ours = components.split(y, periods, window)
    monkeypatch.setattr(components, "_LONG", np.inf)
    for part, expected in zip(ours, components.split(y, periods, window), strict=True):
        np.testing.assert_allclose(part, expected, atol=1e-7)


@given(WITH_GAPS, st.integers(0, 25))
def test_a_running_median_is_pandas(values, reach):
    expected = pd.Series(values).rolling(2 * reach + 1, min_periods=1, center=True).median()
    np.testing.assert_array_equal(kernel.running_median(np.array(values), reach), expected)


@given(WITH_GAPS, st.sampled_from([2.0, 3.0, 4.4]))
def test_the_other_cycles_are_those_of_shifted_copies(values, period):
    y = pd.Series(values)
    cycles = pd.concat({k: y.shift(round(period * k)) for k in range(-4, 5)}, axis=1)
    means = cycles.drop(columns=0).mean(axis=1).fillna(0)
    np.testing.assert_allclose(kernel.across_cycles(np.array(values), period, False), means)
    middles = (cycles.quantile(0.5, axis=1, interpolation=side) for side in ("lower", "higher"))
    medians = np.nan_to_num(np.clip(0, *map(np.array, middles)))
    np.testing.assert_array_equal(kernel.across_cycles(np.array(values), period, True), medians)


@pytest.mark.parametrize("lags", [0, 3, 20])
@pytest.mark.parametrize("y", [noise(60), noise(60).cumsum(), noise(60, 3) + np.arange(60) / 50])
def test_autocorrelations_and_the_searchs_kpss(y, lags):
    np.testing.assert_allclose(autocorrelations(y, lags), acf(y, nlags=lags, result_object=False))
    ours, theirs = (
        vars(x) for x in (unit_roots.level_kpss(y, lags), fk.analysis.kpss(y, lags=lags))
    )
    assert ours.pop("critical_values") == theirs.pop("critical_values")
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("m", [7, 12])
@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_thetas_season_is_the_classical_one(m, kind):
    y = AIR.to_numpy(float)[:-3]
    expected = seasonal_decompose(y, kind, period=m).seasonal[:m]
    np.testing.assert_allclose(_classical_season(y, m, kind != "additive"), expected)


@pytest.mark.parametrize("likeness", [1, 1e-4, 1e-9, 0])
def test_least_squares_is_numpys_however_alike_the_columns(likeness):
    design, target = noise(300).reshape(100, 3), noise(100, 1)
    design[:, 2] = design[:, 1] + likeness * design[:, 2]
    expected = np.linalg.lstsq(design, target, rcond=None)[0]
    np.testing.assert_allclose(
        algebra.least_squares(design, target, exact=True), expected, rtol=1e-8
    )
    few = algebra.condensed(design)
    np.testing.assert_allclose(few.T @ few, design.T @ design)


def test_ranks_medians_and_waves():
    values = np.round(noise(200))
    np.testing.assert_array_equal(seasonality._ranks(values), 2 * stats.rankdata(values) - 1)
    for k in (3, 4):
        rows = np.append(values[1:], np.nan).reshape(5, 40)[-k:]
        np.testing.assert_array_equal(_median(list(rows)), np.median(rows, axis=0))
    steps = np.arange(10_000, 10_400)
    wave = seasonality.fourier_terms(steps, {365.25: 26})["sin_365.25_26"]
    np.testing.assert_allclose(wave, np.sin(2 * np.pi * 26 * steps / 365.25), atol=1e-10)


def test_a_quick_search_estimates_its_winner_on_the_whole_series():
    y = fk.analysis.simulate_arima(5000, ar=[0.7], random_state=1).to_numpy()
    options = {"order": (1, 0, 0), "constant": False}
    quick, full = (x(**options).estimate(Sample.of(y)) for x in (QuickARIMA, fk.models.ARIMA))
    assert quick.loglik == pytest.approx(full.loglik, abs=0.01)


def test_remembered_dates_and_columns_are_not_shared():
    f = fk.Forecaster("naive").fit(dated(noise(30)))
    first = f.forecast(3).to_frame()
    first.index.name = first.columns.name = "changed"
    second = f.forecast(3).to_frame()
    assert (second.index.name, second.columns.name) == (None, None)
