"""A plan, leading with the decision in words.

A reliability demonstration, leading with its decision.
"""

import math
from collections.abc import Iterator

from bayes_sr.analysis.deciding import gate
from bayes_sr.analysis.deciding.costs import NEARLY
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.gate import Outcome
from bayes_sr.analysis.deciding.plan import LEVEL, Plan, Shipping
from bayes_sr.analysis.deciding.targets import REACH, round_up
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.records import FailureCounts
from bayes_sr.text import number
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.evidence import falls_to, groups_table, open_now, sources_table, worst
from bayes_sr.views.forecast import basis, members, rejection, rounded
from bayes_sr.views.sentences import (
    after_fixes,
    based_on,
    bounds,
    bugs,
    chance_now,
    counted,
    duration,
    in_brief,
    in_words,
    level,
    odds,
    of_use,
    section,
    span,
    three_digits,
    two_digits,
    until,
)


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


def _when(plan: Plan, ahead: float) -> str:
    return plan.data.date_after(ahead) or rounded(ahead, plan.data.unit)


def accepted(plan: Plan) -> Iterator[str]:
    if codes := dict.fromkeys(each.code for each in plan.accepted):
        yield f"These findings were accepted, and do not shut the gate: {', '.join(codes)}."


def _readiness(plan: Plan) -> Iterator[str]:
    """When the gate will open, or why it stays shut."""
    opens, limit, alone = plan.gate_opens, plan.limit, len(plan.outcomes) == 1
    asked, dated = "max_open" in plan.request.targets, not plan.ensemble.clean
    reasons = plan.distrust, limit and limit.shortfall
    yield from (f"The gate stays shut: {reason}." for reason in reasons if reason)
    yield from accepted(plan)
    if not limit or limit.is_met:
        yield from _ready(plan, opens) if dated else ()
        return
    falls = falls_to(plan.data, limit.value, limit.falls)
    if not dated or (asked and alone):
        yield falls
        return
    if opens and limit.falls and limit.falls.value < math.inf:
        yield from _ready(plan, opens)
    yield falls
    if not opens or plan.opens_but_for_fixes.value < opens.value:
        yield from _ready(plan, plan.opens_but_for_fixes, "But for the open bugs, you would")


def _ready(plan: Plan, opens: Estimate | None, you_will: str = "You will") -> Iterator[str]:
    if not (opens and opens.value):
        return
    data = plan.data
    checks = f"if you check every {duration(plan.check_every, data.unit).removeprefix('1 ')}"
    if math.isinf(opens.value):
        within = f"within {REACH:g} times the testing so far"
        yield f"{you_will} probably not be ready {within}, {checks}."
        return
    after = f"after {rounded(opens.value, data.unit)} more of testing"
    date, low = data.date_after(opens.value), _when(plan, opens.low)
    high = _when(plan, opens.high) if opens.high < math.inf else "out of reach"
    low = low if date or math.isinf(opens.high) else _time(opens.low)
    yield (
        f"{you_will} probably be ready {f'around {date}, ' if date else ''}{after} "
        f"({level(gate.LEVEL)} range {low} to {high}), {checks}."
    )


def _verdict(plan: Plan, outcome: Outcome) -> str:
    data, what = plan.data, in_words(plan.request, plan.data, outcome.target)
    if outcome.target == "remaining" and (endless := plan.ensemble.endless_weight) > 0.01:
        what += f" (if failures end at all, which has a chance of {1 - endless:.0%})"
    now, sure = odds(outcome.chance_now), level(plan.request.confidence)
    if outcome.further_testing == 0:
        met = "would be met" if plan.distrust and plan.testing_needed == 0 else "is met"
        when = "once the bugs found are fixed" if data.periodic else "now"
        when = after_fixes(data).removeprefix(", ") or when
        return f"The target of {what} {met} {when}, with a chance of {now} where {sure} was asked."
    if now == sure:
        now = f"{outcome.chance_now:.1%} ± {100 * outcome.chance_now_mcse:.1f}"
    if not outcome.reachable:
        return (
            f"With no further look, {what} cannot be reached with {sure} confidence: its chance is "
            f"{now} now{after_fixes(data)}, and {odds(outcome.chance)} after {REACH:g} times the "
            "testing so far."
        )
    more = plan.committed(outcome.further_testing)
    return (
        f"The chance of {what} is {now} now{after_fixes(data)}. To be {sure} sure of it with no "
        f"further look, test for {rounded(more, data.unit)} more{until(more, data)}."
    )


