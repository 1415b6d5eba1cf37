"""The days around an event, and which holiday is which."""

import re
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.calendars import holidays as listings
from forecastkit.calendars import identities
from tests.examples import dated, noise, wave

pytestmark = pytest.mark.filterwarnings("ignore::forecastkit.ForecastKitWarning")
EASTERS = ["2019-04-21", "2020-04-12", "2021-04-04", "2022-04-17", "2023-04-09", "2024-03-31"]
EASTERS += ["2025-04-20"]
EIDS = ["2020-05-24", "2021-05-13", "2022-05-02", "2023-04-21", "2024-04-10", "2025-03-30"]
DIWALIS = ["2020-11-14", "2021-11-04", "2022-10-24", "2023-11-12", "2024-10-31", "2025-10-20"]
NEW_YEARS = ["2021-02-12", "2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29"]
FRIDAYS = ["2020-11-27", "2021-11-26", "2022-11-25", "2023-11-24", "2024-11-29"]
BLACK_FRIDAY = [(0, 0, 4), (1, 2, 1.8), (3, 3, 3)]
SAVED = Path(__file__).parent.parent / "saved"


def around(anchors, spans, start="2020-06-01", end="2025-12-31"):
    """Noisy sales and their mean, with a factor from so many to so many days after each anchor."""
    truth = pd.Series(200.0, pd.date_range(start, end))
    for anchor in pd.to_datetime(anchors):
        for first, last, factor in spans:
            truth[anchor + pd.Timedelta(days=first) : anchor + pd.Timedelta(days=last)] *= factor
    return truth * np.exp(0.06 * noise(len(truth))), truth


@pytest.mark.parametrize(
    ("region", "anchors", "spans"),
    [
        ("US", EASTERS, [(-10, -1, 2)]),
        ("TR", EIDS, [(-29, -8, 0.8), (-7, -1, 1.5), (0, 2, 0.5)]),
        ("IN", DIWALIS, [(-14, -1, 1.6), (1, 5, 0.7)]),
        ("CN", NEW_YEARS, [(-14, -2, 1.5), (-1, 6, 0.4)]),
        ("DE", FRIDAYS, BLACK_FRIDAY),
        (None, FRIDAYS, BLACK_FRIDAY),
        ({"fair": DIWALIS}, DIWALIS, [(-5, -1, 1.4)]),
    ],
    ids=["Easter", "Ramadan", "Diwali", "New Year", "Black Friday", "unasked", "own"],
)
@pytest.mark.parametrize("freq", ["D", "W"])
def test_the_days_around_an_event_move_with_it(region, anchors, spans, freq):
    y, truth = (x.resample(freq).sum() for x in around(anchors, spans))
    region = region or ("FR" if freq == "W" else None)  # weeks are not searched unasked
    f = fk.Forecaster(holidays=region).fit(y[: pd.Timestamp(anchors[-1]) - pd.Timedelta(days=40)])
    ratios = (f.forecast(56 if freq == "D" else 8).mean / truth).dropna()
    assert np.abs(ratios - 1).max() < 0.15
    assert np.abs(ratios - 1).mean() < (
        0.03 if freq == "D" else 0.04
    )  # four years of weeks blur the edges
    assert f.outliers_.empty


def test_a_run_up_is_named_and_sized():
    f = fk.Forecaster(holidays="US").fit(around(EASTERS, [(-10, -1, 2)])[0])
    assert f.effects_["used"]["1 to 10 days before Easter"] == pytest.approx(100, abs=4)


@pytest.mark.parametrize("region", ["US", "DE"])
def test_months_get_working_days_and_a_moving_easter(region):
    easters = [pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in range(2002, 2026)]
    y, truth = around(easters, [(-8, -1, 2)], "2002")
    is_open = y.index.day_of_week < 5
    is_open &= ~y.index.isin(
        pd.DatetimeIndex(holidays.country_holidays(region, years=range(2002, 2026)))
    )
    y, truth = ((x * is_open).resample("MS").sum() for x in (y, truth))
    f = fk.Forecaster(holidays=region).fit(y[:"2023"])
    assert (f.forecast(24).mean / truth - 1).abs().mean() < 0.015
    assert any("Easter" in name or "Good Friday" in name for name in f.effects_.index)
    assert "working days" in f.effects_.index


@pytest.mark.parametrize(
    ("freq", "n", "year", "region"), [("D", 1200, 365.25, None), ("MS", 150, 12, "US")]
)
def test_seasons_and_spikes_make_no_events(freq, n, year, region):
    found = 0
    for seed in range(10):
        y = dated(100 + 30 * np.roll(wave(n, year), 9 * seed) + 5 * noise(n, seed), freq)
        y.iloc[np.random.default_rng(seed).integers(n)] *= 3
        names = fk.Forecaster(holidays=region).fit(y).effects_.index
        found += any(re.search("before|after|working|Easter|Friday", name) for name in names)
    assert found <= 1


