"""Reading a panel: a stream of series, each with its own regressors and attributes."""

from collections import ChainMap
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.frames import FrameKind, with_kind, without_odd_columns
from forecastkit.data.panel import Groups, LongColumns, split_panel
from forecastkit.data.regressors import require_named
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind, Note
from forecastkit.panel.attributes import Attributes, attributes_of, carried, constants_in, overlaid
from forecastkit.panel.dates import dates_in, require_dates, shared_calendar
from forecastkit.panel.plans import dated_rows, matched, newcomers_in, with_history
from forecastkit.panel.series import NamedSeries

Plan = Mapping[Hashable, pd.DataFrame | None]  # by series, its whole X
_Regressors = tuple[Mapping[Hashable, Any], Any]  # each series' rows, and those of any other


class Whole(NamedTuple):
    """What a part of a panel must know of all of it: its dates, and the attributes in X."""

    dates: pd.Index
    attributes: list[Hashable]


@dataclass(frozen=True, eq=False)
class Panel:
    """The series in a fixed order: a long frame's by name, whatever the order of its rows."""

    data: Any
    columns: LongColumns
    calendar: Calendar | None
    names: list[Hashable]
    values: Mapping[Hashable, Any]
    regressors: list[_Regressors]
    extra: list[Hashable]  # a long frame's columns that are neither its own nor regressors
    attributes: Attributes  # those of them that are constant in a series
    varying: list[Hashable]  # and those that are not, in some series
    kind: FrameKind | None = None  # of the data, if they did not come as pandas'
    X: Any = None  # as it was given
    newcomers: list[Hashable] = field(default_factory=list)  # with a plan in X, and no values
    plan: Plan = field(default_factory=dict)  # which takes the place of the regressors

    @classmethod
    def read(
        cls,
        data: Any,
        columns: LongColumns,
        X: Any = None,
        named: Sequence[str] = (),
        whole: Whole | None = None,
    ) -> "Panel":
        """The ``named`` columns are regressors even where only a long frame holds them."""
        data, kind = with_kind(data)
        is_long, ids = columns.found_in(data), columns.ids
        if not is_long and len(ids) > 1:
            raise DataError(
                f"With several id_col the data must be a long frame with {listing(columns.names)}."
            )
        data = without_odd_columns(data) if is_long else _without_empty_end(data)
        if whole is None:
            require_dates(data, columns)
        is_empty = whole is not None and not len(data)
        values = {} if is_empty else split_panel(data[columns.names] if is_long else data, columns)
        names = list(values)
        if is_long:
            names = pd.factorize(pd.Index(names, tupleize_cols=False), sort=True)[1].tolist()
        calendar = shared_calendar(whole.dates if whole else dates_in(data, columns))

        given, described, newcomers = pd.DataFrame(), [], []
        if X is not None:
            given = matched(X, names, columns, calendar, must_match=whole is None)
            described = whole.attributes if whole else carried([constants_in(given, data, ids)])
            described = [name for name in described if str(name) not in (*named, columns.target)]
            newcomers = newcomers_in(given, ids, values, calendar)
        frames = [given.drop(columns=described)]
        if columns.time in getattr(X, "columns", ()):  # a frame by date is whole as it stands
            frames = [with_history(frames[0], data, columns)]
        extra = extra_columns(data, frames[0], columns) if is_long else []
        if own := [name for name in extra if name in named]:
            frames.append(dated_rows(data, columns, own).set_index(columns.time))
        require_named([name for frame in frames for name in frame], named)
        regressors = [by_series(frame, ids) for frame in frames if set(frame) - set(ids)]

        extra = [name for name in extra if name not in named]
        attributes, varying = attributes_of(data, ids, extra)
        if described or newcomers:
            attributes = overlaid(attributes, attributes_of(given, ids, described)[0])
        found = data, columns, calendar, names, values, regressors, extra, attributes, varying
        return cls(*found, kind, X, newcomers)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[NamedSeries]:
        return map(self.series, self.names)

    @cached_property
    def _is_wide(self) -> bool:
        return isinstance(self.data, pd.DataFrame) and not self.columns.found_in(self.data)

    @cached_property
    def regressor_names(self) -> list[str]:
        """The columns of every series' X."""
        X = self.series(self.names[0]).X
        return [] if X is None else list(map(str, X))

    @cached_property
    def attribute_names(self) -> list[Hashable]:
        """The attributes in the data and in X, without the id columns."""
        names = dict.fromkeys(key for own in self.attributes.values() for key in own)
        return [name for name in names if name not in self.columns.ids]

    def series(self, name: Hashable) -> NamedSeries:
        """One series by name. In a wide frame, NaN at either end is only padding."""
        y, notes = self.values[name], list[Note]()
        if self._is_wide and y.hasnans and y.notna().any():
            with suppress(TypeError):  # an index that cannot be sorted is reported by the fit
                y = y.sort_index(kind="stable")
            known = y.notna().to_numpy()
            if not known[-1]:
                text = "It ends before the frame does, so its forecast starts earlier."
                notes.append(Note(Kind.SPAN, text, changed=True))
            y = y.iloc[known.argmax() : len(known) - known[::-1].argmax()]
        X, *more = [own.get(name, shared) for own, shared in self.regressors] or [None]
        X = X.join(more[0], how="outer") if more and X is not None else X
        X = self.plan.get(name, X)
        return NamedSeries(name, y, X, self.calendar, tuple(notes), self.attributes.get(name, {}))

    def with_plan(self, plan: Plan) -> "Panel":
        """The panel with other regressors for these series."""
        return replace(self, plan={**self.plan, **plan})

    def with_newcomers(self, names: list[Hashable]) -> "Panel":
        """The panel with these series last, which have no values."""
        assert self.calendar is not None
        empty = dict.fromkeys(names, pd.Series([], self.calendar.index[:0], dtype=float))
        values = ChainMap(empty, self.values)  # type: ignore[arg-type]
        return replace(self, names=[*self.names, *names], values=values, newcomers=[])

    def between(self, start: int, stop: int) -> "Panel":
        """The panel as at a cutoff: only these positions, but all the regressors."""
        assert self.calendar is not None
        calendar = replace(self.calendar, index=self.calendar.index[start:stop])
        values: dict[Hashable, pd.Series] = {}
        for name in self.names:
            with suppress(DataError, TypeError):  # its own backtest says what is wrong
                y = as_series(self.values[name])
                y = y[(y.index >= calendar.index[0]) & (y.index <= calendar.index[-1])]
                values |= {name: y} if y.notna().any() else {}
        shorter = replace(self, calendar=calendar, names=list(values), values=values)
        if not self.extra:
            return shorter
        rows = dated_rows(self.data, self.columns, self.extra)
        rows = rows[rows[self.columns.time].isin(calendar.index)]
        return replace(shorter, attributes=attributes_of(rows, self.columns.ids, self.extra)[0])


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


def warn_of_newcomers(names: Sequence[Hashable], is_pooled: bool) -> None:
    """Tell of those that get no forecast."""
    if names:
        way_out = (
            "Give them their hierarchy's keys in the X of fit or update"
            if is_pooled
            else "With pool=True they are forecast from series like them"
        )
        warn(
            f"X has a plan for {listing(map(repr, names))}, but the data have no values, so there "
            f"is no forecast. {way_out}."
        )


def _without_empty_end(data: Any) -> Any:
    if isinstance(data, pd.DataFrame) and len(data) and data.index.is_monotonic_increasing:
        return data.iloc[: len(data) - data.notna().any(axis=1).to_numpy()[::-1].argmax()]
    return data


def by_series(X: pd.DataFrame, ids: list[Hashable]) -> _Regressors:
    """X split by series, without the ids. A frame that has none is shared by all."""
    if not set(ids) <= set(X):
        return {}, X
    rows = X.drop(columns=ids)
    return Groups(rows, X[ids]), rows[:0]
