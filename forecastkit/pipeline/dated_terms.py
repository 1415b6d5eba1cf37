"""The regressors that dates give: holidays, the days around them, and others that stand out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import ndimage

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, interpolated, is_flat
from forecastkit.calendars import special_days
from forecastkit.calendars.calendar import (
    DAY,
    MONTH,
    ONE_DAY,
    WEEK,
    YEAR,
    Calendar,
    Step,
    local_times,
)
from forecastkit.calendars.events import Events, Span
from forecastkit.calendars.special_days import SpecialDays
from forecastkit.cleaning.shocks.background import Background, running_median
from forecastkit.data.series import TimeSeries
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.months import with_monthly_terms
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.spans import SpanSearch

_FAR = 3  # standard deviations: a value counts for no more, so that one spike proves nothing
_EVIDENCE, _FOR_A_DATE = 3.8, 4.2  # t statistics; of a date of the year there are 366 to try
_MOST_DAYS, _FEWEST_DAYS = 24, 85
_CLEAR = 8  # twice the gain in log-likelihood from which the data say how weeks are dated
_BAR = 4.3  # the t statistic that days around an event, and working days, must reach
# With holidays and without: the days before and after an event, the latest days, and that bar.
_ASKED, _UNASKED = ((35, 14), 3000, _BAR), ((7, 4), 1500, 5.8)


@dataclass(frozen=True, eq=False)
class Swings:
    """A series on a steady scale, without its level and its seasons of a week or less."""

    series: TimeSeries

    @cached_property
    def adjusted(self) -> tuple[Floats, float]:
        """The seasonally adjusted values, and the size of noise that is mere rounding."""
        values = self.series.values
        if np.count_nonzero(~np.isnan(values)) < 8 or is_flat(interpolated(values)):
            return np.zeros(len(values)), 1.0
        background = Background.of(values, self._short[-1:])
        return background.rest - background.rough_seasons.sum(axis=0), background.least_noise

    @cached_property
    def values(self) -> Floats:
        """The swing at each step."""
        (adjusted, least), seasons = self.adjusted, self.series.calendar.seasons
        month = 4.4 * self._short[-1] if self._short and seasons[self._short[-1]] == "weekly" else 9
        swings = adjusted - running_median(adjusted, month)
        return np.where(np.abs(swings) > least, swings, 0 * swings)

    @property
    def _short(self) -> list[float]:
        seasons, n = self.series.calendar.seasons, len(self.series.values)
        return [period for period, name in seasons.items() if name != "yearly" and n >= 3 * period]


def events_for(swings: Swings, calendar: Calendar, options: Options) -> tuple[Events, list[Note]]:
    """The holidays' columns. The default has more of them, as it shrinks each by its evidence."""
    events = Events.asked_for(options.holidays, calendar, 1 if options.is_default else 2)
    step, complete = calendar.duration or DAY, partial(_completed, swings, options.is_default)
    if not isinstance(calendar.step, Step) or not WEEK <= step <= 4 * WEEK:
        return complete(events), []
    if options.weeks_dated != "auto":
        return complete(replace(events, weeks_end=options.weeks_dated == "end")), []
    by_end = calendar.index[0].day_of_week != 0
    usual, other = (complete(replace(events, weeks_end=end)) for end in (by_end, not by_end))
    return _likelier(usual, other, swings)


def _completed(swings: Swings, is_default: bool, events: Events) -> Events:
    calendar = swings.series.calendar
    step = calendar.duration or DAY
    if not is_default:
        return events
    if step < DAY and events.regions:
        events = replace(events, hours=tuple(sorted(set(local_times(calendar.index).hour))))
    if step <= DAY or step == WEEK:
        return replace(events, spans=_spans(events, swings))
    is_months = step in (MONTH, 3 * MONTH)
    return with_monthly_terms(events, swings.series, _BAR) if is_months else events


def may_show_events(calendar: Calendar) -> bool:
    """Whether the default looks for observances unasked. In longer steps that gains too little."""
    step = calendar.duration
    if not calendar.is_dated or not step or step > DAY or len(calendar.index) * step <= YEAR:
        return False
    return 1600 < calendar.index[0].year <= calendar.index[-1].year < 2200


