"""Whether a run of values is a shock: far from both its sides, by the series' own standards."""

from functools import cache, cached_property

import numpy as np

from forecastkit._utils.arrays import Floats, interpolated, mean_of, moving_means, runs_of
from forecastkit.cleaning.shocks.background import Background, running_median
from forecastkit.cleaning.shocks.recurrence import Recurrence
from forecastkit.transforms import LOG

Run = tuple[int, int]  # where it starts, and where it has ended

# In standard deviations. These were tuned on M3, Tourism and a sample of M4, whole and damaged.
_LIMIT = 5
# At the end, where a miss costs most and an unfinished step is common.
_RECENT, _LAST_FALL = 4.5, 4
_ZEROS = 2  # a run of them, in a series that has no others
_WANDERING = 1.5  # times the limit, where every change tends to last
_SLIGHT, _SLIGHT_CHANGE = 3, 0.25  # times the limit, for a change of under this share
_SLIGHT_LAST_CHANGE = 0.4  # without a season, a smaller last change is mostly real
_PEAK_DOUBT = 0.1  # a seasonal peak varies by this share of its size
_ABRUPT = 0.4  # a run starts or ends with this share of its depth
_NEAR_CYCLES = np.arange(-8, 9)


class ShockTest:
    """The series without the ``candidates``: its season, its level and its usual errors."""

    def __init__(
        self, background: Background, candidates: list[Run], recurrence: Recurrence
    ) -> None:
        self.background, self._recurrence = background, recurrence
        self._hidden = np.isnan(background.rest)
        for start, stop in candidates:
            self._hidden[start:stop] = True
        self.season = background.season_without(self._hidden)
        self.adjusted = interpolated(background.rest - self.season)
        self._trusted = np.flatnonzero(~self._hidden)
        self._calm = self.adjusted[self._trusted]
        self._squares = cache(self._squared_errors)
        # How many neighbours tell the level best: one for a walk, several under noise.
        reaches = [k for k in (1, 2, 4, 8) if k <= max(len(self._calm) // 6, 1)]
        self.reach = min(reaches, key=lambda k: _mean_square(changes_of(self._calm, k, 1)))
        self.level = self.adjusted.copy()
        for start, stop in candidates:
            before, after = self._sides(start, stop)
            shares = np.arange(1, stop - start + 1) / (stop - start + 1)
            self.level[start:stop] = before + (after - before) * shares

    @cached_property
    def expected(self) -> Floats:
        """The series with ordinary values in place of the candidates."""
        return self.background.restore(self.level + self.season)

    def confirm(self, run: Run) -> Run | None:
        """The run, if it is a shock; else its deepest part, to be judged next; or nothing."""
        start, stop = run
        if stop - start == 1:
            return run if self._is_shock(start, stop) else None
        sizes = np.abs(self.adjusted[start:stop] - self.level[start:stop])
        peak, parts = sizes.argmax(), runs_of(sizes >= sizes.max() / 2)
        core = next((start + a, start + b) for a, b in parts if a <= peak < b)
        if (core == run or stop < len(self.level)) and self._is_shock(start, stop):
            return run
        return None if core == run else core

    def strictness(self, a: float, b: float, slight: float = _SLIGHT_CHANGE) -> float:
        """How many times the usual evidence it takes, to believe in a change from a to b."""
        wanders = self.reach == 1 and not self.background.periods
        is_slight = not self.background.is_signed and min(a, b) > (1 - slight) * max(a, b)
        return _WANDERING**wanders * _SLIGHT**is_slight

    def _is_shock(self, start: int, stop: int) -> bool:
        background, run, length = self.background, slice(start, stop), stop - start
        offs = self.adjusted[run] - self.level[run]
        side, depth = np.sign(shift := mean_of(offs)), abs(shift)
        known = background.values[run][~np.isnan(background.values[run])]
        if not known.size or not self._stands_apart(start, stop, side):
            return False
        value, expected = mean_of(known), mean_of(self.expected[run])
        is_last = stop == len(self.level)
        limit = _RECENT if side > 0 and 0 < len(self.level) - stop < 12 else _LIMIT
        limit = _LAST_FALL if is_last and side < 0 else limit
        slight = _SLIGHT_LAST_CHANGE if is_last and not background.periods else _SLIGHT_CHANGE
        limit *= self.strictness(value, expected, slight)
        if value == 0 and length > 1 and background.values[self._trusted].min() > 0:
            limit = _ZEROS
        elif abs(value - expected) < 2 * self._usual_miss:  # as when the series was still tiny
            return False
        doubt = _PEAK_DOUBT * max(side * mean_of(self.season[run]), 0)
        # Logs stretch an ordinary low value, so a fall is measured as on square roots.
        is_stretched = side < 0 and background.scale is LOG and not is_last
        size = 2 * -np.expm1(-depth / 2) if is_stretched else depth
        return (
            abs(value - expected) * length > background.resolution
            and size >= limit * np.hypot(self._usual_error(start, stop), doubt)
            and not self._recurrence.is_time_off(run, self._swings)
            and not self._recurs(start + int(np.argmax(side * offs)), run, side * depth)
        )

    def _stands_apart(self, start: int, stop: int, side: float) -> bool:
        """Short, abrupt, and beyond the levels on both sides. A low start is a launch's."""
        length, adjusted = stop - start, self.adjusted[start:stop]
        if length > len(self.level) / 4 or (start == 0 and (side < 0 or length > 1)):
            return False
        offs, edge = side * (adjusted - self.level[start:stop]), max(length // 8, 1) + (length > 3)
        beyond = min(side * (mean_of(adjusted) - level) for level in self._sides(start, stop))
        jump = max(offs[:edge].max(), offs[-edge:].max())
        return bool(beyond >= mean_of(offs) / 2 and jump >= _ABRUPT * offs.max())

    def _sides(self, start: int, stop: int) -> tuple[float, float]:
        """The levels before and after. At either end, the one that there is."""
        i, j = self._trusted.searchsorted([start, stop])
        before, after = self._calm[max(i - self.reach, 0) : i], self._calm[j : j + self.reach]
        return mean_of(before if i else after), mean_of(after if after.size else before)

    def _usual_error(self, start: int, stop: int) -> float:
        """How far runs of this length stray: nearby, at this point of the season, or anywhere."""
        n, periods = len(self.level), self.background.periods
        length = max(min(stop - start, (len(self._calm) - 2 * self.reach) // 3), 1)
        squares, overall = self._squares(length, start == 0 or stop == n)
        near = max(12, 3 * length, int(periods[0]) if periods else 0)
        groups = [squares[max(start - near, 0) : stop + near]]
        for period in periods if length == 1 else ():
            at = start + np.rint(period * _NEAR_CYCLES).astype(int)
            groups.append(squares[at[(at >= 0) & (at < n)]])
        known = (group[~np.isnan(group)] for group in groups)
        own = [float(group.sum() + 3 * overall) / (len(group) + 3) for group in known]
        variance = max([overall / 2, *own]) * (1 + 4 * length / len(self._calm))
        return max(np.sqrt(variance), self.background.least_noise)

    def _squared_errors(self, length: int, one_sided: bool) -> tuple[Floats, float]:
        """The squared error of every ordinary run against its sides, and their mean."""
        k = self.reach
        errors = changes_of(self._calm, k, length)
        if not one_sided:
            errors = (errors[:-k] - changes_of(self._calm, length, k)[k:]) / 2
        squares = np.full(len(self.level), np.nan)
        squares[self._trusted[k + length // 2 :][: len(errors)]] = errors**2
        return squares, _mean_square(errors)

    def _recurs(self, at: int, run: slice, depth: float) -> bool:
        """A run that only fills in a seasonal trough is no peak, and cannot recur as one."""
        whole = self._swings + self.season
        # A peak may have moved by a step, but not if the season has one just here.
        is_last_month = at == len(whole) - 1 and max(self.background.periods, default=0) <= 12
        may_have_moved = self.season[at] / depth < 0.3 and not is_last_month
        return whole[at] / depth > 0.7 and any(
            swings[at] and self._recurrence.explains(at, run, swings)
            for swings in (self._swings, whole)[: 1 + may_have_moved]
        )

    @cached_property
    def _swings(self) -> Floats:
        trusted = np.where(self._hidden, np.nan, self.adjusted)
        return self.adjusted - running_median(trusted, max([25, *self.background.periods]))

    @cached_property
    def _usual_miss(self) -> float:
        """The typical one-step naive error, in the data's units."""
        forecasts = self.background.restore(
            np.concatenate([self.level[:1], self.level[:-1]]) + self.season
        )
        return mean_of(np.abs(forecasts - self.background.values)[self._trusted])


def changes_of(values: Floats, before: int, after: int) -> Floats:
    """At each point, the mean of so many values after it less that of so many before."""
    means = values if after == 1 else moving_means(values, after)
    return means[before:] - (values if before == 1 else moving_means(values, before))[:-after]


def _mean_square(errors: Floats) -> float:
    return float(errors @ errors) / len(errors)
