"""The inputs of a model's formulas: its parameters, and the statistics of a record.

A `Shape` declares a parameter, with its range and default prior. `Theta` holds the values of the
parameters, and `Stats` holds the data.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, cast

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import Record
from bayes_sr.text import number

#: The 97.5% point of the standard normal distribution.
_Z = 1.959963984540054


def _same(value: float) -> float:
    return value


@dataclass(frozen=True)
class Scale:
    """A transformation from an unbounded coordinate, in which engines move, to a parameter's range.

    Attributes:
        value: maps the coordinate to the value that formulas receive.
        coordinate: the inverse of `value`.
        log_slope: the log of the derivative of `value`.
        domain: the range of the parameter as users see it.
        law: the name of the parameter's distribution when its coordinate is normal.
        show: converts the value that formulas receive to the one that users see.
        take: the inverse of `show`.
    """

    value: Callable[[Namespace[Any], Any], Any]
    coordinate: Callable[[Namespace[Any], Any], Any]
    log_slope: Callable[[Namespace[Any], Any], Any]
    domain: tuple[float, float]
    law: str
    show: Callable[[Any], Any] = _same
    take: Callable[[float], float] = _same


_POSITIVE = Scale(
    value=lambda xp, z: xp.exp(z),
    coordinate=lambda xp, value: xp.log(value),
    log_slope=lambda xp, z: z,
    domain=(0, math.inf),
    law="log-normal",
)
_SCALES = {
    "positive": _POSITIVE,
    "unit": Scale(
        value=lambda xp, z: xp.exp(-xp.softplus(-z)),
        coordinate=lambda xp, value: xp.log(value) - xp.log1p(-value),
        log_slope=lambda xp, z: -xp.softplus(z) - xp.softplus(-z),
        domain=(0, 1),
        law="logit-normal",
    ),
    "real": Scale(
        value=lambda xp, z: xp.sinh(z),
        coordinate=lambda xp, value: xp.arcsinh(value),
        log_slope=lambda xp, z: z + xp.softplus(-2 * z) - math.log(2),
        domain=(-math.inf, math.inf),
        law="sinh-normal",
    ),
    # This is logarithmic near 0 and linear further out, so a prior gives real weight to tiny
    # values.
    "from-zero": Scale(
        value=lambda xp, z: xp.softplus(z),
        coordinate=lambda xp, value: xp.log_expm1(xp.log(value)),
        log_slope=lambda xp, z: -xp.softplus(-z),
        domain=(0, math.inf),
        law="softplus-normal",
    ),
    # Formulas receive −log(1 − c), which keeps its digits when c is 1 − 10⁻¹².
    "near-one": replace(
        _POSITIVE,
        domain=(0, 1),
        law="log-normal in −log(1 − c)",
        show=lambda gap: -np.expm1(-gap),
        take=lambda c: -np.log1p(-c),
    ),
}


@dataclass(frozen=True)
class Shape:
    """A parameter other than the number of faults and their rate, for the `shapes` of a `Law`.

    Args:
        name: what users call it.
        low: the lower end of the central 95% of its default prior, which is normal on its scale.
        high: the upper end.
        scale: "positive", "unit" (between 0 and 1) or "real".
        reach: how far the search for an MLE goes, on that scale.
        relative_to: for a parameter with a time unit, what its prior range is a multiple of. The
            model's statistics then hold that amount as `unit_<name>`.
        allows_zero: whether it may be fixed at 0.

    Examples:
        >>> import bayes_sr as sr
        >>> shapes = sr.Shape("c", 0.4, 4), sr.Shape("p", 0.1, 0.9, scale="unit")
        >>> [shape.name for shape in shapes]
        ['c', 'p']
    """

    name: str
    low: float
    high: float
    scale: str = "positive"
    reach: tuple[float, float] = (-9.0, 9.0)
    relative_to: str = ""
    allows_zero: bool = False

    def __post_init__(self) -> None:
        if self.scale not in _SCALES:
            raise ModelError(f"Shape {self.name!r}: use the scale 'positive', 'unit' or 'real'.")
        least, most = self.map.domain
        if not least < self.low < self.high < most:
            raise ModelError(
                f"The prior range of {self.name} is {self.low:g} to {self.high:g}. "
                f"Give two increasing values between {least:g} and {most:g}."
            )

    @property
    def map(self) -> Scale:
        """Return the transformation that `scale` names."""
        return _SCALES[self.scale]

    @property
    def normal(self) -> tuple[float, float]:
        """Return the mean and standard deviation of the default prior, on the coordinate."""
        low, high = (
            float(self.map.coordinate(NUMPY, self.map.take(v))) for v in (self.low, self.high)
        )
        return (low + high) / 2, (high - low) / (2 * _Z)

    def range_of(self, mean: float, sd: float) -> tuple[float, float]:
        """Return the central 95% range of the parameter under a normal prior on its coordinate."""
        if (mean, sd) == self.normal:
            return self.low, self.high
        low, high = self.map.show(self.map.value(NUMPY, mean + _Z * sd * np.array([-1, 1])))
        return float(low), float(high)

    @quiet()
    def limit(self, direction: float) -> float:
        """Return the parameter's limit as its coordinate goes to infinity with this sign."""
        return float(self.map.show(self.map.value(NUMPY, math.copysign(math.inf, direction))))

    def accept(self, given: object) -> float:
        """Check a user's value, and return it as the formulas receive it."""
        return float(self.map.take(within(self.name, given, *self.map.domain, self.allows_zero)))

    def describe(self) -> str:
        """Return the default prior in words."""
        times = f" times {self.relative_to}" if self.relative_to else ""
        return f"{self.map.law}, 95% between {self.low:.10g} and {self.high:.10g}{times}"


