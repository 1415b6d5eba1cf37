"""What the regressors and holidays do, in the user's terms."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, figure, listing
from forecastkit.calendars.calendar import label
from forecastkit.calendars.events import WORKING_DAYS
from forecastkit.effects import Effects
from forecastkit.effects.curves import Estimate, is_switch
from forecastkit.models.composites.explained import ExplainedFit
from forecastkit.models.composites.weighed import WeighedFit
from forecastkit.models.families.gam.fit import GAMFit
from forecastkit.models.families.pretrained.model import PretrainedFit
from forecastkit.models.framework import Fit
from forecastkit.pipeline.prepare import Prepared
from forecastkit.plotting.responses import Response
from forecastkit.transforms import LOG, Transform

_SLACK = 0.1  # of the range seen, by which a future value may pass it without a word
_NEGLIGIBLE = 0.1  # of an effect's margin of error
_RARE = 0.005  # the share of a regressor's values, at either end, that a sentence ignores
_MOST_LINES = 8
OPAQUE = (
    "A pretrained model has no coefficients, so its effects cannot be listed. Compare its "
    "forecasts for two plans, or use model='auto+pretrained', which lists the default's."
)


@dataclass(frozen=True, eq=False)
class Explanation:
    """The default's effects, or a named model's coefficients in the same form."""

    effects: Effects
    data: Prepared
    scale: Transform
    is_default: bool
    is_opaque: bool = False  # the model uses regressors, but has nothing to say of them

    @classmethod
    def of(cls, fit: Fit, data: Prepared, scale: Transform) -> "Explanation":
        """A model without a coefficient for a regressor leaves its effect unknown."""
        if isinstance(fit, ExplainedFit):
            return cls(fit.view.effects, data, scale, True)
        if isinstance(gam := fit.view.gam if isinstance(fit, WeighedFit) else fit, GAMFit):
            return cls(gam.effects, data, scale, True)
        effects, names = Effects.none(fit.sample.regressors), list(data.regressors.names)
        if names:  # regressors come last, and may share a name with a model's own term
            table = pd.concat([fit.params, 1.96 * fit.standard_errors], axis=1, ignore_index=True)
            estimates, margins = table[~table.index.duplicated("last")].reindex(names).to_numpy().T
            effects = replace(
                effects, estimates=estimates, margins=margins, used=np.nan_to_num(estimates)
            )
        return cls(effects, data, scale, False, bool(names) and isinstance(fit, PretrainedFit))

    def table(self) -> pd.DataFrame:
        """A row for each regressor, category and holiday."""
        effects, names = self.effects, self.data.regressors.names
        step = np.where(effects.logged, np.log(1.01), 1.0)
        low, high = effects.estimates - effects.margins, effects.estimates + effects.margins
        sizes = np.array([effects.estimates, low, high, effects.used]) * step
        columns = ["effect", "lower", "upper", "used"]
        table = pd.DataFrame(self._told(sizes).T, pd.Index(names, name="name"), columns)
        table["used"] *= np.nan if self.is_opaque else 1
        table["unit"] = self._unit
        table["per"] = np.where(self._switches, "occurrence", np.where(effects.logged, "+1%", "+1"))
        table["shape"] = [
            effects.curves.shape(j) if x else "straight" for j, x in enumerate(effects.used)
        ]
        is_seen = self.data.regressors.table.any(axis=0)
        table = table[is_seen | (effects.used != 0)]
        if own := self.data.history.readings.availability:
            size, unit = (-100.0, "%") if own.off else (100.0, "% of demand")
            row = [*[size] * 4, unit, "occurrence", "straight"]
            rows = [*table.to_numpy().tolist(), row]
            return pd.DataFrame(
                rows, pd.Index([*table.index, own.name], name="name"), table.columns
            )
        return table

    def lines(self) -> str:
        """The effects in use, the largest first, and which are not used."""
        if self.is_opaque:
            return OPAQUE.removesuffix(".")
        effects, regressors, table = self.effects, self.data.regressors, self.table()
        weights = np.array([np.abs(self._curve(j)["used"]).max() for j in range(len(effects.used))])
        weights = np.maximum(weights, np.abs(effects.used) * 1e-9)
        weights[np.abs(effects.used) < _NEGLIGIBLE * effects.margins * self._switches] = 0
        used = [regressors.names[j] for j in np.argsort(-weights, kind="stable") if weights[j]]
        used.sort(key=lambda name: regressors.origin(name) not in regressors.given)
        lines = [f"- {self._sentence(name, table.loc[name])}" for name in used[:_MOST_LINES]]
        if used[_MOST_LINES:]:
            lines.append(f"- {count(len(used) - _MOST_LINES, 'smaller effect')}, as effects_ lists")
        unused = [name for name in table.index if name in regressors.names and name not in used]
        if unused and self.is_default:
            lines.append(f"not used, as the season or chance may explain it: {listing(unused)}")
        return "\n".join(lines)

    def responses(self) -> list[Response]:
        """Response curves of the columns of X. A lag profile is at the strongest value."""
        regressors, found = self.data.regressors, []
        for j, name in enumerate(regressors.names):
            if regressors.sources[j] > 0 and np.isfinite(self.effects.estimates[j]):
                curve, usual = self._curve(j), self.effects.usual[j]
                common = curve.loc[slice(*np.quantile(regressors.table[:, j], [0.05, 0.95]))]
                value = (common if len(curve) > 2 else curve)["effect"].abs().idxmax()
                lags = self._banded(self.effects.lags(j, value))
                found.append(Response(name, self._unit, usual, curve, value, lags))
        return found

    def parts(self, future: Floats) -> Floats:
        """What each column does at the model's next steps, on the scale where effects add up."""
        if not self.is_default:
            return (future - self.effects.usual) * self.effects.used
        past = self.data.regressors.table[self.data.history.rows]
        return self.effects.parts(np.vstack([past, future]), len(past))

    def without(self, mean: pd.Series, parts: Floats) -> pd.Series:
        """The forecast, had every regressor always been as usual. One of 0 stays 0."""
        shift, factor = self.data.step[1:] if self.data.step else (0, 1)
        scaled = self.scale.forward((mean.to_numpy() - shift) / factor)
        plain = shift + factor * self.scale.inverse(self.effects.without(scaled, parts.sum(axis=1)))
        return mean.where(mean == 0, plain)

    def components(self, parts: Floats, mean: pd.Series, baseline: pd.Series) -> pd.DataFrame:
        """Effects that multiply share their joint result by the size of their logs."""
        effects, regressors = self.effects, self.data.regressors
        if np.isnan(effects.estimates).all() and not self.is_default:
            return pd.DataFrame({"baseline": baseline, "regressors": mean - baseline})
        total, gain = parts.sum(axis=1), (mean - baseline).to_numpy()
        slope = np.where(self._is_ratio, baseline, self._level)
        is_clear = np.abs(total) > 1e-6 * np.abs(parts).sum(axis=1)
        slope = np.divide(gain, total, out=1.0 * slope, where=is_clear)
        origins = [regressors.origin(name) for name in regressors.names]
        table = (
            pd.DataFrame(parts.T * slope, origins, mean.index).groupby(level=0, sort=False).sum().T
        )
        table = table.loc[:, table.any() | table.columns.isin(regressors.given)]
        table.insert(0, "baseline", mean - table.sum(axis=1), allow_duplicates=True)
        return table

    def outside(self, future: Floats, dates: pd.Index) -> str:
        """Which of the user's regressors leave the range that their effects were seen in."""
        effects, regressors, texts = self.effects, self.data.regressors, []
        slack = _SLACK * (effects.highest - effects.lowest)
        beyond = (future < effects.lowest - slack) | (future > effects.highest + slack)
        for j in np.flatnonzero(beyond.any(axis=0) & (effects.used != 0)).tolist():
            if regressors.names[j] in regressors.given:
                at = int(beyond[:, j].argmax())
                seen = f"{figure(effects.lowest[j], 4)} to {figure(effects.highest[j], 4)}"
                texts.append(
                    f"{regressors.names[j]!r} is {figure(future[at, j], 4)} at {label(dates, at)}, "
                    f"outside the {seen} that it was seen at."
                )
        end = " There an effect is a guess, and it stops growing half that range further out."
        return " ".join(texts) + end * bool(texts)

    def _curve(self, column: int, ends: Floats | None = None) -> pd.DataFrame:
        effects, x = self.effects, self.data.regressors.table[:, column]
        low, high = (effects.lowest[column], effects.highest[column]) if ends is None else ends
        values = np.linspace(low, high, 2 if is_switch(x) else 101)
        return self._banded(effects.curve(column, values)).set_axis(values)

    def _banded(self, estimate: Estimate) -> pd.DataFrame:
        used, effect, margin = estimate
        sizes = self.effects.sized(np.array([effect, effect - margin, effect + margin, used]))
        return pd.DataFrame(self._told(sizes).T, columns=["effect", "lower", "upper", "used"])

    def _told(self, sizes: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return 100 * np.expm1(sizes) if self._is_ratio else sizes * self._level

    @property
    def _unit(self) -> str:
        return "%" if self._is_ratio else f"units after the {self.scale}" if self.scale else "units"

    @property
    def _is_ratio(self) -> bool:
        return self.effects.form != "additive" or self.scale == LOG

    @property
    def _level(self) -> float:
        """Models see a series without its step, and so do additive effects."""
        return self.data.step.factor if self.data.step else 1.0

    @property
    def _switches(self) -> np.ndarray:
        regressors = self.data.regressors
        is_number = np.greater(regressors.sources, 0) | np.isin(regressors.names, WORKING_DAYS)
        return np.isin(regressors.table, (0, 1)).all(axis=0) | ~is_number

    def _sentence(self, name: str, row: pd.Series) -> str:
        cause = {"+1%": f"1% more {name}", "+1": f"one more of {name}"}.get(row["per"], name)
        known = not np.isnan(row["effect"])
        size, series = row["effect" if known else "used"], self.data.observed.name or "the series"
        unit = "%" if row["unit"] == "%" else row["unit"].removeprefix("units")
        if "curved" in row["shape"]:
            j = self.data.regressors.names.index(name)
            seen = np.quantile(self.data.regressors.table[:, j], [_RARE, 1 - _RARE])
            curve = self._curve(j, seen if np.ptp(seen) else None)["used"]
            ends = (curve.idxmin(), curve.idxmax())
            low, high = (f"{figure(curve[x], 2)}{unit} at {figure(x, 3)}" for x in ends)
            return f"the effect of {name} is {row['shape']}, and runs from {low} to {high}"
        text = (
            f"{cause} {'lifts' if size > 0 else 'lowers'} {series} by {figure(abs(size), 2)}{unit}"
        )
        if not known:
            return f"{text}, by the evidence of related effects"
        if np.isfinite(row["lower"] + row["upper"]):
            low, high = sorted(np.sign(size) * row[["lower", "upper"]])
            text += f" ({figure(low, 2)} to {figure(high, 2)})"
        if abs(row["used"] - size) > 0.1 * abs(size):
            used = figure(np.sign(size) * row["used"], 2)
            text += f"; the evidence and past errors support {used}{unit}"
        return text if row["shape"] == "straight" else f"{text}; it also acts {row['shape']}"
