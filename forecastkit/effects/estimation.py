"""Each regressor's effect: proportional or additive, with its evidence and the share to use."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from forecastkit._arrays import Floats, is_flat
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.effects.curves import BEYOND, Curves, Estimate, Term, is_switch
from forecastkit.effects.detours import detours
from forecastkit.effects.shrinkage import lasting_shares, shrunk
from forecastkit.effects.whitening import Whitened, as_counts, least_squares, with_drifting_level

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
    curves : Curves
        The whole effect of each column that is curved or late. The coefficients only sum it up.
    """

    form: str
    logged: Floats
    lowest: Floats
    highest: Floats
    usual: Floats
    estimates: Floats
    margins: Floats
    used: Floats
    curves: Curves = field(default_factory=Curves)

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
        return np.clip(x, low - BEYOND * (high - low), high + BEYOND * (high - low)) - usual

    def parts(self, table: Floats, start: int = 0) -> Floats:
        """What each column does from the row ``start`` on, of a table that begins with the past."""
        parts = self.distances(table[start:]) * self.used
        if own := self.curves.columns:
            curved = self.curves.parts(table, slice(start, None))
            parts[:, own] = (curved - self.curves.parts(self.usual[None]))[:, own]
        return parts

    def without(self, values: Floats, total: Floats) -> Floats:
        """Values less the ``total`` of their parts."""
        return values - total if self.form == "additive" else values * np.exp(-total)

    def sized(self, changes: Floats) -> Floats:
        """From the scale of the curves to that of the ``form``."""
        return changes

    def slopes(self, level: float) -> Floats | float:
        """From a coefficient on logs to the effect of one more, on a baseline at this level."""
        if self.form == "additive":
            return 1.0
        switched = np.where(self.usual == 0, special.exprel(self.used), 1.0)
        return level * switched / np.where(self.logged, self.usual, 1)

    def with_curves(self, curves: Curves, table: Floats) -> Self:
        """A switch is summed up by its strongest lag, and a number by its lasting mean slope."""
        summary = np.array([self.used, self.estimates, self.margins])
        for j in curves.columns:
            x = np.quantile(table[:, j], np.linspace(0.01, 0.99, 99))
            if not (width := np.ptp(table[:, j])):
                continue
            if is_switch(table[:, j]):
                lags = np.array(curves.lags(j, self.lowest[j], self.highest[j]))
                (used, effect, margin), size = lags[:, np.abs(lags[1]).argmax()], width
            else:  # a small change, so that the link is straight over it
                scaled = np.log(x) if self.logged[j] else x
                size = 1e-4 * (np.ptp(scaled) or width)
                used, effect, margin = np.ravel(curves.slope(j, x, scaled)) * size
            sizes = self.sized(np.array([used, effect, effect + margin, effect - margin])) / size
            summary[:, j] = sizes[0], sizes[1], (sizes[2] - sizes[3]) / 2
        return replace(
            self, curves=curves, used=summary[0], estimates=summary[1], margins=summary[2]
        )

    def curve(self, column: int, values: Floats) -> Estimate:
        """The lasting effect of each of a column's values, against its usual one."""
        if column in self.curves.columns:
            return self.curves.curve(column, values, self.usual[column])
        away = self.distances(np.repeat(values[:, None], len(self.usual), axis=1))[:, column]
        used, effect, margin = self.used[column], self.estimates[column], self.margins[column]
        return Estimate(used * away, effect * away, margin * np.abs(away))

    def lags(self, column: int, value: float) -> Estimate:
        """What going from the usual to this value adds, in that step and in each later one."""
        if column in self.curves.columns:
            return self.curves.lags(column, self.usual[column], value)
        return Estimate(*(np.pad(x, (0, 3)) for x in self.curve(column, np.array([value]))))

    def shift_and_factor(self, table: Floats, start: int = 0) -> tuple[Floats, Floats]:
        """What those rows do to a baseline."""
        total = self.parts(table, start).sum(axis=1)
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
    terms = detours(table, sources, white, white.columns[:, chosen])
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


def _regressed(
    white: Whitened, form: str, sources: np.ndarray, sizes: Floats
) -> tuple[Estimate, Floats] | None:
    """The coefficients of columns that were divided by ``sizes``, and their covariance."""
    # Nothing is known of a column that the level and the seasons leave nothing of.
    norms = np.linalg.norm(white.columns, axis=0)
    known = norms > 1e-6 * max(norms.max(), 1.0 if form != "counts" else 0.0)
    df = white.df - known.sum()
    if df < _FEWEST_DEGREES or not known.any():
        return None
    columns = white.columns * known
    beta = least_squares(columns, white.target)
    errors = white.target - columns @ beta
    sigma = max(np.sqrt(errors @ errors / df), 1e-4 * white.target.std(), 1e-150)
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
    """With the usual variances or White's, whichever are larger: an effect may itself vary."""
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
