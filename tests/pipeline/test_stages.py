import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import forecastkit as fk
from forecastkit.models import ARIMA
from tests.examples import AIR, arma, dated, noise


def test_stationarize_by_hand():
    found = fk.stationarize(AIR)
    expected = np.log(AIR).diff(12).diff().dropna()
    pd.testing.assert_series_equal(found.series, expected)
    assert [test.rejected for test in found.tests] == [True, False]
    assert found.unit_roots.verdict == "stationary"


@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_number_of_differences_is_the_true_one(d):
    y = noise(300, seed=2)
    for _ in range(d):
        y = y.cumsum()
    assert fk.stationarize(y, transform=None).d == d


def test_identify_gives_the_candidates_and_the_correlogram():
    found = fk.identify(AIR)
    assert found.candidates["model"][0] == found.best.name == "ARIMA(0,1,1)(0,1,1)[12]"
    assert found.correlogram.suggested["Q"] == 1


def test_ljung_box_skips_the_start_up_and_loses_the_arma_terms():
    f = fk.Forecaster("arima").fit(AIR)
    residuals = f.diagnostics_.residuals
    assert residuals[:13].isna().all()
    assert f.residuals_[:13].isna().all()
    theirs = acorr_ljungbox(f.model_.results.standardized_forecasts_error[0, 13:], [24], model_df=2)
    assert fk.diagnose(f).tests.loc["Ljung-Box", "p_value"] == pytest.approx(
        theirs["lb_pvalue"].iloc[0], rel=1e-4
    )


@pytest.mark.parametrize(
    ("residuals", "test"),
    [
        (arma(300, [0.5]), "Ljung-Box"),
        (arma(300, [0.9]), "Inside the band"),
        (arma(300, [0.5]), "Runs"),
        (noise(300) + 0.4, "Zero mean"),
        (np.exp(noise(300)) - 1.65, "Normality"),
        (noise(300) * np.linspace(1, 3, 300), "Constant variance"),
    ],
)
def test_each_test_catches_its_fault_and_passes_white_noise(residuals, test):
    assert not fk.diagnose(residuals).tests.loc[test, "passed"]
    passes = [fk.diagnose(noise(300, seed)).tests.loc[test, "passed"] for seed in range(40)]
    assert sum(passes) >= 35


def test_an_unusual_residual_is_named():
    residuals = dated(noise(60))
    residuals["2017-03-01"] = 9
    assert "1 unusual month: 2017-03" in fk.diagnose(residuals).verdict
    assert fk.diagnose(residuals).unusual.index.tolist() == [pd.Timestamp("2017-03-01")]


def test_the_overfitting_check_finds_the_missing_term():
    y = arma(400, [0.4, 0.4])
    small, right = (fk.Forecaster(ARIMA((p, 0, 0), constant=True)).fit(y) for p in (1, 2))
    ratio = 2 * (right.model_.loglik - small.model_.loglik)
    assert small.diagnostics_.overfitting.loc["ar2", "p_value"] == pytest.approx(
        stats.chi2.sf(ratio, 1)
    )
    assert "try adding the term ar2" in small.diagnostics_.verdict
    assert (right.diagnostics_.overfitting["p_value"] > 0.05).all()


def test_on_nine_points_lags_are_clipped_and_a_test_that_cannot_run_says_so():
    tests = fk.diagnose(noise(9)).tests
    assert tests.loc["Ljung-Box", "detail"] == "3 lags, 3 df"
    assert tests.loc["Runs", "passed"] is pd.NA
    assert "needs 10 residuals" in tests.loc["Runs", "detail"]
