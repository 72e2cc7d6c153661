"""When a gate that is tried at regular checks will open.

No future is fitted again. Each future has its counts, and its true state, at every check. So a
regression of "the target holds" on the counts so far gives the chance that a team would then find,
as studies of the expected value of sample information do.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import special

from bayes_sr.analysis.deciding.ensemble import Ensemble, weighted_quantiles
from bayes_sr.analysis.deciding.soonest import soonest
from bayes_sr.analysis.deciding.targets import REACH, Goal
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.numerics.arrays import Array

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
