"""How a panel's regressors, attributes and dates become the network's numbers and labels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import DAY, MONTH, WEEK, YEAR, local_times
from forecastkit.calendars.events import Events
from forecastkit.effects.estimation import SELDOM
from forecastkit.panel.pooling.history import History, Key
from forecastkit.panel.pooling.holdout import Holdout, code_of
from forecastkit.panel.pooling.windows import Histories

HOLIDAYS, TIME_OF_YEAR = "holidays", "time of year"
_MOST_LABELS, _MOST_SWITCHES = 250, 6


class Measure(NamedTuple):
    """A regressor or attribute as a standardised number; with a ``label``, a switch for that.

    ``share`` is the part of its spread that lies within series. The ``spread`` is only that part.
    One that ``is_sticky`` is positive and seldom changes, as a list price does.
    """

    name: str
    label: float | None = None
    is_logged: bool = False
    centre: float = 0.0
    spread: float = 1.0
    share: float = 1.0
    is_past_only: bool = False
    is_sticky: bool = False

    @property
    def key(self) -> Key:
        """The key of its column in a History."""
        return self.name, self.label is not None

    def of(self, given: Floats) -> Floats:
        """Encode a column of a History."""
        if self.label is not None:
            given = np.where(np.isnan(given), np.nan, given == self.label)
        elif self.is_logged:  # a later value may be 0, and stays finite
            given = np.log(np.maximum(given, np.exp(self.centre) / 1000))
        return (given - self.centre) / self.spread

    def fitted(self, given: Floats, groups: np.ndarray) -> "Measure | None":
        """The encoding of a column; None if it never varies within a group."""
        is_logged = self.label is None and bool((given[~np.isnan(given)] > 0).all())
        numbers = pd.Series(np.log(given) if is_logged else self.of(given))
        spread = np.sqrt(numbers.groupby(groups).var(ddof=0).mean())
        if not spread > 1e-9 * numbers.abs().max():
            return None
        share = spread / numbers.std(ddof=0)
        changes = numbers.groupby(groups).diff().dropna() != 0
        return self._replace(
            is_logged=is_logged,
            centre=numbers.mean(),
            spread=spread,
            share=share,
            is_sticky=is_logged and bool(changes.mean() < SELDOM),
        )


class Vocabulary(NamedTuple):
    """The commonest ``codes`` of a column of labels. Their embeddings lie from ``start`` on."""

    name: str
    kind: str  # "attribute", "regressor" or "date"
    codes: Floats
    start: int

    def column(self, histories: Histories, dates: "Dates") -> Floats:
        """The labels' codes: by series, beside the values, or by position in the calendar."""
        if self.kind == "date":
            return dates.labels[self.name]
        return (histories.attribute if self.kind == "attribute" else histories.regressor)(
            (self.name, True)
        )

    def of(self, given: Floats) -> np.ndarray:
        """The embeddings' rows; 0 for a label that is rare, new or absent."""
        places = pd.Index(self.codes).get_indexer(given)
        return np.where(places < 0, 0, places + self.start)


def regressor_measures(histories: Histories) -> list[Measure]:
    """An encoding for each regressor that varies. Text gives dummies for common labels."""
    groups = np.repeat(np.arange(len(histories.each)), histories.lengths + histories.h)
    is_past, found = ~np.isnan(histories.values), []
    for name, is_label in _keys([one.regressors for one in histories.each]):
        column = histories.regressor((name, is_label))
        is_past_only = bool(np.isnan(column[histories.starts + histories.lengths]).all())
        labels = (
            _commonest(column[is_past])[1 : 1 + _MOST_SWITCHES].tolist() if is_label else [None]
        )
        measures = (Measure(name, label, is_past_only=is_past_only) for label in labels)
        found += [one.fitted(column[is_past], groups[is_past]) for one in measures]
    return [one for one in found if one]


def attribute_measures(histories: Histories) -> list[Measure]:
    """An encoding for each attribute that is a float and differs among the series."""
    keys, together = _keys([one.attributes for one in histories.each]), 0 * histories.lengths
    found = (
        Measure(key[0]).fitted(histories.attribute(key), together) for key in keys if not key[1]
    )
    return [one for one in found if one]


def vocabularies(
    histories: Histories, dated: dict[str, Floats], planned: set[str]
) -> list[Vocabulary]:
    """The labels of the attributes, the ``planned`` regressors of text, and the dates."""
    each, is_past = histories.each, ~np.isnan(histories.values)
    attributes, regressors = (
        _keys([x.attributes for x in each]),
        _keys([x.regressors for x in each]),
    )
    columns = [
        *((key[0], "attribute", histories.attribute(key)) for key in attributes if key[1]),
        *(
            (key[0], "regressor", histories.regressor(key)[is_past])
            for key in regressors
            if key[1] and key[0] in planned
        ),
        *((name, "date", codes[: -histories.h]) for name, codes in dated.items()),
    ]
    found, start = [], 1
    for name, kind, codes in columns:
        found.append(Vocabulary(name, kind, _commonest(codes), start))
        start += len(found[-1].codes)
    return found


class Dates(NamedTuple):
    """By position in the calendar: ``labels``, the ``month``'s waves, and any ``holiday``."""

    labels: dict[str, Floats]
    month: list[Floats]
    holiday: Floats | None

    @classmethod
    def of(cls, holdout: Holdout, holidays: Any) -> "Dates":
        """The calendar's features, as far as the forecast goes."""
        calendar, step = holdout.calendar, holdout.calendar.duration
        if not calendar.is_dated or step is None:
            return cls({}, [], None)
        dates, labels = local_times(holdout.dates), {}
        if step < DAY:
            labels["time of day"] = dates.hour
        if step < WEEK:
            labels["day of the week"] = dates.day_of_week
        if step < YEAR:
            labels[TIME_OF_YEAR] = (dates.day_of_year - 1) // 7 if step < MONTH else dates.month
        angle = 2 * np.pi * np.asarray((dates.day - 1) / dates.days_in_month)
        month = [0.7 * f(k * angle) for k in (1, 2) for f in (np.sin, np.cos)] * (step < MONTH)
        if holidays is None:
            return cls({name: np.asarray(x, float) for name, x in labels.items()}, month, None)
        events = Events.asked_for(holidays, calendar)
        table = np.column_stack([np.zeros(len(dates)), events.on(calendar, holdout.dates)])
        codes = pd.Series(np.array([np.nan, *map(code_of, events.columns)])[table.argmax(axis=1)])
        reach = max(DAY // step, 1)
        for name, shift in (("", 0), (", the step before", -reach), (", the step after", reach)):
            labels[HOLIDAYS + name] = codes.shift(shift)
        return cls(
            {k: np.asarray(x, float) for k, x in labels.items()},
            month,
            1.0 * codes.notna().to_numpy(),
        )

    def with_holiday(self, history: History, h: int) -> History:
        """The history with holidays as a regressor, so each series has its own effect."""
        if self.holiday is None:
            return history
        own = self.holiday[history.end - len(history.values) : history.end + h]
        return history._replace(regressors={(HOLIDAYS, False): own} | history.regressors)


def _keys(each: Sequence[dict[Any, Any]]) -> list[Any]:
    return sorted({key for one in each for key in one})


def _commonest(codes: Floats) -> Floats:
    distinct, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    return distinct[np.argsort(-counts, kind="stable")[:_MOST_LABELS]]
