"""Benchmarks beside the peers. Run them with ``make bench``."""

from pathlib import Path
from typing import NamedTuple


class Sources(NamedTuple):
    """The data that are not shipped. A benchmark leaves out the rows that it has no data for."""

    m4: Path | None
    panels: Path | None
    series: Path | None
