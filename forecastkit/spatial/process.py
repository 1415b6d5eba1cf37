"""The space-time ARMA recursion, on tables with a row for each date and a column for each site."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from forecastkit._utils.arrays import Floats


@dataclass(frozen=True, eq=False)
class Process:
    """``coefficients`` go by lag and then spatial order: first those of the ``p`` AR lags."""

    matrices: list[sparse.csr_array]
    p: int
    coefficients: Floats

    def errors(self, values: Floats) -> Floats:
        """The one-step errors after the first ``p`` dates, with earlier errors taken as 0."""
        rest = values[self.p :].copy()
        for lag, matrix in enumerate(self._ar, start=1):
            rest -= values[self.p - lag : -lag] @ matrix.T
        return self._without_ma(rest)

    def gradients(self, values: Floats, errors: Floats) -> Floats:
        """The errors' derivatives, by date, site and coefficient."""
        q = len(self._ma)
        padded = np.vstack([np.zeros((q, errors.shape[1])), errors])
        sources = [values[self.p - lag : -lag] for lag in range(1, self.p + 1)]
        sources += [padded[q - lag : -lag] for lag in range(1, q + 1)]
        terms = [source @ matrix.T for source in sources for matrix in self.matrices]
        return -self._without_ma(np.stack(terms, axis=2))

    def forecast(self, values: Floats, errors: Floats, h: int) -> Floats:
        """The expected values on the next ``h`` dates."""
        past, shocks = list(values[len(values) - self.p :]), list(errors)
        calm = np.zeros(values.shape[1])
        for _ in range(h):
            past.append(calm + _weighted(self._ar, past) + _weighted(self._ma, shocks))
            shocks.append(calm)
        return np.array(past[self.p :])

    def responses(self, shocks: Floats, differences: Floats, h: int) -> Iterator[Floats]:
        """What is left of each column of shocks after 0 to ``h - 1`` steps, differences undone."""
        changes: deque[Floats] = deque(maxlen=self.p)
        levels: deque[Floats] = deque(maxlen=len(differences) - 1)
        for step in range(h):
            direct = (
                self._ma[step - 1] @ shocks if 0 < step <= len(self._ma) else shocks * (step == 0)
            )
            change = direct + _weighted(self._ar, changes)
            earlier = zip(differences[1:], reversed(levels), strict=False)
            level = change - sum(weight * one for weight, one in earlier if weight)
            changes.append(change)
            levels.append(level)
            yield level

    def _without_ma(self, table: Floats) -> Floats:
        """Invert the moving average, in place."""
        for t in range(1, len(table) if self._ma else 0):
            table[t] -= _weighted(self._ma, table[:t])
        return table

    @property
    def _ar(self) -> list[sparse.csr_array]:
        return self._by_lag[: self.p]

    @property
    def _ma(self) -> list[sparse.csr_array]:
        return self._by_lag[self.p :]

    @cached_property
    def _by_lag(self) -> list[sparse.csr_array]:
        rows = self.coefficients.reshape(-1, len(self.matrices))
        return [
            sum(c * matrix for c, matrix in zip(row, self.matrices, strict=True)) for row in rows
        ]


def _weighted(
    matrices: list[sparse.csr_array], history: "list[Floats] | deque[Floats] | Floats"
) -> Floats | float:
    """The first matrix times the latest entry, plus the second times the one before, and so on."""
    return sum(matrix @ one for matrix, one in zip(matrices, reversed(history), strict=False))
