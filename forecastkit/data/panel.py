"""Reading many series: a wide frame, a long frame or a dict."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable, is_numeric_dtype

from forecastkit._utils.display import listing
from forecastkit.data.frames import as_pandas
from forecastkit.errors import DataError


class LongColumns(NamedTuple):
    """What a long frame calls its series' names, dates and values. ``id`` may be a list."""

    id: Any = "unique_id"
    time: Hashable = "ds"
    target: Hashable = "y"

    @property
    def ids(self) -> list[Hashable]:
        """The columns that name a series. With several, a name is a tuple."""
        return list(self.id) if isinstance(self.id, list) else [self.id]

    @property
    def keys(self) -> list[Hashable]:
        """The id and time columns, which together name a row."""
        return [*self.ids, self.time]

    @property
    def names(self) -> list[Hashable]:
        """The id, time and target columns."""
        return [*self.keys, self.target]

    def checked(self) -> "LongColumns":
        """These columns, if each is named once."""
        names = self.names
        if not self.ids or not all(map(is_hashable, names)) or len(set(names)) < len(names):
            raise DataError(
                "id_col must be a column or a list of columns, and time_col and target_col one "
                f"other column each; not {listing(map(repr, self))}."
            )
        return self

    def found_in(self, data: Any) -> bool:
        """Whether the data is a long frame."""
        return set(self.names) <= set(getattr(data, "columns", ()))

    def by_key(self, names: Sequence[Hashable]) -> dict[Hashable, Sequence[Hashable]]:
        """Series' names as the values of each id column."""
        if len(self.ids) == 1:
            return {self.ids[0]: names}
        return {key: [name[j] for name in names] for j, key in enumerate(self.ids)}  # type: ignore[index]


USUAL_COLUMNS = LongColumns()


class Groups(Mapping[Hashable, Any]):
    """Rows by name, in order of first appearance. A group is cut out when it is asked for."""

    def __init__(self, rows: pd.Series | pd.DataFrame, ids: pd.DataFrame) -> None:
        for key, names in ids.items():
            if names.hasnans:
                row = names.isna().argmax()
                raise DataError(f"Row {row} has no {key}. Give it one, or drop the row.")
        single = ids.shape[1] == 1
        codes, distinct = pd.factorize(ids.iloc[:, 0] if single else pd.MultiIndex.from_frame(ids))
        self._rows = (
            rows if (np.diff(codes) >= 0).all() else rows.take(np.argsort(codes, kind="stable"))
        )
        self._ends = np.append(0, np.bincount(codes).cumsum())
        self._positions = {name: i for i, name in enumerate(distinct.tolist())}

    def __getitem__(self, name: Hashable) -> Any:
        i = self._positions[name]
        return self._rows.iloc[self._ends[i] : self._ends[i + 1]]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)


def split_panel(data: Any, columns: LongColumns = USUAL_COLUMNS) -> Mapping[Hashable, Any]:
    """Each series by name, in the order given and not yet checked."""
    found: Mapping[Hashable, Any]
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and columns.found_in(data):
        if unused := [name for name in data.columns if name not in columns.names]:
            raise DataError(
                f"The long frame also has {listing(map(repr, unused))}. Leave that out, with "
                f"frame[{columns.names}]."
            )
        found = Groups(data.set_index(columns.time)[columns.target], data[columns.ids])
    elif isinstance(data, pd.DataFrame):
        found = _from_wide(data, columns)
    elif isinstance(data, Mapping):
        found = data
    else:
        raise DataError(
            "data must be a frame with a column for each series, a long frame with "
            f"{listing(columns.names)}, or a dict of Series; not {type(data).__name__}. For an "
            "array with a row for each series, use pd.DataFrame(array.T)."
        )
    if not found:
        raise DataError("data holds no series. Check the filter or the file that it came from.")
    return found


def one_or_many(data: Any) -> Mapping[Hashable, Any]:
    """The series by name, from a panel or from a single series."""
    if isinstance(data := as_pandas(data), pd.DataFrame) and set(data.columns) == {"ds", "y"}:
        return {"y": data}
    if isinstance(data, pd.Series | list) or getattr(data, "ndim", 0) == 1:
        return {getattr(data, "name", None): data}
    return split_panel(data)


def _from_wide(frame: pd.DataFrame, columns: LongColumns) -> dict[Hashable, pd.Series]:
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Two columns are named {twice!r}. Give each series its own name.")
    # One bad cell is one series' fault. A first cell that is no number shows a wrong layout.
    worded = (name for name, kind in frame.dtypes.items() if not is_numeric_dtype(kind))
    odd = [
        name
        for name in worded
        if len(first := frame[name].dropna()[:1]) and not is_numeric_dtype(first.infer_objects())
    ]
    if odd := odd or [name for name in columns.keys if name in frame]:
        raise DataError(
            f"Column {odd[0]!r} does not hold a series' numbers. In a wide frame every column is a "
            "series, and the dates are the index; a long frame needs the columns "
            f"{listing(columns.names)}."
        )
    return dict(frame.items())
