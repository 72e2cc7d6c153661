"""Whether a release gate opens now, and if not, when it will. A gate in doubt stays shut.

The date needs no refit of each simulated future. Each future has its counts, and its true state, at
every check. So a regression of "the target holds" on the counts so far gives the chance that a team
would then find, as in studies of the expected value of sample information.

The default model measures time by the test's own length. So a later fit is a little less sure after
a quiet spell than today's posterior expects it to be, and `soonest` corrects the date for that.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.targets import REACH, Batched, Goal
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.prior_checks import stated_prior
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.bayes.tempering import standard_errors
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood
from bayes_sr.models.predictive import weighted_quantiles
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
    """The chance that a target holds now, with its Monte Carlo standard error."""

    value: float
    error: float

    def too_close_to(self, confidence: float) -> bool:
        """Return whether the draws cannot tell on which side of the confidence the chance is."""
        return abs(self.value - confidence) < _MARGIN * self.error

    def clear_of(self, confidence: float) -> float:
        """Return the chance that further testing has to reach for the gate to open."""
        return confidence + _MARGIN * self.error * self.too_close_to(confidence)


def chances_now(
    goals_of: Callable[[Ensemble], Sequence[Goal]], ensemble: Ensemble, confidence: float
) -> list[Chance]:
    """Return each target's chance now. One near the confidence is found from further fits."""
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
    """Return the chance from several runs. Its error is at least one over the number of draws."""
    value, held, mass, draws = (np.sum(parts, axis=0) for parts in zip(*runs, strict=True))
    error = max(float(standard_errors(held[:, None], mass)[0]), 1 / draws) if draws else 0.0
    return Chance(float(value / len(runs)), float(error))


def doubt(findings: Iterable[Finding]) -> str | None:
    """Return why the model's chances are not to be believed, if there is a reason."""
    kinds = {finding.kind for finding in findings}
    return next((words for kind, words in REASONS.items() if kind in kinds), None)


#: The most refits after a quiet spell, and the share of the usual particles in each. A refit gives
#: only a chance, from all its futures, which is then about as accurate as today's first estimate.
_MOST_FITS, _PARTICLES = 2, 0.5


def soonest(goals: Sequence[Goal], first: float, every: float, confidence: float) -> float:
    """Return the first check at which the gate can open if nothing more fails.

    The model is fitted again to the test with that quiet spell added. If the gate would be shut at
    `first`, a later check is found by the secant method.
    """
    ensemble = goals[0].ensemble
    if not ensemble.by_default_model or ensemble.groups or ensemble.leading.users_prior:
        return first

    def shortfall(chance: float) -> float:
        return math.log(max(1 - chance, 1e-9) / (1 - confidence))

    last, time = 0.0, first
    before = shortfall(min(goal.chance(0.0)[0] for goal in goals))
    for _ in range(_MOST_FITS):
        later = _after_quiet(ensemble, time)
        then = (Goal.of(goal.kind, goal.value, goal.length, later) for goal in goals)
        now = shortfall(min(goal.by_batch(rough=False).chance for goal in then))
        if now <= 0:
            break
        further = min(now * (time - last) / (before - now), time) if before > now else every
        last, before, time = time, now, time + every * math.ceil(further / every)
    return time


def _after_quiet(ensemble: Ensemble, ahead: float) -> Ensemble:
    """Return the fit to the test as it would be after so much further time with no failure."""
    record, posterior = _extended(ensemble, ahead), ensemble.leading
    likelihood = Likelihood.of(posterior.model, record)
    joint = Joint.of(likelihood, stated_prior(posterior))
    again = methods_for(likelihood.model).quick(joint, ensemble.seed, _PARTICLES)
    return replace(Ensemble.single(record, again, ensemble.seed), use=ensemble.use)


def _extended(ensemble: Ensemble, ahead: float) -> Record:
    """Return the record with so much further time in which nothing fails."""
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


#: The probability of the interval for the date on which a gate opens.
LEVEL = 0.8
#: So many checks are followed one by one, and as many more with ever wider gaps.
_SINGLY = 30
#: The share of the simulated futures that are followed from check to check.
SHARE = 0.2
#: Keeps the coefficients finite where the counts separate the futures. It is worth one of them.
_RIDGE = 1e-4
#: A model with no total can expect more failures than a float holds.
_MOST_COUNT = 1e15


def checks_ahead(every: float, ensemble: Ensemble) -> Array:
    """Return the times of the coming checks: each of the first ones, and then ever fewer."""
    last = max(math.floor(REACH * ensemble.record.end / ensemble.pace / every), 1)
    later = np.round(np.geomspace(min(_SINGLY, last), last, _SINGLY + 1))
    return every * np.union1d(np.arange(1, min(_SINGLY, last)), later)


def judged_among(goals: Sequence[Goal]) -> Ensemble:
    """Return the ensemble for all the goals, which has only finite totals if one needs that."""
    return min((goal.ensemble for goal in goals), key=lambda each: len(each.members))


def opening(
    goals: Sequence[Goal],
    every: float,
    confidence: float,
    allowed: Array | bool = True,
    earliest: float | None = None,
) -> tuple[Estimate, float | None]:
    """Return the further time until every goal's chance has reached `confidence` at a check.

    `allowed` says, for each future and check, whether few enough known bugs are open. The second
    value is the `soonest` check, if that was needed. Passing it as `earliest` saves its refits.
    """
    times, weights, quiet = _opening_times(goals, every, confidence, allowed)
    median, low, high = weighted_quantiles(times, weights, interval_shares(LEVEL)).tolist()
    # With evidence on the total, finding bugs can open a gate sooner than a quiet spell does.
    if not (quiet and times[quiet].min() <= low < math.inf):
        return Estimate(median, low, high), None
    earliest = earliest or soonest(goals, low, every, confidence)
    delay = max(earliest - low, 0.0)
    return Estimate(median + delay, low + delay, high + delay), earliest


def _opening_times(
    goals: Sequence[Goal], every: float, confidence: float, allowed: Array | bool
) -> tuple[Array, Array, list[int]]:
    """Return when the gate opens in each future, their weights, and those with no new bug by then.

    A time is infinite if the gate stays shut, or opens beyond the upper end of the interval.
    """
    ensemble = judged_among(goals)
    checks = checks_ahead(every, ensemble)
    future = ensemble.future(SHARE)
    counts, weights = future.path(checks), future.weights
    allowed = np.broadcast_to(allowed, counts.shape)
    truths = [goal.holds(future, checks) for goal in goals]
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
    """Return the regressors: the log counts in all, the last half, quarter and interval.

    Futures with no new bug set the earliest date, so they have a term to themselves.
    """
    since = [0, *np.searchsorted(times, times[-1] * np.array([0.5, 0.75]), side="right") - 1, -2]
    logs = np.log1p(counts[:, -1:] - counts[:, since])
    return np.column_stack([np.ones(len(logs)), logs, logs[:, 0] ** 2, logs[:, 0] == 0])


def _log_odds(terms: Array, truth: Array, weights: Array) -> Array:
    """Return the fitted log odds of a logistic regression, by damped Newton's steps."""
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
