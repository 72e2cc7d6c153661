"""The posterior predictive distribution: simulated futures of a test, on which decisions rest.

`Future` is the one interface that forecasts, targets, gates and costs use. Each model supplies a
`Predictive`, which simulates the future for draws of its parameters. `Mixed` averages several
models, `Summed` adds up several datasets, and `Paced` changes how hard the software is run.

Most methods take `ahead`, an increasing one-dimensional array of further testing time in the
record's unit, during which each bug is fixed when it first fails. They return an array with the
draws on its first axis and `ahead` on its last. Each method seeds its own random generator, so no
answer depends on what was asked before.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from bayes_sr.models.parameters import Stats, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

#: The value of `ahead` that stands for the end of the test.
NOW = np.zeros(1)


@dataclass(frozen=True, eq=False)
class Planned:
    """The testing effort that is planned for the coming intervals.

    Attributes:
        ends: the end of each interval, counted from the end of the test. The last may be infinite.
            If it is not, the effort after it is the test's average.
        amounts: for each column of effort, its value in each of those intervals.
    """

    ends: Array
    amounts: Mapping[str, Array]

    @property
    def horizon(self) -> float | None:
        """The end of the last planned interval, or None if the plan holds for ever."""
        return float(self.ends[-1]) if math.isfinite(self.ends[-1]) else None


class Future(ABC):
    """Weighted draws of what follows a test."""

    @property
    @abstractmethod
    def batches(self) -> Array:
        """The batch that each draw belongs to, from which Monte Carlo errors are estimated."""

    @property
    @abstractmethod
    def remaining(self) -> Array:
        """The bugs hidden at the end of the test. Infinite under a model with no finite total."""

    @property
    def size(self) -> int:
        """The number of draws."""
        return self.batches.size

    @property
    def weights(self) -> Array:
        """The weight of each draw. The weights sum to 1."""
        return np.full(self.size, 1 / self.size)

    @abstractmethod
    def fewer(self, share: float) -> Self:
        """Return the same distribution with only a share of the draws, which is quicker to use."""

    @abstractmethod
    def new(self, ahead: Array) -> Array:
        """Return the new bugs found by each time. Different times need not share one future."""

    def path(self, ahead: Array) -> Array:
        """Return the new bugs along one future per draw, which `left` and `risk` follow too."""
        return self.new(ahead)

    @abstractmethod
    def left(self, ahead: Array) -> Array:
        """Return the bugs that are hidden at each time. Nothing requires that they only fall."""

    def escaped(self, ahead: Array, life: float) -> Array:
        """Return the bugs that show within `life` time units of use after a release at `ahead`."""
        return self.path(ahead + life) - self.path(ahead)

    @abstractmethod
    def expected(self, ahead: Array) -> Array:
        """Return the mean number of new bugs by each time, given each draw."""

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        """Return the mean number of new bugs in the further testing and the `life` after it."""
        return self.expected(ahead + life)

    @abstractmethod
    def expected_repeats(self, times: Array) -> Array:
        """Return the mean repeats of unfixed bugs in a period from times[i] to times[j].

        The times are evenly spaced, and the result is a matrix that is averaged over the draws.
        """

    @abstractmethod
    def arrivals(self, k: int) -> Array:
        """Return the waits for the next k bugs, which are infinite where one never comes."""

    @abstractmethod
    def risk(self, ahead: Array, mission: float | None) -> Array:
        """Return −log of the reliability of a mission that starts then, or with None the rate."""

    def p_left_at_most(self, count: int, ahead: Array) -> Array:
        """Return, for each draw, the chance that at most `count` bugs are hidden at each time."""
        return self.left(ahead) <= count

    def p_risk_at_most(self, bound: float, ahead: Array, mission: float | None) -> Array:
        """Return, for each draw, the chance that the `risk` is at most `bound` at each time."""
        return self.risk(ahead, mission) <= bound

    def new_by(self, time: float) -> Array:
        """Return each draw's new bugs by one time."""
        return self.new(np.array([time]))[:, 0]

    def mean(self, values: Array) -> Array:
        """Return the weighted mean of a quantity over the draws."""
        return self.weights @ values

    def quantiles(self, values: Array, shares: Sequence[float]) -> Array:
        """Return the weighted quantiles of a quantity over the draws."""
        return weighted_quantiles(values, self.weights, shares)


