"""A table inside a .gz or a .zip."""

import gzip
import io
import zipfile
from pathlib import PurePosixPath

from forecastkit._utils import limits
from forecastkit._utils.display import listing
from forecastkit.errors import DataError
from forecastkit.files.disk import decoding

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet")
_MOST_PACKED, _ANY = 200, 50_000_000  # times its packed size, or else so many bytes


def unpacked(content: bytes) -> bytes:
    """The table inside a .gz or a .zip. Any other file, or a workbook, stays as it is."""
    if not content.startswith((_GZIP, _ZIP)):
        return content
    limit = min(max(_MOST_PACKED * len(content), _ANY), limits.FILE_BYTES)
    with decoding(
        "a .gz file" if content.startswith(_GZIP) else "an Excel workbook or a .zip file"
    ):
        if content.startswith(_GZIP):
            found = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        elif _is_workbook(archive := zipfile.ZipFile(io.BytesIO(content))):
            return content
        else:
            found = archive.open(_only_table(archive.namelist())).read(limit + 1)
    if len(found) > limit:
        raise DataError(
            f"The file unpacks to more than {limit:,} bytes, the limit for one of its size. If it "
            "is sound, unpack it yourself."
        )
    return found


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith(("xl/", "[Content_Types]")) for name in archive.namelist())


def _only_table(names: list[str]) -> str:
    """Folders, hidden files and a text beside a table do not count."""
    paths = {name: PurePosixPath(name) for name in names if not name.endswith("/")}
    files = [
        name for name, x in paths.items() if not any(p.startswith((".", "__")) for p in x.parts)
    ]
    if len(tables := [x for x in files if paths[x].suffix.lower() in _TABLES] or files) != 1:
        held = listing(map(repr, tables)) or "no file"
        raise DataError(f"The zip holds {held}, and not one table. Unpack it, and read one file.")
    return tables[0]
