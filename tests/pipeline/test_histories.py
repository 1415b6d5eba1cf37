"""Launches, ends, closed times, two cycles of a season and sparse rows."""

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from tests.examples import AIR, dated, demand, noise, quietly, wave


def test_zeros_before_a_launch_are_not_history():
    y = AIR.where(AIR.index.year > 1951, 0)
    with pytest.warns(fk.ForecastKitWarning, match="starts at 1952-01: it is 0 for the 36 months"):
        f = fk.Forecaster().fit(y)
    expected = fk.Forecaster().fit(AIR["1952":]).forecast(12).to_frame()
    pd.testing.assert_frame_equal(f.forecast(12).to_frame(), expected)
    assert f.fitted_.index.equals(y.index)
    assert f.fitted_[:"1951"].isna().all()


def test_a_slow_seller_may_start_with_zeros():
    y = demand()
    y.iloc[:6] = 0
    assert len(fk.Forecaster().fit(y).model_.sample) == len(y)


def test_a_decline_tends_to_zero():
    truth = dated(900 * 0.94 ** np.arange(72))
    f = fk.Forecaster().fit((truth * np.exp(0.05 * noise(72)))[:48])
    np.testing.assert_allclose(f.forecast(24).mean, truth[48:], rtol=0.4)


@pytest.mark.parametrize("seed", range(8))
def test_a_series_that_swings_by_powers_of_ten_gets_no_endless_mean(seed):
    y = dated(np.exp(10 + np.random.default_rng(seed).normal(-0.2, 1.3, 50).cumsum()))
    with quietly():
        mean = fk.Forecaster(outliers="keep").fit(y).forecast(24).mean
    assert mean.max() < 5 * y.max()


def test_the_floor_at_zero_does_not_lift_the_mean_of_spiky_sales():
    rng = np.random.default_rng(0)
    draws = rng.lognormal(3, 0.3, (12, 150)) * np.where(rng.random((12, 150)) < 0.1, 20, 1)
    with quietly():
        means = [fk.Forecaster(outliers="keep").fit(y).forecast(6).mean.mean() for y in draws]
    assert np.mean(means) == pytest.approx(draws.mean(), rel=0.1)


def test_a_fading_series_can_be_updated_with_zeros():
    f = fk.Forecaster().fit(dated(900 * 0.9 ** np.arange(48) * np.exp(0.05 * noise(48))))
    with pytest.warns(fk.ForecastKitWarning, match="chosen again"):
        f.update([0.0, 0.0, 0.0])
    assert f.forecast(6).mean.between(0, 10).all()


def test_falling_sales_stop_at_zero_but_a_balance_goes_on():
    line = np.linspace(400, 15, 48)
    sales = fk.Forecaster().fit(dated(np.random.default_rng(0).poisson(line)))
    assert sales.forecast(24).to_frame().min(axis=None) == 0
    balance = fk.Forecaster().fit(dated(line + 3 * noise(48)))
    assert balance.forecast(24).mean.iloc[-1] == pytest.approx(15 - 24 * 385 / 47, rel=0.15)


def test_the_floor_gives_way_to_the_users_bounds_and_to_a_negative_value():
    y = dated(3 + noise(60).clip(-2.9))
    assert fk.Forecaster().fit(y).forecast(1).quantile(0.0001).iloc[0] == 0
    assert fk.Forecaster(bounds=(-9, None)).fit(y).forecast(1).quantile(0.0001).iloc[0] < 0
    with quietly():
        assert fk.Forecaster().fit(y).update([-0.1]).forecast(1).quantile(0.0001).iloc[0] < 0


def test_a_series_that_has_ended_stays_near_zero():
    f = fk.Forecaster().fit(AIR.where(AIR.index < "1959-07", 0))
    assert f.forecast(12).mean.max() < 5
    assert "0 since 1959-07" in f.notes_[0]


