"""The first check at which a gate can open: with no further failure, and fitted again.

The default model measures time by the test's own length. So a later fit is a little less sure after
a quiet spell than today's posterior, on which `opening` rests, expects it to be.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_sr.analysis.checks.conflict import stated_prior
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.targets import Goal
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.joint import Joint
from bayes_sr.models import Likelihood
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents, Record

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
