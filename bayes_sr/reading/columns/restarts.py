"""Numbers that start again mean several tests in one table."""

import math
from typing import NoReturn

import numpy as np

from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.tables import offers, subject
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import numerals, topics
from bayes_sr.reading.values.arrays import Floats, rows_by_code
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.text import counted, listed

#: Gaps that rise within each group, where chance would do that once in so many tables, are no gaps.
_LOG_ODDS = math.log(100)


def places_of(table: Table, layout: Layout, column: int) -> Floats | None:
    """Where a column puts the rows, if it puts them all."""
    dated = column == layout.axis and layout.reading == "dates"
    if dated and not table.mostly(column, numerals.is_number):
        places = table.stamps(column, layout.columns.get("time_of_day")).wall
        return places if np.isfinite(places).all() else None
    values = subject.values_of(table, column)
    return values if values is not None and values.size == len(table) else None


def are_even(places: Floats) -> bool:
    """Whether most steps are alike. Weekends and lost readings make some longer."""
    steps = np.diff(places)
    usual = np.median(steps) if steps.size else 0
    return bool(usual > 0 and steps.min() > 0 and np.mean(abs(steps / usual - 1) < 0.11) >= 0.75)


def refuse(table: Table, layout: Layout, *, filtered: bool) -> None:
    for name in layout.tool.runs if layout.tool else ():
        if name in table.names and len(table.categories(label := table.names.index(name))[1]) > 1:
            _stop(table, layout, layout.axis or 0, label)
    column, dated = layout.axis, layout.reading == "dates"
    if layout.reading in ("gaps", "open"):
        numbering = layout.columns.get("period", layout.columns.get("number"))
        column = column if numbering is None and layout.reading == "open" else numbering
    if column is None or "bug" in layout.columns or (dated and not layout.has_counts):
        return
    labels = layout.unused(table)
    unsure = column == layout.axis and layout.reading == "open"
    if not (labels or unsure) or (places := places_of(table, layout, column)) is None:
        return
    steps = np.diff(np.sort(places) if dated else places)
    shared = filtered or not layout.has_counts or layout.columns.keys() & {"severity", "indicator"}
    if (steps >= 0 if shared else steps > 0).all():
        return
    for label in sorted(labels, key=lambda i: not subject.is_label(table, i)):
        codes, names = table.categories(label)
        if 1 < len(names) <= max(len(table) / 2, 2):
            series = [places[rows] for rows in rows_by_code(codes)]
            if _each_rises(series, dated=dated, strictly=not shared, unsure=unsure):
                _stop(table, layout, column, label)
    series = np.split(places, np.flatnonzero(steps < 0) + 1)
    if series[1:] and all(s.size > 2 and s[0] == places[0] and are_even(s) for s in series):
        raise table.error(
            f"the numbers start again, so the table seems to hold {len(series)} tests. Keep one "
            "test's rows, or add a column that names each row's test.",
            series[0].size,
            column,
        )


def _each_rises(series: list[Floats], *, dated: bool, strictly: bool, unsure: bool) -> bool:
    steps = np.concatenate([np.diff(np.sort(own) if dated else own) for own in series])
    if not (steps > 0 if strictly else steps >= 0).all() or not steps.any():
        return False
    in_step = all(own.size > 2 and own[0] == series[0][0] and are_even(own) for own in series)
    odds = sum(math.lgamma(np.unique(own).size + 1) for own in series)
    return in_step or odds >= _LOG_ODDS or (not unsure and all(own.size > 1 for own in series))


def _stop(table: Table, layout: Layout, column: int, label: int) -> NoReturn:
    codes, names = table.categories(label)
    first, sizes = table.take(codes == 0), [f"{size:,}" for size in np.bincount(codes)]
    places = places_of(first, layout, column)
    unit = places is not None and offers.numbers_rows(places) and meaning(table.names[column]).unit
    sizes = sizes if len(sizes) <= 6 else [*sizes[:5], "more"]
    noun = topics.thing(table.names[label]) if topics.names_a_test(table.names[label]) else None
    found = (
        f"{table.label(column)} starts again for each value of {table.label(label)}, so the table "
        f"seems to hold {counted(len(names), noun or 'test')} of {', '.join(sizes[:-1])} and "
        f"{sizes[-1]} {unit or 'rows'}: {listed(names, 5)}."
    )
    keep, counts = table.where(label, "=", names[:1]), ""
    others = [i for i in layout.unused(table) if i != label and table.mostly(i, numerals.is_number)]
    intervals = places is not None and places.size > 2 and are_even(places)
    if others and intervals and not (layout.has_counts or layout.tool):
        ways = [way for i in others for way in offers.as_counts(first, i)]
        if len(others) > 3 or not ways:
            raise table.error(
                f"{found} Its rows are intervals, and no column holds whole counts of failures. "
                "Add the number of failures in each, as 'count'."
            )
        counts = " " + ways[0]
    raise table.error(
        f"{found} Read one with {keep}{counts}, or give them all to `pool` with "
        f"--group {table.word_for(label)}."
    )
