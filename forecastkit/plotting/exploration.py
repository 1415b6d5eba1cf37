"""Plots of how a series depends on its past: lags, rolling moments and spectra."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecastkit.plotting.canvas import (
    BLUE,
    GREY,
    ORANGE,
    caption,
    grid,
    of,
    panels,
    time_axis,
    times,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def lags(y: pd.Series, chosen: list[int], *, ax: "Sequence[Axes] | None" = None) -> "list[Axes]":
    """Draw the series against itself at each lag."""
    layout = grid(len(chosen))
    axes = panels(ax, layout, 2.7 * len(layout) + 0.2)
    for one, lag in zip(axes, chosen, strict=True):
        earlier = y.shift(lag)
        one.plot([y.min(), y.max()], [y.min(), y.max()], color=GREY, lw=0.8)
        one.plot(earlier, y, ".", color=BLUE, ms=4, alpha=0.7 if len(y) < 1000 else 0.15, mew=0)
        one.locator_params(nbins=4)
        with np.errstate(invalid="ignore", divide="ignore"):
            r = y.corr(earlier, min_periods=3)
        strength = "" if np.isnan(r) else f", r = {r:.2f}"
        caption(one, f"Lag {lag}{strength}", x="earlier value")
    caption(axes[0], y=y.name)
    return axes


def rolling(
    y: pd.Series,
    mean: pd.Series,
    variance: pd.Series,
    window: int,
    *,
    ax: "Sequence[Axes] | None" = None,
) -> "list[Axes]":
    """Draw the series and its rolling mean, above its rolling variance."""
    axes = top, bottom = panels(ax, [[0], [0], [0], [1], [1]], 5.2, sharex=True)
    x = times(y.index, top)
    top.plot(x, y, color=GREY, lw=1 if len(y) < 1000 else 0.4)
    top.plot(x, mean, color=BLUE, lw=1.8)
    bottom.plot(times(y.index, bottom), variance, color=ORANGE, lw=1.5)
    bottom.set_ylim(bottom=0)
    caption(top, f"Rolling mean of {window:,} values", y=y.name)
    caption(bottom, "Rolling variance")
    for one in axes:
        time_axis(one, y.index)
    return axes


def spectrum(
    raw: pd.DataFrame,
    smooth: pd.DataFrame,
    peaks: list[float],
    *,
    name: Any,
    unit: str,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw power against period, both on log scales."""
    (ax,) = panels(ax, [[0]], 4.2)
    ax.loglog(raw["period"], raw["power"], color=GREY, lw=0.7, label="periodogram")
    ax.loglog(smooth["period"], smooth["power"], color=BLUE, lw=1.6, label="smoothed")
    for period in peaks:
        height = raw["power"].iloc[int(np.abs(raw.index - 1 / period).argmin())]
        ax.plot(period, height, "o", color=ORANGE, ms=5)
        text = f"{period:.3g}" if period < 100 else f"{period:,.0f}"
        ax.annotate(text, (period, height), (0, 6), textcoords="offset points", ha="center")
    ax.set_ylim(max(ax.get_ylim()[0], 1e-12 * raw["power"].max()), 8 * raw["power"].max())
    _plain_numbers(ax.xaxis)
    ax.legend(frameon=False, loc="lower right")
    caption(ax, of("Spectrum", name), x=f"period in {unit}s", y="power")
    return ax


def spectrogram(
    amplitudes: pd.DataFrame, *, name: Any, unit: str, ax: "Axes | None" = None
) -> "Axes":
    """Draw amplitudes, with a row for each date and a column for each frequency, as colours."""
    from matplotlib import colors

    (ax,) = panels(ax, [[0]], 4.2)
    ax.grid(False)
    frequencies = amplitudes.columns.to_numpy()
    edges = np.append(frequencies - frequencies[0] / 2, frequencies[-1] + frequencies[0] / 2)
    x = times(amplitudes.index, ax)
    half = (x[1] - x[0]) / 2 if len(x) > 1 else 1
    mesh = ax.pcolormesh(
        np.append(x - half, x[-1] + half),
        1 / edges,
        amplitudes.to_numpy().T,
        cmap="magma",
        norm=colors.PowerNorm(0.5, vmin=0),  # so that weak cycles show beside strong ones
        rasterized=True,
    )
    ax.set(yscale="log", ylim=(2, 1 / frequencies[0]))
    _plain_numbers(ax.yaxis)
    time_axis(ax, amplitudes.index)
    ax.figure.colorbar(mesh, ax=ax, pad=0.02, aspect=30, label="amplitude")
    caption(ax, of("Spectrogram", name), y=f"period in {unit}s")
    return ax


def _plain_numbers(axis: Any) -> None:
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 3000 * low else (1,)))
    axis.set_major_formatter("{x:,.0f}")
    axis.set_minor_formatter(ticker.NullFormatter())
