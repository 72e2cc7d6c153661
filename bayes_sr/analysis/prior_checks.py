"""Whether the data refute a stated prior.

Either the data win, and the posterior lands where the prior said that it would hardly ever be; or
the prior wins, and the posterior fits the data far worse than under the default prior. A prior that
is only vague does neither.

Whether the prior sets an upper end: whether a mild change of it moves that end far.

Whether a posterior was computed accurately.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_sr.analysis.methods import refitted
from bayes_sr.bayes.diagnostics import disagreement
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.evidence import Evidence, History, Point
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected, chance_unlike
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Parametric
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

#: The share of a prior that may be less likely than the posterior median, and still conflict.
_TAIL = 0.01
#: How much of its median log-likelihood a posterior may lose to a stated prior.
_MOST_LOSS = 5.0
#: A source has about this chance of no bearing once the posterior leaves its own 95% interval.
_AT_ODDS = 1 / 3
_DRAWS = 4000
_SEEDED = "share of seeded faults found"
_BINOMIAL_TAILS = (special.bdtr, 0), (special.bdtrc, 1)
#: Beyond this many coordinates, a refit on the grid is too slow for a check.
_MOST_DIMENSIONS = 5


def conflict_findings(posterior: Posterior) -> Iterator[Finding]:
    joint = posterior.joint
    yield from set_aside(history_unlike(posterior), "this release")
    for term in joint.prior.evidence:
        if not isinstance(term, History):
            yield from _overruled(posterior, term)
    if posterior.users_prior or not (stated := stated_parts(joint)):
        return
    if surprising := [name for name in stated if _surprise(posterior, name) < _TAIL]:
        what, why = surprising, "they move the answer to where that prior all but ruled it out"
    elif _loss(posterior) > _MOST_LOSS:
        what, why = stated, "it holds the model to values that fit them far worse than others"
    else:
        return
    subject = _SEEDED if what == [_SEEDED] else f"prior on the {' and '.join(what)}"
    accused = joint.prior.seeded if what == [_SEEDED] else None
    rest = [term for term in joint.prior.evidence if term is not accused]
    others = " and the other evidence" if rest else ""
    total = "A prior on the total counts the bugs found too. " if "total" in what else ""
    yield Finding(
        Kind.CONFLICT,
        f"The {subject} is in conflict with the "
        f"data{others} under {posterior.model.name}: {why}. {total}Check it, or leave it out.",
    )


@quiet()
def _chances_unlike(posterior: Posterior, term: Evidence) -> dict[str, float]:
    joint, theta = posterior.joint, posterior.sample(_DRAWS // 2, np.random.default_rng(0))
    stats, totals = joint.likelihood.stats, theta.get("amplitude", np.exp(theta.log_size) + 0.5)
    log_h = posterior.model.log_hazard(NUMPY, stats, theta)
    at = Point(joint.hyper, stats, theta, log_h, np.log(totals)[:, None])
    return {what: float(chances.mean()) for what, chances in term.chances_unlike(at).items()}


@quiet()
def history_unlike(posterior: Posterior) -> dict[str, float]:
    """In what the release may be unlike the earlier ones, and the posterior chance that it is."""
    prior = posterior.joint.prior
    if rate := prior.pooled_rate:
        chances = chance_unlike(posterior.nodes.log_rate - np.log(rate.first), rate.second)
        return {"pace": float(chances @ posterior.weights)}
    history = prior.term(History)
    return _chances_unlike(posterior, history) if history else {}


def _overruled(posterior: Posterior, term: Evidence) -> Iterator[Finding]:
    for what, chance in _chances_unlike(posterior, term).items():
        if chance > _AT_ODDS:
            yield Finding(
                Kind.CONFLICT,
                f"On the {what}, the rest of the evidence is in conflict with {term.describe()}, "
                "and mostly overrules that. Compare the answer without each source, and look for "
                "the fault.",
            )


def set_aside(chances: Mapping[str, float], release: str, sure: float = 0.5) -> Iterator[Finding]:
    """`chances` are those that the release is unlike the others, by what in."""
    for what, chance in chances.items():
        if chance > sure:
            yield Finding(
                Kind.PRIOR,
                f"History was set aside for {release}, with a chance of {min(chance, 0.99):.0%} "
                f"that its {what} is unlike the other releases'. So history counts for less "
                "where it is in conflict with the rest.",
            )


def stated_parts(joint: Joint) -> list[str]:
    """What has another prior than the model's default."""
    model, prior = joint.likelihood.model, joint.prior
    usual = Prior().rate_for(model, joint.likelihood.record.kind)
    differs = {
        "total": prior.total.proper,
        "rate": prior.rate != usual,
        _SEEDED: prior.seeded is not None,
    }
    for shape, default in zip(joint.shapes, model.free_shapes, strict=True):
        differs[shape.name] = shape != default
    return [name for name, stated in differs.items() if stated]


