import datetime
import json
import os
import re
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit import models
from forecastkit.models.framework import Model
from forecastkit.pipeline.storage import file, records
from tests.data.test_read import fuzzed
from tests.examples import AIR, HAS_TORCH, ROOT, dated, noise, quietly

SAVED = ROOT / "tests" / "saved" / "v1"
EXPECTED = json.loads((SAVED / "expected.json").read_text())

SIX_DAYS = pd.offsets.CDay(calendar=np.busdaycalendar("1111110", ["2021-04-09"]))
WORKING_DAYS = pd.date_range("2021-03-01", periods=30, freq=SIX_DAYS)
LATER = {
    f"{folder}/{name}": expected
    for folder in ("v2", "v3")
    for name, expected in json.loads((SAVED.parent / folder / "expected.json").read_text()).items()
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def reloaded(f, path):
    f.save(path)
    return fk.load(path)


def with_content(path, change):
    """The file after an edit by someone who also mends the checksum."""
    document = json.loads(path.read_text())
    change(document["content"])
    path.write_text(json.dumps(document | {"sha256": file.checksum(document["content"])}))


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.filterwarnings("ignore:Not predictable")
def test_a_version_1_file_forecasts_as_it_did_and_updates(name, monkeypatch):
    monkeypatch.setattr(Model, "estimate", None)  # a search would fail
    if name in ("cnn", "rnn") and not HAS_TORCH:
        with pytest.raises(ImportError, match="neural"):
            fk.load(SAVED / f"{name}.json")
        return
    # A network is trained again, and rounding differs between machines and versions.
    is_network = name in ("mlp", "cnn", "rnn")
    with quietly() if is_network else nullcontext():
        f, expected = fk.load(SAVED / f"{name}.json"), EXPECTED[name]
    frame = f.forecast(3, expected["X"]).to_frame()
    assert f.model_.name == expected["model"]
    assert list(map(str, frame.index)) == expected["dates"]
    np.testing.assert_allclose(frame, expected["forecast"], rtol=0.03 if is_network else 1e-6)
    assert f.summary()
    assert f.update(frame["mean"], expected["X"]).forecast(3, expected["X"]).mean.notna().all()


@pytest.mark.parametrize("name", LATER)
def test_a_later_file_is_as_it_was(name):
    f, expected = fk.load(SAVED.parent / f"{name}.json"), LATER[name]
    X = None if expected["X"] is None else pd.DataFrame(expected["X"])
    np.testing.assert_allclose(f.forecast(7, X).to_frame(), expected["forecast"], rtol=1e-6)
    assert (f.notes_, len(f.outliers_)) == (expected["notes"], expected["outliers"])


@pytest.mark.filterwarnings("ignore:Not predictable")
def test_a_version_1_file_keeps_its_values_and_can_be_saved_again(path):
    f = fk.load(SAVED / "auto.json")
    assert f.outliers == "keep"
    with quietly():
        assert f.update([1e4]).outliers_.empty
    assert reloaded(f, path).summary() == f.summary()


def test_the_saved_files_hold_every_kind_of_record_and_the_docs_name_them():
    saved = "".join(path.read_text() for path in SAVED.parent.glob("*/*.json"))
    assert [kind for kind in records.KINDS if f'{{"{kind}":' not in saved] == []
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "saved-models.md").read_text()))
    for name, kind in records.KINDS.items():
        assert issubclass(kind, Model) or {name, *records.fields_of(kind)} <= documented


def test_options_notes_regressors_and_an_update_survive(path):
    X = pd.DataFrame({"price": dated(noise(500, 1), "D")})
    y = (50 + 3 * X["price"] + noise(500)).rename(("shop", 7)).drop(X.index[40])
    options = {
        "holidays": "DE",
        "bounds": (0, None),
        "intervals": "bootstrap",
        "random_state": None,
    }
    with quietly():
        f = (
            fk.Forecaster(models.ARIMA((1, 0, None)), period=[7], **options)
            .fit(y[:450], X)
            .update(y[450:470], X)
        )
    twin = reloaded(f, path)
    assert repr(twin) == repr(f)
    assert (twin.summary(), twin.notes_) == (f.summary(), f.notes_)
    pd.testing.assert_frame_equal(twin.identification_.candidates, f.identification_.candidates)
    pd.testing.assert_series_equal(twin.stationarity_.series, f.stationarity_.series)
    pd.testing.assert_frame_equal(twin.simulate(9, 5, X), f.simulate(9, 5, X))


