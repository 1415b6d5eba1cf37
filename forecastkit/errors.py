"""All that the library raises or warns of by design."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class ForecastKitError(Exception):
    """Base class of every error that forecastkit raises by design."""


class DataError(ForecastKitError, ValueError):
    """The data or an option cannot be used. The message names the cause and a way out."""


class UnknownSeriesError(DataError, KeyError):
    """No series has this id."""

    __str__ = Exception.__str__  # a KeyError would put the message in quotes


class WeightsError(DataError):
    """A pretrained model cannot be found or loaded."""


class MissingExtraError(ForecastKitError, ImportError):
    """An optional dependency is not installed. The message says how to get it."""


class ForecastKitWarning(UserWarning):
    """The data or the model was changed to go on, or a result is undefined."""


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's ForecastKitWarnings in a list, so that many can become one."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """List this thread's ForecastKitWarnings, and issue them at the end."""
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            yield messages
    finally:
        for message in messages:
            warn(message)


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Put a subject, such as a series' name, before the message of any DataError."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{subject}: {error}") from error


def reason_for(error: Exception) -> str:
    """An error's message; with its type, if it is not one of ours."""
    return (
        str(error) if isinstance(error, ForecastKitError) else f"{type(error).__name__}: {error}."
    )


def warn(message: str) -> None:
    """Issue a ForecastKitWarning that points at the user's line, however deep the call."""
    if (messages := _collector.get()) is not None:
        messages.append(message)
        return
    frame, depth = inspect.currentframe(), 1
    ours = ("forecastkit", "functools", "contextlib")  # those two call cached and managed code
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, ForecastKitWarning, stacklevel=depth)
