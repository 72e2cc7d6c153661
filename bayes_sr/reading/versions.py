"""The versions that an export's reports affect. A version is text, so 2.10 is not 2.1.

A report is of another version only if it clearly is: by the dates of both releases, or by a plain
number that is higher or lower.
"""

import difflib
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

import numpy as np

from bayes_sr.reading import dates, trackers
from bayes_sr.reading.clock import Clock, Setting, side_table
from bayes_sr.reading.messages import refusal
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Floats, Mask, labels_in, rows_by_label, text_of
from bayes_sr.reading.words import key, pattern

#: A row with several versions takes the first of these that any has.
_OWN, _UNSURE, _EARLIER, _LATER = range(4)


def order(version: str) -> tuple[tuple[int, ...], bool, str]:
    """Return what sorts versions by their numbers, with 3.0-beta before 3.0."""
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
    found = [c for c in found if not c.mostly(lambda cell: "." not in cell and dates.is_date(cell))]
    return next((own for own in families if own[0] in found), [])


def note_several(table: Table, chosen: set[Column]) -> None:
    """`table` has the rows that count, and `chosen` are the columns that chose them."""
    if (columns := columns_of(table)) and not chosen & set(columns):
        labelled = rows_by_label(trackers.merged(table, columns))
        rows = Counter({name: own.size for name, own in labelled.items()})
        several = len(rows) > 1 and max(rows.values()) < len(table)
        table.note(several, "several-versions", len(rows), columns[0], rows)


class Choice:
    """The version that is under test.

    Attributes:
        days: the date of each release, by its `key`.
        own, unsure, earlier: the rows of this version, of no clear one, and of those before it.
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
        """One that is listed need have none yet, unless that could be a matter of spelling."""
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
        """Return each earlier version's start, and the rows of any of them.

        A version is earlier if it was released first. With no date for the chosen one, it has a
        lower number and began before that did. A row that is no report has NaN in `reported`.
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
        day = dates.show(wall).removesuffix(" 00:00")
        table.reject(days.setdefault(key(name), day) != day, dated[0], "two-dates", name)
    return days
