"""The ledger: one fate for each row of the file, which a saved record keeps.

Rows go by their numbers in the file, so that reshaping a table cannot lose or repeat one.
"""

from collections import Counter

import numpy as np

from bayes_sr.reading.messages import finding, refusal
from bayes_sr.reading.table import Table
from bayes_sr.reading.values import Rows
from bayes_sr.records import Record, notes
from bayes_sr.records.origin import COUNTED, Fate, Origin
from bayes_sr.text import clipped, ranges


def settled(table: Table) -> dict[str, Rows]:
    """Return the rows of each fate. A row that was counted has no other, and else its first.

    A row that nothing has accounted for is a finding.
    """
    left = np.unique(np.concatenate([table.numbered, *table.fates.values()])).astype(np.intp)
    found, left = {}, left[left > 0]
    for reason in dict.fromkeys([COUNTED, *table.fates]):
        has_it = np.isin(left, table.fates[reason])
        found[reason], left = left[has_it], left[~has_it]
    table.note(left.size, "unaccounted", _which(table, left))
    found["not accounted for"] = left
    return {reason: rows for reason, rows in found.items() if rows.size or reason == COUNTED}


def _which(table: Table, rows: Rows) -> str:
    if not rows.size:
        return ""
    return f"{table.sheet.row_word}{'s' * (rows.size > 1)} {ranges(rows.tolist())}"


def _severity(name: str) -> str:
    return f"of severity {clipped(name)}" if name[:1].isdigit() else clipped(name) or "with none"


def fates(table: Table, by_reason: dict[str, Rows]) -> tuple[Fate, ...]:
    found, graded = [], table.stated.get("open", {})
    for reason, rows in by_reason.items():
        tally = Counter(sorted(graded[row] for row in graded.keys() & rows.tolist()))
        shown = [f"{n:,} {_severity(name)}" for name, n in tally.most_common(8)]
        severities = ", ".join(shown) if any(tally) else ""
        found.append(Fate(reason, rows.size, _which(table, rows), tally.total(), severities))
    return (*found, *table.sheet.lost)


def with_saved_account(table: Table, record: Record, as_saved: Record) -> Record:
    """Return a saved record with the ledger and the findings of the file that it came from.

    `as_saved` is how it reads with no options, so the difference is what the options changed.
    """
    stated, own = table.stated, record.origin
    try:
        saved = Origin.from_dict(stated)
        doubts = list(map(notes.from_saved, stated.get("doubts", ())))
        added = len(table.lines) - int(stated.get("rows", len(table.lines)))  # by hand, since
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
    doubts += [finding("saved-slip")] * ("doubt" in stated)  # as formats 1 and 2 have it
    codes = {note.code for note in notes.doubtful(doubts)}
    again = [note for note in as_saved.doubts if note.code in codes]
    others = [note for note in record.notes if note not in again]
    return record.labelled(origin=origin, notes=(*doubts, *others))