@pytest.mark.parametrize(
    ("freq", "n", "h", "is_closed", "words"),
    [
        ("D", 300, 210, lambda d: d.day_of_week == 6, "on Sundays"),
        ("h", 1008, 336, lambda d: (d.hour < 9) | (d.day_of_week == 0), "from 00:00 to 08:00"),
        ("MS", 96, 48, lambda d: d.month == 8, "in August"),
        ("D", 1000, 365, lambda d: d.month < 3, "in January and February"),
    ],
)
def test_closed_times_are_exactly_zero_and_the_open_ones_hold(
    freq, n, h, is_closed, words, tmp_path
):
    dates = pd.date_range("2021-03-01", periods=n + h, freq=freq, tz="Europe/Berlin")
    y = pd.Series(np.random.default_rng(0).poisson(50 * ~is_closed(dates)), dates)
    y = y[y.ne(0).argmax() :]
    f = fk.Forecaster().fit(y[:-h])
    frame, closed = f.forecast(h).to_frame(), is_closed(dates[-h:])
    assert words in " ".join(f.notes_)
    assert (frame[closed] == 0).all(axis=None)
    assert (f.simulate(h, 20)[closed] == 0).all(axis=None)
    assert y[-h:].between(frame["lower_95"], frame["upper_95"])[~closed].mean() > 0.9
    assert (frame["upper_95"] - frame["lower_95"])[~closed][:40].mean() < 1.35 * 3.92 * np.sqrt(50)
    f.save(tmp_path / "f.json")
    pd.testing.assert_frame_equal(fk.load(tmp_path / "f.json").forecast(h).to_frame(), frame)
    assert fk.report(f, 7, tmp_path / "f.html").exists()


def test_a_sale_at_a_closed_time_is_not_ignored_silently():
    y = dated(np.random.default_rng(0).poisson(50, 140) * (np.arange(140) % 7 < 6), "D", "2024")
    f = fk.Forecaster().fit(y[:-1])
    assert f.forecast(1).mean.tolist() == [0]
    with pytest.warns(fk.ForecastKitWarning, match="not 0 at 2024-05-19"):
        f.update([30])


def test_chance_zeros_are_no_closure():
    for seed in range(20):
        assert not any(
            "always 0" in note for note in fk.Forecaster().fit(demand(40, seed=seed)).notes_
        )


@pytest.mark.parametrize("n", [100, 104, 110])
def test_two_years_of_weeks_keep_their_peaks(n):
    week = np.arange(n + 52) % 52
    truth = dated(100 + 250.0 * (week == 40) + 120 * (week == 44), "W")
    mean = fk.Forecaster().fit((truth * (1 + 0.06 * noise(n + 52)))[:n]).forecast(52).mean
    np.testing.assert_allclose(mean, truth[n:], rtol=0.15)


def test_a_doubtful_season_is_shrunk():
    def amplitude(size, seed):
        y = dated(100 + size * wave(24, 12) + 5 * noise(24, seed))
        return fk.Forecaster(period=12, outliers="keep").fit(y).forecast(12).mean.std()

    assert np.mean([amplitude(0, seed) for seed in range(10)]) < 5 / np.sqrt(2) * 0.7
    assert amplitude(30, 0) == pytest.approx(30 * wave(12, 12).std(ddof=1), rel=0.15)


@pytest.mark.parametrize("options", [{"missing": "zero"}, {}])
def test_the_rows_of_a_slow_seller_have_a_daily_calendar(options):
    y = dated(np.random.default_rng(0).poisson(0.2, 500), "D")
    y = y[y.gt(0).idxmax() : y[::-1].gt(0).idxmax()]
    with pytest.warns(fk.ForecastKitWarning):
        found = fk.Forecaster(**options).fit(y[y > 0]).forecast(7).to_frame()
    pd.testing.assert_frame_equal(found, fk.Forecaster().fit(y).forecast(7).to_frame())


def test_sparse_rows_that_may_be_measurements_are_refused_with_the_way_out():
    y = dated(70 + noise(300), "D")[noise(300, 1) > 0.7]
    with pytest.raises(fk.DataError, match="missing='zero'"):
        fk.Forecaster().fit(y)


def test_a_backtest_scores_absent_days_as_zeros():
    y = demand(200).set_axis(pd.date_range("2024", periods=200))
    y.iloc[[0, -1]] = 3
    with quietly():
        absent, written = (
            fk.backtest(fk.Forecaster(missing="zero"), one, 14).scores for one in (y[y > 0], y)
        )
    pd.testing.assert_frame_equal(absent, written)
