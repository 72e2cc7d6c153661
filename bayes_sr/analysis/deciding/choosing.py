"""The posteriors behind a forecast or a plan: from data and a `model`, or fitted already."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from scipy import special

from bayes_sr.analysis.deciding.breakdown import columns_for
from bayes_sr.analysis.deciding.doubts import GIVE_A_PRIOR
from bayes_sr.analysis.deciding.ensemble import Ensemble, Member
from bayes_sr.analysis.deciding.together import Together
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.lengths import Ruler, planned_effort
from bayes_sr.analysis.inputs.priors import (
    DEFAULT_SHAPES,
    as_prior,
    check_shapes_used,
    joint_for,
    likelihood_for,
    stated_shapes,
    with_own_shapes,
)
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.prior_checks import stated_prior
from bayes_sr.arguments import check_seed, positive
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import PARTLY_SET
from bayes_sr.bayes.totals import NoScaleError
from bayes_sr.errors import BayesSRError, ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Generative, all_models, get_model
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import track
from bayes_sr.records import FailureCounts, Record
from bayes_sr.results import Result, afresh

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
#: The earlier fits that are kept, at about a megabyte each.
_MOST_PASTS = 50
#: After a test with no failure only the rare bugs are left, and no particle bears on those.
_SHARE_IF_CLEAN = 0.05


@dataclass(frozen=True)
class Subject:
    """What is to be decided on. Fitting waits, so that the other arguments are checked first."""

    record: Record
    ruler: Ruler
    prior: Callable[[], Prior]
    fit: Callable[[], Ensemble]
    by: tuple[str, ...]

    @classmethod
    def of(cls, data: object, choices: Choices, *, share: float = 1.0) -> "Subject":
        """One of many fits can take a `share` of the particles."""
        if isinstance(data, Posterior | Grouped | Result):
            fitted = _behind(afresh(data), choices)
            columns = list(fitted.leading.model.effort_columns)
            planned = planned_effort(choices.planned, fitted.record, columns) or fitted.planned
            by = columns_for(choices.by, fitted.record) or fitted.by
            ruler = Ruler(fitted.record, fitted.workload, planned)
            stated = partial(stated_prior, fitted.leading)
            return cls(fitted.record, ruler, stated, cache(fitted.up_to_date), by)
        record = choices.read(data)
        settled = cache(partial(choices.settled, record))
        prior = cache(lambda: settled().known(record))

        def fit() -> Ensemble:
            how = choices.fixed, choices.overdispersion, choices.seed
            try:
                ensemble = ensemble_for(record, choices.model, prior(), *how, share=share)
            except NoScaleError:  # only the default model has an answer with no failure
                if not record.timed:
                    raise
                plain = Prior(evidence=prior().evidence)
                ensemble = ensemble_for(record, None, plain, None, None, choices.seed)
            if ensemble.clean and (unused := [n for n in choices.for_fitting if n != "effort"]):
                text = f"With no failure, {' and '.join(unused)} cannot be used until you"
                ensemble = replace(
                    ensemble, notes=(Finding(Kind.PRIOR, f"{text} {GIVE_A_PRIOR}."),)
                )
            return replace(ensemble, pasts=_Pasts(settled()))

        by = columns_for(choices.by, record)
        return cls(record, choices.ruler(record), prior, cache(fit), by)

    @property
    def planned(self) -> Planned | None:
        return self.ruler.planned

    def ruler_at(self, pace: float | None) -> Ruler:
        """Return the ruler for further testing at that multiple of the test's pace."""
        return replace(self.ruler, pace=_multiple("pace", pace))

    def ensemble(self, pace: float | None = None, use: float | None = None) -> Ensemble:
        if (pace is not None or use is not None) and not self.record.timed:
            raise BayesSRError("Testers' lists have no time, so leave out pace and use.")
        if pace is not None and self.planned:
            raise BayesSRError("pace and planned both say how hard to test. Give one of them.")
        pace, given = _multiple("pace", pace), _multiple("use", use)
        fitted = self.fit().under(self.planned).split(self.by)
        return fitted.at(pace, fitted.use if use is None else given)


@dataclass(frozen=True)
class _Pasts:
    """Each is fitted once. Its forecast is for the effort that followed, until a `later` date."""

    choices: Choices
    fitted: dict[tuple[float, ...], Ensemble] = field(default_factory=dict, repr=False)

    def __call__(self, past: Record, later: Record, share: float) -> Ensemble:
        if not (then := self.fitted.get(key := (past.end, later.end, share))):
            planned = _effort_between(past, later, self.choices)
            known = replace(self.choices, seeded=None, by=None, planned=planned)
            then = Subject.of(past, known, share=share).ensemble()
            if len(self.fitted) < _MOST_PASTS:
                self.fitted[key] = then
        return replace(then)  # so that its many draws of the future are not kept


def _effort_between(past: Record, later: Record, choices: Choices) -> dict[str, Any] | None:
    if choices.effort is None or not isinstance(later, FailureCounts):
        return None
    column, after = choices.column(later), later.times > past.end
    return {column: later.covariates[column][after], "time": later.times[after]}


def _multiple(name: str, given: float | None) -> float:
    if given is not None and not 1e-6 <= positive(name, given) <= 1e6:
        raise BayesSRError(f"{name} is a multiple of the test's pace, such as 2, not {given!r}.")
    return float(given or 1.0)


def _behind(fitted: Posterior | Grouped | Result, choices: Choices) -> Ensemble:
    if isinstance(fitted, Grouped) and len(fitted) == 1:
        [fitted] = fitted.values()
    if isinstance(fitted, Posterior):
        ensemble = Ensemble.single(fitted.joint.likelihood.record, fitted, 0)
    elif isinstance(fitted, Grouped):
        ensemble = Together.of(fitted, fitted.remaining if fitted.finite else None, 0)
    elif isinstance(found := getattr(fitted, "ensemble", None), Ensemble):
        ensemble = found
    else:
        raise ModelError(
            f"Nothing can be decided on a {type(fitted).__name__}. Pass the data, a posterior, or "
            "the result of fit, forecast, plan, pool or effort."
        )
    if any("data" in member.posterior.unknown for member in ensemble.members):
        raise ModelError(PARTLY_SET)
    if given := choices.for_fitting:
        raise BayesSRError(
            f"This was fitted already, so {' and '.join(given)} cannot change it. Leave that out, "
            "or pass the data to fit again."
        )
    if ensemble.record.timed:
        for member in ensemble.members:
            member.likelihood.model.as_a(Generative)
    return replace(ensemble, seed=choices.seed) if choices.seed else ensemble


def ensemble_for(
    record: Record,
    model: str | None,
    prior: object,
    fixed: Mapping[str, object] | None,
    overdispersion: bool | None,
    seed: int | None,
    *,
    share: float = 1.0,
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
    if model is None and (foreign := stated_shapes(given) - DEFAULT_SHAPES):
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
    joint = joint_for(record, chosen, prior=given, fixed=fixed, overdispersion=bool(overdispersion))
    methods = methods_for(joint.likelihood.model.as_a(Generative))
    share = share if joint.counts_bugs else _SHARE_IF_CLEAN
    fit = partial(methods.light, share=share) if methods.light else methods.quick
    return Ensemble.single(record, fit(joint, seed), seed)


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
