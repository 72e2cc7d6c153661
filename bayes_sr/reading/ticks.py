"""A matrix of ticks, with a row or a column for each tester, as the rows tester,bug."""

import re
from collections.abc import Iterable
from dataclasses import replace

from bayes_sr.reading import limits
from bayes_sr.reading.sheet import Body, trimmed
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import is_missing, truth
from bayes_sr.reading.words import NAMES, about, key, meaning
from bayes_sr.text import listed

_MARKS = {name: set(cells) for name, cells in NAMES["cells"].items()}
_CHECKS = _MARKS["checks"] | _MARKS["circles"]
_DRAWN = _MARKS["drawn"] | _MARKS["crosses"] | _CHECKS
_SIDES = ("ticking_tester", "ticked_bug")
_CLOCKS = {"plain_time", "time", "gap", "open_time", "period", "created", "date", "count", "total"}


def is_tick(cell: str) -> bool:
    return truth(cell) >= 0 or key(cell) in _DRAWN or key(cell) in _MARKS["other_ticks"]


def _meaning_found(cells: Iterable[str]) -> set[str]:
    """Return the marks that mean found. A cross does, unless it is the opposite of a check."""
    used = set(map(key, cells))
    found = {mark for mark in used if mark in _DRAWN or mark == "found" or truth(mark) == 1}
    if used & _CHECKS:
        x_is_a_cross = used & _MARKS["circles"] or "" not in used
        found -= _MARKS["crosses"] | ({"x"} if x_is_a_cross else set())
    return found - {"o"} or found


def _strays(column: Column) -> int:
    return sum(rows for cell, rows in column.tally() if not is_tick(cell))


def _is_attribute(name: str) -> bool:
    return about(name, "attribute") and len(name.split("(")[0].split()) < 3


def _is_aside(label: str) -> bool:
    return about(label, "total") or _is_attribute(label)


class _Matrix:
    """Some rows as a matrix, if they can be one.

    Attributes:
        labels: the column that names the rows, if any does.
        extra: the columns that describe each row. One stray cell among ticks is a mistake instead.
        ticked: the columns of ticks.
    """

    def __init__(self, table: Table, rows: Body, asked: str) -> None:
        kept = [(line, trimmed(row[:5000])) for line, row in rows if not row[0].startswith("# ")]
        kept = kept[next((i for i, (_, row) in enumerate(kept) if len(row) > 1), len(kept)) :]
        kept[1:] = [each for each in kept[1:] if each[1] and not _is_aside(each[1][0])]
        top, width = kept[0][1] if kept else [], max((len(row) for _, row in kept), default=0)
        spaces = table.sheet.delimiter == " "
        top = ([""] * (width - len(top)) * spaces + top + [""] * width)[:width]
        self.headed = not all(map(is_tick, top[1:]))
        self.table = table.holding(top if self.headed else [""] * width, kept[self.headed :])
        columns = [c for c in self.table.columns if not (about(c.name, "total") and c.position)]
        first = columns[:1] if columns and _strays(columns[0]) else []
        later = [c for c in columns[1:] if c.about("row_labels") and _strays(c)]
        named = [c for c in columns if asked in (key(c.name), str(c.position + 1))]
        labels = named or (later if not first or _is_attribute(top[0]) else []) or first
        self.labels = next((c for c in labels[:1] if _strays(c) or (asked and self.headed)), None)
        rest = [column for column in columns if column is not self.labels]
        wordy = {c for c in rest if _strays(c) > max(c.kinds.total() / 3, 1) or c.named("title")}
        self.extra = [c for c in rest if self.headed and (c in wordy or _is_attribute(c.name))]
        self.ticked = [column for column in rest if column not in self.extra]
        # Between spaces, nothing shows which cells are blank.
        placed = not spaces or all(len(row) == width for _, row in kept[1:])
        self.possible = bool(placed and kept[1:] and self.ticked[1:] and (named or not asked))

    def is_one(self, *, asked: bool) -> bool:
        corner, across = self.labels.name if self.labels else "", [c.name for c in self.ticked]
        marks, size = {m for c in self.ticked for m in c.coded[0]}, len(self.table) * len(across)
        named, of_testers = about(corner, *_SIDES), about(corner, "ticking_tester")
        strays, allowed = sum(map(_strays, self.ticked)), named * (size / 20 + (size > 8))
        if not (self.possible and _meaning_found(marks)) or strays > allowed:
            return False
        # Many tables have a few columns of yes or no, so among others the ticks have to stand out.
        others = [column.name for column in self.extra if not _is_attribute(column.name)]
        of_bugs = key(corner) in ("", "id", "no", "#") and not others
        alike = any(all(about(name, topic) for name in across) for topic in _SIDES)
        plain = (named or of_bugs) and len(across) > 2 and not any(map(str.isalpha, marks))
        if self.extra and not (asked or alike or plain or _DRAWN.intersection(map(key, marks))):
            return False
        # Beside testers a time is how long each took, and beside bugs a number tallies the ticks.
        across += others * (not of_testers)
        down = list(self.table.text(self.labels)[:4]) if self.labels else []
        roles = {meaning(name).role for name in across + down if len(name) > 1}
        if named:
            return not (roles & _CLOCKS or {meaning(n).role for n in across} & {"tester", "bug"})
        timed = {*roles, meaning(corner).role} & {*_CLOCKS, "open_count", "indicator"}
        clock = not self.headed and down and down[0][:1].isdigit()
        return not (timed or clock or (about(corner, "thing") and self.extra))


