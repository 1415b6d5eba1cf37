"""The search for totals that add up exactly, or but for rounding."""

import bisect
import re
from collections import defaultdict
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, listing
from forecastkit.files.cells import SUM
from forecastkit.files.table import told
from forecastkit.files.totals.members import MOST_OFF
from forecastkit.files.totals.subsets import likely_members
from forecastkit.notes import Note

_FEWEST_DATES, _FEWEST_VALUES = 6, 4  # that prove a sum which no label hints at
_MOST_TRIED, _MOST_TERMS = 6, 4  # runs of series with about the right sum; and in a balance
_MOST_SCATTERED = 100  # series that are tried as the total of any others
_NET = re.compile(r"\bnet|profit|margin|income|ebit|result|ergebnis|gewinn", re.I)


class Search:
    """Each series has a signature, its sum over dates, by which a run is found in log time.

    The ``memos`` take no part. The ``roots`` are the other series that are in no total.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        memos: set[int],
        above_first: bool = False,
        trusts: bool = False,
        has_groups: bool = False,
    ) -> None:
        self.names, self.values = list(frame.columns), frame.to_numpy(float, copy=True)
        self.members: dict[int, list[int]] = {}
        self.memos, self.roots = memos, [j for j in range(len(self.names)) if j not in memos]
        self.filled, self._fits = 0, dict[int, np.ndarray]()
        self.hints = [trusts or bool(SUM.search(name)) for name in self.names]
        self._above_first, self._has_groups = above_first, has_groups
        self._unit = _resolution(amounts := self.values[:, self.roots])
        is_whole = ~np.isnan(amounts).any(axis=1)
        rows = self.values[is_whole] if is_whole.sum() >= _FEWEST_DATES else self.values
        self._signatures, self._dates = np.nansum(rows, axis=0).tolist(), len(rows)

    def run(self) -> "Search":
        """Find the totals."""
        self.roots = self._among(self._within_keys(self.roots))
        self._fill_blanks()
        return self

    def find_scattered(self) -> None:
        """Find totals that stand apart from their members. Among many, only those so called."""
        self.hints, taken = [bool(SUM.search(name)) for name in self.names], set[int]()
        # The last part of such a total can look like a balance.
        unsure = {j for j, own in self.members.items() if not (own or _NET.search(self.names[j]))}
        self.members = {j: own for j, own in self.members.items() if j not in unsure}
        leaves = sorted(set(range(len(self.names))) - {*self.members, *self.memos})
        tried = [j for j in leaves if self.hints[j] or len(leaves) <= _MOST_SCATTERED]
        sizes = np.nansum(np.abs(self.values), axis=0)
        for j in sorted(tried, key=sizes.__getitem__)[-_MOST_SCATTERED:]:
            others = np.array([i for i in leaves if sizes[i] < sizes[j] and i not in taken], int)
            for picked in likely_members(self.values[:, j], self.values[:, others]):
                own = others[picked].tolist()
                # A group has one subtotal. What merely equals that is a series.
                is_new = self.hints[j] or own not in map(sorted, self.members.values())
                if len(own) > 1 and is_new and self._takes(j, own):
                    taken.update(own)
                    break
        self.members |= {j: [] for j in unsure - {*taken, *self.members}}
        if taken:
            self.roots = [j for j in self.roots if j not in taken]
            self._fill_blanks()

    @property
    def are_above(self) -> bool:
        """Whether most subtotals stand before their members."""
        return sum(np.sign(own[0] - j) for j, own in self.members.items() if own) > 0

    def _within_keys(self, places: list[int]) -> list[int]:
        """Where names have parts, such as a region and a product, each part may have its total."""
        parts = [name.split(" / ") for name in self.names]
        for k in range(len(parts[0]) if len(set(map(len, parts))) == 1 < len(parts[0]) else 0):
            groups = defaultdict(list)
            for j in places:
                groups[*parts[j][:k], *parts[j][k + 1 :]].append(j)
            for group in groups.values():
                self._among(group)
            places = [j for j in places if j not in self.members]
        return places

    def _among(self, places: list[int]) -> list[int]:
        """What is left at the top, after totals below their members, above them, and anywhere."""
        roots = places
        for way in (-1, 1, -1) if self._above_first else (1, -1):
            roots = self._after_members(roots[::way], may_subtract=way > 0)[::way]
        whole = sum(self._signatures[j] for j in roots)
        nearest = sorted(roots, key=lambda j: abs(whole - 2 * self._signatures[j]))[:2]
        for j in sorted(nearest, key=lambda j: not self.hints[j]):
            if self._takes(j, [i for i in roots if i != j]):
                return [j]
        return roots

    def _after_members(self, places: list[int], may_subtract: bool) -> list[int]:
        """A total takes the place of the run before it, and so can be part of a later one."""
        stack, sums, ordered = list[int](), [0.0], [(0.0, 0)]
        for j in places:
            wanted = sums[-1] - self._signatures[j]
            slack = self._unit * self._dates * (len(stack) + 1) / 2
            slack = min(slack, MOST_OFF * abs(self._signatures[j])) + 1e-9 * abs(sums[-1])
            at = bisect.bisect(ordered, (wanted, len(stack)))
            near = ordered[max(at - _MOST_TRIED, 0) : at + _MOST_TRIED]
            starts = [i for x, i in near if abs(x - wanted) <= slack and i < len(stack)]
            start = next((i for i in sorted(starts) if self._takes(j, stack[i:])), len(stack))
            if may_subtract and start == len(stack):
                start -= self._net_of(j, stack)
            while len(stack) > start:
                del ordered[bisect.bisect_left(ordered, (sums.pop(), len(stack)))]
                stack.pop()
            stack.append(j)
            sums.append(sums[-1] + self._signatures[j])
            bisect.insort(ordered, (sums[-1], len(stack)))
        return stack

    def _net_of(self, j: int, stack: list[int]) -> int:
        """How many series before this one it is the balance of, as a profit is; or 0."""
        for n in range(1, min(len(stack), _MOST_TERMS) + 1):
            # Where the total comes again, the series between are its parts in another breakdown.
            comes_again = self._signatures[j + 1 : j + 2] == [self._signatures[stack[-n]]]
            if stack[-n] not in self.members or j in self.members or comes_again:
                continue
            sizes, slack = [self._signatures[i] for i in stack[-n:]], self._unit * (n + 1) / 2
            gaps = np.abs(_signs(n) @ sizes - self._signatures[j])
            for signs in _signs(n)[gaps <= slack * self._dates + 1e-6]:
                net, *terms = np.nan_to_num(self.values[:, [j, *stack[-n:]]]).T
                off = np.abs(net - np.dot(signs, terms))
                if off.max() <= slack + 1e-8 and len(np.unique(net)) >= _FEWEST_VALUES:
                    self.members[j] = []
                    return n
        return 0

    def _takes(self, j: int, members: list[int]) -> bool:
        """Whether it is their sum. If so, that is recorded."""
        if j in self.members or len(members) < 2 - (self.hints[j] or self._has_groups):
            return False
        total, table = self.values[:, j], self.values[:, members]
        is_known, off = ~np.isnan(total), np.abs(total - np.nansum(table, axis=1))
        slack = np.minimum(self._unit * (len(members) + 1) / 2, MOST_OFF * np.abs(total))
        fits, has_blank = off <= slack + 1e-9 * np.abs(total), np.isnan(table).any(axis=1)
        if (is_known & ~fits & ~has_blank).any() or fits.sum() < 0.7 * max(is_known.sum(), 1):
            return False
        if np.nansum(np.abs(table[~is_known])) > np.nansum(np.abs(table[is_known])):
            return False
        if not (
            total[fits].any() if self.hints[j] else _is_proof(total[fits], table[fits], off[fits])
        ):
            return False
        self.members[j], self._fits[j] = members, fits
        return True

    def _fill_blanks(self) -> None:
        """Set blanks to 0 where a total adds up without them, but not at the ends."""
        is_part = ~np.isin(np.arange(len(self.names)), [*self.members, *self.memos])
        is_blank = np.isnan(self.values)
        has_any = ~is_blank[:, is_part].all(axis=1)
        is_within = np.maximum.accumulate(has_any) & np.maximum.accumulate(has_any[::-1])[::-1]
        for j, fits in reversed(self._fits.items()):  # a total is found after its members
            table = self.values[:, self.members[j]]
            is_proven = (fits | (self.values[:, j] == 0)) & is_within
            self.values[:, self.members[j]] = np.where(
                np.isnan(table) & is_proven[:, None], 0, table
            )
        self.filled += int((is_blank & ~np.isnan(self.values))[:, is_part].sum())

    def notes(self) -> list[Note]:
        """What was left out, and what was filled."""
        if not self.members:
            return []
        names = [repr(self.names[j]) for j in sorted(self.members)]
        text = (
            f"Left out {listing(names)}, as {'each' if names[1:] else 'it'} is made of other "
            "series and agrees with them."
        )
        memos = listing(repr(self.names[j]) for j in sorted(self.memos))
        text += f" Left out {memos} too, as ratios or memo lines." * bool(self.memos)
        blanks = f"Read {count(self.filled, 'empty cell')} as 0, as the totals prove."
        return [told(text), *[told(blanks)] * bool(self.filled)]


@cache
def _signs(n: int) -> Floats:
    """A row for each balance of so many series. One such as a head count may be no term."""
    return np.array([x for x in product((1.0, -1.0, 0.0), repeat=n) if x[0] and -1 in x])


def _is_proof(total: Floats, table: Floats, off: Floats) -> bool:
    """Sparse or steady series add up by chance."""
    is_sum = np.count_nonzero(np.nan_to_num(table), axis=1) > (table.shape[1] > 1)
    if is_sum.sum() < _FEWEST_DATES or len(np.unique(total[is_sum])) < _FEWEST_VALUES:
        return False
    return bool(off.mean() <= 0.1 * np.abs(np.diff(total)).mean())


def _resolution(values: Floats) -> float:
    """What they were rounded to: a decimal place, or a number such as 5 or 100."""
    some = values.ravel()[:: max(values.size // 2000, 1)]
    some = some[np.isfinite(some)]
    if not (some % 1).any() and np.abs(some).max(initial=0) < 1e15:
        return float(np.gcd.reduce(some.astype(np.int64)))
    return next((10.0**-k for k in range(7) if np.allclose(some, some.round(k), 1e-12, 1e-9)), 0.0)
