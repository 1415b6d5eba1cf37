"""What each command does."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import forecastkit as fk
from forecastkit._checks import check_horizon, check_levels
from forecastkit._display import count, listing
from forecastkit._estimator import state_of
from forecastkit._importing import quiet_import
from forecastkit.calendars.calendar import label
from forecastkit.cli.arguments import (
    CLUSTER_OPTIONS,
    CLUSTERERS,
    FORECASTER_OPTIONS,
    as_flags,
)
from forecastkit.cli.inputs import Input, given, holidays_of, input_of, read
from forecastkit.errors import DataError, collected_warnings, warn
from forecastkit.files.disk import as_path
from forecastkit.files.writer import as_csv, check_suffix, write_table
from forecastkit.pipeline.forecaster import as_forecaster

_PANEL_OPTIONS = ("errors", "pool", "reconcile")
_MOST_NOTES = 20


def forecast(arguments: Namespace) -> None:
    """Write one series' forecast with its time first, or many series' forecasts; and any page."""
    check_horizon(arguments.horizon)  # before the wait for a fit
    _check_destinations(arguments)
    with collected_warnings() as changes:
        data, forecaster = input_of(arguments), _forecaster(arguments, arguments.model)
        saved = _resumed(arguments, forecaster) if "resume" in arguments else None
        is_one = isinstance(saved, fk.Forecaster) if saved else isinstance(data.y, pd.Series)
        if is_one:
            forecaster = _continued(saved, data) if saved else forecaster.fit(data.y, data.X)
    if arguments.quiet or not is_one:  # otherwise the summary lists them
        for text in changes:
            warn(text)
    if is_one:
        _write(arguments, _forecast_one(arguments, forecaster, data))
    else:
        _write(arguments, _forecast_many(arguments, forecaster, data, saved))
    if "report" in arguments:
        _tell(arguments, f"The report is in {arguments.report}")


def backtest(arguments: Namespace) -> None:
    """Write a row of scores for each model and the naive forecast; for a hierarchy, by level."""
    _check_destinations(arguments)
    y, X, hierarchy, _ = input_of(arguments)
    forecasters = {name: _forecaster(arguments, name) for name in arguments.model.split(",")}
    options = given(arguments, ("folds", "step", "window", "level", "n_jobs", *_PANEL_OPTIONS))
    options |= {"hierarchy": hierarchy, "progress": not arguments.quiet}
    result = fk.backtest(forecasters, y, arguments.horizon, X=X, **options)
    _tell(arguments, as_flags("\n".join([repr(result), *result.notes[:_MOST_NOTES]])))
    if more := len(result.notes[_MOST_NOTES:]):
        _tell(arguments, f"And {count(more, 'more note')}.")
    _write(arguments, (result.scores if hierarchy is None else result.by_level).reset_index())


def cluster(arguments: Namespace) -> None:
    """Write each series' name and cluster."""
    model = getattr(fk.clustering, CLUSTERERS[arguments.method])()
    options = given(arguments, ("n_clusters", *CLUSTER_OPTIONS))
    if unused := [name for name in options if name not in model.get_params()]:
        raise DataError(
            f"--method {arguments.method} takes no --{unused[0].replace('_', '-')}. Leave it out."
        )
    _check_destinations(arguments)
    labels = model.set_params(**options).fit_predict(read(arguments).wide())
    sizes = labels[labels >= 0].value_counts().sort_index()
    noise = f"; {(labels < 0).sum()} are noise, labelled -1" if (labels < 0).any() else ""
    _tell(
        arguments, f"{count(len(sizes), 'cluster')} of {listing(sizes, 12) or 'no'} series{noise}"
    )
    _write(arguments, labels.rename_axis("series").reset_index())


def _forecast_one(arguments: Namespace, forecaster: "fk.Forecaster", data: Input) -> pd.DataFrame:
    options = {"X": data.X, "level": arguments.level}
    table = forecaster.forecast(arguments.horizon, **options).to_frame()
    if not arguments.quiet:
        _tell(arguments, as_flags(forecaster.summary()))
    if "report" in arguments:
        fk.report(forecaster, arguments.horizon, arguments.report, title=data.title, **options)
    if "save" in arguments:
        forecaster.save(arguments.save)
    time = table.index.name or "time"
    return table.reset_index(names="time" if time in table else time)


