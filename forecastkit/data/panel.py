"""Reading many series: a wide frame, a long frame or a dict."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._display import listing
from forecastkit.errors import DataError

LONG_COLUMNS = ("unique_id", "ds", "y")


def split_panel(data: Any) -> dict[Hashable, Any]:
    """Each series by name, in the order given and not yet checked."""
    if isinstance(data, pd.DataFrame):
        found = _from_long(data) if set(LONG_COLUMNS) <= set(data.columns) else _from_wide(data)
    elif isinstance(data, Mapping):
        found = dict(data)
    else:
        raise DataError(
            "data must be a frame with a column for each series, a long frame with unique_id, ds "
            f"and y, or a dict of Series; not {type(data).__name__}. For an array with a row for "
            "each series, use pd.DataFrame(array.T)."
        )
    if not found:
        raise DataError("data holds no series. Check the filter or the file that it came from.")
    return found


def _from_long(frame: pd.DataFrame) -> dict[Hashable, pd.Series]:
    if unused := [name for name in frame.columns if name not in LONG_COLUMNS]:
        raise DataError(
            f"The long frame also has {listing(map(repr, unused))}. Leave that out, with "
            "frame[['unique_id', 'ds', 'y']]."
        )
    if frame["unique_id"].hasnans:
        row = int(frame["unique_id"].isna().argmax())
        raise DataError(f"Row {row} has no unique_id. Give it one, or drop the row.")
    values = frame.set_index("ds")["y"]
    return dict(iter(values.groupby(frame["unique_id"].to_numpy(), sort=False)))


def _from_wide(frame: pd.DataFrame) -> dict[Hashable, pd.Series]:
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Two columns are named {twice!r}. Give each series its own name.")
    for name, kind in frame.dtypes.items():
        if not is_numeric_dtype(kind) and not is_numeric_dtype(frame[name].infer_objects()):
            raise DataError(
                f"Column {name!r} does not hold numbers. In a wide frame every column is a series, "
                "and the dates are the index; a long frame needs the columns unique_id, ds and y."
            )
    return dict(frame.items())
