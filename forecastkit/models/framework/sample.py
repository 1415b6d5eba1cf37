"""What a model sees: numbers, without gaps, and a clock in place of dates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, is_flat
from forecastkit.errors import DataError
from forecastkit.transforms import Transform

# Beyond this, a state or a dummy for each step of the season costs more than it gains.
LONGEST_SHORT_SEASON = 24


class Clock(NamedTuple):
    """The steps in a day, a week and a year, whether or not they show a season; 0 if unknown.

    ``start`` is the first step's time in days since 1970, if dates can be counted on from it.
    """

    day: float = 0
    week: float = 0
    year: float = 0
    start: float | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """A series on the model's scale.

    Attributes
    ----------
    values : array of shape (n,)
    regressors : array of shape (n, len(regressor_names))
    periods : tuple
        The seasons' lengths in steps, shortest first. They may be fractional.
    transformed : bool
        After a transform zero has no meaning, so models keep their mean and stay additive.
    date : callable
        Names the step at a position, for error messages only.
    sources : tuple
        For each regressor, a number that it shares with those of its origin; 0 for a holiday.
    clock : Clock
    mended : array of bool, optional
        Which values were filled in or replaced.
    """

    values: Floats
    regressors: Floats
    regressor_names: tuple[str, ...] = ()
    periods: tuple[float, ...] = ()
    transformed: bool = False
    date: Callable[[int], str] = str
    sources: tuple[int, ...] = ()
    clock: Clock = Clock()  # noqa: RUF009
    mended: np.ndarray | None = None

    @classmethod
    def of(cls, values: Floats, *periods: float) -> "Sample":
        """A sample without regressors."""
        return cls(values, np.empty((len(values), 0)), (), periods)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def period(self) -> int:
        """The shortest season, if it is whole and short enough to model step by step; else 1."""
        shortest = self.periods[0] if self.periods else 1
        return int(shortest) if shortest % 1 == 0 and shortest <= LONGEST_SHORT_SEASON else 1

    @property
    def long_periods(self) -> tuple[float, ...]:
        """The seasons other than ``period``."""
        return self.periods[self.period > 1 :]

    @property
    def known(self) -> np.ndarray:
        """Which values are as they were observed."""
        return np.ones(len(self), dtype=bool) if self.mended is None else ~self.mended[: len(self)]

    @property
    def is_positive(self) -> bool:
        """Whether multiplicative models make sense."""
        return not self.transformed and bool(self.values.min() > 0)

    @property
    def unexplained(self) -> Floats:
        """The values less the regressors' least-squares effect: what must be made stationary."""
        if not self.regressor_names:
            return self.values
        values, centred = self.values, self.regressors - self.regressors.mean(axis=0)
        design = centred / np.maximum(np.abs(centred).max(axis=0), 1e-300)
        rest = values - design @ least_squares(design, values - values.mean(), exact=True)
        return np.zeros(len(values)) if is_flat(rest, values) else rest

    def head(self, n: int) -> "Sample":
        """The first ``n`` steps."""
        return replace(self, values=self.values[:n], regressors=self.regressors[:n])

    def only(self, columns: Sequence[int]) -> "Sample":
        """The sample with just these regressors."""
        names = tuple(self.regressor_names[j] for j in columns)
        sources = tuple(self.sources[j] for j in columns if j < len(self.sources))
        table = self.regressors[:, list(columns)]
        return replace(self, regressors=table, regressor_names=names, sources=sources)

    def after(self, transform: Transform) -> "Sample":
        """The sample on a transform's scale."""
        outside = transform.outside_domain(self.values)
        if outside.any():
            at = int(outside.argmax())
            raise DataError(
                f"The {transform} is undefined at {self.date(at)}, where the series is "
                f"{self.values[at]:g}. Correct that value, or fit with transform=None."
            )
        return replace(self, values=transform.forward(self.values), transformed=bool(transform))

    def require_length(self, needed: int, name: str) -> None:
        """Refuse a sample that is too short for the model called ``name``."""
        if len(self) < needed:
            raise DataError(
                f"{name} needs at least {needed} values, and the series has {len(self)}. Use "
                "a simpler model, or model='auto', which steps down by itself."
            )

    def require_positive(self, name: str) -> None:
        """Refuse a sample with a value that the multiplicative model ``name`` cannot take."""
        if self.values.min() <= 0:
            at = int(np.argmax(self.values <= 0))
            after = ", after the transform" if self.transformed else ""
            raise DataError(
                f"{name} needs positive values, but the series is {self.values[at]:g} at "
                f"{self.date(at)}{after}. Use an additive model, or fit again with model='auto'."
            )
