"""Other readings that a table would allow, and signs that its flags were mistyped."""

import time
from collections.abc import Iterator

import numpy as np

from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import offers
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates
from bayes_sr.reading.values.vocabulary import EXECUTION, meaning
from bayes_sr.records.base import Slip
from bayes_sr.text import quote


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


def note_numbering(table: Table, layout: Layout) -> None:
    axis = layout.axis or 0
    if layout.reading != "cumulative" or chosen(table.options).keys() & {"time", "gap", "count"}:
        return
    if len(table) > 3 and offers.numbers_rows(table.lengths(axis, "rising")):
        ways = [way for i in layout.unused(table) for way in offers.as_times(table, i)]
        table.notes.append(
            f"The failure times in {table.label(axis)} rise by 1, as row numbers do. "
            + offers.sentence([*ways, f"{table.flag('time', axis)} to confirm these times"])
        )


def note_other_clock(table: Table, layout: Layout) -> None:
    """Time spent testing is a better clock than the calendar."""
    if layout.reading != "dates" or "time" in chosen(table.options):
        return
    for column in layout.unused(table):
        name = table.names[column]
        role = meaning(name).role
        if (role == "time" or (role and EXECUTION.search(key(name)))) and table.sample(column):
            ways = [] if table.mostly(column, dates.is_date) else offers.as_times(table, column)
            if ways:
                table.notes.append(
                    f"The dates were used, and not the test time in {table.label(column)}. "
                    + offers.sentence([*ways, f"{table.flag('time', layout.axis or 0)} for dates"])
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
