"""What is to be done with each series of a panel. It travels to the workers."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from sklearn.base import clone

from forecastkit._utils.checks import check_choice, check_horizon, check_levels
from forecastkit._utils.display import listing
from forecastkit.data.levels import column_names, probabilities_of
from forecastkit.data.panel import LongColumns
from forecastkit.data.regressors import lacking
from forecastkit.errors import DataError
from forecastkit.panel.engines import Batched
from forecastkit.panel.pooling.holdout import Holdout
from forecastkit.panel.reading import Panel
from forecastkit.panel.series import NamedSeries
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.forecaster import as_forecaster
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.partner import Partner

# The two quantiles by which reconciling measures a spread, whatever levels were asked for.
GAUGE = tuple(probabilities_of((80,))[1:])
USUAL_LEVELS = (80.0, 95.0)
# A kept fit holds the bounds of these intervals, so the usual quantiles are exact. Paths and any
# other quantiles are read between them.
_GRID = (10, 20, 30, 40, 50, 60, 70, 80, 85, 90, 93, 95, 97, 98, 99, 99.5, 99.8, 99.96)


@dataclass(frozen=True)
class Specification:
    """Forecast ``h`` steps, with the quantiles of these ``levels`` and any ``more``."""

    template: Forecaster
    h: int
    levels: tuple[float, ...]
    raises: bool
    pool: Any
    columns: LongColumns
    more: tuple[float, ...] = ()
    holdout: Holdout | None = None  # where the series are pooled
    is_summed: bool = False  # whether they are in a hierarchy
    is_kept: bool = False  # whether their models are kept, for other plans and for paths
    awaited: tuple[str, ...] = ()  # the regressors whose future comes only with the forecast

    @classmethod
    def of(cls, given: Any, h: int, X: Any, level: Any) -> "Specification":
        """Check a PanelForecaster's options. A DataError names the one at fault."""
        check_choice("errors", given.errors, ("note", "raise"))
        check_choice("pool", given.pool, ("auto", True, False))
        columns = LongColumns(given.id_col, given.time_col, given.target_col).checked()
        template = clone(as_forecaster("auto" if given.forecaster is None else given.forecaster))
        options = Options.of(template)
        # Settled once, and not for each series or each call.
        template.set_params(holidays=options.holidays, random_state=options.seed)
        if options.pretrained:  # loaded now, so that a fault is not each series' own
            template.set_params(model=options.pretrained.pinned())
        names = () if X is None else getattr(X, "columns", ["x"])
        others = {*names, *options.past_only} - {*columns.names, options.available}
        if others or template.holidays is not None:
            options.model.require_regressors()
        spec = cls(template, check_horizon(h), (), given.errors == "raise", given.pool, columns)
        return spec.at_levels(check_levels(level))

    @cached_property
    def probabilities(self) -> list[float]:
        """The probabilities of the quantiles, the median's first."""
        return [*probabilities_of(self.levels), *self.more, *GAUGE * self.is_summed]

    @cached_property
    def options(self) -> Options:
        """The options of each series' Forecaster."""
        return Options.of(self.template)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of one series' forecast: steps by columns."""
        return self.h, 1 + len(self.probabilities)

    @property
    def wants_pool(self) -> bool:
        """Whether pooling applies, given enough series."""
        return self.options.is_default if self.pool == "auto" else bool(self.pool)

    def task(self, work: Callable[["Specification", Any], Any]) -> Callable[[Any], Any]:
        """The work on one series, for ``for_each``."""
        return Batched(partial(work, self)) if self.options.pretrained else partial(work, self)

    @property
    def partner(self) -> Partner | None:
        """The pretrained model, if it is to get one weight for the whole panel."""
        source = self.options.partner
        return Partner(source) if source and self.holdout else None

    def at_levels(self, levels: tuple[float, ...]) -> "Specification":
        """The specification with these levels first, and then its earlier quantiles."""
        if set(names := [*column_names(levels), "model", "note"]) & set(self.columns.keys):
            raise DataError(
                f"id_col and time_col need names other than {listing(names, 9)}. Rename them."
            )
        had, first = [*probabilities_of(self.levels), *self.more], probabilities_of(levels)
        return replace(self, levels=levels, more=tuple(p for p in had if p not in first))

    def kept(self) -> "Specification":
        """The specification of a fit that keeps its models, for other plans and levels."""
        return replace(self, is_kept=True).at_levels(_GRID).at_levels(USUAL_LEVELS)

    def for_panel(self, series: Iterable[NamedSeries]) -> "Specification":
        """The specification with a holdout, if the option and the series call for pooling."""
        pools, insists = self.wants_pool and bool(series), self.pool != "auto"
        holdout = Holdout.of(series, self.h, insists) if pools else None
        awaited = unplanned(series, self.h, self.options) if self.is_kept else []
        return replace(self, holdout=holdout, awaited=tuple(awaited))

    def continued(self, panel: Panel) -> "Specification":
        """The specification for a longer panel, whose pooled model is trained already."""
        holdout = self.holdout
        if holdout and panel.calendar:
            holdout = Holdout(panel.calendar, self.h, holdout.steps, {})
        return replace(self, holdout=holdout, awaited=tuple(unplanned(panel, self.h, self.options)))

    def for_totals(self) -> "Specification":
        """Bounds are the series'. Of those, only a floor at zero also holds for a sum."""
        bounds = (0 if self.options.bounds[0] >= 0 else None, None)
        template = clone(self.template).set_params(bounds=bounds)
        return replace(self, template=template, pool=self.pool and "auto")


def unplanned(series: Iterable[NamedSeries], h: int, options: Options) -> list[str]:
    """The regressors that no series has for all ``h`` steps after the panel."""
    absent = None
    for one in series:
        if one.X is None or absent == []:
            break
        with suppress(DataError, TypeError):  # its fit says what is wrong
            X, own, panel = one.regressors(), one.own_calendar(options), one.calendar
            dates = (panel if panel and panel.duration == own.duration else own).future(h)
            absent = lacking(X, absent or [x for x in X if x not in options.named_columns], dates)
    return absent or []
