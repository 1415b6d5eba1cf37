"""The library's messages, in the words of the command line."""

import ast
import re
import shlex

from forecastkit.cli.arguments import CLUSTER_OPTIONS, FORECASTER_OPTIONS, READ_OPTIONS

# The library's messages name Python's arguments. These are the same options as flags.
_FLAGS = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "bounds=(0, None)": "--lower 0",
    "transform=None": "--transform none",
    "standardize=True": "--standardize",
    "Forecaster(..., period=12)": "--period 12",
    "time_col=[]": "--time-col none",
    "y.reset_index(drop=True)": "--time-col none",
    "Pretrained('weights')": "--weights weights",
    "pool=False": "--no-pool",
    "costs=(1, 0.2)": "--costs 1,0.2",
    "Forecast at least": "Set --horizon to at least",
}


def as_flags(message: str) -> str:
    """A library message, with the options that it names written as flags."""
    for python, flag in _FLAGS.items():
        message = message.replace(python, flag)
    message = re.sub(r"fk\.read\(y, (.*?)\)", r"\1", message)
    message = re.sub(r"hierarchy=\[\[(.*?)\], \[(.*?)\]\]", r"hierarchy=\1 hierarchy=\2", message)
    message = re.sub(r"where=(\{.*?\]\})", _where, message)
    message = re.sub(
        r"time_col=\[('.*?')\]", lambda m: "time_col=" + m[1].replace("', ", "' time_col="), message
    )
    message = message.replace("na_values='-", "--na-values='-")  # or it would pass for a flag
    others = ("model", "hierarchy", "reconcile", "service", "unmet")
    names = "|".join((*READ_OPTIONS, *FORECASTER_OPTIONS, *CLUSTER_OPTIONS, *others))
    message = re.sub(
        rf"(?<![\w'(])({names})=(?=(.))",
        lambda m: f"--{m[1].replace('_', '-')}{' ' * (m[2] != ' ')}",
        message,
    )
    return re.sub(
        r"(?<![\w'])(time_col|target_col|id_col|date_format|n_clusters|past_only)\b",
        lambda m: f"--{m[1].replace('_', '-')}",
        message,
    )


def _where(found: re.Match[str]) -> str:
    try:
        cells = {
            name: ",".join(f'"{value}"' if "," in value else value for value in values)
            for name, values in ast.literal_eval(found[1]).items()
        }
    except (ValueError, SyntaxError, TypeError, AttributeError):  # the user's text only looked so
        return found[0]
    return " ".join(f"--where {shlex.quote(f'{name}={text}')}" for name, text in cells.items())
