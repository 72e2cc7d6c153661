"""What is known beside the record: earlier releases, effort, seeded faults and inspections.

Each kind of `Evidence` adds a term to the joint density, beside the prior and the record's
likelihood. Where the evidence may not apply to this test, its term is a Student's t with some
probability of having no bearing at all, so that the data can overrule it.
"""

import math
import operator
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, ClassVar, Generic, NamedTuple, Self

import numpy as np
from scipy import special

from bayes_sr.bayes.distributions import Counts
from bayes_sr.errors import BayesSRError, PriorError
from bayes_sr.models import DEFAULT, Likelihood, Model, Parametric, Stats, Theta
from bayes_sr.models.likelihood import Seeds, log_kernel
from bayes_sr.models.parameters import with_prefix
from bayes_sr.models.spectrum.curve import curve_statistics, share_by
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.text import counted


@dataclass(frozen=True)
class Point(Generic[T]):
    """The values at which a term of evidence is evaluated.

    Attributes:
        hyper: the hyperparameters of the prior and of every term.
        log_hazard: log(−log S), where S is the probability that the test misses a given bug.
        log_totals: for a term that `weighs_total`, values of log ν on a last axis.
    """

    hyper: Mapping[str, T]
    stats: Stats[T]
    theta: Theta[T]
    log_hazard: T
    log_totals: T


class Weight(NamedTuple, Generic[T]):
    """A likelihood in two parts: the evidence bears on this test, or it has no bearing at all."""

    like: T
    unlike: T | float


#: If evidence has no bearing, this scale is added to that of its logarithm: a factor of 12.
_UNLIKE_SCALE = 2.5


def student_density(xp: Namespace[T], x: T, scale: T | float) -> T:
    """Return the density of Student's t with four degrees of freedom, which needs no logarithm."""
    base = 4 * scale**2 + x * x
    return 12 * scale**4 / (base * base * xp.sqrt(base))


def log_student(xp: Namespace[T], x: T, scale: T | float) -> T:
    return xp.log(student_density(xp, x, scale))


def scale_of_student(low: float, high: float) -> float:
    """Return the scale of the Student's t (four degrees of freedom) with this central 90%."""
    return float((high - low) / (2 * special.stdtrit(4, 0.95)))


def weight_of_log(xp: Namespace[T], gap: T, scale: T, unlike: float) -> Weight[T]:
    """Return the density of a logarithm that lies `gap` from the centre of its Student's t."""
    near = student_density(xp, gap, scale)
    far = student_density(xp, gap, xp.sqrt(scale**2 + _UNLIKE_SCALE**2))
    return Weight((1 - unlike) * near, unlike * far)


@dataclass(frozen=True)
class Evidence(ABC):
    """One source of evidence. Its fields are plain data, which a saved result holds."""

    #: The keyword that gives this evidence, and its name in JSON and in saved files.
    source: ClassVar[str]
    #: Whether models other than the default can use it.
    for_any_model: ClassVar[bool] = False
    #: Whether it speaks of other software, and so counts with the prior and not the likelihood.
    is_prior: ClassVar[bool] = False

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        return cls(**saved)

    @abstractmethod
    def describe(self) -> str:
        """Return a few words that name the evidence, to follow "Without"."""

    @property
    def caveats(self) -> tuple[str, ...]:
        """Return what the evidence assumes, which every result repeats."""
        return ()

    def on(self, model: Model) -> Model:
        """Return the model, changed as this evidence needs. Raise if the model cannot use it."""
        if not (self.for_any_model or isinstance(model, Spectrum)):
            raise PriorError(
                f"{model.name} cannot use {self.describe()}. Leave the model out, so that "
                f"{DEFAULT.name} answers, or leave out {self.source}."
            )
        return model

    def off(self, model: Model) -> Model:
        """Return the model without the changes that `on` made."""
        return model

    def hyper(self, stats: Stats) -> dict[str, Any]:
        """Return the term's hyperparameters, which a compiled model takes as data."""
        return {}

    def with_hyper(self, hyper: Mapping[str, Any]) -> Self:
        """Return the evidence with those hyperparameters, as `pm.set_data` changed them.

        Only a term that is `for_any_model` can be changed in that way.
        """
        return self

    @property
    def measures_total(self) -> bool:
        """Whether this can bound all the bugs, even those too rare to leave a trace in a test."""
        return False

    @property
    def weighs_total(self) -> bool:
        """Whether the term depends on ν, and so has a value for each of a point's `log_totals`."""
        return False

    def weights(self, xp: Namespace[T], at: Point[T]) -> dict[str, Weight[T]]:
        """Return the likelihood of each figure that this speaks of, if the data can overrule it."""
        return {}

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T | float:
        """Return this term of the log density, which by default multiplies the `weights`."""
        factors = [like + unlike for like, unlike in self.weights(xp, at).values()]
        return xp.log(reduce(operator.mul, factors)) if factors else 0.0

    def chances_unlike(self, at: Point) -> dict[str, Array]:
        """Return, for each figure that this speaks of, the probability that it has no bearing."""
        weights = self.weights(NUMPY, at).items()
        return {what: unlike / (like + unlike) for what, (like, unlike) in weights}


