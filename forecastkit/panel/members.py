"""A panel as a stream of series, each with its own regressors."""

from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import infer_dtype

from forecastkit._display import listing
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.panel import Groups, LongColumns, split_panel
from forecastkit.data.regressors import require_named
from forecastkit.data.series import as_series, sorted_by_date
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind, Note
from forecastkit.panel.dates import dates_in, regular_calendar, shared_calendar
from forecastkit.panel.plans import dated_rows, matched
from forecastkit.pipeline.options import Options


class Item(NamedTuple):
    """One series as it was given, its panel's ``calendar``, and notes on how it was cut out."""

    name: Hashable
    y: Any
    X: pd.DataFrame | None
    calendar: Calendar | None = None
    notes: tuple[Note, ...] = ()
    attributes: Mapping[Hashable, Any] = {}

    @property
    def is_up_to_date(self) -> bool:
        """Whether its last two dates are the panel's, so that it goes on as the panel does."""
        if self.calendar is None or not isinstance(self.y, pd.Series):
            return False
        own, panel = self.y.index[-2:], self.calendar.index[-2:]
        return bool(type(own) is type(panel) and own.equals(panel))

    def aligned(self, options: Options) -> "Item":
        """On the panel's calendar, if its rows are sparse; to the end, if no row means no sale."""
        with suppress(DataError, TypeError):  # the fit says what is wrong
            return self._on(self.calendar, options) if self.calendar else self
        return self

    def before(self, start: Any, last: Any) -> "Item | None":
        """The series from ``start`` to ``last``, in a panel that ends there; None if empty."""
        assert self.calendar is not None
        y, index = as_series(self.y), self.calendar.index
        y = y[(y.index >= start) & (y.index <= last)]
        calendar = replace(self.calendar, index=index[(index >= start) & (index <= last)])
        return self._replace(y=y, calendar=calendar) if y.notna().any() else None

    def _on(self, calendar: Calendar, options: Options) -> "Item":
        y, dates = sorted_by_date(as_series(self.y)), calendar.index
        positions = dates.get_indexer(y.index)
        first, last, is_zero = positions[0], positions[-1], options.missing == "zero"
        is_whole = last - first + 1 == len(y) > 2
        if (positions < 0).any() or (is_whole and (last == len(dates) - 1 or not is_zero)):
            return self
        own = regular_calendar(y.index)
        if own and (not is_zero or own.duration != calendar.duration):
            return self
        y = y.reindex(dates[first : last + 1])
        if last == len(dates) - 1 or not options.takes_gaps_as_zero(y):
            return self._replace(y=y)
        text = (
            f"Its rows stop at {calendar.label(last)}, so it counts as 0 from then to the "
            f"panel's end, {calendar.label(-1)}."
        )
        note = Note(Kind.SPAN, text, True, dates[[last]])
        return self._replace(y=y.reindex(dates[first:]), notes=(note,))


