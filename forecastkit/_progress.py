"""One look for every progress bar. tqdm's own variable, TQDM_DISABLE=1, turns them all off."""

from collections.abc import Iterable, Iterator, Sized
from typing import Any, TypeVar

_Item = TypeVar("_Item")


def progress_bar(total: int | None, unit: str, shown: bool = True) -> Any:
    """A bar on standard error, which appears once the work has taken two seconds."""
    from tqdm import tqdm  # a plain forecast never needs it

    hidden = {} if shown else {"disable": True}
    return tqdm(total=total, unit=f" {unit}", delay=2, leave=False, **hidden)


def with_progress(
    items: Iterable[_Item], unit: str, total: int | None = None, shown: bool = True
) -> Iterator[_Item]:
    """The items, counted on a bar."""
    with progress_bar(len(items) if isinstance(items, Sized) else total, unit, shown) as bar:
        for item in items:
            yield item
            bar.update()
