"""Forecasting one series of a panel, whatever is wrong with it."""

from collections.abc import Hashable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._arrays import Floats
from forecastkit._progress import without_progress
from forecastkit.calendars.grid import infer_calendar
from forecastkit.data.levels import shares_of
from forecastkit.data.regressors import as_frame
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, collected_warnings, concerning, reason_for
from forecastkit.notes import Kind, Note
from forecastkit.panel.members import Item
from forecastkit.panel.plans import usable
from forecastkit.panel.pooling.plan import Plan
from forecastkit.panel.pooling.study import Own, Study
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.state import State

_FALLBACKS = ("theta", "naive")
_MOST_ERRORS = 250


class Track(NamedTuple):
    """What reconciling needs of a fit. ``values`` and their one-step ``errors`` end together.

    ``certain`` marks the forecast's steps that are beyond doubt, such as closed times.
    """

    values: Floats  # with their gaps filled
    errors: Floats
    certain: np.ndarray

    @classmethod
    def of(cls, state: State, own: Own) -> "Track":
        """A value that was filled or replaced has no error."""
        data = state.data
        given, history = data.observed.values, data.history
        values = np.where(np.isnan(given), history.as_observed(data.given), given)
        errors = given - state.fitted + history.spread_out(0 * data.untouched.values)
        return cls(values, errors[-_MOST_ERRORS:].copy(), own.certain)


class Outcome(NamedTuple):
    """One series' rows: the mean, and the quantiles at the job's shares."""

    name: Hashable
    dates: pd.Index | None
    values: Floats
    model: str
    notes: tuple[Note, ...]
    study: Study | None = None
    track: Track | None = None
    base: Floats | None = None  # the values before they were reconciled


@dataclass(frozen=True)
class Job:
    """What to do with each series. With a ``plan``, it is also studied for pooling."""

    template: Forecaster
    h: int
    levels: tuple[float, ...]
    raises: bool
    more_shares: tuple[float, ...] = ()
    plan: Plan | None = None
    on_trial: frozenset[Hashable] = frozenset()
    tracked: bool = False

    @property
    def shares(self) -> list[float]:
        """The median's, those of the levels, and any more."""
        return [*shares_of(self.levels), *self.more_shares]

    @cached_property
    def options(self) -> Options:
        """The template's."""
        return Options.of(self.template)

    def for_totals(self) -> "Job":
        """Bounds are the series'. Of those, only a floor at zero also holds for a sum."""
        bounds = (0 if self.options.bounds[0] >= 0 else None, None)
        return replace(self, template=clone(self.template).set_params(bounds=bounds))

    def run(self, item: Item) -> Outcome:
        """The template's forecast; failing that a simpler model's, or empty rows."""
        item = item.aligned(self.options)
        if self.raises:
            with concerning(f"Series {item.name!r}"):
                return self._in_full(item)
        reason = ""
        for fallback in ("", *_FALLBACKS):
            try:
                outcome = self._plainly(fallback, item) if fallback else self._in_full(item)
            except Exception as error:  # even a fault of ours must not cost the other series
                reason = reason or reason_for(error)
            else:
                why = [Note(Kind.FELL_BACK, f"Fell back: {reason}")] if reason else []
                return outcome._replace(notes=(*why, *outcome.notes))
        return self.failure(item.name, reason)._replace(dates=self._likely_dates(item.y))

    def failure(self, name: Hashable, reason: str) -> Outcome:
        """Empty rows."""
        empty = np.full((self.h, 1 + len(self.shares)), np.nan)
        return Outcome(name, None, empty, "", (Note(Kind.FAILED, f"No forecast: {reason}"),))

    def _in_full(self, item: Item) -> Outcome:
        """With each regressor as far as its values go."""
        template = copy(self.template)
        if item.X is None:  # as a sum that a page shows may be
            template.available, template.past_only = None, ()
            return self._attempt(template, item, None)
        options, X = self.options, as_frame(item.X, as_series(item.y).index)
        calendar = item.calendar if item.is_up_to_date else None
        calendar = calendar or options.read(item.y)[0].calendar
        X, unknown, notes = usable(X, calendar, self.h, item.calendar, options.named_columns)
        template.past_only = (*options.past_only, *unknown)
        known = X.drop(columns=list(template.past_only))
        item = item._replace(X=known, notes=(*item.notes, *notes))
        return self._attempt(template, item, X if X.shape[1] else None)

    def _plainly(self, model: str, item: Item) -> Outcome:
        plain = {"transform": None, "holidays": None, "available": None, "past_only": ()}
        template = clone(self.template).set_params(model=model, intervals="calibrated", **plain)
        if item.X is not None:
            item = item._replace(
                X=item.X.drop(columns=list(self.options.past_only), errors="ignore")
            )
        return self._attempt(template, item, None)

    def _attempt(self, template: Forecaster, item: Item, X: Any) -> Outcome:
        with collected_warnings(), without_progress():
            fitted = copy(template).fit(item.y, X)  # a fit never changes its options
        with collected_warnings() as remarks, without_progress():
            forecast = fitted.forecast(self.h, X)
        own, state, study = Own.of(forecast, self.shares), fitted._state, None
        values = np.column_stack([own.mean, own.quantiles])
        if not np.isfinite(values[:, :2]).all():
            raise DataError(f"The forecast of {state.model.name} is not finite.")
        if self.plan:
            with collected_warnings(), without_progress():
                study = Study.of(item, state, forecast, own, self.plan, item.name in self.on_trial)
        notes = [*item.notes, *state.changes, *(Note(Kind.MODEL, text) for text in remarks)]
        track, name = Track.of(state, own) if self.tracked else None, state.model.name
        return Outcome(item.name, forecast._dates, values, name, tuple(notes), study, track)

    def _likely_dates(self, y: Any) -> pd.Index | None:
        with suppress(Exception):
            return infer_calendar(as_series(y).index.unique().sort_values()).future(self.h)
        return None
