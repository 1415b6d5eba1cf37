"""What ``missing`` and ``outliers`` do to the data, and the notes that tell of it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, listing
from forecastkit.analysis.gaps import borrowed
from forecastkit.cleaning import imputation, outliers
from forecastkit.cleaning.shocks import Shocks, Step
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.history import History
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.regressors import Regressors
from forecastkit.pipeline.shocks import first_effects, shock_notes, shocks_in


class Trusted(NamedTuple):
    """The steps that the model sees, with expected values for those that were ``replaced``."""

    series: TimeSeries
    replaced: np.ndarray
    notes: list[Note]
    step: Step | None = None
    baseline: Floats | None = None
    effects: tuple[Floats, Floats] | None = None  # each step's shift and factor

    @property
    def plain(self) -> TimeSeries:
        """The series without its step and any effects, which could hide a season or fake one."""
        values = self.series.values if self.baseline is None else self.baseline
        return replace(self.series, values=self.step.levelled(values) if self.step else values)


def without_gaps(
    history: History, trusted: Trusted, periods: tuple[float, ...], options: Options, start: int = 0
) -> tuple[Floats, list[Note]]:
    """The filled values, and a note of the gaps from the model's step ``start`` on."""
    series = history.series
    gaps = np.isnan(series.values) & ~history.hidden
    if options.missing == "raise" and gaps.any():
        raise DataError(
            f"y has no value at {series.dates(gaps)}. Fill the gaps, or use missing='interpolate' "
            "or missing='zero'."
        )
    method = options.missing if options.missing in imputation.METHODS else "seasonal"
    values = _filled(trusted, method, _covered(periods, series), options.is_default)
    gaps[:start] = False
    if not gaps.any():
        return values, []
    how = imputation.METHODS["linear" if method == "seasonal" and not periods else method]
    how = "with zero" if options.missing == "zero" else how
    text = f"Filled {count(int(gaps.sum()), 'missing value')} {how}: {series.dates(gaps)}."
    return values, [Note(Kind.GAPS, text, True, series.calendar.index[gaps])]


def _filled(trusted: Trusted, method: str, periods: list[float], is_default: bool) -> Floats:
    """A gap gets its own step's effects, and not its neighbours'."""
    values = trusted.series.values
    if not (gaps := np.isnan(values)).any():
        return values
    shift, factor = trusted.effects or (0.0, 1.0)
    if is_default and method == "seasonal" and outliers.is_intermittent(values):
        plain = borrowed((values - shift) / factor, periods)
    else:
        plain = imputation.filled((values - shift) / factor, method, periods)
    lowest = -np.inf if np.nanmin(values) < 0 or not trusted.effects else np.nanmin(values) / 2
    return np.where(gaps, np.maximum(shift + factor * plain, lowest), values)


def without_outliers(
    history: History,
    periods: tuple[float, ...] | None,
    regressors: Regressors,
    options: Options,
    known: Any = (),
) -> Trusted:
    """Apply the option ``outliers``. Those that were ``known`` before do not warn again."""
    given, table = history.series, regressors.table[history.rows]
    series = history.counted(options)
    known = np.pad(np.asarray(known, dtype=bool), (0, len(series.values) - len(known)))
    effects = (
        first_effects(series, periods, table, regressors.sources)
        if options.is_default and table.size
        else None
    )
    if options.outliers == "keep":
        shocks, notes = Shocks(series.values), list[Note]()
    elif options.outliers == "auto":
        shocks = shocks_in(series, periods, table, effects)
        notes = shock_notes(series, shocks, known)
    else:
        shocks, notes = _by_stl(series, ~np.isnan(given.values), periods, table, known)
    replaced = (shocks.values != series.values) & ~np.isnan(series.values)
    trusted = Trusted(replace(series, values=shocks.values), replaced, notes, shocks.step)
    if effects is None:
        return trusted
    baseline = effects.removed(shocks.values, table, ())
    return trusted._replace(baseline=baseline, effects=effects.shift_and_factor(table))


def _by_stl(
    series: TimeSeries,
    given: np.ndarray,
    periods: tuple[float, ...] | None,
    regressors: Floats,
    known: np.ndarray,
) -> tuple[Shocks, list[Note]]:
    values, fewest = series.values, outliers.FEWEST_VALUES["stl"]
    if given.sum() < fewest:
        text = f"Replaced no outliers: finding them needs {fewest} values."
        return Shocks(values), [Note(Kind.OUTLIERS, text)]
    period = "auto" if periods is None else _covered(periods, series) or 1
    expected, score = outliers.stl_scores(series, period, regressors)
    found = (np.abs(score) >= outliers.THRESHOLDS["stl"]) & given
    if not found.any():
        return Shocks(values), [Note(Kind.OUTLIERS, "Replaced no outliers: none was found.")]
    expected = np.clip(expected, 0 if values[~found & given].min() >= 0 else None, np.inf)
    at = np.flatnonzero(found).tolist()
    changes = (f"{series.date(i)} ({values[i]:,.6g} by {expected[i]:,.4g})" for i in at)
    text = f"Replaced {count(len(at), 'outlier')}: {listing(changes, limit=20)}."
    note = Note(Kind.OUTLIERS, text, bool((found & ~known).any()), series.calendar.index[found])
    return Shocks(np.where(found, expected, values)), [note]


def _covered(periods: Any, series: TimeSeries) -> list[float]:
    return [period for period in periods if len(series.values) >= 2 * round(period)]
