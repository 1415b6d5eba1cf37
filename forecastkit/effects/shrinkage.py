"""How much of each estimate to believe: by its evidence, and by how it would have forecast."""

from itertools import pairwise

import numpy as np

from forecastkit._arrays import Floats

# An effect is dropped where its squared t statistic is below this. It was tuned on the panels.
_EVIDENCE = 3.0
_SWEEPS = 6
_CUTS = (0.4, 0.6, 0.8)
_TRUST = 2.0  # in squared t statistics: the belief that an effect lasts, before any trial


def shrunk(gram: Floats, moments: Floats) -> Floats:
    """Ridge coefficients, each with the prior variance that its own evidence supports.

    The normal equations are in units of the errors' variance. This is the sequential sparse
    Bayesian learning of Tipping and Faul (2003), with a higher bar for coming in.
    """
    variances, sparsity, quality = np.zeros(len(moments)), gram.copy(), moments.copy()
    order = np.argsort(-(moments**2) / (np.diag(gram) + 1e-300))
    for _ in range(_SWEEPS):
        before = variances.copy()
        for j in order:
            own = max(1 - variances[j] * sparsity[j, j], 1e-14)
            s, q = sparsity[j, j] / own, quality[j] / own
            wanted = max(q * q - _EVIDENCE * s, 0) / s**2 if s > 1e-9 * gram[j, j] + 1e-100 else 0.0
            if change := wanted - variances[j]:
                gain = sparsity[j] * change / (1 + change * sparsity[j, j])
                quality -= gain * quality[j]
                sparsity -= np.outer(gain, sparsity[j])
                variances[j] = wanted
        if np.allclose(variances, before, rtol=0.05, atol=0):
            break
    beta, used = np.zeros(len(moments)), variances > 0
    precision = gram[np.ix_(used, used)] + np.diag(1 / variances[used])
    beta[used] = np.linalg.solve(precision, moments[used])
    return beta


def lasting_shares(columns: Floats, target: Floats, sources: np.ndarray) -> Floats:
    """For each column, how much of its source's effect came true when estimated on earlier rows.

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
    return members @ np.where(shares < 1 - errors, shares.clip(min=0), 1.0)
