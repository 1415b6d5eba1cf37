"""Series that the file's grand total does not hold."""

from collections.abc import Mapping, Sequence

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit.files.across import ROW
from forecastkit.files.cells import SUM
from forecastkit.files.table import told
from forecastkit.files.totals.members import MOST_OFF, total_and_sum, under
from forecastkit.notes import Note


def outsiders(
    values: Floats, names: Sequence[str], totals: Mapping[int, list[int]]
) -> tuple[list[int], list[Note]]:
    """Those to leave out, as they break the total down once more; and a note of any others."""
    called = (j for j in sorted(totals) if totals[j] and SUM.fullmatch(ROW.sub("", names[j])))
    parts = set[int]().union(*totals.values())
    if (grand := next((j for j in called if j not in parts), None)) is None:
        return [], []
    if not (others := sorted(set(range(len(names))) - {*under(grand, totals), *totals})):
        return [], []
    total, sums = total_and_sum(values, grand, others)
    own = listing(repr(names[j]) for j in others)
    times = np.rint(np.abs(sums).sum() / np.abs(total).sum())
    if times and len(others) > 1 and np.allclose(sums, times * total, MOST_OFF, 0):
        return others, [told(f"Left out {own}, which make up {names[grand]!r} once more.")]
    return [], [told(f"Kept {own} among the series, though not part of {names[grand]!r}.")]
