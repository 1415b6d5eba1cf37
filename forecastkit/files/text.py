"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import charset_normalizer
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from forecastkit._utils import limits
from forecastkit._utils.warning_filters import handling
from forecastkit.errors import DataError
from forecastkit.files.table import matches
from forecastkit.notes import Kind, Note

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [*(f"cp125{n}" for n in range(8)), "cp932", "cp949", "cp950", "gb18030", "cp850"]
_DELIMITERS = "\t;|,"  # a comma may be a decimal one, so it yields to any other that fits
_SNIFFED, _SNIFFED_LINES = 2_000_000, 300  # characters, and lines


def read_text(
    content: bytes, encoding: str | None, delimiter: str | None
) -> tuple[list[pa.Array], str, list[Note]]:
    """The columns of cells, with one for every line from the first; and the delimiter."""
    text, notes = _decode(content, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise DataError(
            "The file is not text, Excel or Parquet. Export it as one of those, or if it is text, "
            "name its encoding, such as encoding='utf-16'."
        )
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if hint := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    if delimiter is not None and (
        not isinstance(delimiter, str)
        or len(delimiter) != 1
        or delimiter in '"\n\r'
        or not delimiter.isascii()
    ):
        raise DataError(f"delimiter must be one character, such as ';', not {delimiter!r}.")
    head = _masked(text, delimiter or _DELIMITERS)
    delimiter = delimiter or _find_delimiter(head)
    columns = _cells(text, delimiter, max(map(len, _records(head, delimiter)), default=1))
    if '"' in text and len(columns[0]) < text.count("\n"):
        notes += _of_swallowed_rows(columns, delimiter)
    return columns, delimiter, notes


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[Note]]:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not marked and content[:200].count(0) > len(content[:200]) / 4:
        order = "le" if content[1:200:2].count(0) > content[:200:2].count(0) else "be"
        marked = f"utf-{32 if content[:200].count(0) > len(content[:200]) * 0.55 else 16}-{order}"
    try:
        return content.decode(encoding or marked or "utf-8"), []
    except (LookupError, TypeError):
        raise DataError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding or marked:
            raise DataError(
                f"The file is not valid {encoding or marked}: {error}. Export it again, or name "
                "its encoding, such as encoding='cp1252'."
            ) from None
    _refuse_mixed_encodings(content)
    guess = _guess_code_page(content)
    try:
        text = content.decode(guess)
    except UnicodeError:
        raise DataError(
            "The file's encoding is unclear. Name it, such as encoding='cp1251'."
        ) from None
    note = (
        f"The file is not UTF-8, and was read as {guess}. If names look wrong, give its encoding."
    )
    return text, [Note(Kind.READING, note, changed=True)]


def _refuse_mixed_encodings(content: bytes) -> None:
    """UTF-8 with a few stray bytes is not a code page: read as one, every accent would be wrong."""
    text = content.decode(errors="replace")
    if len(text) - len(text.encode("ascii", "ignore")) > 4 * text.count("\ufffd"):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise DataError(
            f"The file is UTF-8 but for a stray byte in line {line}. Retype that line, or if the "
            "file has another encoding, name it, such as encoding='cp1252'."
        )


def _guess_code_page(content: bytes) -> str:
    """Windows' Western page, unless whole words are outside ASCII: a few accents prove nothing."""
    foreign = b"\n".join(islice((line for line in content.splitlines() if not line.isascii()), 200))
    if re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", foreign):
        words = re.sub(rb"(?<![\x80-\xff])[^\x80-\xff]{2,}", b" ", foreign)
        best = charset_normalizer.from_bytes(words * 8, cp_isolation=_CODE_PAGES).best()
        if best is not None:
            return best.encoding
    return "cp1252"


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    """The first records of a text whose quoted cells are masked."""
    return (
        line.split(delimiter) for line in text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES] if line
    )


