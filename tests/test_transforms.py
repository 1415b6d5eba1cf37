import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from forecastkit import transforms
from forecastkit.models.framework import Distribution
from tests.examples import AIR, CLASSICS, noise, wave


@pytest.mark.parametrize("r", CLASSICS.values(), ids=CLASSICS)
def test_guerrero_equals_r(r):
    found = transforms.guerrero(np.array(r["values"], float), r["period"], bounds=(-1, 2))
    assert found == pytest.approx(r["guerrero_lambda"], abs=1e-3)


def test_an_automatic_lambda_stays_from_0_to_1():
    assert transforms.guerrero(AIR.to_numpy(), 12) == 0


@given(st.floats(-2, 2), st.lists(st.floats(0.05, 200), min_size=1))
def test_the_inverse_undoes_the_transform(lambda_, values):
    transform, values = transforms.boxcox(lambda_), np.array(values)
    np.testing.assert_allclose(transform.inverse(transform.forward(values)), values, rtol=1e-8)


def test_beyond_the_range_lie_zero_and_infinity():
    assert transforms.boxcox(0.5).inverse(np.array([-3.0])) == 0
    assert transforms.SQRT.inverse(np.array([-3.0])) == 0
    assert transforms.boxcox(-0.5).inverse(np.array([3.0])) == np.inf


def mean_after(transform, w, sd):
    normal = Distribution.normal(np.array([w]), np.array([sd]), np.ones(1))
    return normal.moments_after(transform)[0][0]


def test_the_bias_adjustment_is_exact():
    assert mean_after(transforms.LOG, 2.0, 1.5) == pytest.approx(np.exp(2 + 1.5**2 / 2), rel=1e-12)
    assert mean_after(transforms.SQRT, 10.0, 1.2) == pytest.approx(100 + 1.2**2, rel=1e-12)
    integral, _ = integrate.quad(
        lambda w: (0.3 * w + 1) ** (1 / 0.3) * stats.norm.pdf(w, 5), -3, 15
    )
    assert mean_after(transforms.boxcox(0.3), 5.0, 1.0) == pytest.approx(integral, rel=1e-8)


def test_a_negative_lambda_gets_the_second_order_mean():
    expected = (1 - 0.5) ** -2 * (1 + 0.1**2 * 1.5 / (2 * (1 - 0.5) ** 2))
    assert mean_after(transforms.boxcox(-0.5), 1.0, 0.1) == pytest.approx(expected)


@pytest.mark.parametrize(("power", "name"), [(0, "none"), (0.5, "sqrt"), (1, "log")])
def test_a_transform_is_chosen_only_when_the_swings_grow(power, name):
    level = np.linspace(100, 1500, 180)
    values = level + (level / 100) ** power * (10 * wave(180, 12) + 2 * noise(180))
    assert transforms.choose_transform(values, 12)[0].name == name
