"""The two ways in: a ``PanelForecaster`` to keep, and ``forecast_many`` for one table."""

from collections.abc import Hashable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from forecastkit._utils.checks import check_count, check_horizon, check_levels
from forecastkit._utils.display import Summary
from forecastkit._utils.estimator import Estimator
from forecastkit._utils.limits import PANEL_PATH_VALUES, require_within
from forecastkit.data.frames import is_dask
from forecastkit.errors import DataError, recorded_warnings
from forecastkit.panel import summary
from forecastkit.panel.engines import Engine
from forecastkit.panel.fit import PanelFit, arranged, fit_panel
from forecastkit.panel.forecast import PanelForecast
from forecastkit.panel.merging import with_rows
from forecastkit.panel.partitions import forecast_partitions
from forecastkit.panel.paths import panel_paths
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import USUAL_LEVELS
from forecastkit.panel.stowage import unstowed
from forecastkit.panel.what_if import with_plan
from forecastkit.pipeline import Forecaster


class PanelForecaster(Estimator[PanelFit]):
    """Many series, fitted once: then forecast any plan, sum over steps, or draw joint paths.

    Parameters
    ----------
    forecaster : Forecaster, model or model name, optional
        The template for each series; by default ``Forecaster()``.
    id_col, time_col, target_col
        The columns of a long frame, and of the results. ``id_col`` may be a list of columns.
    n_jobs : int
        Worker processes. -1 is one for each core, or none if the work is small.
    client : dask.distributed.Client, optional
        Run on this cluster instead.
    errors : {"note", "raise"}
        With ``"note"``, a series that fails falls back on a simpler model or gets empty rows.
    progress : bool
        Show a bar on standard error once a run takes over two seconds.
    pool : {"auto", True, False}
        Blend each series' own forecast with that of a network learned on them all. ``"auto"`` does
        so for ``model="auto"`` and 30 or more series on one calendar.
    hierarchy : list, list of lists, dict or Series, optional
        Forecast the totals too, and make the means add up. Key columns from coarse to fine; a list
        of such lists, to cross them; a dict of parent to children; or a label for each series.
    reconcile : {"auto", "bottom_up", "top_down", "ols", "mint"}
        How the means are made to add up.

    Attributes
    ----------
    effects_ : DataFrame
        Every series' ``Forecaster.effects_``, in a long frame with the id and a ``name``.
    notes_ : list of str
        What was chosen, changed and pooled. ``fit[id]`` is one series' own Forecaster.

    Examples
    --------
    >>> y = fk.datasets.air_passengers()
    >>> fit = fk.PanelForecaster("naive").fit({"a": y, "b": 2 * y}, 6)
    >>> fit.forecast().total(3)[["unique_id", "mean", "steps"]].to_numpy().tolist()
    [['a', 1296.0, 3], ['b', 2592.0, 3]]
    >>> fit["b"].model_.name
    'Naive'
    """

    def __init__(
        self,
        forecaster: Any = None,
        *,
        id_col: Hashable | list[Hashable] = "unique_id",
        time_col: Hashable = "ds",
        target_col: Hashable = "y",
        n_jobs: int = -1,
        client: Any = None,
        errors: str = "note",
        progress: bool = True,
        pool: Any = "auto",
        hierarchy: Any = None,
        reconcile: str = "auto",
    ) -> None:
        self.forecaster = forecaster
        self.id_col = id_col
        self.time_col = time_col
        self.target_col = target_col
        self.n_jobs = n_jobs
        self.client = client
        self.errors = errors
        self.progress = progress
        self.pool = pool
        self.hierarchy = hierarchy
        self.reconcile = reconcile

    def fit(self, data: Any, h: int, X: Any = None) -> Self:
        """Fit each series, train the pooled model and set its blend, and prepare the totals.

        Parameters
        ----------
        data : long frame, wide frame or dict of Series
            A long frame may also be Polars' or Arrow's, and tables then come back as such.
        h : int
            The furthest step that will be asked for.
        X : DataFrame, optional
            Regressors: a long frame with ``id_col`` and ``time_col``, or one indexed by date that
            all series share. Past values may be columns of ``data`` instead, and future ones may
            wait for ``forecast``. With pooling, a series that only X has gets a forecast too.
        """
        data, X = _own(data), _own(X)
        with recorded_warnings() as said:
            fit = fit_panel(self, data, h, X, None, keep=True)
        summary.warned_of(summary.as_fitted(fit))
        return self._keep(replace(fit, engine=Engine(), warnings=tuple(said)))

    def forecast(
        self, h: int | None = None, X: Any = None, *, level: Any = (80, 95)
    ) -> PanelForecast:
        """Forecast each series, blend in the pooled model, and reconcile.

        Parameters
        ----------
        h : int, optional
            At most the fit's, which is the default.
        X : DataFrame, optional
            Another plan. Its future rows take the place of the fit's; the series, dates and
            columns that it leaves out keep theirs.
        level : number or list
            The intervals, in percent, that ``to_frame``, ``total`` and ``plot`` show.
        """
        return PanelForecast(*forecast_panel(self, h, X, check_levels(level)))

    def simulate(self, h: int | None = None, n_paths: int = 1000, X: Any = None) -> pd.DataFrame:
        """Possible futures of all series together: a row for each id and time, a column each.

        Their quantiles are the forecast's, and their errors hang together across steps and across
        series. In a hierarchy each path adds up. ``h`` and ``X`` are as for ``forecast``.
        """
        h, hierarchy = self._horizon(h), self._state.hierarchy
        n = len(hierarchy.labels if hierarchy else self._state.panel)
        require_within(
            n * h * check_count("n_paths", n_paths),
            PANEL_PATH_VALUES,
            "The number of series times steps times paths",
            "Ask for fewer paths or steps, or use forecast().total(), which keeps no paths.",
        )
        fit, forecasts = forecast_panel(self, h, X, USUAL_LEVELS)
        paths = panel_paths(fit, forecasts, n_paths).reshape(-1, n_paths)
        columns = pd.RangeIndex(n_paths, name="path")
        return pd.DataFrame(paths, fit.layout.index(forecasts), columns, copy=False)

    def update(self, rows: Any, X: Any = None) -> Self:
        """Take in later rows, without a new search. If it fails, the fit is as it was.

        A new series is fitted, a corrected one is estimated again, and a late one forecasts from
        its last value; each gets a note. The pooled model and its blend stay as they were trained.

        Parameters
        ----------
        rows : as the data of ``fit``
            They may repeat earlier dates, or be the whole export again.
        X : DataFrame, optional
            The regressors on the new dates, and the plan for the steps that come into reach.
        """
        fit = self._fit if self._state.hierarchy else self._state  # totals need their old sums
        if (self.hierarchy is None) != (fit.hierarchy is None):
            raise DataError("An update cannot add or remove the hierarchy. Fit again.")
        with recorded_warnings() as said:
            panel = with_rows(fit.panel, _own(rows), _own(X), fit.spec.options)
            panel, hierarchy = arranged(panel, self, fit.spec.holdout is not None)
            fit = fit.updated(panel, Engine.of(self), hierarchy)
        summary.warned_of(summary.as_fitted(fit), told=summary.as_fitted(self._state))
        return self._keep(replace(fit, engine=Engine(), warnings=tuple(said)))

    def save(self, path: Any) -> None:
        """Write the fit and its data to one file, for ``load`` in this or a later version.

        A failed write leaves any old file as it was. ``client`` is not saved.
        """
        from forecastkit.panel import storage

        storage.write(path, self.get_params(deep=False), self._state)

    def summary(self) -> Summary:
        """What was chosen, changed and pooled, in a screen: text that is a card in Jupyter."""
        return summary.summarise(self._fit)

    @property
    def effects_(self) -> Any:
        return self._fit.native(summary.effects(self._fit))

    @property
    def notes_(self) -> list[str]:
        return summary.notes(self._fit)

    def __getitem__(self, series: Hashable) -> Forecaster:
        """One series' or total's own Forecaster, which is neither blended nor reconciled."""
        fit = self._fit.local(self._fit.name_of(series))
        if fit is None or fit.forecaster is None:
            why = fit.notes[0].text if fit else "None of its series has a forecast."
            raise DataError(f"Series {series!r} has no model. {why}")
        return unstowed(fit.forecaster)

    def __iter__(self) -> Iterator[Hashable]:
        """The series' ids."""
        return iter(self._state.panel.names)

    def _horizon(self, h: int | None) -> int:
        fitted = self._state.spec.h
        if h is not None and check_horizon(h) > fitted:
            raise DataError(
                f"h is {h:,}, but the panel was fitted for at most {fitted:,}. Fit it again with "
                f"fit(data, {h}), so that the pooled model learns those steps too."
            )
        return fitted if h is None else int(h)

    @property
    def _fit(self) -> PanelFit:
        """A fit from a file makes its forecasts when they are first needed."""
        if self._state.is_bare:
            self._keep(replace(self._state.reopened(Engine.of(self)), engine=Engine()))
        return self._state


