"""What each source of evidence did: the same answer, fitted again without it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from bayes_sr.analysis import prior_checks
from bayes_sr.analysis.deciding.choosing import ensemble_for
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.inputs.priors import with_own_shapes
from bayes_sr.analysis.methods import refitted
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.models import Likelihood, Model

R = TypeVar("R")


@dataclass(frozen=True)
class Source(Generic[R]):
    """`name` is its keyword. `without` is None if there is then no answer, or none that we know."""

    name: str
    words: str
    without: R | None

    def to_dict(self, figures: Callable[[R], dict[str, Any]]) -> dict[str, Any]:
        without = None if self.without is None else figures(self.without)
        return {"source": self.name, "description": self.words, "without": without}


def sources_of(ensemble: Ensemble, answer: Callable[[Ensemble], R]) -> tuple[Source[R], ...]:
    def without(model: Model, prior: Prior) -> R | None:
        try:
            return (
                None
                if ensemble.leading.users_prior
                else answer(_refit(ensemble, model, prior).at(ensemble.pace, ensemble.use))
            )
        except (ModelError, PriorError):  # such as a textbook model with no failure
            return None

    if ensemble.groups or ensemble.clean:
        return ()
    return tuple(
        Source(name, words, without(model, prior))
        for name, words, model, prior in _each_left_out(ensemble)
    )


def names_of(ensemble: Ensemble) -> list[str]:
    """With no fit."""
    if ensemble.groups or ensemble.clean:
        return []
    return [name for name, *_ in _each_left_out(ensemble)]


def _each_left_out(ensemble: Ensemble) -> Iterator[tuple[str, str, Model, Prior]]:
    model, prior = (
        ensemble.leading.joint.likelihood.model,
        prior_checks.stated_prior(ensemble.leading),
    )
    for term in prior.evidence:
        others = tuple(each for each in prior.evidence if each is not term)
        yield term.source, term.describe(), term.off(model), replace(prior, evidence=others)
    plain = Prior(evidence=prior.evidence)
    if prior.pooled_rate:
        yield "history", "the pace of earlier releases", model, replace(plain, total=prior.total)
        plain = replace(plain, rate=prior.rate, shapes=prior.shapes)
    stated = ["total"] * prior.total.proper + ["rate"] * (prior.rate != plain.rate)
    if stated := stated + [name for name in prior.shapes if name not in plain.shapes]:
        yield "prior", f"the prior on the {' and '.join(stated)}", model, plain


def _refit(ensemble: Ensemble, model: Model, prior: Prior) -> Ensemble:
    record, seed, posterior = ensemble.record, ensemble.seed, ensemble.leading
    if not ensemble.named:
        bursts = any(member.bursty for member in ensemble.members)
        return ensemble_for(record, "average", prior, None, bursts, seed)
    likelihood = Likelihood.of(model, posterior.joint.likelihood.record)
    other = refitted(posterior, likelihood, with_own_shapes(prior, likelihood), seed)
    planned = ensemble.planned if model.effort_columns else None
    return Ensemble.single(record, other, seed).under(planned)
