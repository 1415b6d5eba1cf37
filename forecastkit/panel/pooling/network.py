"""The pooled model: small networks for any series at any step, and how they are trained.

They give a hurdle distribution: the chance of a zero, and the mean and quantiles of the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit.errors import DataError
from forecastkit.models.framework.network import AdamW, Networks, pinball_slopes
from forecastkit.panel.pooling.features import Rows
from forecastkit.panel.pooling.windows import Histories, Origins

LEVELS = np.array([0.01, 0.04, 0.12, 0.3, 0.5, 0.7, 0.88, 0.96, 0.99], np.float32)
_Z, _MIDDLE = special.ndtri(LEVELS.astype(float)), len(LEVELS) // 2
# The outputs. Quantiles are the median and the gaps between them, so they cannot cross.
_ZERO, _MEAN, _MEDIAN, _WIDTH, _GAPS = 0, 1, 2, 3, slice(4, None)
_N_OUTPUTS = 3 + len(LEVELS)
_STAIRS = np.tri(len(_Z), len(_Z) - 1, -1).T - (np.arange(len(_Z) - 1) < _MIDDLE)[:, None]
_STAIRS = (_STAIRS * np.diff(_Z)[:, None]).astype(np.float32)  # by gap and quantile

# These were tuned on the business panels.
_COUNT, _UNITS, _EMBEDDED, _BATCH = 2, 64, 8, 256
_RATE, _DECAY, _NOISE, _DROPOUT = 5e-3, 0.3, 0.15, 0.25
_FEWEST_ROWS, _MOST_ROWS, _STEPS = 100, 90_000, 6
_FEWEST_BATCHES, _MOST_BATCHES, _VALUES_A_BATCH = 500, 1800, 40
_RECENCY, _FORGETFUL, _EARLY = 2.5, 0.1, 0.6
_RARE = 0.001  # the share of rows beyond either limit
_SIDE = 0.5  # the weight of the losses of the zero and of the mean
_PRIOR_ZEROS = 20  # the precision of the trained log odds, against the recent rows'
_FARTHEST, _MOST_PULL = 12, 8
_MOST_GROWTH = 8  # times the largest value in the window, or the centre if that is more


class Hurdle(NamedTuple):
    """By row: the chance of a ``zero``; and the rest's ``mean`` and ``quantiles``, in asinh."""

    zero: Floats
    mean: Floats
    quantiles: Floats
    rows: Rows

    def table(self, probabilities: list[float]) -> Floats:
        """The mean, and then these quantiles. Past the outermost ones, they go on in a line."""
        zero, rows = self.zero[:, None], self.rows
        z = special.ndtri(((probabilities - zero) / (1 - zero)).clip(1e-6, 1 - 1e-6))
        left = np.clip(np.searchsorted(_Z, z) - 1, 0, len(_Z) - 2)
        below, above = (np.take_along_axis(self.quantiles, left + k, axis=1) for k in (0, 1))
        between = below + (above - below) * (z - _Z[left]) / np.diff(_Z)[left]
        found = (
            np.sinh(between.clip(-_FARTHEST, self.quantiles[:, [-1]] + np.log(2)))
            * rows.unit[:, None]
        )
        floors = np.where(rows.is_count, 1, np.where(rows.is_amount, 0, -np.inf))[:, None]
        found = np.where(probabilities <= zero, 0, np.maximum(found, floors))
        mean = (1 - self.zero) * np.maximum(np.sinh(self.mean) * rows.unit, floors[:, 0])
        return np.column_stack([mean, found])


class Targets(NamedTuple):
    """What a batch is scored on. ``z`` is the value as an output, and ``value`` as ``y / unit``."""

    is_seen: Floats
    is_amount: Floats
    z: Floats
    value: Floats
    centre: Floats
    scale: Floats


