"""The form that every model takes.

With M faults found, a likelihood is one of

    ν! / (ν − M)! · S(θ)^(ν − M) · g(θ)      a count ν of faults
    a^M · exp(−a·p(θ)) · g(θ)                a Poisson amplitude a

so a model declares g and p (for finite models, p = 1 − S). Engines profile or sum out the size,
ν or a, in closed form. Where it is tangled with θ they treat it as one more coordinate.

The form that a published test for a finite MLE takes.
"""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.models.laws import Law
from bayes_sr.models.parameters import Shape, Stats, Theta, within
from bayes_sr.models.predictive import Predictive
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.records.summaries import coarse_counts
from bayes_sr.text import number


@dataclass(frozen=True)
class Condition:
    """One published test. `necessary` is false where failing it proves nothing."""

    name: str
    holds: bool
    statement: str
    necessary: bool = True


def exceeds(name: str, left: tuple[str, float], right: tuple[str, float]) -> Condition:
    """The test that one named quantity exceeds another."""
    holds = bool(left[1] > right[1] + 1e-10 * abs(right[1]))
    verb = "exceeds" if holds else "does not exceed"
    return Condition(
        name, holds, f"{left[0]} = {number(left[1], 6)} {verb} {right[0]} = {number(right[1], 6)}"
    )


class Size(enum.Enum):
    """How the number of faults enters the likelihood."""

    COUNT = "a whole number of faults"
    POISSON = "a Poisson amplitude"
    TIED = "an amplitude with no closed form"
    INTEGRATED = "a whole number of faults, with everything else integrated out"


class Unidentified(ABC):
    """A shape that the data hardly identify, though the total grows with it without bound.

    Attributes:
        at_limit: a value, as the formulas receive it, at which the total is as good as infinite.
        size_starts: the coordinates of the size from which a search for the MLE starts.
        no_estimate: why there is no MLE when the likelihood runs to that limit.
        examples: values to show the answer for, by their labels.
    """

    name: str
    at_limit: float
    size_starts: tuple[float, ...]
    no_estimate: str
    examples: Mapping[str, float]

    @abstractmethod
    def rule_in(self, given: object) -> float | None:
        """The tolerance, if the value that a user fixed the shape at asks for the model's rule."""

    @abstractmethod
    def by_rule(
        self, record: Record, fitted: Callable[[float], Array | None], tolerance: float | None
    ) -> float:
        """The rule's value. `fitted` gives the MLE's failure times with the shape held at one."""

    @abstractmethod
    def caution(self, given: object, held: float | None, averaged: bool) -> str:
        """The warning of a fit whose MLE `held` the shape, and whose posterior `averaged` it."""


#: What a term of `Parametric.by_stretch` is the density of, for each kind of record.
LEFT_OUT = {
    "failure-times": "the number of new bugs in the interval",
    "failure-counts": "the number of new bugs in the interval",
    "periodic-counts": "the number of new bugs in the interval, and of each period's repeats",
    "periodic-events": "the times of all the failures of the bugs first found in the interval",
}

M = TypeVar("M", bound="Model")


