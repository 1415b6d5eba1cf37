"""Importing large dependencies quickly, and without their side effects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from forecastkit._utils.warning_filters import filters_kept


@contextmanager
def quiet_import() -> Iterator[None]:
    """Undo any change to the warning filters, and pause the garbage collector meanwhile.

    statsmodels resets some filters to "always", and numba and SciPy add their own. An import makes
    many objects and no garbage, so collecting during one only costs time.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        with filters_kept:
            yield
    finally:
        if not gc.get_freeze_count():  # moves the new objects to the oldest generation, unscanned
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()
