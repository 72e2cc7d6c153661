"""A plan, leading with the decision in words."""

import math
from collections.abc import Iterator

from bayes_sr.analysis.deciding.plan import MTBF_LEVEL, Outcome, Plan
from bayes_sr.analysis.deciding.targets import REACH, round_up
from bayes_sr.text import number
from bayes_sr.views import mtbf, sources
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.forecast import basis, members, rejection, rounded
from bayes_sr.views.numbers import bugs, chance, counted, duration, level, three_digits


def describe(plan: Plan) -> Document:
    return Document(
        [
            *answer(plan),
            basis(plan.ensemble),
            *cautions(plan.findings),
            *figures(plan),
            *members(plan.ensemble),
        ]
    )


def target_words(plan: Plan, kind: str, value: float) -> str:
    unit = plan.data.unit
    if kind == "reliability":
        return f"{100 * value:.10g}% reliability over {duration(plan.request.mission, unit)}"
    if kind == "intensity":
        return f"at most {number(value)} failures in {duration(1, unit)}"
    if kind == "mtbf":
        return f"an MTBF of at least {duration(value, unit)}"
    return f"at most {counted(value, 'bug')} left" if value else "no bug left"


def odds(value: float | None) -> str:
    """A chance that was estimated from draws, which cannot vouch for its far tails."""
    if value is None or 0.001 <= value <= 0.999:
        return chance(value)
    return "under 0.1%" if value < 0.5 else "over 99.9%"


def _needed(testing: float) -> float:
    """To the two digits that the draws support, and never less than was found."""
    return round_up(testing, 2)


def _verdict(plan: Plan, outcome: Outcome) -> str:
    what, unit = target_words(plan, outcome.target, outcome.value), plan.data.unit
    if outcome.target == "remaining" and (endless := plan.ensemble.endless_weight) > 0.01:
        what += f" (if failures end at all, which has a chance of {1 - endless:.0%})"
    now, sure = odds(outcome.chance_now), level(plan.request.confidence)
    if outcome.further_testing == 0:
        return f"The target of {what} is met now, with a chance of {now} where {sure} was asked."
    if now == sure:
        now = f"just under {sure}"
    if not outcome.reachable:
        return (
            f"The target of {what} cannot be reached with {sure} confidence: its chance is {now} "
            f"now, and {odds(outcome.chance)} after {REACH:g} times the testing so far."
        )
    more = rounded(_needed(outcome.further_testing), unit)
    return (
        f"Test for {more} more to be {sure} sure of {what}. The chance that it holds now is {now}."
    )


def answer(plan: Plan) -> Iterator[Text]:
    hardest_first = sorted(plan.outcomes, key=lambda outcome: -outcome.further_testing)
    sentences = [_verdict(plan, outcome) for outcome in hardest_first] + list(_cheapest(plan))
    if plan.verdict.stalled and 0 < plan.further_testing < math.inf:
        sentences.insert(0, "The data show no reliability growth, so they cannot back this plan.")
    return opening([*rejection(plan), *sentences])


def _money(value: float) -> str:
    return number(float(f"{value:.4g}"), 3)


def _cheapest(plan: Plan) -> Iterator[str]:
    release, schedule, costs = plan.release, plan.schedule, plan.request.costs
    if release is None or costs is None:
        return
    unit, now = plan.data.unit, _money(release.cost_now)
    if not plan.cheapest:
        yield f"The expected cost is least if you release now: {now}."
        return
    yield (
        f"The expected cost is least with {rounded(plan.cheapest, unit)} more of testing: "
        f"{_money((schedule or release).expected_cost)}, against {now} for releasing now."
    )
    if schedule:
        times = "; ".join(number(float(f"{time:.3g}"), 6) for time in schedule.fix_times)
        free = (
            ""
            if costs.repeat
            else " Repeats cost nothing here, so earlier rounds would save nothing."
        )
        yield (
            f"Fix the bugs in {counted(len(schedule.fix_times), 'round')}, at {times} "
            f"{unit or 'time units'} from now.{free}"
        )


def _time(value: float) -> str:
    return three_digits(value) if math.isfinite(value) else "out of reach"


def figures(plan: Plan) -> Iterator[Block]:
    yield from _targets(plan)
    yield from _costs(plan)
    columns = ["Chance now"] * bool(plan.outcomes) + ["Further testing"]
    yield from sources.table(plan, plan.sources, columns, _in_brief)
    later = plan.mtbf_at_release if plan.further_testing else None
    yield from mtbf.section({"Now": plan.mtbf, "At the release": later}, MTBF_LEVEL, plan.data.unit)


def _in_brief(plan: Plan) -> list[str]:
    """Of several targets, the chance is that of the least likely."""
    chances = sorted(outcome.chance_now for outcome in plan.outcomes)[:1]
    return [*map(odds, chances), _time(_needed(plan.further_testing))]


def _targets(plan: Plan) -> Iterator[Block]:
    request, unit, outcomes = plan.request, plan.data.unit, plan.outcomes
    if not outcomes:
        return
    rows = [
        ["Chance now", *(odds(o.chance_now) for o in outcomes)],
        [
            "Testing for an even chance",
            *(_time(_needed(o.median_further_testing)) for o in outcomes),
        ],
        [
            f"Testing for {level(request.confidence)}",
            *(_time(_needed(o.further_testing)) for o in outcomes),
        ],
    ]
    if request.budget is not None:
        label = f"Chance after {duration(request.budget, unit)}"
        rows.append([label, *(odds(o.chance_at_budget) for o in outcomes)])
    if request.costs:
        rows.append(["Chance at least cost", *(odds(o.chance_at_release) for o in outcomes)])
    yield Heading(f"Targets, with further testing in {unit or 'time units'}")
    yield Table(["", *(target_words(plan, o.target, o.value) for o in outcomes)], rows)


def _costs(plan: Plan) -> Iterator[Block]:
    release, costs, unit = plan.release, plan.request.costs, plan.data.unit
    if release is None or costs is None:
        return
    parts = (
        (f"Testing, in {unit or 'time units'}", release.further_testing, costs.test),
        ("Bugs fixed in testing", release.bugs_in_test, costs.fix),
        (f"Bugs in {duration(costs.life, unit)} of use", release.bugs_in_field, costs.field),
    )
    rows = [[name, _time(n), _money(price), _money(n * price)] for name, n, price in parts]
    yield Heading(
        "Least expected cost" + (", apart from rounds and repeats" if plan.schedule else "")
    )
    yield Table(
        ["", "Expected", "Each", "Cost"], [*rows, ["Total", "", "", _money(release.expected_cost)]]
    )
    if not (plan.schedule and (costs.repeat or costs.round)):
        return
    best = plan.schedules.index(plan.schedule)
    near = [s for i, s in enumerate(plan.schedules) if i < 2 or abs(i - best) <= 2]
    yield Heading("Best fix times for each number of rounds")
    yield Table(
        ["Rounds", "Release after", "Repeats", "Expected cost", "If evenly spaced", ""],
        [
            [
                str(len(s.fix_times)),
                _time(max(s.fix_times, default=0.0)),
                bugs(round(s.repeats, 1)),
                _money(s.expected_cost),
                _money(s.evenly_spaced_cost),
                ("best" if s is plan.schedule else ""),
            ]
            for s in near
        ],
        "rrrrrl",
    )
