"""A Dask DataFrame, forecast partition by partition without passing through the caller."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd

from forecastkit._display import listing
from forecastkit.data.panel import LongColumns
from forecastkit.data.regressors import require_named
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note
from forecastkit.panel.engines import on_one_thread, threads_for, warm_up
from forecastkit.panel.members import Item, Panel, extra_columns, warn_of_unused
from forecastkit.panel.one import Job, Outcome
from forecastkit.panel.pooling.plan import studied
from forecastkit.panel.table import Layout
from forecastkit.panel.together import blended, planned, trained, wants_pool

_FROM_X = "_forecastkit_from_x"
_FAN_IN = 8


def is_dask(data: Any) -> bool:
    """Whether this is a Dask DataFrame, told without importing Dask."""
    return hasattr(data, "map_partitions") and hasattr(data, "columns")


def forecast_partitions(job: Job, data: Any, X: Any, columns: LongColumns, pool: Any) -> Any:
    """Shuffle each series' rows, and its regressors', into one partition, and forecast those."""
    import dask.dataframe as dd
    from dask import delayed

    if not columns.found_in(data):
        raise DataError(
            f"A Dask DataFrame must be long, with the columns {listing(columns.names)}. Name its "
            "own with id_col, time_col and target_col; if one is the index, use reset_index()."
        )
    layout, regressors = Layout.of(data, columns), [] if X is None else list(X.columns)
    pools, known = wants_pool(job, pool), list(data.columns)
    require_named([*known, *regressors], named := job.options.named_columns)
    if not pools:
        extra = [name for name in extra_columns(data, X, columns) if name not in named]
        warn_of_unused(extra)
        known = [name for name in known if name not in extra]
    rows = data[known].astype(layout.id_types)
    kept, own = _types(rows), {}
    if set(columns.ids) <= set(regressors):
        X = X if is_dask(X) else dd.from_pandas(X, npartitions=1)
        more = _typed_as(rows, X, columns).assign(**{_FROM_X: True})
        rows = dd.concat([rows.assign(**{_FROM_X: False}), more])
        own, X = _types(more, regressors), None
    elif is_dask(X):
        X = X.compute()  # shared by all series, so only as long as one of them
    dates = data[columns.time].drop_duplicates(split_out=1)  # in one partition, which all get
    warm_up()
    rows = rows.shuffle(columns.ids, ignore_index=True)
    read = partial(_items, columns, named, kept, own, X)
    work, meta = partial(_forecast, layout, read), layout.table(job, [])
    if not pools:
        return rows.map_partitions(partial(work, learned=(job, None)), dates, meta=meta)
    parts, (dates,) = rows.to_delayed(), dates.to_delayed()
    learned = _learned(job, pool, [delayed(read)(part, dates) for part in parts])
    return dd.from_delayed([delayed(work)(part, dates, learned) for part in parts], meta)


def _typed_as(rows: Any, X: Any, columns: LongColumns) -> Any:
    """With the data's types of id and date, so that a series' rows meet in one partition."""
    try:
        typed = X.astype({key: rows[key].dtype for key in columns.keys})
        if any(X[key].dtype != rows[key].dtype for key in columns.keys):
            typed.head(1)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The {listing(columns.keys)} of X cannot be read as the data's: {error}. Give both "
            "the same types."
        ) from error
    return typed


def _types(frame: Any, names: list[Any] | None = None) -> dict[Any, Any]:
    """To restore: stacking X under the data leaves empty cells, which change a column's type."""
    kinds = frame.dtypes[names or list(frame.columns)].items()
    return {name: "category" if kind == "category" else kind for name, kind in kinds}


def _items(
    columns: LongColumns,
    named: list[str],
    known: dict[Any, Any],
    own: dict[Any, Any],
    X: Any,
    rows: pd.DataFrame,
    dates: pd.Series,
) -> list[Item]:
    if own:
        from_x = rows[_FROM_X]
        rows, X = (
            rows.loc[~from_x, list(known)].astype(known),
            rows.loc[from_x, list(own)].astype(own),
        )
    if not len(rows):
        return []
    panel = Panel(rows, columns, X, pd.Index(dates).dropna(), named)
    panel.use_attributes()
    return list(panel)


def _learned(job: Job, pool: Any, parts: list[Any]) -> Any:
    """The planned job and the pooled model, lazily. Only the studied series come together."""
    from dask import delayed

    samples = [delayed(studied)(part) for part in parts]
    while len(samples) > 1:
        groups = (samples[i : i + _FAN_IN] for i in range(0, len(samples), _FAN_IN))
        samples = [delayed(_merged)(*group) for group in groups]
    job = delayed(partial(planned, job))(samples[0], pool)
    shares = [delayed(_study)(job, samples[0], i) for i in range(_FAN_IN)]
    return delayed(_train)(job, *shares)


def _merged(*samples: list[Item]) -> list[Item]:
    return studied(chain(*samples))


def _study(job: Job, sample: list[Item], share: int) -> list[Outcome]:
    return on_one_thread(job.run, sample[share::_FAN_IN]) if job.plan else []


def _train(job: Job, *shares: list[Outcome]) -> tuple[Job, Any]:
    return replace(job, on_trial=frozenset()), trained(job, list(chain(*shares)))


def _forecast(
    layout: Layout,
    read: Callable[..., list[Item]],
    rows: pd.DataFrame,
    dates: pd.Series,
    learned: tuple[Job, Any],
) -> pd.DataFrame:
    job, pool = learned
    outcomes = on_one_thread(job.run, read(rows, dates))
    if isinstance(pool, str):  # a lazy result cannot warn
        note = Note(Kind.MODEL, pool, changed=True)
        outcomes = [one._replace(notes=(*one.notes, note)) for one in outcomes]
    with threads_for(1):
        return layout.table(job, blended(job, pool, outcomes))
