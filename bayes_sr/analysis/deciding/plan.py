"""Whether to ship, and if not, how much longer to test."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.analysis.deciding import backlog, doubts, gate
from bayes_sr.analysis.deciding import costs as costing
from bayes_sr.analysis.deciding.backlog import OpenBugs, OpenGoal
from bayes_sr.analysis.deciding.breakdown import Part
from bayes_sr.analysis.deciding.choosing import Question, Source, Subject, sources_of
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import MTBF, FailureRate, Forecast
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.targets import Goal, round_up
from bayes_sr.analysis.inputs.lengths import Length
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.errors import BayesSRError, PriorError
from bayes_sr.findings import Finding, Kind, each_once
from bayes_sr.numerics.arrays import Array
from bayes_sr.options import documented
from bayes_sr.progress import side_by_side
from bayes_sr.records import Record
from bayes_sr.records.origin import Note
from bayes_sr.results import Plotted, as_figures, describe_data, issued, ledger_of, whole
from bayes_sr.text import number

#: The probability of the intervals for the MTBF, and for the bugs that escape.
LEVEL = 0.95

#: Beyond this factor, a model of the version's own failures says nothing of the unclear ones.
_MOST_FACTOR = 10


class Shipping(NamedTuple):
    """A release after so much further testing: the bugs that escape, and each target's chance."""

    further_testing: float
    escapes: Estimate
    chances: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Plotted):
    """What `plan` gives: the testing still to do. Print it for the answer in words.

    Every time is counted from the end of the test so far, in the data's unit. `plot` draws each
    target's chance or, with no target, the cost.

    Examples:
        >>> import bayes_sr as sr
        >>> plan = sr.plan("ntds", "goel-okumoto", reliability=0.9, mission=10)
        >>> plan.targets_met, plan.mtbf_at_release.low > plan.mtbf.low
        (False, True)
    """

    ensemble: Ensemble
    question: Question
    request: Request

    @property
    def data(self) -> Record:
        """The record of the test so far."""
        return self.ensemble.record

    @cached_property
    def further_testing(self) -> float:
        """The testing to commit to now, if you will not check again. It may be infinite.

        That is what the hardest target needs or, with no target, what costs least.
        """
        if self.outcomes:
            return max(outcome.further_testing for outcome in self.outcomes)
        return self.cheapest or 0.0

    def committed(self, testing: float) -> float:
        """Round an amount of testing up to the two digits that the draws support."""
        return testing if self.ensemble.clean else round_up(testing, 2)

    @cached_property
    def targets_met(self) -> bool | None:
        """Whether every target holds now at the confidence asked for, beyond doubt.

        It is the verdict of a gate, and None with no target. Known open bugs make it False, unless
        `max_open` allows them, and so do the findings in `doubts`.
        """
        return bool(self.further_testing == 0 and not self.doubt) if self.outcomes else None

    @cached_property
    def gate_opens(self) -> Estimate | None:
        """The further time until the targets are met at a check: its median and 80% interval.

        Out of reach is infinite. None with no target, if only a doubt is in the way, or if open
        bugs are and nothing tells how soon they are fixed.
        """
        if not self.outcomes or (self._tested_enough and self.distrust):
            return None
        if self.targets_met:
            return Estimate(0.0, 0.0, 0.0)
        if not (limit := self.limit) or (limit.is_met and not backlog.has_fix_times(self.data)):
            return self.opens_but_for_fixes
        if not (falls := limit.falls) or not self._inferred or math.isinf(falls.low):
            return falls
        if self.ensemble.clean:
            return self._after_no_failure(falls)
        goals, confidence = self._inferred, self.request.confidence
        allowed = limit.among(gate.judged_among(goals)).allowed
        earliest = None if self._tested_enough else self._with_no_limit[1]
        return gate.opening(goals, self.check_every, confidence, allowed, earliest)[0]

    @property
    def opens_but_for_fixes(self) -> Estimate:
        """The time until the gate opens, if any number of known bugs may be open."""
        if self._tested_enough:
            return Estimate(0.0, 0.0, 0.0)
        return self._after_no_failure(None) if self.ensemble.clean else self._with_no_limit[0]

    @cached_property
    def _with_no_limit(self) -> tuple[Estimate, float | None]:
        return gate.opening(self._inferred, self.check_every, self.request.confidence)

    def _after_no_failure(self, falls: Estimate | None) -> Estimate:
        """Return the first check at which it opens if nothing fails. A failure would put it off."""
        first, falls = self.testing_needed, falls or Estimate(0.0, 0.0, 0.0)
        if first < math.inf:
            first = math.ceil(first / self.check_every - 1e-9) * self.check_every
        return Estimate(max(first, falls.value), max(first, falls.low), math.inf)

    @property
    def _inferred(self) -> list[Goal]:
        """The targets on the bugs that are not found yet."""
        return [goal for goal in self.goals if not isinstance(goal, OpenGoal)]

    @property
    def testing_needed(self) -> float:
        """The testing that the targets on unfound bugs need, if you will not check again."""
        needs = (each.further_testing for each in self.outcomes if each.target != "max_open")
        return max(needs, default=0.0)

    @property
    def _tested_enough(self) -> bool:
        return self.testing_needed == 0

    @property
    def check_every(self) -> float:
        """The time from one check of the targets to the next."""
        return self.request.between_checks(self.data)

    @cached_property
    def limit(self) -> OpenGoal | None:
        """The limit on the open bugs. None with no target, or if the data say nothing of fixes."""
        if not (self.request.targets and OpenBugs.of(self.data)):
            return None
        asked = (goal for goal in self.goals if isinstance(goal, OpenGoal))
        return next(asked, self.request.limit(self.ensemble))

    @cached_property
    def after_release(self) -> Forecast:
        """The forecast for the first `life` of use after a release now."""
        life, in_use = self.request.life_after(self.data), self.ensemble.use
        asked = Question(life, self.request.mission, LEVEL, next_failures=1)
        return Forecast(self.ensemble.but(planned=None, pace=in_use), asked)

    @cached_property
    def open_bugs(self) -> OpenBugs | None:
        """The bugs found and not yet fixed: `now`, and `at_horizon`, which is a `life` from now."""
        return self.after_release.open_bugs

    @cached_property
    def groups(self) -> dict[str, Part]:
        """Each group's bugs as in a forecast, for the first `life` after a release now."""
        return self.after_release.groups

    @cached_property
    def doubt(self) -> str | None:
        """Why the gate stays shut, if not plainly for a target that was asked for."""
        unasked = self.limit and "max_open" not in self.request.targets
        return self.distrust or (self.limit.shortfall if self.limit and unasked else None)

    @cached_property
    def doubts(self) -> tuple[Note, ...]:
        """The findings about the data that shut the gate: a `code`, `problem` and `remedy` each."""
        return tuple(n for n in self._data_doubts if n.code not in self.request.accept)

    @cached_property
    def accepted(self) -> tuple[Note, ...]:
        """The findings that would shut the gate, but for `accept`."""
        return tuple(n for n in self._data_doubts if n.code in self.request.accept)

    @cached_property
    def _data_doubts(self) -> tuple[Note, ...]:
        """The findings about the data, accepted or not.

        Reports of no clear version are one of them only where the verdict turns on those reports.
        """
        ensemble, wanted = self.ensemble, self.request.confidence
        records = [each.record for each in ensemble.groups.values()] or [self.data]
        factor = max((r.tracker.understatement(r.end) for r in records if r.tracker), default=1.0)
        if factor == 1 or not self._inferred or not self._tested_enough:
            return ensemble.data_doubts
        if factor <= _MOST_FACTOR:
            chances = gate.chances_now(self.request.allowing_for(factor).goals, ensemble, wanted)
            if all(each.value >= each.clear_of(wanted) for each in chances):
                return ensemble.data_doubts
        problem = (
            "Some reports name no clear version. If they are of this one, failures come up to "
            f"{number(factor, 2)} times as often, which the targets do not allow for."
        )
        remedy = "Give those reports their versions, or date both versions in --releases."
        return (*ensemble.data_doubts, Note("unclear-version", problem, remedy))

    @cached_property
    def distrust(self) -> str | None:
        """Why chances that are high enough are not to be believed."""
        if self.doubts:
            codes = ",".join(dict.fromkeys(each.code for each in self.doubts))
            problems = " ".join(f"{each.problem} [{each.code}]" for each in self.doubts[:5])
            remedy = f"If the data are right as they are, pass --accept {codes}"
            return f"the data are in doubt. {problems} {remedy}"
        if not self._inferred:
            return None
        wanted = self.request.confidence
        inferred = (c for c, g in zip(self.chances, self.goals, strict=True) if g in self._inferred)
        if not all(c.value >= wanted or c.too_close_to(wanted) for c in inferred):
            return None
        if any(chance.too_close_to(wanted) for chance in self.chances):
            return (
                "a chance is too close to the confidence for the draws to tell. Test a little more"
            )
        return gate.doubt(self._about_the_model)

    @cached_property
    def shippings(self) -> list[Shipping]:
        """Releases now, about when the gate opens, and at the times that the request names."""
        if not self.goals:
            return []
        opens = [time for time in self.gate_opens or () if 0 < time < math.inf]
        needed = self.committed(self.further_testing)
        others = needed, self.request.budget, self.cheapest
        times = [0.0, *(opens or self.check_every * np.array([1, 4])), *filter(None, others)]
        ahead = np.unique([time for time in times if time < math.inf])
        chances = np.transpose([goal.chance(ahead) for goal in self.goals]).tolist()
        return [
            Shipping(time, escapes, dict(zip(self.request.targets, each, strict=True)))
            for time, escapes, each in zip(
                ahead.tolist(), self._escapes(ahead), chances, strict=True
            )
        ]

    def _escapes(self, ahead: Array) -> list[Estimate]:
        """Return the bugs that escape into use after a release at each time."""
        future = self.ensemble.future(0.4)
        escaped = future.escaped(ahead, self.request.life_after(self.data))
        if self.ensemble.clean:  # a bound for the worst case, and no estimate
            most = future.quantiles(escaped, [LEVEL])
            return [Estimate(math.nan, 0.0, each) for each in most[0].tolist()]
        ends = future.quantiles(escaped, interval_shares(LEVEL))
        return [Estimate(*each) for each in ends.T.tolist()]

    @cached_property
    def rate(self) -> FailureRate:
        return FailureRate.after(self.ensemble, 0.0, LEVEL)

    @cached_property
    def rate_at_release(self) -> FailureRate | None:
        if not (more := self.further_testing):
            return self.rate
        return FailureRate.after(self.ensemble, more, LEVEL) if math.isfinite(more) else None

    @cached_property
    def mtbf(self) -> MTBF:
        """The mean time between failures now, as an estimate and 95% interval."""
        return self.rate.mtbf

    @cached_property
    def mtbf_at_release(self) -> MTBF | None:
        """The mean time between failures after `further_testing`. None if that is out of reach."""
        return self.rate_at_release.mtbf if self.rate_at_release else None

    @cached_property
    def fix_times(self) -> tuple[float, ...] | None:
        """When to debug, for periodic data with costs, or else None. The last is the release."""
        return self.schedule.fix_times if self.schedule else None

    @cached_property
    def sources(self) -> tuple[Source["Plan"], ...]:
        """Each source of evidence, with the plan that there would be without it."""
        return sources_of(self.ensemble, lambda other: replace(self, ensemble=other))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        limit = self.limit
        side_by_side([lambda: self.outcomes, lambda: limit and limit.falls])
        return each_once(
            [*self._about_the_model, *backlog.findings(self.data), *self._own_findings()]
        )

    @cached_property
    def _about_the_model(self) -> list[Finding]:
        return list(doubts.about(self.ensemble))

    def prepare(self) -> None:
        def without_each_source() -> object:
            return [source.without and source.without.outcomes for source in self.sources]

        side_by_side([lambda: self.shippings, without_each_source])

    def _json(self) -> dict[str, Any]:
        request, release, limit, date = self.request, self.release, self.limit, self.data.date_after
        life = request.life_after(self.data)

        def dated(wait: Estimate | None) -> dict[str, Any] | None:
            return wait and as_figures(wait) | {"dates": as_figures(wait, date)}

        of_use = {"mtbf": request.targets.get("mtbf"), "mission": request.mission, "life": life}
        of_testing = {"budget": request.budget, "check_every": self.check_every}
        return {
            **self.ensemble.to_dict(),
            "data": describe_data(self.data),
            "mission": request.mission,
            "confidence": request.confidence,
            "budget": request.budget,
            **_main_figures(self),
            "doubt": self.doubt,
            "doubts": [each.to_dict() for each in self.doubts],
            "accepted": [each.to_dict() for each in self.accepted],
            "ledger": ledger_of(self.data),
            "check_every": self.check_every if self.outcomes else None,
            "gate_opens": dated(self.gate_opens),
            "life": life,
            **self.after_release.tracker_figures(),
            "backlog": limit and {"max_open": limit.value, "falls": dated(limit.falls)},
            "if_released": [
                each._asdict()
                | {"date": date(each.further_testing), "escapes": as_figures(each.escapes, whole)}
                for each in self.shippings
            ],
            "mtbf": self.rate.mtbf_figures(),
            "mtbf_at_release": self.rate_at_release and self.rate_at_release.mtbf_figures(),
            "costs": request.costs and asdict(request.costs),
            "release": release
            and {
                key: value for key, value in vars(release).items() if key not in ("times", "curve")
            },
            "schedule": self.schedule and asdict(self.schedule),
            "evidence": [source.to_dict(_main_figures) for source in self.sources],
            "effort": self.ensemble.effort_figures(of_use, of_testing),
        }

    def __repr__(self) -> str:
        more, opens = self.further_testing, self.gate_opens
        answer = f"test {number(more, 3)} more" if more < math.inf else "a target is out of reach"
        if opens and 0 < opens.value < math.inf:
            answer = f"probably ready after {number(opens.value, 3)} more"
        elif self.outcomes and not more:
            answer = "ready" if not self.doubt else "in doubt" if self.distrust else "bugs are open"
        return f"<Plan by {self.ensemble.name}: {answer}>"

    @cached_property
    def chances(self) -> list[gate.Chance]:
        """The chance that each target holds now, with its Monte Carlo error."""
        return gate.chances_now(self.request.goals, self.ensemble, self.request.confidence)

    @cached_property
    def goals(self) -> list[Goal]:
        """The targets, each with its chance now."""
        pairs = zip(self.request.goals(self.ensemble), self.chances, strict=True)
        return [replace(goal, now=chance.value) for goal, chance in pairs]

    @cached_property
    def outcomes(self) -> list[gate.Outcome]:
        """What each target needs."""
        request, pairs = self.request, zip(self.goals, self.chances, strict=True)
        return [
            gate.Outcome.of(goal, now, request.confidence, request.budget, self.cheapest)
            for goal, now in pairs
        ]

    @cached_property
    def release(self) -> costing.Release | None:
        """The release of least expected cost, or None if no costs were given."""
        costs = self.request.costs
        if not costs or self.ensemble.clean:
            return None
        return costing.best_release(self.ensemble, costs)

    @cached_property
    def schedules(self) -> list[costing.Schedule]:
        """For periodic data with costs, the best fix times for each number of rounds."""
        costs, release = self.request.costs, self.release
        if not (costs and release and self.data.periodic):
            return []
        return costing.best_schedules(self.ensemble, costs, release, self.request.rounds)

    @property
    def schedule(self) -> costing.Schedule | None:
        """The cheapest of the `schedules`, if there are any."""
        return min(self.schedules, key=lambda schedule: schedule.expected_cost, default=None)

    @property
    def cheapest(self) -> float | None:
        """The further testing that costs least, or None if no costs were given."""
        if self.schedule:
            return max(self.schedule.fix_times, default=0.0)
        return self.release.further_testing if self.release else None

    def _own_findings(self) -> Iterator[Finding]:
        if self.ensemble.clean:
            text = f"With no failure, the costs cannot be used until you {doubts.GIVE_A_PRIOR}."
            yield from [Finding(Kind.PRIOR, text)] * bool(self.request.costs)
            return
        if any(o.target == "remaining" and not o.reachable for o in self.outcomes):
            yield from doubts.about_rare_bugs(self.ensemble)
        needed = max((o.further_testing for o in self.outcomes if o.reachable), default=0.0)
        what = "The further testing is"
        if needed > (self.cheapest or 0):
            what = "The testing to commit to now is"
        furthest = self.ensemble.testing_in(max(needed, self.cheapest or 0))
        yield from doubts.beyond_the_data(what, furthest, self.ensemble)
        yield from self.limit.findings() if self.limit else ()
        if self.request.targets:
            yield from doubts.about_targets(self.ensemble)
        if "remaining" in self.request.targets and (endless := self.ensemble.endless_weight) > 0.01:
            yield Finding(
                Kind.PRIOR,
                "The target on the bugs remaining assumes that their number is finite. Models in "
                f"which it is not carry {endless:.0%} of the weight, and never meet it.",
            )
        release, life = self.release, self.request.life_after(self.data) * self.ensemble.use
        if release or "escapes" in self.request.targets:
            yield from doubts.beyond_the_data("The life in the field is", life, self.ensemble)
        if release:
            yield from costing.findings(self.ensemble, release, life)
        if not self.request.rounds and len(self.fix_times or ()) == costing.MOST_ROUNDS:
            yield Finding(
                Kind.WEAK_MODEL,
                f"More than {costing.MOST_ROUNDS} rounds of fixes would be cheaper still, so in "
                "effect fix each bug as it shows.",
            )


