"""Forecast fans: one after the history, or a backtest's over it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from forecastkit.calendars.calendar import timestamps
from forecastkit.data.levels import bounds_in
from forecastkit.data.series import as_time_index
from forecastkit.errors import DataError
from forecastkit.plotting.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    caption,
    inches,
    legend_beside,
    of,
    panels,
    stacked,
    time_axis,
    times,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_EFFECTS = 8


class Marks(NamedTuple):
    """What a fan may show besides: values by date, or dates alone."""

    replaced: pd.Series | None = None  # what stood in for such values
    filled: pd.Series | None = None
    left_out: pd.Index | None = None
    steps: pd.Index | None = None
    unpredictable: pd.Index | None = None
    events: pd.Index | None = None
    earlier: pd.Series | None = None  # on the forecast's dates, and named for the legend


def forecast(
    frame: pd.DataFrame,
    *,
    history: pd.Series | None = None,
    actual: pd.Series | None = None,
    unpredictable: pd.Index | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a forecast's mean and intervals after its history.

    Parameters
    ----------
    frame : DataFrame
        As ``Forecast.to_frame`` gives it; or one series' rows of ``forecast_many``, by date.
    history, actual : Series, optional
        What came before, and what really came.
    unpredictable : Index, optional
        The dates to mark so.
    ax : Axes, optional
    """
    return with_marks(frame, history, actual, Marks(unpredictable=unpredictable), ax)


def with_marks(
    frame: pd.DataFrame,
    history: pd.Series | None,
    actual: pd.Series | None,
    marks: Marks,
    ax: "Axes | None",
) -> "Axes":
    """Draw a forecast, with marks where the model saw another history."""
    frame = frame.set_axis(as_time_index(frame.index, "frame"))
    history, actual = beside(frame, history, "history"), beside(frame, actual, "actual")
    (ax,) = panels(ax, [[0]], 4.2)
    name = None if history is None else history.name
    if history is not None:
        marker = "." if len(history) < 3 or history.hasnans else ""
        ax.plot(
            times(history.index, ax),
            history,
            marker + "-",
            ms=2,
            color=INK,
            lw=1.2,
            label="history",
        )
        _mark_history(ax, history, marks)
    _draw_fan(ax, frame)
    _mark_forecast(ax, frame["mean"], marks)
    if actual is not None:
        style = ".-" if len(actual) < 60 else "-"
        ax.plot(times(actual.index, ax), actual, style, ms=4, color=ORANGE, lw=1, label="actual")
    time_axis(ax, frame.index)
    caption(ax, of("Forecast", name), y=name)
    _legend_below(ax)
    return ax


def backtest(
    actual: pd.Series,
    folds: Sequence[pd.DataFrame],
    errors: pd.DataFrame,
    *,
    title: str = "Backtest",
    ax: "Sequence[Axes] | None" = None,
) -> "list[Axes]":
    """Draw forecasts over the series above, and errors by steps ahead below.

    Parameters
    ----------
    actual : Series
    folds : list of DataFrame
        Each as ``Forecast.to_frame`` gives it.
    errors : DataFrame
        Mean absolute errors, with a row for each step and a column for each forecaster.
    title : str
    ax : two Axes, optional
    """
    axes = top, bottom = panels(ax, [[0], [0], [0], [1], [1]], 6.4)
    top.plot(times(actual.index, top), actual, color=INK, lw=1.1, label="actual", zorder=4)
    for number, frame in enumerate(folds):
        _draw_fan(top, frame, labelled=number == 0)
        top.axvline(times(frame.index, top)[0], color=GREY, lw=0.6, ls=":")
    time_axis(top, actual.index)
    caption(top, title, y=actual.name)
    _legend_below(top)

    lines = bottom.plot(errors.index, errors, marker="." if len(errors) < 60 else "", lw=1.3)
    bottom.locator_params(axis="x", integer=True, min_n_ticks=1)
    bottom.set_ylim(bottom=0)
    caption(bottom, "Mean absolute error", x="steps ahead")
    legend = bottom.legend(lines, map(str, errors), ncols=min(len(lines), 3), fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)
    return axes


