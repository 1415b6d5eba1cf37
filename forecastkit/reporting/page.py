"""What both pages are made of, and how they are written."""

from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from forecastkit._utils.version import __version__
from forecastkit.files.disk import write_bytes


class Table(NamedTuple):
    """A table of texts. The columns that are named in ``spare`` are hidden on a phone."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    spare: Container[str] = ()

    @classmethod
    def of(cls, columns: dict[str, list[str]], spare: Container[str] = ()) -> "Table":
        """A table from its columns by name."""
        return cls(list(columns), list(zip(*columns.values(), strict=True)), spare)


def write_page(path: Path, template: str, **parts: Any) -> Path:
    """Fill a template. Every text is escaped."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    text = pages.get_template(template).render(version=__version__, **parts)
    return write_bytes(path, text.encode(errors="replace"))
