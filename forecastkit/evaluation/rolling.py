"""Rolling-origin evaluation, of one series or many."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from forecastkit._utils.checks import (
    check_choice,
    check_count,
    check_flag,
    check_horizon,
    check_levels,
)
from forecastkit._utils.display import listing
from forecastkit.data.frames import as_pandas, is_dask
from forecastkit.data.panel import USUAL_COLUMNS, LongColumns
from forecastkit.data.regressors import with_named
from forecastkit.errors import DataError, concerning, reason_for, warn
from forecastkit.evaluation.folds import BacktestDesign, Folds, Ready
from forecastkit.evaluation.joint import joint_folds, joint_specifications
from forecastkit.evaluation.result import Backtest
from forecastkit.panel.engines import Batched, Engine, for_each
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.totals import recorded_totals, without_parents
from forecastkit.panel.reading import Panel, warn_of_unused
from forecastkit.panel.series import NamedSeries
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.forecaster import as_forecaster
from forecastkit.pipeline.options import Options


def backtest(
    forecaster: Any,
    y: Any,
    h: int,
    *,
    X: Any = None,
    folds: int | None = None,
    step: int | None = None,
    window: int | None = None,
    search: bool = True,
    level: Any = (80, 95),
    baseline: bool = True,
    progress: bool = True,
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    n_jobs: int = -1,
    client: Any = None,
    errors: str = "note",
    pool: Any = "auto",
    hierarchy: Any = None,
    reconcile: str = "auto",
) -> Backtest:
    """Forecast from several past cutoffs, and score against what came.

    No value after a cutoff reaches its fold: seasons, gaps and transforms are settled anew in each.

    Parameters
    ----------
    forecaster : Forecaster, model or model name, or a dict of them by name
        They are cloned, and left as they are.
    y : Series, frame or array; or many series, as ``forecast_many`` takes them
    h : int
        The steps to forecast from each cutoff. The last fold ends at the series' end.
    X : DataFrame, or a dict of them by forecaster's name, optional
        Regressors on the dates of ``y``. Folds get their true future values.
    folds : int, optional
        By default up to 5, within the later half of the series.
    step : int, optional
        From one cutoff to the next; by default ``h``.
    window : int, optional
        Fit on just this many latest values; by default on all.
    search : bool
        False keeps the first fold's transform and model, and only re-estimates its parameters.
    level : number or list
        The intervals to score, in percent.
    baseline : bool
        Add the naive forecast, or the seasonal naive one if the first fold shows a season.
    progress : bool
        Show a bar on standard error once a run takes over two seconds.
    id_col, time_col, target_col, n_jobs, client, errors
        For many series, as for ``forecast_many``. Each has its own cutoffs. One that fails is
        left out for every forecaster, with the reason in the result's ``notes``.
    pool : {"auto", True, False}
        As for ``forecast_many``. Where it applies, all series have the same cutoffs.
    hierarchy, reconcile
        As for ``forecast_many``. Each fold is reconciled on its own, and each forecaster is also
        scored unreconciled. The result's ``by_level`` has the scores of each level.

    Examples
    --------
    >>> result = fk.backtest({"ets": "ets"}, fk.datasets.air_passengers(), 12, folds=3)
    >>> result.scores.index.tolist()
    ['ets', 'seasonal naive']
    """
    for name, flag in (("search", search), ("baseline", baseline), ("progress", progress)):
        check_flag(name, flag)
    for name, number in (("folds", folds), ("step", step), ("window", window)):
        if number is not None:
            check_count(name, number)
    check_choice("pool", pool, ("auto", True, False))
    check_choice("errors", errors, ("note", "raise"))
    h, columns = check_horizon(h), LongColumns(id_col, time_col, target_col).checked()
    design = BacktestDesign(
        _entrants(forecaster), h, folds, step or h, window, search, check_levels(level), baseline
    )
    y, regressors, overlap = as_pandas(y), _by_entrant(X, design.entrants), -(-h // design.step)
    named = {name: Options.of(one).named_columns for name, one in design.entrants.items()}
    every = list(dict.fromkeys(column for own in named.values() for column in own))
    if not _is_panel(y, columns):
        if (pool != "auto" and pool) or hierarchy is not None or reconcile != "auto":
            option = "pool=True" if pool is True else "A hierarchy"
            raise DataError(f"{option} needs many series, and y is one. Leave it out.")
        if isinstance(y, pd.DataFrame) and y.shape[1] > 1:
            y = y.rename(
                columns=dict(zip(columns.names[::-1], USUAL_COLUMNS.names[::-1], strict=False))
            )
        for name, own in named.items():
            regressors[name] = with_named(y, regressors.get(name), own)[1]
        regressors = {name: one for name, one in regressors.items() if one is not None}
        series, rows, notes = design.run(with_named(y, None, every)[0], regressors, progress)
        if notes:
            more = f" See the result's notes for all {len(notes)}." if notes[1:] else ""
            warn(notes[0] + more)
        return Backtest(rows, {None: series}, [], overlap, tuple(notes))

    if len({id(one) for one in regressors.values()}) > 1:
        raise DataError("With many series, the forecasters that take X must all take the same one.")
    panel = Panel.read(y, columns, next(iter(regressors.values()), None), every)
    totals = Hierarchy.of(hierarchy, reconcile, panel)
    takers = [name for name, own in named.items() if own or name in regressors]
    engine, raises = Engine(n_jobs, client, progress), errors == "raise"
    specs = joint_specifications(design, panel, pool, totals, raises)
    warn_of_unused(
        panel.varying if specs else panel.attribute_names, totals.labels if totals else ()
    )
    ready: dict[Hashable, Ready] = {}
    if specs:
        design, ready = joint_folds(design, specs, panel, takers, engine, totals)
    sums: Iterable[NamedSeries] = ()
    if totals:
        panel = without_parents(panel, totals)
        sums = recorded_totals(totals, totals.totals, panel)
    tasks = [(one, ready.get(one.name, {})) for one in (*sums, *panel)]
    work = partial(_run_one, design, takers, raises)
    pretrained = [
        x.weights() for one in design.entrants.values() if (x := Options.of(one).pretrained)
    ]
    results = for_each(Batched(work) if pretrained else work, tasks, engine)
    names = [one.name for one, _ in tasks]
    return _together(dict(zip(names, results, strict=True)), columns, overlap, totals)


def _is_panel(y: Any, columns: LongColumns) -> bool:
    if is_dask(y):
        raise DataError(
            "A backtest is held in memory. Pass a pandas frame, such as a sample of the series."
        )
    if not isinstance(y, pd.DataFrame):
        return isinstance(y, Mapping)
    return columns.found_in(y) or (y.shape[1] > 1 and not {columns.time, columns.target} <= set(y))


def _run_one(
    design: BacktestDesign, takers: list[str], raises: bool, task: tuple[NamedSeries, Ready]
) -> Folds | str:
    """One series' folds, or why it has none."""
    series, ready = task[0].aligned(design.options), task[1]
    run = partial(
        design.run,
        series.y,
        {} if series.X is None else dict.fromkeys(takers, series.X),
        baseline_name="naive",
        told=series.notes,
        ready=ready,
    )
    if raises:
        with concerning(f"Series {series.name!r}"):
            return run()
    try:
        return run()
    except Exception as error:  # even a fault of ours must not cost the other series
        return reason_for(error)


