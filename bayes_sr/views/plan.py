"""Decisions on a release: a plan, and a reliability demonstration. Each leads with its verdict."""

import math
from collections.abc import Iterator

from bayes_sr.analysis.deciding import gate
from bayes_sr.analysis.deciding.costs import NEARLY
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.plan import LEVEL, Plan, Shipping
from bayes_sr.analysis.deciding.targets import REACH, round_up
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.records import FailureCounts
from bayes_sr.text import number
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Heading, Table, Text, cautions, opening
from bayes_sr.views.evidence import falls_to, groups_table, open_now, sources_table, worst
from bayes_sr.views.forecast import basis, members
from bayes_sr.views.sentences import after_fixes, bugs, duration, level, odds, rounded, until


def describe(plan: Plan) -> Iterator[Block]:
    """Yield all that is printed of a plan."""
    yield from [*answer(plan), basis(plan.ensemble), *cautions(plan.findings)]
    yield from [*figures(plan), *members(plan.ensemble)]


def _when(plan: Plan, ahead: float) -> str:
    """Write a time from now as a date, or as a length if there is no calendar."""
    return plan.data.date_after(ahead) or rounded(ahead, plan.data.unit)


def _time(value: float) -> str:
    return say.three_digits(value) if math.isfinite(value) else "out of reach"


def _money(value: float) -> str:
    return number(say.significant(value, 4), 3)


# The decision in words


def answer(plan: Plan) -> Iterator[Text]:
    """Yield when to release, each target's verdict from the hardest down, and the least cost."""
    said = [say.contradicted(plan.ensemble.name)] if plan.verdict.rejected else []
    if plan.verdict.stalled and 0 < plan.testing_needed < math.inf:
        said.append("The data show no reliability growth, so they cannot back this plan.")
    said += _readiness(plan)
    hardest_first = sorted(plan.outcomes, key=lambda outcome: -outcome.further_testing)
    verdict = _verdict_with_no_failure if plan.ensemble.clean else _verdict
    said += [verdict(plan, each) for each in hardest_first if each.target != "max_open"]
    if plan.limit and plan.limit.is_met and "max_open" in plan.request.targets:
        said.append(f"The target of {say.in_words(plan.request, plan.data, 'max_open')} is met.")
    return opening([*said, *_cheapest(plan), *open_now(plan.data), *worst(plan.after_release)])


def accepted(plan: Plan) -> Iterator[str]:
    """Yield a sentence with the codes of the findings that the user accepted, if there are any."""
    if codes := dict.fromkeys(each.code for each in plan.accepted):
        yield f"These findings were accepted, and do not shut the gate: {', '.join(codes)}."


def _readiness(plan: Plan) -> Iterator[str]:
    """Yield sentences on when the gate will open, or on why it stays shut."""
    opens, limit, dated = plan.gate_opens, plan.limit, not plan.ensemble.clean
    reasons = plan.distrust, limit and limit.shortfall
    yield from (f"The gate stays shut: {reason}." for reason in reasons if reason)
    yield from accepted(plan)
    if not limit or limit.is_met:
        yield from _ready(plan, opens) if dated else ()
        return
    # The open bugs hold the gate shut. If they are the only target, their date says it all.
    dated = dated and not ("max_open" in plan.request.targets and len(plan.outcomes) == 1)
    if dated and limit.falls and limit.falls.value < math.inf:
        yield from _ready(plan, opens)
    yield falls_to(plan.data, limit.value, limit.falls)
    if dated and (not opens or plan.opens_but_for_fixes.value < opens.value):
        yield from _ready(plan, plan.opens_but_for_fixes, "But for the open bugs, you would")


def _ready(plan: Plan, opens: Estimate | None, you_will: str = "You will") -> Iterator[str]:
    """Yield a sentence on the further testing until the gate `opens`, unless it is open now."""
    if not (opens and opens.value):
        return
    data = plan.data
    checks = f"if you check every {duration(plan.check_every, data.unit).removeprefix('1 ')}"
    if math.isinf(opens.value):
        within = f"within {REACH:g} times the testing so far"
        yield f"{you_will} probably not be ready {within}, {checks}."
        return
    date = data.date_after(opens.value)
    around = f"around {date}, " if date else ""
    after = f"{around}after {rounded(opens.value, data.unit)} more of testing"
    low = _when(plan, opens.low) if date or math.isinf(opens.high) else _time(opens.low)
    high = _when(plan, opens.high) if opens.high < math.inf else "out of reach"
    ends = f"{level(gate.LEVEL)} range {low} to {high}"
    yield f"{you_will} probably be ready {after} ({ends}), {checks}."


