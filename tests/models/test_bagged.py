import numpy as np
import pytest

import forecastkit as fk
from forecastkit import models
from tests.examples import AIR, dated, noise, seasonal, wave


def copies_of(y, **options):
    f = fk.Forecaster(models.Bagged(models.Naive(), **options)).fit(y)
    return np.array([member.inner.sample.values for member in f.model_.members[1:]])


def test_copies_keep_the_trend_and_season_and_redraw_the_remainder_in_blocks():
    y = seasonal(120)
    parts = fk.analysis.stl(y)
    drawn = copies_of(y, n_copies=1, block=10)[0] - (parts.trend + parts.seasonal).to_numpy()
    gaps = np.abs(drawn[:, None] - parts.remainder.to_numpy())
    assert gaps.min(axis=1).max() < 1e-9
    assert 9 <= np.count_nonzero(np.diff(gaps.argmin(axis=1)) != 1) <= 12


def test_swings_that_grow_with_the_level_do_so_in_the_copies():
    scatter = copies_of(AIR).std(axis=0)
    assert scatter[-24:].mean() > 2.5 * scatter[:24].mean()


def test_the_forecast_is_the_mean_over_the_series_and_its_copies():
    y = seasonal()
    forecast = fk.Forecaster(models.Bagged(models.Naive())).fit(y).forecast(1)
    last = np.append(copies_of(y)[:, -1], y.iloc[-1])
    assert forecast.mean.iloc[0] == pytest.approx(last.mean())
    sd = np.sqrt((y.diff() ** 2).mean() + last.var())
    assert forecast.interval(95).iloc[0, 1] == pytest.approx(last.mean() + 1.959964 * sd)


def test_bagging_steadies_a_noisy_rule():
    truth = 50 + 10 * wave(132, 12)
    y, rule = dated(truth[:120] + 2 * noise(120)), models.SeasonalNaive()
    plain, bagged = (
        np.abs(fk.Forecaster(model).fit(y).forecast(12).mean - truth[120:]).mean()
        for model in (rule, models.Bagged(rule))
    )
    assert bagged < 0.85 * plain


def test_the_seed_decides():
    np.testing.assert_array_equal(copies_of(AIR, random_state=1), copies_of(AIR, random_state=1))
    assert not np.allclose(copies_of(AIR, random_state=1), copies_of(AIR, random_state=2))
