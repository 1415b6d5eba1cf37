"""The public names and signatures, which are kept for good.

``public.txt`` may gain lines, and a signature may gain keyword-only options. Nothing else changes.
"""

import inspect
import re
from pathlib import Path

import pytest

import forecastkit as fk
from forecastkit.models.framework import Model
from tests.examples import AIR

PINNED = (Path(__file__).parent / "public.txt").read_text().splitlines()
SITES = {name: fk.analysis.white_noise(40, random_state=i) for i, name in enumerate("abcd")}
NEIGHBOURS = [[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]]

# Results whose classes are not exported: how to get one, and what it is sure to have.
RESULTS = {
    "stationarity": (
        lambda: fk.stationarize(AIR),
        "transform d seasonal_d period seasonal_strength tests series unit_roots",
    ),
    "identification": (lambda: fk.identify(AIR), "candidates best correlogram"),
    "model": (
        lambda: fk.Forecaster("theta").fit(AIR).model_,
        "name params standard_errors sigma loglik aic aicc bic results",
    ),
    "arima": (lambda: fk.identify(AIR).best, "order seasonal_order period"),
    "combination": (lambda: fk.Forecaster().fit(AIR).model_, "members weights"),
    "diagnostics": (
        lambda: fk.diagnose(AIR),
        "verdict tests residuals unusual overfitting plot",
    ),
    "backtest": (
        lambda: fk.backtest("naive", {"a": AIR, "b": AIR}, 3),
        "scores by_horizon by_series forecasts notes compare plot",
    ),
    "backtest of a hierarchy": (
        lambda: fk.backtest("naive", {"a": AIR, "b": AIR}, 3, hierarchy=[]),
        "by_level",
    ),
    "tracking": (
        lambda: fk.track(fk.Forecaster("naive").fit(AIR[:-3]).forecast(3), AIR),
        "scores by_lag by_series revisions alerts notes plot",
    ),
    "correlogram": (lambda: fk.analysis.correlogram(AIR), "acf pacf period suggested advice plot"),
    "decomposition": (
        lambda: fk.analysis.stl(AIR),
        "observed trend seasonal seasons remainder adjusted kind method trend_strength "
        "seasonal_strength to_frame plot",
    ),
    "unit root test": (
        lambda: fk.analysis.adf(AIR),
        "name null statistic p_value lags critical_values rejected",
    ),
    "unit root tests": (lambda: fk.analysis.unit_root_tests(AIR), "adf kpss verdict"),
    "trend test": (
        lambda: fk.analysis.mann_kendall(AIR),
        "null statistic p_value tau slope slope_interval rejected",
    ),
    "space-time correlogram": (lambda: fk.spatial.correlogram(SITES, NEIGHBOURS), "acf pacf plot"),
}


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def described(path, thing):
    """A line for each public name at or under ``path``."""
    if inspect.ismodule(thing):
        for name in thing.__all__:
            yield from described(f"{path}.{name}", getattr(thing, name))
    elif not inspect.isclass(thing):
        yield path + (signature(thing) if inspect.isfunction(thing) else "")
    elif issubclass(thing, BaseException):
        yield f"{path}: {', '.join(base.__name__ for base in thing.__bases__)}"
    elif issubclass(thing, Model):  # a specification is its options; its methods are internal
        yield path + signature(thing)
    else:
        yield path + ("" if thing in (fk.Forecast, fk.PanelForecast) else signature(thing))
        ours = [vars(base) for base in thing.__mro__ if base.__module__.startswith("forecastkit")]
        for name in sorted({name for names in ours for name in names if name[0] != "_"}):
            if not re.fullmatch(r"set_\w+_request", name):  # scikit-learn adds these
                yield from described(f"{path}.{name}", getattr(thing, name))


def test_names_and_signatures_are_as_pinned():
    assert list(described("fk", fk)) == PINNED


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_has_its_attributes(kind):
    make, names = RESULTS[kind]
    result = make()
    assert [name for name in names.split() if not hasattr(result, name)] == []
