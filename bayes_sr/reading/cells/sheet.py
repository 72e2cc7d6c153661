"""Rows of text cells: the one form that every container is turned into."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.reading import limits
from bayes_sr.reading.values.arrays import Cells, Rows, as_text

_CHUNK = 100_000


@dataclass
class Sheet:
    """The cells of a sheet in one flat array, so that ragged rows cost no padding.

    Attributes:
        cells: every cell in reading order, then one empty cell.
        sizes: the number of cells in each row.
        lines: each row's number in its file, which messages call a `row_word`.
        place: the file and sheet, as messages name them.
        delimiter: what separated the cells of a text file: " " for any white space, "" for a
            single column. None where the container has cells of its own.
        name: its name in a workbook.
        named: the first row is known to hold the column names.
        stated: what the container says beside its rows, such as the unit.
        remarks: what to add to the one line that says how it was read.
        guessed_encoding: the code page that was assumed, if any.
        sha256: of the file, before it was unpacked or decoded.
    """

    cells: Cells
    sizes: Rows
    lines: Rows
    place: str
    row_word: str = "line"
    column_word: str = "column"
    delimiter: str | None = None
    named: bool = False
    name: str | None = None
    stated: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    guessed_encoding: str | None = None
    sha256: str | None = None

    @classmethod
    def of(
        cls,
        rows: Iterable[tuple[int, Sequence[str]]],
        place: str,
        *,
        strip: bool = True,
        **details: Any,
    ) -> "Sheet":
        """Collect numbered rows, a chunk at a time."""
        chunks: list[tuple[Cells, Rows, Rows]] = []
        cells: list[str] = []
        sizes: list[int] = []
        lines: list[int] = []
        total = np.zeros(2, dtype=np.int64)

        def flush() -> None:
            total[:] += len(sizes), len(cells)
            limits.check(place, total[0] - limits.HEAD, limits.ROWS, "rows")
            limits.check(place, total[1], limits.CELLS, "cells")
            text = as_text([cell.strip() for cell in cells] if strip else cells)
            chunks.append((text, np.array(sizes, dtype=np.intp), np.array(lines, dtype=np.intp)))
            del cells[:], sizes[:], lines[:]

        for line, row in rows:
            cells += row
            sizes.append(len(row))
            lines.append(line)
            if len(cells) + len(sizes) > _CHUNK:
                flush()
        cells.append("")
        flush()
        text, counts, numbers = (np.concatenate(part) for part in zip(*chunks, strict=True))
        return cls(text, counts, numbers, place, **details)

    @classmethod
    def of_items(
        cls,
        items: Iterable[tuple[int, list[str] | Iterable[tuple[str, str]]]],
        place: str,
        row_word: str,
    ) -> "Sheet":
        """Collect rows that are lists of cells, or yield a name with each cell."""
        names: dict[str, int] = {}

        def rows() -> Iterator[tuple[int, list[str]]]:
            empty = 0
            for number, item in items:
                if isinstance(item, list):
                    row = item
                else:
                    row = [""] * len(names)
                    for name, cell in item:
                        if name not in names:
                            names[name] = len(names)
                            limits.check(place, len(names), limits.COLUMNS, "columns")
                            row.append("")
                        row[names[name]] = cell
                if not any(row):
                    row, empty = ["NA"], empty + 1
                    limits.check(place, empty, limits.EMPTY_ITEMS, "empty items", "Remove them.")
                yield number, row
            if names:
                yield 0, list(names)

        sheet = cls.of(rows(), place, row_word=row_word)
        if names:  # they are known only at the end, and belong at the start
            sheet.cells = np.concatenate([np.roll(sheet.cells[:-1], len(names)), sheet.cells[-1:]])
            sheet.sizes, sheet.lines = np.roll(sheet.sizes, 1), np.roll(sheet.lines, 1)
            sheet.named = True
        return sheet

    @cached_property
    def starts(self) -> Rows:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def widths(self) -> Rows:
        """The number of cells in each row, up to its last filled one."""
        after_filled = np.concatenate([[0], np.flatnonzero(self.cells != "") + 1])
        last = np.searchsorted(after_filled, self.starts + self.sizes, side="right") - 1
        return np.maximum(after_filled[last] - self.starts, 0)

    def row(self, index: int) -> list[str]:
        start = self.starts[index]
        return list(self.cells[start : start + min(self.widths[index], limits.COLUMNS + 1)])

    def flat(self, rows: Rows, positions: Rows) -> Rows:
        """Where in `cells` those positions of those rows are, or -1 beyond a row's end."""
        rows = rows[:, None]
        return np.where(positions < self.sizes[rows], self.starts[rows] + positions, -1)

    def regridded(self, flat: Rows, lines: Rows) -> "Sheet":
        """The same cells in other rows: one for each row of `flat`."""
        cells, sizes = self.cells[np.append(flat, -1)], np.full(len(flat), flat.shape[1])
        return replace(self, cells=cells, sizes=sizes, lines=lines)

    def column(self, position: int, rows: Rows) -> Cells:
        return self.cells[np.where(self.sizes[rows] > position, self.starts[rows] + position, -1)]
