"""Each regressor's effect: proportional or additive, with its evidence and the share to use."""

import hashlib
import threading
from collections.abc import Sequence

import numpy as np
from scipy import special

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, is_flat
from forecastkit.effects.curves import BEYOND, Curves, Estimate, Term
from forecastkit.effects.detours import detours
from forecastkit.effects.record import Effects
from forecastkit.effects.shrinkage import lasting_shares, shrunk
from forecastkit.effects.whitening import Whitened, as_counts, with_drifting_level

_latest = threading.local()
SELDOM, _MANY_CHANGES = 0.05, 20  # a sticky column changes at fewer steps, as a share and in all
_USUAL_ELASTICITY = 2.0  # the standard deviation of its prior
_FEWEST_DEGREES = 4
_COLLINEAR = 1e4  # times the standard error that a column would have on its own


def estimate_effects(
    values: Floats,
    table: Floats,
    periods: Sequence[float],
    sources: Sequence[int],
    additive: bool = False,
) -> Effects:
    """Regress values without gaps on the columns of ``table``, allowing for a level and seasons.

    Columns with the same number in ``sources`` are tried out together. Those with 0 are holidays,
    which share a common effect besides their own.
    """
    key = _digest(values), _digest(table), tuple(periods), tuple(sources), additive
    # A fit asks before it looks for shocks and seasons, and again after. Often nothing has changed.
    if getattr(_latest, "key", None) != key:
        _latest.effects, _latest.key = _estimated(values, table, periods, sources, additive), key
    return _latest.effects


def _digest(array: Floats) -> tuple[tuple[int, ...], bytes]:
    return array.shape, hashlib.sha1(array.tobytes(), usedforsecurity=False).digest()


def _estimated(
    values: Floats, table: Floats, periods: Sequence[float], sources: Sequence[int], additive: bool
) -> Effects:
    effects, varies = Effects.none(table), np.ptp(table, axis=0) > 0
    if is_flat(values) or not varies.any() or len(values) < 2 * _FEWEST_DEGREES:
        return effects
    k, logs = table.shape[1], np.flatnonzero((table.min(axis=0) > 0) & varies)
    both = np.column_stack([table - effects.usual, np.log(table[:, logs] / effects.usual[logs])])
    sizes = np.abs(both).max(axis=0)
    sizes[sizes == 0] = 1
    form, white = _best_form(values, both / sizes, periods, additive)
    chosen = _logs_or_levels(white, logs, form != "additive")
    is_sticky = _sticky(table)
    terms = detours(table, np.multiply(sources, ~is_sticky), white, white.columns[:, chosen])
    extra = [term.on(table[:, term.column]) for term in terms]
    if terms:  # what they explain had passed for the errors' own wandering
        design = np.hstack([(both / sizes)[:, chosen], *extra])
        form, white = _best_form(values, design, periods, additive)
    else:
        white = white._replace(columns=white.columns[:, chosen])
    owners = [term.column for term, own in zip(terms, extra, strict=True) for _ in own.T]
    origins = np.asarray(sources)[[*range(k), *owners]]
    sizes = np.append(sizes[chosen], np.ones(len(owners)))
    if not (found := _regressed(white, form, origins, sizes)):
        return effects
    (used, estimates, margins), covariance = found
    used[:k][_seasonal(table, periods) & (np.asarray(sources) > 0)] = 0
    # A few changes of a price may well meet a stock-out or a new level, and look like its effect.
    errors = np.nan_to_num(margins[:k] / 2) * (is_sticky & (chosen >= k) & (form != "additive"))
    used[:k] /= 1 + (errors / _USUAL_ELASTICITY) ** 2
    effects = Effects(
        form,
        1.0 * (chosen >= k),
        effects.lowest,
        effects.highest,
        effects.usual,
        estimates[:k],
        margins[:k],
        used[:k],
    )
    if not terms:
        return effects
    lines = sorted(set(owners))
    own, terms = [*lines, *range(k, len(used))], [*(_line(effects, j) for j in lines), *terms]
    widths = tuple(term.heights.shape[1] for term in terms)
    unshrunk = np.where(np.isnan(estimates), used, estimates)[own]
    curves = Curves(tuple(terms), widths, used[own], unshrunk, covariance[np.ix_(own, own)])
    return effects.with_curves(curves, table)


def _sticky(table: Floats) -> np.ndarray:
    """The positive columns that change only a few times, as a list price does."""
    changes = np.count_nonzero(np.diff(table, axis=0), axis=0)
    return (table.min(axis=0) > 0) & (changes < min(SELDOM * len(table), _MANY_CHANGES))


