"""The columns of a table by their role, as far as options give them and as the cells show them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.errors import DataError
from forecastkit.files import roles
from forecastkit.files.table import Column, excerpt, told
from forecastkit.notes import Note

_NO_SUM = "(.* )?(balance|saldo|solde|kontostand|unit[ _]?price|price[ _](each|per.*))( .*)?"
_AMOUNT = "(.*[ _])?(amount|sales|revenue|total|quantity|qty|units|value|usage|consumption)"


class Cast(NamedTuple):
    """The ``values`` to forecast, the ``ids`` of their series, and what is ``kept`` beside them."""

    values: list[Column]
    ids: list[Column]
    kept: list[Column]
    others: list[Column]

    def only(self, rows: np.ndarray) -> "Cast":
        """The same columns, with only these rows."""
        if rows.all():
            return self
        cut = {column: column.only(rows) for group in self for column in group}
        return Cast(*([cut[column] for column in group] for group in self))

    def settled(
        self, index: pd.Index, aggregate: str | None, finds_ids: bool
    ) -> tuple["Cast", list[Note]]:
        """The cast with the roles that no option gave. Only events have an ``aggregate``."""
        (values, ids, kept, _), notes = self, list[Note]()
        codes = self._codes(index, aggregate)
        others = [column for column in self.others if column not in codes]
        if finds_ids and aggregate:
            ids = [column for column in others if column.name == "unique_id"]
        elif finds_ids and len(values + self.others) > 1 and not isinstance(index, pd.RangeIndex):
            times = pd.factorize(index)[0]
            ids = roles.id_columns(others, times) or roles.id_columns(
                self.others * bool(codes), times
            )
            codes = [column for column in codes if column not in ids]
        others = [column for column in others if column not in (*ids, *kept)]
        if not values and aggregate != "count":
            values = numeric_columns(others)
            levels = [c for c in values if aggregate == "sum" and roles.is_named(c, _NO_SUM)]
            levels = levels[1:] if levels == values else levels
            notes += left_out(levels, "as a balance or a price cannot be added up")
            others, values = ([c for c in own if c not in levels] for own in (others, values))
            notes += left_out(codes, "which only numbered, dated or placed the rows")
            unused = [column for column in others if column not in values]
            notes += left_out(unused, "which held no numbers", changed=not aggregate)
        _require_one_name_each(values, ids)
        return Cast(values, ids, kept, others), notes

    def _codes(self, index: pd.Index, aggregate: str | None) -> list[Column]:
        """The numbers that are no amounts. If all are such, they are taken as values after all."""
        numeric = numeric_columns(self.others, required=False)
        free = (column for column in numeric if column not in self.kept)
        codes = [c for c in free if roles.describes_rows(c, index, bool(aggregate))]
        if self.values or len(codes) < max(len(numeric), 1) or aggregate == "count":
            return codes
        if aggregate == "sum":
            raise DataError(
                f"The file has no amounts, only codes: {listing(repr(c.name) for c in codes)}. "
                "Count the rows with aggregate='count', or name the values with target_col."
            )
        return []


def numeric_columns(columns: list[Column], required: bool = True) -> list[Column]:
    """The columns that hold numbers."""
    found = [column for column in columns if roles.kind(column) == "number"]
    if found or not required:
        return found
    example = next((f"; {c.name!r} starts with {excerpt(c.sample()[0])}" for c in columns), "")
    raise DataError(
        f"The file has no column of numbers{example}. Name the values with target_col, to see the "
        "first cell that is not a number; or count the rows, with every='month' and "
        "aggregate='count'."
    )


def left_out(columns: list[Column], why: str, changed: bool = True) -> list[Note]:
    """A note of these columns, if there are any."""
    text = f"Left out {listing(dict.fromkeys(repr(column.name) for column in columns))}, {why}."
    return [told(text, changed)] if columns else []


def _require_one_name_each(values: list[Column], ids: list[Column]) -> None:
    names = pd.Index([column.name for column in values])
    if not names.is_unique:
        twice = values[names.duplicated().argmax()]
        way = f", or pick one by its place: target_col='column {twice.number}'"
        what = "rows" if twice.across else "columns"
        raise DataError(
            f"Two {what} are named {twice.name!r}. Rename one{way * bool(twice.number)}."
        )
    if ids and len(values) > 1:
        likely = max(values, key=lambda column: roles.is_named(column, _AMOUNT)).name
        raise DataError(
            f"The file is long, by {listing(repr(c.name) for c in ids)}, and has several columns "
            f"of numbers: {listing(map(repr, names))}. Name one, such as target_col={likely!r}."
        )
