"""What a law must declare, and what follows from that."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from bayes_sr.models.shapes import Shape
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.numerics.optimize import solve_increasing


class Law:
    """A lifetime distribution F(t) = F₁(b·t), with a rate b and unit-free shapes.

    A subclass lists its `shapes` and writes `log_pdf` and `log_sf` for a rate of 1. Both take
    `(xp, z, *shapes)`, where z = log(b·t) and `xp` holds the array functions of NumPy or PyTensor.
    `log_cumhaz` may stand in for `log_sf`, and keeps more digits in the far left tail. The rest is
    optional. `register_law` then makes models of it.

    Attributes:
        shapes: a `Shape` for each parameter beside the rate, in the order that the methods take.
        detected: the default Beta prior on the chance of detection, while a shape is free.

    Examples:
        >>> import bayes_sr as sr
        >>> class Lomax(sr.Law):
        ...     shapes = (sr.Shape("c", 0.2, 20),)
        ...     def log_pdf(self, xp, z, c): return xp.log(c) - (c + 1) * xp.softplus(z)
        ...     def log_sf(self, xp, z, c): return -c * xp.softplus(z)
        ...
        >>> sr.register_law("lomax", Lomax())
        >>> sorted(sr.fit("ntds", "lomax", bootstrap=0).mle.params)
        ['a', 'b', 'c']
    """

    shapes: ClassVar[tuple[Shape, ...]] = ()
    detected: ClassVar[tuple[float, float]] = (1.0, 1.0)
    #: Whether the density at time 0 is positive and cannot be made as large as one likes.
    regular_at_zero: ClassVar[bool] = False
    #: Whether `quantile` is written in `xp` alone, so that PyMC can use it.
    closed_form: ClassVar[bool] = False
    #: How far the search for an MLE goes in the coordinate of `locate`.
    reach: ClassVar[tuple[float, float]] = (-45.0, 45.0)

    def log_pdf(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """The log density at the time exp(`z`), for these `shapes`, in the functions of `xp`."""
        raise NotImplementedError

    def log_sf(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """The log chance of outlasting exp(`z`), for these `shapes`, in the functions of `xp`."""
        return -xp.exp(self.log_cumhaz(xp, z, *shapes))

    def log_cumhaz(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """The log cumulative hazard at exp(`z`), for these `shapes`, in the functions of `xp`."""
        return xp.log(-self.log_sf(xp, z, *shapes))

    def locate(self, xp: Namespace[T], w: T, *shapes: T) -> T:
        """A rough z at which log H is w, linear in w unless `chart` is overridden.

        Searches move in w, so a good choice straightens the ridges of the likelihood.
        """
        return w

    def quantile(self, xp: Namespace[T], log_h: T, *shapes: T, **named: object) -> T:
        """The z at which the log cumulative hazard is `log_h`, for these `shapes`, by `xp`.

        It is found numerically unless a subclass writes it. `named` keywords are ignored.
        """
        at, *held = map(np.asarray, (log_h, *shapes))  # PyMC calls only a `closed_form`
        return xp.asarray(self.solve(at, self.locate(NUMPY, at, *held), tuple(held)))

    def chart(self, xp: Namespace[T], y: T, *shapes: T) -> tuple[T, T]:
        """For NUTS, without a closed form: a z at which logit F is roughly y, and log dz/dy."""
        origin, one = (self.locate(xp, xp.asarray(w), *shapes) for w in (0.0, 1.0))
        log_h = xp.log_softplus(y)
        return self.locate(xp, log_h, *shapes), xp.log(one - origin) - log_h - xp.softplus(-y)

    def unchart(self, xp: Namespace[T], z: T, *shapes: T) -> T:
        """The y that `chart` takes to z."""
        origin, one = (self.locate(xp, xp.asarray(w), *shapes) for w in (0.0, 1.0))
        return xp.log_expm1((z - origin) / (one - origin))

    def log_slope(self, xp: Namespace[T], z: T, log_h: T, *shapes: T) -> T:
        """log of d(log H) / dz, given log H at z."""
        return z + self.log_pdf(xp, z, *shapes) + xp.exp(log_h) - log_h

    def solve(self, log_h: Array, start: Array, shapes: tuple[Array, ...]) -> Array:
        """`quantile` by Newton's method from `start`."""

        def error(z: Array, log_h: Array, *shapes: Array) -> tuple[Array, Array]:
            reached = self.log_cumhaz(NUMPY, z, *shapes)
            return reached - log_h, np.exp(self.log_slope(NUMPY, z, reached, *shapes))

        return solve_increasing(error, start, log_h, *shapes)


class RateMixture(Law, ABC):
    """The exponential law with a random rate G, which a bug keeps for all its failures."""

    @abstractmethod
    def log_moment(self, xp: Namespace[T], z: T, hits: T, *shapes: T) -> T:
        """log E[Gʰⁱᵗˢ exp(−G eᶻ)]."""

    @abstractmethod
    def draw_rates(self, rng: np.random.Generator, n: int, *shapes: Array) -> Array:
        """Draws of G."""
