"""What each command does."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import forecastkit as fk
from forecastkit._display import count, listing
from forecastkit.cli.arguments import (
    CLUSTER_OPTIONS,
    CLUSTERERS,
    FORECASTER_OPTIONS,
    READ_OPTIONS,
    as_flags,
)
from forecastkit.errors import DataError, collected_warnings, warn
from forecastkit.files.disk import as_path
from forecastkit.files.writer import as_csv, check_suffix, write_table


def forecast(arguments: Namespace) -> None:
    """Write one series' forecast with its time first, and any report; or many series' forecasts."""
    with collected_warnings() as changes:
        y, X = _series(arguments)
        forecaster = _forecaster(arguments, arguments.model)
        if isinstance(y, pd.Series):
            forecaster.fit(y, X)
    if arguments.quiet or not isinstance(y, pd.Series):  # otherwise the summary lists them
        for text in changes:
            warn(text)
    if isinstance(y, pd.Series):
        _write(arguments, _forecast_one(arguments, forecaster, X))
    elif "report" in arguments:
        raise DataError(
            f"A report is of one series, and the file has {y.shape[1]:,}. Pick one with --series "
            "NAME."
        )
    else:
        options = _panel_options(arguments) | {"forecaster": forecaster, "level": arguments.level}
        from forecastkit.panel.many import POOL_KEY  # only many series need these
        from forecastkit.panel.together import describe

        table = fk.forecast_many(y, arguments.horizon, X=X, **options)
        if POOL_KEY in table.attrs:
            _tell(arguments, describe(table.attrs[POOL_KEY]))
        _write(arguments, table)


def backtest(arguments: Namespace) -> None:
    """Write a row of scores for each model, and one for the naive forecast."""
    y, X = _series(arguments)
    forecasters = {name: _forecaster(arguments, name) for name in arguments.model.split(",")}
    options = _given(arguments, ("folds", "step", "window", "level")) | _panel_options(arguments)
    result = fk.backtest(forecasters, y, arguments.horizon, X=X, **options)
    _tell(arguments, as_flags("\n".join([repr(result), *result.notes])))
    _write(arguments, result.scores.reset_index())


def cluster(arguments: Namespace) -> None:
    """Write each series' name and cluster."""
    model = getattr(fk.clustering, CLUSTERERS[arguments.method])()
    options = _given(arguments, ("n_clusters", *CLUSTER_OPTIONS))
    if unused := [name for name in options if name not in model.get_params()]:
        raise DataError(
            f"--method {arguments.method} takes no --{unused[0].replace('_', '-')}. Leave it out."
        )
    labels = model.set_params(**options).fit_predict(_read(arguments))
    sizes = labels[labels >= 0].value_counts().sort_index()
    noise = f"; {(labels < 0).sum()} are noise, labelled -1" if (labels < 0).any() else ""
    _tell(
        arguments, f"{count(len(sizes), 'cluster')} of {listing(sizes, 12) or 'no'} series{noise}"
    )
    _write(arguments, labels.rename_axis("series").reset_index())


def _read(arguments: Namespace) -> pd.DataFrame:
    _check_destinations(arguments)
    options = _given(arguments, READ_OPTIONS)
    if "target_col" in options:
        options["target_col"] = [*options["target_col"], *getattr(arguments, "regressors", [])]
    return fk.read(arguments.file, **options)


def _forecast_one(
    arguments: Namespace, forecaster: fk.Forecaster, X: pd.DataFrame | None
) -> pd.DataFrame:
    table = forecaster.forecast(arguments.horizon, X, level=arguments.level).to_frame()
    _tell(arguments, as_flags(forecaster.summary()))
    if "report" in arguments:
        fk.report(forecaster, arguments.horizon, arguments.report, X=X, level=arguments.level)
        _tell(arguments, f"The report is in {arguments.report}")
    time = table.index.name or "time"
    return table.reset_index(names="time" if time in table else time)


def _series(arguments: Namespace) -> tuple[pd.Series | pd.DataFrame, pd.DataFrame | None]:
    """One series or a frame of several, and the regressors."""
    data, regressors = _read(arguments), list(dict.fromkeys(arguments.regressors))
    for name in filter(None, [arguments.series, *regressors]):
        if name not in data:
            raise DataError(
                f"The file has no series {name!r}, only {listing(map(repr, data), 12)}."
            )
    y = data[[arguments.series]] if arguments.series else data.drop(columns=regressors)
    if y.empty:
        raise DataError("Every column is a regressor. Leave one to be forecast.")
    # Empty rows at the end hold the regressors' future, or pad a series that ends before others.
    if regressors or arguments.series:
        y = y.loc[: y.last_valid_index()]
    return y.iloc[:, 0] if y.shape[1] == 1 else y, data[regressors] if regressors else None


def _panel_options(arguments: Namespace) -> dict[str, Any]:
    return _given(arguments, ("n_jobs", "errors", "pool")) | {"progress": not arguments.quiet}


def _forecaster(arguments: Namespace, model: str) -> fk.Forecaster:
    options = _given(arguments, FORECASTER_OPTIONS)
    return fk.Forecaster(model.strip(), bounds=(arguments.lower, arguments.upper), **options)


def _check_destinations(arguments: Namespace) -> None:
    """Before any work: nothing may overwrite the data, and each file must have somewhere to go."""
    taken: dict[Path, str] = {as_path(arguments.file).resolve(): "FILE"}
    for option, given in _given(arguments, ("output", "report")).items():
        path = as_path(given).resolve()
        if path in taken:
            raise DataError(
                f"--{option} would overwrite {taken[path]}, {given}. Give another name."
            )
        if path.is_dir() or not path.parent.is_dir():
            raise DataError(f"--{option} must be a file in a folder that exists, not {given!r}.")
        taken[path] = f"--{option}"
    if "output" in arguments:
        check_suffix(arguments.output)


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if name in arguments}


def _tell(arguments: Namespace, text: str) -> None:
    if not arguments.quiet:
        print(text, file=sys.stderr)


def _write(arguments: Namespace, table: pd.DataFrame) -> None:
    if "output" in arguments:
        write_table(table, arguments.output)
    else:
        sys.stdout.buffer.write(as_csv(table).encode())  # UTF-8, whatever the console's code page
