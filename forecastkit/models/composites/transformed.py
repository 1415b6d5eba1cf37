"""One member of a combination on a scale of its own."""

from dataclasses import dataclass
from functools import cached_property

from forecastkit._utils.arrays import Floats
from forecastkit.models.framework import Distribution, Fit, Model, Sample, View
from forecastkit.transforms import Transform


class Transformed(Model):
    """A model fitted after a transform, whose forecasts are taken back at once."""

    def __init__(self, model: Model, transform: Transform, bias_adjust: bool = True) -> None:
        self.model = model
        self.transform = transform
        self.bias_adjust = bias_adjust

    @property
    def takes_regressors(self) -> bool:
        return self.model.takes_regressors

    def _estimate(self, sample: Sample) -> Fit:
        view = Rescaled(sample, self.transform, self.bias_adjust)
        return view.wrap(self.model.estimate(view.inner))


@dataclass(frozen=True, eq=False)
class Rescaled(View, record="rescaled"):
    """A sample after a transform."""

    transform: Transform
    bias_adjust: bool

    @cached_property
    def inner(self) -> Sample:
        return self.sample.after(self.transform)

    def label(self, name: str) -> str:
        return f"{name} ({self.transform})"

    def preface(self) -> str:
        return f"{self.transform}, as the values are positive"

    def restore(self, values: Floats) -> Floats:
        return self.transform.inverse(values)

    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        return fit.predict(h, regressors).taken_back(self.transform, self.bias_adjust)
