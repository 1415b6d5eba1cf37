"""What a series' cycles are, which of its days are days off, and where it has sharp peaks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats, centred_means, robust_sd
from forecastkit.calendars.special_days import KINDS
from forecastkit.cleaning.shocks.background import running_median
from forecastkit.effects.curves import is_switch
from forecastkit.models.families.gam.steps import Jump, jumps_in
from forecastkit.models.framework.sample import Clock, Sample

HARMONICS = 24  # of a cycle; a peak too sharp for them gets a column of its own
_SHARP, _MOST_PEAKS = 4, 24  # standard deviations, and a number
_SHORTEST_DAY, _SHORTEST_YEAR = 13, 100  # in steps; a shorter season is a plain cycle
_YEAR_SEEN = 1.05


@dataclass(frozen=True, eq=False)
class Rhythm:
    """A series' cycles in steps, and which of its days are unlike the others.

    Attributes
    ----------
    day, week, year : numbers
        ``day`` is 1 for steps of a day or more; the others are 0 where there is none.
    others : tuple
        Any further periods.
    start : float or None
        As in ``Clock``.
    dawn : int
        The first step of a day: where the types of day part best. It need not be midnight.
    days_off : tuple of bool
        For each day of the week from ``dawn``, whether it is of the rarer type.
    holidays : tuple of int
        The regressors that turn a working day into a day off.
    profile : array
        The mean week from ``dawn``, standardised.
    peaks : tuple
        The period and the phase of each sharp peak.
    """

    day: int
    week: int
    year: float
    others: tuple[float, ...]
    start: float | None
    profile: Floats
    dawn: int = 0
    days_off: tuple[bool, ...] = (False,)
    holidays: tuple[int, ...] = ()
    peaks: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of(cls, sample: Sample, scaled: Floats) -> "Rhythm":
        """The day and the week, from the sample's clock or periods and its scaled values."""
        day, week, year, start = working_clock(sample)
        others = tuple(p for p in sample.periods if p not in (day, week, year))
        rhythm = cls(int(day), int(week), year, others, start, np.zeros(1))
        rhythm = replace(rhythm, peaks=_sharp_peaks(scaled, rhythm.cycles))
        return rhythm._with_types_of_day(sample, scaled) if week else rhythm

    @property
    def cycles(self) -> list[int]:
        """The whole periods, shortest first."""
        return sorted({round(p) for p in (self.day, self.week, *self.others) if p > 1})

    @property
    def beat(self) -> int:
        """The shortest stretch that shows a level: a day, or a week of longer steps."""
        return self.day if self.day > 1 else next(iter(self.cycles), 7)

    def jumps(self, rest: Floats, known: np.ndarray) -> list[Jump]:
        """The steps in what is left of a series, once its shapes are taken out."""
        return jumps_in(rest, known, self.beat, self.year, self.week * (self.day > 1))

    def without_cycles(self, values: Floats, steps: np.ndarray, is_off: np.ndarray) -> Floats:
        """The values less their seasonal medians, which a level shift cannot bend."""
        has_weeks = 0 < 3 * self.week <= len(values)
        swings = pd.Series(values - running_median(values, self.week if has_weeks else self.beat))
        slots = steps % self.day + self.day * is_off * has_weeks
        return values - swings.groupby(slots).transform("median").to_numpy()

    def weekday(self, steps: np.ndarray) -> np.ndarray:
        """Each step's weekday, where a day starts at ``dawn``."""
        return (steps - self.dawn) // self.day % len(self.days_off)

    def is_off(self, steps: np.ndarray, table: Floats) -> np.ndarray:
        """Whether each step, with its row of regressors, lies in a day off."""
        is_holiday = (table[:, list(self.holidays)] > 0).any(axis=1)
        return np.array(self.days_off)[self.weekday(steps)] | is_holiday

    def dates(self, steps: np.ndarray) -> np.ndarray:
        """Each step's date as a number such as 1225, or 0 if it is unknown."""
        if self.start is None:
            return np.zeros(len(steps), dtype=int)
        days = np.floor(self.start + steps / self.day + 1e-6).astype(int)
        every = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
        return KINDS["date"][0](every)[days - days.min()]

    def _with_types_of_day(self, sample: Sample, scaled: Floats) -> "Rhythm":
        """The two types are learned, as weekends differ by country and by trade."""
        day, week, steps = self.day, self.week, np.arange(len(scaled))
        swings = scaled - centred_means(scaled, week)
        usual = _means_by(steps % week, swings)
        starts = range(day) if day < 48 else range(0, day, day // 24)
        dawn = min(starts, key=lambda start: _two_types(np.roll(usual, -start).reshape(-1, day))[1])
        slots, days = (steps - dawn) % week, np.roll(usual, -dawn).reshape(-1, day)
        off = _two_types(days)[0]
        contrast = (days[off].mean(axis=0) - days[~off].mean(axis=0))[slots % day]
        surprise, holidays = swings - days.ravel()[slots], []
        for column, x in enumerate(sample.regressors.T):
            on = np.flatnonzero((x > 0) & ~off[slots // day])
            # It lasts whole days, is rare, and makes them more like days off than like others.
            is_daylong = len(on) > 0 and np.mean(np.diff(on, prepend=-9) > 1) < 1.5 / day < 1
            is_rare = is_switch(x) and len(on) < len(x) / 5
            if is_daylong and is_rare and contrast[on] @ (surprise[on] - contrast[on] / 2) > 0:
                holidays.append(column)
        profile = (days.ravel() - days.mean()) / (days.std() or 1)
        off_days = tuple(off.tolist())
        return replace(
            self, profile=profile, dawn=dawn, days_off=off_days, holidays=tuple(holidays)
        )


def working_clock(sample: Sample) -> Clock:
    """The sample's clock; without a usable day, its first long period stands in."""
    day, week, year, start = sample.clock
    if not day or day % 1 or len(sample) < 3 * day:
        whole = (p for p in sample.periods if p % 1 == 0 and p != year)
        day = next((p for p in whole if p >= _SHORTEST_DAY), 1)
        week, start = 7 * day if 7 * day in sample.periods else 0, None
    is_seen = _SHORTEST_YEAR <= year <= len(sample) / _YEAR_SEEN
    return Clock(day, week * (day < week <= len(sample)), year * is_seen, start)


def _means_by(slots: np.ndarray, values: Floats) -> Floats:
    return np.bincount(slots, values) / np.bincount(slots)


def _two_types(days: Floats) -> tuple[np.ndarray, float]:
    """Which rows are of the rarer type, and the sum of squares within the two types."""
    centred, count = days - days.mean(axis=0), len(days)
    scores = np.linalg.eigh(centred @ centred.T)[1][:, -1]
    order, sizes = np.argsort(scores * np.sign(np.sum(scores**3))), np.arange(1, count)
    between = np.sum(centred[order].cumsum(axis=0)[:-1] ** 2, axis=1) * count / sizes / sizes[::-1]
    best = between.argmax() + 1
    is_rare = np.isin(np.arange(count), order[:best] if best < count / 2 else order[best:])
    return is_rare, float(np.sum(centred**2) - between.max())


def _sharp_peaks(scaled: Floats, cycles: list[int]) -> tuple[tuple[int, int], ...]:
    """The steps of a long cycle that stand out from their neighbours most times."""
    spikes, peaks = scaled - running_median(scaled, 5), list[tuple[int, int]]()
    noise = robust_sd(np.diff(scaled)) / np.sqrt(2)
    for period in (p for p in cycles if 3 * p <= len(scaled)):
        usual = np.median(spikes[: len(scaled) // period * period].reshape(-1, period), axis=0)
        spikes = spikes - np.resize(usual, len(scaled))
        if period > 2 * HARMONICS:
            highest = np.argsort(-np.abs(usual))[:_MOST_PEAKS].tolist()
            peaks += [(period, phase) for phase in highest if abs(usual[phase]) > _SHARP * noise]
    return tuple(peaks)
