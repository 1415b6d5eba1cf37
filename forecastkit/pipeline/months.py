"""What the calendar does to months and quarters: working days, and feasts that move."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import signal

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, differenced, interpolated, robust_sd
from forecastkit.calendars.events import Events, Span
from forecastkit.calendars.observances import BLACK_FRIDAY, EASTER
from forecastkit.data.series import TimeSeries

_OFFERED = ((-21, -1), (-8, -1), (1, 8))  # days around a feast
_FEWEST_YEARS, _MOST_TERMS = 3, 4
_FAR = 3  # standard deviations: an error counts for no more
_REPEATED = 2.1  # the square root of the number of months that the evidence must rest on
_THETA, _SEASONAL_THETA = 0.5, 0.6  # of the airline model, whose errors the terms must explain


def with_monthly_terms(events: Events, series: TimeSeries, bar: float) -> Events:
    """The events with the monthly terms whose t statistics pass the ``bar``."""
    calendar, values = series.calendar, interpolated(series.values)
    if len(values) <= _FEWEST_YEARS * calendar.lag:
        return events
    days = np.array(events.days_of(calendar, calendar.index))
    spans, columns = _offered(events, days.tobytes(), calendar.lag)
    errors = _whitened(np.log(values) if values.min() > 0 else values, calendar.lag)
    chosen = _forward_selection(columns, errors, bar)
    kept = tuple(span for j, span in enumerate(spans) if j in chosen)
    return replace(events, spans=kept, counts_working_days=len(spans) in chosen)


@lru_cache(maxsize=256)
def _offered(events: Events, days: bytes, lag: int) -> tuple[tuple[Span, ...], Floats]:
    """The spans, and their whitened columns with working days last. A panel's series share them."""
    feasts = dict.fromkeys([EASTER, *events.names])
    spans = (Span(BLACK_FRIDAY, 0, 3), *(Span(name, *own) for name in feasts for own in _OFFERED))
    offered = replace(events, spans=spans, counts_working_days=True)
    table = offered.learned_on(*np.frombuffer(days, "datetime64[D]").reshape(2, -1))
    return spans, _whitened(table, lag)


def _whitened(table: Floats, lag: int) -> Floats:
    averages = np.convolve([1, -_THETA], [1, *[0] * (lag - 1), -_SEASONAL_THETA])
    return signal.lfilter([1], averages, differenced(table, 1, 1, lag), axis=0)


def _forward_selection(columns: Floats, errors: Floats, bar: float) -> list[int]:
    chosen, limit = list[int](), _FAR * robust_sd(errors)
    errors = errors.clip(-limit, limit)
    while errors.any() and len(chosen) < _MOST_TERMS:
        t = np.abs(errors @ columns) / np.maximum(np.linalg.norm(columns, axis=0), 0.1)
        if t.max() <= errors.std() * bar / 2:  # as in most series, which need no more work
            break
        best = columns[:, [int(t.argmax())]]
        parts, errors = errors * best[:, 0], errors - best @ least_squares(best, errors)
        if t.max() <= bar * errors.std() or abs(parts.sum()) <= _REPEATED * np.linalg.norm(parts):
            break
        chosen.append(int(t.argmax()))
        columns = columns - best @ least_squares(best, columns)
    return chosen
