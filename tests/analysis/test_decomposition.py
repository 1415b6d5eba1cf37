import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.seasonal import MSTL

import forecastkit as fk
from forecastkit.analysis.gaps import fill_gaps
from tests.examples import AIR, CLASSICS, dated, noise, seasonal, wave


@pytest.mark.parametrize("name", ["AirPassengers", "USAccDeaths"])
def test_stl_equals_r(name):
    r = CLASSICS[name]
    parts = fk.analysis.stl(r["values"], period=12)
    np.testing.assert_allclose(parts.trend, r["stl_trend"], atol=1e-6)
    np.testing.assert_allclose(parts.seasonal, r["stl_seasonal"], atol=1e-6)
    assert parts.seasonal_strength == pytest.approx(r["seasonal_strength"], abs=1e-7)


def test_several_seasons_agree_with_statsmodels_mstl():
    y = dated(10 * wave(900, 24) + 5 * wave(900, 168) + noise(900), "h")
    theirs = MSTL(y, periods=(24, 168), stl_kwargs={"seasonal_deg": 0, "inner_iter": 2}).fit()
    np.testing.assert_allclose(
        fk.analysis.stl(y).seasons, theirs.seasonal, atol=0.2
    )  # it has no jumps


@pytest.mark.parametrize("method", [fk.analysis.stl, fk.analysis.decompose])
@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_the_parts_make_the_whole_despite_gaps(method, kind):
    y = AIR.mask(AIR.index.isin(AIR.index[[30, 31, 90]]))
    parts = method(y, kind=kind)
    join = np.add if kind == "additive" else np.multiply
    whole = join(join(parts.trend, parts.seasonal), parts.remainder)
    np.testing.assert_allclose(whole[6:-6], y[6:-6])
    np.testing.assert_allclose(join(parts.adjusted, parts.seasonal), y)
    assert parts.trend[6:-6].notna().all()
    assert parts.trend_strength > 0.95


def test_classical_indices_average_one_around_a_2x12_average():
    parts = fk.analysis.decompose(AIR, kind="multiplicative")
    assert parts.seasonal[:12].mean() == pytest.approx(1)
    assert parts.trend.iloc[6] == pytest.approx((AIR[:12].mean() + AIR[1:13].mean()) / 2)


def test_robust_stl_leaves_an_outlier_in_the_remainder():
    y = seasonal()
    y.iloc[30] += 100
    assert fk.analysis.stl(y, robust=True).remainder.iloc[30] == pytest.approx(100, abs=5)
    assert fk.analysis.stl(y).remainder.iloc[30] < 85


def test_a_constant_has_no_strength():
    parts = fk.analysis.stl(dated(np.full(36, 42.0)))
    assert (parts.trend_strength, parts.seasonal_strength) == (0, 0)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (AIR[:20], {}, "at least 24"),
        (AIR.to_numpy(), {}, "period=12"),
        (AIR - 112, {"kind": "multiplicative"}, "1949-01"),
        (AIR, {"seasonal_window": 8}, "odd"),
    ],
)
def test_errors(y, options, message):
    with pytest.raises(fk.DataError, match=message):
        fk.analysis.stl(y, **options)


def test_the_second_difference_is_not_a_difference_at_lag_two():
    expected = AIR.diff(12).diff().diff().dropna()
    pd.testing.assert_series_equal(fk.analysis.difference(AIR, d=2, seasonal_d=1), expected)


def test_detrending_removes_a_polynomial_and_keeps_gaps():
    t = np.arange(50.0)
    left = fk.analysis.detrend(np.where(t == 7, np.nan, 3 + 2 * t - 0.1 * t**2), degree=2)
    np.testing.assert_allclose(left, np.where(t == 7, np.nan, 0), atol=1e-9)


@pytest.mark.parametrize("hidden", [[0, 1], [18, 66, 67], [78, 79, 80, 81], [142, 143]])
def test_gaps_are_filled_close_to_the_hidden_values(hidden):
    values = AIR.to_numpy(copy=True)
    values[hidden] = np.nan
    np.testing.assert_allclose(fill_gaps(values, [12]), AIR, rtol=0.06)


def test_a_month_that_is_always_missing_follows_its_neighbours():
    values = 10 + wave(60, 12)
    filled = fill_gaps(np.where(np.arange(60) % 12 == 5, np.nan, values), [12])
    np.testing.assert_allclose(filled, values, atol=0.1)
