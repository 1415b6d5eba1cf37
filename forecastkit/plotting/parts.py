"""A total with the parts that it is made of."""

from collections.abc import Hashable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from forecastkit._utils.checks import check_choice
from forecastkit.data.frames import as_pandas
from forecastkit.data.levels import LEVEL, SERIES, TOTAL, bounds_in
from forecastkit.errors import DataError
from forecastkit.plotting.canvas import (
    GREY,
    INK,
    caption,
    legend_beside,
    panels,
    stacked,
    time_axis,
    times,
)
from forecastkit.plotting.fan import beside
from forecastkit.plotting.groups import colour_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PARTS = 8


def hierarchy(
    table: pd.DataFrame,
    total: Hashable = TOTAL,
    *,
    by: str | None = None,
    history: pd.Series | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a total's forecast and intervals, over the stacked means of its parts.

    Parameters
    ----------
    table : DataFrame
        As ``forecast_many`` gives it for a hierarchy.
    total : the id of a total
    by : str, optional
        The ``hierarchy_level`` of the parts; by default the first that divides this total.
    history : Series, optional
        The total's past values.
    ax : Axes, optional
    """
    if not isinstance(table := as_pandas(table), pd.DataFrame) or LEVEL not in table:
        raise DataError("table must be the result of forecast_many with hierarchy=.")
    at = table.columns.get_loc(LEVEL)
    name, keys, time = table.columns[0], table.columns[1:at], table.columns[at + 1]
    own = table[table[name].isin([total, str(total)]) & (table[LEVEL] != SERIES)].set_index(time)
    if own.empty:
        raise DataError(f"The table has no total {total!r}. Pick one of its {name} column.")
    parts = _parts(table, own.iloc[0], keys, by).pivot(index=time, columns=name, values="mean")
    parts = parts[parts.sum().abs().nlargest(_MOST_PARTS).index].fillna(0)
    colours = [colour_of(k) for k in range(parts.shape[1])]
    if (rest := own["mean"] - parts.sum(axis=1)).abs().max() > 1e-9 * own["mean"].abs().max():
        parts, colours = pd.concat([parts, rest.rename("the others")], axis=1), [*colours, GREY]

    (ax,) = panels(ax, [[0]], 4.6)
    if (history := beside(own, history, "history")) is not None:
        ax.plot(times(history.index, ax), history, color=INK, lw=1.2, label="history")
    bars = stacked(ax, parts, colours)
    _outline(ax, own)
    lines, labels = ax.get_legend_handles_labels()
    legend_beside(ax, [*lines, *bars[::-1]], [*labels, *parts.columns[::-1]])
    time_axis(ax, own.index)
    caption(ax, f"Forecast of {total}, and its parts")
    return ax


def _parts(table: pd.DataFrame, total: pd.Series, keys: pd.Index, by: Any) -> pd.DataFrame:
    fixed = total[keys].dropna()
    within = table[(table[fixed.index] == fixed).fillna(False).all(axis=1)]
    levels = dict(list(within[within[LEVEL] != total[LEVEL]].groupby(LEVEL, sort=False)))
    if by is not None:
        check_choice("by", by, levels)
        return levels[by]
    divided = (rows for rows in levels.values() if rows.iloc[:, 0].nunique() > 1)
    return next(divided, levels[SERIES])


def _outline(ax: "Axes", total: pd.DataFrame) -> None:
    """Lines, as bands would hide the parts."""
    x, marker = times(total.index, ax), "_" if len(total) == 1 else ""
    ax.plot(x, total["mean"], ".-" if len(total) < 60 else "-", color=INK, lw=1.6, label="forecast")
    for style, (level, columns) in zip(cycle(["--", ":"]), bounds_in(total).items()):
        lines = ax.plot(x, total[list(columns)], ls=style, marker=marker, color=INK, lw=0.9)
        lines[0].set_label(f"{level}% interval")
