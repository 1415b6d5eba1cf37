"""Seasons of any length as Fourier terms, and how many each needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from forecastkit._utils.algebra import condensed
from forecastkit._utils.arrays import Floats
from forecastkit.analysis.correlation import whitened
from forecastkit.analysis.seasonality import fourier_terms
from forecastkit.errors import DataError
from forecastkit.models.framework import Distribution, Fit, Sample, View
from forecastkit.models.framework.search import Candidate, Search, concentrated_loglik, information

_MOST_PAIRS = 26


@dataclass(frozen=True, eq=False)
class Harmonics(View, record="harmonics"):
    """A sample with Fourier terms after its own regressors."""

    pairs: dict[float, int]
    differenced: bool

    @cached_property
    def inner(self) -> Sample:
        sample, terms = self.sample, self.terms(np.arange(len(self.sample)))
        return replace(
            sample,
            regressors=np.vstack([sample.regressors.T, *terms.values()]).T,
            regressor_names=(*sample.regressor_names, *terms),
            periods=sample.periods[: sample.period > 1],
        )

    def terms(self, steps: np.ndarray) -> dict[str, Floats]:
        """The columns at these steps, by name."""
        return fourier_terms(steps, self.pairs, *self.sample.periods[: self.differenced])

    def label(self, name: str) -> str:
        return f"{self} + {name.removeprefix('Regression with ')}"

    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        terms = self.terms(len(self.sample) + np.arange(h))
        return fit.predict(h, np.column_stack([regressors, *terms.values()]))

    def __str__(self) -> str:
        return f"Fourier[{', '.join(f'{k} of {period:g}' for period, k in self.pairs.items())}]"


def choose_harmonics(
    sample: Sample, given: Sequence[int], criterion: str, differenced: bool
) -> tuple[Harmonics, Search | None]:
    """The pairs that were ``given``, for all periods or for each; or those that a search finds."""
    periods = sample.periods[differenced:]
    if not given:
        most = min(_MOST_PAIRS, max(1, len(sample) // (6 * max(len(periods), 1))))
        largest = Harmonics(sample, dict.fromkeys(periods, most), differenced)
        return _search_pairs(largest, criterion)
    if len(given) not in (1, len(sample.periods)):
        raise DataError(
            f"terms has {len(given)} numbers for the periods {list(sample.periods)}. "
            "Give one number, or one for each period."
        )
    pairs = dict(zip(periods, ([*given] * len(sample.periods))[differenced:], strict=False))
    for period, wanted in pairs.items():
        if wanted > period // 2:
            raise DataError(
                f"Period {period:g} has only {int(period // 2)} Fourier pairs, not {wanted}. "
                "Lower terms, or give one number for each period."
            )
    return Harmonics(sample, pairs, differenced), None


def _search_pairs(largest: Harmonics, criterion: str) -> tuple[Harmonics, Search | None]:
    """Choose each period's number of pairs in turn, longest period first.

    An ARIMA search for every count would take minutes. With the errors whitened once, a single QR
    decomposition scores all the counts of a period.
    """
    if not largest.pairs:
        return largest, None
    sample, steps = largest.sample, np.arange(len(largest.sample))
    terms = largest.terms(steps)
    fixed = [np.ones(len(sample)), steps / len(sample), *sample.regressors.T]
    *fixed, target = (x / (np.abs(x).max() or 1) for x in (*fixed, sample.values))
    whole = whitened(np.array([*fixed, *terms.values(), target]).T)
    table = condensed(whole)
    columns = dict(zip(terms, table.T[len(fixed) : -1], strict=True))
    own = {
        period: [n for n in terms if n.split("_")[1] == f"{period:g}"] for period in largest.pairs
    }
    pairs = {p: sum(name.startswith("cos") for name in names) for p, names in own.items()}
    candidates = {}
    for period in reversed(own):
        others = [columns[name] for p, names in own.items() if p != period for name in names]
        block = [*table.T[: len(fixed)], *others, *(columns[name] for name in own[period])]
        last = linalg.qr(np.column_stack([*block, table[:, -1]]), mode="raw")[1][:, -1]
        unexplained = np.cumsum(last[::-1] ** 2)[::-1]  # entry k: by the first k columns
        scores = []
        ends = [j + 1 for j, name in enumerate(own[period]) if name.startswith("cos")]
        for count, end in enumerate(ends, start=1):
            k = len(fixed) + len(others) + end
            loglik = concentrated_loglik(unexplained[k] if k < len(last) else 0.0, len(whole))
            scores.append(information(criterion, loglik, k + 1, len(whole)))
            name = str(replace(largest, pairs=pairs | {period: count}))
            candidates[name] = Candidate(name, scores[-1])
        if scores:
            pairs[period] = int(np.argmin(scores)) + 1
            own[period] = own[period][: ends[pairs[period] - 1]]
    return replace(largest, pairs=pairs), Search(criterion, tuple(candidates.values()))
