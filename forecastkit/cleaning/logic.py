"""Values that cannot be right, whatever the other dates hold."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.checks import as_list, check_between, check_bounds
from forecastkit._utils.display import count, listing
from forecastkit.data.panel import one_or_many, split_panel
from forecastkit.data.series import as_floats, as_series, sorted_by_date
from forecastkit.errors import DataError, concerning, warn


def find_out_of_range(data: Any, bounds: tuple[float | None, float | None]) -> pd.DataFrame:
    """The values outside a valid range, such as ``(0, 100)`` or ``(0, None)``. Its ends are valid.

    Parameters
    ----------
    data : Series, wide frame, long frame or dict of Series
    bounds : (float or None, float or None)

    Returns
    -------
    DataFrame
        By date: the name of the ``series``, its ``value``, and the ``bound`` that it breaks.

    Examples
    --------
    >>> fk.cleaning.find_out_of_range({"share": [20, 140, 35]}, (0, 100))
      series  value  bound
    1  share  140.0  100.0
    """
    (low, high), tables = check_bounds(bounds), []
    for name, given in one_or_many(data).items():
        y = _numbers(name, given)
        wrong = y[(y < low) | (y > high)]
        columns = {"series": [name] * len(wrong), "value": wrong, "bound": wrong.clip(low, high)}
        tables.append(pd.DataFrame(columns, wrong.index))
    return _together(tables)


def find_mismatches(
    data: Any, hierarchy: Mapping[Hashable, Any], *, tolerance: float = 0.0
) -> pd.DataFrame:
    """The dates on which parts do not add up to their total.

    Parameters
    ----------
    data : wide frame, long frame or dict of Series
    hierarchy : dict
        The parts of each total, by name. A part may be a total itself.
    tolerance : float
        The largest difference to pass, in the data's units: for figures that were rounded.

    Returns
    -------
    DataFrame
        By date: the name of the total ``series``, its ``value``, the ``sum`` of its parts, and the
        ``difference``. Dates with a missing value cannot be checked, and are counted in a warning.

    Examples
    --------
    >>> data = {"all": [10, 12], "north": [4, 5], "south": [6, 6]}
    >>> fk.cleaning.find_mismatches(data, {"all": ["north", "south"]})
      series  value   sum  difference
    1    all   12.0  11.0         1.0
    """
    panel, tolerance = split_panel(data), check_between("tolerance", tolerance, 0, np.inf)
    if not (isinstance(hierarchy, Mapping) and hierarchy and all(map(as_list, hierarchy.values()))):
        raise DataError("hierarchy must give each total's parts, as {'all': ['north', 'south']}.")
    tables, unchecked = [], []
    for total, parts in hierarchy.items():
        names = [total, *as_list(parts)]
        if absent := [name for name in names if name not in panel]:
            raise DataError(f"data has no series {listing(map(repr, absent))}. Check the names.")
        if len(set(names)) < len(names):
            raise DataError(f"A name comes twice in {total!r} and its parts. Give each once.")
        table = pd.DataFrame(dict(enumerate(_numbers(name, panel[name]) for name in names)))
        value, added = table[0], table.drop(columns=0).sum(axis=1, skipna=False)
        wrong = (value - added).abs() > tolerance + 1e-12 * table.abs().sum(axis=1)
        columns = {"series": [total] * len(table), "value": value, "sum": added}
        tables.append(pd.DataFrame(columns).assign(difference=value - added)[wrong])
        if n := int(table.dropna(how="all").isna().any(axis=1).sum()):
            unchecked.append(f"{total!r} on {count(n, 'date')}")
    if unchecked:
        warn(f"Not checked, as a value is missing: {listing(unchecked)}.")
    return _together(tables)


def _numbers(name: Hashable, given: Any) -> pd.Series:
    """A series' values as floats, without the check for a regular calendar."""
    with concerning(f"Series {name!r}"):
        series = sorted_by_date(as_series(given))
        return pd.Series(as_floats(series, "it"), series.index)


def _together(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1])