@dataclass(frozen=True)
class EffortColumn(Evidence):
    """How hard each interval was tested. This sets the model's clock, and adds no term."""

    source = "effort"

    name: str

    def describe(self) -> str:
        return f"the effort in {self.name!r}"

    def on(self, model: Model) -> Model:
        return super().on(model).as_a(Spectrum).driven_by(self.name)

    def off(self, model: Model) -> Model:
        return model.as_a(Spectrum).driven_by(None)


#: The prior chance that a release is unlike the others in its pace, and in its level.
UNLIKE_PACE, UNLIKE_LEVEL = 0.15, 0.1
_STEP = 0.2
#: The paces for which a factor is tabulated. Below the first, nothing is left to find.
PACES = np.arange(-4.0, 5.01, _STEP)


def pace_of(xp: Namespace[T], by_then: T, by_horizon: T) -> T:
    """Return the pace of `History`, from the shares of the bugs found by now and by the horizon."""
    ratio = xp.maximum(by_horizon / by_then - 1, 0.0)
    return xp.minimum(xp.log(ratio + math.exp(PACES[0])), float(PACES[-1]))


@dataclass(frozen=True)
class History(Evidence):
    """What earlier releases say of a test under `spectrum` that has run for `time`.

    Tests of different lengths have parameters that mean different things, since those are in spans.
    So releases share two figures of their curves instead, each taken at the length of the test in
    hand:

        pace    the log of the bugs that show from then until `horizon`, over those found by then
        level   the log of the bugs that show by that horizon

    Attributes:
        factors: for each of `PACES`, how much likelier the releases make it than the default prior.
        level: the centre and scale of the level's Student's t, or None if the level is not shared.
        public: the name of a bundled history, or None for the user's own.
    """

    source, is_prior = "history", True

    time: float
    horizon: float
    factors: tuple[float, ...]
    level: tuple[float, float] | None
    public: str | None = None

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "History":
        time, horizon = float(saved["time"]), float(saved["horizon"])
        level = saved["level"] and (float(saved["level"][0]), float(saved["level"][1]))
        factors = tuple(map(float, saved["factors"]))
        finite = np.isfinite([time, horizon, *factors, *(level or ())]).all()
        usable = finite and len(factors) == PACES.size and min(factors) >= 0
        if not (usable and 0 < time < horizon and (not level or level[1] > 0)):
            raise ValueError("unusable numbers")
        return cls(time, horizon, factors, level, saved.get("public"))

    def describe(self) -> str:
        return f"the history {self.public}" if self.public else "the history of earlier releases"

    def sized(self, log_size: float, sd: float = 0.0) -> "History":
        """Return the history for a release of this log size, which may be uncertain by `sd`."""
        level = self.level and (self.level[0] + log_size, math.hypot(self.level[1], sd))
        return replace(self, level=level)

    def towards(self, longer: "History", time: float) -> "History":
        """Interpolate the history for a test between the two lengths, so answers move smoothly."""
        part = math.log(time / self.time) / math.log(longer.time / self.time)

        def between(own: Any, other: Any) -> Any:
            return tuple(((1 - part) * np.array(own) + part * np.array(other)).tolist())

        horizon = self.horizon * (longer.horizon / self.horizon) ** part
        level = self.level and between(self.level, longer.level)
        return History(time, horizon, between(self.factors, longer.factors), level)

    def hyper(self, stats: Stats) -> dict[str, Any]:
        hyper = curve_statistics(stats, np.array([self.time, self.horizon]))
        hyper["factors"] = np.array(self.factors)
        if self.level:
            hyper["centre"], hyper["scale"] = self.level
        return {f"history_{name}": value for name, value in hyper.items()}

    @property
    def weighs_total(self) -> bool:
        return self.level is not None

    def weights(self, xp: Namespace[T], at: Point[T]) -> dict[str, Weight[T]]:
        own = with_prefix(at.hyper, "history_")
        shares = share_by(xp, at.stats, at.theta, own)
        now, later = xp.column(shares[..., 0]), xp.column(shares[..., 1])
        nearness = xp.maximum(1 - xp.abs(pace_of(xp, now, later) - PACES) / _STEP, 0.0)
        like = (1 - UNLIKE_PACE) * xp.dot(nearness, own["factors"])
        if not self.level:
            return {"pace": Weight(like, UNLIKE_PACE)}
        gap = at.log_totals + (xp.log(later) - own["centre"])
        level = weight_of_log(xp, gap, own["scale"], UNLIKE_LEVEL)
        return {"pace": Weight(xp.column(like), UNLIKE_PACE), "number of bugs": level}


