"""Choosing rows by the value in a column."""

import difflib
import operator
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import languages
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import Options, items_of
from bayes_sr.reading.tables import trackers, verdicts
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import numerals, topics
from bayes_sr.reading.values.arrays import Mask
from bayes_sr.reading.values.text import labels_in, text_of
from bayes_sr.records.base import Slip
from bayes_sr.text import listed, quote

_FILTER = re.compile(r"(.+?)\s*(!=|<=|>=|==|=|<|>)\s*(.*)", re.DOTALL)
#: The likeness of two words of four letters that differ in one.
_NEAR = 0.75
_TENTH_VERSION = re.compile(r"\d+\.\d*[1-9]0+")
_IF_MEANT = " If it has only not occurred yet, list the unwanted values after != instead."
_COMPARE: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def conditions(options: Options) -> list[tuple[str, str, list[str]]]:
    """Each filter as a column, a comparison and its values."""
    if isinstance(options.where, Mapping):
        return [
            (str(name), "=", [*map(text_of, v if isinstance(v, list | tuple | set) else [v])])
            for name, v in options.where.items()
        ]
    found = []
    for text in items_of(options.where):
        match = _FILTER.fullmatch(str(text).strip())
        if not match:
            raise DataError(
                f"--where takes a filter such as Priority=High,Critical or 'severity<=2', "
                f"not {quote(text)}."
            )
        found.append((match[1], match[2].replace("==", "="), match[3].split(",")))
    return found


def filtered_columns(table: Table) -> set[int]:
    return {i for name, _, _ in conditions(table.options) for i in table.matching(name, "--where")}


def select(table: Table, ignoring: Collection[int] = ()) -> Mask:
    """The rows that pass every filter. Text matches in any letter case."""
    keep = np.ones(len(table), dtype=bool)
    required: dict[tuple[int, ...], Mask] = {}
    for name, comparison, wanted in conditions(table.options):
        if table.matching(name, "--where")[0] in ignoring:
            continue
        if comparison in _COMPARE:
            column, bound = table.find(name, "--where"), numerals.number(",".join(wanted).strip())
            if np.isnan(bound) or len(wanted) > 1:
                raise DataError(
                    f"--where compares with {comparison} only against one number. "
                    "List other values after =, and limit dates with --start and --end."
                )
            keep &= _COMPARE[comparison](table.require(column, table.numbers(column)), bound)
            continue
        columns = table.matching(name, "--where")
        hits = _among(table, columns, wanted)
        if comparison == "=":
            if (earlier := required.get(tuple(columns))) is not None and not (earlier & hits).any():
                raise table.error(
                    "a row has to pass every --where, and none passes these. To keep rows with "
                    "either value, list both in one --where, with a comma between.",
                    None,
                    columns[0],
                )
            required[tuple(columns)] = hits
        keep &= hits == (comparison == "=")
    table.leave_out("by --where", table.rows[~keep])
    keep = trackers.defects(table, keep, filtered_columns(table))
    if not keep.all():
        table.remarks.append(f"kept {keep.sum():,} of {keep.size:,} rows")
    return keep


def unrelated(table: Table) -> Mask:
    """The rows that say nothing of when testing began: no defects, or those of another project."""
    found, types = trackers.no_defects(table), trackers.possible_types(table)
    for name, comparison, wanted in conditions(table.options):
        columns = table.matching(name, "--where")
        of_bugs = comparison == "=" and any(map(_says_bug, wanted))
        apart = topics.names_a_test(table.names[columns[0]]) or columns[0] in types
        if comparison not in _COMPARE and (of_bugs or apart):
            found |= _among(table, columns, wanted) != (comparison == "=")
    return found


def _says_bug(label: str) -> bool:
    """In a log, "error" is a level, and the other rows are of the same test."""
    return languages.mentions(label, "bug") and key(label) != "error"


