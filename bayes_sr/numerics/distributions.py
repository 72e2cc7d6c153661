"""Calculations on distributions and on weighted samples.

These are the Kolmogorov-Smirnov distribution, negative binomial counts, Stirling numbers, leave-
one-out densities, and quadrature rules that shorten a long sample.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet

#: Beyond this sample size, a corrected asymptotic formula is good to five decimals.
_MOST_EXACT = 1000


def ks_survival(distance: float, n: int) -> float:
    """Return the chance that the two-sided KS distance of n points exceeds `distance`.

    This equals `scipy.stats.kstwo.sf`, and the tests compare them. `fit` needs it, and importing
    `scipy.stats` takes longer than most fits.
    """
    if n * distance <= 0.5:
        return 1.0
    if n > _MOST_EXACT:
        x = distance * math.sqrt(n)
        return float(special.kolmogorov(x + 1 / (6 * math.sqrt(n)) + (x - 1) / (4 * n)))
    if n * distance**2 > 3 or distance >= 0.5:  # the one-sided events then hardly overlap
        return min(2 * float(special.smirnov(n, min(distance, 1.0))), 1.0)
    return 1 - _ks_cdf(distance, n)


def _ks_cdf(distance: float, n: int) -> float:
    """Return the exact CDF of the KS distance, from a power of Durbin's matrix.

    The method is that of Marsaglia, Tsang and Wang, Evaluating Kolmogorov's Distribution (2003).
    Dividing the matrix by e keeps its powers within the range of a float.
    """
    k = math.ceil(n * distance)
    size, h = 2 * k - 1, k - n * distance
    steps = np.arange(size)[:, None] - np.arange(size) + 1
    matrix, powers = (steps >= 0).astype(float), h ** np.arange(1.0, size + 1)
    matrix[:, 0] -= powers
    matrix[-1] -= powers[::-1]
    matrix[-1, 0] += max(2 * h - 1, 0.0) ** size
    matrix *= np.exp(-1 - special.gammaln(np.maximum(steps, 0) + 1))
    scale = math.exp(math.lgamma(n + 1) + n - n * math.log(n))
    return float(np.linalg.matrix_power(matrix, n)[k - 1, k - 1] * scale)


def ks_critical_distance(level: float, n: int) -> float:
    """Return the KS distance that n points stay within with probability `level`."""
    from scipy.optimize import brentq

    return float(brentq(lambda distance: ks_survival(distance, n) - (1 - level), 0.0, 1.0))


def draw_counts(rng: np.random.Generator, means: Array, excess: Array | float) -> Array:
    """Draw a negative binomial count for each mean, with a variance of (1 + excess) × mean.

    An excess of 0 gives a Poisson count. The counts are floats, since they can overflow any integer
    type.
    """
    spread = np.maximum(excess, 1e-12)
    rates = rng.gamma(means / spread, spread)
    return np.where(rates < 1e15, rng.poisson(np.minimum(rates, 1e15)), np.round(rates))


def risk_per_failure(xp: Namespace[T], excess: T) -> T:
    """Return −log P(0) / mean for a negative binomial whose variance is (1 + excess) × mean."""
    excess = xp.maximum(excess, 1e-300)
    return xp.log1p(excess) / excess


#: `log_onto` integrates over this many standard deviations of the angle, at this many points.
_REACH, _POINTS = 10.0, 100


@quiet()
def log_onto(failures: Array, bugs: Array) -> Array:
    """Return log[d! S(m, d) / m!] for m failures and d bugs.

    d! S(m, d) counts the ways to share the failures among the bugs so that each has at least one.
    The Stirling number S overflows at a few hundred failures. But the ratio is the coefficient of
    xᵐ in (eˣ − 1)ᵈ, so it is found by Cauchy's integral on the circle through the saddle point,
    where the integrand is nearly a normal density.
    """
    repeats = failures - bugs
    m, d = (np.asarray(each, float)[repeats > 0, None] for each in (failures, bugs))
    radius = np.minimum(2 * (m - d) / d, m / d)
    for _ in range(8):
        radius -= (radius + m / d * np.expm1(-radius)) / (1 - m / d * np.exp(-radius))
    reach = np.minimum(_REACH / np.sqrt(m - d), np.pi)
    x = radius * np.exp(1j * reach * (np.arange(_POINTS) + 0.5) / _POINTS)
    log_expm1 = np.where(x.real > 1, x + np.log(1 - np.exp(-x)), np.log(np.expm1(x)))
    terms = d * log_expm1 - m * np.log(x)
    top = terms.real.max(axis=1, keepdims=True)
    integral = np.exp(terms - top).real.mean(axis=1, keepdims=True) * reach / np.pi
    result = np.zeros(repeats.shape)
    result[repeats > 0] = (top + np.log(integral))[:, 0]
    return result


@quiet()
def leave_one_out(terms: Array) -> tuple[Array, Array]:
    """Return each observation's PSIS-LOO log predictive density, and its Pareto k.

    `terms` has the log-likelihoods, with a row for each observation and a column for each draw. A
    row that is constant needs no reweighting, and has a k of 0. If no Pareto tail can be fitted to
    a row, its importance weights are left unsmoothed and its k is infinite.

    This equals `arviz_stats.base.array_stats.loo`, and the tests compare them. `compare`, `report`
    and a fit's `save` need it, and importing that package takes longer than most of those.
    """
    terms, draws = -np.sort(-terms, axis=1), terms.shape[1]
    tail = max(int(min(draws / 5, 3 * math.sqrt(draws))), 1)
    log_weights = terms[:, -1:] - terms
    cut = np.exp(log_weights[:, [-tail - 1]])
    shape, scale = _generalised_pareto(np.exp(log_weights[:, -tail:]) - cut)
    beyond = 1 - (np.arange(tail) + 0.5) / tail
    smooth = np.minimum(np.log(cut + scale * np.expm1(-shape * np.log(beyond)) / shape), 0.0)
    fitted = np.isfinite(shape) & (tail >= 5)
    log_weights[:, -tail:] = np.where(fitted, smooth, log_weights[:, -tail:])
    density = NUMPY.logsumexp(terms + log_weights) - NUMPY.logsumexp(log_weights)
    pareto_k = np.where(fitted, shape, np.inf)[:, 0]
    return density, np.where(np.ptp(terms, axis=1) > 1e-9, pareto_k, 0.0)


def _generalised_pareto(excess: Array) -> tuple[Array, Array]:
    """Return Zhang and Stephens's estimates of the shape and scale, for each sorted row."""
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


