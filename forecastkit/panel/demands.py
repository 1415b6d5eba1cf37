"""A panel's forecasts as the demands that orders are to meet."""

from collections.abc import Iterator, Sequence

import numpy as np

from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.series import as_floats, as_series
from forecastkit.errors import DataError, warn
from forecastkit.ordering import Demand, Policy
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.paths import separate_paths
from forecastkit.panel.series import SeriesForecast


def demands(
    fit: PanelFit, forecasts: Sequence[SeriesForecast], policies: Sequence[Policy]
) -> Iterator[Demand]:
    """Each series' demand paths, one at a time, so that memory does not grow."""
    rising = [x.name for x in forecasts if x.dependence and x.dependence.rises is not None]
    if rising:
        raise DataError(
            f"Orders need demand by step, and not running totals: {listing(map(repr, rising))}. "
            "Fit their differences."
        )
    if failed := [repr(one.name) for one in forecasts if not one.model]:
        warn(f"No order for {listing(failed)}: there is no forecast. Its table's note says why.")
    behind = [_steps_behind(one, fit.panel.calendar) for one in forecasts]
    if late := [repr(one.name) for one, steps in zip(forecasts, behind, strict=True) if steps]:
        warn(
            f"The values of {listing(late)} stop before the panel's do, and the order takes it "
            "that demand goes on. If no row means no sale, fit with missing='zero'."
        )
    each = separate_paths(forecasts, fit.spec.probabilities, fit.spec.options.seed)
    for one, paths, policy, steps in zip(forecasts, each, policies, behind, strict=True):
        ahead = slice(min(steps, len(paths) - policy.steps), None)
        yield Demand(one.values[ahead, 0], paths[ahead], _is_whole(one, fit))


def _is_whole(forecast: SeriesForecast, fit: PanelFit) -> bool:
    """Returns make a series no count, but leave its units whole."""
    if forecast.is_count or not forecast.model or not np.size(y := fit.panel.values[forecast.name]):
        return forecast.is_count
    return not np.nansum(as_floats(as_series(y), "y") % 1)


def _steps_behind(forecast: SeriesForecast, calendar: Calendar | None) -> int:
    """How many of its steps the panel has passed already. Stock is counted at the panel's end."""
    dates = forecast.dates
    if dates is None or calendar is None or dates.dtype != calendar.index.dtype:
        return 0
    return int(dates.searchsorted(calendar.index[-1], side="right"))
