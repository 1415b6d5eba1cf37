"""Small networks that learn quantiles, in NumPy. A few are trained side by side, as one array."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats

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
        """The shapes of the weight arrays."""
        sizes = (inputs, units), (1, units), (units, outputs), (1, outputs), (inputs, paths)
        return [(count, *size) for size in sizes]

    def __call__(self, inputs: Floats) -> Floats:
        """The outputs by network and row. Rows may be shared, or each network's own."""
        return self.forward(inputs)[1]

    def forward(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The hidden units, and the outputs."""
        units = np.maximum(inputs @ self.hidden + self.hidden_bias, 0)
        return units, units @ self.output + self.output_bias + inputs @ self.direct

    def backward(self, inputs: Floats, units: Floats, slopes: Floats) -> tuple["Networks", Floats]:
        """Backpropagate a loss's slopes: its gradient, and its slopes at the hidden layer."""
        back, transposed = slopes @ self.output.swapaxes(1, 2) * (units > 0), inputs.swapaxes(1, 2)
        ones = np.ones((1, inputs.shape[1]), inputs.dtype)  # a product adds up faster than a sum
        direct = slopes if self.direct.shape[2] > 1 else slopes.sum(axis=2, keepdims=True)
        outer = units.swapaxes(1, 2) @ slopes, ones @ slopes, transposed @ direct
        return Networks(transposed @ back, ones @ back, *outer), back

    def gradient(
        self, inputs: Floats, target: Floats, weights: Floats, levels: Floats
    ) -> "Networks":
        """The gradient of the weighted pinball loss, over each network's own rows."""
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

    def train(
        self,
        gradient: Callable[[np.ndarray, Floats], Sequence[Floats]],
        batches: np.ndarray,
        inputs: Floats,
        noise: float,
        peak_rate: float,
        rng: np.random.Generator,
    ) -> None:
        """One step for each batch of rows. ``gradient`` gets those rows and their noisy inputs.

        The noise regularises. The learning rate warms up, and then falls linearly to zero.
        """
        size = batches.shape[-1]
        noises = rng.standard_normal((_NOISE_ROWS + size, inputs.shape[1]), np.float32)
        noises, starts = np.float32(noise) * noises, rng.integers(_NOISE_ROWS, size=len(batches))
        for i, (rows, at) in enumerate(zip(batches, starts, strict=True)):
            rate = peak_rate * min((i + 1) / _WARM_UP, 1) * (1 - i / len(batches))
            self._step(gradient(rows, inputs.take(rows, axis=0) + noises[at : at + size]), rate)

    def _step(self, gradients: Sequence[Floats], rate: float) -> None:
        slopes, self._steps = np.concatenate(gradients, axis=None), self._steps + 1
        self._first += 0.1 * (slopes - self._first)
        self._second += 0.01 * (slopes**2 - self._second)
        sizes = np.sqrt(self._second / (1 - 0.99**self._steps)) + 1e-8
        self._flat -= rate * (self._decay * self._flat + self._first / sizes)


def pinball_slopes(quantiles: Floats, target: Floats, weights: Floats, levels: Floats) -> Floats:
    """The slopes of each row's weighted pinball losses."""
    return ((quantiles > target[..., None]) - levels) * weights[..., None]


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

    def gradient(batch: np.ndarray, noisy: Floats) -> Networks:
        own = targets[np.arange(count)[:, None], batch]
        return networks.gradient(noisy, own, weights[batch], levels)

    optimiser.train(gradient, drawn, inputs, noise, _RATE, rng)
    return Networks(*(part.astype(float) for part in networks))
