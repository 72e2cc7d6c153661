"""The SMC engine, for posteriors with too many parameters for the grid, and its reweighting."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from bayes_sr.bayes import tempering
from bayes_sr.bayes.compat import as_tree
from bayes_sr.bayes.diagnostics import diagnose
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import before_any, log_priors, parameters_of
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.tempering import error_of_a_chance
from bayes_sr.models import Theta
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.progress import side_by_side

#: A tabulated prior with more values than this is summed on a ladder of hazards, and interpolated.
_LONG_TABLE = 100
#: The importance weight is constant below this detection probability, which keeps the proposal
#: proper.
_LEAST_DETECTED = 0.02
_RUNS = 4
#: From this many particles, half of them are evaluated on a second core.
_WORTH_SPLITTING = 1000


@quiet()
def particle_posterior(
    joint: Joint,
    seed: int,
    kind: type[Posterior] = Posterior,
    *,
    lean: bool = False,
    share: float = 1.0,
    runs: int = 1,
) -> Posterior:
    """Return the posterior by sequential Monte Carlo. Several threads can call this at once.

    Args:
        joint: the density to sample.
        seed: the seed of the random numbers.
        kind: the class of the result.
        lean: whether to oversample where few bugs are detected, and undo that by weights. Those
            draws set the upper end of the bugs remaining, which is otherwise the noisiest figure.
        share: the share of the usual particles to use, for one of many fits.
        runs: the number of independent runs that share the particles out.
    """
    joint = replace(joint, likelihood=joint.likelihood.condensed())
    parameters, numbers, log_sum = parameters_of(joint), joint.numbers, summed_out(joint)
    model, cuts = joint.likelihood.model, np.cumsum([each.length for each in parameters])

    def unpack(scores: Array) -> tuple[Theta, Array]:
        """Return θ at standard normal scores, and the log of its prior over their density."""
        theta, log_ratio = before_any(numbers), np.zeros(len(scores))
        for each, part in zip(parameters, np.split(scores, cuts[:-1], axis=1), strict=True):
            given = each.given(NUMPY, numbers, theta)
            theta[each.key], gain = each.from_normal(given, part if each.dim else part[:, 0])
            log_ratio += gain
        return theta, log_ratio

    def log_lean(log_h: Array) -> Array:
        return -np.log(_LEAST_DETECTED - np.expm1(-np.exp(log_h))) * lean

    def log_likelihood(scores: Array) -> Array:
        theta, log_ratio = unpack(scores)
        log_h, seen = joint.log_seen(NUMPY, theta)
        return log_ratio + seen + log_sum(theta, log_h) + log_lean(log_h)

    def on_two_cores(scores: Array) -> Array:
        halves = np.array_split(scores, 2 if len(scores) >= _WORTH_SPLITTING else 1)
        return np.concatenate(side_by_side([partial(log_likelihood, each) for each in halves]))

    count = round(tempering.PARTICLES * share)
    if (particles := tempering.temper(on_two_cores, int(cuts[-1]), seed, count, runs)) is None:
        raise joint.ruled_out()
    scores = np.concatenate(particles.places)
    nodes = unpack(scores)[0].broadcast(len(scores))
    log_h = model.log_hazard(NUMPY, joint.likelihood.stats, nodes)
    weights = special.softmax(-log_lean(log_h))
    log_evidence = particles.log_evidence + float(np.log(np.mean(np.exp(-log_lean(log_h)))))
    error = error_of_a_chance(log_h, weights) if particles.complete else 1.0
    nodes = joint.with_drawn_part(nodes, seed)
    return kind(joint, "smc", nodes, weights, error, log_evidence)


def in_independent_runs(joint: Joint, seed: int) -> Posterior:
    """Return the posterior with R-hat and ESS, which take each of several runs as a chain."""
    posterior = particle_posterior(joint, seed, runs=_RUNS)
    paths = np.arange(posterior.weights.size).reshape(tempering.KEPT, -1).T.ravel()
    theta = posterior.complete(paths, np.random.default_rng(0))
    draws = posterior.as_dataset(theta, (_RUNS, paths.size // _RUNS))
    tree = as_tree({name: each.values for name, each in draws.items()})
    return replace(posterior, diagnostics=diagnose(tree, list(draws)))


def summed_out(joint: Joint) -> Callable[[Theta, Array], Array]:
    """Return `Joint.log_size_out`, interpolated if the prior on the total is a long table."""
    if joint.parts or np.size(joint.hyper.get("total_rest", 0)) <= _LONG_TABLE:
        return partial(joint.log_size_out, NUMPY)
    ladder = np.arange(-40, 7, 0.01)
    values = joint.log_row(ladder)
    return lambda _theta, log_h: np.interp(log_h, ladder, values)


@quiet()
def reweighted(posterior: Posterior, prior: Prior, seed: int) -> Posterior:
    """Return particles under another prior, or with other evidence, by importance sampling.

    The result's `error` tells whether the particles reach where the new posterior lies. The
    likelihood of the failures' times cancels, so `prior` must keep the model's clock.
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
    """Return the log prior, with the other evidence and the chance of finding so many bugs."""
    likelihood = joint.likelihood
    log_h = likelihood.model.log_hazard(NUMPY, likelihood.stats, nodes)
    priors = log_priors(parameters_of(joint), joint.numbers, nodes)
    density = summed_out(joint)(nodes, log_h) + sum(priors.values())
    density += likelihood.found * NUMPY.log_chance(log_h)
    return joint.plus_evidence(NUMPY, density, nodes, log_h)