def _masked(text: str, delimiters: str) -> str:
    """The text's start with a letter for each quoted cell, which may hold any delimiter."""
    edge = re.escape(delimiters + "\n ")
    return re.sub(rf'"(?<![^{edge}]")(?:[^"]++|"")*+(?:"(?![^{edge}])|\Z)', "x", text[:_SNIFFED])


def _find_delimiter(text: str) -> str:
    """The one that splits most lines into the same number of fields; a tab if none does."""
    shares = {}
    for delimiter in _DELIMITERS:
        widths = Counter(len(record) for record in _records(text, delimiter))
        shares[delimiter] = 1 - widths[1] / widths.total() if widths else 0.0
    best = next(one for one, share in shares.items() if share >= 0.8 * max(shares.values()))
    records = list(_records(text, best))
    is_one_name = best == "," and records and len(records[0]) == 1 < len(records)
    if is_one_name and all(re.fullmatch(r"[-+]?[\d.,]+", ",".join(row)) for row in records[1:]):
        return "\t"  # the commas are inside one column's numbers
    return best if shares[best] else ","


def _cells(text: str, delimiter: str, width: int) -> list[pa.Array]:
    """``width`` is that of the first rows."""
    content, lines = text.encode(errors="replace"), text.count("\n") + 1
    if lines * width > limits.CELLS:  # lines inside quotes are no rows
        lines = 1 + sum(part.count("\n") for part in text.split('"')[::2])

    def require_room(width: int) -> None:
        limits.require_within(lines * width, limits.CELLS, "The number of cells", "Split the file.")

    require_room(width)
    with suppress(DataError):
        return _even_cells(content, delimiter, width) or _ragged_cells(content, delimiter, width)
    # A footnote far below may hold more delimiters than any of the first rows.
    width = max(width, *(line.count(delimiter) + 1 for line in text[-20_000:].split("\n")[-20:]))
    require_room(width)
    return _ragged_cells(content, delimiter, width)


def _even_cells(content: bytes, delimiter: str, width: int) -> list[pa.Array] | None:
    """The columns by Arrow's quick reader; None unless all rows are of one width."""
    if b'"' in content and (content.count(b'"') % 2 or b' "' in content):
        return None  # it would take an open quote to the end, and a quote after a space as text
    names = [str(j) for j in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]


def _ragged_cells(content: bytes, delimiter: str, width: int) -> list[pa.Array]:
    try:
        with handling("error", pd.errors.ParserWarning):  # of cells that it would drop
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=delimiter,
                names=range(width),
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=delimiter != " ",
            )
    except (ValueError, pd.errors.ParserWarning) as error:
        cause = str(error).rpartition("error: ")[2].strip()
        raise DataError(
            f"The rows cannot be told apart ({cause}). Look for a stray quote or {delimiter!r} "
            "there, or give the delimiter."
        ) from None
    return [
        pa.array(frame[j].to_numpy(), pa.string(), from_pandas=True).fill_null("") for j in frame
    ]


def _of_swallowed_rows(columns: list[pa.Array], delimiter: str) -> list[Note]:
    """Two stray quotes make one cell of all the rows between them, which is valid all the same."""
    mark = f"\\x{ord(delimiter):02x}"
    field = f"[^\\n{mark}]*"
    for j, cells in enumerate(columns):
        first, whole, last = (
            f"{field}(?:{mark}{field}){{{min(n, 99)}{',' * (n > 99)}}}"
            for n in (len(columns) - 1 - j, len(columns) - 1, j)
        )
        found = matches(cells, rf"{first}(?:\n{whole})*\n{last}")
        found &= matches(cells, rf"(?s:.*)\n(?:[^\n]*{mark})?\d[\d./ :-]{{3,}}(?:{mark}(?s:.*))?")
        if found.any():
            text = (
                f"The quoted cell in row {found.argmax() + 1}, column {j + 1} has lines that look "
                "like rows. If they are, remove its quotes."
            )
            return [Note(Kind.READING, text, changed=True)]
    return []
