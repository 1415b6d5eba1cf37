"""All of a table's totals, and the groups that they make."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.files.cells import SUM
from forecastkit.files.totals.members import under
from forecastkit.files.totals.near import near_totals
from forecastkit.files.totals.outsiders import outsiders
from forecastkit.files.totals.search import Search
from forecastkit.files.totals.summaries import MEMO, possible_memos, summaries
from forecastkit.notes import Note

_PROFIT = re.compile(r"(profit|margin|surplus|gewinn|b[ée]n[ée]fice|lucro|utile|winst)$", re.I)
_OF = re.compile(r"^\W*(?:(?:for|of|für|de|du)\b)?\W*|[\s:/-]*$", re.I)


class Totals(NamedTuple):
    """By position, the ``members`` of each total; and the values, with the zeros they prove."""

    members: dict[int, list[int]]
    values: Floats
    notes: list[Note]

    def groups(self, names: Sequence[str]) -> dict[str, dict[str, str]]:
        """The keys ``group``, ``group 2`` and so on, by series. A lone one is its own group."""
        held = {j: set(under(j, self.members)) - self.members.keys() for j in self.members}
        above = {j: list[int]() for j in range(len(names))}
        for total in sorted(held, key=lambda j: len(held[j])):
            for j in held[total]:
                if not above[j] or held[above[j][0]] <= held[total]:  # and not across it
                    above[j].insert(0, total)
        chains, n_series = {}, len(names) - len(held)
        for j, chain in above.items():
            chain = chain[1:] if chain and len(held[chain[0]]) == n_series else chain
            chains[names[j]] = list(filter(None, (_without_sum(names[i]) for i in chain)))
        return {
            f"group {k + 1}".removesuffix(" 1"): {
                name: " / ".join([*chain, name][: k + 1]) for name, chain in chains.items()
            }
            for k in range(max(map(len, chains.values())))
        }


def find_totals(frame: pd.DataFrame) -> Totals:
    """The totals among a frame's columns, which stand in the file's order."""
    search = _past_memos(frame)
    search.find_scattered()
    values, names = search.values, search.names
    search.members = _with_profits_as_balances(search.members, names)
    search.members |= {j: [] for j in summaries(values, names, search.members)}
    near, doubts = near_totals(values, names, search.roots, search.members)
    members = search.members | near | {j: list[int]() for j in search.memos}
    repeated, remarks = outsiders(values, names, members)
    members |= {j: [] for j in repeated}
    return Totals(members, values, search.notes() + doubts + remarks)


def _past_memos(frame: pd.DataFrame) -> Search:
    """The search without any memo lines, as a margin among the amounts would hide their total."""
    search = _best_search(frame, set())
    summed = set(search.members).union(*search.members.values())
    memos = possible_memos(search.values, search.names) - summed
    if not 0 < len(memos) < len(search.names):
        return search
    other, are_named = _best_search(frame, memos), all(MEMO.search(search.names[j]) for j in memos)
    is_better = other.members and len(other.members) + are_named > len(search.members)
    return other if is_better else search


def _best_search(frame: pd.DataFrame, memos: set[int]) -> Search:
    search = Search(frame, memos).run()
    if len(search.roots) > 1 and (search.members or any(search.hints)):
        # A group of one, or of sparse series, proves nothing by itself. A grand total may prove it.
        trusting = Search(frame, memos, search.are_above, trusts=True).run()
        if len(trusting.roots) == 1:
            return trusting
        if search.members:
            return Search(frame, memos, search.are_above, has_groups=True).run()
    return search


def _with_profits_as_balances(
    totals: dict[int, list[int]], names: Sequence[str]
) -> dict[int, list[int]]:
    """Revenue is the sum of costs and profit, but it is the profit that was worked out."""
    profits = {
        j: own[0]
        for j, members in totals.items()
        if len(own := [i for i in members if _PROFIT.search(names[i])]) == 1 < len(members)
        and j < own[0]
        and not SUM.search(names[j])
    }
    kept = {j: members for j, members in totals.items() if j not in profits}
    return kept | {i: [] for i in profits.values()}


def _without_sum(name: str) -> str:
    return _OF.sub("", SUM.sub("", name)) if SUM.search(name) else name
