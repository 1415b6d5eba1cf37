"""A fitted panel from month to month: saved, opened and updated."""

import json
import re
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

import forecastkit as fk
from forecastkit.cli import main
from forecastkit.models.framework import Model
from forecastkit.panel import storage
from forecastkit.panel.pooling.network import Training
from tests.examples import ROOT, quietly

H, KEYS = 4, ["unique_id", "ds"]
MONTHS = pd.date_range("2020-01", periods=40 + 2 + H, freq="MS")


def shop(i):
    rng = np.random.default_rng(i)
    deal = rng.random(len(MONTHS)) < 0.2
    y = rng.poisson(60 * (i + 2) * 2.0**deal)
    return pd.DataFrame({"unique_id": f"s{i}", "ds": MONTHS, "y": y, "region": i % 2, "deal": deal})


ROWS = pd.concat(map(shop, range(6)), ignore_index=True)
SALES, X = ROWS.drop(columns="deal"), ROWS[[*KEYS, "deal"]]
DATA, NEXT, AFTER = (SALES[SALES["ds"].isin(x)] for x in (MONTHS[:40], MONTHS[[40]], MONTHS[[41]]))
WIDE = SALES.pivot(index="ds", columns="unique_id", values="y")
OPTIONS = {"pooled": {"pool": True}, "reconciled": {"pool": True, "hierarchy": ["region"]}}


@pytest.fixture(autouse=True)
def _quiet():
    with quietly():
        yield


