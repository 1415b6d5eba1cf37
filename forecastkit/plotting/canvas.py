"""What all plots share: colours, axes, dates and labels. matplotlib's settings are left alone."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecastkit._utils.warning_filters import handling
from forecastkit.calendars.calendar import timestamps
from forecastkit.errors import DataError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, BLUE, ORANGE, GREY = "#2b2f36", "#1f6fb4", "#d9611c", "#8a9099"


def panels(ax: Any, layout: list[list[int]], height: float, sharex: bool = False) -> "list[Axes]":
    """The user's axes, or those of a new figure whose ``layout`` numbers them; -1 is a blank."""
    n = max(map(max, layout)) + 1
    if ax is None:
        import matplotlib.pyplot as plt  # takes a second, so only when something is drawn

        mosaic: Any = layout
        _, made = plt.subplot_mosaic(
            mosaic, figsize=(9, height), layout="constrained", sharex=sharex, empty_sentinel=-1
        )
        ax = [made[number] for number in range(n)]
    axes = list(np.ravel(ax))
    if len(axes) != n:
        raise DataError(f"This plot needs {n} axes, and ax has {len(axes)}.")
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(axis="y", color=GREY, alpha=0.25, linewidth=0.6)
        one.set_axisbelow(True)
    return axes


def grid(n: int) -> list[list[int]]:
    """A layout of ``n`` panels, up to three in a row."""
    columns = n if n <= 3 else 2 if n == 4 else 3
    cells = [*range(n), *[-1] * (-n % columns)]
    return [cells[row : row + columns] for row in range(0, len(cells), columns)]


def of(title: str, name: Any) -> str:
    """A title, with the series' name if it has one."""
    return title if name is None else f"{title} of {name}"


def times(index: pd.Index, ax: "Axes") -> np.ndarray:
    """An index as these axes place it: where pandas has drawn, that may be by periods' numbers."""
    if not isinstance(index := timestamps(index), pd.DatetimeIndex):
        return index.to_numpy()
    if (freq := getattr(ax, "freq", None)) is None:
        return (index.tz_convert(None) if index.tz else index).to_numpy()
    with handling("ignore"):  # of periods of business days, which pandas' own plots use
        periods = (local := index.tz_localize(None)).to_period(freq)
        if periods.is_unique:
            return periods.asi8.astype(float)
        starts, ends = periods.start_time, periods.end_time
    return periods.asi8 + ((local - starts) / (ends - starts)).to_numpy()


def inches(ax: "Axes") -> float:
    """About how wide an axes is."""
    return ax.bbox.width / ax.figure.dpi


def time_axis(ax: "Axes", index: pd.Index) -> None:
    """Short date labels, or whole numbers."""
    from matplotlib import dates, ticker

    most_ticks = int(np.clip(1.5 * inches(ax), 6, 10))
    if getattr(ax, "freq", None) is not None:  # pandas labels such an axis, but has fixed its ends
        ax.autoscale(axis="x")
    elif isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        zone = getattr(index, "tz", None)
        fewest = 3 if most_ticks >= 8 else 2  # nearer than this, some spans have no fitting ticks
        locator = dates.AutoDateLocator(zone, minticks=fewest, maxticks=most_ticks)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
    else:
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(most_ticks, integer=True, steps=[1, 2, 5, 10])
        )
    ax.margins(x=0.01)


def caption(ax: "Axes", title: Any = None, x: Any = None, y: Any = None) -> None:
    """Titles and labels as plain text: a name such as ``$x_$`` is not mathematics."""
    if title:
        ax.set_title(
            textwrap.fill(str(title), max(int(13 * inches(ax)), 30)),
            loc="left",
            fontsize=11,
            parse_math=False,
        )
    if x is not None:
        ax.set_xlabel(str(x), parse_math=False)
    if y is not None:
        ax.set_ylabel(str(y), parse_math=False)


def stacked(ax: "Axes", parts: pd.DataFrame, colours: Sequence[Any] = ()) -> list[Any]:
    """A bar for each date, with the positive parts above zero and the negative ones below."""
    x, bars = times(parts.index, ax), []
    width = 0.85 * (np.diff(x).min() if len(x) > 1 else 1)
    above, below = np.zeros(len(x)), np.zeros(len(x))
    for (_, part), colour in zip_longest(parts.items(), colours):
        bars.append(ax.bar(x, part, width, np.where(part > 0, above, below), lw=0, color=colour))
        above, below = above + part.clip(lower=0), below + part.clip(upper=0)
    return bars


def legend_beside(ax: "Axes", handles: Iterable[Any], names: Iterable[Any]) -> None:
    """Draw a legend to the right, with the names as plain text."""
    legend = ax.legend(
        handles, list(map(str, names)), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