_FOUND_OF_PLANTED = re.compile(r"\s*(\d{1,9})\s*(?:/|of|out of)\s*(\d{1,9})\s*")


@dataclass(frozen=True)
class Seeded(Evidence):
    """Faults that were planted on purpose. Each is taken to be as easy to find as a real bug."""

    source, for_any_model = "seeded", True

    found: int
    planted: int

    @classmethod
    def of(cls, given: Any) -> "Seeded":
        """Read the faults found and planted from a text like "7/10", or a pair like (7, 10)."""
        text = "/".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
        parts = _FOUND_OF_PLANTED.fullmatch(text)
        if not parts or not int(parts[1]) <= int(parts[2]) > 0:
            raise BayesSRError(
                "seeded is how many planted faults the test found, and then how many there were, "
                f"such as 7/10. It cannot be {given!r}."
            )
        return cls(int(parts[1]), int(parts[2]))

    def describe(self) -> str:
        return f"the {self.found:,} of {counted(self.planted, 'seeded fault')} found"

    @property
    def caveats(self) -> tuple[str, ...]:
        return (
            "The seeded faults were taken to be as hard to find as real ones. Planted faults are "
            "often easier, and then more bugs remain than this says.",
        )

    @property
    def measures_total(self) -> bool:
        """Whether clearly over half were found. Fewer give no reason to doubt rare bugs."""
        return self.found > self.planted - self.found + 1

    def on(self, model: Model) -> Model:
        if not (model.finite and isinstance(model, Parametric)):
            raise PriorError(
                f"{model.name} has no chance of finding a given bug for seeded faults to measure. "
                "Leave the model out, or name a parametric one with a finite total."
            )
        return model

    def hyper(self, stats: Stats) -> dict[str, float]:
        return {"seeded_found": self.found, "seeded_missed": self.planted - self.found}

    def with_hyper(self, hyper: Mapping[str, Any]) -> "Seeded":
        found, missed = round(hyper["seeded_found"]), round(hyper["seeded_missed"])
        return Seeded(found, found + missed)

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T:
        return log_kernel(xp, at.hyper["seeded_found"], at.hyper["seeded_missed"], at.log_hazard)

    def added_to(self, likelihood: Likelihood) -> Likelihood:
        """Return the likelihood with these faults, for the classical methods.

        Those have no estimate until a real bug is found too.
        """
        seeds = Seeds(self.found, self.planted - self.found)
        return replace(likelihood, seeds=seeds) if likelihood.found else likelihood

    def mills(self, real: int) -> float:
        """Return Mills's estimate of the real bugs in all, from the number of them found."""
        if not self.found:
            return math.inf if real else math.nan
        return real * self.planted / self.found

    def figures(self, real: int) -> dict[str, float]:
        """Return the counts and Mills's estimates, as results report them."""
        total = self.mills(real)
        return vars(self) | {"mills_total": total, "mills_remaining": total - real}


#: Readers and tests do not see the same bugs. So the distribution of log ν is widened by this
#: scale, and has this probability of having no bearing on the test.
_SLACK, _UNLIKE_INSPECTION = 0.3, 0.15


@dataclass(frozen=True)
class Inspection(Evidence):
    """An inspection before the test. What its inspectors all missed is what the test had to find.

    `centre` and `scale` are those of a Student's t for the log of the number of bugs missed.
    """

    source, measures_total = "lists", True

    testers: int
    found: int
    centre: float
    scale: float

    @classmethod
    def of(cls, testers: int, found: int, missed: Counts) -> "Inspection":
        """Return the evidence from the posterior of the bugs that the inspectors `missed`."""
        low, centre, high = np.log(np.minimum(missed.quantile([0.05, 0.5, 0.95]), 1e15) + 0.5)
        return cls(testers, found, float(centre), math.hypot(scale_of_student(low, high), _SLACK))

    def describe(self) -> str:
        return f"the lists of {counted(self.testers, 'inspector')}"

    @property
    def caveats(self) -> tuple[str, ...]:
        return (
            f"The {counted(self.found, 'bug')} in the inspectors' lists were taken to be fixed "
            "before the test began, and no code to have been added since.",
        )

    def hyper(self, stats: Stats) -> dict[str, float]:
        return {"missed_centre": self.centre, "missed_scale": self.scale}

    @property
    def weighs_total(self) -> bool:
        return True

    def weights(self, xp: Namespace[T], at: Point[T]) -> dict[str, Weight[T]]:
        gap, scale = at.log_totals - at.hyper["missed_centre"], at.hyper["missed_scale"]
        return {"number of bugs": weight_of_log(xp, gap, scale, _UNLIKE_INSPECTION)}


#: Every kind of evidence, in the order that results list them.
KINDS: tuple[type[Evidence], ...] = (History, EffortColumn, Inspection, Seeded)
