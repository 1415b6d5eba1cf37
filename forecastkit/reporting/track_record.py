"""One series' track record, beside the best of the simple rules."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._utils.display import count
from forecastkit._utils.estimator import state_of
from forecastkit.data.levels import bounds_in
from forecastkit.errors import DataError, collected_warnings
from forecastkit.evaluation import backtest
from forecastkit.evaluation.result import Backtest
from forecastkit.pipeline import Forecaster
from forecastkit.reporting import prose
from forecastkit.reporting.outlook import Card
from forecastkit.reporting.page import Table
from forecastkit.reporting.pictures import picture
from forecastkit.reporting.yardsticks import simple_rules

_OURS = "this forecast"
_CLEARLY_WORSE = 1.1


class Record(NamedTuple):
    """A backtest's result for the page: a verdict, a table, and cards and caveats for its top."""

    verdict: str
    table: Table | None = None
    cards: Sequence[Card] = ()
    caveats: Sequence[str] = ()
    picture: dict[str, str] | None = None

    @classmethod
    def untested(cls, why: object) -> "Record":
        """The record of a series on which no backtest can be run."""
        caveat = "This forecast is untested: it could not be tried on earlier dates."
        return cls(f"{caveat} {why}", caveats=[caveat])

    @classmethod
    def judged(cls, ours: float, size: float, rule: str, theirs: float, miss: str) -> "Record":
        """A record from the MAE, the values' average ``size`` and the best benchmark's MAE."""
        outcome = prose.against(ours, theirs, rule)
        share = f"{ours / size:.{1 if ours < 0.1 * size else 0}%}" if size > 0 else miss
        is_poor = bool(ours > _CLEARLY_WORSE * theirs)
        caveat = f"On past dates it missed by {outcome}, so treat it with care."
        verdict = f"It missed by {miss} on average: {outcome}, the best of the simple rules."
        return cls(
            verdict, None, [("Usual miss", share, f"in the past, {outcome}")], [caveat] * is_poor
        )


def record_of(forecaster: Forecaster, h: int, level: Any, number: prose.Format) -> Record:
    """A track record from a backtest of ``h`` steps, or a quarter of the series."""
    data = state_of(forecaster).data
    steps = max(1, min(h, len(data.values) // 4))
    try:
        with collected_warnings():  # the page itself has the notes on the data
            result = _backtest(forecaster, steps, level)
    except DataError as error:
        return Record.untested(error)
    rows, observed = result.forecasts, state_of(forecaster).counted
    cutoffs = data.calendar.index.get_indexer(rows["cutoff"].unique()) + 1
    folds = [simple_rules(data.calendar, observed.values, at, steps) for at in cutoffs]
    # A rule that needs more history than an early fold has is the last value there.
    rules = {
        name: np.concatenate([fold.get(name, next(iter(fold.values()))) for fold in folds])
        for name in folds[-1]
    }
    actual = rows["actual"]
    misses = {
        name: (actual - x).abs().mean() for name, x in ({_OURS: rows["mean"]} | rules).items()
    }
    best = min(rules, key=misses.__getitem__)
    record = Record.judged(
        misses[_OURS], actual.abs().mean(), best, misses[best], number(misses[_OURS])
    )

    verdict = (
        f"The same method was run from {count(len(cutoffs), 'earlier date')}, seeing only the data "
        f"up to then, and forecast the next {count(steps, data.calendar.unit)}. {record.verdict}"
    )
    for name, (low, high) in bounds_in(rows).items():
        held = actual.between(rows[low], rows[high])[actual.notna()].mean()
        verdict += f" Its {name}% range held {held:.0%} of the values."
    if data.regressors.known:
        verdict += " It was given the regressors' true future values, which a real forecast lacks."
    return record._replace(
        verdict=verdict,
        table=Table(
            ["Method", "Average miss"], [[k.capitalize(), number(x)] for k, x in misses.items()]
        ),
        picture=picture(lambda ax: result.plot(ax=ax), [[0], [0], [0], [1], [1]], 6),
    )


def _backtest(forecaster: Forecaster, steps: int, level: Any) -> Backtest:
    data = state_of(forecaster).data
    y, regressors = data.observed.wrap(data.observed.values), data.regressors
    given = dict(zip(regressors.known, regressors.table.T, strict=False))
    given |= (lagged := {one.name: one.values for one in regressors.indicators})
    forecaster = clone(forecaster).set_params(past_only=tuple(lagged))
    if availability := data.history.readings.availability:
        given[availability.name], forecaster.available = availability.shares, availability.name
    X = pd.DataFrame(given, y.index) if given else None
    try:
        return backtest({_OURS: forecaster}, y, steps, X=X, level=level, baseline=False)
    except DataError:  # the earlier folds may be too short for the model
        return backtest({_OURS: forecaster}, y, steps, X=X, level=level, baseline=False, folds=1)
