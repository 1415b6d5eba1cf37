"""What the clock explains: the day's shape by type of day, the year's, and how they interact."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from forecastkit._utils.arrays import Floats, crossed
from forecastkit.models.families.gam.rhythm import HARMONICS, Rhythm

SLOW = ("year", "fine year")  # the groups that are the same all week


class Shapes:
    """The clock's columns at some ``steps``, whose regressors are the rows of ``table``."""

    def __init__(self, rhythm: Rhythm, steps: np.ndarray, table: Floats) -> None:
        self.rhythm, self.steps = rhythm, steps
        self.is_off = rhythm.is_off(steps, table)

    def offered(self) -> list[str]:
        """The names of the groups of columns that these steps are enough to estimate."""
        rhythm, n = self.rhythm, len(self.steps)
        lacking = {
            "week": not rhythm.week,
            "year": not 0 < rhythm.year < n,
            "hour": rhythm.day == 1,
        }
        lacking["date"] = rhythm.start is None or n < 180 * rhythm.day
        return [name for name, (needs, _) in _GROUPS.items() if not any(map(lacking.get, needs))]

    def columns(self, name: str) -> Floats:
        """One group's basis. Rougher columns are smaller, so one prior variance suits all."""
        return _GROUPS[name][1](self)

    @cached_property
    def multipliers(self) -> dict[str, Floats]:
        """What a regressor's effect may vary with. Each averages 0 over a week."""
        rhythm = self.rhythm
        activity = rhythm.profile.take(self.steps - rhythm.dawn, mode="wrap")
        return {
            "hour": self._hours(2),
            "half of the day": self._hours(1),
            "activity": activity[:, None].astype(np.float32),
            "day off": self._off,
            "hour of a day off": self._hours(1) * self._off,
        }

    @cached_property
    def _off(self) -> Floats:
        return (self.is_off - np.mean(self.rhythm.days_off)).astype(np.float32)[:, None]

    @cached_property
    def _weekdays(self) -> Floats:
        weekday, days_off = self.rhythm.weekday(self.steps), np.array(self.rhythm.days_off)
        is_plain = self.is_off == days_off[weekday]
        return ((weekday == np.arange(len(days_off))[:, None]) & is_plain).astype(np.float32).T

    @cached_property
    def _day(self) -> Floats:
        return waves(self.steps, self.rhythm.day, HARMONICS)

    @cached_property
    def _year(self) -> Floats:
        return waves(self.steps, self.rhythm.year, 26 if self.rhythm.day == 1 else 12)

    def _hours(self, harmonics: int) -> Floats:
        return self._day[:, : 2 * harmonics]

    def _other_cycles(self) -> Floats:
        cycles = [waves(self.steps, period, HARMONICS) for period in self.rhythm.others]
        return np.hstack([self._day[:, :0], *cycles])

    def _peaks(self) -> Floats:
        peaks = [self.steps % period == phase for period, phase in self.rhythm.peaks]
        return np.array(peaks, np.float32).reshape(-1, len(self.steps)).T

    def _turn_of_the_year(self) -> Floats:
        """Working days from Christmas to New Year, which no harmonic is short enough to catch."""
        date = self.rhythm.dates(self.steps)
        spans = [(date >= 1222) | (date <= 107), (date >= 1224) | (date == 101)]
        days = np.array([*spans, (date == 1225) | (date == 101)]) & ~self.is_off
        days = days.astype(np.float32).T
        return np.hstack([days, crossed(days, self._hours(2))])


# Each group of columns: what it needs, and how it is made.
_GROUPS: dict[str, tuple[tuple[str, ...], Callable[[Shapes], Floats]]] = {
    "day": (("hour",), lambda s: s._hours(4)),
    "fine day": (("hour",), lambda s: s._day[:, 8:]),
    "cycles": ((), Shapes._other_cycles),
    "peaks": ((), Shapes._peaks),
    "day off": (("week",), lambda s: s._off),
    "weekday": (("week",), lambda s: s._weekdays),
    "day by type": (("week", "hour"), lambda s: s._off * s._hours(12)),
    "day by weekday": (("week", "hour"), lambda s: crossed(s._weekdays, s._hours(4))),
    "year": (("year",), lambda s: s._year[:, :4]),
    "fine year": (("year",), lambda s: s._year[:, 4:]),
    "year by type": (("year", "week"), lambda s: s._year[:, :16] * s._off),
    "day by year": (("year", "hour"), lambda s: crossed(s._year[:, :4], s._hours(6))),
    "day by year and type": (
        ("year", "week", "hour"),
        lambda s: crossed(s._year[:, :2] * s._off, s._hours(3)),
    ),
    "Christmas": (("date",), Shapes._turn_of_the_year),
}


def waves(steps: np.ndarray, period: float, harmonics: int) -> Floats:
    """The cosine and the sine of each harmonic in turn, over the square root of its order."""
    orders = np.arange(1, min(harmonics, period // 2) + 1, dtype=np.float32)[:, None]
    if period % 1 == 0 and 1 < period < len(steps):
        return waves(np.arange(period), period, harmonics).T.take(steps % int(period), axis=1).T
    angles = orders * (2 * np.pi / period * (steps % period)).astype(np.float32)
    pairs = np.stack([np.cos(angles), np.sin(angles)], axis=1) / np.sqrt(orders)[:, None]
    return pairs.reshape(-1, len(steps))[: int(period) - 1].T
