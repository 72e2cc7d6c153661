"""When each report was closed, from its dates and its status."""

import time
from collections import Counter
from typing import NamedTuple

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables.statuses import holds_ticks, statuses
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates
from bayes_sr.reading.values.arrays import Floats, Mask
from bayes_sr.reading.values.text import is_value
from bayes_sr.reading.values.vocabulary import names_a_fix
from bayes_sr.records.tracker import OPEN, UNDATED
from bayes_sr.records.writing import FIX_WORDS
from bayes_sr.text import counted, quote, tally


class Fixes(NamedTuple):
    """`times` is as `Tracker.fixed` has it, for each row. `uses` says what each column gave."""

    times: Floats
    dated: bool
    uses: dict[int, str]


def read(table: Table, layout: Layout, clock: Clock, reported: Floats, own: Mask) -> Fixes | None:
    """None if nothing speaks of fixes. Only what is wrong with the rows `own` is pointed out."""
    if "format" in table.stated:
        return _as_saved(table, clock) if "fixes" in table.stated else None
    found = {i: _times(table, clock, i, reported, own) for i in _columns(table, layout)}
    columns = {i: times for i, times in found.items() if times is not None}
    said = statuses(table)
    if not columns and not said.columns:
        return None
    when = np.fmin.reduce([np.full(len(table), np.nan), *columns.values()])
    garbled = np.any([0 * own, *(~table.missing(i) for i in columns)], axis=0) & np.isnan(when)
    otherwise = np.where(garbled, np.nan, OPEN if columns or said.resolutions else np.nan)
    times = np.where(np.isnan(when), np.where(said.closed, UNDATED, otherwise), when)
    times[said.open] = OPEN  # a bug that was reopened can keep its date
    if said.columns and (unclear := np.isnan(times) & own & ~garbled).any():
        words = Counter(table.text(said.columns[0])[unclear].tolist())
        table.notes.append(
            f"It is unclear from {table.label(said.columns[0])} whether some bugs are open: "
            f"{tally(words)}. Export the date of each one's resolution too, or write Open or "
            "Closed. If that column is no status, pass --column status=none."
        )
    dated = bool(columns) and np.isfinite(times[own]).sum() >= (times[own] == UNDATED).sum()
    uses = dict.fromkeys(said.columns, "statuses") | dict.fromkeys(columns, "fix times")
    return Fixes(times, bool(dated), uses)


def _columns(table: Table, layout: Layout) -> list[int]:
    if "fix_time" in chosen(table.options):
        return [layout.columns["fix_time"]] if "fix_time" in layout.columns else []
    named = (i for i, name in enumerate(table.names) if i != layout.axis and names_a_fix(name))
    return [i for i in named if not holds_ticks(table, i)]


def _times(table: Table, clock: Clock, column: int, reported: Floats, own: Mask) -> Floats | None:
    """None for a column that only has the name, as with the hours that a fix took."""
    asked, filled = bool(chosen(table.options).get("fix_time")), ~table.missing(column)
    if not filled.any():
        return np.full(len(table), np.nan)
    if not (asked or any(map(is_value, table.sample(column)))):
        return None
    try:
        times = clock.on(table).later_times(column)
    except DataError as error:
        if asked:
            raise
        table.notes.append(f"The fix times were not used, so no bug counts as fixed. {error}")
        return np.full(len(table), np.nan)
    early = times < reported - clock.day * clock.dated  # a day's slack, for time zones
    if 2 * (np.isfinite(times) & ~early).sum() < filled.sum():
        if asked:
            raise table.error(
                "these are not the times or dates of fixes that follow their reports. Give "
                "--column fix_time another column, or leave it out.",
                None,
                column,
            )
        return None
    if (wrong := filled & own & (early | np.isnan(times))).any():
        row = int(np.argmax(wrong))
        table.notes.append(
            f"In {table.label(column)}, {counted(int(wrong.sum()), 'value')} cannot be the time "
            f"of a fix, first {quote(table.cell(row, column))} on {table.at(row)}. Correct that. "
            "Until then, only its status can show that such a bug is closed."
        )
    # The end of today is up to 38 hours ahead of UTC. A fix after that is only planned.
    today = clock.elapsed(np.array((time.time() + 38 * 3600) * dates.SECOND))
    times = np.where((times > today) & clock.dated, OPEN, times)
    return np.where(early, np.nan, np.maximum(times, reported))


def _as_saved(table: Table, clock: Clock) -> Fixes:
    times, cells = clock.scaled(table.numbers(1), None) - clock.offset, table.text(1)
    known = np.isfinite(times)
    for word, value in FIX_WORDS.items():
        times[cells == word], known = value, known | (cells == word)
    table.require(1, np.where(known, 0.0, np.nan), f"a time or one of {', '.join(FIX_WORDS)}")
    return Fixes(times, table.stated["fixes"] == "dated", {1: "fix times"})
