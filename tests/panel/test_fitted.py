"""A PanelForecaster: other plans, shorter horizons, and what it tells of itself."""

import pickle
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import forecastkit as fk
from tests.examples import quietly

H, KEYS = 6, ["unique_id", "ds"]
WEEKS = pd.date_range("2023-01-02", periods=70 + H, freq="W-MON")
FUTURE = WEEKS[-H:]


def shop(i):
    """A deal doubles sales, a fair adds half, and the price has an elasticity of -2."""
    rng, n = np.random.default_rng(i), len(WEEKS)
    deal, price = rng.random(n) < 0.15, rng.lognormal(0, 0.1, n)
    event = np.where(rng.random(n) < 0.15, "fair", None)
    y = rng.poisson(50 * (i + 2) * 2.0**deal * 1.5 ** (event == "fair") / price**2)
    columns = {"y": y, "region": i % 2, "deal": deal, "price": price, "event": event}
    return pd.DataFrame({"unique_id": i, "ds": WEEKS, **columns})


ROWS = pd.concat(map(shop, range(6)), ignore_index=True)
IS_PAST = ROWS["ds"] < FUTURE[0]
DATA, X = ROWS.loc[IS_PAST, [*KEYS, "y", "region"]], ROWS[[*KEYS, "deal", "price", "event"]]
OTHER = X.assign(
    price=X["price"].where(IS_PAST, 0.9),
    deal=X["deal"].where(IS_PAST, X["ds"] == FUTURE[1]),
    event=X["event"].where(IS_PAST, None),
)
OPTIONS = {
    "alone": {},
    "pooled": {"pool": True},
    "reconciled": {"pool": True, "hierarchy": ["region"]},
}


@pytest.fixture(autouse=True)
def _quiet():
    with quietly():
        yield


def fitted(data=DATA, X=X, **options):
    with quietly():
        return fk.PanelForecaster(n_jobs=1, **options).fit(data, H, X)


@pytest.fixture(scope="module", params=OPTIONS)
def fit(request):
    return fitted(**OPTIONS[request.param])


@pytest.fixture(scope="module")
def plain():
    return fitted(DATA.drop(columns="region"))


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert found.attrs == expected.attrs


@pytest.mark.parametrize(("plan", "level"), [(None, (80, 95)), (OTHER, 66), (OTHER[~IS_PAST], 90)])
def test_its_table_is_that_of_forecast_many(fit, plan, level):
    options = {name: x for name, x in fit.get_params().items() if name != "forecaster"}
    expected = fk.forecast_many(DATA, H, X=X if plan is None else OTHER, level=level, **options)
    assert_same(fit.forecast(X=plan, level=level).to_frame(), expected)


def test_a_shorter_forecast_is_the_start_of_the_whole_one(fit):
    whole = fit.forecast().to_frame()
    assert_same(fit.forecast(2).to_frame(), whole[whole["ds"] < FUTURE[2]].reset_index(drop=True))


def test_a_plan_changes_only_the_cells_that_it_gives(plain):
    before = plain.forecast().to_frame()
    cell = X[(X["unique_id"] == 3) & (X["ds"] == FUTURE[2])][[*KEYS, "price"]]
    after = plain.forecast(X=cell.assign(price=0.9 * cell["price"])).to_frame()
    ratio = (after["mean"] / before["mean"]).to_numpy()
    assert ratio[3 * H + 2] == pytest.approx(0.9**-2, rel=0.05)
    np.testing.assert_array_equal(np.delete(ratio, 3 * H + 2), 1)
    assert_same(plain.forecast().to_frame(), before)


def test_a_plan_by_date_holds_for_every_series(plain):
    shared = plain.forecast(X=pd.DataFrame({"price": 0.9}, FUTURE)).to_frame()
    assert_same(shared, plain.forecast(X=OTHER[[*KEYS, "price"]]).to_frame())


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_the_plan_may_wait_for_the_forecast(options):
    fit = fitted(X=X[IS_PAST], **options)
    with pytest.raises(fk.DataError, match="'deal', 'price' and 'event' for all 6 steps"):
        fit.forecast()
    expected = fk.forecast_many(DATA, H, X=OTHER, n_jobs=1, **options)
    assert_same(fit.forecast(X=OTHER[~IS_PAST]).to_frame(), expected)
    short = fit.forecast(2, OTHER[OTHER["ds"].isin(FUTURE[:2])]).to_frame()
    assert not short["note"].str.contains("stand in").any()
    np.testing.assert_allclose(short["mean"], expected[expected["ds"] < FUTURE[2]]["mean"], 0.01)


