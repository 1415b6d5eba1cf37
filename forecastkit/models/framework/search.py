"""The record of a model search, and the information criteria that it ranks by."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from forecastkit._utils.display import count

CRITERIA = {"aicc": "AICc", "aic": "AIC", "bic": "BIC"}


def information(criterion: str, loglik: float, k: int, n: int) -> float:
    """AICc, AIC or BIC for ``k`` parameters, the variance among them, and ``n`` usable values."""
    if criterion == "bic":
        return -2 * loglik + k * math.log(max(n, 1))
    aic = -2 * loglik + 2 * k
    if criterion == "aic":
        return aic
    return aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf


def concentrated_loglik(sum_of_squares: float, n: int) -> float:
    """The normal log-likelihood of ``n`` errors at their own variance."""
    if sum_of_squares == 0:
        return math.inf
    return -n / 2 * (math.log(2 * math.pi * sum_of_squares / n) + 1)


class Candidate(NamedTuple):
    """A model that was tried: its score, or NaN and why it was rejected."""

    model: str
    score: float = math.nan
    rejected: str = ""


@dataclass(frozen=True)
class Search:
    """Every candidate of one search. Scores compare within a search only."""

    criterion: str
    candidates: tuple[Candidate, ...]

    @property
    def ranked(self) -> list[Candidate]:
        """The candidates, best first and rejected last."""
        return sorted(self.candidates, key=lambda c: math.inf if c.rejected else c.score)

    def __str__(self) -> str:
        best, *others = self.ranked
        if not others:
            return best.model
        text = f"{best.model}, best of {len(self.candidates)} by {CRITERIA[self.criterion]}"
        gap = others[0].score - best.score
        if math.isfinite(gap):
            return f"{text}; the runner-up is {gap:.1f} behind"
        rejected = sum(bool(other.rejected) for other in others)
        return f"{text}; {count(rejected, 'candidate')} rejected" if rejected else text
