"""The search for ARIMA orders: stepwise (Hyndman and Khandakar, 2008) or exhaustive."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from forecastkit.models.families.arima.estimation import NEAR_UNIT_ROOT, ROUGH, Estimate, Likelihood
from forecastkit.models.families.arima.form import Form
from forecastkit.models.framework.search import Candidate, Search, information

_MOST_STEPWISE_FITS = 94
_LOOSE, _LATEST = 0.1, 500  # a quick search's tolerance, and the values that it ranks forms on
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
        """The form with these terms, with each order moved into its range."""
        inside = (min(max(n, r[0]), r[-1]) for n, r in zip(terms, self.ranges, strict=True))
        return self.form(tuple(inside), constant if constant in self.constants else not constant)

    def __contains__(self, form: Form) -> bool:
        p, q, P, Q = self.ranges
        inside = form.p in p and form.q in q and form.P in P and form.Q in Q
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


def quick_search(likelihood: Likelihood, space: Space, criterion: str) -> tuple[Estimate, Search]:
    """A cheap search for a combination: one start a form, ranked on the latest values."""
    likelihood.latest = _LATEST
    trials = _Trials(likelihood, criterion, quick=True)
    _walk(trials, space)
    best, likelihood.latest = trials.leader, None
    if len(likelihood.sample) > _LATEST:
        whole = likelihood.maximise(best.form, near=best)
        best = best if whole.near_unit_root else whole
    return best, Search(criterion, tuple(trials.candidates.values()))


def _walk(trials: "_Trials", space: Space) -> None:
    """Stepwise search: from the best of five starts, take the first move that improves."""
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
    """The best of a form's optima whose roots are clear of the unit circle, if any."""
    return max(optima, key=lambda one: (not one.near_unit_root, one.loglik))


class _Trials:
    """Scores each form once, and keeps the best that passes the checks."""

    def __init__(self, likelihood: Likelihood, criterion: str, quick: bool = False) -> None:
        self.likelihood, self.criterion, self.quick = likelihood, criterion, quick
        self._length, self._best_rank = len(likelihood.sample), (math.inf, math.inf)
        self.candidates: dict[Form, Candidate] = {}
        self.best: Estimate | None = None
        self._borderline: list[Estimate] = []

    def improves(self, form: Form) -> bool:
        """Try a form, unless it was tried before, and tell whether it is the best so far."""
        if form in self.candidates:
            return False
        needed = form.shortest_series(self.likelihood.sample)
        if self._length < needed:
            return self._reject(form, f"needs {needed} values")
        # A mixed model often has several optima, so it starts from white noise too.
        estimate = self.likelihood.maximise(form, _LOOSE if self.quick else ROUGH, self.best)
        if not self.quick and self.best and form.p and form.q:
            estimate = _soundest([estimate, self.likelihood.maximise(form)])
        if math.isnan(estimate.loglik) or estimate.loglik == -math.inf:
            return self._reject(form, "the likelihood is not finite")
        if part := estimate.near_unit_root:
            self._borderline.append(estimate)
            return self._reject(form, f"an {part} root is below {NEAR_UNIT_ROOT} in modulus")
        rank = self._rank(estimate)
        self.candidates[form] = Candidate(str(form), rank[0])
        if rank < self._best_rank:
            self.best, self._best_rank = estimate, rank
        return self.best is estimate

    @property
    def leader(self) -> Estimate:
        """The best. If the user's fixed orders left none, a borderline fit must do."""
        return self.best or min(self._borderline, key=self._rank)

    def finish(self) -> tuple[Estimate, Search]:
        """Polish the winner."""
        winner = _soundest([self.leader, *self.likelihood.polish(self.leader)])
        self.candidates[winner.form] = Candidate(str(winner.form), self._score(winner))
        return winner, Search(self.criterion, tuple(self.candidates.values()))

    def _reject(self, form: Form, reason: str) -> bool:
        self.candidates[form] = Candidate(str(form), rejected=reason)
        return False

    def _score(self, estimate: Estimate) -> float:
        usable = self._length - estimate.form.lost
        return information(self.criterion, estimate.loglik, len(estimate.x) + 1, usable)

    def _rank(self, estimate: Estimate) -> tuple[float, int]:
        return self._score(estimate), len(estimate.x)  # perfect fits tie; the smallest wins