class Panel:
    """The series in a fixed order: a long frame's by name, whatever the order of its rows.

    ``dates`` are those of all series, if the data are only a part of them. The ``named``
    columns are regressors even where only a long frame holds them.
    """

    def __init__(
        self,
        data: Any,
        columns: LongColumns,
        X: Any = None,
        dates: Any = None,
        named: Sequence[str] = (),
    ) -> None:
        self._is_wide = isinstance(data, pd.DataFrame) and not columns.found_in(data)
        if self._is_wide and data.index.is_monotonic_increasing and data.notna().any(axis=None):
            data = data.iloc[: len(data) - data.notna().any(axis=1).to_numpy()[::-1].argmax()]
        self._attributes: dict[Hashable, dict[Hashable, Any]] = {}
        self._rows, self._columns = data, columns
        if dates is None:
            _require_dates(data, columns)
        if columns.found_in(data):
            self._series = split_panel(data[columns.names], columns)
            names = pd.Index(list(self._series), tupleize_cols=False)
            self.names = pd.factorize(names, sort=True)[1].tolist()
        elif len(columns.ids) > 1:
            raise DataError(
                f"With several id_col the data must be a long frame with {listing(columns.names)}."
            )
        else:
            self._series = split_panel(data, columns)
            self.names = list(self._series)
        self.calendar = shared_calendar(dates_in(data, columns) if dates is None else dates)
        if X is not None:
            X = matched(X, data, self.names, columns, self.calendar, must_match=dates is None)
        extra = extra_columns(data, X, columns) if columns.found_in(data) else []
        self.extra = [name for name in extra if name not in named]
        frames = [] if X is None else [X]
        if own := [name for name in extra if name in named]:
            frames.append(dated_rows(data, columns, own).set_index(columns.time))
        require_named([name for frame in frames for name in frame], named)
        self._regressors = [_by_series(frame, columns.ids) for frame in frames]

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Item]:
        return map(self.item, self.names)

    def use_attributes(self) -> list[Hashable]:
        """Give each series the columns that are constant in it, and return those that are left.

        Several id columns are attributes too.
        """
        ids = self._columns.ids
        names = [*self.extra, *ids * (len(ids) > 1)]
        if not names:
            return []
        groups = self._rows.groupby(ids if len(ids) > 1 else ids[0], observed=True)
        is_constant = groups[self.extra].nunique() <= 1
        firsts = groups[self.extra].first().where(is_constant)
        for j, key in enumerate(ids * (len(ids) > 1)):
            firsts[key] = firsts.index.get_level_values(j)
        self._attributes = firsts.astype(object).to_dict("index")
        return [name for name in self.extra if not is_constant[name].all()]

    def keys(self, wanted: list[Hashable]) -> pd.DataFrame:
        """A row for each series, of these columns. Each must have one value in it."""
        rows, ids = self._rows, self._columns.ids
        if not wanted:
            return pd.DataFrame(index=range(len(self)))
        if not self._columns.found_in(rows):
            raise DataError(
                f"{listing(map(repr, wanted))} can only be columns of a long frame. For other "
                "data, give hierarchy as a dict of parent to children, or a Series of labels."
            )
        if absent := [key for key in wanted if key not in (*ids, *self.extra)]:
            raise DataError(
                f"hierarchy names {absent[0]!r}, but the data's key columns are "
                f"{listing(map(repr, [*ids, *self.extra]), 12)}."
            )
        found = rows[list(dict.fromkeys([*ids, *wanted]))].drop_duplicates()
        names = pd.MultiIndex.from_frame(found[ids]) if ids[1:] else pd.Index(found[ids[0]])
        for key in wanted:
            if found[key].hasnans:
                name = names[found[key].isna()].tolist()[0]
                raise DataError(f"The series {name!r} lacks a {key}. Give it one in every row.")
            own = pd.Series(found[key].array, names)[~found.duplicated([*ids, key]).to_numpy()]
            if not own.index.is_unique:
                name = own.index[own.index.duplicated()].tolist()[0]
                raise DataError(
                    f"The series {name!r} has more than one {key}: "
                    f"{listing(map(repr, own[[name]]))}. Keep one, or add {key!r} to id_col."
                )
        return found[wanted].iloc[names.get_indexer(self.names)].reset_index(drop=True)

    def item(self, name: Hashable) -> Item:
        """One series. In a wide frame, NaN at either end only pads a shorter series."""
        y, notes = self._series[name], list[Note]()
        if self._is_wide and y.hasnans and y.notna().any():
            with suppress(TypeError):  # an index that cannot be sorted is reported by the fit
                y = y.sort_index(kind="stable")
            known = y.notna().to_numpy()
            if not known[-1]:
                text = "It ends before the frame does, so its forecast starts earlier."
                notes.append(Note(Kind.SPAN, text, changed=True))
            y = y.iloc[known.argmax() : len(known) - known[::-1].argmax()]
        X, *more = [own.get(name, shared) for own, shared in self._regressors] or [None]
        X = X.join(more[0], how="outer") if more and X is not None else X
        return Item(name, y, X, self.calendar, tuple(notes), self._attributes.get(name, {}))


def _by_series(X: pd.DataFrame, ids: list[Hashable]) -> tuple[Mapping[Hashable, Any], pd.DataFrame]:
    """Each series' own rows, and those of any other series."""
    if not set(ids) <= set(X):
        return {}, X
    rows = X.drop(columns=ids)
    return Groups(rows, X[ids]), rows[:0]


def _require_dates(data: Any, columns: LongColumns) -> None:
    """One bad date is one series' fault. If no date can be read, say so once and at once."""
    dates = dates_in(data, columns) if isinstance(data, pd.DataFrame) else pd.Index([])
    if len(dates) and infer_dtype(dates.to_numpy()) == "string":
        parsed = pd.to_datetime(dates, format="ISO8601", errors="coerce", utc=True)
        if parsed.isna().all():
            raise DataError(
                f"The dates are text such as {dates[0]!r}. Convert them with pd.to_datetime and "
                "their format, or read the file with fk.read, which knows most forms."
            )


def extra_columns(data: Any, X: Any, columns: LongColumns) -> list[Hashable]:
    """A long frame's columns that are neither its own nor regressors."""
    regressors = () if X is None else X.columns
    return [name for name in data.columns if name not in (*columns.names, *regressors)]


def warn_of_unused(extra: Sequence[Hashable], keys: Container[Hashable] = ()) -> None:
    """Tell of such columns, unless they are a hierarchy's keys."""
    if names := [name for name in extra if name not in keys]:
        warn(
            f"Not used from the data: {listing(map(repr, names))}. For a regressor, pass its "
            "future values as X."
        )
