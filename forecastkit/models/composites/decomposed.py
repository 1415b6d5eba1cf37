"""Any model on the seasonally adjusted series."""

from forecastkit._utils.checks import check_choice, check_odd
from forecastkit.analysis.components import SEASONAL_WINDOW
from forecastkit.analysis.differencing import Differencing
from forecastkit.models.families.ets.model import ETS
from forecastkit.models.framework import Fit, Model, Sample
from forecastkit.models.framework.adjustment import Adjustment
from forecastkit.models.framework.model import require_model


class Decomposed(Model):
    """STL, or MSTL for several seasons, then any model on the seasonally adjusted series.

    Each season is forecast by repeating its last cycle. Fractional periods are rounded. It takes no
    regressors, as STL would absorb part of their effect: for those, use ``Fourier``.

    Parameters
    ----------
    model : Model, optional
        For the adjusted series; by default ``ETS()``.
    kind : {"additive", "multiplicative"}
        A multiplicative decomposition is made on the logs.
    seasonal_window : int
        The odd number of cycles that the season is smoothed over.
    """

    gains_from_transform = True

    def __init__(
        self,
        model: Model | None = None,
        *,
        kind: str = "additive",
        seasonal_window: int = SEASONAL_WINDOW,
    ) -> None:
        self.model = model
        self.kind = kind
        self.seasonal_window = seasonal_window

    @property
    def is_automatic(self) -> bool:
        return self._inner.is_automatic

    def check(self) -> None:
        require_model(self._inner)
        check_choice("kind", self.kind, ("additive", "multiplicative"))
        check_odd("seasonal_window", self.seasonal_window)

    def differencing(self, sample: Sample) -> Differencing:
        return self._inner.differencing(
            self._adjustment(sample).inner if sample.periods else sample
        )

    def _estimate(self, sample: Sample) -> Fit:
        if not sample.periods:
            return self._inner.estimate(sample).noting("There is no season for STL to take out.")
        view = self._adjustment(sample)
        return view.wrap(self._inner.estimate(view.inner))

    def _adjustment(self, sample: Sample) -> Adjustment:
        return Adjustment(sample, self.kind == "multiplicative", self.seasonal_window)

    @property
    def _inner(self) -> Model:
        return ETS() if self.model is None else self.model
