"""What all learned models share: their lags, their differences and their fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_count, is_auto
from forecastkit._utils.display import count
from forecastkit._utils.limits import CELLS, require_within
from forecastkit.analysis.differencing import Differencing, choose_differencing
from forecastkit.errors import DataError
from forecastkit.models.families.learned.training import FOLDS, LearnerModel, Training
from forecastkit.models.framework import Account, Distribution, Fit, Hindsight, Sample

_FEWEST_EXAMPLES = 2 * FOLDS
_USUAL_LAGS = 8


class Learned(LearnerModel):
    """A specification with ``lags``, which are learned on the differenced series."""

    gains_from_transform = True
    lags: Any

    def check(self) -> None:
        if not is_auto(self.lags):
            if isinstance(self.lags, str) or not as_list(self.lags):
                raise DataError(
                    f"lags must be 'auto', a number or a list such as [1, 12], not {self.lags!r}."
                )
            for lag in as_list(self.lags):
                check_count("Each of lags", lag)

    def differencing(self, sample: Sample) -> Differencing:
        return choose_differencing(sample.unexplained, sample.period)

    def _estimate(self, sample: Sample) -> Fit:
        differencing = self.differencing(sample)
        return _trained(self, sample, self._lags(sample, differencing.lost), differencing)

    def _lags(self, sample: Sample, lost: int) -> tuple[int, ...]:
        if is_auto(self.lags):
            recent = range(1, max(sample.period, _USUAL_LAGS) + 1)
            longest = max((len(sample) - lost) // 3, 1)
            wanted = {*recent, *(round(period) for period in sample.periods)}
            return tuple(sorted(lag for lag in wanted if lag <= longest))
        given = [int(lag) for lag in as_list(self.lags)]
        _require_examples(self, sample, lost + max(given))
        return tuple(sorted(set(given)) if np.iterable(self.lags) else range(1, given[0] + 1))


def _require_examples(model: Learned, sample: Sample, start_up: int) -> None:
    sample.require_length(start_up + _FEWEST_EXAMPLES, f"{model.label} with these lags")


def _trained(
    model: Learned, sample: Sample, lags: tuple[int, ...], differencing: Differencing
) -> "LearnedFit":
    _require_examples(model, sample, differencing.lost + lags[-1])
    way_out = "Use fewer lags, or the latest part of the series."
    require_within(len(sample) * len(lags), CELLS, "Values times lags", way_out)
    training = Training(model, lags, differencing, sample.values, sample.regressors, sample.periods)
    _ = training.learner  # so that a learner which cannot take the data fails in fit
    return LearnedFit(sample, training)


@dataclass(frozen=True, eq=False, repr=False)
class LearnedFit(Fit, record="learned"):
    """A trained model, which also has its ``lags``.

    Its one-step forecasts and its spread come from learners that had not seen those values.
    """

    training: Training

    @property
    def lags(self) -> tuple[int, ...]:
        """How many steps back each input lies."""
        return self.training.lags

    @property
    def name(self) -> str:
        return f"{self.training.model.label} on {count(len(self.lags), 'lag')}"

    @property
    def loglik(self) -> float:
        return np.nan

    @cached_property
    def fitted(self) -> Floats:
        return self.sample.values - self._errors(1, np.arange(len(self.sample)))[0]

    def memory(self, h: int) -> Floats:
        return self.training.spread(h).memory

    def predict(self, h: int, regressors: Floats) -> Distribution:
        training, values = self.training, self.sample.values
        examples = training.examples(values, np.vstack([self.sample.regressors, regressors]))
        ahead = training.learner.ahead(examples, np.array([len(values)]), h)
        mean = training.differencing.continued(values, training.scale.inverse(ahead.values[:, 0]))
        remarks = () if ahead.doubts is None else tuple(ahead.doubts[:, 0])
        return replace(Distribution.normal(mean, *training.spread(h)), remarks=remarks)

    def hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        return Hindsight(self._errors(h, origins), self.training.spread(h).sd)

    def reestimate(self, sample: Sample) -> "LearnedFit":
        old = self.training
        new = _trained(old.model, sample, old.lags, old.differencing).training
        return replace(self, sample=sample, training=new)

    def account(self) -> Account:
        terms = ["calendar terms"] * bool(self.sample.periods)
        terms += ["regressors"] * bool(self.sample.regressor_names)
        inputs = " and ".join(terms if self.training.model.takes_regressors else [])
        steps = self.own_steps
        strategy = f"a model for each step up to {steps:,}, then " if steps > 1 else ""
        examples = count(len(self.training.rows), "example")
        return Account(
            f"{self.name} ({_runs(self.lags)}){inputs and ', with '}{inputs}; "
            f"{strategy}forecasts are fed back",
            f"trained on {examples}; on held-out stretches, {super().account().estimates}",
            str(self.training.differencing),
            "intervals from each step's errors on held-out stretches",
        )

    @property
    def own_steps(self) -> int:
        """How many steps get a learner of their own, each trained when first asked for."""
        training = self.training
        return training.model.own_steps(training.examples(training.values, training.regressors))

    def _errors(self, h: int, origins: np.ndarray) -> Floats:
        examples = self.training.examples(self.sample.values, self.sample.regressors)
        return self.training.held_out_errors(examples, origins, h)


def _runs(lags: tuple[int, ...]) -> str:
    """The lags in words: ``"1 to 12, 52"``."""
    runs = np.split(lags, np.flatnonzero(np.diff(lags) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