class PooledNetwork(NamedTuple):
    """A row's labels are embedded and summed, and join its numbers.

    Those are held within the ``limits`` of what it was trained on, or it would extrapolate wildly.
    """

    embeddings: Floats
    networks: Networks
    limits: Floats

    def __call__(self, rows: Rows) -> Hurdle:
        """The hurdle distribution of each row, averaged over the networks."""
        outputs = self.networks(self.inputs(rows.numbers.clip(*self.limits), rows.labels))
        quantiles = _quantiles(outputs)[0]
        mean = _anchored(outputs, quantiles)[0].clip(quantiles[..., 0], quantiles[..., -1])
        # Through single precision, so that it matters not which rows are multiplied together.
        zero, mean, quantiles = (x.mean(axis=0) for x in (outputs[..., _ZERO], mean, quantiles))
        centre = rows.offsets.sum(axis=1, keepdims=True)
        top = np.maximum(rows.peak[:, None], np.abs(centre)) + np.log(_MOST_GROWTH)
        top = np.minimum(top, _FARTHEST)
        both = np.clip(centre + rows.scale[:, None] * np.c_[mean, quantiles], -top, top)
        zero, both = (x.astype(np.float32).astype(float) for x in (zero.clip(max=15), both))
        return Hurdle(special.expit(zero) * rows.is_amount, both[:, 0], both[:, 1:], rows)

    def inputs(self, numbers: Floats, labels: np.ndarray) -> Floats:
        """The networks' inputs: the numbers, and the sum of the labels' embeddings."""
        embedded = self.embeddings.take(np.moveaxis(labels, -1, 0), axis=0).sum(axis=0)
        return np.concatenate([numbers, embedded], axis=-1)

    def gradient(self, numbers: Floats, labels: np.ndarray, targets: Targets) -> list[Floats]:
        """The mean loss's gradient for each array. The first axis counts the networks."""
        inputs, networks, size = (
            self.inputs(numbers, labels),
            self.networks,
            self.embeddings.shape[1],
        )
        units, outputs = networks.forward(inputs)
        slopes = _slopes(outputs, targets) / outputs.shape[1]
        gradient, back = networks.backward(inputs, units, slopes)
        embedded = back @ networks.hidden[:, -size:].swapaxes(1, 2)
        embedded += slopes @ networks.direct[:, -size:].swapaxes(1, 2)
        cells = np.moveaxis(labels, -1, 0)[..., None] * size + np.arange(size)
        table = np.bincount(
            cells.ravel(), np.tile(embedded.ravel(), len(cells)), self.embeddings.size
        )
        return [table.astype(numbers.dtype).reshape(self.embeddings.shape), *gradient]


