"""A panel's recorded values and forecasts side by side, as arrays with a row for each."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.levels import LEVEL, SERIES, TOTAL
from forecastkit.errors import DataError
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.reading import Panel
from forecastkit.panel.series import SeriesForecast
from forecastkit.reporting.yardsticks import Earlier


@dataclass(frozen=True, eq=False)
class Ledger:
    """The grand total first. ``forecasts`` is by row, step and column; NaN for other dates."""

    calendar: Calendar
    names: list[Hashable]
    levels: np.ndarray
    values: Floats
    forecasts: Floats
    by_name: dict[Hashable, SeriesForecast]

    @classmethod
    def of(cls, fit: PanelFit, made: Sequence[SeriesForecast]) -> "Ledger":
        """A panel's ledger. Without a hierarchy, the total is "Total", or else the sum."""
        calendar, totals = shared_calendar(fit.panel), fit.hierarchy
        by_name = {one.name: one for one in made}
        series = totals.series if totals else [name for name in fit.panel.names if name != TOTAL]
        values = np.array([fit.panel.series(name).recorded() for name in series])
        if totals:
            names, levels = [*totals.totals, *series], totals.labels[LEVEL].to_numpy(object)
            sums = totals.sums @ np.nan_to_num(values)
        else:
            names, levels = [TOTAL, *series], np.array([TOTAL, *[SERIES] * len(series)], object)
            is_given = TOTAL in by_name
            sums = fit.panel.series(TOTAL).recorded() if is_given else np.nansum(values, 0)
        values = np.where(np.isnan(values).all(axis=0), np.nan, np.vstack([sums, values]))
        future = calendar.future(len(made[0].values))
        forecasts = tables_of(names, made, future)
        return cls(calendar, names, levels, values, forecasts, by_name)

    @cached_property
    def earlier(self) -> Earlier:
        """What the forecasts are compared with."""
        return Earlier.of(self.calendar, self.forecasts.shape[1])

    @cached_property
    def sums(self) -> pd.DataFrame:
        """By row: the ``forecast`` of all steps; and ``now`` and ``before``, of those compared."""
        means, before = self.forecasts[..., 0], self.earlier.of_values(self.values)
        compared = ~np.isnan(before[0])
        return pd.DataFrame(
            {
                "forecast": means.sum(axis=1),
                "now": np.nansum(means[:, compared], axis=1),
                "before": np.nansum(before, axis=1),
            }
        )

    @cached_property
    def volumes(self) -> Floats:
        """Each row's size over the horizon: its forecast, or its latest values if larger."""
        latest = np.nansum(np.abs(self.values[:, -self.forecasts.shape[1] :]), axis=1)
        return np.fmax(np.abs(self.sums["forecast"].to_numpy()), latest)

    def largest(self, level: str) -> np.ndarray:
        """The rows of a level, by volume."""
        rows = np.flatnonzero(self.levels == level)
        return rows[np.argsort(-self.volumes[rows], kind="stable")]

    def label(self, row: int) -> str:
        """A name as a reader would write it."""
        name = self.names[row]
        if isinstance(name, tuple):
            return " / ".join(map(str, name))
        text = str(name)
        for key in self.levels[row].split(" x ") * (self.levels[row] != SERIES):
            text = text.replace(f"{key}=", "", 1)
        return text


def shared_calendar(panel: Panel) -> Calendar:
    """The calendar that all series share, which a page needs."""
    if panel.calendar is None:
        raise DataError(
            "One page needs all series on one regular calendar. Correct any stray date, or "
            "gather the rows into steps, such as with fk.read(y, every='month')."
        )
    return panel.calendar


def tables_of(names: Sequence[Hashable], made: Sequence[SeriesForecast], dates: pd.Index) -> Floats:
    """The forecasts for these dates. A first row without its own gets the sum of the means."""
    found = {one.name: one.values for one in made if dates.equals(one.dates)}
    empty = np.full(made[0].values.shape, np.nan)
    tables = np.array([found.get(name, empty) for name in names])
    if names[0] not in found:
        tables[0, :, 0] = np.nansum(tables[1:, :, 0], axis=0)
    return tables
