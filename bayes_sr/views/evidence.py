"""What is known beyond the failures themselves: other evidence, effort, groups and open bugs."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bayes_sr.analysis.deciding import backlog, breakdown, gate
from bayes_sr.analysis.deciding.choosing import Source
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.models.fixing import NO_DATES
from bayes_sr.reading.values import labels_in
from bayes_sr.records import Record, origin
from bayes_sr.text import UNDEFINED, listed, number, quote
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Heading, Table, Text
from bayes_sr.views.sentences import bugs, counted, duration, level

R = TypeVar("R")
#: A table lists so many groups, and any further ones that have an open bug.
_MOST_ROWS = 30

# Other evidence, and effort


def sources_table(
    result: R, sources: Sequence[Source[R]], columns: list[str], cells: Callable[[R], list[str]]
) -> Iterator[Block]:
    """Yield a result's `cells` with all of the evidence, and then without each source in turn."""
    if not sources:
        return
    rows = [["With all of it", *cells(result)]]
    for source in sources:
        without = cells(source.without) if source.without else ["no answer"] * len(columns)
        rows.append([f"Without {source.words}", *without])
    yield Heading("What the evidence did")
    yield Table(["", *columns], rows)


def effort(ensemble: Ensemble) -> str:
    """Return further sentences on the effort that an answer assumes, or "" if it has none."""
    if not (workload := ensemble.workload):
        if not (names := ensemble.leading.model.effort_columns):
            return ""
        testing = "as planned" if ensemble.planned else "at the test's average"
        return f" By {listed(names)}, further testing is {testing}. Use is at the test's average."
    planned, length = ensemble.planned, duration(workload.interval, ensemble.record.unit)
    each = f"each {length[2:]}" if length.startswith("1 ") else f"every {length}"
    testing = f"at the average so far, {number(workload.average * workload.interval, 3)} {each}"
    if planned and planned.horizon:
        total = number(planned.amounts[workload.column].sum())
        testing = f"{total} in {counted(planned.ends.size, 'interval')}, and then {testing}"
    elif planned:
        testing = f"{number(planned.amounts[workload.column][0])} {each}"
    usual = number(workload.usual * workload.interval, 3)
    return (
        f" In {workload.column!r}, further testing is {testing}. Reliability and MTBF are for use "
        f"at {usual} {each}, the pace at which the testing was typically done."
    )


# Groups of bugs


def percent(chance: float) -> str:
    """Write a probability as a whole percentage, which is never 0% or 100%."""
    if math.isnan(chance):
        return UNDEFINED
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"


def cell(estimate: Estimate) -> str:
    """Write a group's bugs with their interval, or a dash if there is no estimate."""
    return say.bracketed(estimate) if math.isfinite(estimate.value) else UNDEFINED


def worst(forecast: Forecast) -> Iterator[str]:
    """Yield sentences on the group with most bugs to come, and on those whose share is rising."""
    ranked = [(name, each) for name, each in forecast.groups.items() if each.p_worst >= 0]
    if len(ranked) < 2:
        return
    name, first = ranked[0]
    new = first.new_failures
    due = f"about {say.bracketed(new)}" if new.value else f"up to {bugs(new.high)}"
    group = "labelled group" if len(ranked) < len(forecast.groups) else "group"
    yield (
        f"The {group} with most bugs due in {duration(forecast.horizon, forecast.data.unit)} is "
        f"{quote(name)}, with {due}. Its chance of being the worst is {percent(first.p_worst)}."
    )
    if rising := [name for name, each in forecast.groups.items() if each.trend == "rising"]:
        yield f"The share of the reports is rising for {listed(rising, 3)}."


def groups_table(forecast: Forecast) -> Iterator[Block]:
    """Yield the answer for each group, the worst first. Empty columns are left out."""
    if not forecast.groups:
        return
    by, parts = forecast.ensemble.by, forecast.groups.values()
    shown = {k: p for i, (k, p) in enumerate(forecast.groups.items()) if i < _MOST_ROWS or p.open}
    new = f"New in {duration(forecast.horizon, forecast.data.unit)}"
    columns: dict[str, Callable[[breakdown.Part], str]] = {
        "Found": lambda part: bugs(part.found),
        "Open": lambda part: bugs(part.open),
        new: lambda part: cell(part.new_failures),
        "Chance of worst": lambda part: percent(part.p_worst),
        "Remaining": lambda part: cell(part.remaining),
        "Share": lambda part: part.trend or "",
    }
    columns = {k: show for k, show in columns.items() if set(map(show, parts)) - {UNDEFINED, ""}}
    rows = [[name, *(show(part) for show in columns.values())] for name, part in shown.items()]
    heading = f"By {' and '.join(by)}" if by else "Each group"
    yield Heading(f"{heading}, with {level(forecast.level)} intervals")
    yield Table([" / ".join(by) or "Group", *columns], rows)
    yield Text(" ".join(_footnotes(forecast, len(parts) - len(shown))))


