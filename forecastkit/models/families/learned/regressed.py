"""Learning by a regression on the lags and the context, recursively or with one for each step."""

from abc import abstractmethod
from typing import Any

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_choice
from forecastkit._utils.progress import with_progress
from forecastkit.errors import DataError, ForecastKitError, reason_for
from forecastkit.models.families.learned.examples import Ahead, Examples, Learner
from forecastkit.models.families.learned.model import Learned
from forecastkit.models.families.learned.training import FOLDS

# A recursion that feeds on itself may run away; this many standard deviations keep it finite.
_FARTHEST = 1e6


class Regressed(Learned):
    """A specification with a ``strategy``. A subclass implements ``label`` and ``regress``."""

    strategy: str

    @property
    def takes_regressors(self) -> bool:
        return True

    @abstractmethod
    def regress(self, inputs: Floats, targets: Floats, n_lags: int) -> Any:
        """A trained object with ``predict``. The inputs start with the lags, oldest first."""

    def check(self) -> None:
        super().check()
        check_choice("strategy", self.strategy, ("recursive", "direct"))

    def own_steps(self, examples: Examples) -> int:
        # Each further step costs an example, and every fold must keep some.
        return (len(examples.values) - examples.first) // FOLDS if self.strategy == "direct" else 1

    def learn(self, examples: Examples, rows: np.ndarray) -> Learner:
        return Regressions(self, examples, rows)


class Regressions:
    """A regression for each step that has its own, trained when that step is first asked for."""

    def __init__(self, model: Regressed, examples: Examples, rows: np.ndarray) -> None:
        self._model, self._examples, self._rows = model, examples, rows
        self._own_steps = model.own_steps(examples)
        self._trained = [self._train(0)]

    def ahead(self, examples: Examples, origins: np.ndarray, h: int) -> Ahead:
        paths, start = examples.paths(origins, h), examples.lags[0]
        for step in with_progress(range(h), "steps"):
            skip = step % self._own_steps
            if skip == len(self._trained):
                self._trained.append(self._train(skip))
            window = examples.window(paths, step - skip)
            inputs = np.hstack([window, examples.context_at(origins + step)])
            forecasts = np.ravel(self._trained[skip].predict(inputs))
            paths[:, start + step] = np.clip(forecasts, -_FARTHEST, _FARTHEST)
        return Ahead(paths[:, start:].T)

    def _train(self, skip: int) -> Any:
        """Train a regressor for the value ``skip`` steps after the next."""
        examples = self._examples
        rows = self._rows[self._rows >= examples.first + skip]
        window = examples.values[rows[:, None] - skip - examples.lags]
        inputs = np.hstack([window, examples.context[rows]])
        try:
            regression = self._model.regress(inputs, examples.values[rows], len(examples.lags))
            regression.predict(inputs[:1])  # some find out only now that they have too few rows
        except ForecastKitError:
            raise
        except ValueError as error:
            raise DataError(
                f"{self._model.label} cannot learn from {len(rows):,} examples, differenced and "
                f"centred on 0. Change its options, or use a longer series. {reason_for(error)}"
            ) from error
        return regression