@pytest.fixture(scope="module", params=OPTIONS)
def path(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "panel.fit"
    fitted(**OPTIONS[request.param]).save(path)
    return path


def fitted(data=DATA, X=X, **options):
    with quietly():
        return fk.PanelForecaster(n_jobs=1, **options).fit(data, H, X)


def table(fit):
    return fit.forecast().to_frame()


def assert_same(found, expected):
    pd.testing.assert_frame_equal(table(found), table(expected), check_exact=True)
    pd.testing.assert_frame_equal(found.simulate(n_paths=5), expected.simulate(n_paths=5))
    assert (found.summary(), table(found).attrs) == (expected.summary(), table(expected).attrs)


def notes(fit):
    return table(fit).groupby("unique_id")["note"].first()


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_saved_opened_and_updated_equals_updated_and_nothing_is_trained(
    options, tmp_path, monkeypatch
):
    fit, path = fitted(**options), tmp_path / "a.fit"
    fit.save(path)
    monkeypatch.setattr(Model, "estimate", None)
    monkeypatch.setattr(Training, "__init__", None)
    assert_same(fk.load(path), fit)
    assert repr(fk.load(path)) == repr(fit)
    twin = fk.load(path).update(NEXT)
    assert_same(twin, fit.update(NEXT))
    twin.save(path)
    assert_same(fk.load(path).update(AFTER), fit.update(AFTER))
    assert set(table(fit)["ds"]) == set(MONTHS[-H:])
    assert not notes(fit).str.contains("update").any()


def test_an_update_is_each_series_own():
    fit = fitted().update(SALES[SALES["ds"] <= MONTHS[41]])  # the whole export again
    y, plan = WIDE["s2"], X[X["unique_id"] == "s2"].set_index("ds")[["deal"]]
    alone = fk.Forecaster().fit(y[:40], plan).update(y[40:42], plan).forecast(H, plan)
    np.testing.assert_array_equal(table(fit).query("unique_id == 's2'")["mean"], alone.mean)


def test_new_late_and_corrected_series_each_get_a_note(path):
    fit, new = fk.load(path), shop(7)
    corrected = DATA[(DATA["unique_id"] == "s1") & (DATA["ds"] == MONTHS[38])].assign(y=190)
    rows = pd.concat([NEXT[1:].drop(columns="region"), corrected, new[30:41].drop(columns="deal")])
    rows["region"] = rows["unique_id"].str[1].astype(int) % 2
    with pytest.warns(
        fk.ForecastKitWarning, match=r"are new \('s7'\).*corrected.*no new values \('s0'\)"
    ):
        fit.update(rows, new[[*KEYS, "deal"]])
    told = notes(fit)
    assert "no value of it after 2023-04" in told["s0"]
    assert "changed its past at 2023-03" in told["s1"]
    assert "came with an update" in told["s7"]
    assert fit["s1"].fitted_[MONTHS[38]] + fit["s1"].residuals_[MONTHS[38]] == pytest.approx(190)
    fit.update(pd.concat([NEXT[:1], AFTER]))  # the late one catches up
    assert fit["s0"].residuals_[-2:].notna().all()


@pytest.mark.parametrize(
    ("rows", "plan", "message"),
    [
        (pd.concat([NEXT, NEXT]), None, "more than one row for s0"),
        (NEXT.assign(ds=pd.Timestamp("2023-05-17")), None, "2023-05-17 does not continue"),
        (NEXT.assign(y="many"), None, "must hold numbers"),
        (NEXT.assign(ds=pd.Timestamp("2024-05")), None, "No series has 'deal'"),
        (WIDE[40:41], None, "must be a long frame"),
        (NEXT, X.assign(price=1), "no regressor 'price'"),
    ],
    ids=range(6),
)
def test_a_failed_update_leaves_the_fit_as_it_was(path, rows, plan, message):
    fit = fk.load(path)
    before = table(fit)
    with pytest.raises(fk.DataError, match=message):
        fit.update(rows, plan)
    pd.testing.assert_frame_equal(table(fit), before)


def test_what_came_of_a_regressor_goes_before_the_plan():
    came = NEXT.assign(deal=~X["deal"][NEXT.index])
    plan = X.assign(deal=X["deal"] ^ (X["ds"] == MONTHS[40]))
    pd.testing.assert_frame_equal(table(fitted().update(came)), table(fitted(X=plan).update(NEXT)))


@pytest.mark.parametrize(
    "form",
    [
        lambda wide: wide,
        lambda wide: wide.to_period().set_axis(range(6), axis=1),
        lambda wide: {(name, 1): y.tz_localize("Asia/Tokyo") for name, y in wide.items()},
        lambda wide: pl.from_pandas(wide.stack().reset_index(name="y")).cast({"ds": pl.Date}),
    ],
    ids=["wide", "periods", "dict", "polars"],
)
def test_every_form_of_data_is_saved_and_updated(form, tmp_path):
    fitted(form(WIDE[:40]), None, forecaster="naive").save(tmp_path / "a.fit")
    found = table(fk.load(tmp_path / "a.fit").update(form(WIDE[39:42])))
    expected = table(fitted(form(WIDE[:42]), None, forecaster="naive"))
    assert type(found) is type(expected)
    assert found.equals(expected)


def test_a_damaged_or_newer_file_is_refused(path, tmp_path):
    raw, other = path.read_bytes(), tmp_path / "other.fit"
    for damaged in (raw[:-30], raw[:900] + b"x" * 9 + raw[909:]):
        other.write_bytes(damaged)
        with pytest.raises(fk.DataError, match="damaged"):
            fk.load(other)
    edits = {
        "manifest.json": (b'"version": 3', b'"version": 99'),
        "content.json": (b'"h": 4', b'"h": 5'),
    }
    for (name, edit), message in zip(edits.items(), ["newer format 99", "edited"], strict=True):
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(other, "w") as new:
            for member in old.namelist():
                new.writestr(
                    member, old.read(member).replace(*edit) if member == name else old.read(member)
                )
        with pytest.raises(fk.DataError, match=message):
            fk.load(other)


def test_the_example_file_is_as_it_was_and_the_docs_name_its_records():
    folder = ROOT / "tests" / "saved" / "v3"
    fit, expected = (
        fk.load(folder / "panel.fit"),
        json.loads((folder / "panel.expected").read_text()),
    )
    np.testing.assert_allclose(table(fit).select_dtypes(float), expected, rtol=1e-5, atol=1)
    assert table(fit.update(NEXT))["mean"].notna().all()
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "saved-models.md").read_text()))
    assert {
        x for name, kind in storage.RECORDS.items() for x in (name, *kind._fields)
    } <= documented


@pytest.mark.parametrize("columns", [["s0"], list(WIDE)], ids=["one", "many"])
def test_the_command_line_saves_a_fit_and_goes_on_from_it(columns, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WIDE[columns][:40].to_csv("old.csv")
    WIDE[columns][38:42].to_csv("new.csv")
    flags = ["--horizon", "2", "--model", "naive", "--save", "a.fit", "--report", "a.html", "-q"]
    assert not main(["forecast", "old.csv", *flags])
    assert not main(["forecast", "new.csv", *flags, "--resume", "a.fit", "-o", "out.csv"])
    assert set(pd.read_csv("out.csv")["mean"]) == set(WIDE[columns].iloc[41])
    assert main(["forecast", "new.csv", "--horizon", "2", "--model", "ets", "--resume", "a.fit"])
    assert "another model" in capsys.readouterr().err
