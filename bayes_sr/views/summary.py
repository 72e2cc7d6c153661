"""The answer on one page, for whoever decides on the release.

That reader knows no statistics and types no flags, so the wording here has neither.
"""

import datetime as dt
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bayes_sr.analysis.data_checks import FEW
from bayes_sr.analysis.deciding import gate
from bayes_sr.analysis.deciding.backlog import OpenBugs
from bayes_sr.analysis.deciding.breakdown import severity_column
from bayes_sr.analysis.deciding.choosing import left_out
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.report import Standing
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import all_models
from bayes_sr.records import Record
from bayes_sr.records.origin import Filter, Note
from bayes_sr.text import UNDEFINED, clipped, number
from bayes_sr.views import evidence
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Heading, Table
from bayes_sr.views.evidence import cell, percent
from bayes_sr.views.forecast import least_mtbf
from bayes_sr.views.markup import Card, Plot, Status
from bayes_sr.views.plan import accepted
from bayes_sr.views.plots import decisions, outlook, style
from bayes_sr.views.sentences import bugs, counted, duration, level

#: Plain words for each kind of finding, from the gravest down.
DOUBTS = {
    Kind.NO_GROWTH: "New bugs are not clearly getting rarer, so nothing shows yet when they will "
    "run out.",
    Kind.REJECTED: "The failures so far do not follow the pattern that the forecast assumes, so "
    "its figures may be well off.",
    Kind.CONFLICT: "The test results disagree with other information that was supplied. One of "
    "them is probably wrong.",
    Kind.INACCURATE: "The calculation did not reach its usual accuracy.",
    Kind.WEAK_MODEL: "The method that was used has a known weakness with data like these, so the "
    "ranges may be too narrow.",
    Kind.PRIOR: "Some figures rest more on assumptions than on the test, above all those that look "
    "far ahead.",
    Kind.UPPER_END: "Very rare bugs leave no trace in a test, so the upper limit of the bugs not "
    "yet found is an assumption. The new bugs expected are firmer.",
    Kind.BACKLOG: "The fixes so far say little about how soon the open bugs will be fixed.",
}
#: Plain words for each source of evidence, by its keyword.
_EVIDENCE = {
    "history": "other releases",
    "effort": "the amount of testing",
    "seeded": "faults planted on purpose",
    "lists": "an inspection",
    "prior": "an expert's estimate",
}
_COMPARISONS = {"=": "", "!=": "not ", "<": "under ", "<=": "at most ", ">": "over "}
#: A note with a flag, a keyword or a statistical term is left to the details for the analyst.
_JARGON = r"--\w|`|\w=|(?i:\b(prior|posterior|model|likelihood|hazard|covariate|pool)s?\b)"
#: All that follows a note's first sentence, or the place in the file that it ends with.
_LATER = r"(\. [A-Z]|, the first on ).*"
#: So many notes on the data are quoted, if they have no more characters than this.
_NOTES, _LONGEST = 5, 150
#: So many of a filter's values are named, and so many of the worst groups and doubts.
_MOST_VALUES, _WORST = 6, 3
#: The width and height of each plot, in inches.
_SIZE = (5.0, 3.3)
NO_SIGN = "There is no sign yet that the software is becoming more reliable."

# What was counted


def scope(forecast: Forecast) -> str:
    """Say which bugs the figures are about, and which other evidence they draw on."""
    data, groups = forecast.data, forecast.ensemble.groups
    records = [each.record for each in groups.values()] or [data]
    chosen = [f for f in records[0].origin.filters if all(f in r.origin.filters for r in records)]
    said = f"Counted: {counted(data.faults_found, 'bug')}"
    if release := data.tracker and data.tracker.release:
        said += f" of version {clipped(release.name)}"
    if data.calendar:
        said += f", found from {data.calendar.date(0.0)} to {data.date_after(0.0)}"
    elif groups:
        said += f", found in {len(groups)} groups"
    elif data.timed:
        said += f", found in {duration(data.end, data.unit)} of testing"
    if chosen:
        said += f", and only those whose {' and whose '.join(map(_filter_in_words, chosen))}"
        said += ". This says nothing about any others."
    elif all(each.origin.was_read or not each.source for each in records):
        said += "." if release else ", with no filter."
    else:
        said += ". Nothing records whether they are a selection."
    return " ".join([said, *_one_severity(data, chosen), *_evidence(forecast)])


def _told_in(data: Record) -> tuple[float, str | None]:
    """Return the length, in the record's own unit, and the name of the unit to tell times in.

    A dated test that lasts for weeks is told in days.
    """
    day = data.calendar and dt.timedelta(days=1) / data.calendar.tick
    return (day, "days") if day and day > 1 and data.end > 14 * day else (1.0, data.unit)