def _main_figures(plan: Plan) -> dict[str, Any]:
    targets = [asdict(outcome) for outcome in plan.outcomes]
    return {
        "further_testing": plan.further_testing,
        "targets_met": plan.targets_met,
        "targets": targets,
    }


@documented
def plan(
    data: Any,
    model: str | None = None,
    *,
    reliability: float | None = None,
    mission: Length | None = None,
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
) -> Plan:
    """Say whether to ship, when that will probably be, and what costs least.

    Give targets, costs or both. A length of time is a number in the data's unit, words such as
    "3 months", or a date to go on until. With `effort`, words in the effort's unit, such as "100
    hours", are an amount of effort. With no failure and no prior, the result has the testing with
    no failure that the targets need.

    Args:
        data: A record, the name of a bundled dataset, or anything that `read` takes. Or a result,
            which is not fitted again, so that the model and the evidence are left out. A plan keeps
            its pace and use and, unless others are given, its targets and costs.

    Returns:
        A `Plan`. Print it, or see its `targets_met`, `gate_opens` and `further_testing`.

    Examples:
        >>> import bayes_sr as sr
        >>> plan = sr.plan("ntds", "goel-okumoto", mtbf=100)
        >>> plan.targets_met, plan.gate_opens.value < plan.further_testing < 160  # days
        (False, True)
    """
    subject = Subject.of(data, arguments := dict(locals()))
    request = Request.after(data, subject.ruler, arguments)
    if not request:
        raise BayesSRError(
            "Say what to plan for: a target, such as --reliability 0.99 --mission 10, --mtbf "
            "100 or --remaining 2; or costs, such as --test-cost 1 --fix-cost 5 --field-cost 100."
        )
    ensemble = subject.ensemble()
    if mission is not None and "reliability" not in request.targets:
        unused = Finding(Kind.ASSUMED, "The mission plays no part without a reliability target.")
        ensemble = replace(ensemble, notes=(*ensemble.notes, unused))
    return issued(plan_of(ensemble, subject.question, request))


def plan_of(ensemble: Ensemble, question: Question, request: Request) -> Plan:
    """Return the plan for a checked request."""
    if ensemble.clean and not request.targets:
        raise PriorError(
            "With no failure the number of bugs is unknown, and so is their cost. Plan by a target "
            f"such as --mtbf, or {doubts.GIVE_A_PRIOR}."
        )
    return Plan(ensemble, question, request)
