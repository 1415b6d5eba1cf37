"""How the additive part is estimated: a first rough fit, and then a ridge weighed by evidence."""

from itertools import pairwise

import numpy as np
from scipy import linalg

from forecastkit._utils.arrays import Floats, runs_of
from forecastkit.cleaning.shocks.background import running_median
from forecastkit.cleaning.shocks.recurrence import in_holiday_season
from forecastkit.effects.curves import Curves
from forecastkit.effects.shrinkage import covariance_root, group_variances, precision
from forecastkit.models.families.gam.additive import Additive, Components
from forecastkit.models.families.gam.design import Design
from forecastkit.models.families.gam.link import Link
from forecastkit.models.families.gam.rhythm import Rhythm
from forecastkit.models.families.gam.shapes import SLOW
from forecastkit.models.families.gam.steps import Jump, offsets
from forecastkit.models.framework import Sample

_ROUGH_ROWS, _FOLDS = 2000, 6
_STRETCHES = 8  # whose medians show a drift
_HUBER = 1.5  # mean absolute errors, from which a row loses weight
_UPHEAVAL = 2  # standard deviations of a step, after which the year's shape learns nothing
_CAUTION, _LEAST_VARIANCE = 1.5, 1e-6  # of the errors' variance: a factor, and a floor
_FLAT = 1e4  # a prior variance that shrinks nothing


def fit_additive(sample: Sample) -> tuple[Additive, Components]:
    """The model, and its parts as they are estimated without each stretch's own values."""
    links = Link.candidates(sample)
    steady = links[min(1, len(links) - 1)].forward(sample.values)
    design = Design(sample, Rhythm.of(sample, steady))
    link, scaled, errors = _rough_fit(design, links)
    folds = list(pairwise(np.linspace(0, len(scaled), _FOLDS + 1).astype(int).tolist()))
    grams = _normal_equations(design, folds, scaled, errors)
    gram, groups, owners = grams.sum(axis=0), design.groups, design.owners
    start, bars = np.array([g.variance for g in groups], float), np.array([g.bar for g in groups])
    variances = group_variances(gram[:-1, :-1], gram[:-1, -1], owners, start, bars)
    weights = _ridge(gram, variances[owners])
    shapes = {
        g.name: weights[owners == i] for i, g in enumerate(groups) if variances[i] and not g.terms
    }
    curves = _curves(design, gram, _unshrunk(design, sample, variances[owners]), weights)
    drift = _drift(scaled - design.columns @ weights.astype(np.float32))

    is_slow, is_effect = design.where(lambda g: g.name in SLOW), design.where(lambda g: g.terms)
    kinds = np.array([~is_slow & ~is_effect, is_slow, is_effect], np.float32).T
    held_out = [
        design.columns[a:b]
        @ (kinds * _ridge(gram - own, variances[owners])[:, None].astype(np.float32))
        for (a, b), own in zip(folds, grams, strict=True)
    ]
    cycles, slow, effects = np.vstack(held_out).T.astype(float)
    parts = Components(cycles, slow + drift * design.shapes.steps, effects, design.shapes.is_off)
    return Additive(link, design.rhythm, shapes, curves, drift), parts


def _rough_fit(design: Design, links: list[Link]) -> tuple[Link, Floats, Floats]:
    """The link that errs least, the values on it without their steps, and a first residual."""
    values, rhythm, shapes = design.values, design.rhythm, design.shapes
    rows = np.sort(np.random.default_rng(0).permutation(len(values))[:_ROUGH_ROWS])
    roots = np.sqrt(design.recency[rows], dtype=np.float32)[:, None]
    some = design.swings.T[:, rows].T * roots
    variances = 30 * np.array([group.variance for group in design.groups])[design.owners]
    root = covariance_root((some.T @ some).astype(float), variances)

    def fitted(targets: Floats) -> tuple[Floats, Floats]:
        swings = design.without_level(targets)
        betas = (root.T @ (root @ (some.T @ (swings[rows] * roots)))).astype(np.float32)
        return betas.T, (swings - design.swings @ betas).T

    targets = np.array([link.forward(values) for link in links])
    betas, errors = fitted(targets.T)
    fits = zip(links, targets - errors, strict=True)
    best = np.argmin([np.abs(link.inverse(fit) - values) @ design.recency for link, fit in fits])
    effects = design.columns @ (betas[best] * design.where(lambda group: group.terms))
    rest = rhythm.without_cycles(targets[best] - effects, shapes.steps, shapes.is_off)
    jumps = _without_summers(
        rhythm.jumps(rest, design.known), rhythm.dates(shapes.steps), rhythm.year
    )
    scaled = targets[best] + offsets(jumps, len(values))
    upheavals = [jump for jump in jumps if abs(jump.size) > _UPHEAVAL * scaled.std()]
    _ignore_upheavals(design, upheavals, rest)
    return links[best], scaled, fitted(scaled[:, None])[1][0].astype(float)


