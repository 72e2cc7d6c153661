"""Reads what a tracker's export says of each bug: its fix, its labels and its versions.

It also finds the open bugs that the record leaves out, since they may count against a release.

A version is text, so 2.10 is not 2.1. A report is of another version only if it clearly is: by the
dates of both releases, or by a plain number that is higher or lower.
"""

import difflib
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any
from urllib.parse import unquote

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import layouts, trackers, values
from bayes_sr.reading.clock import Clock, Setting, side_table
from bayes_sr.reading.filters import Selection
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Floats, Mask, labels_in, rows_by_label, text_of
from bayes_sr.reading.words import is_term, key, pattern, refusal
from bayes_sr.records import Record, origin, summaries, writing
from bayes_sr.records.tracker import OPEN, UNDATED, Release, Tracker

#: How a version relates to the one under test. A row with several takes the first that applies.
_OWN, _UNSURE, _EARLIER, _LATER = range(4)


def order(version: str) -> tuple[tuple[int, ...], bool, str]:
    """Return a key that sorts versions by their numbers, with 3.0-beta before 3.0."""
    if not (found := re.search(r"\d{1,18}(?:\.\d{1,18})*", version)):
        return (), True, key(version)
    return tuple(map(int, found[0].split("."))), not (rest := version[found.end() :]), key(rest)


def columns_of(table: Table) -> list[Column]:
    """Return the column of affected versions, which Jira's CSV repeats for each further one."""
    families = trackers.families(table).values()
    if (name := table.options.chosen.get("version", table.stated.get("versions", ""))) != "":
        named = table.matching(name, "--column") if name else []
        return next((own for own in families if named[:1] == own[:1]), named)
    # In some languages Redmine calls its target version simply "version".
    targets = table.named("target") * trackers.is_redmine(table)
    found = [c for c in table.named("version") if c.filled and c not in targets]
    dates = [c for c in found if c.mostly(lambda cell: "." not in cell and values.is_date(cell))]
    return next((own for own in families if own[0] in found and own[0] not in dates), [])


def note_several(table: Table, chosen: set[Column]) -> None:
    """Make a finding if the counted rows mix several versions and no option chose among them.

    `table` has the rows that count, and `chosen` has the columns that filters or groups are on.
    """
    if (columns := columns_of(table)) and not chosen & set(columns):
        labelled = rows_by_label(trackers.merged(table, columns))
        rows = Counter({name: own.size for name, own in labelled.items()})
        several = len(rows) > 1 and max(rows.values()) < len(table)
        table.note(several, "several-versions", len(rows), columns[0], rows)


