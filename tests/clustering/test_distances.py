import numpy as np
import pandas as pd
import pytest
from dtaidistance import dtw as theirs
from hypothesis import given
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit import clustering
from forecastkit.clustering import warping
from tests.examples import AIR, dated, noise, wave

WIDE = pd.DataFrame({name: dated(noise(30, seed)) for seed, name in enumerate("abcd")})
SERIES = st.lists(st.floats(-100, 100, width=32), min_size=1, max_size=25).map(np.array)
WINDOWS = st.none() | st.integers(0, 8)


def their_distance(a, b, window):
    return theirs.distance(a, b, window=None if window is None else window + 1)  # theirs counts 0


@given(SERIES, SERIES, WINDOWS)
def test_dtw_equals_dtaidistance_and_its_path_costs_as_much(a, b, window):
    expected = their_distance(a, b, window)
    assert clustering.dtw(a, b, window=window) == pytest.approx(expected, abs=1e-9)
    i, j = clustering.dtw_path(a, b, window=window).to_numpy().T
    assert np.linalg.norm(a[i] - b[j]) == pytest.approx(expected, abs=1e-9)
    assert (i[0], j[0], i[-1], j[-1]) == (0, 0, len(a) - 1, len(b) - 1)
    assert {*np.diff(i), *np.diff(j)} <= {0, 1}


@pytest.mark.parametrize("window", [None, 0, 3])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_matrix_of_unequal_lengths_equals_dtaidistance(window, n_jobs, monkeypatch):
    monkeypatch.setattr(warping, "_CELLS_WORTH_THREADS", 0)
    monkeypatch.setattr(warping, "_CELLS_PER_TASK", 100_000)
    data = {seed: noise(5 + seed * 7 % 13, seed) for seed in range(70)}
    expected = [[their_distance(a, b, window) for b in data.values()] for a in data.values()]
    found = clustering.distance_matrix(data, metric="dtw", window=window, n_jobs=n_jobs)
    np.testing.assert_allclose(found, expected)


def test_a_band_of_radius_0_is_the_euclidean_distance():
    euclidean = clustering.distance_matrix(WIDE)
    assert euclidean.loc["a", "b"] == pytest.approx(np.linalg.norm(WIDE["a"] - WIDE["b"]))
    pd.testing.assert_frame_equal(
        clustering.distance_matrix(WIDE, metric="dtw", window=0), euclidean
    )


def test_the_path_is_in_dates():
    assert clustering.dtw_path(AIR[:5], AIR[12:20]).iloc[-1].tolist() == list(AIR.index[[4, 19]])


def test_correlation_distance_and_a_flat_series():
    found = clustering.distance_matrix(WIDE.assign(flat=0.1), metric="correlation")
    np.testing.assert_allclose(found.iloc[:4, :4], 1 - WIDE.corr(), atol=1e-12)
    assert found["flat"].tolist() == [1, 1, 1, 1, 0]


def test_standardising_is_explicit_and_a_flat_series_becomes_zeros():
    data = {"a": WIDE["a"], "scaled": 5 * WIDE["a"] + 3, "flat": 0 * WIDE["a"] + 0.1}
    assert clustering.distance_matrix(data).loc["a", "scaled"] > 10
    found = clustering.distance_matrix(data, standardize=True)
    np.testing.assert_allclose(found["a"], [0, 0, np.sqrt(30)], atol=1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "correlation", "dtw", "features"])
def test_wide_long_and_dict_give_the_same(metric):
    long = WIDE.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
    expected = clustering.distance_matrix(WIDE, metric=metric)
    for form in (long.sample(frac=1, random_state=0), dict(WIDE.items()), WIDE[::-1]):
        found = clustering.distance_matrix(form, metric=metric)
        pd.testing.assert_frame_equal(found.loc[WIDE.columns, WIDE.columns], expected)


@pytest.mark.parametrize("metric", ["euclidean", "correlation"])
def test_a_point_by_point_metric_names_the_shorter_series(metric):
    with pytest.raises(fk.DataError, match="'c' has 27 values where most have 30"):
        clustering.distance_matrix(WIDE.assign(c=WIDE["c"][3:]), metric=metric)


def test_series_on_other_dates_are_not_compared_silently():
    with pytest.warns(fk.ForecastKitWarning, match="other dates"):
        clustering.distance_matrix({"a": AIR[:20], "b": AIR[5:25]})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (WIDE.mask(WIDE.iloc[4, 1] == WIDE), {}, "'b'.*no value at 2015-05-01"),
        (WIDE.assign(b=np.nan), {}, "'b'.*no values"),
        (WIDE.assign(b=np.inf), {}, "'b'.*infinite"),
        (WIDE.reset_index(), {}, "'index' does not hold a series"),
        (WIDE.set_axis(list("abca"), axis=1), {}, "Two columns are named 'a'"),
        (WIDE.to_numpy(), {}, r"array\.T"),
        ({}, {}, "no series"),
        (WIDE, {"metric": "DTW"}, "Did you mean 'dtw'"),
        (WIDE, {"window": 3}, "for metric='dtw'"),
        (WIDE, {"n_jobs": 0}, "n_jobs"),
        (WIDE, {"metric": "precomputed"}, "square"),
        (WIDE.corr().abs(), {"metric": "precomputed"}, "diagonal"),
        (np.array([[0, 1], [2, 0]]), {"metric": "precomputed"}, "not symmetric"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(fk.DataError, match=message):
        clustering.distance_matrix(data, **options)


def test_features_tell_kinds_of_behaviour_apart_in_any_units():
    kinds = {"trend": np.arange(240) + noise(240), "season": 9 * wave(240, 12) + noise(240)}
    data = pd.DataFrame({name: dated(y) for name, y in (kinds | {"noise": noise(240)}).items()})
    table = fk.analysis.features(data)
    assert table.idxmax()[:3].tolist() == ["trend", "season", "noise"]
    assert (
        table.loc["noise", "spectral_entropy"] > 0.9 > 0.4 > table.loc["season", "spectral_entropy"]
    )
    assert table.loc["noise", "diff_acf1"] == pytest.approx(-0.5, abs=0.1)
    pd.testing.assert_frame_equal(fk.analysis.features(1e6 * data + 5), table)


def test_a_typical_week_follows_the_calendar_whenever_a_series_starts():
    hours = pd.date_range("2024-01-03 05:00", periods=1000, freq="h", tz="Europe/Paris")
    y = pd.Series(hours.day_of_week * 100.0 + hours.hour, hours)
    profile = clustering.seasonal_profile({"early": y, "late": y[77:].drop(hours[300])}, "week")
    expected = [100 * day + hour for day in range(7) for hour in range(24)]
    np.testing.assert_array_equal(profile, np.transpose([expected, expected]))
    assert len(clustering.seasonal_profile({"y": y}, "day", statistic="median")) == 24
    with pytest.raises(fk.DataError, match="several times a week"):
        clustering.seasonal_profile({"air": AIR}, "week")
