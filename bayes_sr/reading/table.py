"""Named columns that know their place in the file, so that messages can point at a cell."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import median_low
from typing import Any

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import values, words
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import Sheet
from bayes_sr.reading.values import Floats, Mask, Rows, is_missing
from bayes_sr.reading.words import Wording
from bayes_sr.records import base
from bayes_sr.text import command, listed, quote, tally

_PLAIN_NUMBERS = re.compile(r"(?:-?\d{1,18}+(?:\.\d++)?+\0)++", re.ASCII)
_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)


class Column:
    """One column of the whole table.

    Each distinct cell is parsed only once, and every cell counts in deciding what the column holds.

    Attributes:
        position: its place among the columns, counted from 0.
        name: its name in the header, or "" if it has none.
        label: what messages call it.
        unit: the unit that the file gives it outside its name.
    """

    def __init__(self, position: int, name: str, word: str, rows: Sequence[Sequence[str]]) -> None:
        self.position, self.name, self.rows = position, name, rows
        self.label = f"{word} {quote(name) if name else position + 1}"
        self.unit: str | None = None
        self._parsed: dict[Any, Any] = {}

    def __str__(self) -> str:
        return self.label

    @cached_property
    def coded(self) -> tuple[list[str], Rows]:
        """The distinct cells, and for each row the position of its cell among them."""
        at = self.position
        return values.coded([row[at] if at < len(row) else "" for row in self.rows])

    def tally(self) -> Iterator[tuple[str, int]]:
        """Yield each distinct cell with its number of rows."""
        return zip(self.coded[0], np.bincount(self.coded[1]).tolist(), strict=True)

    @cached_property
    def filled(self) -> dict[str, int]:
        """The cells that are not missing, each with its number of rows."""
        return {cell: rows for cell, rows in self.tally() if not is_missing(cell)}

    @cached_property
    def is_plain(self) -> bool:
        """Whether the column holds only numbers as Python writes them, which are quick to read."""
        return bool(_PLAIN_NUMBERS.fullmatch("\0".join(c or "?" for c in self.coded[0]) + "\0"))

    @cached_property
    def kinds(self) -> Counter[str]:
        """The number of rows that hold a "number", a "date", a "duration" or "text".

        Cells that differ only in their digits are of one kind, which is that of their median.
        """
        found, shapes = Counter(number=len(self.rows) * self.is_plain), defaultdict(list)
        for cell in () if self.is_plain else self.filled:
            shapes[cell[:81].translate(_DIGITS_ALIKE)].append(cell)
        for cells in shapes.values():
            found[values.kind_of(median_low(cells))] += sum(map(self.filled.__getitem__, cells))
        return +found

    @property
    def kind(self) -> str:
        """The commonest of the `kinds`, or "" if the column is empty."""
        return max(sorted(self.kinds), key=self.kinds.__getitem__, default="")

    @property
    def has_values(self) -> bool:
        """Whether the column mostly holds numbers, dates or durations."""
        return self.kind not in ("", "text")

    @property
    def is_flags(self) -> bool:
        """Whether every filled cell is a yes or a no, such as 1 or FALSE."""
        return bool(self.filled) and all(values.truth(cell) >= 0 for cell in self.filled)

    @property
    def all_differ(self) -> bool:
        """Whether there are several filled cells, and no two are the same."""
        return len(self.filled) == sum(self.filled.values()) > 1

    @property
    def role(self) -> str | None:
        """The role that the column's name suggests."""
        return words.meaning(self.name).role

    @property
    def named_unit(self) -> str | None:
        return words.meaning(self.name).unit

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that the cells show, or None if they leave it open."""
        return values.decimal_mark(cell for cell in self.filled if "." in cell or "," in cell)

    def about(self, *topics: str) -> bool:
        """Return whether the name has a word of one of these topics of `names.toml`."""
        return words.about(self.name, *topics)

    def named(self, *lists: str) -> bool:
        """Return whether the whole name is in one of these lists of `languages.toml`."""
        return words.is_term(self.name, *lists)

    def mostly(self, test: Callable[[str], Any]) -> bool:
        """Return whether at least half of the filled cells pass a test."""
        passed = sum(rows for cell, rows in self.filled.items() if test(cell))
        return 2 * passed >= sum(self.filled.values()) > 0

    def once(self, name: Any, compute: Callable[[], Any]) -> Any:
        """Return the result of `compute`, which is cached under `name`."""
        if name not in self._parsed:
            self._parsed[name] = compute()
        return self._parsed[name]

    def numbers(self, mark: str) -> Floats:
        """Return every row's number under a decimal mark, with NaN where there is none."""
        cells, codes = self.coded
        parse = float if self.is_plain and mark == "." else lambda cell: values.number(cell, mark)
        return self.once(mark, lambda: np.fromiter(map(parse, cells), float, len(cells))[codes])


