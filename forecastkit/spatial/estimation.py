"""Conditional least squares for a space-time process, each site weighted by its own errors."""

from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from forecastkit._utils.arrays import Floats, rounding_error
from forecastkit.spatial.process import Process

_FEWEST_TO_HALVE = 40


def estimate(
    values: Floats, matrices: list[sparse.csr_array], p: int, q: int, centred: bool
) -> tuple[Process, Floats]:
    """The process, and its coefficients' standard errors. If ``centred``, sites have own means."""

    def about_means(part: Floats) -> Floats:
        return part - part.mean(axis=0) if centred else part

    whole, size = about_means(values), len(matrices)
    # AR and MA terms are alike at zero, so the autoregression is found first.
    start = _fit(Process(matrices, p, np.zeros(p * size)), whole, site_weights(whole, whole))
    weights = site_weights(start.errors(whole), whole)
    start = replace(start, coefficients=np.append(start.coefficients, np.zeros(q * size)))
    best = _fit(start, whole, weights)
    if (centred or q) and len(values) >= _FEWEST_TO_HALVE:
        # Sites' means and start-up errors bias the estimates by some 1 / dates, however many sites
        # there are. Each half has twice that bias (Dhaene and Jochmans, 2015).
        halves = [_fit(best, about_means(half), weights) for half in np.array_split(values, 2)]
        bias = np.mean([half.coefficients for half in halves], axis=0) - best.coefficients
        corrected = replace(best, coefficients=best.coefficients - bias)
        with np.errstate(over="ignore", invalid="ignore"):
            before, after = (
                np.sum((one.errors(whole) * weights) ** 2) for one in (best, corrected)
            )
        if after < (1 + 2 / len(values)) * before:  # else the halves disagree for another reason
            best = corrected
    return best, _standard_errors(best, whole, weights)


def site_weights(errors: Floats, values: Floats) -> Floats:
    """Inverse error sizes by site. A flat site gets 0."""
    sizes = np.sqrt(np.mean(errors**2, axis=0))
    varies = np.minimum(np.ptp(values, axis=0), sizes) > rounding_error(values)
    return 1 / np.where(varies, sizes, np.inf)


def _fit(start: Process, values: Floats, weights: Floats) -> Process:
    if not start.coefficients.size:
        return start

    def errors(x: Floats) -> Floats:
        return (replace(start, coefficients=x).errors(values) * weights).ravel()

    def jacobian(x: Floats) -> Floats:
        process = replace(start, coefficients=x)
        gradients = process.gradients(values, process.errors(values))
        return (gradients * weights[:, None]).reshape(-1, len(x))

    with np.errstate(over="ignore", invalid="ignore"):  # a trial step may not be invertible
        found = optimize.least_squares(errors, start.coefficients, jacobian, max_nfev=50)
    return replace(start, coefficients=found.x)


def _standard_errors(process: Process, values: Floats, weights: Floats) -> Floats:
    """The sandwich, with a date as one observation, as sites may share their shocks."""
    if not process.coefficients.size:
        return np.empty(0)
    errors = process.errors(values)
    gradients = process.gradients(values, errors) * weights[:, None]
    scores = np.einsum("tnk,tn->tk", gradients, errors * weights)
    flat = gradients.reshape(-1, gradients.shape[2])
    return np.linalg.norm(scores @ np.linalg.pinv(flat.T @ flat), axis=0)
