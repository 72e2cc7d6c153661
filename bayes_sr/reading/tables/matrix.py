"""A matrix of ticks, with a row or a column for each tester, as the rows tester,bug."""

import re

from bayes_sr.errors import DataError
from bayes_sr.reading import languages, limits
from bayes_sr.reading.cells import header
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import Options, chosen
from bayes_sr.reading.tables import subject
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import ticks, topics
from bayes_sr.reading.values.arrays import Rows
from bayes_sr.reading.values.text import is_missing, is_value
from bayes_sr.reading.values.ticks import is_tick
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.text import counted, listed, quote

_BUG = re.compile(r"\b(bug|defect|fault|error|issue|prob(lem)?|finding|flaw)s?(?![a-z])|^[bdf]\d")
_TESTER = re.compile(
    r"\b(tester|inspector|reviewer|observer|team|evaluator|participant)s?(?![a-z])|^[tri]\d"
)
#: What may be said of a bug beside who found it, even in ones and zeros.
_ATTRIBUTE = re.compile(
    r"((is|bug|defect) )?(severity|priority|impact|major|minor|critical|class|type|status|fixed"
    r"|seeded|valid|confirmed|verified|duplicate|reproduc\w+|regression|description|comments?"
    r"|notes?|remarks?|count|found by)( \(.*\))?\??"
)
_LABELS = re.compile(r"id|(bug|defect|prob(lem)?|tester|inspector|participant)( ?id)?")
_TOTAL = re.compile(r"totals?|sum")
_OF_A_SERIES = ("plain_time", "time", "gap", "open_time", "period", "date", "count", "total")
_Cells = list[list[str]]


def as_pairs(sheet: Sheet, rows: Rows, options: Options) -> Sheet | None:
    """None unless the sheet is such a matrix. Other columns go along, for filters to use."""
    asked = {role: name for role, name in chosen(options).items() if name}
    if (
        options.times
        or options.counts
        or chosen(options).keys() - {"tester", "bug"}
        or len(asked) > 1
    ):
        return None
    head = _labels_first(list(_grid(sheet, rows[: limits.HEAD]).values()), asked)
    if not _is_matrix(head, asked=bool(asked)):
        return None
    grid = _grid(sheet, rows)
    lines, cells, extra = list(grid), _labels_first(list(grid.values()), asked), _extra(head)
    beside = [[row[i] for i in extra] for row in cells]
    cells = _without(cells, extra)
    if not _has_header(cells):
        lines, cells = [0, *lines], [[str(i + 1) for i in range(len(cells[0]))], *cells]
        beside.append([])
        if _has_labels(cells):
            cells[0] = ["", *cells[0][:-1]]
    if not _has_labels(cells):
        cells = [[str(i) if i else "", *row] for i, row in enumerate(cells)]
    (corner, *across), down = cells[0], [row[0] for row in cells[1:]]
    for line, row in zip(lines[1:], cells[1:], strict=True):
        _check(sheet, line, row, across)
    testers_down, sure = _orientation(corner, down, across, asked)
    testers, bugs = (down, across) if testers_down else (across, down)
    for names, what in ((bugs, "bug"), (testers, "tester")):
        if len(set(names)) < len(names) or "" in names or any(map(is_missing, bugs)):
            raise DataError(f"{sheet.place}: a {what} has no name, or shares one. Name each once.")

    marks = {cell for row in cells[1:] for cell in row[1:]}
    yes = ticks.meaning_found(marks)
    finds: dict[str, _Cells] = {tester: [] for tester in testers}
    for (label, *row), more in zip(cells[1:], beside[1:], strict=True):
        for name in (name for name, cell in zip(across, row, strict=True) if key(cell) in yes):
            tester, bug = (label, name) if testers_down else (name, label)
            finds[tester].append([tester, bug, *more])
    about = dict(zip(down, beside[1:], strict=True)) if testers_down else {}
    pairs = [p for name, own in finds.items() for p in own or [[name, "", *about.get(name, [])]]]
    table = enumerate([["tester", "bug", *beside[0]], *pairs])
    found = Sheet.of(table, sheet.place, named=True, row_word="tick")
    found.remarks.append("from a matrix of ticks")
    if extra:
        found.remarks.append(f"no ticks in {listed(beside[0], 5)}")
    if no := sorted(mark for mark in marks if key(mark) in ticks.DRAWN - yes):
        drawn = sorted(mark for mark in marks if key(mark) in yes)
        found.notes.append(f"{listed(drawn)} was read as found, and {listed(no)} as missed.")
    if not sure:
        other = "bug=1 if its rows are bugs" if testers_down else "tester=1 if its rows are testers"
        found.notes.append(
            f"The matrix was read as {counted(len(testers), 'tester')} and "
            f"{counted(len(bugs), 'bug')}, since testers are usually fewer. Pass --column {other}."
        )
    if unfound := len(bugs) - len({pair[1] for pair in pairs if pair[1]}):
        found.notes.append(f"Left out {counted(unfound, 'bug')} that no tester ticked.")
    return found