def components(parts: pd.DataFrame, name: object, ax: "Sequence[Axes] | None") -> "list[Axes]":
    """Draw a baseline and the sum of all the parts above, and the other parts, stacked, below."""
    axes = top, bottom = panels(ax, [[0], [1]], 6, sharex=True)
    x, effects, style = times(parts.index, top), parts.iloc[:, 1:], ".-" if len(parts) < 60 else "-"
    top.plot(x, parts.sum(axis=1), style, color=BLUE, lw=1.6, label="forecast")
    top.plot(x, parts.iloc[:, 0], "--", color=INK, lw=1.1, label="baseline")
    top.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    largest = effects.abs().sum().nlargest(_MOST_EFFECTS).index
    if len(largest) < effects.shape[1]:
        others = effects.drop(columns=largest).sum(axis=1).rename("the others")
        effects = pd.concat([effects[largest], others], axis=1)
    bars = stacked(bottom, effects)
    bottom.axhline(0, color=GREY, lw=0.8)
    bottom.use_sticky_edges = False
    legend_beside(bottom, bars, effects)
    for one in axes:
        time_axis(one, parts.index)
    caption(top, of("Forecast", name), y=name)
    caption(bottom, "What each effect adds" if bars else "There are no effects")
    return axes


def beside(frame: pd.DataFrame, series: pd.Series | None, name: str) -> pd.Series | None:
    """A series in time order, if it can share the forecast's time axis."""
    if series is None or (isinstance(series, pd.Series) and series.empty):
        return None
    if isinstance(series, pd.Series):
        series = series.set_axis(as_time_index(series.index, name)).sort_index()
        if timestamps(series.index).dtype.kind == timestamps(frame.index).dtype.kind:
            return series
    raise DataError(f"{name} must be a pandas Series, indexed as the forecast is.")


def _mark_history(ax: "Axes", history: pd.Series, marks: Marks) -> None:
    start = history.index[0]
    if marks.replaced is not None and len(replaced := marks.replaced.loc[start:]):
        x, own = times(replaced.index, ax), history[replaced.index].fillna(0)
        ax.vlines(x, own, replaced, color=ORANGE, lw=0.8, ls=":")
        ax.plot(x, replaced, "o", ms=4, mfc="white", color=ORANGE, label="used instead")
    if marks.filled is not None and len(filled := marks.filled.loc[start:]):
        ax.plot(times(filled.index, ax), filled, "o", ms=3, mfc="white", color=GREY, label="filled")
    if marks.left_out is not None and len(x := times(marks.left_out[marks.left_out >= start], ax)):
        ax.axvspan(x[0], x[-1], color=GREY, alpha=0.15, lw=0, label="before launch")
    if marks.steps is not None and len(x := times(marks.steps[marks.steps >= start], ax)):
        ax.axvline(x[0], color=ORANGE, lw=1, ls="--", label="new level")
    if marks.events is not None and len(x := times(marks.events[marks.events >= start], ax)):
        floor = ax.get_xaxis_transform()
        ax.plot(x, np.full(len(x), 0.02), "^", ms=4, color=ORANGE, transform=floor, label="event")


def _mark_forecast(ax: "Axes", mean: pd.Series, marks: Marks) -> None:
    if (dates := marks.unpredictable) is not None and len(dates):
        ax.plot(
            times(dates, ax), mean[dates], "x", ms=5, color=INK, label="not predictable", zorder=4
        )
    if (earlier := marks.earlier) is not None and earlier.notna().any():
        style = ".--" if len(earlier) < 30 else "--"
        ax.plot(
            times(earlier.index, ax), earlier, style, ms=3, color=GREY, lw=1.1, label=earlier.name
        )


def _legend_below(ax: "Axes") -> None:
    columns = 5 if inches(ax) > 5 else 2
    ax.legend(frameon=False, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, -0.1))


def _draw_fan(ax: "Axes", frame: pd.DataFrame, labelled: bool = True) -> None:
    """The mean and its bands; for a single step, a dot and bars."""
    x, hidden = times(frame.index, ax), "" if labelled else "_"
    style = "o" if len(frame) == 1 else "-"
    ax.plot(x, frame["mean"], style, color=BLUE, lw=1.6, ms=4, label=f"{hidden}forecast", zorder=3)
    levels = bounds_in(frame)
    for rank, level in enumerate(sorted(levels, key=float)):
        bounds = [frame[name] for name in levels[level]]
        alpha, label = 0.24 * 0.6**rank, f"{hidden}{level}% interval"
        if len(frame) == 1:
            ax.vlines(x, *bounds, color=BLUE, alpha=1.5 * alpha, lw=6, label=label)
        else:
            ax.fill_between(x, *bounds, color=BLUE, alpha=alpha, lw=0, label=label)
