"""What each source of evidence did to an answer, and the effort that the answer is for.

The answer for each group of bugs, the worst first.

The known bugs that are not yet fixed, in words.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bayes_sr.analysis.deciding.backlog import REACH, OpenBugs
from bayes_sr.analysis.deciding.breakdown import NONE, Part
from bayes_sr.analysis.deciding.choosing import Source
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.gate import LEVEL
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.models.fixing import NO_DATES
from bayes_sr.reading.values import labels_in
from bayes_sr.records import Record
from bayes_sr.records.origin import GATED
from bayes_sr.text import UNDEFINED, listed, number, quote
from bayes_sr.views.document import Block, Heading, Table, Text
from bayes_sr.views.sentences import bugs, counted, duration, level, span, three_digits

R = TypeVar("R")


def sources_table(
    result: R, sources: Sequence[Source[R]], columns: list[str], cells: Callable[[R], list[str]]
) -> Iterator[Block]:
    if not sources:
        return
    rows = [["With all of it", *cells(result)]]
    for source in sources:
        none = ["no answer"] * len(columns)
        rows.append(
            [f"Without {source.words}", *(cells(source.without) if source.without else none)]
        )
    yield Heading("What the evidence did")
    yield Table(["", *columns], rows)


def effort(ensemble: Ensemble) -> str:
    """To follow another sentence; nothing without a column of effort."""
    if not (workload := ensemble.workload):
        if not (names := ensemble.leading.model.effort_columns):
            return ""
        testing = "as planned" if ensemble.planned else "at the test's average"
        return f" By {listed(names)}, further testing is {testing}. Use is at the test's average."
    planned, length = ensemble.planned, duration(workload.interval, ensemble.record.unit)
    each = f"each {length[2:]}" if length.startswith("1 ") else f"every {length}"
    average, usual = (
        number(pace * workload.interval, 3) for pace in (workload.average, workload.usual)
    )
    testing = f"at the average so far, {average} {each}"
    if planned and planned.horizon:
        total = number(planned.amounts[workload.column].sum())
        testing = f"{total} in {counted(planned.ends.size, 'interval')}, and then {testing}"
    elif planned:
        testing = f"{number(planned.amounts[workload.column][0])} {each}"
    return (
        f" In {workload.column!r}, further testing is {testing}. Reliability and MTBF are for use "
        f"at {usual} {each}, the pace at which the testing was typically done."
    )


#: A table lists so many groups, and any further ones that have an open bug.
_MOST_ROWS = 30


def percent(chance: float) -> str:
    if math.isnan(chance):
        return UNDEFINED
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"


def worst(forecast: Forecast) -> Iterator[str]:
    ranked = [(name, each) for name, each in forecast.groups.items() if each.p_worst >= 0]
    if len(ranked) < 2:
        return
    name, first = ranked[0]
    median, low, high = map(bugs, first.new_failures)
    due = f"about {median} ({span(low, high)})" if first.new_failures.value else f"up to {high}"
    group = "labelled group" if len(ranked) < len(forecast.groups) else "group"
    yield (
        f"The {group} with most bugs due in {duration(forecast.horizon, forecast.data.unit)} is "
        f"{quote(name)}, with {due}. Its chance of being the worst is {percent(first.p_worst)}."
    )
    if rising := [name for name, each in forecast.groups.items() if each.trend == "rising"]:
        yield f"The share of the reports is rising for {listed(rising, 3)}."


def groups_table(forecast: Forecast) -> Iterator[Block]:
    if not (groups := forecast.groups):
        return
    by, parts = forecast.ensemble.by, list(groups.values())
    columns = {
        "Found": [bugs(each.found) for each in parts],
        "Open": [bugs(each.open) for each in parts],
        f"New in {duration(forecast.horizon, forecast.data.unit)}": [
            cell(each.new_failures) for each in parts
        ],
        "Chance of worst": [percent(each.p_worst) for each in parts],
        "Remaining": [cell(each.remaining) for each in parts],
        "Share": [each.trend or "" for each in parts],
    }
    columns = {k: cells for k, cells in columns.items() if set(cells) - {UNDEFINED, ""}}
    rows = [list(row) for row in zip(groups, *columns.values(), strict=True)]
    shown = [row for i, row in enumerate(rows) if i < _MOST_ROWS or parts[i].open]
    heading = f"By {' and '.join(by)}" if by else "Each group"
    yield Heading(f"{heading}, with {level(forecast.level)} intervals")
    yield Table([" / ".join(by) or "Group", *columns], shown)
    yield Text(" ".join(_notes(forecast, parts, len(rows) - len(shown))))


def cell(estimate: Estimate) -> str:
    median, low, high = map(bugs, estimate)
    return f"{median} ({span(low, high)})" if math.isfinite(estimate.value) else UNDEFINED


def _notes(forecast: Forecast, parts: list[Part], hidden: int) -> Iterator[str]:
    labels = {label for each in parts for label in each.labels if forecast.ensemble.by}
    if not forecast.ensemble.clean:
        yield "The groups add up to the whole in every future, though their medians need not."
    else:
        yield "With no failure, nothing tells where new bugs would be."
    if any(labels_in(label)[1:] for label in labels):
        yield "A bug with several labels counts once, under all of them together."
    if NONE in labels:
        yield f"{NONE} is for bugs with no label, which cannot be the worst."
    if hidden:
        yield f"{counted(hidden, 'more group')}, with fewer due and none open, are in --json."


def open_now(data: Record) -> Iterator[str]:
    return among([data])


def among(records: Sequence[Record]) -> Iterator[str]:
    if not (known := [each for each in map(OpenBugs.of, records) if each]):
        return
    count, before, unclear = map(sum, zip(*(each[:3] for each in known), strict=True))
    elsewhere = sum(each.elsewhere for each in known)
    unclear -= elsewhere
    said = f"Of the bugs already found, {bugs(count)} {'is' if count == 1 else 'are'} still open"
    said += f" ({bugs(before)} reported before the start)" * (before > 0)
    said += f", and {bugs(unclear)} more may be" * (unclear > 0)
    if unclear and not count:
        said = f"Of the bugs already found, {bugs(unclear)} may still be open"
    elif not count:
        said = "No bug of this version is open" if elsewhere else none_open(records)
    if elsewhere:
        said += f". {counted(elsewhere, 'open bug')} with an earlier version or no clear one "
        said += f"count{'s' * (elsewhere == 1)} against it too"
    silent = len(records) - len(known)
    yield said + (f". The data of {counted(silent, 'group')} do not say." if silent else ".")
    yield from uncounted(records[0]) if len(records) == 1 else ()


def none_open(records: Sequence[Record]) -> str:
    """Return the words for no open bug. The sweeping ones need to be true of each whole file."""
    if any(fate.open for record in records for fate in record.origin.ledger):
        return "None of the bugs counted is open"
    return "No known bug is open"


def uncounted(data: Record) -> Iterator[str]:
    """Yield a sentence on the open bugs in the file that count against no limit."""
    parts = [
        f"{counted(fate.open, 'open bug')} {fate.reason}"
        + f" ({fate.severities})" * bool(fate.severities)
        for fate in data.origin.ledger
        if fate.open and fate.reason not in GATED
    ]
    if parts:
        yield f"Not counted: {'; '.join(parts)}."


def later(forecast: Forecast) -> Iterator[str]:
    if not (forecast.open_bugs and (then := forecast.open_bugs.at_horizon)):
        return
    data, (median, low, high) = forecast.data, map(bugs, then)
    date = data.date_after(forecast.horizon)
    when = f"on {date}" if date else f"after {duration(forecast.horizon, data.unit)} more"
    given = "If nothing new fails, and" if forecast.ensemble.clean else "With the new ones, and"
    yield (
        f"{given} at this pace of fixes, about {median} will be open {when} "
        f"({level(forecast.level)} interval {low} to {high})."
    )


def falls_to(data: Record, allowed: float, wait: Estimate | None) -> str:
    if wait is None:
        return f"Nothing tells how soon open bugs are fixed. {NO_DATES}"
    if math.isinf(wait.value):
        until = data.date_after(REACH * data.end)
        return (
            f"At this pace the open bugs will probably not fall to {bugs(allowed)}, even in "
            f"{REACH:g} times the test so far{f', by {until}' if until else ''}."
        )

    def when(time: float) -> str:
        return "out of reach" if math.isinf(time) else data.date_after(time) or three_digits(time)

    by = f"by {when(wait.value)}"
    if not data.date_after(wait.value):
        by = f"within {duration(float(f'{wait.value:.3g}'), data.unit)}"
    return (
        f"At this pace the open bugs will probably fall to {bugs(allowed)} {by} "
        f"({level(LEVEL)} range {when(wait.low)} to {when(wait.high)})."
    )
