"""One look for every progress bar. tqdm's own variable, TQDM_DISABLE=1, turns them all off."""

import sys
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_silenced = ContextVar("silenced", default=False)


@contextmanager
def without_progress() -> Iterator[None]:
    """Hide inner progress bars, for work that has its own or was asked to show none."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


def progress_bar(total: int | None, unit: str, shown: bool = True) -> Any:
    """A bar on standard error, which appears once the work has taken two seconds."""
    from tqdm import tqdm  # a plain forecast never needs it

    hidden = {} if shown and not _silenced.get() and _is_watched() else {"disable": True}
    return tqdm(total=total, unit=f" {unit}", delay=2, leave=False, **hidden)


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or bool(getattr(sys.stderr, "isatty", bool)())


def with_progress(
    items: Iterable[_Item], unit: str, total: int | None = None, shown: bool = True
) -> Iterator[_Item]:
    """The items, counted on a bar."""
    with progress_bar(len(items) if isinstance(items, Sized) else total, unit, shown) as bar:
        for item in items:
            yield item
            bar.update()
