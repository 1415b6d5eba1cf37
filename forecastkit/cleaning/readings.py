"""Values that do not mean what they say: those of a sensor that has stuck, and returns."""

import numpy as np

from forecastkit._utils.arrays import INTERMITTENT_ZEROS, Floats, runs_of

_SHORTEST, _BY_CHANCE = 5, 1e-5  # steps of a stuck run; and that a series has one as long
_MOST_REPEATS, _LONGEST = 0.5, 0.25  # shares: of the other steps, and of the series
_OFTEN = 3  # runs at one value, which make it a state of the machine
_FEW_RETURNS, _RETURNS_PER_SALE = 2, 0.2


def stuck_runs(values: Floats) -> list[tuple[int, int]]:
    """Where a series that otherwise keeps moving repeats one value, after its first time.

    Zeros are left to the search for shocks, and a limit that the series often meets is real.
    """
    repeats = np.append(False, (values[1:] == values[:-1]) & (values[1:] != 0))
    runs = runs_of(repeats)
    long = [(start, stop) for start, stop in runs if stop - start >= _SHORTEST - 1]
    if not long:
        return []
    lengths = np.array([stop - start for start, stop in runs])
    levels = np.array([values[start] for start, _ in runs])
    moving = np.count_nonzero(np.nan_to_num(values)) - lengths.sum()
    found = []
    for start, stop in long:
        # Repeats come in spells, as by night, so it is the shorter runs that give the chance.
        shorter = lengths[2 * lengths < stop - start]
        begins = (len(shorter) + 1) / (moving + 1)
        lasts = max((shorter.sum() - len(shorter)) / (shorter.sum() + 1), begins)
        is_rare = moving * begins * lasts ** (stop - start - 1) < _BY_CHANCE
        alike = 2 * lengths >= stop - start
        is_usual = np.sum((levels == values[start]) & (4 * lengths >= stop - start)) >= _OFTEN
        is_most = lengths[alike].sum() > _LONGEST * len(values)
        if is_rare and begins < _MOST_REPEATS and not is_usual and not is_most:
            found.append((start, stop))
    return found


def returns_in(values: Floats) -> np.ndarray:
    """The negative values, if they are a few among the sales of an intermittent series."""
    returns = values < 0
    if returns.any():
        sales = int(np.sum(values > 0))
        few = max(_FEW_RETURNS, _RETURNS_PER_SALE * sales)
        is_sparse = np.sum(values == 0) >= INTERMITTENT_ZEROS * np.sum(values >= 0)
        return returns & (is_sparse and returns.sum() <= min(few, sales))
    return returns
