"""What both pages are made of, and how they are written."""

from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from forecastkit._version import __version__
from forecastkit.files.disk import write_bytes


class Table(NamedTuple):
    """Texts. The ``spare`` columns give way on a phone."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    spare: Container[int] = ()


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
