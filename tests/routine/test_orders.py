"""Orders against Zipkin's table, the newsvendor's formula and stock that is run by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import forecastkit as fk
from forecastkit.ordering import Demand, Policy, orders
from tests.examples import quietly

MONTHS = pd.date_range("2020-01-01", periods=48, freq="MS")
RNG = np.random.default_rng(0)
WIDE = pd.DataFrame(RNG.poisson([5, 20, 80], (48, 3)), MONTHS, [7, 8, 9]).astype(float)
STOCK = pd.Series({7: 3, 8: 100, 9: 90})
STEADY = fk.Forecaster("naive").fit(pd.Series(10.0, MONTHS)).forecast(6)
POISSON = Demand(np.full(5, 5.0), 1.0 * RNG.poisson(5, (5, 20_000)), True)


@pytest.fixture(scope="module")
def panel():
    return fk.PanelForecaster("mean", n_jobs=1).fit(WIDE, 6).forecast()


def row(demand=POISSON, on_hand=0, lead=0, review=1, arriving=None, **aim):
    due = np.zeros(lead + review) if arriving is None else np.array(arriving, float)
    aim = {"service": None, "costs": None, "waits": False, "multiple": 1} | aim
    return orders([Policy(on_hand, lead, review, due, **aim)], [demand], pd.RangeIndex(1)).iloc[0]


@pytest.mark.parametrize(("shortage", "lead", "cost"), [(4, 1, 4.11), (9, 2, 6.22), (39, 2, 9.16)])
def test_the_cost_is_that_of_zipkins_myopic_rule(shortage, lead, cost):
    known, stock, due, total = {}, 5, (5,) * lead, 0
    for wanted in np.random.default_rng(1).poisson(5, 60_000).tolist():
        if (state := (stock + due[0], *due[1:])) not in known:
            arriving = [0, *state[1:], 0]
            known[state] = row(POISSON, state[0], lead, 1, arriving, costs=(shortage, 1))["order"]
        stock, due = max(state[0] - wanted, 0), (*due[1:], known[state])
        total += stock + shortage * max(wanted - state[0], 0)
    assert total / 60_000 == pytest.approx(cost, rel=0.02)


def test_where_demand_waits_it_is_the_quantile_over_the_lead_time_and_the_review():
    found = row(on_hand=-4, lead=2, review=2, arriving=[0, 6, 0, 0], service=0.9, waits=True)
    assert found["order"] == stats.poisson.ppf(0.9, 20) + 4 - 6
    assert found["stockout"] == pytest.approx(stats.poisson.sf(26, 20), abs=0.01)
    assert found["demand"] == 10


def test_what_to_expect_is_what_poissons_formulas_give():
    found, k = row(service=0.9), np.arange(60)
    chances = stats.poisson.pmf(k, 5)
    assert found["order"] == 8
    assert found["stockout"] == pytest.approx(chances[9:].sum(), abs=0.005)
    assert found["fill_rate"] == pytest.approx(chances @ np.minimum(k, 8) / 5, abs=0.005)
    assert found["stock_left"] == pytest.approx(chances @ np.maximum(8 - k, 0), abs=0.05)
    early = row(on_hand=12, lead=2, service=0.9)["stockout_before"]
    assert early == pytest.approx(stats.poisson.sf(12, 10), abs=0.01)


@pytest.mark.parametrize("multiple", [1, 4])
def test_over_several_steps_no_other_order_costs_less(multiple):
    sums = POISSON.paths[:3].cumsum(axis=0)
    costs = {
        order: np.maximum(sums[-1] - order, 0).sum() + 0.2 * np.maximum(order - sums, 0).sum()
        for order in range(0, 40, multiple)
    }
    assert row(review=3, costs=(1, 0.2), multiple=multiple)["order"] == min(costs, key=costs.get)


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({"on_hand": 0, "lead_time": 2}, 10),  # what is lost need not be made up
        ({"on_hand": 0, "lead_time": 2, "unmet": "waits"}, 30),
        ({"on_hand": -5, "lead_time": 0, "unmet": "waits"}, 15),
        ({"on_hand": 0, "lead_time": 2, "arriving": [0, 14]}, 6),
        ({"on_hand": 0, "lead_time": 1, "review": 3, "arriving": [0, 0, 0, 50]}, 20),
        ({"on_hand": 25, "lead_time": 1, "review": 2, "multiple": 12}, 12),
        ({"on_hand": 99, "lead_time": 1}, 0),
    ],
)
def test_certain_demand_by_hand(options, order):
    assert STEADY.orders(service=0.95, **options)["order"].item() == order


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.integers(0, 30), st.integers(0, 3), st.floats(0.5, 0.99), st.integers(1, 7), st.booleans()
)
def test_an_order_is_the_least_multiple_that_gives_the_service(on_hand, lead, service, pack, waits):
    options = {"lead": lead, "review": 2, "service": service, "multiple": pack, "waits": waits}
    found, richer = (row(on_hand=x, **options) for x in (on_hand, on_hand + 3))
    assert found["order"] % pack == 0
    assert found["stockout"] <= 1 - service + 1e-9
    assert 0 <= richer["order"] <= found["order"]
    if found["order"] > pack:
        fewer = [0] * lead + [found["order"] - pack, 0]
        assert row(on_hand=on_hand, arriving=fewer, **options)["order"] == pack


def test_an_order_is_whole_only_if_demand_is():
    for y, is_whole in ((WIDE[7], True), (WIDE[7] - 2, True), (WIDE[7] / 1000, False)):
        one = fk.Forecaster("mean").fit(y).forecast(2)
        many = fk.PanelForecaster("mean", n_jobs=1).fit({"a": y}, 2).forecast()
        found = [x.orders(0, lead_time=1, service=0.9)["order"].item() for x in (one, many)]
        assert (np.array(found) % 1 == 0).tolist() == [is_whole] * 2
        assert found[0] == pytest.approx(found[1], rel=0.02)


def test_a_panel_takes_its_terms_by_id_and_gives_what_each_series_would_get_alone(panel):
    terms = {
        "lead_time": {7: 0, 8: 3, 9: 1},
        "multiple": pd.Series({"9": 10, "008": 1, "7": 1}),
        "costs": (pd.Series({7: 1, 8: 9, 9: 4}), 0.5),
        "arriving": pd.DataFrame({2: [np.nan, 30], 1: [5, 0]}, [8, 9]),
    }
    table = panel.orders(STOCK[::-1], **terms)
    assert table.index.tolist() == [7, 8, 9]
    assert table.equals(panel.orders(STOCK.to_dict(), **terms))
    alone = fk.Forecaster("mean").fit(WIDE[9]).forecast(6)
    alone = alone.orders(90, lead_time=1, multiple=10, costs=(4, 0.5), arriving=[0, 30])
    np.testing.assert_allclose(table.loc[9], alone.loc[9], rtol=0.03, atol=0.02)


def test_only_the_series_of_a_hierarchy_get_orders():
    rows = WIDE.rename_axis(index="ds", columns="item").unstack().rename("y").reset_index()
    options = {"id_col": ["shop", "item"], "hierarchy": ["shop"], "n_jobs": 1}
    fit = fk.PanelForecaster("mean", **options).fit(rows.assign(shop=rows["item"] // 8), 3)
    stock = STOCK.set_axis(pd.MultiIndex.from_tuples([(0, 7), (1, 8), (1, 9)]))
    table = fit.forecast().orders(stock, lead_time=1, service=0.9)
    assert table.index.names == ["shop", "item"]
    assert table.index.tolist() == stock.index.tolist()


def test_a_late_a_failed_and_an_unknown_series_are_named():
    rising = pd.Series(10.0 * np.arange(48), MONTHS)
    data = {"whole": rising, "late": rising[:-2], "empty": rising * np.nan}
    with quietly():
        forecast = fk.PanelForecaster("drift", n_jobs=1).fit(data, 4).forecast()
    with pytest.warns(fk.ForecastKitWarning) as told:
        table = forecast.orders(dict.fromkeys([*data, "other"], 0), lead_time=1, service=0.5)
    assert [str(one.message).split("'")[1] for one in told] == ["other", "empty", "late"]
    np.testing.assert_array_equal(table["order"], [490, 490, np.nan])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lead_time": 6}, "need a forecast of 7 steps, but it has 6"),
        ({"on_hand": STOCK[:2]}, "no value of on_hand for 9.*0 for those"),
        ({"on_hand": STOCK.reset_index(drop=True)}, "No id in on_hand"),
        ({"on_hand": pd.concat([STOCK, STOCK])}, "7 comes twice"),
        ({"on_hand": [1, 2, 3]}, "Series by id"),
        ({"on_hand": STOCK - 4}, "-1 for 7.*unmet='waits'"),
        ({"service": None}, "Give one of service and costs:"),
        ({"costs": (1, 1)}, "not both"),
        ({"service": 95}, "such as 0.95 for 95%; not 95"),
        ({"service": None, "costs": 1}, "must be a pair"),
        ({"service": None, "costs": (1, 0)}, "holding cost must be above 0"),
        ({"lead_time": STOCK / 2}, "lead_time for 7 must be a whole number"),
        ({"multiple": 0}, "multiple must be"),
        ({"unmet": "wait"}, "Did you mean 'waits'"),
        ({"arriving": [1, 2]}, "a row for each id"),
        ({"arriving": pd.DataFrame([[1, 2]], [7])}, "has the column 0"),
        ({"arriving": pd.DataFrame({1: ["soon"]}, [7])}, "amounts from 0, not 'soon'"),
    ],
)
def test_a_wrong_argument_is_named(panel, options, message):
    with pytest.raises(fk.DataError, match=message):
        panel.orders(**{"on_hand": STOCK, "lead_time": 1, "service": 0.9} | options)
