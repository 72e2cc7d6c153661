"""A posterior of `spectrum`, with its draws weighted by what earlier releases say."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_sr.bayes.batches import error_of_a_chance
from bayes_sr.bayes.history import Lesson, pace_of
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.rates import LogNormalRate, chance_unlike
from bayes_sr.bayes.totals import GammaPoisson
from bayes_sr.models.spectrum.curve import share_by
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

#: The law of the level is a mixture of gamma laws of this shape, whose means lie a step apart. So
#: the total still sums out exactly.
_SHAPE, _STEP = 25.0, 0.2
#: Where each draw keeps the chance that history was set aside in it.
_ASIDE = {"pace": "unlike_pace", "number of bugs": "unlike_level"}


@quiet()
def with_history(posterior: Posterior, lesson: Lesson) -> Posterior:
    joint, nodes = posterior.joint, posterior.nodes
    times = np.array([lesson.time, lesson.horizon])
    now, later = share_by(joint.likelihood.stats, nodes, times).T
    pace = lesson.of_pace(pace_of(now, later))
    log_weights = np.log(posterior.weights * pace.whole)
    nodes = nodes.but(unlike_pace=pace.chance_unlike)
    if lesson.level:
        gains, more = _with_level(posterior, lesson, later)
        log_weights, nodes = log_weights + gains, nodes.but(**more)
    weights = special.softmax(log_weights)
    least = math.sqrt(weights @ weights) / 2  # batches cannot differ if one has all the weight
    return replace(
        posterior,
        joint=replace(joint, prior=replace(joint.prior, history=lesson)),
        nodes=nodes.broadcast(weights.size),
        weights=weights,
        error=max(posterior.error or 0.0, error_of_a_chance(posterior.log_hazard, weights), least),
        log_evidence=None,
        unknown=("prior",),
    )


def _with_level(
    posterior: Posterior, lesson: Lesson, later: Array
) -> tuple[Array, dict[str, Array]]:
    """How each draw's log weight changes, and one gamma law of the mixture for its amplitude."""
    joint, log_h = posterior.joint, posterior.log_hazard
    found, centre = joint.likelihood.found, (lesson.level or (0.0,))[0]
    own = math.log(found + 1)
    levels = np.arange(min(centre, own) - 6, max(centre, own + 5) + 4, _STEP)
    mixture = lesson.of_level(levels)
    rates = _SHAPE * later[:, None] / np.exp(levels)
    constants = _SHAPE * np.log(rates) + math.lgamma(found + _SHAPE) - math.lgamma(_SHAPE)
    hyper = {"total_shape": np.array(_SHAPE), "total_rate": rates, "total_constant": constants}
    terms = GammaPoisson().log_marginal(NUMPY, hyper, np.array(found), log_h[:, None])
    terms += np.log(mixture.whole)
    picks = (terms + np.random.default_rng(0).gumbel(size=terms.shape)).argmax(axis=1)
    rows = np.arange(picks.size)
    drawn = {name: np.broadcast_to(v, terms.shape)[rows, picks] for name, v in hyper.items()}
    gains = special.logsumexp(terms, axis=1) - joint.log_row(log_h)
    return gains, drawn | {"unlike_level": mixture.chance_unlike[picks]}


@quiet()
def chances_unlike(posterior: Posterior) -> dict[str, float]:
    """In what the release may be unlike the earlier ones, and the posterior chance that it is."""
    nodes, rate = posterior.nodes, posterior.joint.prior.rate
    each = {what: nodes[key] for what, key in _ASIDE.items() if key in nodes}
    if isinstance(rate, LogNormalRate) and rate.unlike:
        each["pace"] = chance_unlike(nodes.log_rate - math.log(rate.first), rate.second)
    return {what: float(chances @ posterior.weights) for what, chances in each.items()}
