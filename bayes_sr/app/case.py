"""The data and evidence that a tab has chosen, and what is fitted to them just once.

What a file offers to choose from, which is known even if it cannot be read as a record yet.

One tab's files, under the names that their owner gave them.
"""

import functools
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import bayes_sr as sr
from bayes_sr.analysis.inputs.history import EARLIER
from bayes_sr.bayes.pooling.curves import PUBLIC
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
    """`source` is an upload or a bundled dataset. `edition` changes when an upload is replaced."""

    source: str
    is_saved: bool
    edition: int
    reading: Keywords = field(default_factory=dict)
    evidence: Keywords = field(default_factory=dict)

    @property
    def as_read(self) -> "Case":
        """Of the evidence, only the column of effort has a say in how a file is read."""
        return replace(self, evidence=only(self.evidence, "effort"))

    def for_the_papers(self, *sources: str) -> "Case":
        """With only those sources of evidence. A column of effort still passes for no clock."""
        reading, effort = dict(self.reading), self.evidence.get("effort")
        if effort:
            reading.setdefault("covariates", [effort])
        return replace(self, reading=reading, evidence=only(self.evidence, *sources))


def only(keywords: Keywords, *names: str) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in names}


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """For its last few arguments, which need not be hashable."""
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
    return options_with_effort(case.source, case.evidence.get("effort"), dict(case.reading))


@remembered
def reading(case: Case) -> Reading:
    return reading_of(case.source, **options(case))


@remembered
def saved(case: Case) -> Any:
    return sr.load(case.source)


def record(case: Case) -> Record | None:
    if not case.is_saved:
        return reading(case.as_read).record
    data = getattr(saved(case), "data", None)
    return data if isinstance(data, Record) else None


@remembered
def _fitted(case: Case) -> Any:
    announce("Fitting")
    return sr.forecast(record(case), **case.evidence)


@remembered
def _split(case: Case, by: list[str] | None) -> Any:
    """Questions that are put to one result share its draws."""
    if case.is_saved:
        return saved(case)
    return sr.forecast(_fitted(case), by=by) if by else _fitted(case)


def fitted(case: Case, asked: Keywords) -> Any:
    return _split(case, asked.get("by"))


@remembered
def forecast(case: Case, asked: Keywords) -> sr.Forecast:
    """With no new question, a saved one has the figures that it was saved with."""
    known = fitted(case, asked)
    return known if isinstance(known, sr.Forecast) and not asked else sr.forecast(known, **asked)


@remembered
def plan(case: Case, asked: Keywords) -> sr.Plan:
    known = fitted(case, asked)
    return known if isinstance(known, sr.Plan) and not asked else sr.plan(known, **asked)


@remembered
def fit(case: Case, asked: Keywords) -> sr.Fit:
    announce("Fitting")
    result: sr.Fit = sr.fit(record(case), **case.evidence, **asked)
    return result


#: A column with more values than this is not one to tick values in.
_MOST_VALUES = 300


@dataclass(frozen=True)
class Contents:
    """A column goes by the word that `read` takes for it: its name, or else its number.

    Attributes:
        columns: what to call each.
        values: for those that have few, the rows with each value.
        versions: the newest first.
    """

    sheets: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, int]] = field(default_factory=dict)
    versions: tuple[str, ...] = ()


def contents(source: str, **given: Any) -> Contents:
    """As much as can be told. Reading the source says what is wrong with the rest."""
    options, found = Options(**given), Contents()
    with suppress(DataError):
        sheets = sources.load(bundled_file(source) or source, replace(options, sheet=None))[0]
        found = Contents(tuple(sheet.name for sheet in sheets if sheet.name))
        table = tables_in([s for s in sheets if s.name == options.sheet] or sheets, options)[0]
        columns = {_word(table, column): column for column in table.columns[:300]}
        names = {
            k: k if k == c.name else f"Column {k}" + f": {c.name}" * bool(c.name)
            for k, c in columns.items()
        }
        found = Contents(
            found.sheets, names, {k: own for k in columns if (own := _values(table, k))}
        )
        if affected := reports.columns_of(table):
            known = sorted(rows_by_label(trackers.merged(table, affected)), key=reports.order)
            found = replace(found, versions=tuple(known[::-1][:_MOST_VALUES]))
    return found


def _word(table: Table, column: Column) -> str:
    plain = (
        column.name and column.name.casefold() != "none" and not re.search("[=<>!]", column.name)
    )
    return (
        column.name
        if plain and table.names.index(column.name) == column.position
        else str(column.position + 1)
    )


def _values(table: Table, word: str) -> dict[str, int]:
    cells, rows = Counter(trackers.merged(table, table.matching(word, "--where"))), Counter[str]()
    for cell, times in cells.items() if len(cells) <= 20 * _MOST_VALUES else ():
        rows.update(dict.fromkeys(labels_in(cell) or [""], times))
    return (
        dict(rows.most_common()) if len(rows) <= min(_MOST_VALUES, max(len(table) - 1, 19)) else {}
    )


#: A file of one of these names would pass for something else.
_RESERVED = {EARLIER, *PUBLIC, "matplotlibrc"}
#: In characters, each of which may take 4 of the 255 bytes that a name can have.
_LONGEST = 56


class Uploads:
    """`replaced` counts the files that took the place of one of the same name and role."""

    def __init__(self, root: Path) -> None:
        self.root, self.folder = root.resolve(), Path(tempfile.mkdtemp(prefix="tab-", dir=root))
        self.roles: dict[str, str] = {}
        self.replaced = 0

    def keep(self, role: str, received: Iterable[Mapping[str, Any]]) -> list[str]:
        """Move what Shiny received into the folder, and give the names that they have there."""
        names: list[str] = []
        for each in received:
            # The browser reports this path, and could report any.
            path = Path(str(each["datapath"])).resolve()
            if path.parents[2:3] != (self.root,) or not path.is_file():
                raise DataError("That file did not arrive. Choose it again.")
            names.append(name := self._free(role, _plain(str(each["name"])), names))
            self.replaced += name.casefold() in self.roles
            self.roles[name.casefold()] = role
            path.replace(self.folder / name)
        return names

    def _free(self, role: str, name: str, beside: list[str]) -> str:
        stem, dot, ending = name.partition(".")
        others = {each.casefold() for each in beside} | _RESERVED
        tried = (f"{stem}{f'-{i}' * (i > 1)}{dot}{ending}" for i in count(1))
        return next(
            each
            for each in tried
            if self.roles.get(key := each.casefold(), role) == role
            and not (key in others or bundled_file(key))
        )

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _plain(name: str) -> str:
    """A name that is no path, no flag and no hidden file, on any system."""
    name = "".join(c if c.isprintable() and c not in "/\\:" else "_" for c in name)
    name = name if len(name) <= _LONGEST else name[: _LONGEST - 12] + name[-12:]
    return re.sub(r"^[-~.\s]|^$", "_", name)
