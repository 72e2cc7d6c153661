"""What was counted, and what to doubt, for a reader who knows no statistics and types no flags."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bayes_sr.analysis.checks.trend import FEW
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.sources import names_of
from bayes_sr.analysis.inputs.labels import severity_column
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import all_models
from bayes_sr.records import Record
from bayes_sr.records.origin import Filter
from bayes_sr.text import clipped, number
from bayes_sr.views.numbers import counted, duration

#: From the gravest down.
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
_EVIDENCE = {
    "history": "other releases",
    "effort": "the amount of testing",
    "seeded": "faults planted on purpose",
    "lists": "an inspection",
    "prior": "an expert's estimate",
}
_COMPARISONS = {"=": "", "!=": "not ", "<": "under ", "<=": "at most ", ">": "over "}
_JARGON = r"--\w|`|\w=|(?i:\b(prior|posterior|model|likelihood|hazard|covariate|pool)s?\b)"
#: All that follows a note's first sentence, or the place in the file that it ends with.
_LATER = r"(\. [A-Z]|, the first on ).*"
#: So many notes on the data are quoted, if they have no more characters than this.
_NOTES, _LONGEST = 5, 150
_MOST_VALUES = 6


def scope(forecast: Forecast) -> str:
    """Which bugs the figures are about."""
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
        said += f", and only those whose {' and whose '.join(map(_in_words, chosen))}"
        said += ". This says nothing about any others."
    elif all(each.origin.was_read or not each.source for each in records):
        said += "." if release else ", with no filter."
    else:
        said += ". Nothing records whether they are a selection."
    return " ".join([said, *_one_severity(data, chosen), *_evidence(forecast)])


def unit_of(data: Record) -> tuple[float, str | None]:
    """Its length in the record's own unit, and its name. A test of weeks is told in days."""
    day = data.calendar and dt.timedelta(days=1) / data.calendar.tick
    return (day, "days") if day and day > 1 and data.end > 14 * day else (1.0, data.unit)


def length(time: float, data: Record) -> str:
    size, unit = unit_of(data)
    return duration(time, data.unit) if time < size or time % size else duration(time / size, unit)


def _in_words(chosen: Filter) -> str:
    values = [clipped(value) or "blank" for value in chosen.values[:_MOST_VALUES]]
    values += [f"{len(rest)} more"] if (rest := chosen.values[_MOST_VALUES:]) else []
    how = _COMPARISONS.get(chosen.comparison, "at least ")
    return f"{clipped(chosen.column)} is {how}{_series(values, 'or')}"


def _series(items: Sequence[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _one_severity(data: Record, chosen: Iterable[Filter]) -> Iterator[str]:
    """The export itself may have been filtered."""
    column = severity_column(data)
    if data.tracker and column and all(each.column != column for each in chosen):
        values = np.unique(data.tracker.labels[column])
        if values.size == 1 and values[0]:
            yield f"The {clipped(column)} of every one is {clipped(values[0])}."


def _evidence(forecast: Forecast) -> Iterator[str]:
    used = dict.fromkeys(_EVIDENCE.get(name, name) for name in names_of(forecast.ensemble))
    if used:
        yield f"The forecast also draws on {_series(list(used), 'and')}."


def caveats(findings: Iterable[Finding], ensemble: Ensemble) -> list[str]:
    found, doubts = list(findings), ensemble.data_doubts
    kinds = {each.kind for each in found}
    words = dict(DOUBTS)
    if (count := ensemble.record.faults_found) < FEW:
        few = f"only {counted(count, 'bug')}" if count else "no bug"
        words[Kind.PRIOR] = f"With {few} found, the figures rest largely on assumptions."
    notes = [f.evidence for f in found if f.kind is Kind.ASSUMED and f.evidence not in doubts]
    return [
        *(each.problem for each in doubts[:_NOTES]),
        *(said for kind, said in words.items() if kind in kinds),
        *_on_the_data(notes),
        _assumed(ensemble),
    ]


def _on_the_data(notes: Sequence[str]) -> Iterator[str]:
    """A note's first sentence says what was assumed, and the rest how to settle it."""
    names = "|".join(rf"\b{re.escape(model.name)}\b" for model in all_models())
    firsts = dict.fromkeys(re.sub(_LATER, ".", note, count=1, flags=re.DOTALL) for note in notes)
    shown = [s for s in firsts if len(s) <= _LONGEST and not re.search(f"{_JARGON}|{names}", s)]
    yield from shown[:_NOTES]
    if rest := len(firsts) - len(shown[:_NOTES]):
        more = counted(rest, "more note" if shown else "note")
        yield f"The details for the analyst have {more} on what was assumed about the data."


def _assumed(ensemble: Ensemble) -> str:
    use = "much as it was tested"
    if ensemble.use != 1:
        use = f"in the ways it was tested, at {number(ensemble.use)} times the pace"
    if ensemble.planned:
        use += ", that testing goes on as planned"
    elif ensemble.pace not in (1, ensemble.use):
        use += f", that testing goes on at {number(ensemble.pace)} times its pace"
    return f"This assumes that the software is used {use}, and that fixes work and add no bugs."
