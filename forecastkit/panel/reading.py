"""Reading a panel: a stream of series, each with its own regressors and attributes."""

from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from forecastkit._display import listing
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.frames import FrameKind, with_kind, without_odd_columns
from forecastkit.data.panel import Groups, LongColumns, split_panel
from forecastkit.data.regressors import require_named
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind, Note
from forecastkit.panel.dates import dates_in, require_dates, shared_calendar
from forecastkit.panel.plans import dated_rows, matched
from forecastkit.panel.series import NamedSeries

Plan = Mapping[Hashable, pd.DataFrame | None]  # by series, its whole X
_Regressors = tuple[Mapping[Hashable, Any], Any]  # each series' rows, and those of any other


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
    attributes: dict[Hashable, dict[Hashable, Any]]  # those of them that are constant in a series
    varying: list[Hashable]  # and those that are not, in some series
    kind: FrameKind | None = None  # of the data, if they did not come as pandas'
    plan: Plan = field(default_factory=dict)  # which takes the place of the regressors

    @classmethod
    def read(
        cls,
        data: Any,
        columns: LongColumns,
        X: Any = None,
        named: Sequence[str] = (),
        dates: Any = None,
    ) -> "Panel":
        """The ``named`` columns are regressors even where only a long frame holds them.

        ``dates`` are those of all series, if the data are only a part of them.
        """
        data, kind = with_kind(data)
        is_long = columns.found_in(data)
        if not is_long and len(columns.ids) > 1:
            raise DataError(
                f"With several id_col the data must be a long frame with {listing(columns.names)}."
            )
        data = without_odd_columns(data) if is_long else _without_empty_end(data)
        if dates is None:
            require_dates(data, columns)
        values = split_panel(data[columns.names] if is_long else data, columns)
        names = list(values)
        if is_long:
            names = pd.factorize(pd.Index(names, tupleize_cols=False), sort=True)[1].tolist()
        calendar = shared_calendar(dates_in(data, columns) if dates is None else dates)
        frames = [] if X is None else [matched(X, names, columns, calendar, dates is None, data)]
        extra = extra_columns(data, frames[0] if frames else None, columns) if is_long else []
        if own := [name for name in extra if name in named]:
            frames.append(dated_rows(data, columns, own).set_index(columns.time))
        require_named([name for frame in frames for name in frame], named)
        regressors = [by_series(frame, columns.ids) for frame in frames]
        extra = [name for name in extra if name not in named]
        attributes = _attributes(data, columns.ids, extra)
        return cls(data, columns, calendar, names, values, regressors, extra, *attributes, kind)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[NamedSeries]:
        return map(self.series, self.names)

    @property
    def regressor_names(self) -> list[str]:
        """The columns of every series' X."""
        X = self.series(self.names[0]).X
        return [] if X is None else list(map(str, X))

    def series(self, name: Hashable) -> NamedSeries:
        """One of them. In a wide frame, NaN at either end only pads a shorter series."""
        y, notes = self.values[name], list[Note]()
        is_wide = isinstance(self.data, pd.DataFrame) and not self.columns.found_in(self.data)
        if is_wide and y.hasnans and y.notna().any():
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
        """With other regressors for these series."""
        return replace(self, plan={**self.plan, **plan})

    def between(self, start: int, stop: int) -> "Panel":
        """As it was at a cutoff: only these positions of the calendar, but all the regressors."""
        assert self.calendar is not None
        calendar = replace(self.calendar, index=self.calendar.index[start:stop])
        values: dict[Hashable, pd.Series] = {}
        for name in self.names:
            with suppress(DataError, TypeError):  # its own backtest says what is wrong
                y = as_series(self.values[name])
                y = y[(y.index >= calendar.index[0]) & (y.index <= calendar.index[-1])]
                values |= {name: y} if y.notna().any() else {}
        cut = replace(self, calendar=calendar, names=list(values), values=values)
        if not self.extra:
            return cut
        rows = dated_rows(self.data, self.columns, self.extra)
        rows = rows[rows[self.columns.time].isin(calendar.index)]
        return replace(cut, attributes=_attributes(rows, self.columns.ids, self.extra)[0])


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


def _without_empty_end(data: Any) -> Any:
    if isinstance(data, pd.DataFrame) and len(data) and data.index.is_monotonic_increasing:
        return data.iloc[: len(data) - data.notna().any(axis=1).to_numpy()[::-1].argmax()]
    return data


def by_series(X: pd.DataFrame, ids: list[Hashable]) -> _Regressors:
    """Without the ids. A frame that has none is shared by all."""
    if not set(ids) <= set(X):
        return {}, X
    rows = X.drop(columns=ids)
    return Groups(rows, X[ids]), rows[:0]


def _attributes(
    rows: Any, ids: list[Hashable], extra: list[Hashable]
) -> tuple[dict[Hashable, dict[Hashable, Any]], list[Hashable]]:
    """By series, the columns that are constant in it, and several id columns; and the others."""
    keys = ids * (len(ids) > 1)
    if not extra and not keys:
        return {}, []
    groups = rows.groupby(keys or ids[0], observed=True)
    is_constant = groups[extra].nunique() <= 1
    # As objects, or one blank would turn the whole numbers of a column into floats.
    firsts = groups[extra].first().astype(object).where(is_constant)
    for j, key in enumerate(keys):
        firsts[key] = firsts.index.get_level_values(j)
    varying = [name for name in extra if not is_constant[name].all()]
    return firsts.astype(object).to_dict("index"), varying
