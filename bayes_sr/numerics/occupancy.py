"""How failures can be shared out among bugs so that each has at least one."""

import numpy as np

from bayes_sr.numerics.arrays import Array, quiet

#: Cauchy's integral is taken over this many standard deviations of the angle, at so many points.
_REACH, _POINTS = 10.0, 100


@quiet()
def log_onto(failures: Array, bugs: Array) -> Array:
    """The log of the coefficient of xᵐ in (eˣ − 1)ᵈ, which is d! S(m, d) / m!.

    Stirling's number S overflows at a few hundred failures. So this takes Cauchy's integral on the
    circle through the saddle point, where the integrand is nearly a normal density.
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
