"""Frames of other libraries, such as Polars and Arrow: to pandas and back, through narwhals."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.ipc
from pandas.api.types import infer_dtype, is_hashable

from forecastkit._utils.display import listing
from forecastkit.errors import warn


class FrameKind(NamedTuple):
    """The library that a frame came from, and its columns' types."""

    library: Any  # its name in narwhals
    schema: pa.Schema

    def described(self) -> list[str]:
        """The kind of frame as text, for a saved file."""
        return [self.library, self.schema.remove_metadata().serialize().to_pybytes().hex()]

    @classmethod
    def of(cls, library: str, schema: str) -> "FrameKind":
        """The kind of frame that ``described`` wrote."""
        return cls(library, pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(schema))))

    def restored(self, table: pd.DataFrame, keys: Sequence[Hashable]) -> Any:
        """A table of ours in that library. Its ``keys`` get their own types, so that they join."""
        import narwhals as nw

        found = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
        for key in (key for key in keys if key in table and key in self.schema.names):
            wanted, column = self.schema.field(key).type, found[key]
            if _family(wanted) and _family(wanted) == _family(column.type):
                found = found.set_column(found.column_names.index(key), key, column.cast(wanted))
        return nw.from_arrow(found, backend=self.library).to_native()


def is_dask(data: Any) -> bool:
    """Whether this is a Dask DataFrame, told without importing Dask."""
    return hasattr(type(data), "map_partitions") and hasattr(type(data), "columns")


def as_pandas(given: Any) -> Any:
    """Another library's frame as pandas', and anything else as it is."""
    return with_kind(given)[0]


def with_kind(given: Any) -> tuple[Any, FrameKind | None]:
    """A frame as pandas', and what it takes to give a result back in its own kind."""
    if isinstance(given, pd.DataFrame) or not hasattr(type(given), "columns") or is_dask(given):
        return given, None
    import narwhals as nw  # a plain forecast never needs it

    frame = nw.from_native(given, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not isinstance(frame, nw.DataFrame):
        return given, None
    odd = (nw.List, nw.Array, nw.Struct, nw.Object, nw.Binary)
    frame = frame.drop(_left_out([name for name, x in frame.schema.items() if x in odd]))
    decimals = [name for name, kind in frame.schema.items() if kind == nw.Decimal]
    table = frame.with_columns(*(nw.col(name).cast(nw.Float64) for name in decimals)).to_arrow()
    signed = table.cast(pa.schema(x.with_type(_with_signed_codes(x.type)) for x in table.schema))
    # An index that pandas left in the metadata is a column like any other in that library.
    found = signed.to_pandas(date_as_object=False, ignore_metadata=True)
    return found, FrameKind(frame.implementation.value, table.schema)


def _with_signed_codes(kind: pa.DataType) -> pa.DataType:
    """Polars' categories have unsigned codes, which older versions of Arrow cannot give pandas."""
    is_coded = pa.types.is_dictionary(kind)
    return pa.dictionary(pa.int32(), kind.value_type, kind.ordered) if is_coded else kind


def without_odd_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame without its columns of lists, dicts and the like. It warns of them."""
    odd = _left_out([name for name, column in frame.items() if _is_odd(column)])
    return frame.drop(columns=odd) if odd else frame


def _is_odd(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.ArrowDtype):
        return bool(pa.types.is_nested(column.dtype.pyarrow_dtype))
    is_mixed = column.dtype == object and infer_dtype(column).startswith(("mixed", "unknown"))
    return is_mixed and not all(map(is_hashable, column))


def _left_out(names: list[Any]) -> list[Any]:
    if names:
        warn(
            f"Left out {listing(map(repr, names))}: a column must hold numbers, dates or text, "
            "and not lists or other objects."
        )
    return names


def _family(kind: pa.DataType) -> str:
    """Types that hold the same values; empty for those that are best left alone."""
    tests = {
        "number": pa.types.is_integer,
        "date": pa.types.is_temporal,
        "text": lambda x: pa.types.is_string(x) or pa.types.is_large_string(x),
    }
    return next((name for name, test in tests.items() if test(kind)), "")
