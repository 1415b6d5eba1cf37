import itertools

import numpy as np
import pytest
from statsmodels.tsa import holtwinters

import forecastkit as fk
from forecastkit.models import ETS, ExponentialSmoothing
from tests.examples import AIR, CLASSICS, noise, seasonal

FORMS = list(itertools.product("AM", ["N", "A", "Ad"], "NAM"))


@pytest.mark.parametrize("form", FORMS, ids="".join)
def test_the_fit_and_its_etsmodel_agree(form):
    f = fk.Forecaster(ETS(*form)).fit(AIR)
    results, forecast = f.model_.results, f.forecast(30)
    assert f.model_.loglik == pytest.approx(results.llf, abs=1e-8)
    assert f.model_.aicc == pytest.approx(f.identification_.candidates["score"][0])
    np.testing.assert_allclose(f.fitted_, results.fittedvalues, rtol=1e-10)
    np.testing.assert_allclose(forecast.mean, results.forecast(30), rtol=1e-10)
    shocks = f.model_.sigma * noise((30, 20_000))
    paths = results.simulate(30, anchor="end", repetitions=20_000, random_errors=shocks)
    sd = (forecast.interval(95)["upper"] - forecast.mean) / 1.959964
    np.testing.assert_allclose(sd, paths.std(axis=1), rtol=0.04)


@pytest.mark.parametrize("r", CLASSICS.values(), ids=CLASSICS)
def test_the_likelihood_is_at_most_half_a_unit_below_rs(r):
    model = ETS(*r["ets"]["model"][4:-1].split(","))
    f = fk.Forecaster(model, period=r["period"]).fit(r["values"])
    assert f.model_.loglik >= r["ets"]["loglik"] - 0.5


def test_fifteen_models_on_positive_seasonal_data_and_else_additive_ones():
    def tried(y, **options):
        return fk.Forecaster("ets", **options).fit(y).identification_.candidates["model"]

    assert tried(AIR).nunique() == 15
    for names in (tried(AIR.replace(104, 0)), tried(AIR, transform="log")):
        assert len(names) == 6
        assert not names.str.contains("M").any()


def test_known_smoothing_is_recovered_within_its_standard_error():
    shocks = noise(2000)
    y = shocks + 0.3 * np.append(0, shocks.cumsum()[:-1])
    model = fk.Forecaster(ETS("A", "N", "N")).fit(y).model_
    assert model.standard_errors["alpha"] == pytest.approx(np.sqrt((1 - 0.7**2) / 2000), rel=0.1)
    assert abs(model.params["alpha"] - 0.3) < 2 * model.standard_errors["alpha"]


def test_the_parameters_keep_their_bounds():
    p = fk.Forecaster(ETS("A", "Ad", "A")).fit(AIR).model_.params
    assert 0 < p["beta"] <= p["alpha"] < 1
    assert 0 < p["gamma"] <= 1 - p["alpha"]
    assert 0.8 <= p["phi"] <= 0.98
    assert p.filter(like="initial_season").sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("model", [ETS("M"), ETS(seasonal="M"), ExponentialSmoothing(seasonal="M")])
def test_a_multiplicative_model_names_the_date_that_rules_it_out(model):
    with pytest.raises(fk.DataError, match="is 0 at 1949-11"):
        fk.Forecaster(model).fit(AIR.replace(104, 0))


def test_simple_smoothing_with_a_given_alpha_by_hand():
    y = [3.0, 5, 4, 6, 8, 7]
    f = fk.Forecaster(ExponentialSmoothing(alpha=0.4)).fit(y)
    level = f.model_.params["initial_level"]
    for value in y:
        level += 0.4 * (value - level)
    np.testing.assert_allclose(f.forecast(2).mean, level)


@pytest.mark.parametrize("trend", ["N", "A", "Ad"])
@pytest.mark.parametrize("season", ["N", "A", "M"])
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_classical_smoothing_fits_as_well_as_statsmodels_alone(trend, season):
    y = seasonal()
    ours = fk.Forecaster(ExponentialSmoothing(trend, season)).fit(y)
    theirs = holtwinters.ExponentialSmoothing(y, **ours.model_.form.for_statsmodels).fit()
    assert (ours.residuals_**2).sum() <= 1.02 * theirs.sse
    np.testing.assert_allclose(ours.forecast(5).mean, ours.model_.results.forecast(5))


def test_a_parameter_that_the_model_lacks_is_refused():
    with pytest.raises(fk.DataError, match="trend='A'"):
        fk.Forecaster(ExponentialSmoothing(beta=0.1)).fit(AIR)
