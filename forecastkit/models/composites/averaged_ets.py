"""Every ETS form at once, each by its Akaike weight: a member of the default."""

from dataclasses import dataclass

import numpy as np

from forecastkit.models.composites.combination import CombinedFit
from forecastkit.models.families.ets.model import ETS
from forecastkit.models.framework import Account, Fit, Model, Sample
from forecastkit.models.framework.search import Search

_LEAST_WEIGHT = 0.15  # of the best form's


class AveragedETS(Model):
    """Forms that score nearly alike often forecast differently, and their average does best."""

    def _estimate(self, sample: Sample) -> Fit:
        fits, record = ETS().rank(sample, quick=True)
        scores = np.array([candidate.score for candidate in record.ranked[: len(fits)]])
        weights = np.exp((scores[0] - scores) / 2) if np.isfinite(scores[0]) else np.ones(1)
        weights = weights[weights >= _LEAST_WEIGHT]
        members = tuple(fits[: len(weights)])
        return AveragedETSFit(sample, members, weights / weights.sum(), "mean", True, search=record)


@dataclass(frozen=True, eq=False, repr=False)
class AveragedETSFit(CombinedFit, record="averaged_ets"):
    """The forms that carry weight, best first."""

    @property
    def name(self) -> str:
        return "Averaged ETS"

    def searches(self) -> list[Search]:
        return Fit.searches(self)

    def account(self) -> Account:
        tried, best = len(self.searches()[0].candidates), self.members[0]
        leader = f"{best.name} with {self.shares[0]:.0%}"
        choice = f"{self.name}: {tried} forms by Akaike weight, led by {leader}"
        return Account(choice, f"in {best.name}, {best.account().estimates}")
