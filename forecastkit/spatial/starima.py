"""Space-time ARIMA."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_count, check_flag, check_horizon, check_levels
from forecastkit._utils.display import Rows, Summary, count
from forecastkit._utils.estimator import Estimator
from forecastkit._utils.limits import PATH_VALUES, require_within
from forecastkit.analysis.residuals import Check
from forecastkit.data.levels import column_names, probabilities_of
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError
from forecastkit.spatial.correlation import portmanteau
from forecastkit.spatial.estimation import estimate, site_weights
from forecastkit.spatial.field import Field
from forecastkit.spatial.process import Process
from forecastkit.spatial.weights import spatial_lags


@dataclass(frozen=True, eq=False)
class _Fitted:
    order: tuple[int, int, int]
    field: Field
    means: Floats | None  # of each site's differences, if they were estimated
    process: Process
    standard_errors: Floats

    @cached_property
    def centred(self) -> Floats:
        return self.field.changes - (0 if self.means is None else self.means)

    @cached_property
    def errors(self) -> Floats:
        return self.process.errors(self.centred)

    def mean(self, h: int) -> Floats:
        changes = self.process.forecast(self.centred, self.errors, h)
        changes += 0 if self.means is None else self.means
        return self.field.differencing.continued(self.field.values, changes)

    def sd(self, h: int) -> Floats:
        """Forecast standard errors. Past errors serve as shocks, which keeps their correlation."""
        shocks, n = self.errors.T, len(self.errors)
        variances, of_shocks, lasting = [], np.zeros(len(shocks)), np.zeros(shocks.shape)
        for response in self.process.responses(shocks, self.field.differencing.polynomial, h):
            of_shocks = of_shocks + np.mean(response**2, axis=1)
            lasting += response  # an error in a site's mean acts as the same shock at every step
            of_means = 0 if self.means is None else np.mean(lasting**2, axis=1) / n
            variances.append(of_shocks + of_means)
        return np.sqrt(variances)


class STARIMA(Estimator[_Fitted]):
    """Space-time ARIMA (Pfeifer and Deutsch, 1980).

    Each site follows its own and its neighbours' past. All sites share the coefficients, so
    they should be in the same units.

    Parameters
    ----------
    order : (p, d, q)
        The lags of the values, the differences, and the lags of the errors.
    spatial_order : int
        At each lag, a coefficient for the site itself and for its neighbours up to this order.
    seasonal_d, period
        Seasonal differences, as for ``analysis.difference``.
    constant : bool, optional
        Whether each site has a mean of its own; after one difference that is a drift. By default,
        only if there are no differences.

    Attributes
    ----------
    params_, standard_errors_ : Series
        ``ar1`` is for the site itself one step back, ``ar1_w1`` for its nearest neighbours then.
    residuals_ : DataFrame
        One-step errors, by date and site; NaN while the model starts up.
    residual_test_ : object
        The ``statistic`` and ``p_value`` of a test that they are uncorrelated across time and
        space, and whether it ``passed``.
    """

    def __init__(
        self,
        order: tuple[int, int, int] = (1, 0, 0),
        *,
        spatial_order: int = 1,
        seasonal_d: int = 0,
        period: int | str = "auto",
        constant: bool | None = None,
    ) -> None:
        self.order = order
        self.spatial_order = spatial_order
        self.seasonal_d = seasonal_d
        self.period = period
        self.constant = constant

    def fit(self, data: Any, weights: Any) -> Self:
        """Estimate the coefficients.

        Parameters
        ----------
        data : wide frame, long frame or dict of Series
            The sites, on the same dates and without gaps.
        weights : square frame, array or sparse matrix; or a list with one for each order
            Row i says how much each site counts as a neighbour of site i, as an adjacency matrix or
            ``neighbour_weights`` does. Rows are scaled to sum to 1. A frame goes by name.
        """
        if len(as_list(self.order)) != 3:
            raise DataError(f"order must be (p, d, q), such as (1, 0, 1), not {self.order!r}.")
        p, d, q = (check_count("Each of order", n, 0) for n in self.order)
        field = Field.read(data, "STARIMA", d, self.seasonal_d, self.period)
        field.require(2 * (p + q) + 5, f"STARIMA({p},{d},{q})")
        matrices = spatial_lags(weights, field.names, self.spatial_order)
        undifferenced = not field.differencing.lost
        centred = undifferenced if self.constant is None else check_flag("constant", self.constant)
        means = field.changes.mean(axis=0) if centred else None
        estimates = estimate(field.changes, matrices, p, q, centred)
        return self._keep(_Fitted((p, d, q), field, means, *estimates))

    def forecast(self, h: int, *, level: Any = (80, 95)) -> pd.DataFrame:
        """The next ``h`` steps of every site, as a long frame like that of ``forecast_many``."""
        state, levels = self._state, check_levels(level)
        names, dates = state.field.names, state.field.calendar.future(check_horizon(h))
        require_within(h * len(names), PATH_VALUES, "h times the sites", "Ask for fewer steps.")
        z = np.append(0, special.ndtri(probabilities_of(levels)))
        values = state.mean(h).T.reshape(-1, 1) + state.sd(h).T.reshape(-1, 1) * z
        table = pd.DataFrame(values, columns=column_names(levels))
        table.insert(0, USUAL_COLUMNS.id, names.repeat(h))
        table.insert(1, USUAL_COLUMNS.time, dates[np.tile(np.arange(h), len(names))])
        return table

    def summary(self) -> Summary:
        """The data, the estimates and the residual test: text that shows as a card in Jupyter."""
        field, (p, d, q) = self._state.field, self._state.order
        span = f"{field.calendar.label(0)} to {field.calendar.label(-1)}"
        pairs = zip(self.params_.items(), self.standard_errors_, strict=True)
        rows: Rows = [
            (
                "Data",
                f"{count(len(field.names), 'site')}, {count(len(field.values), 'date')}, {span}",
            ),
            ("Stationarize", str(field.differencing)),
            (
                "Fit",
                ", ".join(f"{name} {x:.3f} ({se:.3f})" for (name, x), se in pairs) or "no terms",
            ),
            ("Diagnose", str(self.residual_test_)),
        ]
        return Summary.of(f"STARIMA({p},{d},{q})", rows)

    @property
    def params_(self) -> pd.Series:
        (p, _, q), process = self._state.order, self._state.process
        lags = [f"{kind}{lag + 1}" for kind, n in (("ar", p), ("ma", q)) for lag in range(n)]
        orders = ["", *(f"_w{order}" for order in range(1, len(process.matrices)))]
        names = [lag + order for lag in lags for order in orders]
        return pd.Series(process.coefficients, names, copy=True)

    @property
    def standard_errors_(self) -> pd.Series:
        return pd.Series(self._state.standard_errors, self.params_.index, copy=True)

    @property
    def residuals_(self) -> pd.DataFrame:
        field, errors = self._state.field, self._state.errors
        start_up = np.full((len(field.values) - len(errors), len(field.names)), np.nan)
        return pd.DataFrame(np.vstack([start_up, errors]), field.calendar.index, field.names)

    @property
    def residual_test_(self) -> Check:
        state = self._state
        process, scaled = state.process, state.errors * site_weights(state.errors, state.centred)
        return portmanteau(
            scaled, process.matrices, process.coefficients.size, state.means is not None
        )
