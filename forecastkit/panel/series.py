"""One series of a panel as it goes in, and its forecast as it comes out."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import Calendar, places_in
from forecastkit.data.regressors import as_frame
from forecastkit.data.series import as_floats, as_series, sorted_by_date
from forecastkit.errors import DataError
from forecastkit.models.framework.distribution import Dependence
from forecastkit.notes import Kind, Note
from forecastkit.panel.dates import regular_calendar
from forecastkit.pipeline.intake import take_in, takes_gaps_as_zero
from forecastkit.pipeline.options import Options


class NamedSeries(NamedTuple):
    """One series as it was given, its panel's ``calendar``, and notes on how it was cut out."""

    name: Hashable
    y: Any
    X: pd.DataFrame | None
    calendar: Calendar | None = None
    notes: tuple[Note, ...] = ()
    attributes: Mapping[Hashable, Any] = {}

    def own_calendar(self, options: Options) -> Calendar:
        """The one on which it goes on: the panel's, if their last two dates are the same."""
        if self.calendar and isinstance(self.y, pd.Series):
            own, panel = self.y.index[-2:], self.calendar.index[-2:]
            if type(own) is type(panel) and own.equals(panel):
                return self.calendar
        return take_in(self.y, options)[0].calendar

    def regressors(self) -> pd.DataFrame:
        """The series' X, checked and indexed by date."""
        is_numbered = self.X is not None and isinstance(self.X.index, pd.RangeIndex)
        return as_frame(self.X, as_series(self.y).index if is_numbered else pd.Index([]))

    def recorded(self) -> Floats:
        """The series' values on the panel's calendar; NaN where it has none."""
        assert self.calendar is not None
        values = np.full(len(self.calendar.index), np.nan)
        with suppress(DataError, TypeError):  # its fit says what is wrong
            y = sorted_by_date(as_series(self.y))
            places = places_in(self.calendar.index, y.index)
            values[places[places >= 0]] = as_floats(y, "y")[places >= 0]
        return values

    def aligned(self, options: Options) -> "NamedSeries":
        """The series on the panel's calendar if it is sparse; to the end if a gap is 0."""
        with suppress(DataError, TypeError):
            return self._on(self.calendar, options) if self.calendar else self
        return self

    def to_the_end(self, options: Options) -> "NamedSeries":
        """The series with rows to the calendar's end, so a hierarchy's forecasts align."""
        if self.calendar is None or np.isnan(values := self.recorded()).all():
            return self
        dates, given = self.calendar.index, as_series(self.y)
        places = np.sort(places_in(dates, given.index))
        if places[0] < 0 or ((np.diff(places) > 1).all() and regular_calendar(dates[places])):
            raise DataError(
                f"The series {self.name!r} has other steps than the rest, so they cannot be added "
                "up. Resample them all to the same steps."
            )
        y = pd.Series(values, dates.rename(given.index.name), name=given.name, copy=False).iloc[
            places[0] :
        ]
        # Other notes tell of a forecast that starts earlier.
        return self._replace(y=y, notes=self.notes * takes_gaps_as_zero(y, options))

    def _on(self, calendar: Calendar, options: Options) -> "NamedSeries":
        y, dates = sorted_by_date(as_series(self.y)), calendar.index
        positions = places_in(dates, y.index)
        first, last, is_zero = positions[0], positions[-1], options.missing == "zero"
        is_whole = last - first + 1 == len(y) > 2
        if (positions < 0).any() or (is_whole and (last == len(dates) - 1 or not is_zero)):
            return self
        own = regular_calendar(y.index)
        if own and (not is_zero or own.duration != calendar.duration):
            return self
        y = y.reindex(dates[first : last + 1])
        if last == len(dates) - 1 or not takes_gaps_as_zero(y, options):
            return self._replace(y=y)
        text = (
            f"Its rows stop at {calendar.label(last)}, so it counts as 0 from then to the "
            f"panel's end, {calendar.label(-1)}."
        )
        note = Note(Kind.SPAN, text, True, dates[[last]])
        return self._replace(y=y.reindex(dates[first:]), notes=(note,))


class SeriesForecast(NamedTuple):
    """By step, the ``values`` are the mean and then the quantiles, the median first."""

    name: Hashable
    dates: pd.Index | None
    values: Floats
    model: str
    notes: tuple[Note, ...]
    certain: np.ndarray  # the steps without any doubt, as a closed day or in a constant series
    available: Floats  # the share of each step's demand that can be met
    is_count: bool = False
    dependence: Dependence | None = None
    unreconciled: Floats | None = None
    pretrained: Floats | None = None  # that model's values, until they are blended in

    def at(self, columns: Sequence[int]) -> "SeriesForecast":
        """The forecast with only these columns."""
        other = None if self.pretrained is None else self.pretrained[:, columns]
        return self._replace(values=self.values[:, columns], pretrained=other)

    def head(self, h: int) -> "SeriesForecast":
        """The first ``h`` steps, without the notes on the plan for later ones."""
        if h == len(self.values):
            return self
        dates, base = (None if x is None else x[:h] for x in (self.dates, self.unreconciled))
        notes = tuple(note for note in self.notes if not _is_after(note, dates))
        rows = {name: getattr(self, name)[:h] for name in ("values", "certain", "available")}
        return self._replace(dates=dates, notes=notes, unreconciled=base, **rows)

    @classmethod
    def constant(
        cls, name: Hashable, value: float, shape: tuple[int, int], model: str, note: Note
    ) -> "SeriesForecast":
        """A forecast of one value throughout."""
        ones = np.ones(shape[0])
        return cls(name, None, np.full(shape, value), model, (note,), ones > 0, ones)

    @classmethod
    def failed(cls, name: Hashable, shape: tuple[int, int], reason: str) -> "SeriesForecast":
        """The empty forecast of a series that failed."""
        return cls.constant(name, np.nan, shape, "", Note(Kind.FAILED, f"No forecast: {reason}"))


def _is_after(note: Note, dates: Any) -> bool:
    return note.kind is Kind.PLAN and len(note.dates) > 0 and note.dates[0] > dates[-1]
