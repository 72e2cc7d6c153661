"""Schick and Wolverton's faults, whose hazard grows with the wait since the last failure."""

from dataclasses import dataclass, field

import numpy as np

from bayes_sr.models.base import Parametric, Size
from bayes_sr.models.existence import Condition
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.laws import Exponential, Law
from bayes_sr.models.published.jelinski_moranda import moek_conditions
from bayes_sr.models.shapes import Shape
from bayes_sr.models.values import Stats, Theta, log_rest, off_zero, statistics_of
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.numerics.compress import compress
from bayes_sr.numerics.optimize import solve_increasing
from bayes_sr.records import FailureTimes, Record


@dataclass(frozen=True, kw_only=True)
class SchickWolverton(GapModel):
    """Each hidden fault has hazard φ·x: Jelinski-Moranda on the clock Σ x²/2."""

    size: Size = Size.COUNT
    size_name: str = "nu"
    rate_name: str = "phi"
    law: Law = field(default_factory=Exponential)

    def polynomial(self, theta: Theta[T]) -> tuple[T | float, T | float, T | float]:
        """The coefficients of 1, x and x² in the hazard."""
        return 0.0, 1.0, 0.0

    def longest_wait(self, theta: Theta[T]) -> T | float:
        """Where the hazard falls to 0 and stays there."""
        return np.inf

    def failure_gaps(self, record: FailureTimes) -> tuple[Array, tuple[str, ...]]:
        return off_zero(record.gaps, record, "gap", self.name)

    def statistics(self, record: FailureTimes) -> Stats:
        waits = self.waits(record)
        powers = np.stack([waits**k / k for k in (1, 2, 3)])
        log_gaps, weights = compress(np.log(waits[:-1][waits[:-1] > 0]))
        return statistics_of(
            record,
            self.failure_gaps(record)[1],
            gaps=np.exp(log_gaps),
            weights=weights,
            clock=powers.sum(axis=1),
            lived=powers @ np.arange(waits.size - 1.0, -1, -1),
            unit_rise=1 / waits.max(),
            unit_fall=1 / waits.max(),
        )

    def _on_clock(self, theta: Theta[T], powers: T | list[T]) -> T:
        k0, k1, k2 = self.polynomial(theta)
        return k0 * powers[0] + k1 * powers[1] + k2 * powers[2]

    def log_end(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return xp.log(self._on_clock(theta, stats["clock"]))

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        # A gap of 0 is left only in the parabolic form, whose hazard there is exactly φ.
        terms = self.log_unit_hazard(
            xp, theta.but(log_rate=0.0).columns(xp), stats.found, stats["gaps"]
        )
        lived = xp.exp(theta.log_rate) * self._on_clock(theta, stats["lived"])
        rates = stats.found * (theta.log_size + theta.log_rate)
        return rates + xp.dot(terms, stats["weights"]) - lived

    def log_expected(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return Parametric.log_expected(self, xp, stats, theta)

    def conditions(self, record: Record) -> tuple[Condition, ...]:
        return moek_conditions(self, record)

    def equal_faults(self, record: Record) -> tuple[float, float] | None:
        clock = self.waits(record) ** 2 / 2
        return float(clock.sum()), float(clock @ np.arange(clock.size) / clock.sum())

    def log_load(self, theta: Theta, seen: Array) -> Array:
        return log_rest(seen, theta)

    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        k0, k1, k2 = self.polynomial(theta)
        return theta.log_rate + xp.log(xp.maximum(k0 + wait * (k1 + wait * k2), 0.0))

    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        x = xp.minimum(wait, self.longest_wait(theta))
        return xp.exp(theta.log_rate) * self._on_clock(theta, [x, x**2 / 2, x**3 / 3])

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        return np.sqrt(2 * integral / np.exp(theta.log_rate))


@dataclass(frozen=True, kw_only=True)
class ParabolicSchickWolverton(SchickWolverton):
    """Each hidden fault has hazard φ(1 + rise·x)(1 − fall·x), and 0 once that is negative.

    This is φ(−a x² + b x + c) with c = 1, since φ absorbs one constant. The factored form keeps
    the hazard positive over every observed gap.
    """

    own_shapes: tuple[Shape, ...] = (
        Shape("rise", 0.05, 50.0, reach=(-25.0, 25.0), relative_to="1 / the longest gap"),
        Shape("fall", 0.02, 0.9, "unit", reach=(-25.0, 25.0), relative_to="1 / the longest gap"),
    )

    def polynomial(self, theta: Theta[T]) -> tuple[T | float, T | float, T | float]:
        return 1.0, theta["rise"] - theta["fall"], -theta["rise"] * theta["fall"]

    def longest_wait(self, theta: Theta[T]) -> T | float:
        return 1 / theta["fall"]

    def failure_gaps(self, record: FailureTimes) -> tuple[Array, tuple[str, ...]]:
        return record.gaps, ()

    def equal_faults(self, record: Record) -> None:
        return None

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        longest = np.asarray(self.longest_wait(theta))
        comes = integral < self.unit_integral(NUMPY, theta, seen, longest)
        target = np.where(comes, integral, self.unit_integral(NUMPY, theta, seen, longest / 2))

        def error(log_wait: Array, target: Array, *values: Array) -> tuple[Array, Array]:
            wait, part = np.exp(log_wait), Theta(dict(zip(theta, values, strict=True)))
            reached = self.unit_integral(NUMPY, part, seen, wait)
            slope = wait * np.exp(self.log_unit_hazard(NUMPY, part, seen, wait)) / reached
            return np.log(reached / target), slope

        start = np.minimum(np.log(target) - theta.log_rate, np.log(longest / 2))
        return np.where(
            comes, np.exp(solve_increasing(error, start, target, *theta.values())), np.inf
        )


SCHICK_WOLVERTON = SchickWolverton(
    name="schick-wolverton",
    formula="hazard phi·(nu − found)·x",
    source="Schick and Wolverton, in Hossain (1989)",
)
PARABOLIC = ParabolicSchickWolverton(
    name="schick-wolverton-parabolic",
    formula="hazard phi·(nu − found)(1 + rise·x)(1 − fall·x)",
    source="Schick and Wolverton (1978), in Hossain (1989)",
)
