"""Builds a record from a table, with the findings about its rows and their ledger.

The ledger gives each row of the file exactly one fate: counted, or left out for a named reason.
Rows go by their numbers in the file, so that reshaping a table cannot lose or repeat one.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bayes_sr.reading import counts, evidence, failures, header, layouts, sources
from bayes_sr.reading.clock import Clock
from bayes_sr.reading.filters import Selection
from bayes_sr.reading.layouts import Layout
from bayes_sr.reading.options import flag_of
from bayes_sr.reading.reports import Choice, Reports, note_several
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.trackers import is_export
from bayes_sr.reading.values import Mask, Rows
from bayes_sr.reading.words import declared, finding, refusal
from bayes_sr.records import BugLists, FailureCounts, PeriodicRecord, Record, summaries
from bayes_sr.records.origin import COUNTED, Fate, Filter, Input, Origin, doubtful, from_saved
from bayes_sr.records.tracker import OPEN, Tracker
from bayes_sr.text import clipped, counted, listed, printable, quote, ranges

_FORMATS = declared("formats")
_USES = _FORMATS["uses"]
_Uses = dict[Column, str]


@dataclass(frozen=True)
class Reading:
    """A record, with the details that `bayes-sr read` shows about its file.

    Attributes:
        columns: each column's name, with what it was used for, or None if it was not used.
        left_out: the numbers of the rows that were not counted, by the reason.
    """

    record: Record
    columns: list[tuple[str, str | None]]
    left_out: dict[str, list[int]]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes from reading, and any further findings about the record itself."""
        return tuple(dict.fromkeys([*self.record.notes, *summaries.doubts_about(self.record)]))


def build(table: Table, name: str | None, data: Input) -> Reading:
    """Return the reading of a table. `data` has the name and checksum of its file."""
    selection, options, sheet = Selection(table), table.options, table.sheet
    if (layout := layouts.assign(table, selection.keep)) is None:
        raise evidence.refusal(table)
    uses = {column: "choice of rows" for column in (*selection.columns, selection.types) if column}
    with np.errstate(over="ignore", invalid="ignore"):  # the records refuse what overflows
        builder = _bug_lists if layout.name == "testers' lists" else _in_time
        record, clock = builder(table, layout, selection, uses)
    idle = dict.fromkeys(["timezone", "date_order"], not (clock and clock.origin is not None))
    idle |= {"delimiter": sheet.delimiter is None, "encoding": sheet.row_word == "row"}
    for flag, unused in idle.items():
        table.note(bool(unused and getattr(options, flag)), "unused-flag", flag_of(flag))
    holds, by_fate = _main_columns(layout, uses), _rows_by_fate(table)
    uses |= {layout.roles[r]: use for r, use in _USES["supports"].items() if layout.has(r)}
    beside = {"releases": options.releases} if options.releases is not None else {}
    beside |= {"debug_times": options.debug_times} if sources.is_file(options.debug_times) else {}
    pairs = zip(options.filters, selection.passing, strict=True)
    chosen = [each._replace(column=column.name or column.label) for each, (column, _) in pairs]
    if table.group:
        chosen.append(Filter("/".join(c.name for c in table.grouped_by), "=", (table.group,)))
    inputs = (data, *(sources.input_of(role, given) for role, given in beside.items()))
    assumed, source = bool(clock and clock.unit_assumed), _description(record, table, holds, clock)
    origin = Origin(inputs, tuple(chosen), _ledger(table, by_fate), assumed)
    notes, uses = tuple(dict.fromkeys(sheet.notes)), uses | holds
    columns = [((table.headed and c.name) or c.label, uses.get(c)) for c in table.columns]
    left_out = {reason: rows.tolist() for reason, rows in by_fate.items() if reason != COUNTED}
    record = record.labelled(name=name, origin=origin, notes=notes, source=source)
    return Reading(record, columns, left_out)


