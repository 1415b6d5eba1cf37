"""Sites on one calendar, as a table with a row for each date."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats, rounding_error
from forecastkit._utils.checks import check_count
from forecastkit.analysis.differencing import Differencing
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.panel_arrays import PanelArrays
from forecastkit.data.series import read_series
from forecastkit.errors import DataError


@dataclass(frozen=True, eq=False)
class Field:
    """The sites' ``values``, and the differences that are to be taken of them."""

    names: pd.Index
    calendar: Calendar
    values: Floats
    differencing: Differencing

    @classmethod
    def read(cls, data: Any, purpose: str, d: Any, seasonal_d: Any, period: Any) -> "Field":
        """Read a wide frame, a long frame or a dict, without gaps."""
        panel = PanelArrays.read(data)
        values = panel.matrix(purpose).T
        if values.shape[1] < 2:
            raise DataError(f"{purpose} needs two sites or more, a column each.")
        first = read_series(panel.series(0))
        first.complete(purpose)
        seasonal_d = check_count("seasonal_d", seasonal_d, 0)
        lag = round(first.seasonal_periods(period)[0]) if seasonal_d else 1
        differencing = Differencing(check_count("d", d, 0), seasonal_d, lag)
        return cls(panel.names, first.calendar, values, differencing)

    @cached_property
    def changes(self) -> Floats:
        """The values after the differences."""
        return self.differencing.apply(self.values)[self.differencing.lost :]

    def require(self, steps: int, purpose: str) -> None:
        """Refuse a field with fewer steps after its differences, or with nothing that varies."""
        if len(self.values) < (needed := steps + self.differencing.lost):
            raise DataError(
                f"{purpose} needs at least {needed} dates, and the data have {len(self.values)}. "
                "Ask for fewer lags or differences. A site is a column."
            )
        if np.ptp(self.changes, axis=0).max() <= rounding_error(self.values):
            raise DataError(
                f"{purpose} finds no site that varies after the differences. Take fewer of them."
            )
