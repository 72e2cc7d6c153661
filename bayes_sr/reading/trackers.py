"""Interprets a tracker's columns: whether a row is a bug, whether it is open, and its severity.

A row counts as other work, or as closed, only if it says so in words that are known.
"""

import re
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from bayes_sr.reading import values, words
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Mask
from bayes_sr.reading.words import is_term, key, mentions

#: An issue's key, such as NAV-12.
_KEY = re.compile(r"[A-Z][A-Z\d_]+-\d+")
#: Between a state and its reason, as in "closed (duplicate)", or before what it is a duplicate of.
_BETWEEN = re.compile(r"[():/\[\]–—]| - | (?:of|de|von) \S*\d")
_QUERIED = re.compile("[?¿？❌✗✘🚫⛔]")
_SEVERITIES = ("blocker", "critical", "high", "medium", "low", "lowest")
_OTHER_WORK = ("work", "feature", "class")


def has_keys(table: Table) -> bool:
    """Return whether a column holds issue keys, such as NAV-12."""
    return any(c.once("keys", partial(c.mostly, _KEY.fullmatch)) for c in table.columns[:300])


def lists_issues(table: Table) -> bool:
    """Return whether each row is a report in a tracker."""
    named = any(map(words.is_id, table.names)) or table.with_role("number", "bug")
    judged = table.named("status", "resolution", "verdict", "type") or table.with_role("severity")
    return sum(map(bool, [table.named("title"), named, judged])) > 1 or has_keys(table)


def lists_bugs(table: Table) -> bool:
    """Return whether each row is a bug with its date of creation.

    With no titles, and with no IDs or only consecutive ones, the rows may be days instead.
    """
    created = [words.words_of(column.name) for column in table.with_role("created")]
    if not created or table.named("title") or any("first" in name for name in created):
        return bool(created)
    ids = map(table.series, table.with_role("id", "bug"))
    return any(found is None or np.ptp(found) >= found.size for found in ids)


def is_export(table: Table) -> bool:
    """Return whether a table seems to come from a tracker."""
    return bool(table.with_role("created")) or lists_issues(table)


def is_redmine(table: Table) -> bool:
    return "#" in table.names and bool(table.named("tracker"))


def identifies(table: Table, column: Column) -> bool:
    """Return whether a column of numbers tells the rows apart, and measures nothing."""
    found, plain = table.rough(column), column.role is None and not column.named_unit
    in_order = plain and 3 <= found.size - 1 == abs(np.sign(np.diff(found)).sum())
    numbers = column.all_differ and not (found % 1).any() and (in_order or column.role == "number")
    named = words.is_id(column.name)
    return column.kind == "number" and (named or (numbers and lists_issues(table)))


def creation_dates(
    table: Table, among: Sequence[Column], *, any_name: bool = False
) -> list[Column]:
    """Return the columns of dates that could say when each row was created.

    If one of them is the earliest in every row, only that one is returned.
    """
    found = [c for c in among if c.kind == "date" and (any_name or not mentions(c.name, "later"))]
    found = [column for column in found if len(column.filled) > 1] or found
    for order in ("dmy", "mdy") if found[1:] else ():
        walls = np.array([table.stamps(column, order).wall for column in found])
        for column, own in zip(found, walls, strict=True):
            if np.isfinite(own).all() and not (walls < own).any():
                return [column]
    return found


def families(table: Table) -> dict[str, list[Column]]:
    """Return the columns by name, with repeated ones together.

    Jira repeats a column for each further value, and pandas numbers the repeats.
    """
    found: dict[str, list[Column]] = {}
    for column in (column for column in table.columns if column.name):
        stem = re.sub(r"\.\d+$", "", column.name)
        found.setdefault(stem if stem in found else column.name, []).append(column)
    return found


def merged(table: Table, family: Sequence[Column]) -> Any:
    """Return each row's cells in a family of repeated columns, joined by commas."""
    found = table.text(family[0])
    for more in map(table.text, family[1:]):
        found = np.where((found == "") | (more == ""), found + more, found + ", " + more)
    return found


def is_label(column: Column) -> bool:
    """Return whether a column sorts the bugs into groups, as opposed to describing each one."""
    if column.role == "severity" or column.named("version", "component") or not column.filled:
        return bool(column.filled)
    names = column.all_differ and (len(column.filled) >= 25 or column.mostly(_KEY.fullmatch))
    if names or words.is_id(column.name) or column.named("title", "prose", "status"):
        return False
    if column.kind == "number":
        return 2 * len(column.filled) <= sum(column.filled.values()) and not column.role
    return column.kind != "date" and not column.mostly(lambda cell: len(cell) > 60)


