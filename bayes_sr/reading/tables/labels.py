"""A report's labels: its severity, components and whatever else sorts bugs into groups."""

import re

import numpy as np

from bayes_sr.reading.languages import is_term
from bayes_sr.reading.tables import subject
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates, numerals, topics
from bayes_sr.reading.values.arrays import Cells
from bayes_sr.reading.values.vocabulary import meaning

#: A column whose cells are typically longer is prose.
_LONGEST = 60
#: One in which so many cells all differ names the reports, and does not sort them.
_ALL_DIFFERENT = 25


def families(table: Table) -> dict[str, list[int]]:
    """The columns by name. Jira repeats one for each further value, and pandas numbers those."""
    found: dict[str, list[int]] = {}
    for column, name in enumerate(table.names):
        stem = re.sub(r"\.\d+$", "", name)
        if name:
            found.setdefault(stem if stem in found else name, []).append(column)
    return found


def cells(table: Table, columns: list[int]) -> Cells:
    """Those of one family, as one list in each row."""
    merged = table.text(columns[0])
    for more in map(table.text, columns[1:]):
        merged = np.where((merged == "") | (more == ""), merged + more, merged + ", " + more)
    return merged


def among(table: Table, used: set[int]) -> dict[str, list[int]]:
    """The families that hold labels, other than the columns that are `used` already."""
    found = families(table).items()
    return {name: own for name, own in found if own[0] not in used and _sorts(table, own[0])}


def _sorts(table: Table, column: int) -> bool:
    name, sample = table.names[column], table.sample(column)
    if not sample or topics.is_id(name) or is_term(name, "title", "prose", "status"):
        return False
    if meaning(name).role == "severity" or is_term(name, "version"):
        return True
    if table.mostly(column, numerals.is_number):
        return 2 * len(set(sample)) <= len(sample) and not meaning(name).role
    if table.mostly(column, dates.is_date) or column == subject.key_column(table):
        return False
    unique = len(set(sample)) == len(sample) >= _ALL_DIFFERENT
    return not unique and not table.mostly(column, lambda cell: len(cell) > _LONGEST)
