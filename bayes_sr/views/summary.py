"""The answer on one page, for whoever decides on the release."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from bayes_sr.analysis.deciding import gate, opening
from bayes_sr.analysis.deciding.backlog import OpenBugs
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.standing import Standing
from bayes_sr.records import Record
from bayes_sr.text import UNDEFINED, clipped, number
from bayes_sr.views import open_bugs, plain
from bayes_sr.views.document import Block, Heading, Table
from bayes_sr.views.forecast import rounded
from bayes_sr.views.groups import cell, percent
from bayes_sr.views.markup import Card, Plot, Status
from bayes_sr.views.numbers import (
    bugs,
    counted,
    duration,
    level,
    rounded_down,
    span,
    three_digits,
    two_digits,
)
from bayes_sr.views.plan import accepted
from bayes_sr.views.plots import decisions, outlook, tracker
from bayes_sr.views.plots.style import time_label
from bayes_sr.views.targets import in_words, of_use

_WORST = 3
_SIZE = (5.0, 3.3)
NO_SIGN = "There is no sign yet that the software is becoming more reliable."


def status(forecast: Forecast, plan: Plan | None) -> Status:
    stalled = [NO_SIGN] * forecast.verdict.stalled
    if not (plan and plan.outcomes):
        said = ["So this says what to expect, and not whether the software is ready."]
        reasons = [*stalled, *said, *open_bugs.uncounted(forecast.data), *_cheapest(plan)]
        return Status("plain", "No release target was set", reasons)
    blocking = plan.limit and not plan.limit.is_met and not plan.testing_needed
    reasons = [*_open(plan), *_chance(plan)] if blocking else [*_chance(plan), *_open(plan)]
    reasons += [*open_bugs.uncounted(plan.data), *accepted(plan), *stalled, *_cheapest(plan)]
    as_of = f", as of {plan.data.date_after(0.0)}" if plan.data.calendar else ""
    if plan.targets_met:
        return Status("ready", f"Ready to release{as_of}", reasons)
    if plan.distrust:
        return Status("shut", "Not ready: the result is in doubt", [_doubt(plan), *reasons])
    return Status("shut", "Not ready to release", reasons)


def _target(request: Request, data: Record, kind: str) -> str:
    def length(value: float) -> str:
        return of_use(request, data, value) if request.effort else plain.length(value, data)

    value = request.targets[kind]
    if kind == "mtbf":
        return f"at least {length(value)} between failures on average"
    if kind == "escapes":
        few = f"at most {counted(value, 'bug')}" if value else "no bug"
        return f"{few} in the first {length(request.life_after(data))} of use"
    return in_words(request, data, kind) + " unfound" * (kind == "remaining")


def _chance(plan: Plan) -> Iterator[str]:
    """Of the target that is furthest from being met."""
    if not (inferred := [each for each in plan.outcomes if each.target != "max_open"]):
        yield "Only the open bugs were judged, and not those that are still to be found."
        return
    worst, needed = min(inferred, key=lambda each: each.chance_now), level(plan.request.confidence)
    now, target = percent(worst.chance_now), _target(plan.request, plan.data, worst.target)
    if math.isnan(worst.chance_now):
        yield f"A test with no failure cannot show {target}."
        return
    if now == needed or worst.chance_now > 0.99:
        now = f"{math.floor(1000 * min(worst.chance_now, 0.999)) / 10:g}%"
    known = OpenBugs.of(plan.data)
    when = "Once the open bugs are fixed, it" if known and (known.now or known.unclear) else "It"
    target += ", which is the hardest target" * (len(inferred) > 1)
    yield f"{when} is {now} certain that there will be {target}. A release needs {needed}."


def _open(plan: Plan) -> Iterator[str]:
    if not (plan.limit and (known := OpenBugs.of(plan.data))):
        return
    most, allowed = known.now + known.unclear, plan.limit.value
    are = "may be" if known.unclear > known.elsewhere else "is" if most == 1 else "are"
    limit = f"the limit is {bugs(allowed)}" if allowed else "none is allowed"
    said = f"There {are} {counted(most, 'open bug')}, and {limit}."
    yield said if most else f"{open_bugs.none_open([plan.data])}."


def _doubt(plan: Plan) -> str:
    if plan.doubts:
        return " ".join(f"{each.problem} [{each.code}]" for each in plan.doubts[:_WORST])
    kinds = {each.kind for each in plan.findings}
    close = "It is too close to call, so test a little more."
    return next((plain.DOUBTS[kind] for kind in gate.REASONS if kind in kinds), close)


def _cheapest(plan: Plan | None) -> Iterator[str]:
    if plan and plan.release:
        later = plan.cheapest and _when(plan.data, plan.cheapest)
        when = f"{'around' if plan.data.calendar else 'after'} {later}" if later else "now"
        yield f"On cost alone, it is best to release {when}."


def _when(data: Record, ahead: float) -> str:
    return data.date_after(ahead) or f"{rounded(ahead, data.unit)} more"


def date_card(plan: Plan | None) -> Iterator[Card]:
    if not (plan and plan.outcomes):
        return
    name, data, opens = "Likely to be ready", plan.data, plan.gate_opens
    if plan.targets_met:
        yield Card(name, "Now", f"as of {data.date_after(0.0)}" if data.calendar else "")
    elif plan.verdict.rejected or (plan.distrust and not opens):
        yield Card(name, "Unknown", "until the doubt is settled")
    elif plan.verdict.stalled and plan.testing_needed:
        yield Card(name, "Unknown", "until bugs get rarer")
    elif not opens:
        yield Card(name, "Unknown", "nothing shows how soon open bugs get fixed")
    elif math.isinf(opens.value):
        yield Card(name, "Not in sight", "at the present pace of testing and fixing")
    elif plan.ensemble.clean:
        yield Card("Ready at the earliest", _when(data, opens.value), "if nothing fails")
    else:
        low, high = (data.date_after(end) or three_digits(end) for end in opens[1:])
        ends = f"{low} or later" if math.isinf(opens.high) else span(low, high)
        ends += f", checking every {plain.length(plan.check_every, data).removeprefix('1 ')}"
        yield Card(name, _when(data, opens.value), f"{level(opening.LEVEL)} sure: {ends}")


def open_card(data: Record) -> Iterator[Card]:
    if known := OpenBugs.of(data):
        more = f"and {bugs(known.unclear)} more may be" if known.unclear else "found, not yet fixed"
        when = f"on {data.date_after(0.0)}" if data.calendar else "now"
        yield Card(f"Bugs open {when}", bugs(known.now), more)


def cards(forecast: Forecast) -> Iterator[Card]:
    data, sure = forecast.data, f"{level(forecast.level)} sure"
    new = f"New bugs {_by_the_horizon(forecast)}"

    def card(name: str, estimate: Sequence[float]) -> Card:
        median, low, high = map(bugs, estimate)
        return Card(name, f"About {median}", f"{sure}: {span(low, high)}")

    yield from open_card(data)
    if forecast.ensemble.clean:
        yield Card(new, span(*map(bugs, forecast.new_failures[1:])), sure)
        least = duration(rounded_down(forecast.bounds.mtbf), data.unit)
        yield Card("Average time between failures", f"At least {least}", sure)
        yield Card("Bugs not yet found", "Unknown", "no failure has been seen")
        return
    yield card(new, forecast.new_bugs.reported(forecast.level))
    if forecast.verdict.unknowable:
        yield Card("Bugs not yet found", "Unknown", "until bugs get rarer")
    elif forecast.remaining is not None:
        given = ", if they ever run out" * (forecast.ensemble.endless_weight > 0)
        yield card(f"Bugs not yet found{given}", forecast.remaining.reported(forecast.level))


def _by_the_horizon(forecast: Forecast, by: str = "by") -> str:
    date = forecast.data.date_after(forecast.horizon)
    return (
        f"{by} {date}" if date else f"in the next {duration(forecast.horizon, forecast.data.unit)}"
    )


def worst_groups(forecast: Forecast) -> Iterator[Block]:
    """Those with most bugs to come or, with no failure to tell that, with most open."""
    parts = list(forecast.groups.items())
    if forecast.ensemble.clean:
        parts.sort(key=lambda each: -(each[1].open or 0))
    fixes = OpenBugs.of(forecast.data) is not None
    by = " and ".join(map(clipped, forecast.ensemble.by))

    def row(name: str, found: int, still_open: int | None, new: str) -> list[str]:
        return [name, bugs(found), *[bugs(still_open)] * fixes, new]

    rows = [
        row(clipped(name, 24) + ", rising" * (p.trend == "rising"), *p[1:3], cell(p.new_failures))
        for name, p in parts[:_WORST]
    ]
    if rest := [part for _, part in parts[_WORST:]]:
        found, still_open = sum(p.found for p in rest), sum(p.open or 0 for p in rest)
        rows.append(row(counted(len(rest), "other"), found, still_open, ""))
    yield Heading(f"Worst by {by or 'group'}, {_by_the_horizon(forecast, 'until')}")
    yield Table(["", "Found", *["Open"] * fixes, "To come"], rows)


def trend(standings: Sequence[Standing], plan: Plan | None) -> Iterator[Block]:
    if len(standings) < 2:
        return
    data = standings[-1].data
    size, name = plain.unit_of(data)
    unit = name or "time units"
    found = [each.data.faults_found for each in standings]
    known = [OpenBugs.of(each.data) for each in standings]
    rows = {
        "Bugs found by then": list(map(bugs, found)),
        "New since the column before": ["", *(bugs(b - a) for a, b in pairwise(found))],
        "Open then": [bugs(each.now if each and not each.unclear else None) for each in known],
        f"Average {unit} between failures, as estimated then": [
            "very long" if math.isinf(each.mtbf) else two_digits(each.mtbf / size)
            for each in standings
        ],
    }
    for kind in (kind for kind in standings[-1].chances if kind != "max_open"):
        assert plan
        cells = [percent(each.chances.get(kind, math.nan)) for each in standings]
        rows[f"Certainty of {_target(plan.request, data, kind)}"] = cells
    dates = [
        each.data.date_after(0.0) or f"At {number(each.data.end, 4)}" for each in standings[:-1]
    ]
    shown = [[name, *cells] for name, cells in rows.items() if set(cells[:-1]) - {UNDEFINED}]
    yield Heading("The trend")
    yield Table(["" if data.calendar else unit[0].upper() + unit[1:], *dates, "Now"], shown)


def plots(forecast: Forecast) -> list[Plot]:
    unit = forecast.data.unit
    words = {
        "Observed": "So far",
        "Median forecast": "Best estimate",
        "Expected rate": "Best estimate",
        "50% interval": "50% sure",
        f"{level(forecast.level)} interval": f"{level(forecast.level)} sure",
        "End of test": "Now",
        "Failures found and to come": "Bugs found and to come",
        "Cumulative failures": "Bugs found",
        "Cumulative bugs": "Bugs found",
        "Failure intensity": "How fast new bugs come",
        time_label(unit, "MTBF of at least"): time_label(unit, "Average time between failures"),
        "Confidence": "How sure that it is at least this",
        f"{level(forecast.level)} confidence": f"{level(forecast.level)} sure",
    }
    first: tuple[Any, str] = outlook.plot_forecast, "A curve that flattens means fewer to come."
    if forecast.ensemble.clean:
        first = decisions.plot_bounds, "The longer the time, the less sure this test makes it."
    second: tuple[Any, str] = outlook.plot_intensity, "Lower is better."
    if forecast.open_paths:
        second = tracker.plot_backlog, "New bugs add to it, and fixes take away."
    return [Plot(draw, forecast, caption, _SIZE, words) for draw, caption in (first, second)]