class Choice:
    """The version under test, and how each row relates to it.

    Attributes:
        days: the date of each release, by the `key` of its name.
        cells: the versions that each row lists.
        own: the rows of this version.
        unsure: the rows of no clear version.
        earlier: the rows of the versions before it.
    """

    def __init__(self, table: Table) -> None:
        given, saved = table.options.release, table.stated.get("release")
        table.reject(given is None and not saved, None, "only-releases")
        table.reject(isinstance(given, float), None, "release-as-number")
        differs = bool(saved and given and key(str(given)) != key(saved))
        table.reject(differs, None, "other-release", saved)
        self.table, self.name, self.columns = table, saved or str(given).strip(), columns_of(table)
        table.reject(not self.columns, None, "no-versions")
        self.days = _days(table.options.releases, table.options.date_order)
        pairs = (each.partition("=") for each in table.stated.get("earlier", "").split())
        self._saved_starts = {unquote(name): time for name, _, time in pairs}
        self.cells = trackers.merged(table, self.columns)
        kinds = {c: min(map(self._kind_of, labels_in(c)), default=_UNSURE) for c in set(self.cells)}
        found = np.array([kinds[cell] for cell in self.cells], dtype=int)
        self.own, self.unsure, self.earlier = (found == kind for kind in (_OWN, _UNSURE, _EARLIER))
        if not self.own.any() and not saved:
            self._has_no_report()
        if day := self.days.get(key(self.name)):
            table.stated["start"] = day  # which --start overrules
        table.note(not (day or saved) and table.options.start is None, "first-report", self.name)

    def _kind_of(self, label: str) -> int:
        """Return whether a label is this version, an earlier one, a later one, or unclear."""
        mine, theirs = self.days.get(key(self.name), ""), self.days.get(key(label), "")
        own, other = order(self.name)[0], order(label)[0]
        if key(label) == key(self.name):
            return _OWN
        if label in self._saved_starts or (mine and theirs and mine != theirs):
            candidate = own == other != () and not order(label)[1]  # as 4.2-rc2 is for 4.2
            return _EARLIER if theirs <= mine else _UNSURE if candidate else _LATER
        # 4.2.1 and 4.2-rc1 may well be 4.2, and so may 42.
        alike = own[: len(other)] == other[: len(own)] or (len(own) == 1) != (len(other) == 1)
        plain = pattern("plain_version").fullmatch(label)
        if alike or not plain or (other > own and self.table.saved):
            return _UNSURE
        return _EARLIER if other < own else _LATER

    def _has_no_report(self) -> None:
        """Refuse a version that no row has, or only note that if --releases lists it.

        Even a listed version is refused if the rows may spell it differently.
        """
        names, name = sorted(rows_by_label(self.cells), key=order), self.name
        numbers = {each: np.trim_zeros(order(each)[0], "b") for each in [*names, name]}
        alike = [each for each in names if numbers[each] == numbers[name] != () and order(each)[1]]
        spelt_so = not names or any(key(each) in self.days for each in names)
        near = (alike or [each for each in names if key(each).startswith(key(name))])[:3]
        near = near or difflib.get_close_matches(name, names, 3) or names[::-1][:12]
        listed = key(name) in self.days and spelt_so and not alike
        self.table.reject(not listed, self.columns[0], "no-such-release", name, near)
        self.table.note(True, "no-report", name)

    def starts(self, clock: Clock, reported: Floats) -> tuple[dict[str, float], Mask]:
        """Return the time at which each earlier version began, and the rows of those versions.

        A version is earlier if it was released first. If the chosen version has no date, an earlier
        one has a lower number and began before it. A row that is not a report has NaN in
        `reported`.
        """
        rows, days = rows_by_label(np.where(np.isnan(reported), "", self.cells)), self.days
        if "release" in self.table.stated:
            saved = {k: Setting([t], "the line '# earlier'") for k, t in self._saved_starts.items()}
            starts = {name: float(clock.moments(each)[0]) for name, each in saved.items()}
        elif days:
            starts = {name: clock.opening(days[key(name)]) for name in rows if key(name) in days}
        else:
            starts = {k: reported[own].min() // clock.day * clock.day for k, own in rows.items()}
        if mine := days.get(key(self.name)):
            starts = {k: start for k, start in starts.items() if days.get(key(k), "") < mine}
        elif not self._saved_starts:
            # Among numbered versions, a bare name is a branch. Among names, only the dates tell.
            own = order(self.name)
            lower = [k for k in starts if order(k)[0] and order(k) < own]
            lower = lower if own[0] else [k for k in starts if order(k) != own]
            starts = {name: float(starts[name]) for name in lower if starts[name] < 0}
        theirs = [rows[name] for name in starts.keys() & rows.keys()]
        return starts, np.isin(np.arange(reported.size), np.concatenate([[], *theirs]))


def _days(given: Any, date_order: str | None) -> dict[str, str]:
    """Return the dates of --releases as ISO text. A version with none has not been released."""
    if given is None:
        return {}
    if isinstance(given, Mapping) and not any(isinstance(v, list) for v in given.values()):
        if any(isinstance(name, float) for name in given):
            raise refusal("release-as-number")
        given = [{"version": str(name), "date": text_of(day)} for name, day in given.items()]
    table = side_table(given, date_order=date_order)
    names = [*table.named("version"), *table.columns][0]
    dated = [column for column in table.columns if column is not names and column.kind == "date"]
    dated = [column for column in dated if key(column.name) == "date"] or dated
    table.reject(len(dated) != 1, None, "bad-releases")
    table, days = table.take(~table.missing(dated[0])), dict[str, str]()
    walls = table.require(dated[0], table.stamps(dated[0]).wall, "a date")
    for name, wall in zip(table.text(names), walls, strict=True):
        day = values.show(wall).removesuffix(" 00:00")
        table.reject(days.setdefault(key(name), day) != day, dated[0], "two-dates", name)
    return days


@dataclass
class Reports:
    """The rows of a table as reports of bugs.

    Attributes:
        choice: the version under test, if the user chose one.
        times: each row's time, or NaN for a row that is not a report or is on another clock.
        uses: what each column was used for, which `tracker` adds to.
    """

    table: Table
    clock: Clock
    selection: Selection
    choice: Choice | None
    times: Floats
    uses: dict[Column, str]

    def tracker(self, record: Record) -> Tracker | None:
        """Return the fixes and labels of a record's bugs, or None if the table has neither.

        This also sets the table's `open_rows`, and makes findings about open bugs that were left
        out.
        """
        table, times, choice, clock = self.table, self.times, self.choice, self.clock
        reports = self.selection.keep & np.isfinite(times)
        own = reports & (times <= record.end) & (choice.own if choice else True)
        fixed, dated = self._as_saved() if table.saved else self._fixes(own)
        labels, private = self._labels()
        every = Tracker(times, fixed, dated, labels, private=private)
        every, own = self._by_bug(every, own) if record.periodic else (every, own)
        relevant = choice.own | choice.unsure | choice.earlier if choice else table.all()
        every = self._at_the_end(every, reports & relevant, record.end)
        # In a log, a bug is open on the row of its first failure.
        bugs = np.where(reports, own | (not record.periodic), ~self.selection.no_bugs)
        is_open = every.may_be_open & bugs
        graded = [*map(table.text, table.with_role("severity")), table.all("")][0][is_open]
        table.open_rows = dict(zip(table.take(is_open).numbered, graded.tolist(), strict=True))
        against = relevant & ~(choice.earlier & (times < 0) if choice else table.all(False))
        self._note_hidden(is_open & ~self.selection.keep & against, own, ~every.may_be_open)
        if not own.all() and clock.dated and not record.periodic:
            # An export that was cut short shows best in all of its rows, whatever the filter.
            during = np.sort(times[(times >= 0) & (times <= record.end)])
            step = clock.day * clock.daily
            table.sheet.notes += summaries.abrupt_stop_of(during, record.end, step)
        if fixed is None and clock.dated:
            self._note_recurring(own, record.end)
        release = self._release(choice, every, reports, record.end) if choice else None
        tracker = replace(_in_order(every, own), release=release)
        return tracker if fixed is not None or labels else None

    @cached_property
    def _statuses(self) -> dict[Column, str]:
        return trackers.status_columns(self.table)

    @cached_property
    def _states(self) -> tuple[Mask, Mask]:
        """The rows that a status says are open, and those that it says are closed."""
        return trackers.states(self.table, self._statuses)

    def _note_recurring(self, own: Mask, end: float) -> None:
        """Note the bugs that were last seen in the final tenth of the time since their first."""
        for column in (c for c in self.table.named("last_seen") if c.kind == "date"):
            last = self.clock.readings(self.table, column)
            recurs = own & (last > self.times) & (end - last < (end - self.times) / 10)
            self.table.note(recurs, "last-seen", column)

    def _as_saved(self) -> tuple[Floats | None, bool]:
        """Return the fixes of a saved record, in the form that `_fixes` gives."""
        if "fixes" not in (table := self.table).stated:
            return None, False
        column, words = table.columns[1], writing.FIX_WORDS
        times = self.clock.scaled(table.numbers(column), None) - self.clock.offset
        worded, self.uses[column] = table.each(column, words.__contains__), "fix times"
        table.require(column, np.where(worded, 0.0, times), f"a time or one of {', '.join(words)}")
        times = np.where(worded, table.each(column, words.get, float), times)
        return times, table.stated["fixes"] == "dated"

    def _fixes(self, own: Mask) -> tuple[Floats | None, bool]:
        """Return each row's fix as `Tracker.fixed` has it, and whether most fixes have dates."""
        table, statuses = self.table, self._statuses
        named = [c for c in table.columns if c.about("fix") or c.named("resolved")]
        named = [c for c in named if c is not self.clock.layout.axis and c not in statuses]
        if "fix_time" in table.options.chosen:
            named = list(filter(None, [table.chosen("fix_time")]))
        columns = {c: times for c in named if (times := self._fix_times(c, own)) is not None}
        if not columns and not statuses:
            return None, False
        opened, closed = self._states
        when = np.fmin.reduce([table.all(np.nan), *columns.values()])
        # A blank date or resolution means open, where a blank status or a garbled date is unclear.
        blank = np.all([table.all(), *map(table.missing, columns)], axis=0)
        blank &= bool(columns or set(statuses.values()) - {"status", "category"})
        cases = [opened, ~np.isnan(when), closed, blank]
        times = np.select(cases, [OPEN, when, UNDATED, OPEN], np.nan)
        for column in (column for column, kind in statuses.items() if kind == "status"):
            unknown = table.each(column, lambda cell: trackers.is_closed(cell) is None)
            table.note(own & ~(times < OPEN) & unknown, "unknown-status", column)
        self.uses |= dict.fromkeys(columns, "fix times") | dict.fromkeys(statuses, "statuses")
        mostly_dated = np.isfinite(times[own]).sum() >= (times[own] == UNDATED).sum()
        return times, bool(columns and mostly_dated)

    def _fix_times(self, column: Column, own: Mask) -> Floats | None:
        """Return a column as times of fixes, or None if it holds something else, such as hours."""
        table, clock, asked = self.table, self.clock, column is self.table.chosen("fix_time")
        filled = ~table.missing(column)
        try:
            times = clock.readings(table, column) if filled.any() else table.all(np.nan)
        except DataError as error:
            if asked:
                raise
            table.note(True, "fixes-unread", str(error))
            return table.all(np.nan)
        early = times < self.times - clock.day * clock.dated  # a day's slack, for time zones
        if 2 * (np.isfinite(times) & ~early).sum() < filled.sum() and "date" not in column.kinds:
            table.reject(asked, column, "not-fixes")
            return None
        table.note(filled & own & (early | np.isnan(times)), "bad-fixes", column)
        planned = times > clock.today
        return np.select([early, planned, times < self.times], [np.nan, OPEN, self.times], times)

    def _labels(self) -> tuple[dict[str, Any], frozenset[str]]:
        """Return the columns that sort the bugs, and the names of those not to be saved."""
        table, layout = self.table, self.clock.layout
        named = {*layouts.named_by(table, "keep"), *columns_of(table)[:1]}
        free = {*layout.unused(table), *filter(None, [layout.roles.get("severity")])}
        free = {c for c in free if self.uses.get(c) != "fix times" and not layout.tool.snapshots}
        found = {k: own for k, own in trackers.families(table).items() if own[0] in free}
        if not table.saved:
            found = {k: c for k, c in found.items() if c[0] in named or trackers.is_label(c[0])}
        # A filter's column is not needed once the rows are chosen.
        used = {c for c, use in self.uses.items() if use != "choice of rows"}
        named |= {*used, *filter(None, [self.selection.types])}
        named |= {*table.with_role("severity"), *table.named("component")}
        named |= {*table.named("category") * trackers.is_redmine(table)}
        # What is in a file of the present format was chosen to be there.
        chosen = table.stated.get("format") == writing.FORMATS[-1]
        private = frozenset(name for name, own in found.items() if not (chosen or own[0] in named))
        self.uses |= {c: "labels" for own in found.values() for c in own if c not in self.uses}
        return {k: values.as_text(trackers.merged(table, own)) for k, own in found.items()}, private

    def _by_bug(self, every: Tracker, own: Mask) -> tuple[Tracker, Mask]:
        """Reduce a log of failures to bugs. Return the tracker, and the first row of each bug.

        A bug has the labels of its first failure in the test, and its earliest fix. With no fix
        time it is fixed at the next debugging time, unless its last row says that it is open or the
        log is a tracker's export.
        """
        table, order = self.table, np.lexsort((every.reported, every.reported < 0))
        codes, order = table.categories(self.clock.layout.roles["bug"])[1], order[own[order]]
        first, last = (r[np.unique(codes[r], return_index=True)[1]] for r in (order, order[::-1]))
        if every.fixed is not None:
            fixed, bugs = np.full(codes.max(initial=0) + 1, np.nan), codes[first]
            np.fmin.at(fixed, codes[own], every.fixed[own])
            schedule = self.clock.setting("debug_time")
            export = trackers.is_export(table) or (self.clock.dated and bugs.size == own.sum())
            if every.dated and schedule is not None and not export:
                planned = np.append(schedule, OPEN)[schedule.searchsorted(every.reported[first])]
                fixed[bugs] = np.where(fixed[bugs] == OPEN, planned, fixed[bugs])
            opened = self._states[0]
            fixed[codes[last[opened[last]]]] = OPEN
            every = replace(every, fixed=fixed[codes])
        return every, np.isin(np.arange(len(table)), first)

    def _at_the_end(self, every: Tracker, relevant: Mask, end: float) -> Tracker:
        """Return the fixes as they stood at an end that was given. With none, every fix counts."""
        if (fixed := every.fixed) is None:
            return every
        table, clock, during = self.table, self.clock, self.times <= end
        late = relevant & np.isfinite(fixed) & (fixed > end * (1 + 1e-12))
        given = clock.find("end") or (clock.find("debug_time") if clock.layout.has("bug") else None)
        table.note(late & (not given), "late-fixes", clock.show(fixed[late].max(initial=0.0)))
        if not given or (table.saved and given.in_file) or not (late | (relevant & ~during)).any():
            return every
        table.note(relevant & during & (fixed == UNDATED), "undated-fixes")
        (then := fixed.copy())[during] = every.until(end).fixed
        return replace(every, fixed=then)

    def _release(self, choice: Choice, every: Tracker, reports: Mask, end: float) -> Release:
        """Return the reports of the other versions, and settle the fates of their rows."""
        table, times = self.table, self.times
        others, during = reports & ~choice.own & (times <= end), (times >= 0) & (times <= end)
        unsure, carried = others & choice.unsure, others & choice.earlier & during
        late = reports & (times > end) & (choice.unsure | (choice.earlier & every.may_be_open))
        table.note(late, "after-end")
        fates = {origin.UNSURE: unsure, origin.CARRIED: carried, origin.AFTER: late}
        fates |= {"of an earlier version": choice.earlier, "of a later version": table.all()}
        for reason, rows in fates.items():
            table.settle(reason, rows)
        table.note(unsure & during, "no-clear-version", choice.columns[0])
        reported = np.where(reports & (times <= end), times, np.nan)
        starts, theirs = choice.starts(self.clock, reported)
        dated = bool(choice.days) or table.stated.get("earlier_from") == "release"
        history = others & theirs & choice.earlier
        parts = _in_order(every, history), _in_order(every, (unsure | carried) & ~history)
        return Release(choice.name, choice.columns[0].name, starts, dated, *parts)

    def _note_hidden(self, hidden: Mask, own: Mask, closed: Mask) -> None:
        """Make findings for the filters that hide open bugs.

        A filter may safely choose the more severe bugs, or one part of the software.
        """
        table, selection, graded = self.table, self.selection, self.table.with_role("severity")
        for column, passing in selection.passing:
            if column in selection.dismissed and not self._is_a_state(column):
                hidden &= passing | ~selection.dismissed[column]  # the user says they are no bugs
        if not hidden.any():
            return
        severe = np.all([hidden, *(rows for c, rows in selection.passing if c in graded)], axis=0)
        for column, passing in (pair for pair in selection.passing if pair[0] not in graded):
            table.note(severe & ~passing & self._may_belong(column, closed), "hidden-open", column)
        for column in graded:
            pairs = zip(table.options.filters, selection.passing, strict=True)
            own_filters = [f for f, (on, _) in pairs if f.comparison == "=" and on is column]
            asked = [value for each in own_filters for value in each.values]
            kept = set(map(trackers.severity_of, {*table.text(column)[own], *asked}))
            graver = table.each(column, partial(_is_graver, kept, column in selection.columns))
            table.note(hidden & graver, "hidden-severe", column)

    def _is_a_state(self, column: Column) -> bool:
        """Return whether a column says whether a bug is open."""
        used = self.uses.get(column) in ("statuses", "fix times")
        return used or column.named("status", "resolution", "status_category")

    def _may_belong(self, column: Column, closed: Mask) -> Mask:
        """Return the rows whose value in a column does not show that they are of another part.

        A value that no closed bug has may only mean open, as a blank Fix Version does.
        """
        table, codes = self.table, self.table.categories(column)[1]
        if self._is_a_state(column) or column in (self.selection.types, self.clock.layout.axis):
            return table.all()
        unclear = table.missing(column) | table.each(column, lambda cell: is_term(cell, "any"))
        if column in columns_of(table):
            return unclear | (self.times >= 0)
        if column.named("verdict"):
            unclear |= table.each(column, trackers.is_defect)
        return unclear | (~np.isin(codes, codes[closed]) & (not column.named("component")))


def _is_graver(kept: set[tuple[str, int] | None], chosen: bool, cell: str) -> bool:
    """Return whether the severity in a cell may be too grave to leave out.

    If a filter has `chosen` the severities, that is one at least as grave as the mildest that is
    kept. Otherwise it is one graver than all that are kept.
    """
    rank = trackers.severity_of(cell)
    alike = [each[1] for each in kept if each and rank and each[0] == rank[0]]
    if not (rank and alike) or (chosen and None in kept):
        return chosen
    return rank[1] <= max(alike) if chosen else rank[1] < min(alike)


def _in_order(every: Tracker, which: Mask) -> Tracker:
    """Return some reports sorted by time, so that the order of a file's rows changes nothing."""
    some = every.take(which)
    ties = [np.unique(cells, return_inverse=True)[1] for cells in some.labels.values()]
    times = [own for own in (some.fixed, some.reported) if own is not None]
    return some.take(np.lexsort([*ties, *times]))
