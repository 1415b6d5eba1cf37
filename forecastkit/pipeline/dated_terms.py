"""The regressors that dates give: holidays, and days of the month or year that stand out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats, connected, is_flat
from forecastkit.calendars import special_days
from forecastkit.calendars.calendar import DAY, WEEK, Step, local_times
from forecastkit.calendars.events import Events
from forecastkit.calendars.special_days import SpecialDays
from forecastkit.cleaning.shocks.background import Background, running_median
from forecastkit.data.series import TimeSeries
from forecastkit.effects.whitening import least_squares
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.options import Options

_FAR = 3  # standard deviations: a value counts for no more, so that one spike proves nothing
_EVIDENCE, _FOR_A_DATE = 3.8, 4.2  # t statistics; of a date of the year there are 366 to try
_MOST_DAYS, _FEWEST_DAYS = 24, 85
_NEAR = {"day": (-3, -2, -1, 1, 2, 3), "week": (-1, 1)}
_CLEAR = 8  # twice the gain in log-likelihood from which the data say how weeks are dated


def events_for(series: TimeSeries, options: Options) -> tuple[Events, list[Note]]:
    """The holidays' columns. The default has more of them, as it shrinks each by its evidence."""
    calendar = series.calendar
    events, notes = Events.asked_for(options.holidays, calendar), list[Note]()
    events = replace(events, names=events.seen_in(calendar, 1 if options.is_default else 2))
    step = calendar.duration or DAY
    if isinstance(calendar.step, Step) and WEEK <= step <= 4 * WEEK:
        events, notes = _with_weeks_dated(events, series, options.weeks_dated)
    if not options.is_default or step > WEEK:
        return events, notes
    if step < DAY and events.regions:
        events = replace(events, hours=tuple(sorted(set(local_times(calendar.index).hour))))
    every = tuple((name, offset) for name in events.names for offset in _NEAR[events.unit])
    wide = replace(events, neighbours=every, hours=())
    table, first = wide.on(calendar, calendar.index), len(events.names) + 3
    scores, rows = _scores(series)
    scores[table[rows, :first].any(axis=1)] = np.nan
    chosen = _standouts(scores, dict(zip(every, table[rows, first:].T.astype(int), strict=True)))
    return replace(events, neighbours=tuple(key for key, _ in chosen)), notes


def special_days_of(series: TimeSeries, explained: np.ndarray) -> SpecialDays | None:
    """The days that stand out, besides the steps that a holiday has ``explained``."""
    calendar, step = series.calendar, series.calendar.duration
    if not calendar.is_dated or step is None or step > DAY:
        return None
    dates = local_times(calendar.index)
    if dates[-1] - dates[0] < _FEWEST_DAYS * DAY:
        return None
    scores, rows = _scores(series)
    scores[explained[rows]] = np.nan
    days = dates[rows].to_numpy("datetime64[D]")
    labels = {kind: label(days) for kind, (label, _) in special_days.KINDS.items()}
    return SpecialDays(chosen) if (chosen := _standouts(scores, labels)) else None


def _with_weeks_dated(events: Events, series: TimeSeries, dated: str) -> tuple[Events, list[Note]]:
    if dated != "auto":
        return replace(events, weeks_end=dated == "end"), []
    calendar, swings = series.calendar, np.nan_to_num(_swings(series))
    deviances = {}
    for weeks_end in (False, True):
        table = replace(events, weeks_end=weeks_end).on(calendar, calendar.index)
        errors = swings - table @ least_squares(table, swings)
        deviances[weeks_end] = len(swings) * np.log(errors @ errors + 1e-300)
    is_clear = abs(deviances[True] - deviances[False]) > _CLEAR
    day = calendar.index[0].day_name()
    weeks_end = bool(deviances[True] < deviances[False]) if is_clear else day != "Monday"
    verb, other = ("end", "start") if weeks_end else ("start", "end")
    why = "as the holidays' effects show" if is_clear else "which the data cannot confirm"
    text = (
        f"Each week is taken to {verb} on its date, a {day}, {why}. If weeks {other} on it, set "
        f"weeks_dated={other!r}."
    )
    return replace(events, weeks_end=weeks_end), [Note(Kind.REGRESSORS, text)]


def _swings(series: TimeSeries) -> Floats:
    """The series on a steady scale, without its level and its short seasons."""
    values, calendar = series.values, series.calendar
    if np.count_nonzero(~np.isnan(values)) < 8 or is_flat(connected(values)):
        return np.zeros(len(values))
    short = [p for p, name in calendar.seasons.items() if name != "yearly" and len(values) >= 3 * p]
    background = Background.of(values, short[-1:])
    adjusted = background.rest - background.rough_seasons.sum(axis=0)
    month = 4.4 * short[-1] if short and calendar.seasons[short[-1]] == "weekly" else 9
    swings = adjusted - running_median(adjusted, month)
    return np.where(np.abs(swings) > background.least_noise, swings, 0 * swings)


def _scores(series: TimeSeries) -> tuple[Floats, np.ndarray]:
    """How far each day or longer step stands out, in standard deviations; and where it starts."""
    days = local_times(series.calendar.index).to_numpy("datetime64[D]")
    _, rows, codes = np.unique(days, return_index=True, return_inverse=True)
    swings = _swings(series)
    if len(rows) < len(swings):
        swings = pd.Series(swings).groupby(codes).mean().to_numpy()
    if np.isnan(swings).all():
        return np.zeros(len(rows)), rows
    limit = _FAR * max(np.nanquantile(np.abs(swings), 0.8) / 1.28, np.nanstd(swings) / 10)
    swings = np.clip(swings, -limit, limit)
    return (swings - np.nanmean(swings)) * _FAR / (limit or 1), rows


def _standouts(scores: Floats, labels: Mapping[Any, np.ndarray]) -> tuple[tuple[Any, int], ...]:
    """Of several ways to label the days, the labels whose scores are not 0, strongest first."""
    chosen: list[tuple[Any, int]] = []
    known, scores = ~np.isnan(scores), np.nan_to_num(scores)
    spread = max(scores[known].std(), 1) if known.any() else 1
    while labels and len(chosen) < _MOST_DAYS:
        found = []
        for kind, label in labels.items():
            sums, counts = np.bincount(label, scores * known), np.bincount(label, known)
            t = np.abs(sums) / np.sqrt(np.maximum(counts, 1)) / spread
            if kind == "date":  # it must stand out in nearly every year
                t *= (np.abs(sums) > 2 * counts) & (t > _FOR_A_DATE / spread)
            t[0] = 0
            found.append((t.max(), kind, int(t.argmax())))
        strength, kind, best = max(found, key=lambda one: one[0])
        if strength < _EVIDENCE:
            break
        chosen.append((kind, best))
        known &= labels[kind] != best
    return tuple(chosen)
