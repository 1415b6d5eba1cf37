"""Keeping a Ctrl-C from being lost in a long run."""

import _thread
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Repeat a Ctrl-C that Python would drop.

    It drops one that lands in a finaliser or in a callback of the garbage collector. Dask has such
    a callback, which catches every Ctrl-C that comes during a collection.
    """
    if threading.current_thread() is not threading.main_thread():  # no other is interrupted
        yield
        return
    usual = sys.unraisablehook

    def hook(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            threading.Timer(0.1, _thread.interrupt_main).start()  # at once, it would land here
        else:
            usual(dropped)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual
