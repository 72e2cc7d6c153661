"""Whether a gate opens now. One in doubt stays shut.

When a gate that is tried at regular checks will open.

No future is fitted again. Each future has its counts, and its true state, at every check. So a
regression of "the target holds" on the counts so far gives the chance that a team would then find,
as studies of the expected value of sample information do.

The first check at which a gate can open: with no further failure, and fitted again.

The default model measures time by the test's own length. So a later fit is a little less sure after
a quiet spell than today's posterior, on which `opening` rests, expects it to be.

What one target of a plan needs.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_sr.analysis.deciding.ensemble import Ensemble, weighted_quantiles
from bayes_sr.analysis.deciding.targets import REACH, Batched, Goal
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.prior_checks import stated_prior
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.bayes.tempering import standard_errors
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import track
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents, Record

#: A chance within so many Monte Carlo errors of the confidence is too close to call.
_MARGIN = 3.0
#: A first estimate this many errors below or above it is made again, from independent repeats.
_NEAR = -3.0, 5.0
#: Their seeds are the same whatever the user's is, so that no choice of seed can open a gate.
_SEEDS = range(1001, 1005)
REASONS = {
    Kind.REJECTED: "the data contradict the model. Try another, such as the default",
    Kind.CONFLICT: "the data contradict the prior or other evidence. Check that, or leave it out",
    Kind.INACCURATE: "the posterior was not computed accurately. See the warning",
}


class Chance(NamedTuple):
    """That a target holds now, with its Monte Carlo error."""

    value: float
    error: float

    def too_close_to(self, confidence: float) -> bool:
        return abs(self.value - confidence) < _MARGIN * self.error

    def clear_of(self, confidence: float) -> float:
        """The chance that further testing has to reach."""
        return confidence + _MARGIN * self.error * self.too_close_to(confidence)


def chances_now(
    goals_of: Callable[[Ensemble], Sequence[Goal]], ensemble: Ensemble, confidence: float
) -> list[Chance]:
    chances = [_pooled([goal.by_batch(rough=True)]) for goal in goals_of(ensemble)]
    near: dict[int, list[Batched]] = {
        i: []
        for i, (value, error) in enumerate(chances)
        if _NEAR[0] * error < value - confidence < _NEAR[1] * error
    }
    for seed in track(_SEEDS if near else (), "Drawing more"):
        goals = goals_of(ensemble.again(seed))
        for i, runs in near.items():
            runs.append(goals[i].by_batch(rough=False))
            chances[i] = _pooled(runs)
        if all(abs(chances[i].value - confidence) > _NEAR[1] * chances[i].error for i in near):
            break
    return chances


def _pooled(runs: Sequence[Batched]) -> Chance:
    """Draws that all agree still leave the doubt of one in their number."""
    value, held, mass, draws = (np.sum(parts, axis=0) for parts in zip(*runs, strict=True))
    error = max(float(standard_errors(held[:, None], mass)[0]), 1 / draws) if draws else 0.0
    return Chance(float(value / len(runs)), float(error))


def doubt(findings: Iterable[Finding]) -> str | None:
    """Return why the model's chances are not to be believed, if there is a reason."""
    kinds = {finding.kind for finding in findings}
    return next((words for kind, words in REASONS.items() if kind in kinds), None)


_MOST_FITS = 2


def soonest(goals: Sequence[Goal], first: float, every: float, confidence: float) -> float:
    """It is `first` if the gate could open then. A later check is found by the secant method."""
    ensemble = goals[0].ensemble
    if not ensemble.by_default_model or ensemble.groups or ensemble.leading.users_prior:
        return first

    def doubt(chance: float) -> float:
        return math.log(max(1 - chance, 1e-9) / (1 - confidence))

    last, time = 0.0, first
    before = doubt(min(goal.chance(0.0)[0] for goal in goals))
    for _ in range(_MOST_FITS):
        later = _after_quiet(ensemble, time)
        then = (Goal.of(goal.kind, goal.value, goal.length, later) for goal in goals)
        now = doubt(min(goal.by_batch(rough=True).chance for goal in then))
        if now <= 0:
            break
        further = min(now * (time - last) / (before - now), time) if before > now else every
        last, before, time = time, now, time + every * math.ceil(further / every)
    return time


def _after_quiet(ensemble: Ensemble, ahead: float) -> Ensemble:
    record, posterior = _extended(ensemble, ahead), ensemble.leading
    likelihood = Likelihood.of(posterior.model, record)
    joint = Joint.of(likelihood, stated_prior(posterior))
    again = methods_for(likelihood.model).quick(joint, ensemble.seed)
    return replace(Ensemble.single(record, again, ensemble.seed), use=ensemble.use)


def _extended(ensemble: Ensemble, ahead: float) -> Record:
    record, load = ensemble.record, ensemble.workload
    end, unit = record.end + ahead * ensemble.pace, record.unit
    if isinstance(record, FailureCounts):
        more = ensemble.testing_in(ahead)
        effort = {load.column: np.append(load.amounts, more * load.usual)} if load else {}
        return FailureCounts([*record.times, end], [*record.counts, 0], effort, unit=unit)
    if isinstance(record, PeriodicCounts):
        counts = [*record.failures, 0], [*record.distinct, 0]
        return PeriodicCounts([*record.debug_times, end], *counts, unit=unit)
    if isinstance(record, PeriodicEvents):
        ends, fixes = [*record.debug_times, end], record.fix_times[record.bugs]
        return PeriodicEvents(record.times, record.bugs, ends, fix_times=fixes, unit=unit)
    return FailureTimes(record.detections().times, end, unit=unit)


