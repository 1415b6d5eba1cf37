import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit.cleaning import impute, kalman_impute
from tests.examples import AIR, arma, dated, quietly

METHODS = ["seasonal", "linear", "polynomial", "spline", "kalman"]
SCATTERED = np.random.default_rng(0).random(144) < 0.1
RUNS = np.isin(np.arange(144) // 6, [5, 14, 19])


def error(y, hidden, method):
    return (impute(y.mask(hidden), method) - y)[hidden].abs().mean()


@pytest.mark.parametrize("hidden", [SCATTERED, RUNS], ids=["scattered", "runs"])
@pytest.mark.parametrize("y", [AIR, fk.datasets.co2()["1970":"1981"].resample("MS").mean()])
def test_seasonal_methods_are_well_ahead_of_lines_on_real_series(y, hidden):
    assert error(y, hidden, "seasonal") < 0.75 * error(y, hidden, "linear")
    assert error(y, hidden, "kalman") < 0.75 * error(y, hidden, "linear")


@pytest.mark.parametrize("method", METHODS)
def test_the_pipeline_fills_as_impute_does_in_any_units(method):
    y = AIR[~RUNS]
    filled = impute(y, method)
    assert (filled.index.equals(AIR.index), filled.name) == (True, AIR.name)
    with pytest.warns(fk.ForecastKitWarning, match="Filled 18 missing values"):
        f = fk.Forecaster("naive", missing=method).fit(y)
    np.testing.assert_array_equal(f.fitted_[1:], filled[:-1])
    np.testing.assert_allclose(impute(y * 1e-8, method) * 1e8, filled, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
@given(values=st.lists(st.one_of(st.integers(-3, 30), st.just(np.nan)), min_size=1, max_size=30))
def test_known_values_stay_and_no_gap_does(method, values):
    y = dated(values, "QS").astype(float)
    try:
        filled = impute(y, method)
    except fk.DataError:
        assert y.count() == 0 or (method == "kalman" and y.count() < 12)
        return
    assert np.isfinite(filled).all()
    pd.testing.assert_series_equal(filled[y.notna()], y.dropna())


def test_lines_polynomials_and_splines_beside_numpy_and_pandas():
    y = AIR.reset_index(drop=True).mask(RUNS)
    np.testing.assert_allclose(impute(y, "linear"), y.interpolate())
    np.testing.assert_allclose(impute(y, "spline"), y.interpolate("cubicspline"))
    near = [26, 27, 28, 29, 36, 37, 38, 39]
    expected = np.polyval(np.polyfit(near, y[near], 3), range(30, 36))
    np.testing.assert_allclose(impute(y, "polynomial", window=8, degree=3)[30:36], expected)
    assert impute([np.nan, 1, 4, 9, np.nan], "spline").tolist() == [1, 1, 4, 9, 9]


@pytest.mark.parametrize("units", [1, 1e-8])
def test_an_autoregressions_smoother_by_formula(units):
    y = pd.Series(units * arma(400, [0.7])).mask(np.arange(400) == 200)
    with quietly():
        f = fk.Forecaster(fk.models.ARIMA((1, 0, 0), constant=False)).fit(y)
    phi, found = f.model_.params["ar1"], kalman_impute(y, f) / units
    assert found["value"][200] == pytest.approx(phi / (1 + phi**2) * (y[199] + y[201]) / units)
    expected = f.model_.sigma / units / np.sqrt(1 + phi**2)
    assert found["standard_error"][200] == pytest.approx(expected, rel=0.01)
    assert found["standard_error"].drop(200).eq(0).all()
    np.testing.assert_allclose(impute(y, "kalman", model=f) / units, found["value"])


@pytest.mark.parametrize("model", [None, "arima"])
def test_standard_errors_describe_the_real_errors(model):
    y, hidden = AIR.mask(RUNS | SCATTERED), RUNS | SCATTERED
    with quietly():
        found = kalman_impute(y, model and fk.Forecaster(model).fit(y))
    scores = ((found["value"] - AIR) / found["standard_error"])[hidden]
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.5


def test_a_model_that_does_not_belong():
    y = AIR.mask(RUNS)
    others = [fk.Forecaster("arima").fit(2 * AIR), fk.Forecaster("ets").fit(AIR), "arima"]
    others.append(fk.Forecaster(fk.models.Decomposed(fk.models.ARIMA())).fit(AIR))
    for model in others:
        with pytest.raises(fk.DataError, match="same series"):
            kalman_impute(y, model)
    with pytest.raises(fk.ForecastKitError, match="not fitted"):
        kalman_impute(y, fk.Forecaster("arima"))


def test_an_option_of_another_method_is_refused():
    with pytest.raises(fk.DataError, match="degree is for method='polynomial'"):
        impute(AIR, "spline", degree=2)
    with pytest.raises(fk.DataError, match="needs at least 200"):
        impute(AIR, period=100)
