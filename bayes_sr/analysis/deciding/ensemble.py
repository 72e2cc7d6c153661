"""The fitted models behind a forecast or a plan, and the simulated future that they give.

An `Ensemble` is one posterior, or a weighted average of several, for one record. `Together` is the
sum of several datasets. Decisions ask either of them for its `future`, and do not care which it is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayes_sr.analysis import data_checks
from bayes_sr.analysis.inputs.choices import Recipe
from bayes_sr.analysis.inputs.pooled_prior import common_unit
from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.evidence import Seeded
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Posterior
from bayes_sr.bayes.tempering import Drawn
from bayes_sr.errors import ModelError
from bayes_sr.findings import Finding
from bayes_sr.models import Generative, Likelihood
from bayes_sr.models.predictive import NOW, Future, Mixed, Paced, Planned, Summed
from bayes_sr.models.spectrum.curve import time_in
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import Array
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.records.origin import Note, Origin
from bayes_sr.records.summaries import doubts_about
from bayes_sr.records.tracker import joined

#: A model with less weight than this is listed in an average, but not simulated.
_NEGLIGIBLE = 1e-5
#: Many datasets each get fewer draws, so that all together have about this many.
_MOST_DRAWS, _LEAST_EACH = 100_000, 2000


@dataclass(frozen=True, eq=False)
class Member:
    """One model's posterior, and its weight in an average."""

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

    def to_dict(self) -> dict[str, Any]:
        prior = self.posterior.joint.prior.describe(self.likelihood.model)
        if self.posterior.users_prior:
            prior = dict.fromkeys(prior, "as in your PyMC model")
        figures = {"model": self.name, "overdispersion": self.bursty, "weight": self.weight}
        return figures | {"finite_total": self.finite, "prior": prior}