def _verdict(plan: Plan, outcome: gate.Outcome) -> str:
    """Say whether a target is met, or how much testing to commit to without checking again."""
    data, what = plan.data, say.in_words(plan.request, plan.data, outcome.target)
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
            f"If you will not check again, {what} cannot be reached with {sure} confidence: its "
            f"chance is {now} now{after_fixes(data)}, and {odds(outcome.chance)} after {REACH:g} "
            "times the testing so far."
        )
    more = plan.committed(outcome.further_testing)
    return (
        f"The chance of {what} is {now} now{after_fixes(data)}. To be {sure} sure of it without "
        f"checking again, test for {rounded(more, data.unit)} more{until(more, data)}."
    )


def _verdict_with_no_failure(plan: Plan, outcome: gate.Outcome) -> str:
    """Say whether a test with no failure shows a target, or how much longer it must run."""
    data, what = plan.data, say.in_words(plan.request, plan.data, outcome.target)
    now, sure = odds(outcome.chance_now), level(plan.request.confidence)
    if outcome.target == "remaining":
        return f"Without a prior, a test with no failure cannot show {what}, however long it runs."
    if not outcome.reachable:
        return f"The planned effort is too little to show {what} at {sure}, even with no failure."
    if not (more := outcome.further_testing):
        shown = f"No failure in {duration(data.end, data.unit)} shows {what}{after_fixes(data)}"
        return f"{shown}, with a confidence of {now} where {sure} was asked."
    return (
        f"Test for {rounded(more, data.unit)} more with no failure{until(more, data)}, to show "
        f"{what} at {sure}. So far it is shown at {f'just under {sure}' if now == sure else now}."
    )


def _cheapest(plan: Plan) -> Iterator[str]:
    """Yield sentences on the release with the least expected cost, if costs were given."""
    data, release, schedule, prices = plan.data, plan.release, plan.schedule, plan.request.costs
    if release is None or prices is None:
        return
    if plan.cheapest:
        more = f"{rounded(plan.cheapest, data.unit)} more of testing{until(plan.cheapest, data)}"
        least, now = _money((schedule or release).expected_cost), _money(release.cost_now)
        yield f"The expected cost is least with {more}: {least}, against {now} for releasing now."
    else:
        yield f"The expected cost is least if you release now: {_money(release.cost_now)}."
    low, high = release.near_least
    if low < high and low <= (plan.cheapest or 0.0) <= high:
        when = f"after {say.between((low, high), say.two_digits)} {say.time_unit(data)}"
        if last := data.date_after(high):
            when = f"from {data.date_after(low)} to {last}"
        apart = ", apart from rounds and repeats" if plan.schedules else ""
        yield f"Any release {when} costs within {NEARLY:.0%} of the least{apart}."
    if schedule and plan.cheapest:
        times = "; ".join(number(say.significant(time, 3), 6) for time in schedule.fix_times)
        when = f"at {times} {say.time_unit(data)} from now"
        if data.calendar:
            when = "on " + "; ".join(_when(plan, time) for time in schedule.fix_times)
        said = f"Fix the bugs in {say.counted(len(schedule.fix_times), 'round')}, {when}."
        free = " Repeats cost nothing here, so earlier rounds would save nothing."
        yield said if prices.repeat else said + free


# The tables


def figures(plan: Plan, *, with_evidence: bool = True) -> Iterator[Block]:
    """Yield the tables of a plan. The report has the evidence's table in its audit trail."""
    yield from shippings(plan)
    yield from groups_table(plan.after_release)
    if plan.ensemble.clean:
        yield from say.mtbf_bounds(plan.rate, plan.data)
        return
    yield from costs(plan)
    yield from evidence(plan) if with_evidence else ()
    rates = {"Now": plan.rate}
    if plan.rate_at_release and plan.further_testing:
        rates["If you commit now" if plan.outcomes else "At the release"] = plan.rate_at_release
    rows = [[when, *say.mtbf_cells(rate)] for when, rate in rates.items()]
    unit = say.time_unit(plan.data)
    yield Heading(f"Mean time between failures (MTBF), in {unit}{after_fixes(plan.data)}")
    yield from say.with_bounds(rows, LEVEL, *rates.values())


def evidence(plan: Plan) -> Iterator[Block]:
    """Yield what each source of evidence did to the least likely target and the testing needed."""

    def row(each: Plan) -> list[str]:
        chances = sorted(outcome.chance_now for outcome in each.outcomes)[:1]
        return [*map(odds, chances), _time(each.committed(each.further_testing))]

    columns = ["Chance now"] * bool(plan.outcomes) + ["Further testing"]
    return sources_table(plan, plan.sources, columns, row)


