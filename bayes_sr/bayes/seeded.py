"""Faults that were planted on purpose, of which the same test found some."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_sr.errors import BayesSRError
from bayes_sr.numerics.arrays import Namespace, T

_TEXT = re.compile(r"\s*(\d{1,9})\s*(?:/|of|out of)\s*(\d{1,9})\s*")


@dataclass(frozen=True)
class Seeded:
    """Each is taken to be as likely to be found as a real bug."""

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

    def hyper(self) -> dict[str, float]:
        return {"seeded_found": self.found, "seeded_missed": self.planted - self.found}

    def with_hyper(self, hyper: Mapping[str, Any]) -> "Seeded":
        found, missed = round(hyper["seeded_found"]), round(hyper["seeded_missed"])
        return Seeded(found, found + missed)

    def log_likelihood(self, xp: Namespace[T], hyper: Mapping[str, T], log_h: T) -> T:
        """Binomial in the chance of detection, without its constant."""
        return hyper["seeded_found"] * xp.log_chance(log_h) - hyper["seeded_missed"] * xp.exp(log_h)

    def mills(self, real: int) -> float:
        """Mills's estimate of the real bugs in all, from those found."""
        if not self.found:
            return math.inf if real else math.nan
        return real * self.planted / self.found
