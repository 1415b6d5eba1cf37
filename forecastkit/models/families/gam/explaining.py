"""A GAM's effects, in the form that the default's other effects have."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import linalg

from forecastkit._utils.arrays import Floats
from forecastkit.effects import Effects
from forecastkit.effects.curves import Curves, Term
from forecastkit.models.families.gam.additive import Additive
from forecastkit.models.families.gam.correction import Correction
from forecastkit.models.framework import Sample


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkedEffects(Effects):
    """Effects that add up on the GAM's link, and are told at the series' mean ``level``."""

    additive: Additive
    correction: Correction
    level: float

    @classmethod
    def of(cls, sample: Sample, additive: Additive, correction: Correction) -> "LinkedEffects":
        """What is used is what remains, far ahead, after the correction has had its say."""
        table, link = sample.regressors, additive.link
        curves, plain = _with_days_off(additive, table), Effects.none(table)
        share = correction.share_of_effects(np.array([correction.reach.far]))
        own = {field.name: getattr(plain, field.name) for field in fields(plain)}
        own["form"] = "proportional" if link.kind in ("sqrt", "log") else "additive"
        level = float(link.forward(sample.values.mean(keepdims=True))[0])
        effects = cls(**own, additive=additive, correction=correction, level=level)
        return effects.with_curves(replace(curves, used=curves.used * share), table)

    def parts(self, table: Floats, start: int = 0) -> Floats:
        """How much lower the additive part would be, had one regressor always been as usual."""
        additive, parts = self.additive, np.zeros(table[start:].shape)
        whole = additive.parts(table, start)
        share = self.correction.share_of_effects(np.arange(len(parts)) + 1)
        for column in np.flatnonzero(self.used):
            is_own = np.arange(table.shape[1]) == column
            other = additive.parts(np.where(is_own, self.usual, table), start)
            parts[:, column] = whole.cycles - other.cycles + share * (whole.effects - other.effects)
        return parts

    def without(self, values: Floats, total: Floats) -> Floats:
        link = self.additive.link
        return link.inverse(link.forward(values) - total)

    def sized(self, changes: Floats) -> Floats:
        link = self.additive.link
        before, after = link.inverse(np.array(self.level)), link.inverse(self.level + changes)
        return after - before if self.form == "additive" else np.log((after / before).clip(1e-3))


def _with_days_off(additive: Additive, table: Floats) -> Curves:
    """A holiday's line gains what it does on average by turning working days into days off."""
    curves = additive.curves
    for column in additive.rhythm.holidays:
        on, plain = table[:, column] > 0, table * (np.arange(table.shape[1]) != column)
        steps = np.flatnonzero(on)
        gain = np.mean(additive.cycles(steps, table[on]) - additive.cycles(steps, plain[on]))
        curves = Curves(
            (*curves.terms, Term.line(table, column)),
            (*curves.widths, 1),
            np.append(curves.used, gain),
            np.append(curves.estimates, gain),
            linalg.block_diag(curves.covariance, 0),
        )
    return curves
