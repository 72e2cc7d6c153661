"""Faults that were planted on purpose, of which the same test found some."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_sr.bayes.evidence.base import Evidence, Point
from bayes_sr.errors import BayesSRError, PriorError
from bayes_sr.models import Likelihood, Model, Parametric, Stats
from bayes_sr.models.seeds import Seeds, log_kernel
from bayes_sr.numerics.arrays import Namespace, T
from bayes_sr.text import counted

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
