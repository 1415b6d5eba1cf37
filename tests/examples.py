"""Series that several test files use."""

import json
import warnings
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import forecastkit as fk

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
CLASSICS = json.loads((REFERENCE / "classics.json").read_text())["series"]
HAS_TORCH = find_spec("torch") is not None
AIR = fk.datasets.air_passengers()


def dated(values, freq="MS", start="2015-01-01", **options):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, **options))


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def arma(n, ar=(), ma=(), seed=0):
    return lfilter([1, *ma], [1, *(-np.array(ar))], noise(n + 200, seed))[200:]


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


def seasonal(n=72, seed=0):
    return dated(100 + 0.4 * np.arange(n) + 12 * wave(n, 12) + 2 * noise(n, seed))


def demand(n=120, chance=0.25, seed=0):
    rng = np.random.default_rng(seed)
    return dated(1.0 * (rng.random(n) < chance) * rng.integers(1, 9, n))


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fk.ForecastKitWarning)
        yield
