"""What every model must do. A new model joins by a line in MODELS."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor

import forecastkit as fk
from forecastkit import models
from tests.examples import HAS_TORCH, dated, noise, quietly, seasonal, wave

MODELS = [
    "auto",
    models.ARIMA(),
    models.ARIMA((1, 1, 1), (0, 1, 1)),
    models.ETS(),
    models.ETS("A", "Ad", "A"),
    models.ExponentialSmoothing(),
    models.ExponentialSmoothing("Ad", "A"),
    models.Theta(),
    models.Theta(optimized=True),
    models.Regression(),
    models.Mean(),
    models.Naive(),
    models.SeasonalNaive(),
    models.Drift(),
    models.MovingAverage(),
    models.Decomposed(),
    models.Fourier(),
    models.Combination([models.ARIMA(), models.ETS(), models.Theta()]),
    models.GAM(),
    models.Croston(),
    models.SBA(),
    models.TSB(),
    models.Bagged(n_copies=3),
    models.Lagged(Ridge()),
    models.Lagged(DecisionTreeRegressor(), strategy="direct"),
    models.MLP(max_epochs=5),
    models.PatternClusters(n_patterns=2),
    *([models.CNN(max_epochs=2), models.RNN(max_epochs=2)] if HAS_TORCH else []),
]
pytestmark = pytest.mark.filterwarnings("ignore:Not predictable")
COLUMNS = ["mean", "median", "lower_80", "upper_80", "lower_95", "upper_95"]
Y = seasonal().rename("sales")


@pytest.fixture(params=MODELS, ids=lambda model: "".join(repr(model).split()))
def model(request):
    return request.param


def assert_sound(frame, h):
    assert list(frame) == COLUMNS
    assert len(frame) == h
    assert np.isfinite(frame).all(axis=None)
    nested = frame[["lower_95", "lower_80", "median", "upper_80", "upper_95"]]
    assert (np.diff(nested, axis=1) >= -1e-12 * np.abs(nested.to_numpy()).max()).all()


def is_intermittent(model):
    return isinstance(model, models.Croston | models.TSB)


def test_every_public_model_is_under_contract():
    elsewhere = {"Pretrained"} | (set() if HAS_TORCH else {"CNN", "RNN"})  # in tests/pretrained
    assert {type(model).__name__ for model in MODELS} >= set(models.__all__) - elsewhere


@pytest.mark.parametrize("transform", [None, "auto", "log", "sqrt", "boxcox", 0.3, -0.5])
def test_finite_nested_repeatable_forecasts(model, transform):
    f = fk.Forecaster(model, transform=transform)
    if is_intermittent(model) and transform not in (None, "auto"):
        with pytest.raises(fk.DataError, match="transform=None"):
            f.fit(Y)
        return
    f.fit(Y)
    one, many = f.forecast(1).to_frame(), f.forecast(13).to_frame()
    assert_sound(one, 1)
    assert_sound(many, 13)
    np.testing.assert_allclose(many[:1], one, rtol=1e-9)
    pd.testing.assert_frame_equal(many, f.forecast(13).to_frame())


@pytest.mark.parametrize("intervals", ["model", "calibrated", "bootstrap", "conformal"])
def test_paths_agree_with_intervals_which_leave_the_points_alone(model, intervals):
    f = fk.Forecaster(model, intervals=intervals).fit(Y)
    frame, paths = f.forecast(13).to_frame(), f.simulate(13, 4000)
    assert_sound(frame, 13)
    textbook = fk.Forecaster(model, intervals="model").fit(Y).forecast(13).to_frame()
    points = ["mean"] if intervals == "bootstrap" else ["mean", "median"]  # a skew moves that
    pd.testing.assert_frame_equal(frame[points], textbook[points])
    for column, share in [("lower_95", 0.025), ("median", 0.5), ("upper_80", 0.9)]:
        np.testing.assert_allclose(paths.le(frame[column], axis=0).mean(axis=1), share, atol=0.03)
    pd.testing.assert_frame_equal(paths, f.simulate(13, 4000))


@pytest.mark.parametrize("factor", [1e-8, 1e9])
@pytest.mark.parametrize("y", [Y, fk.datasets.air_passengers()], ids=["additive", "airline"])
def test_the_units_do_not_matter(model, factor, y):
    plain, scaled = fk.Forecaster(model).fit(y), fk.Forecaster(model).fit(y * factor)
    assert scaled.model_.name == plain.model_.name
    expected = plain.forecast(13).to_frame()
    np.testing.assert_allclose(scaled.forecast(13).to_frame() / factor, expected, rtol=1e-4)


def test_results_have_the_usual_types(model):
    f = fk.Forecaster(model).fit(Y)
    assert f.model_.params.index.equals(f.model_.standard_errors.index)
    assert all(isinstance(getattr(f.model_, s), float) for s in ("loglik", "aic", "aicc", "bic"))
    assert len(f.identification_.candidates) >= 1
    assert f.fitted_.index.equals(Y.index)
    known = f.fitted_.notna()
    assert known.is_monotonic_increasing
    assert known[13 + max(getattr(f.model_, "lags", [0])) :].all()
    np.testing.assert_allclose((f.fitted_ + f.residuals_)[known], Y[known])
    for result in (f.summary(), f.stationarity_, f.identification_, f.model_, f.diagnostics_):
        assert "nan" not in repr(result).replace("nant", "")
        assert result._repr_html_().startswith("<div")


def test_it_clones_and_pickles_and_leaves_its_input_alone(model):
    y = Y.copy()
    f = fk.Forecaster(model).fit(y)
    expected = f.forecast(5).to_frame()
    pd.testing.assert_series_equal(y, Y)
    y.iloc[-1] = 0
    for twin in (f, pickle.loads(pickle.dumps(f)), clone(f).fit(Y)):
        pd.testing.assert_frame_equal(twin.forecast(5).to_frame(), expected)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(f.forecast(5))).to_frame(), expected)


def test_a_loaded_forecaster_does_as_the_original(model, tmp_path):
    f = fk.Forecaster(model).fit(Y[:66])
    f.save(tmp_path / "model.json")
    twin = fk.load(tmp_path / "model.json")
    assert (repr(twin), twin.summary()) == (repr(f), f.summary())
    for new, reestimate in ((Y[66:69], False), (Y[69:], True)):
        ours, theirs = (one.update(new, reestimate=reestimate).forecast(5) for one in (twin, f))
        pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame(), check_exact=True)


def test_bounds_limit_everything(model):
    f = fk.Forecaster(model, bounds=(120, 128)).fit(Y)
    for table in (f.forecast(13).to_frame(), f.simulate(13, 200)):
        assert table.min().min() >= 120
        assert table.max().max() <= 128


@pytest.mark.parametrize("value", [42, 0, 0.1])
def test_a_constant(model, value):
    with quietly():
        f = fk.Forecaster(model).fit(dated([value] * 30))
    expected = 0.95 * value if isinstance(model, models.SBA) else value
    np.testing.assert_allclose(f.forecast(13).mean, expected, atol=1e-9)
    if not isinstance(model, models.SBA):
        np.testing.assert_allclose(f.forecast(13).to_frame(), value, atol=1e-6)
        np.testing.assert_allclose(f.simulate(3, 5), value, atol=1e-6)
    assert "constant" in f.summary()
    assert any("constant" in note for note in f.notes_)


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8, 13, 23, 24, 25])
def test_a_short_series_is_fitted_or_told_the_length_it_needs(model, n):
    with quietly():
        try:
            f = fk.Forecaster(model).fit(Y[:n])
        except fk.DataError as error:
            refusal = str(error)
        else:
            refusal = ""
            assert_sound(f.forecast(13).to_frame(), 13)
            assert f.summary()
    assert not refusal or (model != "auto" and n < 24 and "needs at least" in refusal)


@pytest.mark.parametrize("reestimate", [False, True])
def test_an_update_moves_the_forecast_on(model, reestimate):
    f = fk.Forecaster(model).fit(Y[:60])
    name, before = f.model_.name, f.forecast(13).mean.iloc[-1]
    frame = f.update(Y[60:] + 30, reestimate=reestimate).forecast(3).to_frame()
    assert_sound(frame, 3)
    assert f.model_.name == name
    assert frame.index[0] == pd.Timestamp("2021-01-01")
    if hasattr(f.model_, "lags"):  # a learner may expect a jump to be undone
        plain = fk.Forecaster(model).fit(Y[:60]).update(Y[60:], reestimate=reestimate)
        assert frame["mean"].iloc[0] != plain.forecast(1).mean.iloc[0]
    else:
        assert frame["mean"].iloc[0] > before
    assert len(f.residuals_) == 72


def test_regressors_are_used_or_refused(model):
    x = noise(75, seed=9)
    f = fk.Forecaster(model)
    if model == "auto" or model.takes_regressors:
        f.fit(Y + 5 * x[:72], x[:72])
        lift = f.forecast(3, x[72:] + 1).mean - f.forecast(3, x[72:]).mean
        if "Ridge" in f.model_.name or not hasattr(f.model_, "lags"):
            np.testing.assert_allclose(lift, 5, atol=1)
        else:  # a tree or a briefly trained network has no one slope
            assert lift.abs().max() > 0
    else:
        with pytest.raises(fk.DataError, match="cannot use regressors"):
            f.fit(Y, x[:72])


def test_two_seasons(model):
    y = dated(50 + 5 * wave(400, 24) + 3 * wave(400, 168) + noise(400), "h")
    with quietly():
        assert_sound(fk.Forecaster(model).fit(y).forecast(30).to_frame(), 30)


ROUGH = st.one_of(
    st.sampled_from([0.0, 1.0, np.nan]), st.integers(-5, 300), st.floats(0, 1e6, width=32)
)


@pytest.mark.parametrize("one", MODELS, ids=lambda model: "".join(repr(model).split()))
@given(values=st.lists(ROUGH, min_size=1, max_size=40), freq=st.sampled_from(["QS", "MS", "YS"]))
def test_any_numbers_give_a_sound_forecast_or_our_own_error(one, values, freq):
    with quietly():
        try:
            f = fk.Forecaster(one).fit(dated(values, freq))
        except fk.DataError:
            assert one != "auto" or np.isnan(values).all()
            return
    assert_sound(f.forecast(6).to_frame(), 6)
    assert f.summary()
