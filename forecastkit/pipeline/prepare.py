"""Before the five stages: the calendar, its seasons, the mending and the regressors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forecastkit._arrays import Floats
from forecastkit.analysis.seasonality import periods_of
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.continuation import continuation
from forecastkit.data.series import TimeSeries, read_series
from forecastkit.models.framework import Sample
from forecastkit.notes import Kind, Note
from forecastkit.pipeline import mending
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.regressors import Regressors


@dataclass(frozen=True, eq=False)
class Prepared:
    """A series ready for modelling: as ``observed``, and as ``values`` that have been mended."""

    observed: TimeSeries
    values: Floats
    periods: tuple[float, ...]
    regressors: Regressors
    notes: tuple[Note, ...]

    @property
    def calendar(self) -> Calendar:
        """The dates."""
        return self.observed.calendar

    @property
    def sample(self) -> Sample:
        """The numbers, as a model takes them."""
        table, names = self.regressors.table, self.regressors.names
        return Sample(self.values, table, names, self.periods, date=self.observed.date)

    @property
    def replaced(self) -> np.ndarray:
        """Where an outlier was replaced."""
        return (self.values != self.observed.values) & ~np.isnan(self.observed.values)

    @property
    def untouched(self) -> TimeSeries:
        """The series with NaN wherever a value was filled or replaced."""
        return replace(self.observed, values=np.where(self.replaced, np.nan, self.observed.values))

    def extended(self, y_new: Any, X: Any, options: Options) -> "Prepared":
        """With later observations. The seasons and the choice of regressors stay as they are."""
        dates, rows, new = continuation(self.calendar, y_new)
        calendar = replace(self.calendar, index=self.calendar.index.append(dates))
        values = np.append(self.observed.values, new)
        observed = replace(self.observed, values=values, calendar=calendar)
        regressors, notes = self.regressors.extended(X, calendar, dates, rows, np.isnan(new))
        # Outliers are judged anew: later values may show that one was the start of a new level.
        trusted, outlier_notes = mending.without_outliers(
            observed, self.periods or 1, regressors.table, options, known=self.replaced
        )
        values, gap_notes = mending.without_gaps(trusted, self.periods, options, len(self.values))
        earlier = (note for note in self.notes if note.kind is not Kind.OUTLIERS)
        notes = [*earlier, *notes, *outlier_notes, *gap_notes]
        return Prepared(observed, values, self.periods, regressors, tuple(notes))

    def latest(self, n: int) -> "Prepared":
        """Only the last ``n`` steps."""
        regressors = replace(self.regressors, table=self.regressors.table[-n:])
        observed = self.observed.part(slice(-n, None))
        return replace(self, observed=observed, values=self.values[-n:], regressors=regressors)


def prepare(y: Any, X: Any, options: Options) -> Prepared:
    """Read the data, replace any outliers, settle the seasons and fill the gaps."""
    observed, notes = _without_late_start(read_series(y), options)
    regressors, regressor_notes = Regressors.read(X, y, observed, options.holidays)
    period = "auto" if options.periods is None else options.periods or 1
    trusted, outlier_notes = mending.without_outliers(observed, period, regressors.table, options)
    periods, season_notes = _seasons(trusted, options)
    values, gap_notes = mending.without_gaps(trusted, periods, options)
    notes += [*outlier_notes, *gap_notes, *season_notes, *regressor_notes]
    return Prepared(observed, values, periods, regressors, (*observed.notes, *notes))


def _without_late_start(series: TimeSeries, options: Options) -> tuple[TimeSeries, list[Note]]:
    """A few leading NaN are a gap. More mean that the series had not begun."""
    late = int(np.isnan(series.values).argmin())
    if options.missing in ("zero", "raise") or late <= max(2, len(series.values) // 10):
        return series, []
    note = (
        f"The series starts at {series.date(late)}; the {late:,} empty values before are left out."
    )
    return series.part(slice(late, None)), [
        Note(Kind.SPAN, note, True, series.calendar.index[late : late + 1])
    ]


def _seasons(series: TimeSeries, options: Options) -> tuple[tuple[float, ...], list[Note]]:
    """The periods to model. Those that the user or the model asks for are not tested."""
    n, calendar = len(series.values), series.calendar
    offered = tuple(calendar.seasons) if options.periods is None else options.periods
    covered = tuple(period for period in offered if n >= 2 * round(period))
    found = periods_of(mending.as_counted(series, options)) if options.periods is None else covered
    if options.model.needs_season and offered:
        return tuple(sorted({offered[0], *found})), []
    notes = []
    for period in offered[len(covered) :] if options.periods else offered[len(covered) :][:1]:
        expected = bool(options.periods) or not covered
        if expected or n > period:
            notes.append(Note(Kind.SEASON, _too_short_for(period, n, calendar), expected))
    return found, notes


def _too_short_for(period: float, n: int, calendar: Calendar) -> str:
    name = calendar.seasons.get(period)
    season = f"a {name} season" if name else f"a season of period {period:g}"
    return (
        f"Too short for {season}, which is left out: it needs two cycles, {2 * round(period):,} "
        f"values, and the series has {n:,}."
    )
