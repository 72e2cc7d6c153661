"""The model, or the weighted models, behind a forecast or a plan.

The failure rate once the bugs found are fixed, and the mean time between failures (MTBF).

The estimate of the rate is its posterior mean, which is the chance of a failure in a short mission
over that mission's length. The MTBF is one over it. So both agree with the reliability, even where
the median rate is 0 because no bug may be left.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_sr.analysis import data_checks
from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.evidence import Seeded
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Estimate, Posterior
from bayes_sr.bayes.tempering import Drawn
from bayes_sr.errors import ModelError
from bayes_sr.findings import Finding
from bayes_sr.models import DEFAULT, Likelihood
from bayes_sr.models.predictive import Paced, Planned, Predictive
from bayes_sr.models.spectrum.curve import time_in
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import Record
from bayes_sr.records.origin import Note
from bayes_sr.records.summaries import doubts_about

#: A member below this weight is listed, but not simulated.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True, eq=False)
class Member:
    posterior: Posterior
    weight: float

    @property
    def likelihood(self) -> Likelihood:
        return self.posterior.joint.likelihood

    @property
    def name(self) -> str:
        return self.likelihood.model.name

    @property
    def finite(self) -> bool:
        return self.likelihood.model.finite

    @property
    def bursty(self) -> bool:
        return self.likelihood.model.bursty

    @property
    def prior(self) -> dict[str, str]:
        words = self.posterior.joint.prior.describe(self.likelihood.model)
        return (
            dict.fromkeys(words, "as in your PyMC model") if self.posterior.users_prior else words
        )


@dataclass(frozen=True, repr=False)
class Blend(Counts):
    parts: tuple[Counts, ...]
    weights: tuple[float, ...]

    def cdf_within(self, k: Array) -> Array:
        return np.sum(
            [w * part.cdf(k) for part, w in zip(self.parts, self.weights, strict=True)], axis=0
        )


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Posteriors with weights that sum to 1. `left_out` gives the reason for each missing one.

    `pace` and `use` are further testing and use after the release, as multiples of the test's pace.
    `by` names the labels that the answer is split by. `pasts` fits the same model and evidence to
    an earlier part of the record. It is not saved.
    """

    record: Record
    members: tuple[Member, ...]
    seed: int
    left_out: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Finding, ...] = ()
    named: bool = False
    planned: Planned | None = None
    pace: float = 1.0
    use: float = 1.0
    by: tuple[str, ...] = ()
    pasts: Callable[[Record, Record, float], "Ensemble"] | None = None

    @classmethod
    def single(cls, record: Record, posterior: Posterior, seed: int) -> "Ensemble":
        return cls(record, (Member(posterior, 1.0),), seed, named=True)

    @property
    def outdated(self) -> bool:
        return any(member.posterior.outdated for member in self.members)

    def up_to_date(self) -> "Ensemble":
        """Return the ensemble for a new question, with any outdated posterior fitted again."""
        if not self.outdated:
            return self
        members = tuple(
            replace(m, posterior=m.posterior.up_to_date(self.seed)) for m in self.members
        )
        return replace(self, members=members)

    def under(self, planned: Planned | None) -> "Ensemble":
        return self if planned is self.planned else replace(self, planned=planned)

    def split(self, by: tuple[str, ...]) -> "Ensemble":
        return self if by == self.by else replace(self, by=by)

    def at(self, pace: float, use: float) -> "Ensemble":
        return self if (pace, use) == (self.pace, self.use) else replace(self, pace=pace, use=use)

    def again(self, seed: int) -> Self:
        """An independent repeat: other particles where there are any, and other futures."""
        members = tuple(
            replace(m, posterior=methods_for(m.likelihood.model).quick(m.posterior.joint, seed))
            if m.posterior.engine == "smc"
            else m
            for m in self.members
        )
        return replace(self, members=members, seed=seed)

    @property
    def name(self) -> str:
        return self.members[0].name if self.named else "average"

    @property
    def by_default_model(self) -> bool:
        return self.name == DEFAULT.name

    @property
    def clean(self) -> bool:
        """Whether the test had no failure, and nothing else gives the number of bugs a scale.

        The failure rate then has the classical bound, and the number of bugs is unknown.
        """
        return not any(member.posterior.joint.counts_bugs for member in self.members)

    @property
    def groups(self) -> Mapping[str, "Ensemble"]:
        """Where it is the sum of several datasets: each one's own."""
        return {}

    @cached_property
    def data_doubts(self) -> tuple[Note, ...]:
        """The findings about the data that shut a gate: its record's, or those of each group."""
        if not self.groups:
            return doubts_about(self.record, self.tested)
        return tuple(n.in_group(k) for k, each in self.groups.items() for n in each.data_doubts)

    @property
    def posterior(self) -> Any:
        if not self.named:
            raise ModelError("An average has one posterior for each model. Name one model.")
        return self.leading

    @property
    def leading(self) -> Posterior:
        """That of the weightiest model with a finite total, by which a prior is judged."""
        return max((self.finite or self).members, key=lambda member: member.weight).posterior

    @property
    def seeded(self) -> Seeded | None:
        return self.leading.joint.prior.seeded

    @property
    def total_is_measured(self) -> bool:
        """Whether some evidence speaks of the bugs that are too rare to leave a trace."""
        return bool(self.seeded) or any(t.measures_total for t in self.leading.joint.prior.evidence)

    @property
    def adds_rare_bugs(self) -> bool:
        """Whether the bugs remaining include rare ones, of which only the prior speaks."""
        return any(member.likelihood.model.adds_rare_bugs for member in self.members)

    @cached_property
    def workload(self) -> Workload | None:
        return self.leading.model.workload(self.record)

    @property
    def tested(self) -> Record:
        """The record against the testing done, which is its own time unless effort is known."""
        return self.workload.tested if self.workload else self.record

    def testing_in(self, ahead: float) -> float:
        """So much further time, as a length in `tested`."""
        if not self.workload:
            return ahead * self.pace
        edges, paces = self.workload.paces_ahead(self.planned)
        return float(paces @ time_in(edges, [ahead * self.pace])[:, 0])

    @cached_property
    def checks(self) -> dict[str, Any]:
        """A single model's posterior predictive checks."""
        if self.clean or not self.named:
            return {}
        return data_checks.posterior_predictive(self.leading, 0.95, self.seed)

    @cached_property
    def rejections(self) -> tuple[Finding, ...]:
        """The checks that a single model fails."""
        if not self.named:
            return ()
        [member] = self.members
        if failed := tuple(data_checks.at_the_mle(*point_estimate(member.likelihood))):
            return failed
        p_values = (feature["p_value"] for feature in self.checks.values())
        return tuple(data_checks.by_simulation(member.likelihood.model, p_values))

    @cached_property
    def predictives(self) -> list[tuple[float, Predictive]]:
        return [(weight, Paced.of(each, self.pace, self.use)) for weight, each in self._as_tested]

    @cached_property
    def _as_tested(self) -> list[tuple[float, Predictive]]:
        used = [member for member in self.members if member.weight >= _NEGLIGIBLE]
        total = sum(member.weight for member in used)
        found = []
        for i, member in enumerate(used):
            draws, seed = max(round(PREDICTIVE_DRAWS * member.weight), 200), self.seed * 64 + i
            predictive = replace(member.posterior.predictive(draws, seed), planned=self.planned)
            found.append((member.weight / total, predictive))
        return found

    def _thinned(self, share: float) -> list[tuple[float, Predictive]]:
        if share not in self._by_share:
            fewer = [(w, f.first(max(round(f.size * share), 100))) for w, f in self.predictives]
            self._by_share[share] = fewer
        return self._by_share[share]

    @cached_property
    def _by_share(self) -> dict[float, list[tuple[float, Predictive]]]:
        return {}

    def draws(self, f: Callable[[Predictive], Array], share: float = 1.0) -> tuple[Array, Array]:
        """Every member's draws of a quantity, and their weights. `share` uses fewer draws."""
        parts = [(w, f(predictive)) for w, predictive in self._thinned(share)]
        weights = [np.full(len(values), w / len(values)) for w, values in parts]
        return np.concatenate([values for _, values in parts]), np.concatenate(weights)

    def quantiles(
        self, f: Callable[[Predictive], Array], shares: Sequence[float], share: float = 1.0
    ) -> Array:
        return weighted_quantiles(*self.draws(f, share), shares)

    def new_bugs(self, ahead: float) -> Drawn:
        """The law of the bugs that will have shown by then."""
        new, weights = self.draws(lambda f: f.new(np.array([ahead]))[:, 0])
        return Drawn(new.astype(float), weights, self.draws(lambda f: f.theta["batch"])[0])

    def mean(self, f: Callable[[Predictive], Array], share: float = 1.0) -> Array:
        """The weighted mean of something that each member has already averaged over its draws."""
        return np.sum([w * f(predictive) for w, predictive in self._thinned(share)], axis=0)

    def p_no_failure(self, mission: float) -> float:
        """In so much use."""
        chances = (m.weight * m.posterior.p_no_failure(mission * self.use) for m in self.members)
        return min(sum(chances), 1.0)

    @property
    def endless_weight(self) -> float:
        """The weight on models with no finite total."""
        return min(float(sum(m.weight for m in self.members if not m.finite)), 1.0)

    @property  # to cache `self` would make a cycle, which keeps its draws in memory
    def finite(self) -> "Ensemble | None":
        """The average given that the total is finite."""
        kept = [member for member in self.members if member.finite]
        if len(kept) == len(self.members):
            return self
        if not (total := sum(member.weight for member in kept)):
            return None
        return replace(self, members=tuple(replace(m, weight=m.weight / total) for m in kept))

    def remaining(self, of: Callable[[Posterior], Counts] = lambda p: p.remaining) -> Counts | None:
        """The bugs remaining, given that their number is finite. None if it is unknown."""
        if self.finite is None or self.clean:
            return None
        used = [member for member in self.finite.members if member.weight >= _NEGLIGIBLE]
        if len(used) == 1:
            return of(used[0].posterior)
        weights = np.array([member.weight for member in used])
        return Blend(tuple(of(m.posterior) for m in used), tuple(weights / weights.sum()))

    def effort_in(self, ahead: float) -> float:
        """Return the effort in so much further testing. With no column of it, that is the time."""
        return (self.workload.usual if self.workload else 1.0) * self.testing_in(ahead)

    def effort_figures(
        self, of_use: Mapping[str, float | None], of_testing: Mapping[str, float | None]
    ) -> dict[str, Any] | None:
        """Return the effort's JSON, with the effort in each named length of use or of testing.

        `usual` is the effort in a time unit, which reliability and the MTBF are for.
        """
        if not (workload := self.workload):
            return None
        planned = self.planned and self.planned.amounts[workload.column]
        return {
            "column": workload.column,
            "usual": workload.usual,
            "average": workload.average,
            "planned": planned,
            "lengths": {name: each * workload.usual for name, each in of_use.items() if each}
            | {name: self.effort_in(each) for name, each in of_testing.items() if each},
        }

    def to_dict(self) -> dict[str, Any]:
        members = [
            {
                "model": m.name,
                "overdispersion": m.bursty,
                "weight": m.weight,
                "finite_total": m.finite,
                "prior": m.prior,
            }
            for m in self.members
        ]
        return {
            "model": self.name,
            "members": members,
            "left_out": dict(self.left_out),
            "weight_no_finite_total": self.endless_weight,
            "pace": self.pace,
            "use": self.use,
            "seeded": self.seeded and self.seeded.figures(self.record.faults_found),
        }


