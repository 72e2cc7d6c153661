"""Littlewood's faults with gamma rates, and Littlewood and Verrall's Pareto gaps."""

from dataclasses import dataclass

import numpy as np

from bayes_sr.models.base import Size
from bayes_sr.models.detection import Detection
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.laws import positive
from bayes_sr.models.published.lifetimes import PARETO
from bayes_sr.models.shapes import Shape
from bayes_sr.models.values import Stats, Theta, off_zero
from bayes_sr.numerics.arrays import Array, Namespace, T
from bayes_sr.records import FailureTimes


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
    law=positive.Pareto(),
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
