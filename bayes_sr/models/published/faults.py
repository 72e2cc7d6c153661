"""Jelinski and Moranda's ν equal faults, as van Pul (1991) studies them, and Shooman's form.

Littlewood's faults with gamma rates, and Littlewood and Verrall's Pareto gaps.

Schick and Wolverton's faults, whose hazard grows with the wait since the last failure.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bayes_sr.models import laws
from bayes_sr.models.base import Condition, Model, Parametric, Size, exceeds
from bayes_sr.models.detection import Detection
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.laws import Exponential, Law
from bayes_sr.models.parameters import (
    Shape,
    Stats,
    Theta,
    log_rest,
    off_zero,
    statistics_of,
    within,
)
from bayes_sr.models.published.curves import GOEL_OKUMOTO, PARETO
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.numerics.distributions import compress
from bayes_sr.numerics.optimize import solve_increasing
from bayes_sr.records import FailureTimes, Record


def moek_conditions(model: Model, record: Record) -> tuple[Condition, ...]:
    """When equal exponential faults that are fixed at once have a finite MLE."""
    equal = model.equal_faults(record)
    if equal is None or not isinstance(record, FailureTimes):
        return ()
    (length, fixed), n = equal, record.n_failures
    moek = exceeds("Moek's criterion", ("c", fixed), ("(n − 1)/2", (n - 1) / 2))
    if not (record.ends_at_failure and n > 1):
        return (moek,)
    weighted = ("the rank-weighted mean gap", length * fixed / (n * (n - 1) / 2))
    name = "Littlewood and Verrall's condition"
    return moek, exceeds(name, weighted, ("the mean gap", length / n))


@dataclass(frozen=True, kw_only=True)
class JelinskiMoranda(Detection):
    law: Law = field(default_factory=Exponential)
    size: Size = Size.COUNT
    size_name: str = "nu"
    rate_name: str = "phi"
    family = GOEL_OKUMOTO.name

    def conditions(self, record: Record) -> tuple[Condition, ...]:
        return moek_conditions(self, record)


@dataclass(frozen=True, kw_only=True)
class Shooman(JelinskiMoranda):
    """The same, with the faults counted for each of the program's `instructions`."""

    instructions: float = 1.0
    settable = ("instructions",)

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        rest = dict(values or {})
        size = within("instructions", rest.pop("instructions", self.instructions))
        return replace(super().fixing(rest), instructions=size)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        size = self.instructions
        return {"fault_density": parameters["nu"] / size, "k": parameters["phi"] * size}


JELINSKI_MORANDA = JelinskiMoranda(
    name="jelinski-moranda",
    aliases=("jm",),
    formula="hazard phi·(nu − found)",
    source="Jelinski and Moranda (1972); van Pul (1991)",
)
SHOOMAN = Shooman(
    name="shooman",
    formula="hazard k·(fault_density − found / instructions)",
    source="Shooman (1972), in Hossain (1989)",
)


class Littlewood(Detection):
    family = PARETO.name


@dataclass(frozen=True, kw_only=True)
class LittlewoodVerrall(GapModel):
    """Gap i is Pareto, with hazard α / (x + ψᵢ), where ψᵢ = β₀ + β₁·i^power."""

    power: int
    size_name: str = "alpha"
    own_shapes: tuple[Shape, ...] = (
        Shape("beta0", 0.02, 50.0, reach=(-30.0, 25.0), relative_to="the mean gap"),
        Shape("beta1", 0.05, 200.0, reach=(-30.0, 25.0), relative_to="the mean gap / nᵖ"),
    )

    def failure_gaps(self, record: FailureTimes) -> tuple[Array, tuple[str, ...]]:
        return off_zero(record.gaps, record, "gap", self.name)

    def statistics(self, record: FailureTimes) -> Stats:
        stats, count = super().statistics(record), max(record.n_failures, 1)
        gap = record.end / count
        units = {"unit_beta0": gap, "unit_beta1": gap / count**self.power}
        return Stats(record, stats.values | units, stats.notes)

    def _psi(self, theta: Theta[T], seen: T) -> T:
        return theta["beta0"] + theta["beta1"] * (seen + 1.0) ** self.power

    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return -xp.log(wait + self._psi(theta, seen))

    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return xp.log1p(wait / self._psi(theta, seen))

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        return self._psi(theta, seen) * np.expm1(integral)


LITTLEWOOD = Littlewood(
    name="littlewood",
    aliases=("littlewood-1981",),
    formula="hazard (nu − found)·c·b / (1 + b t)",
    source="Littlewood (1981)",
    law=laws.Pareto(),
    size=Size.COUNT,
    size_name="nu",
)
LINEAR = LittlewoodVerrall(
    name="littlewood-verrall",
    aliases=("littlewood-verrall-linear",),
    formula="gap i has hazard alpha / (x + beta0 + beta1·i)",
    source="Littlewood and Verrall (1973)",
    power=1,
)
QUADRATIC = LittlewoodVerrall(
    name="littlewood-verrall-quadratic",
    formula="gap i has hazard alpha / (x + beta0 + beta1·i²)",
    source="Littlewood and Verrall (1973)",
    power=2,
)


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
