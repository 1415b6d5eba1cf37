"""A panel's fit, its forecast and its update, step by step."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_hashable

from forecastkit._utils import limits
from forecastkit._utils.display import listing
from forecastkit.data.frames import as_pandas, is_dask
from forecastkit.errors import DataError, UnknownSeriesError, collected_warnings
from forecastkit.panel.engines import Engine, for_each
from forecastkit.panel.hierarchy.reconciliation import reconciled
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.totals import plan_of_totals, totals_to_fit, without_parents
from forecastkit.panel.local import LocalFit, fit_series, forecast_series
from forecastkit.panel.pooling.pool import Pool
from forecastkit.panel.pooling.steps import blended, train_pool
from forecastkit.panel.reading import Panel, Plan, warn_of_newcomers, warn_of_unused
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import Specification
from forecastkit.panel.table import Layout
from forecastkit.panel.updating import reopen_series, update_series

_OF_A_FIT = 0.25  # the work of a forecast or an update


@dataclass(frozen=True, eq=False)
class PanelFit:
    """Each series' local fit, and any pooled model. A hierarchy's ``totals`` are a panel too."""

    panel: Panel
    spec: Specification
    engine: Engine
    fits: list[LocalFit]
    pool: Pool | None
    hierarchy: Hierarchy | None = None
    totals: "PanelFit | None" = None
    warnings: tuple[str, ...] = ()  # those that concern the whole panel
    is_bare: bool = False  # as a file has it: models and notes, but no forecasts yet

    @classmethod
    def of(
        cls, panel: Panel, spec: Specification, engine: Engine, hierarchy: Hierarchy | None = None
    ) -> "PanelFit":
        """Fit each series, train the pooled model and set its blend, and prepare the totals."""
        if hierarchy:
            panel, spec = without_parents(panel, hierarchy), replace(spec, is_summed=True)
        spec = spec.for_panel(panel)
        fits = for_each(spec.task(fit_series), panel, engine)
        pool = train_pool(fits, spec)
        fit = cls(panel, spec, engine, fits, pool, hierarchy)
        return fit._with_totals(lambda sums: cls.of(sums, spec.for_totals(), engine))

    def replanned(self, plan: Plan, levels: tuple[float, ...], engine: Engine) -> "PanelFit":
        """The same fits, with local forecasts for this plan and at these levels."""
        spec, panel, totals = self.spec.at_levels(levels), self.panel.with_plan(plan), self.totals
        fits, stale = dict(zip(panel.names, self.fits, strict=True)), panel.names
        if set(spec.probabilities) <= set(stored := self.spec.probabilities):
            columns, stale = [0, *(1 + stored.index(p) for p in spec.probabilities)], list(plan)
            if spec.probabilities != stored:
                fits = {
                    name: x._replace(forecast=x.forecast.at(columns)) for name, x in fits.items()
                }
        tasks = [(panel.series(name), fits[name]) for name in stale]
        fits |= zip(
            stale, for_each(spec.task(forecast_series), tasks, engine, _OF_A_FIT), strict=True
        )
        if totals and self.hierarchy:
            sums = plan and plan_of_totals(
                self.hierarchy, totals.panel.names, panel, self.fits, spec
            )
            totals = totals.replanned(sums, levels, engine)
        return replace(
            self, panel=panel, spec=spec, engine=engine, fits=[*fits.values()], totals=totals
        )

    def forecast(self) -> list[SeriesForecast]:
        """Blend each series' forecast with the pooled one, and reconcile. The totals come first."""
        forecasts = blended(self.fits, self.pool, self.spec)
        if not (self.hierarchy and self.totals and self.panel.calendar):
            return forecasts
        forecasts = [*self.totals.forecast(), *forecasts]
        fits = [*self.totals.fits, *self.fits]
        return reconciled(self.hierarchy, forecasts, fits, self.spec, self.panel.calendar)

    def updated(
        self, panel: Panel, engine: Engine, hierarchy: Hierarchy | None = None
    ) -> "PanelFit":
        """Take each series and each total on to a longer panel. The pooled model stays."""
        panel = without_parents(panel, hierarchy) if hierarchy else panel
        spec, totals = self.spec.continued(panel), self.totals
        earlier = {one.name: (one, fit) for one, fit in zip(self.panel, self.fits, strict=True)}
        tasks = [(one, earlier.get(one.name)) for one in panel]
        fits = for_each(spec.task(update_series), tasks, engine, _OF_A_FIT)
        fit = PanelFit(panel, spec, engine, fits, self.pool, hierarchy)
        return fit._with_totals(lambda sums: totals and totals.updated(sums, engine))

    def reopened(self, engine: Engine) -> "PanelFit":
        """A fit as it was saved, with its local forecasts made again."""
        tasks = list(zip(self.panel, self.fits, strict=True))
        totals, spec = self.totals, self.spec.continued(self.panel)
        fits = for_each(spec.task(reopen_series), tasks, engine, _OF_A_FIT)

        def with_sums(sums: Panel) -> PanelFit | None:
            return totals and replace(totals, panel=sums).reopened(engine)

        return replace(self, spec=spec, engine=engine, fits=fits, is_bare=False)._with_totals(
            with_sums
        )

    def name_of(self, given: Hashable) -> Hashable:
        """The name of a series or a total, from its id in the data or in a table."""
        names = (
            [*self.hierarchy.totals, *self.hierarchy.series] if self.hierarchy else self.panel.names
        )
        ids = self.hierarchy.labels.iloc[:, 0].tolist() if self.hierarchy else []
        for known in (names, ids) if is_hashable(given) else ():
            if given in known:
                return names[known.index(given)]
        raise UnknownSeriesError(
            f"There is no series {given!r}. Pick one of {listing(map(repr, names))}."
        )

    def local(self, name: Hashable) -> LocalFit | None:
        """A series' fit; or a total's, which may be that of its only series or of an equal one."""
        if self.hierarchy and self.hierarchy.is_total(name):
            live = [fit.forecast.name for fit in self.fits if fit.filled is not None]
            name = self.hierarchy.equals(live).get(name)
        fits = (*self.fits, *(self.totals.fits if self.totals else ()))
        return next((fit for fit in fits if fit.forecast.name == name), None)

    @property
    def layout(self) -> Layout:
        """The columns and types of its tables."""
        return Layout.of(self.panel.data, self.spec.columns, self.hierarchy)

    def native(self, table: pd.DataFrame) -> Any:
        """A table in the kind of frame that the data came in."""
        kind = self.panel.kind
        return kind.restored(table, self.spec.columns.keys) if kind else table

    def table(self, forecasts: list[SeriesForecast]) -> pd.DataFrame:
        """These forecasts as one long frame."""
        return self.layout.table(forecasts, self.spec.levels, self.pool)

    def _with_totals(self, fitted: Callable[[Panel], "PanelFit | None"]) -> "PanelFit":
        if self.hierarchy is None:
            return self
        with collected_warnings():  # if pooling the totals fails, they do well enough without
            sums = totals_to_fit(self.hierarchy, self.panel, self.fits, self.spec)
            return replace(self, totals=fitted(sums))


