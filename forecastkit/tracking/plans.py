"""Earlier forecasts, from any table that forecastkit gives or writes."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype
from scipy import sparse

from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import timestamps
from forecastkit.data.frames import as_pandas
from forecastkit.data.levels import LEVEL, SERIES, bounds_in, forecast_columns
from forecastkit.data.series import as_time_index
from forecastkit.errors import DataError, concerning
from forecastkit.files.written import dates_of, numbers_of, read_written


@dataclass(frozen=True, eq=False)
class Plan:
    """One table of forecasts.

    Attributes
    ----------
    ids, time : its columns
        One series has no ids, and its name is None.
    names, levels, keys
        For each series and total: its id, its level, and a hierarchy's keys.
    series, dates, values
        For each row: its place among those, its date, and the forecast's columns.
    """

    ids: list[Hashable]
    time: Hashable
    names: list[Hashable]
    levels: np.ndarray
    keys: pd.DataFrame
    series: np.ndarray
    dates: pd.Index
    values: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Plan":
        """The ids, any keys and the time stand before the mean. Rows without one are left out."""
        table = _with_labels(table)
        numbers = forecast_columns(table)
        *labels, time = table.columns[: table.columns.get_loc("mean")]
        is_typed = all(is_numeric_dtype(table[name]) for name in numbers)
        values = table[numbers].astype(float) if is_typed else numbers_of(table[numbers])
        values["median"] = values.get("median", values["mean"])
        has_mean = values["mean"].notna()
        table, values = table[has_mean], values[has_mean].reset_index(drop=True)
        if table.empty:
            raise DataError("No row has a forecast.")
        ids = labels[:1] if LEVEL in labels else labels
        series = table.groupby(ids, sort=False, dropna=False, observed=True).ngroup() if ids else 0
        series = np.broadcast_to(series, len(table))
        firsts = table.iloc[np.unique(series, return_index=True)[1]].reset_index(drop=True)
        levels = firsts[LEVEL].to_numpy(object) if LEVEL in labels else np.full(len(firsts), SERIES)
        keys = firsts[[key for key in labels if key not in (*ids, LEVEL)]]
        dates = _dates(table[time])
        if pd.MultiIndex.from_arrays([series, dates]).has_duplicates:
            raise DataError(
                "A series has two forecasts of one date. Pass several plans as a list of tables."
            )
        return cls(ids, time, names_in(firsts, ids), levels, keys, series, dates, values)

    def sums(self) -> sparse.csr_array:
        """The summing matrix by name: a total has 1 at each series that shares its keys."""
        is_series, keys = self.levels == SERIES, self.keys.astype(object)
        pairs = [np.tile(np.flatnonzero(is_series), (2, 1))]
        for level in dict.fromkeys(self.levels[~is_series]):
            own = self.levels == level
            kept = keys.loc[:, keys[own].notna().any()].assign(**{LEVEL: 0})
            sides = (kept[rows].rename_axis(index=None) for rows in (own, is_series))
            totals, series = (x.assign(place_=x.index) for x in sides)
            pairs.append(totals.merge(series, on=list(kept))[["place__x", "place__y"]].to_numpy().T)
        cells = np.hstack(pairs)
        return sparse.csr_array((np.ones(cells.shape[1]), tuple(cells)), (len(keys),) * 2)


def read_plans(forecasts: Any) -> list[Plan]:
    """Read plans from a table, a forecast or a path, or a list of those."""
    given = list(forecasts) if isinstance(forecasts, list | tuple) else [forecasts]
    if not given:
        raise DataError("forecasts is empty. Pass at least one earlier table, or its path.")
    plans = []
    for i, one in enumerate(given, start=1):
        is_path = isinstance(one, str | os.PathLike)
        with concerning(f"In {one}" if is_path else f"In plan {i}"):
            is_forecast = hasattr(one, "orders") and not hasattr(one, "columns")
            table = read_written(one) if is_path else one.to_frame() if is_forecast else one
            plans.append(Plan.of(as_pandas(table)))
    if len({bool(plan.ids) for plan in plans}) > 1:
        raise DataError("Some plans are of one series, and others of many. Track them apart.")
    return plans


def names_in(rows: pd.DataFrame, ids: list[Hashable]) -> list[Hashable]:
    """Each row's series: a tuple for several id columns, and None for none."""
    if len(ids) > 1:
        return list(rows[ids].itertuples(index=False, name=None))
    return rows[ids[0]].tolist() if ids else [None] * len(rows)


def _with_labels(table: Any) -> pd.DataFrame:
    """The table with any index as columns, and without pandas' row numbers."""
    if not isinstance(table, pd.DataFrame) or "mean" not in table or not table.columns.is_unique:
        has = listing(map(repr, table)) if isinstance(table, pd.DataFrame) else type(table).__name__
        raise DataError(
            f"A plan is a table of forecasts with a column 'mean', as to_frame, forecast_many or "
            f"the forecast command gave it; this has {has}."
        )
    if "steps" in table.columns[table.columns.get_loc("mean") :]:
        raise DataError("This is a table of sums over steps. Pass the forecast's own table.")
    if absent := [x for pair in bounds_in(table).values() for x in pair if x not in table]:
        raise DataError(f"The column {absent[0]!r} is missing. Pass the table whole.")
    if table.columns[0] == "mean" or any(x not in (None, *table) for x in table.index.names):
        return table.reset_index()
    first = str(table.columns[0])
    if (not first or first.startswith("Unnamed: ")) and table.columns[1] != "mean":
        return table.iloc[:, 1:]
    return table


def _dates(cells: pd.Series) -> pd.Index:
    is_text = infer_dtype(cells) == "string"
    return timestamps(dates_of(cells) if is_text else as_time_index(pd.Index(cells), "the plan"))
