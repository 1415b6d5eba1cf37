"""Agreement with what is known: R's ARIMA choices, and coverage on simulated series."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import forecastkit as fk
from benchmarks import Sources
from benchmarks.competitions import Case, published, score

_R_CHOICES = Path(__file__).parent.parent / "tests" / "reference" / "r_choices.csv"
_SERIES, _STEPS = 500, 12


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    return {"The ARIMA search beside R's": _beside_r(), "Coverage on simulations": _simulated()}


def _beside_r() -> pd.DataFrame:
    cases = {(case.set, case.id): case for name in ("M3", "Tourism") for case in published(name)}
    gaps = []
    for row in pd.read_csv(_R_CHOICES).itertuples():
        case = cases[row.set, row.id]
        f = fk.Forecaster("arima", period=case.periods[0], transform=None).fit(case.train)
        gaps.append(f.model_.aicc - row.arima_aicc)
    shares = {
        "at most 0.1 above R's": np.less_equal(gaps, 0.1),
        "over 0.1 below": np.less(gaps, -0.1),
    }
    return (
        pd.DataFrame({f"% of {len(gaps)} series": pd.DataFrame(shares).mean() * 100})
        .rename_axis("AICc")
        .round(1)
    )


def _simulated() -> pd.DataFrame:
    rng, rows = np.random.default_rng(0), []
    for name, phi in {"AR(1), 0.5": 0.5, "AR(1), 0.9": 0.9, "random walk": 1.0}.items():
        for n in (200, 1000):
            for _ in range(_SERIES):
                y = lfilter([1], [1, -phi], rng.normal(size=100 + n + _STEPS))[100:]
                forecast = fk.Forecaster().fit(y[:n]).forecast(_STEPS).to_frame()
                case = Case("simulated", name, "", y[:n], y[n:], (1,), 1)
                rows.append({"process": name, "values": n, **score(case, forecast)})
    return pd.DataFrame(rows).groupby(["process", "values"])[["80%", "95%"]].mean().round(1)
