"""The same future when further testing, or use after the release, is heavier than the test was.

Both are taken to run the test's own mix of operations, so that they only make its clock faster.
"""

from dataclasses import dataclass, replace
from typing import Self

from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import Array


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
