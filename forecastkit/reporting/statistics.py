"""The part of a page that is folded away, for a statistician."""

from typing import Any

import numpy as np

from forecastkit.analysis import stl
from forecastkit.analysis.decomposition import Decomposition
from forecastkit.errors import DataError
from forecastkit.pipeline.state import State
from forecastkit.pipeline.summary import summary_rows
from forecastkit.reporting.pictures import picture
from forecastkit.transforms import choose_transform


def statistics_of(state: State) -> dict[str, Any]:
    """What was chosen, the decomposition, the diagnostics and the notes."""
    return {
        "stages": dict(summary_rows(state)),
        "parts": _decomposition_section(state),
        "checks": _diagnostics_section(state),
        "notes": [note.text for note in state.notes],
    }


def _decomposition_section(state: State) -> dict[str, Any]:
    data = state.data
    periods = [
        period for period in data.calendar_periods if 2 * round(period) <= len(data.observed.values)
    ]
    if not periods:
        return {"text": "No season was found, so there is nothing to take apart.", "picture": None}
    grows = (
        bool(choose_transform(data.values, round(periods[0]))[0])
        and np.nanmin(data.observed.values) > 0
    )
    parts = stl(
        data.observed.wrap(data.observed.values),
        period=periods,
        kind="multiplicative" if grows else "additive",
    )
    n = parts.to_frame().shape[1]
    return {
        "text": _decomposition_text(parts),
        "picture": picture(lambda ax: parts.plot(ax=ax), [[row] for row in range(n)], 1.4 * n),
    }


def _diagnostics_section(state: State) -> dict[str, Any]:
    diagnostics = state.diagnostics
    try:
        drawn = picture(
            lambda ax: diagnostics.plot(ax=ax),
            [[0, 0, 0], [1, 2, 3]],
            5.2,
            narrow=[[0], [1], [2], [3]],
        )
    except DataError:
        drawn = None
    tests = diagnostics.tests.astype(object)
    return {"picture": drawn, "tests": tests.where(tests.notna(), "").to_dict("index")}


def _decomposition_text(parts: Decomposition) -> str:
    """What the panels show, and how much each part matters."""
    join = "sum" if parts.kind == "additive" else "product"
    return (
        f"The series is the {join} of a trend, a season that repeats, and a remainder that neither "
        f"explains. On a scale from 0 to 1, the trend's strength is {parts.trend_strength:.2f} and "
        f"the season's is {parts.seasonal_strength:.2f}."
    )
