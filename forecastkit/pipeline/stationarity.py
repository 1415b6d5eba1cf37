"""Stage 1, stationarize: choose the transform and the differences."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from forecastkit import transforms
from forecastkit._utils import statsmodels as sm
from forecastkit._utils.display import Printable, Rows
from forecastkit.analysis.differencing import Differencing
from forecastkit.analysis.unit_roots import UnitRootTest, UnitRootTests, unit_root_tests
from forecastkit.errors import DataError
from forecastkit.models.families.exact import exact_pattern
from forecastkit.models.framework import Model, Sample
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.prepare import Prepared
from forecastkit.transforms import Transform


@dataclass(frozen=True, eq=False, repr=False)
class Stationarity(Printable):
    """The transform and the differences that make a series stationary, and the evidence.

    Only ARIMA takes the differences; other models follow trend and season in their own way.

    Attributes
    ----------
    transform : None, "log", "sqrt" or float
        In the form that ``Forecaster(transform=...)`` takes; a float is a Box-Cox lambda.
    d, seasonal_d : int
    period : int
        The lag of a seasonal difference; 1 without one.
    seasonal_strength : float or None
        What chose ``seasonal_d``.
    tests : tuple
        The KPSS tests that chose ``d``, in order.
    series : Series
        After the transform and the differences.
    unit_roots : object
        ADF and KPSS on ``series``, with their joint ``verdict``.
    """

    data: Prepared
    scale: Transform
    reason: str
    sample: Sample
    model: Model

    @property
    def transform(self) -> str | float | None:
        return self.scale.name if self.scale.name in ("log", "sqrt") else self.scale.lambda_

    @property
    def d(self) -> int:
        return self._differencing.d

    @property
    def seasonal_d(self) -> int:
        return self._differencing.seasonal_d

    @property
    def period(self) -> int:
        return self._differencing.period

    @property
    def seasonal_strength(self) -> float | None:
        return self._differencing.seasonal_strength

    @property
    def tests(self) -> tuple[UnitRootTest, ...]:
        return self._differencing.tests

    @property
    def series(self) -> pd.Series:
        transformed = self.data.history.series.wrap(self.sample.values)
        return sm.diff(transformed, self.d, self.seasonal_d, self.period)

    @cached_property
    def unit_roots(self) -> UnitRootTests:
        return unit_root_tests(self.series)

    def explain_transform(self) -> str:
        """The transform, and why."""
        return f"{self.scale}, {self.reason}"

    @cached_property
    def _differencing(self) -> Differencing:
        return self.model.differencing(self.sample)

    def _rows(self) -> Rows:
        try:
            tests = self.unit_roots
            result = f"{tests.verdict} (ADF {tests.adf.p_text}, KPSS {tests.kpss.p_text})"
        except DataError as error:
            result = f"not tested. {error}"
        return [
            ("Transform", self.explain_transform()),
            ("Differences", str(self._differencing)),
            ("Result", result),
        ]


def stationarize(data: Prepared, options: Options) -> Stationarity:
    """Settle the transform. The differences are chosen when they are first needed."""
    sample = data.sample
    scale, reason = _choose(sample, options)
    return Stationarity(data, scale, reason, sample.after(scale), options.model)


def _choose(sample: Sample, options: Options) -> tuple[Transform, str]:
    wanted = options.transform
    if wanted == "auto":
        if reason := options.model.no_transform_reason(sample):
            return transforms.NONE, reason
        if exact_pattern(sample):
            return transforms.NONE, "as the series has no noise"
        scale, reason = transforms.choose_transform(sample.values, sample.period)
        return scale, f"because {reason}"
    if wanted == "boxcox":
        sample.after(transforms.LOG)  # Guerrero's method needs positive values, as the log does
        lambda_ = transforms.guerrero(sample.values, sample.period)
        return transforms.boxcox(lambda_), "by Guerrero's method"
    return transforms.named(wanted), "as asked"
