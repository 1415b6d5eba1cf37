"""Figures for the page: each drawn once for a desktop and once for a phone."""

import base64
import io
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

Layout = list[list[int]]
_WIDE, _NARROW, _DOTS_PER_INCH = 9.0, 4.4, 150


def picture(
    draw: Callable[[list[Any]], object], layout: Layout, height: float, narrow: Layout | None = None
) -> dict[str, str]:
    """Both sizes as data URLs. ``narrow`` is another layout for the phone."""
    tall = 0.9 * height if narrow is None else 2.0 * len(narrow)
    return {
        "wide": _drawn(draw, layout, _WIDE, height),
        "narrow": _drawn(draw, narrow or layout, _NARROW, tall),
    }


def _drawn(draw: Callable[[list[Any]], object], layout: Any, width: float, height: float) -> str:
    figure = Figure((width, height), layout="constrained")  # unknown to pyplot, so never shown
    made = figure.subplot_mosaic(layout)
    axes = [made[number] for number in sorted(made, key=str)]
    draw(axes)
    # The page's headings name the series, in a font that has its letters.
    if axes[0].get_ylabel() != "observed":
        axes[0].set_ylabel("")
    axes[0].set_title("", loc="left")
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DOTS_PER_INCH)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
