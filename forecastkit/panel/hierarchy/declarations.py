"""The ways to declare a hierarchy, each read as keys for every series."""

from collections.abc import Hashable, Mapping
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_list_like

from forecastkit._utils.display import listing
from forecastkit.data.levels import TOTAL
from forecastkit.errors import DataError
from forecastkit.panel.reading import Panel


class Declaration(NamedTuple):
    """A row of ``keys`` for each series, and the ``nestings`` of their columns that are crossed.

    With ``names_parents``, a key is its total's own name, and a shallow branch has NA below it.
    """

    keys: pd.DataFrame
    nestings: list[list[Hashable]]
    names_parents: bool = False


def declaration(given: Any, panel: Panel) -> Declaration:
    """The hierarchy's keys, from columns, a dict of children, or a Series of labels."""
    if isinstance(given, pd.Series):
        return _from_labels(given, panel.names)
    if isinstance(given, Mapping):
        return _from_parents(given, panel.names)
    return _from_columns(_nestings(given), panel)


def _nestings(given: Any) -> list[list[Hashable]]:
    parts = [given] if isinstance(given, str) else given
    if isinstance(parts, list | tuple):
        is_crossed = any(map(is_list_like, parts))
        nestings = [list(x) if is_list_like(x) else [x] for x in parts] if is_crossed else [parts]
        keys = [key for nesting in nestings for key in nesting]
        if not any(map(is_list_like, keys)) and len(set(keys)) == len(keys):
            # Sorted, so that the order of the groupings changes no name.
            return sorted(filter(None, map(list, nestings)), key=str)
    raise DataError(
        "hierarchy must be key columns from coarse to fine, such as ['state', 'region']; a list "
        "of such lists to cross, with no key twice; a dict of parent to children; or a Series of "
        f"labels. Not {given!r}."
    )


def _from_columns(nestings: list[list[Hashable]], panel: Panel) -> Declaration:
    keys = _keys(panel, [key for nesting in nestings for key in nesting])
    for coarse, fine in (pair for nesting in nestings for pair in pairwise(nesting)):
        pairs = keys[[coarse, fine]].drop_duplicates()
        if (twice := pairs[fine].duplicated()).any():
            child = pairs[fine][twice].tolist()[0]
            parents = listing(map(repr, pairs[coarse][pairs[fine] == child].tolist()))
            raise DataError(
                f"{fine} {child!r} lies under more than one {coarse}: {parents}. Correct it, or "
                f"if each {fine} may occur in any {coarse}, cross the two: "
                f"hierarchy={[[coarse], [fine]]}."
            )
    return Declaration(keys, nestings)


def _keys(panel: Panel, wanted: list[Hashable]) -> pd.DataFrame:
    """A row for each series, of these columns. Each must have one value in it."""
    rows, ids = panel.data, panel.columns.ids
    if not wanted:
        return pd.DataFrame(index=range(len(panel)))
    if not panel.columns.found_in(rows):
        raise DataError(
            f"{listing(map(repr, wanted))} can only be columns of a long frame. For other "
            "data, give hierarchy as a dict of parent to children, or a Series of labels."
        )
    if absent := [key for key in wanted if key not in (*ids, *panel.extra)]:
        raise DataError(
            f"hierarchy names {absent[0]!r}, but the data's key columns are "
            f"{listing(map(repr, [*ids, *panel.extra]), 12)}."
        )
    found = rows[list(dict.fromkeys([*ids, *wanted]))].drop_duplicates()
    if len(new := panel.names[len(found.drop_duplicates(ids)) :]):  # whose keys came in X
        keys = pd.DataFrame([panel.attributes.get(name, {}) for name in new], range(len(new)))
        keys = keys.reindex(columns=found.columns)
        for key, own in panel.columns.by_key(new).items():
            keys[key] = own
        found = pd.concat([found, keys], ignore_index=True)
    names = pd.MultiIndex.from_frame(found[ids]) if ids[1:] else pd.Index(found[ids[0]])
    for key in wanted:
        if found[key].hasnans:
            name = names[found[key].isna()].tolist()[0]
            raise DataError(f"The series {name!r} lacks a {key}. Give it one in every row.")
        own = pd.Series(found[key].array, names)[~found.duplicated([*ids, key]).to_numpy()]
        if not own.index.is_unique:
            name = own.index[own.index.duplicated()].tolist()[0]
            raise DataError(
                f"The series {name!r} has more than one {key}: "
                f"{listing(map(repr, own[[name]]))}. Keep one, or add {key!r} to id_col."
            )
    return found[wanted].iloc[names.get_indexer(panel.names)].reset_index(drop=True)


def _from_labels(labels: pd.Series, names: list[Hashable]) -> Declaration:
    known = dict(labels.dropna().items())
    if not labels.index.is_unique:
        twice = labels.index[labels.index.duplicated()].tolist()[0]
        raise DataError(f"hierarchy labels the series {twice!r} twice. Keep one label.")
    _require_series(labels.index, set(names))
    if unlabelled := [name for name in names if name not in known]:
        raise DataError(
            f"hierarchy has no label for {listing(map(repr, unlabelled))}. Give each series one."
        )
    key = "group" if labels.name is None else labels.name
    return Declaration(pd.DataFrame({key: [known[name] for name in names]}), [[key]])


def _from_parents(children: Mapping[Hashable, Any], names: list[Hashable]) -> Declaration:
    parents: dict[Hashable, Hashable] = {}
    for parent, own in children.items():
        if not is_list_like(own) or not len(own := list(own)):
            raise DataError(
                f"hierarchy[{parent!r}] must list its children, not {own!r}. For a label on each "
                "series, pass a Series."
            )
        for child in own:
            if parents.setdefault(child, parent) != parent:
                raise DataError(
                    f"{child!r} lies under both {parents[child]!r} and {parent!r}. Keep one, or "
                    "cross two groupings as key columns of a long frame."
                )
    if TOTAL in parents:
        raise DataError(f"{TOTAL!r} is the name of the grand total. Rename that child.")
    _require_series(parents, {*names, *children})
    if orphans := [name for name in names if name not in parents and name not in children]:
        raise DataError(
            f"hierarchy has no parent for {listing(map(repr, orphans))}. List each series under "
            f"one, if only under {TOTAL!r}."
        )
    for parent in children:
        _ancestors(parent, parents)
    lines = [[] if name in children else _ancestors(name, parents) for name in names]
    depths = {f"level_{j + 1}": own for j, own in enumerate(zip_longest(*lines))}
    keys = pd.DataFrame(depths, range(len(names)), dtype=object)
    # A parent that the data hold too is no series of its own.
    return Declaration(keys[[name not in children for name in names]], [list(keys)], True)


def _ancestors(name: Hashable, parents: dict[Hashable, Hashable]) -> list[Hashable]:
    """A node's ancestors from the top down, without the grand total."""
    line = [name]
    while (parent := parents.get(line[0], TOTAL)) != TOTAL:
        if parent in line:
            raise DataError(f"{parent!r} lies under itself in hierarchy. Break that circle.")
        line.insert(0, parent)
    return line[:-1]


def _require_series(wanted: Any, known: set[Hashable]) -> None:
    if unknown := [name for name in wanted if name not in known]:
        raise DataError(
            f"hierarchy names {listing(map(repr, unknown))}, but the data hold no such series. "
            "Correct the name, or leave it out."
        )
