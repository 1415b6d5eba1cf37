"""Which days around an event stand out each time that it comes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, interpolated, robust_sd
from forecastkit.analysis.seasonality import fourier_terms
from forecastkit.calendars.calendar import ONE_DAY
from forecastkit.calendars.events import Span
from forecastkit.cleaning.shocks.background import running_median

_SINGLE = 4  # days from its event, up to which a day may stand on its own
_SHORT, _LEVELS = 7, (31, 105)  # days: of a short span; of the medians that spans are set against
_USUALLY = 1.2  # standard deviations, by which a span must stand out on most occasions
_KNOWN = 1.25  # times its evidence, for a further span of an event that has one
_VARIES = 0.1  # of its size: how much an effect differs from day to day by chance
_FAR = 4  # standard deviations, beyond which a day counts for no more
_ONCE = 0.5  # of its evidence, for an observance's own day that was seen just once
_MOST_SPANS, _MOST_OCCASIONS = 24, 8
_MEASURED = np.array([1, 2, 4, 7, 8, 16, 35])  # the lengths whose spread is measured


@dataclass(frozen=True, eq=False)
class SpanSearch:
    """Among steps of so many ``days``, which have these ``starts``.

    Noise counts as at ``least`` so large. Spans ``reach`` so many days before and after an event,
    and need a t statistic of ``bar``.
    """

    starts: np.ndarray
    days: int
    occasions: Mapping[str, np.ndarray]
    least: float
    reach: tuple[int, int]
    bar: float

    def run(self, adjusted: Floats) -> tuple[Span, ...]:
        """Find the days around events by matching pursuit, on adjusted values with gaps.

        The clearest span is taken out, and the rest searched again. As long ones may overlap, each
        is then put back in turn, and gives way to whichever is clearest without the others.
        """
        found: dict[Span, Floats] = {}

        def add_clearest() -> bool:
            span, effect = self._clearest(adjusted, found)
            if span is None or span in found:
                return False
            found[span] = effect
            return True

        if not self.occasions or np.isnan(adjusted).all():
            return ()
        while len(found) < _MOST_SPANS and add_clearest():
            pass
        for span in list(found) * (len(found) > 1 and max(self.reach) > _SHORT):
            del found[span]
            add_clearest()
        return _disjoint(list(found))

    def _clearest(self, adjusted: Floats, found: dict[Span, Floats]) -> tuple[Span | None, Floats]:
        """Beside those ``found``, if the evidence suffices; and its effect at each step."""
        adjusted, chosen = adjusted - (taken := sum(found.values())), list(found)
        names, (first, last) = list(self.occasions), self._offered(chosen).T
        swings, is_long = adjusted - self._levels(adjusted), 1 * (last - first >= _SHORT)
        spreads = _spreads(sums := self._sums(swings), self.least)
        if found:
            sums = self._sums(swings / np.hypot(1, _VARIES * taken / spreads[0]))
        sizes = np.interp(last - first + 1, _MEASURED, spreads)
        weights = np.where(np.isin(names, [span.name for span in chosen]), _KNOWN, 1)[:, None]

        def evidence_in(sums: Floats, rows: np.ndarray | slice) -> Floats:
            means = _means(sums, is_long, self._places[rows] + first, self._places[rows] + last)
            return _evidence(means / sizes, last == 0) * weights[rows]

        evidence = evidence_in(sums, slice(None))
        # Neither one spike nor a yearly season must pass for a span.
        if len(likely := np.flatnonzero(evidence.max(axis=1) >= self.bar)):
            plain = _without_years(adjusted, 365.25 / self.days)
            plain = plain - self._levels(plain)
            tamed = self._sums(plain.clip(-_FAR * spreads[0], _FAR * spreads[0]))
            evidence[likely] *= (evidence_in(tamed, likely) >= self.bar) | (last == 0)
        which, best = np.unravel_index(evidence.argmax(), evidence.shape)
        if evidence[which, best] < self.bar:
            return None, 0 * adjusted
        span = Span(names[which], int(first[best]), int(last[best]))
        ends = self.starts + self.days * ONE_DAY
        shares = span.share_of(self.starts, ends, self.occasions[span.name])
        others = np.where((shares > 0) & (np.mean(shares > 0) < 0.5), np.nan, adjusted)
        own = adjusted - self._levels(others)[is_long[best]]
        return span, shares * np.nansum(shares * own) / (shares**2 @ ~np.isnan(own))

    def _offered(self, chosen: list[Span]) -> np.ndarray:
        """The first and the last day of each span: next to the event, or to a chosen span."""
        singles = range(1, _SINGLE + 1)
        spans = [(0, 0), *((k, k) for one in singles for k in (-one, one))]
        for last in {-1, *(span.first - 1 for span in chosen if span.first < 0)}:
            spans += [(first, last) for first in range(last - 1, -self.reach[0] - 1, -1)]
        for first in {1, *(span.last + 1 for span in chosen if span.last > 0)}:
            spans += [(first, last) for last in range(first + 1, self.reach[1] + 1)]
        return np.array(spans)

    def _levels(self, values: Floats) -> Floats:
        """A row for short spans, and one for any long ones."""
        windows = _LEVELS[: 1 + (max(self.reach) > _SHORT)]
        return np.array([running_median(values, max(w / self.days, 9)) for w in windows])

    def _sums(self, swings: Floats) -> Floats:
        """Day by day, the running sums of the known values and of their number."""
        daily = np.repeat([np.nan_to_num(swings), ~np.isnan(swings)], self.days, axis=2)
        return np.concatenate([0 * daily[..., :1], daily.cumsum(axis=2)], axis=2)

    @cached_property
    def _places(self) -> np.ndarray:
        """By name, the latest occasions in days from the start. The padding lies far before it."""
        n = len(self.starts) * self.days
        every = [(own - self.starts[0]).astype(int) for own in self.occasions.values()]
        every = [own[own < n + self.reach[0]][-_MOST_OCCASIONS:] for own in every]
        places = np.full((len(every), max(1, *map(len, every)), 1), -sum(self.reach) - _SHORT)
        for row, own in zip(places, every, strict=True):
            row[: len(own), 0] = own
        return places


def _without_years(values: Floats, year: float) -> Floats:
    """A running median cuts across a summer's peak, which would then stand out every year."""
    if len(values) < 2 * year:
        return values
    waves = np.array([*fourier_terms(np.arange(len(values)), {year: 2}).values()]).T
    swings = interpolated(values - running_median(values, year))
    limit = _FAR / 2 * robust_sd(swings)
    return values - waves @ least_squares(waves, swings.clip(-limit, limit))


