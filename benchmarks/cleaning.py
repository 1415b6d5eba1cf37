"""How well gaps are filled and outliers found, on real series that were spoiled on purpose."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import forecastkit as fk
from benchmarks import Sources
from benchmarks.competitions import m4_sample, published

_METHODS = ("seasonal", "kalman", "linear", "polynomial", "spline")
_STRONG = 0.64
_SPIKE = 8  # standard deviations of the STL remainder


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    groups = {
        "M3 monthly": _seasonal(published("M3"), "monthly", 8),
        "Tourism monthly": _seasonal(published("Tourism"), "monthly", 6),
        "Tourism quarterly": _seasonal(published("Tourism"), "quarterly", 6),
    }
    if sources.m4:
        groups["M4 hourly"] = _seasonal(m4_sample(sources.m4), "hourly", 5)
    jobs = [(name, y, seed) for name, group in groups.items() for seed, y in enumerate(group)]
    gaps = pd.concat(Parallel(-1)(delayed(_fill)(*job) for job in jobs))
    spikes = pd.DataFrame(Parallel(-1)(delayed(_find)(*job) for job in jobs))
    errors = gaps.groupby(["set", "hidden"], sort=False)
    found = spikes.groupby("set", sort=False)
    return {
        "Error of filled values": pd.concat(
            [errors.size().rename("series"), errors.mean()], axis=1
        ).round(2),
        "Outliers in real series": (100 * found.mean()).round(1),
        "False outliers in simulated series": _false_alarms(),
    }


def _seasonal(cases: list, frequency: str, every: int) -> list[pd.Series]:
    series = [case.dated for case in cases if case.frequency == frequency][::every]
    return [y for y in series if fk.analysis.stl(y).seasonal_strength > _STRONG]


def _hidings(n: int, period: int, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    yield "a tenth, at random", rng.choice(np.arange(1, n - 1), n // 10, replace=False)
    length = period // 2
    starts = rng.choice(np.arange(1, n - length), max(n // (10 * length), 1), replace=False)
    yield "runs of half a season", np.unique(starts[:, None] + np.arange(length))


def _fill(name: str, y: pd.Series, seed: int) -> pd.DataFrame:
    """Mean absolute errors, over that of the seasonal naive forecast."""
    period, rows = {"MS": 12, "h": 24}.get(y.index.freqstr, 4), []
    scale = y.diff(period).abs().mean()
    for how, hidden in _hidings(len(y), period, np.random.default_rng(seed)):
        gappy = y.mask(np.isin(np.arange(len(y)), hidden))
        errors = {m: (fk.cleaning.impute(gappy, m) - y).iloc[hidden].abs().mean() for m in _METHODS}
        rows.append({"set": name, "hidden": how, **{m: e / scale for m, e in errors.items()}})
    return pd.DataFrame(rows)


def _find(name: str, y: pd.Series, seed: int) -> dict[str, object]:
    """One spike, towards the middle of the range and never beyond it."""
    parts = fk.analysis.stl(y, kind="multiplicative" if y.min() > 0 else "additive")
    size = _SPIKE * (y - y / parts.remainder if y.min() > 0 else parts.remainder).std()
    spiked = y + size * np.sign(y.median() - y)
    inside = y.index[spiked.between(y.min(), y.max()) & (spiked != y)]
    row = {"set": name, "other values listed, %": len(fk.cleaning.find_outliers(y)) / len(y)}
    if len(inside):
        date = inside[np.random.default_rng(seed).integers(len(inside))]
        planted = y.mask(y.index == date, spiked)
        for method in ("stl", "boxplot"):
            found = fk.cleaning.find_outliers(planted, method).index
            row[f"spikes found by {method}, %"] = float(date in found)
    return row


def _false_alarms() -> pd.DataFrame:
    rng, rows = np.random.default_rng(0), {}
    for n in (36, 120, 600):
        months, t = pd.date_range("1950", periods=n, freq="MS"), np.arange(n)
        season = np.sin(np.pi * t / 6)
        kinds = {
            "white noise": rng.normal(size=(200, n)),
            "random walk": rng.normal(size=(200, n)).cumsum(axis=1),
            "trend and season": t / 5 + 10 * season + rng.normal(size=(200, n)),
            "growing season": np.exp(2 * t / n + season / 3 + rng.normal(0, 0.04, (200, n))),
            "intermittent": (rng.random((200, n)) < 0.25) * rng.geometric(0.3, (200, n)),
        }
        for kind, table in kinds.items():
            alarms = [len(fk.cleaning.find_outliers(pd.Series(row, months))) > 0 for row in table]
            rows.setdefault(kind, {})[f"% of series of {n}"] = 100 * np.mean(alarms)
    return pd.DataFrame(rows).T
