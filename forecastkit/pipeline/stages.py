"""The stages on their own, for Box and Jenkins' method by hand."""

from typing import Any

from forecastkit._utils.checks import check_count
from forecastkit.data.series import read_series
from forecastkit.errors import DataError, warn
from forecastkit.models.framework import Model
from forecastkit.pipeline import stationarity
from forecastkit.pipeline.diagnostics import Diagnostics
from forecastkit.pipeline.forecaster import Forecaster
from forecastkit.pipeline.identification import Identification
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.prepare import prepare
from forecastkit.pipeline.stationarity import Stationarity


def stationarize(
    y: Any, *, period: Any = "auto", transform: str | float | None = "auto"
) -> Stationarity:
    """Choose the transform and the differences that make a series stationary.

    ``period`` and ``transform`` are as for ``Forecaster``.

    Examples
    --------
    >>> found = fk.stationarize(fk.datasets.air_passengers())
    >>> found.transform, found.d, found.seasonal_d
    ('log', 1, 1)
    """
    options = Options.of(Forecaster("arima", period=period, transform=transform))
    data = prepare(read_series(y), y, None, options)
    for note in data.notes:
        if note.changed:
            warn(note.text)
    return stationarity.stationarize(data, options)


def identify(
    y: Any,
    model: str | Model = "arima",
    *,
    period: Any = "auto",
    transform: str | float | None = "auto",
) -> Identification:
    """Stationarize a series, then read its correlogram and search for a model.

    The arguments are as for ``Forecaster``.

    Examples
    --------
    >>> fk.identify(fk.datasets.nile()).best.name
    'ARIMA(1,1,1)'
    """
    return Forecaster(model, period=period, transform=transform).fit(y).identification_


def diagnose(residuals: Any, *, period: int | None = None, arma_terms: int = 0) -> Diagnostics:
    """Test whether residuals are white noise.

    Parameters
    ----------
    residuals : Series, array or fitted Forecaster
        NaN values are left out.
    period : int, optional
        The seasonal lag, which sets how many lags are tested; by default the calendar's.
    arma_terms : int
        p + q + P + Q of the model behind them: the degrees of freedom that Ljung-Box loses.
    """
    if isinstance(residuals, Forecaster):
        if period is not None or arma_terms:
            raise DataError("A Forecaster knows its own period and ARMA terms. Leave them out.")
        return residuals.diagnostics_
    series = read_series(residuals)
    lag = series.calendar.lag if period is None else period
    return Diagnostics(series, check_count("period", lag), check_count("arma_terms", arma_terms, 0))
