import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path
from sklearn.base import clone
from statsmodels.api import OLS
from statsmodels.tsa.stattools import acf, pacf
from statsmodels.tsa.vector_ar import var_model

import forecastkit as fk
from benchmarks.systems import lattice, starma
from forecastkit.spatial import STARIMA, correlogram, neighbour_weights
from forecastkit.spatial.weights import spatial_lags
from tests.examples import arma, dated, quietly, wave

GRID = lattice(6, 6)
W = GRID.toarray() / GRID.sum(axis=1)[:, None]
FIELD = starma(GRID, 300, (0.3, 0.5))


def by_site(table, column):
    return table.pivot(index="ds", columns="unique_id", values=column).to_numpy()


@pytest.mark.parametrize("shared", [0.0, 1.0])
def test_estimates_fall_within_their_standard_errors(shared):
    truth = [0.3, 0.4, 0.4, -0.3]
    fields = (starma(GRID, 200, truth[:2], truth[2:], seed, shared) for seed in range(25))
    fits = [STARIMA((1, 0, 1)).fit(field, GRID) for field in fields]
    scores = pd.DataFrame([(fit.params_ - truth) / fit.standard_errors_ for fit in fits])
    assert list(scores) == ["ar1", "ar1_w1", "ma1", "ma1_w1"]
    assert (scores.mean().abs() < 0.6).all()
    assert scores.std().between(0.65, 1.4).all()
    assert np.mean([fit.residual_test_.passed for fit in fits]) >= 0.84


def test_many_short_sites_do_not_bias_the_estimates():
    grid = lattice(30, 30)
    fit = STARIMA().fit(starma(grid, 50, (0.5, 0.2)), grid)
    np.testing.assert_allclose(fit.params_, [0.5, 0.2], atol=0.017)  # uncorrected, 0.03 too low
    assert fit.residual_test_.passed


def test_an_autoregression_is_pooled_least_squares():
    z = (FIELD - FIELD.mean()).to_numpy()
    ols = OLS(z[1:].ravel(), np.column_stack([z[:-1].ravel(), (z[:-1] @ W.T).ravel()])).fit()
    fit = STARIMA(constant=False).fit(pd.DataFrame(z), W)
    np.testing.assert_allclose(fit.params_, ols.params, atol=0.003)
    np.testing.assert_allclose(fit.standard_errors_, ols.bse, rtol=0.15)


@pytest.mark.parametrize("d", [0, 1])
def test_forecasts_and_intervals_are_those_of_the_same_vector_autoregression(d):
    z = starma(GRID, 150, (0.3, 0.5), shared=1.0)
    z = (z - z.mean()).cumsum() if d else z - z.mean()
    fit = STARIMA((1, d, 0), constant=False).fit(z, GRID)
    A, errors = fit.params_["ar1"] * np.eye(36) + fit.params_["ar1_w1"] * W, fit.residuals_.dropna()
    lags = np.array([np.eye(36) + A, -A] if d else [A])
    covariance = (errors.T @ errors).to_numpy() / len(errors)
    table = fit.forecast(6, level=90)
    mean = var_model.forecast(z.to_numpy()[-len(lags) :], lags, None, 6)
    mse = var_model.forecast_cov(var_model.ma_rep(lags, 6), covariance, 6)
    half = 1.6448536269514722 * np.sqrt(np.diagonal(mse, axis1=1, axis2=2))
    expected = mean, mean - half, mean + half
    for column, values in zip(["mean", "lower_90", "upper_90"], expected, strict=True):
        np.testing.assert_allclose(by_site(table, column), values, atol=1e-9)


def test_a_moving_average_by_hand():
    fit = STARIMA((0, 0, 1), constant=False).fit(starma(GRID, 80, (0, 0), (0.4, 0.3)).diff()[1:], W)
    B, errors = fit.params_["ma1"] * np.eye(36) + fit.params_["ma1_w1"] * W, fit.residuals_
    table = fit.forecast(2)
    np.testing.assert_allclose(by_site(table, "mean"), [B @ errors.iloc[-1], np.zeros(36)])
    variance = (errors**2).mean() + ((errors @ B.T) ** 2).mean()
    np.testing.assert_allclose(by_site(table, "upper_95")[1], 1.959964 * variance**0.5, rtol=1e-6)


def test_it_beats_an_arima_for_each_site_where_neighbours_matter():
    field = starma(GRID, 215, (0.0, 0.9))
    ours = theirs = 0
    fits = [fk.Forecaster("arima", period=1).fit(field[site][:200]) for site in field]
    for site, f in enumerate(fits):
        theirs += (f.update(field[site][200:]).residuals_[200:] ** 2).sum()
    for t in range(200, 215):
        ours += ((STARIMA().fit(field[:t], GRID).forecast(1)["mean"] - field.iloc[t]) ** 2).sum()
    assert ours < 0.85 * theirs


def test_the_residual_test_sees_what_is_left_out():
    assert STARIMA().fit(FIELD, GRID).residual_test_.passed
    assert STARIMA((0, 0, 1)).fit(FIELD, GRID).residual_test_.p_value < 1e-6
    assert "not run" in STARIMA().fit(FIELD[:8], GRID).summary()


