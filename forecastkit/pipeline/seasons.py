"""Which seasons a series is modelled with."""

from dataclasses import replace

import numpy as np

from forecastkit._utils.arrays import interpolated, robust_sd
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.analysis.seasonality import (
    cycles_agree,
    has_few_cycles,
    has_sharp_season,
    periods_of,
)
from forecastkit.calendars.calendar import DAY, Calendar
from forecastkit.cleaning.shocks.background import running_median
from forecastkit.data.series import TimeSeries
from forecastkit.models.framework.sample import LONGEST_SHORT_SEASON
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.options import Options

_SPIKE, _FEWEST_SPIKES, _PUNCTUAL = 5, 6, 0.8  # standard deviations; a number; a share of turns


def seasons_of(series: TimeSeries, options: Options) -> tuple[tuple[float, ...], list[Note]]:
    """The periods to model. Those that the user or the model asks for are not tested."""
    n, calendar = len(series.values), series.calendar
    offered = tuple(calendar.seasons) if options.periods is None else options.periods
    if options.is_default and offered and has_few_cycles(n, offered[0]):
        is_shown = options.periods or cycles_agree(fill_gaps(series.values), offered[0])
        covered, found = offered[:1], offered[: bool(is_shown)]
    else:
        covered = tuple(period for period in offered if n >= 2 * round(period))
        found = periods_of(series) if options.periods is None else covered
    if options.is_default and not found and covered and covered[0] > LONGEST_SHORT_SEASON:
        found = covered[: has_sharp_season(fill_gaps(series.values), covered[0])]
    if options.is_default and options.periods is None:
        found = tuple(sorted({*found, *period_of_spikes(series)}))
    if options.model.needs_season and offered:
        return tuple(sorted({offered[0], *found})), []
    if options.pretrained is options.model:  # which finds its seasons for itself
        return found, []
    notes = []
    for period in offered[len(covered) :] if options.periods else offered[len(covered) :][:1]:
        expected = bool(options.periods) or not covered
        if expected or n > period:
            text = _too_short_for(period, n, calendar, options.is_default and not covered)
            notes.append(Note(Kind.SEASON, text, expected))
    return found, notes


def period_of_spikes(series: TimeSeries) -> tuple[int, ...]:
    """The exact spacing of spikes, such as a job's every five hours, if the calendar lacks it."""
    step, values = series.calendar.duration, interpolated(series.values)
    if step is None or step > DAY or len(values) < 4 * _FEWEST_SPIKES:
        return ()
    heights = values - running_median(values, 9)
    least = _SPIKE * robust_sd(np.diff(values)) / np.sqrt(2)
    for side in (heights, -heights):
        is_spike = side > max(least, np.sort(side)[-_FEWEST_SPIKES] / 2)
        starts = np.flatnonzero(is_spike[1:] & ~is_spike[:-1]) + 1
        if len(starts) < _FEWEST_SPIKES:
            continue
        period = int(np.bincount(np.diff(starts)).argmax())
        turns = max(len(values) / period, _FEWEST_SPIKES)
        is_new = all(season % period for season in series.calendar.seasons)
        if is_new and np.bincount(starts % period).max() >= _PUNCTUAL * turns:
            return (period,)
    return ()


def still_left_out(series: TimeSeries, used: tuple[float, ...], options: Options) -> list[Note]:
    """Notes, after an update, of any season that the series was too short for."""
    found, notes = seasons_of(series, options)
    if set(found) - set(used):
        text = "The series is now long enough to show a season that the model lacks. Fit it again."
        return [Note(Kind.SEASON, text, changed=True)]
    return [replace(note, changed=False) for note in notes]


def _too_short_for(period: float, n: int, calendar: Calendar, can_shrink: bool) -> str:
    name = calendar.seasons.get(period)
    season = f"a {name} season" if name else f"a season of period {period:g}"
    nearly = " or nearly" * (can_shrink and has_few_cycles(2 * round(period), period))
    return (
        f"Too short for {season}, which is left out: it needs two cycles, {2 * round(period):,} "
        f"values{nearly}, and the series has {n:,}."
    )