def test_a_series_that_an_awaited_plan_leaves_out_is_named():
    fit = fitted(X=X[IS_PAST])
    with pytest.warns(fk.ForecastKitWarning, match=r"1 lacked values of a regressor \(0\)"):
        table = fit.forecast(X=OTHER[OTHER["unique_id"] > 0]).to_frame()
    assert "usual values stand in" in table["note"][0]
    assert table["mean"].notna().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"h": 7}, r"at most 6. Fit it again with fit\(data, 7\)"),
        ({"X": X[IS_PAST]}, "no row for the forecast's dates, 2024-05-06"),
        ({"X": X[KEYS].assign(cost=1.0)}, "none of the fit's regressors"),
        ({"X": pd.concat([X, X])}, "Series 0: X has more than one row"),
        ({"X": X.assign(price=X["price"].where(IS_PAST, np.inf))}, "Series 0: .*infinite"),
    ],
)
def test_a_request_that_it_cannot_meet(plain, arguments, message):
    with pytest.raises(fk.DataError, match=message):
        plain.forecast(**arguments)


def test_what_a_plan_has_too_much_of_is_told(plain):
    for more, told in (({"cost": 1}, "no regressor 'cost'"), ({"unique_id": 9}, "plan for 9")):
        with pytest.warns(fk.ForecastKitWarning, match=told):
            plain.forecast(
                X=pd.concat([X, X[-1:].assign(ds=WEEKS[-1] + pd.Timedelta(weeks=1), **more)])
            )
    with pytest.raises(fk.DataError, match="Pass X to fit as well"):
        fitted(X=None, forecaster="naive").forecast(X=X)
    with pytest.raises(fk.DataError, match=r"data.compute\(\)"):
        fitted(dd.from_pandas(DATA, 2))


def test_one_series_own_forecaster_and_all_effects(fit):
    y, own = (x[x["unique_id"] == 4].set_index("ds") for x in (DATA, X))
    alone = fk.Forecaster().fit(y["y"], own := own.drop(columns="unique_id"))
    assert_same(fit[4].forecast(H, own).to_frame(), alone.forecast(H, own).to_frame())
    effects = fit.effects_
    rows = effects[effects["unique_id"].astype(int) == 4].set_index("name")
    pd.testing.assert_frame_equal(rows[alone.effects_.columns], alone.effects_)
    np.testing.assert_allclose(effects.query("name == 'deal'")["effect"], [100] * 6, atol=15)
    assert list(fit) == list(range(6))
    with pytest.raises(KeyError, match="no series 9"):
        fit[9]


def test_nothing_outside_can_change_a_fit():
    wide = DATA.pivot(index="ds", columns="unique_id", values="y").astype(float)
    fit = fitted(wide, None, forecaster="naive")
    before, last = fit.forecast(level=66).to_frame(), wide.iloc[-1, 0]
    wide.iloc[:] = 0
    fit[0].update([1.0])
    assert_same(fit.forecast(level=66).to_frame(), before)
    assert fit.forecast().plot(0).lines[0].get_ydata()[-1] == last
    assert_same(pickle.loads(pickle.dumps(fit)).forecast(level=66).to_frame(), before)
    assert not hasattr(clone(fit), "notes_")
    assert list(fit.effects_)[:3] == ["unique_id", "name", "effect"]


def test_a_model_that_pickle_cannot_name_is_kept_too():
    learner = make_pipeline(FunctionTransformer(lambda x: x), LinearRegression())
    model = fk.models.Lagged(learner, lags=2)
    expected = fk.forecast_many(DATA, H, forecaster=model, level=66, n_jobs=1)
    assert_same(fitted(X=None, forecaster=model).forecast(level=66).to_frame(), expected)


