"""When the shop was open and the item in stock: what separates demand from sales."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._utils.arrays import Floats, runs_of
from forecastkit._utils.display import count, figure
from forecastkit.calendars.calendar import DAY, Calendar, label, local_times, time_of_week
from forecastkit.calendars.closures import Closures
from forecastkit.data.regressors import require_values, values_on
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.options import Options

_ENOUGH = 0.5  # of the share that is usual at that time of the week, to tell a step's demand by
_BY_CHANCE, _STRAYS, _MOST_OFF = 0.01, 0.02, 0.75  # for a flag: a chance, and shares of steps


@dataclass(frozen=True, eq=False)
class Availability:
    """A column of X, and by observed step the ``shares`` in which a sale was possible.

    Attributes
    ----------
    shut : Closures
        The times of the week that never were available.
    off : None, 0 or 1
        For a flag that was recognised unasked, its value when there are no sales.
    """

    name: str
    shares: Floats
    shut: Closures = Closures()  # noqa: RUF009
    off: int | None = None

    @classmethod
    def of(
        cls, X: pd.DataFrame | None, series: TimeSeries, options: Options
    ) -> "Availability | None":
        """The column that was named; or in the default, a flag that the zeros follow."""
        if options.available is not None:
            found: Availability | None = cls(options.available, np.empty(0))
        else:
            found = _flag_in(X, series) if X is not None and options.outliers == "auto" else None
        if found is None:
            return None
        shares = found.on(X, series.calendar.index)
        shut = (
            Closures.seen_in(shares, series.calendar) if options.skips_closed_times else Closures()
        )
        return replace(found, shares=shares, shut=Closures(shut.times))

    def on(self, X: pd.DataFrame | None, dates: pd.Index) -> Floats:
        """The shares on any dates. An absent one is 1."""
        if X is None or self.name not in X:
            return np.ones(len(dates))
        shares = values_on(X, dates, [self.name])[:, 0]
        if (wrong := (shares < 0) | (shares > 1)).any():
            at = int(wrong.argmax())
            raise DataError(
                f"{self.name!r} is {figure(shares[at], 4)} at {label(dates, at)}. It must be the "
                "part of each step that was available, from 0 to 1: divide hours or days by those "
                "of a whole step, or for units in stock use stock > 0."
            )
        return np.nan_to_num(1 - shares if self.off else shares, nan=1.0)

    def planned(self, X: pd.DataFrame | None, dates: pd.Index) -> Floats:
        """The future shares. A flag that was not named is a regressor, which must have values."""
        if self.off is not None:
            if X is None:
                raise DataError(
                    f"The model uses the regressor {self.name!r}. Pass its values on the new dates "
                    "as X."
                )
            require_values(values_on(X, dates, [self.name]), dates, [self.name])
        return self.on(X, dates)

    def extended(self, X: pd.DataFrame | None, dates: pd.Index) -> "Availability":
        """The availability with its shares on later dates."""
        return replace(self, shares=np.append(self.shares, self.on(X, dates)))

    def unseen(self, calendar: Calendar) -> np.ndarray:
        """The steps whose sales say too little of their demand."""
        shares, slots = self.shares, np.zeros(len(self.shares))
        if not (shares % 1).any():
            return shares == 0
        if calendar.is_dated and calendar.duration is not None and calendar.duration <= DAY:
            slots = time_of_week(local_times(calendar.index))
        usual = pd.Series(shares).where(shares > 0).groupby(slots).transform("median").to_numpy()
        return ~(shares >= _ENOUGH * usual)

    def demand(self, sales: TimeSeries) -> tuple[Floats, list[Note]]:
        """What whole steps would have sold; NaN where that was not seen."""
        unseen, unit = self.unseen(sales.calendar), sales.calendar.unit
        values = sales.values / np.where(unseen, np.nan, self.shares)
        if np.isnan(values).all():
            text = f"By {self.name!r} nothing was ever available, so sales are taken as demand."
            return sales.values, [Note(Kind.UNSEEN, text, changed=True)]
        if (self.shares == 1).all():
            return values, []
        parts = int(np.sum(~unseen & (self.shares < 1)))
        told = [f"{count(int(unseen.sum()), unit)} not seen ({sales.dates(unseen)})"] * bool(
            unseen.any()
        )
        told += [f"{count(parts, unit)} scaled up to a whole one"] * bool(parts)
        text = f"By {self.name!r}, demand is not sales: {', and '.join(told)}."
        if self.off is not None:
            text = (
                f"The series is 0 whenever {self.name!r} is {self.off}, so that column is taken to "
                f"say when it was open or in stock, with {told[0]}. outliers='keep' turns this off."
            )
        return values, [Note(Kind.UNSEEN, text, self.off is not None, sales.calendar.index[unseen])]


def _flag_in(X: pd.DataFrame, series: TimeSeries) -> Availability | None:
    """The widest flag under which the series is 0 more often than chance allows."""
    zeros, found, most = series.values == 0, None, 1
    if zeros.sum() < 2:
        return None
    # Before a launch and after an end, the zeros would follow any flag.
    sold = np.abs(series.values) > 0
    inside = np.maximum.accumulate(sold) & np.maximum.accumulate(sold[::-1])[::-1]
    names = [name for name, kind in X.dtypes.items() if is_numeric_dtype(kind)]
    for name, x in zip(names, values_on(X, series.calendar.index, names).T, strict=True):
        known = ~np.isnan(x + series.values)
        for off in (0, 1) if ((x == 0) | (x == 1))[known].all() else ():
            is_off, is_on = known & (x == off), known & (x != off)
            if not most < is_off.sum() <= _MOST_OFF * known.sum():
                continue
            chance = (zeros[is_on & inside].sum() + 0.5) / (np.sum(is_on & inside) + 1)
            spells = len(runs_of(is_off & inside)) or int(chance < _BY_CHANCE and not off)
            if zeros[is_off].mean() >= 1 - _STRAYS and chance**spells < _BY_CHANCE:
                found, most = Availability(name, np.empty(0), off=off), int(is_off.sum())
    return found
