"""Pareto-smoothed leave-one-out (Vehtari, Gelman and Gabry, 2017), for all the terms at once.

The tests hold it to ArviZ's, whose import alone would take a third of a comparison's time.
"""

import math

import numpy as np
from scipy import special

from bayes_sr.numerics.arrays import NUMPY, Array, quiet


def _generalised_pareto(excess: Array) -> tuple[Array, Array]:
    """Zhang and Stephens's estimate of the shape and scale, for each sorted row."""
    n = excess.shape[1]
    count = 30 + math.isqrt(n)
    spacing = 1 - np.sqrt(count / (np.arange(count) + 0.5))
    trials = 1 / excess[:, -1:] + spacing / (3 * excess[:, [round(n / 4 + 1e-9) - 1]])
    shapes = np.log1p(-trials[..., None] * excess[:, None]).mean(axis=-1)
    support = special.softmax(n * (np.log(-trials / shapes) - shapes - 1), axis=1)
    best = (trials * support).sum(axis=1, keepdims=True)
    shape = np.log1p(-best * excess).mean(axis=1, keepdims=True)
    # A weak prior, worth ten draws, pulls the shape towards a half.
    return (n * shape + 5) / (n + 10), -shape / best


@quiet()
def leave_one_out(terms: Array) -> tuple[Array, Array]:
    """Each row's log predictive density and Pareto k, from its log-likelihood in each draw."""
    # A row that every draw predicts alike needs no reweighting, and has no tail to fit.
    density, pareto_k, varies = (
        terms.mean(axis=1),
        np.zeros(len(terms)),
        np.ptp(terms, axis=1) > 1e-9,
    )
    density[varies], pareto_k[varies] = _smoothed(terms[varies])
    return density, pareto_k


def _smoothed(terms: Array) -> tuple[Array, Array]:
    terms = -np.sort(-terms, axis=1)
    draws = terms.shape[1]
    tail = max(int(min(draws / 5, 3 * math.sqrt(draws))), 1)
    log_weights = terms[:, -1:] - terms
    cut = np.exp(log_weights[:, [-tail - 1]])
    shape, scale = _generalised_pareto(np.exp(log_weights[:, -tail:]) - cut)
    beyond = 1 - (np.arange(tail) + 0.5) / tail
    smooth = np.minimum(np.log(cut + scale * np.expm1(-shape * np.log(beyond)) / shape), 0.0)
    fitted = np.isfinite(shape)
    log_weights[:, -tail:] = np.where(fitted, smooth, log_weights[:, -tail:])
    density = NUMPY.logsumexp(terms + log_weights) - NUMPY.logsumexp(log_weights)
    return density, np.where(fitted, shape, np.inf)[:, 0]
