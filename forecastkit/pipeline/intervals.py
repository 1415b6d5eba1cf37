"""Ways to set a forecast's spread. None moves its mean, and only the bootstrap its median."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy import special

from forecastkit._utils.arrays import Floats, rms
from forecastkit._utils.limits import PATH_VALUES, require_within
from forecastkit.errors import DataError
from forecastkit.models.framework import Fit
from forecastkit.models.framework.distribution import (
    PROBABILITIES,
    Distribution,
    Z,
    student_quantiles,
)
from forecastkit.models.framework.fit import spread_over

# Calibration. These three were tuned on M3, Tourism and a sample of M4.
_VALUES_PER_DEGREE = 5  # values that count as one degree of freedom
_HALF_LIVES = 8  # of the weights on recent errors, within the series
_TRUST = 20  # independent past errors that weigh as much as the model's own formula
_FEWEST_DEGREES = 2
_FARTHEST_Z = 3.3  # beyond 99.9% the tails stop growing heavier, so that paths stay tame

_BOOTSTRAP_PATHS = 2000
_CONFORMAL_ORIGINS, _FEWEST_CONFORMAL_ERRORS = 100, 10


def with_intervals(method: str, fit: Fit, textbook: Distribution, seed: int) -> Distribution:
    """The model's distribution, with the spread that ``method`` gives it."""
    if method == "model" or textbook.empirical or not textbook.sd.all():
        return textbook
    if method == "calibrated":
        return (
            textbook if textbook.calibrated else textbook.with_offsets(_calibrated(fit, textbook))
        )
    if method == "bootstrap":
        return textbook.with_offsets(_bootstrap(fit, textbook, seed))
    return textbook.with_offsets(_conformal(fit, textbook))


def after_gap(distribution: Distribution, fit: Fit, gap: int) -> Distribution:
    """The distribution widened, as each step is ``gap`` filled values further ahead."""
    if not gap or distribution.empirical or distribution.calibrated:
        return distribution
    h = len(distribution.sd)
    variances = np.cumsum(fit.memory(h + gap) ** 2)
    return distribution.with_offsets(
        distribution.offsets * np.sqrt(variances[gap:] / variances[:h])[:, None]
    )


def among_filled(distribution: Distribution, fit: Fit, filled: np.ndarray) -> Distribution:
    """The distribution widened, as ``filled`` values make the residuals look small."""
    if not filled.any() or distribution.empirical or distribution.calibrated:
        return distribution
    errors = fit.innovations
    ratio = max(rms(errors[~filled]) / (rms(errors) or 1), 1)
    return distribution.with_offsets(distribution.offsets * ratio)


def _calibrated(fit: Fit, textbook: Distribution) -> Floats:
    """Scale the textbook spread by what the series itself shows, and give it a t's tails.

    The tails allow for estimated parameters and a chosen model, and vanish in a long series.
    """
    variance = _hindsight_ratio(fit, len(textbook.sd)) * _recent_ratio(fit.innovations)
    width = np.sqrt(variance + np.square(textbook.doubt))
    return textbook.offsets * _tails(len(fit.sample)) * width[:, None]


@lru_cache(maxsize=256)
def _tails(n: int) -> Floats:
    """How much further out than a normal's each quantile lies, after ``n`` values."""
    scores = student_quantiles(max(n / _VALUES_PER_DEGREE, _FEWEST_DEGREES))
    stretch = np.divide(scores, Z, out=np.ones(len(Z)), where=Z != 0)
    return np.minimum(stretch, np.interp(_FARTHEST_Z, Z, stretch))


def _hindsight_ratio(fit: Fit, h: int) -> Floats:
    """By step, past squared errors over what the model expects; near 1 where they are few."""
    n, origins = len(fit.sample), spread_over(len(fit.sample))
    errors, expected = fit.hindsight(min(h, n), origins)
    seen = np.count_nonzero(~np.isnan(errors), axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.nansum(errors**2, axis=1) / seen / expected**2
    # Errors of the same step overlap, so h of them in a row count as one.
    independent = seen * np.minimum(1, n / len(origins) / np.arange(1, len(seen) + 1))
    weight = independent / (independent + _TRUST)
    ratio = np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1.0)
    return np.append(ratio**weight, np.ones(h - len(seen)))


def _recent_ratio(errors: Floats) -> float:
    """Halfway, in ratio, from the variance of all errors to that of the latest."""
    known = ~np.isnan(errors)
    weights = 0.5 ** (np.arange(len(errors))[::-1] * _HALF_LIVES / len(errors))
    recent = errors[known] ** 2 @ weights[known] / weights[known].sum()
    return float(np.sqrt(recent) / rms(errors)) if recent > 0 else 1.0


