"""From data and a model's name, or from an earlier result, to the ensemble that is decided on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Generic, NamedTuple, TypeVar

from scipy import special

from bayes_sr.analysis.deciding.breakdown import columns_for
from bayes_sr.analysis.deciding.doubts import GIVE_A_PRIOR
from bayes_sr.analysis.deciding.ensemble import Ensemble, Member, Together
from bayes_sr.analysis.inputs import priors
from bayes_sr.analysis.inputs.choices import Choices, Recipe
from bayes_sr.analysis.inputs.lengths import Ruler, planned_effort
from bayes_sr.analysis.methods import methods_for, refitted
from bayes_sr.analysis.prior_checks import stated_prior
from bayes_sr.arguments import check_level, check_seed, natural, positive
from bayes_sr.bayes.evidence import EffortColumn, Seeded
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import PARTLY_SET
from bayes_sr.bayes.totals import NoScaleError
from bayes_sr.errors import BayesSRError, ModelError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Generative, Likelihood, Model, all_models, get_model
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
#: At most this many fits to earlier dates are kept, at about a megabyte each.
_MOST_PASTS = 50
#: After a test with no failure only the rare bugs are left, and few particles are needed.
_SHARE_IF_CLEAN = 0.05

R = TypeVar("R")


class Question(NamedTuple):
    """What a forecast is asked. Lengths are in the record's time unit, and None means not stated.

    A result keeps its question, so that it gives the same answer when it is used as the data.
    """

    horizon: float | None = None
    mission: float | None = None
    level: float = 0.95
    next_failures: int = 3
    pace: float | None = None
    use: float | None = None


@dataclass(frozen=True)
class Subject:
    """What is to be decided on. The fit waits, so that the other arguments are checked first.

    Attributes:
        ruler: turns the user's lengths into time, at the pace and with the effort to come.
        prior: gives the prior with all the evidence.
        fit: gives the fitted ensemble, before the conditions of the future are applied.
        by: the columns of labels by which the answer is split.
    """

    record: Record
    question: Question
    ruler: Ruler
    prior: Callable[[], Prior]
    fit: Callable[[], Ensemble]
    by: tuple[str, ...]

    @classmethod
    def of(cls, data: object, arguments: Mapping[str, Any]) -> "Subject":
        """Check a public function's arguments, for data or for a result that is fitted already."""
        choices = Choices.among(arguments)
        if isinstance(data, Posterior | Grouped | Result):
            fitted = _behind(afresh(data), choices)
            record, columns = fitted.record, fitted.leading.model.effort_columns
            planned = planned_effort(choices.planned, record, columns) or fitted.planned
            ruler, by = Ruler(record, fitted.workload, planned), fitted.by
            prior, fit = cache(partial(stated_prior, fitted.leading)), cache(fitted.up_to_date)
        else:
            ruler, by = choices.ruler(record := choices.read(data)), ()
            recipe = cache(partial(choices.recipe, record))
            prior = cache(lambda: recipe().prior_for(record))
            fit = cache(lambda: _noting_unused(by_recipe(recipe(), record, prior()), choices))
        earlier = getattr(data, "question", None) if isinstance(data, Result) else None
        question = _question(earlier or Question(), ruler, arguments)
        ruler = replace(ruler, pace=question.pace or 1.0)
        return cls(record, question, ruler, prior, fit, columns_for(choices.by, record) or by)

    def ensemble(self) -> Ensemble:
        """Return the fitted ensemble, for testing at the `pace` and then the `use` asked for."""
        pace, use = self.question.pace or 1.0, self.question.use or 1.0
        return self.fit().but(planned=self.ruler.planned, by=self.by, pace=pace, use=use)


def _question(earlier: Question, ruler: Ruler, arguments: Mapping[str, Any]) -> Question:
    """Return the question that the arguments ask. What they leave out is as it was asked before."""
    asked = {name: arguments[name] for name in Question._fields if arguments.get(name) is not None}
    for name in {"pace", "use"} & asked.keys():
        if not ruler.record.timed:
            raise BayesSRError("Testers' lists have no time, so leave out pace and use.")
        if not 1e-6 <= (times := positive(name, asked[name])) <= 1e6:
            raise BayesSRError(f"{name} is a multiple of the test's pace, such as 2, not {times}.")
        asked[name] = times
    if ruler.planned and asked.setdefault("pace", None):
        raise BayesSRError("pace and planned both say how hard to test. Give one of them.")
    question = earlier._replace(**asked)
    if "horizon" in asked:
        paced = replace(ruler, pace=question.pace or 1.0)
        question = question._replace(horizon=paced.of_testing("horizon", asked["horizon"]))
    elif arguments.get("planned") is not None:
        question = question._replace(horizon=None)
    if "mission" in asked:
        question = question._replace(mission=ruler.of_use("mission", asked["mission"]))
    if natural("next_failures", question.next_failures, 200) == 0:
        raise BayesSRError("next_failures must be 1 or more.")
    return question._replace(level=check_level(question.level))


