"""Before the five stages: the history, its seasons, the mending and the regressors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import DAY, Calendar, local_times
from forecastkit.cleaning.shocks import Step
from forecastkit.data.continuation import continuation
from forecastkit.data.regressors import as_frame, require_named
from forecastkit.data.series import TimeSeries, as_series
from forecastkit.models.families.gam.suitability import suits_gam
from forecastkit.models.framework.sample import Clock, Sample
from forecastkit.notes import Kind, Note
from forecastkit.pipeline import mending
from forecastkit.pipeline.design import regressors_of
from forecastkit.pipeline.history import History
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.regressors import Regressors
from forecastkit.pipeline.seasons import seasons_of, still_left_out

_JUDGED_ANEW = (Kind.LAST_VALUE, Kind.STEP, Kind.OUTLIERS, Kind.SEASON, Kind.COUNTER, Kind.UNSEEN)
_REDONE = (Kind.CLOSED, Kind.GAPS)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A series ready for modelling.

    ``values``, ``replaced``, ``periods`` and ``step`` go by the steps that the model sees, and the
    regressors by all that were observed.
    """

    history: History
    values: Floats  # as mended
    replaced: np.ndarray
    periods: tuple[float, ...]
    regressors: Regressors
    notes: tuple[Note, ...]
    step: Step | None = None
    has_given_periods: bool = False

    @property
    def observed(self) -> TimeSeries:
        """The whole series, as it was given."""
        return self.history.observed

    @property
    def calendar(self) -> Calendar:
        """The observed series' calendar."""
        return self.observed.calendar

    @property
    def calendar_periods(self) -> tuple[float, ...]:
        """The periods in the calendar's steps, closed ones included."""
        whole = {name: period for period, name in self.calendar.seasons.items()}
        names = self.history.series.calendar.seasons
        return tuple(whole[names[p]] if p in names else p for p in self.periods)

    @cached_property
    def sample(self) -> Sample:
        """The numbers, as a model takes them."""
        values = self.step.levelled(self.values) if self.step else self.values
        table, names = self.regressors.table[self.history.rows], self.regressors.names
        date, sources = self.history.series.date, self.regressors.sources
        # A gap that counts as zero is as good as observed.
        is_filled = np.isnan(self.history.series.values) & (self.values != 0)
        mended = self.replaced | is_filled | self.history.hidden
        return Sample(values, table, names, self.periods, False, date, sources, self._clock, mended)

    @property
    def _clock(self) -> Clock:
        """The steps in a day, a week and a year; of given periods, only those."""
        calendar = self.history.series.calendar
        steps = {name: period for period, name in calendar.seasons.items()}
        if self.has_given_periods:
            given = {round(period): period for period in self.periods}
            steps = {name: given[round(p)] for name, p in steps.items() if round(p) in given}
        day, week, year = (steps.get(name, 0) for name in ("daily", "weekly", "yearly"))
        day = 1 if calendar.duration == DAY and week else day
        if not (year and day and week == 7 * day and calendar.duration == DAY / day):
            return Clock(day, week, year)
        start = (local_times(calendar.index[:1])[0] - pd.Timestamp(0).as_unit("s")) / DAY
        return Clock(day, week, year, None if self.history.closures else start)

    @cached_property
    def given(self) -> Floats:
        """The values before any was replaced. A gap that was replaced had counted as zero."""
        values = self.history.series.values
        return np.where(
            self.replaced, np.nan_to_num(values), np.where(np.isnan(values), self.values, values)
        )

    @property
    def untouched(self) -> TimeSeries:
        """The steps that the model sees, with NaN wherever a value was filled or replaced."""
        series = self.history.series
        return replace(series, values=np.where(self.replaced, np.nan, series.values))

    def extended(self, y_new: Any, X: Any, options: Options) -> "Prepared":
        """The data with later observations. Only new closed times can change the seasons."""
        dates, rows, new = continuation(self.calendar, y_new)
        calendar = replace(self.calendar, index=self.calendar.index.append(dates))
        values = np.append(self.observed.values, new)
        observed = replace(self.observed, values=values, calendar=calendar)
        X = self.regressors.frame(X, rows)
        history, read = self.history.extended(observed, X, options)
        regressors, notes = self.regressors.extended(X, calendar, dates)
        wider, closed = (
            history.with_closures(options) if options.skips_closed_times else (history, [])
        )
        if closed:  # the model's steps change, and so does all that was found on them
            earlier = [note for note in self.notes if note.kind not in (*_JUDGED_ANEW, *_REDONE)]
            return _mended(wider, regressors, options, [*earlier, *read, *closed], notes)
        # Outliers are judged anew: later values may show that one was the start of a new level.
        found = mending.without_outliers(history, self.periods, regressors, options, self.replaced)
        values, gap_notes = mending.without_gaps(
            history, found, self.periods, options, len(self.values)
        )
        outdated = (*_JUDGED_ANEW, *(note.kind for note in read))
        earlier = [note for note in self.notes if note.kind not in outdated]
        if any(note.kind is Kind.SEASON for note in self.notes):
            notes += still_left_out(found.plain, self.periods, options)
        notes = [*earlier, *notes, *read, *found.notes, *gap_notes]
        return replace(
            self,
            history=history,
            values=values,
            replaced=found.replaced,
            regressors=regressors,
            notes=tuple(notes),
            step=found.step,
        )

    def part(self, start: int, stop: int) -> "Prepared":
        """Only the observed steps from ``start`` to before ``stop``, as they were mended."""
        history, step = self.history, self.step
        first, end = history.rows.searchsorted([start, stop]).tolist()
        return replace(
            self,
            history=history.part(start, stop),
            values=self.values[first:end],
            replaced=self.replaced[first:end],
            regressors=self.regressors.part(slice(start, stop)),
            step=step._replace(at=max(step.at - first, 0)) if step and step.at < end else None,
        )


def prepare(series: TimeSeries, y: Any, X: Any, options: Options) -> Prepared:
    """Find the history in what was read from ``y``, mend it, and settle its seasons."""
    X = None if X is None else as_frame(X, as_series(y).index)
    require_named(() if X is None else X.columns, options.named_columns)
    history, notes = History.of(series, X, options)
    regressors, regressor_notes = regressors_of(X, history, options)
    return _mended(history, regressors, options, [*series.notes, *notes], regressor_notes)


def _mended(
    history: History, regressors: Regressors, options: Options, first: list[Note], last: list[Note]
) -> Prepared:
    """Mend the history and find its seasons. New notes go between ``first`` and ``last``."""
    options = replace(options, periods=history.shortened(options.periods))
    found = mending.without_outliers(history, options.periods, regressors, options)
    periods, season_notes = seasons_of(found.plain, options)
    values, gap_notes = mending.without_gaps(history, found, periods, options)
    is_given = options.periods is not None
    data = Prepared(history, values, found.replaced, periods, regressors, (), found.step, is_given)
    if season_notes and options.is_default and suits_gam(data.sample):
        season_notes = [note for note in season_notes if note.changed]  # it needs only one cycle
    notes = [*first, *found.notes, *gap_notes, *season_notes, *last]
    return replace(data, notes=tuple(notes))
