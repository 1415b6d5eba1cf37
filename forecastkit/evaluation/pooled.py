"""The folds of a panel that is pooled: cut by date, and forecast as ``forecast_many`` would."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from forecastkit.errors import DataError, warn
from forecastkit.evaluation.folds import Ready, Trial, cutoffs_of
from forecastkit.metrics.table import CRPS_QUANTILES
from forecastkit.panel.members import Item, Panel
from forecastkit.panel.one import Job
from forecastkit.panel.together import blended, planned, trained


def pooling_jobs(trial: Trial, panel: Panel, pool: Any, raises: bool) -> dict[str, Job]:
    """A job for each forecaster that pools."""
    if not trial.search:
        if pool != "auto" and pool:
            raise DataError("pool=True fits anew in each fold. Leave out search=False.")
        return {}
    jobs = {
        name: Job(entrant, trial.h, trial.levels, raises, tuple(CRPS_QUANTILES))
        for name, entrant in trial.entrants.items()
    }
    return {name: job for name, job in jobs.items() if planned(job, panel, pool).plan}


def pooled_folds(
    trial: Trial,
    jobs: dict[str, Job],
    panel: Panel,
    takers: list[str],
    pool: Any,
    run: Callable[..., list[Any]],
) -> tuple[Trial, dict[Hashable, Ready]]:
    """The trial with the panel's cutoffs, and each series' pooled forecasts from them."""
    assert panel.calendar is not None
    index: pd.Index = panel.calendar.index
    cutoffs = cutoffs_of(len(index), trial.h, trial.folds, trial.step, trial.window)
    ready: dict[Hashable, Ready] = {name: {} for name in panel.names}
    for name, job in jobs.items():
        items = [item.aligned(job.options) for item in panel]
        items = items if name in takers else [item._replace(X=None) for item in items]
        for cutoff in cutoffs:
            start, last = index[cutoff - (trial.window or cutoff)], index[cutoff - 1]
            known = [one for item in items if (one := _before(item, start, last))]
            fold = planned(job, known, pool)
            outcomes = run(fold.run, known) if known else []
            if isinstance(learned := trained(fold, outcomes), str):
                warn(f"At the cutoff {panel.calendar.label(cutoff - 1)}: {learned}")
            for outcome in blended(fold, learned, outcomes):
                ready[outcome.name][name, last] = outcome._replace(study=None)
    return replace(trial, last_dates=index[[cutoff - 1 for cutoff in cutoffs]]), ready


def _before(item: Item, start: Any, last: Any) -> Item | None:
    with suppress(DataError, TypeError):  # its own backtest says what is wrong
        return item.before(start, last)
    return None
