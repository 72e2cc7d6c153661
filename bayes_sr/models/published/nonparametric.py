"""Periodic debugging with any law of the gaps (Das, Dewanji and Kundu, 2019, section 4)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from bayes_sr.errors import ModelError
from bayes_sr.models.base import Model, Size
from bayes_sr.models.values import Stats, statistics_of
from bayes_sr.numerics.arrays import Array, Namespace, T
from bayes_sr.records import PeriodicEvents
from bayes_sr.records.binning import sum_by_stretch

#: Gaps closer than this share of the test are tied. Subtracting decimals splits true ties.
_TIE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Nonparametric(Model):
    """The law has a hazard λₗ at each distinct gap yₗ, and none elsewhere.

    With fₗ gaps equal to yₗ, and cₗ(ν) gaps or waits that outlast it, hidden bugs included,

        L(ν, λ) = ν!/(ν − M)! · Π λₗ^fₗ (1 − λₗ)^cₗ(ν).

    Maximising over the hazards, the paper's (8), nearly always gives ν = M. So by default they
    are integrated out under the prior 1/λₗ, which leaves ν!/(ν − M)! · Π B(fₗ, cₗ(ν) + 1).
    Waits are compared with gaps as they are: rounding them would tie the answer to the time unit.
    """

    kinds: tuple[str, ...] = ("periodic-events",)
    size: Size = Size.INTEGRATED
    size_name: str = "nu"
    literal: bool = False
    finite = True
    parameter_names = ("nu",)

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        if dict(values or {}) not in ({}, {"hazards": "integrated"}, {"hazards": "profiled"}):
            raise ModelError(
                f"The only setting of {self.name} is hazards=integrated, the default, or "
                "hazards=profiled for the paper's own profile likelihood."
            )
        return replace(self, literal=values["hazards"] == "profiled") if values else self

    def statistics(self, record: PeriodicEvents) -> Stats:
        gaps, _, waits = record.renewals
        gaps, slack = np.sort(gaps), _TIE * record.end
        starts = np.flatnonzero(np.diff(gaps, prepend=-np.inf) > slack)
        ties = np.diff(starts, append=gaps.size)
        waiting = waits.size - np.searchsorted(np.sort(waits), gaps[starts] - slack)
        outlast = gaps.size - starts - ties + waiting
        # B(f, c + 1) is (f − 1)! over the product of the numbers at risk, c + 1 to c + f.
        return statistics_of(
            record,
            constant=float(special.gammaln(ties).sum()),
            gaps=gaps[starts],
            ties=1.0 * ties,
            outlast=1.0 * outlast,
            at_risk=1.0 * (gaps.size - np.arange(gaps.size) + np.repeat(waiting, ties)),
        )

    def log_integrated(self, xp: Namespace[T], stats: Stats[T], rest: T) -> T:
        """The log-likelihood of ν − M, with the hazards integrated out."""
        terms = xp.log(stats["at_risk"] + xp.column(rest)).sum(axis=-1)
        return xp.log_falling(rest, stats.found) - terms + stats.constant

    def log_profiled(self, xp: Namespace, stats: Stats, rest: Array) -> Array:
        """The paper's (8)."""
        ties, outlast = stats["ties"], stats["outlast"] + xp.column(rest)
        hazards = ties / (ties + outlast)
        terms = ties * np.log(hazards) + special.xlog1py(outlast, -hazards)
        return xp.log_falling(rest, stats.found) + terms.sum(axis=-1)

    def draw_new_bugs(self, rng: np.random.Generator, stats: Stats, rest: float) -> Array:
        """A repeat of the test, by stretch, with the hazards drawn given the data and ν − M."""
        hazards = rng.beta(stats["ties"], stats["outlast"] + rest + 1)
        chances = -np.diff(np.cumprod(1 - hazards), prepend=1.0)
        chances = sum_by_stretch(chances, stats["gaps"], self.stretches(stats)) * (1 - 1e-12)
        return rng.multinomial(int(stats.found + rest), [*chances, 0.0])[:-1]


NONPARAMETRIC = Nonparametric(
    name="periodic-nonparametric",
    formula="each bug's gaps have any one distribution",
    source="Das, Dewanji and Kundu (2019)",
)