LEVEL = 0.8
#: So many checks are followed one by one, and as many more with ever wider gaps.
_SINGLY = 30
#: Of the futures, which a backlog follows too.
SHARE = 0.2
#: Keeps the coefficients finite where the counts separate the futures. It is worth one of them.
_RIDGE = 1e-4
#: A model with no total can expect more failures than a float holds.
_MOST_COUNT = 1e15


def checks_ahead(every: float, ensemble: Ensemble) -> Array:
    last = max(math.floor(REACH * ensemble.record.end / ensemble.pace / every), 1)
    later = np.round(np.geomspace(min(_SINGLY, last), last, _SINGLY + 1))
    return every * np.union1d(np.arange(1, min(_SINGLY, last)), later)


def judged_among(goals: Sequence[Goal]) -> Ensemble:
    """A target on the bugs left is judged among the models that have a total."""
    return min((goal.ensemble for goal in goals), key=lambda each: len(each.members))


def opening(
    goals: Sequence[Goal], every: float, confidence: float, allowed: Array | bool = True
) -> Estimate:
    """The further time until every goal's chance has reached `confidence` at a check.

    `allowed` says, for each future and check, whether few enough known bugs are open.
    """
    times, weights, quiet = _opening_times(goals, every, confidence, allowed)
    median, low, high = weighted_quantiles(times, weights, interval_shares(LEVEL)).tolist()
    # With evidence on the total, finding bugs can open a gate sooner than a quiet spell does.
    if quiet and times[quiet].min() <= low < math.inf:
        delay = soonest(goals, low, every, confidence) - low
        return Estimate(median + delay, low + delay, high + delay)
    return Estimate(median, low, high)


def _opening_times(
    goals: Sequence[Goal], every: float, confidence: float, allowed: Array | bool
) -> tuple[Array, Array, list[int]]:
    """For each future, with its weight; and the futures in which it opens with no new bug.

    A time is infinite if the gate stays shut, or opens past the interval.
    """
    ensemble = judged_among(goals)
    checks = checks_ahead(every, ensemble)
    counts, weights = ensemble.draws(lambda f: f.path(checks), SHARE)
    allowed = np.broadcast_to(allowed, counts.shape)
    truths = [ensemble.draws(partial(goal.holds, ahead=checks), SHARE)[0] for goal in goals]
    counts = np.minimum(np.column_stack([0 * weights, counts]), _MOST_COUNT)
    times, last, wanted = np.full(weights.size, np.inf), 0.0, special.logit(confidence)
    quiet: list[int] = []
    before: Array = np.zeros(weights.size) + wanted - 1
    for i, check in enumerate(checks):
        terms = _terms(np.append(0.0, checks[: i + 1]), counts[:, : i + 2])
        odds: Array = np.min([_log_odds(terms, truth[:, i], weights) for truth in truths], axis=0)
        opens = (odds >= wanted) & allowed[:, i] & np.isinf(times)
        # Where checks were skipped, the log odds are taken to have risen evenly.
        share, rose = np.ones(opens.sum()), allowed[opens, max(i - 1, 0)]
        np.divide((wanted - before)[opens], (odds - before)[opens], out=share, where=rose)
        times[opens] = last + every * np.ceil(share * round((check - last) / every))
        quiet += np.flatnonzero(opens & (counts[:, i + 1] == 0)).tolist()
        last, before = check, odds
        if weights @ np.isfinite(times) > (1 + LEVEL) / 2 + 0.01:
            break
    return times, weights, quiet


def _terms(times: Array, counts: Array) -> Array:
    """The logs of the new bugs in all, in the later half and quarter, and since the last check.

    Futures with none set the earliest date, so they have a term to themselves.
    """
    since = [0, *np.searchsorted(times, times[-1] * np.array([0.5, 0.75]), side="right") - 1, -2]
    logs = np.log1p(counts[:, -1:] - counts[:, since])
    return np.column_stack([np.ones(len(logs)), logs, logs[:, 0] ** 2, logs[:, 0] == 0])


def _log_odds(terms: Array, truth: Array, weights: Array) -> Array:
    """By logistic regression, with Newton's steps cut short until it is near."""
    slopes, ridge = np.zeros(terms.shape[1]), _RIDGE * np.eye(terms.shape[1])
    for _ in range(30):
        chances = special.expit(terms @ slopes)
        gradient = (weights * (truth - chances)) @ terms - ridge @ slopes
        information = (terms.T * (weights * chances * (1 - chances))) @ terms + ridge
        step = np.linalg.solve(information, gradient)
        moved = math.sqrt(weights @ (terms @ step) ** 2)
        slopes += step / max(moved / 2, 1.0)
        if moved < 0.01:
            break
    return terms @ slopes


@dataclass(frozen=True)
class Outcome:
    """What one target needs. `chance` is after `further_testing`, or at the limit of the search."""

    target: str
    value: float
    chance_now: float
    chance_now_mcse: float
    reachable: bool
    further_testing: float
    chance: float
    median_further_testing: float
    chance_at_budget: float | None
    chance_at_release: float | None

    @classmethod
    def of(
        cls,
        goal: Goal,
        now: Chance,
        confidence: float,
        budget: float | None,
        cheapest: float | None,
    ) -> "Outcome":
        needed, median = goal.testing_for(now.clear_of(confidence), 0.5)
        reachable, ensemble = math.isfinite(needed), goal.ensemble
        times = (
            needed if reachable else REACH * ensemble.record.end / ensemble.pace,
            budget,
            cheapest,
        )
        chances = goal.chance([time or 0.0 for time in times]).tolist()
        asked = [None if t is None else c for t, c in zip(times[1:], chances[1:], strict=True)]
        return cls(goal.kind, goal.value, *now, reachable, needed, chances[0], median, *asked)
