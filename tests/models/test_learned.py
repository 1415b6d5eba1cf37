import json
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures
from sklearn.tree import DecisionTreeRegressor
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.tsatools import lagmat

import forecastkit as fk
from benchmarks.systems import logistic, lorenz
from forecastkit import models
from forecastkit.models import Lagged, PatternClusters
from forecastkit.pipeline.storage import file
from tests.examples import AIR, HAS_TORCH, arma, dated, noise, quietly, seasonal, wave

needs_torch = pytest.mark.skipif(not HAS_TORCH, reason="needs the neural extra")
NETWORKS = [
    models.MLP(),
    pytest.param(models.CNN(), marks=needs_torch),
    pytest.param(models.RNN(), marks=needs_torch),
    pytest.param(models.RNN(cell="gru"), marks=needs_torch),
]


def fit(model, y, X=None, **options):
    return fk.Forecaster(model, **{"period": 1, "transform": None, **options}).fit(y, X)


def test_a_recursive_linear_regression_is_an_autoregression():
    y = 10 + arma(400, ar=[0.5, -0.3])
    expected = AutoReg(y, [1, 2, 5]).fit().forecast(8)
    found = fit(Lagged(LinearRegression(), lags=[5, 1, 2]), y).forecast(8).mean
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_a_direct_linear_regression_is_one_for_each_step():
    y = 10 + arma(400, ar=[0.5, -0.3])
    found = fit(Lagged(LinearRegression(), lags=2, strategy="direct"), y).forecast(4).mean
    for skip in range(4):
        lags = lagmat(y, 2 + skip, trim="both")[:, skip:]
        ols = OLS(y[2 + skip :], add_constant(lags)).fit()
        assert found.iloc[skip] == pytest.approx(ols.params @ [1, y[-1], y[-2]], rel=1e-7)


def test_a_summary_or_a_load_trains_no_further_steps(monkeypatch, tmp_path):
    trained, regress = [], Lagged.regress
    monkeypatch.setattr(Lagged, "regress", lambda *a: trained.append(1) or regress(*a))
    f = fit(Lagged(Ridge(), strategy="direct"), noise(200))
    assert "a model for each step up to 64" in f.summary()
    f.save(tmp_path / "model.json")
    fk.load(tmp_path / "model.json")
    assert len(trained) == 2 * 4


@pytest.mark.parametrize("strategy", ["recursive", "direct"])
def test_a_tree_continues_a_trend(strategy):
    y = seasonal(132)
    model = Lagged(RandomForestRegressor(20, min_samples_leaf=3), strategy=strategy)
    forecast = fk.Forecaster(model).fit(y[:120]).forecast(12).mean
    assert forecast.max() > y[:120].max()
    assert (forecast - y[120:]).abs().mean() < 3.5


def test_calendar_terms_carry_a_season_that_the_lags_cannot():
    truth = wave(1014, 7)
    y = dated(truth[:1000] + 2 * noise(1000), "D")
    f = fit(Lagged(LinearRegression(), lags=1), y, period=7)
    assert f.stationarity_.seasonal_d == 0
    np.testing.assert_allclose(f.forecast(14).mean, truth[1000:], atol=0.45)


def test_a_curved_effect_of_a_regressor_is_learned():
    x = np.random.default_rng(1).uniform(-2, 2, 600)
    f = fit(Lagged(HistGradientBoostingRegressor(max_iter=40), lags=2), x**2 + 0.1 * noise(600), x)
    np.testing.assert_allclose(f.forecast(3, [-1.5, 0, 1.5]).mean, [2.25, 0, 2.25], atol=0.35)


@pytest.mark.parametrize("intervals", ["model", "calibrated", "bootstrap", "conformal"])
def test_a_tree_that_memorises_noise_still_has_honest_intervals(intervals):
    y = noise(2600)
    f = fit(Lagged(DecisionTreeRegressor(), lags=3), y[:600], intervals=intervals)
    half = f.forecast(1).interval(80).diff(axis=1).iloc[0, 1] / 2
    assert f.residuals_.std() == pytest.approx(np.sqrt(2), rel=0.12)  # its training errors are 0
    assert 0.74 < (f.update(y[600:]).residuals_[600:].abs() < half).mean() < 0.87


