"""What a file offers to choose from, which is known even if it cannot be read as a record yet."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from bayes_sr.errors import DataError
from bayes_sr.reading import sources, trackers, versions
from bayes_sr.reading.api import tables_in
from bayes_sr.reading.datasets import bundled_file
from bayes_sr.reading.options import Options
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import labels_in, rows_by_label

#: A column with more values than this is not one to tick values in.
_MOST_VALUES = 300


@dataclass(frozen=True)
class Contents:
    """A column goes by the word that `read` takes for it: its name, or else its number.

    Attributes:
        columns: what to call each.
        values: for those that have few, the rows with each value.
        versions: the newest first.
    """

    sheets: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, int]] = field(default_factory=dict)
    versions: tuple[str, ...] = ()


def contents(source: str, **given: Any) -> Contents:
    """As much as can be told. Reading the source says what is wrong with the rest."""
    options, found = Options(**given), Contents()
    with suppress(DataError):
        sheets = sources.load(bundled_file(source) or source, replace(options, sheet=None))[0]
        found = Contents(tuple(sheet.name for sheet in sheets if sheet.name))
        table = tables_in([s for s in sheets if s.name == options.sheet] or sheets, options)[0]
        columns = {_word(table, column): column for column in table.columns[:300]}
        names = {
            k: k if k == c.name else f"Column {k}" + f": {c.name}" * bool(c.name)
            for k, c in columns.items()
        }
        found = Contents(
            found.sheets, names, {k: own for k in columns if (own := _values(table, k))}
        )
        if affected := versions.columns_of(table):
            known = sorted(rows_by_label(trackers.merged(table, affected)), key=versions.order)
            found = replace(found, versions=tuple(known[::-1][:_MOST_VALUES]))
    return found


def _word(table: Table, column: Column) -> str:
    plain = (
        column.name and column.name.casefold() != "none" and not re.search("[=<>!]", column.name)
    )
    return (
        column.name
        if plain and table.names.index(column.name) == column.position
        else str(column.position + 1)
    )


def _values(table: Table, word: str) -> dict[str, int]:
    cells, rows = Counter(trackers.merged(table, table.matching(word, "--where"))), Counter[str]()
    for cell, count in cells.items() if len(cells) <= 20 * _MOST_VALUES else ():
        rows.update(dict.fromkeys(labels_in(cell) or [""], count))
    return (
        dict(rows.most_common()) if len(rows) <= min(_MOST_VALUES, max(len(table) - 1, 19)) else {}
    )
