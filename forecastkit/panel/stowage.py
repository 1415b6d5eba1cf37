"""Keeping thousands of fitted Forecasters in little memory.

A fit caches some ten times its own size, and is made of hundreds of small objects. As compressed
bytes without those caches, a monthly series takes a few kB. The bytes never leave the program.
"""

import copyreg
import io
import json
import pickle
import zlib
from copy import copy
from functools import cache, cached_property
from typing import Any

from forecastkit._utils.estimator import state_of, with_state
from forecastkit.pipeline import Forecaster

Stowed = bytes | str | Forecaster  # text is the JSON of a saved panel


def stowed(forecaster: Forecaster) -> Stowed:
    """A Forecaster as compressed bytes; or itself, if pickle cannot name what it holds."""
    try:
        _WithoutCaches(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(forecaster)
    except (pickle.PicklingError, AttributeError, TypeError):
        return forecaster
    return zlib.compress(file.getvalue(), 1)


def unstowed(kept: Stowed) -> Forecaster:
    """A copy, so that an update of it leaves the panel's alone."""
    if isinstance(kept, str):
        from forecastkit.pipeline.storage.file import restored  # only a saved panel needs it

        return with_state(*restored(json.loads(kept), Forecaster))
    return pickle.loads(zlib.decompress(kept)) if isinstance(kept, bytes) else copy(kept)


def as_json(kept: Stowed) -> str:
    """A stowed Forecaster as one line of JSON, for a file."""
    from forecastkit.pipeline.storage.file import content_of

    if isinstance(kept, str):
        return kept
    forecaster = unstowed(kept)
    content = content_of(forecaster.get_params(deep=False), state_of(forecaster))
    return json.dumps(content, allow_nan=False, separators=(",", ":"))


class _WithoutCaches(pickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if not (cached := _cached_names(type(thing))):  # type: ignore[arg-type]
            return NotImplemented
        state = {name: value for name, value in vars(thing).items() if name not in cached}
        return copyreg.__newobj__, (type(thing),), state  # type: ignore[attr-defined]


@cache
def _cached_names(kind: type) -> frozenset[str]:
    if not kind.__module__.startswith("forecastkit."):
        return frozenset()
    names = (name for name in dir(kind) if isinstance(getattr(kind, name, None), cached_property))
    return frozenset(names) - set(getattr(kind, "__dataclass_fields__", ()))