class Training:
    """Seeded, and in two stages: ``early`` on the rows before a cutoff, then ``final`` on all.

    Each stage ends by checking its chance of a zero on its ``recent`` dates.
    """

    def __init__(self, rows: Rows, n_labels: int, n_values: int, recent: int) -> None:
        self._recent = recent
        self._rows = rows = rows.take(rows.is_usable & ~np.isnan(rows.actual))
        self._rng = rng = np.random.default_rng(0)
        self._targets = np.array(_targets(rows, rng), np.float32)
        self._batches = np.clip(n_values // _VALUES_A_BATCH, _FEWEST_BATCHES, _MOST_BATCHES)
        width = rows.numbers.shape[1] + _EMBEDDED
        shapes = Networks.shapes(_COUNT, width, _UNITS, _N_OUTPUTS, _N_OUTPUTS)
        self._optimiser = AdamW([(n_labels, _EMBEDDED), *shapes], _DECAY)
        embeddings, hidden, _, _, bias, _ = self._optimiser.arrays
        embeddings[:], hidden[:] = (
            rng.normal(0, 0.1, embeddings.shape),
            rng.normal(0, width**-0.5, hidden.shape),
        )
        zeros = np.sum(1 - self._targets[0]) / max(len(rows.actual), 1)
        bias[..., _ZERO] = special.logit(np.clip(zeros, 1e-3, 0.99))

    def early(self, cutoff: int) -> PooledNetwork:
        """Train on the targets before this position."""
        return self._trained(np.flatnonzero(self._rows.position < cutoff), _EARLY, _RATE)

    def final(self) -> PooledNetwork:
        """Go on training, on all the targets."""
        return self._trained(np.arange(len(self._rows.actual)), 1 - _EARLY, 0.6 * _RATE)

    def _trained(self, among: np.ndarray, share: float, peak: float) -> PooledNetwork:
        if len(among) < _FEWEST_ROWS:
            raise DataError(f"the series hold only {len(among)} examples to learn from.")
        (numbers, labels, *_), rng, count = self._rows, self._rng, int(share * self._batches)
        embeddings, *arrays = self._optimiser.arrays
        drawn = rng.choice(among, (count, _COUNT, _BATCH))
        limits = np.quantile(numbers[drawn[:40].ravel()], [_RARE, 1 - _RARE], axis=0).astype(float)
        network = PooledNetwork(embeddings, Networks(*arrays), limits)

        def gradient(batch: np.ndarray, noisy: Floats) -> list[Floats]:
            kept = labels.take(batch, axis=0) * (rng.random((_BATCH, labels.shape[1])) > _DROPOUT)
            return network.gradient(noisy, kept, Targets(*self._targets.take(batch, axis=1)))

        self._optimiser.train(gradient, drawn, numbers, _NOISE, peak, rng)
        networks = Networks(*(array.astype(float) for array in arrays))
        network = PooledNetwork(embeddings.astype(float), networks, limits)
        positions = self._rows.position[among]
        latest = self._rows.take(among[positions > positions.max() - self._recent])
        networks.output_bias[..., _ZERO] += _excess_of_zeros(network(latest))
        return network


def drawn_origins(histories: Histories) -> Origins:
    """A bounded draw, of a few steps each. Later origins are likelier."""
    spans, steps, rng = histories.lengths - 1, min(_STEPS, histories.h), np.random.default_rng(0)
    n = int(min(_MOST_ROWS // steps, 2 * spans.sum()))
    series = rng.choice(len(spans), n, p=spans / spans.sum())
    last = spans[series] - 1 - (spans[series] * rng.random(n) ** _RECENCY).astype(int)
    # Some forget their past, so that new products are learned at every time of year.
    age = ((last + 1.0) ** rng.random(n)).astype(int)
    first = np.where(rng.random(n) < _FORGETFUL, last - age + 1, 0)
    reach = np.minimum(histories.h, spans[series] - last)[:, None]
    spread = (np.arange(steps) + rng.random((n, steps))) / steps
    return Origins(series, first, last, 1 + (spread * reach).astype(int))


def _targets(rows: Rows, rng: np.random.Generator) -> Targets:
    """A count is spread over its unit, so that its rounded quantiles are the true ones."""
    centre = rows.offsets.sum(axis=1).clip(-_FARTHEST, _FARTHEST)
    value = (rows.actual + rows.is_count * rng.uniform(-0.5, 0.5, len(centre))) / rows.unit
    is_seen, z = (rows.actual > 0) | ~rows.is_amount, (np.arcsinh(value) - centre) / rows.scale
    return Targets(
        1.0 * is_seen, 1.0 * rows.is_amount, z, value.clip(-1e6, 1e6), centre, rows.scale
    )


def _excess_of_zeros(hurdle: Hurdle) -> float:
    """By how much the log odds of a zero fall short: one Newton step of the log loss.

    Training averages over the years, and so lags behind a range that is dying out. A busy spell
    does not last in that way, so the odds are never lowered.
    """
    chance, rows = hurdle.zero, hurdle.rows
    excess = np.sum(rows.is_amount & (rows.actual <= 0)) - chance.sum()
    return max(float(excess / (chance @ (1 - chance) + _PRIOR_ZEROS)), 0)


def _quantiles(outputs: Floats) -> tuple[Floats, Floats]:
    """The quantiles, and each gap's slope. A gap is ELU + 1 of its output."""
    sizes = (outputs[..., _GAPS] + outputs[..., [_WIDTH]]) / 2
    small = np.exp(sizes.clip(-_FARTHEST, 0))
    return outputs[..., [_MEDIAN]] + (small + np.maximum(sizes, 0)) @ _STAIRS, small / 2


def _anchored(outputs: Floats, quantiles: Floats) -> tuple[Floats, Floats]:
    """The mean, which is told as a distance from the median; and the width that measures that."""
    width = quantiles[..., _MIDDLE + 2] - quantiles[..., _MIDDLE - 2]
    return quantiles[..., _MIDDLE] + 0.3 * width * outputs[..., _MEAN], width


def _slopes(outputs: Floats, targets: Targets) -> Floats:
    """The slopes of the pinball loss, the zero's log loss and the mean's Poisson-like loss.

    The last moves only its own output, by the mean's error in widths.
    """
    (quantiles, growth), slopes = _quantiles(outputs), np.empty_like(outputs)
    each = pinball_slopes(quantiles, targets.z, targets.is_seen * (2 / len(LEVELS)), LEVELS)
    slopes[..., _GAPS] = each @ _STAIRS.T * growth
    slopes[..., _MEDIAN] = each @ np.ones(len(LEVELS), each.dtype)
    slopes[..., _WIDTH] = slopes[..., _GAPS] @ np.ones(len(LEVELS) - 1, each.dtype)
    chance = special.expit(outputs[..., _ZERO])
    slopes[..., _ZERO] = _SIDE * targets.is_amount * (chance - 1 + targets.is_seen)
    mean, width = _anchored(outputs, quantiles)
    mean = np.clip(targets.centre + targets.scale * mean, -_FARTHEST, _FARTHEST)
    pull = (np.sinh(mean) - targets.value) / (np.cosh(mean) * targets.scale * width + 1e-20)
    slopes[..., _MEAN] = _SIDE * targets.is_seen * pull.clip(-_MOST_PULL, _MOST_PULL)
    return slopes
