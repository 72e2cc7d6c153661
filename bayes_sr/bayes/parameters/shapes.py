"""Parameters that are normal on some scale."""

from dataclasses import dataclass

import numpy as np

from bayes_sr.bayes.parameters.base import Numbers, Parameter
from bayes_sr.models import Shape, Theta
from bayes_sr.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Namespace, T


def log_normal(xp: Namespace[T], value: T, mean: T | float, sd: T | float) -> T:
    return -0.5 * ((value - mean) / sd) ** 2 - xp.log(sd) - LOG_SQRT_2PI


@dataclass(frozen=True, kw_only=True)
class ShapeParameter(Parameter):
    shape: Shape

    @classmethod
    def of(cls, shape: Shape) -> "ShapeParameter":
        return cls(
            name=shape.name,
            key=shape.name,
            coordinate_name=f"{shape.name}_coordinate",
            family=shape.map.law.title().replace("-", ""),
            shown=("mean", "sd"),
            native=shape.scale in ("positive", "unit") and not shape.relative_to,
            shape=shape,
        )

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        given = {key: numbers[f"prior_{self.name}_{key}"] for key in ("mean", "sd")}
        if self.shape.relative_to:
            given["unit"] = numbers[f"data_unit_{self.name}"]
        return given

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        scale, unit = self.shape.map, given.get("unit", 1.0)
        return scale.value(xp, coordinate) * unit, scale.log_slope(xp, coordinate) + xp.log(unit)

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return self.shape.map.coordinate(xp, value / given.get("unit", 1.0))

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        z = self.coordinate(xp, given, value)
        return log_normal(xp, z, given["mean"], given["sd"]) - self.place(xp, given, z)[1]

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        z = rng.normal(given["mean"], given["sd"], n)
        return self.place(NUMPY, given, np.clip(z, *self.shape.reach))[0]

    def start(self, numbers: Numbers[T]) -> T:
        return numbers[f"prior_{self.name}_mean"]

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, float]:
        return self.place(NUMPY, given, given["mean"] + given["sd"] * score)[0], 0.0


@dataclass(frozen=True, kw_only=True)
class StandardNormals(Parameter):
    family: str = "Normal"
    native: bool = True

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return {}

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return log_normal(xp, value, 0.0, 1.0).sum(axis=-1)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        return rng.standard_normal((n, self.length))

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, float]:
        return score, 0.0
