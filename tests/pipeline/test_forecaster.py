import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import forecastkit as fk
from forecastkit import models
from forecastkit.pipeline.options import MODELS
from tests.examples import AIR, arma, dated, demand, noise, quietly, seasonal, wave


def test_the_summary_tells_each_stage():
    text = " ".join(fk.Forecaster("arima").fit(AIR).summary().split())
    for phrase in (
        "144 monthly values, 1949-01 to 1960-12; yearly season, strength 0.94",
        "log, because the swings grow with the level",
        "KPSS 0.54 > 0.46",
        "ARIMA(0,1,1)(0,1,1)[12], best of",
        "ma1 -0.40 (0.09), sma1 -0.56 (0.07), sigma 0.037",
        "no autocorrelation left (Ljung-Box, 24 lags, 22 df",
    ):
        assert phrase in text


def test_the_default_names_its_members_weights_and_route():
    f = fk.Forecaster().fit(AIR)
    text = " ".join(f.summary().split())
    assert f.model_.weights.tolist() == [0.25] * 4
    assert all(member.name in text for member in f.model_.members)
    assert "weight 0.25" in text
    assert "their median is steadier" in text


def test_the_default_drops_members_that_are_clearly_worse_but_keeps_their_candidates():
    f = fk.Forecaster().fit(fk.datasets.sunspots())
    assert f.model_.name.startswith("ARIMA")
    assert "larger past errors" in f.identification_.explain()
    assert f.identification_.candidates["model"].str.startswith("ETS").any()


def test_names_stay_text_in_the_card():
    card = fk.Forecaster("naive").fit(AIR.rename("<script>")).summary()._repr_html_()
    assert "<script>" not in card
    assert "&lt;script&gt;" in card


@pytest.mark.parametrize("name", [name for name in MODELS if name != "pretrained"])
@pytest.mark.filterwarnings("ignore:Not predictable")
def test_every_model_has_a_name(name):
    if name in ("cnn", "rnn"):
        pytest.importorskip("torch")
    assert len(fk.Forecaster(name).fit(AIR).forecast(2)) == 2


@pytest.mark.parametrize("name", ["pretrained", "auto+pretrained"])
def test_without_its_extra_a_pretrained_model_gives_the_install_command(name, monkeypatch):
    monkeypatch.setattr("forecastkit.models.families.pretrained.weights.find_spec", lambda _: None)
    with pytest.raises(ImportError, match=r"pip install '\.\[pretrained\]'"):
        fk.Forecaster(name).fit(AIR)


def test_the_mean_is_bias_adjusted_and_nothing_else_is():
    frames = [
        fk.Forecaster("naive", transform="log", bias_adjust=flag).fit(AIR).forecast(9).to_frame()
        for flag in (True, False)
    ]
    variance = np.mean(np.diff(np.log(AIR)) ** 2) * np.arange(1, 10)
    np.testing.assert_allclose(frames[0]["mean"], 432 * np.exp(variance / 2))
    np.testing.assert_allclose(frames[1]["mean"], 432)
    pd.testing.assert_frame_equal(frames[0].iloc[:, 1:], frames[1].iloc[:, 1:])


def test_the_default_without_bias_adjustment():
    forecast = fk.Forecaster(bias_adjust=False).fit(AIR).forecast(12)
    np.testing.assert_allclose(forecast.mean, forecast.median)


def test_intervals_at_any_level_are_quantiles():
    forecast = fk.Forecaster().fit(AIR).forecast(3, level=[99.5, 50])
    assert list(forecast.to_frame())[2:] == ["lower_50", "upper_50", "lower_99.5", "upper_99.5"]
    np.testing.assert_allclose(forecast.interval(90), forecast.quantile([0.05, 0.95]))
    np.testing.assert_allclose(forecast.quantile(0.5), forecast.median)


@pytest.mark.parametrize("model", ["auto", "arima", "ets", "theta"])
@pytest.mark.parametrize("n", [24, 50])
@pytest.mark.parametrize(
    "pattern",
    [lambda t: 5 + 0.3 * t, lambda t: 1.0 * (t % 12) ** 2, lambda t: t + 9.0 * (t % 12 == 3)],
    ids=["line", "season", "both"],
)
def test_an_exact_pattern_is_continued(model, n, pattern):
    values = pattern(np.arange(n + 15))
    with pytest.warns(fk.ForecastKitWarning, match="exact"):
        frame = fk.Forecaster(model).fit(dated(values[:n])).forecast(15).to_frame()
    np.testing.assert_allclose(frame, np.tile(values[n:, None], 6), atol=1e-8)


@pytest.mark.parametrize(
    ("n", "step"), [(1, "naive"), (2, "naive"), (5, "naive"), (13, "plain"), (21, "plain")]
)
def test_short_series_step_down_and_say_why(n, step):
    with pytest.warns(fk.ForecastKitWarning) as caught:
        f = fk.Forecaster().fit(seasonal(n))
    assert "needs two cycles, 24 values" in str(caught[0].message)
    assert (f.model_.name == "Naive") == (step == "naive")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("n", [22, 24, 25])
