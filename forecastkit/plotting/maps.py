"""Sites at their coordinates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.data.places import is_geographic
from forecastkit.errors import DataError
from forecastkit.plotting.canvas import GREY, ORANGE, caption, panels
from forecastkit.plotting.groups import colour_of, name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox

_NAME_SPOTS = (
    ((0, 5), "center", "bottom"),
    ((0, -5), "center", "top"),
    ((6, 0), "left", "center"),
    ((-6, 0), "right", "center"),
)
_MARKERS = "os^Dv"
_MOST_NAMES = 60


def sites(coordinates: pd.DataFrame, labels: pd.Series, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each site at its two coordinates, marked by its cluster. Up to 60 are named."""
    ax, (x, y) = _blank_map(coordinates, "Clusters by place", ax), coordinates.to_numpy().T
    for k in sorted(set(labels), key=lambda k: (k < 0, k)):
        own, marker = (labels == k).to_numpy(), "x" if k < 0 else _MARKERS[k % len(_MARKERS)]
        ax.scatter(x[own], y[own], _size(x), color=colour_of(k), marker=marker, label=name_of(k))
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1))
    _name_sites(ax, labels.index, x, y)
    return ax


def unusual_sites(
    coordinates: pd.DataFrame, table: pd.DataFrame, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw each site shaded by the table's ``error``, and ring and name the ``unusual`` ones."""
    odd = table["unusual"].to_numpy()
    title = f"Sites that are unusual for their neighbourhood: {odd.sum() or 'none'}"
    ax, (x, y) = _blank_map(coordinates, title, ax), coordinates.to_numpy().T
    dots = ax.scatter(x, y, _size(x), table["error"], cmap="Blues", vmin=0, edgecolors=GREY, lw=0.4)
    ax.scatter(x[odd], y[odd], 2 * _size(x) + 50, facecolors="none", edgecolors=ORANGE, lw=1.6)
    ax.figure.colorbar(dots, ax=ax, label="reconstruction error", shrink=0.7)
    _name_sites(ax, table.index[odd], x[odd], y[odd], distance=1.6)
    return ax


def _blank_map(coordinates: pd.DataFrame, title: str, ax: "Axes | None") -> "Axes":
    if coordinates.shape[1] != 2:
        raise DataError(f"A map needs two coordinates for each series, not {coordinates.shape[1]}.")
    (ax,) = panels(ax, [[0]], 5.2)
    # A degree of longitude shrinks towards the poles.
    stretch = 1 / max(np.cos(np.radians(coordinates.iloc[:, 1].mean())), 0.1)
    ax.set_aspect(stretch if is_geographic(coordinates) else 1, adjustable="datalim")
    ax.grid(False)
    caption(ax, title, *(name if isinstance(name, str) else None for name in coordinates))
    return ax


def _size(x: Floats) -> int:
    return 55 if len(x) <= 300 else 10


def _name_sites(ax: "Axes", names: pd.Index, x: Floats, y: Floats, distance: float = 1) -> None:
    """Put each name in the first free spot around its site; in a crowd some get none."""
    if len(names) > _MOST_NAMES:
        return
    texts = [
        ax.annotate(
            str(name), place, (0, 0), textcoords="offset points", fontsize=7, parse_math=False
        )
        for name, place in zip(names, zip(x, y, strict=True), strict=True)
    ]
    for text in texts:
        text.set_in_layout(False)
    ax.figure.canvas.draw()  # so that sizes on the page are known
    taken: list[Bbox] = []
    for text in texts:
        for offset, across, up in _NAME_SPOTS:
            text.set(position=np.multiply(offset, distance), ha=across, va=up)
            if not text.get_window_extent().count_overlaps(taken):
                taken.append(text.get_window_extent())
                break
        else:
            text.remove()
