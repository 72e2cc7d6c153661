"""The versions that an export's reports affect. A version is text, so 2.10 is not 2.1."""

import difflib
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading.languages import is_term, key
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import labels
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates
from bayes_sr.reading.values.arrays import Mask, Rows
from bayes_sr.reading.values.text import rows_by_label
from bayes_sr.text import listed, quote, tally


def columns_of(table: Table) -> list[int]:
    """Jira's CSV repeats the column for a report of several versions."""
    asked, families = chosen(table.options), labels.families(table)
    if "version" in asked:
        named = [] if asked["version"] is None else table.matching(asked["version"], "--column")
        return next((own for own in families.values() if named[:1] == own[:1]), named)
    if saved := table.stated.get("versions"):
        return families.get(saved, [])
    found = (own for name, own in families.items() if is_term(name, "version"))
    return next((i for i in found if table.sample(i[0]) and not _holds_dates(table, i[0])), [])


def _holds_dates(table: Table, column: int) -> bool:
    """Not 2.7.10, which could pass for one."""
    return table.mostly(column, lambda cell: dates.is_date(cell) and "." not in cell)


def wanted(table: Table) -> str | None:
    given, saved = table.options.release, table.stated.get("release")
    if isinstance(given, float):
        raise DataError(f"Give the release as text, such as '{given}', since 2.10 is not 2.1.")
    if saved and given is not None and key(str(given)) != key(saved):
        raise table.error(f"this is the record of {quote(saved)} alone. Leave out --release.")
    return saved or (None if given is None else str(given).strip())


def reports_of(table: Table, release: str, listed_releases: Collection[str]) -> Mask:
    """One of those listed need have no report yet, unless it could be a matter of spelling."""
    if not (columns := columns_of(table)):
        raise table.error(
            f"--release needs a column of versions, such as 'Affects Version/s'. {table.menu()} "
            "Name it with --column version=NAME."
        )
    rows = rows_by_label(labels.cells(table, columns))
    mine = np.zeros(len(table), dtype=bool)
    if found := [own for name, own in rows.items() if key(name) == key(release)]:
        mine[found[0]] = True
        return mine
    alike = [name for name in rows if _digits(name) == _digits(release)]
    same_spelling = any(key(name) in listed_releases for name in rows) and not alike
    if not ("release" in table.stated or (same_spelling and key(release) in listed_releases)):
        longer = alike or [name for name in rows if key(name).startswith(key(release))]
        near = longer[:3] or difflib.get_close_matches(release, rows, 3)
        newest = sorted(rows, key=order, reverse=True)
        raise table.error(
            f"no row has the version {quote(release)}. "
            f"{f'The nearest are {listed(near)}' if near else f'It has {listed(newest, 12)}'}. "
            "Correct --release. If that version has no report yet, list it in --releases with the "
            "others, spelt as they are here.",
            None,
            columns[0],
        )
    return mine


def respellings(table: Table, release: str) -> dict[str, Rows]:
    """The rows of each other version that differs only as v2.0 and 2.0.0 do from 2.0."""

    def bare(version: str) -> str:
        return re.sub(r"^v\.? ?(?=\d)|(\.0+)+$", "", key(version))

    rows = rows_by_label(labels.cells(table, columns_of(table))).items()
    return {k: own for k, own in rows if bare(k) == bare(release) and key(k) != key(release)}


def _digits(version: str) -> str:
    return "".join(re.findall(r"\d", version)).rstrip("0")


def note_several(table: Table, filtered: set[int]) -> None:
    """`table` has the rows that count."""
    columns = columns_of(table)
    if not columns or set(columns) & {*filtered, *table.grouped_by}:
        return
    rows = rows_by_label(labels.cells(table, columns))
    if len(rows) > 1 and max(own.size for own in rows.values()) < len(table):
        counts = Counter({name: own.size for name, own in rows.items()})
        table.notes.append(
            f"The reports of {len(rows):,} versions were counted together. In "
            f"{table.label(columns[0])}: {tally(counts, 5)}. Choose one with --release VERSION, "
            "and add --history earlier to learn from those before it."
        )


def order(version: str) -> tuple[tuple[int, ...], bool, str]:
    """By its numbers, with 3.0-beta before 3.0."""
    found = re.search(r"\d{1,18}(?:\.\d{1,18})*", version)
    if not found:
        return (), True, key(version)
    rest = version[found.end() :]
    return tuple(map(int, found[0].split("."))), not rest, key(rest)
