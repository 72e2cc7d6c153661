"""A tracker's own word that a report is no new bug: a duplicate, a rejection, a wish."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from bayes_sr.reading import languages
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values.arrays import Mask, Rows
from bayes_sr.text import tally

#: Between a state and its reason, as in "closed (duplicate)", or before what it is a duplicate of.
_BETWEEN = re.compile(r"[():/\[\]–—]| - | (?:of|de|von) \S*\d")


def parts_of(label: str) -> list[str]:
    return _BETWEEN.split(languages.key(label[:80]))


@lru_cache(maxsize=4096)
def dismissal(label: str) -> str | None:
    """The part of a status or a label that dismisses its report."""
    for part in parts_of(label):
        words = re.split(r"[\s_-]+", part.strip())
        for cut in range(min(len(words), 3)):
            state, rest = " ".join(words[:cut]), " ".join(words[cut:])
            if (not cut or languages.is_term(state, "closed")) and languages.is_term(
                rest, "dismissed"
            ):
                return rest
    return None


def _is_mark(label: str) -> bool:
    wish = re.sub(r"^(type|kind)[:/ ]+", "", label, flags=re.IGNORECASE)
    return bool(dismissal(label)) or languages.is_term(wish, "feature")


def _marks(table: Table) -> Iterator[tuple[int, Rows, list[list[str]]]]:
    """For each column of verdicts: its rows' different cells, and the marks in each of those."""
    for column, name in enumerate(table.names):
        if languages.is_term(name, "verdict"):
            codes, cells = table.categories(column)
            labels = (re.split(r" *[;,] *", cell[:500]) for cell in cells)
            yield column, codes, [list(filter(_is_mark, own)) for own in labels]


def dismissed(table: Table) -> Mask:
    found = np.zeros(len(table), dtype=bool)
    for _, codes, marks in _marks(table):
        found |= np.array(list(map(bool, marks)), dtype=bool)[codes]
    return found


def note_dismissed(table: Table, filtered: set[int]) -> None:
    for column, codes, marks in _marks(table):
        counts: Counter[str] = Counter()
        for own, rows in zip(marks, np.bincount(codes), strict=True):
            counts.update(dict.fromkeys(own, int(rows)))
        if counts and column not in filtered:
            table.notes.append(
                f"Reports that {table.label(column)} marks as no new bug were counted too: "
                f"{tally(counts)}. Leave them out with {table.where(column, '!=', list(counts))}."
            )
