"""Each regressor's effect: proportional or additive, with its evidence and the share to use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from forecastkit._arrays import Floats, is_flat
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.effects.shrinkage import lasting_shares, shrunk
from forecastkit.effects.whitening import Whitened, as_counts, least_squares, with_drifting_level

_BEYOND = 0.5  # of the range seen, by which an effect goes on past it
_FEWEST_DEGREES = 4
_LOW = 0.5  # a count at under this share of its usual level says little about that level
_LARGEST_LOG = 8.0
_COLLINEAR = 1e4  # times the standard error that a column would have on its own


@dataclass(frozen=True, eq=False)
class Effects:
    """The effect of each column, on logs unless the ``form`` is additive.

    Attributes
    ----------
    form : {"additive", "proportional", "counts"}
    logged : array of 0 and 1
        Whether a column acts through its log, as a price does.
    lowest, highest, usual : arrays
        The range of each column, and where its effect is zero.
    estimates, margins : arrays
        Unshrunk, and half the width of their 95% intervals; NaN where the data cannot tell.
    used : array
        The coefficients that forecasts use.
    """

    form: str
    logged: Floats
    lowest: Floats
    highest: Floats
    usual: Floats
    estimates: Floats
    margins: Floats
    used: Floats

    @classmethod
    def none(cls, table: Floats) -> "Effects":
        """No effects, for columns with the ranges and usual values of these."""
        zeros = np.zeros(table.shape[1])
        is_switch = (np.mean(table == 0, axis=0) >= 0.3) | np.isin(table, (0, 1)).all(axis=0)
        usual = np.where(is_switch, 0.0, table.mean(axis=0))
        ranges = table.min(axis=0), np.where(table.any(axis=0), table.max(axis=0), 1.0)
        return cls("additive", zeros, *ranges, usual, zeros * np.nan, zeros * np.nan, zeros)

    def distances(self, table: Floats) -> Floats:
        """How far each value is from the usual one. Far past the range seen it stops growing."""
        low, high, usual, x = map(self._scaled, (self.lowest, self.highest, self.usual, table))
        return np.clip(x, low - _BEYOND * (high - low), high + _BEYOND * (high - low)) - usual

    def shift_and_factor(self, table: Floats) -> tuple[Floats, Floats]:
        """What the rows of a table do to a baseline."""
        total = self.distances(table) @ self.used
        if self.form == "additive":
            return total, np.ones(len(total))
        return 0 * total, np.exp(np.clip(total, -_LARGEST_LOG, _LARGEST_LOG))

    def removed(self, values: Floats, table: Floats, periods: Sequence[float]) -> Floats:
        """The baseline: the values without the effects."""
        shift, factor = self.shift_and_factor(table)
        plain, low = (values - shift) / factor, factor < _LOW
        if self.form != "counts" or not low.any() or np.isnan(plain[~low]).all():
            return plain
        around = fill_gaps(np.where(low, np.nan, plain), periods)
        return np.where(low, (values + around * (_LOW - factor)) / _LOW, plain)

    def _scaled(self, table: Floats) -> Floats:
        return np.where(self.logged, np.log(np.maximum(table, 1e-300)), table)


def estimate_effects(
    values: Floats,
    table: Floats,
    periods: Sequence[float],
    sources: Sequence[int],
    additive: bool = False,
) -> Effects:
    """From values without gaps.

    Columns with the same number in ``sources`` are tried out together. Those with 0 are holidays,
    which share a common effect besides their own.
    """
    effects, varies = Effects.none(table), np.ptp(table, axis=0) > 0
    if is_flat(values) or not varies.any() or len(values) < 2 * _FEWEST_DEGREES:
        return effects
    k, logs = table.shape[1], np.flatnonzero((table.min(axis=0) > 0) & varies)
    both = np.column_stack([table - effects.usual, np.log(table[:, logs] / effects.usual[logs])])
    sizes = np.abs(both).max(axis=0)
    sizes[sizes == 0] = 1
    form, white = _best_form(values, both / sizes, periods, additive)
    chosen = _logs_or_levels(white, logs, form != "additive")
    columns, sizes = white.columns[:, chosen], sizes[chosen]
    # Nothing is known of a column that the level and the seasons leave nothing of.
    norms = np.linalg.norm(columns, axis=0)
    known = norms > 1e-6 * max(norms.max(), 1.0 if form != "counts" else 0.0)
    df = white.df - known.sum()
    if df < _FEWEST_DEGREES or not known.any():
        return effects
    columns = columns * known
    beta = least_squares(columns, white.target)
    errors = white.target - columns @ beta
    sigma = max(np.sqrt(errors @ errors / df), 1e-4 * white.target.std(), 1e-150)
    margins = special.stdtrit(df, 0.975) * _standard_errors(columns, errors, sigma)
    used = _to_use(columns / sigma, white.target / sigma, np.asarray(sources), sizes)
    used[_seasonal(table, periods) & (np.asarray(sources) > 0)] = 0
    known &= margins * norms < _COLLINEAR * sigma  # two columns that always come together
    estimates, margins = (np.where(known, x / sizes, np.nan) for x in (beta, margins))
    return replace(
        effects,
        form=form,
        logged=1.0 * (chosen >= k),
        estimates=estimates,
        margins=margins,
        used=used,
    )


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


def _standard_errors(columns: Floats, errors: Floats, sigma: float) -> Floats:
    """The usual ones or White's, whichever are larger: an effect may itself vary."""
    gram = columns.T @ columns
    inverse = np.linalg.inv(gram + np.diag(1e-10 * np.diag(gram) + (np.diag(gram) == 0)))
    robust = np.sum((columns @ inverse * errors[:, None]) ** 2, axis=0)
    return np.sqrt(np.maximum(sigma**2 * np.diag(inverse), robust))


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
