"""What a learned model was trained on. The learners follow from it, so only this is stored."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal

from forecastkit._utils.arrays import Floats, rounding_error
from forecastkit.analysis.differencing import Differencing
from forecastkit.models.families.learned.examples import Examples, Learner, Scale, calendar_terms
from forecastkit.models.framework import Model
from forecastkit.models.framework.fit import spread_over

FOLDS = 3


class LearnerModel(Model):
    """A specification that makes learners. A subclass implements ``label`` and ``learn``."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The learner's name."""

    @abstractmethod
    def learn(self, examples: Examples, rows: np.ndarray) -> Learner:
        """Learn to forecast the values at the positions ``rows``, the same way every time."""

    def own_steps(self, examples: Examples) -> int:
        """How many steps are forecast before forecasts are fed back."""
        return 1


class Spread(NamedTuple):
    """By step, the size of held-out errors, and how much of a first error remains in them."""

    sd: Floats
    memory: Floats


@dataclass(frozen=True, eq=False)
class Training:
    """A specification with its lags and differences settled, and the data to learn from."""

    model: LearnerModel
    lags: tuple[int, ...]
    differencing: Differencing
    values: Floats
    regressors: Floats
    periods: tuple[float, ...]

    def examples(self, values: Floats, regressors: Floats) -> Examples:
        """A series that starts at the same date, on the scales that the learners know."""
        inputs = self._regressor_scale.forward(self._with_differences(regressors))
        context = np.hstack([calendar_terms(len(regressors), self.periods), inputs])
        standardised = self.scale.forward(self.differencing.apply(values))
        return Examples(standardised, context, np.array(self.lags[::-1]))

    @cached_property
    def scale(self) -> Scale:
        """The mean and spread of the differenced values."""
        return Scale.of(self.differencing.apply(self.values), rounding_error(self.values))

    @cached_property
    def learner(self) -> Learner:
        """The learner that is trained on all the examples."""
        return self.model.learn(self._own, self.rows)

    @property
    def rows(self) -> np.ndarray:
        """The positions whose values are there to be learned."""
        return np.arange(self._own.first, len(self.values))

    def held_out_errors(self, examples: Examples, origins: np.ndarray, h: int) -> Floats:
        """By step and origin, the errors of a learner that was not trained on those values.

        Each stretch of the training data is forecast by a learner of the other stretches, and any
        later values by the learner of them all. An error that has no such learner is NaN.
        """
        errors = np.full((h, len(origins)), np.nan)
        for start, stop, learner in [
            *self._folds,
            (len(self.values), len(examples.values), self.learner),
        ]:
            inside = (start <= origins) & (origins < stop)
            if inside.any():
                steps = min(h, stop - origins[inside].min())
                known = np.append(examples.values[:stop], np.full(steps, np.nan))
                actual = known[origins[inside] + np.arange(steps)[:, None]]
                errors[:steps, inside] = actual - learner.ahead(examples, origins[inside], steps)[0]
        return self.differencing.added_up(self.scale.spread * errors)

    def spread(self, h: int) -> Spread:
        """The errors' size, measured up to half a fold ahead and extrapolated beyond."""
        measured = min(h, max(len(self.rows) // (2 * FOLDS), 1))
        errors = self._own_errors(measured)
        first = np.where(np.isnan(errors), np.nan, errors[0])
        shared = np.nansum(errors * first, axis=1) / np.maximum(np.nansum(first**2, axis=1), 1e-300)
        shared[0] = 1
        impulse = signal.lfilter(self.differencing.polynomial, [1], shared)
        memory = self.differencing.added_up(np.append(impulse, np.zeros(h - measured)))
        # Knowing less cannot help, so a dip from one step to the next is chance.
        sd = np.maximum.accumulate(np.sqrt(np.nanmean(errors**2, axis=1)))
        growth = np.sqrt(np.cumsum(memory**2))[measured - 1 :]
        return Spread(np.append(sd[:-1], sd[-1] * growth / growth[0]), memory)

    def _own_errors(self, h: int) -> Floats:
        if len(self._memo.get("errors", ())) < h:
            origins = self.rows[spread_over(len(self.rows))]
            self._memo["errors"] = self.held_out_errors(self._own, origins, h)
        return self._memo["errors"][:h]

    @cached_property
    def _memo(self) -> dict[str, Floats]:
        return {}

    @cached_property
    def _folds(self) -> list[tuple[int, int, Learner]]:
        rows = self.rows
        edges = np.linspace(rows[0], rows[-1] + 1, FOLDS + 1).astype(int).tolist()
        return [
            (start, stop, self.model.learn(self._own, rows[(rows < start) | (rows >= stop)]))
            for start, stop in pairwise(edges)
        ]

    @cached_property
    def _own(self) -> Examples:
        return self.examples(self.values, self.regressors)

    @cached_property
    def _regressor_scale(self) -> Scale:
        table = self._with_differences(self.regressors)
        return Scale.of(table, np.array([rounding_error(np.nan_to_num(x)) for x in table.T]))

    def _with_differences(self, regressors: Floats) -> Floats:
        """A change in the series answers to a regressor's change, by an amount set by its level."""
        if not self.differencing.lost or not regressors.size:
            return regressors
        return np.hstack([regressors, self.differencing.apply(regressors)])
