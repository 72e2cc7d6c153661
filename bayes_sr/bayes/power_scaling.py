"""A prior and a likelihood whose product is the posterior, which is what power-scaling takes.

Both are in the actual total ν, since the prior is stated on that. See Kallioinen, Paananen, Bürkner
and Vehtari, Detecting and diagnosing prior and likelihood sensitivity with power-scaling (2024).
"""

from dataclasses import replace

import numpy as np

from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters.base import log_priors
from bayes_sr.bayes.parameters.listing import parameters_of
from bayes_sr.bayes.rates import Detected
from bayes_sr.models import Size, Theta
from bayes_sr.numerics.arrays import NUMPY, Array
from bayes_sr.numerics.psis import leave_one_out


def log_prior_terms(joint: Joint, theta: Theta) -> dict[str, Array | float]:
    """Each prior's log density, on the quantity that it is stated on, for completed draws."""
    likelihood, model, prior = joint.likelihood, joint.likelihood.model, joint.prior
    terms: dict[str, Array | float] = {**log_priors(parameters_of(joint), joint.numbers, theta)}
    if model.finite and isinstance(prior.rate, Detected):
        del terms[model.rate_name]
        terms["detected"] = prior.rate.log_beta(model.log_hazard(NUMPY, likelihood.stats, theta))
    if not model.finite and not likelihood.tied:
        terms[model.size_name] = -theta.log_size
    elif not likelihood.tied and (likelihood.found or prior.total.proper):
        terms["total"] = prior.total.log_pmf(
            NUMPY, joint.hyper, likelihood.stats.found, theta.missed
        )
    further = joint.log_evidence_terms(theta)
    return terms | {term.source: value for term, value in further.items() if term.is_prior}


def log_likelihood(joint: Joint, theta: Theta) -> Array:
    """Of the record, any seeded faults and lists, and a user's own terms, for completed draws."""
    likelihood = joint.likelihood.condensed()
    if likelihood.model.finite and not likelihood.tied:
        likelihood = replace(likelihood, model=replace(likelihood.model, size=Size.COUNT))
    further = sum(v for term, v in joint.log_evidence_terms(theta).items() if not term.is_prior)
    further = further + theta.get("log_added", 0.0)
    count = theta.log_size.size
    blocks = np.array_split(np.arange(count), -(-count // likelihood.piece))
    return np.concatenate([likelihood.loglik(NUMPY, theta.take(b)) for b in blocks]) + further


def adding_up_to(whole: Array, terms: Array) -> Array:
    """The terms of LOO, changed so that they also add up to the log-likelihood, up to a constant.

    ArviZ takes one group for both purposes. The terms lack what belongs to no single stretch, such
    as the difference between ν and its Poisson mean. So each gets an equal share of that, and
    then the constant that gives it back its own leave-one-out density.
    """
    shared = terms + (whole - terms.sum(axis=1))[:, None] / terms.shape[1]
    return shared + leave_one_out(terms.T)[0] - leave_one_out(shared.T)[0]
