"""Which bends and lags a series shows clearly, beyond its regressors' straight lines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats
from forecastkit.effects.curves import Term, is_switch
from forecastkit.effects.whitening import Whitened

_FEWEST_DEGREES, _MOST_REGRESSORS, _MOST_TERMS = 30, 8, 6
_BY_CHANCE = 0.001  # that straight effects gain any term
_BOTH_HALVES = 0.5  # of a term's effect, which the earlier and the later rows must each show
_LONG = 300  # values, from which finer bends and a week of lags are tried


def detours(table: Floats, sources: np.ndarray, white: Whitened, straight: Floats) -> list[Term]:
    """Non-linear and lagged terms, by forward selection beside the ``straight`` columns."""
    own = [j for j, source in enumerate(sources) if source > 0 and straight[:, j].any()]
    if white.df - table.shape[1] < _FEWEST_DEGREES or not own:
        return []
    own.sort(key=lambda j: -abs(straight[:, j] @ white.target) / np.linalg.norm(straight[:, j]))
    terms = [t for j in own[:_MOST_REGRESSORS] for t in _offered(table, j) if t.heights.size]
    raw = [term.on(table[:, term.column]) for term in terms]
    stops = np.cumsum([block.shape[1] for block in raw])
    rest = np.column_stack([white.more(np.hstack(raw)), white.target])
    sizes, df = np.sum(rest**2, axis=0), white.df - table.shape[1]
    chosen, latest = list[Term](), straight
    while len(chosen) < _MOST_TERMS:
        rest = rest - latest @ least_squares(latest, rest)
        rest *= np.sum(rest**2, axis=0) > 1e-8 * sizes  # what is left of such a column is rounding
        blocks = np.split(rest[:, :-1], stops[:-1], axis=1)
        chances = [_p_value(block, rest[:, -1], df) for block in blocks]
        best = int(np.argmin(chances))
        if chances[best] >= _BY_CHANCE / len(terms):
            break
        chosen, latest = [*chosen, terms[best]], blocks[best]
        df -= latest.shape[1]
    return chosen


def _offered(table: Floats, column: int) -> Iterator[Term]:
    is_long, line = len(table) >= _LONG, Term.line(table, column)
    yield from (replace(line, lag=lag) for lag in range(1, 8 if is_long else 4))
    yield Term.line(table, column, span=4)
    if not is_switch(table[:, column]):
        yield line.bent(table, 7 if is_long else 5)
        if is_long:
            yield Term.line(table, column, span=3).bent(table, 3)


def _p_value(columns: Floats, errors: Floats, df: float) -> float:
    """An F test, which is stricter where the rows that decide it are noisier than the others."""
    fitted = columns @ least_squares(columns, errors)
    explained, left, k = fitted @ fitted, errors - fitted, columns.shape[1]
    half = (len(errors) + 1) // 2
    halves = (fitted[:half], errors[:half]), (fitted[half:], errors[half:])
    if not explained or any(a @ b < _BOTH_HALVES * a @ a - explained / 20 for a, b in halves):
        return 1.0
    variance = max(left @ left / (df - k), fitted**2 @ left**2 / explained, 1e-12 * explained)
    return float(special.fdtrc(k, df - k, explained / k / variance))