def _footnotes(forecast: Forecast, hidden: int) -> Iterator[str]:
    """Yield the sentences below the table of groups, which leaves out `hidden` of them."""
    parts = forecast.groups.values()
    labels = {label for each in parts for label in each.labels if forecast.ensemble.by}
    if not forecast.ensemble.clean:
        yield "The groups add up to the whole in every future, though their medians need not."
    else:
        yield "With no failure, nothing tells where new bugs would be."
    if any(labels_in(label)[1:] for label in labels):
        yield "A bug with several labels counts once, under all of them together."
    if breakdown.NONE in labels:
        yield f"{breakdown.NONE} is for bugs with no label, which cannot be the worst."
    if hidden:
        yield f"{counted(hidden, 'more group')}, with fewer due and none open, are in --json."


# Open bugs


def open_now(*records: Record) -> Iterator[str]:
    """Yield sentences on the bugs that are open in these records, if any of them tracks fixes."""
    if not (known := [each for each in map(backlog.OpenBugs.of, records) if each]):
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
        said = "No bug of this version is open" if elsewhere else none_open(*records)
    if elsewhere:
        said += f". {counted(elsewhere, 'open bug')} with an earlier version or no clear one "
        said += f"count{'s' * (elsewhere == 1)} against it too"
    silent = len(records) - len(known)
    yield said + (f". The data of {counted(silent, 'group')} do not say." if silent else ".")
    yield from uncounted(records[0]) if len(records) == 1 else ()


def none_open(*records: Record) -> str:
    """Say that no bug is open. "No known bug" is said only if that is true of each whole file."""
    if any(fate.open for record in records for fate in record.origin.ledger):
        return "None of the bugs counted is open"
    return "No known bug is open"


def uncounted(data: Record) -> Iterator[str]:
    """Yield a sentence on the open bugs in the file that count against no limit."""
    parts = []
    for fate in data.origin.ledger:
        if fate.open and fate.reason not in origin.GATED:
            severities = f" ({fate.severities})" if fate.severities else ""
            parts.append(f"{counted(fate.open, 'open bug')} {fate.reason}{severities}")
    if parts:
        yield f"Not counted: {'; '.join(parts)}."


def later(forecast: Forecast) -> Iterator[str]:
    """Yield a sentence on the bugs that will be open at the horizon, if those are forecast."""
    if not (forecast.open_bugs and (then := forecast.open_bugs.at_horizon)):
        return
    date = forecast.data.date_after(forecast.horizon)
    when = f"on {date}" if date else f"after {duration(forecast.horizon, forecast.data.unit)} more"
    given = "If nothing new fails" if forecast.ensemble.clean else "With the new ones"
    expected = f"about {bugs(then.value)} will be open {when} {say.aside(then, forecast.level)}"
    yield f"{given}, and at this pace of fixes, {expected}."


def falls_to(data: Record, allowed: float, wait: Estimate | None) -> str:
    """Say when the open bugs will fall to the number `allowed`, given the `wait` for that."""
    if wait is None:
        return f"Nothing tells how soon open bugs are fixed. {NO_DATES}"
    if math.isinf(wait.value):
        until = data.date_after(backlog.REACH * data.end)
        return (
            f"At this pace the open bugs will probably not fall to {bugs(allowed)}, even in "
            f"{backlog.REACH:g} times the test so far{f', by {until}' if until else ''}."
        )

    def when(time: float) -> str:
        if math.isinf(time):
            return "out of reach"
        return data.date_after(time) or say.three_digits(time)

    date = data.date_after(wait.value)
    by = f"by {date}" if date else f"within {duration(say.significant(wait.value, 3), data.unit)}"
    ends = f"{level(gate.LEVEL)} range {say.between(wait[1:], when)}"
    return f"At this pace the open bugs will probably fall to {bugs(allowed)} {by} ({ends})."