@dataclass
class Table:
    """The rows of data in a sheet, or some of them.

    The tables that `take` makes share their sheet, `stated`, `fates` and `recurring` with the whole
    table. So a finding or a fate can be recorded through any of them.

    Attributes:
        stated: the settings that the file states outside its rows, such as the end of observation.
        fates: for each reason, the numbers in the file of the rows that were given it.
        lines: the number in the file of each row of the whole table.
        rows: the positions in the whole table of the rows that this one has.
        headed: whether the file has a header.
        group: the name of this part, if the columns `grouped_by` split the file.
        caption: the line just above values that have no header.
        totals: the cells of a row of totals below the data.
        names_guessed: whether the columns were named from the form of their values.
        open_rows: the severity of each row that is or may be an open bug, by its number in the
            file.
        recurring: the names of the bugs in a log that still fail with no sign of a fix.
    """

    sheet: Sheet
    options: Options
    stated: dict[str, Any]
    fates: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    columns: list[Column] = field(default_factory=list)
    lines: Rows = field(default_factory=lambda: np.arange(0))
    rows: Rows = field(default_factory=lambda: np.arange(0))
    headed: bool = True
    group: str | None = None
    grouped_by: tuple[Column, ...] = ()
    caption: str = ""
    totals: Sequence[str] = ()
    names_guessed: bool = False
    open_rows: dict[int, str] = field(default_factory=dict)
    recurring: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return self.rows.size

    def holding(self, names: Sequence[str], body: Sequence[tuple[Any, Sequence[str]]]) -> "Table":
        """Return a copy with other columns and rows. Each row comes with its number in the file."""
        rows, lines = [row for _, row in body], np.array([line for line, _ in body], dtype=np.intp)
        columns = [Column(i, name, self.sheet.column_word, rows) for i, name in enumerate(names)]
        return replace(self, columns=columns, lines=lines, rows=np.arange(len(rows)))

    def take(self, which: Rows | Mask) -> "Table":
        """Return the table of some of these rows."""
        return replace(self, rows=self.rows[which])

    def all(self, value: Any = True) -> Any:
        """Return an array that has one value for every row."""
        return np.full(len(self), value)

    @property
    def saved(self) -> bool:
        """Whether the file is from `write_record`, so that its layout and cells are exact."""
        return "format" in self.stated

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def numbered(self) -> list[int]:
        """The number in the file of each of these rows."""
        return self.lines[self.rows].tolist()

    def with_role(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def named(self, *lists: str) -> list[Column]:
        """Return the columns whose names are in one of these lists of `languages.toml`."""
        return [column for column in self.columns if column.named(*lists)]

    def remark(self, text: str) -> None:
        """Add to the line that says how the file was read."""
        self.sheet.remarks.append(text)

    def settle(self, reason: str, which: Any = slice(None)) -> None:
        """Give some rows, by default all, their fate in the ledger."""
        self.fates[reason] += self.lines[self.rows[which]].tolist()

    def note(self, when: Any, name: str, *arguments: Any) -> None:
        """Make the finding `name` of `messages.toml` if `when` is true, or is true of any row."""
        if np.any(when):
            self.sheet.notes.append(_RowWording(self, when, arguments).finding(name))

    def error(self, name: str, *args: Any, at: Column | None = None, rows: Any = True) -> DataError:
        """Return the refusal `name` of `messages.toml`, pointing at a column and the first row."""
        said = _RowWording(self, rows, args)
        parts = (self.group and f"group {quote(self.group)}", said.fields.get("first"), at)
        where = "".join(f", {part}" for part in parts if part)
        return DataError(f"{self.sheet.place}{where}: {said.text(name)}")

    def reject(self, when: Any, column: Column | None, name: str, *arguments: Any) -> None:
        """Raise the refusal `name` of `messages.toml` if `when` is true, or is true of any row."""
        if np.any(when):
            raise self.error(name, *arguments, at=column, rows=when)

    @contextmanager
    def blaming(self, column: Column | None = None, **fields: Column | None) -> Iterator[None]:
        """Restate an error about one of a record's arguments with the file's line and column.

        `fields` has the column that each argument came from, and `column` serves for the others.
        """
        try:
            yield
        except DataError as error:
            at, row = fields.get(error.field or "", column), np.arange(len(self)) == error.row
            self.reject(row & bool(at), at, "restated", error.problem)
            raise self.error("restated", error.problem) from None

    def matching(self, name: object, flag: str) -> list[Column]:
        """Return the columns with a name, or the one at a position counted from 1."""
        text = str(name).strip()
        found = [c for c in self.columns if c.name and words.key(c.name) == words.key(text)]
        found = [column for column in found if column.name == text] or found
        found = found or [column for column in self.columns if str(column.position + 1) == text]
        self.reject(not found, None, "no-column", flag, text)
        return found

    def find(self, name: object, flag: str) -> Column:
        """Return the one column that a flag names, and refuse a name that two columns share."""
        first, *others = self.matching(name, flag)
        for other in others:
            raise self.error("same-name", first.position + 1, other.position + 1, name, flag)
        return first

    def chosen(self, role: str) -> Column | None:
        """Return the column that the user chose for a role, if any."""
        return self.find(name, "--column") if (name := self.options.chosen.get(role)) else None

    def word_for(self, column: Column) -> str:
        """Return a column's name, or its number if the name would need quotes or is not enough."""
        simple = column.name.isidentifier() and self.headed and self.names.count(column.name) == 1
        return column.name if simple else str(column.position + 1)

    def flag(self, role: str, column: Column) -> str:
        """Return the --column flag that gives a column a role."""
        return f"--column {role}={self.word_for(column)}"

    def where(self, column: Column, comparison: str, cells: Iterable[str]) -> str:
        """Return the --where flag that compares a column with some values."""
        name = column.name or column.position + 1
        return command("--where", f"{name}{comparison}{','.join(cells)}")

    def at(self, row: int | np.intp) -> str:
        """Return the place of a row in the file, such as "line 12"."""
        return f"{self.sheet.row_word} {self.lines[self.rows[row]]}"

    def categories(self, column: Column) -> tuple[list[str], Rows]:
        """Return the distinct cells of these rows, and the position of each row's among them."""
        used, codes = np.unique(column.coded[1][self.rows], return_inverse=True)
        return [column.coded[0][code] for code in used.tolist()], codes

    def each(self, column: Column, convert: Callable[[str], Any], kind: Any = bool) -> Any:
        """Return an array of what `convert` makes of each row's cell."""
        cells, codes = self.categories(column)
        return np.array(list(map(convert, cells)), dtype=kind)[codes]

    def text(self, column: Column) -> Any:
        return self.each(column, str, object)

    def missing(self, column: Column) -> Mask:
        return self.each(column, (lambda cell: not cell) if self.saved else is_missing)

    def require(self, column: Column, found: Floats, what: str = "a number") -> Floats:
        """Return the values `found` in a column, and refuse it if any is NaN.

        `what` says what the missing or unreadable cell should have been.
        """
        for cell in self.text(column)[bad][:1] if (bad := np.isnan(found)).any() else ():
            self.reject(bad & (cell == values.NO_RESULT), column, "no-result")
            name = "missing" if is_missing(cell) else "not-a"
            self.reject(bad, column, name, column, what, values.is_number(cell))
        return found

    def rough(self, column: Column) -> Floats:
        """Return a column's numbers for judging its role. The decimal mark is only guessed."""
        mark = "." if column.is_plain else column.mark or "."
        return column.numbers(self.options.decimal or mark)[self.rows]

    def series(self, column: Column) -> Floats | None:
        """Return a column's numbers up to the last, or None if anything else is among them."""
        found = self.rough(column) if column.kind == "number" else np.empty(0)
        filled = np.flatnonzero(np.isfinite(found))
        return found[: filled.size] if filled.size and filled[-1] < filled.size else None

    def numbers(self, column: Column, expect: str = "") -> Floats:
        """Return a column's values, with NaN where there is no number.

        `expect` may be "rising" or "whole", which can settle what a cell such as 1,234 means.
        """
        return column.numbers(self._decimal_mark(column, expect))[self.rows]

    def lengths(self, column: Column, expect: str = "") -> tuple[Floats, str | None]:
        """Return lengths of time, and their unit if the cells or a column "unit" name it."""
        beside = [c for c in self.columns if re.fullmatch("(time)?units?", words.squeezed(c.name))]
        beside = [c for c in beside if column.kind == "number" and c.mostly(base.named)][:1]
        if not (beside or "duration" in column.kinds):
            return self.numbers(column, expect), None
        mark = self._decimal_mark(column, "")
        found, unit = column.once("unit", lambda: values.durations(_joined(column, *beside), mark))
        return found[self.rows], unit

    def stamps(self, column: Column, order: str | None = None, clock: Any = None) -> values.Stamps:
        """Return a column's dates, with the time of day from the column `clock` if there is one."""

        def parse() -> values.Stamps:
            cells, codes = values.coded(_joined(column, clock)) if clock else column.coded
            try:
                return values.parse(cells, self.options.date_order or order).take(codes)
            except DataError as error:
                whole, rows = replace(self, rows=np.arange(codes.size)), codes == error.row
                raise whole.error("restated", error.problem, at=column, rows=rows) from None

        return column.once((clock, order), parse).take(self.rows)

    def _decimal_mark(self, column: Column, expect: str) -> str:
        """Return a column's decimal mark. A doubt that changes a value is a finding or an error."""
        text = column.once("text", lambda: "".join(column.coded[0]))
        delimiter = self.sheet.delimiter
        if delimiter is None and "," not in text:
            return "."  # these were numbers before they were text
        if self.options.decimal or ("," not in text and ("." not in text or delimiter == ",")):
            return self.options.decimal or "."
        others = (c.mark for c in self.columns if c.kind == "number")
        if mark := column.mark or next(filter(None, others), None):
            return mark
        tests = {"rising": lambda v: np.diff(v) >= 0, "whole": lambda v: v == np.floor(v)}
        known = {mark: column.numbers(mark)[np.isfinite(column.numbers(mark))] for mark in ".,"}
        fit = [mark for mark, own in known.items() if expect and tests[expect](own).all()]
        if len(fit) == 1 and ("," in text or delimiter == ";"):
            return fit[0]
        point, comma = (column.numbers(mark)[self.rows] for mark in ".,")
        unsure = np.nan_to_num(point) != np.nan_to_num(comma)
        if delimiter == ";" or ("," in text and delimiter != ","):
            self.reject(unsure, column, "either-mark", column, point, comma)
        if not all("." in cell and "," not in cell for cell in column.filled):
            self.note(unsure, "guessed-decimal", column, point)
        return "."


class _RowWording(Wording):
    """Words a message about some rows of a table.

    The field `n` is the number of those rows, and `first` is the place of the first. An array
    stands for its value in that first row. A column takes three further formats: `cell` for its
    cell in that row, `cells` for a tally of those rows' cells, and `as time` or the like for the
    flag that gives it a role.
    """

    def __init__(self, table: Table, rows: Any, arguments: Sequence[Any]) -> None:
        names, width = listed(filter(None, table.names)), len(table.columns)
        super().__init__(*arguments, menu=f"The columns are {names or f'numbered 1 to {width}'}.")
        self.table, self.rows = table, rows
        if np.ndim(rows):
            self.fields |= {"n": int(np.sum(rows)), "first": table.at(np.argmax(rows))}

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("as "):
            return self.table.flag(format_spec[3:], value)
        if format_spec in ("cell", "cells"):
            cells = self.table.text(value)[self.rows]
            return quote(cells[0]) if format_spec == "cell" else tally(Counter(sorted(cells)))
        own = value[np.argmax(self.rows)] if isinstance(value, np.ndarray) else value
        return super().format_field(own, format_spec)


def _joined(first: Column, *others: Column) -> list[str]:
    """Return each row's cells as one. A workbook writes a plain date with a time of 00:00:00."""
    cells = ([column.coded[0][code] for code in column.coded[1]] for column in (first, *others))
    return [" ".join(row).replace(" 00:00:00 ", " ") for row in zip(*cells, strict=True)]
