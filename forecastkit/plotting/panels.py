"""Figures of several panels: the correlogram, a decomposition and residual diagnostics."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from forecastkit.plotting import canvas
from forecastkit.plotting.canvas import BLUE, GREY, INK, ORANGE, panels, time_axis, times
from forecastkit.plotting.groups import colour_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def correlogram(
    acf: pd.DataFrame, pacf: pd.DataFrame, *, period: int = 1, ax: "Sequence[Axes] | None" = None
) -> "list[Axes]":
    """Draw the tables of ``analysis.acf`` and ``analysis.pacf`` on two axes."""
    axes = panels(ax, [[0], [1]], 5, sharex=True)
    _stems(axes[0], acf, period)
    _stems(axes[1], pacf, period)
    canvas.caption(axes[0], "Autocorrelation (ACF)")
    canvas.caption(axes[1], "Partial autocorrelation (PACF)", x="lag")
    return axes


def space_time(
    acf: pd.DataFrame, pacf: pd.DataFrame, *, band: float, ax: "Sequence[Axes] | None" = None
) -> "list[Axes]":
    """Draw two tables of correlations by lag, with a bar for each spatial order."""
    axes, width = panels(ax, [[0], [1]], 5, sharex=True), 0.8 / acf.shape[1]
    for one, table in zip(axes, (acf, pacf), strict=True):
        one.axhspan(-band, band, color=BLUE, alpha=0.13, lw=0)
        one.axhline(0, color=GREY, lw=0.8)
        for order in table:
            label = f"neighbours of order {order}" if order else "the site itself"
            x = table.index + (order + 0.5) * width - 0.4
            one.bar(x, table[order], width, color=colour_of(order), label=label)
        one.locator_params(axis="x", integer=True)
    axes[0].legend()
    canvas.caption(axes[0], "Space-time autocorrelation (ACF)")
    canvas.caption(axes[1], "Partial autocorrelation (PACF)", x="lag in time")
    return axes


def decomposition(
    parts: pd.DataFrame, *, neutral: float = 0, title: str = "", ax: "Sequence[Axes] | None" = None
) -> "list[Axes]":
    """Draw a panel for each column. The last is the remainder, scattered around ``neutral``."""
    n = parts.shape[1]
    axes = panels(ax, [[row] for row in range(n)], 1.6 * n + 0.4, sharex=True)
    for row, (one, (name, part)) in enumerate(zip(axes, parts.items(), strict=True)):
        x = times(parts.index, one)
        if row == n - 1:
            one.vlines(x, neutral, part, color=GREY, lw=1)
        else:
            one.plot(x, part, color=BLUE if row else INK, lw=1.2 if len(x) < 1000 else 0.6)
        canvas.caption(one, "" if row else title, y=name)
        time_axis(one, parts.index)
    return axes


def diagnostics(
    residuals: pd.Series,
    acf: pd.DataFrame,
    *,
    unusual: pd.Index | None = None,
    title: str = "Residuals",
    caption: str = "",
    ax: "Sequence[Axes] | None" = None,
) -> "list[Axes]":
    """Draw residuals over time, their ACF with a ``caption``, a histogram and normal quantiles.

    The dates in ``unusual`` are marked.
    """
    axes = over_time, lags, histogram, quantiles = panels(ax, [[0, 0, 0], [1, 2, 3]], 5.6)
    over_time.axhline(0, color=GREY, lw=0.8)
    over_time.plot(
        times(residuals.index, over_time),
        residuals,
        color=INK,
        lw=1 if len(residuals) < 1000 else 0.4,
    )
    if unusual is not None and len(unusual):
        over_time.plot(
            times(unusual, over_time), residuals[unusual], "o", color=ORANGE, ms=5, label="unusual"
        )
        over_time.legend()
    time_axis(over_time, residuals.index)
    canvas.caption(over_time, title)

    _stems(lags, acf)
    canvas.caption(lags, f"ACF ({caption})" if caption else "ACF", x="lag")

    values = residuals.dropna().to_numpy()
    normal = stats.norm(values.mean(), values.std())
    bins = int(np.clip(np.sqrt(len(values)) * 1.3, 5, 60))
    histogram.hist(values, bins, density=True, color=BLUE, alpha=0.45)
    grid = np.linspace(
        min(values.min(), normal.ppf(0.002)), max(values.max(), normal.ppf(0.998)), 200
    )
    histogram.plot(grid, normal.pdf(grid), color=INK, lw=1.2)
    histogram.set_yticks([])
    histogram.locator_params(axis="x", nbins=5)
    canvas.caption(histogram, "Histogram and normal curve", x="residual")

    scores, ordered = stats.probplot(values, fit=False)
    quantiles.plot(scores, values.mean() + values.std() * scores, color=INK, lw=1)
    quantiles.plot(scores, ordered, ".", color=BLUE, ms=4)
    canvas.caption(quantiles, "Normal quantiles", x="expected, in standard deviations")
    return axes


def _stems(ax: "Axes", table: pd.DataFrame, period: int = 1) -> None:
    from matplotlib import ticker

    lags, values = table.index.to_numpy(), table["correlation"]
    edges = np.append(lags - 0.5, lags[-1] + 0.5)
    band = [np.append(table[side], table[side].iloc[-1]) for side in ("lower", "upper")]
    ax.fill_between(edges, band[0], band[1], step="post", color=BLUE, alpha=0.13, lw=0)
    colours = np.where(values.abs() > table["upper"], ORANGE, BLUE).tolist()
    ax.vlines(lags, 0, values, colors=colours, lw=2 if len(lags) <= 60 else 0.8)
    ax.axhline(0, color=GREY, lw=0.8)
    ax.margins(x=0)
    ticked = period > 1 and 2 <= len(lags) / period <= 12
    locator = ticker.MultipleLocator(period) if ticked else ticker.MaxNLocator("auto", integer=True)
    ax.xaxis.set_major_locator(locator)
