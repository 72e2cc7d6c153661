"""One page with the answer, its caveats and the evidence.

How a test stood at a few earlier dates, for a report's first page.
"""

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
from bayes_sr.analysis.deciding.choosing import CURVES, Subject
from bayes_sr.analysis.deciding.ensemble import Ensemble, FailureRate
from bayes_sr.analysis.deciding.forecast import Forecast, forecast_of
from bayes_sr.analysis.deciding.plan import LEVEL, Plan, plan_of
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.track import known_at_each_step
from bayes_sr.analysis.fitting.checks import Checks, checks_of
from bayes_sr.analysis.fitting.estimates import Estimates, Settings
from bayes_sr.analysis.fitting.fit import fitted
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.choices import Choices, with_files
from bayes_sr.analysis.inputs.lengths import Length, round_step
from bayes_sr.analysis.inputs.priors import for_other_models, likelihood_for, with_own_shapes
from bayes_sr.analysis.methods import point_estimate
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, each_once
from bayes_sr.models import all_models
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.progress import track
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.reading.options import items_of
from bayes_sr.records import Record
from bayes_sr.results import JSON_FORMAT, Result, issued, messages, outputs, plain

#: So many earlier dates, each about this share of the test before the next.
_DATES, _APART = 3, 1 / 6
#: Each has this share of the usual particles and draws.
_SHARE = 0.2


class Standing(NamedTuple):
    """The MTBF and each target's chance, from the data known then.

    Those are NaN and empty where that cannot be fitted, as for a result that was saved.
    """

    data: Record
    mtbf: float
    chances: Mapping[str, float]


