"""The page's sentences and figures, for a reader who is not a statistician."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit._display import count
from forecastkit.analysis.decomposition import Decomposition
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.levels import bounds_in
from forecastkit.evaluation.result import Backtest
from forecastkit.pipeline.prepare import Prepared

Format = Callable[[float], str]


def number_format(history: Floats, forecast: Floats) -> Format:
    """One number of decimals for the whole page: enough to show how the series moves."""
    values = np.append(history[~np.isnan(history)], forecast[np.isfinite(forecast)])
    size = float(values.std() or np.abs(values).max() or 1)
    if not 1e-5 < size < 1e13:
        return "{:.4g}".format
    decimals = max(0, 2 - int(np.floor(np.log10(size))))
    return lambda value: f"{round(value, decimals) + 0.0:,.{decimals}f}"  # + 0.0 turns -0 into 0


def date_labels(calendar: Calendar, dates: pd.Index) -> list[str]:
    """Dates as the calendar writes its own, but months by name."""
    if calendar.unit == "month":
        return list(dates.strftime("%b %Y"))
    other = replace(calendar, index=dates)
    return [other.label(i) for i in range(len(dates))]


def headline(frame: pd.DataFrame, dates: list[str], data: Prepared, number: Format) -> str:
    """The next step, and the whole horizon against the past."""
    first, h, unit = frame.iloc[0], len(frame), data.calendar.unit
    when = dates[0] if data.calendar.duration else "the next step"
    text = f"For {when} the forecast is {number(first['mean'])}"
    for level, columns in list(bounds_in(frame).items())[:1]:
        low, high = (number(first[name]) for name in columns)
        text += f", and the chance is {level}% that it will lie between {low} and {high}"
    if h == 1:
        return f"{text}."
    text += f". Over the next {count(h, unit)} it averages {number(frame['mean'].mean())}"
    # Like is compared with like: the same part of an earlier cycle of the longest season.
    values = data.history.spread_out(data.values, closed=0)[data.history.start :]
    cycle = round(data.calendar_periods[-1]) if data.periods else h
    back = cycle * -(-h // cycle)
    if back > len(values):
        return f"{text}."
    before = " to ".join(date_labels(data.calendar, data.calendar.index[[-back, h - 1 - back]]))
    average = float(values[-back:][:h].mean())
    return f"{text}, against {number(average)} for {before}."


def backtest_verdict(
    result: Backtest, scores: pd.DataFrame, steps: int, data: Prepared, number: Format
) -> str:
    """How the forecaster did beside the naive forecast, wins and losses alike."""
    folds, (ours, naive) = result.forecasts["cutoff"].nunique(), scores["mae"]
    rule = (
        "repeating the last season"
        if "seasonal" in scores.index[-1]
        else "repeating the last value"
    )
    if abs(ours - naive) <= 0.02 * naive or number(ours) == number(naive):
        outcome = f"about the same as by simply {rule}"
    elif ours < naive:
        outcome = f"{1 - ours / naive:.0%} less than by simply {rule}"
    else:
        outcome = f"more than the {number(naive)} of simply {rule}, so treat it with care"
    text = (
        f"The same method was run from {count(folds, 'earlier date')}, seeing only the data up to "
        f"then, and forecast the next {count(steps, data.calendar.unit)}. It missed by "
        f"{number(ours)} on average: {outcome}."
    )
    if set(map(data.regressors.origin, data.regressors.names)) & set(data.regressors.given):
        text += " It was given the regressors' true future values, which a real forecast lacks."
    return text


def decomposition_text(parts: Decomposition) -> str:
    """What the panels show, and how much each part matters."""
    join = "sum" if parts.kind == "additive" else "product"
    return (
        f"The series is the {join} of a trend, a season that repeats, and a remainder that neither "
        f"explains. On a scale from 0 to 1, the trend's strength is {parts.trend_strength:.2f} and "
        f"the season's is {parts.seasonal_strength:.2f}."
    )
