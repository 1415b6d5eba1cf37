"""A report with several columns under each date, such as a quantity and an amount."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forecastkit._utils.checks import as_list
from forecastkit._utils.display import listing
from forecastkit.errors import DataError
from forecastkit.files.across import turned
from forecastkit.files.cells import kind_of
from forecastkit.files.table import Column
from forecastkit.notes import Note

_MEASURE = "measure"


def turned_by_measure(
    body: list[Column], times: dict[int, str], indents: np.ndarray
) -> tuple[list[Column], list[Note]]:
    """What ``turned`` gives; or such a table for each measure, whose columns have it as a label."""
    if not (measures := _measures(body, times)):
        return turned(body, times, indents)
    below = np.arange(len(body[0].rows)) > 0
    keys = [replace(c.only(below), name=c.name or c.cell(0)) for c in body[: min(times)]]
    found, notes = list[Column](), list[Note]()
    for name, dates in measures.items():
        own = [*keys, *(body[j].only(below) for j in dates)]
        columns, more = turned(own, dict(enumerate(dates.values(), len(keys))), indents[1:])
        found += [replace(c, labels={**c.labels, _MEASURE: name}) for c in columns]
        notes = notes or more
    return found, notes


def one_measure(columns: list[Column], where: Mapping[Any, Any]) -> list[Column]:
    """The table of the measure that ``where`` names, as unlike measures must not be added up."""
    if _MEASURE not in columns[0].labels:
        return columns
    names = list(dict.fromkeys(column.labels[_MEASURE] for column in columns))
    wanted = {str(name).strip().casefold() for name in as_list(where.get(_MEASURE))}
    if len(named := [name for name in names if name.casefold() in wanted]) != 1:
        raise DataError(
            f"Each date has several columns: {listing(map(repr, names))}. Name one, such as "
            f"where={ {_MEASURE: names[:1]}!r}."
        )
    time, *series = (column for column in columns if column.labels[_MEASURE] == named[0])
    return [replace(time, labels={}), *series]


def _measures(body: list[Column], times: dict[int, str]) -> dict[str, dict[int, str]]:
    """For each word in the row under the dates, its columns' dates. A date may span its columns."""
    found, date = defaultdict[str, dict[int, str]](dict), ""
    for j in range(min(times), len(body)):
        if date := times.get(j, "" if body[j].name else date):
            found[body[j].cell(0)][j] = date
    dates = list(dict.fromkeys(times.values()))
    whole = {x: own for x, own in found.items() if list(own.values()) == dates}
    are_named = all(kind_of(name) == "text" for name in whole) and len(body[0].rows) > 1
    return whole if len(whole) > 1 and are_named else {}
