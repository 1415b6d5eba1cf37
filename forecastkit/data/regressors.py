"""Regressors: matching them to dates and names, and finding those that add nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit._display import count, listing
from forecastkit.calendars.calendar import label
from forecastkit.data.series import as_floats, as_time_index
from forecastkit.errors import DataError

_COLLINEAR = 1e-8


def as_frame(X: Any, rows: pd.Index, names: Sequence[str] | None = None) -> pd.DataFrame:
    """X as a frame indexed by date, with text column names.

    An array has neither dates nor names, so it must line up with ``rows`` and any ``names``. So
    must a frame that only numbers its rows from 0.
    """
    is_array = not isinstance(X, pd.Series | pd.DataFrame)
    if isinstance(X, pd.Series):
        X = X.to_frame(X.name if X.name is not None else names[0] if names else "x1")
    elif is_array:
        array = np.asarray(X)
        if array.ndim not in (1, 2):
            raise DataError("X must be a DataFrame, a Series or an array with a row for each date.")
        X = pd.DataFrame(array)
        if names is not None and X.shape[1] != len(names):
            raise DataError(
                f"X has {count(X.shape[1], 'column')}, but the model was fitted with "
                f"{listing(map(repr, names))}. Give a column for each."
            )
        X.columns = names or [f"x{j + 1}" for j in range(X.shape[1])]
    X = X.rename(columns=str)
    if not X.columns.is_unique:
        twice = X.columns[X.columns.duplicated()][0]
        raise DataError(f"X has two columns named {twice!r}. Rename or drop one.")
    if "ds" in X.columns:
        X = X.set_index("ds")
    elif is_array or (X.index.equals(pd.RangeIndex(len(X))) and not rows.isin(X.index).all()):
        if len(X) != len(rows):
            raise DataError(
                f"X has {count(len(X), 'row')} and no dates, but {len(rows):,} are needed. Give "
                "one row for each date, or index X by date."
            )
        X = X.set_axis(rows)
    X = X.set_axis(as_time_index(X.index, "X"))
    if not X.index.is_unique:
        twice = label(X.index, int(X.index.duplicated().argmax()))
        raise DataError(f"X has more than one row for {twice}. Keep one.")
    return X


def require_columns(X: pd.DataFrame, names: Sequence[str]) -> None:
    """Refuse a frame that lacks any of these."""
    if absent := [name for name in dict.fromkeys(names) if name not in X.columns]:
        raise DataError(
            f"X has no column {listing(map(repr, absent))}; it has "
            f"{listing(map(repr, X.columns))}. Give the same columns as in fit."
        )


def rows_on(X: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """The rows that X has for these dates, indexed as those are."""
    if isinstance(dates, pd.PeriodIndex) and isinstance(X.index, pd.DatetimeIndex):
        X = as_frame(X.to_period(dates.freq), dates)
    rows = X.index.get_indexer(dates)
    return X.iloc[rows[rows >= 0]].set_axis(dates[rows >= 0])


def values_on(X: pd.DataFrame, dates: pd.Index, names: Sequence[str]) -> Floats:
    """The named columns on these dates, NaN where X has no value."""
    require_columns(X, names)
    X = rows_on(X, dates)
    table = np.full((len(dates), len(names)), np.nan)
    if len(X):
        rows = dates.get_indexer(X.index)
        for j, name in enumerate(names):
            table[rows, j] = as_floats(X[name], f"Column {name!r} of X")
    return table


def require_values(table: Floats, dates: pd.Index, names: Sequence[str]) -> Floats:
    """The table, if it has no NaN."""
    missing = np.isnan(table)
    if missing.any():
        row, column = np.argwhere(missing)[0]
        others = int(missing.any(axis=1).sum()) - 1
        raise DataError(
            f"X has no value of {names[column]!r} for {label(dates, row)}"
            + (f", and lacks values for {count(others, 'more date')}" if others else "")
            + f". Give every regressor for each date from {label(dates, 0)} to {label(dates, -1)}, "
            "indexed as y is."
        )
    return table


def redundant_columns(table: Floats, source: Floats | None = None) -> list[int]:
    """The columns that earlier ones explain, to the precision of the ``source`` they came from."""
    sizes = np.linalg.norm(table if source is None else source, axis=0)
    basis, redundant = np.empty((len(table), 0)), []
    for j, column in enumerate(table.T):
        for _ in range(2):  # Gram-Schmidt needs a second pass to stay orthogonal
            column = column - basis @ (basis.T @ column)
        if np.linalg.norm(column) <= _COLLINEAR * sizes[j]:
            redundant.append(j)
        else:
            basis = np.column_stack([basis, column / np.linalg.norm(column)])
    return redundant
