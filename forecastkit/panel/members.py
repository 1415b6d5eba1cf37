"""A panel as a stream of series, each with its own regressors."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import infer_dtype

from forecastkit._display import listing
from forecastkit.data.panel import Groups, LongColumns, split_panel
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind, Note


class Item(NamedTuple):
    """One series as it was given, and any notes on how it was cut out."""

    name: Hashable
    y: Any
    X: pd.DataFrame | None
    notes: tuple[Note, ...] = ()


class Panel:
    """The series in a fixed order: a long frame's by name, whatever the order of its rows."""

    def __init__(self, data: Any, columns: LongColumns, X: Any = None) -> None:
        self._is_wide = isinstance(data, pd.DataFrame) and not columns.found_in(data)
        self._shared: pd.DataFrame | None = None
        self._own: Mapping[Hashable, pd.DataFrame] = {}
        if X is not None:
            X = _with_history(X, data, columns)
            if columns.id in X:
                rows = X.drop(columns=columns.id)
                self._own, self._shared = Groups(rows, X[columns.id]), rows[:0]
            else:
                self._shared = X
        if columns.found_in(data):
            warn_of_unused(data, X, columns)
            self._series = split_panel(data[list(columns)], columns)
            names = pd.Index(list(self._series), tupleize_cols=False)
            self.names = pd.factorize(names, sort=True)[1].tolist()
        else:
            self._series = split_panel(data, columns)
            self.names = list(self._series)

    @classmethod
    def whole(cls, data: Any, columns: LongColumns, X: Any) -> "Panel":
        """From all the data, where a part of it could not show that no date can be read."""
        _require_dates(data, columns)
        return cls(data, columns, X)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Item]:
        return map(self.item, self.names)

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
        return Item(name, y, self._own.get(name, self._shared), tuple(notes))


def _require_dates(data: Any, columns: LongColumns) -> None:
    """One bad date is one series' fault. If no date can be read, say so once and at once."""
    if not isinstance(data, pd.DataFrame):
        return
    dates = pd.Index(data[columns.time] if columns.found_in(data) else data.index).dropna().unique()
    if len(dates) and infer_dtype(dates.to_numpy()) == "string":
        parsed = pd.to_datetime(dates, format="ISO8601", errors="coerce", utc=True)
        if parsed.isna().all():
            raise DataError(
                f"The dates are text such as {dates[0]!r}. Convert them with pd.to_datetime and "
                "their format, or read the file with fk.read, which knows most forms."
            )


def warn_of_unused(data: Any, X: Any, columns: LongColumns) -> None:
    """Tell of a long frame's columns that are neither its own three nor regressors."""
    regressors = () if X is None else X.columns
    if unused := [name for name in data.columns if name not in columns and name not in regressors]:
        warn(
            f"Not used from the data: {listing(map(repr, unused))}. For a regressor, pass its "
            "future values as X."
        )


def _with_history(X: Any, data: Any, columns: LongColumns) -> pd.DataFrame:
    """X indexed by date, with the past values of any regressor that the long frame holds too."""
    if isinstance(X, pd.Series):
        X = X.to_frame()
    if not isinstance(X, pd.DataFrame) or (columns.id in X and columns.time not in X):
        raise DataError(
            f"X must be a frame with {columns.id}, {columns.time} and the regressors; or, if all "
            "series share them, a frame indexed by date."
        )
    if columns.time not in X:
        return X
    if columns.found_in(data):
        X = X.drop(columns=columns.target, errors="ignore")
        keys = [name for name in columns[:2] if name in X]
        if known := [name for name in X if name in data and name not in keys]:
            if columns.id not in X:
                raise DataError(
                    f"{known[0]!r} is in the data for each series, so X needs {columns.id} too."
                )
            past = data[[*keys, *known]].drop_duplicates(keys)
            if X.duplicated(keys).any():  # the fit of each such series names the date
                return pd.concat([past, X]).set_index(columns.time)
            X = (
                X.set_index(keys)
                .combine_first(past.set_index(keys))[X.columns.drop(keys)]
                .reset_index()
            )
    return X.set_index(columns.time)
