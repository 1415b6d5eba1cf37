"""Estimated effects, and what they do to a series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.effects.curves import BEYOND, Curves, Estimate, is_switch

_LOW = 0.5  # a count at under this share of its usual level says little about that level
_LARGEST_LOG = 8.0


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
        """Changes taken from the scale of the curves to that of the ``form``."""
        return changes

    def slopes(self, level: float) -> Floats | float:
        """The factors from coefficients on logs to marginal effects, at this baseline level."""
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