def _in_time(
    whole: Table, layout: Layout, selection: Selection, uses: _Uses
) -> tuple[Record, Clock]:
    """Return the record of any layout that places its rows in time, and the clock that did so."""
    options, stated, extent = whole.options, whole.stated, _rows_of_series(whole, layout)
    keep, choice, tracker = selection.keep & extent, None, None
    evidence.require(whole.take(keep), layout, filtered=not selection.keep.all())
    if options.release is not None or options.releases is not None or "release" in stated:
        saved = "release" in stated and options.releases is None
        whole.reject(layout.reading != "dates" and not saved, None, "release-undated")
        choice = Choice(whole)
        whole.remark(f"{(keep & choice.own).sum():,} of version {quote(choice.name)}")
    one_test = bool(keep[extent].all() or choice)
    one_test = one_test or _is_one_test(whole.take(extent), layout, selection, keep[extent])
    clock = Clock(table := whole.take(used := extent if one_test else keep), whole, layout)
    table.note(bool(layout.tool.finding), layout.tool.finding)
    if layout.counts:
        record = counts.build(clock, layout.counts, keep[used], uses)
    else:
        own, times = choice.own if choice else whole.all(), whole.all(np.nan)
        tested = own & ~selection.unrelated()
        times[used], end = failures.place(clock, (keep & own)[used], tested[used])
        record = failures.build(clock, (keep & own)[used], times[used], end)
        counting = keep & own & (times >= 0) & (times <= record.end)
        if not (record.periodic or table.saved):
            selection.note_counted(counting)
        if clock.dated and not (record.periodic or choice):
            note_several(whole.take(counting), {*selection.columns, *table.grouped_by})
        tracker = Reports(whole, clock, selection, choice, times, uses).tracker(record)
        _note_incomplete(whole, clock)
    overruled = options.end is not None and not layout.has("end")
    if overruled and (own_end := clock.find("end", flags=False)):
        last = clock.moments(own_end)[0]
        table.note(record.end > last * (1 + 1e-9), "later-end", clock.show(last))
    table.note(record.end > clock.today, "future-end")
    if (text := stated.get("open_bugs")) is not None:
        readable = text.isdecimal() and len(text) < 8
        table.reject(bool(tracker) or not readable, None, "bad-open-bugs")
        tracker = Tracker(np.full(int(text), record.end), np.full(int(text), OPEN))
    if table.recurring and (tracker is None or tracker.fixed is None):
        table.note(True, "recurring", len(table.recurring), table.recurring[:3])
    return record.labelled(unit=clock.unit, start=clock.start, tracker=tracker), clock


def _rows_of_series(table: Table, layout: Layout) -> Mask:
    """Return the rows up to the end of the chosen series, or until a fuzzer stopped saving."""
    asked, length = filter(None, map(table.chosen, ("time", "gap", "count", "total"))), len(table)
    own = [c for c in asked if c.kind == "number" and layouts.can_end_early(table, c)]
    filled = np.flatnonzero(np.any([~table.missing(column) for column in own], axis=0))
    if filled.size and (length := filled[-1] + 1) < len(table):
        table.settle(f"after the end of {own[-1]}", np.s_[length:])
        table.remark(ending := f"{own[-1]} ends on {table.at(filled[-1])}")
        table.note(not layouts.siblings(table, own[-1]), "series-ends", ending)
    column, cap = layout.roles.get("total"), table.stated.get("cap")
    caps = layout.tool.caps.get(header.plain_name(column.name), ()) if column and length else ()
    if column and caps and (totals := table.rough(column))[-1] in caps:
        cap, length = int(totals[-1]), int(np.argmax(totals == totals[-1])) + 1
        table.settle("after the fuzzer stopped saving", np.s_[length:])
    table.reject(bool(cap) and table.options.end is not None, None, "end-after-cap", cap)
    table.note(bool(cap), "fuzzer-cap", cap)
    return np.arange(len(table)) < length


