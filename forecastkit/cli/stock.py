"""From the stock file and the flags to the arguments of ``orders``."""

import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError, concerning, warn
from forecastkit.files import roles
from forecastkit.files.labels import BLANK
from forecastkit.files.numbers import parse_numbers
from forecastkit.files.sources import source_of
from forecastkit.files.table import Column
from forecastkit.ordering import Arguments

_BY_SERIES = r"on_hand|lead_time|service|multiple|shortage|holding|arriving_\d+"
_ON_HAND = r"(\w+_)?(stock|on_?hand|inventory)"


def ordering_of(arguments: Namespace, ids: Sequence[str]) -> Arguments:
    """A cell of the stock file goes before a flag. The sales name their series by ``ids``."""
    if ("stock" in arguments) == ("on_hand" in arguments):
        raise DataError("Give either --stock, a file with a row for each series, or --on-hand.")
    table = pd.DataFrame()
    if "stock" in arguments:
        with concerning(f"In {arguments.stock}"):
            table = _read(arguments, ids)
    flags = vars(arguments) | dict(zip(("shortage", "holding"), _costs(arguments), strict=True))

    def value(name: str, usual: Any = None) -> Any:
        flag = flags.get(name, usual)
        return flag if name not in table else table[name].where(table[name].notna(), flag)

    if (lead_time := value("lead_time")) is None:
        raise DataError("Give --lead-time, or a column lead_time in the stock file.")
    arriving = table.filter(regex="^arriving_").rename(columns=lambda name: name[9:])
    if arriving.size and "arriving" in arguments:
        raise DataError("The stock file has what is arriving. Leave out --arriving.")
    costs = value("shortage"), value("holding")
    return Arguments(
        value("on_hand"),
        lead_time,
        flags.get("review", 1),
        arriving if arriving.size else flags.get("arriving"),
        value("service"),
        None if all(one is None for one in costs) else costs,
        flags.get("unmet", "lost"),
        value("multiple", 1),
    )


def _costs(arguments: Namespace) -> list[Any]:
    if len(costs := getattr(arguments, "costs", [None, None])) != 2:
        raise DataError("--costs takes two numbers, such as 1,0.2: for a unit short, and one left.")
    return costs


def _read(arguments: Namespace, ids: Sequence[str]) -> pd.DataFrame:
    """The stock file's numbers by series, under the names of the arguments."""
    source = source_of(arguments.stock, None, None, None)
    keys = _id_columns(source.columns, ids)
    others = [column for column in source.columns if column not in keys]
    found = {_plain(x): x for x in others if re.fullmatch(_BY_SERIES, _plain(x))}
    if "stock_col" in arguments:
        found["on_hand"] = roles.pick(others, arguments.stock_col, "--stock-col")[0]
    elif "on_hand" not in found:
        found["on_hand"] = _stock_column([x for x in others if x not in found.values()])
    unused = [x.name for x in others if x not in found.values() and roles.kind(x) == "number"]
    numbers, notes = parse_numbers(
        list(found.values()), getattr(arguments, "decimal", None), source.likely_mark
    )
    texts = [note.text for note in (*source.notes, *notes) if note.changed]
    if unused:
        texts.append(
            f"Not used: {listing(map(repr, unused))}. The columns that count are the stock, "
            "lead_time, service, shortage, holding, multiple, and arriving_1, arriving_2, ..."
        )
    if texts:
        warn(f"In {arguments.stock}: {' '.join(texts)}")
    parts = zip(*(column.text.to_pylist() for column in keys), strict=True)
    names = [" / ".join(filter(None, own)) or BLANK for own in parts]
    return pd.DataFrame(dict(zip(found, numbers, strict=True)), names)


def _id_columns(columns: list[Column], ids: Sequence[str]) -> list[Column]:
    """The stock file's id columns: those of the sales if it has them, or else its first."""
    for names in (ids, [USUAL_COLUMNS.id]):
        if names and all(found := [roles.named(columns, name) for name in names]):
            return [own[0] for own in found]
    return columns[:1]


def _stock_column(columns: list[Column]) -> Column:
    numeric = [column for column in columns if roles.kind(column) == "number"]
    found = [column for column in numeric if re.fullmatch(_ON_HAND, _plain(column))]
    found = [x for x in found if not re.match("safety|min|max|target", _plain(x))] or numeric
    if len(found) != 1:
        which = f"which of {listing(repr(x.name) for x in found)}" if found else "what column"
        raise DataError(f"It is not clear {which} holds the stock. Name it with --stock-col.")
    return found[0]


def _plain(column: Column) -> str:
    return re.sub(r"\W+", "_", column.name.casefold()).strip("_")
