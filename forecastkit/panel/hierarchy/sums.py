"""Series' values and regressors, gathered into their totals one series at a time."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy import sparse

from forecastkit._arrays import Floats
from forecastkit.data.regressors import as_frame, rows_on
from forecastkit.errors import DataError


def summed(
    sums: sparse.csc_array,
    columns: Iterable[Floats | None],
    size: int,
    weights: Floats | None = None,
) -> tuple[Floats, Floats]:
    """By total and date, the weighted sum of the known values, or NaN; and their weight."""
    found, mass = np.zeros((2, sums.shape[0], size))
    for j, values in enumerate(columns):
        if values is not None:
            rows, known = sums.indices[sums.indptr[j] : sums.indptr[j + 1]], ~np.isnan(values)
            weight = 1.0 if weights is None else weights[j]
            found[rows] += weight * np.where(known, values, 0)
            mass[rows] += weight * known
    return np.where(mass > 0, found, np.nan), mass


def averaged(
    sums: sparse.csc_array,
    frames: Sequence[pd.DataFrame | None],
    sizes: Floats,
    dates: pd.Index,
    available: str | None,
) -> list[pd.DataFrame | None]:
    """Each total's regressors: numbers weighted by the series' ``sizes``, labels if all agree."""
    if all(X is frames[0] for X in frames):
        return [frames[0]] * sums.shape[0]
    frames = [_on_dates(X, dates) for X in frames]
    weights = sizes + (1e-9 * sizes.max() or 1)  # so that a total of dead series has an average too
    totals: list[dict[Hashable, object]] = [{} for _ in range(sums.shape[0])]
    for name, kind in next((X.dtypes for X in frames if X is not None), {}).items():
        own = [None if X is None else X[name] for X in frames]
        if name == available:  # each series weighs by its demand, of which its sales are a part
            own = [None if x is None else x.astype(float).fillna(1) for x in own]
            shares = np.array([1 if x is None else x.mean() or 1 for x in own])
            found = _averages(sums, own, len(dates), weights / shares)
        elif is_numeric_dtype(kind):
            found = _averages(sums, own, len(dates), weights)
        else:
            found = _agreed(sums, own, len(dates))
        for row, column in found.items():
            totals[row][name] = column
    return [pd.DataFrame(columns, dates) if columns else None for columns in totals]


def _on_dates(X: pd.DataFrame | None, dates: pd.Index) -> pd.DataFrame | None:
    with suppress(DataError):  # the series' own fit has told of it
        return None if X is None else rows_on(as_frame(X, dates), dates).reindex(dates)
    return None


def _averages(
    sums: sparse.csc_array, own: Sequence[pd.Series | None], size: int, weights: Floats
) -> dict[int, object]:
    numbers = (None if x is None else x.to_numpy(float, na_value=np.nan) for x in own)
    found, mass = summed(sums, numbers, size, weights)
    # Through single precision, so that a value that all series share comes back as one value.
    return dict(enumerate((found / np.where(mass > 0, mass, 1)).astype(np.float32).astype(float)))


def _agreed(
    sums: sparse.csc_array, own: Sequence[pd.Series | None], size: int
) -> dict[int, object]:
    """Labels agree where their codes have no variance."""
    labels = pd.Index(pd.concat([x.dropna().drop_duplicates() for x in own if x is not None]))
    labels = labels.astype(object).unique()
    codes = [None if x is None else np.where(x.isna(), np.nan, labels.get_indexer(x)) for x in own]
    first, mass = summed(sums, codes, size)
    second = summed(sums, (None if x is None else x**2 for x in codes), size)[0]
    chosen = np.nan_to_num(first / np.maximum(mass, 1), nan=-1).astype(np.intp)
    agree = np.flatnonzero(~(second * mass > first**2).any(axis=1))
    return {row: pd.Categorical.from_codes(chosen[row], labels) for row in agree.tolist()}
