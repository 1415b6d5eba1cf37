"""From the file and the flags to what the library takes."""

import csv
from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.cli.arguments import READ_OPTIONS
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError, concerning
from forecastkit.files import roles
from forecastkit.files.reading import Reading
from forecastkit.files.request import Request
from forecastkit.files.sources import source_of

_FORMS = ("decimal", "dayfirst", "date_format")  # the options that hold for a second file too


class Input(NamedTuple):
    """One series or many, their regressors, any hierarchy, and a title for their page."""

    y: pd.Series | pd.DataFrame
    X: pd.DataFrame | None
    hierarchy: list[list[str]] | None
    title: str | None
    ids: tuple[str, ...]  # the file's columns that name the series

    @property
    def names(self) -> list[Any]:
        """The names of the series."""
        if isinstance(self.y, pd.Series):
            return [self.y.name]
        return list(self.y[USUAL_COLUMNS.id].unique() if USUAL_COLUMNS.found_in(self.y) else self.y)


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that the user gave."""
    return {name: getattr(arguments, name) for name in names if name in arguments}


def read(arguments: Namespace, **more: Any) -> Reading:
    """Read the file as the flags ask."""
    options = more | given(arguments, READ_OPTIONS)
    if options.get("time_col") == ["none"]:
        options["time_col"] = []
    if "where" in options:
        options["where"] = _conditions(options["where"])
    source = source_of(
        arguments.file, *(options.pop(name, None) for name in ("sheet", "encoding", "delimiter"))
    )
    return Request(**options).read(source)


def input_of(arguments: Namespace) -> Input:
    """The series and their regressors, with the rows of any ``--future`` file."""
    regressors = [*arguments.regressors, *getattr(arguments, "past_only", ())]
    regressors += given(arguments, ["available"]).values()
    found, reading = _from_file(arguments, list(dict.fromkeys(regressors)))
    if "future" not in arguments:
        return found
    if found.X is None:
        raise DataError("--future holds regressors. Name them with --regressors or --available.")
    with concerning(f"In {arguments.future}"):
        return found._replace(X=_with_future(found.X, arguments, reading))


def holidays_of(arguments: Namespace) -> list[Any] | None:
    """The regions, and the named dates of a file."""
    found: list[Any] = [code.strip() for code in getattr(arguments, "holidays", ())]
    if "events" in arguments:
        with concerning(f"In {arguments.events}"):
            source = source_of(arguments.events, None, None, None)
            worded = [column.name for column in source.columns if roles.kind(column) == "text"]
            rows = Request(keep=worded[:1], **given(arguments, _FORMS)).rows(source)
            if not rows.shape[1] or not isinstance(rows.index, pd.DatetimeIndex):
                raise DataError("Each row must have a date and a name, such as 2025-05-13, fair.")
            found.append({name: list(own.index) for name, own in rows.groupby(worded[0])})
    return found or None


def _conditions(given: list[str]) -> dict[str, list[str]]:
    """A value with a comma stands in double quotes."""
    found: dict[str, list[str]] = {}
    for name, mark, values in (text.partition("=") for text in given):
        if not mark:
            raise DataError(f"--where must be such as Status=Paid,Shipped, not {name!r}.")
        found.setdefault(name, []).extend(next(csv.reader([values])) or [""])
    return found


def _with_future(X: pd.DataFrame, arguments: Namespace, reading: Reading) -> pd.DataFrame:
    """X overlaid with the ``--future`` file. A row without ids holds for every series."""
    (id_col, time), source = USUAL_COLUMNS.keys, source_of(arguments.future, None, None, None)
    names = [name for name in X if name not in USUAL_COLUMNS.keys]
    ids = reading.ids if all(roles.named(source.columns, name) for name in reading.ids) else ()
    times = getattr(arguments, "time_col", [])
    times = times if all(roles.named(source.columns, name) for name in times) else []
    forms = given(arguments, _FORMS)
    rows = Request(times or None, id_col=list(ids) or None, keep=names, **forms).rows(source)
    if not rows.columns.isin(names).any():
        raise DataError(f"No column is one of the regressors, {listing(map(repr, names))}.")
    series = list(reading.series.columns)
    if ids and not rows[id_col].isin(series).any():
        raise DataError(f"No row names one of the series, such as {series[0]!r}.")
    if not ids and id_col not in X:
        keys = [time]
    else:
        keys = [id_col, time]
        X = X if id_col in X else pd.concat([X.assign(unique_id=name) for name in series])
        rows = rows if ids else pd.concat([rows.assign(unique_id=name) for name in series])
    rows, X = (x if time in x else x.rename_axis(time).reset_index() for x in (rows, X))
    if rows.duplicated(keys).any():
        raise DataError(f"{rows[time][rows.duplicated(keys)].iloc[0]} comes twice. Keep one row.")
    both = rows.set_index(keys).combine_first(X.set_index(keys))[names]
    if len(series) == 1 and id_col in keys and "hierarchy" not in arguments:
        return both.loc[series[0]]
    return both.reset_index() if id_col in keys else both


def _from_file(arguments: Namespace, regressors: list[str]) -> tuple[Input, Reading]:
    """Regressors that all series share stay a frame by date. Any others make the data long."""
    hierarchy = None
    if "hierarchy" in arguments:
        hierarchy = [
            [key.strip() for key in ",".join(own).split(",") if key] for own in arguments.hierarchy
        ]
    keys = [key for nesting in hierarchy or () for key in nesting]
    kept = list(dict.fromkeys([*regressors, *arguments.attributes, *keys]))
    # Events have no series until some columns name them.
    reading = read(
        arguments, keep=kept, **({"id_col": keys} if keys and "every" in arguments else {})
    )
    if reading.series.empty:
        raise DataError("Every column is a regressor. Leave one to be forecast.")
    if arguments.series is not None:
        reading = reading.only(arguments.series)

    y, about = reading.wide(), (_title(reading), reading.ids)
    if y.shape[1] == 1 and hierarchy is None:
        # Empty rows at the end hold the regressors' future, or pad a series that ends early.
        y = y.loc[: y.last_valid_index()] if regressors or arguments.series else y
        return Input(y.iloc[:, 0], reading.shared(regressors), None, *about), reading
    if kept == regressors and (not kept or reading.shared(regressors) is not None):
        y = y.loc[: y.last_valid_index()] if regressors else y
        return Input(y, reading.shared(regressors), hierarchy, *about), reading
    rows = reading.long()
    X = rows[[*USUAL_COLUMNS.keys, *regressors]] if regressors else None
    return Input(rows.dropna(subset=USUAL_COLUMNS.target), X, hierarchy, *about), reading


def _title(reading: Reading) -> str | None:
    """A long table's names mean little without those of its columns."""
    if not reading.ids:
        return None
    names, ids = reading.series.columns, " / ".join(reading.ids)
    if reading.ids == (USUAL_COLUMNS.id,):
        return None if reading.values == USUAL_COLUMNS.target else f"Forecast of {reading.values}"
    if len(names) == 1:
        return f"{reading.values}, {ids} {names[0]}"
    return f"{reading.values} by {listing(reading.ids)}"
