"""From what a user passed to a checked likelihood and prior."""

from collections.abc import Mapping
from typing import Any

from bayes_sr.analysis.inputs.priors import as_prior
from bayes_sr.bayes.joint import Joint
from bayes_sr.classical.measures import held_by_rule
from bayes_sr.errors import BayesSRError, DataError, ModelError
from bayes_sr.models import Likelihood, Model, get_model, overdispersed
from bayes_sr.reading.datasets import resolve
from bayes_sr.records import Record


def likelihood_for(
    data: Any,
    model: str | Model | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
) -> Likelihood:
    """The model bound to the data. `fixed={"c": "rule"}` applies the model's own rule for c."""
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
    *,
    prior: object = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
) -> Joint:
    record, known = resolve(data), as_prior(prior)
    chosen = known.on(get_model(model, record))
    return Joint.of(likelihood_for(record, chosen, fixed, overdispersion), known)
