"""The arguments of ``orders``, checked and dealt out to the series."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_choice, check_count, is_number
from forecastkit._utils.display import count, listing
from forecastkit.data.ids import matching
from forecastkit.errors import DataError, warn
from forecastkit.ordering.rule import Policy

# For each argument that may differ by series: the test of a value, and that in words.
_VALID: dict[str, tuple[Callable[[float], bool], str]] = {
    "on_hand": (lambda x: True, "a number of units"),
    "lead_time": (lambda x: x >= 0 and x % 1 == 0, "a whole number of steps, from 0"),
    "service": (lambda x: 0 < x < 1, "a chance between 0 and 1, such as 0.95 for 95%"),
    "the shortage cost": (lambda x: x >= 0, "a number from 0"),
    "the holding cost": (lambda x: x > 0, "above 0, or no order would be too large"),
    "multiple": (lambda x: x > 0, "a number above 0, such as 12"),
}


class Arguments(NamedTuple):
    """The arguments of ``orders``, as the user gave them."""

    on_hand: Any
    lead_time: Any
    review: Any
    arriving: Any
    service: Any
    costs: Any
    unmet: Any
    multiple: Any

    def policies(self, names: Sequence[Hashable], h: int | None) -> list[Policy]:
        """A policy for each series, whose forecasts have ``h`` steps if that is known."""
        check_choice("unmet", self.unmet, ("lost", "waits"))
        review, waits = check_count("review", self.review), self.unmet == "waits"
        stocks, leads, multiples = (
            _numbers(what, getattr(self, what), names)
            for what in ("on_hand", "lead_time", "multiple")
        )
        services, costs = self._aims(names)
        if not waits and min(stocks) < 0:
            raise DataError(
                f"on_hand is {min(stocks):g}{_of(names, np.argmin(stocks))}, but lost demand "
                "leaves no backlog. Set it to 0, or pass unmet='waits' if customers are waiting."
            )
        if h is not None and (steps := int(max(leads)) + review) > h:
            raise DataError(
                f"A lead time of {steps - review:,}{_of(names, np.argmax(leads))} and a review of "
                f"{review:,} need a forecast of {count(steps, 'step')}, but it has {h:,}. "
                f"Forecast at least {steps:,}."
            )
        arriving = _arriving(self.arriving, names, int(max(leads)) + review)
        columns = zip(stocks, map(int, leads), arriving, services, costs, multiples, strict=True)
        return [
            Policy(stock, lead, review, due[: lead + review], service, cost, waits, multiple)
            for stock, lead, due, service, cost, multiple in columns
        ]

    def _aims(self, names: Sequence[Hashable]) -> tuple[list[Any], list[Any]]:
        """Each series' service level and pair of costs, of which one is None."""
        if (self.service is None) == (self.costs is None):
            raise DataError(
                f"Give one of service and costs{', not both' * (self.costs is not None)}: "
                "service=0.95 for the chance of meeting all demand, or "
                "costs=(1, 0.2) for a unit short and a unit left at a step's end."
            )
        nothing = [None] * len(names)
        if self.costs is None:
            return _numbers("service", self.service, names), nothing
        shortage, holding = _pair(self.costs)
        shortages = _numbers("the shortage cost", shortage, names)
        return nothing, [*zip(shortages, _numbers("the holding cost", holding, names), strict=True)]


def _pair(costs: Any) -> list[Any]:
    """The shortage and the holding cost, each a number or by id."""
    if isinstance(costs, Mapping | pd.Series) and set(costs.keys()) == {"shortage", "holding"}:
        costs = costs["shortage"], costs["holding"]
    elif isinstance(costs, Mapping | pd.Series):
        costs = pd.DataFrame([as_list(x) for _, x in costs.items()], list(costs.keys()))
    if isinstance(costs, pd.DataFrame):
        is_named = {"shortage", "holding"} <= set(costs)
        costs = [x for _, x in (costs[["shortage", "holding"]] if is_named else costs).items()]
    if len(pair := as_list(costs)) != 2:
        raise DataError(
            "costs must be a pair, such as (1, 0.2): for a unit short, and for a unit left at a "
            "step's end. Each may be a Series by id."
        )
    return pair


