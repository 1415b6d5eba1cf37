"""Where series are: coordinates, an adjacency matrix or distances, matched to them by name."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list
from forecastkit._utils.display import listing
from forecastkit.errors import DataError

_EARTH_RADIUS_KM = 6371.0088
_LONGITUDES, _LATITUDES = ("lon", "long", "lng", "longitude"), ("lat", "latitude")


def names_of(given: Any) -> pd.Index:
    """The names that some rows carry, or else their positions."""
    if isinstance(given, pd.Series | pd.DataFrame):
        return given.index
    rows = as_list(given)
    return pd.Index(rows) if isinstance(given, dict) else pd.RangeIndex(len(rows))


def by_name(given: Any, names: pd.Index, what: str) -> pd.DataFrame:
    """Finite numbers with a row for each series. Rows that carry no names go by position."""
    if sparse.issparse(given):
        given = given.toarray()
    if isinstance(given, dict):
        given = pd.DataFrame.from_dict(given, orient="index")
    named = isinstance(given, pd.Series | pd.DataFrame)
    try:
        table = pd.DataFrame(given).astype(float)
    except (TypeError, ValueError):
        raise DataError(f"{what} must hold numbers, with a row for each series.") from None
    absent = ~names.isin(table.index)
    if not named or (absent.any() and table.index.equals(pd.RangeIndex(len(table)))):
        if len(table) != len(names):
            raise DataError(
                f"{what} has {len(table):,} rows for {len(names):,} series. Give one for each, or "
                "index the rows by the series' names."
            )
        table = table.set_axis(names)
    elif absent.any() or not table.index.is_unique:
        odd = names[absent] if absent.any() else table.index[table.index.duplicated()]
        raise DataError(
            f"{what} has {'no row' if absent.any() else 'several rows'} for {listing(odd)}. Give "
            "one row for each series, or leave those series out of the data."
        )
    table = table.loc[names]
    if not (finite := np.isfinite(table).all(axis=1)).all():
        raise DataError(f"{what} is missing or infinite for {listing(names[~finite])}. Fill it in.")
    return table


def read_coordinates(coordinates: Any, names: pd.Index) -> pd.DataFrame:
    """Planar coordinates; or, if the columns are named so, ``longitude`` and ``latitude``."""
    table = by_name(coordinates, names, "coordinates")
    found = [[c for c in table if str(c).lower() in words] for words in (_LONGITUDES, _LATITUDES)]
    if not all(found):
        if table.shape[1] > 3:
            raise DataError(
                f"coordinates has {table.shape[1]} columns. Give x and y, or longitude and "
                "latitude; pass a matrix as adjacency or distances."
            )
        return table
    table = table[[found[0][0], found[1][0]]].set_axis(["longitude", "latitude"], axis=1)
    if (outside := (table.abs() > [360, 90]).any(axis=1)).any():
        raise DataError(
            f"The longitude or latitude of {listing(names[outside])} is not in degrees. Check that "
            "the columns are not swapped, or name projected coordinates x and y."
        )
    return table


def is_geographic(coordinates: pd.DataFrame) -> bool:
    """Whether coordinates that were read are in degrees."""
    return list(coordinates.columns) == ["longitude", "latitude"]


def as_points(coordinates: pd.DataFrame) -> Floats:
    """Points whose straight distances are in the order of the true ones: degrees go on a sphere."""
    if not is_geographic(coordinates):
        return coordinates.to_numpy()
    lon, lat = np.radians(coordinates.to_numpy().T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def on_the_ground(coordinates: pd.DataFrame, straight: Floats) -> Floats:
    """Distances between those points as they are, or as great circles in kilometres."""
    if not is_geographic(coordinates):
        return straight
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(straight / 2, 1))


def distances_between(coordinates: pd.DataFrame) -> Floats:
    """The condensed distances of all pairs."""
    return on_the_ground(coordinates, pdist(as_points(coordinates)))


def read_square(matrix: Any, names: pd.Index, what: str) -> Floats:
    """A matrix with a row and a column for each series, and nothing negative."""
    if len(np.shape(matrix)) != 2 or len(set(np.shape(matrix))) != 1:
        raise DataError(f"{what} must be a square matrix, with a row and a column for each series.")
    rows = by_name(matrix, names, what)
    values = (
        by_name(rows.T, names, what).T if isinstance(matrix, pd.DataFrame) else rows
    ).to_numpy()
    if values.min() < 0:
        row = names[int(values.min(axis=1).argmin())]
        raise DataError(f"{what} is negative in the row of {row!r}. Correct it.")
    return values


def read_distances(matrix: Any, names: pd.Index, what: str) -> Floats:
    """A symmetric matrix with zeros on its diagonal, condensed."""
    values = read_square(matrix, names, what)
    slack = 1e-7 * values.max()
    if values.diagonal().max() > slack:
        raise DataError(
            f"{what} must have zeros on its diagonal. For similarities, pass 1 - matrix instead."
        )
    upper, lower = squareform(values, checks=False), squareform(values.T, checks=False)
    if np.abs(upper - lower).max(initial=0) > slack:
        raise DataError(f"{what} is not symmetric. Use (matrix + matrix.T) / 2 if both ways count.")
    return upper
