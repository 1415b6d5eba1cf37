"""Plots of a table with a column for each cycle of a season, and a row for each point of it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecastkit.calendars.calendar import label
from forecastkit.plotting.canvas import BLUE, ORANGE, caption, inches, of, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def season(table: pd.DataFrame, *, name: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Draw a line for each cycle, coloured by its turn."""
    from matplotlib import collections, colormaps, colors

    (ax,) = panels(ax, [[0]], 4.2)
    n, x = table.shape[1], np.arange(len(table))
    lines = collections.LineCollection(
        [np.column_stack([x, column]) for column in table.to_numpy().T],
        array=np.arange(n),
        cmap=colors.ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256))),
        linewidths=1.3 if n <= 30 else 0.6,
        alpha=1 if n <= 100 else 0.5,
    )
    ax.add_collection(lines)
    ax.autoscale()
    ax.margins(x=0.01)
    marked = np.unique(np.linspace(0, n - 1, 5).round().astype(int)).tolist()
    bar = ax.figure.colorbar(lines, ax=ax, pad=0.02, aspect=30)
    bar.set_ticks(marked, labels=[label(table.columns, i) for i in marked])
    _name_points(ax, table.index, 0)
    caption(ax, of("Season", name), y=name)
    return ax


def subseries(table: pd.DataFrame, *, name: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Draw each point of the season as a small series of its own, with its mean."""
    (ax,) = panels(ax, [[0]], 4.2)
    starts, n = np.arange(len(table)), table.shape[1]
    x = starts + np.linspace(0.1, 0.9, n)[:, None]
    ax.plot(x, table.to_numpy().T, ".-" if n < 5 else "-", color=BLUE, lw=1.1 if n < 60 else 0.5)
    ax.hlines(
        table.mean(axis=1), starts + 0.05, starts + 0.95, color=ORANGE, label="mean", zorder=3
    )
    ax.margins(x=0.01)
    ax.legend(frameon=False)
    _name_points(ax, table.index, 0.5)
    span = f"each from {label(table.columns, 0)} to {label(table.columns, -1)}"
    caption(ax, of("Subseries", name), x=span, y=name)
    return ax


def _name_points(ax: "Axes", names: pd.Index, shift: float) -> None:
    """Each name once, where it first holds, and no more names than fit."""
    first = np.flatnonzero(names != np.roll(names, 1))
    first = first[:: -(-len(first) // (12 if inches(ax) > 5 else 4))]
    ax.set_xticks(first + shift, names[first])