@dataclass(frozen=True)
class Model(ABC):
    """A model's names and parameters. The classes after it add what can be computed from them.

    Attributes:
        kinds: the kinds of record that it takes.
        law: the law of one fault's first failure. Models with no finite total have none.
        fixed: shapes held at a value, as the formulas receive them.
    """

    name: str
    formula: str
    source: str
    aliases: tuple[str, ...] = ()
    _: KW_ONLY
    kinds: tuple[str, ...] = ("failure-times", "failure-counts")
    size: Size = Size.POISSON
    size_name: str = "a"
    rate_name: str = "b"
    law: Law | None = None
    own_shapes: tuple[Shape, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    unidentified: Unidentified | None = None
    limit: "Model | None" = None
    #: Whether the model leaves part of a record out when it fits its curve.
    drops_data: ClassVar[bool] = False

    @abstractmethod
    def statistics(self, record: Any) -> Stats:
        """A record of one of its `kinds`, reduced for its formulas."""

    def condensed(self, stats: Stats) -> Stats:
        """Fewer numbers that should give almost the same likelihood, or else these themselves."""
        return stats

    def on(self, record: Any) -> Self:
        """The model once any rule of its own has looked at the record."""
        return self

    def stretches(self, stats: Stats) -> FailureCounts:
        """The new bugs in the few stretches of time that are predicted, and left out in turn.

        They follow from the record alone, so that every model is scored on the same ones.
        """
        return coarse_counts(stats.unmerged or stats.record)

    # What a model may know of itself. Shared code asks these, and never for a model's name.

    @property
    def has_mle(self) -> bool:
        return True

    @property
    def gives_the_answer(self) -> bool:
        """Whether it is the one to answer with, for the kinds of record that it takes."""
        return False

    @property
    def adds_rare_bugs(self) -> bool:
        """Whether it has a Poisson number of rare bugs beside ν, and so needs no failure."""
        return False

    def under(self, total_is_measured: bool, detection_is_stated: bool) -> Self:
        """Return the model with its rare bugs, if it has any, counted as such a prior needs."""
        return self

    def vectors(self, stats: Stats) -> dict[str, tuple[str, int]]:
        """θ's vectors of standard normals: the name of each one's axis, and its length."""
        return {}

    @property
    def effort_columns(self) -> tuple[str, ...]:
        """The record's covariates that it uses."""
        return ()

    def workload(self, record: Record) -> Workload | None:
        """The effort that its clock follows, if it follows any."""
        return None

    @property
    def rates_vary(self) -> bool:
        """Whether it lets the rates at which bugs repeat differ."""
        return False

    @property
    def family(self) -> str:
        """Models that give one posterior share this name, so that an average counts them once."""
        return self.name

    @property
    def of_first_failures(self) -> "Model":
        """The model for when each bug was first seen, with its repeats left out."""
        return self

    def conditions(self, record: Any) -> tuple[Condition, ...]:
        """Return the published tests of whether the MLE is finite.

        The tests here are for equal exponential faults that are each fixed as soon as they fail.
        """
        equal = self.equal_faults(record)
        if equal is None or not isinstance(record, FailureTimes):
            return ()
        (length, fixed), n = equal, record.n_failures
        moek = exceeds("Moek's criterion", ("c", fixed), ("(n − 1)/2", (n - 1) / 2))
        if not (record.ends_at_failure and n > 1):
            return (moek,)
        weighted = ("the rank-weighted mean gap", length * fixed / (n * (n - 1) / 2))
        name = "Littlewood and Verrall's condition"
        return moek, exceeds(name, weighted, ("the mean gap", length / n))

    def best_log_hazard(self, record: Any) -> float | None:
        """The MLE of log(−log S), where an estimating equation gives it with no search."""
        return None

    def equal_faults(self, record: Any) -> tuple[float, float] | None:
        """For equal exponential faults: the test's length, and the mean number already fixed."""
        return None

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """Further parameters to report, from the usual ones."""
        return {}

    def regression(self, record: Record) -> Mapping[str, Any] | None:
        """The figures of the same curve as it is fitted by least squares."""
        return None

    @property
    def finite(self) -> bool:
        """Whether the model has a total number of faults."""
        return self.law is not None

    @property
    def bursty(self) -> bool:
        """Whether it lets the pace of failures vary at random."""
        return False

    @property
    def counts_faults(self) -> bool:
        """Whether the size is a number of faults, and not an NHPP's mean."""
        return self.size in (Size.COUNT, Size.INTEGRATED)

    @property
    def shapes(self) -> tuple[Shape, ...]:
        return (self.law.shapes if self.law else ()) + self.own_shapes

    @property
    def free_shapes(self) -> tuple[Shape, ...]:
        return tuple(shape for shape in self.shapes if shape.name not in self.fixed)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        rate = (self.rate_name,) if self.finite else ()
        return (self.size_name, *rate, *(shape.name for shape in self.shapes))

    @property
    def own_law(self) -> Law:
        """`law`, where the model must have one."""
        if self.law is None:
            raise ModelError(
                f"{self.name} has no one distribution for the time that it takes to find a bug."
            )
        return self.law

    def law_shapes(self, theta: Theta[T]) -> list[T]:
        return [theta[shape.name] for shape in self.law.shapes] if self.law else []

    def log_end(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """The log length of the test on the clock that the law runs on."""
        return stats.log_end

    def log_hazard(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """log(−log S): one fault's cumulative hazard over the whole test."""
        z = theta.log_rate + self.log_end(xp, stats, theta)
        return self.own_law.log_cumhaz(xp, z, *self.law_shapes(theta))

    @quiet()
    def log_rate_for(self, stats: Stats, theta: Theta, log_h: Array) -> Array:
        """The log rate at which one bug's log hazard over the test is `log_h`, by bisection."""
        at, step = log_h - stats.log_end, 128.0
        while step > 1e-10:
            short = self.log_hazard(NUMPY, stats, theta.but(log_rate=at)) < log_h
            at, step = at + np.where(short, step, -step), step / 2
        return at

    def total(self, theta: Theta) -> Array:
        """ν, or the expected total m(∞)."""
        return np.exp(theta.log_size)

    def log_size_for(self, total: Array, theta: Theta) -> Array:
        """The inverse of `total`."""
        return np.log(total)

    def as_a(self, kind: type[M]) -> M:
        """The model as one of the classes below, for work that needs what that class adds."""
        if not isinstance(self, kind):
            raise ModelError(
                f"{self.name} says nothing of the time beyond the end of a test, so it cannot "
                "predict or simulate one. Leave the model out, or name a parametric one."
            )
        return self

    @property
    def settable(self) -> tuple[str, ...]:
        """The names that `fixing` takes."""
        return tuple(shape.name for shape in self.shapes)

    @property
    def settings(self) -> Mapping[str, object]:
        """What `fixing` was given that `fixed` does not hold."""
        return {}

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        """The model with some shapes set by the user."""
        shapes, fixed = {shape.name: shape for shape in self.shapes}, dict(self.fixed)
        for name, value in (values or {}).items():
            if name not in shapes:
                allowed = ", ".join(self.settable)
                raise ModelError(
                    f"{name!r} cannot be fixed in {self.name}. "
                    + (f"It can fix: {allowed}. " if allowed else "It has no shape to fix. ")
                    + "State what you know of the total or the rate as a prior."
                )
            fixed[name] = shapes[name].accept(value)
        return replace(self, fixed=fixed)

    @quiet()
    def parameters(self, theta: Theta) -> dict[str, Array]:
        """θ under the names and on the scales that users see."""
        size = np.exp(theta.log_size)
        named = {self.size_name: np.round(size) if self.size is Size.COUNT else size}
        if self.finite:
            named[self.rate_name] = np.exp(theta.log_rate)
        return named | {shape.name: shape.map.show(theta[shape.name]) for shape in self.shapes}

    def theta(self, parameters: Mapping[str, object]) -> Theta:
        """The inverse of `parameters`, for a user's values. Fixed shapes may be left out."""
        names = self.parameter_names
        if not set(names) - set(self.fixed) <= set(parameters) <= set(names):
            raise ModelError(
                f"{self.name} takes the parameters {', '.join(names)}, "
                f"but was given {', '.join(map(str, parameters)) or 'none'}."
            )
        size = within(self.size_name, parameters[self.size_name])
        if self.size is Size.COUNT and size != round(size):
            raise ModelError(f"{self.size_name} counts faults, so give a whole number, not {size}.")
        values = {"log_size": math.log(size), **self.fixed}
        if self.finite:
            values["log_rate"] = math.log(within(self.rate_name, parameters[self.rate_name]))
        given = [shape for shape in self.shapes if shape.name in parameters]
        return Theta(values | {shape.name: shape.accept(parameters[shape.name]) for shape in given})


class Parametric(Model):
    """A likelihood of the common form, which every engine takes."""

    @abstractmethod
    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """log g, with every constant, times the size to the power M."""

    def log_hazard_and_found(
        self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]
    ) -> tuple[T, T]:
        """For a finite model. One whose two formulas share most of their work does that once."""
        return self.log_hazard(xp, stats, theta), self.log_found(xp, stats, theta)

    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        """The log-likelihood of each of the `stretches` given all the others, on a last axis.

        Every model gives the density of the same thing, which `LEFT_OUT` names. The size is taken
        as the mean of a Poisson number of bugs, which makes leaving one out valid. None for a
        model in which it is not.
        """
        return None

    def shares_found(
        self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array
    ) -> Array | None:
        """For each draw of θ, the chance that a found bug is found in each interval.

        None where that depends on how many bugs there are.
        """
        return None

    @abstractmethod
    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        """For each draw of θ, the bugs that a repeat of the test finds in each interval."""

    def log_expected(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """log p, times the size: the failures expected during the test."""
        return theta.log_size + xp.log_chance(self.log_hazard(xp, stats, theta))

    def loglik(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """The full log-likelihood, with the size given."""
        if self.size is not Size.COUNT:
            return self.log_found(xp, stats, theta) - xp.exp(self.log_expected(xp, stats, theta))
        rest = xp.maximum(xp.exp(theta.log_size) - stats.found, 0.0)
        return (
            xp.log_falling(rest, stats.found)
            - rest * xp.exp(self.log_hazard(xp, stats, theta))
            + self.log_found(xp, stats, theta.but(log_size=0.0))
        )


class Generative(Parametric):
    """One that can also simulate a test, and what follows it."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator, theta: Theta, design: Any) -> Record:
        """A new record with the kind, end and intervals of `design`."""

    @abstractmethod
    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        """What follows the test, for one-dimensional draws of θ."""


class Process(Generative):
    """One whose failures, given θ, have a known intensity. Its MLE then predicts too."""

    @abstractmethod
    def mean(self, stats: Stats, theta: Theta, times: Array) -> Array:
        """The bugs expected to have been found by each of `times`, on a last axis."""

    @abstractmethod
    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        """−log of the chance that no failure comes within `ahead` after the test."""

    @abstractmethod
    def intensity(self, stats: Stats, theta: Theta, ahead: Array | float = 0.0) -> Array:
        """The failure rate at `ahead` after the test, if no failure has come by then."""
