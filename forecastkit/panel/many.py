"""``forecast_many``: a catalogue in, one long frame out."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._display import listing
from forecastkit.data.levels import column_names
from forecastkit.data.options import (
    check_choice,
    check_flag,
    check_horizon,
    check_levels,
)
from forecastkit.data.panel import LongColumns
from forecastkit.errors import DataError, warn
from forecastkit.panel.catalogue import Catalogue, require_dates
from forecastkit.panel.engines import in_chunks
from forecastkit.panel.one import FAILED, FELL_BACK, Job
from forecastkit.panel.partitions import forecast_partitions, is_dask
from forecastkit.panel.table import Layout
from forecastkit.pipeline.forecaster import as_forecaster, options_of


def forecast_many(
    data: Any,
    h: int,
    *,
    forecaster: Any = None,
    id_col: Hashable = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    level: Any = (80, 95),
    n_jobs: int = -1,
    client: Any = None,
    X: Any = None,
    errors: str = "note",
    progress: bool = True,
) -> Any:
    """Forecast every series of a catalogue, each on its own.

    Parameters
    ----------
    data : long frame, wide frame, dict of Series, or long Dask DataFrame
    h : int
    forecaster : Forecaster, model or model name, optional
        The template; by default ``Forecaster()``.
    id_col, time_col, target_col
        The columns of a long frame, and of the result.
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

    Returns
    -------
    DataFrame
        ``h`` rows for each series: id, time, the forecast's columns, ``model`` and ``note``. For a
        Dask DataFrame, a lazy one.

    Examples
    --------
    >>> y = fk.datasets.air_passengers()
    >>> table = fk.forecast_many({"a": y, "b": 2 * y}, 1, forecaster="naive", level=None)
    >>> table[["unique_id", "mean", "model"]].to_numpy().tolist()
    [['a', 432.0, 'Naive'], ['b', 864.0, 'Naive']]
    """
    check_choice("errors", errors, ("note", "raise"))
    check_flag("progress", progress)
    template = clone(as_forecaster("auto" if forecaster is None else forecaster))
    if X is not None or template.holidays is not None:
        options_of(template).model.require_regressors()
    job = Job(template, check_horizon(h), check_levels(level), raises=errors == "raise")
    columns = LongColumns(id_col, time_col, target_col)
    names = [id_col, time_col, *column_names(job.levels), "model", "note"]
    if len(set(names)) < len(names):
        raise DataError(
            f"id_col and time_col need names other than {listing(names[2:], 9)}. Rename them."
        )
    if is_dask(data):
        return forecast_partitions(job, data, X, columns)
    require_dates(data, columns)
    catalogue, layout = Catalogue(data, columns, X), Layout.of(data, columns)
    table = pd.concat(
        in_chunks(partial(layout.forecast, job), catalogue, n_jobs, client, progress),
        ignore_index=True,
    )
    _sum_up(table[:: job.h], id_col)
    return table


def _sum_up(firsts: pd.DataFrame, id_col: Hashable) -> None:
    """One warning for all the series that have a note."""
    notes = firsts["note"]
    failed, fell_back = notes.str.startswith(FAILED), notes.str.startswith(FELL_BACK)
    kinds = {
        "got no forecast": failed,
        "fell back on a simpler model": fell_back,
        "had their data or model changed": (notes != "") & ~failed & ~fell_back,
    }
    parts = [
        f"{np.sum(mask):,} {what} ({listing(map(repr, firsts[id_col][mask].tolist()), 3)})"
        for what, mask in kinds.items()
        if mask.any()
    ]
    if parts:
        why = notes.iloc[0] if failed.all() else "The note column says why."
        warn(f"Of {len(firsts):,} series, {listing(parts)}. {why}")
