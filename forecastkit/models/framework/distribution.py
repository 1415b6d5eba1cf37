"""The predictive distribution that every model returns.

It is a table of quantiles, a row for each step and a column for each normal score, so that
averaging, shifting and widening are array arithmetic. Sample paths read the same table at
correlated scores, and so always agree with the intervals.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from forecastkit._utils.arrays import Floats
from forecastkit.transforms import NONE, Transform

_PER_UNIT, _REACH = 10, 7
Z = np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 1) / _PER_UNIT
PROBABILITIES = special.ndtr(Z)
_LINE = np.array([np.ones(len(Z)), Z])
_MASSES = np.exp(-(Z**2) / 2) / np.exp(-(Z**2) / 2).sum()
_COUNTED = np.abs(Z) <= 4  # further out, the heaviest tails would decide a mean
_NEGLIGIBLE = 0.03  # in standard deviations
_GIVEN = np.linspace(0, 1, 6)
_NODES, _NODE_WEIGHTS = special.roots_hermitenorm(41)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_LONGEST_DIRECT = 200  # beyond this many steps, a Fourier transform beats a matrix product
_LAGS = np.subtract.outer(*[np.arange(_LONGEST_DIRECT)] * 2) % (2 * _LONGEST_DIRECT)


class Dependence(NamedTuple):
    """How the errors of a forecast's rows hang together: a Gaussian copula.

    They add up shocks that fade as ``memory``, at their ``steps`` in it. They also share a few
    errors of estimation, with a column of ``loadings`` for each. A running total ``rises`` at
    the rows where it cannot fall.
    """

    memory: Floats
    steps: np.ndarray | None
    loadings: Floats
    rises: np.ndarray | None = None

    @property
    def size(self) -> int:
        """How many shocks a path takes."""
        return len(self.memory) + self.loadings.shape[1]

    def z(self, shocks: Floats) -> Floats:
        """By row, the standardised errors that each column of independent shocks adds up to."""
        n, loadings = len(self.memory), self.loadings
        z = accumulated(shocks[:n], self.memory) / np.sqrt(np.cumsum(self.memory**2))[:, None]
        if loadings.size:
            z *= np.sqrt(1 - np.sum(loadings**2, axis=1, keepdims=True).clip(max=1))
            z += loadings @ shocks[n : self.size]
        return z if self.steps is None else z[self.steps]


@dataclass(frozen=True, eq=False)
class Distribution:
    """What the next h values may be.

    Attributes
    ----------
    mean, sd : arrays of shape (h,)
    quantiles : array of shape (h, len(Z))
    memory : array of shape (h,)
        How much of a shock remains after 0, 1, 2, ... steps. It sets how errors hang together.
    doubt : array of shape (h,), or 0
        The standard error of a combination's forecast, as a share of ``sd``: how far its members
        disagree.
    remarks : tuple of h texts, or empty
        Why the model holds a step to be unpredictable, and what it did instead.
    empirical : bool
        Whether it is made of past values already, and so needs no calibration.
    steps : array of shape (h,), optional
        For each row, its step in ``memory``, where closed times lie between them.
    calibrated : bool
        Whether its spread is that of held-out errors already.
    """

    mean: Floats
    sd: Floats
    quantiles: Floats
    memory: Floats
    doubt: Floats | float = 0.0
    remarks: tuple[str, ...] = ()
    empirical: bool = False
    steps: np.ndarray | None = None
    calibrated: bool = False

    @classmethod
    def normal(cls, mean: Floats, sd: Floats, memory: Floats) -> "Distribution":
        """A normal distribution at each step."""
        return cls(mean, sd, np.array([mean, sd]).T @ _LINE, memory)

    @classmethod
    def from_shocks(cls, mean: Floats, sigma: float, memory: Floats) -> "Distribution":
        """The sum of independent normal shocks of size ``sigma``, each fading as ``memory``."""
        return cls.normal(mean, sigma * np.sqrt((memory**2).cumsum()), memory)

    @classmethod
    def student(cls, mean: Floats, scale: Floats, df: float) -> "Distribution":
        """Student's t at each step, for errors that are independent of one another."""
        quantiles = mean[:, None] + scale[:, None] * student_quantiles(df)
        return cls(mean, scale, quantiles, signal.unit_impulse(len(mean)))

    @classmethod
    def of_quantiles(cls, quantiles: Floats, memory: Floats) -> "Distribution":
        """A distribution from quantiles at Z that were learned from holdout errors."""
        values, masses = quantiles[:, _COUNTED], _MASSES[_COUNTED] / _MASSES[_COUNTED].sum()
        middle = quantiles[:, len(Z) // 2]
        mean = middle + (values - middle[:, None]) @ masses
        sd = np.sqrt((values - mean[:, None]) ** 2 @ masses)
        return cls(mean, sd, quantiles, memory, calibrated=True)

    @property
    def median(self) -> Floats:
        """The middle quantile."""
        return self.quantiles[:, len(Z) // 2]

    def at(self, z: Floats) -> Floats:
        """Quantiles at normal scores of shape (k,) or (h, k), as an array of shape (h, k)."""
        position = (z.clip(-_REACH, _REACH) + _REACH) * _PER_UNIT
        column = np.minimum(position.astype(np.intp), len(Z) - 2)
        rows = np.arange(len(self.mean))[:, None]
        below, above = self.quantiles[rows, column], self.quantiles[rows, column + 1]
        return below + (position - column) * (above - below)

    def dependence(self, loadings: Floats | None = None) -> Dependence:
        """The copula of its steps, with any ``loadings`` on errors of estimation."""
        return Dependence(
            self.memory, self.steps, np.empty((0, 0)) if loadings is None else loadings
        )

    def affine(self, shift: Floats | float = 0.0, factor: Floats | float = 1.0) -> "Distribution":
        """The distribution of ``shift + factor * value``, for a positive factor."""
        quantiles = (shift + factor * self.quantiles.T).T
        return replace(
            self, mean=shift + factor * self.mean, sd=factor * self.sd, quantiles=quantiles
        )

    @property
    def offsets(self) -> Floats:
        """Each quantile's distance from the median."""
        return self.quantiles - self.median[:, None]

    def with_offsets(self, offsets: Floats) -> "Distribution":
        """The same point forecasts, with quantiles at these distances from the median."""
        return replace(self, quantiles=self.median[:, None] + offsets)

    def mixed(self, shifts: Floats, factors: Floats, chances: Floats) -> "Distribution":
        """A mixture: with each step's chance, a value becomes ``shift + factor * value``."""
        shifts, factors = np.append(0, shifts), np.append(1, factors)
        weights = np.column_stack([1 - chances, *[chances / (len(shifts) - 1)] * (len(shifts) - 1)])
        values = np.hstack([a + b * self.quantiles for a, b in zip(shifts, factors, strict=True)])
        order = np.argsort(values, axis=1)
        masses = np.take_along_axis(np.kron(weights, _MASSES), order, axis=1)
        rows = zip(masses.cumsum(axis=1) - masses / 2, np.sort(values, axis=1), strict=True)
        quantiles = np.array([np.interp(PROBABILITIES, *row) for row in rows])
        means = shifts + np.outer(self.mean, factors)
        mean = np.sum(means * weights, axis=1)
        squares = np.outer(self.sd, factors) ** 2 + (means - mean[:, None]) ** 2
        variance = np.sum(squares * weights, axis=1)
        return replace(self, mean=mean, sd=np.sqrt(variance), quantiles=quantiles)

    def mean_between(self, low: float, high: float, transform: Transform = NONE) -> Floats:
        """The mean of the quantiles on the data's scale, each held between these bounds."""
        values = transform.inverse(self.quantiles[:, _COUNTED])
        return np.clip(values, low, high) @ (_MASSES[_COUNTED] / _MASSES[_COUNTED].sum())

    def above_zero(self) -> "Distribution":
        """The distribution censored at zero, with its centre lowered to keep the mean.

        The upper tail stays, so the shape comes to lean as that of an amount near zero does. Where
        that is not enough, the mean rises.
        """
        if not (self.quantiles[:, _COUNTED.argmax()] < 0).any():
            return self
        whole = self.mean_between(-np.inf, np.inf)
        gain = self.mean_between(0, np.inf) - whole
        if not (gain > _NEGLIGIBLE * self.sd).any():
            return self
        give = np.outer(self.sd, np.clip(1 - Z / 2, 0, 1))
        trials = [replace(self, quantiles=self.quantiles - share * give) for share in _GIVEN]
        target = np.maximum(np.maximum(self.mean, whole - gain), 0)
        means = np.array([one.mean_between(0, np.inf) for one in trials]).T
        shares = [np.interp(-aim, -own, _GIVEN) for aim, own in zip(target, means, strict=True)]
        rise = np.maximum(means[:, -1] - target, 0)
        quantiles = self.quantiles - np.array(shares)[:, None] * give
        return replace(self, mean=np.maximum(self.mean, 0) + rise, quantiles=quantiles)

    def placed(self, steps: np.ndarray, closed: np.ndarray) -> "Distribution":
        """A row for each of these ``steps``, which is zero for certain where ``closed``."""
        rows = replace(self, mean=self.mean[steps], sd=self.sd[steps], doubt=0.0, steps=steps)
        return replace(rows, quantiles=self.quantiles[steps]).affine(factor=1.0 * ~closed)

    def taken_back(self, transform: Transform, bias_adjust: bool = True) -> "Distribution":
        """The distribution on the data's scale; without ``bias_adjust``, its mean is its median."""
        mean, sd = self.moments_after(transform)
        back = replace(self, mean=mean, sd=sd, quantiles=transform.inverse(self.quantiles))
        return back if bias_adjust else replace(back, mean=back.median)

    def moments_after(self, transform: Transform) -> tuple[Floats, Floats]:
        """The mean and standard deviation on the data's scale: the bias adjustment."""
        if transform.lambda_ is None:
            return self.mean, self.sd
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            if transform.lambda_ < 0:  # no true mean exists, so expand to second order
                centre = transform.inverse(self.mean)
                relative = self.sd * centre**-transform.lambda_
                return centre * (1 + (1 - transform.lambda_) * relative**2 / 2), centre * relative
            values = transform.inverse(self.mean[:, None] + self.sd[:, None] * _NODES)
            mean = values @ _NODE_WEIGHTS
            return mean, np.sqrt((values - mean[:, None]) ** 2 @ _NODE_WEIGHTS)


def accumulated(shocks: Floats, memory: Floats) -> Floats:
    """The errors that each column of shocks adds up to, step by step."""
    if len(memory) > _LONGEST_DIRECT:
        return signal.fftconvolve(shocks, memory[:, None], axes=0)[: len(memory)]
    lags = _LAGS[: len(memory), : len(memory)]
    return np.concatenate([memory, [0.0]]).take(lags, mode="clip") @ shocks


def student_quantiles(df: float) -> Floats:
    """The quantiles of Student's t at Z."""
    lower = special.stdtrit(df, PROBABILITIES[Z < 0])
    return np.concatenate([lower, [0.0], -lower[::-1]])
