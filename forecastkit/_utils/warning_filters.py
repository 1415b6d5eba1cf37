"""Other libraries' warnings, handled for one thread only.

``warnings.catch_warnings`` swaps the filters of the whole process, and two threads that overlap in
it leave the wrong ones behind.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _InThread(type):
    """The metaclass of categories that match a warning only in the thread that made them."""

    thread: int
    category: type[Warning]

    def __subclasscheck__(cls, other: type) -> bool:
        return threading.get_ident() == cls.thread and issubclass(other, cls.category)


def _filters() -> Any:
    return warnings.filters


@contextmanager
def handling(action: str, category: type[Warning] = Warning) -> Iterator[None]:
    """``"ignore"`` this thread's warnings of a category, or make each an ``"error"``."""
    own = _InThread("Own", (Warning,), {"thread": threading.get_ident(), "category": category})
    entry, filters = (action, None, own, None, 0), _filters()
    filters.insert(0, entry)
    try:
        yield
    finally:
        own.thread = 0  # another library may have copied the list meanwhile
        for one in (filters, _filters()):
            with suppress(ValueError):
                one.remove(entry)


class _Keeper:
    """Puts the filters back as they were, once the last thread has left."""

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth:
                self._list = _filters()
                self._kept = [one for one in self._list if not isinstance(one[2], _InThread)]
            self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                in_use = [one for one in _filters() if getattr(one[2], "thread", 0)]
                self._list[:] = [*in_use, *self._kept]
                warnings.filters = self._list


filters_kept = _Keeper()
