"""Other readings that a table would allow, and signs that its flags were mistyped."""

import time
from collections.abc import Iterator

import numpy as np

from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import offers
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates
from bayes_sr.reading.values.arrays import Floats
from bayes_sr.reading.values.vocabulary import EXECUTION, key, meaning
from bayes_sr.records.base import Slip
from bayes_sr.text import quote


def _unused(table: Table, layout: Layout) -> list[int]:
    used = {layout.axis, *layout.columns.values(), (table.group or [None])[0]}
    return [column for column in range(len(table.names)) if column not in used]


def refuse_hidden_counts(table: Table, layout: Layout, days: Floats) -> None:
    """One row a day beside a column of whole numbers is probably counts under an unknown name."""
    if "count" in chosen(table.options) or layout.columns.keys() & {"id", "bug", "number"}:
        return
    if (
        np.unique(days).size < days.size
        or meaning(table.names[layout.axis or 0]).rank < meaning("date").rank
    ):
        return
    for column, name in enumerate(table.names):
        free = column != layout.axis and column not in layout.columns.values()
        if free and (name or column) and (ways := offers.as_counts(table, column)):
            raise table.error(
                f"each row could be one failure, or a day with its count in {table.label(column)}. "
                + offers.sentence([*ways, "--column count=none for one failure in each row"])
            )


def note_repeats(table: Table, layout: Layout) -> None:
    """Pages of an export can overlap, which would count an issue twice."""
    if "id" in layout.columns:
        codes, names = table.categories(layout.columns["id"])
        repeats = [names[i] for i in np.flatnonzero(np.bincount(codes) > 1) if names[i]]
        if repeats:
            table.notes.append(
                f"{quote(repeats[0])} is in {table.label(layout.columns['id'])} more than once, "
                "and each row was counted as a new bug. Remove repeated rows, or pass "
                f"{table.flag('bug', layout.columns['id'])} if they are failures of one bug."
            )


def note_unused(table: Table, layout: Layout) -> None:
    """Beside a plain `time`, or one that numbers the rows, the data may be in another column."""
    axis, others = layout.axis or 0, _unused(table, layout)
    if layout.reading == "dates" or chosen(table.options).keys() & {"time", "gap", "count"}:
        return
    counting = layout.reading == "cumulative" and offers.numbers_rows(table.lengths(axis, "rising"))
    if counting and (len(table) > 3 or others):
        ways = [
            way for i in others for way in offers.as_counts(table, i) + offers.as_times(table, i)
        ]
        ways.append(f"{table.flag('time', axis)} to confirm these times")
        names = "".join(f", and {table.label(i)} was not used" for i in others[:3])
        table.notes.append(
            f"The failure times in {table.label(axis)} rise by 1, as row numbers do{names}. "
            + offers.sentence(ways)
        )
        return
    named = [i for i in others if table.names[i]]
    plain = meaning(table.names[axis]).role in ("plain_time", "open_time", "period")
    alone = plain and len(named) == 1 and not (layout.columns or table.group or table.options.where)
    if alone and (ways := offers.as_counts(table, named[0])):
        table.notes.append(
            f"Each row was read as one failure, and {table.label(named[0])} was not used. "
            + offers.sentence([*ways, "--column count=none to confirm that"])
        )


def note_other_clock(table: Table, layout: Layout) -> None:
    """Time spent testing is a better clock than the calendar."""
    if layout.reading != "dates" or "time" in chosen(table.options):
        return
    for column in _unused(table, layout):
        name = table.names[column]
        role = meaning(name).role
        if (role == "time" or (role and EXECUTION.search(key(name)))) and table.sample(column):
            ways = [] if table.mostly(column, dates.is_date) else offers.as_times(table, column)
            if ways:
                table.notes.append(
                    f"The dates were used, and not the test time in {table.label(column)}. "
                    + offers.sentence([*ways, f"{table.flag('time', layout.axis or 0)} for dates"])
                )


def note_outcomes(table: Table, layout: Layout) -> None:
    """A log of test runs lists the passes too, and every row would count as a failure."""
    for column in _unused(table, layout):
        if {cell.lower() for cell in table.sample(column)} & {"pass", "passed", "success"}:
            table.notes.append(
                f"Every row was counted as a failure, but {table.label(column)} marks some as "
                "passes. Keep the failures alone with --where COLUMN=VALUE."
            )


def slips(table: Table, clock: Clock, end: float) -> Iterator[Slip]:
    if "doubt" in table.stated:
        yield Slip(
            "A filter or a date seemed to be mistyped when this file was made. Make it again, or "
            "delete its line '# doubt' if they were right."
        )
    # The end of today is up to 38 hours ahead of UTC, somewhere on Earth.
    latest = (time.time() + 38 * 3600) * dates.SECOND
    if clock.start and end > clock.elapsed(np.array([latest]))[0]:
        yield Slip(
            "Testing is said to end in the future, so quiet time that has not passed yet counts "
            "as evidence. Give today's date, or an earlier one, as --end."
        )
