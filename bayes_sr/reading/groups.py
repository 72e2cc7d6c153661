"""Several records at once: from files, a workbook's sheets, or a column that names groups."""

import os
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import limits, tools
from bayes_sr.reading.api import read_table, tables
from bayes_sr.reading.cells import sources
from bayes_sr.reading.datasets import resolve
from bayes_sr.reading.options import Options, items_of
from bayes_sr.reading.tables import filters
from bayes_sr.reading.tables.bare import name_columns
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values.arrays import rows_by_code
from bayes_sr.reading.values.text import is_missing
from bayes_sr.records import Record
from bayes_sr.text import listed, quote

_BY_GROUP = ("end", "start", "debug_times")


def read_groups(
    sources: Any, *, group: str | Sequence[str] | None = None, **options: Any
) -> dict[str, Record]:
    """Read one record for each system, release or team.

    Args:
        sources: a path, an open file, a DataFrame, a record or a bundled dataset's name; a list of
            those; or a dict of them by name. A workbook gives one record for each sheet.
        group: the column that says which group a row is in, or several that do so together.
            Columns `start`, `end` and `debug_times` then give each group its own. A group with no
            failure is one row with no time.
        **options: keywords of `read`, such as `unit` or `where`, for every group. `end`, `start`
            and `debug_times` may be dicts by group name.

    Returns:
        A dict of the records by name, which `pool` and `backtest` take.

    Examples:
        >>> import bayes_sr as sr
        >>> import pandas as pd
        >>> log = pd.DataFrame({"release": ["v1", "v1", "v2"], "time": [3, 8, 5]})
        >>> sr.read_groups(log, group="release", end={"v1": 20, "v2": 10})["v1"]
        <FailureTimes 'v1': 2 failures from 2 bugs, ending at 20>
    """
    by_group = {k: options.pop(k) for k in _BY_GROUP if isinstance(options.get(k), Mapping)}
    by_group = {k: {str(name): value for name, value in v.items()} for k, v in by_group.items()}
    shared, by = Options(**options), items_of(group)

    def options_for(name: str) -> Options:
        return replace(shared, **{k: v[name] for k, v in by_group.items() if name in v})

    records: dict[str, Record] = {}
    named = named_sources(sources)
    for label, source in named:
        if _is_resolved(source):
            if by:
                raise DataError(f"--group needs a file with a column {listed(by)}: {label} is not.")
            found = [(label, resolve(source, **vars(options_for(label))))]
        else:
            with limits.memory(label):
                parts = list(_parts(source, label, shared, by, prefix=len(named) > 1))
            found = [
                (n, read_table(replace(t, options=options_for(n)), n).record) for n, t in parts
            ]
        for name, record in found:
            if name in records:
                raise DataError(f"Two groups are both called {quote(name)}. Give each source once.")
            records[name] = record.labelled(name=name)
    for keyword, values in by_group.items():
        if unknown := values.keys() - records.keys():
            raise DataError(
                f"{keyword} names {listed(unknown)}, but the groups are {listed(records)}."
            )
    if not records:
        raise DataError("There are no groups to read. Give files, or a table with rows.")
    return records


def _is_resolved(source: Any) -> bool:
    """Whether a source is a record, or else a name that no file has."""
    is_name = isinstance(source, str) and source != "-" and not os.path.dirname(source)
    return isinstance(source, Record) or (is_name and not os.path.exists(source))


def named_sources(given: Any) -> list[tuple[str, Any]]:
    """Each source with its name: its file's, or its whole path where that is not enough."""
    values = list(given.values()) if isinstance(given, Mapping) else None
    if values is not None and not any(isinstance(v, list | tuple | np.ndarray) for v in values):
        return [(str(name), source) for name, source in given.items()]
    if hasattr(given, "__next__") and not hasattr(given, "read"):
        given = list(given)
    several = isinstance(given, list | tuple) and not any(isinstance(s, dict) for s in given)
    items = list(given) if several else [given]
    names = [
        (item.name if isinstance(item, Record) else sources.name_of(item)) or f"group {position}"
        for position, item in enumerate(items, start=1)
    ]
    return [
        (name, item)
        if names.count(name) == 1
        else (os.fspath(item) if isinstance(item, str | os.PathLike) else f"{name} {i}", item)
        for i, (name, item) in enumerate(zip(names, items, strict=True), start=1)
    ]


def _parts(
    source: Any, label: str, options: Options, by: list[str], *, prefix: bool
) -> Iterator[tuple[str, Table]]:
    found = tables(source, options)
    for table in found:
        path = [label] if prefix else []
        if len(found) > 1:
            path.append(table.sheet.name or "")
        if not by:
            yield "/".join(path) or label, table
        else:
            for name, part in _split(name_columns(table), by):
                yield "/".join([*path, name]), part


def _split(table: Table, by: list[str]) -> Iterator[tuple[str, Table]]:
    """The rows of each group, in order of first appearance."""
    columns = tuple(dict.fromkeys(table.find(name, "--group") for name in by))
    names: dict[str, int] = {}
    labels = map("/".join, zip(*(_labels(table, column) for column in columns), strict=True))
    codes = np.array([names.setdefault(label, len(names)) for label in labels], dtype=np.intp)
    if len({name.casefold() for name in names}) < len(names):
        table.notes.append("Some groups' names differ only in letter case. They were kept apart.")
    if table.encoding_hint() and not all(map(str.isascii, names)):
        table.notes.append(f"Group names may be misspelt.{table.encoding_hint()}")
    table.kept = filters.select(table)
    on_group = filters.filtered_columns(table) & set(columns)
    if tool := tools.with_header(table.names):
        on_group |= {i for i in filters.filtered_columns(table) if table.names[i] in tool.runs}
    for name, own in zip(names, rows_by_code(codes), strict=False):
        if on_group and not table.kept[own].any():
            continue
        part = table.take(own)
        part.group, part.grouped_by = name, columns
        part.left_out, part.uncounted = {k: list(v) for k, v in table.left_out.items()}, {}
        yield name, part


def _labels(table: Table, column: int) -> np.ndarray:
    codes, cells = table.categories(column)
    absent = np.array([is_missing(cell) and cell != "NA" for cell in cells], dtype=bool)
    table.require(column, np.where(absent[codes], np.nan, 0.0))
    return np.array([unicodedata.normalize("NFC", cell) for cell in cells], dtype=object)[codes]