def within(
    name: str, given: Any, least: float = 0, most: float = math.inf, allows_zero: bool = False
) -> float:
    """Return a user's value as a float, checked to lie in a range, by default above 0."""
    try:
        value = float(given)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a number, not {given!r}.") from None
    if not (least < value < most or (allows_zero and value == 0)):
        raise ModelError(
            f"{name} = {value:g} is out of range. Give a value "
            f"{'from' if allows_zero else 'above'} {least:g} and below {most:g}."
        )
    return value


class Theta(dict[str, T]):
    """The values of a model's parameters, as scalars or as arrays that broadcast together.

    The parameters that all models share are properties. Shapes are looked up by name.
    """

    def __init__(self, values: Mapping[str, Any] | None = None, /, **more: T | float) -> None:
        super().__init__(values or {})
        self.update(cast(Any, more))  # a float serves as an array with no axes

    @property
    def log_size(self) -> T:
        """Return the log of ν, or of the amplitude of an NHPP."""
        return self["log_size"]

    @property
    def log_rate(self) -> T:
        """Return the log of the rate, which only a model with a finite total has."""
        return self["log_rate"]

    @property
    def remaining(self) -> T:
        """Return the number of bugs not yet found. Only draws from a posterior have it."""
        return self["remaining"]

    @property
    def missed(self) -> T:
        """Return ν less the bugs found, which is `remaining` without any rare bugs."""
        return self.remaining - self.get("rare", 0.0)

    @property
    def amplitude(self) -> T | None:
        """Return the Poisson mean of the total, if the size is the total and its prior has one."""
        return self.get("amplitude")

    def but(self, **changes: T | float) -> "Theta[T]":
        """Return a copy with some values changed or added."""
        return Theta(self, **changes)

    def map(self, f: Callable[[T], T]) -> "Theta[T]":
        """Return a copy with `f` applied to every value."""
        return Theta({name: f(value) for name, value in self.items()})

    def take(self, which: Any) -> "Theta[T]":
        """Return the draws that an index, a slice or a mask selects."""
        return self.map(lambda values: values[which])

    def broadcast(self: "Theta[Array]", count: int) -> "Theta[Array]":
        """Return a copy with each scalar, such as a fixed shape, repeated for `count` draws."""
        return self.map(
            lambda value: np.broadcast_to(value, count) if np.ndim(value) == 0 else value
        )

    def columns(self, xp: Namespace[T]) -> "Theta[T]":
        """Return a copy with a last axis added, to broadcast against a column of data."""
        return self.map(xp.column)


