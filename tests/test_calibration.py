"""The contract on probabilities: the benchmark's cases, on fewer series.

Each side of a 95% interval should lose 2.5%. The limits allow for chance, and for what
docs/benchmarks.md says of the methods that fall short.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import forecastkit as fk
from benchmarks.calibration import CASES, SLOW, TESTS, coverage, sizes
from forecastkit import models
from tests.examples import HAS_TORCH, dated, noise, quietly

# The most that one side may lose, where that is above the usual limit.
SHORT = {"Fourier": 11, "Theta": 9, "ARIMA": 8, "The default, a line and a season": 10}
SHORT |= dict.fromkeys(SLOW, 14)


def test_every_model_has_a_case():
    without = set(models.__all__) - {*CASES, "Pretrained"}  # which has no true model to draw from
    assert without == (set() if HAS_TORCH else {"CNN", "RNN"})


@pytest.mark.parametrize("name", CASES)
def test_intervals_and_totals_hold_on_each_side_and_paths_have_the_mean(name):
    found = pd.Series(coverage(name, 5 if name in SLOW else 50))
    sides = found.drop("mean")
    assert sides.max() < SHORT.get(name, 7)
    assert sides.mean() > 0.8  # nor are they needlessly wide
    assert abs(found["mean"]) < 5


def test_the_bootstrap_follows_a_skew_on_both_sides():
    rng = np.random.default_rng(1)
    f = fk.Forecaster("mean", intervals="bootstrap").fit(rng.exponential(size=3000))
    shares = [0.025, 0.1, 0.5, 0.9, 0.975]
    held = stats.expon.cdf(f.forecast(1).quantile(shares).iloc[0])
    np.testing.assert_allclose(held, shares, atol=0.015)


@pytest.mark.parametrize(("name", "series", "most"), [("on noise", 300, 9), ("compare 1", 60, 11)])
def test_tests_reject_a_true_null_about_as_often_as_they_state(name, series, most):
    assert name in TESTS
    assert max(sizes(name, series).values()) < most


def test_a_regressions_total_is_that_of_the_textbook():
    y, steps = 100 + 0.5 * np.arange(60) + noise(60), np.column_stack([np.ones(90), range(90)])
    f = fk.Forecaster("regression", transform=None, period=1).fit(y)
    ahead = steps[60:].sum(axis=0)
    variance = 30 + ahead @ np.linalg.inv(steps[:60].T @ steps[:60]) @ ahead
    total = f.forecast(30).total().iloc[0]
    half = stats.t.ppf(0.975, 58) * f.model_.sigma * np.sqrt(variance)
    assert total["upper_95"] - total["lower_95"] == pytest.approx(2 * half, rel=0.03)
    assert total["mean"] == pytest.approx(f.forecast(30).mean.sum())


def test_totals_over_a_lead_time_and_in_blocks():
    f = fk.Forecaster("naive").fit(dated(noise(50).cumsum()))
    forecast = f.forecast(7)
    lead = forecast.total(3, level=90).iloc[0]
    half = stats.norm.ppf(0.95) * f.model_.sigma * np.sqrt(1 + 4 + 9)
    assert lead["upper_90"] - lead["mean"] == pytest.approx(half, rel=0.03)
    assert forecast.total(every=3)["steps"].tolist() == [3, 3, 1]
    assert forecast.total(every="quarter")["steps"].tolist() == [1, 3, 3]
    with pytest.raises(fk.DataError, match="has 7"):
        forecast.total(8)


@pytest.mark.parametrize("bounds", [(0, None), (None, 1), (-1, 2)])
def test_the_mean_within_bounds_is_that_of_the_clipped_distribution(bounds):
    y = np.append(noise(49).cumsum(), 0)
    f = fk.Forecaster("naive", bounds=bounds).fit(y)
    spread = stats.norm(0, f.model_.sigma * 3)
    expected = np.clip(spread.ppf((np.arange(9999) + 0.5) / 9999), *bounds).mean()
    assert f.forecast(9).mean.iloc[-1] == pytest.approx(expected, abs=0.01)


def test_small_seasonal_counts_keep_their_mean_and_paths_agree():
    rates = 0.2 + 1.2 * (np.arange(728) % 7 > 4)
    with quietly():
        f = fk.Forecaster().fit(dated(1.0 * np.random.default_rng(0).poisson(rates[:700]), "D"))
    assert f.forecast(28).mean.sum() == pytest.approx(rates[700:].sum(), rel=0.15)
    assert f.simulate(28, 5000).sum().mean() == pytest.approx(f.forecast(28).mean.sum(), rel=0.03)
