"""The account of a table that its record keeps: the files, the filters and the rows left out."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bayes_sr.reading.cells import sources
from bayes_sr.reading.tables import filters
from bayes_sr.reading.tables.table import Table
from bayes_sr.records.origin import Filter, Input, LeftOut, Origin, filters_from
from bayes_sr.text import ranges


def of(table: Table) -> Origin:
    options, word = table.options, table.sheet.row_word
    beside = [] if options.releases is None else [of_file("releases", options.releases)]
    if is_file(options.debug_times):
        beside.append(of_file("debug_times", options.debug_times))
    left_out = (
        LeftOut(reason, len(rows), f"{word}{'s' * (len(rows) > 1)} {ranges(rows)}")
        for reason, rows in table.left_out.items()
    )
    chosen = (*_saved(table), *_filters(table))
    uncounted = {why: count for why, count in table.uncounted.items() if count}
    return Origin((*table.inputs, *beside), chosen, tuple(left_out), uncounted)


def is_file(source: Any) -> bool:
    """Not a pipe, which can be read only once."""
    return isinstance(source, str | os.PathLike) and os.path.isfile(os.path.expanduser(source))


def of_file(role: str, source: Any) -> Input:
    if is_file(source):
        with suppress(OSError), open(os.path.expanduser(source), "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            return Input(role, sources.place_of(source), digest)
    return Input(role, sources.place_of(source), None)


def _filters(table: Table) -> Iterator[Filter]:
    for name, comparison, values in filters.conditions(table.options):
        column = table.matching(name, "--where")[0]
        label = table.names[column] or f"column {column + 1}"
        yield Filter(label, comparison, tuple(value.strip() for value in values))
    if table.group:
        yield Filter("/".join(table.names[i] for i in table.grouped_by), "=", (table.group,))


def _saved(table: Table) -> tuple[Filter, ...]:
    try:
        return filters_from(json.loads(table.stated.get("filters", "[]")))
    except (ValueError, TypeError, RecursionError):
        raise table.error("the line '# filters' is damaged. Make the file again.") from None
