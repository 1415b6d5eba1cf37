"""Longer steps that dates are gathered into: what the option ``every`` means."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.checks import check_count
from forecastkit._utils.warning_filters import handling
from forecastkit.calendars.calendar import timestamps
from forecastkit.errors import DataError

_RULES = {"hour": "h", "day": "D", "week": "W-MON", "month": "MS", "quarter": "QS", "year": "YS"}
_OLD_ALIASES = {"H": "h", "M": "ME", "Q": "QE", "Y": "YE", "A": "YE"}


def grouper_for(every: Any) -> pd.Grouper:
    """A named step is dated by its start, and an alias as pandas dates it."""
    if isinstance(every, str) and every in _RULES:
        return pd.Grouper(freq=_RULES[every], closed="left", label="left")
    try:
        with handling("ignore"):  # of aliases that pandas is renaming
            offset = pd.tseries.frequencies.to_offset(_OLD_ALIASES.get(every, every))
        if offset.n > 0:
            return pd.Grouper(freq=offset)
    except (ValueError, TypeError):
        pass
    raise DataError(
        f"every must be {', '.join(_RULES)} or a pandas alias such as '15min', not {every!r}."
    )


def starts_of(dates: pd.Index, every: Any) -> np.ndarray:
    """Where each group of sorted dates starts. ``every`` may also be a count, or None for all."""
    if every is None or isinstance(every, Integral):
        return np.arange(
            0, len(dates), len(dates) if every is None else check_count("every", every)
        )
    if not isinstance(stamps := timestamps(dates), pd.DatetimeIndex):
        raise DataError(f"every={every!r} needs dates. Give a number of steps, such as every=4.")
    sizes = pd.Series(0, stamps).groupby(grouper_for(every)).size().to_numpy()
    return (sizes.cumsum() - sizes)[sizes > 0]
