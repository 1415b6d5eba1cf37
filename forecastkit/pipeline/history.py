"""Which steps of a series are its history: not the time before a launch, nor closed times."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count
from forecastkit.analysis.course import leading_zeros
from forecastkit.calendars.clocks import clock_steps, follows_local_clock
from forecastkit.calendars.closures import Closures
from forecastkit.data.series import TimeSeries
from forecastkit.errors import warn
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.availability import Availability
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.readings import Readings, readings_of

_LOOK_BACK = 3600  # steps, to see whether the clocks have just gone back


@dataclass(frozen=True, eq=False)
class History:
    """A series as it was ``observed`` and as it is read; its start, closed times and clock."""

    observed: TimeSeries
    readings: Readings
    start: int = 0
    closures: Closures = Closures()  # noqa: RUF009
    on_local_clock: bool = False

    @classmethod
    def of(
        cls, series: TimeSeries, X: pd.DataFrame | None, options: Options
    ) -> tuple["History", list[Note]]:
        """A named model takes every step, save for a long empty start."""
        series, notes = _without_late_start(series, options)
        availability = Availability.of(X, series, options)
        readings, told = readings_of(series, availability, options)
        whole, notes = cls(series, readings), notes + told
        values = whole.counted(options).values
        start = leading_zeros(values) if options.outliers == "auto" else 0
        if start:
            text = (
                f"The series starts at {series.date(start)}: it is 0 for the "
                f"{count(start, series.calendar.unit)} before, which is taken as the time before a "
                "launch, and left out. outliers='keep' keeps the zeros."
            )
            notes.append(Note(Kind.SPAN, text, True, series.calendar.index[:start]))
        elif availability:  # nor had it begun while it was never to be had
            start = int((np.isnan(values) & (availability.shares < 1)).argmin())
        if not options.skips_closed_times:
            return replace(whole, start=start), notes
        history, told = replace(whole, start=start).with_closures(options)
        calendar = series.part(slice(start, None)).calendar
        on_local_clock = follows_local_clock(history._sales(options), calendar)
        return replace(history, on_local_clock=on_local_clock), notes + told

    def with_closures(self, options: Options) -> tuple["History", list[Note]]:
        """The history with any further times that are always 0, and a note of them."""
        calendar = self.observed.part(slice(self.start, None)).calendar
        if not (closures := Closures.seen_in(self._sales(options), calendar)) > self.closures:
            return self, []
        text = f"The series is always 0 {closures.describe(calendar)}, and so is its forecast"
        if (availability := self.readings.availability) and availability.shut:
            text += f", unless {availability.name!r} opens it"
        return replace(self, closures=closures), [Note(Kind.CLOSED, f"{text}.")]

    def _sales(self, options: Options) -> Floats:
        """The values from the start on, with 0 at the times that are never available."""
        values = History(self.observed, self.readings).counted(options).values
        if availability := self.readings.availability:
            values = np.where(availability.shut.closed(self.observed.calendar.index), 0, values)
        return values[self.start :]

    def extended(
        self, observed: TimeSeries, X: pd.DataFrame | None, options: Options
    ) -> tuple["History", list[Note]]:
        """The history with later values, which may show earlier ones as stuck or reset."""
        n, (_, availability, counter) = len(self.observed.values), self.readings
        availability = availability and availability.extended(X, observed.calendar.index[n:])
        readings, notes = readings_of(observed, availability, options, counter)
        longer = replace(self, observed=observed, readings=readings)
        return longer, notes + longer._surprises(n)

    def part(self, start: int, stop: int) -> "History":
        """Only the observed steps from ``start`` to before ``stop``."""
        steps = slice(start, stop)
        observed, readings = self.observed.part(steps), self.readings.part(steps)
        return replace(self, observed=observed, readings=readings, start=max(self.start - start, 0))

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
        """By date, the model's steps: 0 if closed or repeated, and 2 after a skipped hour."""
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
            return replace(self.observed, values=self.readings.values)
        calendar = self.closures.with_open_seasons(
            self.observed.part(slice(self.start, None)).calendar
        )
        calendar = replace(calendar, index=self.observed.calendar.index[self.rows])
        values = np.where(self.closed, np.nan, self.readings.values)[self.rows]
        return replace(self.observed, values=values, calendar=calendar)

    @cached_property
    def hidden(self) -> np.ndarray:
        """The model's steps that have no value though none is missing: closed, unseen or stuck."""
        hidden = ~np.isnan(self.observed.values)
        if availability := self.readings.availability:
            hidden |= availability.shares < 1
        return (self.closed | (hidden & np.isnan(self.readings.values)))[self.rows]

    def counted(self, options: Options) -> TimeSeries:
        """The model's steps, with zeros for missing values if that is what they stand for."""
        if options.missing != "zero":
            return self.series
        values = np.where(self.hidden, np.nan, np.nan_to_num(self.series.values))
        return replace(self.series, values=values)

    def as_observed(self, values: Floats) -> Floats:
        """The model's values as sales, or as a total that goes on from each observed one."""
        values, (_, availability, counter) = self.spread_out(values, closed=0), self.readings
        if availability:
            values = values * availability.shares
        if counter:
            before = np.append(np.nan, self.observed.values[:-1])
            turns = counter.turns(self.observed.calendar.index)
            return np.where(turns, values * (not counter.shows_zero), before + values)
        return values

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

    def opened(self, dates: pd.Index, shares: Floats) -> np.ndarray:
        """The later dates that are available, though such times never were. It warns of them."""
        if not (availability := self.readings.availability):
            return np.zeros(len(dates), dtype=bool)
        opened = availability.shut.closed(dates) & self.closures.closed(dates) & (shares > 0)
        if opened.any():
            when = TimeSeries(shares, replace(self.observed.calendar, index=dates)).dates(opened)
            warn(
                f"By {availability.name!r}, or for lack of its values, it is open at {when}. Such "
                "times never were, so they get the step before's forecast, with wider intervals."
            )
        return opened

    def _surprises(self, start: int) -> list[Note]:
        """A note of any value at a closed time, from the position ``start`` on."""
        opened = self.closed & (np.nan_to_num(self.readings.values) != 0)
        opened[:start] = False
        if not opened.any():
            return []
        text = (
            f"The series is not 0 at {self.observed.dates(opened)}, though such times always were. "
            "The model still takes them as closed: fit again if the opening times have changed."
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
