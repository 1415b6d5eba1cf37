"""Another plan for a fitted panel: its future cells take the place of the fit's."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import label
from forecastkit.data.frames import as_pandas
from forecastkit.data.regressors import as_frame, rows_on
from forecastkit.errors import DataError, concerning, warn
from forecastkit.panel.attributes import attributes_of, overlaid
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.local import fit_series
from forecastkit.panel.plans import matched, newcomers_in
from forecastkit.panel.reading import Panel, Plan, by_series, warn_of_newcomers
from forecastkit.panel.series import NamedSeries
from forecastkit.panel.specification import unplanned


def with_plan(fit: PanelFit, X: Any, h: int) -> tuple[PanelFit, Plan]:
    """The fit with any newcomers, and the regressors of each series that X concerns.

    Every regressor must reach ``h`` steps ahead.
    """
    plan: Plan = {}
    if X is not None:
        panel = fit.panel
        X = matched(as_pandas(X), panel.names, panel.columns, panel.calendar, must_match=True)
        longer = _with_newcomers(fit, X)
        fit, plan = (
            longer,
            {} if longer is not fit and not panel.regressors else _overridden(longer, X),
        )
    if fit.spec.awaited and (absent := unplanned(fit.panel.with_plan(plan), h, fit.spec.options)):
        raise DataError(
            f"X does not give {listing(map(repr, absent))} for all {h:,} steps ahead. Pass the "
            "future values as X, lower h, or fit with Forecaster(past_only=...) if none are known."
        )
    return fit, plan


def _with_newcomers(fit: PanelFit, X: pd.DataFrame) -> PanelFit:
    panel, ids = fit.panel, fit.panel.columns.ids
    names = newcomers_in(X, ids, panel.values, panel.calendar)
    if not (names and fit.pool) or fit.hierarchy:
        warn_of_newcomers([name for name in names if name not in panel.newcomers], bool(fit.pool))
        return fit
    own = by_series(X[[*ids, *(x for x in X if str(x) in panel.regressor_names)]], ids)[0]
    described = attributes_of(X, ids, [name for name in X if name in panel.attribute_names])[0]
    attributes = overlaid(panel.attributes, {name: described.get(name, {}) for name in names})
    panel = replace(panel, attributes=attributes).with_newcomers(names)
    if panel.regressors:
        panel = panel.with_plan(
            {
                name: own[name].rename(columns=str).reindex(columns=panel.regressor_names)
                for name in names
            }
        )
    fits = [fit_series(fit.spec, panel.series(name)) for name in names]
    return replace(fit, panel=panel, fits=[*fit.fits, *fits])


def _warn_of_other_attributes(X: pd.DataFrame, panel: Panel) -> None:
    """A price that never changed within any series has become one."""
    ids, names = panel.columns.ids, [name for name in panel.attribute_names if name in X]
    rows = X[[*ids, *names]].drop_duplicates() if set(ids) <= set(X) else X[:0]
    series = list(rows[ids].itertuples(index=False, name=None)) if len(rows) else []
    known = [panel.attributes.get(one if ids[1:] else one[0], {}) for one in series]
    for name in names:
        pairs = zip(rows[name].tolist(), (own.get(name) for own in known), strict=True)
        if not series or any(pd.notna(new) and pd.notna(old) and new != old for new, old in pairs):
            warn(f"{name!r} never changed within a series of the fit, so its plan has no effect.")


def _overridden(fit: PanelFit, X: pd.DataFrame) -> Plan:
    panel = fit.panel
    _warn_of_other_attributes(X, panel)
    own, shared = by_series(_checked(X, panel), panel.columns.ids)
    plan: dict[Hashable, pd.DataFrame | None] = {}
    for name, local in zip(panel.names, fit.fits, strict=True):
        if len(rows := own.get(name, shared)) and (dates := local.forecast.dates) is not None:
            with concerning(f"Series {name!r}"):
                rows = rows_on(as_frame(rows, dates), dates)
            plan |= {name: _merged(panel.series(name), rows)} if len(rows) else {}
    if not plan:
        dates = next((x.forecast.dates for x in fit.fits if x.forecast.dates is not None), None)
        span = "" if dates is None else f", {label(dates, 0)} to {label(dates, -1)}"
        raise DataError(f"X has no row for the forecast's dates{span}. Only those are read.")
    return plan


def _checked(X: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """X with only the regressors that the fit had."""
    if not panel.regressors:
        raise DataError("X was given, but the fit had no regressors. Pass X to fit as well.")
    X, known = X.drop(columns=panel.attribute_names, errors="ignore"), panel.regressor_names
    given = [name for name in X if name not in panel.columns.names]
    unknown = [name for name in given if str(name) not in known]
    if len(unknown) == len(given):
        raise DataError(
            f"X has none of the fit's regressors, {listing(map(repr, known))}. Name the "
            "columns as in fit."
        )
    if unknown:
        warn(f"The fit had no regressor {listing(map(repr, unknown))}, so it is not used.")
    return X.drop(columns=[*unknown, panel.columns.target], errors="ignore")


def _merged(series: NamedSeries, rows: pd.DataFrame) -> pd.DataFrame | None:
    """A series' X overlaid with a plan. An empty number keeps the fit's; empty text does not."""
    with suppress(DataError):  # its fit has told of its X, and does without it
        X = series.regressors()
        if (places := X.index.get_indexer(rows.index)).min() < 0:
            X = X.reindex(X.index.union(rows.index))
            places = X.index.get_indexer(rows.index)
        changed = {}
        for name, new in rows.items():
            old, is_given = X[name], new.notna().to_numpy()
            is_number = is_numeric_dtype(old) and (is_numeric_dtype(new) or not is_given.any())
            kind, cells = (float, is_given) if is_number else (object, slice(None))
            changed[name] = old.to_numpy(kind, copy=True, na_value=np.nan)
            changed[name][places[cells]] = new.to_numpy(kind, na_value=np.nan)[cells]
        return X.assign(**changed)
    return series.X
