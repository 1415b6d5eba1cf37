"""``read``: from a file to a frame of series."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from forecastkit.files.request import Request
from forecastkit.files.sources import source_of


def read(
    path: Any,
    *,
    time_col: str | Sequence[str] | None = None,
    target_col: str | Sequence[str] | None = None,
    id_col: str | Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    every: str | None = None,
    aggregate: str = "sum",
    na_values: Any = None,
    keep: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    tz: Any = None,
    years_dated: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Parquet file, also in a .gz or .zip, as people save it.

    Whatever is not given is found from the file. What stays ambiguous is an error that names the
    option to settle it.

    Parameters
    ----------
    path : str, Path or DataFrame
    time_col : str or list, optional
        A list names the parts of a date, such as ``["year", "month"]``. ``[]`` numbers the rows.
    target_col : str or list, optional
        The columns of values; by default all that hold numbers.
    id_col : str or list, optional
        In a long table, what tells the series apart.
    sheet : str, optional
        By default the longest of a workbook's sheets that hold dates and numbers.
    encoding, delimiter : str, optional
    decimal : {".", ","}, optional
    dayfirst : bool, optional
        Whether 01/03/2024 is in March.
    date_format : str, optional
        As for ``strptime``, when the dates have a form of their own.
    every : {"hour", "day", "week", "month", "quarter", "year"} or a pandas alias, optional
        Gather rows of events, such as orders, into these steps: one series, or one for each
        ``id_col``. A first or last step that the rows cover only in part is left out.
    aggregate : {"sum", "count", "mean", "median", "min", "max", "first", "last"}
        Of a step's rows. A step without any is 0 for a sum or a count, and otherwise NaN.
    na_values : text, number or list of those, optional
        More marks for no value. A row whose date is one is skipped.
    keep : str or list, optional
        Columns to bring along, such as regressors and a hierarchy's keys. Subtotals and headings
        give the key ``"group"``.
    where : dict, optional
        Keep only some rows, such as ``{"Status": ["Paid"]}``.
    tz : str, optional
        The zone whose days and hours count, for times that have an offset from UTC.
    years_dated : {"start", "end"}, optional
        Whether a financial year, such as FY2024, is named after its first or its last month's.

    Returns
    -------
    DataFrame
        A column of floats for each series, indexed by date, oldest first. With ``keep``, the long
        frame that ``forecast_many`` takes: ``unique_id``, ``ds``, ``y`` and those columns. What was
        skipped or assumed is one warning, and is listed in ``attrs["forecastkit_notes"]``.

    Examples
    --------
    >>> import pandas as pd
    >>> days = ["2024-01-02", "2024-01-30", "2024-02-15", "2024-04-03", "2024-04-29"]
    >>> fk.read(pd.DataFrame({"day": days, "sales": 5}), every="month")["sales"].tolist()
    [10.0, 5.0, 0.0, 10.0]
    """
    request = Request(
        time_col,
        target_col,
        id_col,
        decimal,
        dayfirst,
        date_format,
        every,
        aggregate,
        na_values,
        keep,
        where,
        tz,
        years_dated,
    )
    reading = request.read(source_of(path, sheet, encoding, delimiter))
    return reading.wide() if keep is None else reading.long()
