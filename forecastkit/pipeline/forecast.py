"""Stage 5, forecast: a prediction as the user sees it, in frames and plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import (
    check_count,
    check_level,
    check_levels,
    check_probabilities,
    check_steps,
)
from forecastkit._utils.limits import PATH_VALUES
from forecastkit.calendars.grouping import starts_of
from forecastkit.data.levels import column_names, probabilities_of
from forecastkit.errors import DataError
from forecastkit.ordering import Arguments, Demand, orders
from forecastkit.pipeline.prediction import Prediction
from forecastkit.plotting import fan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOTAL_PATHS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What the next values may be, as ``Forecaster.forecast`` returns it.

    Attributes
    ----------
    mean : Series
        The expected value. Use it for totals; after a transform it is bias-adjusted.
    median : Series
        The value that is as likely too high as too low. It minimises absolute errors.
    predictable : Series of bool
        False where ``PatternClusters`` had to give up, as a warning explains.
    """

    _prediction: Prediction
    _levels: tuple[float, ...]

    @property
    def mean(self) -> pd.Series:
        return pd.Series(self._prediction.mean(), self._dates, name="mean")

    @property
    def median(self) -> pd.Series:
        return pd.Series(self._prediction.quantiles([0.5])[:, 0], self._dates, name="median")

    @property
    def predictable(self) -> pd.Series:
        return pd.Series(self._prediction.predictable(), self._dates, name="predictable")

    def interval(self, level: float = 95) -> pd.DataFrame:
        """The central interval at any ``level`` in percent, as ``lower`` and ``upper``."""
        bounds = self._prediction.quantiles(probabilities_of((check_level(level),))[1:])
        return pd.DataFrame(bounds, self._dates, ["lower", "upper"])

    def quantile(self, q: Any) -> Any:
        """A Series for one probability between 0 and 1; as in pandas, a frame for a list."""
        probabilities = check_probabilities(q)
        table = pd.DataFrame(self._prediction.quantiles(probabilities), self._dates, probabilities)
        return table if np.iterable(q) else table[q]

    def to_frame(self) -> pd.DataFrame:
        """The columns ``mean``, ``median``, and ``lower_80``, ``upper_80`` for each level."""
        table = self._prediction.table(probabilities_of(self._levels))
        return pd.DataFrame(table, self._dates, _columns(self._levels).view(), copy=False)

    def total(
        self, steps: int | None = None, *, every: Any = None, level: Any = None
    ) -> pd.DataFrame:
        """The distribution of a sum over steps, from sample paths. Bounds cannot be added up.

        Parameters
        ----------
        steps : int, optional
            Sum only the first so many, such as a lead time.
        every : int, "week", "month", "quarter", "year" and the like, optional
            A sum for each so many steps, or for each such period.
        level : number or list, optional
            By default the forecast's.

        Returns
        -------
        DataFrame
            The columns of ``to_frame``, and how many ``steps`` each sum has, by its first date.

        Examples
        --------
        >>> forecast = fk.Forecaster("naive").fit(fk.datasets.air_passengers()).forecast(7)
        >>> forecast.total(every="quarter")[["mean", "steps"]].to_numpy().tolist()
        [[1296.0, 3.0], [1296.0, 3.0], [432.0, 1.0]]
        """
        steps = check_steps(steps, len(self))
        levels = self._levels if level is None else check_levels(level)
        starts = starts_of(self._dates[:steps], every)
        paths = self._paths()
        sums, means = (np.add.reduceat(x[:steps], starts) for x in (paths, self._prediction.mean()))
        table = np.column_stack([means, np.quantile(sums, probabilities_of(levels), axis=1).T])
        frame = pd.DataFrame(table, self._dates[starts], column_names(levels))
        return frame.assign(steps=np.diff(starts, append=steps))

    def orders(
        self,
        on_hand: Any,
        *,
        lead_time: Any,
        review: int = 1,
        arriving: Any = None,
        service: Any = None,
        costs: Any = None,
        unmet: str = "lost",
        multiple: Any = 1,
    ) -> pd.DataFrame:
        """How much to order now, from sample paths, and what to expect from that.

        Parameters
        ----------
        on_hand : number
            The stock at the end of the last observed step. Below 0 it is a backlog.
        lead_time : int
            The order comes at the start of step ``lead_time + 1``.
        review : int
            The steps from one order to the next, which this one must cover.
        arriving : list, optional
            What is on its way already, for the start of steps 1, 2, ...
        service : float, optional
            The chance, such as 0.95, of meeting all demand in the covered steps.
        costs : (shortage, holding), optional
            Instead: the cost of a unit of demand not met, and of a unit left at a step's end.
        unmet : {"lost", "waits"}
            What becomes of demand that finds no stock.
        multiple : number
            The size of a pack. With 1, an order is whole only if demand is.

        Returns
        -------
        DataFrame
            One row: the ``order``; the expected ``demand`` in the covered steps; the chances of
            running out before it comes, ``stockout_before``, and in those steps, ``stockout``; the
            share of their demand met, ``fill_rate``; and the ``stock_left`` after them.

        Examples
        --------
        >>> forecast = fk.Forecaster("naive").fit([10, 10, 10, 10]).forecast(3)
        >>> forecast.orders(24, lead_time=2, service=0.95)["order"].item()
        6.0
        """
        given = Arguments(on_hand, lead_time, review, arriving, service, costs, unmet, multiple)
        data = self._prediction.data
        if data.history.readings.counter:
            raise DataError("Orders need demand by step, not a running total. Fit its differences.")
        name = data.observed.name
        demand = Demand(self._prediction.mean(), self._paths(), data.observed.is_whole)
        index = pd.Index(["y" if name is None else name], tupleize_cols=False, name="unique_id")
        return orders(given.policies([name], len(self)), [demand], index)

    def plot(
        self, *, ax: "Axes | None" = None, history: int | None = None, actual: Any = None
    ) -> "Axes":
        """Draw the history and the forecast fan.

        Parameters
        ----------
        ax : Axes, optional
        history : int, optional
            How many past values to show; by default enough to leave the forecast readable.
        actual : Series, optional
            What really came, drawn over the forecast.
        """
        shown = max(3 * len(self), 150) if history is None else check_count("history", history, 0)
        data = self._prediction.data
        past = data.observed.wrap(data.observed.values).tail(shown)
        return fan.with_marks(self.to_frame(), past, actual, self._prediction.marks(), ax)

    def components(self) -> pd.DataFrame:
        """By date, the ``baseline`` and what each regressor and holiday adds. They sum to ``mean``.

        The baseline has no holiday, switches off, each category at its commonest value and every
        other regressor at its average.
        """
        return self._prediction.components()

    def plot_components(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw the forecast beside its baseline above, and each effect below: two axes."""
        return fan.components(self.components(), self._prediction.data.observed.name, ax)

    def __len__(self) -> int:
        return len(self._dates)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str:
        return self.to_frame()._repr_html_()

    def _paths(self) -> Floats:
        return self._prediction.paths(min(_TOTAL_PATHS, PATH_VALUES // len(self)))

    @property
    def _dates(self) -> pd.Index:
        return self._prediction.dates


@lru_cache(maxsize=16)
def _columns(levels: tuple[float, ...]) -> pd.Index:
    return pd.Index(column_names(levels))