def hint(table: Table) -> str:
    """A sentence for a table that was not read, if it has columns of ticks."""
    ticked = [i for i in subject.columns_of(table) if table.mostly(i, is_tick)]
    return (
        " If it is a matrix of who found which bug, keep only the names and the ticks: x or 1 "
        "where a bug was found."
    ) * (len(ticked) > 1)


def _grid(sheet: Sheet, rows: Rows) -> dict[int, list[str]]:
    """By line, the rows in one width, without titles, comments and totals."""
    grid = {int(sheet.lines[i]): sheet.row(i) for i in rows}
    grid = {
        k: row for k, row in grid.items() if not (row[0].startswith("# ") or header.is_rule(row))
    }
    while grid and len(grid[first := next(iter(grid))]) == 1:
        del grid[first]
    asides = [line for line, row in grid.items() if _ATTRIBUTE.fullmatch(key(row[0]))]
    asides = [line for line in asides if line != next(iter(grid))]
    grid = {k: r for k, r in grid.items() if not (_TOTAL.fullmatch(key(r[0])) or k in asides)}
    width = max(map(len, grid.values()), default=0)
    if sheet.delimiter == " " and grid:
        top = next(iter(grid))
        grid[top] = [""] * (width - len(grid[top])) + grid[top]
        if any(len(row) < width for row in grid.values()):
            return {}  # nothing shows which cells are blank
    top_row = next(iter(grid.values()), [])
    width -= len(top_row) == width > 0 and bool(_TOTAL.fullmatch(key(top_row[-1])))
    return {line: (row + [""] * width)[:width] for line, row in grid.items()}


def _labels_first(cells: _Cells, asked: dict[str, str]) -> _Cells:
    """With the column that names the rows at the left. Nothing, if the user's is not there."""
    if not cells:
        return cells
    name = next(iter(asked.values()), None) or _later_labels(cells)
    if not name or name == "1":
        return cells
    names = list(map(key, cells[0]))
    number = int(name) if name.isdecimal() else 0
    at = names.index(key(name)) if key(name) in names else number - 1
    if not 0 <= at < len(names) or (at and _are_ticks([row[at] for row in cells[1:]])):
        return []
    return [[row[at], *row[:at], *row[at + 1 :]] for row in cells]


def _later_labels(cells: _Cells) -> str | None:
    """The name of a column such as "ID", if the first column holds something else."""
    name = next((name for name in cells[0][1:] if _LABELS.fullmatch(key(name))), None)
    if name and (not _has_labels(cells) or _ATTRIBUTE.fullmatch(key(cells[0][0]))):
        return name
    return None


def _are_ticks(cells: list[str]) -> bool:
    return all(map(is_tick, cells))


def _has_header(cells: _Cells) -> bool:
    return not _are_ticks(cells[0][1:])


def _has_labels(cells: _Cells) -> bool:
    return not _are_ticks([row[0] for row in cells[1:]])