@dataclass(frozen=True)
class Stats(Generic[T]):
    """A record reduced to the numbers that one model's likelihood needs.

    Attributes:
        record: the data as the model uses them.
        values: the numbers, which PyMC replaces by `pm.Data`. Only the model knows their names,
            apart from the properties below.
        notes: any assumptions that were made about the data, in words for the user.
        unmerged: the record as it was given, if the model merged some of its intervals.
    """

    record: Record
    values: dict[str, T]
    notes: tuple[str, ...] = ()
    unmerged: Record | None = None

    def __getitem__(self, key: str) -> T:
        return self.values[key]

    @property
    def found(self) -> T:
        """Return M, the number of distinct bugs that the test found."""
        return self["found"]

    @property
    def log_end(self) -> T:
        """Return the log of the length of the test."""
        return self["log_end"]

    @property
    def constant(self) -> T:
        """Return the part of the log-likelihood that does not depend on the parameters."""
        return self["constant"]

    def unit(self, shape: Shape) -> T | float:
        """Return the amount that the shape's prior range is a multiple of, which is usually 1."""
        return self[f"unit_{shape.name}"] if shape.relative_to else 1.0


def with_prefix(numbers: Mapping[str, T], prefix: str) -> dict[str, Any]:
    """Return the entries whose names start with `prefix`, with that prefix removed."""
    return {k.removeprefix(prefix): v for k, v in numbers.items() if k.startswith(prefix)}


def statistics_of(
    record: Record, notes: tuple[str, ...] = (), *, constant: float = 0.0, **own: Array | float
) -> Stats:
    """Return the statistics that every model has, together with a model's `own`."""
    shared = {"found": float(record.faults_found), "log_end": math.log(record.end)}
    values: dict[str, Any] = {**shared, "constant": constant, **own}
    return Stats(record, values, notes)


@quiet()
def log_rest(found: Array, theta: Theta) -> Array:
    """Return log(ν − M). It is exactly −inf at ν = M, although ν was rounded through its log."""
    share = np.exp(np.log(found) - theta.log_size)
    return np.where(share < 1 - 1e-13, theta.log_size + np.log1p(-share), -np.inf)


def off_zero(values: Array, record: Any, what: str, model: str) -> tuple[Array, tuple[str, ...]]:
    """Return times with each 0 replaced by half the recording resolution, and a note that says so.

    The density of some models vanishes or is unbounded at 0. The note calls a value `what`.
    """
    zeros = int(np.count_nonzero(values == 0))
    if not zeros:
        return values, ()
    step = record.resolution
    note = (
        f"{zeros} {what if zeros == 1 else what + 's'} recorded as 0, where the density of {model} "
        f"can vanish or blow up, {'was' if zeros == 1 else 'were'} taken as {number(step / 2, 6)}: "
        f"half the recording resolution of {number(step, 6)}. Finer times would remove the "
        "assumption."
    )
    return np.where(values == 0, step / 2, values), (note,)


#: The most failures that one simulated record may hold.
MAX_SIMULATED = 20_000_000


def check_simulated(count: Array | float) -> None:
    """Raise an error if a simulation would hold more than `MAX_SIMULATED` faults or failures."""
    if not count <= MAX_SIMULATED:
        raise ModelError(
            f"These parameters give about {number(float(count), 3)} faults or failures, and the "
            f"simulator stops at {MAX_SIMULATED:,}. Use a smaller total, rate or length of test."
        )