def listed(country, start, end, lifted, seed=0):
    """Days of 100: 160 on the holiday with that word in its name, and 50 on the others."""
    days = pd.date_range(start, end)
    truth = pd.Series(100.0, days)
    for day, name in holidays.country_holidays(
        country, years=set(days.year), language="en_US"
    ).items():
        if pd.Timestamp(day) in days:
            truth[pd.Timestamp(day)] = 160 if lifted in name else 50
    return truth * np.exp(0.03 * noise(len(days), seed)), truth


def test_holidays_of_one_name_are_two_and_those_of_one_date_are_one():
    y, _ = around([f"{year}-07-04" for year in range(2020, 2026)], [(0, 0, 0.4)])
    used = fk.Forecaster(holidays=["US", "MX"]).fit(y).effects_["used"]
    assert used["Independence Day (US)"] == pytest.approx(-60, abs=3)
    assert used["Independence Day (MX)"] == pytest.approx(0, abs=3)
    assert "Christmas Day" in used


@pytest.mark.parametrize(
    ("country", "lifted"), [("CO", "Corpus"), ("CO", "Epiphany"), ("ES", "Immaculate")]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_moved_or_unlisted_holiday_stays_itself(country, lifted, seed):
    y, truth = listed(country, "2019", "2023-12-31", lifted, seed)
    f = fk.Forecaster(holidays=country).fit(y[:"2022"])
    # Spain leaves 1 January 2023, a Sunday, unlisted; these sales follow the list.
    np.testing.assert_allclose(f.forecast(365).mean[1:], truth["2023-01-02":], rtol=0.1)
    seen = f.effects_.dropna()
    assert seen["used"].between(seen["lower"] - 1, seen["upper"] + 1).mean() > 0.9


def test_an_unlisted_christmas_is_still_christmas():
    y, _ = around([f"{year}-12-25" for year in range(2015, 2023)], [(0, 0, 0.2)], "2015")
    forecast = fk.Forecaster(holidays="ES").fit(y[:"2022-12-20"]).forecast(5).mean
    assert forecast["2022-12-25"] == pytest.approx(40, rel=0.15)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        (holidays.US(), "US"),
        (holidays.DE(subdiv="BY", years=2022), "DE-BY"),
        (holidays.US() + holidays.CA(), ["US", "CA"]),
    ],
)
def test_a_holidays_object_is_accepted_and_left_as_it_was(given, same, tmp_path):
    y, before = listed("US", "2021", "2023-12-20", "none")[0], len(given)
    fk.Forecaster(holidays=given).fit(y).save(tmp_path / "f.json")
    assert (
        fk.load(tmp_path / "f.json")
        .forecast(9)
        .mean.equals(fk.Forecaster(holidays=same).fit(y).forecast(9).mean)
    )
    assert len(given) == before


def test_an_object_keeps_what_no_code_has():
    own = holidays.US()
    own.update({f"{year}-03-03": "stocktaking" for year in range(2021, 2025)})
    y = around(
        [f"{year}-03-03" for year in range(2021, 2025)], [(0, 0, 0.5)], "2021", "2024-03-01"
    )[0]
    assert fk.Forecaster(holidays=own).fit(y).effects_["used"]["stocktaking"] < -40
    assert "Good Friday" in fk.Forecaster(holidays=holidays.NYSE()).fit(y).effects_.index


@pytest.fixture
def renaming(monkeypatch):
    """As a later version of the package might."""
    caches = listings._in_year, listings.holidays_in, identities.labels, identities._dates
    put = holidays.HolidayBase.__setitem__

    def rename(names):
        monkeypatch.setattr(
            holidays.HolidayBase,
            "__setitem__",
            lambda h, day, n: put(h, day, names.get(h.tr(n), n)),
        )
        for cache in caches:
            cache.cache_clear()

    yield rename
    monkeypatch.undo()
    for cache in caches:
        cache.cache_clear()


@pytest.mark.parametrize("freq", ["D", "W"])
def test_a_file_keeps_its_effects_when_holidays_are_renamed(freq, renaming, tmp_path):
    y = listed("DE", "2019", "2024-12-29", "Ascension")[0].resample(freq).sum()
    f = fk.Forecaster(holidays="DE").fit(y[1:])
    expected = f.forecast(200).mean
    f.save(tmp_path / "f.json")
    renaming({"Ascension Day": "Labor Day", "Labor Day": "May Day", "Good Friday": "Holy Friday"})
    pd.testing.assert_series_equal(fk.load(tmp_path / "f.json").forecast(200).mean, expected)


def test_a_version_2_file_does_too_or_warns(renaming):
    path = SAVED / "version_2_holidays.json"
    expected = fk.load(path).forecast(365).mean
    renaming({"Ascension Day": "Ascension", "Good Friday": "Holy Friday"})
    pd.testing.assert_series_equal(fk.load(path).forecast(365).mean, expected)
    renaming({"Ascension Day": "Easter Monday"})
    with pytest.warns(fk.ForecastKitWarning, match="no longer has 'Ascension Day'"):
        fk.load(path)