def weighted_quantiles(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    """Return quantiles over the first axis. Each is one of the values, so counts stay whole."""
    return np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")


@dataclass(frozen=True, eq=False)
class Predictive(Future):
    """The future under one model, for equally weighted draws `theta` of its parameters.

    A model that follows effort tests as `planned`. Use after a release has the usual effort.
    """

    stats: Stats
    theta: Theta
    seed: int
    planned: Planned | None = field(default=None, kw_only=True)

    @property
    def size(self) -> int:
        return int(self.theta.log_size.size)

    @property
    def batches(self) -> Array:
        return self.theta["batch"]

    @property
    def remaining(self) -> Array:
        return self.theta.get("remaining", np.full(self.size, np.inf))

    @property
    def end(self) -> float:
        """The length of the test so far."""
        return self.stats.record.end

    @cached_property
    def each(self) -> Theta:
        """The draws as columns, which broadcast against a row of times."""
        return self.theta.columns(NUMPY)

    def fewer(self, share: float) -> Self:
        return self.first(max(round(self.size * share), 100))

    def first(self, n: int) -> Self:
        """Return the same distribution with only its first `n` draws."""
        return replace(self, theta=self.theta.take(slice(n)))

    def rng(self, stream: int = 1) -> np.random.Generator:
        """Return a new generator, which gives the same numbers whenever `stream` is the same."""
        return np.random.default_rng([self.seed, stream])

    @quiet()
    def p_new(self, count: int, ahead: float) -> float:
        """Return the chance of exactly `count` new bugs. A Poisson term keeps it above 0."""
        new = self.new_by(ahead)
        smooth = np.exp(special.xlogy(count, new + 0.1) - new - 0.1 - math.lgamma(count + 1)).mean()
        return float((np.count_nonzero(new == count) + smooth) / (new.size + 1))

    @quiet()
    def expected_repeats(self, times: Array) -> Array:
        """Return the mean repeats in each period, for bugs that each keep a constant rate.

        Such bugs fail at the period's starting intensity all through it, and every failure but
        each bug's first is a repeat.
        """
        step = 1e-6 * self.end
        found, later = np.split(self.expected(np.append(times, times + step)).mean(axis=0), 2)
        failures = ((later - found) / step)[:, None] * (times - times[:, None])
        return np.triu(np.maximum(failures - (found - found[:, None]), 0.0))


@dataclass(frozen=True, eq=False)
class _Combined(Future):
    """A future that is made of several others, by joining what each of them gives."""

    parts: tuple[Future, ...]

    @abstractmethod
    def _join(self, each: Sequence[Array]) -> Array:
        """Return one array of draws from the array of each part."""

    @property
    def remaining(self) -> Array:
        return self._join([part.remaining for part in self.parts])

    def fewer(self, share: float) -> Self:
        return replace(self, parts=tuple(part.fewer(share) for part in self.parts))

    def new(self, ahead: Array) -> Array:
        return self._join([part.new(ahead) for part in self.parts])

    def path(self, ahead: Array) -> Array:
        return self._join([part.path(ahead) for part in self.parts])

    def left(self, ahead: Array) -> Array:
        return self._join([part.left(ahead) for part in self.parts])

    def escaped(self, ahead: Array, life: float) -> Array:
        return self._join([part.escaped(ahead, life) for part in self.parts])

    def expected(self, ahead: Array) -> Array:
        return self._join([part.expected(ahead) for part in self.parts])

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        return self._join([part.expected_in_use(ahead, life) for part in self.parts])

    def risk(self, ahead: Array, mission: float | None) -> Array:
        return self._join([part.risk(ahead, mission) for part in self.parts])


@dataclass(frozen=True, eq=False)
class Mixed(_Combined):
    """An average of models: the draws of all the parts, where each part has one of `shares`."""

    shares: Array

    def _join(self, each: Sequence[Array]) -> Array:
        return np.concatenate(each)

    @property
    def batches(self) -> Array:
        return self._join([part.batches for part in self.parts])

    @property
    def weights(self) -> Array:
        return self._join([s * p.weights for s, p in zip(self.shares, self.parts, strict=True)])

    def expected_repeats(self, times: Array) -> Array:
        return np.average([part.expected_repeats(times) for part in self.parts], 0, self.shares)

    def arrivals(self, k: int) -> Array:
        return self._join([part.arrivals(k) for part in self.parts])

    def p_left_at_most(self, count: int, ahead: Array) -> Array:
        return self._join([part.p_left_at_most(count, ahead) for part in self.parts])

    def p_risk_at_most(self, bound: float, ahead: Array, mission: float | None) -> Array:
        return self._join([part.p_risk_at_most(bound, ahead, mission) for part in self.parts])


@dataclass(frozen=True, eq=False)
class Summed(_Combined):
    """Several datasets as one system: their bugs and their failure rates add up, draw by draw."""

    def _join(self, each: Sequence[Array]) -> Array:
        return np.sum(each, axis=0)

    @property
    def batches(self) -> Array:
        return self.parts[0].batches

    def expected_repeats(self, times: Array) -> Array:
        return self._join([part.expected_repeats(times) for part in self.parts])

    def arrivals(self, k: int) -> Array:
        return np.sort(np.hstack([part.arrivals(k) for part in self.parts]))[:, :k]


@dataclass(frozen=True, eq=False)
class Paced(Future):
    """The `usual` future when further testing runs `pace` times as fast, and use `use` times.

    Both are taken to keep the test's mix of operations, so they only speed up its clock.
    """

    usual: Predictive
    pace: float
    use: float

    @property
    def batches(self) -> Array:
        return self.usual.batches

    @property
    def remaining(self) -> Array:
        return self.usual.remaining

    def fewer(self, share: float) -> Self:
        return replace(self, usual=self.usual.fewer(share))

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
