"""The top of either page: how much, against last year, how sure; the chart and the table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import compact, count
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.levels import bounds_in
from forecastkit.plotting import fan
from forecastkit.reporting import prose
from forecastkit.reporting.page import Table
from forecastkit.reporting.pictures import picture
from forecastkit.reporting.yardsticks import Earlier

Card = tuple[str, str, str]  # a question, its answer, and a remark


@dataclass(frozen=True, eq=False)
class Outlook:
    """A series' recorded ``values``, its forecast as a ``frame``, and that of its ``total``."""

    calendar: Calendar
    values: Floats
    frame: pd.DataFrame
    total: pd.Series
    marks: fan.Marks = fan.Marks()  # noqa: RUF009

    @cached_property
    def number(self) -> prose.Format:
        """How its values are written."""
        return prose.number_format(self.values, self.frame["mean"].to_numpy())

    def parts(self, record: Sequence[Card]) -> dict[str, Any]:
        """The template's variables, with any card of the track record."""
        (latest,) = prose.date_labels(self.calendar, self.calendar.index[-1:])
        span = " to ".join(dict.fromkeys([self._dates[0], self._dates[-1]]))
        return {
            "scope": f"{span}, from data up to {latest}",
            "answers": [self._how_much(), *self._change(), *self._how_sure(), *record],
            "chart": picture(self._draw, [[0]], 3.8),
            "steps": self._steps(),
        }

    @cached_property
    def _dates(self) -> list[str]:
        return prose.date_labels(self.calendar, self.frame.index)

    @cached_property
    def _earlier(self) -> Earlier:
        return Earlier.of(self.calendar, len(self.frame))

    @cached_property
    def _before(self) -> Floats:
        return self._earlier.of_values(self.values)

    def _how_much(self) -> Card:
        h, unit, total = len(self.frame), self.calendar.unit, self.total["mean"]
        if h == 1:
            return f"The next {unit}", self.number(total), "is the expected value"
        return (
            f"The next {count(h, unit)}",
            compact(total),
            f"in all, or {self.number(total / h)} a {unit}",
        )

    def _change(self) -> list[Card]:
        known, mean = ~np.isnan(self._before), self.frame["mean"].to_numpy()
        if not known.any():
            return []
        old, new = float(self._before[known].sum()), float(mean[known].sum())
        answer = prose.change(new, old).replace(
            prose.DASH, "+" * bool(new > old) + compact(new - old)
        )
        some = (
            "" if known.all() else f", over the {count(known.sum(), self.calendar.unit)} compared"
        )
        return [(f"Against {self._earlier.name.lower()}", answer, f"from {compact(old)}{some}")]

    def _how_sure(self) -> list[Card]:
        ranges = {
            level: " to ".join(compact(self.total[name]) for name in columns)
            for level, columns in bounds_in(self.frame).items()
        }
        if not ranges:
            return []
        (first, narrow), *wider = ranges.items()
        remark = "".join(f"; {text} with {level}%" for level, text in wider[-1:])
        return [("Likely range", narrow, f"with a chance of {first}%{remark}")]

    def _steps(self) -> Table:
        number, levels, mean = self.number, bounds_in(self.frame), self.frame["mean"]
        columns = {
            self.calendar.unit.capitalize(): self._dates,
            "Forecast": list(map(number, mean)),
        }
        for level, (low, high) in levels.items():
            pairs = zip(self.frame[low], self.frame[high], strict=True)
            columns[f"{level}% range"] = [f"{number(a)} to {number(b)}" for a, b in pairs]
        if not np.isnan(self._before).all():
            columns[self._earlier.name] = list(map(number, self._before))
            columns["Change"] = list(map(prose.change, mean, self._before))
        return Table.of(columns, spare=[f"{level}% range" for level in list(levels)[1:]])

    def _draw(self, axes: list[Any]) -> None:
        """The forecast gets a third of the width or more, unless it is very short."""
        shown = max(2 * len(self.frame), 12)
        past = pd.Series(self.values, self.calendar.index).tail(shown)
        before = pd.Series(self._before, self.frame.index, name=self._earlier.name.lower())
        fan.with_marks(self.frame, past, None, self.marks._replace(earlier=before), axes[0])
