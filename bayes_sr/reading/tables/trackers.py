"""A tracker holds more than bugs: stories and tasks, and pull requests."""

import re
from collections import Counter

import numpy as np

from bayes_sr.reading import languages
from bayes_sr.reading.languages import LANGUAGES, is_term, mentions, squeezed
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import subject, verdicts
from bayes_sr.reading.tables.table import WIDEST, Table
from bayes_sr.reading.tools import TOOLS
from bayes_sr.reading.values import dates, topics
from bayes_sr.reading.values.arrays import Mask
from bayes_sr.reading.values.text import is_missing
from bayes_sr.reading.values.vocabulary import is_creation, meaning
from bayes_sr.text import listed, tally

#: A column called "Type" may as well hold these, and then every row is a defect.
_CLASSES = re.compile(
    "function|interface|timing|checking|assignment|algorithm|logic|build|data|ui|gui|performance"
    "|security|hang|leak|timeout|documentation|design|syntax|cod(e|ing)"
)
#: What else has a type, as in "Project type".
_OTHER_TYPES = re.compile(
    "parent|found|browser|test|pro[jy]e|link|user|content|mime|device|event|^os|fail|fault|defect|bug|error|crash|exception"
)
_MOST_TYPES = 40


def defects(table: Table, keep: Mask, filtered: set[int]) -> Mask:
    """Those of the rows `keep` that can be bugs. A filter on a column overrules what it says."""
    for column, what in _columns_of_no_bugs(table):
        if column not in filtered and (others := keep & ~table.missing(column)).any():
            table.notes.append(f"{what} were left out: {others.sum():,} of the items.")
            table.leave_out(what.lower(), table.rows[others])
            keep = keep & ~others
    if (types := type_column(table)) is None:
        _note_possible_types(table, filtered)
    return keep if types is None or types in filtered else _of_defect_type(table, types, keep)


def no_defects(table: Table) -> Mask:
    """The rows that the tracker itself says are no new bugs."""
    found = verdicts.dismissed(table)
    for column, _ in _columns_of_no_bugs(table):
        found |= ~table.missing(column)
    if (types := type_column(table)) is not None:
        codes, kinds = table.categories(types)
        if _tells_work_apart(table, types, kinds):
            found |= ~np.array(list(map(_is_defect, kinds)), dtype=bool)[codes]
    return found


def type_column(table: Table) -> int | None:
    if "type" in (asked := chosen(table.options)):
        return None if asked["type"] is None else table.find(asked["type"], "--column")
    columns = [i for i, name in enumerate(table.names) if i not in table.grouped_by and name]
    tests = (
        lambda i: is_term(table.names[i], "type"),
        lambda i: is_term(table.names[i], "type_word"),
        lambda i: i < WIDEST and _holds_types(table, i),
    )
    return next((i for test in tests for i in columns if test(i) and table.sample(i)), None)


def possible_types(table: Table) -> list[int]:
    """A tracker's columns that could hold types, though we know neither their names nor values."""
    if (types := type_column(table)) is not None:
        return [types] if _are_unknown(table, types, table.categories(types)[1]) else []
    if "type" in chosen(table.options):
        return []
    if any(meaning(name).role == "bug" for name in table.names[:WIDEST]):
        return []
    foreign, found = _is_foreign(table), []
    for i in subject.columns_of(table) if foreign or _is_export(table) else ():
        name, cells = table.names[i], table.sample(i)
        if i in table.grouped_by or not subject.is_label(table, i) or all(map(_is_defect, cells)):
            continue
        known = meaning(name).role or topics.thing(name) or is_term(name, "title", "verdict")
        repeats = len(set(cells)) < len(cells) and max(map(len, cells)) < 40
        suspect = not known and (_names_a_type(name) or (foreign and repeats))
        if suspect or _kinds_of_work(table, i):
            found.append(i)
    return found


def _names_a_type(name: str) -> bool:
    return (
        mentions(name, "type_word") and not _OTHER_TYPES.search(squeezed(name)) and "." not in name
    )


def _is_foreign(table: Table) -> bool:
    """Whether it is a tracker's export, in a language that is not listed."""
    names = table.names[:WIDEST]
    roles = {meaning(name).role for name in names} | chosen(table.options).keys()
    if roles & {"date", "count", "open_count", "total"} or subject.has_titles(table):
        return False
    dated = any(table.mostly(i, dates.is_date) for i in subject.columns_of(table))
    return dated and (not all(map(str.isascii, names)) or subject.key_column(table) is not None)


def _columns_of_no_bugs(table: Table) -> list[tuple[int, str]]:
    marks = [item for tool in TOOLS for item in tool.not_bugs.items()]
    return [(table.names.index(name), what) for name, what in marks if name in table.names]


def _is_defect(kind: str) -> bool:
    return mentions(kind, "defect") or squeezed(kind[:80]) == "issue"


