"""How kernels are compiled: by numba, on first use, cached on disk, with one line to say so."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from forecastkit._importing import quiet_import

with quiet_import():
    import numba
    from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning: kernels test for them.
_OPTIONS = {"error_model": "numpy", "nogil": True, "fastmath": {"reassoc", "contract"}}


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and cache it wherever numba can write."""
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        _announcer.outlook = "set NUMBA_CACHE_DIR to a writable folder to do it only once"
        return numba.njit(function, **_OPTIONS)


def inlined(function: _Function) -> _Function:
    """Paste a function into the kernels that call it.

    numba cannot cache a kernel that passes a function as a value, unless the call is inlined.
    """
    return numba.njit(function, inline="always", **_OPTIONS)


class _Announcer(event.Listener):
    """Explains the pause when a kernel is not in the cache."""

    announced = False
    outlook = "later runs start at once"

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("forecastkit.") and not self.announced:
            self.announced = True
            print(f"forecastkit: compiling its kernels; {self.outlook}.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)
