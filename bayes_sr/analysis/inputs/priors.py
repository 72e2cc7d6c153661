"""From the data, model and `prior=` that a user gave to a checked likelihood and prior."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.pooling.curves import PUBLIC
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.measures import held_by_rule
from bayes_sr.errors import BayesSRError, DataError, ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Likelihood, Model, get_model, overdispersed
from bayes_sr.models.spectrum.model import ELASTICITY
from bayes_sr.reading.datasets import resolve
from bayes_sr.reading.sources import is_file
from bayes_sr.records import Record

#: Those of the default model, with or without effort.
DEFAULT_SHAPES = {shape.name for shape in (*DEFAULT.shapes, ELASTICITY)}
_SIZE = re.compile(r"^size\s*[=:]", re.IGNORECASE)


def as_prior(given: object) -> Prior:
    """Return the prior that a user stated: a text, a distribution, or a list of these."""
    for item in (items := prior_items(given)):
        named = isinstance(item, str) and (item in PUBLIC or item.lower().endswith(".json"))
        if named or is_file(item) or isinstance(item, PooledPrior) or hasattr(item, "next_prior"):
            raise PriorError(
                "A prior is a text or a distribution. Give a pool, its saved prior or other "
                "earlier releases with --history, or history=."
            )
    return given if isinstance(given, Prior) else Prior.of(items)


def split_size(given: object) -> tuple[float | None, object]:
    """Return the size of this release, if `size=N` is among the priors, and the other priors."""
    items = prior_items(given)
    sizes = [item for item in items if isinstance(item, str) and _SIZE.match(item)]
    if not sizes:
        return None, given
    if len(sizes) > 1:
        raise PriorError("Give one size, which is that of the release in hand.")
    try:
        return float(_SIZE.sub("", sizes[0])), [item for item in items if item is not sizes[0]]
    except ValueError:
        raise PriorError(f"size= takes a plain number, such as 12000, not {sizes[0]!r}.") from None


def prior_items(given: object) -> list[Any]:
    """Return each prior that was given, with texts split at their semicolons."""
    items = [] if given is None else given if isinstance(given, list | tuple) else [given]
    return [
        part
        for item in items
        for part in (map(str.strip, item.split(";")) if isinstance(item, str) else [item])
    ]


def stated_shapes(prior: Prior) -> set[str]:
    """Return the names of the shape parameters on which the user stated a prior."""
    return set((prior.stated if isinstance(prior, PooledPrior) else prior).shapes)


def without_shapes(prior: Prior, names: set[str]) -> Prior:
    """Return the prior without what it says of the named shape parameters."""
    if isinstance(prior, PooledPrior):  # it suits its own shapes to each model
        return replace(prior, stated=without_shapes(prior.stated, names))
    return replace(prior, shapes={k: v for k, v in prior.shapes.items() if k not in names})


def for_other_models(prior: Prior) -> Prior:
    """Return the prior without the evidence and shapes that only the default model has."""
    return without_shapes(prior.for_other_models(), DEFAULT_SHAPES)


def with_own_shapes(prior: Prior, likelihood: Likelihood) -> Prior:
    """Return the prior without its ranges for shapes that this model lacks."""
    own = {shape.name for shape in likelihood.model.free_shapes}
    return without_shapes(prior, stated_shapes(prior) - own)


def check_shapes_used(prior: Prior, posteriors: Sequence[Posterior]) -> Iterator[Finding]:
    """Yield a finding that says which models took the prior on each shape. Raise if none did."""
    for name in sorted(stated_shapes(prior)):
        takers = [p.model.name for p in posteriors if name in p.joint.prior.shapes]
        if not takers:
            raise PriorError(
                f"None of these models has a free shape {name!r}. Name the model that the prior is "
                "for. A prior on the rate starts with rate=."
            )
        yield Finding(
            Kind.PRIOR,
            f"The prior on the shape {name} was applied to {', '.join(dict.fromkeys(takers))}, "
            "whatever that shape means in each.",
        )


def likelihood_for(
    data: Any,
    model: str | Model | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
) -> Likelihood:
    """Return the model bound to the data. `fixed={"c": "rule"}` applies its own rule for c."""
    record = resolve(data)
    chosen = get_model(model, record)
    if overdispersion not in (True, False, None):
        raise BayesSRError(f"overdispersion is True or False, not {overdispersion!r}.")
    chosen = overdispersed(chosen) if overdispersion and not chosen.bursty else chosen
    if fixed is not None and not isinstance(fixed, Mapping):
        raise ModelError(f"fixed maps names to values, such as {{'c': 2}}, not {fixed!r}.")
    values, shape = dict(fixed or {}), chosen.unidentified
    if shape and (tolerance := shape.rule_in(values.get(shape.name))):
        del values[shape.name]
        return held_by_rule(_bound(chosen.fixing(values), record), shape, tolerance)
    return _bound(chosen.fixing(values), record)


def _bound(model: Model, record: Record) -> Likelihood:
    if record.n_failures == 0 and not model.finite:
        raise ModelError(
            f"{model.name} cannot be fitted with no failure. Use a model with a finite total, "
            "and a prior that says how many bugs you expected."
        )
    times = getattr(record, "times", None)
    if record.n_failures and times is not None and times[-1] == 0:
        raise DataError(
            "Every failure is at time 0, which gives no rate at all. Record finer times, or give "
            "the failures as a count in a first interval."
        )
    return Likelihood.of(model, record)


def joint_for(
    data: Any,
    model: str | Model | None = None,
    prior: object = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
) -> Joint:
    """Return the joint density of a model, its data, the prior and the other evidence."""
    record, known = resolve(data), prior if isinstance(prior, Prior) else as_prior(prior)
    chosen = known.on(get_model(model, record))
    return Joint.of(likelihood_for(record, chosen, fixed, overdispersion), known)
