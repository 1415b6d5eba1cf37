"""The page's sentences and figures, for a reader who is not a statistician."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import compact
from forecastkit.calendars.calendar import Calendar
from forecastkit.notes import Note

Format = Callable[[float], str]
_DATE_FORMS = {"year": "%Y", "month": "%b %Y", "week": "%d %b %Y", "day": "%a %d %b %Y"}
DASH = "\u2013"


def number_format(history: Floats, forecast: Floats) -> Format:
    """One number of decimals for the whole page: enough to show how the series moves."""
    values = np.append(history[~np.isnan(history)], forecast[np.isfinite(forecast)])
    size = float(values.std() or np.abs(values).max() or 1)
    level = float(np.abs(values).max())
    if level >= 1e6 or size <= 1e-5:
        digits = 3 + int(np.clip(np.log10(max(level / size, 1)), 0, 3))
        return lambda value: DASH if np.isnan(value) else compact(value, digits)
    decimals = max(0, 2 - int(np.floor(np.log10(size))))
    # Adding 0.0 turns -0 into 0.
    return lambda x: DASH if np.isnan(x) else f"{round(x, decimals) + 0.0:,.{decimals}f}"


def date_labels(calendar: Calendar, dates: pd.Index) -> list[str]:
    """Dates as people write them."""
    if calendar.is_dated and (form := _DATE_FORMS.get(calendar.unit)):
        return [text.lstrip("0") for text in dates.strftime(form)]
    if (
        isinstance(dates, pd.DatetimeIndex)
        and calendar.unit == "quarter"
        and dates[0].month % 3 < 2
    ):
        return [f"{date.year} Q{date.quarter}" for date in dates]
    other = replace(calendar, index=dates)
    return [other.label(i) for i in range(len(dates))]


def change(new: float, old: float) -> str:
    """``"+4.2%"``; a dash where a percentage has no meaning."""
    if not old > 0 or not 0 <= new < 100 * old:
        return DASH
    return f"{round(new / old - 1, 3) + 0.0:+.{1 if abs(new / old - 1) < 0.1 else 0}%}"


def signed(amount: float) -> str:
    """An amount with its sign: ``"+1,200"``."""
    return "+" * bool(amount > 0) + compact(amount)


def percent(share: float) -> str:
    """``"4.2%"``, ``"42%"``; a dash for NaN."""
    return DASH if np.isnan(share) else f"{share:.{1 if share < 0.1 else 0}%}"


def for_a_manager(note: Note) -> str:
    """A note without its sentences about options."""
    sentences = re.split(r"(?<=\.) (?=[A-Za-z'])", note.text.removeprefix("In the file: "))
    return " ".join([sentences[0], *(one for one in sentences[1:] if not re.search(r"\w=", one))])


def against(ours: float, theirs: float, rule: str) -> str:
    """One average miss beside that of a simple rule, wins and losses alike."""
    if abs(ours - theirs) <= 0.02 * theirs or ours == theirs:
        return f"about the same as {rule}"
    if ours < theirs:
        return f"{1 - ours / theirs:.0%} less than {rule}"
    return f"more than {rule}"
