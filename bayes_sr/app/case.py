"""The data that a tab has chosen, and what a worker has read from them and fitted to them.

Reading and fitting are remembered, so that a new question about the same data does neither again.
"""

import functools
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import bayes_sr as sr
from bayes_sr.errors import DataError
from bayes_sr.progress import announce
from bayes_sr.reading import reports, sources, trackers
from bayes_sr.reading.api import tables_in
from bayes_sr.reading.building import Reading
from bayes_sr.reading.datasets import bundled_file, options_with_effort, reading_of
from bayes_sr.reading.options import Options
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import labels_in, rows_by_label
from bayes_sr.records import Record

T = TypeVar("T")
Keywords = Mapping[str, Any]


@dataclass(frozen=True)
class Case:
    """The data and evidence that a tab has chosen, as a plain value that can be sent to a worker.

    Attributes:
        source: The name of an upload or of a bundled dataset.
        is_saved: Whether the source is a saved result.
        edition: A number that changes when an upload is replaced, so that it is read again.
        reading: The keywords of `read`.
        evidence: The keywords for other evidence, such as `history` and `prior`.
    """

    source: str
    is_saved: bool
    edition: int
    reading: Keywords = field(default_factory=dict)
    evidence: Keywords = field(default_factory=dict)

    @property
    def as_read(self) -> "Case":
        """The case with only the evidence that affects reading, which is the column of effort."""
        return replace(self, evidence=only(self.evidence, "effort"))

    def for_the_papers(self, *sources: str) -> "Case":
        """Return the case with only these sources of evidence, for a published model.

        A column of effort stays a covariate, or the reader could take one called "hours" for the
        clock.
        """
        reading, effort = dict(self.reading), self.evidence.get("effort")
        if effort:
            reading.setdefault("covariates", [effort])
        return replace(self, reading=reading, evidence=only(self.evidence, *sources))


def only(keywords: Keywords, *names: str) -> dict[str, Any]:
    """Return the keywords that have these names."""
    return {name: value for name, value in keywords.items() if name in names}


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """Cache the results for the last two sets of arguments, which need not be hashable."""
    known: list[tuple[tuple[Any, ...], T]] = []

    @functools.wraps(function)
    def recall(*arguments: Any) -> T:
        found = [each for each in known if each[0] == arguments]
        latest = found[0] if found else (arguments, function(*arguments))
        known[:] = [latest, *(each for each in known if each is not latest)][:2]
        return latest[1]

    return recall


@remembered
def options(case: Case) -> Keywords:
    """Return the keywords of `read`, with the column of effort among the covariates."""
    return options_with_effort(case.source, case.evidence.get("effort"), dict(case.reading))


@remembered
def reading(case: Case) -> Reading:
    return reading_of(case.source, **options(case))


@remembered
def saved(case: Case) -> Any:
    return sr.load(case.source)


def record(case: Case) -> Record | None:
    """Return the case's record, or None for a saved result that has no single one."""
    if not case.is_saved:
        return reading(case.as_read).record
    data = getattr(saved(case), "data", None)
    return data if isinstance(data, Record) else None


@remembered
def _fitted(case: Case) -> Any:
    """Fit the default model. The forecast holds the fit, and takes further questions."""
    announce("Fitting")
    return sr.forecast(record(case), **case.evidence)


@remembered
def _split(case: Case, by: list[str] | None) -> Any:
    """Return the fit split by these columns. Questions to one result share its draws."""
    if case.is_saved:
        return saved(case)
    return sr.forecast(_fitted(case), by=by) if by else _fitted(case)


def fitted(case: Case, asked: Keywords) -> Any:
    """Return the result to put a question to, which needs no further fitting."""
    return _split(case, asked.get("by"))


@remembered
def forecast(case: Case, asked: Keywords) -> sr.Forecast:
    """Return the forecast. With no new question, a saved one keeps its saved figures."""
    known = fitted(case, asked)
    return known if isinstance(known, sr.Forecast) and not asked else sr.forecast(known, **asked)


@remembered
def plan(case: Case, asked: Keywords) -> sr.Plan:
    """Return the plan. With no new question, a saved one keeps its saved figures."""
    known = fitted(case, asked)
    return known if isinstance(known, sr.Plan) and not asked else sr.plan(known, **asked)


@remembered
def fit(case: Case, asked: Keywords) -> sr.Fit:
    """Fit the one model that the step Methods names."""
    announce("Fitting")
    result: sr.Fit = sr.fit(record(case), **case.evidence, **asked)
    return result


#: A column with more values than this is not one to tick values in.
_MOST_VALUES = 300


@dataclass(frozen=True)
class Contents:
    """What a file offers to choose from, which is known even if it cannot be read as a record yet.

    A column goes by the word that `read` takes for it: its name, or else its number.

    Attributes:
        sheets: The names of a workbook's sheets.
        columns: What the page calls each column.
        values: The number of rows with each value, for the columns that have few values.
        versions: The versions in a tracker's export, newest first.
    """

    sheets: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, int]] = field(default_factory=dict)
    versions: tuple[str, ...] = ()


def contents(source: str, **given: Any) -> Contents:
    """Return as much as can be told of a source. Reading it reports what else is wrong."""
    options, found = Options(**given), Contents()
    with suppress(DataError):
        sheets = sources.load(bundled_file(source) or source, replace(options, sheet=None))[0]
        found = Contents(tuple(sheet.name for sheet in sheets if sheet.name))
        table = tables_in([s for s in sheets if s.name == options.sheet] or sheets, options)[0]
        columns = {_word(table, column): column for column in table.columns[:300]}
        names = {word: _title(word, column) for word, column in columns.items()}
        values = {word: rows for word in columns if (rows := _values(table, word))}
        found = Contents(found.sheets, names, values)
        if affected := reports.columns_of(table):
            known = sorted(rows_by_label(trackers.merged(table, affected)), key=reports.order)
            found = replace(found, versions=tuple(known[::-1][:_MOST_VALUES]))
    return found


def _word(table: Table, column: Column) -> str:
    """Return a column's name if `read` can tell the column by it, and otherwise its number."""
    name = column.name
    is_plain = name and name.casefold() != "none" and not re.search("[=<>!]", name)
    is_first = is_plain and table.names.index(name) == column.position
    return name if is_first else str(column.position + 1)


def _title(word: str, column: Column) -> str:
    """Return what the page calls a column."""
    if word == column.name:
        return word
    return f"Column {word}: {column.name}" if column.name else f"Column {word}"


def _values(table: Table, word: str) -> dict[str, int]:
    """Count the rows with each value of a column. One with too many to tick gives nothing."""
    cells, rows = Counter(trackers.merged(table, table.matching(word, "--where"))), Counter[str]()
    for cell, times in cells.items() if len(cells) <= 20 * _MOST_VALUES else ():
        rows.update(dict.fromkeys(labels_in(cell) or [""], times))
    is_few = len(rows) <= min(_MOST_VALUES, max(len(table) - 1, 19))
    return dict(rows.most_common()) if is_few else {}