class Setup(NamedTuple):
    """A panel that has been read and checked, and what is to be done with it."""

    panel: Panel
    spec: Specification
    engine: Engine
    hierarchy: Hierarchy | None


def fit_panel(options: Any, data: Any, h: int, X: Any, level: Any, keep: bool = False) -> PanelFit:
    """Read a panel and fit it, as a PanelForecaster's ``options`` say.

    Unless it is to ``keep`` the series' models, the fit can forecast only its own plan and levels.
    """
    return PanelFit.of(*set_up(options, data, h, X, level, keep))


def set_up(options: Any, data: Any, h: int, X: Any, level: Any, keep: bool = False) -> Setup:
    """Read and check a panel and its options, before any series is fitted."""
    if is_dask(data) or is_dask(X):
        raise DataError(
            "This needs the panel in memory. Pass data.compute(), and client= to have the series "
            "fitted on the cluster."
        )
    spec = Specification.of(options, h, X := as_pandas(X), level)
    spec, engine = spec.kept() if keep else spec, Engine.of(options)
    panel = Panel.read(data, spec.columns, X, spec.options.named_columns)
    what, way_out = "The number of series times steps", "Use a Dask DataFrame, or fewer steps."
    limits.require_within(len(panel) * spec.h, limits.CELLS, what, way_out)
    matters = panel.attribute_names or panel.newcomers  # settling it takes a pass over the sample
    is_pooled = bool(matters and spec.for_panel(panel).holdout)
    panel, hierarchy = arranged(panel, options, is_pooled)
    return Setup(panel, spec, engine, hierarchy)


def arranged(panel: Panel, options: Any, is_pooled: bool) -> tuple[Panel, Hierarchy | None]:
    """The panel with the newcomers that can be forecast, and its hierarchy or None."""
    found = None
    if is_pooled and panel.newcomers:
        with suppress(DataError):  # one without its keys has no place among the totals
            whole = panel.with_newcomers(panel.newcomers)
            found = whole, Hierarchy.of(options.hierarchy, options.reconcile, whole)
    panel, hierarchy = found or (panel, Hierarchy.of(options.hierarchy, options.reconcile, panel))
    warn_of_unused(
        panel.varying if is_pooled else panel.attribute_names, hierarchy.labels if hierarchy else ()
    )
    warn_of_newcomers(() if found else panel.newcomers, is_pooled)
    return panel, hierarchy
