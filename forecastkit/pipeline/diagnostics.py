"""Stage 4, diagnose: test the residuals, and say what to try next."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from forecastkit._utils.arrays import Floats, rms, rounding_error
from forecastkit._utils.display import Printable, Rows, count, listing, p_value
from forecastkit.analysis import residuals as checks
from forecastkit.analysis.correlation import acf_of, white_noise_band
from forecastkit.analysis.residuals import Check
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError
from forecastkit.models.families.arima.fit import ARIMAFit
from forecastkit.models.families.gam.fit import GAMFit
from forecastkit.models.framework import Fit
from forecastkit.models.framework.view import ViewFit
from forecastkit.pipeline.prepare import Prepared
from forecastkit.plotting import panels

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Printable):
    """Whether a model's one-step errors look like white noise.

    Attributes
    ----------
    verdict : str
        In plain words, with what to try next.
    tests : DataFrame
        For each test its ``null``, ``statistic``, ``p_value``, whether it ``passed`` at 5%, and a
        ``detail``, which says why when it could not run.
    residuals : Series
        On the model's scale; NaN while the model starts up and where the series had a gap.
    unusual : Series
        The residuals that stand out, in standard deviations.
    overfitting : DataFrame
        For ARIMA, the likelihood-ratio test of each added term. Empty for other models.
    """

    errors: TimeSeries
    period: int
    arma_terms: int
    fit: Fit | None = None

    @property
    def residuals(self) -> pd.Series:
        return self.errors.wrap(self.errors.values, "residual")

    @property
    def tests(self) -> pd.DataFrame:
        table = pd.DataFrame(self._checks.values(), index=pd.Index(self._checks, name="test"))
        return table.astype({"passed": "boolean"})

    @property
    def unusual(self) -> pd.Series:
        return (self.residuals / (rms(self._values) or 1))[self._is_unusual]

    @cached_property
    def overfitting(self) -> pd.DataFrame:
        rows = {}
        if (arima := _arima_behind(self.fit)) and np.isfinite(arima.loglik):
            for term, larger in arima.extensions().items():
                statistic = max(2 * (larger.loglik - arima.loglik), 0.0)
                rows[term] = (
                    larger.name,
                    larger.params[term],
                    statistic,
                    stats.chi2.sf(statistic, 1),
                )
        columns = ["model", "estimate", "statistic", "p_value"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("added")

    @property
    def verdict(self) -> str:
        box = self._checks["Ljung-Box"]
        if box.passed is None:
            return f"the residuals cannot be tested: {box.detail}"
        evidence = f"Ljung-Box, {box.detail}, {p_value(box.p_value)}"
        findings = [
            f"no autocorrelation left ({evidence})"
            if box.passed
            else f"autocorrelation is left ({evidence}): {self._autocorrelation_advice()}"
        ]
        failed = [name for name, check in self._checks.items() if check.passed is False]
        if self._learns_its_errors:  # their bias, their shape and their changing size
            failed = []
        # Signs that come in runs are no news once autocorrelation has been reported.
        findings += [_ADVICE[n] for n in failed if n in _ADVICE and (box.passed or n != "Runs")]
        if self._is_unusual.any():
            unusual = count(int(self._is_unusual.sum()), f"unusual {self.errors.calendar.unit}")
            findings.append(f"{unusual}: {self.errors.dates(self._is_unusual)}")
        return ";\n".join(findings)

    def plot(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw the residuals over time, their ACF, histogram and normal quantiles: four axes."""
        if self._obstacle:
            raise DataError(f"There are no residuals to draw: {self._obstacle}.")
        band = white_noise_band(len(self._values))
        acf = acf_of(self._values, self._lags).assign(lower=-band, upper=band)
        box = self._checks["Ljung-Box"]
        return panels.diagnostics(
            self.residuals,
            acf,
            unusual=self.unusual.index,
            title="Residuals" if self.fit is None else f"Residuals of {self.fit.name}",
            caption="" if box.passed is None else f"Ljung-Box {p_value(box.p_value)}",
            ax=ax,
        )

    @cached_property
    def _values(self) -> Floats:
        return self.errors.values[~np.isnan(self.errors.values)]

    @cached_property
    def _obstacle(self) -> str:
        """Why no test can run; empty if they can."""
        if len(self._values) < 4:
            return f"there {'is' if len(self._values) == 1 else 'are'} only {len(self._values)}"
        source = self._values if self.fit is None else self.fit.sample.values
        errors = self._values if self.fit is None else source - self.fit.fitted
        flat = np.nanmax(errors) - np.nanmin(errors) <= 1000 * rounding_error(source)
        return "they do not vary" if flat else ""

    @property
    def _learns_its_errors(self) -> bool:
        return self.fit is not None and isinstance(self.fit.leaves()[0], GAMFit)

    @property
    def _lags(self) -> int:
        return checks.ljung_box_lags(len(self._values), self.period, self.arma_terms)

    @cached_property
    def _checks(self) -> dict[str, Check]:
        return checks.check_all(self._values, self._lags, self.arma_terms, self._obstacle)

    @cached_property
    def _is_unusual(self) -> np.ndarray:
        limit = np.inf if self._obstacle else checks.unusual_size(self._values)
        return np.abs(self.errors.values) > limit

    def _autocorrelation_advice(self) -> str:
        helpful = self.overfitting[self.overfitting["p_value"] < 0.05]
        if len(helpful):
            return f"try adding the term {helpful['p_value'].idxmin()}"
        correlation = acf_of(self._values, self._lags)["correlation"]
        lag = int(correlation.abs().idxmax())
        strongest = f"it is strongest at lag {lag} ({correlation[lag]:.2f})"
        if self._learns_its_errors:
            return f"{strongest}; a regressor may explain it"
        if hasattr(self.fit, "members"):
            return f"{strongest}; backtest against model='arima', or look for a regressor"
        if self.period > 1 and lag % self.period == 0 and not self.arma_terms:
            return f"{strongest}; try a seasonal ARIMA, whose season can change"
        return f"{strongest}; try another model, or a regressor"

    def _rows(self) -> Rows:
        rows = [(name, str(check)) for name, check in self._checks.items()]
        if len(self.overfitting):
            terms = [f"{term} ({p_value(p)})" for term, p in self.overfitting["p_value"].items()]
            rows.append(("Overfitting", f"adding {listing(terms)}"))
        return [*rows, ("Verdict", self.verdict)]


_ADVICE = {
    "Zero mean": "the errors are biased: try a drift or a trend",
    "Constant variance": "the spread changes over time: a transform or calibration allows for it",
    "Normality": "the errors are not normal: intervals='bootstrap' follows their shape",
    "Runs": "the errors' signs form a pattern: try another order or a regressor",
}


def diagnose(data: Prepared, fit: Fit) -> Diagnostics:
    """A fit's diagnostics. Each test runs when it is first looked at."""
    # A filled value is smoother than a real one, and its residual would flatter the model.
    errors = np.where(np.isnan(data.untouched.values), np.nan, fit.innovations)
    period = round(fit.sample.periods[0]) if fit.sample.periods else 1
    terms = arima.form.n_terms if (arima := _arima_behind(fit)) else 0
    return Diagnostics(TimeSeries(errors, data.untouched.calendar), period, terms, fit)


def _arima_behind(fit: Fit | None) -> ARIMAFit | None:
    while isinstance(fit, ViewFit):
        fit = fit.inner
    return fit if isinstance(fit, ARIMAFit) else None
