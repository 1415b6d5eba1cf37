"""Each way out that a refusal of the reader names gives the right result on that file."""

import ast
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.cli import arguments, inputs
from forecastkit.cli.flags import as_flags
from tests.data.test_read import ISO, MONTHS, VALUES, text
from tests.data.test_read import read as read
from tests.data.test_reports import NAMES, lines

pytestmark = pytest.mark.filterwarnings("ignore::forecastkit.ForecastKitWarning")

OPTION = re.compile(r"\b(\w+)=('[^']*'|\[[^]]*\]|True|False)")
ALL, REST = dict(zip(MONTHS, VALUES, strict=True)), dict(zip(MONTHS[1:], VALUES[1:], strict=True))
GAP = ALL | {MONTHS[0]: np.nan}
HOURS = pd.date_range("2024-03-01", periods=9, freq="h")


def frame(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def first_date(cell, dates=ISO):
    return text([cell, *dates[1:]])


def on(dates, values=VALUES):
    return dict(zip(pd.to_datetime(dates, format="mixed"), values, strict=False))


def later(months):
    return on(MONTHS + pd.DateOffset(months=months))


PARTS = {"a_year": MONTHS.year, "a_month": MONTHS.month, "a_day": 1}
FINANCIAL = lines(
    [["Year", *NAMES[6:], *NAMES[:6]], ["FY23", *VALUES[:12]], ["FY24", *VALUES[12:]]]
)
BY_DAY = list(pd.date_range("2024-03-13", periods=24))
# The file, any options, and for each way out the first series that it must give.
CASES = {
    "repeats": (text(ISO * 2, VALUES * 2), {}, {"every": on(MONTHS, 2 * np.array(VALUES))}),
    "two labels": (
        frame(date=ISO * 2, kind=["a"] * 24 + ["b"] * 24, y=VALUES + [1] * 24),
        {"every": "month", "keep": "kind"},
        {"id_col": ALL},
    ),
    "no numbers": (frame(date=ISO, who="Amy"), {}, {"every aggregate": on(MONTHS, [1] * 24)}),
    "only codes": (
        frame(date=ISO * 2, invoice_no=range(48)),
        {"every": "month"},
        {"aggregate": on(MONTHS, [2] * 24)},
    ),
    "one name twice": (
        lines([["date", "a", "a"], *zip(ISO, [1] * 24, VALUES, strict=True)]),
        {},
        {"target_col": ALL},
    ),
    "two measures": (
        frame(date=ISO * 2, shop=["a"] * 24 + ["b"] * 24, y=VALUES * 2, cost=0.5),
        {},
        {"target_col": ALL},
    ),
    "no date": (first_date("2023-13-45"), {}, {"na_values": REST}),
    "an empty date": (first_date(""), {}, {"na_values": REST}),
    "another format": (first_date("1 Jan"), {"date_format": "%Y-%m-%d"}, {"na_values": REST}),
    "no such time": (
        text(["2024-03-01 25:70", *HOURS], VALUES[:10]),
        {},
        {"na_values": on(HOURS, VALUES[1:])},
    ),
    "no offset": (
        text(["2024-02-29 23:00", *HOURS.strftime("%Y-%m-%d %H:%MZ")], VALUES[:10]),
        {},
        {"na_values": on(HOURS.tz_localize("UTC"), VALUES[1:])},
    ),
    "the other way round": (
        first_date("03/13/2024", [x.strftime("%d/%m/%Y") for x in BY_DAY]),
        {},
        {"na_values": on(BY_DAY[1:], VALUES[1:])},
    ),
    "day or month": (
        text(MONTHS[:12].strftime("%d/%m/%Y"), VALUES[:12]),
        {},
        {"dayfirst": on(MONTHS[:12]), "dayfirst#2": on(pd.date_range("2023", periods=12))},
    ),
    "days or years": (
        text(["Mar-21", "Mar-22", "Mar-23"], VALUES[:3]),
        {},
        {"date_format": on(["2021-03", "2022-03", "2023-03"])},
    ),
    "a decimal mark": (
        text(ISO[:2], ["1.234", "2.500"], ";"),
        {},
        {"decimal": on(MONTHS, [1.234, 2.5]), "decimal#2": on(MONTHS, [1234, 2500])},
    ),
    "no number": (text().replace("1234.5", "oops"), {}, {"na_values": GAP}),
    "too large": (text().replace("1234.5", "1e999"), {}, {"na_values": GAP}),
    "no dates": ("when,y\nspring,1\nsummer,2\n", {}, {"time_col": {0: 1, 1: 2}}),
    "a stray byte": (
        text(header=("date", "é" * 9)).encode() + b"\xe9\n",
        {},
        {"encoding": ALL},
    ),
    "two dates": (frame(start=ISO, end=MONTHS.shift(1), y=VALUES), {}, {"time_col": ALL}),
    "a date in parts": (
        frame(y=VALUES, **PARTS, paid=MONTHS.shift(14, "D")),
        {"target_col": "y"},
        {"time_col": ALL, "time_col#2": on(MONTHS.shift(14, "D"))},
    ),
    "financial years": (FINANCIAL, {}, {"years_dated": later(6), "years_dated#2": later(-6)}),
}


def assert_first(found, wanted):
    found = found[found["unique_id"] == "a"].set_index("ds")[["y"]] if "ds" in found else found
    assert list(found.index) == list(wanted)
    np.testing.assert_allclose(found.iloc[:, 0], list(wanted.values()))


@pytest.mark.parametrize(("content", "options", "ways"), CASES.values(), ids=CASES)
def test_the_advice_works_in_python_and_as_flags(read, tmp_path, content, options, ways):
    with pytest.raises(fk.DataError) as refusal:
        read(content, **options)
    named = {}
    for found in OPTION.finditer(str(refusal.value)):
        named[found[1] + "#2" * (found[1] in named)] = found
    for way, wanted in ways.items():
        advice = [named[name] for name in way.split()]
        assert_first(
            read(content, **options, **{x[1]: ast.literal_eval(x[2]) for x in advice}), wanted
        )
        if not options:
            flags = shlex.split(as_flags(" ".join(x[0] for x in advice)))
            parsed = arguments.parser().parse_args(["cluster", str(tmp_path / "export"), *flags])
            assert_first(inputs.read(parsed).wide(), wanted)
