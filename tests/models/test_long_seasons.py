import numpy as np
import pytest

import forecastkit as fk
from forecastkit import models
from tests.examples import AIR, arma, dated, noise, quietly, wave


def error(f, truth):
    return np.sqrt(np.mean((f.forecast(len(truth)).median - truth) ** 2))


@pytest.mark.parametrize("model", ["auto", "arima", "ets", "theta", "regression"])
def test_800_days_with_period_365(model):
    truth = 50 + 10 * wave(900, 365)
    with quietly():
        f = fk.Forecaster(model, period=365).fit(dated(truth[:800] + noise(800), "D"))
    assert ")[365]" not in f.model_.name
    assert model == "regression" or "STL" in f.summary() or "Fourier" in f.summary()
    assert error(f, truth[800:]) < 1.5


@pytest.mark.parametrize(("model", "route"), [("arima", "Fourier terms"), ("ets", "STL")])
def test_a_named_model_says_when_it_needs_help_with_a_season(model, route):
    with pytest.warns(fk.ForecastKitWarning, match=f"period 52.18, so {route}") as caught:
        fk.Forecaster(model).fit(fk.datasets.co2()["1990":"1995"])
    assert len(caught) == 1


@pytest.mark.parametrize("model", ["auto", "decomposed", "fourier"])
@pytest.mark.parametrize(("freq", "day"), [("h", 24), ("30min", 48)])
def test_a_daily_and_a_weekly_season(model, freq, day):
    n = 35 * day
    truth = 100 + 10 * wave(n + 7 * day, day) + 6 * wave(n + 7 * day, 7 * day)
    f = fk.Forecaster(model).fit(dated(truth[:n] + arma(n, [0.5]), freq))
    assert "daily season" in f.summary()
    assert "weekly season" in f.summary()
    assert error(f, truth[n:]) < 1.2  # without the weekly season it would be above 4


def test_the_number_of_fourier_terms_is_found_at_a_fractional_period():
    truth = 8 * wave(560, 52.18) + 3 * wave(560, 52.18 / 2) + 2 * wave(560, 52.18 / 3)
    y = dated(truth[:520] + arma(520, [0.6]), "W")
    f = fk.Forecaster(models.Fourier(models.ARIMA(criterion="bic"))).fit(y)
    assert f.model_.name.startswith("Fourier[3 of 52.18]")
    assert f.model_.order == (1, 0, 0)
    assert f.model_.params["sin_52.18_2"] == pytest.approx(3, abs=0.3)
    assert f.identification_.candidates["search"].nunique() == 2


def test_fourier_terms_can_be_given():
    f = fk.Forecaster(models.Fourier(models.ARIMA(seasonal_order=(0, 0, 0)), terms=6)).fit(AIR)
    assert len(f.model_.params.filter(regex="sin|cos")) == 11
    with pytest.raises(fk.DataError, match="only 6"):
        fk.Forecaster(models.Fourier(terms=7)).fit(AIR)


@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_stl_with_naive_repeats_the_last_season_on_the_last_adjusted_value(kind):
    parts = fk.analysis.stl(AIR, kind=kind)
    join = np.add if kind == "additive" else np.multiply
    f = fk.Forecaster(models.Decomposed(models.Naive(), kind=kind), transform=None).fit(AIR)
    expected = join(parts.adjusted.iloc[-1], np.tile(parts.seasonal[-12:], 2))
    np.testing.assert_allclose(f.forecast(24).mean, expected)
