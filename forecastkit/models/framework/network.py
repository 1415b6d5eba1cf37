"""Small networks that learn quantiles, in NumPy. A few are trained side by side, as one array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forecastkit._arrays import Floats

_HIDDEN, _BATCH = 32, 128
_RATE, _WARM_UP, _DECAY = 6e-3, 10, 0.1
_NOISE_ROWS = 2048  # drawing fresh noise for each batch would take longer than the rest


class Networks(NamedTuple):
    """One hidden layer of rectified units, and a linear path that moves all outputs alike.

    The first axis of each array counts the networks.
    """

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats
    direct: Floats

    def __call__(self, inputs: Floats) -> Floats:
        """By network, row and quantile. The rows may be shared, or each network's own."""
        return self._outputs(inputs, self._units(inputs))

    def gradient(
        self, inputs: Floats, target: Floats, weights: Floats, levels: Floats
    ) -> "Networks":
        """Of the weighted sum of quantile losses, over each network's own rows."""
        units, transposed = self._units(inputs), inputs.swapaxes(1, 2)
        slopes = ((self._outputs(inputs, units) > target[..., None]) - levels) * weights[..., None]
        back = slopes @ self.output.swapaxes(1, 2) * (units > 0)
        ones = np.ones((1, inputs.shape[1]), inputs.dtype)  # a product adds up faster than a sum
        return Networks(
            transposed @ back,
            ones @ back,
            units.swapaxes(1, 2) @ slopes,
            ones @ slopes,
            transposed @ slopes.sum(axis=2, keepdims=True),
        )

    def _units(self, inputs: Floats) -> Floats:
        return np.maximum(inputs @ self.hidden + self.hidden_bias, 0)

    def _outputs(self, inputs: Floats, units: Floats) -> Floats:
        return units @ self.output + self.output_bias + inputs @ self.direct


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
    """A network for each row of ``targets``, by AdamW on its own ``rows`` of the inputs.

    All begin by giving ``start`` for the quantiles at ``levels``. Normal ``noise`` on the inputs
    keeps them from learning single rows. The result is the same every time.
    """
    rng, count, width = np.random.default_rng(0), len(rows), inputs.shape[1]
    shapes = [(width, _HIDDEN), (1, _HIDDEN), (_HIDDEN, len(levels)), (1, len(levels)), (width, 1)]
    stops = np.cumsum([count * a * b for a, b in shapes])
    flat, first, second = np.zeros((3, stops[-1]), np.float32)
    parts = zip(np.split(flat, stops[:-1]), shapes, strict=True)
    networks = Networks(*(part.reshape(count, *shape) for part, shape in parts))
    networks.hidden[:] = rng.normal(0, width**-0.5, networks.hidden.shape)
    networks.output_bias[:] = start
    inputs, targets, weights, levels = (
        x.astype(np.float32, order="C") for x in (inputs, targets, weights / _BATCH, levels)
    )
    drawn = np.stack([rng.choice(own, (batches, _BATCH)) for own in rows], axis=1)
    jitter = np.float32(noise) * rng.standard_normal((_NOISE_ROWS + _BATCH, width), np.float32)
    each = np.arange(count)[:, None]
    for i, (batch, at) in enumerate(
        zip(drawn, rng.integers(_NOISE_ROWS, size=batches), strict=True)
    ):
        own = inputs.take(batch, axis=0) + jitter[at : at + _BATCH], targets[each, batch]
        slopes = np.concatenate(networks.gradient(*own, weights[batch], levels), axis=None)
        first += 0.1 * (slopes - first)
        second += 0.01 * (slopes**2 - second)
        rate = _RATE * min((i + 1) / _WARM_UP, 1) * (1 - i / batches)
        flat -= rate * (_DECAY * flat + first / (np.sqrt(second / (1 - 0.99 ** (i + 1))) + 1e-8))
    return Networks(*(part.astype(float) for part in networks))
