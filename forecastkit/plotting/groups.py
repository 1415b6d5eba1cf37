"""Plots of clusters. A cluster has the same colour in each, and noise, labelled -1, is grey."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import timestamps
from forecastkit.errors import DataError
from forecastkit.plotting.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    caption,
    grid,
    panels,
    time_axis,
    times,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (
    BLUE,
    ORANGE,
    "#2e9a5b",
    "#9457b8",
    "#c9a100",
    "#17a2b0",
    "#d1478c",
    "#7a5540",
    "#5a63d8",
    "#7f9a1f",
)
_MOST_LINES, _MOST_PANELS, _MOST_NAMES = 150, 30, 60


def clusters(
    members: Mapping[int, Sequence[pd.Series]],
    centres: Mapping[int, pd.Series],
    *,
    unit: str = "",
    ax: "Sequence[Axes] | None" = None,
) -> "list[Axes]":
    """Draw a panel for each cluster, with its centre and up to 150 of its members."""
    order, n = sorted(members, key=lambda k: (k < 0, k)), len(members)
    if n > _MOST_PANELS and ax is None:
        raise DataError(
            f"{n} clusters are too many for one figure. Pass {n} axes of your own as ax."
        )
    layout = grid(n)
    axes = panels(ax, layout, 2.3 * len(layout) + 0.4)
    for one in axes[1:] if ax is None else ():
        one.sharey(axes[0])
    everyone = [*centres.values(), *(series for group in members.values() for series in group)]
    first = everyone[0].index
    # Series are placed by date only if all have the same kind of dates; otherwise by position.
    dated = all(series.index.dtype == first.dtype for series in everyone)
    dated = dated and timestamps(first).dtype.kind in "iufM"

    def draw(one: "Axes", series: pd.Series, colour: str, width: float, alpha: float = 1) -> None:
        x = times(series.index, one) if dated else np.arange(len(series))
        one.plot(x, series.to_numpy(), color=colour, lw=width, alpha=alpha)

    for one, k in zip(axes, order, strict=True):
        shown = members[k][:: -(-len(members[k]) // _MOST_LINES)]
        for series in shown:
            draw(one, series, colour_of(k), 0.8, float(np.clip(2 / np.sqrt(len(shown)), 0.15, 0.7)))
        if k in centres:
            draw(one, centres[k], INK, 1.8)
        time_axis(one, first if dated else pd.RangeIndex(0))
        caption(one, f"{name_of(k).capitalize()}: {len(members[k]):,} series", x=first.name)
    caption(axes[0], y=unit)
    return axes


def dendrogram(tree: Floats, labels: pd.Series, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a SciPy linkage matrix, with ``labels`` by series' name giving the colours."""
    from scipy.cluster import hierarchy

    (ax,) = panels(ax, [[0]], 4.4)
    owner = labels.tolist()  # of each node, or -1 above the cut
    for left, right in tree[:, :2].astype(int):
        owner.append(owner[left] if owner[left] == owner[right] else -1)
    n = len(labels)
    drawn = hierarchy.dendrogram(
        tree,
        _MOST_NAMES,
        "lastp",
        no_plot=True,
        link_color_func=lambda node: colour_of(owner[node]),
    )
    for x, y, colour in zip(drawn["icoord"], drawn["dcoord"], drawn["color_list"], strict=True):
        ax.plot(x, y, color=colour, lw=1.2)
    leaves = drawn["leaves"]
    names = [str(labels.index[i]) if i < n else f"({tree[i - n, 3]:,.0f})" for i in leaves]
    ax.set_xticks(5 + 10 * np.arange(len(leaves)), names, rotation=90, fontsize=8, parse_math=False)
    for text, leaf in zip(ax.get_xticklabels(), leaves, strict=True):
        text.set_color(colour_of(owner[leaf]))
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(0, 10 * len(leaves)), ylim=(0, None))
    caption(ax, f"Dendrogram of {n:,} series", y="distance")
    return ax


def cluster_scores(
    scores: pd.DataFrame, *, chosen: int | None = None, ax: "Sequence[Axes] | None" = None
) -> "list[Axes]":
    """Draw a panel for each column against the number of clusters, and mark the ``chosen``."""
    axes = panels(ax, [list(range(scores.shape[1]))], 3)
    for one, (name, values) in zip(axes, scores.items(), strict=True):
        one.plot(scores.index, values, "o-", color=BLUE, ms=4)
        if chosen is not None and chosen in scores.index:
            one.plot([chosen], [values[chosen]], "o", color=ORANGE, ms=8)
        one.locator_params(axis="x", integer=True)
        caption(one, str(name).replace("_", "-").title(), x="clusters")
    return axes


def inertia(
    explained: pd.DataFrame, *, chosen: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the explained inertia of ``series`` and ``places`` by alpha, and the ``chosen``."""
    (ax,) = panels(ax, [[0]], 3.6)
    for name, colour in (("series", BLUE), ("places", ORANGE)):
        ax.plot(explained.index, explained[name], "o-", color=colour, ms=4, label=name)
    if chosen is not None:
        ax.axvline(chosen, color=INK, ls=":", lw=1, label=f"alpha = {chosen:g}")
    ax.set_ylim(0, 1)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    caption(ax, "Share of inertia that the clusters explain", x="alpha, the weight of place")
    return ax


def colour_of(k: int) -> str:
    """A cluster's colour."""
    return GREY if k < 0 else _COLOURS[k % len(_COLOURS)]


def name_of(k: int) -> str:
    """A cluster's name in a title or a legend."""
    return "noise" if k < 0 else f"cluster {k}"