def test_two_cycles_are_enough_for_a_season(n):
    assert "yearly season" in fk.Forecaster().fit(seasonal(n)).summary()


def test_a_named_model_that_cannot_fit_gives_the_length_it_needs():
    with pytest.raises(fk.DataError, match="needs at least 18 values, and the series has 13"):
        fk.Forecaster(models.ARIMA((0, 1, 1), (0, 1, 1))).fit(AIR[:13])


def test_gaps_are_filled_by_season_with_one_warning():
    truth = dated(100 + 20 * wave(48, 12) + 0.5 * noise(48))
    y = truth.copy()
    y.iloc[[0, 15, 33, 47]] = np.nan
    with pytest.warns(fk.ForecastKitWarning, match="Filled 4 missing values") as caught:
        f = fk.Forecaster().fit(y)
    assert len(caught) == 1
    assert str(caught[0].message) in f.notes_
    np.testing.assert_allclose(f.model_.sample.values, truth, atol=1.6)
    assert f.forecast(1).mean.index[0] == pd.Timestamp("2019-01-01")
    assert f.residuals_.index.equals(y.index)


def test_a_late_start_is_not_invented():
    with pytest.warns(fk.ForecastKitWarning, match="starts at 1954-01; the 60 empty"):
        f = fk.Forecaster().fit(AIR.where(AIR.index.year >= 1954))
    assert len(f.fitted_) == 84


def test_other_treatments_of_gaps():
    y = AIR.drop(AIR.index[5])
    with pytest.raises(fk.DataError, match="no value at 1949-06"):
        fk.Forecaster(missing="raise").fit(y)
    with pytest.warns(fk.ForecastKitWarning, match="with zero"):
        f = fk.Forecaster("mean", missing="zero").fit(y)
    assert f.forecast(1).mean.iloc[0] == pytest.approx(y.sum() / 144)


@pytest.mark.parametrize("value", [0, -3])
def test_one_value_that_is_not_positive(value):
    y = AIR.replace(104, value)
    for model in ("auto", "arima", "ets"):
        f = fk.Forecaster(model, outliers="keep").fit(y)
        assert f.stationarity_.transform is None
        assert not f.identification_.candidates["model"].str.contains("ETS(M", regex=False).any()
    for transform in ("log", "boxcox"):
        with pytest.raises(fk.DataError, match="undefined at 1949-11"):
            fk.Forecaster(transform=transform, outliers="keep").fit(y)


@pytest.mark.parametrize("model", ["auto", "arima", "ets", "theta", "regression", "decomposed"])
def test_scattered_positive_values_do_not_explode(model):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        y = dated(np.where(rng.random(26) < 0.2, rng.uniform(1, 2, 26), rng.uniform(1, 300, 26)))
        frame = fk.Forecaster(model).fit(y).forecast(12).to_frame()
        assert frame["mean"].abs().max() < 900
        assert frame["upper_95"].max() < 6000


def test_falling_counts_need_bounds_and_a_note_says_so():
    y = dated(np.maximum(np.linspace(60, 0, 30) + noise(30), 0).round())
    free, held = (fk.Forecaster(bounds=(low, None)).fit(y) for low in (None, 0))
    assert free.forecast(15).mean.min() < 0
    assert any("bounds=(0, None)" in note for note in free.notes_)
    assert held.forecast(15).to_frame().min().min() == held.simulate(15).min().min() == 0
    assert not held.notes_


def test_intermittent_demand_is_routed_and_says_so():
    f = fk.Forecaster().fit(demand())
    assert f.model_.name == "TSB"
    assert "intermittent" in f.summary()


def test_seasonal_zeros_keep_their_season_and_stay_at_or_above_zero():
    f = fk.Forecaster().fit(dated(np.maximum(20 * wave(96, 12) + noise(96) - 5, 0)))
    assert f.forecast(12).mean.max() > 12
    assert f.simulate(12).min().min() == 0


@pytest.mark.parametrize("model", ["auto", "arima"])
@pytest.mark.parametrize(
    "y", [noise(120, seed=4), noise(120, seed=4).cumsum()], ids=["noise", "walk"]
)
def test_no_season_is_found_and_the_summary_says_why_it_is_flat(model, y):
    text = " ".join(fk.Forecaster(model).fit(dated(y)).summary().split())
    assert "no season found" in text
    assert "flat, because" in text


def test_a_walks_textbook_interval_grows_with_the_root_of_the_step():
    interval = (
        fk.Forecaster("arima").fit(dated(noise(200, seed=4).cumsum())).forecast(16).interval()
    )
    width = interval["upper"] - interval["lower"]
    assert width.iloc[15] == pytest.approx(4 * width.iloc[0])


def test_paths_hang_together_as_the_model_says():
    f = fk.Forecaster(models.ARIMA((1, 0, 0))).fit(arma(500, [0.7]))
    paths = f.simulate(30, 5000)
    assert paths.iloc[28].corr(paths.iloc[29]) == pytest.approx(f.model_.params["ar1"], abs=0.03)
    other = clone(f).set_params(random_state=1).fit(arma(500, [0.7])).simulate(30, 5000)
    assert not np.allclose(paths, other)