def _behind(fitted: Posterior | Grouped | Result, choices: Choices) -> Ensemble:
    """Return the ensemble of what was fitted already, once it is checked to be usable."""
    if isinstance(fitted, Grouped) and len(fitted) == 1:
        [fitted] = fitted.values()
    if isinstance(fitted, Posterior):
        ensemble = Ensemble.single(fitted.joint.likelihood.record, fitted, 0)
    elif isinstance(fitted, Grouped):
        ensemble = Together.of(fitted, 0)
    elif isinstance(found := getattr(fitted, "ensemble", None), Ensemble):
        ensemble = found
    else:
        raise ModelError(
            f"Nothing can be decided on a {type(fitted).__name__}. Pass the data, a posterior, or "
            "the result of fit, forecast, plan or pool."
        )
    if any("data" in member.posterior.unknown for member in ensemble.members):
        raise ModelError(PARTLY_SET)
    if given := choices.for_fitting:
        raise BayesSRError(
            f"This was fitted already, so {' and '.join(given)} cannot change it. Leave that out, "
            "or pass the data to fit again."
        )
    for member in ensemble.members if ensemble.record.timed else ():
        member.likelihood.model.as_a(Generative)
    return ensemble.but(seed=choices.seed or ensemble.seed)


def _noting_unused(ensemble: Ensemble, choices: Choices) -> Ensemble:
    if ensemble.clean and (unused := [name for name in choices.for_fitting if name != "effort"]):
        text = f"With no failure, {' and '.join(unused)} cannot be used until you {GIVE_A_PRIOR}."
        return replace(ensemble, notes=(Finding(Kind.PRIOR, text),))
    return ensemble


def by_recipe(recipe: Recipe, record: Record, prior: Prior, share: float = 1.0) -> Ensemble:
    """Fit a recipe to a record, given its `prior_for` that record."""
    try:
        how = recipe.fixed, recipe.overdispersion, recipe.seed
        ensemble = ensemble_for(record, recipe.model, prior, *how, share=share)
    except NoScaleError:  # only the default model has an answer with no failure
        if not record.timed:
            raise
        ensemble = ensemble_for(record, None, Prior(evidence=prior.evidence), seed=recipe.seed)
    return replace(ensemble, recipe=recipe)


def as_it_stood(recipe: Recipe, past: Record, later: Record, share: float) -> Ensemble:
    """Return the fit to the `past` of a test, to forecast under the effort that came until `later`.

    The seeded faults are left out, since nothing says when each was found.
    """
    if not (then := recipe.pasts.get(key := (past.end, later.end, share))):
        terms = tuple(each for each in recipe.prior.evidence if not isinstance(each, Seeded))
        known = replace(recipe, prior=replace(recipe.prior, evidence=terms))
        then = by_recipe(known, past, known.prior_for(past), share)
        if (effort := recipe.prior.term(EffortColumn)) and isinstance(later, FailureCounts):
            column, after = effort.name, later.times > past.end
            spent = {column: later.covariates[column][after], "time": later.times[after]}
            then = replace(then, planned=planned_effort(spent, past, [column]))
        if len(recipe.pasts) < _MOST_PASTS:
            recipe.pasts[key] = then
    return replace(then)  # a copy, so that its many draws of the future are not kept


def ensemble_for(
    record: Record,
    model: str | None,
    prior: Prior,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
    *,
    share: float = 1.0,
) -> Ensemble:
    """Fit the named model, the "average" of the papers' models, or with None the default model.

    One of many fits can take only a `share` of the usual particles.
    """
    seed = check_seed(seed)
    if fixed and model in (None, "average"):
        raise ModelError("Fixed shapes belong to one model. Name the model, or leave them out.")
    if not record.timed:
        joint = Joint.of(priors.likelihood_for(record, model, fixed, bool(overdispersion)), prior)
        return Ensemble.single(record, methods_for(joint.likelihood.model).quick(joint, seed), seed)
    if model == "average":
        return _average(record, prior, overdispersion is not False, seed)
    if model is None and (foreign := priors.stated_shapes(prior) - priors.DEFAULT_SHAPES):
        raise PriorError(
            f"The default model, {DEFAULT.name}, has no shape {' or '.join(sorted(foreign))}. Name "
            'the model that the prior is for, or "average" for the average of the papers\' models. '
            "A prior on the rate starts with rate=."
        )
    chosen = get_model(model or DEFAULT, record)
    if chosen is DEFAULT and overdispersion is False:
        chosen = DEFAULT.steady()
    joint = priors.joint_for(record, chosen, prior, fixed, bool(overdispersion))
    methods = methods_for(joint.likelihood.model.as_a(Generative))
    posterior = methods.quick(joint, seed, share if joint.counts_bugs else _SHARE_IF_CLEAN)
    return Ensemble.single(record, posterior, seed)