def _among(table: Table, columns: list[int], wanted: list[str]) -> Mask:
    """Whether a row has a wanted value, as a whole cell or as one of the labels listed in it."""
    plain = _as_version if _holds_versions(table, columns[0]) else _plain
    targets = {plain(value) for value in [*wanted, ",".join(wanted)]}
    hits = np.zeros(len(table), dtype=bool)
    seen: dict[str, set[str | float]] = {}
    for column in columns:
        codes, cells = table.categories(column)
        parts = [{plain(p) for p in _labels(cell)} for cell in cells]
        hits |= np.array([bool(part & targets) for part in parts], dtype=bool)[codes]
        seen |= dict(zip(cells, parts, strict=True))
    present = set().union(*seen.values())
    absent = [value for value in wanted if plain(value) not in present]
    if not (absent and len(table)) or plain(",".join(wanted)) in present:
        return hits
    problem = f"no row has {listed(absent)}; the values are {listed(sorted(seen), 12)}."
    labels = {part for cell in seen for part in labels_in(cell)}
    hints = [f" Is {quote(v)} meant to be {quote(n)}?" for v in absent if (n := _nearly(v, labels))]
    if len(absent) == len(wanted):
        hints += _elsewhere(table, targets)
        if hints or not any(wanted) or table.encoding_hint():
            problem += f"{''.join(hints)} Check --where.{_IF_MEANT}{table.encoding_hint()}"
            raise table.error(problem, None, columns[0])
    note = f"In {table.label(columns[0])}, {problem}"
    table.notes.append(Slip(f"{note}{''.join(hints)} Check --where.{_IF_MEANT}") if hints else note)
    return hits


def _labels(cell: str) -> list[str]:
    parts = re.split("[;,]", cell)
    return [cell, *parts, *filter(None, map(verdicts.dismissal, parts[:20]))]


def _elsewhere(table: Table, targets: set[str | float]) -> list[str]:
    words = {each for each in targets if isinstance(each, str) and each}
    for column in range(len(table.names)):
        if words.intersection(map(key, table.categories(column)[1])):
            return [f" Did you mean {table.label(column)}, which has it?"]
    return []


def _nearly(value: str, labels: set[str]) -> str | None:
    """The label that a value is probably a slip for. P1 and P2, or High and Highest, are meant."""
    typed, alike = key(value), {}
    for label in sorted(labels):
        other = key(label)
        short, long = sorted((typed, other), key=len)
        numbered = re.sub(r"\d+", "", typed) == re.sub(r"\d+", "", other)
        if not (numbered or re.fullmatch(rf"(very|non|not|un|in)\W?{re.escape(short)}", long)):
            parts = [other, *re.findall(r"\d+|[^\W\d]+", other)]
            alike[label] = max(_likeness(typed, part) for part in parts)
    return max(alike, key=alike.__getitem__) if max(alike.values(), default=0) >= _NEAR else None


def _likeness(one: str, other: str) -> float:
    short, long = sorted((one, other), key=len)
    if len(short) < 2 or short.isdigit() or long == f"{short}est":
        return float(one == other)
    one_off = len(short) == len(long) > 2 and sum(map(operator.ne, short, long)) == 1
    mixed_up = one_off or short in long or sorted(short) == sorted(long)
    return max(difflib.SequenceMatcher(None, one, other).ratio(), _NEAR * mixed_up)


def _holds_versions(table: Table, column: int) -> bool:
    """By its name, or because it has both of two spellings such as 2.1 and 2.10."""
    name = table.names[column]
    if topics.names_a_test(name) or languages.is_term(name, "version"):
        return True
    found = {_as_version(part) for cell in table.categories(column)[1] for part in labels_in(cell)}
    return any(
        _TENTH_VERSION.fullmatch(v) and float(v) in found for v in found if isinstance(v, str)
    )


def _as_version(text: str) -> str | float:
    return key(text) if _TENTH_VERSION.fullmatch(text.strip()) else _plain(text)


def _plain(text: str) -> str | float:
    value = numerals.number(text.strip())
    return key(text).rstrip(".") if np.isnan(value) or len(text) > 15 else value
