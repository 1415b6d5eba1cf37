"""Time from fit to a forecast with intervals: one core, warm, contenders in turn on each series."""

import time

import pandas as pd

from benchmarks import Sources
from benchmarks import contenders as c
from benchmarks.competitions import Case, m4_sample, published


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    monthly = [case for case in published("M3") if case.frequency == "monthly"][::35]
    ms = _milliseconds(
        monthly,
        {
            "forecastkit ARIMA": c.seasonal_forecastkit("arima"),
            "statsforecast AutoARIMA": c.statsforecast("AutoARIMA"),
            "skforecast Arima": c.skforecast,
            "pmdarima auto_arima": c.pmdarima,
            "forecastkit ETS": c.seasonal_forecastkit("ets"),
            "statsforecast AutoETS": c.statsforecast("AutoETS"),
            "forecastkit default": c.forecastkit("auto"),
            "Theta": c.statsforecast("DynamicOptimizedTheta"),
        },
    )
    together = ["statsforecast AutoARIMA", "statsforecast AutoETS"]
    ms["statsforecast AutoARIMA + AutoETS + Theta"] = ms.pop("Theta") + sum(map(ms.get, together))
    tables = {f"Speed on {len(monthly)} monthly M3 series": _table(ms)}
    if sources.m4:
        hourly = [case for case in m4_sample(sources.m4) if case.frequency == "hourly"]
        pair = {
            "forecastkit default": c.forecastkit("auto"),
            "statsforecast MSTL": c.statsforecast("MSTL"),
        }
        tables[f"Speed on {len(hourly)} hourly M4 series"] = _table(_milliseconds(hourly, pair))
    return tables


def _milliseconds(cases: list[Case], contenders: dict[str, c.Contender]) -> dict[str, float]:
    for contender in contenders.values():
        contender(cases[0])
    total = dict.fromkeys(contenders, 0.0)
    for case in cases:
        _ = case.dated  # each contender is handed its input ready made
        for name, contender in contenders.items():
            start = time.perf_counter()
            contender(case)
            total[name] += time.perf_counter() - start
    return {name: 1000 * seconds / len(cases) for name, seconds in total.items()}


def _table(ms: dict[str, float]) -> pd.DataFrame:
    """Each peer is set against the forecastkit row above it."""
    table = pd.DataFrame({"ms a series": ms})
    ours = table["ms a series"].where(table.index.str.startswith("forecastkit")).ffill()
    return table.assign(**{"times forecastkit's": table["ms a series"] / ours}).round(1)
