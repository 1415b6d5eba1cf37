"""Regressors: matching them to dates and names, their holes, and those that add nothing."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype, is_object_dtype
from scipy import ndimage

from forecastkit._utils.arrays import Floats, autocorrelations, interpolated, is_flat
from forecastkit._utils.display import count, listing
from forecastkit.calendars.calendar import label
from forecastkit.data.frames import as_pandas
from forecastkit.data.series import as_floats, as_time_index
from forecastkit.errors import DataError

_COLLINEAR = 1e-8
# A hole makes pandas keep these as objects.
_NUMBERS = ("boolean", "integer", "floating", "mixed-integer-float", "empty")


def as_frame(X: Any, rows: pd.Index, names: Sequence[str] | None = None) -> pd.DataFrame:
    """X as a frame indexed by date, with text column names.

    An array has neither dates nor names, so it must line up with ``rows`` and any ``names``. So
    must a frame that only numbers its rows from 0.
    """
    is_array = not isinstance(X := as_pandas(X), pd.Series | pd.DataFrame)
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
    if not all(isinstance(name, str) for name in X.columns.tolist()):
        X = X.rename(columns=str)
    if not X.columns.is_unique:
        twice = X.columns[X.columns.duplicated()][0]
        raise DataError(f"X has two columns named {twice!r}. Rename or drop one.")
    loose = [name for name, kind in X.dtypes.items() if is_object_dtype(kind) and name != "ds"]
    if loose := [name for name in loose if infer_dtype(X[name]) in _NUMBERS]:
        X = X.assign(**{name: X[name].to_numpy(float, na_value=np.nan) for name in loose})
    if "ds" in X.columns:
        X = X.set_index("ds")
    elif is_array or (
        len(X) and X.index.equals(pd.RangeIndex(len(X))) and not rows.isin(X.index).all()
    ):
        if len(X) != len(rows):
            raise DataError(
                f"X has {count(len(X), 'row')} and no dates, but {len(rows):,} are needed. Give "
                "one row for each date, or index X by date."
            )
        X = X.set_axis(rows)
    if (index := as_time_index(X.index, "X")) is not X.index:
        X = X.set_axis(index)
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


def require_named(columns: Iterable[Any], names: Sequence[str]) -> None:
    """Refuse the columns of an X that lacks one that the options name."""
    given = list(map(str, columns))
    if absent := [name for name in names if name not in given]:
        has = f"X has {listing(map(repr, given), 12)}" if given else "no X was given"
        raise DataError(
            f"available or past_only names {listing(map(repr, absent))}, but {has}. Pass that "
            "column in X."
        )


def with_named(y: Any, X: Any, names: Sequence[str]) -> tuple[Any, Any]:
    """Y and X, with the named columns moved from a frame of ``ds`` and ``y`` into X."""
    y, X = as_pandas(y), as_pandas(X)
    own = [name for name in names if isinstance(y, pd.DataFrame) and "ds" in y and name in y]
    if not own:
        return y, X
    past = as_frame(y[["ds", *own]], y.index)
    return y.drop(columns=own), past if X is None else as_frame(X, past.index).combine_first(past)


def rows_on(X: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """The rows that X has for these dates, indexed as those are."""
    if isinstance(dates, pd.PeriodIndex) and isinstance(X.index, pd.DatetimeIndex):
        X = as_frame(X.to_period(dates.freq), dates)
    rows = X.index.get_indexer(dates)
    if len(rows) and rows[0] >= 0 and (np.diff(rows) == 1).all():  # as is usual, and much quicker
        return X.iloc[rows[0] : rows[-1] + 1].set_axis(dates)
    return X.iloc[rows[rows >= 0]].set_axis(dates[rows >= 0])


def values_on(X: pd.DataFrame, dates: pd.Index, names: Sequence[str]) -> Floats:
    """The named columns on these dates, NaN where X has no value."""
    require_columns(X, names)
    X = rows_on(X, dates)
    table = np.full((len(dates), len(names)), np.nan)
    if len(X):
        rows = slice(None) if len(X) == len(dates) else dates.get_indexer(X.index)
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


def lacking(X: pd.DataFrame, names: list[str], dates: pd.Index) -> list[str]:
    """Those of these columns that lack a value at any date. In text an empty cell is a value."""
    rows = rows_on(X, dates)
    if len(rows) < len(dates):
        return names
    columns = ((name, rows[name]) for name in names)
    return [name for name, x in columns if is_numeric_dtype(x) and pd.isna(x.array).any()]


def with_gaps_filled(x: Floats, period: int = 1) -> Floats:
    """A regressor without holes: by the values on either side, fading to its cycle's mean."""
    known, steps = ~np.isnan(x), np.arange(len(x))
    if known.all():
        return x
    phases = steps % (period if known.sum() >= 4 * period else 1)
    sums, counts = np.bincount(phases, np.nan_to_num(x)), np.bincount(phases, known)
    usual = interpolated(sums / np.where(counts, counts, np.nan))[phases]
    away = x - usual
    memory = 0 if is_flat(away[known], x[known]) else max(autocorrelations(away[known], 1)[1], 0)
    nearest = ndimage.distance_transform_cdt(~known)
    guess = np.clip(usual + interpolated(away) * memory**nearest, np.nanmin(x), np.nanmax(x))
    if len(np.unique(x[known])) <= 2:
        guess = np.where(2 * guess > np.nanmin(x) + np.nanmax(x), np.nanmax(x), np.nanmin(x))
    return np.where(known, x, guess)


def with_holes_filled(
    X: pd.DataFrame, names: Sequence[str], dates: pd.Index, wanted: pd.Index
) -> pd.DataFrame:
    """X with these columns imputed at the ``wanted`` among regular ``dates``."""
    given = rows_on(X, dates)
    whole, is_wanted = given.reindex(dates), dates.isin(wanted)
    for name in names:
        if not is_numeric_dtype(X[name]):
            whole[name] = given[name].reindex(dates, method="nearest") if len(given) else np.nan
        elif given[name].notna().any():
            x = values_on(given, dates, [name])[:, 0]
            whole[name] = np.where(is_wanted, interpolated(x), x)
    for name in (name for name in X if name not in names and is_numeric_dtype(X[name])):
        whole[name] = values_on(given, dates, [name])[:, 0]  # a column of booleans holds no NaN
    return whole[is_wanted | dates.isin(given.index)]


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
