"""A panel's forecast as the user sees it, in frames and plots."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from forecastkit._utils.checks import check_count, check_levels, check_probabilities, check_steps
from forecastkit.calendars.grouping import starts_of
from forecastkit.data.levels import column_names, probabilities_of
from forecastkit.errors import DataError
from forecastkit.ordering import Arguments, orders
from forecastkit.panel.demands import demands
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.hierarchy.totals import recorded_totals
from forecastkit.panel.paths import Quantiles, summed_quantiles
from forecastkit.panel.series import SeriesForecast
from forecastkit.pipeline.intake import take_in
from forecastkit.plotting import fan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class PanelForecast:
    """What the next values of every series may be, as ``PanelForecaster.forecast`` returns it."""

    _fit: PanelFit
    _forecasts: list[SeriesForecast]

    def to_frame(self) -> Any:
        """The long frame of ``forecast_many``, in the kind of frame that the data came in."""
        return self._fit.native(self._fit.table(self._forecasts))

    def quantile(self, q: Any) -> Any:
        """A Series by id and time for one probability between 0 and 1; a frame for a list."""
        probabilities, fit = check_probabilities(q), self._fit
        values = np.vstack([one.values for one in self._forecasts])
        found = Quantiles(fit.spec.probabilities).at(values, special.ndtri(probabilities))
        table = pd.DataFrame(found, fit.layout.index(self._forecasts), probabilities)
        return table if np.iterable(q) else table[q]

    def total(self, steps: int | None = None, *, every: Any = None, level: Any = None) -> Any:
        """The distribution of each series' and each total's sum over steps, from sample paths.

        Parameters
        ----------
        steps : int, optional
            Sum only the first so many, such as a lead time.
        every : int, "week", "month", "quarter", "year" and the like, optional
            A sum for each so many steps, or for each such period.
        level : number or list, optional
            By default the forecast's.

        Returns
        -------
        DataFrame
            A row for each sum: the id, its first date, the forecast's columns, and its ``steps``.
        """
        spec, steps = self._fit.spec, check_steps(steps, len(self._forecasts[0].values))
        levels = spec.levels if level is None else check_levels(level)
        forecasts = [one.head(steps) for one in self._forecasts]
        starts = _starts(forecasts, every)
        wanted, seed = probabilities_of(levels), spec.options.seed
        quantiles = summed_quantiles(forecasts, starts, spec.probabilities, wanted, seed)
        sums = [
            one._replace(
                dates=None if one.dates is None else one.dates[own],
                values=np.column_stack([np.add.reduceat(one.values[:, 0], own), found]),
            )
            for one, own, found in zip(forecasts, starts, quantiles, strict=True)
        ]
        table = self._fit.layout.values(sums, levels)
        lengths = np.concatenate([np.diff(own, append=steps) for own in starts])
        table.insert(table.shape[1], "steps_" if "steps" in table else "steps", lengths)
        return self._fit.native(table)

    def orders(
        self,
        on_hand: Any,
        *,
        lead_time: Any,
        review: int = 1,
        arriving: Any = None,
        service: Any = None,
        costs: Any = None,
        unmet: str = "lost",
        multiple: Any = 1,
    ) -> pd.DataFrame:
        """How much of each series to order now, in a frame by id. Totals get no order.

        The arguments and the columns are those of ``Forecast.orders``. ``on_hand``, ``lead_time``,
        ``service``, ``multiple`` and each of the ``costs`` may be a Series by id. ``arriving`` is a
        frame with a row for each id that awaits something, and a column for each step 1, 2, ...
        """
        given = Arguments(on_hand, lead_time, review, arriving, service, costs, unmet, multiple)
        forecasts, columns = self._forecasts[-len(self._fit.fits) :], self._fit.spec.columns
        names = [one.name for one in forecasts]
        policies = given.policies(names, len(forecasts[0].values))
        index = pd.DataFrame(columns.by_key(names)).set_index(columns.ids).index
        return orders(policies, demands(self._fit, forecasts, policies), index)

    def plot(
        self,
        series: Hashable,
        *,
        ax: "Axes | None" = None,
        history: int | None = None,
        actual: Any = None,
    ) -> "Axes":
        """Draw the history and the forecast fan of one series or total.

        Parameters
        ----------
        series : its id
        ax, history, actual
            As for ``Forecast.plot``.
        """
        fit = self._fit
        forecast = self._forecasts[[one.name for one in self._forecasts].index(fit.name_of(series))]
        if not forecast.model:
            raise DataError(f"Series {series!r}: {forecast.notes[0].text}")
        names = column_names(fit.spec.levels)
        frame = pd.DataFrame(forecast.values[:, : len(names)], forecast.dates, names)
        shown = max(3 * len(frame), 150) if history is None else check_count("history", history, 0)
        panel = fit.panel
        if fit.hierarchy and fit.hierarchy.is_total(forecast.name):
            panel = recorded_totals(fit.hierarchy, [forecast.name], panel)
        y, ids = panel.series(forecast.name).aligned(fit.spec.options).y, fit.spec.columns.ids
        name = str(series) if isinstance(series, str | tuple) else f"{ids[0]} {series}"
        if np.size(y):  # unless it is a newcomer
            past = take_in(y, fit.spec.options)[0]
            y = past.wrap(past.values)
        return fan.forecast(frame, history=y.rename(name).tail(shown), actual=actual, ax=ax)

    def __repr__(self) -> str:
        return repr(self._fit.table(self._forecasts))

    def _repr_html_(self) -> str:
        return self._fit.table(self._forecasts)._repr_html_()


def _starts(forecasts: list[SeriesForecast], every: Any) -> list[np.ndarray]:
    """Where each series' sums start. Most share their dates, and so the answer."""
    found, dates, starts = [], None, np.zeros(1, np.intp)
    for one in forecasts:
        if one.dates is not None and not one.dates.equals(dates):
            dates, starts = one.dates, starts_of(one.dates, every)
        found.append(starts)
    return found