def _means(sums: Floats, row: np.ndarray, first: np.ndarray, last: np.ndarray) -> Floats:
    """NaN where under a third of the days are known."""
    start, stop = (x.clip(0, sums.shape[2] - 1) for x in (first, last + 1))
    total, count = sums[:, row, stop] - sums[:, row, start]
    return total / np.where(3 * count >= last - first + 1, count, np.nan)


def _spreads(sums: Floats, least: float) -> Floats:
    """How far spans of each measured length stray, by a measure that events leave alone."""
    firsts, lengths = np.arange(0, sums.shape[2], 1 + sums.shape[2] // 400), _MEASURED[:, None]
    sizes = np.abs(
        _means(sums, (lengths > _SHORT) * (sums.shape[1] - 1), firsts, firsts + lengths - 1)
    )
    counts, squares = np.sum(~np.isnan(sizes), axis=1), np.nansum(sizes**2, axis=1)
    usual = np.sort(sizes)[np.arange(len(sizes)), counts * 7 // 10] / 1.04
    return np.fmax(usual, np.maximum(np.sqrt(squares / np.maximum(counts, 1)) / 4, least))


def _evidence(z: Floats, is_own_day: np.ndarray) -> Floats:
    """By name and span, a t statistic over the occasions that no single one of them can raise."""
    counts, ordered = np.sum(~np.isnan(z), axis=1, keepdims=True), np.sort(z, axis=1)
    low, high = (np.take_along_axis(ordered, at, 1) for at in ((counts - 1) // 2, counts // 2))
    middle = np.where(low > 0, low, np.where(high < 0, high, 0))
    room = 1 + np.abs(middle) / 2
    total = np.nansum(z.clip(middle - room, middle + room), axis=1, keepdims=True)
    evidence = np.abs(total) / np.sqrt(np.maximum(counts, 1)) * (np.abs(middle) > _USUALLY)
    return (evidence * np.where(counts > 1, 1, _ONCE * is_own_day))[:, 0]


def _disjoint(spans: list[Span]) -> tuple[Span, ...]:
    """Spans over the same days of each event, cut wherever one begins or ends."""
    edges = defaultdict[str, set[int]](set)
    for name, first, last in spans:
        edges[name] |= {first, last + 1}
    return tuple(
        Span(name, first, stop - 1)
        for name, own in edges.items()
        for first, stop in pairwise(sorted(own))
        if any(one.name == name and one.first <= first <= one.last for one in spans)
    )
