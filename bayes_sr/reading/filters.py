"""Chooses the rows that count, by the user's filters and by the tracker's own issue types."""

import difflib
import operator
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayes_sr.reading import trackers, values
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Mask, labels_in
from bayes_sr.reading.words import key, mentions, refusal
from bayes_sr.records.origin import Filter
from bayes_sr.text import quote

_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TENTH_VERSION = re.compile(r"\d+\.\d*[1-9]0+")


class Selection:
    """The rows that pass the user's filters and can be bugs.

    Attributes:
        types: the column of issue types, if there is one.
        maybe_types: the columns that could hold issue types in words that are not known.
        passing: for each filter, the first column that it is on, and the rows that pass it.
        columns: all the columns that the filters are on.
        no_bugs: the rows that the tracker itself says are other work.
        dismissed: the rows that each column marks as a duplicate, a rejection or a feature request.
        keep: the rows that count.
    """

    def __init__(self, table: Table) -> None:
        self.table, self.types, filters = table, trackers.type_column(table), table.options.filters
        self.passing = [_passing(table, each) for each in filters]
        self.columns = {c for each in filters for c in table.matching(each.column, "--where")}
        self.keep = np.all([table.all(), *(rows for _, rows in self.passing)], axis=0)
        table.note(filters and len(table) and not (self.keep.any() or table.group), "none-passes")
        self.no_bugs, passed = table.all(False), self.keep
        for column in (column for column in table.columns if column.name == "pull_request"):
            out = self._without(column, ~table.missing(column), "a pull request")
            table.note(out, "pull-requests")
        if types := self.types:
            out = self._without(types, trackers.other_work(table, types), "not a bug, by its type")
            kinds = Counter(sorted(table.text(types)[out]))
            table.reject(kinds and not self.keep.any(), types, "no-bugs", kinds)
            example = [*sorted(set(table.text(types)[self.keep])), *dict(kinds.most_common(1))]
            counts = int(self.keep.sum()), int(passed.sum())
            table.note(out, "other-types", types, *counts, table.where(types, "=", example))
        table.settle("left out by the filter", ~self.keep)
        if not self.keep.all():
            table.remark(f"kept {self.keep.sum():,} of {self.keep.size:,} rows")
        verdicts = table.named("status", "resolution", "verdict") + table.with_role("severity")
        self.dismissed = {c: table.each(c, lambda v: any(trackers.dismissals(v))) for c in verdicts}
        sure = "type" in table.options.chosen or table.saved or table.with_role("bug")
        others = [c for c in table.columns if types in (None, c)] * trackers.is_export(table)
        self.maybe_types = [] if sure else [c for c in others if trackers.may_hold_types(table, c)]

    def _without(self, column: Column, others: Mask, reason: str) -> Mask:
        """Leave out the rows of other work and return them, unless a filter is on their column."""
        self.no_bugs |= others
        self.table.settle(reason, others)
        out = self.keep & others & (column not in self.columns)
        self.keep = self.keep & ~out
        return out

    def note_counted(self, counted: Mask) -> None:
        """Make findings for the rows that were counted as bugs but may not be bugs."""
        table, types = self.table, self.types
        if types and types not in self.columns and (types.named("type") or self.maybe_types):
            table.note(counted & ~table.each(types, trackers.is_defect), "unknown-types", types)
        for column in self.maybe_types[:4] if not types else ():
            table.note(not self.columns.intersection(self.maybe_types), "possible-types", column)
        for column in (column for column in self.dismissed if column not in self.columns):
            cells = sorted(table.text(column)[self.dismissed[column] & counted])
            marks = Counter(mark for cell in cells for mark in trackers.dismissals(cell))
            table.note(marks.total(), "dismissed", column, marks, table.where(column, "!=", marks))

    def unrelated(self) -> Mask:
        """Return the rows that do not show that testing had begun, such as another project's."""
        found = np.any([self.no_bugs, *self.dismissed.values()], axis=0)
        for each, (column, passing) in zip(self.table.options.filters, self.passing, strict=True):
            # In a log, "error" is a level, and the other rows are of the same test.
            of_bugs = any(mentions(v, "bug") and key(v) != "error" for v in each.values)
            apart = column.about("test") or column in self.maybe_types
            found |= ~passing & (apart or (of_bugs and each.comparison == "="))
        return found & ~self.keep


