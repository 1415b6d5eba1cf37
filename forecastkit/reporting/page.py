"""Putting the page together."""

from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from forecastkit._display import count
from forecastkit._version import __version__
from forecastkit.analysis import stl
from forecastkit.data.levels import bounds_in
from forecastkit.errors import DataError, collected_warnings
from forecastkit.evaluation import backtest
from forecastkit.evaluation.result import Backtest
from forecastkit.files.disk import as_path, write_bytes
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.state import State
from forecastkit.pipeline.summary import summary_rows
from forecastkit.reporting import prose
from forecastkit.reporting.pictures import picture
from forecastkit.transforms import choose_transform

_OURS = "this forecast"


def report(
    forecaster: Forecaster,
    h: int,
    path: Any,
    *,
    X: Any = None,
    level: Any = (80, 95),
    title: str | None = None,
) -> Path:
    """Write one self-contained HTML page, and return its path.

    It has the forecast and its table, a backtest against the naive forecast, what was chosen and
    why, the decomposition, the diagnostics, and what was done to the data.

    Parameters
    ----------
    forecaster : fitted Forecaster
    h, X, level
        As for ``Forecaster.forecast``.
    path : str or Path
    title : str, optional
        By default "Forecast of" and the series' name.
    """
    if not isinstance(forecaster, Forecaster):
        raise DataError(
            "report takes a fitted Forecaster first, as in fk.report(f, 12, 'page.html')."
        )
    path, forecast = as_path(path), forecaster.forecast(h, X, level=level)
    state, frame = forecaster._state, forecast.to_frame()
    observed = state.data.observed
    number = prose.number_format(observed.values, frame["mean"].to_numpy())
    dates = prose.date_labels(state.data.calendar, frame.index)
    (latest,) = prose.date_labels(state.data.calendar, observed.calendar.index[-1:])
    page = _template().render(
        title=title or ("Forecast" if observed.name is None else f"Forecast of {observed.name}"),
        scope=f"The next {count(h, state.data.calendar.unit)}, from data up to {latest}",
        headline=prose.headline(frame, dates, state.data, number),
        fan=picture(lambda ax: forecast.plot(ax=ax[0]), [[0]], 4),
        unit=state.data.calendar.unit,
        levels=bounds_in(frame),
        table=zip(dates, frame.map(number).to_dict("records"), strict=True),
        number=number,
        test=_backtest_section(forecaster, h, level, number),
        stages=dict(summary_rows(state)),
        parts=_decomposition_section(state),
        checks=_diagnostics_section(state),
        notes=forecaster.notes_,
        version=__version__,
    )
    return write_bytes(path, page.encode(errors="replace"))


def _template() -> jinja2.Template:
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    ).from_string(source)


def _backtest_section(
    forecaster: Forecaster, h: int, level: Any, number: prose.Format
) -> dict[str, Any]:
    data = forecaster._state.data
    steps = max(1, min(h, len(data.values) // 4))
    try:
        with collected_warnings():  # the page itself has the notes on the data
            result = _backtest(forecaster, steps, level)
            scores = result.scores
    except DataError as error:
        return {
            "verdict": f"No backtest could be run, so this forecast is untested. {error}",
            "picture": None,
        }
    return {
        "verdict": prose.backtest_verdict(result, scores, steps, data, number),
        "picture": picture(lambda ax: result.plot(ax=ax), [[0], [0], [0], [1], [1]], 6),
        "scores": scores.to_dict("index"),
    }


def _backtest(forecaster: Forecaster, steps: int, level: Any) -> Backtest:
    data = forecaster._state.data
    y, regressors = data.observed.wrap(data.observed.values), data.regressors
    given = pd.DataFrame(regressors.table, y.index, regressors.names)
    given = given[[name for name in given if regressors.origin(name) in regressors.given]]
    X = given if given.shape[1] else None
    try:
        return backtest({_OURS: forecaster}, y, steps, X=X, level=level)
    except DataError:  # the earlier folds may be too short for the model
        return backtest({_OURS: forecaster}, y, steps, X=X, level=level, folds=1)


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
        "text": prose.decomposition_text(parts),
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
