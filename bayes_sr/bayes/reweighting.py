"""A posterior's draws under another prior, or with other evidence, by importance sampling."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_sr.bayes.batches import error_of_a_chance
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters.base import log_priors
from bayes_sr.bayes.parameters.listing import parameters_of
from bayes_sr.bayes.particles import summed_out
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.models import Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet


@quiet()
def reweighted(posterior: Posterior, prior: Prior, seed: int) -> Posterior:
    """For particles. Its `error` tells whether they reach where the new posterior lies.

    The likelihood of the failures' times cancels, so `prior` must keep the model's clock.
    """
    joint = Joint.of(posterior.joint.likelihood, prior)
    nodes = Theta({k: v for k, v in posterior.nodes.items() if not k.startswith("total_")})
    gains = _log_prior(joint, nodes) - _log_prior(posterior.joint, nodes)
    weights = special.softmax(np.log(posterior.weights) + np.nan_to_num(gains, nan=-np.inf))
    least = math.sqrt(weights @ weights) / 2  # batches cannot differ if one has all the weight
    return replace(
        posterior,
        joint=joint,
        nodes=joint.with_drawn_part(nodes, seed),
        weights=weights,
        error=max(posterior.error or 0.0, error_of_a_chance(posterior.log_hazard, weights), least),
        log_evidence=None,
    )


def _log_prior(joint: Joint, nodes: Theta) -> Array:
    """With the evidence beside the record, and the chance of finding as many bugs as it did."""
    likelihood = joint.likelihood
    log_h = likelihood.model.log_hazard(NUMPY, likelihood.stats, nodes)
    priors = log_priors(parameters_of(joint), joint.numbers, nodes)
    density = summed_out(joint)(nodes, log_h) + sum(priors.values())
    density += likelihood.found * NUMPY.log_chance(log_h)
    return joint.plus_evidence(NUMPY, density, nodes, log_h)
