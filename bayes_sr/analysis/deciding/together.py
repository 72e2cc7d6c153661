"""Several groups as one system to decide on. Each goes on from the end of its own test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from bayes_sr.analysis.deciding.breakdown import Breakdown
from bayes_sr.analysis.deciding.ensemble import Ensemble, Member
from bayes_sr.analysis.inputs.pooled_prior import common_unit
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Posterior
from bayes_sr.findings import Finding
from bayes_sr.models import Generative, Theta
from bayes_sr.models.parameters import statistics_of
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import Array
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureCounts, Record
from bayes_sr.records.origin import Origin
from bayes_sr.records.tracker import Tracker, joined

_BINS = 50
#: Many groups each get fewer draws, so that all together have about this many.
_MOST_DRAWS, _LEAST_EACH = 100_000, 2000


@dataclass(frozen=True, eq=False)
class _Sum(Predictive):
    """`parts` pairs each group's draws with the length of its time unit in the common one."""

    parts: tuple[tuple[Predictive, float], ...]

    def first(self, n: int) -> Self:
        return replace(super().first(n), parts=tuple((f.first(n), u) for f, u in self.parts))

    def new(self, ahead: Array) -> Array:
        return np.sum([part.new(ahead / unit) for part, unit in self.parts], axis=0)

    def expected(self, ahead: Array) -> Array:
        return np.sum([part.expected(ahead / unit) for part, unit in self.parts], axis=0)

    def arrivals(self, k: int) -> Array:
        return np.sort(np.hstack([part.arrivals(k) * unit for part, unit in self.parts]))[:, :k]

    def risk(self, ahead: Array, mission: float | None) -> Array:
        if mission is None:
            return np.sum([f.risk(ahead / unit, None) / unit for f, unit in self.parts], axis=0)
        return np.sum([f.risk(ahead / unit, mission / unit) for f, unit in self.parts], axis=0)

    def path(self, ahead: Array) -> Array:
        return np.sum([part.path(ahead / unit) for part, unit in self.parts], axis=0)

    def escaped(self, ahead: Array, life: float) -> Array:
        return np.sum([f.escaped(ahead / unit, life / unit) for f, unit in self.parts], axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Together(Ensemble):
    """Its members add up. Its record has all their bugs, with the ends of their tests aligned.

    Attributes:
        units: the length of each group's time unit, in that of the record.
        left: the bugs remaining in all. None if a group has no finite total.
    """

    grouped: Grouped
    units: Array
    left: Counts | None
    named: bool = True

    @classmethod
    def of(cls, grouped: Grouped, left: Counts | None, seed: int, *notes: Finding) -> "Together":
        records = {k: resolve_timed(each.joint.likelihood.record) for k, each in grouped.items()}
        unit, log_units, assumed = common_unit(records)
        pairs = list(zip(records.values(), np.exp(log_units), strict=True))
        end, counts = max(record.end * own for record, own in pairs), np.zeros(_BINS)
        for record, own in pairs:
            seen = record.detections()
            bins = np.maximum(_BINS - 1 - (seen.end - seen.times) * own * _BINS // end, 0)
            counts += np.bincount(bins.astype(int), getattr(seen, "counts", None), _BINS)
        ends, name = end * np.arange(1, _BINS + 1) / _BINS, f"{len(grouped)} groups together"
        ledger = tuple(fate for record in records.values() for fate in record.origin.ledger)
        origin = Origin(ledger=ledger, unit_assumed=any(r.origin.unit_assumed for r, _ in pairs))
        tracker = _tracker(pairs, end)
        return cls(
            FailureCounts(ends, counts, name=name, unit=unit, tracker=tracker, origin=origin),
            tuple(Member(each, 1 / len(grouped)) for each in grouped.values()),
            seed,
            notes=tuple(dict.fromkeys([*assumed, *notes])),
            grouped=grouped,
            units=np.exp(log_units),
            left=left,
        )

    def up_to_date(self) -> Ensemble:
        if not self.outdated:
            return self
        anew = {name: each.up_to_date(self.seed) for name, each in self.grouped.items()}
        grouped = Grouped(anew, aligned=False)
        together = Together.of(grouped, grouped.remaining, self.seed, *self.notes)
        return together.at(self.pace, self.use)

    def each_group(self, horizon: float) -> Breakdown:
        [(_, future)], ahead = self._as_tested, np.array([horizon * self.pace])
        parts, records = cast(_Sum, future).parts, [each.record for each in self.groups.values()]
        return Breakdown(
            [(name,) for name in self.groups],
            np.array([each.faults_found for each in records]),
            [each.tracker.n_open if each.tracker else None for each in records],
            np.hstack([part.new(ahead / unit) for part, unit in parts]).astype(float),
            np.transpose([f.theta.get("remaining", np.full(f.size, np.inf)) for f, _ in parts]),
            [None] * len(records),
        )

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
    def name(self) -> str:
        return " and ".join(dict.fromkeys(member.name for member in self.members))

    @cached_property
    def checks(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _as_tested(self) -> list[tuple[float, Predictive]]:
        count = min(PREDICTIVE_DRAWS, max(_MOST_DRAWS // len(self.members), _LEAST_EACH))
        draws, parts = self.grouped.sample(count, np.random.default_rng(self.seed)), []
        for i, (posterior, theta) in enumerate(zip(self.grouped.values(), draws, strict=True)):
            model, stats = posterior.model.as_a(Generative), posterior.joint.likelihood.stats
            parts.append((model.predictive(stats, theta, self.seed * 2**16 + i), self.units[i]))
        remaining = sum(theta.get("remaining", np.full(count, np.inf)) for theta in draws)
        theta = Theta(log_size=np.zeros(count), remaining=remaining, batch=draws[0]["batch"])
        return [(1.0, _Sum(statistics_of(self.record), theta, self.seed, tuple(parts)))]

    def again(self, seed: int) -> Self:
        return replace(self, seed=seed)

    def p_no_failure(self, mission: float) -> float:
        risks, weights = self.draws(lambda f: f.risk(np.zeros(1), mission)[:, 0])
        return min(float(weights @ np.exp(-risks)), 1.0)

    @property
    def endless_weight(self) -> float:
        return float(self.left is None)

    @property
    def finite(self) -> Ensemble | None:
        return None if self.left is None else self

    def remaining(self, of: Callable[[Posterior], Counts] | None = None) -> Counts | None:
        return self.left


def _tracker(records: list[tuple[Record, float]], end: float) -> Tracker | None:
    """For the open bugs of all the groups that have any word on fixes. Each has its time unit."""
    moved = [
        each.tracker.moved(unit, end - each.end * unit)
        for each, unit in records
        if each.tracker and each.tracker.fixed is not None
    ]
    return joined(moved) if moved else None
