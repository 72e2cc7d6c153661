"""Named columns with their place in the file, so that every error can point at a cell."""

import copy
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading.cells import decoding
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import Options
from bayes_sr.reading.values import dates, durations, numerals
from bayes_sr.reading.values.arrays import Cells, Floats, Mask, Rows, as_text
from bayes_sr.reading.values.text import NO_RESULT, is_missing
from bayes_sr.reading.values.topics import are_siblings
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.records import units
from bayes_sr.records.origin import Input
from bayes_sr.text import listed, quote

_UNIT_NAMES = ("unit", "units", "time unit", "time_unit")
#: Wider tables are judged by their first columns.
WIDEST = 300
Parsed = TypeVar("Parsed")


@dataclass
class Table:
    """The data rows of a sheet, or some of them.

    A column is always parsed whole, so a part of the table is read by the conventions that the
    whole file shows.

    Attributes:
        names: the column names; "" where a column has none.
        body: the sheet's rows that hold data.
        part: the positions in `body` that this table is about; None for all.
        headed: whether the file has a header.
        caption: the line above values that have no header.
        shown: what messages call a column whose name is not the file's own.
        units: the unit of each column for which the file gives one outside its name.
        stated: what the file says outside its rows, such as the end of observation.
        totals: the cells of a totals row.
        remarks: what to mention in the line that says how the file was read.
        notes: assumptions to warn of.
        left_out: by the reason, the numbers in the file of the rows that count for nothing.
        uncounted: as `Origin` has it.
        group: this part's name, where the columns `grouped_by` split the file.
        kept: the rows of the whole file that pass the filters, where it is split.
        unfiltered: this table before a filter took rows that may give its end or schedule.
        inputs: what it was read from.
    """

    sheet: Sheet
    names: list[str]
    body: Rows
    options: Options
    part: Rows | None = None
    headed: bool = True
    caption: str = ""
    shown: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    stated: dict[str, Any] = field(default_factory=dict)
    totals: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    uncounted: dict[str, int] = field(default_factory=dict)
    group: str | None = None
    grouped_by: tuple[int, ...] = ()
    kept: Mask | None = None
    unfiltered: "Table | None" = None
    inputs: tuple[Input, ...] = ()
    _parsed: dict[Any, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return int((self.body if self.part is None else self.part).size)

    @property
    def place(self) -> str:
        return self.sheet.place + (f", group {quote(self.group)}" if self.group else "")

    @property
    def rows(self) -> Rows:
        return self._mine(self.body)

    @property
    def numbered(self) -> bool:
        """Whether the first column counts the rows from 1."""
        first = numerals.column(self.text(0), ".")
        return len(self) > 0 and bool(np.array_equal(first, np.arange(1, len(self) + 1)))

    def on(self, sheet: Sheet, body: Rows, names: list[str]) -> "Table":
        """What is known of this table, with other cells."""
        return replace(self, sheet=sheet, body=body, names=names, _parsed={})

    def take(self, which: Rows | Mask) -> "Table":
        taken = copy.copy(self)
        positions = np.flatnonzero(which) if which.dtype == bool else which.astype(np.intp)
        taken.part = positions if self.part is None else self.part[positions]
        taken.remarks, taken.notes, taken.totals = list(self.remarks), list(self.notes), []
        return taken

    def part_of(self, which: Rows | Mask) -> "Table":
        """Some rows of the same test, whose notes and remarks still reach this table."""
        part = self.take(which)
        part.notes, part.remarks = self.notes, self.remarks
        return part

    def aside(self) -> "Table":
        """A copy to try something on, whose notes and rows left out go nowhere."""
        return replace(self, notes=[], remarks=[], left_out={}, uncounted={})

    def leave_out(self, reason: str, rows: Rows) -> None:
        """Record some rows of the sheet, for `bayes-sr read` to list."""
        if rows.size:
            self.left_out.setdefault(reason, []).extend(self.sheet.lines[rows].tolist())

    def label(self, column: int) -> str:
        name = self.names[column]
        return (
            self.shown.get(column)
            or f"{self.sheet.column_word} {quote(name) if name else column + 1}"
        )

    def flag(self, role: str, column: int) -> str:
        """The flag that gives a column a role."""
        return f"--column {role}={self.word_for(column)}"

    def word_for(self, column: int) -> str:
        """Its name, or its number if the name would need quotes or is not enough."""
        name = self.names[column]
        simple = name.isidentifier() and self.headed and self.names.count(name) == 1
        return name if simple else str(column + 1)

    def where(self, column: int, comparison: str, values: list[str]) -> str:
        """The flag that filters on a column."""
        name = self.names[column] or column + 1
        return "--where " + shlex.quote(f"{name}{comparison}{','.join(values)}")

    def siblings(self, column: int) -> list[int]:
        """The columns that hold the same thing for other series."""
        name = self.names[column]
        others = enumerate(self.names[:WIDEST])
        return [i for i, own in others if i != column and are_siblings(name, own)]

    def can_end_early(self, column: int) -> bool:
        """Whether it may be one of several series side by side, which need not be equally long."""
        unknown = len(self.names) > 1 and meaning(self.names[column]).role is None
        return unknown or bool(self.siblings(column))

    def matching(self, name: object, flag: str) -> list[int]:
        """The columns with a name, or the one at a position counted from 1."""
        text = str(name).strip()
        found = [i for i, own in enumerate(self.names) if own == text and own]
        found = found or [i for i, own in enumerate(self.names) if own and key(own) == key(text)]
        if not found and text.isdecimal() and len(text) < 9 and 0 < int(text) <= len(self.names):
            return [int(text) - 1]
        if not found:
            raise self.error(f"{flag} names {quote(text)}, which is not a column. {self.menu()}")
        return found

    def find(self, name: object, flag: str) -> int:
        first, *others = self.matching(name, flag)
        if others:
            raise self.error(
                f"columns {first + 1} and {others[0] + 1} are both called {quote(name)}. "
                f"Give {flag} the column's number."
            )
        return first

    def menu(self) -> str:
        if not any(self.names):
            return f"The columns have no names; they are numbered 1 to {len(self.names)}."
        return f"The columns are {listed(filter(None, self.names))}."

    def at(self, row: int) -> str:
        return f"{self.sheet.row_word} {self.sheet.lines[self.rows[row]]}"

    def error(self, problem: str, row: int | None = None, column: int | None = None) -> DataError:
        parts = [self.place]
        if row is not None:
            parts.append(self.at(row))
        if column is not None:
            parts.append(self.label(column))
        return DataError(f"{', '.join(parts)}: {problem}")

    def reject(self, bad: Mask, column: int | None, problem: Callable[[int], str]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise self.error(problem(row), row, column)

    @contextmanager
    def blaming(
        self,
        column: int | None = None,
        fields: Mapping[str, int | None] | None = None,
        prefix: str = "",
    ) -> Iterator[None]:
        """Restate an error about one of a record's arguments with the file's line and column."""
        try:
            yield
        except DataError as error:
            at = (fields or {}).get(error.field or "", column)
            row = error.row if at is not None and (error.row or 0) < len(self) else None
            raise self.error(prefix + error.problem, row, None if row is None else at) from None

    def text(self, column: int) -> Cells:
        return self.sheet.column(column, self.rows)

    def cell(self, row: int, column: int) -> str:
        return str(self.sheet.column(column, self.rows[[row]])[0])

    def categories(self, column: int) -> tuple[Rows, list[str]]:
        """A column's different cells, and for each row the position of its own among them."""
        seen: dict[str, int] = {}
        codes = (seen.setdefault(cell, len(seen)) for cell in self.text(column))
        return np.fromiter(codes, dtype=np.intp, count=len(self)), list(seen)

    def encoding_hint(self) -> str:
        return decoding.hint(self.sheet.guessed_encoding)

    def sample(self, column: int) -> list[str]:
        """Some of a column's filled cells, from the whole file, to judge what it holds."""

        def pick() -> list[str]:
            cells = self.sheet.column(column, self.body[:200])
            if not (cells != "").any():
                cells = self.sheet.column(column, self.body)
            return [cell for cell in cells[cells != ""][:30] if not is_missing(cell)]

        return self.once(("sample", column), pick)

    def mostly(self, column: int, test: Callable[[str], bool]) -> bool:
        cells = self.sample(column)
        return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)

    def missing(self, column: int) -> Mask:
        cells = self.text(column)
        missing = cells == ""
        short = ~missing & (np.strings.str_len(cells) <= len(NO_RESULT))
        missing[short] = np.fromiter(map(is_missing, cells[short]), dtype=bool)
        return missing

    def require(self, column: int, values: Floats, what: str = "a number") -> Floats:
        """Refuse a column that has a gap or an unreadable cell, shown in `values` as NaN."""

        def problem(row: int) -> str:
            cell = self.cell(row, column)
            if cell == NO_RESULT:
                return (
                    "the formula was saved without its result. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
            if is_missing(cell):
                shown = f" ({quote(cell)})" if cell else ""
                return f"the value is missing{shown}. Fill it in or remove the row."
            mark = " Write all numbers with one decimal mark, the one that --decimal names."
            mixed = what == "a number" and numerals.is_number(cell) and set(cell) & set(".,")
            return f"{quote(cell)} is not {what}.{mark if mixed else ' Correct it.'}"

        self.reject(np.isnan(values), column, problem)
        return values

    def numbers(self, column: int, expect: str = "") -> Floats:
        """A column's values, with NaN where there is no number.

        Whether they are expected to be "rising" or "whole" can settle what 1,234 means.
        """

        def parse() -> tuple[Floats, str | None]:
            cells = self.sheet.column(column, self.body)
            mark, note = self._decimal_mark(column, cells, expect)
            return numerals.column(cells, mark), note

        values, note = self.once(("numbers", column, expect), parse)
        if note:
            self.notes.append(note)
        return self._mine(values)

    def rough_numbers(self, column: int) -> Floats:
        """To judge a column by: like `numbers`, but the decimal mark is guessed in silence."""

        def parse() -> Floats:
            cells = self.sheet.column(column, self.body)
            mark = self.options.decimal or numerals.evidence(cells[:99]) or "."
            return numerals.column(cells, mark)

        return self._mine(self.once(("rough", column), parse))

    def lengths(self, column: int, expect: str = "") -> Floats:
        """Like `numbers`, for lengths of time. Cells that name their units come in one of them."""
        if (found := self._with_units(column)) is None:
            return self.numbers(column, expect)
        return self._mine(found[0])

    def unit_in_cells(self, column: int) -> str | None:
        return found[1] if (found := self._with_units(column)) else None

    def _with_units(self, column: int) -> tuple[Floats, str | None] | None:
        """A column named "unit" gives each row's, as if it were written after the number."""

        def parse() -> tuple[Floats, str | None] | None:
            beside = [i for i, name in enumerate(self.names) if key(name) in _UNIT_NAMES]
            beside = [i for i in beside if self.mostly(i, lambda cell: bool(units.named(cell)))]
            if not beside and not any(map(durations.is_duration, self.sample(column))):
                return None
            cells = self.sheet.column(column, self.body)
            if beside and self.mostly(column, numerals.is_number):
                cells = cells + " " + self.sheet.column(beside[0], self.body)
            amounts = as_text([durations.first_amount(cell) for cell in cells])
            mark, note = self._decimal_mark(column, amounts, "")
            self.notes += [note] if note else []
            return durations.column(cells, mark)

        return self.once(("lengths", column), parse)

    def stamps(
        self, column: int, clock: int | None = None, order: str | None = None
    ) -> dates.Stamps:
        """A column's dates, with the time of day from the column `clock` if there is one."""

        def parse() -> dates.Stamps:
            cells = self.sheet.column(column, self.body)
            if clock is not None:
                day = np.strings.replace(cells, " 00:00:00", "")  # a workbook's plain date
                cells = day + " " + self.sheet.column(clock, self.body)
            with self._whole().blaming(column):
                return dates.parse(cells, self.options.date_order or order)

        whole = self.once(("stamps", column, clock, order), parse)
        wall, offset, timed = map(self._mine, (whole.wall, whole.offset, whole.timed))
        return dates.Stamps(wall, offset, timed, whole.order)

    def _decimal_mark(self, column: int, cells: Cells, expect: str) -> tuple[str, str | None]:
        commas, points = numerals.contains(cells, ","), numerals.contains(cells, ".")
        delimiter = self.sheet.delimiter
        if delimiter is None and not commas.any():
            return ".", None  # these were numbers before they were text
        if mark := self.options.decimal or numerals.evidence(cells[commas | points]):
            return mark, None
        if not (commas | points).any() or (delimiter == "," and not commas.any()):
            return ".", None
        readings = {mark: numerals.column(cells, mark) for mark in ".,"}
        unsure = np.nan_to_num(readings["."]) != np.nan_to_num(readings[","])
        if not unsure.any():
            return ".", None
        others = (cell for other in range(len(self.names)) for cell in self.sample(other))
        if mark := numerals.evidence(others):
            return mark, None
        tests = {"rising": lambda v: np.diff(v) >= 0, "whole": lambda v: v == np.floor(v)}
        if expect:
            fit = [m for m, v in readings.items() if tests[expect](v[np.isfinite(v)]).all()]
            if len(fit) == 1 and (commas.any() or delimiter == ";"):
                return fit[0], None
        row = int(np.argmax(unsure))
        point, comma = (f"{readings[mark][row]:.10g}" for mark in ".,")
        if delimiter == ";" or (commas.any() and delimiter != ","):
            raise self._whole().error(
                f"{quote(cells[row])} could be {point} or {comma}, and no other number shows the "
                f"decimal mark. Pass --decimal . for {point}, or --decimal , for {comma}.",
                row,
                column,
            )
        if commas.any() or not points.all():
            return ".", (
                f"{quote(cells[row])} in {self.label(column)} was read as {point}. "
                f"If it means {comma}, pass --decimal , (a comma)."
            )
        return ".", None

    def _whole(self) -> "Table":
        whole = copy.copy(self)
        whole.part = whole.group = None
        return whole

    def _mine(self, values: Any) -> Any:
        return values if self.part is None else values[self.part]

    def once(self, name: Any, compute: Callable[[], Parsed]) -> Parsed:
        """What holds for the whole file, and so for each part of it."""
        if name not in self._parsed:
            self._parsed[name] = compute()
        return self._parsed[name]
