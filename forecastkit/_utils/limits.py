"""Sizes that are refused at once, because they are far beyond real use and would exhaust memory."""

from forecastkit.errors import DataError

FILE_BYTES = 1_000_000_000  # also once unpacked
CELLS = 50_000_000
POINTS = 2_000_000
LEVELS = 256  # of a hierarchy
HORIZON = 50_000
PATH_VALUES = 20_000_000
PANEL_PATH_VALUES = 150_000_000


def require_within(size: int, limit: int, what: str, way_out: str) -> None:
    """Refuse a size above its limit."""
    if size > limit:
        raise DataError(f"{what} is {size:,}, above the limit of {limit:,}. {way_out}")
