"""How a file was read."""

from collections.abc import Iterator
from typing import Any

from bayes_sr.analysis.deciding.backlog import open_figures
from bayes_sr.reading.building.reading import Reading
from bayes_sr.records import Record
from bayes_sr.results import JSON_FORMAT, describe_data, plain
from bayes_sr.text import counted, listed, ranges
from bayes_sr.views import open_bugs
from bayes_sr.views.document import Block, Document, Heading, Table, Text

_HEAD, _TAIL = 8, 4


def describe(reading: Reading) -> Document:
    return Document(
        [*opening(reading), Heading("The record"), ends(reading.record), *uses(reading)]
    )


def figures(reading: Reading) -> dict[str, Any]:
    record = reading.record
    return {
        "format": JSON_FORMAT,
        "data": describe_data(record),
        "open_bugs": open_figures(record),
        "source": record.source,
        "record": plain(record.columns()),
        "columns": [{"name": name, "use": use} for name, use in reading.columns],
        "left_out": [{"reason": why, "rows": rows} for why, rows in reading.left_out.items()],
        "warnings": list(record.notes),
    }


def opening(reading: Reading) -> Iterator[Block]:
    yield Text(reading.record.source or "", "answer")
    yield from map(Text, open_bugs.now(reading.record))


def uses(reading: Reading) -> Iterator[Block]:
    yield Heading("Columns")
    yield Table(["Used", "As"], [[name, use] for name, use in reading.columns if use], "ll")
    if ignored := [name for name, use in reading.columns if not use]:
        yield Text(f"Ignored: {listed(dict.fromkeys(ignored), 60)}.")
    yield Heading("Rows left out")
    for reason, rows in reading.left_out.items():
        yield Text(f"{counted(len(rows), reading.row_word)}, {reason}: {ranges(rows)}.")
    if not reading.left_out:
        yield Text("None.")


def ends(record: Record) -> Table:
    """The first and the last few rows."""
    columns = record.columns()
    count = len(next(iter(columns.values())))

    def row(index: int) -> list[str]:
        cells = (values[index] for values in columns.values())
        return [cell if isinstance(cell, str) else f"{cell:.10g}" for cell in cells]

    if count <= _HEAD + _TAIL + 1:
        rows = list(map(row, range(count)))
    else:
        gap = [f"... {count - _HEAD - _TAIL:,} more", *[""] * (len(columns) - 1)]
        rows = [*map(row, range(_HEAD)), gap, *map(row, range(count - _TAIL, count))]
    return Table(list(columns), rows, "r" * len(columns))
