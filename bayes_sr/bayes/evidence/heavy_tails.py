"""Laws that the data can overrule: Student's, with some chance of having no bearing at all."""

import math
from dataclasses import dataclass
from typing import Generic

from scipy import special

from bayes_sr.numerics.arrays import Namespace, T

_FREEDOM = 4
#: What is added to the scale of a logarithm where the law has no bearing: a factor of 12.
_UNLIKE_SCALE = 2.5


@dataclass(frozen=True)
class Weight(Generic[T]):
    """The part in which the evidence bears on this test, and the part in which it does not."""

    like: T
    unlike: T | float

    @property
    def whole(self) -> T:
        return self.like + self.unlike

    @property
    def chance_unlike(self) -> T:
        return self.unlike / self.whole


def log_student(xp: Namespace[T], x: T, scale: T | float) -> T:
    constant = math.lgamma((_FREEDOM + 1) / 2) - math.lgamma(_FREEDOM / 2)
    constant -= math.log(_FREEDOM * math.pi) / 2
    return constant - xp.log(scale) - (_FREEDOM + 1) / 2 * xp.log1p((x / scale) ** 2 / _FREEDOM)


def scale_of_student(low: float, high: float) -> float:
    """From its central 90%."""
    return float((high - low) / (2 * special.stdtrit(_FREEDOM, 0.95)))


def weight_of_log(xp: Namespace[T], gap: T, scale: T, unlike: float) -> Weight[T]:
    """The density of a logarithm that lies `gap` from the centre of its law."""
    near = xp.exp(log_student(xp, gap, scale))
    far = xp.exp(log_student(xp, gap, xp.sqrt(scale**2 + _UNLIKE_SCALE**2)))
    return Weight((1 - unlike) * near, unlike * far)
