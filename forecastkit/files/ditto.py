"""Labels and dates that are written once, and hold for the rows below."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from forecastkit._utils.display import listing
from forecastkit.files import roles
from forecastkit.files.table import Column, distinct, told
from forecastkit.notes import Note


def written_out(columns: list[Column]) -> tuple[list[Column], list[Note]]:
    """The columns with a heading, an order's first line or a pivot's date repeated below."""
    if len(columns) < 3 or columns[0].across or len(columns[0].rows) < 4:
        return columns, []
    blanks = np.array([column.is_empty for column in columns])
    found, names = list(columns), []
    for j in np.flatnonzero(blanks.any(axis=1)).tolist():
        if not columns[j].is_text or roles.kind(columns[j]) not in ("text", "date"):
            continue
        if (sources := _sources(columns, blanks, j)) is not None:
            latest = np.maximum.accumulate(np.where(sources, np.arange(len(sources)), 0))
            is_filled = blanks[j] & (np.sum(~blanks, axis=0) > 1)
            rows = np.where(is_filled, latest, np.arange(len(sources)))
            found[j] = replace(columns[j], cells=columns[j].cells.take(rows))
            names.append(repr(columns[j].name))
    note = told(f"An empty cell in {listing(names)} was taken as the one above it.")
    return found, [note] * bool(names)


def _sources(columns: list[Column], blanks: np.ndarray, j: int) -> np.ndarray | None:
    """The rows whose cell holds for those below, if the blanks follow one of the patterns."""
    is_blank, is_alone = blanks[j], ~blanks[j] & (np.sum(~blanks, axis=0) == 1)
    if is_alone[0] and is_blank.mean() > 0.5:
        return is_alone
    if j > 0 and not blanks[0].any():
        keys = columns[0].cells
        goes_on = np.r_[False, pc.equal(keys[1:], keys[:-1]).to_numpy(zero_copy_only=False)]
        if goes_on.sum() >= 3 and np.array_equal(goes_on, is_blank):
            return ~is_blank
    if roles.kind(columns[j]) == "date" and not is_blank[0] and is_blank.mean() >= 0.5:
        is_only_date = all(roles.kind(c) != "date" for c in columns if c is not columns[j])
        if is_only_date and len(distinct(columns[j].cells)[1]) == np.sum(~is_blank) + 1:
            return ~is_blank
    return None
