"""Matching the ids of another table to those of the data."""

from collections import Counter
from collections.abc import Hashable, Iterable


def matching(given: Iterable[Hashable], names: Iterable[Hashable]) -> dict[Hashable, Hashable]:
    """For each given id, the name that it means; itself if there is none.

    7, 7.0 and "007" name the same series, unless the ``names`` have more than one of them.
    """
    own, given = dict.fromkeys(names), list(given)
    if all(one in own for one in given):
        return {one: one for one in given}
    counts = Counter(map(_plain, own))
    meant = {_plain(name): name for name in own if counts[_plain(name)] == 1}
    return {one: one if one in own else meant.get(_plain(one), one) for one in given}


def _plain(name: Hashable) -> str:
    """A file's several id columns are joined as the reader joins them."""
    if isinstance(name, tuple):
        return " / ".join(map(_plain, name))
    text = str(name).strip().removesuffix(".0")
    return text.lstrip("0") or "0" if text.isdecimal() else text