def _regressed(
    white: Whitened, form: str, sources: np.ndarray, sizes: Floats
) -> tuple[Estimate, Floats] | None:
    """The coefficients of columns that were divided by ``sizes``, and their covariance."""
    # Nothing is known of a column that the level and the seasons leave nothing of.
    norms = np.linalg.norm(white.columns, axis=0)
    known = norms > 1e-6 * max(float(norms.max()), 1.0 if form != "counts" else 0.0)
    df = white.df - known.sum()
    if df < _FEWEST_DEGREES or not known.any():
        return None
    columns = white.columns * known
    beta = least_squares(columns, white.target)
    errors = white.target - columns @ beta
    sigma = float(np.max([np.sqrt(errors @ errors / df), 1e-4 * white.target.std(), 1e-150]))
    covariance = _covariance(columns, errors, sigma)
    margins = special.stdtrit(df, 0.975) * np.sqrt(np.diag(covariance))
    used = _to_use(columns / sigma, white.target / sigma, sources, sizes)
    known &= margins * norms < _COLLINEAR * sigma  # two columns that always come together
    estimates, margins = (np.where(known, x / sizes, np.nan) for x in (beta, margins))
    return Estimate(used, estimates, margins), covariance * np.outer(*[known / sizes] * 2)


def _line(effects: Effects, column: int) -> Term:
    """A column's distance from its usual value, as a term."""
    low, high, usual = (x[column] for x in (effects.lowest, effects.highest, effects.usual))
    reach = np.linspace(-BEYOND, 1 + BEYOND, 33)
    if effects.logged[column]:
        knots = low * (high / low) ** reach
        return Term(column, knots, np.log(knots / usual)[:, None])
    knots = low + (high - low) * reach[[0, -1]]
    return Term(column, knots, knots[:, None] - usual)


def _best_form(
    values: Floats, columns: Floats, periods: Sequence[float], additive: bool
) -> tuple[str, Whitened]:
    if values.min() == 0 and not additive:
        return "counts", as_counts(values, columns, periods)
    plain = with_drifting_level(values, columns, periods)
    if additive or values.min() < 0:
        return "additive", plain
    logs = np.log(values)
    logged = with_drifting_level(logs, columns, periods)
    # Effects in sales are mostly proportional, so that form wins a near tie.
    if logged.misfit + logs.mean() < plain.misfit + 1 / len(values):
        return "proportional", logged
    return "additive", plain


def _logs_or_levels(white: Whitened, logs: np.ndarray, prefer_logs: bool) -> np.ndarray:
    """Which columns to use. The logs of the positive ones follow the others in the table."""
    k = white.columns.shape[1] - len(logs)
    chosen, twins = np.arange(k), np.array([logs, k + np.arange(len(logs))])
    chosen[logs] = twins[int(prefer_logs)]

    def deviance(columns: np.ndarray) -> float:
        design = white.columns[:, columns]
        errors = white.target - design @ least_squares(design, white.target)
        return float(white.df * np.log(errors @ errors + 1e-300))

    for j, other in zip(logs, twins[int(not prefer_logs)], strict=True):
        swapped = np.where(np.arange(k) == j, other, chosen)
        if deviance(swapped) < deviance(chosen) - 3:
            chosen = swapped
    return chosen


def _covariance(columns: Floats, errors: Floats, sigma: float) -> Floats:
    """The coefficients' covariance: the usual one or White's, whichever is larger."""
    gram = columns.T @ columns
    inverse = np.linalg.inv(gram + np.diag(1e-10 * np.diag(gram) + (np.diag(gram) == 0)))
    robust = np.sum((columns @ inverse * errors[:, None]) ** 2, axis=0)
    errors = np.sqrt(np.maximum(sigma**2, robust / np.diag(inverse)))
    return inverse * np.outer(errors, errors)


def _to_use(columns: Floats, target: Floats, sources: np.ndarray, sizes: Floats) -> Floats:
    common = sizes * (sources == 0)  # one more column, for what all holidays do alike
    design = np.column_stack([columns, columns @ common])
    beta = shrunk(design.T @ design, design.T @ target)
    if beta.any():
        beta *= lasting_shares(design, target, np.append(sources, 0))
    return (beta[:-1] + beta[-1] * common) / sizes


def _seasonal(table: Floats, periods: Sequence[float]) -> np.ndarray:
    """The columns that repeat with the longest season, which then holds their effects already."""
    m = round(periods[-1]) if periods else len(table)
    if len(table) < 1.5 * m:
        return np.zeros(table.shape[1], dtype=bool)
    return np.all(table[m:] == table[:-m], axis=0) & (np.ptp(table[m:], axis=0) > 0)
