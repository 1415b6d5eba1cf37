"""STARIMA on simulated fields: its estimates, its gain over ARIMA, and its speed."""

import time

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources
from benchmarks.systems import lattice, starma

_AR, _MA = (0.3, 0.5), (0.3, -0.2)
_FIELDS = 200


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    return {
        f"STARIMA(1,0,1) on {_FIELDS} fields of 100 sites and 200 steps": _recovery(),
        "Beside an ARIMA for each site": _beside_arima(),
        "1,000 sites and 500 steps": _speed(),
    }


def _recovery() -> pd.DataFrame:
    grid, truth = lattice(10, 10), np.array([*_AR, *_MA])
    fields = (starma(grid, 200, _AR, _MA, seed) for seed in range(_FIELDS))
    fits = [fk.spatial.STARIMA((1, 0, 1)).fit(field, grid) for field in fields]
    estimates = pd.DataFrame([fit.params_ for fit in fits])
    errors = pd.DataFrame([fit.standard_errors_ for fit in fits])
    table = {
        "true": truth,
        "mean estimate": estimates.mean(),
        "its spread": estimates.std(),
        "mean standard error": errors.mean(),
        "% within 1.96 of those": 100 * ((estimates - truth).abs() < 1.96 * errors).mean(),
    }
    return pd.DataFrame(table).round(3)


def _beside_arima() -> pd.DataFrame:
    grid, rows = lattice(10, 10), []
    for seed in range(10):
        field = starma(grid, 203, (0.1, 0.8), seed=seed)
        past, actual = field[:200], field[200:].to_numpy().T.ravel()
        tables = {
            "STARIMA(1,0,0)": fk.spatial.STARIMA().fit(past, grid).forecast(3),
            "ARIMA": fk.forecast_many(past, 3, forecaster="arima", n_jobs=1, progress=False),
        }
        for name, table in tables.items():
            inside = (table["lower_95"] <= actual) & (actual <= table["upper_95"])
            columns = {"squared": (table["mean"] - actual) ** 2, "95%": 100 * inside}
            rows.append(pd.DataFrame(columns).assign(model=name, step=table["ds"] - 199))
    means = pd.concat(rows).groupby(["step", "model"], sort=False).mean().sort_index(level=0)
    return pd.DataFrame({"RMSE": np.sqrt(means["squared"]), "95%": means["95%"]}).round(2)


def _speed() -> pd.DataFrame:
    grid, rows = lattice(25, 40), {}
    field = starma(grid, 500, _AR, _MA)
    for order in ((1, 0, 0), (1, 0, 1)):
        start = time.perf_counter()
        fit = fk.spatial.STARIMA(order).fit(field, grid)
        fitted = time.perf_counter()
        fit.forecast(12)
        rows[str(order)] = {"fit, s": fitted - start, "12 steps, s": time.perf_counter() - fitted}
    return pd.DataFrame(rows).T.rename_axis("order").round(2)
