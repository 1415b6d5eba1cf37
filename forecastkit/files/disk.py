"""Reading and writing whole files, with errors that a user can act on."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from forecastkit._utils import limits
from forecastkit._utils.warning_filters import handling
from forecastkit.errors import DataError


def as_path(path: Any) -> Path:
    """A path, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise DataError(f"A file's path is needed, as text or a Path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def read_bytes(path: Any) -> bytes:
    """A file's content, if it has any and is within the limit."""
    file, chunks, size = as_path(path), [], 0
    what, way_out = f"The size of {file} in bytes", "Split the file, or read it with pandas."
    try:
        limits.require_within(file.stat().st_size, limits.FILE_BYTES, what, way_out)
        with file.open("rb") as stream:
            while chunk := stream.read(2**26):  # a pipe has no size to check beforehand
                chunks.append(chunk)
                limits.require_within(size := size + len(chunk), limits.FILE_BYTES, what, way_out)
    except OSError as error:
        raise DataError(f"Cannot read {file}: {error.strerror}. Check the path.") from error
    if not size:
        raise DataError(f"{file} is empty. Export it again.")
    return b"".join(chunks)


def write_bytes(path: Any, content: bytes) -> Path:
    """Write all of it or nothing: a failure leaves any old file as it was."""
    file = as_path(path)
    target = Path(os.path.realpath(file))  # so that a link stays a link
    draft = target.parent / f".forecastkit-{uuid.uuid4().hex}.tmp"
    try:
        if file.exists() and not file.is_file():  # a pipe or a device cannot be replaced
            file.write_bytes(content)
            return file
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise DataError(
            f"Cannot write {file}: {error.strerror}. Check that its folder exists, is writable and "
            "has room, and that no other program has the file open."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
    return file


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """The libraries report a damaged file by any error at all."""
    try:
        with handling("ignore"):  # of styles and extensions, which hold no values
            yield
    except DataError:
        raise
    except Exception as error:
        raise DataError(
            f"The file is damaged, or not {kind} ({str(error)[:100] or type(error).__name__}). "
            "Export it again, for example as CSV."
        ) from error
