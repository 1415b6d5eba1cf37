"""What tracking leaves out or treats apart: an unfinished step, new and ended series, totals."""

import numpy as np
import pandas as pd

from forecastkit._utils.display import count, listing
from forecastkit.data.levels import SERIES
from forecastkit.notes import Kind, Note
from forecastkit.tracking.actuals import Actuals

_FEWEST_SERIES, _MOST_OF_THEM, _FAR_SHORT = 5, 0.85, 0.8


def unfinished(rows: pd.DataFrame, actuals: Actuals) -> Note | None:
    """The last step is, if today lies in it, or if nearly all series fall short there at once."""
    known = rows[(rows["level"] == SERIES) & rows["actual"].notna()]
    known = known.drop_duplicates(["name", "at"], keep="last")
    now, before = (known[known["at"] == actuals.last - k] for k in (0, 1))
    if not now["mean"].sum() > max(now["actual"].sum(), 0):
        return None
    if _is_today(actuals):
        why = "it is not over yet"
    elif _falls_short(now) and not _falls_short(before):
        why = f"nearly all series fall short, and they add up to {_share(now):.0%} of the plan"
    else:
        return None
    text = (
        f"{actuals.label(actuals.last)} is left out as an unfinished {actuals.unit}: {why}. It "
        "counts once a later value has come."
    )
    return Note(Kind.LAST_VALUE, text, changed=True)


def remarks(rows: pd.DataFrame, actuals: Actuals) -> list[Note]:
    """Notes on what was scored. Those that ``changed`` it also warn."""
    if (due := rows[rows["at"] <= actuals.last]).empty:
        return []
    series, notes = due[due["level"] == SERIES], []
    latest = series[series["at"] == series["at"].max()]
    ended = latest["name"][latest["actual"].isna()].unique()
    planned, has_values = set(due["name"]), ~np.isnan(actuals.values[:, due["at"].min() :])
    pairs = zip(actuals.names, has_values.sum(axis=1), strict=True)
    if new := [name for name, is_live in pairs if is_live and name not in planned]:
        text = f"{_series(new)} new, or in no earlier plan, and so not scored."
        notes.append(Note(Kind.NEW, text, changed=True))
    if len(ended):
        text = (
            f"{_series(list(ended))} without a value in {actuals.label(latest['at'].max())}, and "
            "may have ended. Only values that came are scored, so if no row means no sale, give 0."
        )
        notes.append(Note(Kind.SPAN, text, changed=True))
    if gaps := int(series["actual"][~series["name"].isin(ended)].isna().sum()):
        text = f"Left out {count(gaps, 'forecast')} whose date has passed without a value."
        notes.append(Note(Kind.GAPS, text, changed=True))
    if len(series) < len(due):
        text = (
            "Totals are scored apart, each against the sum of the series that its plan had. Lags, "
            "revisions and alerts are of the series alone."
        )
        notes.append(Note(Kind.ADVICE, text))
    if series["naive_mean"].isna().all():
        text = "The naive forecast needs the values before each plan. Pass the history too."
        notes.append(Note(Kind.ADVICE, text, changed=True))
    if series.filter(regex="^lower_").isna().all(axis=None):
        text = "The plans have no intervals, so there can be no alerts. Make them with a level."
        notes.append(Note(Kind.ADVICE, text, changed=True))
    return notes


def _is_today(actuals: Actuals) -> bool:
    """A step's date may be its first day or its last; either way, today is not past it."""
    dates, last = actuals.dates, actuals.last
    if not isinstance(dates, pd.DatetimeIndex) or last < 1:
        return False
    step, now = dates[last] - dates[last - 1], pd.Timestamp.now(dates.tz)
    is_by_end = step.days >= 28 and dates[last].day >= 28
    start = dates[last - 1] + pd.Timedelta(days=1) if is_by_end else dates[last]
    return bool(start <= now < start + step)


def _falls_short(rows: pd.DataFrame) -> bool:
    selling = rows[rows["median"] > 0]
    is_common = (selling["actual"] < selling["median"]).sum() >= _MOST_OF_THEM * len(selling)
    return len(selling) >= _FEWEST_SERIES and is_common and _share(rows) < _FAR_SHORT


def _share(rows: pd.DataFrame) -> float:
    return float(rows["actual"].sum() / (rows["mean"].sum() or np.nan))


def _series(names: list[object]) -> str:
    return f"{len(names):,} series ({listing(map(repr, names), 3)}) {'are' if names[1:] else 'is'}"
