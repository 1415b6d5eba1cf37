"""``forecast_many``: a panel in, one long frame out."""

from collections.abc import Hashable
from typing import Any

from sklearn.base import clone

from forecastkit._checks import check_choice, check_flag, check_horizon, check_levels
from forecastkit._display import listing
from forecastkit.data.levels import column_names
from forecastkit.data.panel import LongColumns
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind
from forecastkit.panel.engines import Engine, Series
from forecastkit.panel.hierarchy.coherent import forecast_hierarchy
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.members import Panel, warn_of_unused
from forecastkit.panel.one import Job, Outcome
from forecastkit.panel.partitions import forecast_partitions, is_dask
from forecastkit.panel.pooling.pool import Pool
from forecastkit.panel.table import Layout
from forecastkit.panel.together import Forecasts, forecast_all, planned
from forecastkit.pipeline.forecaster import as_forecaster
from forecastkit.pipeline.options import Options

POOL_KEY = "forecastkit_pool"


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
    check_choice("pool", pool, ("auto", True, False))
    columns = LongColumns(id_col, time_col, target_col).checked()
    job = job_for(forecaster, h, level, errors, X, columns)
    engine = Engine(n_jobs, client, check_flag("progress", progress))
    if is_dask(data):
        if hierarchy is not None or reconcile != "auto":
            raise DataError(
                "A hierarchy is reconciled in one place. Pass data.compute(), and client= to "
                "have the forecasts made on the cluster."
            )
        return forecast_partitions(job, data, X, columns, pool)
    panel = Panel(data, columns, X)
    totals = Hierarchy.of(hierarchy, reconcile, panel, columns)
    outcomes, learned = forecast_panel(job, panel, pool, engine, totals)
    table = Layout.of(data, columns).table(job, outcomes, totals)
    if isinstance(learned, Pool):
        table.attrs[POOL_KEY] = learned.record
    return table


def job_for(forecaster: Any, h: int, level: Any, errors: str, X: Any, columns: LongColumns) -> Job:
    """What these options ask of each series, once they are checked."""
    check_choice("errors", errors, ("note", "raise"))
    template = clone(as_forecaster("auto" if forecaster is None else forecaster))
    if X is not None or template.holidays is not None:
        Options.of(template).model.require_regressors()
    job = Job(template, check_horizon(h), check_levels(level), raises=errors == "raise")
    names = [*column_names(job.levels), "model", "note"]
    if set(names) & set(columns.keys):
        raise DataError(
            f"id_col and time_col need names other than {listing(names, 9)}. Rename them."
        )
    return job


def forecast_panel(
    job: Job, panel: Panel, pool: Any, engine: Engine, hierarchy: Hierarchy | None
) -> Forecasts:
    """Every series and total, with the warnings that they call for."""
    unused = panel.use_attributes() if planned(job, panel, pool).plan else panel.extra
    warn_of_unused(unused, hierarchy.labels if hierarchy else ())
    found = forecast_items(job, panel, pool, engine, hierarchy)
    _sum_up(found.outcomes)
    if isinstance(found.learned, str):
        warn(found.learned)
    return found


def forecast_items(
    job: Job, items: Series, pool: Any, engine: Engine, hierarchy: Hierarchy | None
) -> Forecasts:
    """Some or all of a panel's series, and any totals of those."""
    if hierarchy:
        return forecast_hierarchy(job, items, pool, engine, hierarchy)
    return forecast_all(job, items, pool, engine)


def _sum_up(outcomes: list[Outcome]) -> None:
    """One warning for all the series that have a note."""
    fates = {Kind.FAILED: "got no forecast", Kind.FELL_BACK: "fell back on a simpler model"}
    other = "had their data or model changed"
    names: dict[str, list[str]] = {fate: [] for fate in (*fates.values(), other)}
    for one in outcomes:
        if one.notes:
            names[fates.get(one.notes[0].kind, other)].append(repr(one.name))
    if parts := [f"{len(who):,} {fate} ({listing(who, 3)})" for fate, who in names.items() if who]:
        all_failed = len(names[fates[Kind.FAILED]]) == len(outcomes)
        why = outcomes[0].notes[0].text if all_failed else "The note column says why."
        warn(f"Of {len(outcomes):,} series, {listing(parts)}. {why}")
