"""Exact results for faults that all fail at one constant rate, for many datasets at once.

Jelinski-Moranda and exponential periodic debugging share one profile likelihood. Suppose that a
test of length T found M faults in m failures, and that B faults were already fixed on average over
it (van Pul's c). Then

    L(ν) ∝ ν! / (ν − M)! · (ν − B)⁻ᵐ,    at the rate λ(ν) = m / (T·(ν − B)).

Equation numbers refer to van Pul, Simulations on the Jelinski-Moranda Model of Software Reliability
(1991), and to Das, Dewanji and Chakraborty, Software Reliability Modeling with Periodic Debugging
Schedule.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_sr.errors import ModelError
from bayes_sr.models import Likelihood
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import first_integer

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Summaries:
    """The sufficient statistics M, m and B of some datasets, as three arrays of one shape."""

    found: Array
    failures: Array
    fixed: Array

    @cached_property
    def finite(self) -> Array:
        """Return whether the MLE is finite: by Moek's criterion, or because some fault repeated."""
        margin = 2 * self.fixed - (self.failures - 1)
        return (self.failures > self.found) | (margin > 1e-10 * self.failures)

    @quiet()
    def profile(self, total: Array) -> Array:
        """Return log L(ν). If no fault failed twice, it tends to 0 as ν grows."""
        falling = NUMPY.log_falling(total - self.found, self.found)
        value = falling - special.xlogy(self.failures, total - self.fixed)
        return np.where(np.isinf(total), np.where(self.failures > self.found, -np.inf, 0.0), value)

    @cached_property
    @quiet()
    def total(self) -> Array:
        """Return the integer MLE, which is the first ν at which the likelihood stops rising."""

        def falls(total: Array) -> Array:
            gain = -np.log1p(-self.found / (total + 1))
            loss = self.failures * np.log1p(1 / (total - self.fixed))
            return ~self.finite | ~(gain > loss * (1 + 1e-15))

        return np.where(self.finite, first_integer(falls, self.found), np.inf)

    @cached_property
    @quiet()
    def root(self) -> Array:
        """Return the real MLE: the root of van Pul's (2.9), or M if L is already falling there."""
        low, high = np.maximum(self.total - 1, self.found), self.total + 1
        for _ in range(42):
            middle = (low + high) / 2
            harmonic = special.psi(middle + 1) - special.psi(middle - self.found + 1)
            rising = harmonic > self.failures / (middle - self.fixed)
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return np.where(np.isfinite(self.total), low, np.inf)

    @quiet()
    def hazard(self, total: Array | float) -> Array:
        """Return λ(ν)·T, one fault's cumulative hazard over the test, at this total's best rate."""
        return self.failures / (total - self.fixed)

    @quiet()
    def intensity(self, total: Array) -> Array:
        """Return (ν − M)·λ(ν)·T, the final failure rate per test length, which tends to m."""
        return np.where(np.isinf(total), self.failures, (total - self.found) * self.hazard(total))

    @quiet()
    def expected_error(self, *, periodic: bool) -> Array:
        """Return the standard error of ν from the expected information.

        Periodic debugging uses (7) of Das, Dewanji and Chakraborty at the integer MLE. Otherwise it
        is van Pul's (3.9) at the real MLE.
        """
        total = self.total if periodic else self.root
        hazard = self.hazard(total)
        on_rate = self.failures if periodic else -total * np.expm1(-hazard)
        return (np.expm1(hazard) / total - hazard**2 / on_rate) ** -0.5

    def wilks(self, cut: float) -> tuple[Array, Array]:
        """Return the least and the greatest whole total whose deviance is at most `cut`."""
        floor = self.profile(self.total) - cut / 2
        unbounded = self.profile(np.full(np.shape(floor), np.inf)) >= floor
        low = first_integer(lambda nu: (nu >= self.total) | (self.profile(nu) >= floor), self.found)
        start = np.where(unbounded, self.found, self.total)
        past = first_integer(lambda nu: unbounded | ~(self.profile(nu) >= floor), start)
        return low, np.where(unbounded, np.inf, past - 1)


def simulate_summaries(
    rng: np.random.Generator,
    total: Array | int,
    hazard: float,
    count: int,
    fixes: Array | None = None,
) -> Summaries:
    """Simulate `count` tests, and return their sufficient statistics.

    Args:
        rng: the source of random numbers.
        total: the number of faults ν, either one for all the tests or one for each.
        hazard: λ·T, one fault's cumulative hazard over a test.
        count: the number of tests.
        fixes: the debugging times as shares of the test, ending with 1. Without them, each fault
            is fixed as soon as it fails.
    """
    chance = -np.expm1(-hazard)
    found = rng.binomial(total, chance, count)
    fixed, still_open = np.empty(count), np.empty(count)
    step = max(int(2e6 // (np.max(total) * chance + 1)), 1)
    for at in range(0, count, step):
        part = slice(at, at + step)
        size = found[part].size
        test = np.repeat(np.arange(size), found[part])
        first = np.minimum(-np.log1p(-chance * rng.random(test.size)) / hazard, 1.0)
        fix = first if fixes is None else fixes[np.searchsorted(fixes, first)]
        fixed[part] = np.bincount(test, 1 - fix, size)
        still_open[part] = np.bincount(test, fix - first, size)
    return Summaries(1.0 * found, 1.0 * found + rng.poisson(hazard * still_open), fixed)


def summaries(likelihood: Likelihood) -> Summaries | None:
    """Return the sufficient statistics if the model has equal exponential faults, or else None."""
    if (equal := likelihood.equal_faults) is None:
        return None
    return Summaries(*np.array([likelihood.found, likelihood.record.n_failures, equal[1]], float))


_MOST_FAULTS = 500


@quiet()
def jm_cut_points(k: ArrayLike, n: int) -> Array:
    """Return the values of Σ tᵢ / T at which the Jelinski-Moranda estimate of the total reaches k.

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
    """Return the CDF at x of a sum of n exponentials with rate `hazard`, each truncated at 1.

    The published alternating sum loses every digit beyond about 30 failures. The density is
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
    """Return the exact distribution of the integer MLE of the total under Jelinski-Moranda.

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
