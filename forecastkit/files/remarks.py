"""The rows inside and below a table that are no part of its series."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pyarrow.compute as pc

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, figure, listing
from forecastkit.errors import DataError
from forecastkit.files.cells import SUM, SUMMARY, kind_of
from forecastkit.files.date_forms import fields_of, is_date
from forecastkit.files.numbers import parse_numbers
from forecastkit.files.table import Column, distinct, matches, skipped, told
from forecastkit.notes import Note

_SPANS = ("year", "quarter", "month")
_MOST_CHECKED = 8  # columns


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
    return keep, notes + _of_wrong_total(columns, keep, values)


def _is_dated(time: Column, date_format: str | None) -> np.ndarray:
    """Whether each row's time is shaped like one."""
    if not time.is_text:
        return time.cells.is_valid().to_numpy(zero_copy_only=False)
    form = r".*\d.*" if date_format else r"\d[\d./:+T ,-]*"
    is_few = len(time.cells[:20_000].unique()) < 5000  # as the days of orders are
    if is_few and matches(time.cells.unique(), form).all():
        return np.ones(len(time.cells), dtype=bool)
    dated = matches(time.cells, form)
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
    keep = dated.copy()
    doubtful: dict[int, list[str]] = {}
    last_dated = np.flatnonzero(dated)[-1] if dated.any() else len(dated)
    if (~dated).sum() > max(1000, len(dated) / 5):
        return np.ones(len(dated), dtype=bool), []
    for i in np.flatnonzero(~dated).tolist():
        row = {id(column): column.cell(i) for column in columns}
        words = [cell for cell in row.values() if kind_of(cell) == "text"]
        has_values = any(kind_of(row[id(column)]) == "number" for column in values)
        others = [cell for key, cell in row.items() if key not in map(id, values)]
        is_total = any(map(SUMMARY.search, words)) or (i > last_dated and not any(others))
        is_footnote = i > last_dated and bool(words) and _is_prose(words[0])
        is_header = list(row.values()) == [column.name for column in columns]
        if has_values and not (is_total or is_footnote or is_header):
            doubtful[i] = words
    keep[list(doubtful.keys() - _sums_among(doubtful, dated, values))] = True
    texts = ([column.cell(i) for column in columns] for i in np.flatnonzero(~keep))
    unit = "column" if columns[0].across else "row"
    return keep, skipped(columns[0].rows[~keep], texts, "without a date", unit)


def _sums_among(
    doubtful: dict[int, list[str]], dated: np.ndarray, values: Sequence[Column]
) -> set[int]:
    """Those rows with words that add up the dated ones before or after them, up to a break."""
    found, counts = set(), np.cumsum(dated)
    breaks = np.r_[np.flatnonzero(~dated), -1]
    for amounts in _amounts(values) if any(doubtful.values()) else ():
        running = np.cumsum(np.where(dated, amounts, 0))
        edges = {0.0: 0} | dict(zip(running[breaks].round(2), counts[breaks], strict=True))
        for i in (i for i, words in doubtful.items() if words and amounts[i]):
            ends = np.round(running[i] + np.array([-1, 1]) * amounts[i], 2)
            if any(abs(edges.get(end, counts[i]) - counts[i]) > 1 for end in ends):
                found.add(i)
    # A group of one row proves nothing, but most others have then shown what such rows are.
    return set(doubtful) if len(found) > max(len(doubtful) / 2, 2) else found


def _of_wrong_total(
    columns: list[Column], keep: np.ndarray, values: Sequence[Column]
) -> list[Note]:
    """A note, if the last row is called the total and no column adds up to it."""
    last = [i for i in np.flatnonzero(~keep)[-3:] if not keep[i:].any()]
    called = [i for i in last if any(SUM.fullmatch(column.cell(i)) for column in columns[:3])]
    pairs = [(x[called[-1]], x[keep].sum()) for x in (_amounts(values) if called else ())]
    ratios = np.array([ours / theirs for theirs, ours in pairs if theirs])
    # Subtotals among the series, which are found later, make it a multiple.
    if not ratios.size or (np.abs(ratios - np.maximum(ratios.round(), 1)) < 0.005).any():
        return []
    theirs, ours = next(pair for pair in pairs if pair[0])
    return [
        told(f"The file's total is {figure(theirs)}, but what was read adds up to {figure(ours)}.")
    ]


def _amounts(values: Sequence[Column]) -> Iterator[Floats]:
    """The numbers of a few columns, with 0 for none. A later step reports bad cells."""
    for column in values[-_MOST_CHECKED:]:
        with suppress(DataError):
            yield np.nan_to_num(parse_numbers([column], None, ".")[0][0])


def _is_prose(text: str) -> bool:
    """Several words, or a label; and not a date with a remark, such as "Mar 2024*"."""
    start = re.sub(r"\W+$", "", " ".join(text.split()[:2]))
    return (" " in text or text.endswith(":")) and not text[0].isdigit() and not is_date(start)