#: The number of Chebyshev nodes on each panel of `compress`.
_ORDER = 8


def compress(
    values: Array, exact_up_to: int = 1000, mass: Array | None = None
) -> tuple[Array, Array]:
    """Return a few points and weights with Σ weight·f(point) = Σ mass·f(value) for any smooth f.

    Each value has a mass of 1 unless `mass` is given. Up to `exact_up_to` distinct values, this
    only merges ties. Beyond that, f is replaced on each short panel by its Chebyshev interpolant,
    whose sum over the panel's values is exact. A million log times become under a thousand points,
    and log-likelihoods agree to about ten digits.
    """
    ties: Array
    if mass is None:
        points, ties = np.unique(values, return_counts=True)
    else:
        points, which = np.unique(values, return_inverse=True)
        ties = np.bincount(which, mass)
    if points.size <= exact_up_to:
        return points, ties.astype(float)
    panels = int(np.clip(2 * points.size ** (1 / 3), 16, 96))
    by_rank = points[np.linspace(0, points.size - 1, panels + 1).astype(int)]
    edges = np.union1d(by_rank, np.arange(points[0], points[-1], 16 / panels))
    panel = np.minimum(np.searchsorted(edges, points, side="right") - 1, edges.size - 2)
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    inside = (points - middle[panel]) / half[panel]

    moments = np.empty((middle.size, _ORDER))
    term, following = ties.astype(float), ties * inside
    for degree in range(_ORDER):
        moments[:, degree] = np.bincount(panel, term, middle.size)
        term, following = following, 2 * inside * following - term
    nodes = chebyshev.chebpts1(_ORDER)
    weights = moments @ np.linalg.inv(chebyshev.chebvander(nodes, _ORDER - 1))

    dense = np.bincount(panel, minlength=middle.size) > _ORDER
    kept = ~dense[panel]
    return (
        np.concatenate([points[kept], (middle[:, None] + half[:, None] * nodes)[dense].ravel()]),
        np.concatenate([ties[kept], weights[dense].ravel()]),
    )


def gauss_rule(points: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """Return the Gaussian quadrature rule, of at most `size` points, for a weighted sample.

    The rule sums polynomials up to degree 2·size − 1 exactly as the sample does. It has far fewer
    points than `compress` gives, but needs a function that is smooth over the whole range.
    """
    if points.size <= size:
        return points, weights
    middle, half = (points.max() + points.min()) / 2, np.ptp(points) / 2
    x, shares = (points - middle) / half, weights / weights.sum()
    basis = np.ones((1, x.size))
    while len(basis) < size:
        following = x * basis[-1]
        for _ in range(2):  # the second pass takes out what rounding left of the first
            following -= (basis @ (shares * following)) @ basis
        if not (square := shares @ following**2) > 1e-20:
            break
        basis = np.vstack([basis, following / np.sqrt(square)])
    nodes, vectors = np.linalg.eigh((basis * (shares * x)) @ basis.T)
    return middle + half * nodes, weights.sum() * vectors[0] ** 2
