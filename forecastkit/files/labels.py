"""The names of a long table's series, however untidily they were typed."""

import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.files.table import Column, distinct, told
from forecastkit.notes import Note

BLANK = "(blank)"


def series_of(
    ids: list[Column], times: np.ndarray | None
) -> tuple[np.ndarray, list[str], list[Note]]:
    """Each row's series, and their names. Without ``times``, the rows are events."""
    found, notes = [distinct(column.text) for column in ids], list[Note]()
    for j, column in enumerate(ids):
        others = [codes for codes, _ in found[:j] + found[j + 1 :]]
        codes, texts, more = tidied(column, None if times is None else [times, *others])
        found[j], notes = (codes, texts), notes + more
    series = found[0][0]
    for codes, texts in found[1:]:
        series = pd.factorize(series.astype(np.int64) * len(texts) + codes)[0]
    series, _ = pd.factorize(series)
    firsts = pd.Series(series).drop_duplicates().index
    parts = zip(*([texts[code] for code in codes[firsts]] for codes, texts in found), strict=True)
    names = [" / ".join(filter(None, own)) or BLANK for own in parts]
    if BLANK in names:
        notes.append(told(f"The rows without a {ids[0].name} are the series {BLANK!r}."))
    return series, names, notes


def tidied(
    column: Column, keys: list[np.ndarray] | None
) -> tuple[np.ndarray, list[str], list[Note]]:
    """Codes and their texts, with each label in its commonest spelling.

    Two spellings stay apart if they share a row's other ``keys``, such as its date.
    """
    codes, texts, notes = filled_down(column)
    alike: dict[str, list[int]] = defaultdict(list)
    for code, text in enumerate(texts):
        alike[_folded(text)].append(code)
    groups = [group for group in alike.values() if len(group) > 1]
    if not groups:
        return codes, texts, notes
    counts, usual = np.bincount(codes, minlength=len(texts)), np.arange(len(texts))
    for group in groups:
        usual[group] = group[counts[group].argmax()]
    clashing: set[int] = set()
    if keys is not None:
        rows = pd.DataFrame(dict(enumerate([codes, *keys]))).drop_duplicates()
        rows[0] = usual[rows[0]]
        clashing = set(rows[0][rows.duplicated()])
    phrases: dict[bool, list[str]] = {False: [], True: []}
    for group in groups:
        phrases[clash := usual[group[0]] in clashing].append(listing(repr(texts[i]) for i in group))
        usual[group] = group if clash else usual[group]
    fates = {False: "are taken as one", True: "look alike but share dates, so stay apart"}
    for clash, text in fates.items():
        if own := phrases[clash]:
            more = f"; the same goes for {len(own) - 1:,} more" if own[1:] else ""
            notes.append(told(f"In {column.name!r}, {own[0]} {text}{more}."))
    return usual[codes], texts, notes


def filled_down(column: Column) -> tuple[np.ndarray, list[str], list[Note]]:
    """Codes and their texts. In a pivot table each label stands once, above rows that have none."""
    codes, texts = distinct(column.text)
    is_blank = codes == (texts.index("") if "" in texts[1:] else -1)
    if np.sum(~is_blank) != len(texts) - 1 or is_blank.mean() < 2 / 3:
        return codes, texts, []
    note = told(f"An empty {column.name} was taken as the one above it.")
    return pd.Series(codes).mask(is_blank).ffill().to_numpy(np.intp), texts, [note]


def _folded(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")
