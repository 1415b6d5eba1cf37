import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import forecastkit as fk
from forecastkit._utils import limits
from tests.examples import quietly

MONTHS = pd.date_range("2023-01-01", periods=24, freq="MS", name="date")
VALUES = [1234.5 + 100 * i for i in range(24)]
CLEAN = pd.DataFrame({"sales": VALUES}, MONTHS)
ISO = list(MONTHS.strftime("%Y-%m-%d"))


def text(dates=ISO, values=VALUES, delimiter=",", header=("date", "sales")):
    content = io.StringIO()
    writer = csv.writer(content, delimiter=delimiter, lineterminator="\n")
    writer.writerows([*filter(None, [header]), *zip(dates, values, strict=True)])
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "export"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return fk.read(path, **options)

    return from_content


def assert_clean(frame, expected=CLEAN):
    if isinstance(expected.index, pd.DatetimeIndex):  # pandas 2 makes its dates in nanoseconds
        expected = expected.set_axis(expected.index.as_unit(frame.index.unit))
    pd.testing.assert_frame_equal(frame, expected, check_freq=False)


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for i, rows in enumerate(sheets):
        sheet = book.create_sheet(f"sheet {i}")
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_unicode_and_line_endings(read, encoding, newline):
    content = text(header=("date", "Größe")).replace("\n", newline).encode(encoding)
    assert_clean(read(content), CLEAN.set_axis(["Größe"], axis=1))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Größe in €"),
        ("cp1251", "Продажи за месяц"),
        ("cp932", "毎月の売上高"),
        ("cp1253", "Πωλήσεις του μήνα"),
    ],
)
def test_a_legacy_code_page_is_guessed_aloud_or_given(read, encoding, name):
    content = text(header=("date", name)).encode(encoding)
    with pytest.warns(fk.ForecastKitWarning, match="not UTF-8"):
        assert list(read(content)) == [name]
    assert_clean(read(content, encoding=encoding), CLEAN.set_axis([name], axis=1))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
@pytest.mark.parametrize(
    "style",
    [
        "1234.50",
        "1234,50",
        "1,234.50",
        "1.234,50",
        "1 234,50",
        "1\u00a0234,50",
        "1'234.50",
        " 1234.5 ",
        "$1,234.50",
        "1.234,50 €",
        "€ 1234,5",
        "£1234.5",
        "USD 1,234.50",
        "R$ 1.234,50",
        "+1234.5",
        "1.2345E+03",
    ],
)
def test_numbers(read, delimiter, style):
    frame = read(text(values=[style] * 24, delimiter=delimiter))
    assert_clean(frame, CLEAN * 0 + 1234.5)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(
            (cell, -1234.5)
            for cell in ("(1,234.50)", "($1,234.50)", "$(1,234.50)", "-$1,234.50", "$-1234.5")
        ),
        *((cell, -1234.5) for cell in ("1234.5-", "−1234.5", "$ (1,234.50)", "(1234.5 €)")),
        *(
            (cell, np.nan)
            for cell in ("", "NA", "n/a", "NaN", "null", "None", "-", "—", "..", "?", "#N/A")
        ),
        ("12.5%", 0.125),
        ("$ -", 0),
        (".5", 0.5),
        ("12,34,567.5", 1234567.5),
    ],
)
@pytest.mark.parametrize("row", [0, 7, 23])
def test_negatives_and_missing_marks(read, cell, value, row):
    values = [cell if i == row else one for i, one in enumerate(VALUES)]
    expected = CLEAN.copy()
    expected.iloc[row] = value
    assert_clean(read(text(values=values)), expected)


