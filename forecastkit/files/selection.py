"""Which rows count: those that ``where`` names, and a word on those that it might."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from forecastkit._utils.checks import as_list, whole_if_possible
from forecastkit._utils.display import count, listing
from forecastkit.errors import DataError
from forecastkit.files import roles
from forecastkit.files.labels import filled_down
from forecastkit.files.table import Column, distinct, told
from forecastkit.notes import Note

_STATUS = r".*(status|state|statut|stato|estado|result|outcome).*"
_VOID = re.compile(
    r"(cancel|fail|refund|void|declin|reject|return|storn|annul|anul|abgebr|no.?show).{0,12}", re.I
)


def selected(columns: list[Column], where: Mapping[Any, Any]) -> tuple[list[Column], list[Note]]:
    """The rows whose cells are among those wanted, in any case. Across a table, the series."""
    series = [column for column in columns if column.labels]
    keep = np.ones(len(series or columns[0].rows), dtype=bool)
    for name, values in where.items():
        if series and str(name) in series[0].labels:
            texts = [column.labels[str(name)] for column in series]
            codes = np.arange(len(texts))
        elif series:
            known = listing(map(repr, series[0].labels))
            raise DataError(f"where names {name!r}, but the rows have only {known}.")
        else:
            codes, texts, _ = filled_down(roles.pick(columns, name, "A name in where")[0])
        wanted = {_plain(value): value for value in as_list(values)}
        plain = np.array(list(map(_plain, texts)), dtype=object)
        if absent := [x for key, x in wanted.items() if key not in plain] or (
            [] if wanted else [""]
        ):
            raise DataError(
                f"No row has {absent[0]!r} in {name!r}, which holds "
                f"{listing(map(repr, dict.fromkeys(texts)), 12)}. Name some of those in where."
            )
        keep &= np.isin(plain, list(wanted))[codes]
    if not keep.any():
        raise DataError("No row meets all of where. Ask for less.")
    notes = [told(f"Kept {keep.sum():,} of {count(len(keep), 'row')}, as asked.", changed=False)]
    if series:
        return [columns[0], *(x for x, is_kept in zip(series, keep, strict=True) if is_kept)], notes
    return [column.only(keep) for column in columns], notes


def of_statuses(columns: list[Column], where: Mapping[Any, Any]) -> list[Note]:
    """A note of any rows that may be no sales, unless ``where`` has settled that."""
    settled = [column for name in where for column in roles.named(columns, str(name))]
    for column in (column for column in columns if column.is_text and column not in settled):
        if not (roles.is_named(column, _STATUS) or any(map(_VOID.fullmatch, column.sample()))):
            continue
        codes, texts = distinct(column.text)
        is_void = np.array([bool(_VOID.fullmatch(text)) for text in texts])
        if is_void.any() and not is_void.all() and len(texts) <= 20:
            void, sound = (np.array(texts, object)[x].tolist() for x in (is_void, ~is_void))
            text = (
                f"{column.name!r} is {listing(map(repr, void))} in "
                f"{count(int(is_void[codes].sum()), 'row')}, which count like the others. To leave "
                f"them out, give where={ ({column.name: sound})!r}."
            )
            return [told(text)]
    return []


def _plain(value: Any) -> str:
    if isinstance(value, bool | float) and np.isfinite(value):
        value = whole_if_possible(float(value))
    text = str(value).strip().casefold()
    return {"true": "1", "false": "0"}.get(text, text)
