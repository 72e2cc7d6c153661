"""What a file offers to choose from, which is known even if it cannot be read as a record yet."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from bayes_sr.errors import DataError
from bayes_sr.reading.api import tables_in
from bayes_sr.reading.cells import sources
from bayes_sr.reading.datasets import bundled_file
from bayes_sr.reading.options import Options
from bayes_sr.reading.tables import labels, versions
from bayes_sr.reading.tables.table import WIDEST, Table
from bayes_sr.reading.values.text import labels_in, rows_by_label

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
        whole = replace(options, sheet=None)
        sheets = sources.load(bundled_file(source) or source, whole, (), None)
        found = Contents(tuple(sheet.name for sheet in sheets if sheet.name))
        chosen = [sheet for sheet in sheets if sheet.name == options.sheet] or sheets
        table = tables_in(chosen, options, set())[0]
        columns = {_word(table, i): i for i in range(min(len(table.names), WIDEST))}
        names = {word: _name(table, word, i) for word, i in columns.items()}
        values = {word: own for word in columns if (own := _values(table, word))}
        found = Contents(found.sheets, names, values)
        if affected := versions.columns_of(table):
            known = sorted(rows_by_label(labels.cells(table, affected)), key=versions.order)
            found = replace(found, versions=tuple(known[::-1][:_MOST_VALUES]))
    return found


def _word(table: Table, column: int) -> str:
    name = table.names[column]
    plain = name and name.casefold() != "none" and not re.search("[=<>!]", name)
    return name if plain and table.names.index(name) == column else str(column + 1)


def _name(table: Table, word: str, column: int) -> str:
    name = table.names[column]
    return name if word == name else f"Column {word}" + f": {name}" * bool(name)


def _values(table: Table, word: str) -> dict[str, int]:
    cells = Counter(labels.cells(table, table.matching(word, "--where")).tolist())
    if len(cells) > 20 * _MOST_VALUES:
        return {}
    rows: Counter[str] = Counter()
    for cell, count in cells.items():
        rows.update(dict.fromkeys(labels_in(cell) or [""], count))
    sorts = len(rows) <= _MOST_VALUES and (len(rows) < len(table) or len(rows) < 20)
    return dict(rows.most_common()) if sorts else {}
