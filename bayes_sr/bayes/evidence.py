"""What is known beside the record, with one file for each kind.

A term of the joint density, beside the prior and the record's likelihood.

How hard each interval was tested. It has no term of its own, since it sets the model's clock.

What earlier releases say of a test under `spectrum`.

Tests of different lengths have parameters that mean different things, since those are in spans. So
releases share two figures of their curves instead, each taken at the length of the test in hand:

    pace    the log of the bugs that show from then until a horizon, over those found by then
    level   the log of the bugs that show by that horizon

Each is heavy-tailed, and has some chance of having nothing to do with the earlier releases.

Laws that the data can overrule: Student's, with some chance of having no bearing at all.

Faults that were planted on purpose, of which the same test found some.

An inspection before the test. What its testers all missed is what the test had to find.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self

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
    """Where a term is evaluated.

    Attributes:
        hyper: the numbers of the prior and of every term.
        log_hazard: log(−log S), where S is the chance that the test misses a given bug.
        log_totals: for a term that `weighs_total`, values of log ν on a last axis.
    """

    hyper: Mapping[str, T]
    stats: Stats[T]
    theta: Theta[T]
    log_hazard: T
    log_totals: T


@dataclass(frozen=True)
class Evidence(ABC):
    """Its fields are plain data, which is what a saved result holds of it."""

    #: The keyword that gives it, and its name in JSON and in saved files.
    source: ClassVar[str]
    #: Whether other models than the default take it.
    for_any_model: ClassVar[bool] = False
    #: Whether it speaks of other software, and so counts with the prior and not the likelihood.
    is_prior: ClassVar[bool] = False

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        return cls(**saved)

    @abstractmethod
    def describe(self) -> str:
        """A few words, to follow "Without"."""

    @property
    def caveats(self) -> tuple[str, ...]:
        """What it assumes, which every result repeats."""
        return ()

    def on(self, model: Model) -> Model:
        """The model that takes it. Raises if that one cannot."""
        if not (self.for_any_model or isinstance(model, Spectrum)):
            raise PriorError(
                f"{model.name} cannot use {self.describe()}. Leave the model out, so that "
                f"{DEFAULT.name} answers, or leave out {self.source}."
            )
        return model

    def off(self, model: Model) -> Model:
        """The inverse of `on`."""
        return model

    def hyper(self, stats: Stats) -> dict[str, Any]:
        """The numbers that its formulas take, so that a compiled model serves for others."""
        return {}

    def with_hyper(self, hyper: Mapping[str, Any]) -> Self:
        """The inverse of `hyper`. `pm.set_data` can change only a term that is `for_any_model`."""
        return self

    @property
    def measures_total(self) -> bool:
        """Whether it can bound all the bugs, even those too rare to leave a trace in a test."""
        return False

    @property
    def weighs_total(self) -> bool:
        """Whether it depends on ν. It then gives a value for each of the point's `log_totals`."""
        return False

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T | float:
        return 0.0

    def chances_unlike(self, at: Point) -> dict[str, Array]:
        """For each figure that it speaks of, the chance that it has no bearing on this test."""
        return {}


@dataclass(frozen=True)
class EffortColumn(Evidence):
    source = "effort"

    name: str

    def describe(self) -> str:
        return f"the effort in {self.name!r}"

    def on(self, model: Model) -> Model:
        return super().on(model).as_a(Spectrum).driven_by(self.name)

    def off(self, model: Model) -> Model:
        return model.as_a(Spectrum).driven_by(None)


_FREEDOM = 4
#: What is added to the scale of a logarithm where the law has no bearing: a factor of 12.
_UNLIKE_SCALE = 2.5


@dataclass(frozen=True)
class Weight(Generic[T]):
    """The part in which the evidence bears on this test, and the part in which it does not."""

    like: T
    unlike: T | float

    @property
    def whole(self) -> T:
        return self.like + self.unlike

    @property
    def chance_unlike(self) -> T:
        return self.unlike / self.whole


def log_student(xp: Namespace[T], x: T, scale: T | float) -> T:
    constant = math.lgamma((_FREEDOM + 1) / 2) - math.lgamma(_FREEDOM / 2)
    constant -= math.log(_FREEDOM * math.pi) / 2
    return constant - xp.log(scale) - (_FREEDOM + 1) / 2 * xp.log1p((x / scale) ** 2 / _FREEDOM)


def scale_of_student(low: float, high: float) -> float:
    """From its central 90%."""
    return float((high - low) / (2 * special.stdtrit(_FREEDOM, 0.95)))


def student_density(xp: Namespace[T], x: T, scale: T | float) -> T:
    """Return the density of Student's t with four degrees of freedom, which needs no logarithm."""
    base = 4 * scale**2 + x * x
    return 12 * scale**4 / (base * base * xp.sqrt(base))


def weight_of_log(xp: Namespace[T], gap: T, scale: T, unlike: float) -> Weight[T]:
    """The density of a logarithm that lies `gap` from the centre of its law."""
    near = student_density(xp, gap, scale)
    far = student_density(xp, gap, xp.sqrt(scale**2 + _UNLIKE_SCALE**2))
    return Weight((1 - unlike) * near, unlike * far)