def _clean_verdict(plan: Plan, outcome: Outcome) -> str:
    data, what = plan.data, in_words(plan.request, plan.data, outcome.target)
    now, sure = odds(outcome.chance_now), level(plan.request.confidence)
    if outcome.target == "remaining":
        return f"Without a prior, a test with no failure cannot show {what}, however long it runs."
    if not outcome.reachable:
        return f"The planned effort is too little to show {what} at {sure}, even with no failure."
    if not (more := outcome.further_testing):
        seen = f"No failure in {duration(data.end, data.unit)}"
        what += after_fixes(data)
        return f"{seen} shows {what}, with a confidence of {now} where {sure} was asked."
    return (
        f"Test for {rounded(more, data.unit)} more with no failure{until(more, data)}, to show "
        f"{what} at {sure}. So far it is shown at {f'just under {sure}' if now == sure else now}."
    )


def answer(plan: Plan) -> Iterator[Text]:
    hardest_first = sorted(plan.outcomes, key=lambda outcome: -outcome.further_testing)
    verdict = _clean_verdict if plan.ensemble.clean else _verdict
    verdicts = [verdict(plan, each) for each in hardest_first if each.target != "max_open"]
    if plan.limit and plan.limit.is_met and "max_open" in plan.request.targets:
        verdicts.append(f"The target of {in_words(plan.request, plan.data, 'max_open')} is met.")
    sentences = [*_readiness(plan), *verdicts]
    if plan.verdict.stalled and 0 < plan.testing_needed < math.inf:
        sentences.insert(0, "The data show no reliability growth, so they cannot back this plan.")
    known = [*open_now(plan.data), *worst(plan.after_release)]
    return opening([*rejection(plan), *sentences, *_cheapest(plan), *known])


def _money(value: float) -> str:
    return number(float(f"{value:.4g}"), 3)


def _cheapest(plan: Plan) -> Iterator[str]:
    release, schedule, costs = plan.release, plan.schedule, plan.request.costs
    if release is None or costs is None:
        return
    unit, now = plan.data.unit, _money(release.cost_now)
    if plan.cheapest:
        yield (
            f"The expected cost is least with {rounded(plan.cheapest, unit)} more of testing"
            f"{until(plan.cheapest, plan.data)}: {_money((schedule or release).expected_cost)}, "
            f"against {now} for releasing now."
        )
    else:
        yield f"The expected cost is least if you release now: {now}."
    low, high = release.near_least
    if low < high and low <= (plan.cheapest or 0.0) <= high:
        dates = [plan.data.date_after(time) for time in (low, high)]
        between = f"after {two_digits(low)} to {two_digits(high)} {unit or 'time units'}"
        between = f"from {dates[0]} to {dates[1]}" if dates[1] else between
        apart = ", apart from rounds and repeats" if plan.schedules else ""
        yield f"Any release {between} costs within {NEARLY:.0%} of the least{apart}."
    if schedule and plan.cheapest:
        times = "; ".join(number(float(f"{time:.3g}"), 6) for time in schedule.fix_times)
        times = f"at {times} {unit or 'time units'} from now"
        if plan.data.calendar:
            times = "on " + "; ".join(_when(plan, time) for time in schedule.fix_times)
        free = (
            ""
            if costs.repeat
            else " Repeats cost nothing here, so earlier rounds would save nothing."
        )
        yield f"Fix the bugs in {counted(len(schedule.fix_times), 'round')}, {times}.{free}"


def _time(value: float) -> str:
    return three_digits(value) if math.isfinite(value) else "out of reach"


def figures(plan: Plan, *, with_evidence: bool = True) -> Iterator[Block]:
    yield from shippings(plan)
    yield from groups_table(plan.after_release)
    if plan.ensemble.clean:
        yield from bounds(plan.rate, plan.data)
        return
    yield from costs(plan)
    yield from evidence(plan) if with_evidence else ()
    then = "With no further look" if plan.outcomes else "At the release"
    later = {then: plan.rate_at_release} if plan.rate_at_release and plan.further_testing else {}
    yield from section({"Now": plan.rate, **later}, LEVEL, plan.data)


def evidence(plan: Plan) -> Iterator[Block]:
    columns = ["Chance now"] * bool(plan.outcomes) + ["Further testing"]
    return sources_table(plan, plan.sources, columns, _in_brief)


def _in_brief(plan: Plan) -> list[str]:
    """Of several targets, the chance is that of the least likely."""
    chances = sorted(outcome.chance_now for outcome in plan.outcomes)[:1]
    return [*map(odds, chances), _time(plan.committed(plan.further_testing))]