def shippings(plan: Plan) -> Iterator[Block]:
    """Yield, for several times of release, the bugs that escape and each target's chance."""
    data, request, clean = plan.data, plan.request, plan.ensemble.clean
    if not plan.shippings:
        return
    marks = [(0.0, "now"), (request.budget, "your budget"), (plan.cheapest, "least cost")]
    if not clean:
        marks.append((plan.gate_opens and plan.gate_opens.value, "probably ready"))
        marks.append((plan.committed(plan.further_testing), "if you commit now"))

    def row(each: Shipping) -> list[str]:
        time = each.further_testing
        date = [data.date_after(time) or "far off"] if data.calendar else []
        effort = [say.three_digits(plan.ensemble.effort_in(time))] if request.effort else []
        escapes = f"at most {bugs(each.escapes.high)}" if clean else say.bracketed(each.escapes)
        chances = [odds(c) if time else say.chance_now(kind, c) for kind, c in each.chances.items()]
        why = ", ".join(name for at, name in marks if at == time and (time or name == "now"))
        return [*date, _time(time), *effort, escapes, *chances, why]

    columns = ["Date"] * bool(data.calendar) + [f"{say.time_unit(data).capitalize()} more"]
    columns += [f"Effort in {request.effort[0]!r}"] if request.effort else []
    columns += ["Bugs that escape", *(say.in_brief(request, kind) for kind in request.targets), ""]
    yield Heading("If you ship then" + (", and nothing fails first" if clean else ""))
    yield Table(columns, list(map(row, plan.shippings)), "r" * (len(columns) - 1) + "l")
    seen = "The chances are as seen today. Quiet checks will raise them, and failures lower them."
    if clean:
        seen = "These bounds are for the worst case, in which each failure is a new bug."
    life = say.of_use(request, data, request.life_after(data))
    yield Text(f"Bugs that escape show in the first {life} of use ({say.interval(LEVEL)}). {seen}")


def costs(plan: Plan) -> Iterator[Block]:
    """Yield the parts of the least expected cost, and the best schedules of fixes."""
    release, prices, data = plan.release, plan.request.costs, plan.data
    if release is None or prices is None:
        return
    parts = (
        (f"Testing, in {say.time_unit(data)}", release.further_testing, prices.test),
        ("Bugs fixed in testing", release.bugs_in_test, prices.fix),
        (f"Bugs in {duration(prices.life, data.unit)} of use", release.bugs_in_field, prices.field),
    )
    rows = [[name, _time(n), _money(price), _money(n * price)] for name, n, price in parts]
    rows.append(["Total", "", "", _money(release.expected_cost)])
    apart = ", apart from rounds and repeats" if plan.schedule else ""
    yield Heading(f"Least expected cost{apart}")
    yield Table(["", "Expected", "Each", "Cost"], rows)
    if plan.ensemble.pace != 1:
        yield Text("The cost of testing is taken as given, for a time unit at the new pace.")
    if not (plan.schedule and (prices.repeat or prices.round)):
        return
    best = plan.schedules.index(plan.schedule)
    near = [s for i, s in enumerate(plan.schedules) if i < 2 or abs(i - best) <= 2]
    columns = {
        "Rounds": [str(len(s.fix_times)) for s in near],
        "Release after": [_time(max(s.fix_times, default=0.0)) for s in near],
        "Repeats": [bugs(round(s.repeats, 1)) for s in near],
        "Expected cost": [_money(s.expected_cost) for s in near],
        "If evenly spaced": [_money(s.evenly_spaced_cost) for s in near],
        "": ["best" if s is plan.schedule else "" for s in near],
    }
    yield Heading("Best fix times for each number of rounds")
    yield Table.of(columns, "rrrrrl")


# A reliability demonstration


def describe_demonstration(result: Demonstration) -> Iterator[Block]:
    """Yield the decision of a sequential test, and its risks of being wrong."""
    chart, data = result.chart, result.data
    distrust = "The failures do not come at a steady rate, so distrust the decision that follows."
    said = [distrust] if result.verdict.rejected else []
    yield from opening([*said, _decision(result), *open_now(data)])
    ratio = number(chart.discrimination)
    yield Text(f"{say.based_on(data)}, and a discrimination ratio of {ratio}.")
    yield from cautions(result.findings)
    worse = duration(1 / result.intensity / chart.discrimination, data.unit)
    bound = "at most " if isinstance(result.failures, FailureCounts) else ""
    rows = [
        [words, level(asked), f"{bound}{number(100 * result.actual_risks[whose], 3)}%"]
        for words, asked, whose in (
            (f"Consumer's: to accept an MTBF of {worse}", chart.consumer_risk, "consumer"),
            ("Supplier's: to reject the objective itself", chart.supplier_risk, "supplier"),
        )
    ]
    yield Heading("Risks of a wrong decision")
    yield Table(["", "Asked for", "Actual"], rows)


def _decision(result: Demonstration) -> str:
    """Say whether to accept, to reject or to continue the test."""
    data, (word, time, failures) = result.data, result.reached
    objective = f"the objective, an MTBF of {duration(1 / result.intensity, data.unit)}"
    seen = f"{say.counted(failures, 'failure')} in {duration(time, data.unit)}"
    if word == "accept":
        return f"Accept: with {seen}, the test passed for {objective}."
    if word == "reject":
        return f"Reject: with {seen}, the test failed for {objective}."
    more = result.further_testing or 0.0
    after = f"after {rounded(round_up(more), data.unit)} more with no failure{until(more, data)}"
    return f"Continue: {seen} cannot settle {objective}. It would be accepted {after}."
