"""A panel's regressors as they come: matched to its ids and dates, and used as far as they go."""

from collections.abc import Container, Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import Calendar, label
from forecastkit.data.categories import is_category
from forecastkit.data.frames import without_odd_columns
from forecastkit.data.ids import matching
from forecastkit.data.panel import LongColumns
from forecastkit.data.regressors import lacking, rows_on, with_holes_filled
from forecastkit.data.series import as_floats, as_time_index
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note

_AHEAD = 400  # steps after the panel, among which X may have its first date


def matched(
    X: Any,
    names: Iterable[Hashable],
    columns: LongColumns,
    calendar: Calendar | None,
    must_match: bool,
) -> pd.DataFrame:
    """X indexed by date, with the data's kinds of id and date."""
    if isinstance(X, pd.Series | pd.DataFrame):
        X = without_odd_columns(pd.DataFrame(X))
    ids = [name for name in columns.ids if name in getattr(X, "columns", ())]
    if not isinstance(X, pd.DataFrame) or (ids and not set(columns.keys) <= set(X)):
        raise DataError(
            f"X must be a frame with {listing([*columns.keys, 'the regressors'])}; or, if all "
            "series share them, a frame indexed by date."
        )
    if columns.time not in X:
        is_numbered = isinstance(X.index, pd.RangeIndex)  # its rows line up with each series'
        return X.copy() if is_numbered else X.set_axis(_like(X.index, calendar, must_match))
    X = X.copy(deep=False)
    X[columns.time] = _like(pd.Index(X[columns.time]), calendar, must_match)
    for key, own in columns.by_key(list(names)).items() if ids else ():
        X[key] = _as_in_data(X[key], own, must_match)
    return X.set_index(columns.time)


def with_history(X: pd.DataFrame, data: Any, columns: LongColumns) -> pd.DataFrame:
    """X with the past values of any regressor that the long frame holds."""
    if not columns.found_in(data):
        return X
    X = X.drop(columns=columns.target, errors="ignore")
    if not any(name in data and name not in columns.ids for name in X):
        return X
    return _with_history(X.reset_index(), data, columns).set_index(columns.time)


def newcomers_in(
    X: pd.DataFrame, ids: list[Hashable], known: Container[Hashable], calendar: Calendar | None
) -> list[Hashable]:
    """The series that X plans for after the calendar's end, and that are not ``known``."""
    with suppress(TypeError):  # dates of another kind are not after it
        if calendar and set(ids) <= set(X):
            planned = X.loc[X.index > calendar.index[-1], ids].dropna().drop_duplicates()
            names = (
                planned.itertuples(index=False, name=None) if ids[1:] else planned[ids[0]].tolist()
            )
            return sorted((name for name in names if name not in known), key=str)
    return []


def dated_rows(data: pd.DataFrame, columns: LongColumns, names: list[Any]) -> pd.DataFrame:
    """The keys and some columns of a long frame. A bad or repeated date is left to its series."""
    rows = data[[*columns.keys, *names]].drop_duplicates(columns.keys).dropna(subset=columns.time)
    try:
        rows[columns.time] = _parsed(pd.Index(rows[columns.time]), "the data")
    except DataError:
        rows[columns.time] = pd.to_datetime(rows[columns.time], format="ISO8601", errors="coerce")
    return rows.dropna(subset=columns.time)


class Usable(NamedTuple):
    """One series' regressors, those of them that have no future, and what the user should know."""

    X: pd.DataFrame
    past_only: list[str]
    notes: list[Note]


def usable(
    X: pd.DataFrame,
    own: Calendar,
    h: int,
    panel: Calendar | None,
    named: list[str],
    awaited: Sequence[str],
) -> Usable:
    """The regressors that a series can use. The ``named`` and ``awaited`` need no future."""
    dates, names = own.future(h), [name for name in X if name not in named]
    if len(X) and not len(rows_on(X, own.index)):
        text = f"X has no row for its past, so {listing(map(repr, names))} cannot be used."
        return Usable(X.drop(columns=names), [], [Note(Kind.PLAN, text, True)] * bool(names))
    faults = _unreadable(X, names)
    X, notes = X.drop(columns=list(faults)) if faults else X, list(faults.values())
    names = [name for name in names if name not in (*faults, *awaited)]
    if not len(X) or not lacking(X, names, dates):
        return Usable(X, [], notes)
    late = _late(own, dates, panel)
    later = rows_on(X, dates.union(panel.future(h)) if panel and len(late) else dates)
    is_number = X.dtypes.map(is_numeric_dtype)
    unknown = [n for n in names if not len(later[n].dropna() if is_number[n] else later)]
    if unknown:
        text = f"X has no future values of {listing(map(repr, unknown))}, so only the past is used"
        notes.append(Note(Kind.PLAN, f"{text}, as with past_only.", changed=True))
    if partial := lacking(X, [n for n in names if n not in unknown], dates.difference(late)):
        text = f"X lacks some future values of {listing(map(repr, partial))}, so that is left out."
        notes.append(Note(Kind.PLAN, text, changed=True))
    return Usable(X.drop(columns=partial), unknown, notes)


