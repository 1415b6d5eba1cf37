"""Power transforms that steady a series' swings, their inverses, and how one is chosen."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats, rounding_error


@dataclass(frozen=True)
class Transform:
    """The Box-Cox transform with ``lambda_``; the plain square root; or, by default, none."""

    name: str = "none"
    lambda_: float | None = None

    def __bool__(self) -> bool:
        return self.lambda_ is not None

    def __str__(self) -> str:
        names = {"none": "no transform", "sqrt": "square root", "log": "log"}
        return names.get(self.name) or f"Box-Cox with lambda {self.lambda_:.3g}"

    def outside_domain(self, values: Floats) -> np.ndarray:
        """Where the transform is undefined."""
        if self.lambda_ is None:
            return np.zeros(len(values), dtype=bool)
        return values < 0 if self.lambda_ > 0 else values <= 0

    def forward(self, values: Floats) -> Floats:
        """Values on the model's scale."""
        if self.lambda_ is None:
            return values
        return np.sqrt(values) if self.name == "sqrt" else special.boxcox(values, self.lambda_)

    def inverse(self, values: Floats) -> Floats:
        """Back to the data's scale. Beyond the transform's range lie 0 and infinity, not NaN."""
        if self.lambda_ is None:
            return values
        if self.name == "sqrt":
            return np.maximum(values, 0) ** 2
        beyond = self.lambda_ * values <= -1
        edge = 0.0 if self.lambda_ > 0 else np.inf
        return np.where(beyond, edge, special.inv_boxcox(values, self.lambda_))


NONE = Transform()
LOG = Transform("log", 0.0)
SQRT = Transform("sqrt", 0.5)


def boxcox(lambda_: float) -> Transform:
    """The Box-Cox transform with this lambda."""
    return LOG if lambda_ == 0 else Transform("boxcox", float(lambda_))


def named(name: str | float | None) -> Transform:
    """The transform that a user calls None, ``"log"``, ``"sqrt"`` or by its lambda."""
    if name is None or isinstance(name, str):
        return {None: NONE, "log": LOG, "sqrt": SQRT}[name]
    return boxcox(name)


def guerrero(values: Floats, period: int, bounds: tuple[float, float] = (0, 1)) -> float:
    """Guerrero's (1993) lambda for positive values; 1 when there are no two swings to compare."""
    size = max(2, period)
    if len(values) < 2 * size or _blocks(values, size).std(axis=1).max() <= rounding_error(values):
        return 1.0
    _, found = sm.BoxCox().transform_boxcox(
        values / values.mean(), method="guerrero", bounds=bounds, window_length=size
    )
    # The optimiser stops just short of a bound; rounding makes a lambda of 0 the log.
    return round(float(found), 4) + 0.0


def choose_transform(values: Floats, period: int) -> tuple[Transform, str]:
    """The transform that the data call for, if any, and the reason.

    The series is cut into blocks. If their spread grows as the level to the power b, the power
    1 - b steadies it. A transform is used only when b is clearly above zero.
    """
    if values.min() <= 0:
        return NONE, "some values are zero or negative"
    size = period * -(-_SHORTEST_BLOCK // period)
    if len(values) < _FEWEST_BLOCKS * size:
        return NONE, "the series is too short to show whether the swings grow with the level"
    blocks = _blocks(values, size)
    # Changes, not levels, so that a steep trend does not pass for wide swings.
    level, spread = blocks.mean(axis=1), np.diff(blocks).std(axis=1)
    if level.max() < _LEAST_GROWTH * level.min():
        return NONE, "the level changes too little for one to matter"
    if spread.min() > rounding_error(values):
        line = stats.linregress(np.log(level), np.log(spread))
        if line.slope > 0.25 and line.pvalue < 0.01:
            if line.slope > max(0.75, 0.5 + 2 * line.stderr):
                return LOG, "the swings grow with the level"
            return SQRT, "the swings grow with the level, though not clearly in proportion"
    return NONE, "the swings do not clearly grow with the level"


_SHORTEST_BLOCK, _FEWEST_BLOCKS, _LEAST_GROWTH = 6, 5, 1.3


def _blocks(values: Floats, size: int) -> Floats:
    """The latest whole blocks, one a row."""
    return values[len(values) % size :].reshape(-1, size)
