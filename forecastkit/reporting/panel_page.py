"""The page for a panel."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.display import listing
from forecastkit._utils.estimator import state_of
from forecastkit.data.levels import SERIES, TOTAL, column_names
from forecastkit.data.series import reading_notes
from forecastkit.errors import DataError, collected_warnings
from forecastkit.files.disk import as_path
from forecastkit.notes import Kind
from forecastkit.panel import PanelForecaster, summary
from forecastkit.panel.fit import PanelFit, set_up
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import Specification
from forecastkit.reporting import prose
from forecastkit.reporting.ledger import Ledger, shared_calendar
from forecastkit.reporting.outlook import Outlook
from forecastkit.reporting.page import write_page
from forecastkit.reporting.panel_track_record import panel_track_record
from forecastkit.reporting.rankings import changes, largest, levels, looks
from forecastkit.reporting.tracked import since


def report_many(
    data: Any,
    h: int,
    path: Any,
    *,
    forecaster: Any = None,
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    level: Any = (80, 95),
    n_jobs: int = -1,
    client: Any = None,
    X: Any = None,
    errors: str = "note",
    progress: bool = True,
    pool: Any = "auto",
    hierarchy: Any = None,
    reconcile: str = "auto",
    title: str | None = None,
    previous: Any = None,
) -> Path:
    """Forecast a panel, write one self-contained HTML page about it, and return its path.

    It has the total and a hierarchy's levels, the largest series and changes, the series that need
    a look, and a backtest by level.

    Parameters
    ----------
    path : str or Path
    title : str, optional
    previous : table, path, or a list of those, optional
        Earlier plans, as for ``track``. The page then says how they did, what has changed since,
        and what has left its plan.
    data, h, and all other options
        As for ``forecast_many``.
    """
    options = PanelForecaster(
        forecaster,
        id_col=id_col,
        time_col=time_col,
        target_col=target_col,
        n_jobs=n_jobs,
        client=client,
        errors=errors,
        progress=progress,
        pool=pool,
        hierarchy=hierarchy,
        reconcile=reconcile,
    )
    path, setup = as_path(path), set_up(options, data, h, X, level)
    shared_calendar(setup.panel)  # before the wait for a fit
    fit = PanelFit.of(*setup)
    return report_panel(fit, summary.warned_of(fit.forecast()), path, title, previous)


def report_panel(
    fit: PanelFit, forecasts: list[SeriesForecast], path: Any, title: str | None, previous: Any
) -> Path:
    """The page of forecasts that have been made already."""
    h, width = len(forecasts[0].values), len(column_names(fit.spec.levels))
    fit = replace(fit, spec=replace(fit.spec, h=h, more=(), is_kept=False))
    path, ledger = as_path(path), Ledger.of(fit, [one.at(range(width)) for one in forecasts])
    if np.isnan(ledger.forecasts[1:, 0, 0]).all():
        notes = (note.text for one in forecasts for note in one.notes)
        raise DataError(f"No series has a forecast for the next dates. {next(notes, '')}")
    tracked = None if previous is None else since(previous, fit.table(forecasts), _actuals(fit))
    record, poor = panel_track_record(fit, ledger)
    needy = looks(ledger, poor)
    outlook, remarks = _total(fit.spec.for_totals(), ledger)
    reading = reading_notes(fit.panel.data)
    partial_steps = [prose.for_a_manager(note) for note in reading if note.kind is Kind.SPAN]
    n, target = np.sum(ledger.levels == SERIES), fit.spec.columns.target
    return write_page(
        path,
        "panel.html",
        title=title or f"Forecast of {'' if target == 'y' else f'{target}, '}{n:,} series",
        bewares=[*remarks, *record.caveats, *needy.caveats, *partial_steps],
        levels=levels(ledger),
        largest=largest(ledger),
        changes=changes(ledger),
        looks=needy,
        record=record,
        tracked=tracked,
        notes=[*methods(fit, forecasts), *(note.text for note in reading)],
        **outlook.parts(record.cards),
    )


def _actuals(fit: PanelFit) -> dict[Hashable, pd.Series]:
    """Each series on the panel's calendar, with 0 for a gap that stands for it."""
    found = {}
    for one in fit.panel:
        y = pd.Series(one.recorded(), one.calendar and one.calendar.index)
        is_zero = y.hasnans and fit.spec.options.missing == "zero"
        found[one.name] = y.mask(y.isna() & y.notna().cummax(), 0) if is_zero else y
    return found


def _total(spec: Specification, ledger: Ledger) -> tuple[Outlook, list[str]]:
    """A fit to the total's own history gives the ranges that the series' forecasts cannot."""
    calendar = ledger.calendar
    with collected_warnings():
        fitted = spec.template.fit(pd.Series(ledger.values[0], calendar.index))
        own = fitted.forecast(spec.h, level=spec.levels)
    frame = pd.DataFrame(ledger.forecasts[0], calendar.future(spec.h), column_names(spec.levels))
    floor = 0 if np.nanmin(ledger.values[0]) >= 0 else -np.inf
    moved = own.to_frame().set_axis(frame.index).add(frame["mean"] - own.mean.to_numpy(), axis=0)
    total = own.total().iloc[0].drop("steps") + (frame["mean"].sum() - own.mean.to_numpy().sum())
    frame = frame.fillna(moved.clip(lower=floor))
    grave = (n for n in state_of(fitted).changes if n.kind in (Kind.LAST_VALUE, Kind.STEP))
    remarks = [f"The total: {prose.for_a_manager(note)}" for note in grave]
    return Outlook(calendar, ledger.values[0], frame, total.clip(lower=floor)), remarks


def methods(fit: PanelFit, forecasts: list[SeriesForecast]) -> list[str]:
    """How a panel's forecasts came about, in a few sentences."""
    if fit.hierarchy:
        texts = ["Every series and total was forecast, and then all were adjusted to add up."]
    elif any(one.name == TOTAL for one in forecasts):
        texts = [f"The total is the series {TOTAL!r}, forecast on its own."]
    else:
        texts = ["The total is the sum of the series' forecasts. Its ranges are from its history."]
    if fit.spec.holdout:
        failed = ["Pooling failed, so each series has its own forecast."]
        texts += summary.pooling(fit.pool.record) if fit.pool else failed
    kinds = Counter(kind for one in forecasts for kind in {note.kind for note in one.notes})
    changed = {
        Kind.OUTLIERS: "had odd values replaced",
        Kind.STEP: "moved to a new level",
        Kind.GAPS: "had gaps filled",
        Kind.SPAN: "start late or end early",
    }
    if parts := [f"{kinds[kind]:,} {text}" for kind, text in changed.items() if kinds[kind]]:
        texts.append(f"Of the series, {listing(parts)}. The forecast's table has each one's note.")
    return texts
