import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import forecastkit as fk
from forecastkit import models
from tests.examples import AIR, arma, dated, noise, seasonal, wave

X = pd.DataFrame({"price": dated(noise(106, 1)), "promo": dated(1.0 * (noise(106, 2) > 1))})
Y = (50 - 3 * X["price"] + 8 * X["promo"] + 0.5 * arma(106, [0.6], seed=5))[:100]
FUTURE = X[100:]


@pytest.fixture(scope="module")
def f():
    return fk.Forecaster().fit(Y, X)


@pytest.mark.parametrize("model", ["arima", "auto"])
def test_the_search_finds_the_effects_and_the_errors(model):
    f = fk.Forecaster(model).fit(Y, X)
    assert "ARIMA(1,0,0)" in f.model_.name
    effects, errors = (
        f.model_.params[["price", "promo"]],
        f.model_.standard_errors[["price", "promo"]],
    )
    assert (np.abs(effects - [-3, 8]) < 3 * errors).all()


def test_it_is_the_regressions_errors_that_are_tested_for_a_unit_root():
    walk = noise(200, 1).cumsum()
    assert fk.Forecaster("arima").fit(2 * walk + noise(200, 2), walk).model_.order[1] == 0


@pytest.mark.parametrize(
    "same",
    [
        FUTURE[["promo", "price"]],
        FUTURE[::-1],
        X,
        FUTURE.to_numpy(),
        FUTURE.reset_index(drop=True),
        FUTURE.rename_axis("ds").reset_index(),
    ],
)
def test_future_values_are_matched_by_name_and_date(f, same):
    pd.testing.assert_frame_equal(f.forecast(6, same).to_frame(), f.forecast(6, FUTURE).to_frame())


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (None, "Pass their values"),
        (FUTURE[:4], "no value of 'price' for 2023-09-01"),
        (FUTURE[["price"]], "no column 'promo'"),
        (FUTURE.assign(promo=[0, 0, np.nan, 0, 0, 0]), "'promo' for 2023-07-01"),
        (FUTURE.assign(promo="yes"), "'promo' of X must hold numbers"),
        (FUTURE.to_numpy()[:4], "4 rows"),
        (FUTURE.to_numpy()[:, :1], "1 column"),
        (pd.concat([FUTURE, FUTURE]), "more than one row"),
        (FUTURE.tz_localize("UTC"), "indexed as y is"),
    ],
)
def test_anything_missing_is_an_error(f, bad, message):
    with pytest.raises(fk.DataError, match=message):
        f.forecast(6, bad)


def test_an_unknown_column_is_not_ignored_silently(f):
    with pytest.warns(fk.ForecastKitWarning, match="'colour'"):
        f.forecast(6, FUTURE.assign(colour=1))
    with pytest.raises(fk.DataError, match="had no regressors"):
        fk.Forecaster().fit(Y).forecast(6, FUTURE)


def test_an_array_follows_the_rows_of_y_as_they_were_given(f):
    backwards = fk.Forecaster().fit(Y[::-1], X[:100].to_numpy()[::-1])
    np.testing.assert_allclose(backwards.model_.params, f.model_.params)


@pytest.mark.parametrize("model", ["auto", "regression"])
@pytest.mark.parametrize(
    ("extra", "why"),
    [
        (7.0, "constant"),
        (X["price"], "repeats 'price'"),
        (X["price"] - X["promo"] + 1, "collinear"),
    ],
    ids=["constant", "repeated", "collinear"],
)
def test_a_useless_regressor_is_named_and_dropped(model, extra, why):
    with pytest.warns(fk.ForecastKitWarning, match=f"'extra'.*{why}"):
        wide = fk.Forecaster(model).fit(Y, X.assign(extra=extra))
    expected = fk.Forecaster(model).fit(Y, X).forecast(6, FUTURE).mean
    np.testing.assert_allclose(wide.forecast(6, FUTURE).mean, expected)


@pytest.mark.parametrize("model", [models.ARIMA(seasonal_order=(0, 1, 1)), models.Regression()])
def test_a_regressor_that_the_model_itself_explains_is_dropped(model):
    december = dated(1.0 * (np.arange(84) % 12 == 11)).rename("december")
    with pytest.warns(fk.ForecastKitWarning, match="'december'"):
        f = fk.Forecaster(model).fit(seasonal(), december)
    assert np.isfinite(f.forecast(12, december).mean).all()


def test_a_regressor_may_share_a_name_with_a_coefficient():
    f = fk.Forecaster("arima").fit(Y, X.rename(columns={"price": "ar1", "promo": "mean"}))
    assert f.effects_["effect"]["ar1"] == pytest.approx(-3, abs=0.2)
    assert f.summary()
    assert len(f.diagnostics_.overfitting) == 2


def test_a_row_missing_from_both_is_filled_in_both():
    with pytest.warns(fk.ForecastKitWarning) as caught:
        fk.Forecaster().fit(Y.drop(Y.index[40]), X.drop(X.index[40]))
    assert "Interpolated X on 1 date" in str(caught[1].message)


def test_an_update_takes_new_regressors():
    model = models.ARIMA((1, 0, 0), constant=True)
    f = fk.Forecaster(model).fit(Y[:80], X).update(Y[80:], X, reestimate=True)
    expected = fk.Forecaster(model).fit(Y, X).forecast(6, X).mean
    np.testing.assert_allclose(f.forecast(6, X).mean, expected, rtol=1e-5)


@pytest.mark.parametrize("index", ["plain", "zoned", "period"])
def test_holidays_are_learned_and_forecast(index):
    y = dated(100 + 5 * wave(1080, 7) + noise(1080), "D", "2021-01-01")
    off = holidays.US(years=range(2021, 2025))
    y -= 30.0 * np.array([day in off for day in y.index])
    y = {"plain": y, "zoned": y.tz_localize("America/Chicago"), "period": y.to_period()}[index]
    f = fk.Forecaster(holidays="US").fit(y)
    assert f.model_.params["Christmas Day"] == pytest.approx(-30, abs=2)
    low = f.forecast(20).mean.loc[lambda mean: mean < 80]
    assert low.index.strftime("%m-%d").tolist() == ["12-25", "01-01"]


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_in_monthly_data_only_moving_holidays_count(freq):
    y = seasonal(144).set_axis(pd.date_range("2005", periods=144, freq=freq))
    y += 15.0 * np.array(
        [(easter(day.year) - pd.Timedelta(days=2)).month == day.month for day in y.index]
    )
    params = fk.Forecaster(holidays="GB").fit(y).model_.params
    assert params["Good Friday"] == pytest.approx(15, abs=3)
    assert "Christmas Day" not in params


def test_holidays_need_dates_and_a_model_that_takes_them():
    with pytest.raises(fk.DataError, match="needs dates"):
        fk.Forecaster(holidays="US").fit(AIR.to_numpy())
    with pytest.raises(fk.DataError, match="cannot use regressors or holidays"):
        fk.Forecaster("ets", holidays="US").fit(dated(noise(100), "D"))


def test_a_holiday_may_matter_less_on_a_weekend():
    days, off = pd.date_range("2016", "2023-12-31"), holidays.US(years=range(2016, 2024))
    closed = (days.day_of_week >= 5) | np.array([day in off for day in days])
    y = pd.Series(100 - 30.0 * closed + noise(len(days)), days)
    forecast = fk.Forecaster(holidays="US").fit(y[:"2022-12-20"]).forecast(14).mean
    assert forecast["2022-12-25"] == pytest.approx(70, abs=1.5)  # a Sunday
    assert forecast["2022-12-26"] == pytest.approx(70, abs=1.5)  # its day in lieu
