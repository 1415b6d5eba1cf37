"""Settings for the tests and the docstring examples."""

from importlib.util import find_spec

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import forecastkit as fk

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
threadpool_limits(1)  # the tests already run on every core
collect_ignore = [] if find_spec("torch") else ["forecastkit/models/families/learned/layers.py"]


@pytest.fixture(autouse=True)
def _surroundings(doctest_namespace):
    doctest_namespace["fk"] = fk
    yield
    plt.close("all")
