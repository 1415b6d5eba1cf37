"""Forecasting one series of a catalogue, whatever is wrong with it."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._progress import without_progress
from forecastkit.data.arrays import Floats
from forecastkit.data.grid import infer_calendar
from forecastkit.data.levels import column_names
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, collected_warnings, concerning, reason_for
from forecastkit.panel.catalogue import Item
from forecastkit.pipeline import Forecaster

FELL_BACK, FAILED = "Fell back", "No forecast"
_FALLBACKS = ("theta", "naive")


class Outcome(NamedTuple):
    """One series' rows."""

    dates: pd.Index | None
    values: Floats
    model: str
    note: str


@dataclass(frozen=True)
class Job:
    """What to do with each series."""

    template: Forecaster
    h: int
    levels: tuple[float, ...]
    raises: bool

    def run(self, item: Item) -> Outcome:
        """The template's forecast; failing that a simpler model's, or empty rows."""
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
                return (
                    outcome._replace(note=f"{FELL_BACK}: {reason} {outcome.note}".strip())
                    if reason
                    else outcome
                )
        empty = np.full((self.h, len(column_names(self.levels))), np.nan)
        return Outcome(self._likely_dates(item.y), empty, "", f"{FAILED}: {reason}")

    def _attempts(self, item: Item) -> Iterator[tuple[Forecaster, Any]]:
        yield self.template, item.X
        for model in _FALLBACKS:
            plain = {"transform": None, "holidays": None, "intervals": "calibrated"}
            yield clone(self.template).set_params(model=model, **plain), None

    def _attempt(self, template: Forecaster, item: Item, X: Any) -> Outcome:
        with collected_warnings() as changes, without_progress():
            fitted = copy(template).fit(item.y, X)  # a fit never changes its options
            frame = fitted.forecast(self.h, X, level=self.levels).to_frame()
        values = frame.to_numpy()
        if not np.isfinite(values[:, :2]).all():
            raise DataError(f"The forecast of {fitted.model_.name} is not finite.")
        return Outcome(
            frame.index, values, fitted.model_.name, " ".join([item.remark, *changes]).strip()
        )

    def _likely_dates(self, y: Any) -> pd.Index | None:
        with suppress(Exception):
            return infer_calendar(as_series(y).index.unique().sort_values()).future(self.h)
        return None
