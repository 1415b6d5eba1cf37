import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit import analysis
from tests.examples import AIR, arma, dated, noise, wave


def test_the_periodograms_area_is_the_variance_and_it_peaks_at_the_season():
    table = analysis.periodogram(AIR, detrend=False)
    assert table["power"].sum() / 144 == pytest.approx(AIR.var(ddof=0))
    assert analysis.periodogram(AIR).set_index("period")["power"].idxmax() == pytest.approx(12)


def test_the_smoothed_density_follows_an_autoregressions_true_one():
    table = analysis.spectral_density(arma(50_000, [0.6]), window=64).iloc[:-1]
    truth = 2 / np.abs(1 - 0.6 * np.exp(-2j * np.pi * table.index.to_numpy())) ** 2
    np.testing.assert_allclose(table["power"], truth, rtol=0.1)


def test_dominant_periods_are_planted_ones_even_between_frequencies():
    y = 3 * wave(500, 52.18) + wave(500, 7) + np.arange(500) / 20 + noise(500)
    found = analysis.dominant_periods(y, 5)
    np.testing.assert_allclose(found["period"], [52.18, 7], rtol=0.01)
    np.testing.assert_allclose(found["amplitude"], [3, 1], atol=0.2)
    assert analysis.dominant_periods(wave(200, 9.3))["period"].round(1).tolist() == [9.3]
    assert 10 < analysis.dominant_periods(fk.datasets.sunspots())["period"][0] < 12


@pytest.mark.parametrize("ar", [0, 0.8, 1])
def test_noise_seldom_has_a_dominant_period(ar):
    assert sum(len(analysis.dominant_periods(arma(200, [ar], seed=s))) > 0 for s in range(100)) <= 5


def test_spectral_entropy_orders_noise_and_cycles():
    pure, mixed, white = (
        analysis.spectral_entropy(k * wave(2000, 20) + noise(2000)) for k in (99, 1, 0)
    )
    assert pure < 0.2 < mixed < 0.95 < white <= 1
    assert analysis.spectral_entropy([3] * 20) == 0


def test_filters_part_known_waves_and_a_trend():
    slow, middle, fast, line = wave(240, 60), wave(240, 12), wave(240, 4), 9 + np.arange(240) / 7
    y = dated(line + slow + middle + fast)
    np.testing.assert_allclose(analysis.low_pass(y, 12), line + slow, atol=1e-9)
    np.testing.assert_allclose(analysis.high_pass(y, 12), middle + fast, atol=1e-9)
    np.testing.assert_allclose(analysis.band_pass(y, 6, 24), middle, atol=1e-9)
    assert analysis.band_pass(y, 6, 24).index.equals(y.index)


@given(st.lists(st.integers(-9, 9), min_size=8, max_size=40), st.floats(2, 50))
def test_bands_add_up_and_entropy_is_a_share(values, period):
    parts = analysis.band_pass(values, 2, period) + analysis.band_pass(values, period + 1e-6, 99)
    np.testing.assert_allclose(parts, analysis.high_pass(values, 99), atol=1e-9)
    assert 0 <= analysis.spectral_entropy(values) <= 1
    assert len(analysis.dominant_periods(values)) <= 3


def test_the_short_time_transform_dates_a_change_of_period():
    y = dated(np.append(2 * wave(320, 16), 5 * wave(320, 4)), "D")
    sizes = 2 * analysis.stft(y, 64).abs()
    assert sizes.index[0] == y.index[32]
    assert (sizes.iloc[0].idxmax(), sizes.iloc[-1].idxmax()) == (1 / 16, 1 / 4)
    np.testing.assert_allclose(sizes.max(axis=1).iloc[[0, -1]], [2, 5], rtol=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.periodogram(AIR[:5]), "at least 8"),
        (lambda: analysis.stft(AIR, 200), "shorter"),
        (lambda: analysis.stft(AIR, 20, step=21), "skip"),
        (lambda: analysis.low_pass(AIR, 0.1), "period must be a number from 2"),
        (lambda: analysis.band_pass(AIR, 12, 6), "longest"),
        (lambda: analysis.plot_spectrum([1] * 20), "constant"),
        (lambda: analysis.plot_season(fk.datasets.nile()), "period=12"),
        (lambda: analysis.plot_lags(AIR, 40), "Give fewer"),
    ],
)
def test_errors(call, message):
    with pytest.raises(fk.DataError, match=message):
        call()
