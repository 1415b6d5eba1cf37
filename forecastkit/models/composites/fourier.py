"""Seasons of any length as Fourier terms in a regression with ARIMA errors."""

from typing import Any

from forecastkit._utils.checks import as_list, check_count
from forecastkit.analysis.differencing import Differencing
from forecastkit.errors import DataError
from forecastkit.models.families.arima.model import ARIMA
from forecastkit.models.framework import Fit, Model, Sample
from forecastkit.models.framework.model import require_model


class Fourier(Model):
    """Sine and cosine pairs for each season, with ARIMA errors: dynamic harmonic regression.

    Periods may be long or fractional, such as 52.18 and 365.25. The errors may also have seasonal
    terms of their own at the shortest period, if that is whole and at most 24.

    Parameters
    ----------
    model : ARIMA, optional
        For the errors; by default ``ARIMA()``.
    terms : int or list of int, optional
        The number of pairs, for all periods or for each, shortest first. None searches up to 26 by
        the error model's criterion.
    """

    gains_from_transform = True

    def __init__(self, model: ARIMA | None = None, *, terms: Any = None) -> None:
        self.model = model
        self.terms = terms

    @property
    def takes_regressors(self) -> bool:
        return True

    @property
    def needs_season(self) -> bool:
        return self.terms is not None or self._errors.needs_season

    @property
    def is_automatic(self) -> bool:
        return self.terms is None and self._errors.is_automatic

    def check(self) -> None:
        require_model(self._errors)
        if not isinstance(self._errors, ARIMA):
            raise DataError(
                f"Fourier takes an ARIMA model for its errors, not {self.model!r}. For other "
                "models, use Decomposed."
            )
        for pairs in as_list(self.terms):
            check_count("terms", pairs)

    def differencing(self, sample: Sample) -> Differencing:
        return self._errors.plan_harmonics(sample, as_list(self.terms))[2]

    def _estimate(self, sample: Sample) -> Fit:
        return self._errors.with_harmonics(sample, as_list(self.terms))

    @property
    def _errors(self) -> ARIMA:
        return ARIMA() if self.model is None else self.model