def test_the_spread_and_the_paths_of_a_random_walk():
    f = fit(Lagged(Ridge(), lags=2), noise(3000, 4).cumsum())
    widths = f.forecast(2000).interval(95).diff(axis=1)["upper"].to_numpy() / 3.92
    np.testing.assert_allclose(widths[[0, 3, 15]], [1, 2, 4], rtol=0.15)
    assert widths[-1] > widths[600] > widths[15]  # beyond the steps that were measured
    paths = f.simulate(4, 5000)
    assert paths.iloc[0].corr(paths.iloc[3]) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    "model",
    [
        Lagged(RandomForestRegressor(30), lags=3),
        Lagged(RandomForestRegressor(30), lags=3, strategy="direct"),
        PatternClusters(),
        PatternClusters(method="dbscan"),
    ],
    ids=repr,
)
def test_the_logistic_map_three_steps_ahead(model):
    y = logistic(2003)
    forecast = fk.Forecaster(model).fit(y[:2000]).forecast(3)
    np.testing.assert_allclose(forecast.mean, y[2000:], atol=0.05)
    assert forecast.predictable.all()


def test_lorenz_is_predictable_at_first_and_then_marked():
    y = lorenz(4080)
    f = fk.Forecaster("pattern_clusters").fit(y[:4000])
    with pytest.warns(fk.ForecastKitWarning, match="Not predictable at .* linear autoregression"):
        forecast = f.forecast(80)
    assert forecast.predictable[:5].all()
    assert forecast.predictable[60:].mean() < 0.5
    np.testing.assert_allclose(forecast.mean[:5], y[4000:4005], atol=0.8)
    assert "not predictable" in forecast.plot().get_legend_handles_labels()[1]


def test_noise_is_not_predictable_and_gets_the_autoregression():
    y = arma(600, ar=[0.5])
    with pytest.warns(fk.ForecastKitWarning, match="the matches disagree"):
        forecast = fit(PatternClusters(lags=3), y).forecast(4)
    assert not forecast.predictable.any()
    np.testing.assert_allclose(forecast.mean, AutoReg(y, 3).fit().forecast(4), atol=0.01)


def test_values_never_seen_match_no_motif():
    f = fit(PatternClusters(), logistic(600)).update([3.0] * 8)
    with pytest.warns(fk.ForecastKitWarning, match="no motif matches"):
        assert not f.forecast(1).predictable.any()


def test_the_marks_reach_combinations_catalogues_and_backtests():
    y, model = pd.Series(noise(200)), PatternClusters(n_patterns=2)
    with quietly():
        combined = fit(models.Combination([models.Mean(), model]), y).forecast(2)
        table = fk.forecast_many({"a": y}, 2, forecaster=model)
        notes = fk.backtest(model, y, 2, folds=1).notes
    assert not combined.predictable.any()
    assert table["note"].str.contains("Not predictable").all()
    assert "Not predictable" in " ".join(notes)


@pytest.mark.parametrize("model", NETWORKS, ids=repr)
def test_a_network_beats_the_naive_forecast_on_sunspots(model):
    scores = fk.backtest({"network": model}, fk.datasets.sunspots(), 10, folds=3).scores
    assert scores["mae"]["network"] < 0.9 * scores["mae"].drop("network").min()


@pytest.mark.parametrize("model", NETWORKS, ids=repr)
def test_a_networks_seed_decides(model):
    def forecast(seed):
        seeded = type(model)(**model.get_params() | {"random_state": seed, "max_epochs": 3})
        return fit(seeded, seasonal()).forecast(2).mean.tolist()

    assert forecast(1) == forecast(1) != forecast(2)


def test_training_stops_early_on_noise(monkeypatch):
    from sklearn.neural_network import MLPRegressor

    sizes, epoch = [], MLPRegressor.partial_fit
    monkeypatch.setattr(
        MLPRegressor, "partial_fit", lambda *a: sizes.append(len(a[1])) or epoch(*a)
    )
    fit(models.MLP(lags=5, max_epochs=5000), noise(205))
    assert sizes[0] == 160  # the latest fifth is held back, and then taken in
    assert 1 <= sizes.count(200) < sizes.count(160) < 60


