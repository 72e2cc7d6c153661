"""Tables that were laid out for a page: across it, or in blocks side by side."""

from collections.abc import Collection

import numpy as np

from bayes_sr.reading import limits
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import numerals
from bayes_sr.reading.values.arrays import Rows
from bayes_sr.reading.values.text import is_missing, is_value
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.text import listed

_RISING = ("plain_time", "time", "open_time", "period", "number")


def turned(sheet: Sheet, rows: Rows, wanted: Collection[str]) -> Sheet | None:
    """A sheet whose rows each start with a name, as columns. A name that comes again goes on."""
    if rows.size > limits.HEAD or sheet.named:
        return None
    series: dict[str, list[str]] = {}
    places: dict[str, list[int]] = {}
    unnamed = 0
    for index in rows:
        cells = list(sheet.cells[sheet.starts[index] :][: sheet.widths[index]])
        label, start = _label(cells, spaces=sheet.delimiter == " ")
        if label and len(cells) - start < 3 and not (series or meaning(label).role):
            continue  # a title, such as "Table 3"
        if _is_series(label, cells[start:]):
            unnamed += not label
            series.setdefault(label, []).extend(cells[start:])
            places.setdefault(label, []).extend(range(start + 1, len(cells) + 1))
        elif any(map(is_value, cells[:2])) or sum(bool(meaning(c).role) for c in cells[:50]) > 1:
            return None  # a row of data, or a header
        elif len(cells) > 2 and sheet.delimiter != " ":
            return None
    if unnamed > len(series) - bool(unnamed):
        return None  # rows of data, under a header
    known = [label for label in series if meaning(label).role or key(label) in wanted]
    lines = max(places.values(), key=len, default=[])
    if not known or len(lines) < 3 or len(series) > 2 * len(known) + 1:
        return None
    columns = [
        [label, *cells, *[""] * (len(lines) - len(cells))] for label, cells in series.items()
    ]
    return Sheet.of(
        zip([1, *lines], zip(*columns, strict=True), strict=True),
        sheet.place,
        row_word="column",
        column_word="row",
        named=True,
        name=sheet.name,
        delimiter="\t" if sheet.delimiter == " " else sheet.delimiter,
        stated=sheet.stated,
        guessed_encoding=sheet.guessed_encoding,
    )


def _label(cells: list[str], *, spaces: bool) -> tuple[str, int]:
    """A row's name, and where its values start."""
    first = next((i for i, cell in enumerate(cells) if is_value(cell)), 1)
    start = first if spaces else min(first, 1)
    return " ".join(cells[:start]).rstrip(":"), start


def _is_series(label: str, cells: list[str]) -> bool:
    if label.startswith("#") and len(label) > 1 and not meaning(label).role:
        return False
    if meaning(label).role == "period" and len(cells) > 2:  # such as Jan, Feb, Mar
        return not any(meaning(cell).role for cell in cells[:50])
    filled = [cell for cell in cells[:50] if not is_missing(cell)]
    return bool(filled) and 4 * sum(map(is_value, filled)) >= 3 * len(filled)


def unfolded(table: Table) -> Table | None:
    """Blocks side by side become one, where each takes up the count or the clock of the last."""
    width = int(table.sheet.widths[table.body].max(initial=0))
    names = table.names or [""] * min(width, 99)
    if not 4 <= width <= len(names) <= 60:
        return None
    for positions in _blocks(names, headed=table.headed):
        if _picks_a_later_block(table, positions):
            return None
        own = [names[i] for i in positions[0]]
        flat = table.sheet.flat(table.body, positions.ravel()).reshape(-1, *positions.shape)
        lines = np.broadcast_to(table.sheet.lines[table.body, None], flat.shape[:2])
        for cells, numbers in ((flat.swapaxes(0, 1), lines.T), (flat, lines)):  # down, or along
            cells = cells.reshape(-1, len(own))
            filled = (table.sheet.cells[cells] != "").any(axis=1)
            sheet = table.sheet.regridded(cells[filled], numbers.ravel()[filled])
            if _goes_on(sheet, own):
                table.remarks.append(f"joined {len(positions)} blocks that stand side by side")
                return table.on(sheet, np.arange(sheet.sizes.size), own)
        if sum(bool(meaning(name).role) for name in own) > 1 and not chosen(table.options):
            blocks = " and ".join(f"{row[0] + 1} to {row[-1] + 1}" for row in positions)
            raise table.error(
                f"columns {blocks} are blocks with the same names, {listed(own)}, and one does "
                "not go on from the other. Save each test in a file of its own, or choose one "
                "block's columns by their numbers with --column."
            )
    return None


def _blocks(names: list[str], *, headed: bool) -> list[Rows]:
    """Each way to split the columns into blocks with the same names, a block in each row."""
    used = np.array([i for i, name in enumerate(names) if name or not headed], dtype=np.intp)
    splits = [used.reshape(-1, n) for n in range(2, used.size // 2 + 1) if used.size % n == 0]
    return [each for each in splits if len({tuple(names[i] for i in row) for row in each}) == 1]


def _picks_a_later_block(table: Table, positions: Rows) -> bool:
    numbers = [name for name in chosen(table.options).values() if name and name.isdecimal()]
    return any(int(number) > positions[0, -1] + 1 for number in numbers)


def _goes_on(sheet: Sheet, names: list[str]) -> bool:
    rows = np.arange(sheet.sizes.size)
    if not any(names):
        numbered = np.array_equal(numerals.column(sheet.column(0, rows), "."), rows + 1)
        return numbered and rows.size > 4
    clocks = [i for i, name in enumerate(names) if meaning(name).role in _RISING] or [0]
    steps = (np.diff(numerals.column(sheet.column(i, rows), ".")) for i in clocks)
    return any((each > 0).all() for each in steps)
