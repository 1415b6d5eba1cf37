"""The rows inside and below a table that are no part of its series."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from forecastkit._display import count, listing
from forecastkit.files.cells import TOTAL, kind_of
from forecastkit.files.date_forms import fields_of, is_date
from forecastkit.files.table import Column, distinct, matches, skipped, told
from forecastkit.notes import Note

_SPANS = ("year", "quarter", "month")


def rows_of_data(
    columns: list[Column],
    time: Column | None,
    values: Sequence[Column],
    date_format: str | None,
    marks: list[str],
) -> tuple[np.ndarray, list[Note]]:
    """Which rows to keep. A date that is one of the ``marks`` for no value loses its row."""
    if time is None:
        worded = matches(columns[0].text, r".*\pL{3}.*[: ].*|total.*|sum|average")
        return _without_remarks(columns, ~worded, values)
    dated = _is_dated(time, date_format)
    marked = time.is_one_of(marks)
    keep, notes = _without_remarks(columns, dated | marked, values)
    notes += skipped(time.rows[marked], [[x] for x in time.only(marked).sample()], "without a date")
    keep &= ~marked
    if time.is_text and not date_format and pc.min(pc.utf8_length(time.cells)).as_py() < 9:
        codes, texts = distinct(time.cells)
        spans = _spans(texts)[codes]
        coarse = keep & (spans > spans[keep].min(initial=len(_SPANS)))
        kinds = zip(*np.unique(spans[coarse], return_counts=True), strict=True)
        if parts := listing(count(int(n), _SPANS[-span]) for span, n in kinds):
            notes.append(told(f"Left out {parts}, which stood among finer dates."))
        keep &= ~coarse
    return keep, notes


def _is_dated(time: Column, date_format: str | None) -> np.ndarray:
    """Whether each row's time is shaped like one."""
    if not time.is_text:
        return time.cells.is_valid().to_numpy(zero_copy_only=False)
    dated = matches(time.cells, r".*\d.*" if date_format else r"\d[\d./:+T ,-]*")
    if not dated.all() and not date_format:
        codes, texts = distinct(time.only(~dated).cells)
        dated[~dated] = np.array([is_date(text) for text in texts])[codes]
    return dated


def _spans(texts: list[str]) -> np.ndarray:
    """For each text, 3 for a year, 2 for a quarter, 1 for a month, and 0 for all else.

    Statistics offices list all three in one column. A few finer dates are more likely mistyped.
    """
    spans = np.zeros(len(texts), dtype=np.intp)
    if len(texts) > 20_000 or all(re.fullmatch(r"\d{1,5}|\d+\.\d+", text) for text in texts):
        return spans
    for i, text in enumerate(texts):
        parts = set(fields_of(text) or "d") - {"y"}
        spans[i] = 3 if not parts else 2 if "q" in parts else parts <= {"m", "name"}
    enough = [len(texts) / 4, *[min(len(texts) / 4, 8)] * len(_SPANS)]
    return np.maximum(spans, np.argmax(np.bincount(spans, minlength=len(enough)) >= enough))


def _without_remarks(
    columns: list[Column], dated: np.ndarray, values: Sequence[Column]
) -> tuple[np.ndarray, list[Note]]:
    """Which rows to keep. Of those that are not ``dated``, totals, remarks and repeated headers go.

    Any other stays, so that its bad date is reported.
    """
    keep, texts = dated.copy(), []
    last_dated = np.flatnonzero(dated)[-1] if dated.any() else len(dated)
    if (~dated).sum() > max(1000, len(dated) / 5):
        return np.ones(len(dated), dtype=bool), []
    for i in np.flatnonzero(~dated).tolist():
        row = {id(column): column.cell(i) for column in columns}
        words = [cell for cell in row.values() if kind_of(cell) == "text"]
        has_values = any(kind_of(row[id(column)]) == "number" for column in values)
        others = [cell for key, cell in row.items() if key not in map(id, values)]
        is_total = any(map(TOTAL.search, words)) or (i > last_dated and not any(others))
        is_footnote = i > last_dated and bool(words) and _is_prose(words[0])
        is_header = list(row.values()) == [column.name for column in columns]
        if has_values and not (is_total or is_footnote or is_header):
            keep[i] = True
        else:
            texts.append(list(row.values()))
    return keep, skipped(columns[0].rows[~keep], texts, "without a date")


def _is_prose(text: str) -> bool:
    """Several words, or a label; and not a date with a remark, such as "Mar 2024*"."""
    start = re.sub(r"\W+$", "", " ".join(text.split()[:2]))
    return (" " in text or text.endswith(":")) and not text[0].isdigit() and not is_date(start)
