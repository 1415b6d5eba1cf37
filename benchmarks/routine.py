"""Orders and alerts: Zipkin's table, a replay on real sales, false alarms, and a large panel."""

import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from scipy import special

import forecastkit as fk
from benchmarks import Sources
from benchmarks.business import KEYS, PANELS, Task
from benchmarks.panel import monthly
from forecastkit._utils.estimator import state_of
from forecastkit.ordering import Demand, Policy, orders

# Zipkin (2008), Operations Research 56(5), table 3: by shortage cost, at lead times 1 to 4.
MYOPIC = {
    4: (4.11, 4.56, 4.84, 5.06),
    9: (5.45, 6.22, 6.80, 7.20),
    19: (6.69, 7.77, 8.56, 9.18),
    39: (7.88, 9.16, 10.17, 11.04),
}
_STEPS, _LEAD, _COSTS, _SERVICE = 12, 2, (1, 0.2), 0.95


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    warnings.simplefilter("ignore")
    costs = {
        (shortage, lead): {"ours": zipkin_cost(shortage, lead), "Zipkin's": published}
        for shortage, row in MYOPIC.items()
        for lead, published in enumerate(row, start=1)
    }
    table = pd.DataFrame(costs).T.rename_axis(["shortage cost", "lead time"])
    table["difference, %"] = 100 * (table["ours"] / table["Zipkin's"] - 1)
    found = {"Zipkin's table": table.round(2)}
    if sources.panels:
        names = ("orange_juice", "online_retail", "car_parts")
        rows = {name: _replay(sources, name) for name in names}
        found["A replay"] = pd.DataFrame(rows).T.round(2)
    return found | {"Alerts": _alerts(), "Orders for 20,000 series": _at_scale()}


def zipkin_cost(shortage: float, lead: int, steps: int = 200_000) -> float:
    """Of a step, for Poisson demand of mean 5 with lost sales and a holding cost of 1."""
    rng, known = np.random.default_rng(0), {}
    demand = Demand(np.full(lead + 1, 5.0), 1.0 * rng.poisson(5, (lead + 1, 20_000)), True)
    stock, arriving, total = 5, (5,) * lead, 0.0
    for wanted in rng.poisson(5, steps).tolist():
        state = stock + arriving[0], *arriving[1:]  # all that the order depends on
        if state not in known:
            due = np.array([0, *state[1:], 0], float)
            policy = Policy(state[0], lead, 1, due, None, (shortage, 1), False, 1)
            known[state] = int(orders([policy], [demand], pd.RangeIndex(1))["order"].item())
        stock, arriving = max(state[0] - wanted, 0), (*arriving[1:], known[state])
        total += stock + shortage * max(wanted - state[0], 0)
    return total / steps


class _Shelf:
    """The stock of every series under one rule, with lost sales."""

    def __init__(self, stock: pd.Series) -> None:
        self.stock, self.arriving = stock, pd.DataFrame(0.0, stock.index, [1, 2])
        self.costs, self.met = [], []

    def step(self, order: pd.Series, demand: pd.Series) -> None:
        left = self.stock + self.arriving[1] - demand
        self.stock, self.arriving = (
            left.clip(lower=0),
            pd.DataFrame({1: self.arriving[2], 2: order}),
        )
        self.costs.append(_COSTS[0] * (self.stock - left).sum() + _COSTS[1] * self.stock.sum())
        self.met.append((left >= 0).mean())


def _replay(sources: Sources, name: str) -> dict[str, float]:
    """All rules start from the same stock. Only the steps that their orders reach are scored."""
    rows = pd.read_parquet(sources.panels / f"{name}.parquet")
    task = Task.of(name, rows, _STEPS, *PANELS[name][1:])
    sales = pd.concat([task.past, task.future])[task.data.columns]
    came = task.future.set_index(KEYS)["y"].unstack().clip(lower=0)
    z, shelves = special.ndtri(_COSTS[0] / sum(_COSTS)), {}
    for step, date in enumerate(came):
        if step >= _STEPS - _LEAD:  # an order would come too late
            for shelf in shelves.values():
                shelf.step(0 * shelf.stock, came[date])
            continue
        fit = fk.PanelForecaster(n_jobs=1, progress=False)
        forecast = fit.fit(sales[sales["ds"] < date], _LEAD + 1, task.X).forecast()
        mean = forecast.total().set_index("unique_id")["mean"]
        errors = {x.forecast.name: x.residuals for x in state_of(fit).fits}
        sigma = np.sqrt((pd.DataFrame(errors) ** 2).mean()).fillna(0)
        rules = {"costs": {"costs": _COSTS}, "service": {"service": _SERVICE}, "textbook": None}
        for rule, aim in rules.items():
            shelf = shelves.setdefault(rule, _Shelf(mean.round()))
            if aim:
                given = {"lead_time": _LEAD, "arriving": shelf.arriving} | aim
                order = forecast.orders(shelf.stock, **given)["order"]
            else:
                level = mean + z * sigma * np.sqrt(_LEAD + 1)
                order = (level - shelf.stock - shelf.arriving.sum(axis=1)).clip(lower=0).round()
            shelf.step(order, came[date])
    ours, textbook = (sum(shelves[rule].costs[_LEAD:]) for rule in ("costs", "textbook"))
    return {
        "series": len(came),
        "our cost": ours,
        "textbook's": textbook,
        "saved, %": 100 * (1 - ours / textbook),
        "service reached, %": 100 * np.mean(shelves["service"].met[_LEAD:]),
    }


def _alerts() -> pd.DataFrame:
    """Three monthly plans of 200 seasonal series, sound and with one of them 40% lower since."""
    rows, months, n = {}, pd.date_range("2019", periods=63, freq="MS"), 200
    for noise, walk in ((0.05, 0), (0.1, 0), (0.15, 0), (0.03, 0.04)):
        rng = np.random.default_rng(100)
        shocks = rng.normal(size=(2, len(months), n))
        season = 0.2 * np.sin(np.pi / 6 * np.arange(len(months))[:, None] + rng.uniform(0, 7, n))
        logs = rng.normal(5, 1, n) + season + noise * shocks[0] + walk * shocks[1].cumsum(axis=0)
        sound = pd.DataFrame(np.exp(logs), months)
        fallen = sound.copy()
        fallen.iloc[-3:, :20] *= 0.6
        plans = [fk.forecast_many(fallen[:-k], 12, n_jobs=1, progress=False) for k in (3, 2, 1)]

        def named(kept: list[int], plans=plans, fallen=fallen) -> set[int]:
            own = [plan[plan["unique_id"].isin(kept)] for plan in plans]
            return set(fk.track(own, fallen[kept]).alerts["unique_id"])

        others = list(range(20, n))
        rows[noise, walk] = {
            "named of 180 sound": len(named(others)),
            "falls found of 20": sum(j in named([j, *others]) for j in range(20)),
        }
    return pd.DataFrame(rows).T.rename_axis(["noise", "random walk"])


def _at_scale() -> pd.DataFrame:
    forecast = fk.PanelForecaster(progress=False).fit(monthly(20_000), 18).forecast()
    start = time.process_time()
    forecast.orders(5000, lead_time=2, costs=_COSTS)
    seconds = time.process_time() - start
    tracemalloc.start()
    forecast.orders(5000, lead_time=2, costs=_COSTS)
    row = {"seconds": seconds, "more MB at the peak": tracemalloc.get_traced_memory()[1] / 1e6}
    tracemalloc.stop()
    return pd.DataFrame([row]).round(1)
