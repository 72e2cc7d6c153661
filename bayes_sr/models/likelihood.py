"""A model bound to its data, with the unit-free coordinates that the engines move in."""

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
    """Return the binomial log-likelihood of the bugs found and missed, without its constant.

    `log_h` is the log of one bug's cumulative hazard over the test.
    """
    return found * xp.log_chance(log_h) - missed * xp.exp(log_h)


class Seeds(NamedTuple):
    """The numbers of deliberately seeded faults that the test found and missed.

    They are a binomial sample of the chance that it finds a given bug. Each method takes `log_h`,
    the log of one bug's cumulative hazard over the test.
    """

    found: int
    missed: int

    def loglik(self, xp: Namespace[T], log_h: T) -> T:
        """Return the binomial log-likelihood, with its constant."""
        log_ways = -math.log(sum(self) + 1) - special.betaln(self.found + 1, self.missed + 1)
        return log_kernel(xp, self.found, self.missed, log_h) + log_ways

    def information(self, log_h: Array) -> Array:
        """Return the Fisher information about `log_h`."""
        return sum(self) * np.exp(2 * log_h) / np.expm1(np.exp(log_h))

    def again(self, rng: np.random.Generator, log_h: Array) -> "Seeds":
        """Draw what a repeat of the test finds of the same number of seeded faults."""
        missed = int(rng.binomial(sum(self), np.exp(-np.exp(log_h))))
        return Seeds(sum(self) - missed, missed)


#: Points are evaluated in pieces of at most this many points × data, so as to stay in the cache.
_PIECE = 60_000


@dataclass(frozen=True)
class Likelihood(Generic[T]):
    """A model together with the statistics of one record.

    Its coordinates come in this order, each only if the model has it:

        1. The rate, expressed as the log cumulative hazard of one fault over the test.
        2. Each free shape, on its unbounded scale.
        3. A tied size, expressed as the log ratio of the failures expected to those found.

    Only the classical methods use `seeds`. A posterior takes seeded faults as a term of its own.
    """

    model: Model
    stats: Stats[T]
    seeds: Seeds | None = None

    @staticmethod
    def of(model: Model, record: Record) -> "Likelihood":
        """Return the likelihood of a record under a model."""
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
        """Return whether the size is a coordinate, because it cannot be removed in closed form."""
        return self.model.size is Size.TIED

    @property
    def predicts(self) -> bool:
        """Return whether the model is parametric, and so can look beyond the data."""
        return isinstance(self.model, Parametric)

    def loglik(self, xp: Namespace[T], theta: Theta[T]) -> T:
        """Return the log-likelihood of the record and of any seeded faults."""
        return self.model.as_a(Parametric).loglik(xp, self.stats, theta) + self._of_seeds(xp, theta)

    def log_found(self, xp: Namespace[T], theta: Theta[T]) -> T:
        """Return the model's `log_found`, plus the log-likelihood of any seeded faults."""
        of_record = self.model.as_a(Parametric).log_found(xp, self.stats, theta)
        return of_record + self._of_seeds(xp, theta)

    def _of_seeds(self, xp: Namespace[T], theta: Theta[T]) -> T | float:
        if self.seeds is None:
            return 0.0
        return self.seeds.loglik(xp, self.model.log_hazard(xp, self.stats, theta))

    @property
    def equal_faults(self) -> tuple[float, float] | None:
        """Return the model's `equal_faults`, or None if seeded faults invalidate its equations."""
        return None if self.seeds else self.model.equal_faults(self.record)

    def condensed(self: "Likelihood") -> "Likelihood":
        """Return a likelihood of shorter statistics that is almost the same, or else this one."""
        fewer = self.model.condensed(self.stats)
        return self if fewer is self.stats else replace(self, stats=fewer)

    def holding(self, name: str, value: float) -> Self:
        """Return the likelihood with one shape fixed at a value, as the formulas receive it."""
        return replace(self, model=replace(self.model, fixed={**self.model.fixed, name: value}))

    @property
    def dimension(self) -> int:
        """Return the number of coordinates."""
        return self.model.finite + len(self.model.free_shapes) + self.tied

    @cached_property
    def reach(self) -> tuple[Array, Array]:
        """Return the low and high corners of the coordinates where the formulas are accurate."""
        law = self.model.law
        box = [law.reach] if law else []
        box += [shape.reach for shape in self.model.free_shapes]
        if self.tied:
            box.append((-30.0, 30.0))
        low, high = np.array(box).reshape(-1, 2).T
        return low, high

    def shape_values(self, xp: Namespace[T], coordinates: Sequence[T | float] | Array) -> Theta[T]:
        """Return θ with no rate and a size of 1, from the coordinates of the free shapes."""
        theta: Theta[T] = Theta(self.model.fixed, log_size=0.0)
        for shape, z in zip(self.model.free_shapes, coordinates, strict=False):
            value = shape.map.value(xp, z)
            theta[shape.name] = value * self.stats.unit(shape) if shape.relative_to else value
        return theta

    def theta(
        self, xp: Namespace[T], coordinates: Sequence[T | float] | Array, *, exact: bool = True
    ) -> Theta[T]:
        """Return θ at these coordinates. A size that is not tied is set to 1.

        If `exact` is false, the first coordinate is only the approximate log hazard of
        `Law.locate`, which is cheaper to convert.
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
        """Return the log size that expects exp(coordinate) times the failures found."""
        log_found = xp.log(xp.maximum(self.stats.found, 1.0))
        return coordinate + log_found - self.log_exposure(xp, theta)

    def log_exposure(self, xp: Namespace[T], theta: Theta[T]) -> T:
        """Return log p, the log of the failures expected during the test per unit of the size."""
        if self.model.finite:
            return xp.log_chance(self.model.log_hazard(xp, self.stats, theta))
        return self.model.as_a(Parametric).log_expected(xp, self.stats, theta.but(log_size=0.0))

    @quiet()
    def coordinates(self: "Likelihood", theta: Theta) -> Array:
        """Return the exact coordinates of a single θ."""
        x = [self.model.log_hazard(NUMPY, self.stats, theta)] if self.model.finite else []
        for shape in self.model.free_shapes:
            x.append(shape.map.coordinate(NUMPY, theta[shape.name] / self.stats.unit(shape)))
        if self.tied:
            x.append(theta.log_size + self.log_exposure(NUMPY, theta) - np.log(self.found))
        return np.array(x, dtype=float)

    @cached_property
    def piece(self: "Likelihood") -> int:
        """Return the number of points to evaluate at once."""
        return max(_PIECE // max(1, *(np.size(v) for v in self.stats.values.values())), 1)

    def evaluate(self: "Likelihood", f: Callable[..., Array], x: Array, *beside: Array) -> Array:
        """Return `f(list of coordinates, *beside)` at the points `x`, with NaN and +inf made −inf.

        The last axis of `x` holds the coordinates, and each array of `beside` broadcasts against
        the other axes.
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
