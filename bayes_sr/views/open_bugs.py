"""The known bugs that are not yet fixed, in words."""

import math
from collections.abc import Iterator, Sequence

from bayes_sr.analysis.deciding.backlog import REACH, OpenBugs
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.opening import LEVEL
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.models.fixing import NO_DATES
from bayes_sr.records import Record
from bayes_sr.records.origin import GATED
from bayes_sr.views.numbers import bugs, counted, duration, level, three_digits


def now(data: Record) -> Iterator[str]:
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


def falls(data: Record, allowed: float, wait: Estimate | None) -> str:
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