def severity_of(cell: str) -> tuple[str, int] | None:
    """Return a severity's scale and its rank there, where lower is graver, if it is known."""
    if numbered := words.pattern("numbered_severity").match(cell):
        return "number", int(numbered[1])
    return next((("word", i) for i, name in enumerate(_SEVERITIES) if is_term(cell, name)), None)


def is_defect(kind: str) -> bool:
    """Return whether an issue type means a bug."""
    return mentions(kind, "bug", "defect") or key(kind) == "issue"


def type_column(table: Table) -> Column | None:
    """Return the column that tells bugs from other work, by its name or else by its values."""
    if "type" in table.options.chosen or table.saved:
        return table.chosen("type")
    found = [*table.named("type"), *table.named("type_word", "tracker")]
    for column in filter(_mixes_types, table.columns):
        known = [is_term(kind, "bug", *_OTHER_WORK) for kind in column.filled]
        found += [column] * (all(known) or (_names_a_type(column) and 2 * sum(known) >= len(known)))
    return next((c for c in found if c.filled and c not in table.grouped_by), None)


def _names_a_type(column: Column) -> bool:
    """Return whether a column's name speaks of a type, other than a type of bug or of test."""
    other = column.about("typed") or mentions(column.name, "bug", "defect") or "." in column.name
    return mentions(column.name, "type_word") and not other


def _mixes_types(column: Column) -> bool:
    """Return whether "Bug" stands beside "Story" or the like. Labels and titles are no types."""
    other = column.named("verdict", "title", "component") or column.about("typed")
    kinds = () if other or "." in column.name or len(column.coded[0]) > 40 else column.filled
    has_bugs = _names_a_type(column) or any(is_term(kind, "bug") for kind in kinds)
    return has_bugs and any(is_term(kind, "work", "feature") for kind in kinds)


def may_hold_types(table: Table, column: Column) -> bool:
    """Return whether a column of an export could hold types whose words are not known."""
    foreign = not (table.named("title") or table.with_role("created", "date") or column.role)
    if not (_names_a_type(column) or (foreign and column.kind == "text" and not column.all_differ)):
        return _mixes_types(column)
    return not column.mostly(lambda kind: is_defect(kind) or words.about(kind, "defect_class"))


def other_work(table: Table, column: Column) -> Mask:
    """Return the rows whose type is known not to be a bug.

    "Documentation" can also be a class of defect. So it counts as other work only in a column that
    has a tracker's own name for types, or that also holds "Bug" or a type that is surely other
    work.
    """
    sure = any(is_term(k, "work", "feature") or key(k) in ("bug", "defect") for k in column.filled)
    sure = sure or column.named("type", "tracker") or "type" in table.options.chosen
    return table.each(column, lambda kind: sure and is_term(kind, *_OTHER_WORK))


def _parts(label: str) -> list[str]:
    """Split a label such as "Closed (duplicate)" into its state and its reason."""
    return [part.strip() for part in _BETWEEN.split(key(label[:80])) if part.strip()]


@lru_cache(maxsize=4096)
def dismissal(label: str) -> str | None:
    """Return the part of a status or a label that says that its report is not a new bug, if any."""
    for own in (re.split(r"[\s_-]+", part) for part in _parts(label)):
        for state, rest in ((" ".join(own[:cut]), " ".join(own[cut:])) for cut in range(3)):
            if (not state or is_term(state, "closed")) and is_term(rest, "dismissed"):
                return rest
    return None


def dismissals(cell: str) -> list[str]:
    """Return the labels in a cell that mark a duplicate, a rejection or a feature request."""
    labels = values.labels_in(cell[:500])
    bare = (re.sub(r"(?i)^(type|kind)[:/ ]+|:[\w+-]+:", "", label) for label in labels)
    return [a for a, b in zip(labels, bare, strict=True) if dismissal(a) or is_term(b, "feature")]


@lru_cache(maxsize=4096)
def is_closed(status: str, *, resolution: bool = False) -> bool | None:
    """Return whether a status means closed, or None if it is not known.

    "Resolved - awaiting QA" and "Fixed?" are not known. A word such as "Incomplete" closes a report
    only as its `resolution`.
    """
    parts = [part for part in _parts(status) if not is_term(part, "status", "resolution")]
    if any(is_term(part, "open") for part in [status, *parts]):
        return False
    sure = [is_term(part, "closed") or bool(dismissal(part)) for part in parts]
    fits = all(own or is_term(part, "resolved_as") for own, part in zip(sure, parts, strict=True))
    by_parts = fits and (any(sure) or (resolution and sure))
    known = by_parts or is_term(status, "closed", "dismissed")
    return True if known and not _QUERIED.search(status) else None