def _forecast_many(
    arguments: Namespace, forecaster: "fk.Forecaster", data: Input, saved: Any
) -> pd.DataFrame:
    with quiet_import():  # only many series need these
        from forecastkit.panel import summary
        from forecastkit.panel.fit import fit_panel
        from forecastkit.panel.forecaster import forecast_panel
        from forecastkit.reporting.many import report_panel

    h, options = arguments.horizon, given(arguments, ["n_jobs"])
    options["progress"] = not arguments.quiet
    if saved:
        rows = data.y.to_frame() if isinstance(data.y, pd.Series) else data.y
        estimator = saved.set_params(**options).update(rows, data.X)
    else:
        options |= given(arguments, _PANEL_OPTIONS) | {"hierarchy": data.hierarchy}
        estimator = fk.PanelForecaster(forecaster, **options)
    if saved or "save" in arguments:
        estimator = estimator if saved else estimator.fit(data.y, h, data.X)
        fit, forecasts = forecast_panel(estimator, h, None, check_levels(arguments.level))
    else:
        fit = fit_panel(estimator, data.y, h, data.X, arguments.level)
        forecasts = summary.warned_of(fit.forecast())
    if (table := fit.table(forecasts))["mean"].isna().all():
        raise DataError("No series got a forecast, so nothing was written.")
    if fit.pool:
        _tell(arguments, "\n".join(summary.pooling(fit.pool.record)))
    if "report" in arguments:
        report_panel(fit, forecasts, arguments.report, data.title)
    if "save" in arguments:
        estimator.save(arguments.save)
    return table


def _resumed(arguments: Namespace, asked: "fk.Forecaster") -> Any:
    """The saved fit. The command may repeat its options, but not change them."""
    saved, usual = fk.load(arguments.resume), fk.Forecaster().get_params()
    is_one = isinstance(saved, fk.Forecaster)
    own = (saved if is_one else as_forecaster(saved.forecaster or "auto")).get_params()
    wanted = {name: x for name, x in asked.get_params().items() if x != usual[name]}
    if not is_one:
        own, wanted = own | saved.get_params(deep=False), wanted | given(arguments, _PANEL_OPTIONS)
    if other := [name for name, value in wanted.items() if value != own[name]]:
        raise DataError(
            f"{arguments.resume} was fitted with another {listing(other)}. Leave that flag out, or "
            "fit anew without --resume."
        )
    return saved


def _continued(saved: "fk.Forecaster", data: Input) -> "fk.Forecaster":
    """The file may repeat the values that the fit has seen."""
    if not isinstance(data.y, pd.Series):
        raise DataError("The saved fit is of one series. Pick it with --series.")
    seen, y = state_of(saved).data.observed, data.y.dropna()
    known = seen.wrap(seen.values)
    if y.index.dtype.kind != known.index.dtype.kind:
        raise DataError("The file's dates are of another kind than the saved fit's.")
    earlier = y[y.index <= known.index[-1]]
    if (differs := earlier != known.reindex(earlier.index)).any():
        raise DataError(
            f"The file has another value at {label(earlier.index, int(differs.argmax()))} than the "
            "saved fit has. Fit anew, without --resume."
        )
    later = y[y.index > known.index[-1]]
    return saved.update(later, data.X) if len(later) else saved


def _forecaster(arguments: Namespace, model: str) -> fk.Forecaster:
    options = given(arguments, FORECASTER_OPTIONS)
    options["holidays"] = holidays_of(arguments)
    return fk.Forecaster(model.strip(), bounds=(arguments.lower, arguments.upper), **options)


def _check_destinations(arguments: Namespace) -> None:
    """Before any work: nothing may overwrite the data, and each file must have somewhere to go."""
    taken: dict[Path, str] = {as_path(arguments.file).resolve(): "FILE"}
    for option, name in given(arguments, ("future", "events", "resume")).items():
        taken[as_path(name).resolve()] = f"--{option}"
    for option, name in given(arguments, ("output", "report", "save")).items():
        path = as_path(name).resolve()
        if path in taken and (option, taken[path]) != ("save", "--resume"):
            raise DataError(f"--{option} would overwrite {taken[path]}, {name}. Give another name.")
        if path.is_dir() or not path.parent.is_dir():
            raise DataError(f"--{option} must be a file in a folder that exists, not {name!r}.")
        taken[path] = f"--{option}"
    if "output" in arguments:
        check_suffix(arguments.output)


def _tell(arguments: Namespace, text: str) -> None:
    if not arguments.quiet:
        print(text, file=sys.stderr)


def _write(arguments: Namespace, table: pd.DataFrame) -> None:
    if "output" in arguments:
        write_table(table, arguments.output)
    else:
        sys.stdout.buffer.write(as_csv(table).encode())  # UTF-8, whatever the console's code page