def _is_one_test(table: Table, layout: Layout, selection: Selection, keep: Mask) -> bool:
    """Return whether the rows that a filter leaves out belong to the same test as those it keeps.

    If they do, as with severities, they still show how long testing ran. If they do not, as with
    systems that are listed one after another, they are ignored altogether.
    """
    axis = layout.axis
    graded = not layout.counts and selection.columns == {layout.roles.get("severity")}
    if graded or table.stated.get("kind") == "reports" or layout.tool.runs:
        return not any(column.name in layout.tool.runs for column in selection.columns)
    if axis is None or layout.has("total", "start", "end", "debug_time"):
        return False
    if layout.reading == "dates" and not layout.counts:
        return True
    order = np.sort(table.stamps(axis).wall) if axis.kind == "date" else table.rough(axis)
    if layout.reading == "gaps":
        numbering = layout.roles.get("period" if layout.counts else "number")
        order = table.rough(numbering) if numbering else table.rows.astype(float)
    rises = bool((np.diff(order) >= 0).all())
    if layout.reading == "open" and not layout.counts:
        return rises or bool((np.diff(order[keep]) < 0).any())
    apart = bool(rises and layout.counts and np.diff(order).all())
    skips = layout.reading != "gaps" and not keep[: keep.sum()].all()
    table.note(apart and skips, "filtered-intervals")
    return rises and not apart


def _note_incomplete(table: Table, clock: Clock) -> None:
    """Note an export that has no rows, or just as many as its tracker gives at most."""
    rows, page = len(table.lines), table.sheet.last_page
    if clock.dated and (is_export(table) or (table.sheet.row_word == "item" and not rows)):
        caps = [_FORMATS["export_caps"].get(name.lower(), []) for name in ("", *table.names)]
        full = page in _FORMATS["json"]["page_sizes"]
        table.note(not rows, "no-items")
        # `last_page` is None where the pages themselves say whether they are complete.
        capped = page is not None and (full or any(rows in own for own in caps))
        table.note(capped, "at-cap", page if full else rows)


def _bug_lists(whole: Table, layout: Layout, selection: Selection, _: _Uses) -> tuple[Record, None]:
    """Return the record of which tester found which bug, from a row for each find."""
    testers, bugs = layout.roles["tester"], layout.roles["bug"]
    table, finds = whole.take(selection.keep), whole.take(~whole.missing(bugs))
    table.reject(table.text(testers) == "", testers, "missing")

    def describes(owner: Column, column: Column) -> bool:
        pairs = zip(finds.text(owner), finds.text(column), strict=True)
        return len(set(pairs)) == len(set(finds.text(owner)))

    # A filter on the bugs' severity, say, leaves every tester in, even one with none of those.
    of_bugs = all(describes(bugs, c) and not describes(testers, c) for c in selection.columns)
    lists: dict[str, list[str]] = {k: [] for k in (whole if of_bugs else table).text(testers) if k}
    table.settle(COUNTED)
    table = table.take(~table.missing(bugs))
    for tester, bug in zip(table.text(testers), table.text(bugs), strict=True):
        lists[tester].append(bug)
    with table.blaming():
        record = BugLists(lists)
    table.note(repeats := len(table) - record.n_failures, "repeated-finds", repeats)
    for names in (record.testers, record.labels):
        failures.note_twins(table, list(names))
    return record, None


def _main_columns(layout: Layout, uses: _Uses) -> _Uses:
    """Return the columns that make up the record, each with words for what it holds."""
    gaps = "interval lengths" if layout.counts else "gaps"
    readings = {"cumulative": "cumulative times", "gaps": gaps}
    found = {layout.axis: readings.get(layout.reading, layout.reading)} if layout.axis else {}
    found |= {layout.roles["tester"]: "testers"} if layout.name == "testers' lists" else {}
    found |= {layout.roles[r]: use for r, use in _USES["holds"].items() if layout.has(r)}
    fixes = [pair for use in ("fix times", "statuses") for pair in uses.items() if pair[1] == use]
    return found | dict(fixes[:1])


def _description(record: Record, table: Table, holds: _Uses, clock: Clock | None) -> str:
    """Return the one line that says how the file was read."""
    parts, bugs = [f"{use} in {c}" for c, use in holds.items()], counted(record.faults_found, "bug")
    found = counted(record.n_failures, "failure" if clock else "find")
    if isinstance(record, PeriodicRecord):
        found += f" from {bugs} in {counted(record.debug_times.size, 'period')}"
    elif isinstance(record, FailureCounts):
        found += f" in {counted(record.counts.size, 'interval')}"
        parts += [f"covariates {listed(record.covariates, 8)}"] * bool(record.covariates)
    if clock:
        found += f", observed until {record.end:.10g} {clock.unit or '(unit not stated)'}"
        found += f" after {clock.show(0)}" * bool(clock.dated or clock.offset)
    else:
        found = f"{bugs} found by {record.end:.0f} testers, with {found}"
    how = "; ".join([", ".join(parts), *dict.fromkeys(table.sheet.remarks)])
    place = table.sheet.place + f", group {quote(table.group)}" * bool(table.group)
    return printable(f"Read {place} as {record.kind_in_words} ({how}): {found}.")


