"""How well one model predicts data that it has not seen."""

import math

import numpy as np

from bayes_sr.analysis.fitting.prequential import LEAST_CHANCE, refit
from bayes_sr.analysis.methods import point_estimate
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.left_out import left_out_terms
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.errors import ModelError
from bayes_sr.models import Generative, Likelihood
from bayes_sr.numerics.arrays import quiet
from bayes_sr.numerics.psis import leave_one_out
from bayes_sr.records import FailureTimes, Record

#: Leave-future-out refits at these shares of the test, and predicts up to the next.
ORIGINS = (0.6, 0.7, 0.8, 0.9)
#: The hold-out error fits to this share of the test.
TRAINING = 0.8

_DRAWS = 4000


def pasts(record: Record, shares: tuple[float, ...]) -> list[Record]:
    """What was known at each share of the test, where that is new and holds a failure."""
    seen = record.detections()
    first = 0.0 if isinstance(seen, FailureTimes) else seen.times[0]
    cuts = [record.until(share * record.end) for share in shares if share * record.end >= first]
    return list({past.end: past for past in cuts if past.faults_found}.values())


def _as_fitted(likelihood: Likelihood, past: Record) -> Record:
    """A curve fitted to periodic data sees only when each bug was first found."""
    return past if past.kind in likelihood.model.kinds else past.detections()


def leave_future_out(joint: Joint, record: Record) -> float:
    """The summed log chance of the new bugs in each later block, given all that came before."""
    known = pasts(record, ORIGINS)
    scores = []
    for past, later in zip(known, [*known[1:], record], strict=False):
        predictive = refit(joint, _as_fitted(joint.likelihood, past)).predictive(_DRAWS, 0)
        chance = predictive.p_new(later.faults_found - past.faults_found, later.end - past.end)
        scores.append(math.log(chance) if chance > LEAST_CHANCE else -math.inf)
    return sum(scores) if scores else math.nan


def holdout_error(likelihood: Likelihood, record: Record) -> float:
    """The mean squared error of the MLE's cumulative bugs, over the end of the test."""
    if not (known := pasts(record, (TRAINING,))):
        return math.nan
    past, seen = known[0], record.detections()
    if isinstance(seen, FailureTimes):
        seen = seen.binned(np.linspace(past.end, record.end, 21))
    later = seen.times > past.end
    earlier = Likelihood.of(likelihood.model, _as_fitted(likelihood, past))
    fitted, mle = point_estimate(earlier.condensed())
    if not (mle.theta and math.isfinite(mle.loglik)):
        raise ModelError("It has no MLE on the earlier data.")
    # Copies of the one point serve the models whose mean has to be simulated.
    theta = mle.theta.map(lambda value: np.full(500, value))
    expected = (
        fitted.model.as_a(Generative)
        .predictive(fitted.stats, theta, 0)
        .expected(seen.times[later] - past.end)
    )
    actual = np.cumsum(seen.counts)[later] - past.faults_found
    return float(np.mean((expected.mean(axis=0) - actual) ** 2))


@quiet()
def psis_loo(posterior: Posterior) -> dict[str, float]:
    """PSIS-LOO, leaving out one stretch of time. Empty where the model has no such terms."""
    terms = left_out_terms(
        posterior.joint, posterior.distinct_sample(2000, np.random.default_rng(0))
    )
    if terms is None or terms.shape[1] < 3 or not np.isfinite(terms).all():
        return {}
    elpd, pareto_k = leave_one_out(terms.T)
    return {
        "loo": float(elpd.sum()),
        "loo_se": float(np.sqrt(elpd.size * elpd.var())),
        "pareto_k_max": float(pareto_k.max()),
    }
