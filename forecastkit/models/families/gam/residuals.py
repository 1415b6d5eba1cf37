"""What the additive part's residuals, up to an origin, tell of a later step."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from forecastkit._utils.arrays import Floats, centred_means, interpolated
from forecastkit.cleaning.shocks.background import running_median
from forecastkit.models.families.gam.additive import Components
from forecastkit.models.families.gam.rhythm import Rhythm
from forecastkit.models.families.gam.shapes import waves
from forecastkit.models.families.gam.steps import offsets

_LEAST_SCALE = 1e-6


class _Spans(NamedTuple):
    """Spans of exponential smoothing, from a few steps to months; the ``level`` among them."""

    shortest: float
    short: float
    beat: float
    level: float
    long: float
    longest: float


_BEATS, _DAILY_BEATS = _Spans(1 / 12, 1 / 3, 1, 3, 10, 40), _Spans(0.3, 0.6, 1.1, 3, 9, 30)


class Evidence(NamedTuple):
    """A row for each pair of an origin and a step, on the link's scale.

    Attributes
    ----------
    steps : array of int
    prior : array
        The additive part, at the recent level of its residuals.
    scale : array
        The size of recent residuals, at this time of day.
    lags : array
        Other levels and earlier residuals, less that level.
    changes, effects : arrays
        How the shapes, and the effects, differ from their earlier values: they may overstate it.
    context : array
        What else the errors' spread may depend on.
    """

    steps: np.ndarray
    prior: Floats
    scale: Floats
    lags: Floats
    changes: Floats
    effects: Floats
    context: Floats

    def at(self, rows: slice) -> "Evidence":
        """The features of only these rows."""
        return Evidence(*(field[rows] for field in self))

    def weighted(self, weights: Floats) -> Floats:
        """The lags, changes and effects, times a table with a row for each of them."""
        stops = np.cumsum([self.lags.shape[1], self.changes.shape[1]])
        lags, changes, effects = np.split(weights, stops)
        return self.lags @ lags + self.changes @ changes + self.effects @ effects


class Residuals:
    """The additive part's residuals from the position ``first`` on, at their latest level."""

    def __init__(
        self, scaled: Floats, known: np.ndarray, parts: Components, rhythm: Rhythm, first: int = 0
    ) -> None:
        self.parts, self.rhythm, self.first = parts, rhythm, first
        # The additive part knows better than the mending what a missing value would have been.
        known = known | ~known.any()
        rest = _bridged(scaled - parts.total, known, rhythm.beat)
        self.last, self._known = int(np.flatnonzero(known)[-1]), known
        self.jumps = rhythm.jumps(rest, known)
        self.lift = offsets(self.jumps, len(scaled))
        self.values = rest + self.lift
        self.levelled = self.values + parts.total
        self._steps, beats = np.arange(len(scaled)), _BEATS if rhythm.day > 1 else _DAILY_BEATS
        self._spans = _Spans(*(max(rhythm.beat * count, 2) for count in beats))
        self._level = _smoothed(self.values, self._spans.level)
        self._swings = self.values - _smoothed(self.values, self._spans.beat)
        self._middle = _smoothed(parts.cycles, self._spans.beat)

    def evidence(self, origins: np.ndarray, steps: np.ndarray, ahead: Components) -> Evidence:
        """Features for forecasts ``steps`` after the ``origins``, with the parts ``ahead``."""
        rhythm, parts, targets = self.rhythm, self.parts, origins + steps
        prior, (scale, sizes) = ahead.total + self._level[origins], self._sizes(origins, steps)
        alike = [_latest_alike(origins, steps, period) for period in rhythm.cycles]
        lags = [*self._levels(origins), *self._amplitudes(origins, ahead)]
        lags += self._last_year(origins, targets, ahead)
        for period, last in zip(rhythm.cycles, alike, strict=True):
            lags += self._earlier_cycles(origins, last, period)
            if period == rhythm.beat:
                lags += self._momentum(origins, last, np.minimum(-(-steps // period), 3))
            if period == rhythm.day:
                lags += self._like_days(last, ahead.is_off)

        # A time of year that no other year has shown says nothing of how well years repeat;
        # nor does a ripple in the year's shape say how well a deep dip does.
        is_repeat = (targets >= rhythm.year) | (targets + rhythm.year < len(self.values))
        cycles = [*parts.cycles[[origins, *alike]], self._middle[origins]]
        slow = np.clip(ahead.slow - parts.slow[origins], -3 * scale, 3 * scale)
        changes = [slow * is_repeat, *(ahead.cycles - cycles)]
        usual_effects = _smoothed(parts.effects, self._spans.level)[origins]
        effects = ahead.effects - [*parts.effects[[origins, *alike]], usual_effects]

        clock, weekdays = self.first + targets, np.arange(len(rhythm.days_off))[:, None]
        context = [*sizes, np.log(scale), prior, ahead.cycles, ahead.effects, ahead.is_off]
        context += [*(rhythm.weekday(clock) == weekdays), *waves(clock, rhythm.day, 2).T]
        tables = (np.transpose(table) for table in (lags, changes, effects, context))
        return Evidence(steps, prior, scale, *tables)

    def in_hindsight(self, origins: np.ndarray, steps: np.ndarray) -> tuple[Evidence, Floats]:
        """The evidence for targets that lie within the series, and their values."""
        targets = origins + steps
        return self.evidence(origins, steps, self.parts.at(targets)), self.levelled[targets]

    def standardised(self) -> Floats:
        """The residuals less their slowest level, over their size at that time."""
        sizes = self._sizes(self._steps, 0 * self._steps)[0]
        return (self.values - _smoothed(self.values, self._spans.longest)) / sizes

    def _levels(self, origins: np.ndarray) -> list[Floats]:
        """The last two values, a median and means over other spans, less the usual level."""
        values, reach = self.values, round(self._spans.level / 2)
        start = max(origins.min() - 2 * reach, 0)
        medians = running_median(values[start:], 2 * reach)
        levels = [values[origins], values[np.maximum(origins - 1, 0)]]
        levels += [medians[np.maximum(origins - reach - start, 0)]]
        others = (span for span in self._spans if span != self._spans.level)
        levels += [_smoothed(values, span)[origins] for span in others]
        return [level - self._level[origins] for level in levels]

    def _earlier_cycles(self, origins: np.ndarray, last: np.ndarray, period: int) -> list[Floats]:
        """Seasonal lags of the residuals: at the target's phase, and at the origin's."""
        earlier = [self.values[np.maximum(last - k * period, last % period)] for k in range(5)]
        levels = [earlier[0], np.sort(earlier, axis=0)[2]] - self._level[origins]
        habit = _smoothed(self._swings, 4, self._steps % period)
        before = np.where(origins >= period, origins - period, origins)
        return [*levels, habit[last], habit[before], self._swings[before]]

    def _amplitudes(self, origins: np.ndarray, ahead: Components) -> list[Floats]:
        """What is to come, if the cycles stay as much wider or narrower as they lately were."""
        middle = self._middle
        shape, found = self.parts.cycles - middle, []
        floor = _smoothed(shape**2, 100 * self.rhythm.beat) / 20 + 1e-9
        for span in (2 * self.rhythm.beat, 8 * self.rhythm.beat):
            power = _smoothed(shape**2, span) + floor
            gain = _smoothed(self._swings * shape, span) / power
            found.append(gain[origins] * (ahead.cycles - middle[origins]))
        return found

    def _momentum(self, origins: np.ndarray, last: np.ndarray, beats: np.ndarray) -> list[Floats]:
        """What so many beats add, if the change over a beat lasts: the latest, or the slot's."""
        beat, values = self.rhythm.beat, self.values
        change = values - np.append(values[:beat], values[:-beat])
        return [beats * _smoothed(change, self._spans.short)[origins], beats * change[last]]

    def _last_year(
        self, origins: np.ndarray, targets: np.ndarray, ahead: Components
    ) -> list[Floats]:
        """The residual on the same date and on the same weekday, between working days."""
        rhythm, found = self.rhythm, []
        if rhythm.start is None or not rhythm.year:
            return []
        span = rhythm.day / 6
        odd = _smoothed(
            _smoothed(self.values - _smoothed(self.values, self._spans.long), span)[::-1], span
        )[::-1]
        date = targets - 365 * rhythm.day
        is_leap = rhythm.dates(self.first + date) != rhythm.dates(self.first + targets)
        for earlier in (date - rhythm.day * is_leap, targets - 364 * rhythm.day):
            at = earlier.clip(0, origins)
            found.append(odd[at] * ((at == earlier) & ~self.parts.is_off[at] & ~ahead.is_off))
        return found

    def _like_days(self, last: np.ndarray, is_off: np.ndarray) -> list[Floats]:
        """Residuals at the same time of day: over weeks, and on days of the same type."""
        day, off, n = self.rhythm.day, self.parts.is_off, len(self.values)
        by_type = np.full((2, n + -n % day), -1)
        by_type[off.astype(int), self._steps] = self._steps
        latest = np.maximum.accumulate(by_type.reshape(2, -1, day), axis=1).reshape(2, -1)
        like, slots = latest[is_off.astype(int), last], self._steps % day
        like = np.where(like < 0, last, like)
        habit = _smoothed(self._swings, 5, slots + day * off)
        return [_smoothed(self._swings, 16, slots)[last], self._swings[like], habit[like]]

    @cached_property
    def _stand_ins(self) -> np.ndarray:
        """Each step; or for one in a gap, which has no roughness, its time in an earlier beat."""
        beat, n = self.rhythm.beat, len(self.values)
        steps = np.pad(np.where(self._known, self._steps, -1), (0, -n % beat))
        latest = np.maximum.accumulate(steps.reshape(-1, beat)).ravel()[:n]
        return np.where(latest < 0, self._steps, latest)

    def _sizes(self, origins: np.ndarray, steps: np.ndarray) -> tuple[Floats, Floats]:
        """One scale, and the logs of several measures of roughness over it."""
        beat, spans = self.rhythm.beat, self._spans
        size = np.abs(self.values - self._level)[self._stand_ins]
        floor = _smoothed(size, spans.longest)[origins] / 10 + _LEAST_SCALE
        recent = [_smoothed(size, span)[origins] for span in (2 * spans.shortest, *spans[2:])]
        jitter = _smoothed(
            np.abs(np.diff(self.values, prepend=self.values[0]))[self._stand_ins], spans.beat
        )
        if beat > 12:
            size = np.convolve(np.pad(size, 1, "edge"), np.ones(3) / 3, "valid")
        last = _latest_alike(origins, steps, beat)
        usual, lately = (_smoothed(size, span, self._steps % beat)[last] for span in (30, 5))
        scale = np.sqrt(((recent[2] + recent[3]) / 2 + floor) * (usual + floor))
        return scale, np.log((np.array([*recent, jitter[origins], usual, lately]) + floor) / scale)


def _bridged(rest: Floats, known: np.ndarray, beat: int) -> Floats:
    """The residuals with gaps filled: from either edge they fade to the nearby mean."""
    if known.all():
        return rest
    level = np.full(len(rest), np.nan)
    level[known] = centred_means(rest[known], min(beat, int(known.sum())))
    fading = np.exp(-4 * ndimage.distance_transform_cdt(~known) / beat)
    return interpolated(level) + fading * interpolated(rest - level)


def _latest_alike(origins: np.ndarray, steps: np.ndarray, period: int) -> np.ndarray:
    """The latest position up to each origin that is whole periods before its target, if any."""
    last = origins - -steps % period
    return np.where(last < 0, origins, last)


def _smoothed(values: Floats, span: float, slots: np.ndarray | None = None) -> Floats:
    from forecastkit.models.families.gam import kernel  # numba loads only when it is needed

    slots = np.zeros(len(values), dtype=np.intp) if slots is None else slots
    return kernel.smoothed_by_slot(np.ascontiguousarray(values), slots, float(max(span, 1)))