def weighted_quantiles(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    return np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")


class MTBF(NamedTuple):
    """An estimate and interval of the MTBF, and the chance that no bug is left to fail."""

    value: float
    low: float
    high: float
    p_infinite: float


class Bounds(NamedTuple):
    """One-sided bounds: the greatest failure rate, and the least MTBF and reliability."""

    intensity: float
    mtbf: float
    reliability: float


def inverse(rate: float) -> float:
    return 1 / rate if rate else math.inf


@dataclass(frozen=True, eq=False)
class FailureRate:
    """Weighted draws of the failures in one time unit of use, summarised at a `level`.

    Draws of an `outdated` model keep the figures that were saved, and give no bound to quote.
    """

    rates: Array
    weights: Array
    level: float
    outdated: bool

    @classmethod
    def after(
        cls, ensemble: Ensemble, testing: float, level: float, share: float = 1.0
    ) -> "FailureRate":
        """Return the rate after so much further testing, from a `share` of the draws."""
        draws = ensemble.draws(lambda f: f.risk(np.array([testing]), None)[:, 0], share)
        return cls(*draws, level, ensemble.outdated)

    def at_most(self, *levels: float) -> list[float]:
        """Return the one-sided upper bound at each level."""
        return list(weighted_quantiles(self.rates, self.weights, levels).tolist())

    @cached_property
    def estimate(self) -> Estimate:
        _, low, high = self.at_most(*interval_shares(self.level))
        return Estimate(float(self.weights @ self.rates), low, high)

    @cached_property
    def bound(self) -> float:
        return math.nan if self.outdated else self.at_most(self.level)[0]

    @property
    def mtbf(self) -> MTBF:
        value, high, low = map(inverse, self.estimate)
        return MTBF(value, low, high, min(float(self.weights @ (self.rates == 0)), 1.0))

    def figures(self) -> dict[str, Any]:
        """Return the rate's JSON."""
        (value, *ends), [median] = self.estimate, self.at_most(0.5)
        return {"estimate": value, "median": median, "interval": ends, "bound": self.bound}

    def mtbf_figures(self) -> dict[str, Any]:
        """Return the MTBF's JSON."""
        mtbf, median, bound = self.mtbf, inverse(*self.at_most(0.5)), inverse(self.bound)
        figures = {"estimate": mtbf.value, "median": median, "interval": mtbf[1:3], "bound": bound}
        return figures | {"p_infinite": mtbf.p_infinite}
