"""One look for every progress bar."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


def with_progress(
    items: Iterable[_Item], unit: str, total: int | None = None, shown: bool = True
) -> Iterator[_Item]:
    """The items, with a bar on standard error once they take over two seconds.

    tqdm's own environment variable, TQDM_DISABLE=1, turns every bar off.
    """
    from tqdm import tqdm  # a plain forecast never needs it

    yield from tqdm(items, total=total, unit=f" {unit}", delay=2, leave=False) if shown else items
