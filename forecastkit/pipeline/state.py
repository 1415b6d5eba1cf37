"""All that a fit produced. It never changes: an update makes a new one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_horizon
from forecastkit._utils.display import count
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError, collected_warnings, warn
from forecastkit.models.composites.auto import FEWEST_TO_SEARCH
from forecastkit.models.families.exact import exact_pattern
from forecastkit.models.families.intermittent import DemandFit
from forecastkit.models.framework import Distribution, Fit
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.allowances import allowing_for_shocks, past_the_leads
from forecastkit.pipeline.derived import RunningTotal, Sales
from forecastkit.pipeline.diagnostics import Diagnostics, diagnose
from forecastkit.pipeline.explanation import Explanation
from forecastkit.pipeline.forecast import Forecast
from forecastkit.pipeline.identification import Identification, identify
from forecastkit.pipeline.intervals import after_gap, among_filled, with_intervals
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.partner import Partner, held_out_windows, quantile_loss, weight_for
from forecastkit.pipeline.prediction import Prediction
from forecastkit.pipeline.prepare import Prepared, prepare
from forecastkit.pipeline.stationarity import Stationarity, stationarize
from forecastkit.transforms import NONE

# How far the trial forecast behind the summary's remarks looks.
OUTLOOK = 24
_UNTRIED = 3  # times as wide, at a time that has never been open
_COMMON, _SKEWED = 0.1, 1.5  # a share of zeros, and the errors' skewness


@dataclass(frozen=True, eq=False)
class State:
    """The stages' results. After an update the first two still describe the original search."""

    options: Options
    data: Prepared
    stationarity: Stationarity
    identification: Identification
    model: Fit
    partner: Partner | None = None

    def predict(self, h: int, X: Any) -> Prediction:
        """The forecast of the next ``h`` steps."""
        calendar = self.data.calendar
        dates = calendar.future(check_horizon(h))
        X = self.data.regressors.frame(X, dates, self.options.past_only)
        future = self.data.regressors.future(X, calendar, dates)
        is_limited = future.size and self.explanation.is_default
        if is_limited and (outside := self.explanation.outside(future, dates)):
            warn(outside)
        _, availability, counter = self.data.history.readings
        shares = availability.planned(X, dates) if availability else np.ones(len(dates))
        opened = self.data.history.opened(dates, shares)
        found = self._predict(dates, future, self.options.intervals, opened)
        if remarks := found.remarks():
            warn(remarks)
        if availability:
            found = Sales.of(found, availability.name, shares)
        return RunningTotal.of(found, self.options.bounds) if counter else found

    def earlier(self, n: int, h: int, partners: Sequence[Partner | None]) -> list[Prediction]:
        """The demand that the same models, estimated on ``n`` steps, forecast for ``h`` more.

        There is one forecast with each of the ``partners``.
        """
        data, table = self.data.part(0, n), self.data.regressors.table
        # The choice of a model of demands, and its smoothing, saw the later values.
        state = self._searched(data) if self.is_empirical else self.on(data, reestimate=True)
        dates = self.data.calendar.index[n : n + h]
        future = data.regressors.foreseen(table[n : n + h])
        each = (
            replace(state, partner=one) if one is not state.partner else state for one in partners
        )
        return [one._predict(dates, future, self.options.intervals) for one in each]

    def with_partner(self) -> "State":
        """The state with any pretrained model that is asked for, weighted by holdout errors."""
        if self.options.partner is None:
            return self
        partner, losses = Partner(self.options.partner.pinned()), np.zeros(2)
        for window in held_out_windows(self.data):
            with suppress(DataError), collected_warnings():
                actual = self.data.history.readings.values[window]
                forecasts = self.earlier(window.start, len(actual), [None, partner])
                losses += [quantile_loss(one, actual) for one in forecasts]
        return replace(self, partner=partner._replace(weight=weight_for(*losses)))

    @property
    def name(self) -> str:
        """The model's name, with any partner's."""
        if self.partner is None:
            return self.model.name
        other = self.partner.fit(self.data)[0].name
        return f"Blend of {other} ({self.partner.weight:.0%}) and {self.model.name}"

    def on(self, data: Prepared, reestimate: bool) -> "State":
        """The transform and the model on other data, whose start moves only if re-estimating."""
        if data.history.readings.counter and not self.data.history.readings.counter:
            return self._searched(data, "The series has turned out to be a running total")
        if data.history.closures != self.data.history.closures:
            return self._searched(data, "The series has turned out to have closed times")
        sample = data.sample.after(self.stationarity.scale)
        was_exact = not sample.regressor_names and exact_pattern(self.model.sample)
        has_noise_now = was_exact and not exact_pattern(sample)
        is_searchable_now = len(self.model.sample) < FEWEST_TO_SEARCH <= len(sample)
        if (has_noise_now and self.options.model.is_automatic) or (
            is_searchable_now and self.options.is_default
        ):
            if not data.regressors.given:  # its start and its seasons were no clearer
                data = prepare(data.observed, None, None, self.options)
            return self._searched(data, "The series had too little to search on before")
        try:
            model = self.model.reestimate(sample) if reestimate else self.model.apply(sample)
        except DataError:  # as when a fading series, whose models work on logs, reaches zero
            if not self.options.is_default:
                raise
            return self._searched(data, "None of the models can take the new data")
        if has_noise_now:
            model = replace(model, notes=model.notes[1:])  # the first told of the lack of noise
        return replace(self, data=data, model=model)

    def _searched(self, data: Prepared, why: str = "") -> "State":
        if why:
            note = Note(Kind.MODEL, f"{why}, so the model was chosen again.", changed=True)
            data = replace(data, notes=(*data.notes, note))
        stationarity = stationarize(data, self.options)
        identification = identify(stationarity, self.options.model)
        return State(
            self.options, data, stationarity, identification, identification.best, self.partner
        )

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The tests of the model's residuals."""
        return diagnose(self.data, self.model)

    @property
    def counted(self) -> TimeSeries:
        """The whole series, with zeros in its gaps if that is what they stand for."""
        observed, is_zero = self.data.observed, self.options.missing == "zero"
        return replace(observed, values=np.nan_to_num(observed.values)) if is_zero else observed

    @property
    def fitted(self) -> Floats:
        """One-step forecasts on the data's scale."""
        return self.as_observed(self.model.fitted)

    def as_observed(self, values: Floats) -> Floats:
        """Values taken from the model's scale and steps to the data's."""
        fitted, step = self.stationarity.scale.inverse(values), self.data.step
        return self.data.history.as_observed(step.restored(fitted) if step else fitted)

    @cached_property
    def explanation(self) -> Explanation:
        """What the regressors and holidays do."""
        return Explanation.of(self.model, self.data, self.stationarity.scale)

    @property
    def is_empirical(self) -> bool:
        """Whether the intervals are made of past demands."""
        return all(isinstance(leaf, DemandFit) for leaf in self.model.leaves())

    @property
    def bounds(self) -> tuple[float, float]:
        """The user's bounds, raised to any floor that the model or the data call for."""
        if self.data.history.readings.counter:  # the user's are for the total
            return 0.0, np.inf
        low, high = self.options.bounds
        return max(low, self.floor), high

    @property
    def floor(self) -> float:
        """The lowest value that the model's mean allows for already."""
        if self.is_empirical:
            return 0.0
        is_open = self.options.bounds[0] in (-np.inf, 0) and self.data.values.min() >= 0
        return self.identification.choice.floor if is_open else -np.inf

    @property
    def changes(self) -> list[Note]:
        """The notes that also warn."""
        return [note for note in (*self.data.notes, *self.model.notes) if note.changed]

    @cached_property
    def notes(self) -> list[Note]:
        """What was done to the data and the model, and advice on the options."""
        notes = [*self.data.notes, *self.model.notes]
        series = self.data.history.series
        values, (low, high) = self.data.values, self.options.bounds
        outside = (values < low) | (values > high)
        if outside.any() and not self.data.history.readings.counter:
            text = f"The series itself is outside the bounds at {series.dates(outside)}."
            notes.append(Note(Kind.ADVICE, text, dates=series.calendar.index[outside]))
        if low == -np.inf and values.min() >= 0 and (self.outlook["lower_95"] < 0).any():
            steps = count(len(self.outlook), "step")
            text = f"The series is never negative, but within {steps} its 95% interval is."
            notes.append(Note(Kind.ADVICE, f"{text} If it cannot be, set bounds=(0, None)."))
        if self.partner and self.data.regressors.given and not self.partner.source.takes_regressors:
            text = f"{self.partner.source.name} takes no regressors, so it dilutes their effects."
            notes.append(Note(Kind.ADVICE, text))
        if len(values) == 1:
            text = "One value shows no spread, so the intervals have zero width."
            notes.append(Note(Kind.ADVICE, text))
        return notes

    @cached_property
    def outlook(self) -> pd.DataFrame:
        """A quick trial forecast, with any regressors held at their last values."""
        is_direct = any(getattr(leaf, "own_steps", 1) > 1 for leaf in self.model.leaves())
        h = 1 if is_direct else OUTLOOK  # each further step would train a learner
        dates = self.data.calendar.future(h) if self.data.history.needs_dates else pd.RangeIndex(h)
        future = np.repeat(self.data.regressors.table[-1:], h, axis=0)
        method = "calibrated" if self.options.intervals == "calibrated" else "model"
        return Forecast(self._predict(dates, future, method), (95,)).to_frame()

    @property
    def _leans_on_zero(self) -> bool:
        """Whether the median lies well below the mean, and so may give way to keep it."""
        return bool(self.model.skewness > _SKEWED or np.mean(self.data.values == 0) >= _COMMON)

    def _calibrated(self, future: Floats, counts: np.ndarray, intervals: str) -> Distribution:
        """The model's distribution for its own steps, widened for what it has not seen."""
        data, model, history = self.data, self.model, self.data.history
        textbook = model.predict(int(counts.sum()), np.repeat(future, counts, axis=0))
        spread = with_intervals(intervals, model, textbook, self.options.seed)
        gap = int(np.isnan(history.counted(self.options).values[::-1]).argmin())
        spread = after_gap(spread, model, gap)
        spread = among_filled(spread, model, history.hidden & ~history.closed[history.rows])
        if data.regressors.indicators and not np.isnan(future).any():
            return past_the_leads(spread, self.explanation, future, counts)
        return spread

    def _predict(
        self, dates: pd.Index, future: Floats, intervals: str, opened: np.ndarray | None = None
    ) -> Prediction:
        """The forecast of what the models see: demand, or a running total's increments."""
        data, options, scale = self.data, self.options, self.stationarity.scale
        counts = self._counts(dates)
        steps = int(counts.sum()), np.repeat(future, counts, axis=0)
        spread = self._calibrated(future, counts, intervals)
        is_cut_already = spread.calibrated and spread.quantiles.min() >= 0
        floor = self.floor if is_cut_already or self._leans_on_zero else -np.inf
        shocked = options.outliers == "auto" and bool(data.replaced.any() or data.step)
        opened = np.zeros(len(dates), dtype=bool) if opened is None else opened
        closed = data.history.closures.closed(dates) & ~opened
        if shocked or closed.any() or self.partner:
            spread, scale = spread.taken_back(scale, options.bias_adjust), NONE
        if floor == 0 and not scale and not spread.empirical and options.bias_adjust:
            spread = spread.above_zero()
        if shocked:
            spread = allowing_for_shocks(spread, data).taken_back(NONE, options.bias_adjust)
        if self.partner:
            if self.floor == 0:
                spread = replace(spread, quantiles=spread.quantiles.clip(min=0))
            spread = self.partner.blended(spread, data, steps[1])
        if closed.any() or (counts != 1).any():
            spread = spread.placed(np.maximum(counts.cumsum() - 1, 0), closed)
        if opened.any():
            spread = spread.with_offsets(spread.offsets * np.where(opened, _UNTRIED, 1)[:, None])
        return Prediction(
            spread,
            scale,
            self.bounds,
            floor,
            options.bias_adjust,
            dates,
            data,
            future,
            self._components,
            partial(self.model.loadings, *steps),
            options.seed,
        )

    def _components(self, future: Floats, mean: pd.Series) -> pd.DataFrame:
        if not self.data.regressors.names:
            return mean.to_frame("baseline")
        explanation, counts = self.explanation, self._counts(mean.index)
        parts = explanation.parts(np.repeat(future, counts, axis=0))
        parts = parts[np.maximum(counts.cumsum() - 1, 0)]
        if explanation.effects.curves.terms:  # the past still acts, whatever the future holds
            return explanation.components(parts, mean, explanation.without(mean, parts))
        usual = np.where(np.isnan(future), np.nan, explanation.effects.usual)
        baseline = pd.Series(self._predict(mean.index, usual, "model").mean(), mean.index)
        return explanation.components(parts, mean, baseline)

    def _counts(self, dates: pd.Index) -> np.ndarray:
        counts = self.data.history.steps_at(dates)
        counts[0] += not counts.any()  # a model forecasts at least one step
        return counts
