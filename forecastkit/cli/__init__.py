"""The ``forecastkit`` command. Tables go to standard output, and all else to standard error."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence

from forecastkit._utils.importing import quiet_import
from forecastkit.cli.arguments import parser
from forecastkit.cli.flags import as_flags
from forecastkit.errors import ForecastKitError, ForecastKitWarning


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status: 1 for bad data, 2 for bad arguments."""
    arguments = parser().parse_args(argv)
    atexit.register(gc.freeze)  # or Python spends a fifth of the run collecting what it will drop
    try:
        with warnings.catch_warnings():
            with quiet_import():
                from forecastkit.cli import commands  # takes seconds, which --help can do without

            warnings.simplefilter("always", ForecastKitWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"note: {message}")
            getattr(commands, arguments.command)(arguments)
            sys.stdout.flush()
    except ForecastKitError as error:
        _say(f"error: {error}")
        return 1
    except MemoryError:
        _say("error: Out of memory. Use fewer rows or series, or a shorter horizon.")
        return 1
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"error: {error.strerror}.")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _say(message: str) -> None:
    print(f"forecastkit: {as_flags(message)}", file=sys.stderr)