def test_three_digits_after_a_mark(read):
    assert read(text(values=["1.234"] * 24)).iloc[0, 0] == 1.234
    assert read(text(values=["1,234"] * 24)).iloc[0, 0] == 1234
    assert read(text(values=["1.234"] * 23 + ["1.234.567"], delimiter=";")).iloc[0, 0] == 1234
    assert read("d;a;b\n2020;1.234;0,5\n2021;2.345;1,5\n").iloc[0, 0] == 1234
    unclear = text(values=["1.234"] * 24, delimiter=";")
    with pytest.raises(fk.DataError, match=r"'1\.234' in row 2, column 'sales'.*decimal='\.'"):
        read(unclear)
    assert [read(unclear, decimal=mark).iloc[0, 0] for mark in ".,"] == [1.234, 1234]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%-d/%-m/%y",
        "%-m/%-d/%y",
        "%d-%m-%Y",
        "%b-%y",
        "%y-%b",
        "%B %Y",
        "%Y %b",
        "%Y-%m",
        "%Y%m",
        "%YM%m",
        "%m/%Y",
        "%m.%Y",
        "%Y.%m",
        "%d-%b-%y",
        "%b %-d, %Y",
        "%A, %B %-d, %Y",
        "%Y年%-m月",
        "%Y-%m-%d 00:00:00",
        "%Y-%m-%dT00:00:00.000",
        "%-m/%-d/%Y 12:00 AM",
    ],
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_dates(read, form, newest_first):
    order = slice(None, None, -1 if newest_first else 1)
    dates = [day.strftime(form) for day in MONTHS]
    assert_clean(read(text(dates[order], VALUES[order])))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (
            ["2023Q4", "2024-Q1", "Q2 2024", "3Q24"],
            ["2023-10-01", "2024-01-01", "2024-04-01", "2024-07-01"],
        ),
        (["2020-W53", "2021-W01", "2024-W09"], ["2020-12-28", "2021-01-04", "2024-02-26"]),
        (["1998", "1999", "2000"], ["1998-01-01", "1999-01-01", "2000-01-01"]),
        (["Dec-49", "Jan-50"], ["1949-12-01", "1950-01-01"]),
        (["März 2024", "avril 2024", "Okt. 2024"], ["2024-03-01", "2024-04-01", "2024-10-01"]),
        (["1.3.2024 23:00", "1.3.2024 24:00"], ["2024-03-01 23:00", "2024-03-02 00:00"]),
        (["3/13/24 1:30 PM", "3/13/24 2:30 PM"], ["2024-03-13 13:30", "2024-03-13 14:30"]),
        (["2024-03-01T09:00Z", "2024-03-01T10:00Z"], ["2024-03-01 09:00Z", "2024-03-01 10:00Z"]),
        (
            ["2024-03-01 00:00+05:30", "2024-03-02 00:00+05:30"],
            ["2024-03-01 00:00+05:30", "2024-03-02 00:00+05:30"],
        ),
        (
            ["2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00"],
            ["2024-03-31 00:00Z", "2024-03-31 01:00Z"],
        ),
        (["2024-03-31 00:00+01:00", "2024-04-01 00:00+02:00"], ["2024-03-31", "2024-04-01"]),
        (["45352", "45353"], ["2024-03-01", "2024-03-02"]),
        (["1709251200", "1709254800"], ["2024-03-01 00:00Z", "2024-03-01 01:00Z"]),
    ],
)
def test_other_dates(read, cells, expected):
    with quietly():
        index = read(text(cells, range(len(cells)))).index
    assert list(map(str, index)) == list(map(str, pd.to_datetime(expected)))


@pytest.mark.parametrize("month", ["%-m", "%m", "%b", "%B"])
def test_separate_year_and_month(read, month):
    table = pd.DataFrame({"Month": MONTHS.strftime(month), "Year": MONTHS.year, "sales": VALUES})
    expected = CLEAN.rename_axis("Year-Month")
    assert_clean(read(table.to_csv(index=False)), expected)
    merged = table.assign(Year=table["Year"].astype(str).where(MONTHS.month == 1))
    assert_clean(read(merged.to_csv(index=False)), expected)
    renamed = table.rename(columns={"Year": "J", "Month": "M"}).to_csv(index=False)
    assert_clean(read(renamed, time_col=["J", "M"]), CLEAN.rename_axis("J-M"))


def test_separate_date_and_time_and_quarters(read):
    assert read("date,time,y\n2024-03-01,09:00,1\n2024-03-01,10:00,2\n").index[1].hour == 10
    assert read("year,quarter,y\n2024,1,1\n2024,Q2,2\n").index[1] == pd.Timestamp("2024-04-01")


def test_day_first_is_an_error_only_while_both_readings_are_regular(read):
    year = text([f"01/{month:02}/2024" for month in range(1, 13)], range(12))
    with pytest.raises(fk.DataError, match=r"row 3.*2024-02-01 or 2024-01-02.*dayfirst=True"):
        read(year)
    assert read(year, dayfirst=True).index[-1] == pd.Timestamp("2024-12-01")
    assert read(year, dayfirst=False).index[-1] == pd.Timestamp("2024-01-12")
    assert read(year, date_format="%d/%m/%Y").index[-1] == pd.Timestamp("2024-12-01")