def test_an_update_equals_statsmodels_append():
    f = fk.Forecaster("arima", transform=None).fit(AIR[:120])
    params, theirs = f.model_.params, f.model_.results.append(AIR[120:].to_numpy())
    f.update(AIR[120:130]).update(AIR[130:].to_numpy())
    pd.testing.assert_series_equal(f.model_.params, params)
    np.testing.assert_allclose(f.forecast(12).mean, theirs.forecast(12), rtol=1e-6)
    assert "updated since" in f.summary()


def test_an_update_can_reestimate():
    model = models.ARIMA((0, 1, 1), (0, 1, 1))
    f = fk.Forecaster(model).fit(AIR[:100]).update(AIR[100:], reestimate=True)
    assert f.model_.params.tolist() == pytest.approx([-0.4018, -0.5569], abs=1e-3)


def test_an_update_fills_a_gap_and_warns_of_that_one_only():
    with quietly():
        f = fk.Forecaster().fit(AIR[:120].drop(AIR.index[50]))
    with pytest.warns(fk.ForecastKitWarning, match="1959-01 and 1959-02") as caught:
        f.update(AIR[122:])
    assert len(caught) == 1


def test_the_default_goes_on_without_members_that_new_data_rule_out():
    f = fk.Forecaster(outliers="keep").fit(AIR)
    with pytest.warns(fk.ForecastKitWarning, match="is dropped"):
        f.update([-5.0])
    assert np.isfinite(f.forecast(3).to_frame()).all(axis=None)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (AIR[119:], "already runs to 1958-12"),
        (AIR[120:].shift(3, freq="D"), "does not continue"),
        (AIR[120:].shift(2000, freq="MS"), "does not continue"),
        (AIR[120:].to_period(), "same kind of index"),
        (AIR[120:].tz_localize("UTC"), "same kind of index"),
        (-AIR[120:], "log is undefined at 1959-01"),
    ],
)
def test_a_refused_update_changes_nothing(new, message):
    f = fk.Forecaster("arima", transform="log").fit(AIR[:120])
    with pytest.raises(fk.DataError, match=message):
        f.update(new)
    assert len(f.fitted_) == 120


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "ARIMA"}, "Did you mean 'arima'"),
        ({"model": 3}, "not a model"),
        ({"period": 0}, "period must"),
        ({"period": "monthly"}, "period must"),
        ({"period": None}, "1 for no season"),
        ({"transform": "exp"}, "transform must"),
        ({"transform": 100}, "lambda"),
        ({"intervals": "bayes"}, "intervals must"),
        ({"bounds": (5, 1)}, "bounds must"),
        ({"bounds": 0}, "bounds must"),
        ({"missing": "drop"}, "missing must"),
        ({"bias_adjust": "yes"}, "bias_adjust must"),
        ({"random_state": -1}, "random_state must"),
        ({"holidays": "Atlantis"}, "ISO code"),
    ],
)
def test_bad_options_are_refused_at_fit(options, message):
    f = fk.Forecaster(**options)
    with pytest.raises(fk.DataError, match=message):
        f.fit(AIR)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.forecast(0), "horizon h must"),
        (lambda f: f.forecast(2.5), "horizon h must"),
        (lambda f: f.forecast(2, level=0.95), "percentage"),
        (lambda f: f.forecast(2).quantile(95), "between 0 and 1"),
        (lambda f: f.simulate(2, 0), "n_paths must"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(fk.DataError, match=message):
        call(fk.Forecaster("naive").fit(AIR))


def test_scikit_learn_conventions():
    f = fk.Forecaster(models.ARIMA(max_p=2)).set_params(model__max_q=1)
    assert clone(f).get_params()["model__max_q"] == 1
    assert not hasattr(f, "model_")
    with pytest.raises(NotFittedError, match="Call fit"):
        f.forecast(1)


def test_a_numbered_series_is_not_appended_to_itself():
    y = pd.Series(noise(40))
    f = fk.Forecaster("naive").fit(y[:30])
    with pytest.raises(fk.DataError, match="already runs to 29"):
        f.update(y)
    assert f.update(y[30:35]).update(y[35:].to_numpy()).forecast(1).mean.index[0] == 40


@pytest.mark.parametrize("model", ["auto", "arima", "mean"])
def test_notes_stay_true_after_an_update(model):
    y = dated(np.append(np.full(20, 5.0), 5 + noise(12)))
    with quietly():
        f = fk.Forecaster(model, period=1).fit(y[:20])
        assert "constant" in f.notes_[0]
        f.update(y[20:])
    assert not any("constant" in note for note in f.notes_)


def test_a_series_that_outgrows_its_notes():
    with quietly():
        f = fk.Forecaster().fit(AIR[:4]).update(AIR[4:12])
        assert f.model_.name != "Naive"
        assert "the series has 14" in " ".join(f.update(AIR[12:14]).notes_)
        f.update(AIR[14:60])
    assert "now long enough" in " ".join(f.notes_)
    assert "Too short" not in " ".join(f.notes_)
