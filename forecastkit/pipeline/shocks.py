"""What ``outliers="auto"`` does to a history, and the notes that tell of it."""

from collections.abc import Sequence

import numpy as np

from forecastkit._utils.arrays import Floats, known_span, runs_of
from forecastkit._utils.display import count, figure, listing
from forecastkit.analysis.course import leading_zeros
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.analysis.seasonality import periods_of
from forecastkit.cleaning import outliers
from forecastkit.cleaning.shocks import Shocks, Step, find_shocks
from forecastkit.data.series import TimeSeries
from forecastkit.effects import Effects, estimate_effects
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.seasons import period_of_spikes

_FEW, _RARE = 3, 0.15  # the number, and the share, of steps at which an event is not 0
_MANY_GAPS = 0.06  # as a share
_LISTED = 5  # runs that a note names
_SHUT = 0.05  # of the usual level
_ENOUGH = 3000  # of the latest steps, for effects that only serve to tell shocks and seasons


def first_effects(
    series: TimeSeries, periods: tuple[float, ...] | None, table: Floats, sources: Sequence[int]
) -> Effects:
    """The regressors' effects, before the shocks and the seasons are settled."""
    seasons = likely_periods(series, periods)
    latest = slice(-max(_ENOUGH, 3 * round(max(seasons, default=0))), None)
    values, gaps = fill_gaps(series.values)[latest], np.isnan(series.values[latest])
    effects = estimate_effects(values, table[latest], seasons, sources)
    if gaps.all() or gaps.mean() < _MANY_GAPS or not effects.used.any():
        return effects
    # A gap that was filled without its effects makes them look smaller.
    shift, factor = effects.shift_and_factor(table[latest])
    plain = fill_gaps((series.values[latest] - shift) / factor, seasons)
    values = np.where(gaps, shift + factor * plain, values).clip(min=values.min())
    return estimate_effects(values, table[latest], seasons, sources)


def shocks_in(
    series: TimeSeries, periods: tuple[float, ...] | None, table: Floats, effects: Effects | None
) -> Shocks:
    """The shocks, given the ``periods`` if they are settled. What a regressor explains is kept."""
    values = series.values
    # An event's effect may be larger at times, and one that is seldom seen may do anything.
    seen = np.count_nonzero(table, axis=0)
    may_act = (effects.used != 0) | (len(values) > _ENOUGH) if effects else False
    is_event = (seen <= _FEW) | ((seen < _RARE * len(values)) & may_act)
    excused = table[:, is_event].any(axis=1)
    if effects and effects.form == "counts":  # as when shut, which leaves nothing to judge
        factors = effects.shift_and_factor(table)[1]
        excused |= factors < _SHUT * np.median(factors)
    if outliers.is_intermittent(values[: len(values) - _ended(values)]):
        expected, score = outliers.among_demands(values)
        return Shocks(np.where((score >= outliers.THRESHOLDS["stl"]) & ~excused, expected, values))
    dates = series.calendar.index if series.calendar.is_dated else None
    seasons = likely_periods(series, periods)
    found = find_shocks(np.where(excused, np.nan, values), seasons, dates)
    is_odd = (found.values != values) & ~excused
    is_settled = not (is_odd.any() or found.step)
    if effects is None or is_settled or not effects.parts(table)[~excused].any():
        return found._replace(values=np.where(is_odd, found.values, values))
    plain = np.where(excused, np.nan, effects.removed(values, table, ()))
    rest, (shift, factor) = find_shocks(plain, seasons, dates), effects.shift_and_factor(table)
    mended = np.where(is_odd & (rest.values != plain), shift + factor * rest.values, values)
    return Shocks(np.maximum(mended, np.nanmin(values).clip(max=0)), found.step and rest.step)


