"""A Dask DataFrame, forecast partition by partition without passing through the caller."""

from functools import partial
from typing import Any

import pandas as pd

from forecastkit._display import listing
from forecastkit.data.panel import LongColumns
from forecastkit.errors import DataError
from forecastkit.panel.engines import on_one_thread, warm_up
from forecastkit.panel.members import Panel, warn_of_unused
from forecastkit.panel.one import Job
from forecastkit.panel.table import Layout

_FROM_X = "_forecastkit_from_x"


def is_dask(data: Any) -> bool:
    """Whether this is a Dask DataFrame, told without importing Dask."""
    return hasattr(data, "map_partitions") and hasattr(data, "columns")


def forecast_partitions(job: Job, data: Any, X: Any, columns: LongColumns) -> Any:
    """Shuffle each series' rows, and its regressors', into one partition, and forecast those."""
    import dask.dataframe as dd

    if not columns.found_in(data):
        raise DataError(
            f"A Dask DataFrame must be long, with the columns {listing(columns.names)}. Name its "
            "own with id_col, time_col and target_col; if one is the index, use reset_index()."
        )
    warn_of_unused(data, X, columns)
    layout, regressors = Layout.of(data, columns), [] if X is None else list(X.columns)
    known = [name for name in data.columns if name in columns.names or name in regressors]
    rows = data[known].astype(layout.id_types)
    own: list[Any] = []
    if set(columns.ids) <= set(regressors):
        X = X if is_dask(X) else dd.from_pandas(X, npartitions=1)
        more = X.astype(layout.id_types).assign(**{_FROM_X: True})
        rows, own, X = dd.concat([rows.assign(**{_FROM_X: False}), more]), regressors, None
    elif is_dask(X):
        X = X.compute()  # shared by all series, so only as long as one of them
    dates = data[columns.time].drop_duplicates(split_out=1)  # in one partition, which all get
    warm_up()
    work = partial(_forecast, job, layout, known, own, X)
    return rows.shuffle(columns.ids, ignore_index=True).map_partitions(
        work, dates, meta=layout.table(job, [])
    )


def _forecast(
    job: Job,
    layout: Layout,
    known: list[Any],
    own: list[Any],
    X: Any,
    rows: pd.DataFrame,
    dates: pd.Series,
) -> pd.DataFrame:
    if own:
        rows, X = rows.loc[~rows[_FROM_X], known], rows.loc[rows[_FROM_X], own]
    items = list(Panel(rows, layout.columns, X, pd.Index(dates).dropna())) if len(rows) else []
    return layout.table(job, on_one_thread(job.run, items))
