"""A scikit-learn estimator as its class and its options. What it learns is never stored."""

import inspect
from functools import cache
from typing import Any

from sklearn.utils import all_estimators

from forecastkit._utils.importing import quiet_import
from forecastkit.errors import DataError

# This one names a folder of pickles, which the estimator would read.
_UNSAFE_OPTION = "memory"


def options_to_store(estimator: Any) -> dict[str, Any]:
    """The options that were set. Leaving out the defaults lets a file outlive their renaming."""
    kind = type(estimator)
    if _classes().get(kind.__name__) is not kind:
        raise DataError(
            f"A {kind.__name__} cannot be saved, as only scikit-learn's own estimators can be "
            "rebuilt without running code from the file. Use one of those, or pickle instead."
        )
    defaults = inspect.signature(kind).parameters
    options = {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if repr(value) != repr(defaults[name].default)
    }
    if _UNSAFE_OPTION in options:
        raise DataError(f"A {kind.__name__} with {_UNSAFE_OPTION} cannot be saved. Set it to None.")
    return options


def rebuilt(name: str, options: dict[str, Any]) -> Any:
    """An untrained estimator of scikit-learn's."""
    if name not in _classes() or _UNSAFE_OPTION in options:
        raise ValueError(f"scikit-learn has no {name!r} that is safe to build")
    return _classes()[name](**options)


@cache
def _classes() -> dict[str, type]:
    with quiet_import():
        return dict(all_estimators())
