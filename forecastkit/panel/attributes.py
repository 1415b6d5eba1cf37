"""The columns that describe a series, and so are constant within it: in the data, or in X."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

Attributes = dict[Hashable, dict[Hashable, Any]]  # by series, and then by column
# By column of X, two of its values; None if it varies within a series.
Constants = dict[Hashable, set[Any] | None]


def attributes_of(
    rows: Any, ids: list[Hashable], extra: list[Hashable]
) -> tuple[Attributes, list[Hashable]]:
    """By series, those columns that are constant in it, and several id columns; and the others."""
    keys = ids * (len(ids) > 1)
    if not extra and not keys:
        return {}, []
    groups = rows.groupby(keys or ids[0], observed=True)
    is_constant = groups[extra].nunique() <= 1
    # As objects, or one blank would turn the whole numbers of a column into floats.
    firsts = groups[extra].first().astype(object).where(is_constant)
    for j, key in enumerate(keys):
        firsts[key] = firsts.index.get_level_values(j)
    varying = [name for name in extra if not is_constant[name].all()]
    return firsts.astype(object).to_dict("index"), varying


def overlaid(old: Attributes, new: Attributes) -> Attributes:
    """The old attributes, overlaid with the new ones that are not empty."""
    given = ((name, {k: x for k, x in own.items() if not pd.isna(x)}) for name, own in new.items())
    return old | {name: old.get(name, {}) | own for name, own in given}


def constants_in(X: pd.DataFrame, data: Any, ids: list[Hashable]) -> Constants:
    """The columns of X that are constant in each series. An empty cell is a value."""
    found: Constants = {}
    for name in X.columns.drop(ids) if set(ids) <= set(X) else ():
        has_it = isinstance(data, pd.DataFrame) and {name, *ids} <= set(data)
        parts = [rows[[*ids, name]].drop_duplicates() for rows in (X, *[data] * has_it)]
        if any(part.duplicated(ids).any() for part in parts):
            found[name] = None
            continue
        both = pd.concat([part.astype(object) for part in parts], ignore_index=True)
        both = both.dropna().drop_duplicates()
        found[name] = None if both.duplicated(ids).any() else set(both[name].unique()[:2])
    return found


def carried(parts: Iterable[Constants]) -> list[Hashable]:
    """The attributes among X's columns: they vary within no series, but differ between them."""
    found: Constants = {}
    for name, values in (item for part in parts for item in part.items()):
        so_far = found.get(name, set())
        found[name] = None if so_far is None or values is None else so_far | values
    return [name for name, values in found.items() if len(values or ()) > 1]
