"""Another plan for a fitted panel: its future cells take the place of the fit's."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._display import listing
from forecastkit.calendars.calendar import label
from forecastkit.data.frames import as_pandas
from forecastkit.data.regressors import as_frame, rows_on
from forecastkit.errors import DataError, concerning, warn
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.plans import matched
from forecastkit.panel.reading import Panel, Plan, by_series
from forecastkit.panel.series import NamedSeries
from forecastkit.panel.specification import unplanned


def plan_for(fit: PanelFit, X: Any, h: int) -> Plan:
    """For each series that X concerns, its regressors. Every one must reach ``h`` steps ahead."""
    plan = {} if X is None else _overridden(fit, as_pandas(X))
    if fit.spec.awaited and (absent := unplanned(fit.panel.with_plan(plan), h, fit.spec.options)):
        raise DataError(
            f"X does not give {listing(map(repr, absent))} for all {h:,} steps ahead. Pass the "
            "future values as X, lower h, or fit with Forecaster(past_only=...) if none are known."
        )
    return plan


def _overridden(fit: PanelFit, X: Any) -> Plan:
    panel = fit.panel
    own, shared = by_series(_checked(X, panel), panel.columns.ids)
    if unknown := [name for name in own if name not in panel.values]:
        warn(
            f"The fit has no series {listing(map(repr, unknown))}, so those rows of X are not used."
        )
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


def _checked(X: Any, panel: Panel) -> pd.DataFrame:
    """Matched to the panel's ids and dates, and with only the regressors that the fit had."""
    if not panel.regressors:
        raise DataError("X was given, but the fit had no regressors. Pass X to fit as well.")
    X = matched(X, panel.names, panel.columns, panel.calendar, must_match=True)
    known = panel.regressor_names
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
    """An empty number keeps the fit's. An empty cell of text is a value: no event."""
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
