"""A panel's fit and its forecast, step by step."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from forecastkit import _limits as limits
from forecastkit._checks import check_flag
from forecastkit.errors import collected_warnings
from forecastkit.panel.engines import Engine, for_each, threads_for
from forecastkit.panel.hierarchy.reconciliation import reconciled
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.totals import totals_to_fit, without_parents
from forecastkit.panel.local import LocalFit, fit_series
from forecastkit.panel.pooling.pool import Pool, blended, train_pool
from forecastkit.panel.reading import Panel, warn_of_unused
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import Specification
from forecastkit.panel.table import Layout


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

    @classmethod
    def of(
        cls, panel: Panel, spec: Specification, engine: Engine, hierarchy: Hierarchy | None = None
    ) -> "PanelFit":
        """Fit each series, train the pooled model and set its blend, and prepare the totals."""
        if hierarchy:
            panel, spec = without_parents(panel, hierarchy), spec.for_hierarchy()
        spec = spec.with_holdout(panel)
        fits = for_each(partial(fit_series, spec), panel, engine)
        with threads_for(engine.n_jobs):
            pool = train_pool(fits, spec)
        if not hierarchy:
            return cls(panel, spec, engine, fits, pool)
        with collected_warnings():  # if pooling the totals fails, they do well enough without
            totals = cls.of(totals_to_fit(hierarchy, panel, fits, spec), spec.for_totals(), engine)
        return cls(panel, spec, engine, fits, pool, hierarchy, totals)

    def forecast(self) -> list[SeriesForecast]:
        """Blend each series' forecast with the pooled one, and reconcile. The totals come first."""
        with threads_for(self.engine.n_jobs):
            forecasts = blended(self.fits, self.pool, self.spec)
        if not (self.hierarchy and self.totals and self.panel.calendar):
            return forecasts
        forecasts = [*self.totals.forecast(), *forecasts]
        fits = [*self.totals.fits, *self.fits]
        return reconciled(self.hierarchy, forecasts, fits, self.spec, self.panel.calendar)

    def table(self, forecasts: list[SeriesForecast]) -> pd.DataFrame:
        """These forecasts as one long frame."""
        layout = Layout.of(self.panel.data, self.spec.columns)
        return layout.table(forecasts, self.spec.levels, self.pool, self.hierarchy)


def fit_panel(
    data: Any, X: Any, spec: Specification, engine: Engine, hierarchy: Any, reconcile: str
) -> PanelFit:
    """Read the panel and any hierarchy, and fit them."""
    check_flag("progress", engine.progress)
    panel = Panel.read(data, spec.columns, X, spec.options.named_columns)
    what, way_out = "The number of series times steps", "Use a Dask DataFrame, or fewer steps."
    limits.require_within(len(panel) * spec.h, limits.CELLS, what, way_out)
    totals = Hierarchy.of(hierarchy, reconcile, panel)
    is_pooled = panel.extra and spec.with_holdout(panel).holdout
    warn_of_unused(panel.varying if is_pooled else panel.extra, totals.labels if totals else ())
    return PanelFit.of(panel, spec, engine, totals)