def standings(today: Ensemble, plan: Plan | None) -> list[Standing]:
    """The last is now, with the plan's own chances."""
    record = today.record
    known = known_at_each_step(record, round_step(record, _APART))[-_DATES - 1 :]
    request = plan and replace(plan.request, life=plan.request.life_after(record))
    found = []
    for past, later in track(list(pairwise(known)), "Earlier dates"):
        standing = Standing(past, math.nan, {})
        with suppress(BayesSRError):
            if today.pasts:
                then = today.pasts(past, later, _SHARE).at(1.0, today.use)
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
        """The page has room for the fitted model, and for one of each usual shape."""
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
        usual = (replace(ahead, ensemble=ahead.ensemble.split((name,))) for name in columns)
        return [*[ahead] * bool(ahead.groups), *usual][:2]

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The caveats of the answer. Those of the single model stay with `fit` and `checks`."""
        found = [*self.forecast.findings, *(self.plan.findings if self.plan else ())]
        if self.checks and self.fit and not self.fit.default:
            found += self.checks.findings
        return each_once(sorted(found, key=lambda finding: finding.kind not in _GRAVEST))

    def to_html(self) -> str:
        """The whole page, which loads nothing from anywhere else."""
        return str(outputs().page(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to `path`. Its parts can be saved for `load` by their own `save`."""
        outputs().save(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Each part's own `to_dict`."""
        parts = ("forecast", "plan", "fit", "comparison", "checks")
        return {
            "format": JSON_FORMAT,
            "warnings": messages(self.findings),
            "command": self.command,
            "evidence": plain(self.forecast.evidence_figures()),
            **plain(self.forecast.tracker_figures()),
            **{name: getattr(self, name) and getattr(self, name).to_dict() for name in parts},
        }

    def __repr__(self) -> str:
        return f"<Report {self.title!r}>"


def _call(data: Any, arguments: Mapping[str, Any]) -> str:
    """The command where one can name the data and the evidence, and otherwise the Python call."""
    named = [each for name in ("prior", "history", "lists") for each in items_of(arguments[name])]
    if all(isinstance(each, str | os.PathLike) for each in (data, *named)):
        return command_line(report, [os.fspath(data)], arguments)
    source = repr(os.fspath(data)) if isinstance(data, str | os.PathLike) else "data"
    return call(report, source, arguments)


def report(
    data: Any,
    model: str | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    title: str | None = None,
    horizon: Length | None = None,
    level: float = 0.95,
    mission: Length | None = None,
    reliability: float | None = None,
    intensity: float | None = None,
    mtbf: Length | None = None,
    remaining: int | None = None,
    escapes: int | None = None,
    max_open: int | None = None,
    confidence: float = 0.9,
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
        data: a record, a bundled dataset's name, or anything that `read` takes. Or what was fitted
            already, whose answer is not fitted again.
        model: one model to forecast with, fit and check. By default the answer is by "spectrum",
            and the methods are compared on the textbook model for the data.
        output: the file to write. Without one, use the result's `save` or `to_html`.
        title: the page's heading.
        horizon: how far to forecast. By default, to the end of a `planned` list, or as long again.
        level: the probability of every interval.
        mission: the length of use that the reliability, and its target, are for.
        reliability: a target for the chance of no failure in a mission after the release.
        intensity: a target for the failures in one time unit at the release.
        mtbf: a target for the mean time between failures at the release.
        remaining: a target for the most bugs left at the release.
        escapes: a target for the most new bugs that show in the first `life` after the release.
        max_open: a target for the most known bugs that are open at the release. Where the data
            show fixes, the other targets are met only with none open, unless this allows some.
        confidence: how sure to be that a target is truly met.
        accept: the codes of findings about the data that you have looked into, such as
            "export-cap". They no longer keep the targets from being met.
        check_every: how often the targets will be tried again. By default a round length of about
            a twentieth of the test, such as a week.
        budget: further testing that you can afford, or a date to ship on, to get the chances then.
        use: how heavy use is after the release, as a multiple of the test's pace.
        pace: how hard further testing is, as such a multiple. Both keep the mix of operations.
        test_cost: the cost of one time unit of testing.
        fix_cost: the cost of a bug found in testing. By default 0.
        field_cost: the cost of a bug that shows after the release, its fix included.
        life: how long the release is in use. By default, the test's length so far.
        round_cost: for periodic data, the cost of a round of debugging.
        repeat_cost: for periodic data, the cost of each repeat of a bug that waits for its fix.
        rounds: for periodic data, the number of rounds, if that is not free to choose.
        by: a column of a tracker's labels, such as "Priority", or a list of two. Each value then
            gets its own bugs found, open and to come.
        prior: what you knew before the test. A text such as "90% sure it is between 5 and 40" or
            "poisson:20" for the total, a SciPy or PyMC distribution, or a list of these.
        history: earlier releases, as records or files; a pool or its prior; "earlier", for the
            versions before the `release` that was read; or "public-tests" or "public-releases".
        effort: for counts, the column that has the amount of testing in each interval.
        planned: the effort in each coming interval, as a list or as one number for all.
        lists: what each inspector found before the test, as a `BugLists`, a dict or a file.
        seeded: "7/10" or (7, 10), if this test found 7 of 10 faults that were planted on purpose.
        fixed: shapes of the named model to hold, such as {"c": 2}.
        overdispersion: let failures come in bursts. By default "spectrum" and "average" do, and the
            other models do not.
        seed: for sampling. The same seed gives the same result.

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
    choices = Choices.among(arguments)
    subject = Subject.of(data, choices)
    record = resolve_timed(subject.record)
    if choices.planned is not None:  # which what was fitted already can take too
        record = with_files(record, planned=choices.planned)
    pace = arguments["pace"]
    request = Request.among(subject.ruler_at(pace), arguments)
    if isinstance(data, Plan) and not request:
        request = replace(data.request, accept=(*data.request.accept, *request.accept))
        theirs = data.ensemble
        pace = pace or (theirs.pace if theirs.pace != 1 else None)
    ahead = forecast_of(subject, {**arguments, "pace": pace})
    ensemble = ahead.ensemble
    plan = plan_of(request, ensemble.at(pace or 1.0, ensemble.use)) if request else None
    title = str(arguments["title"] or f"Reliability of {record.name or 'the software under test'}")
    prior = for_other_models(subject.prior())
    if (
        ensemble.groups
        or ensemble.clean
        or (not record.faults_found and ensemble.leading.joint.parts and not prior.total.proper)
    ):
        return Report(ahead, plan, None, None, title, command, record, None)
    fit = _fit_beside(ahead, subject.prior(), dict(choices.fixed or {}))
    compared = partial(
        comparison, record, prior=prior, level=ahead.level, overdispersion=choices.overdispersion
    )
    return Report(ahead, plan, fit, checks_of(fit, quickly=True), title, command, record, compared)


def _fit_beside(ahead: Forecast, prior: Prior, fixed: Mapping[str, object]) -> Fit:
    """Every method under the model that was named, or else under the textbook one.

    Draws from PyMC, and a model of effort, may hold evidence that no other method has. So those
    count as a model apart.
    """
    ensemble, record, single = ahead.ensemble, ahead.data, ahead.ensemble.members[0]
    apart = single.posterior.engine == "pymc" or isinstance(
        single.posterior.model, ProportionalHazards
    )
    named = ensemble.named and not (ensemble.by_default_model or apart)
    settings = Settings(
        level=ahead.level,
        mission=ahead.mission,
        mission_asked=ahead.mission_asked,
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
        return Fit(record, single.posterior, estimates, None)
    standard = likelihood_for(record)
    fit = fitted(record, standard, with_own_shapes(prior, standard), settings)
    return replace(fit, default=lambda: ensemble.at(1.0, 1.0))