@dataclass(frozen=True, repr=False)
class Blend(Counts):
    """A weighted mixture of distributions of a number of bugs."""

    parts: tuple[Counts, ...]
    weights: tuple[float, ...]

    def cdf_within(self, k: Array) -> Array:
        return np.average([part.cdf(k) for part in self.parts], 0, self.weights)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """One or more posteriors for a record, and the conditions under which the future is simulated.

    Attributes:
        members: the posteriors, with weights that sum to 1.
        left_out: for each model that an average could not fit, the reason.
        notes: the findings that arose while the models were chosen and fitted.
        named: whether one model was chosen. Otherwise this is the average of the papers' models.
        planned: the effort in the coming intervals, if the model follows effort.
        pace: how hard further testing is, as a multiple of the test's pace.
        use: how heavy use after the release is, as such a multiple.
        by: the columns of labels by which the answer is split into groups.
        recipe: the model and evidence as they were given, with which earlier dates can be fitted.
    """

    record: Record
    members: tuple[Member, ...]
    seed: int
    left_out: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Finding, ...] = ()
    named: bool = True
    planned: Planned | None = None
    pace: float = 1.0
    use: float = 1.0
    by: tuple[str, ...] = ()
    recipe: Recipe | None = None

    @staticmethod
    def single(record: Record, posterior: Posterior, seed: int) -> "Ensemble":
        """Return the ensemble of one posterior."""
        return Ensemble(record, (Member(posterior, 1.0),), seed)

    def but(self, **changes: Any) -> Self:
        """Return it under other conditions. It keeps its futures, unless the change affects
        them.
        """
        changed = {name for name, value in changes.items() if getattr(self, name) != value}
        other = replace(self, **changes) if changed else self
        if changed == {"by"}:
            vars(other).update(_futures=self._futures, _new_bugs=self._new_bugs)
        return other

    def _with_posteriors(self, change: Callable[[Posterior], Posterior]) -> Self:
        members = (replace(m, posterior=change(m.posterior)) for m in self.members)
        return replace(self, members=tuple(members))

    @property
    def outdated(self) -> bool:
        """Whether a posterior was saved under an earlier form of its model."""
        return any(member.posterior.outdated for member in self.members)

    def up_to_date(self) -> "Ensemble":
        """Return the ensemble for a new question, with any outdated posterior fitted again."""
        return self._with_posteriors(lambda p: p.up_to_date(self.seed)) if self.outdated else self

    def again(self, seed: int) -> Self:
        """Return an independent repeat, with new particles where there are any, and new futures."""

        def refit(old: Posterior) -> Posterior:
            return methods_for(old.model).quick(old.joint, seed) if old.engine == "smc" else old

        return replace(self._with_posteriors(refit), seed=seed)

    # The models.

    @property
    def name(self) -> str:
        """The name of the model, or "average"."""
        return (
            " and ".join(dict.fromkeys(m.name for m in self.members)) if self.named else "average"
        )

    @property
    def by_default_model(self) -> bool:
        """Whether the model is the one that answers for a test, and so has an outlook and trend."""
        answers = all(member.likelihood.model.gives_the_answer for member in self.members)
        return answers and self.record.timed

    @property
    def clean(self) -> bool:
        """Whether the test had no failure, and nothing else gives the number of bugs a scale.

        The failure rate then has the classical bound, and the number of bugs is unknown.
        """
        return not any(member.posterior.joint.counts_bugs for member in self.members)

    @property
    def exact(self) -> bool:
        """Whether the distribution of the bugs remaining has no Monte Carlo error."""
        return all(member.posterior.engine == "grid" for member in self.members)

    @property
    def groups(self) -> Mapping[str, "Ensemble"]:
        """The ensemble of each dataset, if this one is their sum. Otherwise it is empty."""
        return {}

    @property
    def posterior(self) -> Any:
        """The posterior that a result shows. An average has none."""
        if not self.named:
            raise ModelError("An average has one posterior for each model. Name one model.")
        return self.leading

    @property
    def leading(self) -> Posterior:
        """The posterior of the weightiest model with a finite total, by which a prior is judged."""
        return max((self.finite or self).members, key=lambda member: member.weight).posterior

    @property
    def endless_weight(self) -> float:
        """The weight on models with no finite total."""
        return min(float(sum(m.weight for m in self.members if not m.finite)), 1.0)

    @property  # to cache `self` would make a cycle, which keeps its draws in memory
    def finite(self) -> "Ensemble | None":
        """The average given that the total is finite, or None if it is finite in no model."""
        kept = [member for member in self.members if member.finite]
        if len(kept) == len(self.members):
            return self
        if not (total := sum(member.weight for member in kept)):
            return None
        return replace(self, members=tuple(replace(m, weight=m.weight / total) for m in kept))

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

    # The checks.

    @cached_property
    def data_doubts(self) -> tuple[Note, ...]:
        """The findings about the data that shut a gate."""
        return doubts_about(self.record, self.tested)

    @cached_property
    def checks(self) -> dict[str, Any]:
        """The posterior predictive checks, which only a single model for one record has."""
        if self.clean or self.groups or not self.named:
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

    # The effort.

    @cached_property
    def workload(self) -> Workload | None:
        """The effort that the model's clock follows, if it follows any."""
        return self.leading.model.workload(self.record)

    @property
    def tested(self) -> Record:
        """The record against the testing done, which is its own time unless effort is known."""
        return self.workload.tested if self.workload else self.record

    def testing_in(self, ahead: float) -> float:
        """Return the testing done in so much further time, as a length on the clock of `tested`."""
        if not self.workload:
            return ahead * self.pace
        edges, paces = self.workload.paces_ahead(self.planned)
        return float(paces @ time_in(edges, [ahead * self.pace])[:, 0])

    def effort_in(self, ahead: float) -> float:
        """Return the effort in so much further testing. With no column of it, that is the time."""
        return (self.workload.usual if self.workload else 1.0) * self.testing_in(ahead)

    def effort_figures(
        self, of_use: Mapping[str, float | None], of_testing: Mapping[str, float | None]
    ) -> dict[str, Any] | None:
        """Return the effort's JSON, with the effort in each named length of use or of testing.

        `usual` is the effort in one time unit, which the reliability and the MTBF are for.
        """
        if not (workload := self.workload):
            return None
        return {
            "column": workload.column,
            "usual": workload.usual,
            "average": workload.average,
            "planned": self.planned and self.planned.amounts[workload.column],
            "lengths": {name: each * workload.usual for name, each in of_use.items() if each}
            | {name: self.effort_in(each) for name, each in of_testing.items() if each},
        }

    # The predictions.

    def future(self, share: float = 1.0) -> Future:
        """Return the simulated future. A `share` below 1 has fewer draws, and is quicker."""
        if share not in self._futures:
            self._futures[share] = self._simulated() if share == 1 else self.future().fewer(share)
        return self._futures[share]

    @cached_property
    def _futures(self) -> dict[float, Future]:
        return {}

    @property
    def _weighty(self) -> list[Member]:
        return [member for member in self.members if member.weight >= _NEGLIGIBLE]

    def _simulated(self) -> Future:
        parts = []
        for i, member in enumerate(self._weighty):
            draws = max(round(PREDICTIVE_DRAWS * member.weight), 200)
            usual = member.posterior.predictive(draws, self.seed * 64 + i)
            parts.append(Paced(replace(usual, planned=self.planned), self.pace, self.use))
        weights = np.array([member.weight for member in self._weighty])
        return Mixed(tuple(parts), weights / weights.sum()) if parts[1:] else parts[0]

    def new_bugs(self, ahead: float) -> Drawn:
        """Return the distribution of the new bugs that show in so much further time."""
        if ahead not in self._new_bugs:
            future = self.future()
            self._new_bugs[ahead] = Drawn(
                1.0 * future.new_by(ahead), future.weights, future.batches
            )
        return self._new_bugs[ahead]

    @cached_property
    def _new_bugs(self) -> dict[float, Drawn]:
        return {}

    def p_no_failure(self, mission: float) -> float:
        """Return the chance of no failure in a mission of so many time units of use."""
        chances = (m.weight * m.posterior.p_no_failure(mission * self.use) for m in self.members)
        return min(sum(chances), 1.0)

    def remaining(self, of: Callable[[Posterior], Counts] = lambda p: p.remaining) -> Counts | None:
        """Return the bugs remaining, given that their number is finite. None if it is unknown."""
        if self.finite is None or self.clean:
            return None
        used = [m for m in self.finite.members if m.weight >= _NEGLIGIBLE]
        parts = tuple(of(member.posterior) for member in used)
        return Blend(parts, tuple(member.weight for member in used)) if parts[1:] else parts[0]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.name,
            "members": [member.to_dict() for member in self.members],
            "left_out": dict(self.left_out),
            "weight_no_finite_total": self.endless_weight,
            "pace": self.pace,
            "use": self.use,
            "seeded": self.seeded and self.seeded.figures(self.record.faults_found),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Together(Ensemble):
    """Several datasets as one system, in which each goes on from the end of its own test.

    The members add up. The record has all their bugs, with the ends of their tests aligned.

    Attributes:
        units: the length of each dataset's time unit, in the unit of that record.
    """

    grouped: Grouped
    units: Array

    @classmethod
    def of(cls, grouped: Grouped, seed: int, *notes: Finding) -> "Together":
        """Return the sum of the datasets, with any findings that arose in pooling them."""
        records = {k: resolve_timed(each.joint.likelihood.record) for k, each in grouped.items()}
        unit, log_units, assumed = common_unit(records)
        return cls(
            _merged(list(zip(records.values(), np.exp(log_units), strict=True)), unit),
            tuple(Member(each, 1 / len(grouped)) for each in grouped.values()),
            seed,
            notes=tuple(dict.fromkeys([*assumed, *notes])),
            grouped=grouped,
            units=np.exp(log_units),
        )

    def up_to_date(self) -> Ensemble:
        if not self.outdated:
            return self
        anew = self._with_posteriors(lambda posterior: posterior.up_to_date(self.seed))
        posteriors = dict(zip(self.grouped, (m.posterior for m in anew.members), strict=True))
        return replace(anew, grouped=Grouped(posteriors, aligned=False))

    def again(self, seed: int) -> Self:
        return replace(self, seed=seed)

    @property
    def exact(self) -> bool:
        return False

    @cached_property
    def groups(self) -> Mapping[str, Ensemble]:
        return {
            name: Ensemble.single(each.joint.likelihood.record, each, self.seed)
            for name, each in self.grouped.items()
        }

    @property
    def posterior(self) -> Grouped:
        return self.grouped

    @property
    def endless_weight(self) -> float:
        return float(not self.grouped.finite)

    @property
    def finite(self) -> Ensemble | None:
        return self if self.grouped.finite else None

    @cached_property
    def data_doubts(self) -> tuple[Note, ...]:
        return tuple(n.in_group(k) for k, each in self.groups.items() for n in each.data_doubts)

    def _simulated(self) -> Summed:
        count = min(PREDICTIVE_DRAWS, max(_MOST_DRAWS // len(self.members), _LEAST_EACH))
        draws, parts = self.grouped.sample(count, np.random.default_rng(self.seed)), []
        for i, (posterior, unit) in enumerate(zip(self.grouped.values(), self.units, strict=True)):
            model, stats = posterior.model.as_a(Generative), posterior.joint.likelihood.stats
            usual = model.predictive(stats, draws[i], self.seed * 2**16 + i)
            parts.append(Paced(usual, self.pace / unit, self.use / unit))
        return Summed(tuple(parts))

    def p_no_failure(self, mission: float) -> float:
        future = self.future()
        return min(float(future.mean(np.exp(-future.risk(NOW, mission)[:, 0]))), 1.0)

    def remaining(self, of: Callable[[Posterior], Counts] | None = None) -> Counts | None:
        return self.grouped.remaining if self.grouped.finite else None


def _merged(records: list[tuple[Record, float]], unit: str | None) -> Record:
    """Return one record of when several tests found their bugs, with the tests' ends aligned.

    Each record comes with the length of its time unit in the common `unit`.
    """
    end = max(record.end * own for record, own in records)
    seen = [(record.detections(), own) for record, own in records]
    times = np.concatenate([end - (each.end - each.times) * own for each, own in seen]).clip(0)
    trackers = [
        each.tracker.moved(own, end - each.end * own)
        for each, own in records
        if each.tracker and each.tracker.fixed is not None
    ]
    origins = [record.origin for record, _ in records]
    ledger = tuple(fate for origin in origins for fate in origin.ledger)
    labels: dict[str, Any] = {
        "name": f"{len(records)} groups together",
        "unit": unit,
        "tracker": joined(trackers) if trackers else None,
        "origin": Origin(ledger=ledger, unit_assumed=any(each.unit_assumed for each in origins)),
    }
    if all(isinstance(each, FailureTimes) for each, _ in seen):
        return FailureTimes(np.sort(times), end, **labels)
    counts = [getattr(each, "counts", np.ones(each.times.size)) for each, _ in seen]
    shares, position = np.unique(np.round(times / end, 12).clip(1e-12), return_inverse=True)
    return FailureCounts(shares * end, np.bincount(position, np.concatenate(counts)), **labels)
