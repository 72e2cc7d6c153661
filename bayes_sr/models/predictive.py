"""What follows the test under one model, for draws of its parameters.

Every method takes `ahead`, further testing in which each bug is fixed when it first fails, as a
one-dimensional array that rises. What it returns has draws on its first axis, and `ahead` on its
last. Each method seeds its own generator, so no answer depends on what was asked before.

The same future when further testing, or use after the release, is heavier than the test was.

Both are taken to run the test's own mix of operations, so that they only make its clock faster.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from bayes_sr.models.parameters import Stats, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet


@dataclass(frozen=True, eq=False)
class Planned:
    """The effort to come.

    Attributes:
        ends: those of the coming intervals, from the end of the test. The last may be infinite.
            After a last one that is not, the effort is the test's average.
        amounts: for each column of effort, its value in each of those intervals.
    """

    ends: Array
    amounts: Mapping[str, Array]

    @property
    def horizon(self) -> float | None:
        return float(self.ends[-1]) if math.isfinite(self.ends[-1]) else None

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Planned":
        amounts = {name: np.array(values) for name, values in saved["amounts"].items()}
        return cls(np.array(saved["ends"]), amounts)


@dataclass(frozen=True, eq=False)
class Predictive(ABC):
    """`planned` is for a model that follows effort. Use after a release takes the usual effort."""

    stats: Stats
    theta: Theta
    seed: int
    planned: Planned | None = field(default=None, kw_only=True)

    @property
    def size(self) -> int:
        return int(self.theta.log_size.size)

    @property
    def end(self) -> float:
        return self.stats.record.end

    @cached_property
    def each(self) -> Theta:
        return self.theta.columns(NUMPY)

    def first(self, n: int) -> Self:
        """The same with fewer draws."""
        return replace(self, theta=self.theta.take(slice(n)))

    def rng(self, stream: int = 1) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    @abstractmethod
    def new(self, ahead: Array) -> Array:
        """The bugs found by then."""

    def path(self, ahead: Array) -> Array:
        """The same in one future for each draw, which `risk`, `left` and `escaped` follow too."""
        return self.new(ahead)

    def left(self, ahead: Array) -> Array:
        """The bugs that remain by then."""
        return self.each.remaining - self.path(ahead)

    def escaped(self, ahead: Array, life: float) -> Array:
        """The bugs that show in so much use after a release then."""
        return self.path(ahead + life) - self.path(ahead)

    @abstractmethod
    def expected(self, ahead: Array) -> Array:
        """Their mean, given each draw."""

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        """The same for a release then, with so much use after it."""
        return self.expected(ahead + life)

    @abstractmethod
    def arrivals(self, k: int) -> Array:
        """The waits for the next k bugs, counted from the end. Infinite where one never comes."""

    @abstractmethod
    def risk(self, ahead: Array, mission: float | None) -> Array:
        """−log of the reliability for a mission that starts then; with None, the failure rate."""

    def p_left_at_most(self, count: int, ahead: Array) -> Array:
        """For each draw, the chance that no more than so many bugs remain by then."""
        return self.left(ahead) <= count

    def p_risk_at_most(self, bound: float, ahead: Array, mission: float | None) -> Array:
        return self.risk(ahead, mission) <= bound

    @quiet()
    def p_new(self, count: int, ahead: float) -> float:
        """The chance of finding exactly that many. A Poisson fills in where no draw matches."""
        new = self.new(np.array([ahead]))
        smooth = np.exp(special.xlogy(count, new + 0.1) - new - 0.1 - math.lgamma(count + 1)).mean()
        return float((np.count_nonzero(new == count) + smooth) / (new.size + 1))

    @quiet()
    def expected_repeats(self, times: Array) -> Array:
        """Entry (i, j): the repeats in a period from times[i] to times[j], which are evenly spaced.

        Hidden bugs that each keep a constant rate fail at the starting intensity all through the
        period, and all but each one's first failure are repeats.
        """
        step = 1e-6 * self.end
        found, later = np.split(self.expected(np.append(times, times + step)).mean(axis=0), 2)
        failures = ((later - found) / step)[:, None] * (times - times[:, None])
        return np.triu(np.maximum(failures - (found - found[:, None]), 0.0))


@dataclass(frozen=True, eq=False)
class Paced(Predictive):
    """`pace` and `use` are multiples of the pace that `usual` is for."""

    usual: Predictive
    pace: float
    use: float

    @classmethod
    def of(cls, usual: Predictive, pace: float, use: float) -> Predictive:
        if pace == use == 1:
            return usual
        return cls(usual.stats, usual.theta, usual.seed, usual, pace, use)

    def first(self, n: int) -> Self:
        return replace(super().first(n), usual=self.usual.first(n))

    def new(self, ahead: Array) -> Array:
        return self.usual.new(ahead * self.pace)

    def path(self, ahead: Array) -> Array:
        return self.usual.path(ahead * self.pace)

    def left(self, ahead: Array) -> Array:
        return self.usual.left(ahead * self.pace)

    def escaped(self, ahead: Array, life: float) -> Array:
        return self.usual.escaped(ahead * self.pace, life * self.use)

    def expected(self, ahead: Array) -> Array:
        return self.usual.expected(ahead * self.pace)

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        return self.usual.expected_in_use(ahead * self.pace, life * self.use)

    def expected_repeats(self, times: Array) -> Array:
        return self.usual.expected_repeats(times * self.pace)

    def arrivals(self, k: int) -> Array:
        return self.usual.arrivals(k) / self.pace

    def risk(self, ahead: Array, mission: float | None) -> Array:
        if mission is None:
            return self.usual.risk(ahead * self.pace, None) * self.use
        return self.usual.risk(ahead * self.pace, mission * self.use)

    def p_left_at_most(self, count: int, ahead: Array) -> Array:
        return self.usual.p_left_at_most(count, ahead * self.pace)

    def p_risk_at_most(self, bound: float, ahead: Array, mission: float | None) -> Array:
        if mission is None:
            return self.usual.p_risk_at_most(bound / self.use, ahead * self.pace, None)
        return self.usual.p_risk_at_most(bound, ahead * self.pace, mission * self.use)
