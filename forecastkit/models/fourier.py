"""Seasons of any length as Fourier terms in a regression with ARIMA errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg
from sklearn.base import clone

from forecastkit.analysis.correlation import whitened
from forecastkit.analysis.differencing import Differencing
from forecastkit.analysis.seasonality import fourier_terms
from forecastkit.data.arrays import Floats
from forecastkit.data.options import as_list, check_count
from forecastkit.errors import DataError
from forecastkit.models.arima.model import ARIMA
from forecastkit.models.base import Fit, Model, require_model
from forecastkit.models.distribution import Distribution
from forecastkit.models.sample import Sample
from forecastkit.models.search import Candidate, Search, concentrated_loglik, information
from forecastkit.models.view import View

_MOST_PAIRS = 26


class Fourier(Model):
    """Sine and cosine pairs for each season, with ARIMA errors: dynamic harmonic regression.

    Periods may be long or fractional, such as 52.18 and 365.25. The errors may also have seasonal
    terms of their own at the shortest period, if that is whole and at most 24.

    Parameters
    ----------
    model : ARIMA, optional
        For the errors; by default ``ARIMA()``.
    terms : int or list of int, optional
        The number of pairs, for all periods or for each, shortest first. None searches up to 26 by
        the error model's criterion.
    """

    gains_from_transform = True

    def __init__(self, model: ARIMA | None = None, *, terms: Any = None) -> None:
        self.model = model
        self.terms = terms

    @property
    def takes_regressors(self) -> bool:
        return True

    @property
    def needs_season(self) -> bool:
        return self.terms is not None or self._errors.needs_season

    @property
    def is_automatic(self) -> bool:
        return self.terms is None and self._errors.is_automatic

    def check(self) -> None:
        require_model(self._errors)
        if not isinstance(self._errors, ARIMA):
            raise DataError(
                f"Fourier takes an ARIMA model for its errors, not {self.model!r}. For other "
                "models, use Decomposed."
            )
        for pairs in as_list(self.terms):
            check_count("terms", pairs)

    def differencing(self, sample: Sample) -> Differencing:
        return self._plan(sample)[2]

    def _estimate(self, sample: Sample) -> Fit:
        view, record, differencing = self._plan(sample)
        if not view.pairs:
            fit = self._errors.estimate_with(sample, differencing)
            return fit.noting("There is no season left for Fourier terms.")
        return replace(
            view.wrap(self._errors.estimate_with(view.inner, differencing)), search=record
        )

    def _plan(self, sample: Sample) -> tuple["Harmonics", Search | None, Differencing]:
        """The terms, their search, and the differences that the errors need."""
        errors, (P, D, Q) = self._errors, self._errors.seasonal_order
        # A seasonal difference removes the shortest season, and would leave its terms nothing. So
        # it takes their place, but unasked only where a longer season remains.
        if D is None and not sample.long_periods:
            errors = clone(errors).set_params(seasonal_order=(P, 0, Q))
        view, record = self._choose(sample, differenced=bool(D) and sample.period > 1)
        differencing = errors.differencing(view.inner)
        if differencing.seasonal_d and not view.differenced:
            view, record = self._choose(sample, differenced=True)
        return view, record, differencing

    def _choose(self, sample: Sample, differenced: bool) -> tuple["Harmonics", Search | None]:
        periods = sample.periods[differenced:]
        given = as_list(self.terms)
        if not given:
            most = min(_MOST_PAIRS, max(1, len(sample) // (6 * max(len(periods), 1))))
            largest = Harmonics(sample, dict.fromkeys(periods, most), differenced)
            return _search_pairs(largest, self._errors.criterion)
        if len(given) not in (1, len(sample.periods)):
            raise DataError(
                f"terms has {len(given)} numbers for the periods {list(sample.periods)}. "
                "Give one number, or one for each period."
            )
        pairs = dict(zip(periods, (given * len(sample.periods))[differenced:], strict=False))
        for period, wanted in pairs.items():
            if wanted > period // 2:
                raise DataError(
                    f"Period {period:g} has only {int(period // 2)} Fourier pairs, not {wanted}. "
                    "Lower terms, or give one number for each period."
                )
        return Harmonics(sample, pairs, differenced), None

    @property
    def _errors(self) -> ARIMA:
        return ARIMA() if self.model is None else self.model


@dataclass(frozen=True, eq=False)
class Harmonics(View):
    """A sample with Fourier terms after its own regressors."""

    pairs: dict[float, int]
    differenced: bool

    @cached_property
    def inner(self) -> Sample:
        sample, terms = self.sample, self.terms(np.arange(len(self.sample)))
        return replace(
            sample,
            regressors=np.column_stack([sample.regressors, *terms.values()]),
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
    table = np.column_stack([*fixed, *terms.values(), sample.values])
    table = whitened(table / np.maximum(np.abs(table).max(axis=0), 1e-300))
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
            loglik = concentrated_loglik(unexplained[k] if k < len(last) else 0.0, len(table))
            scores.append(information(criterion, loglik, k + 1, len(table)))
            name = str(replace(largest, pairs=pairs | {period: count}))
            candidates[name] = Candidate(name, scores[-1])
        if scores:
            pairs[period] = int(np.argmin(scores)) + 1
            own[period] = own[period][: ends[pairs[period] - 1]]
    return replace(largest, pairs=pairs), Search(criterion, tuple(candidates.values()))