def test_names_dates_seasons_and_drift():
    names = [f"<{i}>" for i in range(36)]
    trend = (0.5 * np.arange(124) + 9 * wave(124, 4))[:, None]
    data = (starma(GRID, 124, (0, 0)) * 0.1 + trend).set_axis(names, axis=1)
    data.index = pd.period_range("1990Q1", periods=124, freq="Q")
    weights = pd.DataFrame(W, names, names).iloc[::-1, ::-1]
    model = STARIMA(seasonal_d=1, constant=True).fit(data[:120], weights)
    table = model.forecast(4)
    assert list(table)[:4] == ["unique_id", "ds", "mean", "median"]
    actual = data.unstack()[pd.MultiIndex.from_frame(table[["unique_id", "ds"]])]
    np.testing.assert_allclose(table["mean"], actual, atol=0.6)
    for twin in (pickle.loads(pickle.dumps(model)), clone(model).fit(data[:120], GRID)):
        pd.testing.assert_frame_equal(twin.forecast(4), table)
    assert model.residuals_.isna().all(axis=1).sum() == 5


@pytest.mark.parametrize("factor", [1e-8, 1e9])
def test_the_units_do_not_matter(factor):
    plain, scaled = (STARIMA((1, 0, 1)).fit(FIELD * k, GRID).params_ for k in (1, factor))
    np.testing.assert_allclose(scaled, plain, atol=1e-6)


def test_higher_orders_are_the_sites_that_many_steps_away():
    steps = shortest_path(GRID.toarray())
    for order, matrix in enumerate(spatial_lags(GRID, pd.RangeIndex(36), 3)):
        ring = steps == order
        np.testing.assert_allclose(matrix.toarray(), ring / ring.sum(axis=1, keepdims=True))
    listed = STARIMA(spatial_order=2).fit(FIELD, [steps == 1, steps == 2]).params_
    pd.testing.assert_series_equal(listed, STARIMA(spatial_order=2).fit(FIELD, GRID).params_)
    assert abs(listed["ar1_w2"]) < 0.05


def test_neighbours_across_the_date_line_and_at_one_place():
    places = pd.DataFrame({"lat": 0.0, "lon": [179.0, -179.0, 170.0, 170.0]}, list("abcd"))
    assert neighbour_weights(places, 1).idxmax(axis=1).tolist() == list("badc")
    with pytest.raises(fk.DataError, match="c and d share a place"):
        neighbour_weights(places, 1, inverse_distance=True)


def test_the_correlogram_shows_the_orders():
    ar, ma = (
        correlogram(FIELD, GRID, spatial_order=2),
        correlogram(starma(GRID, 300, (0, 0), (0.4, 0.4)), W),
    )
    assert (ar.pacf.loc[1, :1] > 0.25).all()
    assert ar.pacf.loc[2:].abs().max().max() < 3 * ar.band < ar.acf.loc[3].min()
    assert ma.acf.loc[2:].abs().max().max() < 3 * ma.band < ma.acf.loc[1].min()
    assert len(ar.plot()[0].patches) == 1 + 30
    assert "PACF, order 2" in repr(ar)


def test_the_correlogram_of_twins_is_that_of_one_series():
    y = arma(200, ar=[0.6], ma=[0.3])
    found = correlogram({"a": y, "b": y}, [[0, 1], [1, 0]], lags=5, spatial_order=0)
    np.testing.assert_allclose(found.acf[0], acf(y, nlags=5, result_object=False)[1:])
    np.testing.assert_allclose(found.pacf[0], pacf(y, 5, "ywm", result_object=False)[1:])


def test_an_island_a_flat_site_and_a_diagonal():
    weights = GRID.toarray()
    weights[0] = 0
    with pytest.warns(fk.ForecastKitWarning, match="no neighbours, 0 will"):
        STARIMA().fit(FIELD, weights)
    with pytest.warns(fk.ForecastKitWarning, match="diagonal"):
        params = STARIMA().fit(FIELD, W + np.eye(36)).params_
    pd.testing.assert_series_equal(params, STARIMA().fit(FIELD, W).params_)
    flat = FIELD.copy()
    flat[0] = 5.0
    np.testing.assert_allclose(STARIMA().fit(flat, W).params_, params, atol=0.03)


@pytest.mark.parametrize(
    ("model", "data", "weights", "message"),
    [
        (STARIMA((1, 0)), FIELD, W, r"\(p, d, q\)"),
        (STARIMA(), FIELD, W[:5, :5], "5 rows for 36"),
        (STARIMA(), FIELD, lattice(2, 2), "each of the 36 sites"),
        (STARIMA(), FIELD, -W, "negative"),
        (STARIMA(), FIELD, None, "square matrix"),
        (STARIMA(), FIELD, [W, W], "2 matrices"),
        (STARIMA(spatial_order=11), FIELD, W, "order 11"),
        (STARIMA(), FIELD[:4], W, "at least 7 dates"),
        (STARIMA(), FIELD * 0 + 1, W, "no site that varies"),
        (STARIMA(), FIELD.mask(FIELD[3][7] == FIELD), W, "Series 3: it has no value at 7"),
        (STARIMA(), FIELD.set_axis(dated(range(300)).index).drop("2016-01-01"), W, "2016-01"),
        (STARIMA(seasonal_d=1), FIELD, W, "seasonal period"),
    ],
    ids=range(12),
)
def test_bad_input(model, data, weights, message):
    with pytest.raises(fk.DataError, match=message):
        model.fit(data, weights)


@given(
    st.lists(st.tuples(*[st.integers(-3, 3) | st.just(0)] * 3), min_size=1, max_size=50),
    st.tuples(*[st.integers(0, 2)] * 3),
)
def test_any_numbers_give_a_finite_forecast_or_our_own_error(rows, order):
    with quietly():
        try:
            fit = STARIMA(order).fit(pd.DataFrame(rows), lattice(1, 3))
        except fk.DataError:
            return
    assert np.isfinite(fit.forecast(3).iloc[:, 2:]).all(axis=None)
    assert fit.summary()
