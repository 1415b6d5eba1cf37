"""Series' values and regressors, gathered into their totals one series at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import sparse

from forecastkit._utils.arrays import Floats
from forecastkit.data.categories import MOST_CATEGORIES, is_category, labels_of
from forecastkit.data.regressors import as_frame, rows_on
from forecastkit.errors import DataError
from forecastkit.pipeline.options import Options

_LEAST_COVER = 0.1  # of a total, that its older series must make up to stand for it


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


def chain_linked(sums: sparse.csc_array, values: Sequence[Floats], window: int) -> Floats:
    """By total and date, the sum as if every series had been there from the start.

    Before a series' first value, it is the share of the older ones that it was in its first
    ``window`` steps. Where those make up too little of the total, that has no value.
    """
    starts = np.array([np.isnan(own).argmin() for own in values])
    size = len(values[0])
    real, linked = np.zeros((2, sums.shape[0], size))
    first = np.full(sums.shape[0], size)
    for start in np.unique(starts):
        new = np.flatnonzero(starts == start).tolist()
        rows = np.unique(sums[:, new].indices)
        added = np.nan_to_num(summed(sums[:, new][rows], (values[j] for j in new), size)[0])
        old, young = (x[:, start : start + window].mean(axis=1) for x in (real[rows], added))
        before = linked[rows, :start]
        is_amount = (before.min(axis=1, initial=0) >= 0) & (old > 0)
        shape = before / np.where(is_amount, old, 1)[:, None]
        linked[rows, :start] += young[:, None] * np.where(is_amount[:, None], shape, 1)
        linked[rows] += added
        real[rows] += added
        is_swamped = is_amount & (old < _LEAST_COVER * (old + young))
        first[rows] = np.where(is_swamped, start, np.minimum(first[rows], start))
    return np.where(np.arange(size) >= first[:, None], linked, np.nan)


def averaged(
    sums: sparse.csc_array,
    frames: Sequence[pd.DataFrame | None],
    sizes: Floats,
    dates: pd.Index,
    n_past: int,
    options: Options,
) -> list[pd.DataFrame | None]:
    """Each total's regressors, weighted by the series' ``sizes``. A label becomes its share."""
    on_dates = {id(X): _on_dates(X, dates) for X in {id(X): X for X in frames}.values()}
    frames = [on_dates[id(X)] for X in frames]
    weights = sizes + (1e-9 * sizes.max() or 1)  # so that a total of dead series has an average too
    totals: list[dict[str, Floats]] = [{} for _ in range(sums.shape[0])]
    for name in next((X for X in frames if X is not None), ()):
        given = {id(X): X[name] for X in on_dates.values() if X is not None}
        for column, numbers in _as_numbers(name, given, dates, n_past, name in options.past_only):
            own, mass = [numbers.get(id(X)) for X in frames], weights
            if name == options.available:  # each weighs by its demand, of which sales are a part
                own = [None if x is None else np.nan_to_num(x, nan=1) for x in own]
                mass = weights / [1 if x is None else x[:n_past].mean() or 1 for x in own]
            found, mass = summed(sums, own, len(dates), mass)
            # Through single precision, so that a value that all series share comes back as one.
            found = (found / np.where(mass > 0, mass, 1)).astype(np.float32).astype(float)
            for total, x in zip(totals, found, strict=True):
                if column == name or len(set(x[:n_past][~np.isnan(x[:n_past])])) > 1:
                    total[column] = x
    return [pd.DataFrame(columns, dates) if columns else None for columns in totals]


def _on_dates(X: pd.DataFrame | None, dates: pd.Index) -> pd.DataFrame | None:
    with suppress(DataError):  # the series' own fit has told of it
        return None if X is None else rows_on(as_frame(X, dates), dates)
    return None


def _as_numbers(
    name: str, given: dict[int, pd.Series], dates: pd.Index, n_past: int, as_one: bool
) -> Iterator[tuple[str, dict[int, Floats]]]:
    """A numeric column; or dummies for all labels but the commonest, or one for them all."""
    places = {key: dates.get_indexer(x.index) for key, x in given.items()}

    def placed(key: int, values: object) -> Floats:
        found = np.full(len(dates), np.nan)
        found[places[key]] = values
        return found

    past = pd.concat([x[places[key] < n_past] for key, x in given.items()], ignore_index=True)
    if not is_category(past.drop_duplicates()):
        numbers = {key: pd.to_numeric(x, "coerce").astype(float) for key, x in given.items()}
        yield name, {key: placed(key, x.where(np.isfinite(x))) for key, x in numbers.items()}
        return
    counts = labels_of(past).value_counts().sort_index()
    labels = counts.sort_values(ascending=False, kind="stable").index[:MOST_CATEGORIES]
    codes = {key: labels.get_indexer(labels_of(x)) for key, x in given.items()}
    if as_one:
        yield name, {key: placed(key, x > 0) for key, x in codes.items()}
    for code, label in enumerate(labels[1:] if not as_one else (), start=1):
        yield f"{name}: {label}", {key: placed(key, x == code) for key, x in codes.items()}
