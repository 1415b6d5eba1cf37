"""A model averaged over resampled copies of the series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_count, check_fixed_seed
from forecastkit._utils.progress import with_progress
from forecastkit.analysis.components import split
from forecastkit.analysis.differencing import Differencing
from forecastkit.analysis.smoothing import loess_of
from forecastkit.models.families.ets.model import ETS
from forecastkit.models.framework import Account, Distribution, Fit, Hindsight, Model, Sample, View
from forecastkit.models.framework.model import require_model
from forecastkit.models.framework.view import Wrapper
from forecastkit.transforms import NONE, Transform, choose_transform

_TREND_WINDOW = 7  # of the loess that stands in for STL without a season
_PLAIN_BLOCK = 8


class Bagged(Model):
    """Any model, averaged over bootstrapped copies (Bergmeir, Hyndman and Benítez, 2016).

    A copy has the series' trend and seasons, and its remainder redrawn in blocks. Each copy gets a
    search of its own. It takes no regressors, as the redrawing would cut their link to the series.

    Parameters
    ----------
    model : Model, optional
        By default ``ETS()``.
    n_copies : int
        Besides the series itself.
    block : int, optional
        The steps that are drawn together: by default two seasons, or 8; at most half the series.
    random_state : int
    """

    def __init__(
        self,
        model: Model | None = None,
        *,
        n_copies: int = 30,
        block: int | None = None,
        random_state: int = 0,
    ) -> None:
        self.model = model
        self.n_copies = n_copies
        self.block = block
        self.random_state = random_state

    @property
    def needs_season(self) -> bool:
        return self._inner.needs_season

    @property
    def is_automatic(self) -> bool:
        return self._inner.is_automatic

    def no_transform_reason(self, sample: Sample) -> str:
        return self._inner.no_transform_reason(sample)

    def check(self) -> None:
        require_model(self._inner)
        check_count("n_copies", self.n_copies)
        check_fixed_seed(self.random_state)
        if self.block is not None:
            check_count("block", self.block)

    def differencing(self, sample: Sample) -> Differencing:
        return self._inner.differencing(sample)

    def _estimate(self, sample: Sample) -> Fit:
        usual = 2 * round(sample.periods[0]) if sample.periods else _PLAIN_BLOCK
        block = int(self.block or max(min(usual, len(sample) // 2), 1))
        scale = choose_transform(sample.values, sample.period)[0] if sample.is_positive else NONE
        seeds = np.random.RandomState(self.random_state).randint(2**31, size=self.n_copies)
        views = [Resampled(sample, scale, block, seed) for seed in seeds.tolist()]
        copies = [
            view.wrap(self._inner.estimate(view.inner)) for view in with_progress(views, "copies")
        ]
        own = self._inner.estimate(sample)
        return BaggedFit(sample, (own, *copies), notes=own.notes)

    @property
    def _inner(self) -> Model:
        return ETS() if self.model is None else self.model


@dataclass(frozen=True, eq=False)
class Resampled(View, record="resampled"):
    """A sample whose remainder is redrawn in blocks, on a scale where its size is steady."""

    transform: Transform
    block: int
    seed: int

    @cached_property
    def inner(self) -> Sample:
        sample, n = self.sample, len(self.sample)
        sample.require_length(max(_TREND_WINDOW, self.block + 1), "Bagging")
        values = sample.after(self.transform).values
        periods = sorted({round(p) for p in sample.periods if 2 * round(p) <= n})
        if periods:
            remainder = split(values, periods).remainder
        else:
            remainder = values - loess_of(values, _TREND_WINDOW, passes=0)
        # NumPy promises that this generator's stream never changes, as a saved model needs.
        random = np.random.RandomState(self.seed)
        starts = random.randint(n - self.block + 1, size=n // self.block + 2)
        drawn = (starts[:, None] + np.arange(self.block)).ravel()[random.randint(self.block) :][:n]
        copy = self.transform.inverse(values - remainder + remainder[drawn])
        # A copy stays positive, or not negative, if the series is: the model may depend on it.
        lowest = sample.values.min()
        return replace(sample, values=np.maximum(copy, lowest / 2) if lowest >= 0 else copy)

    def label(self, name: str) -> str:
        return name

    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        return fit.predict(h, regressors)


@dataclass(frozen=True, eq=False, repr=False)
class BaggedFit(Wrapper, record="bagged"):
    """A bag, which also has ``members``: the fit to the series itself, then those to its copies.

    The copies were made with hindsight, so one-step forecasts and estimates are the first member's.
    Its spread is widened by how far the members disagree.
    """

    members: tuple[Fit, ...]

    @property
    def name(self) -> str:
        return f"Bagged {self.inner.name}"

    @property
    def inner(self) -> Fit:  # type: ignore[override]
        return self.members[0]

    @property
    def loglik(self) -> float:
        return np.nan

    @property
    def fitted(self) -> Floats:
        return self.inner.fitted

    def predict(self, h: int, regressors: Floats) -> Distribution:
        own, *copies = (member.predict(h, regressors) for member in self.members)
        means = np.array([part.mean for part in (own, *copies)])
        sd = np.sqrt(own.sd**2 + means.var(axis=0))
        widening = np.divide(sd, own.sd, out=np.ones(h), where=own.sd > 0)
        return own.affine(means.mean(axis=0) - widening * own.mean, widening)

    def hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        return self.inner.hindsight(h, origins)

    def apply(self, sample: Sample) -> "BaggedFit":
        return replace(self, sample=sample, members=tuple(m.apply(sample) for m in self.members))

    def reestimate(self, sample: Sample) -> "BaggedFit":
        members = tuple(member.reestimate(sample) for member in self.members)
        return replace(self, sample=sample, members=members)

    def account(self) -> Account:
        choice, estimates, differencing, _ = self.inner.account()
        forms = pd.Series([member.name for member in self.members]).value_counts()
        chosen = ", ".join(f"{n} {name}" for name, n in forms.head(4).items())
        more = f" and {forms.iloc[4:].sum()} others" if len(forms) > 4 else ""
        choice = (
            f"the mean over the series and {len(self.members) - 1} resampled copies: "
            f"{chosen}{more};\non the series itself, {choice}"
        )
        return Account(choice, estimates, differencing)