def _status_kind(table: Table, column: Column) -> str:
    """Return how a column says whether a bug is open, or "" if it does not.

    A log's status may be "timeout", and its resolution that of a screen, so those count only in an
    export or with a word that is known.
    """
    known = _has_states(column)
    if column.named("status_category"):
        return "category" * (known or column.is_flags)
    if column.named("is_open"):
        return "open ticks" * (column.is_flags or set(column.kinds) == {"text"})
    of_fixes = column.about("fix") or column.named("resolved")
    if of_fixes and not (column.role or column.named("resolution", "status")):
        return "ticks" * (column.is_flags or set(column.kinds) == {"text"})
    if column.named("resolution"):
        of_a_screen = column.mostly(lambda cell: cell[0].isdigit())
        return "resolution" * (known or (not of_a_screen and is_export(table)))
    if column.named("status"):
        results = all(is_term(cell, "passed", "failed") for cell in column.filled)
        of_bugs = table.with_role("created") if column.is_flags else is_export(table)
        return "status" * bool(known or (not results and of_bugs))
    free = known and not (column.role or "." in column.name or column.named("verdict", "title"))
    closes = free and any(is_term(cell, "closed") for cell in column.filled)
    worded = closes and column.mostly(lambda cell: is_closed(cell) is not None)
    return "unnamed" * (worded or (free and mentions(column.name, "status")))


def _has_states(column: Column) -> bool:
    """Return whether any cell of a column is a known status."""
    cells = column.filled if len(column.coded[0]) < 200 else ()
    return any(is_closed(cell, resolution=True) is not None for cell in cells)


def status_columns(table: Table) -> dict[Column, str]:
    """Return the columns that say whether a bug is open, each with its kind.

    The kind is "category", "status", "resolution", "ticks" if it marks the closed bugs, or "open
    ticks" if it marks the open ones. A column of statuses under another name serves only if no
    column is called a status.
    """
    if "status" in table.options.chosen:
        kinds = {c: _status_kind(table, c) for c in filter(None, [table.chosen("status")])}
        return {c: "status" if kind in ("", "unnamed") else kind for c, kind in kinds.items()}
    found = {column: kind for column in table.columns if (kind := _status_kind(table, column))}
    named = [column for column, kind in found.items() if kind == "status"]
    # Beside a true status, a column "State" with no such word in it is part of an address.
    others = [c for c in named if not _has_states(c)] * any(map(_has_states, named))
    unnamed = "" if named or not is_export(table) else "status"
    kinds = {c: kind.replace("unnamed", unnamed) for c, kind in found.items() if c not in others}
    return {column: kind for column, kind in kinds.items() if kind}


def _state_of(kind: str, cell: str) -> int:
    """Return 1 for a cell that says open, -1 for one that says closed, and otherwise 0."""
    ticked = values.truth(cell) == 1 or key(cell) in ("x", *words.NAMES["cells"]["checks"])
    if values.is_missing(cell):
        return 0
    if kind == "open ticks":
        return -1 if values.truth(cell) == 0 or is_closed(cell) else 1
    closed = is_closed(cell, resolution=kind == "resolution")
    if closed or (ticked and kind in ("ticks", "category")):
        return -1
    if is_closed(cell, resolution=True):
        return 0  # "Incomplete" is closed in YouTrack and open in Launchpad, so the date decides
    return int(closed is False or kind in ("status", "ticks") or values.truth(cell) == 0)


def states(table: Table, columns: dict[Column, str]) -> tuple[Mask, Mask]:
    """Return which rows are said to be open, and which are said to be closed.

    A status that is not known counts as open. The tracker's own category overrules a status. A
    status overrules a resolution, because some workflows leave that at "Unresolved". A resolution
    such as "Reopened" is set on purpose, so it always means open.
    """
    found = np.zeros((2, len(table)), dtype=bool)
    for kinds in (["resolution"], ["status", "ticks", "open ticks"], ["category"]):
        said = np.zeros_like(found)
        for column, kind in ((column, kind) for column, kind in columns.items() if kind in kinds):
            state = table.each(column, partial(_state_of, kind), int)
            said |= [state > 0, state < 0]
        found = np.where(said.any(axis=0), said, found)
    for column in (column for column, kind in columns.items() if kind == "resolution"):
        found[0] |= table.each(column, lambda c: is_closed(c) is False and not is_term(c, "unset"))
    return found[0], found[1]