def _length(time: float, data: Record) -> str:
    """Write a length of time, in days if the test is told in days and it is a whole number."""
    size, unit = _told_in(data)
    return duration(time, data.unit) if time < size or time % size else duration(time / size, unit)


def _filter_in_words(chosen: Filter) -> str:
    """Write a filter, such as "Priority is High or Low"."""
    values = [clipped(value) or "blank" for value in chosen.values[:_MOST_VALUES]]
    values += [f"{len(rest)} more"] if (rest := chosen.values[_MOST_VALUES:]) else []
    how = _COMPARISONS.get(chosen.comparison, "at least ")
    return f"{clipped(chosen.column)} is {how}{_series(values, 'or')}"


def _series(items: Sequence[str], word: str) -> str:
    """Join items with commas, and with `word` before the last."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _one_severity(data: Record, chosen: Iterable[Filter]) -> Iterator[str]:
    """Yield a sentence if every bug has one severity, since the export may have been filtered."""
    column = severity_column(data)
    if data.tracker and column and all(each.column != column for each in chosen):
        values = np.unique(data.tracker.labels[column])
        if values.size == 1 and values[0]:
            yield f"The {clipped(column)} of every one is {clipped(values[0])}."


def _evidence(forecast: Forecast) -> Iterator[str]:
    """Yield a sentence that names the other sources of evidence, if there are any."""
    used = dict.fromkeys(_EVIDENCE.get(name, name) for name, *_ in left_out(forecast.ensemble))
    if used:
        yield f"The forecast also draws on {_series(list(used), 'and')}."


# What to doubt


def caveats(findings: Iterable[Finding], ensemble: Ensemble) -> list[str]:
    """Return the reasons for doubt in plain words. Those that shut a gate come first."""
    found, doubts = list(findings), ensemble.data_doubts
    kinds = {each.kind for each in found}
    words = dict(DOUBTS)
    if (count := ensemble.record.faults_found) < FEW:
        few = f"only {counted(count, 'bug')}" if count else "no bug"
        words[Kind.PRIOR] = f"With {few} found, the figures rest largely on assumptions."
    codes = {each.code for each in doubts}
    notes = [f.text for f in found if f.kind is Kind.ASSUMED and _code(f, ensemble) not in codes]
    return [
        *(each.problem for each in doubts[:_NOTES]),
        *(said for kind, said in words.items() if kind in kinds),
        *_on_the_data(notes),
        _assumed(ensemble),
    ]


def _code(finding: Finding, ensemble: Ensemble) -> str | None:
    """Return a finding's code, if it is about the data of the ensemble or of one of its groups."""
    note = (finding.original if finding.original and ensemble.groups else finding).problem
    return note.code if isinstance(note, Note) else None


def _on_the_data(notes: Sequence[str]) -> Iterator[str]:
    """Yield the first sentence of each note that is short and plain, and count the others.

    A note's first sentence says what was assumed, and the rest says how to settle it.
    """
    names = "|".join(rf"\b{re.escape(model.name)}\b" for model in all_models())
    firsts = dict.fromkeys(re.sub(_LATER, ".", note, count=1, flags=re.DOTALL) for note in notes)
    shown = [s for s in firsts if len(s) <= _LONGEST and not re.search(f"{_JARGON}|{names}", s)]
    yield from shown[:_NOTES]
    if rest := len(firsts) - len(shown[:_NOTES]):
        more = counted(rest, "more note" if shown else "note")
        yield f"The details for the analyst have {more} on what was assumed about the data."


def _assumed(ensemble: Ensemble) -> str:
    """Say what every forecast assumes about use, further testing and fixes."""
    use = "much as it was tested"
    if ensemble.use != 1:
        use = f"in the ways it was tested, at {number(ensemble.use)} times the pace"
    if ensemble.planned:
        use += ", that testing goes on as planned"
    elif ensemble.pace not in (1, ensemble.use):
        use += f", that testing goes on at {number(ensemble.pace)} times its pace"
    return f"This assumes that the software is used {use}, and that fixes work and add no bugs."


# The verdict


