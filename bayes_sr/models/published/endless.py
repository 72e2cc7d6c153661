"""Models in which failures never end: Musa and Okumoto's, Duane's and Moranda's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_sr.models.curves import Curve
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.shapes import Shape
from bayes_sr.models.values import Stats, Theta, statistics_of
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.numerics.compress import compress
from bayes_sr.records import FailureTimes


class Logarithmic(Curve):
    """m(t) = a·log(1 + b·t) (Musa and Okumoto)."""

    def statistics(self, record: Any) -> Stats:
        stats = super().statistics(record)
        return Stats(record, {**stats.values, "unit_b": 1 / record.end}, stats.notes)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        return {"lambda0": parameters["a"] * parameters["b"], "theta": 1 / parameters["a"]}

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + xp.log_softplus(xp.log(theta["b"]) + log_t)

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        log_b = xp.log(theta["b"])
        return theta.log_size + log_b - xp.softplus(log_b + log_t)

    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        return NUMPY.log_expm1(log_count - theta.log_size) - np.log(theta["b"])


class PowerLaw(Curve):
    """m(t) = a·tᵇ (Duane)."""

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + theta["b"] * log_t

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + xp.log(theta["b"]) + (theta["b"] - 1) * log_t

    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        return (log_count - theta.log_size) / theta["b"]


@dataclass(frozen=True, kw_only=True)
class Geometric(GapModel):
    """Moranda's model: each fix multiplies the failure rate by 1 − c."""

    own_shapes: tuple[Shape, ...] = (Shape("c", 0.0005, 0.5, "near-one", reach=(-30.0, 5.0)),)

    def statistics(self, record: FailureTimes) -> Stats:
        waits = self.waits(record)
        log_ranks, weights = compress(np.log1p(np.arange(waits.size)), mass=waits)
        return statistics_of(record, seen=np.expm1(log_ranks), waits=weights)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        return {"k": 1 - parameters["c"]}

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return stats.found * (theta.log_size - theta["c"] * (stats.found - 1) / 2)

    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return -theta["c"] * seen + 0 * wait

    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return xp.exp(-theta["c"] * seen) * wait

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        return integral * np.exp(theta["c"] * seen)


MUSA_OKUMOTO = Logarithmic(
    name="musa-okumoto",
    aliases=("logarithmic",),
    formula="m = a·log(1 + b t)",
    source="Musa and Okumoto (1984)",
    own_shapes=(Shape("b", 0.05, 1000.0, reach=(-30.0, 60.0), relative_to="1 / T"),),
)
DUANE = PowerLaw(
    name="duane",
    aliases=("power-law", "crow-amsaa"),
    formula="m = a·t^b",
    source="Duane (1964)",
    own_shapes=(Shape("b", 0.2, 3.0),),
)
GEOMETRIC = Geometric(
    name="geometric",
    aliases=("moranda", "gm"),
    formula="hazard d·(1 − c)^found",
    source="Moranda; SFRAT",
    size_name="d",
)
