"""How kernels are compiled: by numba, on first use, cached on disk, with one line to say so."""

import errno
import sys
import traceback
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

from forecastkit._utils.importing import quiet_import

with quiet_import():
    import numba
    from numba.core import event
    from numba.extending import is_jitted, register_jitable, typeof_impl

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning: kernels test for them.
_OPTIONS = {"error_model": "numpy", "nogil": True, "fastmath": {"reassoc", "contract"}}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls a kernel from C, and each wrapper takes time


class _Kernel:
    """A compiled function that outlives a damaged, full or unwritable cache."""

    every: ClassVar[list["_Kernel"]] = []

    def __init__(self, function: Any) -> None:
        self.function = function
        self.files = _files_behind(function)
        # numba names a cache file after the function, and checks only that function's own source.
        function.__qualname__ += f"_{_digest(self.files)}"
        self.dispatch(cached=True)
        self.every.append(self)

    def dispatch(self, cached: bool) -> None:
        """Start afresh, with nothing compiled."""
        try:
            self.compiled = numba.njit(self.function, cache=cached, **_OPTIONS)
        except RuntimeError:  # neither the package's folder nor the user's cache is writable
            self.dispatch(cached=False)
        if not cached:
            _announcer.outlook = "set NUMBA_CACHE_DIR to a writable folder to do it only once"

    def __call__(self, *arguments: Any) -> Any:
        for remedy in (_clear_cache, _do_without_cache):
            try:
                return self.compiled(*arguments)
            except Exception as error:
                if not _may_be_the_cache(cause := _first_cause(error)):
                    raise cause from cause.__cause__
                remedy()
        return self.compiled(*arguments)


@typeof_impl.register(_Kernel)  # type: ignore[untyped-decorator]
def _as_numba_sees_it(called: _Kernel, _: Any) -> Any:
    return numba.typeof(called.compiled)


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and cache it wherever numba can write."""
    return cast(_Function, _Kernel(function))


def _files_behind(function: Any) -> frozenset[str]:
    """A kernel's source file, this one, and those of the compiled functions that it reaches."""
    files = {__file__, function.__code__.co_filename}
    for other in function.__globals__.values():
        if isinstance(other, _Kernel):
            files |= other.files
        elif is_jitted(other):
            files.add(other.py_func.__code__.co_filename)
    return frozenset(files)


@cache
def _digest(files: frozenset[str]) -> str:
    sources = sorted(Path(name).read_bytes() for name in files if Path(name).is_file())
    return f"{zlib.crc32(b''.join(sources)):08x}"


def _first_cause(error: BaseException) -> BaseException:
    """Numba wraps what is raised while a kernel hands back its result."""
    while isinstance(error, SystemError) and error.__cause__:
        error = error.__cause__
    return error


def _may_be_the_cache(error: BaseException) -> bool:
    """A damaged file can raise anything, but only from within numba's own calls.

    What a caller's signal handler raises comes from the caller's code.
    """
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EROFS, errno.EACCES):
        return True
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    is_own = package in {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
    return is_own and not isinstance(error, MemoryError | numba.core.errors.NumbaError)


def _clear_cache() -> None:
    for one in _Kernel.every:
        with suppress(OSError, TypeError, AttributeError):  # it may have no folder
            for path in Path(one.compiled.stats.cache_path).glob(f"*{one.function.__qualname__}-*"):
                path.unlink()


def _do_without_cache() -> None:
    for one in _Kernel.every:
        one.dispatch(cached=False)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return register_jitable(**_OPTIONS)(function)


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
