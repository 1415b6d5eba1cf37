"""One run over a panel: its series, their totals, their forecasts and the table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from sklearn.base import clone

from forecastkit import _limits as limits
from forecastkit._checks import check_choice, check_flag, check_horizon, check_levels
from forecastkit._display import listing
from forecastkit.data.levels import column_names
from forecastkit.data.panel import USUAL_COLUMNS, LongColumns
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind
from forecastkit.panel.engines import Engine, Series
from forecastkit.panel.hierarchy.coherent import forecast_hierarchy
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.members import Panel, warn_of_unused
from forecastkit.panel.one import Job, Outcome
from forecastkit.panel.pooling.pool import Pool
from forecastkit.panel.table import Layout
from forecastkit.panel.together import Forecasts, forecast_all, planned
from forecastkit.pipeline.forecaster import as_forecaster
from forecastkit.pipeline.options import Options

POOL_KEY = "forecastkit_pool"
_FATES = {
    Kind.FAILED: "got no forecast",
    Kind.FELL_BACK: "fell back on a simpler model",
    Kind.PLAN: "lacked values of a regressor",
    Kind.LAST_VALUE: "had an odd last value",
    Kind.OUTLIERS: "had unusual values replaced",
    Kind.UNSEEN: "had demand that was not seen",
    Kind.GAPS: "had gaps filled",
    Kind.SEASON: "had too few values for a season",
}
_OTHER = "had their data or model changed"


@dataclass(frozen=True, eq=False)
class Run:
    """The arguments of ``forecast_many``. Each step is taken once, when it is first needed."""

    data: Any
    h: int
    X: Any = None
    forecaster: Any = None
    level: Any = (80, 95)
    errors: str = "note"
    pool: Any = "auto"
    hierarchy: Any = None
    reconcile: str = "auto"
    columns: LongColumns = USUAL_COLUMNS
    engine: Engine = Engine()  # noqa: RUF009

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, ("note", "raise"))
        check_choice("pool", self.pool, ("auto", True, False))
        check_flag("progress", self.engine.progress)
        names = [*column_names(self.job.levels), "model", "note"]
        if set(names) & set(self.columns.checked().keys):
            raise DataError(
                f"id_col and time_col need names other than {listing(names, 9)}. Rename them."
            )

    @cached_property
    def job(self) -> Job:
        """What is to be done with each series."""
        template = clone(as_forecaster("auto" if self.forecaster is None else self.forecaster))
        options = Options.of(template)
        template.set_params(holidays=options.holidays)  # read once, and not for each series
        given = () if self.X is None else getattr(self.X, "columns", ["x"])
        others = {*given, *options.past_only} - {*self.columns.names, options.available}
        if others or template.holidays is not None:
            options.model.require_regressors()
        return Job(
            template, check_horizon(self.h), check_levels(self.level), self.errors == "raise"
        )

    @cached_property
    def panel(self) -> Panel:
        """The series."""
        panel = Panel(self.data, self.columns, self.X, named=self.job.options.named_columns)
        what, way_out = "The number of series times steps", "Use a Dask DataFrame, or fewer steps."
        limits.require_within(len(panel) * self.job.h, limits.CELLS, what, way_out)
        return panel

    @cached_property
    def totals(self) -> Hierarchy | None:
        """Any hierarchy over them."""
        return Hierarchy.of(self.hierarchy, self.reconcile, self.panel, self.columns)

    @cached_property
    def forecasts(self) -> Forecasts:
        """Of every series and total, with the warnings that they call for."""
        job, panel, totals = self.job, self.panel, self.totals
        unused = panel.use_attributes() if planned(job, panel, self.pool).plan else panel.extra
        warn_of_unused(unused, totals.labels if totals else ())
        found = forecast_items(job, panel, self.pool, self.engine, totals)
        _sum_up(found.outcomes)
        if isinstance(found.learned, str):
            warn(found.learned)
        return found

    def table(self) -> pd.DataFrame:
        """The forecasts as one long frame."""
        outcomes, learned = self.forecasts
        table = Layout.of(self.data, self.columns).table(self.job, outcomes, self.totals)
        if isinstance(learned, Pool):
            table.attrs[POOL_KEY] = learned.record
        return table


def forecast_items(
    job: Job, items: Series, pool: Any, engine: Engine, hierarchy: Hierarchy | None
) -> Forecasts:
    """Some or all of a panel's series, and any totals of those."""
    if hierarchy:
        return forecast_hierarchy(job, items, pool, engine, hierarchy)
    return forecast_all(job, items, pool, engine)


def _sum_up(outcomes: list[Outcome]) -> None:
    """One warning for all the series that have a note, each counted by its gravest."""
    names: dict[str, list[str]] = {fate: [] for fate in (*_FATES.values(), _OTHER)}
    for one in outcomes:
        if kinds := {note.kind for note in one.notes}:
            gravest = next((fate for kind, fate in _FATES.items() if kind in kinds), _OTHER)
            names[gravest].append(repr(one.name))
    if parts := [f"{len(who):,} {fate} ({listing(who, 3)})" for fate, who in names.items() if who]:
        all_failed = len(names[_FATES[Kind.FAILED]]) == len(outcomes)
        why = outcomes[0].notes[0].text if all_failed else "The note column says more."
        warn(f"Of {len(outcomes):,} series, {listing(parts, len(parts))}. {why}")
