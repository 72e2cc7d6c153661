"""What there is to work with: how a file was read, and the lists of models and datasets."""

from collections.abc import Iterator, Mapping
from typing import Any

from bayes_sr.analysis.deciding.backlog import open_figures
from bayes_sr.reading.building import Reading
from bayes_sr.records import Record
from bayes_sr.records.summaries import doubts_about
from bayes_sr.results import JSON_FORMAT, Frame, describe_data, ledger_of, plain
from bayes_sr.text import listed
from bayes_sr.views import evidence
from bayes_sr.views.document import Block, Document, Heading, Table, Text

#: A long record is shown by so many of its first and last rows.
_HEAD, _TAIL = 8, 4


def describe(reading: Reading) -> list[Block]:
    """Return all that `bayes-sr read` prints."""
    return [*opening(reading), Heading("The record"), ends(reading.record), *uses(reading)]


def figures(reading: Reading) -> dict[str, Any]:
    """Return what `bayes-sr read --json` prints."""
    record = reading.record
    return {
        "format": JSON_FORMAT,
        "data": describe_data(record),
        "open_bugs": open_figures(record),
        "source": record.source,
        "record": plain(record.columns()),
        "columns": [{"name": name, "use": use} for name, use in reading.columns],
        "left_out": [{"reason": why, "rows": rows} for why, rows in reading.left_out.items()],
        "ledger": ledger_of(record),
        "doubts": [each.to_dict() for each in doubts_about(record)],
        "warnings": list(reading.warnings),
    }


def opening(reading: Reading) -> Iterator[Block]:
    """Yield what was read, its open bugs, and the findings that would keep a gate shut."""
    yield Text(reading.record.source or "", "answer")
    yield from map(Text, evidence.open_now(reading.record))
    if codes := dict.fromkeys(each.code for each in doubts_about(reading.record)):
        yield Text(f"These findings about the data would keep a gate shut: {', '.join(codes)}.")


def uses(reading: Reading) -> Iterator[Block]:
    """Yield what each column of the file was used as, and what became of each row."""
    yield Heading("Columns")
    yield Table(["Used", "As"], [[name, use] for name, use in reading.columns if use], "ll")
    if ignored := [name for name, use in reading.columns if not use]:
        yield Text(f"Ignored: {listed(dict.fromkeys(ignored), 60)}.")
    yield from ledger({"": reading.record})


def ledger(records: Mapping[str, Record]) -> Iterator[Block]:
    """Yield what became of each row of the records' files. A lone record's name is empty."""
    rows = [
        [f"{name}: " * bool(name) + fate.reason, f"{fate.rows:,}", f"{fate.open:,}", fate.which]
        for name, record in records.items()
        for fate in record.origin.ledger
    ]
    yield Heading("What became of each row")
    if not rows:
        yield Text("Not recorded.")
    elif any(record.tracker and record.tracker.fixed is not None for record in records.values()):
        yield Table(["Fate", "Rows", "Open", "Which"], rows, "lrrl")
    else:
        yield Table(["Fate", "Rows", "Which"], [row[:2] + row[3:] for row in rows], "lrl")


def ends(record: Record) -> Table:
    """Return the first and last few rows of a record, or all of a short one."""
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


def models(table: Frame) -> Document:
    """Return the table of `list_models`, by family and by the kinds of data that they take."""
    blocks: list[Block] = []
    kinds = table["data"].map(lambda names: " or ".join(names).replace("-", " "))
    for (family, data), group in table.groupby(["family", kinds], sort=False):
        rows = []
        for model in group.to_dict("records"):
            also = f" (also: {', '.join(model['aliases'])})" if model["aliases"] else ""
            rows.append([model["name"], model["formula"] + also])
        blocks.append(Heading(f"{str(family)[0].upper()}{str(family)[1:]}: for {data}"))
        blocks.append(Table(["", ""], rows, "ll"))
    return Document(blocks)


def datasets(table: Frame) -> Document:
    """Return the table of `list_datasets`, with a paragraph on each dataset."""
    blocks: list[Block] = []
    for row in table.to_dict("records"):
        size = f"{row['failures']:,} failures, as {row['kind'].replace('-', ' ')}, in {row['unit']}"
        blocks.append(Heading(f"{row['name']}: {size}"))
        blocks += [Text(row["about"]), Text(f"Source: {row['source']}.")]
    return Document(blocks)
