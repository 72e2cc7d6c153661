"""Refits of a model to earlier data, and how each predicted what came next."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from bayes_sr.analysis.inputs.priors import with_own_shapes
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.errors import ModelError
from bayes_sr.models import Likelihood
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import track
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.records.binning import coarse_counts

#: At most this many predictions are made, evenly spread over the record; fewer where each samples.
_MOST_STEPS, _MOST_SAMPLED = 100, 25
_DRAWS = 4000
#: A prediction that gave the outcome no chance at all scores as if it gave this much.
LEAST_CHANCE = 1e-300


#: One entry of each of the arrays of `Predictions`.
_Step: TypeAlias = tuple[float, float, float]


@dataclass(frozen=True)
class Predictions:
    """For each prediction: when it was made, where the outcome fell in it, and its log score."""

    times: Array
    u: Array
    log_scores: Array

    @property
    def distances(self) -> tuple[float, float]:
        """How far the u-plot rises above the diagonal, and how far it falls below."""
        gaps = np.arange(1, self.u.size + 1) / self.u.size - np.sort(self.u)
        return float(gaps.max()), float(1 / self.u.size - gaps.min())


def refit(joint: Joint, past: Record, seed: int = 0) -> Posterior:
    """The same model and prior on earlier data, to forecast from."""
    if past.faults_found == 0 and not joint.prior.total.proper:
        raise ModelError("No failure had been seen by then.")
    likelihood = Likelihood.of(joint.likelihood.model, past)
    return methods_for(likelihood.model).roughly(
        Joint.of(likelihood, with_own_shapes(joint.prior, likelihood)), seed
    )


def _spread(joint: Joint, first: int, stop: int) -> list[int]:
    steps = np.arange(first, stop)
    most = _MOST_STEPS if joint.likelihood.model.has_mle else _MOST_SAMPLED
    keep = np.unique(np.linspace(0, steps.size - 1, most).round().astype(int))
    return steps[keep].tolist() if steps.size else []


def _gaps(joint: Joint, record: FailureTimes, seed: int) -> Iterator[_Step]:
    """Each gap stands for the tick of the clock around it, so that a tie has a probability."""
    rng = np.random.default_rng(seed)
    tick = min(record.resolution, 0.01 * record.end / max(record.n_failures, 1))
    tick, gaps = max(tick, 1e-5 * record.end / max(record.n_failures, 1)), record.gaps
    for i in track(_spread(joint, max(3, record.n_failures // 4), record.n_failures), "Predicting"):
        if record.times[i - 1] == 0:
            continue
        posterior = refit(joint, FailureTimes(record.times[:i], unit=record.unit), seed)
        low, high = max(gaps[i] - tick / 2, 0.0), gaps[i] + tick / 2
        before = posterior.p_no_failure(low) if low else 1.0
        mass = max(before - posterior.p_no_failure(high), LEAST_CHANCE)
        yield record.times[i - 1], 1 - before + rng.random() * mass, math.log(mass / (high - low))


def _counts(joint: Joint, record: Record, bins: FailureCounts, seed: int) -> Iterator[_Step]:
    """Where a count fell is drawn within its own step of the CDF, which makes that uniform."""
    earlier, rng = np.cumsum(bins.counts) - bins.counts, np.random.default_rng(seed)
    for i in track(_spread(joint, max(2, bins.times.size // 4), bins.times.size), "Predicting"):
        if earlier[i] == 0:
            continue
        start, count = float(bins.starts[i]), int(bins.counts[i])
        posterior = refit(joint, record.until(start), seed)
        predictive = posterior.predictive(_DRAWS, int(rng.integers(2**32)))
        width = bins.times[i] - start
        if names := posterior.model.effort_columns:  # it is told the effort that was then spent
            amounts = {name: bins.covariates[name][i : i + 1] for name in names}
            predictive = replace(predictive, planned=Planned(np.array([width]), amounts))
        below = (predictive.new(np.array([width])) < count).mean()
        mass = max(predictive.p_new(count, width), LEAST_CHANCE)
        yield start, min(below + rng.random() * mass, 1.0), math.log(mass)


def predictions(joint: Joint, seed: int) -> Predictions | None:
    """One step ahead, over the last three quarters of the data. None if there are under three."""
    if not joint.likelihood.predicts:
        return None
    record = joint.likelihood.record
    if isinstance(record, FailureTimes):
        steps = list(_gaps(joint, record, seed))
    else:
        seen = record.detections()
        bins = seen if isinstance(seen, FailureCounts) else coarse_counts(seen)
        steps = list(_counts(joint, record, bins, seed))
    return Predictions(*np.array(steps).T) if len(steps) >= 3 else None
