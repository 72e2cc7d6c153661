"""What a model's formulas take: parameter values, and a record's statistics."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, cast

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.models.shapes import Shape
from bayes_sr.numerics.arrays import Array, Namespace, T, quiet
from bayes_sr.records import Record
from bayes_sr.text import number


class Theta(dict[str, T]):
    """Parameter values, as scalars or as arrays that broadcast together.

    What all models have is a field. Shapes belong to one law or model, and are looked up by name.
    """

    def __init__(self, values: Mapping[str, Any] | None = None, /, **more: T | float) -> None:
        super().__init__(values or {})
        self.update(cast(Any, more))  # a float serves as an array with no axes

    @property
    def log_size(self) -> T:
        """The log of ν, or of an NHPP's amplitude."""
        return self["log_size"]

    @property
    def log_rate(self) -> T:
        """Only a model with a finite total has one."""
        return self["log_rate"]

    @property
    def remaining(self) -> T:
        """In draws from a posterior: the bugs not found."""
        return self["remaining"]

    @property
    def missed(self) -> T:
        """In draws from a posterior: ν less the bugs found, which leaves out any "rare" ones."""
        return self.remaining - self.get("rare", 0.0)

    @property
    def amplitude(self) -> T | None:
        """In draws whose size is the actual total: its Poisson mean, if its prior has one."""
        return self.get("amplitude")

    def but(self, **changes: T | float) -> "Theta[T]":
        return Theta(self, **changes)

    def map(self, f: Callable[[T], T]) -> "Theta[T]":
        return Theta({name: f(value) for name, value in self.items()})

    def take(self, which: Any) -> "Theta[T]":
        """Some of the draws."""
        return self.map(lambda values: values[which])

    def broadcast(self: "Theta[Array]", count: int) -> "Theta[Array]":
        """With a value of everything, fixed shapes included, for each of so many draws."""
        return self.map(
            lambda value: np.broadcast_to(value, count) if np.ndim(value) == 0 else value
        )

    def columns(self, xp: Namespace[T]) -> "Theta[T]":
        """With a last axis added, to broadcast against a column of data."""
        return self.map(xp.column)


@dataclass(frozen=True)
class Stats(Generic[T]):
    """A record reduced to the numbers that one model's likelihood needs.

    PyMC swaps `values` for `pm.Data`. Beside the fields below, only the model knows their names.
    `unmerged` is the record as it was given, if the model merged some of its intervals.
    """

    record: Record
    values: dict[str, T]
    notes: tuple[str, ...] = ()
    unmerged: Record | None = None

    def __getitem__(self, key: str) -> T:
        return self.values[key]

    @property
    def found(self) -> T:
        return self["found"]

    @property
    def log_end(self) -> T:
        return self["log_end"]

    @property
    def constant(self) -> T:
        """The part of the log-likelihood that no parameter moves."""
        return self["constant"]

    def unit(self, shape: Shape) -> T | float:
        """What the shape's prior range is a multiple of."""
        return self[f"unit_{shape.name}"] if shape.relative_to else 1.0


def with_prefix(numbers: Mapping[str, T], prefix: str) -> dict[str, Any]:
    """Those whose names start so, by the rest of their names."""
    return {k.removeprefix(prefix): v for k, v in numbers.items() if k.startswith(prefix)}


def statistics_of(
    record: Record, notes: tuple[str, ...] = (), *, constant: float = 0.0, **own: Array | float
) -> Stats:
    shared = {"found": float(record.faults_found), "log_end": math.log(record.end)}
    values: dict[str, Any] = {**shared, "constant": constant, **own}
    return Stats(record, values, notes)


@quiet()
def log_rest(found: Array, theta: Theta) -> Array:
    """log(ν − M). The rounding of ν on its way through a logarithm is undone at ν = M."""
    share = np.exp(np.log(found) - theta.log_size)
    return np.where(share < 1 - 1e-13, theta.log_size + np.log1p(-share), -np.inf)


def off_zero(values: Array, record: Any, what: str, model: str) -> tuple[Array, tuple[str, ...]]:
    """Replace zeros, where a density may vanish or blow up, by half a step of the clock."""
    zeros = int(np.count_nonzero(values == 0))
    if not zeros:
        return values, ()
    step = record.resolution
    note = (
        f"{zeros} {what if zeros == 1 else what + 's'} recorded as 0, where the density of {model} "
        f"can vanish or blow up, {'was' if zeros == 1 else 'were'} taken as {number(step / 2, 6)}: "
        "half "
        f"the recording resolution of {number(step, 6)}. Finer times would remove the assumption."
    )
    return np.where(values == 0, step / 2, values), (note,)


#: The most failures that one simulated record may hold.
MAX_SIMULATED = 20_000_000


def check_simulated(count: Array | float) -> None:
    if not count <= MAX_SIMULATED:
        raise ModelError(
            f"These parameters give about {number(float(count), 3)} faults or failures, and the "
            f"simulator stops at {MAX_SIMULATED:,}. Use a smaller total, rate or length of test."
        )