def completed(
    X: pd.DataFrame, names: list[str], own: Calendar, h: int, panel: Calendar | None
) -> tuple[pd.DataFrame, list[Note]]:
    """X with a value of these columns at each of the next ``h`` steps."""
    dates, notes = own.future(h), list[Note]()
    if not len(X) or not lacking(X, names, dates):
        return X, notes
    if behind := lacking(X, names, late := _late(own, dates, panel)):
        X = with_holes_filled(X, behind, own.index.append(dates), late)
        text = f"It ends before the panel does, and {listing(map(repr, behind))} is interpolated"
        notes.append(Note(Kind.PLAN, f"{text} up to {label(late, -1)}.", changed=True))
    if absent := lacking(X, names, dates):
        given = rows_on(X, dates)
        numbers = [name for name in absent if is_numeric_dtype(X[name])]
        holes = dates.difference(given.dropna(subset=numbers).index)
        X = with_holes_filled(X, absent, own.index.append(dates), dates)
        text = f"X lacks {listing(map(repr, absent))} at {label(holes, 0)}"
        notes.append(Note(Kind.PLAN, f"{text}, so its usual values stand in.", True, holes))
    return X, notes


def _late(own: Calendar, dates: pd.Index, panel: Calendar | None) -> pd.Index:
    """The steps by which it ends before the panel does are past, though they are forecast."""
    is_on_it = panel and own.duration == panel.duration and own.index[-1] in panel.index
    return dates.intersection(panel.index) if panel and is_on_it else dates[:0]


def _unreadable(X: pd.DataFrame, names: list[str]) -> dict[str, Note]:
    """By column of numbers, a note of any stray word or infinity in it."""
    found = {}
    for name in names:
        try:
            if not is_category(X[name]):
                as_floats(X[name], f"Column {name!r} of X")
        except DataError as error:
            found[name] = Note(Kind.PLAN, f"A regressor is left out. {error}", changed=True)
    return found


def _parsed(dates: pd.Index, owner: str) -> pd.Index:
    if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex) or dates.hasnans:
        return as_time_index(dates, owner)
    codes, distinct = dates.factorize()
    return as_time_index(distinct, owner)[codes].rename(dates.name)


def _like(dates: pd.Index, calendar: Calendar | None, must_match: bool) -> pd.Index:
    """X's dates in the kind of the data's."""
    if not len(dates):
        return dates if calendar is None else calendar.index[:0]
    dates = _parsed(dates, "X")
    if calendar is None:
        return dates
    index = calendar.index
    if isinstance(index, pd.PeriodIndex) and isinstance(dates, pd.DatetimeIndex):
        dates = dates.tz_localize(None).to_period(index.freq)
    elif isinstance(index, pd.DatetimeIndex) and isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp(
            how="end" if index[0] != index[0].to_period(dates.freq).start_time else "start"
        )
        dates = dates.normalize() if index.is_normalized else dates
    elif getattr(index, "tz", None) and getattr(dates, "tz", None):
        dates = dates.tz_convert(index.tz)
    with suppress(DataError):  # so far ahead may be beyond the index
        index = index.append(calendar.future(_AHEAD))
    if must_match and index.get_indexer(dates.unique()).max() < 0:
        raise DataError(
            f"No date of X is one of the data's, or follows on from them: X starts at {dates[0]}, "
            f"and the data end at {calendar.index[-1]}. Date both alike, with the same day of the "
            "week or month and the same time zone."
        )
    return dates


def _as_in_data(ids: pd.Series, names: Iterable[Hashable], must_match: bool) -> pd.Series:
    own, given = dict.fromkeys(names), ids.dropna().unique().tolist()
    if all(one in own for one in given):
        return ids
    found = matching(given, own)
    if must_match and not any(name in own for name in found.values()):
        theirs, ours = (listing(map(repr, x), 3) for x in (given, own))
        raise DataError(
            f"No {ids.name} of X is one of the data's: X has {theirs}, and the data have {ours}. "
            "Name the series alike in both."
        )
    return ids.astype(object).map(found)


def _with_history(X: pd.DataFrame, data: pd.DataFrame, columns: LongColumns) -> pd.DataFrame:
    keys = columns.keys
    known = [name for name in X if name in data and name not in keys]
    if not set(keys) <= set(X):
        raise DataError(
            f"{known[0]!r} is in the data for each series, so X needs {listing(columns.ids)} too."
        )
    past = dated_rows(data, columns, known)
    if X.duplicated(keys).any():  # the fit of each such series names the date
        return pd.concat([past, X])
    if any(X[key].dtype != past[key].dtype for key in columns.ids):
        X, past = (x.astype(dict.fromkeys(columns.ids, object)) for x in (X, past))
    return X.set_index(keys).combine_first(past.set_index(keys))[X.columns.drop(keys)].reset_index()
