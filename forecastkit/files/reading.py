"""What was read: the series, and the columns that came along with them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.data.series import NOTES_KEY, SPAN_KEY
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note


class Reading(NamedTuple):
    """``series`` has a column for each. A table in ``kept`` has its shape, or one row or column.

    A long table also has a name for its ``values``, and for the ``ids`` of its series.
    """

    series: pd.DataFrame
    kept: dict[str, np.ndarray]
    notes: list[Note]
    values: str = ""
    ids: tuple[str, ...] = ()
    totals: pd.DataFrame | None = None  # which were left out

    def wide(self) -> pd.DataFrame:
        """A column for each series."""
        return self._with_notes(self.series)

    def long(self) -> pd.DataFrame:
        """A row for each series and date that has a value, or the value of a regressor."""
        if clash := set(self.kept) & set(USUAL_COLUMNS.names):
            raise DataError(f"The result has a column {clash.pop()!r} of its own. Rename yours.")
        values = self.series.to_numpy()
        has_row = ~np.isnan(values)
        started = np.maximum.accumulate(has_row)
        for table in self.kept.values():
            has_row |= started & pd.notna(table) & (len(table) > 1)
        series, steps = np.nonzero(has_row.T)
        own = self.series.columns[series], self.series.index[steps], values[steps, series]
        frame = pd.DataFrame(dict(zip(USUAL_COLUMNS.names, own, strict=True)))
        for name, table in self.kept.items():
            cells = np.broadcast_to(table, values.shape)[steps, series]
            is_whole = cells.dtype.kind == "f" and not (cells % 1).any() and abs(cells).max() < 1e15
            frame[name] = cells.astype(np.int64) if is_whole else cells
        return self._with_notes(frame)

    def only(self, name: str) -> "Reading":
        """One of the series."""
        if self.totals is not None and name in self.totals:
            return self._replace(series=self.totals[[name]], kept=self._shared)
        if name not in self.series:
            names = listing(map(repr, self.series), 12)
            raise DataError(f"The file has no series {name!r}, only {names}.")
        j = self.series.columns.get_loc(name)
        kept = {key: x[:, [j]] if x.shape[1] > 1 else x for key, x in self.kept.items()}
        return self._replace(series=self.series[[name]], kept=kept)

    def shared(self, names: list[str]) -> pd.DataFrame | None:
        """Some kept columns by date; None without any, or if the series have their own."""
        if not names or any(self.kept[name].shape[1] > 1 for name in names):
            return None
        dates = self.series.index
        columns = {name: np.broadcast_to(self.kept[name][:, 0], len(dates)) for name in names}
        return pd.DataFrame(columns, dates)

    @property
    def _shared(self) -> dict[str, np.ndarray]:
        if own := [key for key, x in self.kept.items() if x.shape[1] > 1]:
            raise DataError(f"A total has no {own[0]!r} of its own. Pick its rows with where.")
        return self.kept

    def _with_notes(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame.attrs[NOTES_KEY] = [note.text for note in self.notes]
        if spans := [note.text for note in self.notes if note.kind is Kind.SPAN]:
            frame.attrs[SPAN_KEY] = spans
        return frame
