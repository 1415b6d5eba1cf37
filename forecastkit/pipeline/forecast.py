"""Stage 5, forecast: the distribution, with dates and on the data's scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from forecastkit._arrays import Floats
from forecastkit._checks import as_list, check_count, check_level, check_levels, is_number
from forecastkit._display import listing
from forecastkit._limits import PATH_VALUES
from forecastkit.calendars.calendar import label
from forecastkit.calendars.grouping import starts_of
from forecastkit.data.levels import column_names, shares_of
from forecastkit.errors import DataError
from forecastkit.models.framework import Distribution
from forecastkit.pipeline.prepare import Prepared
from forecastkit.plotting import fan
from forecastkit.transforms import Transform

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

    _distribution: Distribution
    _transform: Transform
    _bounds: tuple[float, float]
    _floor: float  # the bound that the distribution's mean allows for already
    _bias_adjust: bool
    _dates: pd.Index
    _levels: tuple[float, ...]
    _data: Prepared
    _regressors: Floats
    _take_apart: Callable[[Floats, pd.Series], pd.DataFrame]
    _loadings: Callable[[], Floats]
    _seed: int

    @property
    def mean(self) -> pd.Series:
        return pd.Series(self._mean(), self._dates, name="mean")

    @property
    def median(self) -> pd.Series:
        return pd.Series(self._quantiles([0.5])[:, 0], self._dates, name="median")

    @property
    def predictable(self) -> pd.Series:
        remarks = self._distribution.remarks or [""] * len(self)
        return pd.Series([not remark for remark in remarks], self._dates, name="predictable")

    def interval(self, level: float = 95) -> pd.DataFrame:
        """The central interval at any ``level`` in percent, as ``lower`` and ``upper``."""
        bounds = self._quantiles(shares_of((check_level(level),))[1:])
        return pd.DataFrame(bounds, self._dates, ["lower", "upper"])

    def quantile(self, q: Any) -> Any:
        """A Series for one probability between 0 and 1; as in pandas, a frame for a list."""
        shares = as_list(q)
        if not shares or not all(is_number(share) and 0 < share < 1 for share in shares):
            raise DataError(f"q must lie between 0 and 1, such as 0.9, not {q!r}.")
        table = pd.DataFrame(self._quantiles(shares), self._dates, shares)
        return table if np.iterable(q) else table[q]

    def to_frame(self) -> pd.DataFrame:
        """The columns ``mean``, ``median``, and ``lower_80``, ``upper_80`` for each level."""
        table = np.column_stack([self._mean(), self._quantiles(shares_of(self._levels))])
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
        steps = len(self) if steps is None else check_count("steps", steps)
        if steps > len(self):
            raise DataError(
                f"steps is {steps:,}, but the forecast has {len(self):,}. Forecast more."
            )
        levels = self._levels if level is None else check_levels(level)
        starts = starts_of(self._dates[:steps], every)
        paths = self._paths(min(_TOTAL_PATHS, PATH_VALUES // len(self)))
        sums, means = (np.add.reduceat(x[:steps], starts) for x in (paths, self._mean()))
        table = np.column_stack([means, np.quantile(sums, shares_of(levels), axis=1).T])
        frame = pd.DataFrame(table, self._dates[starts], column_names(levels))
        return frame.assign(steps=np.diff(starts, append=steps))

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
        data = self._data
        past = data.observed.wrap(data.observed.values).tail(shown)
        return fan.with_marks(self.to_frame(), past, actual, self._marks(), ax)

    def components(self) -> pd.DataFrame:
        """By date, the ``baseline`` and what each regressor and holiday adds. They sum to ``mean``.

        The baseline has no holiday, switches off, each category at its commonest value and every
        other regressor at its average.
        """
        return self._take_apart(self._regressors, self.mean)

    def plot_components(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw the forecast beside its baseline above, and each effect below: two axes."""
        return fan.components(self.components(), self._data.observed.name, ax)

    def __len__(self) -> int:
        return len(self._dates)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str:
        return self.to_frame()._repr_html_()

    @property
    def _available(self) -> Floats:
        """The share of each step in which demand can be met."""
        return np.ones(len(self))

    def _certain(self) -> np.ndarray:
        """The steps without any doubt, as a closed day or in a constant series."""
        spread = self._distribution
        return spread.sd <= 1e-9 * np.abs(spread.mean)

    def _marks(self) -> fan.Marks:
        data = self._data
        series = data.history.series
        mended = series.wrap(data.values)
        is_first = ~mended.index.duplicated()  # an hour that the clocks skip is seen twice
        is_filled = np.isnan(series.values) & ~data.history.closed[data.history.rows]
        return fan.Marks(
            mended[data.replaced & is_first],
            mended[is_filled & ~data.replaced & (data.values != 0)],
            data.calendar.index[: data.history.start],
            series.calendar.index[[data.step.at] if data.step else []],
            self._dates[~self.predictable],
        )

    def _remarks(self) -> str:
        """Which steps are not predictable, why, and what stands in; empty if all are."""
        dates: dict[str, list[str]] = {}
        for step, remark in enumerate(self._distribution.remarks):
            if remark:
                dates.setdefault(remark, []).append(label(self._dates, step))
        return " ".join(f"Not predictable at {listing(at)}: {why}." for why, at in dates.items())

    def _paths(self, n_paths: int) -> Floats:
        rng = np.random.default_rng(self._seed)
        return self._on_data_scale(self._distribution.paths(self._loadings(), n_paths, rng))

    def _mean(self) -> Floats:
        if not self._bias_adjust:
            return self._on_data_scale(self._distribution.mean)
        spread, free = self._distribution, (self._floor, np.inf)
        mean = spread.moments_after(self._transform)[0]
        if self._bounds != free:
            held, whole = (spread.mean_between(*x, self._transform) for x in (self._bounds, free))
            # The model's own mean is the more exact, while the bounds barely matter.
            with np.errstate(invalid="ignore"):
                is_slight = np.abs(held - whole) <= np.abs(whole - mean)
                mean = np.where(is_slight & np.isfinite(whole), mean + held - whole, held)
        return np.clip(mean, *self._bounds)

    def _quantiles(self, shares: list[float]) -> Floats:
        return self._on_data_scale(self._distribution.at(special.ndtri(shares)))

    def _on_data_scale(self, values: Floats) -> Floats:
        return np.clip(self._transform.inverse(values), *self._bounds)


@lru_cache(maxsize=16)
def _columns(levels: tuple[float, ...]) -> pd.Index:
    return pd.Index(column_names(levels))
