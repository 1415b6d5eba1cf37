"""Tables whose columns have types of their own: Parquet files, and frames in memory."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._utils import limits
from forecastkit.files.disk import decoding
from forecastkit.files.table import Column

PARQUET = b"PAR1"


def read_parquet(content: bytes) -> list[Column]:
    """The columns. A stored index is one of them."""
    from pyarrow import parquet

    with decoding("a Parquet file"):
        file = parquet.ParquetFile(pa.BufferReader(content))
        meta, schema = file.metadata, file.schema_arrow
        _require_size(meta.num_rows * meta.num_columns, limits.CELLS, "The number of cells")
        _require_size(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)))
        # A text that repeats is stored once, so its full size shows only from the codes.
        texts = [
            one.name for one in schema if "string" in str(one.type) and not one.type.num_fields
        ]
        table = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read()
        table.validate(full=True)
        _require_size(sum(_decoded_size(chunk) for cells in table for chunk in cells.chunks))
        periods = {f.name for f in schema if b"pandas.period" in (f.metadata or {}).values()}
        found = [
            ("" if name.startswith("__index_level_") else name, _cells(table, j, name in periods))
            for j, name in enumerate(table.column_names)
        ]
        for index in (schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict) and index["name"] is not None:  # a range is only described
                numbers = index["start"] + index["step"] * np.arange(len(table))
                found.insert(0, (str(index["name"]), pa.array(numbers)))
        return _columns(found)


def read_frame(frame: pd.DataFrame | pd.Series) -> list[Column]:
    """The columns, after the index if that has a name or holds anything but row numbers."""
    frame = frame.to_frame(frame.name or "value") if isinstance(frame, pd.Series) else frame
    levels = (frame.index.get_level_values(j) for j in range(frame.index.nlevels))
    index = [
        (level.name or "", level)
        for level in levels
        if (level.name is not None or level.dtype.kind not in "iu") and level.name not in frame
    ]
    return _columns([(str(name), _from_pandas(cells)) for name, cells in (*index, *frame.items())])


def _columns(found: list[tuple[str, pa.Array]]) -> list[Column]:
    rows = np.arange(1, len(found[0][1]) + 1) if found else np.arange(0)
    return [Column(name, _plain(x), rows, number=j + 1) for j, (name, x) in enumerate(found)]


def _require_size(size: int, limit: int | None = None, what: str = "The unpacked size") -> None:
    limits.require_within(size, limit or limits.FILE_BYTES, what, "Split the file.")


def _decoded_size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type) or "string" not in str(cells.type.value_type):
        return 0
    return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0


def _cells(table: pa.Table, j: int, is_period: bool) -> pa.Array:
    cells = table.column(j)
    if is_period or getattr(cells.type, "extension_name", "") == "pandas.period":
        return _from_pandas(table.select([j]).to_pandas().reset_index().iloc[:, -1])
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    return cells.combine_chunks()


def _from_pandas(cells: Any) -> pa.Array:
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = pd.PeriodIndex(cells).to_timestamp()
    try:
        found = pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # of mixed types
        found = pa.array([None if pd.isna(x) is True else str(x) for x in cells], pa.string())
    return found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found


def _plain(cells: pa.Array) -> pa.Array:
    """Typed cells as numbers, timestamps or trimmed text."""
    types = pa.types
    if types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if types.is_timestamp(cells.type) or types.is_integer(cells.type):
        return cells
    if any(kind(cells.type) for kind in (types.is_floating, types.is_decimal, types.is_boolean)):
        return cells.cast(pa.float64(), safe=False)
    if types.is_nested(cells.type):
        return pa.array(["(nested)"] * len(cells), pa.string())
    return pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null(""))
