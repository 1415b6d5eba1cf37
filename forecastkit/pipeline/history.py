"""Which steps of a series are its history: not the time before a launch, nor closed times."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit._display import count
from forecastkit.analysis.course import leading_zeros
from forecastkit.calendars.clocks import clock_steps, follows_local_clock
from forecastkit.calendars.closures import Closures
from forecastkit.data.series import TimeSeries
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.options import Options

_LOOK_BACK = 3600  # steps, to see whether the clocks have just gone back


@dataclass(frozen=True, eq=False)
class History:
    """A series as it was ``observed``, where it starts, when it is closed, and its clock."""

    observed: TimeSeries
    start: int = 0
    closures: Closures = Closures()  # noqa: RUF009
    on_local_clock: bool = False

    @classmethod
    def of(cls, series: TimeSeries, options: Options) -> tuple["History", list[Note]]:
        """A named model takes every step, save for a long empty start."""
        series, notes = _without_late_start(series, options)
        values = options.counted(series).values
        start = leading_zeros(values) if options.outliers == "auto" else 0
        if start:
            text = (
                f"The series starts at {series.date(start)}: it is 0 for the "
                f"{count(start, series.calendar.unit)} before, which is taken as the time before a "
                "launch, and left out. outliers='keep' keeps the zeros."
            )
            notes.append(Note(Kind.SPAN, text, True, series.calendar.index[:start]))
        if not options.is_default:
            return cls(series, start), notes
        calendar = series.part(slice(start, None)).calendar
        if closures := Closures.seen_in(values[start:], calendar):
            text = f"The series is always 0 {closures.describe(calendar)}, and so is its forecast."
            notes.append(Note(Kind.CLOSED, text))
        return cls(series, start, closures, follows_local_clock(values[start:], calendar)), notes

    @property
    def needs_dates(self) -> bool:
        """Whether it takes their dates to tell the model's steps from the calendar's."""
        return bool(self.closures) or self.on_local_clock

    @cached_property
    def rows(self) -> np.ndarray:
        """The position of each step that the model sees."""
        return np.repeat(np.arange(len(self._counts)), self._counts)

    def steps_at(self, dates: pd.Index) -> np.ndarray:
        """How many of the model's steps each of the following dates stands for."""
        index = self.observed.calendar.index
        if not self.needs_dates:
            return np.ones(len(dates), dtype=np.intp)
        return self._steps(index[-_LOOK_BACK:].append(dates))[-len(dates) :]

    @cached_property
    def _counts(self) -> np.ndarray:
        counts = self._steps(self.observed.calendar.index)
        counts[: self.start] = 0
        return counts

    def _steps(self, index: pd.Index) -> np.ndarray:
        """None for a closed time or a repeated hour, and two after an hour that clocks skip."""
        calendar = self.observed.calendar
        counts = clock_steps(index, calendar.duration) if self.on_local_clock else 1
        return counts * (1 - self.closures.skipped(calendar, index).astype(np.intp))

    @cached_property
    def closed(self) -> np.ndarray:
        """Whether each position is closed."""
        return self.closures.closed(self.observed.calendar.index)

    @cached_property
    def series(self) -> TimeSeries:
        """The steps that the model sees. A closed one among them is a gap."""
        if not self.start and not self.needs_dates:
            return self.observed
        calendar = self.closures.with_open_seasons(
            self.observed.part(slice(self.start, None)).calendar
        )
        calendar = replace(calendar, index=self.observed.calendar.index[self.rows])
        values = np.where(self.closed, np.nan, self.observed.values)[self.rows]
        return replace(self.observed, values=values, calendar=calendar)

    def spread_out(self, values: Floats, closed: float = np.nan) -> Floats:
        """The model's values at their positions in the whole series; NaN before its start."""
        whole = np.append(np.nan, values)[self._counts.cumsum()]
        whole[self.start :][self.closed[self.start :]] = closed
        return whole

    def shortened(self, periods: tuple[float, ...] | None) -> tuple[float, ...] | None:
        """Periods that the user gave, without their closed steps."""
        if not periods or not self.closures:
            return periods
        short = {name: period for period, name in self.series.calendar.seasons.items()}
        names = {round(period): name for period, name in self.observed.calendar.seasons.items()}
        share = len(self.rows) / (len(self.observed.values) - self.start)
        found = (
            short.get(names[round(p)], 1) if round(p) in names else round(p * share)
            for p in periods
        )
        return tuple(sorted({period for period in found if period >= 2}))

    def surprises(self, start: int) -> list[Note]:
        """A note of any value at a closed time, from the position ``start`` on."""
        opened = self.closed & (np.nan_to_num(self.observed.values) != 0)
        opened[:start] = False
        if not opened.any():
            return []
        text = (
            f"The series is not 0 at {self.observed.dates(opened)}, though such times always were. "
            "They are still forecast as 0: fit again if the opening times have changed."
        )
        return [Note(Kind.CLOSED, text, True, self.observed.calendar.index[opened])]


def _without_late_start(series: TimeSeries, options: Options) -> tuple[TimeSeries, list[Note]]:
    """A few leading NaN are a gap. More mean that the series had not begun."""
    late = int(np.isnan(series.values).argmin())
    if options.missing in ("zero", "raise") or late <= max(2, len(series.values) // 10):
        return series, []
    text = (
        f"The series starts at {series.date(late)}; the {late:,} empty values before are left out."
    )
    return series.part(slice(late, None)), [Note(Kind.SPAN, text, changed=True)]
