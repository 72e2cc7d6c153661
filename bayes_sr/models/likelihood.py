"""A model bound to data, with the unit-free coordinates that the engines move in.

Seeded faults as data: a binomial sample of the chance that the test finds a given bug.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self

import numpy as np
from scipy import special

from bayes_sr.models.base import Model, Parametric, Size
from bayes_sr.models.parameters import Stats, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import Record


def log_kernel(xp: Namespace[T], found: T | float, missed: T | float, log_h: T) -> T:
    """The binomial without its constant, where a bug's log hazard over the test is `log_h`."""
    return found * xp.log_chance(log_h) - missed * xp.exp(log_h)


class Seeds(NamedTuple):
    found: int
    missed: int

    def loglik(self, xp: Namespace[T], log_h: T) -> T:
        log_ways = -math.log(sum(self) + 1) - special.betaln(self.found + 1, self.missed + 1)
        return log_kernel(xp, self.found, self.missed, log_h) + log_ways

    def information(self, log_h: Array) -> Array:
        """Fisher's, on the log hazard."""
        return sum(self) * np.exp(2 * log_h) / np.expm1(np.exp(log_h))

    def again(self, rng: np.random.Generator, log_h: Array) -> "Seeds":
        """What a repeat of the test finds of as many."""
        missed = int(rng.binomial(sum(self), np.exp(-np.exp(log_h))))
        return Seeds(sum(self) - missed, missed)


#: Points are evaluated in pieces of at most this many points × data, which stay in cache.
_PIECE = 60_000


@dataclass(frozen=True)
class Likelihood(Generic[T]):
    """Coordinates come in this order, each only where the model has it.

    1. The rate, as the log cumulative hazard of one fault over the test.
    2. Each free shape, on its scale.
    3. A tied size, as the log of the failures that it expects over those found.

    `seeds` are for the classical methods. A posterior has them as a term of its own.
    """

    model: Model
    stats: Stats[T]
    seeds: Seeds | None = None

    @staticmethod
    def of(model: Model, record: Record) -> "Likelihood":
        model = model.on(record)
        return Likelihood(model, model.statistics(record))

    @property
    def record(self) -> Record:
        return self.stats.record

    @property
    def found(self) -> int:
        return self.record.faults_found

    @property
    def tied(self) -> bool:
        return self.model.size is Size.TIED

    @property
    def predicts(self) -> bool:
        """Whether the model has a law, and so says something beyond the data."""
        return isinstance(self.model, Parametric)

    def loglik(self, xp: Namespace[T], theta: Theta[T]) -> T:
        return self.model.as_a(Parametric).loglik(xp, self.stats, theta) + self._of_seeds(xp, theta)

    def log_found(self, xp: Namespace[T], theta: Theta[T]) -> T:
        of_record = self.model.as_a(Parametric).log_found(xp, self.stats, theta)
        return of_record + self._of_seeds(xp, theta)

    def _of_seeds(self, xp: Namespace[T], theta: Theta[T]) -> T | float:
        if self.seeds is None:
            return 0.0
        return self.seeds.loglik(xp, self.model.log_hazard(xp, self.stats, theta))

    @property
    def equal_faults(self) -> tuple[float, float] | None:
        """`Model.equal_faults`, where the papers' equations hold."""
        return None if self.seeds else self.model.equal_faults(self.record)

    def condensed(self: "Likelihood") -> "Likelihood":
        """With fewer numbers that give almost the same, if the model has such. Else itself."""
        fewer = self.model.condensed(self.stats)
        return self if fewer is self.stats else replace(self, stats=fewer)

    def holding(self, name: str, value: float) -> Self:
        """The same with a shape fixed at a value, as the formulas receive it."""
        return replace(self, model=replace(self.model, fixed={**self.model.fixed, name: value}))

    @property
    def dimension(self) -> int:
        return self.model.finite + len(self.model.free_shapes) + self.tied

    @cached_property
    def reach(self) -> tuple[Array, Array]:
        """The box of coordinates within which the formulas keep their digits."""
        law = self.model.law
        box = [law.reach] if law else []
        box += [shape.reach for shape in self.model.free_shapes]
        if self.tied:
            box.append((-30.0, 30.0))
        low, high = np.array(box).reshape(-1, 2).T
        return low, high

    def shape_values(self, xp: Namespace[T], coordinates: Sequence[T | float] | Array) -> Theta[T]:
        """θ without its rate and size, from the free shapes' coordinates."""
        theta: Theta[T] = Theta(self.model.fixed, log_size=0.0)
        for shape, z in zip(self.model.free_shapes, coordinates, strict=False):
            value = shape.map.value(xp, z)
            theta[shape.name] = value * self.stats.unit(shape) if shape.relative_to else value
        return theta

    def theta(
        self, xp: Namespace[T], coordinates: Sequence[T | float] | Array, *, exact: bool = True
    ) -> Theta[T]:
        """θ at the coordinates. A size that is not tied is set to 1.

        Without `exact`, the first coordinate is the law's cheap stand-in for the log hazard.
        """
        model, law = self.model, self.model.law
        theta = self.shape_values(xp, coordinates[model.finite :])
        if law is not None:
            place = law.quantile if exact else law.locate
            z = place(xp, xp.asarray(coordinates[0]), *model.law_shapes(theta))
            theta = theta.but(log_rate=z - model.log_end(xp, self.stats, theta))
        if self.tied:
            theta = theta.but(log_size=self.tied_size(xp, theta, coordinates[-1]))
        return theta

    def tied_size(self, xp: Namespace[T], theta: Theta[T], coordinate: T | float) -> T:
        log_found = xp.log(xp.maximum(self.stats.found, 1.0))
        return coordinate + log_found - self.log_exposure(xp, theta)

    def log_exposure(self, xp: Namespace[T], theta: Theta[T]) -> T:
        """log p."""
        if self.model.finite:
            return xp.log_chance(self.model.log_hazard(xp, self.stats, theta))
        return self.model.as_a(Parametric).log_expected(xp, self.stats, theta.but(log_size=0.0))

    @quiet()
    def coordinates(self: "Likelihood", theta: Theta) -> Array:
        """The exact coordinates of one θ."""
        x = [self.model.log_hazard(NUMPY, self.stats, theta)] if self.model.finite else []
        for shape in self.model.free_shapes:
            x.append(shape.map.coordinate(NUMPY, theta[shape.name] / self.stats.unit(shape)))
        if self.tied:
            x.append(theta.log_size + self.log_exposure(NUMPY, theta) - np.log(self.found))
        return np.array(x, dtype=float)

    @cached_property
    def piece(self: "Likelihood") -> int:
        return max(_PIECE // max(1, *(np.size(v) for v in self.stats.values.values())), 1)

    def evaluate(self: "Likelihood", f: Callable[..., Array], x: Array, *beside: Array) -> Array:
        """`f(list of coordinates, *beside)` at the points `x`, with NaN and +inf read as −inf.

        The last axis of `x` holds the coordinates, and `beside` broadcasts against the others.
        """
        shape = x.shape[:-1]
        count = math.prod(shape)
        flat = x.reshape(count, x.shape[-1]).T
        extra = [np.broadcast_to(each, shape).ravel() for each in beside]
        values = np.empty(count)
        for at in range(0, count, self.piece):
            part = slice(at, at + self.piece)
            values[part] = f(flat[:, part], *(each[part] for each in extra))
        return np.where(values < np.inf, values, -np.inf).reshape(shape)
