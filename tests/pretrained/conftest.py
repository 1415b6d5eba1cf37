"""These tests use real models, and have a target of their own: make test-pretrained."""

import pytest

import forecastkit as fk
from forecastkit.errors import WeightsError


@pytest.fixture(scope="session", autouse=True)
def _weights():
    for name in ("amazon/chronos-bolt-small", "amazon/chronos-2"):
        try:
            fk.models.Pretrained(name).weights()
        except WeightsError as error:
            if "cannot be loaded" in str(error):
                raise
            pytest.skip(f"The hub does not give {name}: {error}")
