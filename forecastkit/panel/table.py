"""The long frame of results, with the same columns and types from every chunk."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecastkit.data.levels import UNRECONCILED, column_names
from forecastkit.data.panel import LongColumns
from forecastkit.panel.dates import dates_in, readable
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.pooling.pool import Pool
from forecastkit.panel.series import SeriesForecast

POOL_KEY = "forecastkit_pool"


@dataclass(frozen=True)
class Layout:
    """The names of the id and time columns, and their types where the input settles those."""

    columns: LongColumns
    id_types: dict[Hashable, Any]
    time_type: Any
    hierarchy: Hierarchy | None

    @classmethod
    def of(cls, data: Any, columns: LongColumns, hierarchy: Hierarchy | None = None) -> "Layout":
        """Dates keep their type; text becomes timestamps, and numbers whole ones."""
        if columns.found_in(data):
            kinds, times = [data[key].dtype for key in columns.ids], data[columns.time].dtype
        elif isinstance(data, pd.DataFrame):
            kinds, times = [data.columns.dtype], data.index.dtype
        else:
            kinds = [pd.Index(list(data), tupleize_cols=False).dtype]
            indexes = {
                y.index.dtype if isinstance(y, pd.Series) else np.dtype("int64")
                for y in data.values()
            }
            if len(indexes) > 1 or any(isinstance(y, pd.DataFrame) for y in data.values()):
                return cls(columns, {columns.ids[0]: kinds[0]}, object, hierarchy)
            times = indexes.pop()
        # Dask may not know the categories beforehand.
        ids, times = dict(zip(columns.ids, map(_plain, kinds), strict=True)), _plain(times)
        if times.kind == "O" and isinstance(data, pd.DataFrame | Mapping):
            times = getattr(readable(dates_in(data, columns)), "dtype", times)
        if times.kind in "iuf":
            times = "int64"
        elif times.kind != "M" and not isinstance(times, pd.PeriodDtype):
            times = pd.to_datetime(["2000-01-01"]).dtype
        return cls(columns, ids, times, hierarchy)

    def table(
        self,
        forecasts: Sequence[SeriesForecast],
        levels: tuple[float, ...],
        pool: Pool | None = None,
    ) -> pd.DataFrame:
        """The rows of some series; for none, the empty frame that Dask needs as a pattern."""
        table, lengths = self.values(forecasts, levels), [len(one.values) for one in forecasts]
        if self.hierarchy:
            bases = (x.values if x.unreconciled is None else x.unreconciled for x in forecasts)
            table[UNRECONCILED] = np.concatenate([base[:, 0] for base in bases])
        table["model"] = _repeated([one.model for one in forecasts], str, lengths)
        notes = [" ".join(note.text for note in one.notes) for one in forecasts]
        table["note"] = _repeated(notes, str, lengths)
        table.attrs = {POOL_KEY: pool.record} if pool else {}
        return table

    def values(
        self, forecasts: Sequence[SeriesForecast], levels: tuple[float, ...]
    ) -> pd.DataFrame:
        """The ids, any keys, the dates, and the forecast's columns."""
        names = column_names(levels)
        values = np.vstack(
            [np.empty((0, len(names))), *(x.values[:, : len(names)] for x in forecasts)]
        )
        return pd.concat([self._rows(forecasts), pd.DataFrame(values, columns=names)], axis=1)

    def index(self, forecasts: Sequence[SeriesForecast]) -> pd.MultiIndex:
        """The forecasts' rows, by id and time."""
        ids = [self.hierarchy.id_column] if self.hierarchy else self.columns.ids
        return pd.MultiIndex.from_frame(self._rows(forecasts)[[*ids, self.columns.time]])

    def labels(self, names: Sequence[Hashable], lengths: Sequence[int]) -> pd.DataFrame:
        """The ids and any keys, each repeated."""
        if self.hierarchy:
            return self.hierarchy.labels_of(names, lengths)
        by_key = self.columns.by_key(names).items()
        return pd.DataFrame(
            {key: _repeated(own, self.id_types[key], lengths) for key, own in by_key}
        )

    def _rows(self, forecasts: Sequence[SeriesForecast]) -> pd.DataFrame:
        rows = self.labels([one.name for one in forecasts], [len(one.values) for one in forecasts])
        dates = [self._dates(x.dates, len(x.values)) for x in forecasts] or [self._dates(None, 0)]
        rows[self.columns.time] = dates[0].append(dates[1:])
        return rows

    def _dates(self, dates: pd.Index | None, h: int) -> pd.Index:
        """Unknown dates are NaT; whole numbers, which have no such mark, are -1."""
        if dates is None:
            return pd.Index([-1 if self.time_type == "int64" else pd.NaT] * h, dtype=self.time_type)
        if (
            isinstance(dates, pd.DatetimeIndex)
            and dates.tz
            and isinstance(self.time_type, np.dtype)
        ):
            dates = dates.tz_convert(None)  # text with offsets, which may differ from row to row
        return dates.astype(self.time_type)


def _repeated(labels: Sequence[Any], kind: Any, lengths: Sequence[int]) -> pd.Index:
    try:
        index = pd.Index(labels, dtype=kind, tupleize_cols=False)
    except (TypeError, ValueError):  # a newcomer's id may be of another kind than the data's
        index = pd.Index(list(map(str, labels)))
    return index.repeat(np.array(lengths, np.intp))


def _plain(kind: Any) -> Any:
    return kind.categories.dtype if isinstance(kind, pd.CategoricalDtype) else kind