def _numbers(what: str, given: Any, names: Sequence[Hashable]) -> list[float]:
    """One number for all series, or one for each by its id."""
    is_valid, wanted = _VALID[what]
    if is_by_id := isinstance(given, Mapping | pd.Series):
        found = _by_name(what, list(given.items()), names)
        if absent := [name for name in names if pd.isna(found.get(name)) is True]:
            zero = ", with 0 for those that have none" * (what == "on_hand")
            raise DataError(
                f"There is no value of {what} for {listing(map(repr, absent))}. Give one for "
                f"every series{zero}."
            )
    values = [found[name] for name in names] if is_by_id else [given]
    for i, value in enumerate(values):
        if not (is_number(value) and is_valid(value)):
            shown = f"{value:g}" if is_number(value) else _shown(value)
            way_out = "" if is_by_id or is_number(value) else " For several, give a Series by id."
            whose = _of(names, i) * is_by_id
            raise DataError(f"The value of {what}{whose} must be {wanted}; not {shown}.{way_out}")
    return list(map(float, values)) * (1 if is_by_id else len(names))


def _by_name(
    what: str, items: list[tuple[Hashable, Any]], names: Sequence[Hashable]
) -> dict[Hashable, Any]:
    """A stock or a delivery that belongs to no series is told of."""
    if len(names) == len(items) == 1 and names[0] is None:
        return {None: items[0][1]}
    meant, found = matching((key for key, _ in items), names), {}
    for key, value in items:
        if meant[key] in found:
            raise DataError(f"{key!r} comes twice in {what}. Add its rows up, or keep one.")
        found[meant[key]] = value
    known = set(names)
    strangers = [key for key in found if key not in known]
    if strangers and len(strangers) < len(found) and what in ("on_hand", "arriving"):
        warn(f"No order for {listing(map(repr, strangers))}, in {what}: there is no such series.")
    elif strangers and len(strangers) == len(found):
        raise DataError(
            f"No id in {what} is a series': it has {listing(map(repr, strangers), 3)}, and the "
            f"forecast has {listing(map(repr, names), 3)}. Index it by the series' ids."
        )
    return found


def _arriving(given: Any, names: Sequence[Hashable], steps: int) -> Floats:
    """Deliveries by series and step. Later ones do not bear on this order."""
    table = np.zeros((len(names), steps))
    if given is None:
        return table
    if isinstance(given, Mapping) and all(map(np.iterable, given.values())):
        given = pd.DataFrame(map(list, given.values()), list(given)).rename(columns=lambda j: j + 1)
    if not isinstance(given, pd.DataFrame):
        if len(names) > 1:
            raise DataError(
                "arriving must be a frame with a row for each id, and a column for each step 1, "
                "2, ... at whose start it comes."
            )
        by_step = given if isinstance(given, Mapping | pd.Series) else enumerate(as_list(given), 1)
        given = pd.DataFrame([dict(by_step)], pd.Index(names, tupleize_cols=False))
    due = pd.to_numeric(given.columns.map(str), errors="coerce").to_numpy(float)
    if len(odd := given.columns[~((due >= 1) & (due % 1 == 0))]):
        raise DataError(
            f"arriving has the column {odd[0]!r}, but its columns must be the steps 1, 2, ... at "
            "whose start each amount comes. Rename them, and put the ids in the index."
        )
    amounts = given.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    amounts = np.where(given.isna(), 0, amounts)
    if len(wrong := np.argwhere(~(np.isfinite(amounts) & (amounts >= 0)))):
        raise DataError(f"arriving must hold amounts from 0, not {given.iat[*wrong[0]]!r}.")
    rows = _by_name("arriving", list(zip(given.index, amounts, strict=True)), names)
    placed = due[:, None] == np.arange(1, steps + 1)
    for i, name in enumerate(names):
        table[i] = rows[name] @ placed if name in rows else 0
    return table


def _shown(value: Any) -> str:
    return repr(value) if np.isscalar(value) or value is None else f"a {type(value).__name__}"


def _of(names: Sequence[Hashable], i: Any) -> str:
    return f" for {names[i]!r}" * (len(names) > 1)
