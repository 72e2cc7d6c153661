"""Equal exponential faults, by the papers' own equations, for many datasets at once.

Jelinski-Moranda and periodic debugging share one profile likelihood. With M faults found in m
failures, and B the time-averaged number already fixed (van Pul's c), it is

    L(ν) ∝ ν! / (ν − M)! · (ν − B)⁻ᵐ,    at the rate λ(ν) = m / (T·(ν − B)).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayes_sr.models import Likelihood
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import first_integer
from bayes_sr.records import Record


@dataclass(frozen=True)
class Summaries:
    """The sufficient statistics M, m and B, as arrays of one shape."""

    found: Array
    failures: Array
    fixed: Array

    @classmethod
    def of(cls, record: Record, equal_faults: tuple[float, float]) -> "Summaries":
        return cls(*np.array([record.faults_found, record.n_failures, equal_faults[1]], float))

    @cached_property
    def finite(self) -> Array:
        """Moek's criterion, which the periodic paper's proposition extends to repeats."""
        margin = 2 * self.fixed - (self.failures - 1)
        return (self.failures > self.found) | (margin > 1e-10 * self.failures)

    @quiet()
    def profile(self, total: Array) -> Array:
        """log L(ν), which tends to 0 as ν grows when no fault failed twice."""
        falling = NUMPY.log_falling(total - self.found, self.found)
        value = falling - special.xlogy(self.failures, total - self.fixed)
        return np.where(np.isinf(total), np.where(self.failures > self.found, -np.inf, 0.0), value)

    @cached_property
    @quiet()
    def total(self) -> Array:
        """The integer MLE: the first ν at which the likelihood stops rising."""

        def falls(total: Array) -> Array:
            gain = -np.log1p(-self.found / (total + 1))
            loss = self.failures * np.log1p(1 / (total - self.fixed))
            return ~self.finite | ~(gain > loss * (1 + 1e-15))

        return np.where(self.finite, first_integer(falls, self.found), np.inf)

    @cached_property
    @quiet()
    def root(self) -> Array:
        """The root of van Pul's (2.9), or M if the likelihood is already falling there."""
        low, high = np.maximum(self.total - 1, self.found), self.total + 1
        for _ in range(42):
            middle = (low + high) / 2
            harmonic = special.psi(middle + 1) - special.psi(middle - self.found + 1)
            rising = harmonic > self.failures / (middle - self.fixed)
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return np.where(np.isfinite(self.total), low, np.inf)

    @quiet()
    def hazard(self, total: Array | float) -> Array:
        """λ(ν)·T."""
        return self.failures / (total - self.fixed)

    @quiet()
    def intensity(self, total: Array) -> Array:
        """(ν − M)·λ(ν)·T, which tends to m as ν grows."""
        return np.where(np.isinf(total), self.failures, (total - self.found) * self.hazard(total))

    @quiet()
    def expected_error(self, *, periodic: bool) -> Array:
        """The standard error of ν: the periodic paper's (7), or van Pul's (3.9) at the root."""
        total = self.total if periodic else self.root
        hazard = self.hazard(total)
        on_rate = self.failures if periodic else -total * np.expm1(-hazard)
        return (np.expm1(hazard) / total - hazard**2 / on_rate) ** -0.5

    def wilks(self, cut: float) -> tuple[Array, Array]:
        """The ends of the integers whose deviance is at most `cut`."""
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
    """`count` tests of ν faults (one number, or one for each test) with λT = `hazard`.

    `fixes` are the debugging times as shares of the test, ending with 1. Without them each fault
    is fixed as it fails.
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
    """The sufficient statistics, if the model has equal exponential faults."""
    equal = likelihood.equal_faults
    return None if equal is None else Summaries.of(likelihood.record, equal)
