"""Which totals a panel has, what they are called, and which series each one sums."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from scipy import sparse

from forecastkit._utils import limits
from forecastkit._utils.checks import check_choice
from forecastkit._utils.display import listing
from forecastkit.data.levels import LEVEL, SERIES, TOTAL, UNRECONCILED, forecast_columns
from forecastkit.data.panel import USUAL_COLUMNS, LongColumns
from forecastkit.errors import DataError
from forecastkit.panel.hierarchy.declarations import Declaration, declaration
from forecastkit.panel.hierarchy.reconciler import METHODS
from forecastkit.panel.reading import Panel

_FEWER = "Cross fewer keys."


class _Level(NamedTuple):
    """A level's totals, with their keys; and the total that each series is in, or -1."""

    names: list[Hashable]
    keys: pd.DataFrame
    places: np.ndarray


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """A panel's totals, coarse to fine, its series, and the ``method`` that makes them agree.

    Attributes
    ----------
    sums : sparse matrix
        A row for each total, with 1 in the column of each of its series.
    labels : DataFrame
        A row for each total and then each series: its id, its keys and its level.
    """

    totals: list[Hashable]
    series: list[Hashable]
    sums: sparse.csr_array
    labels: pd.DataFrame
    method: str
    declared: Any  # as the option was given

    @classmethod
    def of(cls, given: Any, method: str, panel: Panel) -> "Hierarchy | None":
        """The hierarchy that the options ``hierarchy`` and ``reconcile`` declare, or None."""
        check_choice("reconcile", method, METHODS)
        if given is None:
            if method != "auto":
                raise DataError(f"reconcile={method!r} needs totals. Declare them with hierarchy=.")
            return None
        if panel.calendar is None:
            raise DataError(
                "To add up, the series need dates on one regular calendar. Correct any stray "
                "date, or resample them all to the same steps."
            )
        declared, columns = declaration(given, panel), panel.columns
        series = [panel.names[i] for i in declared.keys.index]
        declared = declared._replace(keys=declared.keys.reset_index(drop=True))
        if {LEVEL, columns.time} & set(declared.keys):
            raise DataError(f"{LEVEL!r} and {columns.time!r} cannot be keys. Rename that one.")
        depths = math.prod(len(nesting) + 1 for nesting in declared.nestings)
        limits.require_within(depths, limits.LEVELS, "The number of levels", _FEWER)
        levels = list(_levels(declared))
        totals = [name for level in levels for name in level.names]
        size = len(totals) * len(panel.calendar.index)
        limits.require_within(size, limits.CELLS, "The number of totals times dates", _FEWER)
        if twice := set(totals) & set(series):
            raise DataError(
                f"The series {twice.pop()!r} has the name of a total. If it is one, leave it out: "
                "totals are summed from the series. Otherwise rename it."
            )
        keys = [*(level.keys for level in levels), declared.keys.assign(**{LEVEL: SERIES})]
        labels = _labels(keys, totals, series, columns)
        return cls(
            totals, series, sparse.vstack(list(map(_sums, levels)), "csr"), labels, method, given
        )

    @property
    def id_column(self) -> Hashable:
        """The column of the labels that names every total and series."""
        return self.labels.columns[0]

    @cached_property
    def places(self) -> dict[Hashable, int]:
        """By name, the row of the labels."""
        return {name: i for i, name in enumerate([*self.totals, *self.series])}

    def over(self, series: Sequence[Hashable], totals: Sequence[Hashable]) -> sparse.csr_array:
        """The sums' columns of these series, in the rows of these totals."""
        rows, columns = ([self.places[name] for name in names] for names in (totals, series))
        return self.sums[rows][:, [place - len(self.totals) for place in columns]]

    def members(self, names: Sequence[Hashable]) -> dict[Hashable, np.ndarray]:
        """For each total that has any of these series, their positions among them."""
        sums = self.over(names, self.totals).sorted_indices()
        rows = zip(self.totals, np.split(sums.indices, sums.indptr[1:-1]), strict=True)
        return {total: own for total, own in rows if len(own)}

    def equals(self, names: Sequence[Hashable]) -> dict[Hashable, Hashable]:
        """For each total of these series, the one series or the first total that it equals."""
        firsts: dict[bytes, Hashable] = {}
        return {
            total: firsts.setdefault(own.tobytes(), total) if len(own) > 1 else names[own[0]]
            for total, own in self.members(names).items()
        }

    def is_total(self, name: Hashable) -> bool:
        """Whether a name is a total's, and not a series'."""
        return self.places[name] < len(self.totals)

    def labels_of(self, names: Sequence[Hashable], repeats: Any) -> pd.DataFrame:
        """The labels of these totals and series, each repeated."""
        rows = np.repeat(np.array([self.places[name] for name in names], np.intp), repeats)
        return self.labels.iloc[rows].reset_index(drop=True)


