"""What a forecast is held against: the same period last year, and the simplest rules."""

from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count
from forecastkit.calendars.calendar import YEAR, Calendar


class Earlier(NamedTuple):
    """The stretch that starts ``lag`` steps before a forecast of ``h``; 0 if there is none."""

    lag: int
    h: int
    name: str  # as a column's heading

    @classmethod
    def of(cls, calendar: Calendar, h: int) -> "Earlier":
        """Last year; in a shorter history, the latest whole weeks or steps."""
        n, week = len(calendar.index), steps_in(calendar, "weekly") or 1
        if 0 < (year := steps_in(calendar, "yearly")) <= n:
            return cls(year, h, "Last year")
        lag = week * -(-h // week)
        return cls(lag * (lag <= n), h, f"{count(lag, calendar.unit)} before")

    @property
    def steps(self) -> int:
        """How many of the forecast's steps have a counterpart."""
        return min(self.lag, self.h)

    def of_values(self, values: Floats) -> Floats:
        """For each step, along the last axis, its counterpart or NaN."""
        found = np.full((*values.shape[:-1], self.h), np.nan)
        found[..., : self.steps] = values[..., values.shape[-1] - self.lag :][..., : self.steps]
        return found


def steps_in(calendar: Calendar, cycle: str) -> int:
    """0 if unknown. A year of days is 52 weeks, so that a weekday meets the same weekday."""
    lengths = {name: period for period, name in calendar.seasons.items()}
    if cycle == "yearly" and "weekly" in lengths:
        return round(52 * lengths["weekly"])
    return round(lengths.get(cycle, cycle == "yearly" and calendar.duration == YEAR))


def simple_rules(calendar: Calendar, values: Floats, cutoff: int, h: int) -> dict[str, Floats]:
    """By name, each rule's forecast from the first ``cutoff`` values along the last axis.

    Where a rule finds no value, the last one stands in.
    """
    past = values[..., :cutoff]
    latest = cutoff - 1 - np.isnan(past[..., ::-1]).argmin(axis=-1, keepdims=True)
    last = np.take_along_axis(past, latest, axis=-1)
    found = {"repeating the last value": last.repeat(h, axis=-1)}
    for cycle, name in (
        ("daily", "the day before"),
        ("weekly", "last week"),
        ("yearly", "last year"),
    ):
        if 1 < (lag := steps_in(calendar, cycle)) <= cutoff:
            earlier = past[..., cutoff - lag + np.arange(h) % lag]
            found[f"repeating {name}"] = np.where(np.isnan(earlier), last, earlier)
    return found
