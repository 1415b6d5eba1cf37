"""The default on histories that were damaged on purpose, and how often it changes whole ones."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import forecastkit as fk
from benchmarks import Sources
from benchmarks.competitions import Case, m4_sample, published, score


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    cases = [*published("M3"), *published("Tourism")]
    monthly = [c for c in cases if c.lag == 12 and len(c.train) >= 48 and c.train.min() > 0][::6]
    rng = np.random.default_rng(0)
    jobs = [(case, *damage) for case in monthly for damage in _damages(case.train, rng).items()]
    rows = pd.concat(Parallel(-1)(delayed(_damaged)(*job) for job in jobs))
    means = rows.groupby(["damage", "outliers"], sort=False).mean().unstack(sort=False)
    ratios = (means / means.loc["none"]).round(2).drop("none")
    ratios.columns = [f"{measure}, {option}" for measure, option in ratios.columns]
    cases += m4_sample(sources.m4) if sources.m4 else []
    whole = pd.DataFrame(Parallel(-1)(delayed(_whole)(case) for case in cases))
    groups = whole.groupby("set", sort=False)
    changes = groups.mean()
    for measure in ("MASE", "MSIS"):
        changes[measure] /= changes.pop(f"kept {measure}")
    return {
        f"Scores of {len(monthly)} damaged series, over their undamaged ones": ratios,
        "Undamaged series": pd.concat([groups.size().rename("series"), changes.round(3)], axis=1),
    }


def _damages(y: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    age = np.arange(len(y), 0, -1)

    def hit(oldest: int, length: int, factor: float) -> np.ndarray:
        return np.where((age <= oldest) & (age > oldest - length), factor * y, y)

    return {
        "none": y,
        "unfinished last month": hit(1, 1, rng.uniform(0.2, 0.5)),
        "spike": hit(rng.integers(2, 13), 1, rng.uniform(3, 5)),
        "stock-out": hit(rng.integers(6, 19), 3, 0),
        "dip": hit(rng.integers(15, 31), 6, rng.uniform(0.2, 0.4)),
        "zeros before launch": np.append(np.zeros(rng.integers(6, 37)), y),
    }


def _fit(case: Case, outliers: str) -> fk.Forecaster:
    warnings.simplefilter("ignore")
    return fk.Forecaster(outliers=outliers).fit(case.dated)


def _scores(case: Case, f: fk.Forecaster) -> dict[str, float]:
    scores = score(case, f.forecast(len(case.test)).to_frame())
    return {measure: scores[measure] for measure in ("MASE", "MSIS")}


def _damaged(case: Case, damage: str, values: np.ndarray) -> pd.DataFrame:
    """The scale of the scores is that of the undamaged history."""
    spoiled = replace(case, train=values)
    return pd.DataFrame(
        {"damage": damage, "outliers": option, **_scores(case, _fit(spoiled, option))}
        for option in ("auto", "keep")
    )


def _whole(case: Case) -> dict[str, object]:
    f = _fit(case, "auto")
    is_changed = not np.array_equal(f.model_.sample.values, case.train)
    ours = _scores(case, f)
    kept = _scores(case, _fit(case, "keep")) if is_changed else ours
    return {
        "set": case.set,
        "% with a change": 100 * is_changed,
        "% of values replaced": 100 * len(f.outliers_) / len(case.train),
        **ours,
        **{f"kept {measure}": value for measure, value in kept.items()},
    }