def _passing(table: Table, condition: Filter) -> tuple[Column, Mask]:
    """Return the column that a filter is on, and the rows that pass it."""
    name, comparison, wanted = condition
    if comparison not in _COMPARE:
        columns = table.matching(name, "--where")
        return columns[0], _among(table, columns, wanted) == (comparison == "=")
    column, bound = table.find(name, "--where"), values.number(wanted[0])
    if np.isnan(bound) or len(wanted) > 1:
        raise refusal("bad-comparison", comparison)
    return column, _COMPARE[comparison](table.require(column, table.numbers(column)), bound)


def _among(table: Table, columns: list[Column], wanted: Sequence[str]) -> Mask:
    """Return the rows in which a cell, or a label in it, is a wanted value in any letter case.

    A wanted value that no row has is a finding, or an error if it looks like a typing mistake.
    """
    first, cells = columns[0], {cell for column in columns for cell in column.coded[0]}
    labels = sorted({label for cell in cells for label in labels_in(cell)})
    # Numbers match by value, but 2.10 is not the version 2.1.
    versions = any(_TENTH_VERSION.fullmatch(each) and each.rstrip("0") in labels for each in labels)
    versions = versions or first.about("test") or first.named("version")

    def plain(text: str) -> str | float:
        as_text = len(text) > 15 or (versions and _TENTH_VERSION.fullmatch(text))
        return key(text).rstrip(".") if as_text or np.isnan(n := values.number(text)) else n

    def spellings(cell: str) -> set[str | float]:
        verdicts = filter(None, map(trackers.dismissal, labels_in(cell)[:20]))
        return set(map(plain, [cell, *labels_in(cell), *verdicts, *[""] * values.is_missing(cell)]))

    known, whole = {c: spellings(c) for c in cells}, {plain(m.join(wanted)) for m in (",", ", ")}
    present = set().union(*known.values())
    absent = [v for v in wanted if plain(v) not in present and cells and not whole & present]
    hints = [f" Is {quote(v)} meant to be {quote(n)}?" for v in absent if (n := _nearly(v, labels))]
    if absent == list(wanted):
        others = (c for c in table.columns if set(map(key, c.filled)) & set(map(key, wanted)))
        hints = hints or [f" Did you mean {column}, which has it?" for column in others][:1]
        table.reject(bool(hints), first, "no-such-value", absent, labels or [""], "".join(hints))
    table.note(bool(absent), "mistyped" if hints else "absent", first, absent, "".join(hints))
    targets = whole | set(map(plain, wanted))
    matching = {cell for cell in cells if known[cell] & targets}
    return np.any([table.each(column, matching.__contains__) for column in columns], axis=0)


def _nearly(value: str, labels: list[str]) -> str | None:
    """Return the label that a value may be a misspelling of, if any.

    Labels such as P1 and P2, or High and Highest, are alike but differ on purpose.
    """
    typed, alike = key(value), {"": 0.749}
    for label, other in ((label, key(label)) for label in labels if typed):
        short, long = sorted((typed, other), key=len)
        numbered = re.sub(r"\d+", "", typed) == re.sub(r"\d+", "", other)
        if not (numbered or re.fullmatch(rf"(very|non|not|un|in)\W?{re.escape(short)}", long)):
            parts = [other, *re.findall(r"\d+|[^\W\d]+", other)]
            alike[label] = max(_likeness(*sorted((typed, part), key=len)) for part in parts)
    return max(alike, key=alike.__getitem__) or None


def _likeness(short: str, long: str) -> float:
    """Return how alike two words are, from 0 to 1. A simple typing mistake gives at least 0.75."""
    if len(short) < 2 or short.isdigit() or long == f"{short}est":
        return float(short == long)
    one_off = len(short) == len(long) > 2 and sum(map(operator.ne, short, long)) == 1
    mixed_up = one_off or short in long or sorted(short) == sorted(long)
    return max(difflib.SequenceMatcher(None, short, long).ratio(), 0.75 * mixed_up)
