"""What is called a total and nearly adds up, as after a typing error or with a row filtered out."""

import bisect
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit.files.cells import SUM
from forecastkit.files.table import told
from forecastkit.files.totals.members import total_and_sum
from forecastkit.notes import Note

_NEAR, _MOST_UNEXPLAINED = 0.2, 0.4  # as shares: of its size, and of its changes


def near_totals(
    values: Floats, names: Sequence[str], roots: list[int], proven: Mapping[int, list[int]]
) -> tuple[dict[int, list[int]], list[Note]]:
    """The members of each, from among the ``roots``, which are in no ``proven`` total.

    A bare "Total" may sum them all, and any other a run beside it.
    """
    called = [j for j, name in enumerate(names) if j not in proven and SUM.search(name)]
    grand = [j for j in called if SUM.fullmatch(names[j]) and j in roots][-1:]
    roots, sizes = [j for j in roots if j not in grand], np.nansum(values, axis=0)
    found, doubtful = dict[int, list[int]](), []
    for j in sorted(called, key=grand.__contains__):
        for run in [slice(None)] if j in grand else _runs_beside(j, roots, sizes):
            own = roots[run]
            if len(own) > 1 and _is_near(values, j, own, j in grand):
                if j not in (*roots, *grand) and {*own} & {*proven, *found}:
                    continue  # one of those may hold it in turn
                found[j], roots[run] = own, []
                break
        else:
            doubtful += [repr(names[j])] * bool(proven or (j in grand and roots[1:]))
    text = f"Kept {listing(doubtful)} among the series, as no others add up to that."
    return found, _left_out(values, names, found) + [told(text)] * bool(doubtful)


def _runs_beside(j: int, roots: list[int], sizes: Floats) -> Iterator[slice]:
    """The roots before it whose sum comes nearest to it, and then those after it."""
    before, after = bisect.bisect_left(roots, j), bisect.bisect(roots, j)
    for side in (range(before - 1, -1, -1), range(after, len(roots))):
        left, run = sizes[j], []
        for i in side:
            if (left - sizes[roots[i]] / 2) * sizes[j] <= 0:
                break
            left -= sizes[roots[i]]
            run.append(i)
        if run:
            yield slice(min(run), max(run) + 1)


def _is_near(values: Floats, j: int, members: list[int], is_grand: bool) -> bool:
    """A product may have "total" in its name, so a subtotal must also move with its members."""
    total, ours = total_and_sum(values, j, members)
    if not ours.sum() or abs(total.sum() / ours.sum() - 1) > _NEAR:
        return False
    unexplained, changes = (np.abs(np.diff(x)).sum() for x in (total - ours, total))
    return is_grand or bool(unexplained < _MOST_UNEXPLAINED * changes)


def _left_out(values: Floats, names: Sequence[str], found: Mapping[int, list[int]]) -> list[Note]:
    if not found:
        return []
    pairs = {names[j]: total_and_sum(values, j, members) for j, members in found.items()}
    excess = {name: total.sum() / ours.sum() - 1 for name, (total, ours) in pairs.items()}
    worst = max(excess, key=lambda name: abs(excess[name]))
    too = f" The same goes for {listing(repr(x) for x in excess if x != worst)}." * (len(found) > 1)
    text = (
        f"{worst!r} does not add up: it is {100 * abs(excess[worst]):.2g}% "
        f"{'above' if excess[worst] > 0 else 'below'} the sum of its parts. Look for lost rows, or "
        f"a typing error. It was left out all the same.{too}"
    )
    return [told(text)]
