"""Seeded faults as data: a binomial sample of the chance that the test finds a given bug."""

import math
from typing import NamedTuple

import numpy as np

from bayes_sr.numerics.arrays import Array, Namespace, T


def log_kernel(xp: Namespace[T], found: T | float, missed: T | float, log_h: T) -> T:
    """The binomial without its constant, where a bug's log hazard over the test is `log_h`."""
    return found * xp.log_chance(log_h) - missed * xp.exp(log_h)


class Seeds(NamedTuple):
    found: int
    missed: int

    @property
    def log_ways(self) -> float:
        return (
            math.lgamma(sum(self) + 1) - math.lgamma(self.found + 1) - math.lgamma(self.missed + 1)
        )

    def loglik(self, xp: Namespace[T], log_h: T) -> T:
        return log_kernel(xp, self.found, self.missed, log_h) + self.log_ways

    def information(self, log_h: Array) -> Array:
        """Fisher's, on the log hazard."""
        return sum(self) * np.exp(2 * log_h) / np.expm1(np.exp(log_h))

    def again(self, rng: np.random.Generator, log_h: Array) -> "Seeds":
        """What a repeat of the test finds of as many."""
        missed = int(rng.binomial(sum(self), np.exp(-np.exp(log_h))))
        return Seeds(sum(self) - missed, missed)
