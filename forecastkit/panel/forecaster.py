"""``forecast_many``: a panel in, one long frame out."""

from collections.abc import Hashable
from typing import Any

from forecastkit.data.panel import LongColumns
from forecastkit.panel.engines import Engine
from forecastkit.panel.fit import fit_panel
from forecastkit.panel.partitions import forecast_partitions, is_dask
from forecastkit.panel.specification import Specification
from forecastkit.panel.summary import warned_of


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

    Parameters
    ----------
    data : long frame, wide frame, dict of Series, or long Dask DataFrame
    h : int
    forecaster : Forecaster, model or model name, optional
        The template; by default ``Forecaster()``.
    id_col, time_col, target_col
        The columns of a long frame, and of the result. ``id_col`` may be a list of columns.
    level : number or list
    n_jobs : int
        Worker processes. -1 is one for each core, or none if the work is small.
    client : dask.distributed.Client, optional
        Run on this cluster instead.
    X : DataFrame, optional
        Regressors: a long frame with ``id_col`` and ``time_col``, or one indexed by date that all
        series share. Past values may be columns of ``data`` instead.
    errors : {"note", "raise"}
        With ``"note"``, a series that fails falls back on a simpler model or gets empty rows.
    progress : bool
        Show a bar on standard error once a run takes over two seconds.
    pool : {"auto", True, False}
        Blend each series' own forecast with one that is learned across them all. ``"auto"`` does
        so for ``model="auto"`` and 30 or more series on one calendar.
    hierarchy : list, list of lists, dict or Series, optional
        Forecast the totals too, and make the means add up. Key columns from coarse to fine; a list
        of such lists, to cross them; a dict of parent to children; or a label for each series.
    reconcile : {"auto", "bottom_up", "top_down", "ols", "mint"}
        How the means are made to add up.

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
    columns, engine = LongColumns(id_col, time_col, target_col), Engine(n_jobs, client, progress)
    spec = Specification.of(forecaster, h, X, level, errors, pool, columns)
    if is_dask(data):
        return forecast_partitions(spec, data, X, hierarchy is not None or reconcile != "auto")
    fit = fit_panel(data, X, spec, engine, hierarchy, reconcile)
    return fit.table(warned_of(fit.forecast()))