def shock_notes(series: TimeSeries, shocks: Shocks, known: np.ndarray) -> list[Note]:
    """One note for each kind of change. One whose values were all ``known`` does not warn."""
    values, index, notes = series.values, series.calendar.index, []
    found, last = (shocks.values != values) & ~np.isnan(values), known_span(values).stop - 1
    if odd_last(values, shocks.values):
        found[last] = False
        text = _of_last_value(series, last, shocks.values[last])
        notes.append(Note(Kind.LAST_VALUE, text, not known[last], index[[last]]))
    if found.any():
        every = enumerate(runs_of(found))
        runs = [_of_run(series, shocks.values, *run) if i < _LISTED else "" for i, run in every]
        often = "The forecast allows for more of them. " * bool(
            frequent(values, shocks.values).any()
        )
        text = (
            f"Replaced {count(int(found.sum()), 'unusual value')}: {listing(runs)}. {often}"
            "outliers_ lists them, and outliers='keep' takes them as they stand."
        )
        notes.append(Note(Kind.OUTLIERS, text, bool((found & ~known).any()), index[found]))
    if shocks.step:
        notes.append(Note(Kind.STEP, _of_step(series, shocks.step), dates=index[[shocks.step.at]]))
    if silent := _ended(values):
        text = f"The series has been 0 since {series.date(-silent)}, so it may have ended."
        notes.append(Note(Kind.LAST_VALUE, text, dates=index[[-silent]]))
    return notes


def frequent(values: Floats, mended: Floats) -> np.ndarray:
    """Where the shocks are that come often enough, and alike enough, to be expected again."""
    often = np.zeros(len(values), dtype=bool)
    for runs in (runs_of(values > mended), runs_of(values < mended)):
        if len(runs) >= 3:
            usual = np.median([stop - start for start, stop in runs])
            for start, stop in runs:
                often[start:stop] = stop - start <= 3 * usual
    return often


def odd_last(values: Floats, mended: Floats) -> bool:
    """Whether the last value was replaced, and is not just one of many such."""
    last = known_span(values).stop - 1
    return bool(values[last] != mended[last] and not frequent(values, mended)[last])


def _ended(values: Floats) -> int:
    silent = leading_zeros(values[::-1])
    return silent if silent > 1 else 0


def likely_periods(series: TimeSeries, periods: tuple[float, ...] | None) -> list[float]:
    """A shock can hide a season from its test, so those of the calendar are all allowed for."""
    seasons, values = series.calendar.seasons, series.values
    if periods is None and not seasons and series.calendar.duration is None:
        tamed = np.clip(values, *np.nanquantile(values, [0.05, 0.95]))
        periods = periods_of(series) or periods_of(TimeSeries(tamed, series.calendar))
        periods = periods or _spacing_of_peaks(values)
    elif periods is None:
        periods = (*seasons, *period_of_spikes(series))
    offered = sorted({*(periods or seasons)})
    # A year of days is too noisy a pattern to help. What recurs in it is told by its date.
    short = [p for p in offered if p == offered[0] or seasons.get(p) != "yearly"]
    return [p for p in short if np.count_nonzero(~np.isnan(values)) >= 1.5 * p]


def _spacing_of_peaks(values: Floats) -> tuple[float, ...]:
    """Peaks that come at even steps are a season, though too few to pass its test."""
    heights = values - np.nanmedian(values)
    gaps = np.diff(np.flatnonzero(heights > np.nanmax(heights) / 3))
    return (int(gaps[0]),) if len(gaps) > 1 and gaps.min() == gaps.max() > 1 else ()


def _of_last_value(series: TimeSeries, at: int, expected: float) -> str:
    value, unit = series.values[at], series.calendar.unit
    cause, change = (f"an unfinished {unit}", "fall") if value < expected else ("a spike", "rise")
    return (
        f"{series.date(at)} is {figure(value, 4)}, where about {figure(expected, 3)} was expected. "
        f"It may be {cause}, so the forecast leans on the {unit}s before it, and its intervals "
        f"allow for a real {change}. outliers='keep' takes it as it stands."
    )


def _of_run(series: TimeSeries, mended: Floats, start: int, stop: int) -> str:
    value = float(series.values[start:stop].mean())
    expected = figure(float(mended[start:stop].mean()), 3)
    if stop - start == 1:
        return f"{series.date(start)} ({figure(value, 4)} by {expected})"
    dates = f"{series.date(start)} to {series.date(stop - 1)}"
    return f"{dates} (on average {figure(value, 3)} by {expected})"


def _of_step(series: TimeSeries, step: Step) -> str:
    size = figure(abs(step.shift), 3) if step.shift else f"{abs(step.factor - 1):.0%}"
    return (
        f"Since {series.date(step.at)} the series runs about {size} "
        f"{'higher' if step.shift > 0 or step.factor > 1 else 'lower'}. The forecast follows that "
        "step: the models see the series without it. outliers='keep' turns this off."
    )
