"""From data and a team's wishes to a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayes_sr.analysis.deciding.choosing import Subject
from bayes_sr.analysis.deciding.doubts import GIVE_A_PRIOR
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.lengths import Length
from bayes_sr.errors import BayesSRError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.results import issued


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
) -> Plan:
    """Say whether to ship, when that will probably be, and what costs least.

    Give targets, costs or both. A length of time is a number in the data's unit, words such as
    "3 months", or a date to go on until. With `effort`, words in the effort's unit, such as "100
    hours", are an amount of effort. With no failure and no prior, the result has the testing with
    no failure that the targets need.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes. Or what was fitted
            already, which is not fitted again.
        model: by default "spectrum". "average" weighs several of the papers' models, and any other
            name from `list_models` is used alone.
        reliability: a target for the chance of no failure in a mission after the release.
        mission: the length of that mission, by default one time unit.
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
            gets its own bugs found, open and to come in the first `life` after a release now.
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
        A `Plan`. Print it, or see its `targets_met`, `gate_opens` and `further_testing`.

    Examples:
        >>> import bayes_sr as sr
        >>> plan = sr.plan("ntds", "goel-okumoto", mtbf=100)
        >>> plan.targets_met, plan.gate_opens.value < plan.further_testing < 160  # days
        (False, True)
    """
    arguments = dict(locals())
    subject = Subject.of(data, Choices.among(arguments))
    request = Request.among(subject.ruler_at(pace), arguments)
    if not request:
        raise BayesSRError(
            "Say what to plan for: a target, such as --reliability 0.99 --mission 10, --mtbf "
            "100 or --remaining 2; or costs, such as --test-cost 1 --fix-cost 5 --field-cost 100."
        )
    ensemble = subject.ensemble(pace, use)
    if mission is not None and reliability is None:
        unused = Finding(Kind.ASSUMED, "The mission plays no part without a reliability target.")
        ensemble = replace(ensemble, notes=(*ensemble.notes, unused))
    return issued(plan_of(request, ensemble))


def plan_of(request: Request, ensemble: Ensemble) -> Plan:
    if ensemble.clean and not request.targets:
        raise PriorError(
            "With no failure the number of bugs is unknown, and so is their cost. Plan by a target "
            f"such as --mtbf, or {GIVE_A_PRIOR}."
        )
    return Plan(ensemble.record, request, ensemble)
