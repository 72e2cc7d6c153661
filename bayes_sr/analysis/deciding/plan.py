"""Whether to ship, and if not, how much longer to test."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bayes_sr.analysis.deciding import costs as costing
from bayes_sr.analysis.deciding import doubts
from bayes_sr.analysis.deciding.choosing import Subject
from bayes_sr.analysis.deciding.costs import Release, Schedule
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.mtbf import MTBF, mtbf_after
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.sources import Source, sources_of
from bayes_sr.analysis.deciding.targets import REACH, Goal, goal
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, each_once
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import Record
from bayes_sr.results import (
    JSON_FORMAT,
    Result,
    describe_data,
    issued,
    messages,
    outputs,
    plain,
)
from bayes_sr.text import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MTBF_LEVEL = 0.95


@dataclass(frozen=True)
class Outcome:
    """What one target needs. `chance` is after `further_testing`, or at the limit of the search."""

    target: str
    value: float
    chance_now: float
    reachable: bool
    further_testing: float
    chance: float
    median_further_testing: float
    chance_at_budget: float | None
    chance_at_release: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """What `plan` gives: the testing still to do. Print it for the answer in words.

    Every time is counted from the end of the test so far.

    Attributes:
        data: the record of the test so far.

    Examples:
        >>> import bayes_sr as sr
        >>> plan = sr.plan("ntds", "goel-okumoto", reliability=0.9, mission=10)
        >>> plan.targets_met, plan.mtbf_at_release.low > plan.mtbf.low
        (False, True)
    """

    data: Record
    request: Request
    ensemble: Ensemble

    @property
    def further_testing(self) -> float:
        """What the hardest target needs, which may be infinite. With no target, the cheapest."""
        if self.outcomes:
            return max(outcome.further_testing for outcome in self.outcomes)
        return self.cheapest or 0.0

    @property
    def targets_met(self) -> bool | None:
        """Whether every target holds now at the confidence asked for. None with no target."""
        return self.further_testing == 0 if self.outcomes else None

    @cached_property
    def mtbf(self) -> MTBF:
        """The mean time between failures now, as a median and 95% interval."""
        return mtbf_after(self.ensemble, 0.0, MTBF_LEVEL)

    @cached_property
    def mtbf_at_release(self) -> MTBF | None:
        """The mean time between failures after `further_testing`. None if that is out of reach."""
        more = self.further_testing
        return mtbf_after(self.ensemble, more, MTBF_LEVEL) if math.isfinite(more) else None

    @property
    def fix_times(self) -> tuple[float, ...] | None:
        """When to debug, for periodic data with costs, or else None. The last is the release."""
        return self.schedule.fix_times if self.schedule else None

    @cached_property
    def sources(self) -> tuple[Source["Plan"], ...]:
        """Each source of evidence, with the plan that there would be without it."""
        return sources_of(self.ensemble, lambda other: replace(self, ensemble=other))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return each_once([*doubts.about(self.ensemble), *self._own_findings()])

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-sr plan --json` prints. A time that is out of reach is None."""
        request, release, schedule = self.request, self.release, self.schedule
        hidden = ("times", "curve")
        return plain(
            {
                "format": JSON_FORMAT,
                **self.ensemble.to_dict(),
                "warnings": messages(self.findings),
                "data": describe_data(self.data),
                "mission": request.mission,
                "confidence": request.confidence,
                "budget": request.budget,
                "further_testing": self.further_testing,
                "targets": [asdict(outcome) for outcome in self.outcomes],
                "targets_met": self.targets_met,
                "mtbf": self.mtbf.to_dict(),
                "mtbf_at_release": self.mtbf_at_release and self.mtbf_at_release.to_dict(),
                "costs": request.costs and asdict(request.costs),
                "release": release and {k: v for k, v in vars(release).items() if k not in hidden},
                "schedule": schedule and asdict(schedule),
                "evidence": [source.to_dict(_main_figures) for source in self.sources],
                "effort": self.ensemble.effort_figures(),
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each target's chance or, with no target, the cost, on `ax` or on new axes."""
        return outputs().plot(self, ax)

    def __repr__(self) -> str:
        more = self.further_testing
        answer = (
            f"test {number(more, 3)} more" if math.isfinite(more) else "a target is out of reach"
        )
        return f"<Plan by {self.ensemble.name}: {answer}>"

    @cached_property
    def goals(self) -> list[Goal]:
        request = self.request
        return [goal(*target, request.mission, self.ensemble) for target in request.targets.items()]

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return [self._outcome(each) for each in self.goals]

    def _outcome(self, wanted: Goal) -> Outcome:
        needed, median = wanted.testing_for(self.request.confidence, 0.5)
        times = 0.0, min(needed, REACH * self.data.end), self.request.budget, self.cheapest
        chances = wanted.chance([time or 0.0 for time in times]).tolist()
        asked = [None if t is None else c for t, c in zip(times[2:], chances[2:], strict=True)]
        reachable = math.isfinite(needed)
        return Outcome(
            wanted.kind, wanted.value, chances[0], reachable, needed, chances[1], median, *asked
        )

    @cached_property
    def release(self) -> Release | None:
        costs = self.request.costs
        return costing.best_release(self.ensemble, costs) if costs else None

    @cached_property
    def schedules(self) -> list[Schedule]:
        costs, release = self.request.costs, self.release
        if not (costs and release and self.data.periodic):
            return []
        return costing.best_schedules(self.ensemble, costs, release, self.request.rounds)

    @property
    def schedule(self) -> Schedule | None:
        return min(self.schedules, key=lambda schedule: schedule.expected_cost, default=None)

    @property
    def cheapest(self) -> float | None:
        if self.schedule:
            return max(self.schedule.fix_times, default=0.0)
        return self.release.further_testing if self.release else None

    def _own_findings(self) -> Iterator[Finding]:
        times = [o.further_testing for o in self.outcomes if o.reachable] + [self.cheapest or 0]
        yield from doubts.beyond_the_data(
            "The further testing is", self.ensemble.testing_in(max(times)), self.ensemble
        )
        if self.request.targets:
            yield from doubts.about_targets(self.ensemble)
        if "remaining" in self.request.targets and (endless := self.ensemble.endless_weight) > 0.01:
            yield Finding(
                Kind.PRIOR,
                "The target on the bugs remaining assumes that their number is finite. Models in "
                f"which it is not carry {endless:.0%} of the weight, and never meet it.",
            )
        costs, release = self.request.costs, self.release
        if not (costs and release):
            return
        yield from doubts.beyond_the_data("The life in the field is", costs.life, self.ensemble)
        if release.at_limit:
            yield Finding(
                Kind.PRIOR,
                f"The cost is still falling at {REACH:g} times the test so far, where the search "
                "stops. Check that test_cost is for one time unit of these data.",
            )
        if costing.share_in_worst(self.ensemble, release.further_testing + costs.life) > 0.5:
            yield Finding(
                Kind.PRIOR,
                "Most of the expected cost comes from the worst 1% of possible futures, so it is "
                "unstable. Plan by a target instead, or give a prior or a shorter life.",
            )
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


def plan(
    data: Any,
    model: str | None = None,
    *,
    reliability: float | None = None,
    mission: float = 1.0,
    intensity: float | None = None,
    mtbf: float | None = None,
    remaining: int | None = None,
    confidence: float = 0.9,
    budget: float | None = None,
    test_cost: float | None = None,
    fix_cost: float | None = None,
    field_cost: float | None = None,
    life: float | None = None,
    round_cost: float | None = None,
    repeat_cost: float | None = None,
    rounds: int | None = None,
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
    """Find the further testing that meets a target, or that costs least. Give either, or both.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes. Or what was fitted
            already, which is not fitted again.
        model: by default "spectrum". "average" weighs several of the papers' models, and any other
            name from `list_models` is used alone.
        reliability: a target for the chance of no failure in a mission after the release.
        mission: the length of that mission.
        intensity: a target for the failures in one time unit at the release.
        mtbf: a target for the mean time between failures at the release.
        remaining: a target for the most bugs left at the release.
        confidence: how sure to be that a target is truly met.
        budget: further testing that you can afford, to get each target's chance after it.
        test_cost: the cost of one time unit of testing.
        fix_cost: the cost of a bug found in testing. By default 0.
        field_cost: the cost of a bug that shows after the release, its fix included.
        life: how long the release is in use, in test time. By default, the test's length so far.
        round_cost: for periodic data, the cost of a round of debugging.
        repeat_cost: for periodic data, the cost of each repeat of a bug that waits for its fix.
        rounds: for periodic data, the number of rounds, if that is not free to choose.
        prior: what you knew before the test. A text such as "90% sure it is between 5 and 40" or
            "poisson:20" for the total, a SciPy or PyMC distribution, or a list of these.
        history: earlier releases, as records or files; a pool or its prior; or "public-tests" or
            "public-releases".
        effort: for counts, the column that has the amount of testing in each interval.
        planned: the effort in each coming interval, as a list or as one number for all.
        lists: what each inspector found before the test, as a `BugLists`, a dict or a file.
        seeded: "7/10" or (7, 10), if this test found 7 of 10 faults that were planted on purpose.
        fixed: shapes of the named model to hold, such as {"c": 2}.
        overdispersion: let failures come in bursts. By default "spectrum" and "average" do, and the
            other models do not.
        seed: for sampling. The same seed gives the same result.

    Returns:
        A `Plan`, with `further_testing` and `targets_met`. Print it for the answer in words.

    Examples:
        >>> import bayes_sr as sr
        >>> plan = sr.plan("ntds", "goel-okumoto", mtbf=100)
        >>> plan.targets_met, 100 < plan.further_testing < 160  # days
        (False, True)
    """
    arguments = dict(locals())
    subject = Subject.of(data, Choices.among(arguments))
    request = Request.among(resolve_timed(subject.record), arguments)
    if not request:
        raise BayesSRError(
            "Say what to plan for: a target, such as --reliability 0.99 --mission 10, --mtbf "
            "100 or --remaining 2; or costs, such as --test-cost 1 --fix-cost 5 --field-cost 100."
        )
    return issued(Plan(subject.record, request, subject.ensemble()))