@pytest.mark.parametrize(
    ("above", "below", "note"),
    [
        ("Monthly sales\n\n", "", r"1 row above the table: 1 \('Monthly sales'\)"),
        ("Sales, by month,\nExported,2025-01-05\n,\n", "", "2 rows above"),
        ("March 2025\n", "", "1 row above"),
        ("# made by a script; do not edit\n", "", "1 row above"),
        ("", "Total,57228\n", r"26 \('Total'\)"),
        ("", ",57228\n", "1 row without a date"),
        ("", "\nSource: our shop, 2025, unaudited\n* provisional\n", "2 rows without a date"),
        ("", "date,sales\n", "1 row without a date"),
    ],
)
def test_titles_totals_and_footnotes_are_skipped_and_noted(read, above, below, note):
    with pytest.warns(fk.ForecastKitWarning, match=note) as caught:
        frame = read(above + text() + below)
    assert len(caught) == 1
    assert_clean(frame)
    assert any(
        "In the file: Skipped" in one for one in fk.Forecaster("naive").fit(frame["sales"]).notes_
    )


@pytest.mark.parametrize(
    "content",
    [
        text().replace("\n", "\n\n"),
        "\n,\n" + text() + ",\n,\n",
        text().replace("\n", ",\n"),
        "," + text().replace("\n", "\n,"),
        text().replace(",", ", "),
        "sep=;\n" + text(delimiter=";"),
        CLEAN.reset_index().to_csv(),
        CLEAN.assign(year=MONTHS.year).to_csv(),
        CLEAN.reset_index()[["sales", "date"]].to_csv(index=False, quoting=csv.QUOTE_ALL),
    ],
    ids=range(9),
)
def test_blank_and_spare_rows_and_columns(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize("dates", [ISO, list(range(1990, 2014))], ids=["dates", "years"])
def test_no_header_loses_no_row(read, dates):
    frame = read(text(dates, header=None))
    assert frame["column 2"].tolist() == VALUES
    assert isinstance(frame.index, pd.DatetimeIndex)


def test_a_column_of_values_alone(read):
    np.testing.assert_array_equal(read("sales\n1,5\n\n2,5\n")["sales"], [1.5, np.nan, 2.5])
    assert read("2001\n1999\n2005\n")["column 1"].tolist() == [2001, 1999, 2005]


WIDE = CLEAN.assign(**{"007": CLEAN["sales"] * 2, "Zürich, Nord": 0.5})
LONG = WIDE.reset_index().melt("date", var_name="shop")


@pytest.mark.parametrize(
    "table",
    [
        WIDE.reset_index(),
        LONG,
        LONG[["shop", "value", "date"]].sort_values("date", kind="stable"),
        WIDE.set_axis(ISO).T.rename_axis("shop").reset_index(),
    ],
    ids=["wide", "long", "long by date", "dates across"],
)
@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_every_layout_in_every_format(read, table, kind):
    content = io.BytesIO()
    getattr(table, f"to_{kind}")(content, index=False)
    if kind == "parquet" and "date" not in table:
        with pytest.raises(fk.DataError, match="No column holds dates"):
            read(content.getvalue())
    else:
        assert_clean(read(content.getvalue()), WIDE)


def test_long_tables_with_numbers_for_names_and_several_values(read):
    stores = LONG.assign(shop=LONG["shop"].factorize()[0] + 1)
    assert list(read(stores.to_csv(index=False))) == ["1", "2", "3"]
    priced = LONG.assign(price=1.5).to_csv(index=False)
    with pytest.raises(fk.DataError, match="target_col='value'"):
        read(priced)
    assert_clean(read(priced, target_col="value"), WIDE)
    assert_clean(read(priced, time_col="DATE", id_col="shop", target_col="value"), WIDE)


def test_years_across_and_months_across(read):
    across = read("Country,Code,2020,2021,2022\nChad,TD,1,2,3\nPeru,PE,4,5,6\n")
    assert across["Peru"].to_dict() == dict(
        zip(pd.to_datetime(["2020", "2021", "2022"]), [4, 5, 6], strict=True)
    )
    grid = pd.DataFrame(
        np.reshape(VALUES, (2, 12)), pd.Index([2023, 2024], name="Year"), MONTHS[:12].strftime("%b")
    )
    assert_clean(read(grid.to_csv()), CLEAN.rename_axis("month").set_axis(["value"], axis=1))


def test_a_nearly_empty_column_and_series_that_share_no_date(read):
    sparse = pd.DataFrame({"a": 1.0, "b": np.nan}, pd.date_range("2020", periods=1000))
    sparse.iloc[333, 1] = 5
    assert read(sparse.to_csv())["b"].sum() == 5
    assert list(read(CLEAN.assign(shop=np.repeat(["old", "new"], 12)).to_csv())) == ["old", "new"]


def test_a_column_of_remarks_is_left_out_aloud(read):
    with pytest.warns(fk.ForecastKitWarning, match="Left out 'remark'"):
        assert_clean(read(CLEAN.assign(remark=["two\nlines", ""] * 12).to_csv()))


def test_a_workbook_with_a_cover_a_title_and_mixed_cells(read):
    rows = [[None, day, value] for day, value in zip(MONTHS, VALUES, strict=True)]
    rows[3][1:] = ["2023-04-01", "1534,5"]
    content = workbook(
        [["Cover"]], [["Sales"], [], [None, "date", "sales"], *rows, [None, "Sum", 1]]
    )
    with pytest.warns(fk.ForecastKitWarning, match="Read the sheet 'sheet 1', and not 'sheet 0'"):
        assert_clean(read(content))
    with pytest.raises(fk.DataError, match="'sheet 1'"):
        read(content, sheet="Sheet 9")


def test_an_old_workbook(read):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("data"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for i, (day, value) in enumerate([("date", "sales"), *zip(MONTHS, VALUES, strict=True)]):
        sheet.write(i, 0, day, style)
        sheet.write(i, 1, value)
    book.save(content)
    assert_clean(read(content.getvalue()))


def test_parquet_keeps_its_index_and_zone(read):
    for frame in (CLEAN, CLEAN.tz_localize("Europe/Paris")):
        assert_clean(read(frame.to_parquet()), frame)
    assert_clean(read(CLEAN.to_period().to_parquet()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("1934.5", "19x4"), "'19x4' in row 9, column 'sales' is not a number"),
        (text().replace("1234.5", "oops"), "'oops' in row 2, column 'sales'"),
        (text().replace("1934.5", "#DIV/0!"), "row 9"),
        (text().replace("1934.5", "1e999"), "row 9.*too large"),
        (text().replace("1934.5", '"1934,5"'), "row 9.*decimal mark"),
        (text().replace("1934.5", "1934,5"), "Row 9.*beyond the header"),
        (text().replace("1234.5", "$1").replace("1934.5", "€1"), "row 9.*another currency"),
        (text().replace("2023-08-01", "2023-13-01"), "row 9, column 'date' is not a date"),
        (text().replace("2023-08-01", ""), "row 9, column 'date' is not a date"),
        (text().replace("2023-01-01", "2O23-01-01"), "row 2, column 'date' is not a date"),
        (text().replace("2024-12-01", "2O24-12-01"), "row 25, column 'date' is not a date"),
        (text().replace("2023-08-01", "2023-07-01"), "2023-07-01 appears twice, in rows 8 and 9"),
        (text(["13/01/2024", "14/01/2024", "01/15/2024"], range(3)), "row 4.*other way round"),
        (text(["Mar-30", "Mar-31", "Apr-01", "Apr-02"], range(4)), "without a year"),
        (text(["2024-03-01 09:00Z", "2024-03-01 10:00"], range(2)), "row 3.*no offset"),
        ('date,y\n2020,"1\n2021,2\n', "stray quote"),
        (text(["1949.08", "1949.09", "1949.1"], range(3)), "'1949.1' in row 4"),
        (text([*range(2001, 2009), "2009-03"], range(9)), "row 2.*a year among"),
        (text(["Jan 2024", "Feb 2024", "Mar 2024*"], range(3)), "row 4.*not a date"),
        ("date,a,a\n2020,1,2\n2021,1,2\n", "Two columns are named 'a'"),
        ("start,end,y\n2020-01,2020-02,1\n2020-02,2020-03,2\n", "time_col='start'"),
        ("when,y\nspring,1\nsummer,2\n", "No column holds dates"),
        ("date,y\n2020-01,12 kg\n2020-02,13 kg\n", "no column of numbers.*'12 kg'"),
        ("date,sales\n", "no rows"),
        ("", "empty"),
        (",\n,\n", "no values"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not text|encoding"),
        ("date,y,größe über öl\n2020,1,".encode() + b"\xff\n", "stray byte in line 2"),
        (b"PK\x03\x04broken", "damaged"),
    ],
    ids=range(29),
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(fk.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target_col": "salse"}, "'date' and 'sales'"),
        ({"encoding": "klingon"}, "no encoding"),
        ({"delimiter": "::"}, "one character"),
        ({"date_format": "%d.%m.%Y"}, "row 2.*does not fit"),
        ({"sheet": "one"}, "for workbooks"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(fk.DataError, match=message):
        read(text(), **options)


def test_a_file_that_is_not_there(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        with pytest.raises(fk.DataError, match="Cannot read"):
            fk.read(path)


def test_a_workbook_that_unpacks_too_far_is_refused(read, monkeypatch):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2_000_000))
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    with pytest.raises(fk.DataError, match="unpacked size is 2,000,000"):
        read(content.getvalue())


@st.composite
def dialects(draw):
    """A random table, and one of the ways to save it."""
    n, width = draw(st.integers(26, 40)), draw(st.integers(1, 3))
    freq, forms = draw(
        st.sampled_from(
            [("MS", ["%b-%y", "%Y%m", "%B %Y"]), ("D", ["%Y%m%d"]), ("W", []), ("6h", [])]
        )
    )
    form = draw(
        st.sampled_from([*forms, "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y"])
    ) + " %H:%M" * (freq == "6h")
    start = draw(st.dates(datetime.date(1980, 1, 1), datetime.date(2022, 1, 1)))
    index = pd.date_range(
        str(start.replace(day=10) if freq == "6h" else start), periods=n, freq=freq, name="when"
    )
    cents = st.lists(st.integers(-(10**9), 10**9), min_size=n, max_size=n)
    frame = pd.DataFrame({f"größe {j}": draw(cents) for j in range(width)}, index) / 100
    frame.iloc[draw(st.integers(0, n - 1)), 0] = np.nan
    group, mark = draw(
        st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")])
    )
    sign, minus = (
        draw(st.sampled_from(["{}", "${}", "{} €"])),
        draw(st.sampled_from(["-{}", "({})"])),
    )
    missing = draw(st.sampled_from(["", "NA", "-", "#N/A"]))

    def written(value):
        digits = sign.format(f"{abs(value):,.2f}".translate({44: group, 46: mark}))
        return missing if np.isnan(value) else minus.format(digits) if value < 0 else digits

    rows = [[day.strftime(form), *map(written, row)] for day, row in frame.iterrows()]
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    rows.insert(draw(st.integers(0, n)), [])
    above, below = (
        [["Report for the board"], []] * draw(st.integers(0, 1)),
        [["Total", written(1.5)]] * draw(st.integers(0, 1)),
    )
    content = io.StringIO()
    writer = csv.writer(
        content,
        delimiter=draw(st.sampled_from(",;\t")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    writer.writerows([*above, ["when", *frame], *rows, *below])
    return frame, content.getvalue().encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(dialects())
def test_any_dialect_reads_back(read, example):
    with quietly():
        assert_clean(read(example[1]), example[0])


def fuzzed(content, rng):
    """The bytes with a few of them replaced, repeated or cut."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 6)):
        at, other = sorted(rng.integers(0, len(content) + 1, 2))
        junk = rng.choice(list(b'\0\n\r",;\t-./:()e$%9 \xff'), rng.integers(0, 4)).astype(np.uint8)
        kind = rng.integers(5)
        if kind < 3:
            content[at : at + kind] = junk.tobytes()
        else:
            content[at:other] = content[at:other] * 2 * int(kind - 3)
    return bytes(content)


SEEDS = [
    text().encode(),
    text(MONTHS.strftime("%d/%m/%y %H:%M+01:00"), ["(1.234,50 €)"] * 24, ";").encode("utf-16"),
    LONG[::5].to_csv().encode(),
    WIDE[:5].T.to_csv().encode(),
    b"Title\n\nYear,Month,y\n2020,Jan,1\n,Feb,2\nTotal,,3\n",
    b"y\n1\n2,5\n",
    workbook([["date", "y"], [MONTHS[0], 1.5], [MONTHS[1], 2]]),
    CLEAN.to_parquet(),
]


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_fuzzing_ends_in_a_frame_or_our_own_error(read, seed):
    rng, outcomes = np.random.default_rng(seed), set()
    for _ in range(250):
        try:
            with quietly():
                frame = read(fuzzed(SEEDS[seed], rng))
        except fk.DataError:
            outcomes.add("refused")
        else:
            assert (frame.dtypes == np.float64).all()
            assert frame.index.is_monotonic_increasing
    assert outcomes
