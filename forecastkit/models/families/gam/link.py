"""The scales on which a series' parts may add up."""

from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats, is_flat
from forecastkit.models.framework import Sample

_LIFT = 0.5  # of the mean: logs are taken from this height, so that lows do not outweigh peaks


class Link(NamedTuple):
    """A ``kind`` of function of ``(value - shift) / width``, standardised over the sample."""

    kind: str
    shift: float = 0.0
    width: float = 1.0
    mean: float = 0.0
    sd: float = 1.0

    @classmethod
    def candidates(cls, sample: Sample) -> list["Link"]:
        """The links that suit a sample, the plainest first."""
        values = sample.values
        if is_flat(values):
            return [cls("none", mean=float(values[-1]), sd=0.0)]
        links = [cls("none")]
        if values.min() >= 0 and not sample.transformed:
            lift = max(float(_LIFT * values.mean() - values.min()), 0)
            links += [cls("sqrt"), cls("log", -lift, float(values.mean()))]
        elif not sample.transformed:
            middle = float(np.median(values))
            links += [cls("asinh", middle, 2 * np.abs(values - middle).mean())]
        scaled = [link.forward(values) for link in links]
        return [
            a._replace(mean=float(z.mean()), sd=float(z.std()))
            for a, z in zip(links, scaled, strict=True)
        ]

    def __str__(self) -> str:
        names = {"none": "the data's scale", "sqrt": "square roots", "log": "logs"}
        return names.get(self.kind, "inverse hyperbolic sines")

    def forward(self, values: Floats) -> Floats:
        """Values on the link's scale. One below the link's range counts as very low."""
        x = (values - self.shift) / self.width
        match self.kind:
            case "sqrt":
                x = np.sqrt(np.maximum(x, 0))
            case "log":
                x = np.log(np.maximum(x, 1e-3))
            case "asinh":
                x = np.arcsinh(x)
        return (x - self.mean) / (self.sd or 1)

    def inverse(self, scaled: Floats) -> Floats:
        """Values back on the data's scale."""
        x = self.mean + self.sd * scaled
        match self.kind:
            case "sqrt":
                x = np.maximum(x, 0) ** 2
            case "log":
                x = np.exp(np.minimum(x, 50))
            case "asinh":
                x = np.sinh(np.clip(x, -50, 50))
        return self.shift + self.width * x
