import numpy as np
import pandas as pd
import pytest
from scipy import stats

import forecastkit as fk
from tests.examples import AIR, dated, noise, quietly


@pytest.fixture(scope="module")
def result():
    return fk.backtest({"arima": fk.Forecaster("arima"), "mean": "mean"}, AIR, 12)


def test_the_folds_are_forecasts_from_their_cutoffs(result):
    rows = result.forecasts.query("forecaster == 'arima'")
    assert rows["cutoff"].dt.year.unique().tolist() == [1955, 1956, 1957, 1958, 1959]
    expected = fk.Forecaster("arima").fit(AIR[:132]).forecast(12).to_frame()
    np.testing.assert_allclose(rows[expected.columns][-12:], expected)
    np.testing.assert_array_equal(rows["actual"], AIR[84:])


def test_the_baselines_scores_by_hand(result):
    errors = AIR.diff(12).abs()
    assert result.scores.loc["seasonal naive", "mae"] == pytest.approx(errors[84:].mean())
    scaled = [errors[at : at + 12].mean() / errors[:at].mean() for at in range(84, 144, 12)]
    assert result.scores.loc["seasonal naive", "mase"] == pytest.approx(np.mean(scaled))
    third = result.by_horizon.loc[("seasonal naive", 3), "mae"]
    assert third == pytest.approx(errors[86::12].mean())


def test_on_separate_folds_diebold_mariano_is_a_paired_t_test(result):
    rows = result.forecasts.assign(loss=lambda t: (t["actual"] - t["median"]).abs())
    losses = rows.pivot_table("loss", "cutoff", "forecaster")
    expected = stats.ttest_rel(losses["arima"], losses["seasonal naive"])
    found = result.compare().loc["arima"]
    assert (found["statistic"], found["p_value"]) == pytest.approx(tuple(expected))
    assert result.compare("mean", loss="squared", horizon=1).loc["arima", "difference"] < 0


@pytest.mark.parametrize("search", [True, False])
@pytest.mark.parametrize("window", [None, 60])
@pytest.mark.parametrize(
    "forecaster",
    [fk.Forecaster(), fk.Forecaster("arima", transform="boxcox", intervals="conformal")],
    ids=["default", "boxcox"],
)
def test_changing_the_future_changes_no_forecast(forecaster, window, search):
    y = AIR.copy()
    y.iloc[[100, 118, 119]] = np.nan  # the last two end the second fold's history
    other = y.copy()
    other.iloc[120:] = 2000 + 500 * noise(24)
    with quietly():
        a, b = (
            fk.backtest(forecaster, one, 12, folds=3, window=window, search=search).forecasts
            for one in (y, other)
        )
    early = a["cutoff"] <= y.index[119]
    pd.testing.assert_frame_equal(a[early].drop(columns="actual"), b[early].drop(columns="actual"))
    assert not np.allclose(a[~early]["mean"], b[~early]["mean"])


@pytest.mark.parametrize("search", [True, False])
def test_a_sliding_window_forgets(search):
    rows = fk.backtest("mean", AIR, 1, folds=4, step=3, window=30, search=search, baseline=False)
    np.testing.assert_allclose(rows.forecasts["mean"], AIR.rolling(30).mean()[133:143:3])


def test_without_a_new_search_the_first_model_is_reestimated():
    first = fk.Forecaster("arima").fit(AIR[:120])
    expected = first.update(AIR[120:132], reestimate=True).forecast(12).mean
    rows = fk.backtest("arima", AIR, 12, folds=2, search=False, baseline=False).forecasts
    np.testing.assert_allclose(rows["mean"][12:], expected)


@pytest.mark.parametrize("search", [True, False])
def test_regressors_can_go_to_some_forecasters_only(search):
    x = dated(noise(120, 1))
    entrants = {"with": "arima", "without": "ets"}
    result = fk.backtest(entrants, 50 + 9 * x + noise(120), 6, X={"with": x}, search=search)
    assert result.scores.loc["with", "mae"] < result.scores.loc["without", "mae"] / 4
    assert result.scores.index[-1] == "naive"


def test_gaps_are_not_scored_and_warn_once():
    with pytest.warns(fk.ForecastKitWarning, match="notes") as caught:
        result = fk.backtest("naive", AIR.drop(AIR.index[125]), 12, folds=2, baseline=False)
    assert len(caught) == 1
    rows = result.forecasts.dropna()
    assert len(rows) == 23
    assert result.scores["mae"].iloc[0] == pytest.approx(
        (rows["actual"] - rows["median"]).abs().mean()
    )


def test_the_template_is_left_unfitted():
    template = fk.Forecaster("naive")
    assert "5 folds of 6 months" in repr(fk.backtest(template, AIR, 6))
    assert not hasattr(template, "model_")


@pytest.mark.parametrize(
    ("forecaster", "options", "message"),
    [
        ("naive", {"folds": 20}, "need 242 values"),
        ("naive", {"window": 140}, "need 152 values"),
        (["naive"], {}, "a dict"),
        ("seasonal_naive", {"window": 10}, "failed at the cutoff 1955-12"),
        ("arima", {"X": {"typo": AIR}}, "Each key of X"),
    ],
)
def test_errors(forecaster, options, message):
    with pytest.raises(fk.DataError, match=message):
        fk.backtest(forecaster, AIR, 12, **options)
