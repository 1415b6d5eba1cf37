"""Forecasting one series of a panel, whatever is wrong with it."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._arrays import Floats
from forecastkit._progress import without_progress
from forecastkit.calendars.grid import infer_calendar
from forecastkit.data.levels import column_names
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, collected_warnings, concerning, reason_for
from forecastkit.notes import Kind, Note
from forecastkit.panel.members import Item
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.options import Options

_FALLBACKS = ("theta", "naive")


class Outcome(NamedTuple):
    """One series' rows."""

    name: Hashable
    dates: pd.Index | None
    values: Floats
    model: str
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Job:
    """What to do with each series."""

    template: Forecaster
    h: int
    levels: tuple[float, ...]
    raises: bool

    def run(self, item: Item) -> Outcome:
        """The template's forecast; failing that a simpler model's, or empty rows."""
        item = item.aligned(self._options)
        if self.raises:
            with concerning(f"Series {item.name!r}"):
                return self._attempt(self.template, item, item.X)
        reason = ""
        for forecaster, X in self._attempts(item):
            try:
                outcome = self._attempt(forecaster, item, X)
            except Exception as error:  # even a fault of ours must not cost the other series
                reason = reason or reason_for(error)
            else:
                why = [Note(Kind.FELL_BACK, f"Fell back: {reason}")] if reason else []
                return outcome._replace(notes=(*why, *outcome.notes))
        empty = np.full((self.h, len(column_names(self.levels))), np.nan)
        note = Note(Kind.FAILED, f"No forecast: {reason}")
        return Outcome(item.name, self._likely_dates(item.y), empty, "", (note,))

    @cached_property
    def _options(self) -> Options:
        return Options.of(self.template)

    def _attempts(self, item: Item) -> Iterator[tuple[Forecaster, Any]]:
        yield self.template, item.X
        for model in _FALLBACKS:
            plain = {"transform": None, "holidays": None, "intervals": "calibrated"}
            yield clone(self.template).set_params(model=model, **plain), None

    def _attempt(self, template: Forecaster, item: Item, X: Any) -> Outcome:
        with collected_warnings(), without_progress():
            fitted = copy(template).fit(item.y, X)  # a fit never changes its options
        with collected_warnings() as remarks, without_progress():
            frame = fitted.forecast(self.h, X, level=self.levels).to_frame()
        values = frame.to_numpy()
        if not np.isfinite(values[:, :2]).all():
            raise DataError(f"The forecast of {fitted.model_.name} is not finite.")
        notes = [*item.notes, *fitted._state.changes, *(Note(Kind.MODEL, x) for x in remarks)]
        return Outcome(item.name, frame.index, values, fitted.model_.name, tuple(notes))

    def _likely_dates(self, y: Any) -> pd.Index | None:
        with suppress(Exception):
            return infer_calendar(as_series(y).index.unique().sort_values()).future(self.h)
        return None
