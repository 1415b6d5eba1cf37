"""The page for one series."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.checks import check_levels
from forecastkit._utils.display import compact, count
from forecastkit._utils.estimator import state_of
from forecastkit.errors import DataError, collected_warnings
from forecastkit.files.disk import as_path
from forecastkit.notes import Kind
from forecastkit.pipeline import Forecast, Forecaster
from forecastkit.pipeline.prediction import Prediction
from forecastkit.pipeline.state import State
from forecastkit.reporting import prose
from forecastkit.reporting.outlook import Outlook
from forecastkit.reporting.page import Table, write_page
from forecastkit.reporting.statistics import statistics_of
from forecastkit.reporting.track_record import record_of
from forecastkit.reporting.tracked import since
from forecastkit.reporting.yardsticks import steps_in

_MOST_CAVEATS, _MOST_EFFECTS = 4, 12
_GRAVE = (Kind.LAST_VALUE, Kind.STEP, Kind.OUTLIERS, Kind.COUNTER, Kind.GAPS, Kind.REGRESSORS)


def report(
    forecaster: Forecaster,
    h: int,
    path: Any,
    *,
    X: Any = None,
    level: Any = (80, 95),
    title: str | None = None,
    previous: Any = None,
) -> Path:
    """Write one self-contained HTML page, and return its path.

    It starts with how much, against last year, how sure and what to beware of. Then come the chart,
    the table, the effects and a track record. The statistics are folded away below.

    Parameters
    ----------
    forecaster : fitted Forecaster
    h, X, level
        As for ``Forecaster.forecast``.
    path : str or Path
    title : str, optional
        By default "Forecast of" and the series' name.
    previous : table, path, or a list of those, optional
        Earlier plans, as for ``track``. The page then says how they did, what has changed since,
        and what has left its plan.
    """
    if not isinstance(forecaster, Forecaster):
        raise DataError(
            "report takes a fitted Forecaster first, as in fk.report(f, 12, 'page.html')."
        )
    path, state = as_path(path), state_of(forecaster)
    with collected_warnings() as remarks:  # the page tells of them
        prediction = state.predict(h, X)
    forecast = Forecast(prediction, check_levels(level))
    observed = state.counted
    marks = prediction.marks()._replace(events=_events(state, prediction))
    total = forecast.total().iloc[0]
    outlook = Outlook(observed.calendar, observed.values, forecast.to_frame(), total, marks)
    tracked = since(previous, forecast.to_frame(), observed.wrap(observed.values))
    record = record_of(forecaster, h, level, outlook.number)
    return write_page(
        path,
        "series.html",
        title=title or ("Forecast" if observed.name is None else f"Forecast of {observed.name}"),
        bewares=_caveats(state, [*record.caveats, *remarks]),
        effects=_effects(state, forecast),
        record=record,
        tracked=tracked,
        **outlook.parts(record.cards),
        **statistics_of(state),
    )


def _caveats(state: State, others: list[str]) -> list[str]:
    """The gravest first. An odd last value goes before all else, as it moves the most."""
    data, year = state.data, steps_in(state.data.calendar, "yearly")
    grave = [n for n in state.notes if n.kind is Kind.SPAN or (n.changed and n.kind in _GRAVE)]
    texts = [prose.for_a_manager(note) for note in sorted(grave, key=lambda n: n.kind.value)]
    first = sum(note.kind is Kind.LAST_VALUE for note in grave)
    texts[first:first] = others
    if (n := len(data.observed.values) - data.history.start) < 2 * year and not data.periods:
        texts.append(f"The history is only {count(n, data.calendar.unit)}, so no season shows yet.")
    if more := len(texts[_MOST_CAVEATS:]):
        texts[_MOST_CAVEATS:] = [f"The statistics below have {count(more, 'more note')}."]
    return texts


def _events(state: State, prediction: Prediction) -> pd.Index:
    """The past and future dates of holidays, promotions and whatever else is rare and matters."""
    table = np.vstack([state.data.regressors.table, prediction.regressors])
    dates = state.data.calendar.index.append(prediction.dates)
    if not table.size:
        return dates[:0]
    is_event = np.isin(table, (0, 1)).all(axis=0) & (table.mean(axis=0) < 0.35)
    return dates[table[:, is_event & (state.explanation.effects.used != 0)].any(axis=1)]


def _effects(state: State, forecast: Forecast) -> dict[str, Any]:
    if not state.data.regressors.names or not (lines := state.explanation.lines()):
        return {}
    sums = forecast.components().sum()
    baseline, effects = sums.iloc[0], sums.iloc[1:][lambda own: own != 0]
    effects = effects[effects.abs().sort_values(ascending=False, kind="stable").index]
    shown = [*effects.iloc[:_MOST_EFFECTS].items()]
    if len(effects) > _MOST_EFFECTS:
        shown.append((count(len(effects) - len(shown), "other"), effects.iloc[len(shown) :].sum()))
    rows = [[str(name), "+" * (size > 0) + compact(size)] for name, size in shown]
    rows = [["Without any effect", compact(baseline)], *rows, ["The forecast", compact(sums.sum())]]
    head = ["", f"Over the next {count(len(forecast), state.data.calendar.unit)}"]
    return {"lines": lines, "table": Table(head, rows * bool(shown))}
