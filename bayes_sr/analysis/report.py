"""`report`: one page with the answer, its caveats and the evidence behind it."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

from bayes_sr.analysis.commands import call, command_line
from bayes_sr.analysis.comparing import Comparison, comparison
from bayes_sr.analysis.deciding.breakdown import usual_columns
from bayes_sr.analysis.deciding.choosing import CURVES, Subject, as_it_stood
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import FailureRate, Forecast, forecast_of
from bayes_sr.analysis.deciding.plan import LEVEL, Plan, plan_of
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.track import known_at_each_step
from bayes_sr.analysis.fitting.checks import Checks, checks_of
from bayes_sr.analysis.fitting.estimates import Estimates, Settings
from bayes_sr.analysis.fitting.fit import fitted
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.choices import with_files
from bayes_sr.analysis.inputs.lengths import Length, round_step
from bayes_sr.analysis.inputs.priors import for_other_models, likelihood_for, with_own_shapes
from bayes_sr.analysis.methods import point_estimate
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, each_once
from bayes_sr.models import all_models
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.options import documented
from bayes_sr.progress import track
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.reading.options import items_of
from bayes_sr.records import Record
from bayes_sr.results import Later, Result, issued, outputs

#: So many earlier dates, each about this share of the test before the next.
_DATES, _APART = 3, 1 / 6
#: Each has this share of the usual particles and draws.
_SHARE = 0.2


class Standing(NamedTuple):
    """The MTBF and each target's chance, from the data known then.

    Those are NaN and empty where that cannot be fitted.
    """

    data: Record
    mtbf: float
    chances: Mapping[str, float]


def standings(today: Ensemble, plan: Plan | None) -> list[Standing]:
    """Return how the test stood at a few earlier dates, and last now, with the plan's own
    chances.
    """
    record = today.record
    known = known_at_each_step(record, round_step(record, _APART))[-_DATES - 1 :]
    request = plan and replace(plan.request, life=plan.request.life_after(record))
    found = []
    for past, later in track(list(pairwise(known)), "Earlier dates"):
        standing = Standing(past, math.nan, {})
        with suppress(BayesSRError):
            if today.recipe:
                then = as_it_stood(today.recipe, past, later, _SHARE).but(use=today.use)
                goals = request.goals(then) if request else []
                chances = {goal.kind: goal.by_batch(rough=True).chance for goal in goals}
                standing = Standing(past, _mtbf(then, _SHARE), chances)
        found.append(standing)
    now = {each.target: each.chance_now for each in plan.outcomes} if plan else {}
    return [*found, Standing(record, _mtbf(today, 1.0), now)]


def _mtbf(ensemble: Ensemble, share: float) -> float:
    return FailureRate.after(ensemble, 0.0, LEVEL, share).mtbf.value


_GRAVEST = (Kind.REJECTED, Kind.WEAK_MODEL, Kind.NO_GROWTH)


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """What `report` gives: a forecast, a plan, and the fit, comparison and checks behind them.

    Attributes:
        forecast: the `Forecast`.
        plan: the `Plan`, or None if there was no target or cost.
        fit: the `Fit` by every method. None for a pool, or where the papers' models have no answer.
        checks: the `Checks` of that fit. None where `fit` is.
        command: what reproduces it.

    Examples:
        >>> import bayes_sr as sr
        >>> report = sr.report("flight-control", "periodic-exponential", reliability=0.95)
        >>> report.plan.targets_met
        True
    """

    forecast: Forecast
    plan: Plan | None
    fit: Fit | None
    checks: Checks | None
    title: str
    command: str
    #: The record, whose origin lists every file that was read.
    data: Record
    #: Compares the models that it is given, or with None all that suit the data.
    compared: Callable[[list[str] | None], Comparison] | None

    @cached_property
    def comparison(self) -> Comparison | None:
        """The `Comparison` of all the models that suit the data. None where `fit` is."""
        return self.compared(None) if self.compared else None

    @cached_property
    def usual_models(self) -> Comparison | None:
        """The comparison that the page has room for: the fitted model, and each usual shape."""
        if not (self.compared and self.fit):
            return None
        if self.data.periodic:  # which few models take
            return self.comparison
        suited = {model.name for model in all_models(self.data) if model.has_mle}
        names = [name for name in (self.fit.model, *CURVES) if name in suited]
        try:
            return self.compared(names)
        except BayesSRError:  # as with a prior on a shape that only another model has
            return self.comparison

    @cached_property
    def standings(self) -> list[Standing]:
        ensemble = (self.plan or self.forecast).ensemble
        return standings(ensemble, self.plan)

    @cached_property
    def splits(self) -> list[Forecast]:
        """The forecast by the groups asked for, then by severity and component. Two at most."""
        ahead = self.forecast
        columns = [name for name in usual_columns(ahead.data) if name not in ahead.ensemble.by]
        usual = (replace(ahead, ensemble=ahead.ensemble.but(by=(name,))) for name in columns)
        return [*[ahead] * bool(ahead.groups), *usual][:2]

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The caveats of the answer. Those of the single model stay with `fit` and `checks`."""
        found = [*self.forecast.findings, *(self.plan.findings if self.plan else ())]
        if self.checks and self.fit and not self.fit.default:
            found += self.checks.findings
        return each_once(sorted(found, key=lambda finding: finding.kind not in _GRAVEST))

    def to_html(self) -> str:
        """Return the whole page, which loads nothing from anywhere else."""
        return str(outputs().page(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to `path`. Its parts can be saved for `load` by their own `save`."""
        outputs().save(self, path)

    def _json(self) -> dict[str, Any]:
        parts = ("forecast", "plan", "fit", "comparison", "checks")
        return {
            "command": self.command,
            "evidence": self.forecast.evidence_figures(),
            **self.forecast.tracker_figures(),
            **{name: getattr(self, name) and getattr(self, name).to_dict() for name in parts},
        }

    def __repr__(self) -> str:
        return f"<Report {self.title!r}>"


def _call(data: Any, arguments: Mapping[str, Any]) -> str:
    """Return the command that makes the report again or, if none can, the Python call."""
    named = [each for name in ("prior", "history", "lists") for each in items_of(arguments[name])]
    if all(isinstance(each, str | os.PathLike) for each in (data, *named)):
        return command_line(report, [os.fspath(data)], arguments)
    source = repr(os.fspath(data)) if isinstance(data, str | os.PathLike) else "data"
    return call(report, source, arguments)


@documented
def report(
    data: Any,
    model: str | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    title: str | None = None,
    horizon: Length | None = None,
    level: float | None = None,
    mission: Length | None = None,
    reliability: float | None = None,
    intensity: float | None = None,
    mtbf: Length | None = None,
    remaining: int | None = None,
    escapes: int | None = None,
    max_open: int | None = None,
    confidence: float | None = None,
    accept: str | Sequence[str] | None = None,
    check_every: Length | None = None,
    budget: Length | None = None,
    use: float | None = None,
    pace: float | None = None,
    test_cost: float | None = None,
    fix_cost: float | None = None,
    field_cost: float | None = None,
    life: Length | None = None,
    round_cost: float | None = None,
    repeat_cost: float | None = None,
    rounds: int | None = None,
    by: str | Sequence[str] | None = None,
    prior: object = None,
    history: object = None,
    effort: str | None = None,
    planned: Any = None,
    lists: Any = None,
    seeded: str | tuple[int, int] | None = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
) -> Report:
    """Write one HTML file: a summary in plain words, the details, and an audit trail.

    With no target or cost there is no plan. A length of time is a number in the data's unit, words
    such as "3 months", or a date to go on until.

    Args:
        data: A record, the name of a bundled dataset, or anything that `read` takes. Or a result,
            which is not fitted again, so that the model and the evidence are left out. A forecast
            or a plan keeps its question, apart from what is given anew.
        model: One model to forecast with, fit and check. By default the answer is by "spectrum",
            and the methods are compared on the textbook model for the data.
        output: The HTML file to write.
        level: The probability of every interval. The default is 0.95.

    Returns:
        A `Report`, which holds each part as a result of its own.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.report("flight-control", "periodic-exponential", output="report.html")
        <Report 'Reliability of flight-control'>
    """
    arguments = dict(locals())
    del arguments["data"], arguments["output"]
    result = assemble(data, arguments, _call(data, arguments))
    if output is not None:
        result.save(output)
    return issued(result)


def assemble(data: Any, arguments: Mapping[str, Any], command: str) -> Report:
    """Do the work of `report`, with no file written and no warning issued."""
    subject = Subject.of(data, arguments)
    record = resolve_timed(subject.record)
    if (planned := arguments.get("planned")) is not None:  # what was fitted can take it too
        record = with_files(record, planned=planned)
    request = Request.after(data, subject.ruler, arguments)
    ahead = forecast_of(subject)
    ensemble = ahead.ensemble
    in_testing = ensemble.but(pace=subject.question.pace or 1.0)
    plan = plan_of(in_testing, subject.question, request) if request else None
    title = str(arguments["title"] or f"Reliability of {record.name or 'the software under test'}")
    prior = for_other_models(subject.prior())
    if (
        ensemble.groups
        or ensemble.clean
        or (not record.faults_found and ensemble.leading.joint.parts and not prior.total.proper)
    ):
        return Report(ahead, plan, None, None, title, command, record, None)
    fit = _fit_beside(ahead, subject.prior(), dict(arguments.get("fixed") or {}))
    bursts = arguments.get("overdispersion")
    compared = partial(comparison, record, prior=prior, level=ahead.level, overdispersion=bursts)
    return Report(ahead, plan, fit, checks_of(fit, quickly=True), title, command, record, compared)


def _fit_beside(ahead: Forecast, prior: Prior, fixed: Mapping[str, object]) -> Fit:
    """Return the fit by every method, under the named model or else under the textbook one.

    Draws from PyMC, and a model with covariates, may hold evidence that no other method has. So the
    textbook model stands beside those too.
    """
    ensemble, record, single = ahead.ensemble, ahead.data, ahead.ensemble.members[0]
    apart = single.posterior.engine == "pymc" or isinstance(
        single.posterior.model, ProportionalHazards
    )
    named = ensemble.named and not (ensemble.by_default_model or apart)
    settings = Settings(
        level=ahead.level,
        mission=ahead.mission,
        mission_asked=ahead.question.mission is not None,
        seed=ensemble.seed,
        bootstrap=None,
        fixed=fixed if named else {},
        overdispersion=named and single.bursty,
        standard_model=not named,
        by=ensemble.by,
    )
    if named:
        likelihood = single.posterior.joint.prior.with_its_data(single.likelihood)
        estimates = Estimates.of(*point_estimate(likelihood), settings)
        return Fit(record, estimates, Later.of(single.posterior))
    standard = likelihood_for(record)
    fit = fitted(record, standard, with_own_shapes(prior, standard), settings)
    return replace(fit, default=Later.of(ensemble.but(pace=1.0, use=1.0)))
