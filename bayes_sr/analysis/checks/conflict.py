"""Whether the data refute a stated prior.

Either the data win, and the posterior lands where the prior said that it would hardly ever be; or
the prior wins, and the posterior fits the data far worse than under the default prior. A prior that
is only vague does neither.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected
from bayes_sr.bayes.reweighting import chances_unlike
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Parametric
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

#: The share of a prior that may be less likely than the posterior median, and still conflict.
_TAIL = 0.01
#: How much of its median log-likelihood a posterior may lose to a stated prior.
_MOST_LOSS = 5.0
_DRAWS = 4000
_SEEDED = "share of seeded faults found"
_BINOMIAL_TAILS = (special.bdtr, 0), (special.bdtrc, 1)
#: Beyond this many coordinates, a refit on the grid is too slow for a check.
_MOST_DIMENSIONS = 5


def findings(posterior: Posterior) -> Iterator[Finding]:
    joint = posterior.joint
    yield from set_aside(chances_unlike(posterior), "this release")
    if posterior.users_prior or not (stated := stated_parts(joint)):
        return
    if surprising := [name for name in stated if _surprise(posterior, name) < _TAIL]:
        what, why = surprising, "they move the answer to where that prior all but ruled it out"
    elif _loss(posterior) > _MOST_LOSS:
        what, why = stated, "it holds the model to values that fit them far worse than others"
    else:
        return
    subject = _SEEDED if what == [_SEEDED] else f"prior on the {' and '.join(what)}"
    total = "A prior on the total counts the bugs found too. " if "total" in what else ""
    yield Finding(
        Kind.CONFLICT,
        f"The {subject} is in conflict with the "
        f"data under {posterior.model.name}: {why}. {total}Check it, or leave it out.",
    )


def set_aside(chances: Mapping[str, float], release: str, sure: float = 0.5) -> Iterator[Finding]:
    """`chances` are those that the release is unlike the others, by what in."""
    for what, chance in chances.items():
        if chance > sure:
            yield Finding(
                Kind.PRIOR,
                f"History was set aside for {release}: with a chance of {min(chance, 0.99):.0%} "
                f"its {what} is unlike the other releases', so its own data mostly decide that.",
            )


def stated_parts(joint: Joint) -> list[str]:
    """What has another prior than the model's default."""
    model, prior = joint.likelihood.model, joint.prior
    usual = Prior().rate_for(model, joint.likelihood.record.kind)
    differs = {"total": prior.total.proper and not (prior.history and prior.history.level)}
    differs |= {"rate": prior.rate != usual, _SEEDED: prior.seeded is not None}
    for shape, default in zip(joint.shapes, model.free_shapes, strict=True):
        differs[shape.name] = shape != default
    return [name for name, stated in differs.items() if stated]


@quiet()
def _surprise(posterior: Posterior, name: str) -> float:
    """The share of the prior whose density is at most that of the posterior median."""
    joint, rng = posterior.joint, np.random.default_rng(0)
    total, rate = joint.prior.total, joint.prior.rate

    def median(values: Array) -> float:
        return float(np.quantile(values, 0.5, weights=posterior.weights, method="inverted_cdf"))

    if name == _SEEDED and (seeded := joint.prior.seeded):
        chance = -np.expm1(-np.exp(posterior.log_hazard))
        tails = [f(seeded.found - less, seeded.planted, chance) for f, less in _BINOMIAL_TAILS]
        return 2 * min(float(tail @ posterior.weights) for tail in tails)
    if name == "total":
        values = np.append(posterior.total.median, np.asarray(total.draw(rng, _DRAWS), float))
        density = total.log_pmf(NUMPY, total.hyper(0), np.zeros(()), values)
    elif name == "rate":
        at = median(posterior.nodes.log_rate if rate.on_rate else posterior.log_hazard)
        values = np.append(at, rate.draw(rng, _DRAWS))
        # On the scale that users state it on: the rate itself, or the chance of detection.
        density = rate.log_density(NUMPY, rate.hyper(), values) - values
        density += np.exp(values) if isinstance(rate, Detected) else 0.0
    else:
        shape = next(shape for shape in joint.shapes if shape.name == name)
        unit = joint.likelihood.stats.unit(shape)
        mean, sd = shape.normal
        score = (shape.map.coordinate(NUMPY, median(posterior.nodes[name]) / unit) - mean) / sd
        density = -(np.append(score, rng.standard_normal(_DRAWS)) ** 2)
    return float(np.mean(density[1:] <= density[0] + 1e-9))


def _loss(posterior: Posterior) -> float:
    likelihood = posterior.joint.likelihood
    if not likelihood.predicts or likelihood.dimension > _MOST_DIMENSIONS:
        return 0.0
    try:
        default = methods_for(likelihood.model).quick(Joint.of(likelihood, Prior()), 0)
    except (ModelError, PriorError):  # with no failure, the default prior has no posterior
        return 0.0
    return _typical_loglik(default) - _typical_loglik(posterior)


@quiet()
def _typical_loglik(posterior: Posterior) -> float:
    theta = posterior.sample(400, np.random.default_rng(0))
    return float(
        np.median(
            posterior.model.as_a(Parametric).loglik(NUMPY, posterior.joint.likelihood.stats, theta)
        )
    )