def _together(
    results: dict[Hashable, Folds | str],
    columns: LongColumns,
    overlap: int,
    hierarchy: Hierarchy | None,
) -> Backtest:
    done = {name: one for name, one in results.items() if not isinstance(one, str)}
    failures = [
        f"Series {name!r} is left out: {one}"
        for name, one in results.items()
        if isinstance(one, str)
    ]
    if not done:
        raise DataError(f"No series could be backtested. {failures[0]}")
    notes = [
        *failures,
        *(f"Series {name!r}: {text}" for name, one in done.items() for text in one.notes),
    ]
    if notes:
        kinds = {
            "could not be backtested": len(failures),
            "had their data or model changed": sum(bool(one.notes) for one in done.values()),
        }
        parts = listing(f"{n:,} {what}" for what, n in kinds.items() if n)
        warn(f"Of {len(results):,} series, {parts}. The result's notes say why. {notes[0]}")
    rows = pd.concat([one.rows for one in done.values()], ignore_index=True)
    names, lengths = list(done), [len(one.rows) for one in done.values()]
    if hierarchy:
        labels, ids = hierarchy.labels_of(names, lengths), [hierarchy.id_column]
        names = hierarchy.labels_of(names, 1)[hierarchy.id_column].tolist()
    else:
        by_key, ids = columns.by_key(names).items(), columns.ids
        labels = pd.DataFrame(
            {k: pd.Index(x, tupleize_cols=False).repeat(lengths) for k, x in by_key}
        )
    if clash := [key for key in labels if key in rows]:
        raise DataError(f"The result has a column {clash[0]!r} of its own. Rename yours.")
    series = dict(zip(names, (one.series for one in done.values()), strict=True))
    rows = pd.concat([labels, rows], axis=1)
    return Backtest(rows, series, ids, overlap, tuple(notes), list(labels.columns[len(ids) :]))


def _entrants(given: Any) -> dict[str, Forecaster]:
    if not isinstance(given, Mapping):
        only = as_forecaster(given)
        name = only.model if isinstance(only.model, str) else type(only.model).__name__
        return {name.replace("_", " "): only}
    if not given:
        raise DataError("The dict of forecasters is empty. Give at least one.")
    return {name: as_forecaster(one) for name, one in given.items()}


def _by_entrant(X: Any, entrants: dict[str, Forecaster]) -> dict[str, Any]:
    given = X if isinstance(X, Mapping) else dict.fromkeys(entrants, X)
    for name in given:
        check_choice("Each key of X", name, entrants)
    frames = {id(one): as_pandas(one) for one in {id(x): x for x in given.values()}.values()}
    return {name: frames[id(one)] for name, one in given.items() if one is not None}
