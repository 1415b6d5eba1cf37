"""The specification, and its fit: a series and the model that is to continue it."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import interpolate, special

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, is_flat
from forecastkit._utils.checks import check_count, check_flag
from forecastkit.errors import DataError
from forecastkit.models.families.baselines import Naive
from forecastkit.models.families.pretrained.batching import ask
from forecastkit.models.families.pretrained.inference import Question, probabilities_of
from forecastkit.models.families.pretrained.weights import Weights, require_extra, weights_of
from forecastkit.models.families.theta import Theta
from forecastkit.models.framework import Account, Distribution, Fit, Model, Sample
from forecastkit.models.framework.distribution import Z

_CONTEXT = 1024  # values; twice as many of a series that has a day's shape
_MOST_RESIDUALS, _THEIR_CONTEXT = 100, 512  # each takes a forecast of its own
_TRUSTED = 1.7  # the normal score up to which the mean takes any quantile as it is
_TAIL = 0.6  # in normal scores: the least stretch of quantiles whose slope a tail goes on with


class Pretrained(Model):
    """A model of the package chronos-forecasting, which needs the extra ``pretrained``.

    Its weights are downloaded once, and it runs on this machine. Nothing is estimated, so it has no
    coefficients. ``model="pretrained"`` is this with its defaults.

    Parameters
    ----------
    name : str or Path
        On huggingface.co, or a folder.
    blend : bool
        Average it with the default, by their held-out errors. That is ``model="auto+pretrained"``.
    revision : str, optional
        A commit, tag or branch. By default the one on this machine, or else the latest.
    context : int, optional
        How many of the latest values it sees: by default 1,024, or 2,048 of steps within the day.
    """

    def __init__(
        self,
        name: Any = "amazon/chronos-2",
        *,
        blend: bool = False,
        revision: str | None = None,
        context: int | None = None,
    ) -> None:
        self.name = name
        self.blend = blend
        self.revision = revision
        self.context = context

    @property
    def takes_regressors(self) -> bool:
        return self.weights().takes_regressors

    def require_regressors(self) -> None:
        if not self.takes_regressors:
            raise DataError(
                f"{self.name} cannot use regressors or holidays. Use 'amazon/chronos-2', or leave "
                "them out."
            )

    def check(self) -> None:
        if not isinstance(self.name, str | os.PathLike) or not str(self.name):
            raise DataError(
                f"name must be a model's, such as 'amazon/chronos-2', not {self.name!r}."
            )
        if not isinstance(self.revision, str | None):
            raise DataError(f"revision must be a commit, a tag or a branch, not {self.revision!r}.")
        check_flag("blend", self.blend)
        if self.context is not None:
            check_count("context", self.context, 2)
        require_extra()

    def weights(self) -> Weights:
        """The weights, which are loaded on first use."""
        return weights_of(os.fspath(self.name), self.revision)

    def pinned(self) -> Self:
        """The model at the loaded revision, so that a saved fit finds the same weights."""
        found = {"name": os.fspath(self.name), "revision": self.weights().revision}
        return type(self)(**self.get_params() | found)

    def _estimate(self, sample: Sample) -> Fit:
        if self.blend:
            raise DataError("blend=True is for a Forecaster's own model, and not within another.")
        return PretrainedFit(sample, self.pinned())


@dataclass(frozen=True, eq=False, repr=False)
class PretrainedFit(Fit, record="pretrained"):
    """The model gives each step's quantiles. How steps hang together is the Theta method's."""

    source: Pretrained

    @property
    def name(self) -> str:
        return f"Pretrained {os.path.basename(os.path.normpath(self.source.name))}"

    @property
    def loglik(self) -> float:
        return np.nan

    @property
    def floor(self) -> float:
        return 0.0 if self.sample.values.min() >= 0 and not self.sample.transformed else -np.inf

    @cached_property
    def fitted(self) -> Floats:
        n, table = len(self.sample), self.sample.regressors
        ends = range(max(n - _MOST_RESIDUALS, 1), n)
        answers = self._answers([(end, table[[end]]) for end in ends], _THEIR_CONTEXT)
        medians = [np.median(one) for one in answers]
        return np.maximum(np.append(np.full(n - len(ends), np.nan), medians), self.floor)

    @property
    def rough_fitted(self) -> Floats:
        return np.append(
            np.full(len(self.sample) - len(self._plain.sample), np.nan), self._plain.fitted
        )

    def memory(self, h: int) -> Floats:
        return self._plain.memory(h)

    def loadings(self, h: int, regressors: Floats) -> Floats:
        return self._plain.loadings(h, regressors[:, :0])

    def predict(self, h: int, regressors: Floats) -> Distribution:
        (given,), values = self._answers([(len(self.sample), regressors)]), self.sample.values
        z = special.ndtri(probabilities_of(self.source.weights()))
        table, memory = _with_tails(given, z, self.floor == 0), self.memory(h)
        if self.floor == values.min() and not (values % 1).any():  # a count is 0, or at least 1
            table[table < 0.5] = 0
        # On sparse sales the topmost quantile can be wild, and would double the mean.
        limit = np.maximum(table[:, [Z.searchsorted(_TRUSTED)]], values.max())
        found = Distribution.of_quantiles(
            np.minimum(table, limit) if self.floor == 0 else table, memory
        )
        return replace(found, quantiles=table)

    def account(self) -> Account:
        name, revision = self.source.name, self.source.revision
        return Account(
            f"the pretrained {name}{f' at {revision[:7]}' if revision else ''}, as asked",
            "nothing is estimated, so there are no coefficients and no likelihood",
            spread="the model's own quantiles, with tails beyond them",
        )

    @property
    def _context(self) -> int:
        return self.source.context or _CONTEXT * (1 + (self.sample.clock.day > 1))

    @cached_property
    def _plain(self) -> Fit:
        """A quick fit to the latest values."""
        values = self.sample.values[-_CONTEXT:]
        sample = Sample.of(values, *[self.sample.period] * (self.sample.period > 1))
        with suppress(DataError):
            return Theta().estimate(replace(sample, transformed=self.sample.transformed))
        return Naive().estimate(sample)

    def _answers(self, cases: list[tuple[int, Floats]], context: int | None = None) -> list[Floats]:
        """Quantiles after so many values, with these regressors. A constant needs no model."""
        context = min(context or self._context, self._context)
        questions = [self._question(slice(max(n - context, 0), n), x) for n, x in cases]
        known = [one.values[~np.isnan(one.values)] for one in questions]
        is_asked = [not is_flat(one) for one in known]
        answers = iter(ask([one for one, asked in zip(questions, is_asked, strict=True) if asked]))
        width = len(probabilities_of(self.source.weights()))
        return [
            next(answers) if asked else np.full((len(future), width), values[-1])
            for (_, future), values, asked in zip(cases, known, is_asked, strict=True)
        ]

    def _question(self, steps: slice, future: Floats) -> Question:
        """Gaps stay gaps. Each column costs as much as a series, so dummies are put together."""
        sample = self.sample
        values, known = sample.values[steps], sample.known[steps]
        dummies = np.vstack([sample.regressors[steps], future])
        sources = np.array(sample.sources or range(1, dummies.shape[1] + 1), int)
        own = (_encoded(dummies[:, sources == k], values) for k in np.unique(sources[sources > 0]))
        table = np.column_stack([*own, dummies[:, sources <= 0].sum(axis=1)])  # any holiday
        table = table[:, np.ptp(table[: len(values)], axis=0) > 0]  # a constant tells it nothing
        values = np.where(known | ~known.any(), values, np.nan)
        return Question(self.source.weights(), values, *np.split(table, [len(values)]))


def _encoded(columns: Floats, values: Floats) -> Floats:
    """A regressor as one column: for the dummies of a label, the mean of the values under it."""
    if columns.shape[1] == 1:
        return columns[:, 0]
    past = columns[: len(values)]
    centred = columns - past.mean(axis=0)
    return centred @ least_squares(centred[: len(past)], values - values.mean())


def _with_tails(given: Floats, z: Floats, is_amount: bool) -> Floats:
    """Quantiles at Z, linear in z between and beyond those given; on roots for an amount."""
    given = np.maximum(given, 0) if is_amount else given
    table = interpolate.make_interp_spline(z, given, k=1, axis=1)(Z.clip(z[0], z[-1]))
    low, high = np.searchsorted(z, z[0] + _TAIL), np.searchsorted(z, z[-1] - _TAIL, "right") - 1
    below = (given[:, [low]] - given[:, [0]]) / (z[low] - z[0]) * np.minimum(Z - z[0], 0)
    inner, top = (np.sqrt(x) if is_amount else x for x in (given[:, [high]], given[:, [-1]]))
    above = (top - inner) / (z[-1] - z[high]) * np.maximum(Z - z[-1], 0)
    if is_amount:
        return np.maximum(table + below, 0) + above * (2 * top + above)
    return table + below + above
