"""A panel with later rows, and with any corrections that they bring."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import label
from forecastkit.data.frames import as_pandas
from forecastkit.data.panel import split_panel
from forecastkit.data.series import as_floats, as_series, sorted_by_date
from forecastkit.errors import DataError, concerning
from forecastkit.panel.dates import dates_in
from forecastkit.panel.plans import matched
from forecastkit.panel.reading import Panel
from forecastkit.panel.specification import unplanned
from forecastkit.pipeline.options import Options


def with_rows(panel: Panel, rows: Any, X: Any, options: Options) -> Panel:
    """The panel with new rows. Their cells replace earlier ones, unless they are empty."""
    rows, X, columns = as_pandas(rows), as_pandas(X), panel.columns
    if X is not None and panel.X is None and not panel.regressors:
        raise DataError("X was given, but the fit had no regressors. Fit again to bring them in.")
    if not columns.found_in(panel.data):
        data, plans = _with_series(panel, rows), [X]
    elif columns.found_in(rows):
        # What the rows say of a regressor is what came, and so goes before the earlier plan.
        came = [
            name
            for name in rows
            if name in getattr(panel.X, "columns", ()) and name not in columns.names
        ]
        data = _with_long(
            panel, rows.drop(columns=[name for name in came if name not in panel.data])
        )
        plans = [rows[[*columns.keys, *came]] if came else None, X]
    else:
        raise DataError(
            f"rows must be a long frame with {listing(columns.names)}, as the data were."
        )
    plans = [_keyed(one, panel, "X") for one in (panel.X, *plans) if one is not None]
    plan = plans[0] if plans else None
    for new in plans[1:]:
        plan = _with_plan(plan, new, panel)
    if plan is not None and not set(columns.ids) <= set(plan):
        plan = plan.set_index(columns.time)
    longer = replace(Panel.read(data, columns, plan, options.named_columns), kind=panel.kind)
    _require_same_steps(panel, longer)
    _require_regressors(panel, longer, options)
    return longer


def _keyed(given: Any, panel: Panel, what: str) -> pd.DataFrame:
    """A frame with the panel's types of id and date, and the date as a column."""
    with concerning(what):
        found = matched(given, panel.names, panel.columns, panel.calendar, must_match=False)
    return found.rename_axis(panel.columns.time).reset_index()


def _with_long(panel: Panel, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows without an attribute keep their series'."""
    columns, old = panel.columns, _keyed(panel.data, panel, "The data")
    new = _keyed(rows, panel, "rows")
    if not len(new):
        raise DataError("rows is empty. Check the filter or the file that it came from.")
    new[columns.target] = as_floats(new.set_index(columns.time)[columns.target], "rows")
    whole = {name: "Int64" for name in panel.extra if old[name].dtype.kind in "iu"}
    if absent := [name for name in panel.extra if name not in new and name not in panel.varying]:
        own = old.astype(whole).groupby(columns.ids, observed=True)[absent].last()
        new = new.join(own, on=columns.ids)
    return _overlaid(old, new, columns.keys, "rows")


def _with_plan(old: pd.DataFrame, new: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    keys = [key for key in panel.columns.keys if key in old]
    if keys != [key for key in panel.columns.keys if key in new]:
        form = (
            f"a long frame with {listing(keys)}" if keys[1:] else "a frame by date, for all series"
        )
        raise DataError(f"The regressors must be {form}, as X was in the fit.")
    if unknown := [name for name in new if name not in (*old, *panel.extra, *panel.columns.names)]:
        raise DataError(
            f"The fit had no regressor {listing(map(repr, unknown))}. Leave it out, or fit again."
        )
    return _overlaid(old, new, keys, "X")


def _overlaid(
    old: pd.DataFrame, new: pd.DataFrame, keys: list[Hashable], what: str
) -> pd.DataFrame:
    """The old rows overlaid with the new. An empty cell of text is a value: no event."""
    if (twice := new.duplicated(keys)).any():
        raise DataError(
            f"{what} has more than one row for {listing(new[keys][twice].iloc[0])}. Keep one."
        )
    both = pd.concat([old, new], ignore_index=True)
    is_new = both.index >= len(old)
    groups = both.groupby(keys, sort=False, observed=True, dropna=False).ngroup()
    is_replaced = ~is_new & groups.isin(groups[is_new])
    kept = [
        name
        for name in old
        if name not in keys and (name not in new or is_numeric_dtype(old[name]))
    ]
    for name in kept if is_replaced.any() else ():
        earlier = both[name][is_replaced].groupby(groups).last()
        both[name] = both[name].where(both[name].notna(), groups.map(earlier))
    return both[~is_replaced].reset_index(drop=True).infer_objects()


def _with_series(panel: Panel, rows: Any) -> Any:
    """The data of a wide frame or a dict, with new rows."""
    data = dict(panel.data.items())
    for name, given in split_panel(rows, panel.columns).items():
        with concerning(f"Series {name!r}"):
            if name in data and not isinstance(given, pd.Series | pd.DataFrame):
                raise DataError("its new values need dates. Give them as a Series.")
            new = sorted_by_date(as_series(given))
            new = pd.Series(as_floats(new, "rows"), new.index, name=new.name)
            data[name] = _joined(as_series(data[name]), new) if name in data else new
    return (
        data
        if isinstance(panel.data, Mapping)
        else pd.concat(data, axis=1, sort=True).set_axis(
            pd.Index(list(data), tupleize_cols=False), axis=1
        )
    )


def _joined(old: pd.Series, new: pd.Series) -> pd.Series:
    if type(old.index) is not type(new.index) and {old.index.dtype.kind, new.index.dtype.kind} != {
        "i"
    }:
        raise DataError(
            f"it is indexed by {old.index.dtype}, but rows by {new.index.dtype}. Date both alike."
        )
    new = new[new.notna() | ~new.index.isin(old.index)]
    return pd.concat([old[~old.index.isin(new.index)], new]).sort_index().rename(old.name)


def _require_same_steps(panel: Panel, longer: Panel) -> None:
    """Refuse a stray date, which would put every series on another calendar."""
    old, new = panel.calendar, longer.calendar
    if old and not (new and new.duration == old.duration):
        dates = dates_in(longer.data, longer.columns).difference(old.index)
        stray = dates.difference(old.future(len(dates) + len(old.index)))
        raise DataError(
            f"{label(stray if len(stray) else dates, 0)} does not continue the panel, whose next "
            f"date is {label(old.future(1), 0)}. Correct the date, or resample the rows."
        )


def _require_regressors(panel: Panel, longer: Panel, options: Options) -> None:
    """Refuse new dates on which all series lack a regressor."""
    old, new = panel.calendar, longer.calendar
    if old and new and (steps := int((new.index > old.index[-1]).sum())):
        known = replace(panel, regressors=longer.regressors)
        if absent := unplanned(known, steps, replace(options, past_only=())):
            raise DataError(
                f"No series has {listing(map(repr, absent))} on all the new dates, up to "
                f"{new.label(-1)}. Pass those values as X."
            )
