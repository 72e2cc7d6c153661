"""The bugs that are known and not yet fixed: now, and as new ones come and old ones are fixed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.gate import LEVEL, SHARE, checks_ahead
from bayes_sr.analysis.deciding.targets import Batched, Goal, round_up
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.fixing import FixPosterior
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Estimate
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.fixing import Waits
from bayes_sr.models.predictive import weighted_quantiles
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import Record
from bayes_sr.results import as_figures, whole
from bayes_sr.text import counted

#: A backlog that takes longer than so many times the test to fall is said not to, at this pace.
REACH = 10.0
#: With fewer fixes than this, the prior has much say in their pace.
_FEW = 5


class OpenBugs(NamedTuple):
    """The bugs that were reported and are not yet fixed.

    Attributes:
        before_start: how many of those `now` were reported before the test.
        unclear: further bugs that count as open. Their state is unclear, or they are `elsewhere`.
        at_horizon: None if the data have no times of fixes.
        elsewhere: how many of the `unclear` name no clear version, or were reported during this
            test against an earlier one.
    """

    now: int
    before_start: int
    unclear: int
    at_horizon: Estimate | None = None
    elsewhere: int = 0

    @classmethod
    def of(cls, record: Record) -> "OpenBugs | None":
        """Return a record's open bugs, or None if it says nothing of fixes."""
        if not (tracker := record.tracker) or tracker.n_open is None:
            return None
        before = int((tracker.reported[tracker.is_open] < 0).sum())
        return cls(tracker.n_open, before, tracker.n_unclear, None, tracker.n_elsewhere)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {
            "at_horizon": self.at_horizon and as_figures(self.at_horizon, whole)
        }


def open_figures(record: Record) -> dict[str, Any] | None:
    """Return the JSON of the open bugs, for a result that does not look ahead."""
    return bugs.to_dict() if (bugs := OpenBugs.of(record)) else None


class Paths(NamedTuple):
    """The number of open bugs in each simulated future at each time ahead, and their weights."""

    ahead: Array
    counts: Array
    weights: Array

    def quantiles(self, shares: ArrayLike) -> Array:
        return weighted_quantiles(self.counts, self.weights, np.ravel(shares).tolist())


def has_fix_times(record: Record) -> bool:
    """Return whether the record says when bugs were fixed, and not only whether they are."""
    return bool(record.tracker and record.tracker.dated)


def paths(ensemble: Ensemble, ahead: Array) -> Paths:
    """Simulate the open bugs in the futures that the gate's date is found from.

    After a test with no failure, nothing new is taken to fail.
    """
    if not ensemble.clean:
        new, weights = ensemble.future(SHARE).path(ahead), ensemble.future(SHARE).weights
    else:
        count = round(SHARE * PREDICTIVE_DRAWS)
        new, weights = np.zeros((count, ahead.size)), np.full(count, 1 / count)
    fixes, rng = FixPosterior.of(Waits.of(ensemble.record)), np.random.default_rng(ensemble.seed)
    return Paths(ahead, fixes.open_after(ahead / ensemble.record.end, new, rng), weights)


def findings(record: Record) -> Iterator[Finding]:
    """Yield a warning if too few bugs were fixed to show the pace of fixes."""
    if not (has_fix_times(record) and (waits := Waits.of(record)).age.size):
        return
    if (fixes := int(waits.fixed.sum())) < _FEW:
        seen = f"only {counted(fixes, 'bug')}" if fixes else "no bug"
        yield Finding(
            Kind.BACKLOG,
            f"With {seen} fixed during the test, the prior has much say in how soon open bugs "
            "will be fixed.",
        )


@dataclass(frozen=True, eq=False)
class OpenGoal(Goal):
    """The target that at most so many known bugs are open. `length` is the time between checks.

    Open bugs are seen and not inferred, so the chance now is 0 or 1. Later it can fall as well as
    rise.
    """

    @property
    def is_met(self) -> bool:
        bugs = OpenBugs.of(self.ensemble.record)
        return bugs is not None and bugs.now + bugs.unclear <= self.value

    @property
    def shortfall(self) -> str | None:
        """Why the target is not met and what to do, or None if it is met."""
        if self.is_met or not (bugs := OpenBugs.of(self.ensemble.record)):
            return None
        most, unsure = bugs.now + bugs.unclear, bugs.unclear > bugs.elsewhere
        them, are = ("it", "is") if most == 1 else ("them", "are")
        said = f"{counted(most, 'known bug')} {'may be' if unsure else are} open"
        if bugs.elsewhere:
            said += f" ({bugs.elsewhere:,} with an earlier version or no clear one)"
        if self.value:
            said += f", over the limit of {self.value:,}"
        fix = f"{most - self.value:,}" if self.value else them
        return f"{said}. Fix {fix}, or allow {them} with --max-open {most}"

    def by_batch(self, *, rough: bool) -> Batched:
        return Batched(float(self.is_met), np.zeros(1), np.ones(1), 0)

    def among(self, ensemble: Ensemble) -> "OpenGoal":
        return self if ensemble is self.ensemble else replace(self, ensemble=ensemble)

    @cached_property
    def paths(self) -> Paths:
        return paths(self.ensemble, checks_ahead(self.length, self.ensemble))

    @cached_property
    def allowed(self) -> Array:
        """Whether it holds in each future at each check. It never does if not within `REACH`."""
        bugs, (ahead, counts, _) = OpenBugs.of(self.ensemble.record), self.paths
        within = counts + (bugs.unclear if bugs else 0) <= self.value
        near = ahead <= max(REACH * self.ensemble.record.end, ahead[0])
        return within & (within[:, near].any(axis=1, keepdims=True) | self.is_met)

    @cached_property
    def falls(self) -> Estimate | None:
        """The time until the first check at which it holds. None if no fix has a time."""
        if self.is_met:
            return Estimate(0.0, 0.0, 0.0)
        if not has_fix_times(self.ensemble.record):
            return None
        ahead, _, weights = self.paths
        times = np.where(self.allowed.any(axis=1), ahead[self.allowed.argmax(axis=1)], np.inf)
        return Estimate(*weighted_quantiles(times, weights, interval_shares(LEVEL)).tolist())

    def findings(self) -> Iterator[Finding]:
        if self.falls and self.ensemble.record.end < self.falls.value < math.inf:
            yield Finding(
                Kind.BACKLOG,
                "The open bugs take longer to fall than the test has run. That far out, the "
                "model's assumptions about fixes count for more than the data.",
            )

    def chance(self, ahead: ArrayLike) -> Array:
        times = np.atleast_1d(ahead).astype(float)
        if not (times.any() and has_fix_times(self.ensemble.record)):
            return np.where(times > 0, np.nan, float(self.is_met))
        later = np.minimum(self.paths.weights @ self.allowed, 1.0)
        return np.interp(times, np.append(0.0, self.paths.ahead), np.append(self.is_met, later))

    def testing_for(self, *chances: float) -> list[float]:
        if self.is_met or not has_fix_times(self.ensemble.record):
            return [0.0 if self.is_met else math.inf] * len(chances)
        ahead = self.paths.ahead
        reached = self.chance(ahead)
        return [round_up(ahead[reached >= each].min(initial=math.inf)) for each in chances]
