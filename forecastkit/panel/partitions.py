"""A Dask DataFrame, forecast partition by partition without passing through the caller."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.data.frames import as_pandas, is_dask
from forecastkit.data.panel import LongColumns
from forecastkit.data.regressors import require_named
from forecastkit.errors import DataError, collected_warnings
from forecastkit.notes import Kind, Note
from forecastkit.panel.attributes import Constants, carried, constants_in
from forecastkit.panel.engines import on_one_thread, warm_up
from forecastkit.panel.local import LocalFit, fit_series
from forecastkit.panel.pooling.holdout import sample_of
from forecastkit.panel.pooling.pool import Pool
from forecastkit.panel.pooling.steps import blended, sampled, train_pool
from forecastkit.panel.reading import Panel, Whole, extra_columns, warn_of_unused
from forecastkit.panel.series import NamedSeries
from forecastkit.panel.specification import Specification
from forecastkit.panel.table import Layout

_FROM_X = "_forecastkit_from_x"
_FAN_IN = 8


class _Pooled:
    """What every partition needs. It is no tuple, as Dask would take that apart."""

    def __init__(
        self,
        spec: Specification,
        pool: Pool | None = None,
        sample: Sequence[LocalFit] = (),
        failures: Sequence[str] = (),
    ) -> None:
        self.spec, self.pool, self.sample, self.failures = spec, pool, sample, failures


def forecast_partitions(options: Any, data: Any, h: int, X: Any, level: Any) -> Any:
    """Shuffle each series' rows, and its regressors', into one partition, and forecast those."""
    import dask.dataframe as dd
    from dask import delayed

    spec = Specification.of(options, h, X := as_pandas(X), level)
    if options.hierarchy is not None or options.reconcile != "auto":
        raise DataError(
            "A hierarchy is reconciled in one place. Pass data.compute(), and client= to have the "
            "forecasts made on the cluster."
        )
    if not (columns := spec.columns).found_in(data):
        raise DataError(
            f"A Dask DataFrame must be long, with the columns {listing(columns.names)}. Name its "
            "own with id_col, time_col and target_col; if one is the index, use reset_index()."
        )
    layout, regressors = Layout.of(data, columns), [] if X is None else list(X.columns)
    pools, known = spec.wants_pool, list(data.columns)
    require_named([*known, *regressors], named := spec.options.named_columns)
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
    split, parts = partial(_split, kept, own, X), rows.to_delayed()
    constants = [delayed(partial(_constants, columns, split))(part) for part in parts if own]
    whole = delayed(_whole)(dates.to_delayed()[0], *constants)
    read = partial(_read, columns, named, split)
    pooled: Any = _Pooled(spec)
    if pools:
        pooled = _pooled(spec, [delayed(read)(part, whole) for part in parts])
    work = delayed(partial(_forecast, layout, read))
    return dd.from_delayed(
        [work(part, whole, pooled) for part in parts], layout.table([], spec.levels)
    )


def _typed_as(rows: Any, X: Any, columns: LongColumns) -> Any:
    """X with the data's types of id and date, so that a series meets in one partition."""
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
    """The columns' types, which stacking X under the data would change."""
    kinds = frame.dtypes[names or list(frame.columns)].items()
    return {name: "category" if kind == "category" else kind for name, kind in kinds}


def _split(
    known: dict[Any, Any], own: dict[Any, Any], X: Any, rows: pd.DataFrame
) -> tuple[Any, Any]:
    """A partition's data and its X."""
    if not own:
        return rows, X
    from_x = rows[_FROM_X]
    return rows.loc[~from_x, list(known)].astype(known), rows.loc[from_x, list(own)].astype(own)


def _constants(columns: LongColumns, split: Callable[..., Any], rows: pd.DataFrame) -> Constants:
    data, X = split(rows)
    return constants_in(X.set_index(columns.time), data, columns.ids)


def _whole(dates: pd.Series, *constants: Constants) -> Whole:
    return Whole(pd.Index(dates).dropna(), carried(constants))


def _read(
    columns: LongColumns,
    named: list[str],
    split: Callable[..., Any],
    rows: pd.DataFrame,
    whole: Whole,
) -> list[NamedSeries]:
    """A partition's panel with any newcomers. Without a pool, those get empty rows."""
    if not len(rows):
        return []
    data, X = split(rows)
    panel = Panel.read(data, columns, X, named, whole)
    return list(panel.with_newcomers(panel.newcomers) if panel.newcomers else panel)


def _pooled(spec: Specification, parts: list[Any]) -> Any:
    """The pooled model, lazily. Only the sampled series come together."""
    from dask import delayed

    samples = [delayed(sample_of)(part) for part in parts]
    while len(samples) > 1:
        groups = (samples[i : i + _FAN_IN] for i in range(0, len(samples), _FAN_IN))
        samples = [delayed(_merged)(*group) for group in groups]
    spec = delayed(partial(Specification.for_panel, spec))(samples[0])
    fits = [delayed(_fit_sample)(spec, samples[0], i) for i in range(_FAN_IN)]
    return delayed(_train)(spec, *fits)


def _merged(*samples: list[NamedSeries]) -> list[NamedSeries]:
    return sample_of(chain(*samples))


def _fit_sample(spec: Specification, sample: list[NamedSeries], part: int) -> list[LocalFit]:
    return on_one_thread(spec.task(fit_series), sample[part::_FAN_IN]) if spec.holdout else []


def _train(spec: Specification, *parts: list[LocalFit]) -> _Pooled:
    with collected_warnings() as failures:
        pool = train_pool(fits := list(chain(*parts)), spec)
    spec = replace(spec, holdout=spec.holdout and replace(spec.holdout, cutoffs={}))
    return _Pooled(spec, pool, sampled(fits), failures)


def _forecast(
    layout: Layout,
    read: Callable[..., list[NamedSeries]],
    rows: pd.DataFrame,
    whole: Whole,
    pooled: _Pooled,
) -> pd.DataFrame:
    spec, pool = pooled.spec, pooled.pool
    fits = on_one_thread(spec.task(fit_series), read(rows, whole))
    notes = tuple(Note(Kind.MODEL, x, True) for x in pooled.failures)  # a lazy result cannot warn
    forecasts = blended(fits, pool, spec, pooled.sample)
    return layout.table([x._replace(notes=x.notes + notes) for x in forecasts], spec.levels, pool)
