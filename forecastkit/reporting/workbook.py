"""The sheets of a workbook that are for people: the plan with periods across, and its notes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, listing
from forecastkit._utils.estimator import state_of
from forecastkit.calendars.calendar import DAY, MONTH, YEAR, Calendar, local_times
from forecastkit.data.levels import SERIES
from forecastkit.data.series import reading_notes
from forecastkit.files.writer import FIRST_SHEET, for_a_cell
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.series import SeriesForecast
from forecastkit.pipeline.forecaster import Forecaster
from forecastkit.reporting.ledger import Ledger
from forecastkit.reporting.panel_page import methods
from forecastkit.reporting.prose import date_labels
from forecastkit.reporting.yardsticks import Earlier

_MOST_COLUMNS, _MOST_ACTUALS = 16_384, 53
_BOLD, _EDGE = Font("Calibri", 11, bold=True), Border(left=Side("thin", color="999999"))
_PLAIN, _AHEAD = (PatternFill("solid", start_color=x) for x in ("EDEDED", "DCE9F7"))


def add_one(forecaster: Forecaster, means: pd.Series, book: Any) -> None:
    """Add the plan and the notes of one series to an openpyxl workbook."""
    state = state_of(forecaster)
    y, name = state.counted, str(state.counted.name or "Forecast")
    sheet = _PlanSheet(y.calendar, [name], [SERIES], y.values[None], means.to_numpy()[None])
    general = [*sheet.add_to(book), f"The model is {state.name}."]
    _add_notes(book, general, [(name, note.text) for note in state.notes])


def add_many(fit: PanelFit, forecasts: list[SeriesForecast], book: Any) -> None:
    """Add the plan and the notes of a panel to an openpyxl workbook."""
    general = [note.text for note in reading_notes(fit.panel.data)]
    if fit.panel.calendar is None:
        general.append("There is no sheet with periods across, as the series' dates differ.")
    else:
        ledger = Ledger.of(fit, forecasts)
        names = ["Total", *map(ledger.label, range(1, len(ledger.names)))]
        means, levels = ledger.forecasts[..., 0], list(ledger.levels)
        general[:0] = _PlanSheet(ledger.calendar, names, levels, ledger.values, means).add_to(book)
        general += methods(fit, forecasts)
    _add_notes(book, general, [(str(one.name), x.text) for one in forecasts for x in one.notes])


class _Block(NamedTuple):
    """Columns under one title. One that is headed "Change" holds shares."""

    title: str
    headers: list[Any]
    table: Floats
    fill: PatternFill = _PLAIN


@dataclass(frozen=True, eq=False)
class _PlanSheet:
    """The recorded ``values`` and forecast ``means``, with a row for each name. Totals lead."""

    calendar: Calendar
    names: list[str]
    levels: Sequence[str]
    values: Floats
    means: Floats

    def add_to(self, book: Any) -> list[str]:
        """Add the sheet "Plan", and say how to read it; or why there is none."""
        blocks = [block for block in self._blocks() if block.headers]
        labels = {"Series": self.names}
        if len(set(self.levels)) > 2:
            labels["Level"] = list(self.levels)
        if len(labels) + sum(len(block.headers) for block in blocks) > _MOST_COLUMNS:
            return ["There is no sheet with periods across, as they do not fit in one."]
        sheet = book.create_sheet("Plan")
        sheet.freeze_panes, sheet.print_title_rows, sheet.print_title_cols = "B3", "1:2", "A:A"
        sheet.page_setup.orientation = "landscape"
        for j, (header, texts) in enumerate(labels.items(), start=1):
            self._column(sheet, j, header, list(map(for_a_cell, texts)), ["@"] * len(texts))
            sheet.cell(1, j).fill = sheet.cell(2, j).fill = _PLAIN
            _set_width(sheet, j, min(max(map(len, [header, *texts])), 50))
        formats, first = list(map(_number_format, np.hstack([self.values, self.means]))), j + 1
        for block in blocks:
            self._block(sheet, first, block, formats)
            first += len(block.headers)
        return [
            "The sheet Plan has the means, which add up; an empty actual counts as 0 in its sums. "
            f"{FIRST_SHEET} has the medians and the ranges too."
        ]

    def _blocks(self) -> Iterator[_Block]:
        calendar, h = self.calendar, self.means.shape[1]
        future, earlier = calendar.future(h), Earlier.of(calendar, h)
        headers, sums = [f"Next {count(h, calendar.unit)}"], [self.means.sum(axis=1)]
        if earlier.steps == h:
            old = np.nansum(earlier.of_values(self.values), axis=1)
            change = np.divide(sums[0], old, out=np.full(len(old), np.nan), where=old > 0) - 1
            headers, sums = [*headers, earlier.name, "Change"], [*sums, old, change]
        yield _Block("In all", headers, np.column_stack(sums))
        yield self._years(future)
        a_year = round(YEAR / calendar.duration) if calendar.duration else 0
        if 0 < a_year <= _MOST_ACTUALS or not earlier.lag:
            n = a_year if 1 < a_year <= _MOST_ACTUALS else h
            yield _Block("Actual", self._dates(calendar.index[-n:]), self.values[:, -n:])
        else:  # a year of days would put the forecast out of sight
            steps = np.arange(earlier.steps) - earlier.lag
            yield _Block("Actual", self._dates(calendar.index[steps]), self.values[:, steps])
        yield _Block("Forecast", self._dates(future), self.means, _AHEAD)

    def _years(self, future: pd.Index) -> _Block:
        """The last recorded year, and each later one that actuals and forecasts cover whole."""
        calendar, n = self.calendar, self.values.shape[1]
        if not calendar.is_dated or not calendar.duration or calendar.duration >= YEAR:
            return _Block("", [], np.empty(0))
        dates = local_times(calendar.index.append(calendar.future(len(future) + 1)))
        years, values = dates.year.to_numpy(), np.hstack([np.nan_to_num(self.values), self.means])
        is_whole = (dates[0] - 1.05 * max(calendar.duration, DAY)).year < years[0]
        whole = range(max(years[0] + (not is_whole), years[n] - 1), years[-1])
        kinds = ("actual", "actual + forecast", "forecast")
        headers = [f"{y} {kinds[int(y > years[n - 1]) + int(y >= years[n])]}" for y in whole]
        sums = [values[:, years[:-1] == year].sum(axis=1) for year in whole]
        return _Block("By year", headers, np.array(sums).T)

    def _dates(self, dates: pd.Index) -> list[Any]:
        if self.calendar.is_dated and dates[0].year >= 1900:  # when Excel's dates begin
            return list(local_times(dates).to_pydatetime())
        return date_labels(self.calendar, dates)

    def _block(self, sheet: Any, first: int, block: _Block, formats: list[str]) -> None:
        step = self.calendar.duration or DAY
        form = "mmm yyyy" if step >= MONTH else "d mmm yyyy" + " hh:mm" * (step < DAY)
        form = "yyyy" if step >= YEAR else form
        sheet.cell(1, first, block.title).font = _BOLD
        digits = len(f"{np.abs(np.nan_to_num(block.table)).max():,.0f}") + 3
        for j, (header, own) in enumerate(zip(block.headers, block.table.T, strict=True), first):
            cells = [x if np.isfinite(x) else None for x in own.tolist()]
            forms = ["+0.0%;-0.0%;0.0%"] * len(cells) if header == "Change" else formats
            self._column(sheet, j, header, cells, forms)
            sheet.cell(1, j).fill = sheet.cell(2, j).fill = block.fill
            sheet.cell(2, j).alignment = Alignment(horizontal="right")
            sheet.cell(2, j).number_format = "@" if isinstance(header, str) else form
            _set_width(sheet, j, max(digits, len(header if isinstance(header, str) else form)))
        for i in range(1, len(self.names) + 3):
            sheet.cell(i, first).border = _EDGE

    def _column(self, sheet: Any, j: int, header: Any, cells: list[Any], forms: list[str]) -> None:
        sheet.cell(2, j, header).font = _BOLD
        for i, (value, form, level) in enumerate(zip(cells, forms, self.levels, strict=True), 3):
            (cell := sheet.cell(i, j, value)).number_format = form
            if level != SERIES:
                cell.font = _BOLD


def _add_notes(book: Any, general: list[str], own: list[tuple[str, str]]) -> None:
    """A row for each; a note that many series share stands once."""
    about = defaultdict(list)
    for name, text in own:
        about[text].append(name)
    rows = [("All", text) for text in general] + [(listing(x), text) for text, x in about.items()]
    sheet = book.create_sheet("Notes")
    for row in [("About", "Note"), *rows]:
        sheet.append(list(map(for_a_cell, row)))
    wrapped = Alignment(wrap_text=True, vertical="top")
    for names, note in sheet.rows:
        names.alignment = note.alignment = wrapped
    for cell, width in zip(sheet[1], (30, 110), strict=True):
        cell.font, cell.fill = _BOLD, _PLAIN
        _set_width(sheet, cell.column, width)
    sheet.freeze_panes = "A2"


def _number_format(values: Floats) -> str:
    """An Excel format that shows three digits or more of a typical value."""
    size = np.abs(values[np.isfinite(values)])
    places = int(np.clip(2 - np.floor(np.log10(size.mean())), 0, 8)) if size.any() else 0
    return f"#,##0.{'0' * places}".rstrip(".")


def _set_width(sheet: Any, j: int, characters: int) -> None:
    sheet.column_dimensions[get_column_letter(j)].width = characters + 3