def test_workers_give_the_same_bits(plain):
    two = clone(plain).set_params(n_jobs=2).fit(DATA.drop(columns="region")[::-1], H, X[::-1])
    assert_same(two.forecast(X=OTHER).to_frame(), plain.forecast(X=OTHER).to_frame())
    assert_same(two.simulate(n_paths=20), plain.simulate(n_paths=20))


def test_a_series_without_a_forecast_is_empty_everywhere():
    data = DATA.assign(y=DATA["y"].mask(DATA["unique_id"] == 1))
    with pytest.warns(fk.ForecastKitWarning, match=r"1 got no forecast \(1\)"):
        fit = fk.PanelForecaster("theta", hierarchy=["region"]).fit(data, H)
    forecast = fit.forecast(level=66)
    for found in (forecast.quantile(0.3), forecast.total().set_index("unique_id")["median"]):
        assert found.isna().groupby("unique_id").any().pipe(lambda x: list(x.index[x])) == ["1"]
    paths = fit.simulate(n_paths=5)
    np.testing.assert_allclose(paths.loc["region=1"], paths.loc["3"] + paths.loc["5"])
    for ask in (fit.__getitem__, forecast.plot):
        with pytest.raises(fk.DataError, match="values of y are missing"):
            ask(1)


def test_it_tells_what_it_did_in_a_screen_and_warns_once():
    data = DATA.drop(index=[20, 21]).assign(stock=lambda rows: np.arange(len(rows)))
    with pytest.warns(fk.ForecastKitWarning) as caught:
        fit = fk.PanelForecaster(pool=True, hierarchy=["region"]).fit(data, H, X)
    assert [one.filename for one in caught] == [__file__] * 2
    with warnings.catch_warnings(action="error"):
        weight = fit.forecast().to_frame().attrs["forecastkit_pool"]["weights"]["mean"]
    told = [f"weighs {weight:.0%}", "2 by region", "had gaps filled (0)", "data: 'stock'"]
    for text in (" ".join(fit.summary().split()), " ".join(fit.notes_)):
        assert [phrase for phrase in told if phrase not in text] == []
    assert "deal: used in 6 series" in fit.summary()
    assert len(fit.summary().splitlines()) < 30


def test_quantiles_and_the_plot_are_the_tables(fit):
    forecast = fit.forecast()
    table = forecast.to_frame().set_index(KEYS)
    pd.testing.assert_series_equal(forecast.quantile(0.9), table["upper_80"], check_names=False)
    other = fit.forecast(level=[44, 90]).to_frame()[["lower_44", "upper_90"]]
    np.testing.assert_allclose(forecast.quantile(0.95), other["upper_90"])
    width = table["upper_95"] - table["lower_95"]
    between = np.abs(forecast.quantile(0.28).to_numpy() - other["lower_44"].to_numpy())
    assert (between <= np.maximum(0.01 * width, 1)).all()  # it is interpolated, and may be whole
    ax, first = forecast.plot(name := table.index[0][0], history=9), table.iloc[:H]
    past = DATA.query("unique_id == 0" if name == 0 else "y == y").groupby("ds")["y"].sum()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), past[-9:])
    assert any(np.array_equal(line.get_ydata(), first["mean"]) for line in ax.lines)


def test_a_column_of_x_that_only_describes_the_series_is_never_ignored_in_silence():
    plan = X.assign(size=X["unique_id"] + 0.5)
    with pytest.warns(fk.ForecastKitWarning, match="Not used from the data: 'size'"):
        fit = fk.PanelForecaster().fit(DATA.drop(columns="region"), H, plan)
    with warnings.catch_warnings(action="error"):
        fit.forecast(X=plan)
    with pytest.warns(fk.ForecastKitWarning, match="'size' never changed within a series"):
        fit.forecast(X=plan.assign(size=2 * plan["size"]))


def test_a_frame_by_date_goes_before_a_column_of_the_data_and_is_updated():
    shared = X[X["unique_id"] == 0].set_index("ds")[["price"]]
    expected = fitted(X=shared).update(ROWS.loc[ROWS["ds"] == FUTURE[0], [*KEYS, "y"]])
    found = fitted(DATA.assign(price=1.0), shared).update(
        ROWS.loc[ROWS["ds"] == FUTURE[0], [*KEYS, "y"]]
    )
    assert_same(found.forecast(2).to_frame(), expected.forecast(2).to_frame())