def _levels(declared: Declaration) -> Iterator[_Level]:
    """A level for each choice of a depth in every nesting, with the keys that occur."""
    keys, nestings = declared.keys, declared.nestings
    yield _Level([TOTAL], pd.DataFrame({LEVEL: [TOTAL]}), np.zeros(len(keys), dtype=np.intp))
    depths = sorted(product(*(range(len(nesting) + 1) for nesting in nestings)), key=_coarse_first)
    for depth in depths[1:]:
        chosen = [nesting[:n] for nesting, n in zip(nestings, depth, strict=True) if n]
        kept, finest = [key for part in chosen for key in part], [part[-1] for part in chosen]
        places = keys.groupby(kept, observed=True).ngroup().fillna(-1).to_numpy(np.intp)
        found, firsts = np.unique(places, return_index=True)
        rows = keys[kept].iloc[firsts[found >= 0]]
        if declared.names_parents:
            names = rows[finest[0]].tolist()
        elif depth == depths[-1] and len(rows) == len(keys):
            continue  # these are the series themselves
        else:
            names = [_name(finest, row) for row in rows[finest].itertuples(index=False)]
        yield _Level(names, rows.assign(**{LEVEL: " x ".join(map(str, finest))}), places)


def _coarse_first(depth: tuple[int, ...]) -> tuple[int, int, list[int]]:
    return sum(depth), sum(map(bool, depth)), [-n for n in depth]


def _name(keys: Sequence[Hashable], values: Any) -> str:
    """A total's name, such as ``purpose=Holiday, state=Victoria``. Quotes guard an ``=``."""
    words = (repr(text) if "=" in text else text for text in map(str, values))
    return ", ".join(f"{key}={word}" for key, word in zip(keys, words, strict=True))


def _sums(level: _Level) -> sparse.csr_array:
    members = np.flatnonzero(level.places >= 0)
    cells = np.ones(len(members)), (level.places[members], members)
    return sparse.csr_array(cells, shape=(len(level.names), len(level.places)))


def _labels(
    keys: list[pd.DataFrame], totals: list[Hashable], series: list[Hashable], columns: LongColumns
) -> pd.DataFrame:
    """Several id columns are keys like any other, and their series get an id made of them."""
    if len(columns.ids) > 1:
        keys[-1] = pd.DataFrame(columns.by_key(series) | keys[-1].to_dict("series"))
        series = [_name(columns.ids, name) for name in series]
    id_column = columns.ids[0] if len(columns.ids) == 1 else USUAL_COLUMNS.id
    kinds = {key: _with_na(column) for key, column in keys[-1].items() if key != LEVEL}
    taken = {UNRECONCILED, "model", "note", *forecast_columns(kinds)}
    if clash := set(kinds) & (taken | {id_column} if len(columns.ids) > 1 else taken):
        raise DataError(f"The result has a column {listing(map(repr, clash))}. Rename that key.")
    table = pd.concat([part.astype(object) for part in keys], ignore_index=True)
    table = table.astype(kinds | {LEVEL: str})[[key for key in (*kinds, LEVEL) if key != id_column]]
    # Totals have text for names. One column of one type can be sorted, and written to Parquet.
    if not (ids := pd.Index([str(name) for name in (*totals, *series)])).is_unique:
        raise DataError(f"Two ids are both written {ids[ids.duplicated()][0]!r}. Rename one.")
    table.insert(0, id_column, ids)
    return table


def _with_na(key: pd.Series) -> Any:
    """The key's type, or the like of it that can be NA; text for a mixture."""
    if key.dtype == object and infer_dtype(key).startswith("mixed"):
        return "string"
    return key.convert_dtypes().dtype if key.dtype.kind in "iub" else key.dtype
