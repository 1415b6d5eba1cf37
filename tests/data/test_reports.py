"""Reports of accounting, shop, ticket and meter systems: totals, pivots, codes and statuses."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import forecastkit as fk
from tests.data.test_exports import notes
from tests.data.test_read import MONTHS, VALUES, text, workbook
from tests.data.test_read import read as read

pytestmark = pytest.mark.filterwarnings("ignore::forecastkit.ForecastKitWarning")

A, B, C, D, E = np.random.default_rng(0).uniform(100, 900, (5, 24)).round(2)
SPARSE = np.where(np.arange(24) % 3 == 1, 0, B)
HEAD, NAMES = list(MONTHS.strftime("%b %Y")), list(MONTHS[:12].strftime("%b"))
DAYS = pd.date_range("2024-03-01", periods=20)
TIMES = pd.Timestamp("2023") + pd.to_timedelta(
    np.sort(np.random.default_rng(0).integers(0, 365 * 86_400, 3000)), "s"
)


def lines(rows):
    content = io.StringIO()
    csv.writer(content).writerows(rows)
    return content.getvalue()


def row(*cells, total=True):
    """Labels and then amounts, of which a zero is left empty."""
    *labels, values = cells
    return [*labels, *(f"{x:.2f}" if x else "" for x in [*values, *[sum(values)] * total])]


def assert_holds(frame, index=MONTHS, **series):
    assert list(frame) == list(series)
    assert list(frame.index) == list(index)
    np.testing.assert_allclose(frame.T, list(series.values()))


def groups(frame, key="group"):
    return dict(zip(frame["unique_id"], frame[key], strict=True))


PROFIT_AND_LOSS = lines(
    [
        ["Profit and Loss"],
        ["", *HEAD, "Total"],
        ["Income"],
        row("  Design", A),
        row("  Labour", SPARSE),
        row("Total Income", A + SPARSE),
        ["Costs"],
        row("  Stone", C),
        row("Total Costs", C),
        row("Gross Profit", A + SPARSE - C),
        ["Other Expenses"],
        row("  Fees", D),
        row("Total Other Expenses", D),
        row("Net Other Income", -D),
        row("Net Income", A + SPARSE - C - D),
    ]
)


def test_a_profit_and_loss_report_leaves_its_accounts(read):
    found = read(PROFIT_AND_LOSS)
    assert_holds(found, Design=A, Labour=SPARSE, Stone=C, Fees=D)
    assert "'Gross Profit'" in notes(found)
    assert "8 empty cells as 0" in notes(found)
    wanted = {"Design": "Income", "Labour": "Income", "Stone": "Costs", "Fees": "Other Expenses"}
    assert groups(read(PROFIT_AND_LOSS, keep="group")) == wanted
    total = read(PROFIT_AND_LOSS, target_col="Total Income")
    np.testing.assert_allclose(total["Total Income"], A + SPARSE)


@pytest.mark.parametrize("grand", [[], [row("Kaikki", A + B + C + D + E)]])
def test_subtotals_above_repeated_names_and_a_group_of_one(read, grand):
    north = [row("North", A + B), row("Chairs", A), row("Desks", B)]
    south = [row("South", C + D), row("Chairs", C), row("Desks", D)]
    content = lines([["", *HEAD, "Total"], *north, row("East", E), row("Oak", E), *south, *grand])
    wanted = {"North / Chairs": A, "North / Desks": B, "Oak": E}
    assert_holds(read(content), **wanted, **{"South / Chairs": C, "South / Desks": D})
    assert groups(read(content, keep="group"))["Oak"] == "East"


def test_a_cube_has_totals_along_each_key(read):
    cells = {("N", "x"): A, ("N", "y"): B, ("S", "x"): C, ("S", "y"): D}
    sums = {("N", "*"): A + B, ("S", "*"): C + D, ("*", "x"): A + C, ("*", "y"): B + D}
    table = pd.DataFrame(cells | sums | {("*", "*"): A + B + C + D}, MONTHS).round(2)
    content = table.rename_axis(columns=["Region", "Item"]).unstack().rename("Sales").to_csv()
    assert_holds(read(content), **{" / ".join(key): x for key, x in cells.items()})
    assert_holds(read(content, every="month"), Sales=A + B + C + D)
    assert_holds(read(content, where={"Region": "*", "Item": "*"}), Sales=A + B + C + D)


def test_a_total_that_does_not_add_up_is_told_of(read):
    table = pd.DataFrame({"a": A, "b": B, "Total": A + B + 50}, MONTHS)
    assert_holds(found := read(table.to_csv()), a=A, b=B)
    assert "does not add up" in notes(found)
    assert "adds up to" not in notes(read(text() + f"Total,{sum(VALUES)}\n"))
    assert "total is 99,999, but" in notes(read(text() + "Total,99999\n"))


@pytest.mark.parametrize("fault", [E / 10, -100.0 * (np.arange(24) == 5)], ids=["lost", "typed"])
@pytest.mark.parametrize("grand", [0, 1])
@pytest.mark.parametrize("way", [1, -1], ids=["below", "above"])
def test_a_subtotal_that_is_a_little_off_does_not_double_its_group(read, fault, grand, way):
    north, south = A + B + fault, C + D
    series = [("a", A), ("b", B), ("Total North", north), ("c", C), ("d", D), ("Total S", south)]
    series += [("Total", north + south)] * grand
    content = pd.DataFrame(dict(series[::way]), MONTHS).round(2).to_csv()
    assert_holds((found := read(content)).sort_index(axis=1), a=A, b=B, c=C, d=D)
    assert "'Total North' does not add up" in notes(found)
    groups = read(content, keep="group").groupby("unique_id")["group"].first()
    assert groups.to_dict() == {"a": "North", "b": "North", "c": "S", "d": "S"}


def test_a_product_that_is_called_total_stays(read):
    table = pd.DataFrame({"a": A, "b": B, "Total Care": C + D, "e": E}, MONTHS)
    assert list(found := read(table.to_csv())) == list(table)
    assert not notes(found)


@pytest.mark.parametrize(
    ("suffix", "written"),
    [("", "{:.1%}".format), ("", "{:.6f}".format), (" %", lambda x: f"{100 * x:.1f}")],
)
def test_ratios_among_the_amounts_hide_no_total(read, suffix, written):
    rows = [["", *HEAD]]
    for group, own in {"North": {"a": A, "b": B}, "South": {"c": C, "d": D}}.items():
        for name, values in own.items():
            shares = map(written, values / sum(own.values()))
            rows += [row(name, values, total=False), [f"Share of {name}{suffix}", *shares]]
        rows.append(row(group, sum(own.values()), total=False))
    assert_holds(found := read(lines(rows)), a=A, b=B, c=C, d=D)
    assert f"'Share of d{suffix}' too" in notes(found)


def test_a_part_of_a_part_is_not_counted_again(read):
    table = pd.DataFrame({"a": A, "of which online": 0.8 * A, "b": B, "Total": A + B}, MONTHS)
    assert_holds(read(table.round(2).to_csv()), a=A, b=B)
    found = read(table.rename(columns={"of which online": "web"}).round(2).to_csv())
    assert "Kept 'web' among the series, though not part of 'Total'" in notes(found)


@given(order=st.permutations(range(7)))
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
def test_totals_are_found_wherever_they_stand(read, order):
    parts = {"a": A, "b": B, "c": C, "d": D}
    table = pd.DataFrame(parts | {"x": A + B, "y": C + D, "z": A + B + C + D}, MONTHS)
    content = table.iloc[:, order].round(2).to_csv()
    assert_holds(read(content).sort_index(axis=1), **parts)
    assert groups(read(content, keep="group")) == {"a": "x", "b": "x", "c": "y", "d": "y"}


def test_a_series_that_equals_another_groups_total_stays(read):
    table = {"a": A, "b": B, "Total N": A + B, "c": C, "d": A + B, "Total S": A + B + C}
    assert_holds(read(pd.DataFrame(table, MONTHS).round(2).to_csv()), a=A, b=B, c=C, d=A + B)


def test_totals_after_all_of_many_series_are_found_by_their_runs(read):
    table = pd.DataFrame(np.random.default_rng(0).uniform(1, 99, (24, 150)).round(2), MONTHS)
    sums = {"Total N": table.iloc[:, :70].sum(axis=1), "Total S": table.iloc[:, 70:].sum(axis=1)}
    found = read(table.add_prefix("shop ").assign(**sums).round(2).to_csv(), keep="group")
    assert found.groupby("group")["unique_id"].nunique().to_dict() == {"N": 70, "S": 80}


@pytest.mark.parametrize("unit", [5, 100])
def test_a_total_of_rounded_figures(read, unit):
    table = 100 * pd.DataFrame({"a": A, "b": B, "c": C, "England": A + B + C}, MONTHS)
    assert list(read(((table / unit).round() * unit).to_csv())) == ["a", "b", "c"]


def test_of_revenue_costs_and_profit_the_profit_is_left_out(read):
    table = {"Revenue": 3 * A, "Cost": B, "Gross profit": 3 * A - B, "Rent": C / 10}
    table = pd.DataFrame(table, MONTHS).round(2)
    table["Net profit"] = table["Gross profit"] - table["Rent"]
    assert list(read(table.round(2).to_csv())) == ["Revenue", "Cost", "Rent"]
    assert list(read(table.iloc[:, :3].to_csv())) == ["Revenue", "Cost"]


def test_a_second_breakdown_of_the_total_is_left_out(read):
    whole = ("Total", A + B + C + D)
    series = ("N", A + B), ("S", C + D), whole, ("x", A + C), ("y", B + D), whole
    found = read(lines([["", *HEAD], *(row(*one, total=False) for one in series)]))
    assert_holds(found, N=A + B, S=C + D)
    assert "Left out 'x' and 'y', which make up" in notes(found)


def test_small_amounts_tax_rates_and_prices_are_no_ratios(read):
    fees, price = (C / 1000).round(2), (1 + D / 1000).round(2)
    table = {"Sales 19%": A, "Sales 7 %": B, "Fees": fees, "Total": A + B + fees, "Price": price}
    found = read(pd.DataFrame(table, MONTHS).round(2).to_csv())
    assert list(found) == ["Sales 19%", "Sales 7 %", "Fees", "Price"]


def test_a_balance_passes_over_a_row_that_is_no_term(read):
    staff = (E / 10).round()
    table = {"a": A, "b": B, "In": A + B, "Staff": staff, "c": C, "d": D, "Out": C + D}
    content = pd.DataFrame(table | {"Net": A + B - C - D}, MONTHS).round(2).to_csv()
    assert_holds(read(content), a=A, b=B, Staff=staff, c=C, d=D)


def test_an_error_in_a_pivot_names_the_cells_own_column(read):
    rows = [["Year", *NAMES], [2022, *A[:12]], [2023, *A[12:17], "oops", *A[18:]]]
    with pytest.raises(fk.DataError, match="'oops' in row 3, column 'Jun'"):
        read(lines(rows))


def test_full_width_digits_and_east_asian_currencies(read):
    wide = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}
    rows = [[f"{x:%Y/%m/%d}", f"{10 * y:,.1f}円"] for x, y in zip(MONTHS, A, strict=True)]
    rows = [[cell.translate(wide) for cell in own] for own in rows]
    assert_holds(read(lines([["日付", "y"], *rows])), y=10 * A)


def test_sparse_steady_and_equal_series_are_no_totals(read):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(0.1, (24, 400)), MONTHS).add_prefix("s")
    table = counts.assign(one=1, two=2, three=3, a=A, copy=A)
    assert list(read(table.to_csv())) == list(table)


def test_a_detailed_report_has_headings_and_undated_sums_in_any_language(read):
    rows = [["", "Date", "Num", "Amount"]]
    for name, values in {"Amy": A, "Bob": B}.items():
        own = [["", date.date(), 1000 + i, values[i]] for i, date in enumerate(MONTHS)]
        rows += [[name], *own, [f"{name} yhteensä", "", "", values.sum().round(2)]]
    assert_holds(read(lines(rows), every="month"), Amount=A + B)
    assert_holds(read(lines(rows), every="month", id_col="column 1"), Amy=A, Bob=B)


def test_a_mean_and_a_running_sum_are_left_out_with_the_totals(read):
    rows = [["", *HEAD], *(row(n, x, total=False) for n, x in (("a", A), ("b", B), ("c", C)))]
    for name, values in (("Summa", A + B + C), ("Snitt", (A + B + C) / 3)):
        assert_holds(read(lines(rows := [*rows, row(name, values, total=False)])), a=A, b=B, c=C)
    running = A.reshape(2, 12).cumsum(axis=1).ravel().round(2)
    assert_holds(read(lines([["Month", "a", "YTD"], *zip(HEAD, A, running, strict=True)])), a=A)
    assert list(read(lines([["Month", "a", "YTD"], *zip(HEAD, A, B, strict=True)]))) == ["a", "YTD"]


@pytest.mark.parametrize("label", ["Monatsabschluss", "Total {:%B %Y}"])
@pytest.mark.parametrize("at", [0, -1])
def test_dated_rows_that_sum_a_month_are_not_gathered_with_its_days(read, label, at):
    days = pd.date_range("2023", "2023-08-31")
    sales, rows = pd.Series(np.random.default_rng(0).integers(50, 99, len(days)), days), []
    for _, own in sales.groupby(days.month):
        rows += [[day, "Till", x] for day, x in own.items()]
        rows.append([own.index[at], label.format(own.index[0]), own.sum()])
    assert_holds(read(lines([["Date", "Note", "y"], *rows]), every="day"), days, y=sales)


def test_nameless_subtotals_of_a_long_table_are_not_gathered_with_their_parts(read):
    named = {"Land": A + B + C + D, "Nord": A + B, "a": A, "b": B, "Süd": C + D, "c": C, "d": D}
    rows = ([HEAD[i], name, round(x[i], 2)] for i in range(24) for name, x in named.items())
    found = read(lines([["Month", "Area", "y"], *rows]), every="quarter")
    assert_holds(found, MONTHS[::3], y=named["Land"].reshape(8, 3).sum(axis=1))


@pytest.mark.parametrize("is_merged", [True, False])
def test_of_several_measures_under_each_date_one_is_asked_for(read, is_merged):
    def both(name, actual, budget):
        return [name, *(f"{x:.2f}" if x else "" for x in np.c_[actual, budget].ravel())]

    top = ["", *(cell for month in HEAD for cell in (month, "" if is_merged else month))]
    past = np.arange(24) < 20
    rows = [both("a", A * past, C), both("b", B * past, D), both("Total", (A + B) * past, C + D)]
    content = lines([top, ["Account", *["Actual", "Budget"] * 24], *rows])
    with pytest.raises(fk.DataError, match=r"where=\{'measure': \['Actual'\]\}"):
        read(content)
    assert_holds(read(content, where={"measure": ["Actual"]}), MONTHS[:20], a=A[:20], b=B[:20])
    assert_holds(read(content, where={"measure": "budget", "Account": "b"}), b=D)


@pytest.mark.parametrize(("names", "beyond"), [("{}", ""), ("Day {:02}", 0)])
def test_months_down_and_days_across(read, names, beyond):
    days = pd.date_range("2024", "2024-04-30")
    sales = pd.Series(np.random.default_rng(0).integers(50, 99, len(days)), days)
    rows = (
        [f"{own.index[0]:%b %Y}", *own, *[beyond] * (31 - len(own)), own.sum()]
        for _, own in sales.groupby(days.month)
    )
    found = read(lines([["Month", *map(names.format, range(1, 32)), "Total"], *rows]))
    assert_holds(found, days, value=sales)
    assert ("3 cells of days that" in notes(found)) == (beyond == 0)


@pytest.mark.parametrize("names", ["{}", "Shop {}"])
def test_31_shops_are_no_days(read, names):
    sales = np.random.default_rng(0).integers(50, 99, (24, 31))
    rows = ([month, *own] for month, own in zip(HEAD, sales, strict=True))
    found = read(lines([["Month", *map(names.format, range(1, 32))], *rows]))
    np.testing.assert_array_equal(found, sales)


@pytest.mark.parametrize("days", [DAYS, range(45352, 45372)], ids=["dates", "day numbers"])
def test_hours_across_are_read_also_when_the_dates_and_the_values_are_named(read, days):
    hours = [f"{hour}:00" for hour in range(24)]
    content = lines([["Size", "Day", *hours], *([3.5, day, *A] for day in days)])
    found = read(content, time_col="Day", target_col="value")
    assert_holds(found, pd.date_range(DAYS[0], periods=480, freq="h"), value=np.tile(A, 20))


def test_a_date_that_stands_once(read):
    rows = (
        [date * (k == "a"), k, x[i]]
        for i, date in enumerate(HEAD)
        for k, x in zip("ab", (A, B), strict=True)
    )
    assert_holds(read(lines([["Month", "Item", "Sales"], *rows])), a=A, b=B)


def test_blanks_that_no_total_proves_are_gaps_with_a_way_out(read):
    found = read(lines([["", *HEAD], row("a", SPARSE, total=False), row("b", A, total=False)]))
    assert found["a"].isna().sum() == 8
    assert "missing='zero'" in notes(found)


def test_months_that_are_yet_to_come_are_not_zeros(read):
    own = [row(name, np.r_[x[:20], [0] * 4], total=False) for name, x in (("a", A), ("b", B))]
    found = read(lines([["", *HEAD], *own, ["TOTAL", *(A + B)[:20].round(2), *["0.00"] * 4]]))
    assert_holds(found, MONTHS[:20], a=A[:20], b=B[:20])


def test_a_regressor_is_not_known_in_a_step_without_rows():
    days = ["2024-01-01", "2024-01-02", "2024-01-04", "2024-01-05"]
    orders = pd.DataFrame({"day": days, "units": 2, "price": [5.0, 4.0, 3.0, 5.0]})
    found = fk.read(orders, every="day", target_col="units", keep="price")
    np.testing.assert_array_equal(found[["y", "price"]].T, [[2, 2, 0, 2, 2], [5, 4, np.nan, 3, 5]])


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ([f"{h:02}:00" for h in range(24)], {}),
        ([f"{h:02}:00 - {h + 1:02}:00" for h in range(24)], {}),
        ([f"{(h - 1) % 12 + 1} {'AP'[h > 11]}M" for h in range(24)], {}),
        ([f"HE{h + 1:02}" for h in range(24)], {}),
        (range(1, 25), {"every": "hour"}),
    ],
)
def test_days_down_and_hours_across_for_two_meters(read, header, options):
    values = np.random.default_rng(0).uniform(1, 9, (2, 20, 24)).round(2)
    rows = [row(9001 + k, day.date(), values[k, i]) for k in (0, 1) for i, day in enumerate(DAYS)]
    found = read(lines([["Meter", "Date", *header, "Total"], *rows]), **options)
    hours = pd.date_range(DAYS[0], periods=480, freq="h")
    assert_holds(found, hours, **{"9001": values[0].ravel(), "9002": values[1].ravel()})


def test_columns_that_are_only_numbered_stay_series_aloud():
    found = fk.read(pd.DataFrame(np.random.default_rng(0).random((20, 24)), DAYS))
    assert found.shape == (20, 24)
    assert "every='60min'" in notes(found)


@pytest.mark.parametrize("start", [4, 7, 10])
@pytest.mark.parametrize(
    ("years", "dated"), [(("2022/23", "2023/24"), None), (("FY23", "FY24"), "end")]
)
def test_financial_years_either_way_round(read, start, years, dated):
    months, values = NAMES[start - 1 :] + NAMES[: start - 1], np.r_[A[:21], 0, 0, 0].reshape(2, 12)
    across = [["Year", *months, "Total"], *map(row, years, values)]
    down = [["Month", *years], *(row(*x, total=False) for x in zip(months, values.T, strict=True))]
    dates = pd.date_range(f"2022-{start}", periods=21, freq="MS")
    for rows in (across, down):
        assert_holds(read(lines(rows), years_dated=dated), dates, value=A[:21])


def test_a_report_from_right_to_left(read):
    by_date = [["Item", *HEAD, "Total"], row("a", A), row("b", B)]
    by_year = [["Item", "Year", *NAMES, "Total"]]
    by_year += [
        row(k, 2023.0 + i, x[12 * i :][:12]) for k, x in (("a", A), ("b", B)) for i in (0, 1)
    ]
    for rows in (by_date, by_year):
        assert_holds(read(lines(cells[::-1] for cells in rows)), a=A, b=B)


def test_weeks_as_ranges_without_one_that_is_cut_short(read):
    header = ["Jan 17-21, 2024", "Jan 22-28, 2024", "Jan 29 - Feb 4, 2024", "Feb 5-11, 2024"]
    found = read(lines([["", *header, "Feb 12-18, 2024"], row("a", A[:5], total=False)]))
    assert_holds(found, pd.date_range("2024-01-22", periods=4, freq="7D"), a=A[1:5])


@pytest.mark.parametrize(
    "codes",
    [
        {"Bon": 40_000 + np.cumsum(np.arange(3000) % 7)},
        {"Ticket": 10_000 + np.arange(3000) * 7 % 3000, "Priority": np.arange(3000) % 4},
        {"StockCode": np.arange(3000) * 91 % 8000, "Billing Zip": np.arange(3000) * 13 % 9000},
    ],
)
def test_codes_are_not_summed(codes):
    events = pd.DataFrame({"Day": TIMES.normalize(), **codes})
    with pytest.raises(fk.DataError, match="aggregate='count'"):
        fk.read(events, every="month")
    found = fk.read(events.assign(Amount=2.5, Balance=2.5 * np.arange(3000)), every="month")
    assert_holds(found, MONTHS[:12], Amount=2.5 * np.bincount(TIMES.month)[1:])


def test_a_meters_long_number_is_a_code_by_its_look_and_a_round_budget_is_not(read):
    rows = ([10306268587, "000000000024591234", 2500000, *x] for x in zip(HEAD, A, strict=True))
    found = read(lines([["MPRN", "Device", "Budget", "Month", "Use"], *rows]))
    assert_holds(found, Budget=[2500000] * 24, Use=A)


def test_a_unit_price_is_not_summed():
    events = pd.DataFrame({"Day": TIMES, "UnitPrice": 2.55, "Quantity": 6})
    found = fk.read(events, every="month")
    assert_holds(found, MONTHS[:12], Quantity=6 * np.bincount(TIMES.month)[1:])


def test_values_that_count_up_on_a_calendar_are_amounts():
    found = fk.read(pd.DataFrame({"sales": range(24)}, MONTHS), every="year")
    assert found["sales"].tolist() == [66, 210]


def test_an_orders_status_holds_for_all_its_lines(read):
    status = np.where(np.arange(3000) % 4, "paid", "refunded")
    first = pd.DataFrame({"Name": [f"#{i}" for i in range(3000)], "Status": status, "At": TIMES})
    orders = pd.concat([first, first[::3].assign(Status="")]).sort_index(kind="stable")
    content = orders.assign(Units=1).to_csv(index=False)
    assert "where={'Status': ['paid']}" in notes(read(content, every="month"))
    found = read(content, every="month", where={"status": "Paid"})
    paid = orders[status[orders.index] == "paid"]
    assert_holds(found, MONTHS[:12], Units=np.bincount(paid["At"].dt.month)[1:])
    assert "where" not in notes(found)


def test_days_are_local_ones_or_those_of_tz(read):
    times = TIMES.tz_localize("UTC").tz_convert("America/Los_Angeles")
    content = pd.DataFrame({"time": times, "units": 1}).to_csv(index=False)
    for tz in (None, "Asia/Tokyo"):
        found = read(content, every="day", tz=tz)["units"].tz_localize(None)
        days = times.tz_convert(tz or times.tz).tz_localize(None).normalize()
        assert found.tolist() == days.value_counts().reindex(found.index, fill_value=0).tolist()


def test_readings_are_rounded_and_the_doubled_hour_is_averaged(read):
    times = pd.date_range("2024-10-26", periods=96, freq="30min", tz="Europe/London")
    times, off = times.tz_localize(None), np.random.default_rng(0).integers(-9, 9, 96)
    found = read(text(times + pd.to_timedelta(off, "s"), range(96), header=("time", "kW")))
    wanted = pd.Series(range(96), times).groupby(level=0).mean()
    assert_holds(found, wanted.index, kW=wanted)


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, one in files.items():
            archive.writestr(name, one)
    return content.getvalue()


def test_containers(read):
    book = workbook([["date", "sales"], *zip(MONTHS, VALUES, strict=True)])
    for content in (
        gzip.compress(text().encode()),
        zipped(**{"a/sales.csv": text(), "README.txt": "Hello", "__MACOSX/._sales.csv": "x"}),
        zipped(**{"sales.xlsx": book}),
    ):
        assert_holds(read(content), sales=VALUES)
    with pytest.raises(fk.DataError, match="not one table"):
        read(zipped(**{"a.csv": text(), "b.csv": text()}))
    for bomb in (gzip.compress(zeros := bytes(60_000_000)), zipped(**{"a.csv": zeros})):
        with pytest.raises(fk.DataError, match="unpacks to more than 50,000,000"):
            read(bomb)


@pytest.mark.parametrize(
    "remark",
    ["Send to:\n3, Mill Lane\nLeeds", "a;b;c\n" * 900, "word, " * 400_000, 'He said "no",\n2,3,4'],
    ids=range(4),
)
@pytest.mark.parametrize("at", [0, 23])
def test_a_quoted_cell_may_hold_anything(read, remark, at):
    rows = ([date, remark * (i == at), VALUES[i]] for i, date in enumerate(MONTHS.date))
    found = read(lines([["date", "remark", "sales"], *rows]))
    assert_holds(found, sales=VALUES)
    assert "quote" not in notes(found)


def test_rows_between_two_stray_quotes_are_told_of(read):
    found = read('date,y,note\n2020,1,"a\n2021,2,b\n2022,3,c"\n2023,4,d\n')
    assert "cell in row 2, column 3 has lines that look like rows" in notes(found)


def laid_out(table, layout, subtotals, grand, has_blanks):
    """Rows of cells, from a frame with a column for each group and item."""
    named = []
    for group, own in table.T.groupby(level=0):
        items = [(item, values) for (_, item), values in own.iterrows()]
        total = [(subtotals.format(group), own.sum())] * bool(subtotals)
        named += total + items if subtotals == "{}" else items + total
    named += [(grand, table.sum(axis=1))] * bool(grand)
    cells = {name: [round(x, 2) or [0, ""][has_blanks] for x in own] for name, own in named}
    n, dates = len(table), list(table.index.strftime("%b %Y"))
    if layout == "long":
        rows = ([dates[i], name, own[i]] for name, own in cells.items() for i in range(n))
        return [["Month", "Item", "Sales"], *rows]
    if layout == "years":
        rows = (
            [name, 2021 + i // 12, *own[i : i + 12]]
            for name, own in cells.items()
            for i in range(0, n, 12)
        )
        return [["Item", "Year", *NAMES], *rows]
    wide = [["Month", *cells], *zip(dates, *cells.values(), strict=True)]
    wide.append(["Total", *(round(sum(filter(None, own)), 2) for own in cells.values())])
    return wide if layout == "wide" else list(zip(*wide, strict=True))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=80)
@given(
    seed=st.integers(0, 9999),
    layout=st.sampled_from(["wide", "long", "across", "years"]),
    subtotals=st.sampled_from(["", "{}", "Total for {}", "{} yhteensä"]),
    grand=st.sampled_from(["", "Grand Total", "Razem"]),
    has_blanks=st.booleans(),
    title=st.sampled_from([[], [["Sales report"], ["Example Co"], []]]),
    save=st.sampled_from([lines, workbook]),
)
def test_any_layout_gives_the_same_numbers(
    read, seed, layout, subtotals, grand, has_blanks, title, save
):
    rng = np.random.default_rng(seed)
    sizes = [rng.integers(2, 5), *rng.integers(1, 5, rng.integers(1, 4))]
    names = [
        (f"Group {g}", f"Item {g}{i}")
        for g, n in zip("ABCD", sizes, strict=False)
        for i in range(n)
    ]
    shape = 12 * rng.integers(2, 4), len(names)
    values = rng.gamma(2, 50, shape).round(rng.choice([0, 2])) * (
        rng.random(shape) > rng.random() / 3
    )
    values[[0, -1]] += 1
    dates = pd.date_range("2021", periods=shape[0], freq="MS")
    table = pd.DataFrame(values, dates, pd.MultiIndex.from_tuples(names))
    found = read(save([*title, *laid_out(table, layout, subtotals, grand, has_blanks)]))
    # A blank is 0 only where some total has a value.
    is_proven = table.sum(axis=1) > 0 if grand else pd.Series(not has_blanks, dates)
    assert found[is_proven.to_numpy()].notna().all(axis=None)
    assert_holds(found.fillna(0), dates, **{item: own for (_, item), own in table.items()})


def test_one_long_gap_is_not_taken_for_months_without_a_sale(read):
    assert notes(read(text(values=[*VALUES[:5], *[""] * 12, *VALUES[17:]]))) == ""