def status(forecast: Forecast, plan: Plan | None) -> Status:
    """Return whether the software is ready, with the reasons. What blocks it comes first."""
    stalled = [NO_SIGN] * forecast.verdict.stalled
    if not (plan and plan.outcomes):
        said = ["So this says what to expect, and not whether the software is ready."]
        reasons = [*stalled, *said, *evidence.uncounted(forecast.data), *_cheapest(plan)]
        return Status("plain", "No release target was set", reasons)
    blocking = plan.limit and not plan.limit.is_met and not plan.testing_needed
    reasons = [*_open(plan), *_chance(plan)] if blocking else [*_chance(plan), *_open(plan)]
    reasons += [*evidence.uncounted(plan.data), *accepted(plan), *stalled, *_cheapest(plan)]
    as_of = f", as of {plan.data.date_after(0.0)}" if plan.data.calendar else ""
    if plan.targets_met:
        return Status("ready", f"Ready to release{as_of}", reasons)
    if plan.distrust:
        return Status("shut", "Not ready: the result is in doubt", [_doubt(plan), *reasons])
    return Status("shut", "Not ready to release", reasons)


def _target(request: Request, data: Record, kind: str) -> str:
    """Write a target without the terms of the trade, such as "MTBF"."""

    def lasting(value: float) -> str:
        return say.of_use(request, data, value) if request.effort else _length(value, data)

    value = request.targets[kind]
    if kind == "mtbf":
        return f"at least {lasting(value)} between failures on average"
    if kind == "escapes":
        return (
            f"{say.at_most(value, 'bug')} in the first {lasting(request.life_after(data))} of use"
        )
    return say.in_words(request, data, kind) + " unfound" * (kind == "remaining")


def _chance(plan: Plan) -> Iterator[str]:
    """Yield a sentence on the target that is furthest from being met."""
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
    """Yield a sentence that sets the open bugs against their limit, if there is one."""
    if not (plan.limit and (known := OpenBugs.of(plan.data))):
        return
    most, allowed = known.now + known.unclear, plan.limit.value
    are = "may be" if known.unclear > known.elsewhere else "is" if most == 1 else "are"
    limit = f"the limit is {bugs(allowed)}" if allowed else "none is allowed"
    said = f"There {are} {counted(most, 'open bug')}, and {limit}."
    yield said if most else f"{evidence.none_open(plan.data)}."


def _doubt(plan: Plan) -> str:
    """Say why the result is too doubtful for a release."""
    if plan.doubts:
        return " ".join(f"{each.problem} [{each.code}]" for each in plan.doubts[:_WORST])
    kinds = {each.kind for each in plan.findings}
    close = "It is too close to call, so test a little more."
    return next((DOUBTS[kind] for kind in gate.REASONS if kind in kinds), close)


def _cheapest(plan: Plan | None) -> Iterator[str]:
    """Yield a sentence on the cheapest time to release, if costs were given."""
    if plan and plan.release:
        later = plan.cheapest and _when(plan.data, plan.cheapest)
        when = f"{'around' if plan.data.calendar else 'after'} {later}" if later else "now"
        yield f"On cost alone, it is best to release {when}."


def _when(data: Record, ahead: float) -> str:
    """Write a time from now as a date, or as a further length if there is no calendar."""
    return data.date_after(ahead) or f"{say.rounded(ahead, data.unit)} more"


# The cards, tables and plots


def date_card(plan: Plan | None) -> Iterator[Card]:
    """Yield the card that says when the software will be ready, if a target was set."""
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
        low, high = (data.date_after(end) or say.three_digits(end) for end in opens[1:])
        ends = f"{low} or later" if math.isinf(opens.high) else say.span(low, high)
        ends += f", checking every {_length(plan.check_every, data).removeprefix('1 ')}"
        yield Card(name, _when(data, opens.value), f"{level(gate.LEVEL)} sure: {ends}")


def open_card(data: Record) -> Iterator[Card]:
    """Yield the card of the open bugs, if the data track fixes."""
    if known := OpenBugs.of(data):
        more = f"and {bugs(known.unclear)} more may be" if known.unclear else "found, not yet fixed"
        when = f"on {data.date_after(0.0)}" if data.calendar else "now"
        yield Card(f"Bugs open {when}", bugs(known.now), more)


def cards(forecast: Forecast) -> Iterator[Card]:
    """Yield the cards of the open bugs, the new bugs to come and the bugs not yet found."""
    data, sure = forecast.data, f"{level(forecast.level)} sure"
    new = f"New bugs {_by_the_horizon(forecast)}"

    def card(name: str, estimate: Sequence[float]) -> Card:
        return Card(name, f"About {bugs(estimate[0])}", f"{sure}: {say.between(estimate[1:])}")

    yield from open_card(data)
    if forecast.ensemble.clean:
        yield Card(new, say.between(forecast.new_failures[1:]), sure)
        yield Card("Average time between failures", f"At least {least_mtbf(forecast)}", sure)
        yield Card("Bugs not yet found", "Unknown", "no failure has been seen")
        return
    yield card(new, forecast.new_bugs.reported(forecast.level))
    if forecast.verdict.unknowable:
        yield Card("Bugs not yet found", "Unknown", "until bugs get rarer")
    elif forecast.remaining is not None:
        given = ", if they ever run out" * (forecast.ensemble.endless_weight > 0)
        yield card(f"Bugs not yet found{given}", forecast.remaining.reported(forecast.level))


