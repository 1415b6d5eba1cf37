"""Morton's (1971) myopic order on sample paths, and what to expect from it.

An order comes at the start of step ``lead_time + 1``, and covers the ``review`` steps until the
next one can. Where demand waits, the rule is the newsvendor's over the lead time and the review.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats

_COLUMNS = ["order", "demand", "stockout_before", "stockout", "fill_rate", "stock_left"]
_ROUNDING = 1e-9


class Policy(NamedTuple):
    """One series' stock, and how it is ordered: for a ``service``, or else at the least cost."""

    on_hand: float
    lead_time: int
    review: int
    arriving: Floats  # at the start of each step until the next order comes
    service: float | None
    costs: tuple[float, float] | None
    waits: bool
    multiple: float

    @property
    def steps(self) -> int:
        """How far its forecast must reach."""
        return self.lead_time + self.review


class Demand(NamedTuple):
    """A forecast's ``mean`` and its ``paths`` by step, and whether it comes in whole units."""

    mean: Floats
    paths: Floats
    is_whole: bool


def orders(policies: Sequence[Policy], demands: Iterable[Demand], index: pd.Index) -> pd.DataFrame:
    """A row for each series. One without a forecast has NaN."""
    rows = [_row(*pair) for pair in zip(policies, demands, strict=True)]
    return pd.DataFrame(rows, index, _COLUMNS, float)


def _row(policy: Policy, demand: Demand) -> list[float]:
    paths, lead_time = demand.paths[: policy.steps].clip(min=0), policy.lead_time
    if np.isnan(paths).any():
        return [np.nan] * len(_COLUMNS)
    paths, arriving = paths.round() if demand.is_whole else paths, policy.arriving
    on_hand = np.full(paths.shape[1], float(policy.on_hand))
    stock, early = _run(on_hand, paths[:lead_time], arriving[:lead_time], policy.waits)
    paths, arriving = paths[lead_time:], arriving[lead_time:]
    needs = np.cumsum(paths - arriving[:, None], axis=0) - stock
    order = _order(policy, np.maximum.accumulate(needs), demand.is_whole)
    stock, unmet = _run(stock + order, paths, arriving, policy.waits)
    noise = _ROUNDING * paths.max()
    return [
        order,
        max(float(demand.mean[lead_time : policy.steps].sum()), 0),
        float(np.mean(early > noise)),
        float(np.mean(unmet > noise)),
        float(1 - unmet.sum() / (paths.sum() or 1)),
        float(stock.clip(min=0).mean()),
    ]


def _run(stock: Floats, paths: Floats, arriving: Floats, waits: bool) -> tuple[Floats, Floats]:
    """On each path, the stock after these steps and the demand not met at once."""
    unmet = np.zeros(len(stock))
    for demand, delivery in zip(paths, arriving, strict=True):
        stock = stock + delivery - demand
        unmet += np.clip(-stock, 0, demand)
        stock = stock if waits else stock.clip(min=0)
    return stock, unmet


def _order(policy: Policy, needs: Floats, is_whole: bool) -> float:
    """The order, from the least that each path ``needs`` to last through each step."""
    if policy.costs is None:
        assert policy.service is not None
        best = float(np.quantile(needs[-1], policy.service, method="inverted_cdf"))
    else:
        best = _cheapest(needs, *policy.costs)
    if best <= 0 or (policy.multiple == 1 and not is_whole):
        return max(best, 0.0)
    packs = math.ceil(best / policy.multiple - _ROUNDING)
    if policy.costs is None:
        return packs * policy.multiple
    shortage, holding = policy.costs

    def cost(order: float) -> float:
        short, left = (needs[-1] - order).clip(min=0), (order - needs).clip(min=0)
        return float(shortage * short.sum() + holding * left.sum())

    return min((packs - 1) * policy.multiple, packs * policy.multiple, key=cost)


def _cheapest(needs: Floats, shortage: float, holding: float) -> float:
    """Where one more unit costs as much to hold, step by step, as it is expected to save.

    For one step, that is the quantile at shortage / (shortage + holding).
    """
    weights = np.full(needs.shape, holding)
    weights[-1] += shortage
    ranks = np.argsort(needs, axis=None)
    place = np.searchsorted(weights.take(ranks).cumsum(), shortage * needs.shape[1] * (1 - 1e-12))
    return float(needs.take(ranks[place])) if shortage else 0.0