def _extra(cells: _Cells) -> list[int]:
    """The columns that describe each row. One stray cell among ticks is a mistake instead."""
    return [
        i
        for i, (name, *column) in enumerate(zip(*cells, strict=True))
        if i and _has_header(cells)
        if _ATTRIBUTE.fullmatch(key(name))
        or languages.is_term(name, "title")
        or sum(not is_tick(cell) for cell in column) > max(sum(map(bool, column)) / 3, 1)
    ]


def _without(cells: _Cells, columns: list[int]) -> _Cells:
    kept = sorted(set(range(len(cells[0]))) - set(columns))
    return [[row[i] for i in kept] for row in cells]


def _is_matrix(whole: _Cells, *, asked: bool) -> bool:
    if len(whole) < 2:
        return False
    cells = _without(whole, extra := _extra(whole))
    if len(cells[0]) < 2 + _has_labels(cells):
        return False
    body = [cell for row in cells[_has_header(cells) :] for cell in row[1:]]
    strays = sum(not is_tick(cell) for cell in body)
    if not ticks.meaning_found(body) or strays > len(body) / 20 + (len(body) > 8):
        return False
    corner = key(cells[0][0])
    # Beside testers a time is how long each took, and beside bugs a number is a tally of the ticks.
    tallies = [
        i
        for i in extra
        if _TESTER.search(corner) or _ATTRIBUTE.fullmatch(key(whole[0][i]))
        if all(is_value(row[i]) for row in whole[1:])
    ]
    above = _without(whole[:1], tallies)[0]
    names = [*above, *(row[0] for row in cells[:5])]
    series = any(
        meaning(name).role in _OF_A_SERIES for name in names if len(name) > 1 or name == names[0]
    )
    if extra and not (
        _has_header(cells) and (asked or _stands_out(cells, body, [whole[0][i] for i in extra]))
    ):
        return False
    if _TESTER.search(corner) or _BUG.search(corner):
        return not series and not any(meaning(name).role in ("tester", "bug") for name in above[1:])
    counts = any(
        meaning(name).role in ("open_count", "indicator") for name in names if len(name) > 1
    )
    # With no header, a first column of numbers is a clock.
    clock = not _has_header(cells) and _has_labels(cells) and cells[1][0][:1].isdigit()
    return not (series or counts or clock or strays or (topics.thing(corner) and extra))


def _stands_out(cells: _Cells, body: list[str], others: list[str]) -> bool:
    """Whether ticks among other columns are finds. Many tables have a few columns of yes or no."""
    corner, *names = map(key, cells[0])
    if all(map(_TESTER.search, names)) or all(map(_BUG.search, names)):
        return True
    if ticks.DRAWN.intersection(map(key, body)):
        return True
    described = all(_ATTRIBUTE.fullmatch(key(name)) for name in others)
    of_bugs = corner in ("", "id", "no", "#") and described
    named = _BUG.search(corner) or _TESTER.search(corner) or of_bugs
    return bool(named) and len(names) > 2 and not any(map(str.isalpha, body))


def _check(sheet: Sheet, line: int, row: list[str], names: list[str]) -> None:
    for name, cell in zip(names, row[1:], strict=True):
        if not is_tick(cell):
            what = "missing" if is_missing(cell) else "no tick"
            raise DataError(
                f"{sheet.place}, {sheet.row_word} {line}, column {quote(name)}: {quote(cell)} is "
                f"{what}. Write x or 1 where the bug was found, and nothing or 0 where it was not."
            )


def _orientation(
    corner: str, down: list[str], across: list[str], asked: dict[str, str]
) -> tuple[bool, bool]:
    """Whether the testers are the rows, and whether anything but their number says so."""
    if asked:
        return "tester" in asked, True
    for names, rows in ((down, True), (across, False), (re.split(r"[/\\]", corner)[:1], True)):
        for pattern, testers in ((_TESTER, True), (_BUG, False)):
            if all(pattern.search(key(name).replace("_", " ")) for name in names):
                return testers == rows, True
    return len(down) < len(across), False