@needs_torch
def test_pytorch_is_left_as_it_was():
    import torch

    before = torch.get_rng_state(), torch.get_num_threads()
    fit(models.CNN(max_epochs=1), noise(50)).forecast(1)
    assert torch.equal(before[0], torch.get_rng_state())
    assert before[1] == torch.get_num_threads()


@pytest.mark.parametrize("name", ["cnn", "rnn"])
def test_without_pytorch_the_error_says_how_to_get_it(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(fk.ForecastKitError, match=r"pip install '.\[neural\]'"):
        fk.Forecaster(name).fit(AIR)


def test_many_series_on_workers_and_in_process_agree():
    data = {f"s{i}": seasonal(seed=i) for i in range(4)}
    for model in (Lagged(RandomForestRegressor(5)), models.Bagged(n_copies=2)):
        tables = [fk.forecast_many(data, 3, forecaster=model, n_jobs=n) for n in (1, 2)]
        pd.testing.assert_frame_equal(*tables)
        assert (tables[0]["note"] == "").all()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Lagged(Ridge), "with brackets"),
        (Lagged("forest"), "scikit-learn regressor"),
        (Lagged(LogisticRegression()), "scikit-learn regressor"),
        (Lagged(Ridge(), lags=0), "at least 1"),
        (Lagged(Ridge(), lags=[]), "lags must be"),
        (Lagged(Ridge(), lags=10**12), "needs at least"),
        (Lagged(Ridge(), strategy="drect"), "Did you mean 'direct'"),
        (Lagged(KNeighborsRegressor(500)), "cannot learn from 119 examples"),
        (Lagged(Ridge(alpha=-1)), "alpha"),
        (models.MLP([8, 0]), "hidden"),
        (models.MLP(random_state=None), "random_state"),
        (models.RNN(cell="tcn"), "cell must be"),
        (PatternClusters(method="kmeans"), "method must be"),
        (models.Bagged(block=500), "needs at least 501"),
    ],
    ids=range(14),
)
def test_bad_options(model, message):
    with pytest.raises(fk.DataError, match=message):
        fk.Forecaster(model).fit(AIR)


def test_a_nested_estimator_is_saved_by_its_options(tmp_path):
    estimator = make_pipeline(PolynomialFeatures(2), RandomForestRegressor(7, max_depth=3))
    f = fk.Forecaster(models.Decomposed(Lagged(estimator, lags=np.array([1, 3])))).fit(AIR[:130])
    f.update(AIR[130:]).save(tmp_path / "model.json")
    twin = fk.load(tmp_path / "model.json")
    pd.testing.assert_frame_equal(twin.forecast(5).to_frame(), f.forecast(5).to_frame())
    assert not hasattr(estimator[-1], "estimators_")
    assert estimator[-1].random_state is None


def test_estimators_that_hold_code_are_neither_saved_nor_loaded(tmp_path):
    class Mine(Ridge):
        pass

    path = tmp_path / "model.json"
    cached = make_pipeline(Ridge(), memory=str(tmp_path))
    for estimator in (Mine(), make_pipeline(FunctionTransformer(np.tanh), Ridge()), cached):
        with pytest.raises(fk.DataError, match="cannot be saved"):
            fk.Forecaster(Lagged(estimator)).fit(AIR).save(path)
    fk.Forecaster(Lagged(make_pipeline(Ridge(), verbose=True))).fit(AIR).save(path)
    original = path.read_text()
    for old, new in (('"Ridge"', '"os.system"'), ('["verbose", true]', '["memory", "folder"]')):
        document = json.loads(original.replace(old, new))
        path.write_text(json.dumps(document | {"sha256": file.checksum(document["content"])}))
        with pytest.raises(fk.DataError, match="safe to build"):
            fk.load(path)


def test_a_load_warns_if_training_now_gives_another_forecast(tmp_path, monkeypatch):
    fk.Forecaster(Lagged(Ridge())).fit(AIR).save(tmp_path / "model.json")
    monkeypatch.setattr(Lagged, "regress", lambda self, x, y, n: Ridge(alpha=50).fit(x, y))
    with pytest.warns(fk.ForecastKitWarning, match="away from what it did when it was saved"):
        fk.load(tmp_path / "model.json")
