"""What a parameter declares, and the loops that every model's parameters share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bayes_sr.models import Theta
from bayes_sr.models.values import with_prefix
from bayes_sr.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Namespace, T, quiet

Numbers: TypeAlias = Mapping[str, T]


@dataclass(frozen=True, kw_only=True)
class Parameter(ABC):
    """Its methods take and give the value as θ holds it.

    Attributes:
        name: what users call it.
        key: what θ calls it. One that starts with "log_" is the logarithm of what users see.
        coordinate_name: what the draws call its coordinate.
        family: what a PyMC model prints its prior as.
        shown: those of its `given` that are printed with that. A vector's first is as long as it.
        native: whether PyMC has that family, with those arguments and this coordinate.
        dim: for a vector, the name of its axis, which has `length` entries.
    """

    name: str
    key: str
    coordinate_name: str
    family: str
    shown: tuple[str, ...] = ()
    native: bool = False
    dim: str | None = None
    length: int = 1

    @property
    def logged(self) -> bool:
        return self.key.startswith("log_")

    @abstractmethod
    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        """All that the methods below need, from the numbers and the parameters before it."""

    @abstractmethod
    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        """Of its prior, and for a vector of all its entries."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array | None:
        """From its prior; None if that is improper."""

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T | float]:
        """The value at a coordinate, and the log of the Jacobian there."""
        return coordinate, 0.0

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        """The inverse of `place`."""
        return value

    def start(self, numbers: Numbers[T]) -> T | float:
        """A coordinate in the bulk of its prior."""
        return 0.0

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, Array | float]:
        """A value for each standard normal score, and the log of its prior over their law.

        Particles start from that law, so the nearer it is to the prior the better.
        """
        value, log_jacobian = self.place(NUMPY, given, score)
        log_normal = (-(score**2) / 2 - LOG_SQRT_2PI).reshape(len(score), -1).sum(axis=1)
        return value, self.log_density(NUMPY, given, value) + log_jacobian - log_normal


def before_any(numbers: Numbers[T]) -> Theta[T]:
    """θ with its fixed shapes alone, and a size of 1."""
    return Theta(with_prefix(numbers, "fixed_"), log_size=0.0)


@quiet()
def theta_at(parameters: Sequence[Parameter], numbers: Numbers, coordinates: Numbers) -> Theta:
    """θ from each parameter's coordinate, by its `coordinate_name`."""
    theta = before_any(numbers)
    for each in parameters:
        given = each.given(NUMPY, numbers, theta)
        theta[each.key] = each.place(NUMPY, given, coordinates[each.coordinate_name])[0]
    return theta


@quiet()
def log_priors(parameters: Sequence[Parameter], numbers: Numbers, theta: Theta) -> dict[str, Array]:
    """Each one's prior density, on the scale that users see."""
    return {
        each.name: each.log_density(NUMPY, each.given(NUMPY, numbers, theta), theta[each.key])
        - (theta[each.key] if each.logged else 0.0)
        for each in parameters
    }
