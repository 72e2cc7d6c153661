"""Reads one record for each group, from several files, a workbook's sheets, or a column.

It also reads two small tables that go with failure data: the groups' sizes, and planned effort.
"""

import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_sr.reading import failures, header, sources, tidying, values
from bayes_sr.reading.api import read_table, tables_in
from bayes_sr.reading.clock import side_table
from bayes_sr.reading.datasets import resolve
from bayes_sr.reading.filters import Selection
from bayes_sr.reading.options import Options, items_of
from bayes_sr.reading.table import Table
from bayes_sr.reading.values import Floats
from bayes_sr.reading.words import key, refusal
from bayes_sr.records import Record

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

    def own_options(name: str) -> dict[str, Any]:
        return {keyword: given[name] for keyword, given in by_group.items() if name in given}

    found: list[tuple[str, Record]] = []
    for label, source in (named := named_sources(sources)):
        if not _is_resolved(source):
            for name, table, data in _parts(source, label, len(named) > 1, shared, by):
                table.options = replace(table.options, **own_options(name))
                found.append((name, read_table(table, name, data).record))
        elif by:
            raise refusal("group-needs-file", by, label)
        else:
            found.append((label, resolve(source, **options, **own_options(label))))
    for name in (name for name, count in Counter(name for name, _ in found).items() if count > 1):
        raise refusal("same-group", name)
    records = {name: record.labelled(name=name) for name, record in found}
    for keyword, given in by_group.items():
        if unknown := given.keys() - records.keys():
            raise refusal("unknown-group", keyword, unknown, records)
    if not records:
        raise refusal("no-groups")
    return records


def _is_resolved(source: Any) -> bool:
    """Return whether a source is a record, or a name that no file has, such as a dataset's."""
    is_name = isinstance(source, str) and source != "-" and not os.path.dirname(source)
    return isinstance(source, Record) or (is_name and not os.path.exists(source))


def named_sources(given: Any) -> list[tuple[str, Any]]:
    """Return each source with a name: its file's name, or its path if two files share a name."""
    lists = list | tuple | np.ndarray
    if isinstance(given, Mapping) and not any(isinstance(own, lists) for own in given.values()):
        return [(str(name), source) for name, source in given.items()]
    given = list(given) if hasattr(given, "__next__") and not hasattr(given, "read") else given
    several = isinstance(given, list | tuple) and not any(isinstance(s, dict) for s in given)
    items, found = list(given) if several else [given], []
    names = [item.name if isinstance(item, Record) else sources.name_of(item) for item in items]
    for i, (name, item) in enumerate(zip(names, items, strict=True), start=1):
        if name and names.count(name) > 1:
            name = os.fspath(item) if isinstance(item, str | os.PathLike) else f"{name} {i}"
        found.append((name or f"group {i}", item))
    return found


def _parts(source: Any, label: str, prefix: bool, options: Options, by: list[str]) -> Iterator[Any]:
    """Yield each group's name and table, with the checksum of their file."""
    sheets, data = sources.load(source, options)
    for table in (found := tables_in(sheets, options)):
        path = [label * prefix, table.sheet.name if found[1:] else ""]
        for part in _split(tidying.with_names(table), by) if by else [table]:
            yield "/".join(filter(None, [*path, part.group])) or label, part, data


def _split(table: Table, by: list[str]) -> Iterator[Table]:
    """Yield the rows of each group, in order of first appearance."""
    table.grouped_by = tuple(dict.fromkeys(table.find(name, "--group") for name in by))
    for column in table.grouped_by:
        table.reject(table.missing(column) & (table.text(column) != "NA"), column, "missing")
    cells = map("/".join, zip(*map(table.text, table.grouped_by), strict=True))
    names, codes = values.coded(unicodedata.normalize("NFC", cell) for cell in cells)
    failures.note_twins(table, names)
    selection, runs = Selection(_detached(table)), header.tool_of(table.names)[0].runs
    table.note(bool(selection.passing) and not selection.keep.any(), "none-passes")
    # A filter on the groups themselves leaves some out, where any other leaves them empty.
    on_groups = any(c in table.grouped_by or c.name in runs for c in selection.columns)
    for name, own in zip(names, values.rows_by_code(codes), strict=False):
        if selection.keep[own].any() or not on_groups:
            yield replace(_detached(table.take(own)), group=name)


def _detached(table: Table) -> Table:
    """Return a copy of a table that has its own findings and its own ledger."""
    sheet, stated = table.sheet.copy(), dict(table.stated)
    return replace(table, sheet=sheet, stated=stated, fates=defaultdict(list), recurring=[])


def read_sizes(source: Any) -> dict[str, float]:
    """Return each group's size by its name, from a table of two columns.

    The names come first, unless the first column is headed "size".
    """
    table = side_table(source, keep="size")
    table.reject(len(table.columns) < 2, None, "bad-sizes")
    names, sizes = table.columns[1::-1] if key(table.names[0]) == "size" else table.columns[:2]
    found, codes = table.require(sizes, table.numbers(sizes)).tolist(), names.coded[1]
    table.reject(codes != table.rows, names, "size-twice")
    return dict(zip(table.text(names), found, strict=True))


def read_columns(source: Any, needed: Iterable[str], optional: str) -> dict[str, Floats]:
    """Return the numbers in the `needed` columns of a table, and in `optional` if it is there."""
    table = side_table(source, keep=[*(names := list(needed)), optional])
    names += [optional] * (key(optional) in map(key, table.names))
    return {k: table.require(c := table.find(k, "the model"), table.numbers(c)) for k in names}
