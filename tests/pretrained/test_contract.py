"""The contract of every model, on the smallest pretrained one."""

import pytest

import forecastkit as fk
from tests.models import test_contract as contract
from tests.models.test_contract import *  # noqa: F403

SMALL = fk.models.Pretrained("amazon/chronos-bolt-small")
del test_every_public_model_is_under_contract  # noqa: F821


@pytest.fixture
def model():
    return SMALL


def test_any_numbers_give_a_sound_forecast_or_our_own_error():
    contract.test_any_numbers_give_a_sound_forecast_or_our_own_error(one=SMALL)
