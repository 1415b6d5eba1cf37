"""What each command does."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import forecastkit as fk
from forecastkit._utils.checks import as_list, check_horizon
from forecastkit._utils.display import count, figure, listing
from forecastkit.cli.arguments import (
    CLUSTER_OPTIONS,
    CLUSTERERS,
    PANEL_OPTIONS,
)
from forecastkit.cli.flags import as_flags
from forecastkit.cli.inputs import given, input_of, read
from forecastkit.cli.planning import forecaster_of, planned, tell
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError, collected_warnings, warn
from forecastkit.files.disk import as_path
from forecastkit.files.writer import as_csv, check_suffix, write_table

_MOST_NOTES = 20


def forecast(arguments: Namespace) -> None:
    """Write one series' forecast with its time first, or many series' forecasts; and any page."""
    check_horizon(arguments.horizon)  # before the wait for a fit
    _check_destinations(arguments)
    with collected_warnings() as changes:
        data = input_of(arguments)
    plan = planned(arguments, data, changes)
    _write(arguments, plan.table, plan.add_sheets)


def orders(arguments: Namespace) -> None:
    """Write each series' order, with what to expect from it."""
    from forecastkit.cli.stock import ordering_of

    _check_destinations(arguments)
    with collected_warnings() as changes:
        data = input_of(arguments)
    ordering = ordering_of(arguments, data.ids)
    with collected_warnings():  # a fault should show before the fit, and a note only once
        policies = ordering.policies(data.names, getattr(arguments, "horizon", None))
    vars(arguments).setdefault("horizon", max(policy.steps for policy in policies))
    plan = planned(arguments, data, changes)
    table = plan.forecast.orders(**ordering._asdict())
    if "plan" in arguments:
        write_table(plan.table, arguments.plan, plan.add_sheets)
    wanted = table["order"][table["order"] > 0]
    tell(
        arguments,
        f"Order {figure(wanted.sum())} in all, of {len(wanted):,} of {len(table):,} series.",
    )
    name = " / ".join(data.ids)
    table = table.rename_axis(name if name and name not in table else USUAL_COLUMNS.id)
    _write(arguments, table.round(dict.fromkeys(table.columns[1:], 3)).reset_index())


def track(arguments: Namespace) -> None:
    """Write one of the tables of ``track``, and any page."""
    _check_destinations(arguments)
    reading = read(arguments)
    actuals = (reading if arguments.series is None else reading.only(arguments.series)).wide()
    with collected_warnings() as changes:
        tracking = fk.track(arguments.plans, actuals)
    for text in changes * arguments.quiet:  # otherwise the summary lists them
        warn(text)
    tell(arguments, as_flags(repr(tracking)))
    if "report" in arguments:
        from forecastkit.reporting.tracked import report_tracking

        tell(arguments, f"The report is in {report_tracking(tracking, arguments.report)}")
    table = getattr(tracking, arguments.table)
    _write(arguments, table.reset_index(drop=table.index.names == [None]))


def backtest(arguments: Namespace) -> None:
    """Write a row of scores for each model and the naive forecast; for a hierarchy, by level."""
    _check_destinations(arguments)
    y, X, hierarchy, *_ = input_of(arguments)
    forecasters = {name: forecaster_of(arguments, name) for name in arguments.model.split(",")}
    options = given(arguments, ("folds", "step", "window", "level", "n_jobs", *PANEL_OPTIONS))
    options |= {"hierarchy": hierarchy, "progress": not arguments.quiet}
    result = fk.backtest(forecasters, y, arguments.horizon, X=X, **options)
    tell(arguments, as_flags("\n".join([repr(result), *result.notes[:_MOST_NOTES]])))
    if more := len(result.notes[_MOST_NOTES:]):
        tell(arguments, f"And {count(more, 'more note')}.")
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
    tell(arguments, f"{count(len(sizes), 'cluster')} of {listing(sizes, 12) or 'no'} series{noise}")
    _write(arguments, labels.rename_axis("series").reset_index())


def _check_destinations(arguments: Namespace) -> None:
    """Refuse, before any work, an output that would overwrite an input or has no folder."""
    taken: dict[Path, str] = {as_path(arguments.file).resolve(): "FILE"}
    read_too = given(arguments, ("future", "events", "resume", "stock", "previous", "plans"))
    for option, names in read_too.items():
        taken |= {as_path(name).resolve(): f"--{option}" for name in as_list(names)}
    for option, name in given(arguments, ("output", "plan", "report", "save")).items():
        path = as_path(name).resolve()
        if path in taken and (option, taken[path]) != ("save", "--resume"):
            raise DataError(f"--{option} would overwrite {taken[path]}, {name}. Give another name.")
        if path.is_dir() or not path.parent.is_dir():
            raise DataError(f"--{option} must be a file in a folder that exists, not {name!r}.")
        taken[path] = f"--{option}"
    for name in given(arguments, ("output", "plan")).values():
        check_suffix(name)


def _write(arguments: Namespace, table: pd.DataFrame, add_sheets: Any = None) -> None:
    if "output" in arguments:
        write_table(table, arguments.output, add_sheets)
    else:
        sys.stdout.buffer.write(as_csv(table).encode())  # UTF-8, whatever the console's code page
