"""From what was read to a plan: a new or a resumed fit, its forecast, and its page."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

import forecastkit as fk
from forecastkit._utils.checks import check_levels
from forecastkit._utils.display import listing
from forecastkit._utils.estimator import state_of
from forecastkit._utils.importing import quiet_import
from forecastkit._utils.names import BLEND
from forecastkit.calendars.calendar import label
from forecastkit.cli.arguments import (
    FORECASTER_OPTIONS,
    PANEL_OPTIONS,
)
from forecastkit.cli.flags import as_flags
from forecastkit.cli.inputs import Input, given, holidays_of
from forecastkit.errors import DataError, collected_warnings, warn
from forecastkit.files.writer import check_suffix, require_room
from forecastkit.pipeline.forecaster import as_forecaster


class Plan(NamedTuple):
    """A forecast of one series or of many, and its table with the time as a column."""

    forecast: Any
    table: pd.DataFrame
    add_sheets: Callable[[Any], None]  # to a workbook of it


def planned(arguments: Namespace, data: Input, changes: list[str]) -> Plan:
    """Fit, forecast, and write any page and fit. ``changes`` are the reader's warnings."""
    if "previous" in arguments:
        _require_plans(arguments)
    with collected_warnings() as more:
        forecaster = forecaster_of(arguments, arguments.model)
        saved = _resumed(arguments, forecaster) if "resume" in arguments else None
        is_one = isinstance(saved, fk.Forecaster) if saved else isinstance(data.y, pd.Series)
        if is_one:
            forecaster = _continued(saved, data) if saved else forecaster.fit(data.y, data.X)
    if arguments.quiet or not is_one:  # otherwise the summary lists them
        for text in (*changes, *more):
            warn(text)
    if is_one:
        plan = _forecast_one(arguments, forecaster, data)
    else:
        plan = _forecast_many(arguments, forecaster, data, saved)
    if "report" in arguments:
        tell(arguments, f"The report is in {arguments.report}")
    return plan


def tell(arguments: Namespace, text: str) -> None:
    """Print to standard error, unless the user asked for quiet."""
    if not arguments.quiet:
        print(text, file=sys.stderr)


def _require_plans(arguments: Namespace) -> None:
    """Check the ``--previous`` plans before the wait for a fit."""
    from forecastkit.tracking.plans import read_plans

    if "report" not in arguments:
        raise DataError("--previous is for the page. Add --report, or use the command track.")
    read_plans(arguments.previous)


def _forecast_one(arguments: Namespace, forecaster: "fk.Forecaster", data: Input) -> Plan:
    options = {"X": data.X, "level": arguments.level}
    table = (forecast := forecaster.forecast(arguments.horizon, **options)).to_frame()
    if not arguments.quiet:
        tell(arguments, as_flags(forecaster.summary()))
    if "report" in arguments:
        options |= {"title": data.title} | given(arguments, ["previous"])
        fk.report(forecaster, arguments.horizon, arguments.report, **options)
    if "save" in arguments:
        forecaster.save(arguments.save)
    time = table.index.name or "time"
    table = table.reset_index(names="time" if time in table else time)
    return Plan(forecast, table, partial(_add_sheets, forecaster, forecast.mean))


def _add_sheets(fit: Any, forecast: Any, book: Any) -> None:
    from forecastkit.reporting import workbook  # slow to import, and seldom needed

    add = workbook.add_one if isinstance(fit, fk.Forecaster) else workbook.add_many
    add(fit, forecast, book)
    for cell in book["Notes"]["B"]:
        cell.value = as_flags(cell.value)


def _forecast_many(
    arguments: Namespace, forecaster: "fk.Forecaster", data: Input, saved: Any
) -> Plan:
    with quiet_import():  # only many series need these
        from forecastkit.panel import summary
        from forecastkit.panel.fit import fit_panel
        from forecastkit.panel.forecaster import forecast_panel
        from forecastkit.reporting.panel_page import report_panel

    h, options = arguments.horizon, given(arguments, ["n_jobs"])
    options["progress"] = not arguments.quiet
    if saved:
        rows = data.y.to_frame() if isinstance(data.y, pd.Series) else data.y
        estimator = saved.set_params(**options).update(rows, data.X)
    else:
        options |= given(arguments, PANEL_OPTIONS) | {"hierarchy": data.hierarchy}
        _require_outputs(arguments, estimator := fk.PanelForecaster(forecaster, **options), data)
    if saved or "save" in arguments or arguments.command == "orders":  # which needs paths
        estimator = estimator if saved else estimator.fit(data.y, h, data.X)
        fit, forecasts = forecast_panel(estimator, h, None, check_levels(arguments.level))
    else:
        fit = fit_panel(estimator, data.y, h, data.X, arguments.level)
        forecasts = summary.warned_of(fit.forecast())
    if (table := fit.table(forecasts))["mean"].isna().all():
        raise DataError("No series got a forecast, so nothing was written.")
    if fit.pool:
        tell(arguments, "\n".join(summary.pooling(fit.pool.record)))
    if "report" in arguments:
        report_panel(fit, forecasts, arguments.report, data.title, vars(arguments).get("previous"))
    if "save" in arguments:
        estimator.save(arguments.save)
    return Plan(fk.PanelForecast(fit, forecasts), table, partial(_add_sheets, fit, forecasts))


def _require_outputs(arguments: Namespace, estimator: "fk.PanelForecaster", data: Input) -> None:
    """Refuse before the fit what could not be written after it."""
    from forecastkit.panel.fit import set_up
    from forecastkit.reporting.ledger import shared_calendar

    path = vars(arguments).get("plan" if arguments.command == "orders" else "output", "")
    if "report" not in arguments and check_suffix(path) != ".xlsx":
        return
    with collected_warnings():  # the fit gives them again
        panel, _, _, hierarchy = set_up(
            estimator, data.y, arguments.horizon, data.X, arguments.level
        )
    require_room(arguments.horizon * len(hierarchy.labels if hierarchy else panel), path)
    if "report" in arguments:
        shared_calendar(panel)


def _resumed(arguments: Namespace, asked: "fk.Forecaster") -> Any:
    """The saved fit. The command may repeat its options, but not change them."""
    saved, usual = fk.load(arguments.resume), fk.Forecaster().get_params()
    is_one = isinstance(saved, fk.Forecaster)
    own = (saved if is_one else as_forecaster(saved.forecaster or "auto")).get_params()
    wanted = {name: x for name, x in asked.get_params().items() if x != usual[name]}
    if not is_one:
        own, wanted = own | saved.get_params(deep=False), wanted | given(arguments, PANEL_OPTIONS)
    if other := [
        name
        for name, value in wanted.items()
        if repr(value) != repr(own[name]) and value != own[name]
    ]:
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


def forecaster_of(arguments: Namespace, model: str) -> fk.Forecaster:
    """The Forecaster that the flags ask for, with this model."""
    options = given(arguments, FORECASTER_OPTIONS)
    options["holidays"] = holidays_of(arguments)
    chosen: Any = model.strip()
    if "weights" in arguments and "pretrained" not in arguments.model:
        raise DataError(f"--weights needs --model pretrained or --model {BLEND}.")
    if "weights" in arguments and chosen in ("pretrained", BLEND):
        chosen = fk.models.Pretrained(arguments.weights, blend=chosen == BLEND)
    return fk.Forecaster(chosen, bounds=(arguments.lower, arguments.upper), **options)
