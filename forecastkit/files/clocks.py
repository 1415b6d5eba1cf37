"""Whose days and hours count, and readings that come a little off their step."""

from typing import Any

import numpy as np
import pandas as pd

from forecastkit.errors import DataError
from forecastkit.files.table import told
from forecastkit.notes import Note

_STEPS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360]) * 60.0  # in seconds
_MOST_OFF = 0.1  # of a step


def check_zone(tz: Any) -> None:
    """Refuse what pandas does not know as a time zone."""
    try:
        if isinstance(tz, int | float):
            raise TypeError
        pd.Timestamp(0, tz=tz)
    except Exception:  # each library of zones has errors of its own
        raise DataError(f"tz must be a time zone, such as 'Europe/Berlin', not {tz!r}.") from None


def in_zone(index: pd.Index, tz: Any) -> tuple[pd.Index, list[Note]]:
    """Times that have an offset, as the clocks of that zone show them."""
    if tz is None:
        return index, []
    if getattr(index, "tz", None) is None:
        return index, [told(f"The times have no offset from UTC, so they are taken as {tz}'s own.")]
    return index.tz_convert(tz), []


def on_their_steps(index: pd.Index) -> tuple[pd.Index, list[Note]]:
    """The times rounded, if they are uneven but all lie close to a usual step."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 6:
        return index, []
    seconds = (index - index[0].normalize()).total_seconds().to_numpy()
    if not (seconds % 60).any():
        return index, []
    gaps = np.abs(np.diff(seconds))
    usual = np.median(gaps[gaps > 30]) if (gaps > 30).mean() > 0.01 else 1.0
    step = _STEPS[np.abs(np.log(_STEPS / usual)).argmin()]
    off = (seconds + step / 2) % step - step / 2
    if (
        abs(usual / step - 1) > 2 * _MOST_OFF
        or np.ptp(off) == 0
        or abs(off).max() > _MOST_OFF * step
    ):
        return index, []
    text = (
        f"Rounded the times to {step / 60:g} min, from which they lay up to {abs(off).max():.0f} s."
    )
    return index - pd.to_timedelta(off.round(6), unit="s").as_unit(index.unit), [told(text)]
