"""Rows of events that only sum up other rows, and must not be gathered with them."""

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit.files.cells import SUM
from forecastkit.files.table import Column, distinct, told
from forecastkit.files.totals.finding import find_totals
from forecastkit.notes import Note

_DRAWN, _MOST_CELLS, _FEWEST_STEPS = 200, 1_000_000, 6


def without_subtotals(
    columns: list[Column], values: Floats, steps: np.ndarray
) -> tuple[Floats, list[Note]]:
    """The values, with 0 in the rows of any label that sums other labels' rows."""
    # Totals hold much of the volume, so their labels recur in rows that are drawn by volume.
    volumes, notes = np.cumsum(np.abs(np.nan_to_num(values))), []
    drawn = volumes.searchsorted(volumes[-1] * np.random.default_rng(0).random(_DRAWN))
    for column in (column for column in columns if column.is_text):
        if len(distinct(column.cells.take(drawn))[1]) > 0.75 * _DRAWN:
            continue
        amounts, (codes, texts) = np.nan_to_num(values), distinct(column.cells)
        totals = _of_periods(amounts, codes, texts, steps + 1)
        if totals := totals or _of_labels(amounts, codes, texts, steps + 1):
            values = np.where(np.isin(codes, totals), 0, values)
            names = listing(repr(texts[code]) for code in totals)
            notes.append(told(f"Left out the rows whose {column.name} is {names}, as totals."))
    return values, notes


def _of_periods(
    amounts: Floats, codes: np.ndarray, texts: list[str], steps: np.ndarray
) -> list[int]:
    """The labels whose rows sum all others: since the last such row, or until the next."""
    sums, called = np.bincount(codes, amounts), [k for k, x in enumerate(texts) if SUM.search(x)]
    half = amounts.sum() / 2
    halves = np.flatnonzero(np.isclose(sums, half, 1e-4, 0)).tolist()
    for labels in (called, *([k] for k in halves)):
        if not half or not np.isclose(sums[labels].sum(), half, 1e-4, 0):
            continue
        is_own = np.isin(codes, labels)
        own, rest = (np.bincount(steps, amounts * x) for x in (is_own, ~is_own))
        at = np.flatnonzero(own)
        is_proof = labels is called or len(np.unique(own[at])) >= _FEWEST_STEPS
        runs = (np.add.reduceat(rest, starts) for starts in (np.r_[0, at[:-1] + 1], at))
        if is_proof and is_own.mean() < 0.5 and any(np.allclose(own[at], x, 1e-3, 0) for x in runs):
            return labels
    return []


def _of_labels(
    amounts: Floats, codes: np.ndarray, texts: list[str], steps: np.ndarray
) -> list[int]:
    """The labels that would be totals, if each were a series."""
    if len(texts) < 3 or (size := (int(steps.max()) + 1) * len(texts)) > _MOST_CELLS:
        return []
    table = np.bincount(steps * len(texts) + codes, amounts, size).reshape(-1, len(texts))
    return sorted(find_totals(pd.DataFrame(table[1:], columns=texts)).members)
