"""The posteriors behind a forecast or a plan: from data and a `model`, or fitted already."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from scipy import special

from bayes_sr.analysis.deciding.ensemble import Ensemble, Member
from bayes_sr.analysis.inputs.binding import likelihood_for
from bayes_sr.analysis.inputs.priors import (
    as_prior,
    check_shapes_used,
    stated_shapes,
    with_own_shapes,
)
from bayes_sr.analysis.methods import methods_for
from bayes_sr.arguments import check_seed
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import BayesSRError, ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Generative, all_models, get_model
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import track
from bayes_sr.records import FailureCounts, Record
from bayes_sr.results import Result

#: The arguments that say how data are to be fitted.
CHOICES = ("model", "prior", "seeded", "fixed", "overdispersion")
#: The curves that the average fits, with bursts, to when each bug was first seen. They
#: are the usual shapes: concave, S-shaped, either, ever slower with no end, and no growth needed.
CURVES = ("goel-okumoto", "delayed-s", "weibull", "musa-okumoto", "duane")
#: For periodic data, the models of each bug's repeats, where they take that kind of record.
REPEATS = (
    "periodic-exponential",
    "periodic-weibull",
    "periodic-unequal-gamma",
    "periodic-unequal-log-normal",
)


def already_fitted(data: object, seed: int | None, *choices: object) -> Ensemble | None:
    """The models behind a posterior or a result. None for data, which still need the `CHOICES`."""
    if isinstance(data, Posterior):
        if "data" in data.unknown:
            raise ModelError(
                "Only some of this model's data were set, so its test is not known. Give "
                "pm.set_data all the `data_vars` of a model that was built on the new data."
            )
        ensemble = Ensemble.single(data.joint.likelihood.record, data, 0)
    elif not isinstance(data, Result):
        return None
    elif isinstance(found := getattr(data, "ensemble", None), Ensemble):
        ensemble = found
    else:
        raise ModelError(
            f"Nothing can be decided on a {type(data).__name__}. Pass the data, a posterior, or "
            "the result of fit, forecast or plan. `effort` has a `forecast` of its own, and a pool "
            "serves as the prior of one more release."
        )
    if given := [name for name, value in zip(CHOICES, choices, strict=True) if value is not None]:
        raise BayesSRError(
            f"This was fitted already, so {' and '.join(given)} cannot change it. Leave that out, "
            "or pass the data to fit again."
        )
    if ensemble.record.timed:
        for member in ensemble.members:
            member.likelihood.model.as_a(Generative)
    return replace(ensemble, seed=check_seed(seed)) if check_seed(seed) else ensemble


def ensemble_for(
    record: Record,
    model: str | None,
    prior: object,
    fixed: Mapping[str, object] | None,
    overdispersion: bool | None,
    seed: int | None,
) -> Ensemble:
    """The named model, the "average" of the papers' models, or with None the default model."""
    seed, given = check_seed(seed), as_prior(prior)
    if fixed and model in (None, "average"):
        raise ModelError("Fixed shapes belong to one model. Name the model, or leave them out.")
    if not record.timed:
        likelihood = likelihood_for(record, model, fixed, bool(overdispersion))
        posterior = methods_for(likelihood.model).quick(Joint.of(likelihood, given), seed)
        return Ensemble.single(record, posterior, seed)
    if model == "average":
        return _of_curves(record, given, overdispersion is not False, seed)
    if model is None and (foreign := stated_shapes(given) - {s.name for s in DEFAULT.shapes}):
        ensemble = _of_curves(record, given, overdispersion is not False, seed)
        note = Finding(
            Kind.PRIOR,
            f"The default model, {DEFAULT.name}, has no shape {' or '.join(sorted(foreign))}, so "
            "this is the average of the papers' models, which holds less well on real data.",
        )
        return replace(ensemble, notes=(note, *ensemble.notes))
    chosen = get_model(model or DEFAULT, record)
    if chosen is DEFAULT and overdispersion is False:
        chosen = DEFAULT.steady()
    likelihood = likelihood_for(record, chosen, fixed, bool(overdispersion))
    methods = methods_for(likelihood.model.as_a(Generative))
    return Ensemble.single(record, methods.quick(Joint.of(likelihood, given), seed), seed)


def _fit_all(
    record: Record, names: Sequence[str], prior: Prior, bursts: bool
) -> tuple[list[Posterior], dict[str, ModelError | PriorError]]:
    fitted, refused = [], {}
    for name in track(names, "Fitting the models"):
        try:
            likelihood = likelihood_for(record, name, overdispersion=bursts)
            fitted.append(grid_posterior(Joint.of(likelihood, with_own_shapes(prior, likelihood))))
        except (ModelError, PriorError) as error:
            refused[name] = error
    return fitted, refused


def _of_curves(record: Record, prior: Prior, bursts: bool, seed: int) -> Ensemble:
    """Models of the same data share their weight by evidence. Different data get equal shares."""
    suited, seen = {model.name for model in all_models(record)}, record.detections()
    notes: list[Finding] = []
    by_bug, refused = _fit_all(record, [n for n in REPEATS if n in suited], prior, False)
    curves: list[Posterior] = []
    if not (by_bug and isinstance(seen, FailureCounts) and seen.times.size < 2):
        curves, lost = _fit_all(seen, CURVES, prior, bursts)
        if bursts and not curves:
            curves, lost = _fit_all(seen, CURVES, prior, False)
            notes.append(
                Finding(
                    Kind.PRIOR,
                    "The models with bursts cannot take this prior on the total, so it was applied "
                    "exactly to their forms without bursts, whose intervals tend to be too narrow. "
                    'A wider range, such as "90% sure it is between 5 and 40", or '
                    "negative-binomial:MEAN,SD, keeps the bursts.",
                )
            )
        refused |= lost
    groups = [group for group in (by_bug, curves) if group]
    if not groups:
        raise next(iter(refused.values()))
    notes += check_shapes_used(prior, by_bug + curves)
    if ruled_out := [name for name, error in refused.items() if isinstance(error, PriorError)]:
        text = f"The average leaves out {' and '.join(ruled_out)}, which cannot take this prior. "
        if all(posterior.model.finite for posterior in by_bug + curves):
            text += "So it assumes a finite number of bugs."
        notes.append(Finding(Kind.PRIOR, text))
    members = tuple(
        Member(posterior, float(weight) / len(groups))
        for group in groups
        for posterior, weight in zip(group, _weights(group), strict=True)
    )
    return Ensemble(record, members, seed, {k: str(v) for k, v in refused.items()}, tuple(notes))


def _weights(group: Sequence[Posterior]) -> Array:
    return special.softmax([posterior.log_evidence for posterior in group])