def special_days_of(swings: Swings, explained: np.ndarray) -> SpecialDays | None:
    """The days that stand out, besides the steps that a holiday has ``explained``."""
    calendar = swings.series.calendar
    if not calendar.is_dated or calendar.duration is None or calendar.duration > DAY:
        return None
    dates = local_times(calendar.index)
    if dates[-1] - dates[0] < _FEWEST_DAYS * DAY:
        return None
    days, rows, codes = np.unique(
        dates.to_numpy("datetime64[D]"), return_index=True, return_inverse=True
    )
    scores = _scores(_means_by(codes, swings.values))
    scores[explained[rows]] = np.nan
    labels = {kind: label(days) for kind, (label, _) in special_days.KINDS.items()}
    return SpecialDays(chosen) if (chosen := _standouts(scores, labels)) else None


def _spans(events: Events, swings: Swings) -> tuple[Span, ...]:
    """Holidays have columns of their own, and say nothing of the days around another."""
    calendar, (adjusted, least) = swings.series.calendar, swings.adjusted
    starts, ends = events.days_of(calendar, calendar.index)
    days, year = int((ends[0] - starts[0]).astype(int)), calendar.index[-1].year + 1
    values = _means_by((starts - starts[0]).astype(int) // days, adjusted)
    starts = starts[0] + days * np.arange(len(values)) * ONE_DAY
    if days == 1:
        values[np.isin(starts, events.days(year, in_lieu=False))] = np.nan
    reach, longest, bar = _ASKED if events.names else _UNASKED
    late = slice(-longest // days, None)
    search = SpanSearch(starts[late], days, events.occasions(year), least, reach, bar)
    return tuple(span for span in search.run(values[late]) if str(span) not in events.names)


def _likelier(usual: Events, other: Events, swings: Swings) -> tuple[Events, list[Note]]:
    """The likelier events: on weeks dated by their start, or by their end."""
    calendar, both, deviances = swings.series.calendar, (usual, other), []
    values = interpolated(swings.adjusted[0])
    for events in both:
        table = np.column_stack([events.on(calendar, calendar.index), values])
        table -= ndimage.uniform_filter1d(table, 9, axis=0)
        errors = table[:, -1] - table[:, :-1] @ least_squares(table[:, :-1], table[:, -1])
        price = _CLEAR * len(events.spans)
        deviances.append(len(values) * np.log(errors @ errors + 1e-300) + price)
    spans = max(len(events.spans) for events in both)  # which can make up for a wrong date
    is_clear = abs(deviances[0] - deviances[1]) > _CLEAR * (1 + spans)
    day = calendar.index[0].day_name()
    chosen = other if is_clear and deviances[1] < deviances[0] else usual
    verb, opposite = ("end", "start") if chosen.weeks_end else ("start", "end")
    why = "as the holidays' effects show" if is_clear else "which the data cannot confirm"
    text = (
        f"Each week is taken to {verb} on its date, a {day}, {why}. If weeks {opposite} on it, set "
        f"weeks_dated={opposite!r}."
    )
    return chosen, [Note(Kind.REGRESSORS, text)]


def _means_by(codes: np.ndarray, values: Floats) -> Floats:
    counts = np.bincount(codes, ~np.isnan(values))
    return np.bincount(codes, np.nan_to_num(values)) / np.where(counts, counts, np.nan)


def _scores(swings: Floats) -> Floats:
    """How far each day stands out, in standard deviations."""
    if np.isnan(swings).all():
        return np.zeros(len(swings))
    limit = _FAR * max(np.nanquantile(np.abs(swings), 0.8) / 1.28, np.nanstd(swings) / 10)
    swings = np.clip(swings, -limit, limit)
    return (swings - np.nanmean(swings)) * _FAR / (limit or 1)


def _standouts(scores: Floats, labels: Mapping[Any, np.ndarray]) -> tuple[tuple[Any, int], ...]:
    """The labels with a score, strongest first, among several ways to label the days."""
    chosen: list[tuple[Any, int]] = []
    known, scores = ~np.isnan(scores), np.nan_to_num(scores)
    spread = max(float(scores[known].std()), 1) if known.any() else 1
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