def as_pairs(table: Table, rows: Body) -> Table | None:
    """Return None unless the rows are such a matrix. Other columns go along, for filters to use."""
    options = table.options
    asked = {role: key(name) for role, name in options.chosen.items() if name}
    if options.times or options.counts or options.chosen.keys() - {"tester", "bug"}:
        return None
    name = "".join(asked.values())
    if len(asked) > 1 or not _Matrix(table, rows[: limits.HEAD], name).is_one(asked=bool(name)):
        return None
    matrix = _Matrix(table, rows, name)
    grid, marks = matrix.table, {mark for column in matrix.ticked for mark in column.coded[0]}
    for column in matrix.ticked:
        grid.reject(~grid.each(column, is_tick), column, "no-tick", column)
    across = [c.name if matrix.headed else str(i + 1) for i, c in enumerate(matrix.ticked)]
    down = list(grid.text(matrix.labels) if matrix.labels else map(str, grid.rows + 1))
    corner = re.split(r"[/\\]", matrix.labels.name if matrix.labels else "")[:1]
    testers_down = "tester" in asked if asked else _testers_down(table, corner, down, across)
    testers, bugs = (down, across) if testers_down else (across, down)
    repeated = len(set(testers) - {""}) + len(set(bugs)) < len(down + across)
    table.reject(repeated or any(map(is_missing, bugs)), None, "unnamed-tick")
    yes, beside = _meaning_found(marks), [grid.text(column) for column in matrix.extra]
    finds: dict[str, Body] = {tester: [] for tester in testers}
    for row, cells in enumerate(zip(*map(grid.text, matrix.ticked), strict=True)):
        ticked = [name for name, cell in zip(across, cells, strict=True) if key(cell) in yes]
        table.fates["ticked by no tester"] += [grid.lines[row]] * (not ticked)
        for name in ticked or [""] * testers_down:
            tester, bug = (down[row], name) if testers_down else (name, down[row])
            finds[tester].append((grid.lines[row], (tester, bug, *(own[row] for own in beside))))
    pairs = [pair for name, own in finds.items() for pair in own or [(0, (name, ""))]]
    extra = [column.name for column in matrix.extra]
    table.remark("from a matrix of ticks" + f"; no ticks in {listed(extra, 5)}" * bool(extra))
    found, missed = (sorted(m for m in marks if key(m) in own) for own in (yes, _DRAWN - yes))
    table.note(bool(missed), "two-marks", found, missed)
    table.note(unfound := len(set(bugs) - {row[1] for _, row in pairs}), "unticked", unfound)
    table = replace(table, options=replace(options, columns="tester=1,bug=2"))
    return table.holding(["tester", "bug", *extra], pairs)


def _testers_down(table: Table, corner: list[str], down: list[str], across: list[str]) -> bool:
    """Return whether the testers are the rows, with a finding if only their number says so."""
    for names, are_rows in ((down, True), (across, False), (corner, True)):
        for topic, are_testers in (("ticking_tester", True), ("ticked_bug", False)):
            if all(about(name, topic) for name in names):
                return are_testers == are_rows
    fewer = len(down) < len(across)
    sizes = sorted([len(down), len(across)])
    table.note(True, "fewer-testers", *sizes, "bug" if fewer else "tester")
    return fewer