def _without_summers(jumps: list[Jump], dates: np.ndarray, year: float) -> list[Jump]:
    """A summer's start and end are no steps: the year's shape should learn them."""
    for a, b in pairwise(sorted(jumps)):
        is_undone = abs(a.size + b.size) < abs(a.size) / 2 and b.at - a.at < year / 4
        if is_undone and dates[a.at] and in_holiday_season(dates[a.at], dates[b.at]):
            jumps = [jump for jump in jumps if jump not in (a, b)]
    return jumps


def _ignore_upheavals(design: Design, jumps: list[Jump], rest: Floats) -> None:
    """A lockdown, mended or not, and the recovery from it are no shape of the year."""
    is_yearly, week = design.where(lambda group: "year" in group.name), 7 * design.rhythm.day
    if not is_yearly.any():
        return
    spells = [(a, b + (b - a) // 2) for a, b in runs_of(~design.known) if b - a > 3 * week]
    for at, size in jumps:
        left = (running_median(rest, week)[at + week :] - np.median(rest[:at][-week:])) / size
        lasted = np.argmax(np.append(left[: int(design.rhythm.year / 2)], 0) < 0.2)
        spells.append((at, at + week + int(lasted)))
    for start, stop in spells:
        design.swings[start:stop, is_yearly] = 0


def _normal_equations(
    design: Design, folds: list[tuple[int, int]], scaled: Floats, errors: Floats
) -> Floats:
    """Each fold's normal equations, of robust and partly whitened rows. The target is last."""
    day, known, target = design.rhythm.day, design.known, design.without_level(scaled[:, None])
    # Whitening in full would learn effects from the quickest changes alone.
    ar = min(max(_correlation(errors, 1), 0), 0.8 ** (24 / max(day, 24)) if day > 1 else 0.5)
    errors, count = np.append(errors[0], errors[1:] - ar * errors[:-1]), max(known.sum(), 1)
    limit = _HUBER * np.abs(errors) @ known / count + 1e-9
    weights = design.recency * limit / np.maximum(np.abs(errors), limit)
    roots, grams = np.sqrt(weights, dtype=np.float32), []
    for start, stop in folds:
        rows, before = slice(max(start, 1), stop), slice(max(start - 1, 0), stop - 1)
        white = np.vstack([design.swings[before].T, target[before].T])
        white *= -ar
        white[:-1] += design.swings[rows].T
        white[-1:] += target[rows].T
        white *= roots[rows]
        grams.append(white @ white.T)
    # Errors that hang together, from step to step and from day to day, hold less evidence.
    tamed = errors.clip(-limit, limit)
    daily = sum(_correlation(tamed, days * day) for days in (1, 2, 3))
    overlap = (1 + 2 * max(daily, 0)) * (1 + 2 * max(_correlation(tamed, 1), 0))
    spare = max(1 - len(design.owners) / min(len(errors), _ROUGH_ROWS) / 2, 0.3)
    variance = max(weights @ errors**2 / count / spare, _LEAST_VARIANCE)
    return np.array(grams, float) / (_CAUTION * overlap * variance)


def _ridge(gram: Floats, variances: Floats) -> Floats:
    used, weights = np.flatnonzero(variances), np.zeros(len(variances))
    if used.size:
        factor = linalg.cho_factor(precision(gram[np.ix_(used, used)], variances[used]))
        weights[used] = linalg.cho_solve(factor, gram[used, -1])
    return weights


def _unshrunk(design: Design, sample: Sample, variances: Floats) -> Floats:
    """The prior variances, with a flat one for each regressor's line.

    The hours of the holidays keep theirs: they add up to the holidays, whose effects would be lost.
    """
    found = np.where(design.where(lambda group: group.name == "line"), _FLAT, variances)
    sources = np.array(sample.sources, int)
    is_ordinary = ~sample.regressors[:, np.flatnonzero(sources == 0)].any(axis=1)
    hours = [j for j in np.flatnonzero(sources < 0) if not sample.regressors[is_ordinary, j].any()]
    own = [place for term, places in design.terms if term.column in hours for place in places]
    found[own] = variances[own]
    return found


def _curves(design: Design, gram: Floats, variances: Floats, weights: Floats) -> Curves:
    """The terms in use, with their estimates under these prior variances."""
    if not design.terms:
        return Curves()
    kept = np.flatnonzero(variances)
    root = covariance_root(gram[np.ix_(kept, kept)], variances[kept])
    own = design.where(lambda group: group.terms)[kept]
    terms = {term: len(places) for term, places in design.terms if variances[places[0]]}
    estimates, covariance = root[:, own].T @ (root @ gram[kept, -1]), root[:, own].T @ root[:, own]
    return Curves(tuple(terms), tuple(terms.values()), weights[kept][own], estimates, covariance)


def _correlation(errors: Floats, lag: int) -> float:
    return float(errors[lag:] @ errors[:-lag] / (errors @ errors + 1e-30))


def _drift(rest: Floats) -> float:
    """The mean change in a step, as far as the stretches of the series agree on it."""
    changes = np.diff([np.median(part) for part in np.array_split(rest, _STRETCHES)])
    evidence = changes.mean() ** 2 * len(changes) / (changes.var(ddof=1) + 1e-12)
    share = max(1 - 4 / (evidence + 1e-12), 0)
    return float(share * changes.mean() * _STRETCHES / len(rest))
