"""How a series answers to its regressors: by how much at each value, and how soon."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from forecastkit._utils.checks import as_list, check_choice
from forecastkit._utils.display import figure
from forecastkit.errors import DataError
from forecastkit.plotting.canvas import BLUE, GREY, ORANGE, caption, of, panels, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST, _MOST_BARS = 6, 16


class Response(NamedTuple):
    """One regressor's ``curve`` by its value, and the ``lags`` of a change to ``value`` by step.

    Both hold the ``effect``, ``lower``, ``upper`` and ``used``, against the ``usual`` value.
    """

    name: str
    unit: str
    usual: float
    curve: pd.DataFrame
    value: float
    lags: pd.DataFrame


def draw(responses: list[Response], names: Any, series: Any, ax: Any) -> "Sequence[Axes]":
    """A row for each of the ``names``."""
    if not responses:
        raise DataError(
            "This fit has no estimated effect of a regressor to draw. Fit with X, and with a model "
            "that has effects, such as 'auto'. Holidays are in effects_."
        )
    by_name = {response.name: response for response in responses}
    if names is None:
        names = sorted(by_name, key=lambda name: not by_name[name].lags["used"].any())[:_MOST]
    for name in (names := as_list(names) or [names]):
        check_choice("names", name, tuple(by_name))
    axes = panels(ax, [[2 * i, 2 * i + 1] for i in range(len(names))], 0.4 + 2.6 * len(names))
    for name, left, right in zip(names, axes[::2], axes[1::2], strict=True):
        one = by_name[name]
        label, usual, value = f"{of('Change', series)} ({one.unit})", one.usual, one.value
        _banded(left, one.curve, as_bars=len(one.curve) == 2)
        caption(left, f"Lasting effect of {name}", name, label)
        _banded(right, one.lags, as_bars=len(one.lags) <= _MOST_BARS)
        time_axis(right, one.lags.index)
        title = f"Lags of a change from {figure(usual, 3)} to {figure(value, 3)}"
        caption(right, title, "Steps after the change", f"Added ({one.unit})")
    axes[0].legend(frameon=False, fontsize=9)
    return axes


def _banded(ax: "Axes", table: pd.DataFrame, as_bars: bool) -> None:
    x, effect = table.index.to_numpy(), table["effect"]
    ax.axhline(0, color=GREY, linewidth=0.8)
    if as_bars:
        ax.vlines(x, table["lower"], table["upper"], color=BLUE, alpha=0.3, lw=8, label="95% band")
        ax.set_xticks(x)
    else:
        ax.fill_between(
            x, table["lower"], table["upper"], color=BLUE, alpha=0.2, lw=0, label="95% band"
        )
    ax.plot(x, effect, "o" if as_bars else "-", color=BLUE, label="estimate")
    ax.plot(x, table["used"], "x" if as_bars else "--", color=ORANGE, label="used")
