"""The pooled network's parts, and what newcomers learn from the other series."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import forecastkit as fk
from forecastkit.calendars.grid import infer_calendar
from forecastkit.models.framework.network import Networks
from forecastkit.panel.pooling import network
from forecastkit.panel.pooling.encoding import Dates
from forecastkit.panel.pooling.features import Features
from forecastkit.panel.pooling.history import History
from forecastkit.panel.pooling.windows import Histories, Origins
from tests.examples import quietly

H, KEYS = 4, ["unique_id", "ds"]
WEEKS = pd.date_range("2023-01-02", periods=70 + H, freq="W-MON")
FUTURE = WEEKS[-H:]


def test_the_gradient_is_that_of_the_losses():
    rng, n = np.random.default_rng(0), 7
    shapes = [(5, 2), *Networks.shapes(2, 3 + 2, 4, 12, 12)]
    arrays = [rng.normal(0, 0.3, shape) for shape in shapes]
    numbers, labels = rng.normal(size=(2, n, 3)), rng.integers(5, size=(2, n, 2))
    is_seen, z, centre, scale = rng.random((2, n)) < 0.7, rng.normal(size=(2, n)), 3, 0.1
    value = np.sinh(centre + scale * z)
    model = network.PooledNetwork(arrays[0], Networks(*arrays[1:]), None)

    def outputs():
        found = model.networks(model.inputs(numbers, labels))
        return found, network._quantiles(found)[0]

    first, quantiles = outputs()
    median, width = quantiles[..., 4], quantiles[..., 6] - quantiles[..., 2]

    def mean_of(found):  # its anchors and its weight are held still
        return centre + scale * (median + 0.3 * width * found[..., 1])

    weight = 1 / (np.cosh(mean_of(first)) * 0.3 * (scale * width) ** 2)

    def loss():
        found, quantiles = outputs()
        errors, chance = z[..., None] - quantiles, special.expit(found[..., 0])
        pinball = 2 * np.mean(errors * (network.LEVELS - (errors < 0)), axis=2)
        matching = weight * (np.cosh(mean_of(found)) - value * mean_of(found))
        zero = -stats.bernoulli.logpmf(~is_seen, chance)
        return np.sum(is_seen * (pinball + matching / 2) + zero / 2) / n

    targets = network.Targets(1.0 * is_seen, 1.0, z, value, centre, scale)
    for array, gradient in zip(arrays, model.gradient(numbers, labels, targets), strict=True):
        for cell in np.ndindex(array.shape):
            losses = []
            for step in (1e-6, -2e-6, 1e-6):
                array[cell] += step
                losses.append(loss())
            assert (losses[0] - losses[1]) / 2e-6 == pytest.approx(gradient[cell], abs=1e-5)


def test_a_row_is_its_own_series_at_origin_plus_step_and_sees_nothing_later():
    rng, ends = np.random.default_rng(0), [60, 45, 60]
    calendar = infer_calendar(pd.date_range("2020", periods=60, freq="MS"))
    each = [
        History(1000.0 * (i + 1) + np.arange(5 * i, end), end, {}, {}, (0, np.inf))
        for i, end in enumerate(ends)
    ]
    lagged = [np.append(rng.random(len(one.values)), [np.nan] * H) for one in each]
    each = [x._replace(regressors={("x", False): own}) for x, own in zip(each, lagged, strict=True)]
    histories, dates = Histories(each, H), Dates({}, [], None)
    features, origins = Features.of(histories, calendar, dates), network.drawn_origins(histories)
    rows = features.table(histories, origins, dates)[0]
    np.testing.assert_array_equal(
        rows.actual, 1000 * (origins.series.repeat(H) + 1) + rows.position
    )

    origin = Origins.ahead(np.array([0]), np.array([30]), H)
    before = features.table(histories, origin, dates)[0]
    each[0].values[31:], lagged[0][31:] = 0, 9
    after = features.table(Histories(each, H), origin, dates)[0]
    for found, expected in zip(after[:-1], before[:-1], strict=True):
        np.testing.assert_array_equal(found, expected)


def product(i):
    """Toys sell ten times what soap does. A deal doubles sales, and the elasticity is -2."""
    rng, kind = np.random.default_rng(i), ("soap", "toys")[i % 2]
    deal, price = (
        rng.random(len(WEEKS)) < 0.12 * (i > 1),
        (1 + i) * rng.lognormal(0, 0.1, len(WEEKS)),
    )
    deal[-H:] = False, True, False, False
    truth = 10 ** (1.5 + i % 2) * rng.uniform(0.7, 1.4) * 2.0**deal * (price / (1 + i)) ** -2
    columns = {"y": rng.poisson(truth), "kind": kind, "deal": deal, "price": price, "truth": truth}
    return pd.DataFrame({"unique_id": f"s{i:02}", "ds": WEEKS, **columns})


ROWS = pd.concat(map(product, range(36)), ignore_index=True)
NEW = ["s32", "s33", "s34", "s35"]
DATA = ROWS[(ROWS["ds"] < FUTURE[0]) & ~ROWS["unique_id"].isin(NEW)][[*KEYS, "y", "kind"]]
X = ROWS[(ROWS["ds"] >= FUTURE[0]) | ~ROWS["unique_id"].isin(NEW)].drop(columns=["y", "truth"])


@pytest.fixture(autouse=True)
def _quiet():
    with quietly():
        yield


@pytest.fixture(scope="module")
def fit():
    with quietly():
        return fk.PanelForecaster(n_jobs=1).fit(DATA, H, X)


def test_a_first_promotion_takes_its_lift_from_the_others(fit):
    rows = fit.forecast().to_frame().merge(ROWS).query("unique_id < 's02' and deal")
    np.testing.assert_allclose(rows["mean"], rows["truth"], rtol=0.15)


@pytest.mark.parametrize("cut", [0.002, 0.1])
def test_a_price_keeps_its_sign_and_a_small_change_stays_small(fit, cut):
    cheaper = X[X["ds"] == FUTURE[2]][[*KEYS, "price"]].assign(
        price=lambda x: x["price"] * (1 - cut)
    )
    before, after = (fit.forecast(X=x).to_frame().set_index(KEYS)["mean"] for x in (None, cheaper))
    elasticity = np.log(after / before).xs(FUTURE[2], level="ds").drop(NEW) / np.log(1 - cut)
    assert elasticity.between(-3, -1).all()


def test_a_product_without_history_is_forecast_from_its_like(fit):
    forecast = fit.forecast()
    rows = forecast.to_frame().merge(ROWS).query("unique_id in @NEW")
    np.testing.assert_allclose(rows["mean"], rows["truth"], rtol=0.5)
    assert rows["y"].between(rows["lower_95"], rows["upper_95"]).mean() > 0.9
    assert rows["note"].str.match("It has no history. .* 16 other series").all()
    assert np.corrcoef(fit.simulate().loc["s33"])[0, 3] > 0.5
    assert forecast.plot("s33").lines


def test_a_newcomer_may_come_with_the_plan_or_in_a_partition_and_is_saved(fit, tmp_path):
    expected = fit.forecast().to_frame()
    later = fk.PanelForecaster(n_jobs=1).fit(DATA, H, X[X["ds"] < FUTURE[0]])
    pd.testing.assert_frame_equal(later.forecast(X=X).to_frame(), expected)
    lazy = fk.forecast_many(dd.from_pandas(DATA, npartitions=20), H, X=X)
    found = lazy.compute(scheduler="sync").sort_values(KEYS, ignore_index=True)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    fit.save(tmp_path / "a.fit")
    launched = ROWS[ROWS["ds"] == FUTURE[0]][[*KEYS, "y"]]
    table = fk.load(tmp_path / "a.fit").update(launched).forecast(3).to_frame()
    assert table["model"].str.startswith("Blend").all()


def test_newcomers_count_in_their_totals_and_without_pooling_are_named():
    table = fk.forecast_many(DATA, H, X=X, hierarchy=["kind"], n_jobs=1)
    sums = table.groupby(["hierarchy_level", "ds"])["mean"].sum().unstack()
    np.testing.assert_allclose(sums.loc[["Total", "kind"]], [sums.loc["series"]] * 2)
    assert set(NEW) < set(table["unique_id"])
    with pytest.warns(fk.ForecastKitWarning, match="plan for 's32', 's33', 's34' and 's35'"):
        fk.forecast_many(DATA, H, X=X, pool=False, n_jobs=1)


def test_intervals_keep_the_mass_at_zero_of_a_series_that_is_otherwise_large():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.gamma(20, 5, (70, 30)) * (rng.random((70, 30)) > 0.06), WEEKS[:70])
    table = fk.forecast_many(wide, H, n_jobs=1)
    assert (table["lower_95"] == 0).mean() > 0.8
    assert (table["lower_80"] > 0).mean() > 0.7


@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_the_units_do_not_matter(unit):
    wide = pd.DataFrame(np.random.default_rng(0).lognormal(4, 0.2, (70, 4)), WEEKS[:70])
    usual, found = (
        fk.forecast_many(x, H, forecaster="mean", pool=True) for x in (wide, wide * unit)
    )
    np.testing.assert_allclose(found["upper_80"] / unit, usual["upper_80"], rtol=0.02)


def test_the_mean_of_spare_parts_that_are_dying_out_falls_with_them():
    rng, months = np.random.default_rng(0), pd.date_range("2015", periods=84, freq="MS")
    chance = rng.uniform(0.1, 0.3, 300) * np.exp(-np.outer(range(84), rng.uniform(0, 0.02, 300)))
    wide = pd.DataFrame(3.0 * (rng.random(chance.shape) < chance), months)[:72]
    with quietly():
        tables = [fk.forecast_many(wide, 12, pool=pool, n_jobs=1) for pool in (True, False)]
    pooled, own = (table["mean"].sum() / (3 * chance[72:].sum()) for table in tables)
    assert own > 1.25
    assert pooled == pytest.approx(1, abs=0.2)


def test_an_attribute_that_only_x_has_is_used_without_a_warning():
    wide = pd.DataFrame(np.random.default_rng(0).lognormal(4, 0.2, (70, 4)), WEEKS[:70])
    data = wide.rename_axis(index="ds", columns="unique_id").unstack().rename("y").reset_index()
    described = pd.DataFrame({"unique_id": range(4), "ds": FUTURE[0], "kind": list("aabb")})
    table = fk.forecast_many(data, H, X=described, pool=True, n_jobs=1)
    assert "kind" in table.attrs["forecastkit_pool"]["importance"]


def test_a_price_that_seldom_changes_moves_sales_smoothly_and_one_way():
    rng, days, n = np.random.default_rng(0), pd.date_range("2023", periods=314), 40
    steps = np.arange(len(days))[:, None]
    at = rng.integers(40, 290, n)
    price = 5 * np.where(steps < at, 1, rng.choice([0.94, 0.97, 1.03, 1.06], n))
    # Some run out of stock before their price changes, which looks like a huge effect of it.
    is_out = (steps < at) & (steps >= at - 12) & (np.arange(n) % 4 == 0)
    sales = rng.poisson(6 * (price / 5) ** -2 * np.where(is_out, 0.2, 1))
    keys = {"unique_id": np.tile(range(n), len(days)), "ds": days.repeat(n)}
    rows = pd.DataFrame(keys | {"y": sales.ravel(), "price": price.ravel()})
    plan = rows.drop(columns="y")
    with quietly():
        fit = fk.PanelForecaster(n_jobs=1).fit(rows[: 300 * n].drop(columns="price"), 14, plan)
        cut, usual, rise = (
            fit.forecast(X=plan.assign(price=plan["price"] * k)).total()["mean"]
            for k in (0.97, 1, 1.03)
        )
    assert ((cut > usual) & (usual > rise)).mean() >= 0.9
    assert (cut / usual).between(0.9, 1.2).all()
    assert (rise / usual).between(0.85, 1.1).all()


def test_pooled_intervals_still_allow_for_an_odd_last_value_being_the_new_level():
    months = pd.date_range("2020", periods=60, freq="MS")
    wide = pd.DataFrame(np.random.default_rng(0).poisson(300, (60, 40)), months)
    wide.iloc[-1, 0] = 100
    with quietly():
        first, other = (row for _, row in fk.forecast_many(wide, 1, n_jobs=1)[:2].iterrows())
    assert "pooled" in first["model"]
    assert first["lower_95"] < 115 < 250 < min(first["lower_80"], other["lower_95"])
