"""The one object that most users need."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from forecastkit._utils.algebra import one_thread
from forecastkit._utils.checks import check_count, check_flag, check_horizon, check_levels
from forecastkit._utils.display import Summary
from forecastkit._utils.estimator import Estimator
from forecastkit._utils.limits import PATH_VALUES, require_within
from forecastkit.data.regressors import with_named
from forecastkit.errors import DataError, warn
from forecastkit.models.framework import Fit, Model
from forecastkit.notes import Note
from forecastkit.pipeline.diagnostics import Diagnostics
from forecastkit.pipeline.explanation import OPAQUE
from forecastkit.pipeline.forecast import Forecast
from forecastkit.pipeline.identification import Identification, identify
from forecastkit.pipeline.intake import take_in
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.prepare import prepare
from forecastkit.pipeline.state import State
from forecastkit.pipeline.stationarity import Stationarity, stationarize
from forecastkit.pipeline.summary import summarise
from forecastkit.plotting import responses

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHORT = 500  # values


class Forecaster(Estimator[State]):
    """From a series to a forecast: stationarize, identify, fit, diagnose, forecast.

    Parameters
    ----------
    model : str or model
        ``"auto"``, a name such as ``"arima"``, ``"ets"``, ``"theta"`` or ``"seasonal_naive"``, or
        an object of ``forecastkit.models``. ``"auto+pretrained"`` blends those two.
    period : "auto", number or list
        The steps in a season; 1 for none. ``"auto"`` takes candidates from the calendar and keeps
        those that the data confirm.
    transform : "auto", None, "log", "sqrt", "boxcox" or float
        ``"boxcox"`` takes Guerrero's lambda from 0 to 1; a number is the lambda.
    bias_adjust : bool
        After a transform, whether ``mean`` is the true mean and not the median.
    intervals : {"auto", "model", "calibrated", "bootstrap", "conformal"}
        ``"auto"`` is calibrated for ``model="auto"``, and otherwise the model's textbook ones.
    bounds : (float or None, float or None)
        Limits on points, intervals and paths. The default also keeps a series that has never been
        negative at or above zero, unless it plainly heads below or a lower limit is given.
    missing : {"interpolate", "zero", "raise"}, or a method of ``cleaning.impute``
        What to do about NaN and absent dates. ``"interpolate"`` is the method ``"seasonal"``.
    outliers : {"auto", "keep", "replace"}
        With ``model="auto"``, ``"auto"`` deals with spikes, dips, steps, an odd last value and the
        zeros before a launch; with a named model it keeps them. ``"replace"`` fits any model on
        the expected values of what ``cleaning.find_outliers`` finds.
    holidays : str, dict, object of the holidays package, or list of those, optional
        A country such as ``"US"``, a subdivision such as ``"AU-VIC"``, or a dict of your own names
        to their past and future dates.
    random_state : int or None
        The seed of sample paths and bootstrap intervals.
    weeks_dated : {"auto", "start", "end"}
        For holidays in weekly data: whether a date is its week's first day or its last.
    available : str, optional
        A column of ``X``: the part of each step, from 0 to 1, in which the shop was open or the
        item in stock. A past 0 is demand that was not seen, a future 0 is a forecast of exactly 0,
        and an absent value is 1.
    past_only : str or list
        Columns of ``X`` whose future is unknown. They act through their lags.

    Attributes
    ----------
    stationarity_, identification_, model_, diagnostics_
        Each stage's result.
    fitted_, residuals_ : Series
        One-step forecasts on the data's scale, and the data minus those. Both are NaN while the
        model starts up.
    outliers_ : DataFrame
        By date, each ``value`` that was replaced, and the ``expected`` value that stood in.
    effects_ : DataFrame
        For each regressor, category and holiday: its ``effect`` with a 95% interval from ``lower``
        to ``upper``, and how much is ``used`` in forecasts; all in a ``unit``, ``per`` some change.
    notes_ : list of str
        What was done to the data or the model, and advice.

    Examples
    --------
    >>> f = fk.Forecaster("arima").fit(fk.datasets.air_passengers())
    >>> f.model_.name
    'ARIMA(0,1,1)(0,1,1)[12]'
    >>> f.forecast(3).median.round().tolist()
    [450.0, 426.0, 479.0]
    """

    def __init__(
        self,
        model: str | Model = "auto",
        *,
        period: Any = "auto",
        transform: str | float | None = "auto",
        bias_adjust: bool = True,
        intervals: str = "auto",
        bounds: tuple[float | None, float | None] = (None, None),
        missing: str = "interpolate",
        outliers: str = "auto",
        holidays: Any = None,
        random_state: int | None = 0,
        weeks_dated: str = "auto",
        available: str | None = None,
        past_only: Any = (),
    ) -> None:
        self.model = model
        self.period = period
        self.transform = transform
        self.bias_adjust = bias_adjust
        self.intervals = intervals
        self.bounds = bounds
        self.missing = missing
        self.outliers = outliers
        self.holidays = holidays
        self.random_state = random_state
        self.weeks_dated = weeks_dated
        self.available = available
        self.past_only = past_only

    def fit(self, y: Any, X: Any = None) -> Self:
        """Choose and estimate a model.

        Parameters
        ----------
        y : Series, one-column frame, frame with ``ds`` and ``y``, or array
        X : DataFrame, optional
            Regressors, a column each, on the dates of ``y``: numbers, booleans, text or categories.
        """
        options = Options.of(self)
        y, X = with_named(y, X, options.named_columns)
        series, options = take_in(y, options)
        # A short series never starts threads, and a learned model may gain from them.
        with one_thread() if options.is_default and len(series.values) > _SHORT else nullcontext():
            data = prepare(series, y, X, options)
            stationarity = stationarize(data, options)
            identification = identify(stationarity, options.model)
        state = State(options, data, stationarity, identification, identification.best)
        return self._keep(state.with_partner())

    def forecast(self, h: int, X: Any = None, *, level: Any = (80, 95)) -> Forecast:
        """Forecast the next ``h`` steps.

        Parameters
        ----------
        h : int
        X : DataFrame, optional
            The regressors on those steps, matched by column name and date.
        level : number or list
            The intervals, in percent, that ``to_frame`` and ``plot`` show.
        """
        levels = check_levels(level)
        return Forecast(self._state.predict(h, X), levels)

    def simulate(self, h: int, n_paths: int = 1000, X: Any = None) -> pd.DataFrame:
        """Possible futures, a column each, whose quantiles are the forecast's.

        Use them for questions about several steps at once, that ``Forecast.total`` does not answer.
        """
        size = check_horizon(h) * check_count("n_paths", n_paths)
        require_within(size, PATH_VALUES, "h times n_paths", "Ask for fewer paths.")
        prediction = self._state.predict(h, X)
        return pd.DataFrame(prediction.paths(n_paths), prediction.dates).rename_axis(columns="path")

    def update(self, y_new: Any, X: Any = None, *, reestimate: bool = False) -> Self:
        """Take in later observations, without a new search.

        Only a series that was too short or too plain for one, or that no model can take any more,
        gets a search, with a warning.

        Parameters
        ----------
        y_new : Series or array
            An array follows straight on from the last date.
        X : DataFrame, optional
            The regressors on the new dates.
        reestimate : bool
            Estimate the chosen model's parameters again. Baselines and regressions always are.
        """
        check_flag("reestimate", reestimate)
        state = self._state
        data = state.data.extended(
            *with_named(y_new, X, state.options.named_columns), state.options
        )
        return self._keep(state.on(data, reestimate), told=state.changes)

    def save(self, path: Any) -> None:
        """Write the fit and its series to a JSON file, for ``load`` in this or a later version.

        A failed write leaves any old file as it was.
        """
        from forecastkit.pipeline.storage import file  # a plain forecast never needs it

        file.write(path, self.get_params(deep=False), self._state)

    def summary(self) -> Summary:
        """What was chosen and why, in plain words: text that shows as a card in Jupyter."""
        return summarise(self._state)

    def plot_diagnostics(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw the residuals over time, their ACF, histogram and normal quantiles: four axes."""
        return self.diagnostics_.plot(ax=ax)

    def plot_effects(
        self, names: Any = None, *, ax: "Sequence[Axes] | None" = None
    ) -> "Sequence[Axes]":
        """Draw each regressor's curve with its 95% band, and beside it its lag profile.

        Parameters
        ----------
        names : str or list, optional
            As in ``effects_``; by default the first six of ``X``, those in use before the others.
        ax : Axes, optional
            Two for each regressor.
        """
        if (state := self._state).explanation.is_opaque:
            raise DataError(OPAQUE)
        return responses.draw(state.explanation.responses(), names, state.data.observed.name, ax)

    @property
    def stationarity_(self) -> Stationarity:
        return self._state.stationarity

    @property
    def identification_(self) -> Identification:
        return self._state.identification

    @property
    def model_(self) -> Fit:
        return self._state.model

    @property
    def diagnostics_(self) -> Diagnostics:
        return self._state.diagnostics

    @property
    def fitted_(self) -> pd.Series:
        return self._state.data.observed.wrap(self._state.fitted, "fitted")

    @property
    def residuals_(self) -> pd.Series:
        observed = self._state.data.observed
        return observed.wrap(observed.values - self._state.fitted, "residual")

    @property
    def outliers_(self) -> pd.DataFrame:
        data = self._state.data
        table = {"value": data.given, "expected": data.values}
        return pd.DataFrame(table, data.history.series.calendar.index)[data.replaced]

    @property
    def effects_(self) -> pd.DataFrame:
        if (explanation := self._state.explanation).is_opaque:
            warn(OPAQUE)
        return explanation.table()

    @property
    def notes_(self) -> list[str]:
        return [note.text for note in self._state.notes]

    def _keep(self, state: State, told: Sequence[Note] = ()) -> Self:
        for note in state.changes:
            if note not in told:
                warn(note.text)
        return super()._keep(state)


def load_forecaster(raw: bytes, path: Any) -> Forecaster:
    """A Forecaster from the content of its file."""
    from forecastkit.pipeline.storage import file

    forecaster, state = file.read(raw, path, Forecaster)
    return forecaster._keep(state, told=state.changes)


def as_forecaster(given: Any) -> Forecaster:
    """A Forecaster, or one made of a model or its name, with its options checked."""
    forecaster = Forecaster(given) if isinstance(given, str | Model) else given
    if not isinstance(forecaster, Forecaster):
        raise DataError(
            f"forecaster must be a Forecaster, a model or a model's name, not {given!r}. A "
            "backtest also takes a dict of those."
        )
    Options.of(forecaster)
    return forecaster
