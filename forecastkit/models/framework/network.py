"""Small networks that learn quantiles, in NumPy. A few are trained side by side, as one array."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forecastkit._arrays import Floats

_HIDDEN, _BATCH = 32, 128
_RATE, _WARM_UP, _DECAY = 6e-3, 10, 0.1
_NOISE_ROWS = 2048  # drawing fresh noise for each batch would take longer than the rest


class Networks(NamedTuple):
    """One hidden layer of rectified units, and a linear path to each output, or to all alike.

    The first axis of each array counts the networks.
    """

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats
    direct: Floats

    @staticmethod
    def shapes(
        count: int, inputs: int, units: int, outputs: int, paths: int
    ) -> list[tuple[int, ...]]:
        """Those of its arrays."""
        sizes = (inputs, units), (1, units), (units, outputs), (1, outputs), (inputs, paths)
        return [(count, *size) for size in sizes]

    def __call__(self, inputs: Floats) -> Floats:
        """By network, row and output. The rows may be shared, or each network's own."""
        return self.forward(inputs)[1]

    def forward(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The hidden units, and the outputs."""
        units = np.maximum(inputs @ self.hidden + self.hidden_bias, 0)
        return units, units @ self.output + self.output_bias + inputs @ self.direct

    def backward(self, inputs: Floats, units: Floats, slopes: Floats) -> tuple["Networks", Floats]:
        """From a loss's slopes at the outputs: its gradient, and its slopes at the hidden layer."""
        back, transposed = slopes @ self.output.swapaxes(1, 2) * (units > 0), inputs.swapaxes(1, 2)
        ones = np.ones((1, inputs.shape[1]), inputs.dtype)  # a product adds up faster than a sum
        direct = slopes if self.direct.shape[2] > 1 else slopes.sum(axis=2, keepdims=True)
        outer = units.swapaxes(1, 2) @ slopes, ones @ slopes, transposed @ direct
        return Networks(transposed @ back, ones @ back, *outer), back

    def gradient(
        self, inputs: Floats, target: Floats, weights: Floats, levels: Floats
    ) -> "Networks":
        """Of the weighted sum of quantile losses, over each network's own rows."""
        units, outputs = self.forward(inputs)
        return self.backward(inputs, units, pinball_slopes(outputs, target, weights, levels))[0]


class AdamW:
    """Holds ``arrays`` of these shapes, which start at zero, and moves them down a gradient."""

    def __init__(self, shapes: Sequence[tuple[int, ...]], decay: float) -> None:
        stops = np.cumsum([math.prod(shape) for shape in shapes])
        self._flat, self._first, self._second = np.zeros((3, stops[-1]), np.float32)
        parts = zip(np.split(self._flat, stops[:-1]), shapes, strict=True)
        self.arrays = [part.reshape(shape) for part, shape in parts]
        self._decay, self._steps = decay, 0

    def step(self, gradients: Sequence[Floats], rate: float) -> None:
        """One update of all the arrays, in place."""
        slopes, self._steps = np.concatenate(gradients, axis=None), self._steps + 1
        self._first += 0.1 * (slopes - self._first)
        self._second += 0.01 * (slopes**2 - self._second)
        sizes = np.sqrt(self._second / (1 - 0.99**self._steps)) + 1e-8
        self._flat -= rate * (self._decay * self._flat + self._first / sizes)


def pinball_slopes(quantiles: Floats, target: Floats, weights: Floats, levels: Floats) -> Floats:
    """Of each row's weighted quantile losses."""
    return ((quantiles > target[..., None]) - levels) * weights[..., None]


def rates(peak: float, batches: int) -> list[float]:
    """A learning rate for each batch: a quick rise, and a straight fall to nothing."""
    return [peak * min((i + 1) / _WARM_UP, 1) * (1 - i / batches) for i in range(batches)]


def jitters(
    size: float, shape: tuple[int, int], count: int, rng: np.random.Generator
) -> list[Floats]:
    """Normal noise for the inputs of so many batches, so that single rows are not learned."""
    noise = np.float32(size) * rng.standard_normal((_NOISE_ROWS + shape[0], shape[1]), np.float32)
    return [noise[at : at + shape[0]] for at in rng.integers(_NOISE_ROWS, size=count)]


def trained(
    inputs: Floats,
    targets: Floats,
    weights: Floats,
    rows: Sequence[np.ndarray],
    *,
    levels: Floats,
    start: Floats,
    noise: float,
    batches: int,
) -> Networks:
    """A network for each row of ``targets``, on its own ``rows`` of the inputs.

    All begin by giving ``start`` for the quantiles at ``levels``. The result is always the same.
    """
    rng, count, width = np.random.default_rng(0), len(rows), inputs.shape[1]
    optimiser = AdamW(Networks.shapes(count, width, _HIDDEN, len(levels), 1), _DECAY)
    networks = Networks(*optimiser.arrays)
    networks.hidden[:] = rng.normal(0, width**-0.5, networks.hidden.shape)
    networks.output_bias[:] = start
    inputs, targets, weights, levels = (
        x.astype(np.float32, order="C") for x in (inputs, targets, weights / _BATCH, levels)
    )
    drawn = np.stack([rng.choice(own, (batches, _BATCH)) for own in rows], axis=1)
    noises, each = jitters(noise, (_BATCH, width), batches, rng), np.arange(count)[:, None]
    for batch, jitter, rate in zip(drawn, noises, rates(_RATE, batches), strict=True):
        own = inputs.take(batch, axis=0) + jitter, targets[each, batch]
        optimiser.step(networks.gradient(*own, weights[batch], levels), rate)
    return Networks(*(part.astype(float) for part in networks))