def beliefs_in(posterior: Posterior) -> list[str]:
    """What a user added to the default prior, which no classical method can use."""
    prior = stated_prior(posterior)
    if prior.pooled_rate:
        return ["history"]
    return ["your prior"] * bool(prior.total.proper or prior.rate != Prior().rate or prior.shapes)


def stated_prior(posterior: Posterior) -> Prior:
    """What was given for this posterior, without the defaults of its model."""
    prior, stated = posterior.joint.prior, stated_parts(posterior.joint)
    if posterior.users_prior:
        return Prior(evidence=prior.evidence)
    shapes = {name: ends for name, ends in prior.shapes.items() if name in stated}
    return replace(prior, rate=prior.rate if "rate" in stated else Prior().rate, shapes=shapes)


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
    on_grid = likelihood.model.has_mle
    if not (likelihood.found and likelihood.predicts) or (
        on_grid and likelihood.dimension > _MOST_DIMENSIONS
    ):
        return 0.0
    try:
        default = refitted(posterior, likelihood, Prior(), 0)
    except (ModelError, PriorError):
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


def falls_far(upper_end: Array | float, to: Array | float) -> bool:
    """Whether an upper end falls by more than a third."""
    return bool(upper_end > 1.5 * to + 2)


def tilted_weights(posterior: Posterior) -> Array:
    """The weights once the prior is multiplied by the chance of detection."""
    weights = posterior.weights * np.exp(NUMPY.log_chance(posterior.log_hazard))
    return weights / weights.sum()


def tilted_remaining(posterior: Posterior) -> Counts:
    """The bugs remaining once a uniform chance of detection has become Beta(2, 1)."""
    return posterior.remaining_with(tilted_weights(posterior))


def moves_upper_end(posterior: Posterior, level: float) -> bool:
    share = (1 + level) / 2
    return falls_far(
        posterior.remaining.quantile(share), tilted_remaining(posterior).quantile(share)
    )


#: The error of a posterior's chances that is worth a warning.
MOST_ERROR = 0.02


def inaccurate(posterior: Posterior) -> Finding:
    name = posterior.model.name
    if posterior.engine == "smc":
        return Finding(
            Kind.INACCURATE,
            f"The quick sampler of {name} did not settle on these data, so its intervals may be "
            f"too narrow. Check them with `bayes-sr fit --model {name} --engine pymc`.",
        )
    return Finding(
        Kind.INACCURATE,
        f"The grid's error for {name} may be as large as {posterior.error:.0%}, which happens when "
        "a posterior has several peaks or an extreme tail. Use a firmer prior, or check with "
        f"`bayes-sr fit --model {name} --engine pymc`.",
    )


#: Sampled and exact CDFs may differ by this many Monte Carlo errors.
_MOST_DISAGREEMENT = 4.0


def accuracy_findings(posterior: Posterior, quick: Posterior) -> Iterator[Finding]:
    """`quick` is the same posterior without PyMC, which may be that one itself."""
    if quick.error is not None and not quick.error < MOST_ERROR:
        yield inaccurate(quick)
    if posterior.diagnostics is None:
        return
    yield from posterior.diagnostics.findings()
    if posterior.sampled is not None and quick.model.finite:
        gap = disagreement(
            posterior.sampled["posterior"].to_dataset()["total"].values, quick.total, quick.ess
        )
        if gap > _MOST_DISAGREEMENT:
            yield Finding(
                Kind.INACCURATE,
                f"PyMC and the default engine differ by {gap:.1f} Monte Carlo errors. Trust the "
                "one that has no other warning, and raise --draws.",
            )
