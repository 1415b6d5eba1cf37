"""What the user should know about a forecast, in a form that code can rank, count and mark."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any


class Kind(Enum):
    """What a note is about, the gravest first."""

    FAILED = auto()  # a series of a panel got no forecast
    FELL_BACK = auto()  # or a simpler model's
    PLAN = auto()  # or lacked some of its regressors' future
    NEW = auto()  # or has no history, or came with an update
    REVISED = auto()  # or had its past corrected by one
    LATE = auto()  # or got no values from it
    LAST_VALUE = auto()  # it is odd, and may be an accident or a step
    STEP = auto()
    OUTLIERS = auto()
    SPAN = auto()  # where the series starts or ends
    COUNTER = auto()  # it is a running total
    UNSEEN = auto()  # demand that found the shop shut or the shelf empty
    CLOSED = auto()
    GAPS = auto()
    SEASON = auto()
    REGRESSORS = auto()
    MODEL = auto()
    READING = auto()
    ADVICE = auto()


@dataclass(frozen=True)
class Note:
    """One thing to tell, and the dates that it concerns. One of a change also warns."""

    kind: Kind
    text: str
    changed: bool = False
    dates: Sequence[Any] = field(default=(), compare=False)
