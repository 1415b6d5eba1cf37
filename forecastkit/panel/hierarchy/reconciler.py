"""The ways to make means add up. Rows are the totals, the grand one first, and then the series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from forecastkit._utils.arrays import Floats
from forecastkit.panel.hierarchy.projection import Covariance, projected

METHODS = ("auto", "bottom_up", "top_down", "ols", "mint")
_MINT_SHARE, _TOP_ERROR = 0.3, 0.1  # in the default
_MOST_ROUNDS = 8
_FEWEST_ERRORS = 3
_WIDEST_GAP = 30  # standard deviations, between a total and the sum of its series


@dataclass(frozen=True, eq=False)
class Reconciler:
    """One method on one hierarchy, with the ``base`` means by step and past ``errors`` by date."""

    method: str
    sums: sparse.csr_array
    base: Floats
    errors: Floats

    def means(self, certain: np.ndarray, low: Floats, high: Floats) -> tuple[Floats, np.ndarray]:
        """The series' means within their bounds, and the steps at which they had to be clipped.

        A series that crosses a bound is held at it, and the others are solved for again.
        """
        m, base, is_fixed = self.sums.shape[0], self.base.copy(), certain.copy()
        means, open_steps = base[m:].copy(), np.ones(base.shape[1], dtype=bool)
        low, high, slack = low[:, None], high[:, None], 1e-12 * np.abs(base[m:]).max()
        for _ in range(_MOST_ROUNDS):
            alike: dict[bytes, list[int]] = {}
            for step in np.flatnonzero(open_steps).tolist():
                alike.setdefault(is_fixed[:, step].tobytes(), []).append(step)
            for steps in alike.values():
                means[:, steps] = self._solved(base[:, steps], is_fixed[:, steps[0]])
            outside = (means < low - slack) | (means > high + slack)
            means, open_steps = means.clip(low, high), outside.any(axis=0)
            base[m:][outside], is_fixed = means[outside], is_fixed | outside
        return means, open_steps

    def error_ratios(self, is_fixed: np.ndarray) -> Floats:
        """By row, the size of the past errors once they are reconciled, over their own.

        The errors of one date go through together, and so carry the series' correlations.
        """
        errors, is_known = np.nan_to_num(self.errors), ~np.isnan(self.errors)
        after = self.summed(self._solved(errors, is_fixed)) * is_known
        own, new = np.sum(errors**2, axis=1), np.sum(after**2, axis=1)
        enough = (is_known.sum(axis=1) >= _FEWEST_ERRORS) & (own > 0)
        return np.sqrt(np.divide(new, own, out=np.ones(len(own)), where=enough))

    def summed(self, series: Floats) -> Floats:
        """The series' rows, below those of their totals."""
        return np.concatenate([self.sums @ series, series])

    def _solved(self, columns: Floats, is_fixed: np.ndarray) -> Floats:
        m = self.sums.shape[0]
        if self.method == "bottom_up" or not m:
            return columns[m:]
        if self.method == "top_down":
            sizes = np.abs(columns[m:]) * ~is_fixed[:, None]
            shares = sizes / np.maximum(sizes.sum(axis=0), 1e-300)
            return columns[m:] + shares * (columns[0] - self.sums[[0]] @ columns[m:])
        return sum(  # type: ignore[return-value]
            share * projected(columns, self.sums, covariance, is_fixed)
            for share, covariance in self._covariances
        )

    @cached_property
    def _covariances(self) -> list[tuple[float, Covariance]]:
        if self.method == "ols":
            return [(1.0, Covariance.diagonal(np.ones(len(self.base))))]
        mint = Covariance.shrunk(self.errors, self._variances)
        if self.method == "mint":
            return [(1.0, self._doubting(mint))]
        # As in least squares, a total is trusted like one of its series. But each series takes a
        # share of the gap by its variance, so small ones are not swamped.
        own = self._variances[self.sums.shape[0] :]
        by_size = Covariance.diagonal(self.summed(own) / self.summed(np.ones(len(own))))
        # The series share their bias, which would add up in the grand total. So that barely moves.
        sizes = np.append(_TOP_ERROR, np.ones(len(self.base) - 1))
        mint, by_size = self._doubting(mint.scaled(sizes)), by_size.scaled(sizes)
        return [(_MINT_SHARE, mint), (1 - _MINT_SHARE, by_size)]

    def _doubting(self, covariance: Covariance) -> Covariance:
        """The covariance, inflated for a total whose incoherence belies its past errors.

        MinT would take that gap for a vast shock, and move all that correlates with it by chance.
        """
        m, own = self.sums.shape[0], covariance.own.copy()
        needed = np.mean((self.base[:m] - self.sums @ self.base[m:]) ** 2, axis=1) / _WIDEST_GAP**2
        own[:m] += np.maximum(needed - self._variances[:m] - self.sums @ self._variances[m:], 0)
        return covariance._replace(own=own)

    @cached_property
    def _variances(self) -> Floats:
        """A series with too few errors is taken to err by half of its size."""
        seen = np.count_nonzero(~np.isnan(self.errors), axis=1)
        squares = np.nansum(self.errors**2, axis=1) / np.maximum(seen, 1)
        sizes = np.mean(self.base**2, axis=1)
        found = np.maximum(np.where(seen >= _FEWEST_ERRORS, squares, sizes / 4), 1e-10 * sizes)
        return np.where(found > 0, found, 1e-20 * found.max() or 1)
