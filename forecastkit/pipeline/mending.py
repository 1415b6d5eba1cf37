"""What ``missing`` and ``outliers`` do to the data, and the notes that tell of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from forecastkit._arrays import Floats
from forecastkit._checks import as_list, is_auto
from forecastkit._display import count, listing
from forecastkit.cleaning import imputation, outliers
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.options import Options


def as_counted(series: TimeSeries, options: Options) -> TimeSeries:
    """The series with zeros in its gaps, if that is what they stand for."""
    if options.missing == "zero":
        return replace(series, values=np.nan_to_num(series.values))
    return series


def without_gaps(
    series: TimeSeries, periods: tuple[float, ...], options: Options, start: int = 0
) -> tuple[Floats, list[Note]]:
    """The filled values, and a note of the gaps from the position ``start`` on."""
    gaps = np.isnan(series.values)
    if options.missing == "raise" and gaps.any():
        raise DataError(
            f"y has no value at {series.dates(gaps)}. Fill the gaps, or use missing='interpolate' "
            "or missing='zero'."
        )
    method = "seasonal" if options.missing in ("interpolate", "raise") else options.missing
    if method == "zero":
        values, how = as_counted(series, options).values, "with zero"
    else:
        values = imputation.filled(series.values, method, _covered(periods, series))
        how = imputation.METHODS["linear" if method == "seasonal" and not periods else method]
    gaps[:start] = False
    if not gaps.any():
        return values, []
    text = f"Filled {count(int(gaps.sum()), 'missing value')} {how}: {series.dates(gaps)}."
    return values, [Note(Kind.GAPS, text, True, series.calendar.index[gaps])]


def without_outliers(
    series: TimeSeries, period: Any, regressors: Floats, options: Options, known: Any = ()
) -> tuple[TimeSeries, list[Note]]:
    """The series with expected values for its outliers. Those ``known`` before do not warn."""
    if options.outliers == "keep":
        return series, []
    values, fewest = series.values, outliers.FEWEST_VALUES["stl"]
    if np.count_nonzero(~np.isnan(values)) < fewest:
        return series, [
            Note(Kind.OUTLIERS, f"Replaced no outliers: finding them needs {fewest} values.")
        ]
    period = period if is_auto(period) else _covered(as_list(period), series) or 1
    expected, score = outliers.stl_scores(as_counted(series, options), period, regressors)
    found = (np.abs(score) >= outliers.THRESHOLDS["stl"]) & ~np.isnan(values)
    if not found.any():
        return series, [Note(Kind.OUTLIERS, "Replaced no outliers: none was found.")]
    expected = np.clip(
        expected, 0 if values[~found & ~np.isnan(values)].min() >= 0 else None, np.inf
    )
    at = np.flatnonzero(found).tolist()
    changes = (f"{series.date(i)} ({values[i]:,.6g} by {expected[i]:,.4g})" for i in at)
    text = f"Replaced {count(len(at), 'outlier')}: {listing(changes, limit=20)}."
    is_news = not set(at) <= set(np.flatnonzero(known).tolist())
    note = Note(Kind.OUTLIERS, text, is_news, series.calendar.index[found])
    return replace(series, values=np.where(found, expected, values)), [note]


def _covered(periods: Any, series: TimeSeries) -> list[float]:
    return [period for period in periods if len(series.values) >= 2 * round(period)]
