"""Before the five stages: the calendar, its seasons, the gaps and the regressors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._display import count
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.analysis.seasonality import confirm_periods, discover_periods
from forecastkit.data.arrays import Floats
from forecastkit.data.calendar import Calendar, label
from forecastkit.data.series import TimeSeries, as_floats, as_series, read_series, sorted_by_date
from forecastkit.errors import DataError, Note
from forecastkit.models.sample import Sample
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.regressors import Regressors

# A gap of this many times the series' length is taken for a mistyped date.
_LONGEST_JUMP = 2


@dataclass(frozen=True, eq=False)
class Prepared:
    """A series ready for modelling: as ``observed``, with its gaps, and as filled ``values``."""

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

    def extended(self, y_new: Any, X: Any, options: Options) -> "Prepared":
        """With later observations. The seasons and the choice of regressors stay as they are."""
        dates, rows, new = _continuation(self.calendar, y_new)
        calendar = replace(self.calendar, index=self.calendar.index.append(dates))
        values = np.append(self.observed.values, new)
        observed = replace(self.observed, values=values, calendar=calendar)
        regressors, notes = self.regressors.extended(X, calendar, dates, rows, np.isnan(new))
        filled = _filled(observed, self.periods, options.missing)
        notes += _gap_notes(observed, self.periods, options.missing, start=len(self.values))
        return Prepared(observed, filled, self.periods, regressors, (*self.notes, *notes))

    def latest(self, n: int) -> "Prepared":
        """Only the last ``n`` steps."""
        regressors = replace(self.regressors, table=self.regressors.table[-n:])
        observed = self.observed.part(slice(-n, None))
        return replace(self, observed=observed, values=self.values[-n:], regressors=regressors)


def prepare(y: Any, X: Any, options: Options) -> Prepared:
    """Read the data, settle the seasons and fill the gaps."""
    observed, notes = _without_late_start(read_series(y), options)
    periods, season_notes = _seasons(observed, options)
    values = _filled(observed, periods, options.missing)
    regressors, regressor_notes = Regressors.read(X, y, observed, options.holidays)
    notes += [*_gap_notes(observed, periods, options.missing), *season_notes, *regressor_notes]
    return Prepared(observed, values, periods, regressors, (*observed.notes, *notes))


def _without_late_start(series: TimeSeries, options: Options) -> tuple[TimeSeries, list[Note]]:
    """A few leading NaN are a gap. More mean that the series had not begun."""
    late = int(np.isnan(series.values).argmin())
    if options.missing != "interpolate" or late <= max(2, len(series.values) // 10):
        return series, []
    note = (
        f"The series starts at {series.date(late)}; the {late:,} empty values before are left out."
    )
    return series.part(slice(late, None)), [Note(note, True)]


def _seasons(series: TimeSeries, options: Options) -> tuple[tuple[float, ...], list[Note]]:
    """The periods to model. Those that the user or the model asks for are not tested."""
    n, calendar = len(series.values), series.calendar
    offered = tuple(calendar.seasons) if options.periods is None else options.periods
    covered = tuple(period for period in offered if n >= 2 * round(period))
    found = covered
    if options.periods is None:
        values = _filled(series, covered[:1], options.missing, provisional=True)
        found = confirm_periods(values, covered) if calendar.duration else discover_periods(values)
    if options.model.needs_season and offered:
        return tuple(sorted({offered[0], *found})), []
    notes = []
    for period in offered[len(covered) :] if options.periods else offered[len(covered) :][:1]:
        expected = bool(options.periods) or not covered
        if expected or n > period:
            notes.append(Note(_too_short_for(period, n, calendar), changed=expected))
    return found, notes


def _too_short_for(period: float, n: int, calendar: Calendar) -> str:
    name = calendar.seasons.get(period)
    season = f"a {name} season" if name else f"a season of period {period:g}"
    return (
        f"Too short for {season}, which is left out: it needs two cycles, {2 * round(period):,} "
        f"values, and the series has {n:,}."
    )


def _filled(
    series: TimeSeries, periods: tuple[float, ...], missing: str, provisional: bool = False
) -> Floats:
    gaps = np.isnan(series.values)
    if missing == "raise" and gaps.any():
        raise DataError(
            f"y has no value at {series.dates(gaps)}. Fill the gaps, or use missing='interpolate' "
            "or missing='zero'."
        )
    if missing == "zero":
        return np.nan_to_num(series.values)
    # Filling many gaps by a season that is yet to be tested would plant that season in the data.
    return fill_gaps(series.values, () if provisional and gaps.mean() > 0.1 else periods)


def _gap_notes(
    series: TimeSeries, periods: tuple[float, ...], missing: str, start: int = 0
) -> list[Note]:
    gaps = np.isnan(series.values)
    gaps[:start] = False
    if not gaps.any():
        return []
    how = "with zero" if missing == "zero" else "by season and trend" if periods else "linearly"
    filled = count(int(gaps.sum()), "missing value")
    return [Note(f"Filled {filled} {how}: {series.dates(gaps)}.", changed=True)]


def _continuation(calendar: Calendar, y_new: Any) -> tuple[pd.Index, pd.Index, Floats]:
    """The dates up to the last new one, those of the rows as given, and a value or NaN for each."""
    given = as_series(y_new)
    index = calendar.index
    # An array follows on. So do rows numbered from 0, unless the series itself is numbered so.
    numbered = given.index.equals(pd.RangeIndex(len(given))) and (calendar.is_dated or index[0] > 1)
    if numbered or not isinstance(y_new, pd.Series | pd.DataFrame):
        given = given.set_axis(calendar.future(len(given)))
    new = sorted_by_date(given)
    try:
        overlaps = new.index[0] <= index[-1]
    except (TypeError, ValueError):
        raise DataError(
            f"y_new is indexed by {new.index.dtype}, but the fitted series by {index.dtype}. "
            "Give it the same kind of index."
        ) from None
    if overlaps:
        raise DataError(
            f"y_new starts at {label(new.index, 0)}, but the series already runs to "
            f"{label(index, -1)}. Pass only later values, or fit again to correct past ones."
        )
    dates = calendar.future(len(new))
    if dates[-1] < new.index[-1]:
        dates = calendar.future(len(new) + _LONGEST_JUMP * len(index))
    positions = dates.get_indexer(new.index)
    if (positions < 0).any():
        raise DataError(
            f"{label(new.index, int(positions.argmin()))} does not continue the series, whose next "
            f"date is {label(dates, 0)}. Correct the date, or resample y_new to the same calendar."
        )
    values = np.full(positions[-1] + 1, np.nan)
    values[positions] = as_floats(new, "y_new")
    return dates[: len(values)], given.index, values