def _bootstrap(fit: Fit, textbook: Distribution, seed: int) -> Floats:
    """Quantiles of paths that are driven by the model's own residuals."""
    residuals = fit.innovations[~np.isnan(fit.innovations)]
    if len(residuals) < 5 or not residuals.std():
        raise DataError(
            f"Bootstrap intervals need at least 5 residuals that differ, and the model has "
            f"{len(np.unique(residuals))}. Use intervals='model'."
        )
    way_out = "Use intervals='calibrated'."
    require_within(
        len(textbook.sd), PATH_VALUES // _BOOTSTRAP_PATHS, "A bootstrap's horizon", way_out
    )
    # Each step draws every share of the residuals' distribution once, in an order of its own.
    shocks = _smooth_sample((residuals - residuals.mean()) / residuals.std(), _BOOTSTRAP_PATHS)
    drawn = np.random.default_rng(seed).permuted(np.tile(shocks, (len(textbook.sd), 1)), axis=1)
    scores = np.quantile(textbook.dependence().z(drawn), PROBABILITIES, axis=1, method="hazen").T
    return textbook.sd[:, None] * scores


def _smooth_sample(values: Floats, size: int) -> Floats:
    """Evenly spread quantiles of a further value, which may lie beyond all that were seen."""
    n, ordered = len(values), np.sort(values)
    ranks = (n + 1) * (np.arange(size) + 0.5) / size
    inner = max(n // 10, 2)  # the tails fall off exponentially, as the outermost values do
    low, high = (
        ordered[inner] - ordered[:inner].mean(),
        ordered[-inner:].mean() - ordered[-inner - 1],
    )
    beyond = low * np.log(ranks.clip(max=1)) - high * np.log((n + 1 - ranks).clip(max=1))
    sample = np.interp(ranks, np.arange(1, n + 1), ordered) + beyond
    return sample - sample.mean()


def _conformal(fit: Fit, textbook: Distribution) -> Floats:
    """Split conformal: each step's half-widths are quantiles of held-out absolute errors.

    Errors are measured in the model's standard deviations, so they carry over to a new level, and
    to the steps that have too few errors of their own.
    """
    errors = _held_out_errors(fit, len(textbook.sd))
    coverage = 2 * PROBABILITIES[Z > 0] - 1
    rows: list[Floats] = []
    for step in errors:
        sizes = np.sort(step[np.isfinite(step)])
        if len(sizes) < _FEWEST_CONFORMAL_ERRORS:
            break
        ranks = np.arange(len(sizes) + 1) / (len(sizes) + 1)
        # Past the largest error there is no evidence, and the tail goes on as a normal's would.
        beyond = np.maximum(Z[Z > 0] / special.ndtri((1 + ranks[-1]) / 2), 1)
        rows.append(np.interp(coverage, ranks, np.append(0, sizes)) * beyond)
    if not rows:
        raise _too_short_for_conformal(fit)
    half = np.array(rows)[np.minimum(np.arange(len(textbook.sd)), len(rows) - 1)]
    return textbook.sd[:, None] * np.column_stack([-half[:, ::-1], np.zeros(len(half)), half])


def _held_out_errors(fit: Fit, h: int) -> Floats:
    """Standardised absolute errors by step and origin, of parameters that never saw them."""
    sample, n = fit.sample, len(fit.sample)
    for start in (n // 2, 2 * n // 3, 3 * n // 4, 5 * n // 6):
        with suppress(DataError):
            early = fit.reestimate(sample.head(max(start, 1)))
            break
    else:
        raise _too_short_for_conformal(fit)
    origins = np.unique(np.linspace(max(start, 1), n - 1, _CONFORMAL_ORIGINS).astype(int))
    errors = np.full((min(h, n - start), len(origins)), np.nan)
    for column, origin in enumerate(origins):
        steps = min(h, n - origin)
        ahead = slice(origin, origin + steps)
        forecast = early.apply(sample.head(origin)).predict(steps, sample.regressors[ahead])
        with np.errstate(invalid="ignore", divide="ignore"):
            errors[:steps, column] = np.abs(sample.values[ahead] - forecast.median) / forecast.sd
    return errors


def _too_short_for_conformal(fit: Fit) -> DataError:
    return DataError(
        f"Conformal intervals hold out at least {_FEWEST_CONFORMAL_ERRORS} values, and the first "
        f"part of these {len(fit.sample)} is then too short for {fit.name}. Use a longer series, "
        "or intervals='calibrated'."
    )
