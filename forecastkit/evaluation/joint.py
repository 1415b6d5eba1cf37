"""The folds of a panel that is pooled or reconciled: cut by date, as ``forecast_many`` would."""

from collections import defaultdict
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from forecastkit.data.levels import UNRECONCILED
from forecastkit.errors import DataError, warn
from forecastkit.evaluation.folds import Ready, Trial, cutoffs_of
from forecastkit.metrics.table import CRPS_QUANTILES
from forecastkit.panel.engines import Engine
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.members import Item, Panel
from forecastkit.panel.one import Job
from forecastkit.panel.run import forecast_items
from forecastkit.panel.together import planned


def joint_jobs(
    trial: Trial, panel: Panel, pool: Any, hierarchy: Hierarchy | None, raises: bool
) -> dict[str, Job]:
    """A job for each forecaster whose series depend on one another."""
    if not trial.search:
        if hierarchy or (pool != "auto" and pool):
            option = "A hierarchy" if hierarchy else "pool=True"
            raise DataError(f"{option} fits anew in each fold. Leave out search=False.")
        return {}
    jobs = {
        name: Job(entrant, trial.h, trial.levels, raises, tuple(CRPS_QUANTILES))
        for name, entrant in trial.entrants.items()
    }
    return {name: job for name, job in jobs.items() if hierarchy or planned(job, panel, pool).plan}


def joint_folds(
    trial: Trial,
    jobs: dict[str, Job],
    panel: Panel,
    takers: list[str],
    pool: Any,
    engine: Engine,
    hierarchy: Hierarchy | None,
) -> tuple[Trial, dict[Hashable, Ready]]:
    """The trial with the panel's cutoffs, and each series' and total's forecasts from them.

    With a hierarchy, each forecaster enters a second time, unreconciled.
    """
    assert panel.calendar is not None
    index, entrants = panel.calendar.index, dict(trial.entrants)
    cutoffs = cutoffs_of(len(index), trial.h, trial.folds, trial.step, trial.window)
    ready: dict[Hashable, Ready] = defaultdict(dict)
    for name, job in jobs.items():
        items = [item.aligned(job.options) for item in panel]
        items = items if name in takers else [item._replace(X=None) for item in items]
        for cutoff in cutoffs:
            start, last = index[cutoff - (trial.window or cutoff)], index[cutoff - 1]
            known = cut_at(items, start, last)
            outcomes, learned = forecast_items(
                job, known, pool, engine, hierarchy if known else None
            )
            if isinstance(learned, str):
                warn(f"At the cutoff {panel.calendar.label(cutoff - 1)}: {learned}")
            for outcome in outcomes:
                bare = outcome._replace(study=None, track=None, base=None)
                ready[outcome.name][name, last] = bare
                if outcome.base is not None:
                    entrants[twin := f"{name}, {UNRECONCILED}"] = job.template
                    ready[outcome.name][twin, last] = bare._replace(values=outcome.base, notes=())
    last_dates = index[[cutoff - 1 for cutoff in cutoffs]]
    return replace(trial, entrants=entrants, last_dates=last_dates), ready


def cut_at(items: list[Item], start: Any, last: Any) -> list[Item]:
    """The series that have values from ``start`` to ``last``, with only those."""
    return [one for item in items if (one := _before(item, start, last))]


def _before(item: Item, start: Any, last: Any) -> Item | None:
    with suppress(DataError, TypeError):  # its own backtest says what is wrong
        return item.before(start, last)
    return None