# The ledger


def _rows_by_fate(table: Table) -> dict[str, Rows]:
    """Return the numbers of the rows that met each fate.

    A row that was counted has no other fate, and any other row keeps the first that it was given. A
    row that has none is reported as a finding.
    """
    left = np.unique(np.concatenate([table.numbered, *table.fates.values()])).astype(np.intp)
    found, left = {}, left[left > 0]
    for reason in dict.fromkeys([COUNTED, *table.fates]):
        has_it = np.isin(left, table.fates[reason])
        found[reason], left = left[has_it], left[~has_it]
    table.note(left.size, "unaccounted", _row_numbers(table, left))
    found["not accounted for"] = left
    return {reason: rows for reason, rows in found.items() if rows.size or reason == COUNTED}


def _ledger(table: Table, by_reason: dict[str, Rows]) -> tuple[Fate, ...]:
    """Return the ledger, which also tallies the open bugs of each fate by their severity."""
    found, graded = [], table.open_rows
    for reason, rows in by_reason.items():
        tally = Counter(sorted(graded[row] for row in graded.keys() & rows.tolist()))
        shown = [f"{n:,} {_severity(name)}" for name, n in tally.most_common(8)]
        severities = ", ".join(shown) if any(tally) else ""
        found.append(Fate(reason, rows.size, _row_numbers(table, rows), tally.total(), severities))
    return (*found, *table.sheet.lost)


def _row_numbers(table: Table, rows: Rows) -> str:
    """Return words such as "lines 2 to 9, 14"."""
    if not rows.size:
        return ""
    return f"{table.sheet.row_word}{'s' * (rows.size > 1)} {ranges(rows.tolist())}"


def _severity(name: str) -> str:
    return f"of severity {clipped(name)}" if name[:1].isdigit() else clipped(name) or "with none"


def with_saved_account(table: Table, record: Record, as_saved: Record) -> Record:
    """Return a saved record with the ledger and the findings of the file that it came from.

    `record` was read with the user's options and `as_saved` with none, so the difference between
    their ledgers is what the options changed.
    """
    stated, own = table.stated, record.origin
    try:
        saved = Origin.from_dict(stated)
        doubts = list(map(from_saved, stated.get("doubts", ())))
        added = len(table.lines) - int(stated.get("rows", len(table.lines)))  # since saving
        rows, opened = Counter({COUNTED: added}), Counter[str]()
        for ledger, sign in ((saved.ledger, 1), (own.ledger, 1), (as_saved.origin.ledger, -1)):
            rows.update({fate.reason: sign * fate.rows for fate in ledger})
            opened.update({fate.reason: sign * fate.open for fate in ledger})
    except (ValueError, TypeError):
        raise refusal("damaged-lines", table.sheet.place) from None
    known = {(fate.reason, fate.rows, fate.open): fate for fate in (*own.ledger, *saved.ledger)}
    counts = [(k, max(rows[k], 0), max(opened[k], 0)) for k in rows if rows[k] > 0 or k == COUNTED]
    ledger = tuple(known.get(each) or Fate(*each[:2], open=each[2]) for each in counts)
    filters, assumed = saved.filters + own.filters, saved.unit_assumed and not table.options.unit
    origin = Origin(own.inputs, filters, ledger if saved.ledger else own.ledger, assumed)
    doubts += [finding("saved-slip")] * ("doubt" in stated)  # a line of formats 1 and 2
    codes = {note.code for note in doubtful(doubts)}
    again = [note for note in as_saved.doubts if note.code in codes]
    others = [note for note in record.notes if note not in again]
    return record.labelled(origin=origin, notes=(*doubts, *others))