def shippings(plan: Plan) -> Iterator[Block]:
    data, request, opens = plan.data, plan.request, plan.gate_opens
    if not plan.shippings:
        return
    marks = [(0.0, "now"), (request.budget, "your budget"), (plan.cheapest, "least cost")]
    if not plan.ensemble.clean:
        marks.append((opens and opens.value, "probably ready"))
        marks.append((plan.committed(plan.further_testing), "no further look"))

    def row(each: Shipping) -> list[str]:
        time, (median, low, high) = each.further_testing, map(bugs, each.escapes)
        escapes = f"at most {high}" if plan.ensemble.clean else f"{median} ({span(low, high)})"
        effort = [three_digits(plan.ensemble.effort_in(time))] * bool(request.effort)
        why = ", ".join(name for at, name in marks if at == time and (time or name == "now"))
        date = [data.date_after(time) or "far off"] if data.calendar else []
        chances = [odds(c) if time else chance_now(kind, c) for kind, c in each.chances.items()]
        return [*date, _time(time), *effort, escapes, *chances, why]

    life, unit = of_use(request, data, request.life_after(data)), data.unit or "time units"
    columns = ["Date"] * bool(data.calendar) + [f"{unit.capitalize()} more"]
    columns += [f"Effort in {request.effort[0]!r}"] if request.effort else []
    columns += ["Bugs that escape", *(in_brief(request, kind) for kind in request.targets), ""]
    yield Heading("If you ship then" + (", and nothing fails first" if plan.ensemble.clean else ""))
    yield Table(columns, list(map(row, plan.shippings)), "r" * (len(columns) - 1) + "l")
    seen = " The chances are as seen today. Quiet checks will raise them, and failures lower them."
    if plan.ensemble.clean:
        seen = " These bounds are for the worst case, in which each failure is a new bug."
    yield Text(f"Bugs that escape show in the first {life} of use ({level(LEVEL)} interval).{seen}")


def costs(plan: Plan) -> Iterator[Block]:
    release, prices, unit = plan.release, plan.request.costs, plan.data.unit
    if release is None or prices is None:
        return
    parts = (
        (f"Testing, in {unit or 'time units'}", release.further_testing, prices.test),
        ("Bugs fixed in testing", release.bugs_in_test, prices.fix),
        (f"Bugs in {duration(prices.life, unit)} of use", release.bugs_in_field, prices.field),
    )
    rows = [[name, _time(n), _money(price), _money(n * price)] for name, n, price in parts]
    yield Heading(
        "Least expected cost" + (", apart from rounds and repeats" if plan.schedule else "")
    )
    yield Table(
        ["", "Expected", "Each", "Cost"], [*rows, ["Total", "", "", _money(release.expected_cost)]]
    )
    if plan.ensemble.pace != 1:
        yield Text("The cost of testing is taken as given, for a time unit at the new pace.")
    if not (plan.schedule and (prices.repeat or prices.round)):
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


def describe_demonstration(result: Demonstration) -> Document:
    chart, actual, unit = result.chart, result.actual_risks, result.data.unit
    worse = duration(1 / result.intensity / chart.discrimination, unit)
    bound = "at most " if isinstance(result.failures, FailureCounts) else ""
    rows = [
        [words, level(asked), f"{bound}{number(100 * actual[whose], 3)}%"]
        for words, asked, whose in (
            (f"Consumer's: to accept an MTBF of {worse}", chart.consumer_risk, "consumer"),
            ("Supplier's: to reject the objective itself", chart.supplier_risk, "supplier"),
        )
    ]
    distrust = "The failures do not come at a steady rate, so distrust the decision that follows."
    return Document(
        [
            *opening(
                [distrust, _decision(result)] if result.verdict.rejected else [_decision(result)]
            ),
            *map(Text, open_now(result.data)),
            Text(
                f"{based_on(result.data)}, and a discrimination ratio of "
                f"{number(chart.discrimination)}."
            ),
            *cautions(result.findings),
            Heading("Risks of a wrong decision"),
            Table(["", "Asked for", "Actual"], rows),
        ]
    )


def _decision(result: Demonstration) -> str:
    unit, (word, time, failures) = result.data.unit, result.reached
    objective = f"the objective, an MTBF of {duration(1 / result.intensity, unit)}"
    seen = f"{counted(failures, 'failure')} in {duration(time, unit)}"
    if word == "accept":
        return f"Accept: with {seen}, the test passed for {objective}."
    if word == "reject":
        return f"Reject: with {seen}, the test failed for {objective}."
    return (
        f"Continue: {seen} cannot settle {objective}. It would be accepted after "
        f"{rounded(round_up(result.further_testing or 0.0), unit)} more with no failure"
        f"{until(result.further_testing or 0.0, result.data)}."
    )
