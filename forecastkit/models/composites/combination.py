"""Several models as one, combined quantile by quantile."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_choice, is_number
from forecastkit._utils.display import listing
from forecastkit.errors import DataError
from forecastkit.models.framework import Account, Distribution, Fit, Hindsight, Model, Sample
from forecastkit.models.framework.model import require_model
from forecastkit.models.framework.search import Search
from forecastkit.notes import Kind, Note


class Combination(Model):
    """The mean or median of several models' forecasts, taken for every quantile.

    Parameters
    ----------
    models : list of Model
    weights : list of float, optional
        For the mean; equal by default. They are scaled to sum to 1.
    method : {"mean", "median"}
        The median is not carried away by one member that goes wrong.

    Examples
    --------
    >>> model = fk.models.Combination([fk.models.Naive(), fk.models.Mean()], weights=[3, 1])
    >>> fk.Forecaster(model).fit(fk.datasets.nile()).model_.weights.to_dict()
    {'Naive': 0.75, 'Mean': 0.25}
    """

    def __init__(
        self, models: Sequence[Model], *, weights: Any = None, method: str = "mean"
    ) -> None:
        self.models = models
        self.weights = weights
        self.method = method

    @property
    def takes_regressors(self) -> bool:
        return all(model.takes_regressors for model in self.models)

    @property
    def needs_season(self) -> bool:
        return any(model.needs_season for model in self.models)

    @property
    def is_automatic(self) -> bool:
        return all(model.is_automatic for model in self.models)

    def check(self) -> None:
        if not isinstance(self.models, list | tuple) or not self.models:
            raise DataError("models must be a list of models, such as [ARIMA(), ETS()].")
        for model in self.models:
            require_model(model)
        check_choice("method", self.method, ("mean", "median"))
        if self.weights is None:
            return
        if self.method == "median":
            raise DataError("A median takes no weights. Drop them, or use method='mean'.")
        weights = as_list(self.weights)
        usable = all(is_number(weight) and weight >= 0 for weight in weights) and any(weights)
        if not usable or len(weights) != len(self.models):
            raise DataError(
                f"weights must be {len(self.models)} numbers, one for each model, none negative "
                f"and not all zero, not {self.weights!r}."
            )

    def _estimate(self, sample: Sample) -> Fit:
        members = [model.estimate(sample) for model in self.models]
        return combine(members, self.weights, self.method)


def combine(members: Sequence[Fit], weights: Any = None, method: str = "mean") -> "CombinedFit":
    """Fits of one sample as one fit."""
    shares = np.ones(len(members)) if weights is None else np.asarray(weights, dtype=float)
    notes = tuple(dict.fromkeys(note for member in members for note in member.notes))
    sample, shares = members[0].sample, shares / shares.sum()
    return CombinedFit(sample, tuple(members), shares, method, notes=notes)


@dataclass(frozen=True, eq=False, repr=False)
class CombinedFit(Fit, record="combination"):
    """A fitted combination, which also has ``members`` and their ``weights``.

    It has no likelihood or statsmodels results of its own; its members do.
    """

    members: tuple[Fit, ...]
    shares: Floats
    method: str
    lenient: bool = False  # the library chose the members, so may drop one that new data rule out

    @property
    def name(self) -> str:
        names = listing((member.name for member in self.members), limit=len(self.members))
        return f"{self.method.capitalize()} of {names}"

    @property
    def weights(self) -> pd.Series:
        """Each member's weight, by its name."""
        names = [member.name for member in self.members]
        return pd.Series(self.shares, index=names, name="weight", copy=True)

    @property
    def params(self) -> pd.Series:
        return self.weights

    @property
    def n_estimated(self) -> int:
        return 0

    @property
    def loglik(self) -> float:
        return np.nan

    @cached_property
    def fitted(self) -> Floats:
        return self._pool([member.fitted for member in self.members])

    def memory(self, h: int) -> Floats:
        return self._pool([member.memory(h) for member in self.members])

    def predict(self, h: int, regressors: Floats) -> Distribution:
        parts = [member.predict(h, regressors) for member in self.members]
        sd = self._pool([part.sd for part in parts])
        medians = np.array([part.median for part in parts])
        scatter = self.shares @ (medians - self.shares @ medians) ** 2
        error = np.sqrt(scatter / max(len(parts) - 1, 1))
        return Distribution(
            self._pool([part.mean for part in parts]),
            sd,
            self._pool([part.quantiles for part in parts]),
            self._pool([part.memory for part in parts]),
            np.divide(error, sd, out=np.zeros(h), where=sd > 0),
            tuple(map(_first_text, zip(*filter(None, (p.remarks for p in parts)), strict=True))),
            all(part.empirical for part in parts),
        )

    def hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        parts = [member.hindsight(h, origins) for member in self.members]
        return Hindsight(*(self._pool(field) for field in zip(*parts, strict=True)))

    def loadings(self, h: int, regressors: Floats) -> Floats:
        pairs = zip(self.members, np.sqrt(self.shares), strict=True)
        return np.hstack([root * member.loadings(h, regressors) for member, root in pairs])

    def apply(self, sample: Sample) -> "CombinedFit":
        return self._with_each(sample, lambda member: member.apply(sample))

    def reestimate(self, sample: Sample) -> "CombinedFit":
        return self._with_each(sample, lambda member: member.reestimate(sample))

    def searches(self) -> list[Search]:
        return [search for member in self.members for search in member.searches()]

    def leaves(self) -> list[Fit]:
        return [leaf for member in self.members for leaf in member.leaves()]

    def account(self) -> Account:
        choices, estimates, taken = [f"at each step and quantile, the {self.method} of"], [], ""
        for member, share in zip(self.members, self.shares, strict=True):
            own = member.account()
            choices.append(f"- {own.choice} (weight {share:.2f})")
            estimates.append(f"- {member.name}: {own.estimates}")
            if own.differencing and not taken:
                who = "ARIMA" if hasattr(member, "order") else member.name
                taken = f"for {who}: {own.differencing}"
        return Account("\n".join(choices), "\n".join(estimates), taken)

    def _with_each(self, sample: Sample, move: Callable[[Fit], Fit]) -> "CombinedFit":
        moved, notes = {}, list(self.notes)
        for i, member in enumerate(self.members):
            try:
                moved[i] = move(member)
            except DataError:
                if not self.lenient or (not moved and member is self.members[-1]):
                    raise
                text = f"{member.name} is dropped: it cannot take the new data."
                notes.append(Note(Kind.MODEL, text, changed=True))
        shares = self.shares[list(moved)] / self.shares[list(moved)].sum()
        members = tuple(moved.values())
        return replace(self, sample=sample, members=members, shares=shares, notes=tuple(notes))

    def _pool(self, arrays: Sequence[Floats]) -> Floats:
        if self.method == "median":
            return _median(arrays)
        return np.einsum("i,i...->...", self.shares, np.array(arrays))


def _median(arrays: Sequence[Floats]) -> Floats:
    """The median of a few arrays by comparisons, which beat a sort of each cell."""
    if len(arrays) not in (3, 4):
        return np.median(arrays, axis=0)
    low, high = np.minimum(*arrays[:2]), np.maximum(*arrays[:2])
    if len(arrays) == 3:
        return np.maximum(low, np.minimum(high, arrays[2]))
    return (
        np.maximum(low, np.minimum(*arrays[2:])) + np.minimum(high, np.maximum(*arrays[2:]))
    ) / 2


def _first_text(texts: Iterable[str]) -> str:
    return next(filter(None, texts), "")
