"""From the file and the flags to what the library takes."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from forecastkit._display import listing
from forecastkit.cli.arguments import READ_OPTIONS
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError
from forecastkit.files.reading import Reading
from forecastkit.files.request import Request
from forecastkit.files.sources import source_of


class Input(NamedTuple):
    """One series or many, their regressors, any hierarchy, and a title for their page."""

    y: pd.Series | pd.DataFrame
    X: pd.DataFrame | None
    hierarchy: list[list[str]] | None
    title: str | None


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that the user gave."""
    return {name: getattr(arguments, name) for name in names if name in arguments}


def read(arguments: Namespace, **more: Any) -> Reading:
    """The file, as the flags ask."""
    options = more | given(arguments, READ_OPTIONS)
    if options.get("time_col") == ["none"]:
        options["time_col"] = []
    source = source_of(
        arguments.file, *(options.pop(name, None) for name in ("sheet", "encoding", "delimiter"))
    )
    return Request(**options).read(source)


def input_of(arguments: Namespace) -> Input:
    """Regressors that all series share stay a frame by date. Any others make the data long."""
    hierarchy = None
    if "hierarchy" in arguments:
        hierarchy = [
            [key.strip() for key in ",".join(own).split(",") if key] for own in arguments.hierarchy
        ]
    keys = [key for nesting in hierarchy or () for key in nesting]
    regressors = list(dict.fromkeys(arguments.regressors))
    kept = list(dict.fromkeys([*regressors, *arguments.attributes, *keys]))
    # Events have no series until some columns name them.
    reading = read(
        arguments, keep=kept, **({"id_col": keys} if keys and "every" in arguments else {})
    )
    if reading.series.empty:
        raise DataError("Every column is a regressor. Leave one to be forecast.")
    if arguments.series is not None:
        reading = reading.only(arguments.series)

    y, title = reading.wide(), _title(reading)
    if y.shape[1] == 1 and hierarchy is None:
        # Empty rows at the end hold the regressors' future, or pad a series that ends early.
        y = y.loc[: y.last_valid_index()] if regressors or arguments.series else y
        return Input(y.iloc[:, 0], reading.shared(regressors), None, title)
    if kept == regressors and (not kept or reading.shared(regressors) is not None):
        y = y.loc[: y.last_valid_index()] if regressors else y
        return Input(y, reading.shared(regressors), hierarchy, title)
    rows = reading.long()
    X = rows[[*USUAL_COLUMNS.keys, *regressors]] if regressors else None
    return Input(rows.dropna(subset=USUAL_COLUMNS.target), X, hierarchy, title)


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