def _own(given: Any) -> Any:
    """A copy, so that a later change to the user's object cannot reach the fit."""
    return deepcopy(given) if isinstance(given, pd.DataFrame | pd.Series | dict) else given


def forecast_panel(
    estimator: PanelForecaster, h: int | None, X: Any, levels: tuple[float, ...]
) -> tuple[PanelFit, list[SeriesForecast]]:
    """The fit for this plan and its forecasts, with a warning of what the fit did not tell."""
    h = estimator._horizon(h)
    fit, plan = with_plan(estimator._fit, X, h)
    fit = fit.replanned(plan, levels, Engine.of(estimator))
    forecasts = [one.head(h) for one in fit.forecast()]
    return fit, summary.warned_of(forecasts, told=summary.as_fitted(estimator._fit))


def forecast_many(
    data: Any,
    h: int,
    *,
    forecaster: Any = None,
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    level: Any = (80, 95),
    n_jobs: int = -1,
    client: Any = None,
    X: Any = None,
    errors: str = "note",
    progress: bool = True,
    pool: Any = "auto",
    hierarchy: Any = None,
    reconcile: str = "auto",
) -> Any:
    """Forecast every series of a panel.

    It is ``PanelForecaster(...).fit(data, h, X).forecast(level=level).to_frame()``, in less memory,
    as it keeps no models. A regressor without future values counts as ``past_only``.

    Parameters
    ----------
    data : as for ``PanelForecaster.fit``, or a long Dask DataFrame
    h, X
        As for ``PanelForecaster.fit``.
    level : number or list
    forecaster, and all other options
        As for ``PanelForecaster``.

    Returns
    -------
    DataFrame
        ``h`` rows for each series: id, time, the forecast's columns, ``model`` and ``note``. For a
        Dask DataFrame, a lazy one. After pooling, ``attrs["forecastkit_pool"]`` has the
        ``weights``, the held-out ``scores`` and the ``importance`` of the inputs. A hierarchy adds
        its keys, which are NA where summed over, ``hierarchy_level`` and the ``unreconciled`` mean.

    Examples
    --------
    >>> y = fk.datasets.air_passengers()
    >>> table = fk.forecast_many({"a": y, "b": 2 * y}, 1, forecaster="naive", level=None)
    >>> table[["unique_id", "mean", "model"]].to_numpy().tolist()
    [['a', 432.0, 'Naive'], ['b', 864.0, 'Naive']]
    """
    options = PanelForecaster(
        forecaster,
        id_col=id_col,
        time_col=time_col,
        target_col=target_col,
        n_jobs=n_jobs,
        client=client,
        errors=errors,
        progress=progress,
        pool=pool,
        hierarchy=hierarchy,
        reconcile=reconcile,
    )
    if is_dask(data):
        return forecast_partitions(options, data, h, X, level)
    fit = fit_panel(options, data, h, X, level)
    return PanelForecast(fit, summary.warned_of(fit.forecast())).to_frame()