def _fit_all(
    record: Record, names: Sequence[str], prior: Prior, bursts: bool
) -> tuple[list[Posterior], dict[str, ModelError | PriorError]]:
    """Return the posterior of each model that can be fitted, and the error of each other one."""
    fitted, refused = [], {}
    for name in track(names, "Fitting the models"):
        try:
            likelihood = priors.likelihood_for(record, name, overdispersion=bursts)
            joint = Joint.of(likelihood, priors.with_own_shapes(prior, likelihood))
            fitted.append(grid_posterior(joint))
        except (ModelError, PriorError) as error:
            refused[name] = error
    return fitted, refused


def _average(record: Record, prior: Prior, bursts: bool, seed: int) -> Ensemble:
    """Return the average of the papers' models.

    Models of the same data share their weight by marginal likelihood. Models of the repeats and
    models of the first detections see different data, so each of those two sets has equal weight.
    """
    suited, seen = {model.name for model in all_models(record)}, record.detections()
    notes: list[Finding] = []
    by_bug, refused = _fit_all(record, [n for n in REPEATS if n in suited], prior, False)
    curves: list[Posterior] = []
    if not (by_bug and isinstance(seen, FailureCounts) and seen.times.size < 2):
        curves, lost = _fit_all(seen, CURVES, prior, bursts)
        if bursts and not curves:
            curves, lost = _fit_all(seen, CURVES, prior, False)
            text = (
                "The models with bursts cannot take this prior on the total, so it was applied "
                "exactly to their forms without bursts, whose intervals tend to be too narrow. "
                'A wider range, such as "90% sure it is between 5 and 40", or '
                "negative-binomial:MEAN,SD, keeps the bursts."
            )
            notes.append(Finding(Kind.PRIOR, text))
        refused |= lost
    if not (groups := [group for group in (by_bug, curves) if group]):
        raise next(iter(refused.values()))
    notes += priors.check_shapes_used(prior, by_bug + curves)
    if ruled_out := [name for name, error in refused.items() if isinstance(error, PriorError)]:
        text = f"The average leaves out {' and '.join(ruled_out)}, which cannot take this prior. "
        if all(posterior.model.finite for posterior in by_bug + curves):
            text += "So it assumes a finite number of bugs."
        notes.append(Finding(Kind.PRIOR, text))
    members: list[Member] = []
    for group in groups:
        weights = special.softmax([posterior.log_evidence for posterior in group]) / len(groups)
        members += map(Member, group, weights.tolist())
    left_out = {name: str(error) for name, error in refused.items()}
    return Ensemble(record, tuple(members), seed, left_out, tuple(notes), named=False)


@dataclass(frozen=True)
class Source(Generic[R]):
    """One source of evidence, and the result that there would be without it.

    Attributes:
        name: the keyword that gave the evidence.
        words: its description.
        without: None if there is then no answer, or if a user's PyMC model set the priors.
    """

    name: str
    words: str
    without: R | None

    def to_dict(self, figures: Callable[[R], dict[str, Any]]) -> dict[str, Any]:
        without = None if self.without is None else figures(self.without)
        return {"source": self.name, "description": self.words, "without": without}


def sources_of(ensemble: Ensemble, answer: Callable[[Ensemble], R]) -> tuple[Source[R], ...]:
    """Return each source of evidence, with the `answer` of a new fit that leaves it out."""

    def without(model: Model, prior: Prior) -> R | None:
        try:
            return None if ensemble.leading.users_prior else answer(_refit(ensemble, model, prior))
        except (ModelError, PriorError):  # such as a textbook model with no failure
            return None

    return tuple(Source(name, words, without(*rest)) for name, words, rest in left_out(ensemble))


def left_out(ensemble: Ensemble) -> Iterator[tuple[str, str, tuple[Model, Prior]]]:
    """Yield each source's keyword and description, and the model and prior that lack it."""
    if ensemble.groups or ensemble.clean:
        return
    model, prior = ensemble.leading.joint.likelihood.model, stated_prior(ensemble.leading)
    for term in prior.evidence:
        others = tuple(each for each in prior.evidence if each is not term)
        yield term.source, term.describe(), (term.off(model), replace(prior, evidence=others))
    plain = Prior(evidence=prior.evidence)
    if prior.pooled_rate:
        yield "history", "the pace of earlier releases", (model, replace(plain, total=prior.total))
        plain = replace(plain, rate=prior.rate, shapes=prior.shapes)
    stated = ["total"] * prior.total.proper + ["rate"] * (prior.rate != plain.rate)
    if stated := stated + [name for name in prior.shapes if name not in plain.shapes]:
        yield "prior", f"the prior on the {' and '.join(stated)}", (model, plain)


def _refit(ensemble: Ensemble, model: Model, prior: Prior) -> Ensemble:
    record, seed, posterior = ensemble.record, ensemble.seed, ensemble.leading
    if ensemble.named:
        likelihood = Likelihood.of(model, posterior.joint.likelihood.record)
        other = refitted(posterior, likelihood, priors.with_own_shapes(prior, likelihood), seed)
        anew = Ensemble.single(record, other, seed)
    else:
        anew = _average(record, prior, any(member.bursty for member in ensemble.members), seed)
    planned = ensemble.planned if model.effort_columns else None
    return replace(anew, planned=planned, pace=ensemble.pace, use=ensemble.use)
