"""The search for ARIMA orders: stepwise (Hyndman and Khandakar, 2008) or exhaustive."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from forecastkit.models.families.arima.estimation import NEAR_UNIT_ROOT, Estimate, Likelihood
from forecastkit.models.families.arima.form import Form
from forecastkit.models.framework.search import Candidate, Search, information

_MOST_STEPWISE_FITS = 94
# Both tables list (p, q, P, Q).
_STARTS = ((2, 2, 1, 1), (0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1))
_PAIR_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_MOVES = (*((0, 0, *move) for move in _PAIR_MOVES), *((*move, 0, 0) for move in _PAIR_MOVES))


@dataclass(frozen=True)
class Space:
    """The forms that a search may try. An order that the user fixed is a range of one."""

    d: int
    D: int
    m: int
    ranges: tuple[range, ...]  # of p, q, P and Q
    constants: tuple[bool, ...]
    most_terms: float

    def form(self, terms: tuple[int, ...], constant: bool) -> Form:
        """The form with these p, q, P and Q."""
        p, q, P, Q = terms
        return Form(p, self.d, q, P, self.D, Q, self.m, constant)

    def nearest(self, terms: tuple[int, ...], constant: bool) -> Form:
        """The same, with each order moved into its range."""
        inside = (min(max(n, r[0]), r[-1]) for n, r in zip(terms, self.ranges, strict=True))
        return self.form(tuple(inside), constant if constant in self.constants else not constant)

    def __contains__(self, form: Form) -> bool:
        inside = all(n in r for n, r in zip(form.orders, self.ranges, strict=False))
        return inside and form.constant in self.constants and form.n_terms <= self.most_terms

    def __iter__(self) -> Iterator[Form]:
        for terms, constant in itertools.product(itertools.product(*self.ranges), self.constants):
            if sum(terms) <= self.most_terms:
                yield self.form(terms, constant)

    @property
    def simplest(self) -> Form:
        """The form with the fewest parameters."""
        return self.nearest((0, 0, 0, 0), False)


def search(
    likelihood: Likelihood, space: Space, criterion: str, stepwise: bool
) -> tuple[Estimate, Search]:
    """The best estimate in the space, and the record of all that were tried."""
    trials = _Trials(likelihood, criterion)
    _walk(trials, space)  # first in any case: each form starts from the best fit so far
    if not stepwise:
        for form in space:
            trials.improves(form)
    return trials.finish()


def _walk(trials: "_Trials", space: Space) -> None:
    """From the best of five starts, take the first move that improves, until none does."""
    for form in (*(space.nearest(terms, True) for terms in _STARTS), space.simplest):
        if form in space:
            trials.improves(form)
    while trials.best is not None:
        for form in _neighbours(trials.best.form, space):
            if len(trials.candidates) >= _MOST_STEPWISE_FITS:
                return
            if form in space and trials.improves(form):
                break
        else:
            return


def _neighbours(form: Form, space: Space) -> Iterator[Form]:
    for p, q, P, Q in _MOVES:
        yield space.form((form.p + p, form.q + q, form.P + P, form.Q + Q), form.constant)
    yield form._replace(constant=not form.constant)


def _soundest(optima: list[Estimate]) -> Estimate:
    """Of one form's optima, the highest that is clear of the unit circle, if any is."""
    return max(optima, key=lambda one: (not one.near_unit_root, one.loglik))


class _Trials:
    """Scores each form once, and keeps the best that passes the checks."""

    def __init__(self, likelihood: Likelihood, criterion: str) -> None:
        self.likelihood, self.criterion = likelihood, criterion
        self.candidates: dict[Form, Candidate] = {}
        self.best: Estimate | None = None
        self._borderline: list[Estimate] = []

    def improves(self, form: Form) -> bool:
        """Try a form, unless it was tried before, and tell whether it is the best so far."""
        if form in self.candidates:
            return False
        needed = form.shortest_series(self.likelihood.sample)
        if len(self.likelihood.sample) < needed:
            return self._reject(form, f"needs {needed} values")
        # A mixed model often has several optima, so it starts from white noise too.
        starts = [self.best, None] if self.best and form.p and form.q else [self.best]
        estimate = _soundest([self.likelihood.maximise(form, near=one) for one in starts])
        if math.isnan(estimate.loglik) or estimate.loglik == -math.inf:
            return self._reject(form, "the likelihood is not finite")
        if part := estimate.near_unit_root:
            self._borderline.append(estimate)
            return self._reject(form, f"an {part} root is below {NEAR_UNIT_ROOT} in modulus")
        self.candidates[form] = Candidate(str(form), self._score(estimate))
        if self.best is None or self._rank(estimate) < self._rank(self.best):
            self.best = estimate
        return self.best is estimate

    def finish(self) -> tuple[Estimate, Search]:
        """Polish the winner. If the user's fixed orders left none, a borderline fit must do."""
        rough = self.best or min(self._borderline, key=self._rank)
        winner = _soundest([rough, *self.likelihood.polish(rough)])
        self.candidates[winner.form] = Candidate(str(winner.form), self._score(winner))
        return winner, Search(self.criterion, tuple(self.candidates.values()))

    def _reject(self, form: Form, reason: str) -> bool:
        self.candidates[form] = Candidate(str(form), rejected=reason)
        return False

    def _score(self, estimate: Estimate) -> float:
        usable = len(self.likelihood.sample) - estimate.form.lost
        return information(self.criterion, estimate.loglik, len(estimate.x) + 1, usable)

    def _rank(self, estimate: Estimate) -> tuple[float, int]:
        return self._score(estimate), len(estimate.x)  # perfect fits tie; the smallest wins
