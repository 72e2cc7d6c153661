"""The form that every model takes.

With M faults found, a likelihood is one of

    ν! / (ν − M)! · S(θ)^(ν − M) · g(θ)      for a count ν of faults
    a^M · exp(−a·p(θ)) · g(θ)                for a Poisson amplitude a

where S is the chance that the test misses a given fault, and θ holds the rate and the shapes. So a
model declares g and p, and p = 1 − S if it has a finite total. ν or a is called the size. Engines
maximise or sum over the size in closed form. Where it is tangled with θ, they treat it as one more
coordinate.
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
    """The outcome of one published test of whether the MLE is finite.

    Attributes:
        name: what the test is called in its source.
        holds: whether the data pass it.
        statement: the comparison in words, with its numbers.
        necessary: whether failing it proves that the MLE is infinite.
    """

    name: str
    holds: bool
    statement: str
    necessary: bool = True


def exceeds(name: str, left: tuple[str, float], right: tuple[str, float]) -> Condition:
    """Return the condition that one quantity exceeds another. Each is a label and a value."""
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
        """Return the rule's tolerance if the user's value asks for the rule, and otherwise None."""

    @abstractmethod
    def by_rule(
        self, record: Record, fitted: Callable[[float], Array | None], tolerance: float | None
    ) -> float:
        """Return the value that the model's own rule gives the shape.

        `fitted` takes a value of the shape, and returns the failure times that the MLE expects when
        the shape is held there.
        """

    @abstractmethod
    def caution(self, given: object, held: float | None, averaged: bool) -> str:
        """Return the warning that goes with a fit.

        `given` is the user's setting, `held` is the value at which the MLE held the shape, and
        `averaged` says whether the posterior averaged over it.
        """


#: What each term of `Parametric.by_stretch` is the density of, for each kind of record.
LEFT_OUT = {
    "failure-times": "the number of new bugs in the interval",
    "failure-counts": "the number of new bugs in the interval",
    "periodic-counts": "the number of new bugs in the interval, and of each period's repeats",
    "periodic-events": "the times of all the failures of the bugs first found in the interval",
}

M = TypeVar("M", bound="Model")


@dataclass(frozen=True)
class Model(ABC):
    """A model's names and parameters. The subclasses add what can be computed from them.

    Shared code asks a model what it can do, through the methods below, and never for its name.

    Attributes:
        name: what users call it.
        formula: its definition in one line.
        source: where it was published.
        aliases: its other names.
        kinds: the kinds of record that it takes.
        size: how the number of faults enters its likelihood.
        size_name: what users call that parameter.
        rate_name: what users call the rate of `law`.
        law: the distribution of the time at which one fault first fails. A model with no finite
            total has none.
        own_shapes: its shape parameters, apart from those of `law`.
        fixed: the shapes that are held at a value, as the formulas receive them.
        unidentified: a shape that the data hardly identify, if it has one.
        limit: the model that it becomes as the total grows without bound, if it approaches that
            too slowly for a search to follow.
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
        """Reduce a record of one of the model's `kinds` to the numbers that its formulas need."""

    def condensed(self, stats: Stats) -> Stats:
        """Return shorter statistics with almost the same likelihood, or else `stats` itself."""
        return stats

    def on(self, record: Any) -> Self:
        """Return the model for this record, once any rule of its own has seen the data."""
        return self

    def stretches(self, stats: Stats) -> FailureCounts:
        """Return the new bugs in each of a few stretches of time, for checks and cross-validation.

        The stretches depend on the record alone, so that every model is scored on the same ones.
        """
        return coarse_counts(stats.unmerged or stats.record)

    @property
    def has_mle(self) -> bool:
        """Return whether the model has a maximum likelihood estimate."""
        return True

    @property
    def gives_the_answer(self) -> bool:
        """Return whether this is the recommended model for the kinds of record that it takes."""
        return False

    @property
    def adds_rare_bugs(self) -> bool:
        """Return whether the model has a Poisson number of rare bugs in addition to ν.

        Such a model can be fitted to a test with no failure.
        """
        return False

    def under(self, total_is_measured: bool, detection_is_stated: bool) -> Self:
        """Return the model with its rare bugs, if it has any, counted as such a prior needs."""
        return self

    def vectors(self, stats: Stats) -> dict[str, tuple[str, int]]:
        """Return the axis name and length of each parameter that is a standard normal vector."""
        return {}

    @property
    def effort_columns(self) -> tuple[str, ...]:
        """Return the names of the record's covariates that the model uses."""
        return ()

    def workload(self, record: Record) -> Workload | None:
        """Return the testing effort that drives the model's clock, or None if there is none."""
        return None

    @property
    def rates_vary(self) -> bool:
        """Return whether the model lets bugs differ in the rate at which they fail again."""
        return False

    @property
    def family(self) -> str:
        """Return a name shared by models with the same posterior, so that an average counts one."""
        return self.name

    @property
    def of_first_failures(self) -> "Model":
        """Return the model of when each bug was first seen, with its repeats left out."""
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
        """Return the MLE of log(−log S) if an estimating equation gives it, and otherwise None."""
        return None

    def equal_faults(self, record: Any) -> tuple[float, float] | None:
        """Return T and B if all faults fail at one constant rate, and otherwise None.

        T is the length of the test, and B is the number of faults already fixed, averaged over it.
        """
        return None

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """Return any further parameters to report, computed from the usual ones."""
        return {}

    def regression(self, record: Record) -> Mapping[str, Any] | None:
        """Return the least-squares fit of the model's curve, if that fit is traditional."""
        return None

    @property
    def finite(self) -> bool:
        """Return whether the model has a finite total number of faults."""
        return self.law is not None

    @property
    def bursty(self) -> bool:
        """Return whether the model lets the pace of failures vary at random."""
        return False

    @property
    def counts_faults(self) -> bool:
        """Return whether the size is a whole number of faults, and not the mean of an NHPP."""
        return self.size in (Size.COUNT, Size.INTEGRATED)

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """Return every parameter other than the size and the rate."""
        return (self.law.shapes if self.law else ()) + self.own_shapes

    @property
    def free_shapes(self) -> tuple[Shape, ...]:
        """Return the shapes that are not held at a value."""
        return tuple(shape for shape in self.shapes if shape.name not in self.fixed)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """Return the names that users see: the size, then any rate, then the shapes."""
        rate = (self.rate_name,) if self.finite else ()
        return (self.size_name, *rate, *(shape.name for shape in self.shapes))

    @property
    def own_law(self) -> Law:
        """Return `law`, or raise an error if the model has none."""
        if self.law is None:
            raise ModelError(
                f"{self.name} has no one distribution for the time that it takes to find a bug."
            )
        return self.law

    def law_shapes(self, theta: Theta[T]) -> list[T]:
        """Return the values of the shapes of `law`, in the order that its methods take them."""
        return [theta[shape.name] for shape in self.law.shapes] if self.law else []

    def log_end(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return the log of the test's length, measured on the clock that `law` runs on."""
        return stats.log_end

    def log_hazard(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return log(−log S), the log of one fault's cumulative hazard over the whole test."""
        z = theta.log_rate + self.log_end(xp, stats, theta)
        return self.own_law.log_cumhaz(xp, z, *self.law_shapes(theta))

    @quiet()
    def log_rate_for(self, stats: Stats, theta: Theta, log_h: Array) -> Array:
        """Return the log rate at which `log_hazard` equals `log_h`, found by bisection."""
        at, step = log_h - stats.log_end, 128.0
        while step > 1e-10:
            short = self.log_hazard(NUMPY, stats, theta.but(log_rate=at)) < log_h
            at, step = at + np.where(short, step, -step), step / 2
        return at

    def total(self, theta: Theta) -> Array:
        """Return the total number of bugs: ν, or the expected total m(∞) of an NHPP."""
        return np.exp(theta.log_size)

    def log_size_for(self, total: Array, theta: Theta) -> Array:
        """Return the log size at which the model has this total."""
        return np.log(total)

    def as_a(self, kind: type[M]) -> M:
        """Return the model as an instance of a subclass, or raise an error if it is not one."""
        if not isinstance(self, kind):
            raise ModelError(
                f"{self.name} says nothing of the time beyond the end of a test, so it cannot "
                "predict or simulate one. Leave the model out, or name a parametric one."
            )
        return self

    @property
    def settable(self) -> tuple[str, ...]:
        """Return the names that `fixing` accepts."""
        return tuple(shape.name for shape in self.shapes)

    @property
    def settings(self) -> Mapping[str, object]:
        """Return the values given to `fixing` that are not kept in `fixed`."""
        return {}

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        """Return the model with some shapes held at the user's values."""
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
        """Return θ under the names, and on the scales, that users see."""
        size = np.exp(theta.log_size)
        named = {self.size_name: np.round(size) if self.size is Size.COUNT else size}
        if self.finite:
            named[self.rate_name] = np.exp(theta.log_rate)
        return named | {shape.name: shape.map.show(theta[shape.name]) for shape in self.shapes}

    def theta(self, parameters: Mapping[str, object]) -> Theta:
        """Return θ from a user's named parameters, checked. Fixed shapes may be left out."""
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
    """A model whose likelihood has the common form above, so that every engine can fit it."""

    @abstractmethod
    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return log(g · size^M), the factor for the faults found, with every constant."""

    def log_hazard_and_found(
        self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]
    ) -> tuple[T, T]:
        """Return both `log_hazard` and `log_found`, for a model with a finite total.

        A model whose two formulas share most of their work overrides this to do that work once.
        """
        return self.log_hazard(xp, stats, theta), self.log_found(xp, stats, theta)

    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        """Return the log-likelihood of each of the `stretches` given the others, on a last axis.

        Every model gives the density of the same data, which `LEFT_OUT` names. The size is taken as
        the mean of a Poisson number of bugs, which makes it valid to leave one stretch out. A model
        for which that is not valid returns None.
        """
        return None

    def shares_found(
        self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array
    ) -> Array | None:
        """Return, for each draw of θ, the chance that a found bug is found in each interval.

        The intervals finish at `ends`. The result is None if the chances depend on the number of
        bugs.
        """
        return None

    @abstractmethod
    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        """Draw the number of new bugs in each interval of a repeat of the test, for each θ."""

    def log_expected(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return log(p · size), the log of the number of failures expected during the test."""
        return theta.log_size + xp.log_chance(self.log_hazard(xp, stats, theta))

    def loglik(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return the full log-likelihood at θ, which includes the size."""
        if self.size is not Size.COUNT:
            return self.log_found(xp, stats, theta) - xp.exp(self.log_expected(xp, stats, theta))
        rest = xp.maximum(xp.exp(theta.log_size) - stats.found, 0.0)
        return (
            xp.log_falling(rest, stats.found)
            - rest * xp.exp(self.log_hazard(xp, stats, theta))
            + self.log_found(xp, stats, theta.but(log_size=0.0))
        )


class Generative(Parametric):
    """A model that can also simulate a test, and predict what follows one."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator, theta: Theta, design: Any) -> Record:
        """Draw a new record with the same kind, end and intervals as `design`."""

    @abstractmethod
    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        """Return the distribution of what follows the test, given one-dimensional draws of θ."""


class Process(Generative):
    """A model whose failures have a known intensity given θ, so that its MLE can predict too."""

    @abstractmethod
    def mean(self, stats: Stats, theta: Theta, times: Array) -> Array:
        """Return the number of bugs expected to be found by each of `times`, on a last axis."""

    @abstractmethod
    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        """Return −log of the chance that no failure comes within `ahead` after the test."""

    @abstractmethod
    def intensity(self, stats: Stats, theta: Theta, ahead: Array | float = 0.0) -> Array:
        """Return the failure rate at the time `ahead` after the test, if none has come by then."""
