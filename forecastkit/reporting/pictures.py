"""Figures for the page: each drawn once for a desktop and once for a phone."""

import base64
import io
from collections.abc import Callable
from typing import Any

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import compact

Layout = list[list[int]]
_WIDE, _NARROW, _DOTS_PER_INCH = 9.0, 4.4, 150
_MOST_POINTS = 400  # of a line in a small chart


def picture(
    draw: Callable[[list[Any]], object], layout: Layout, height: float, narrow: Layout | None = None
) -> dict[str, str]:
    """A figure in two sizes, as data URLs. ``narrow`` is another layout for the phone."""
    tall = 0.9 * height if narrow is None else 2.0 * len(narrow)
    return {
        "wide": _drawn(draw, layout, _WIDE, height),
        "narrow": _drawn(draw, narrow or layout, _NARROW, tall),
    }


def spark(past: Floats, mean: Floats, low: Floats, high: Floats) -> dict[str, str]:
    """A small chart without axes, as SVG paths in a box of 100 by 40."""
    values = np.concatenate([past, mean, low, high])
    known = values[np.isfinite(values)]
    bottom, size = (known.min(), np.ptp(known) or 1) if known.size else (0, 1)
    x = np.linspace(0, 100, len(past) + len(mean) + (len(mean) == 1))

    def path(places: Floats, own: Floats) -> str:
        kept = np.isfinite(own) & (np.arange(len(own)) % (len(own) // _MOST_POINTS + 1) == 0)
        points = zip(places[kept], 39 - 38 * (own[kept] - bottom) / size, strict=True)
        return "M" * bool(kept.any()) + " ".join(f"{a:.1f},{b:.1f}" for a, b in points)

    ahead = x[len(past) :]
    mean, low, high = (np.resize(one, len(ahead)) for one in (mean, low, high))
    band = path(np.append(ahead, ahead[::-1]), np.append(low, high[::-1]))
    return {"past": path(x[: len(past)], past), "mean": path(ahead, mean), "band": band}


def _drawn(draw: Callable[[list[Any]], object], layout: Any, width: float, height: float) -> str:
    from matplotlib.figure import Figure  # takes a while, so only when something is drawn

    figure = Figure((width, height), layout="constrained")  # unknown to pyplot, so never shown
    made = figure.subplot_mosaic(layout)
    axes = [made[number] for number in sorted(made, key=str)]
    draw(axes)
    # The page's headings name the series, in a font that has its letters.
    if axes[0].get_ylabel() != "observed":
        axes[0].set_ylabel("")
    axes[0].set_title("", loc="left")
    for one in axes:
        if max(map(abs, one.get_ylim())) >= 1e4:
            one.yaxis.set_major_formatter(lambda value, _: compact(value, 6))
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DOTS_PER_INCH)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
