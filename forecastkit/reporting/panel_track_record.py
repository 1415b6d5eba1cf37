"""A panel's track record by level: one backtest, beside the best of the simple rules."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import compact, count
from forecastkit.data.levels import SERIES
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError, collected_warnings
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.reading import Panel
from forecastkit.panel.series import SeriesForecast
from forecastkit.reporting import prose
from forecastkit.reporting.ledger import Ledger, tables_of
from forecastkit.reporting.page import Table
from forecastkit.reporting.track_record import Record
from forecastkit.reporting.yardsticks import simple_rules

_MOST_TRIED, _MOST_TOTALS = 1000, 50  # series, and beyond that totals of each level
_POOR, _LARGE_MISS = 1.5, 0.1  # times the best rule's miss; and as a share of the values


def panel_track_record(fit: PanelFit, ledger: Ledger) -> tuple[Record, dict[int, str]]:
    """The record, and by row a word on each series that did poorly."""
    calendar, n = ledger.calendar, len(ledger.calendar.index)
    steps = max(1, min(fit.spec.h, n // 4))
    cutoff, is_sample = n - steps, len(fit.panel) > _MOST_TRIED
    try:
        with collected_warnings():  # the page has the notes of the real forecast
            forecasts = _holdout_forecasts(fit, ledger, cutoff, is_sample)
    except DataError as error:
        return Record.untested(error), {}
    tables = tables_of(ledger.names, forecasts, calendar.index[cutoff:])
    actual = np.where(np.isnan(tables[..., 0]), np.nan, ledger.values[:, cutoff:])
    rules = simple_rules(calendar, ledger.values, cutoff, steps)
    sizes, ours = _summed(actual), _summed(actual - tables[..., 0])
    theirs = pd.DataFrame({name: _summed(actual - rule) for name, rule in rules.items()})
    known = np.count_nonzero(~np.isnan(actual), axis=1)
    if not known[0]:
        return Record.untested("Its last dates have no values."), {}

    rows, levels = [], fit.spec.levels
    for level in dict.fromkeys(ledger.levels):
        if (own := (ledger.levels == level) & (known > 0)).any():
            size, best = sizes[own].sum() or np.nan, theirs[own].sum()
            inside = (tables[own][..., -2] <= actual[own]) & (actual[own] <= tables[own][..., -1])
            has_range = levels and not np.isnan(tables[own][..., -1]).all()
            coverage = inside.sum() / known[own].sum() if has_range else np.nan
            shares = (ours[own].sum() / size, best.min() / size, coverage)[: 2 + bool(levels)]
            rows.append([level.capitalize(), f"{own.sum():,}", *map(prose.percent, shares)])
    head = [
        "Level",
        "Tried",
        "Miss",
        "Best simple rule",
        *(f"In the {x:g}% range" for x in levels[-1:]),
    ]

    miss, rule = ours[0] / known[0], theirs.iloc[0].idxmin()
    top = Record.judged(miss, sizes[0] / known[0], rule, theirs[rule][0] / known[0], compact(miss))
    verdict = (
        f"The same method forecast the last {count(steps, calendar.unit)}, seeing only the data "
        f"before. {top.verdict.replace('It missed', 'It missed the total', 1)} The table has each "
        "level's misses as a share of its values. One such trial is a rough guide."
    )
    if is_sample:
        verdict += (
            f" It leaves out all but the {_MOST_TRIED:,} largest series and the {_MOST_TOTALS} "
            "largest totals of each level, and those were not made to add up."
        )
    is_poor = (ours > _POOR * theirs.min(axis=1)) & (ours > _LARGE_MISS * sizes) & (sizes > 0)
    poor = {
        row: f"In the trial it missed by {prose.percent(ours[row] / sizes[row])}, and "
        f"{theirs.iloc[row].idxmin()} by {prose.percent(theirs.iloc[row].min() / sizes[row])}."
        for row in np.flatnonzero(is_poor & (ledger.levels == SERIES)).tolist()
    }
    return top._replace(verdict=verdict, table=Table(head, rows)), poor


def _holdout_forecasts(
    fit: PanelFit, ledger: Ledger, cutoff: int, is_sample: bool
) -> list[SeriesForecast]:
    index, panel = ledger.calendar.index, fit.panel
    spec = replace(fit.spec, h=len(index) - cutoff, raises=False, is_summed=False)
    if is_sample:
        panel = replace(
            panel, names=[ledger.names[i] for i in ledger.largest(SERIES)[:_MOST_TRIED]]
        )
    if cutoff < 2 or not (panel := panel.between(0, cutoff)):
        raise DataError("The history is too short.")
    if not is_sample:
        return PanelFit.of(panel, spec, fit.engine, fit.hierarchy).forecast()
    sums = {
        ledger.names[row]: pd.Series(ledger.values[row], index)
        for level in dict.fromkeys(ledger.levels[ledger.levels != SERIES])
        for row in ledger.largest(level)[:_MOST_TOTALS]
    }
    totals = Panel.read(sums, USUAL_COLUMNS).between(0, cutoff)
    parts = (panel, spec), (totals, replace(spec.for_totals(), pool=False))
    return [one for part in parts for one in PanelFit.of(*part, fit.engine).forecast()]


def _summed(table: Floats) -> Floats:
    return np.nansum(np.abs(table), axis=1)
