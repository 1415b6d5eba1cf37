"""The folds of a panel that is pooled or reconciled: cut by date, as ``forecast_many`` would."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from forecastkit.data.levels import UNRECONCILED
from forecastkit.errors import DataError, collected_warnings, warn
from forecastkit.evaluation.folds import BacktestDesign, Ready, cutoffs_of
from forecastkit.metrics.table import CRPS_QUANTILES
from forecastkit.panel.engines import Engine
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.reading import Panel
from forecastkit.panel.specification import Specification


def joint_specifications(
    design: BacktestDesign, panel: Panel, pool: Any, hierarchy: Hierarchy | None, raises: bool
) -> dict[str, Specification]:
    """A specification for each forecaster whose series depend on one another."""
    if not design.search:
        if hierarchy or (pool != "auto" and pool):
            option = "A hierarchy" if hierarchy else "pool=True"
            raise DataError(f"{option} fits anew in each fold. Leave out search=False.")
        return {}
    rest = design.h, design.levels, raises, pool, panel.columns, tuple(CRPS_QUANTILES)
    specs = {name: Specification(entrant, *rest) for name, entrant in design.entrants.items()}
    return {name: x for name, x in specs.items() if hierarchy or x.for_panel(panel).holdout}


def joint_folds(
    design: BacktestDesign,
    specs: dict[str, Specification],
    panel: Panel,
    takers: list[str],
    engine: Engine,
    hierarchy: Hierarchy | None,
) -> tuple[BacktestDesign, dict[Hashable, Ready]]:
    """The trial with the panel's cutoffs, and each series' and total's forecasts from them.

    With a hierarchy, each forecaster enters a second time, unreconciled.
    """
    assert panel.calendar is not None
    index, entrants = panel.calendar.index, dict(design.entrants)
    cutoffs = cutoffs_of(len(index), design.h, design.folds, design.step, design.window)
    ready: dict[Hashable, Ready] = defaultdict(dict)
    for cutoff in cutoffs:
        past, last = panel.between(cutoff - (design.window or cutoff), cutoff), index[cutoff - 1]
        for name, spec in specs.items() if past else ():
            known = past if name in takers else replace(past, regressors=[])
            with collected_warnings() as failures:
                forecasts = PanelFit.of(known, spec, engine, hierarchy).forecast()
            for text in failures:
                warn(f"At the cutoff {panel.calendar.label(cutoff - 1)}: {text}")
            for one in forecasts:
                ready[one.name][name, last] = one
                if one.unreconciled is not None:
                    entrants[twin := f"{name}, {UNRECONCILED}"] = spec.template
                    ready[one.name][twin, last] = one._replace(values=one.unreconciled, notes=())
    last_dates = index[[cutoff - 1 for cutoff in cutoffs]]
    return replace(design, entrants=entrants, last_dates=last_dates), ready
