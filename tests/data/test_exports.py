"""Events, statistics offices' downloads and the other exports that people have."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

import forecastkit as fk
from forecastkit._utils import limits
from tests.data.test_read import CLEAN, ISO, MONTHS, VALUES, assert_clean, text, workbook
from tests.data.test_read import read as read
from tests.examples import quietly


def notes(frame):
    return " ".join(frame.attrs["forecastkit_notes"])


@given(
    st.integers(0, 999),
    st.sampled_from([("day", "D"), ("month", "MS"), ("W", "W"), ("QE", "QE"), ("36h", "36h")]),
    st.sampled_from(["sum", "count", "mean", "median", "min", "max", "first", "last"]),
)
def test_events_are_gathered_as_pandas_resamples_them(seed, steps, aggregate):
    rng = np.random.default_rng(seed)
    stamps = pd.Timestamp("2020") + pd.to_timedelta(rng.choice(20_000, 300, replace=False), "h")
    rows = pd.DataFrame({"when": stamps, "shop": rng.choice(["a", "b"], 300), "y": rng.random(300)})
    with quietly():
        found = fk.read(rows, id_col="shop", every=steps[0], aggregate=aggregate)
    wide = rows.pivot(index="when", columns="shop", values="y").resample(steps[1]).agg(aggregate)
    assert len(wide) - 2 <= len(found) <= len(wide)
    np.testing.assert_allclose(found[["a", "b"]], wide.loc[found.index])


@pytest.mark.parametrize(
    ("start", "end", "freq", "every", "first", "last"),
    [
        ("2023-01-03", "2023-06-27", "D", "month", "2023-01", "2023-06"),
        ("2023-01-12", "2023-06-20", "D", "month", "2023-02", "2023-05"),
        ("2023-01-02", "2023-03-03", "B", "week", "2023-01-02", "2023-02-27"),
        ("2023-01-03", "2023-03-02", "B", "week", "2023-01-09", "2023-02-20"),
        ("2023-01-02 09:00", "2023-01-20 12:00", "bh", "day", "2023-01-02", "2023-01-19"),
        ("2020-01", "2023-11", "MS", "quarter", "2020-01", "2023-07"),
        ("2020-01-20", "2021-01-10", "23D", "month", "2020-01", "2020-12"),
    ],
)
def test_only_a_step_that_is_covered_in_part_is_left_out(start, end, freq, every, first, last):
    with quietly():
        found = fk.read(pd.Series(1, pd.date_range(start, end, freq=freq)), every=every)
    assert list(found.index[[0, -1]]) == [pd.Timestamp(first), pd.Timestamp(last)]


def test_an_order_list_keeps_its_keys_and_prices_and_loses_a_placeholder_date(read):
    rows = pd.DataFrame(
        {
            "Order ID": 7000 + 3 * np.arange(120),
            "day": pd.date_range("2023", periods=120).strftime("%d/%m/%Y"),
            "shop": ["Leeds", "York", "york."] * 40,
            "area": ["W", "N", "N"] * 40,
            "price": np.repeat([1.0, 3], 60),
            "sales": 2,
        }
    )
    rows.loc[1, "day"] = "01/01/1900"
    content, options = rows.to_csv(index=False), {"every": "month", "id_col": "shop"}
    with pytest.warns(fk.ForecastKitWarning, match="1 row dated far from the rest.*"):
        long = read(content, **options, keep=["area", "price"])
    york = long[long["unique_id"] == "York"]
    assert york[["y", "area"]].to_numpy().tolist() == [[38, "N"], [38, "N"], [42, "N"], [40, "N"]]
    assert york["price"].tolist() == pytest.approx([1, 1, 61 / 21, 3])
    with quietly():
        assert read(content, every="month", aggregate="count")["count"].tolist() == [30, 28, 31, 30]
    with pytest.raises(fk.DataError, match="id_col='area'"):
        read(content, every="month", keep="area")


def test_the_names_of_orders_are_not_those_of_series(read):
    rows = pd.DataFrame({"id": range(48), "day": ISO * 2, "order": [f"o{i}" for i in range(48)]})
    with pytest.raises(fk.DataError, match="every='month'"):
        read(rows.assign(y=1.5).to_csv(index=False))


@pytest.mark.parametrize("other", ["NORTH", " north.", "Ｎorth", "No rth"])
def test_spellings_are_one_series_unless_they_share_dates(read, other):
    rows = CLEAN.assign(shop=["North"] * 14 + [other] * 10)
    with pytest.warns(fk.ForecastKitWarning, match="taken as one"):
        assert read(rows.to_csv())["North"].tolist() == VALUES
    with pytest.warns(fk.ForecastKitWarning, match="share dates, so stay apart"):
        assert read(pd.concat([CLEAN.assign(shop="North"), rows[14:]]).to_csv()).shape == (24, 2)


def test_a_label_that_stands_once_heads_its_rows(read):
    rows = pd.concat([CLEAN, 2 * CLEAN]).assign(shop=["a", *[""] * 23, "b", *[""] * 23])
    with quietly():
        assert read(rows.to_csv())["b"].tolist() == [2 * x for x in VALUES]


def test_only_the_hour_that_the_clocks_repeat_is_averaged(read):
    hours = pd.date_range("2022-10-30", periods=12, freq="30min", tz="Europe/Berlin")
    with pytest.warns(fk.ForecastKitWarning, match="Averaged the hour"):
        found = read(text(hours.tz_localize(None), range(12)))
    assert found["sales"].tolist() == [0, 1, 2, 3, 5, 6, 8, 9, 10, 11]
    with pytest.raises(fk.DataError, match="appears twice"):
        read(text(hours.tz_localize(None) + pd.Timedelta(days=3), range(12)))


@pytest.mark.parametrize(
    "above",
    [
        "Title,sales\nCode,X1\nReleased,1-02-2025\nNotes,\n2023,7\n2024,8\n2023 Q1,5\n",
        "date,sales\n,ABC\n",
        "Price,sales\nTicker,ABC\ndate,\n",
    ],
)
def test_metadata_and_coarser_rows_give_way_to_the_months(read, above):
    with quietly():
        assert_clean(read(above + text(MONTHS.strftime("%Y %b"), header=None)))


def test_a_header_with_merged_cells(read):
    rows = "".join(f"{day},1,2,3,4\n" for day in ISO)
    found = read(f",N,,S,\ndate,in,out,in,out\n{rows}")
    assert found.iloc[0].to_dict() == {"N / in": 1, "N / out": 2, "S / in": 3, "S / out": 4}


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("1.2M", 1.2e6), ("$3.5K", 3500), ("2 bn", 2e9), ("(1.5B)", -1.5e9), ("<1", 0.5)],
        *[("12.5 p", 12.5), ("7*", 7), ("3.1 (e)", 3.1), ("***", np.nan), (": c", np.nan)],
        *[("-999.0", np.nan), ("closed", np.nan)],
    ],
)
def test_cells_with_more_than_a_number(read, cell, value):
    with quietly():
        found = read(text(values=[cell, *VALUES[1:]]), na_values=[-999, "closed"])
    np.testing.assert_allclose(found["sales"], [value, *VALUES[1:]])


@pytest.mark.parametrize(
    ("cells", "last"),
    [
        (["2009/10", "2010/11", "2011/12"], "2011"),
        (["2019-2020", "2020-2021"], "2020"),
        ([f"{1 + i // 12}-{1 + i % 12:02}" for i in range(14)], "2002-02"),
        (["2020", "2020.25", "2020.5", "2020.75"], "2020-10"),
        (["2020.0417", "2020.125", "2020.2083"], "2020-03"),
    ],
)
def test_years_of_a_sort(read, cells, last):
    with pytest.warns(fk.ForecastKitWarning, match="was read as"):
        assert read(text(cells, range(len(cells)))).index[-1] == pd.Timestamp(last)


def test_the_first_of_several_tables_counted_from_a_date_in_a_comment(read):
    days = "".join(f"000{i},{i}\n" for i in range(5))
    with quietly():
        found = read(f"# Start date: 20240228\nNth day,users\n{days}\nNth day,new\n{days}")
    assert found["users"].to_dict() == dict(
        zip(pd.date_range("2024-02-28", periods=5), range(5), strict=True)
    )
    assert "first table only" in notes(found)


def test_counters_places_and_decimal_dates_are_no_series(read):
    rows = CLEAN.assign(No=range(5, 29), lat=51.5, when=MONTHS.year + MONTHS.month / 13)
    with pytest.warns(fk.ForecastKitWarning, match="'No', 'lat' and 'when'"):
        assert_clean(read(rows.to_csv()))


def test_steps_across_the_top_with_labels_and_an_empty_end(read):
    head = "area,shop,lat," + ",".join(f"d_{i}" for i in range(1, 9))
    content = f"{head}\n,a,1.5,1,2,3,4,5,6,7,\nE,b,2.5,1,1,1,1,1,1,1,\nW,b,3.5,2,2,2,2,2,2,2,\n"
    found = read(content)
    assert list(found) == ["a", "E / b", "W / b"]
    assert found["a"].to_dict() == {i: i for i in range(1, 8)}
    assert read(content, keep="shop").groupby("shop")["y"].sum().to_dict() == {"a": 28, "b": 21}
    assert read("s1,s2,s3,s4,s5,s6\n" + "1,2,3,4,5,6\n" * 3).shape == (3, 6)


def test_a_workbooks_quirks(read):
    rows = [["date", "sales"], *zip(MONTHS, VALUES, strict=True)]
    with quietly():
        assert_clean(read(workbook([["about", "this"]] * 40, rows)))
    with pytest.raises(fk.DataError, match=r"row 25.*without a saved value"):
        read(workbook([*rows[:-1], [MONTHS[-1], "=B24+100"]]))
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for day, value in rows:
        book.active.append([day if day == "date" else (day - pd.Timestamp("1904")).days, value])
    book.save(content)
    with quietly():
        assert_clean(read(content.getvalue()))
    old, content = xlwt.Workbook(), io.BytesIO()
    sheet = old.add_sheet("data")
    for i, day in enumerate(ISO[:5]):
        sheet.write(i, 0, day)
        sheet.write(i, 1, i) if i < 4 else sheet.row(i).set_cell_error(1, "#DIV/0!")
    old.save(content)
    with pytest.raises(fk.DataError, match="'#DIV/0!' in row 5"):
        read(content.getvalue())


def test_parquets_indexes_and_its_unpacked_size(read, monkeypatch):
    years = pd.DataFrame({"y": VALUES}, pd.RangeIndex(1990, 2014, name="year"))
    assert read(years.to_parquet()).index[0] == pd.Timestamp("1990")
    with quietly():
        assert list(read(CLEAN.reset_index().drop(index=[3, 9]).to_parquet())) == ["sales"]
    content = io.BytesIO()
    parquet.write_table(pa.table({"y": np.ones(2000), "note": ["x" * 1000] * 2000}), content)
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    with pytest.raises(fk.DataError, match="unpacked size is 2,000,000"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": "fortnight"}, "pandas alias"),
        ({"aggregate": "mean"}, "needs steps"),
        ({"every": "month", "aggregate": "avg"}, "aggregate must"),
        ({"every": "ns"}, "above the limit"),
        ({"keep": "price"}, "no column 'price'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fk.DataError, match=message):
        fk.read(CLEAN, **options)
