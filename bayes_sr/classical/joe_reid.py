"""Joe and Reid's exact distribution of the Jelinski-Moranda estimate, as Hossain gives it."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.errors import ModelError
from bayes_sr.numerics.arrays import Array, quiet

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAULTS = 500


@quiet()
def jm_cut_points(k: ArrayLike, n: int) -> Array:
    """The values of Σ tᵢ / T at which the Jelinski-Moranda estimate of the total reaches k.

    Args:
        k: a total, or an array of them.
        n: the number of failures, at times tᵢ in a test of length T.

    Returns:
        An array in the shape of k. It is 0 up to k = n, and tends to (n + 1)/2, beyond which the
        estimate is infinite.

    References:
        Joe and Reid, in Hossain, Software Reliability Models (1989).

    Examples:
        >>> import bayes_sr as sr
        >>> sr.jm_cut_points([10, 11, 20], n=10).round(2).tolist()
        [0.0, 3.69, 4.93]
    """
    total = np.asarray(k, dtype=float)
    cuts = -1 / np.expm1(np.log1p(-n / total) / n) - total + n
    return np.where(np.isinf(total), (n + 1) / 2, np.where(total > n, cuts, 0.0))


def _sum_cdf(n: int, hazard: float, x: Array) -> Array:
    """The CDF of a sum of n exponentials, each cut off at 1.

    The printed alternating sum loses every digit beyond about 30 failures. The density is
    exp(−hazard·x) times a cardinal B-spline, which is positive and can be integrated instead.
    """
    from scipy.interpolate import BSpline

    marks = np.union1d(np.linspace(0, n, n * math.ceil(1 + hazard / 2) + 1), np.clip(x, 0, n))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(marks)[:, None] / 2
    at = marks[:-1, None] + half * (1 + nodes)
    with quiet():
        log_density = np.log(BSpline.basis_element(np.arange(n + 1.0))(at)) - hazard * at
    mass = np.append(0.0, np.cumsum((half * np.exp(log_density - log_density.max())) @ weights))
    return np.interp(x, marks, mass / mass[-1])


def jm_mle_distribution(
    nu: int, phi: float, end: float = 1.0, up_to: int | None = None
) -> "pd.Series":
    """The exact distribution of the integer MLE of the total under Jelinski-Moranda.

    Args:
        nu: the true number of faults, from 1 to 500.
        phi: each fault's failure rate.
        end: the length of the test. phi·end may be up to 50.
        up_to: the largest finite estimate to list, by default 5·nu.

    Returns:
        A Series of probabilities, whose index runs from 0 to `up_to` and then has inf. Larger
        finite estimates make up what is missing from 1. A single failure always gives an estimate
        of 1.

    References:
        Joe and Reid, in Hossain, Software Reliability Models (1989).

    Examples:
        >>> import bayes_sr as sr
        >>> chances = sr.jm_mle_distribution(nu=10, phi=2.0)
        >>> chances.loc[[9, 10, float("inf")]].round(3).to_dict()
        {9.0: 0.282, 10.0: 0.214, inf: 0.012}
    """
    import pandas as pd
    from scipy.stats import binom

    if not (nu == int(nu) and 1 <= nu <= _MOST_FAULTS and 0 < phi * end <= 50 and end > 0):
        raise ModelError(
            f"Give a whole number of faults from 1 to {_MOST_FAULTS}, and phi·end from above 0 "
            "to 50. For more faults, use a coverage study."
        )
    k = np.arange((5 * nu if up_to is None else up_to) + 2.0)
    found = binom.pmf(np.arange(nu + 1), nu, -math.expm1(-phi * end))
    finite, infinite = np.zeros(k.size - 1), 0.0
    finite[0] = found[0]
    for n in (np.flatnonzero(found[1:] > 1e-14) + 1).tolist():
        cdf = _sum_cdf(n, phi * end, jm_cut_points(np.append(k, np.inf), n))
        finite += found[n] * np.diff(cdf[:-1])
        infinite += found[n] * (1 - cdf[-1])
    index = pd.Index(np.append(k[:-1], np.inf), name="estimate")
    return pd.Series(np.append(finite, infinite), index, name="probability")
