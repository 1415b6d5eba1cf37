"""How much of each estimate to believe: by its evidence, and by how it would have forecast."""

from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from forecastkit._utils.arrays import Floats
from forecastkit.effects.kernel import prior_variances

# An effect is dropped where its squared t statistic is below this. It was tuned on the panels.
_EVIDENCE = 3.0
_SWEEPS = 6
_CUTS = (0.4, 0.6, 0.8)
_TRUST = 2.0  # in squared t statistics: the belief that an effect lasts, before any trial
_FOR_DATES = 4  # standard errors by which the effect of some dates must fall short
_ROUNDS, _VARIANCES = 6, (1e-9, 100)


def shrunk(gram: Floats, moments: Floats) -> Floats:
    """Ridge coefficients, each with the prior variance that its own evidence supports.

    The normal equations are in units of the errors' variance. This is the sequential sparse
    Bayesian learning of Tipping and Faul (2003), with a higher bar for coming in.
    """
    order = np.argsort(-(moments**2) / (np.diag(gram) + 1e-300))
    variances = prior_variances(gram, moments, order, _EVIDENCE, _SWEEPS)
    beta, used = np.zeros(len(moments)), variances > 0
    precision = gram[np.ix_(used, used)] + np.diag(1 / variances[used])
    beta[used] = np.linalg.solve(precision, moments[used])
    return beta


def group_variances(
    gram: Floats, moments: Floats, groups: np.ndarray, start: Floats, bars: Floats
) -> Floats:
    """Empirical Bayes prior variances, one for each group of columns.

    The normal equations are in units of the errors' variance, and the updates are MacKay's (1992).
    A group gets 0 if the log of its Bayes factor is below its bar.
    """
    variances = start.copy()
    for turn in range(_ROUNDS):
        used = np.flatnonzero(variances[groups])
        if not used.size:
            break
        own = groups[used]
        root = covariance_root(gram[np.ix_(used, used)], variances[own])
        beta = root.T @ (root @ moments[used])
        settled = np.bincount(own, 1 - np.sum(root**2, axis=0) / variances[own], len(start))
        updated = np.bincount(own, beta**2, len(start)) / np.maximum(settled, 1e-9)
        updated = np.where(variances > 0, updated.clip(*_VARIANCES), 0)
        # Hopeless groups go early, so that those which share their evidence can keep it.
        if turn in (2, _ROUNDS - 1):
            for group in np.flatnonzero((variances > 0) & np.isfinite(bars)):
                b, part = beta[own == group], root[:, own == group]
                covariance = part.T @ part
                evidence = b @ np.linalg.solve(covariance, b)  # the ratio of Savage and Dickey
                evidence += np.linalg.slogdet(covariance / variances[group])[1]
                updated[group] *= evidence / 2 >= (bars[group] if turn > 2 else 0)
        variances = updated
    return variances


def covariance_root(gram: Floats, variances: Floats) -> Floats:
    """R, where R'R is the covariance of ridge coefficients with these prior variances."""
    root = np.linalg.cholesky(precision(gram, variances))
    return lapack.dtrtri(root, lower=1)[0] if root.size else root


def precision(gram: Floats, variances: Floats) -> Floats:
    """The prior precisions, with enough more to outweigh a 32-bit Gram matrix's rounding."""
    return gram + np.diag(1 / variances + 1e-5 * np.diag(gram))


def lasting_shares(columns: Floats, target: Floats, sources: np.ndarray) -> Floats:
    """By column, the share of its effect that held out of sample.

    The rows are in units of the errors' size.
    """
    edges = [round(cut * len(target)) for cut in _CUTS] + [len(target)]
    members = sources[:, None] == np.unique(sources)
    parts = []
    for start, stop in pairwise(edges):
        past = columns[:start]
        beta = shrunk(past.T @ past, past.T @ target[:start])
        parts.append((columns[start:stop] * beta) @ members)
    forecasts = np.vstack(parts)
    surprise = forecasts.T @ (target[edges[0] :] - forecasts.sum(axis=1))
    shares = 1 + np.linalg.solve(
        forecasts.T @ forecasts + _TRUST * np.eye(members.shape[1]), surprise
    )
    # A shortfall within its own standard error is no reason to use less.
    errors = 1 / np.sqrt(np.sum(forecasts**2, axis=0) + _TRUST)
    # A day that comes once a year has few trials, and one surprise among them proves little.
    misses = target[edges[0] :] - forecasts @ shares
    robust = np.sqrt(misses**2 @ forecasts**2) * errors**2
    errors = np.where(np.unique(sources) > 0, errors, _FOR_DATES * np.maximum(errors, robust))
    return members @ np.where(shares < 1 - errors, shares.clip(min=0), 1.0)
