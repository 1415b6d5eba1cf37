"""From what was observed to what a model should learn from, with a note of each change."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, figure, listing
from forecastkit.calendars.calendar import DAY
from forecastkit.cleaning.counters import Counter
from forecastkit.cleaning.readings import returns_in, stuck_runs
from forecastkit.data.series import TimeSeries
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.availability import Availability
from forecastkit.pipeline.options import Options

_WAY_OUT = "outliers='keep' takes the values as they stand."


class Readings(NamedTuple):
    """A value or NaN for each observed step: its demand, or what a running total gained in it."""

    values: Floats
    availability: Availability | None = None
    counter: Counter | None = None

    def part(self, steps: slice) -> "Readings":
        """The readings of a stretch of steps."""
        if own := self.availability:
            own = replace(own, shares=own.shares[steps])
        return Readings(self.values[steps], own, self.counter)


def readings_of(
    series: TimeSeries,
    availability: Availability | None,
    options: Options,
    counter: Counter | None = None,
) -> tuple[Readings, list[Note]]:
    """A series that was a ``counter`` stays one."""
    notes: list[Note] = []
    if options.outliers == "auto":
        series = _without_returns(_without_stuck(series, notes), notes)
        if counter := Counter.seen_in(series.values, series.calendar) or counter:
            notes.append(_of_counter(series, counter))
            series = replace(
                series, values=counter.increments(series.values, series.calendar.index)
            )
    values, told = availability.demand(series) if availability else (series.values, [])
    return Readings(values, availability, counter), notes + told


def _without_stuck(series: TimeSeries, notes: list[Note]) -> TimeSeries:
    """The values without stuck runs, in readings only: a monthly figure may stand still."""
    step = series.calendar.duration
    if step is None or step > DAY or not (runs := stuck_runs(series.values)):
        return series
    stuck = np.zeros(len(series.values), dtype=bool)
    for start, stop in runs:
        stuck[start:stop] = True
    spells = listing(
        f"at {figure(series.values[start], 4)} from {series.date(start)} to {series.date(stop - 1)}"
        for start, stop in runs
    )
    text = f"The readings seem stuck {spells}, so those count as missing. {_WAY_OUT}"
    notes.append(Note(Kind.OUTLIERS, text, True, series.calendar.index[stuck]))
    return replace(series, values=np.where(stuck, np.nan, series.values))


def _without_returns(series: TimeSeries, notes: list[Note]) -> TimeSeries:
    if not (returns := returns_in(series.values)).any():
        return series
    text = (
        f"Took {count(int(returns.sum()), 'negative value')} for returns, and so for no demand: "
        f"{series.dates(returns)}, in all {figure(series.values[returns].sum(), 4)}. {_WAY_OUT}"
    )
    notes.append(Note(Kind.OUTLIERS, text, True, series.calendar.index[returns]))
    return replace(series, values=np.where(returns, 0.0, series.values))


def _of_counter(series: TimeSeries, counter: Counter) -> Note:
    when = f"starts again each {counter.cycle}" if counter.cycle else "has been reset"
    ahead = "with the resets to come" if counter.cycle else "with no further reset"
    text = (
        f"The series is a running total that {when}. The models see what each "
        f"{series.calendar.unit} adds, and the forecast adds that up, {ahead}. {_WAY_OUT}"
    )
    return Note(Kind.COUNTER, text, changed=True)