@pytest.mark.parametrize(
    "index",
    [
        *(
            pd.date_range("2021-03-01", periods=30, freq=freq)
            for freq in ("QE-NOV", "2W-TUE", "SME", "bh", "WOM-2FRI")
        ),
        pd.date_range("2021-03-27", periods=30, freq="h", tz="Europe/Berlin", name="when"),
        pd.date_range("2021-03-27", periods=30, freq="6h").tz_localize("Europe/Berlin"),
        pd.date_range("2021-03-01 00:00+05:30", periods=30, unit="s"),
        pd.date_range("2021-01-01", periods=30, freq=pd.DateOffset(months=2)),
        pd.bdate_range(
            "2021-01-03", periods=30, freq="C", weekmask="Sun Mon Tue", holidays=["2021-03-15"]
        ),
        pd.DatetimeIndex([pd.Timestamp("2020-01-30") + pd.DateOffset(months=k) for k in range(30)]),
        pd.period_range("2001Q1", periods=30, freq="Q-MAR"),
        pd.period_range("2001-01-01", periods=30, freq="2D"),
        pd.Index(np.arange(1900, 2050, 5), name="year"),
        pd.RangeIndex(30),
        WORKING_DAYS,
    ],
    ids=range(16),
)
def test_every_calendar_survives(index, path):
    f = fk.Forecaster("drift", period=1).fit(pd.Series(noise(30), index))
    twin = reloaded(f, path)
    # An offset that was given a calendar equals no other, whatever its dates.
    same = {"check_index_type": True, "check_freq": index is not WORKING_DAYS}
    pd.testing.assert_frame_equal(twin.forecast(9).to_frame(), f.forecast(9).to_frame(), **same)
    pd.testing.assert_series_equal(twin.fitted_, f.fitted_, check_freq=False)


def test_a_failed_write_leaves_the_old_file_whole(path, monkeypatch):
    fk.Forecaster("naive").fit(AIR).save(path)
    before = path.read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(fk.DataError, match="No space left"):
        fk.Forecaster("mean").fit(AIR).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_what_cannot_be_saved(path):
    winter = datetime.timezone(datetime.timedelta(hours=1), "CET")  # by name, it has a summer
    with pytest.raises(fk.DataError, match="time zone cannot be saved"):
        fk.Forecaster("naive", period=1).fit(dated(noise(30), "h", tz=winter)).save(path)

    class Mine(models.Naive):
        pass

    with pytest.raises(fk.DataError, match="Mine cannot be saved"):
        fk.Forecaster(Mine()).fit(AIR).save(path)
    with pytest.raises(fk.ForecastKitError, match="not fitted"):
        fk.Forecaster().save(path)
    assert not path.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "damaged"),
        (lambda text: text.replace("118.0", "119.0"), "damaged"),
        (lambda text: text.replace('"version": 3', '"version": 4'), "newer format 4"),
        (lambda text: "date,sales\n", "use fk.read"),
        (lambda text: "[" * 100_000, "not a file that"),
    ],
)
def test_a_damaged_or_newer_file(path, change, message):
    fk.Forecaster("naive").fit(AIR).save(path)
    path.write_text(change(path.read_text()))
    with pytest.raises(fk.DataError, match=message):
        fk.load(path)


def test_spacing_and_line_endings_do_not_matter(path):
    fk.Forecaster("naive").fit(AIR).save(path)
    path.write_text(
        json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True), newline="\r\n"
    )
    assert fk.load(path).forecast(1).mean.iloc[0] == 432


def test_only_known_records_are_built(path):
    fk.Forecaster("naive").fit(AIR).save(path)
    with_content(path, lambda content: content.update(transform={"builtins.print": {}}))
    with pytest.raises(fk.DataError, match="does not know"):
        fk.load(path)


@pytest.mark.parametrize("name", ["auto", "arima", "ets", "fourier", "lagged", "bagged"])
@pytest.mark.filterwarnings("ignore:.* now forecasts up to")
def test_fuzzing_ends_in_a_forecaster_or_our_own_error(name, path):
    rng, original, refused = np.random.default_rng(0), (SAVED / f"{name}.json").read_bytes(), 0
    junk = [
        None,
        -1,
        0,
        3,
        10**9,
        1e300,
        "x",
        [],
        {},
        {"array": []},
        {"array": [[1.0]]},
        {"tuple": []},
        True,
    ]

    def spoil(node):
        key = rng.choice(list(node)) if isinstance(node, dict) else rng.integers(len(node))
        if isinstance(node[key], dict | list) and node[key] and rng.random() < 0.9:
            spoil(node[key])
        else:
            node[key] = junk[rng.integers(len(junk))]

    for trial in range(200):
        path.write_bytes(original if trial % 4 else fuzzed(original, rng))
        if trial % 4:
            with_content(path, spoil)
        try:
            assert isinstance(fk.load(path), fk.Forecaster)
        except fk.DataError:
            refused += 1
    assert refused > 50
