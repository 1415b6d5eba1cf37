"""Accuracy and coverage on competition series, beside statsforecast."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks import Sources, contenders
from benchmarks.competitions import Case, m4_sample, published, score


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    cases = [
        *published("M3", 3),
        *published("Tourism", 3),
        *(m4_sample(sources.m4) if sources.m4 else []),
    ]
    results = Parallel(n_jobs=-1)(delayed(_scores)(case) for case in cases)
    rows = pd.DataFrame([row for result in results for row in result])
    by_frequency = rows[
        rows["set"].isin(["M3", "Tourism"])
        & rows["method"].isin(["forecastkit", "AutoETS", "median of the four"])
    ]
    return {
        "Accuracy": _means(rows, ["set", "method"]),
        "Accuracy by frequency": _means(by_frequency, ["set", "frequency", "method"]),
    }


def _scores(case: Case) -> list[dict[str, object]]:
    warnings.simplefilter("ignore")
    names = ("MSTL",) if case.set.startswith("M4") else contenders.THE_FOUR
    peers = {name: contenders.statsforecast(name)(case) for name in names}
    if len(peers) > 1:
        columns = peers["AutoETS"].columns
        peers["median of the four"] = pd.DataFrame(np.median([*peers.values()], 0), columns=columns)
    forecasts = {"forecastkit": contenders.forecastkit("auto")(case), **peers}
    where = {"set": case.set, "frequency": case.frequency}
    return [{**where, "method": name, **score(case, one)} for name, one in forecasts.items()]


def _means(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = rows.groupby(keys, sort=False)
    digits = {"MASE": 3, "RMSSE": 3, "sMAPE": 2, "MSIS": 2, "80%": 1, "95%": 1}
    table = groups[list(digits)].mean().round(digits)
    table.insert(0, "series", groups["MSIS"].count())
    return table