def _by_the_horizon(forecast: Forecast, by: str = "by") -> str:
    """Write the horizon, such as "by 2025-08-24" or "in the next 100 hours"."""
    date = forecast.data.date_after(forecast.horizon)
    length = duration(forecast.horizon, forecast.data.unit)
    return f"{by} {date}" if date else f"in the next {length}"


def worst_groups(forecast: Forecast) -> Iterator[Block]:
    """Yield the groups with most bugs to come or, if nothing failed, with most open bugs."""
    parts = list(forecast.groups.items())
    if forecast.ensemble.clean:
        parts.sort(key=lambda each: -(each[1].open or 0))
    fixes = OpenBugs.of(forecast.data) is not None
    by = " and ".join(map(clipped, forecast.ensemble.by))

    rows = []
    for name, part in parts[:_WORST]:
        label = clipped(name, 24) + (", rising" if part.trend == "rising" else "")
        rows.append([label, bugs(part.found), *[bugs(part.open)] * fixes, cell(part.new_failures)])
    if rest := [part for _, part in parts[_WORST:]]:
        found, still_open = sum(p.found for p in rest), sum(p.open or 0 for p in rest)
        rows.append([counted(len(rest), "other"), bugs(found), *[bugs(still_open)] * fixes, ""])
    yield Heading(f"Worst by {by or 'group'}, {_by_the_horizon(forecast, 'until')}")
    yield Table(["", "Found", *["Open"] * fixes, "To come"], rows)


def trend(standings: Sequence[Standing], plan: Plan | None) -> Iterator[Block]:
    """Yield the main figures as they stood at a few earlier dates, and now."""
    if len(standings) < 2:
        return
    data = standings[-1].data
    size, name = _told_in(data)
    unit = name or "time units"
    found = [each.data.faults_found for each in standings]
    known = [OpenBugs.of(each.data) for each in standings]
    rows = {
        "Bugs found by then": list(map(bugs, found)),
        "New since the column before": ["", *(bugs(b - a) for a, b in pairwise(found))],
        "Open then": [bugs(each.now if each and not each.unclear else None) for each in known],
        f"Average {unit} between failures, as estimated then": [
            "very long" if math.isinf(each.mtbf) else say.two_digits(each.mtbf / size)
            for each in standings
        ],
    }
    for kind in (kind for kind in standings[-1].chances if kind != "max_open"):
        assert plan
        cells = [percent(each.chances.get(kind, math.nan)) for each in standings]
        rows[f"Certainty of {_target(plan.request, data, kind)}"] = cells
    dates = [s.data.date_after(0.0) or f"At {number(s.data.end, 4)}" for s in standings[:-1]]
    shown = [[name, *cells] for name, cells in rows.items() if set(cells[:-1]) - {UNDEFINED}]
    yield Heading("The trend")
    yield Table(["" if data.calendar else unit[0].upper() + unit[1:], *dates, "Now"], shown)


def plots(forecast: Forecast) -> list[Plot]:
    """Return the summary's two plots, with plain words in place of their statistical ones."""
    label, sure = partial(style.time_label, forecast.data.unit), level(forecast.level)
    words = {
        "Observed": "So far",
        "Median forecast": "Best estimate",
        "Expected rate": "Best estimate",
        "50% interval": "50% sure",
        f"{sure} interval": f"{sure} sure",
        "End of test": "Now",
        "Failures found and to come": "Bugs found and to come",
        "Cumulative failures": "Bugs found",
        "Cumulative bugs": "Bugs found",
        "Failure intensity": "How fast new bugs come",
        label("MTBF of at least"): label("Average time between failures"),
        "Confidence": "How sure that it is at least this",
        f"{sure} confidence": f"{sure} sure",
    }
    first: tuple[Any, str] = outlook.plot_forecast, "A curve that flattens means fewer to come."
    if forecast.ensemble.clean:
        first = decisions.plot_bounds, "The longer the time, the less sure this test makes it."
    second: tuple[Any, str] = outlook.plot_intensity, "Lower is better."
    if forecast.open_paths:
        second = outlook.plot_backlog, "New bugs add to it, and fixes take away."
    return [Plot(draw, forecast, caption, _SIZE, words) for draw, caption in (first, second)]
