"""What is to be done with each series of a panel. It travels to the workers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sklearn.base import clone

from forecastkit._checks import check_choice, check_horizon, check_levels
from forecastkit._display import listing
from forecastkit.data.levels import column_names, probabilities_of
from forecastkit.data.panel import LongColumns
from forecastkit.errors import DataError
from forecastkit.panel.pooling.holdout import Holdout
from forecastkit.panel.series import NamedSeries
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.forecaster import as_forecaster
from forecastkit.pipeline.options import Options

# The two quantiles by which reconciling measures a spread, whatever levels were asked for.
GAUGE = (0.1, 0.9)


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

    @classmethod
    def of(
        cls,
        forecaster: Any,
        h: int,
        X: Any,
        level: Any,
        errors: str,
        pool: Any,
        columns: LongColumns,
    ) -> "Specification":
        """From the user's options, or a DataError that names the one at fault."""
        check_choice("errors", errors, ("note", "raise"))
        check_choice("pool", pool, ("auto", True, False))
        names = [*column_names(levels := check_levels(level)), "model", "note"]
        if set(names) & set(columns.checked().keys):
            raise DataError(
                f"id_col and time_col need names other than {listing(names, 9)}. Rename them."
            )
        template = clone(as_forecaster("auto" if forecaster is None else forecaster))
        options = Options.of(template)
        template.set_params(holidays=options.holidays)  # read once, and not for each series
        given = () if X is None else getattr(X, "columns", ["x"])
        others = {*given, *options.past_only} - {*columns.names, options.available}
        if others or template.holidays is not None:
            options.model.require_regressors()
        return cls(template, check_horizon(h), levels, errors == "raise", pool, columns)

    @property
    def probabilities(self) -> list[float]:
        """Of the quantiles, the median's first."""
        return [*probabilities_of(self.levels), *self.more]

    @cached_property
    def options(self) -> Options:
        """The template's."""
        return Options.of(self.template)

    @property
    def shape(self) -> tuple[int, int]:
        """That of a forecast's values."""
        return self.h, 1 + len(self.probabilities)

    @property
    def wants_pool(self) -> bool:
        """Whether pooling applies, given enough series."""
        return self.options.is_default if self.pool == "auto" else bool(self.pool)

    def with_holdout(self, series: Iterable[NamedSeries]) -> "Specification":
        """If the option and the series call for pooling."""
        if not self.wants_pool or not series:
            return replace(self, holdout=None)
        return replace(self, holdout=Holdout.of(series, self.h, insist=self.pool != "auto"))

    def for_hierarchy(self) -> "Specification":
        """With all that reconciling needs."""
        return replace(self, more=(*self.more, *GAUGE), is_summed=True)

    def for_totals(self) -> "Specification":
        """Bounds are the series'. Of those, only a floor at zero also holds for a sum."""
        bounds = (0 if self.options.bounds[0] >= 0 else None, None)
        template = clone(self.template).set_params(bounds=bounds)
        return replace(self, template=template, pool=self.pool and "auto")
