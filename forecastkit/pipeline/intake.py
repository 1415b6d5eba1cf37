"""Reading the user's series as the options ask: what its absent dates mean, and at which step."""

from dataclasses import replace
from typing import Any

import numpy as np

from forecastkit.data.series import TimeSeries, lists_sales, read_series, reading_notes
from forecastkit.data.step_changes import at_latest_step
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.options import Options


def takes_gaps_as_zero(y: Any, options: Options) -> bool:
    """Whether gaps count as 0: as asked, or by default if only the dates of sales are listed."""
    if options.missing != "interpolate" or not options.is_default or not lists_sales(y):
        return options.missing == "zero"
    return bool(np.isnan(read_series(y, sparse=True).trimmed().values).mean() >= 0.1)


def take_in(y: Any, options: Options) -> tuple[TimeSeries, Options]:
    """The series on its calendar, and the options that hold for it."""
    is_zero = takes_gaps_as_zero(y, options)
    if options.is_default and not is_zero and (changed := at_latest_step(y)):
        series = read_series(changed.y)
        return replace(series, notes=(*reading_notes(y), changed.note)), options
    series = read_series(y, sparse=is_zero)
    if not is_zero or options.missing == "zero":
        return series, options
    text = (
        "The values are small counts and none is 0, so the dates without one are taken as 0. "
        "missing='seasonal' fills them from their neighbours instead."
    )
    notes = (*series.notes, Note(Kind.GAPS, text, changed=True))
    return replace(series, notes=notes), replace(options, missing="zero")