#: The prior chance that a release is unlike the others in its pace, and in its level.
UNLIKE_PACE, UNLIKE_LEVEL = 0.15, 0.1
_STEP = 0.2
#: The paces for which a factor is tabulated. Below the first, nothing is left to find.
PACES = np.arange(-4.0, 5.01, _STEP)


def pace_of(xp: Namespace[T], by_then: T, by_horizon: T) -> T:
    """From the shares of the bugs found."""
    ratio = xp.maximum(by_horizon / by_then - 1, 0.0)
    return xp.minimum(xp.log(ratio + math.exp(PACES[0])), float(PACES[-1]))


@dataclass(frozen=True)
class History(Evidence):
    """What the earlier releases say of a test that has run for `time`.

    Attributes:
        factors: for each of `PACES`, how much likelier they make it than the default prior does.
        level: the centre and scale of Student's law for the level. None if that is not shared.
        public: the name of a bundled history. None for the user's own.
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
        """The level is for a release of size 1 until this gives it another, or a law of others."""
        level = self.level and (self.level[0] + log_size, math.hypot(self.level[1], sd))
        return replace(self, level=level)

    def towards(self, longer: "History", time: float) -> "History":
        """For a test whose length lies between the two, so that the answer moves smoothly."""
        part = math.log(time / self.time) / math.log(longer.time / self.time)

        def between(own: Any, other: Any) -> Any:
            return tuple(((1 - part) * np.array(own) + part * np.array(other)).tolist())

        horizon = self.horizon * (longer.horizon / self.horizon) ** part
        level = self.level and between(self.level, longer.level)
        return History(time, horizon, between(self.factors, longer.factors), level)

    def hyper(self, stats: Stats) -> dict[str, Any]:
        numbers = curve_statistics(stats, np.array([self.time, self.horizon]))
        numbers["factors"] = np.array(self.factors)
        if self.level:
            numbers["centre"], numbers["scale"] = self.level
        return {f"history_{name}": value for name, value in numbers.items()}

    @property
    def weighs_total(self) -> bool:
        return self.level is not None

    def _weights(self, xp: Namespace[T], at: Point[T]) -> dict[str, Weight[T]]:
        """Each has a last axis, for the totals."""
        own = with_prefix(at.hyper, "history_")
        shares = share_by(xp, at.stats, at.theta, own)
        now, later = xp.column(shares[..., 0]), xp.column(shares[..., 1])
        nearness = xp.maximum(1 - xp.abs(pace_of(xp, now, later) - PACES) / _STEP, 0.0)
        factor = xp.column(xp.dot(nearness, own["factors"]))
        weights = {"pace": Weight((1 - UNLIKE_PACE) * factor, UNLIKE_PACE)}
        if self.level:
            gap = at.log_totals + xp.log(later) - own["centre"]
            weights["number of bugs"] = weight_of_log(xp, gap, own["scale"], UNLIKE_LEVEL)
        return weights

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T:
        pace, *level = (each.whole for each in self._weights(xp, at).values())
        return xp.log(pace * level[0] if level else pace[..., 0])

    def chances_unlike(self, at: Point) -> dict[str, Array]:
        return {what: each.chance_unlike for what, each in self._weights(NUMPY, at).items()}


_TEXT = re.compile(r"\s*(\d{1,9})\s*(?:/|of|out of)\s*(\d{1,9})\s*")


@dataclass(frozen=True)
class Seeded(Evidence):
    """Each is taken to be as likely to be found as a real bug."""

    source, for_any_model = "seeded", True

    found: int
    planted: int

    @classmethod
    def of(cls, given: Any) -> "Seeded":
        """From "7/10" or (7, 10)."""
        text = "/".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
        parts = _TEXT.fullmatch(text)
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
        """A test that found no more than about half of them gives no reason to doubt rare bugs."""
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
        """For the classical methods, which have no estimate until a real bug is found too."""
        seeds = Seeds(self.found, self.planted - self.found)
        return replace(likelihood, seeds=seeds) if likelihood.found else likelihood

    def mills(self, real: int) -> float:
        """Mills's estimate of the real bugs in all, from those found."""
        if not self.found:
            return math.inf if real else math.nan
        return real * self.planted / self.found

    def figures(self, real: int) -> dict[str, float]:
        total = self.mills(real)
        return vars(self) | {"mills_total": total, "mills_remaining": total - real}


#: Readers and tests do not see the same bugs. So the law of log ν is widened by this scale, and
#: has this chance of no bearing.
_SLACK, _UNLIKE = 0.3, 0.15


@dataclass(frozen=True)
class Inspection(Evidence):
    """`centre` and `scale` are those of Student's law for the log of the bugs that it missed."""

    source, measures_total = "lists", True

    testers: int
    found: int
    centre: float
    scale: float

    @classmethod
    def of(cls, testers: int, found: int, missed: Counts) -> "Inspection":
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

    def _weight(self, xp: Namespace[T], at: Point[T]) -> Weight[T]:
        gap = at.log_totals - at.hyper["missed_centre"]
        return weight_of_log(xp, gap, at.hyper["missed_scale"], _UNLIKE)

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T:
        return xp.log(self._weight(xp, at).whole)

    def chances_unlike(self, at: Point) -> dict[str, Array]:
        return {"number of bugs": self._weight(NUMPY, at).chance_unlike}


#: In the order that results list them.
KINDS: tuple[type[Evidence], ...] = (History, EffortColumn, Inspection, Seeded)
