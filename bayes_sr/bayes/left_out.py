"""The terms of leave-one-out: each stretch's log-likelihood, given θ and all the other stretches.

A fixed total ties the stretches together, since a bug that is found in one cannot be found in
another. So it is never held at its drawn value. Where its prior is a Poisson mixture, the Poisson
mean is held instead, and otherwise the total is summed out of both sides of the ratio.
"""

import numpy as np

from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.totals import Tabulated
from bayes_sr.models import Likelihood, Parametric, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.records import PeriodicEvents
from bayes_sr.records.binning import BINS

#: There are no terms beyond this many draws times rows of data, which would take minutes.
MOST_WORK = 50_000_000


def _rows(likelihood: Likelihood) -> int:
    """About how many numbers one draw's terms are made from."""
    if isinstance(record := likelihood.record, PeriodicEvents):
        return record.n_failures
    by_row = record.periodic or likelihood.model.effort_columns
    return record.detections().times.size if by_row else BINS


@quiet()
def left_out_terms(joint: Joint, theta: Theta) -> Array | None:
    """For completed draws of θ, with the stretches on a last axis. None if there are none."""
    count, rows = theta.log_size.size, _rows(joint.likelihood)
    if count * rows > MOST_WORK:
        return None
    blocks = np.array_split(np.arange(count), min(1 + count * rows // 200_000, count))
    terms = []
    for block in blocks:
        if (part := _terms(joint, theta.take(block))) is None:
            return None
        terms.append(part)
    return np.concatenate(terms)


def _terms(joint: Joint, theta: Theta) -> Array | None:
    likelihood = joint.likelihood
    model, stats = likelihood.model.as_a(Parametric), likelihood.stats
    if theta.amplitude is not None:
        return model.by_stretch(stats, theta.but(log_size=np.log(theta.amplitude)))
    if likelihood.tied or not model.finite:
        return model.by_stretch(stats, theta)
    if model.bursty or not isinstance(joint.prior.total, Tabulated):
        return None
    theta, stretches = theta.but(log_size=0 * theta.log_size), model.stretches(stats)
    terms = model.by_stretch(stats, theta)
    shares = model.shares_found(np.random.default_rng(0), stats, theta, stretches.times)
    if terms is None or shares is None:
        return None
    log_h = model.log_hazard(NUMPY, stats, theta)
    chances = np.exp(NUMPY.log_chance(log_h))[:, None] * shares
    without = np.log(-np.log(np.minimum(np.exp(-np.exp(log_h))[:, None] + chances, 1 - 1e-16)))
    others = [
        _summed_out(joint.prior.total, likelihood.found - count, hazards)
        for count, hazards in zip(stretches.counts, without.T, strict=True)
    ]
    every = _summed_out(joint.prior.total, likelihood.found, log_h)
    return terms + chances + every[:, None] - np.column_stack(others)


def _summed_out(prior: Tabulated, found: int, log_h: Array) -> Array:
    """Interpolated between a hundred of the hazards, since the table may be long."""
    ladder = np.quantile(log_h, np.linspace(0, 1, 100), method="nearest")
    return np.interp(
        log_h, ladder, prior.log_marginal(NUMPY, prior.hyper(found), np.array(found), ladder)
    )