def _kinds_of_work(table: Table, column: int) -> set[str]:
    """A column's first values, if "Bug" is beside "Story" or the like. Labels are no types."""
    name = table.names[column]
    other = is_term(name, "verdict", "title") or _OTHER_TYPES.search(squeezed(name))
    if other or "." in name or not subject.is_label(table, column):
        return set()
    kinds = set(table.sheet.column(column, table.body[:2000])) - {""}
    if len(kinds) > _MOST_TYPES or not any(is_term(kind, "work", "feature") for kind in kinds):
        return set()
    return kinds if _names_a_type(name) or any(is_term(kind, "bug") for kind in kinds) else set()


def _holds_types(table: Table, column: int) -> bool:
    """Under a name that is not a tracker's own, most values must be known ones."""
    name, kinds = table.names[column], _kinds_of_work(table, column)
    known = [kind for kind in kinds if is_term(kind, "bug", "work", "feature", "class")]
    if not kinds:
        return False
    if _names_a_type(name) or _is_foreign(table):
        return 2 * len(known) >= len(kinds)
    return squeezed(name) == "category" and len(known) == len(kinds)


def _is_named_type(table: Table, column: int) -> bool:
    return is_term(table.names[column], "type") or "type" in chosen(table.options)


def _tells_work_apart(table: Table, column: int, kinds: list[str]) -> bool:
    """A type such as "Documentation" can as well be a class of defect, but not beside "Bug"."""
    others = [kind for kind in kinds if not (_is_defect(kind) or is_missing(kind))]
    work = [kind for kind in others if is_term(kind, "work", "feature", "class")]
    name, named = squeezed(table.names[column]), _is_named_type(table, column)
    # "Error" is Spanish for Bug, but in English it is one class of failure among others.
    words = {
        squeezed(word)
        for locale, own in LANGUAGES.items()
        if locale == "en" or name in map(squeezed, own.get("type", ()))
        for word in own["bug"]
    }
    sure = words & set(map(squeezed, kinds)) and (named or work)
    return bool(sure or (work and (named or 2 * len(work) > len(others))))


def _are_unknown(table: Table, column: int, kinds: list[str]) -> bool:
    """Whether most of an export's types are neither defects nor classes of defect."""
    known = sum(_is_defect(kind) or bool(_CLASSES.match(languages.key(kind))) for kind in kinds)
    return 2 * known < len(kinds) and subject.is_label(table, column) and _is_export(table)


def _note_possible_types(table: Table, filtered: set[int]) -> None:
    columns = possible_types(table)
    if columns and not filtered.intersection(columns):
        shown = [
            f"{table.label(i)} has {listed(dict.fromkeys(table.sample(i)), 5)}" for i in columns[:4]
        ]
        table.notes.append(
            "Every row was counted as a bug, since no column of types is known. One may hold them: "
            f"{'; '.join(shown)}. Keep the bugs alone with --where COLUMN=TYPE, or confirm that "
            "all are bugs with --column type=none."
        )


def _of_defect_type(table: Table, column: int, keep: Mask) -> Mask:
    codes, kinds = table.categories(column)
    counts = Counter(dict(zip(kinds, np.bincount(codes[keep], minlength=len(kinds)), strict=True)))
    counts, label = +counts, table.label(column)
    wanted = list(filter(_is_defect, counts))
    others = Counter({kind: n for kind, n in counts.items() if kind not in wanted})
    named = [kind for kind, _ in others.most_common() if not is_missing(kind)]
    if not _tells_work_apart(table, column, list(counts)):
        if named and (_is_named_type(table, column) or _are_unknown(table, column, list(counts))):
            table.notes.append(
                f"Every row was counted as a bug, whatever its type in {label}: {tally(counts)}. "
                f"To keep only some, pass a list such as {table.where(column, '=', named[:1])}."
            )
        return keep
    if not wanted:
        unknown = [kind for kind in named if not is_term(kind, "work", "feature", "class")]
        example = f", as in {table.where(column, '=', unknown[:1])}" if unknown else " with --where"
        raise table.error(
            f"no row is of a type such as Bug or Defect. The types are {tally(counts)}. Export the "
            f"bugs too. If they are filed under one of these types, name it{example}.",
            None,
            column,
        )
    out = keep & ~np.array([kind in wanted for kind in kinds])[codes]
    if out.any():
        table.leave_out(f"no defect, by {label}", table.rows[out])
        example = table.where(column, "=", wanted + named[:1])
        table.notes.append(
            f"Only the defects count: by {label}, {(keep & ~out).sum():,} of {keep.sum():,} rows. "
            f"Left out: {tally(others)}. To choose the types, pass a list such as {example}."
        )
    return keep & ~out


def _is_export(table: Table) -> bool:
    return subject.lists_issues(table) or any(map(is_creation, table.names))
