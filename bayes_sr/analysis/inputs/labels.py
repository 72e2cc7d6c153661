"""What `by=` accepts, and the group that each bug then belongs to."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.numerics.arrays import Array
from bayes_sr.reading.options import items_of
from bayes_sr.reading.values import labels_in
from bayes_sr.reading.words import is_term, key, meaning
from bayes_sr.records import Record
from bayes_sr.text import listed, quote

NONE = "(none)"
_MOST_GROUPS = 5000


class Sorting(NamedTuple):
    """A column's values, and for each bug the position of its own."""

    names: list[str]
    codes: Array


def columns_for(by: Any, record: Record) -> tuple[str, ...]:
    """As the record spells them."""
    if not (asked := [str(name) for name in items_of(by)]):
        return ()
    if not (record.tracker and (labels := list(record.tracker.labels))):
        raise DataError(
            "by needs a row for each bug, with a column of labels such as its priority or "
            "component, and these data have none. For several series, use `pool`."
        )
    known = {key(name): name for name in labels} | {name: name for name in labels}
    parts = [p for name in asked for p in ([name] if key(name) in known else name.split(","))]
    if unknown := [name for name in parts if key(name) not in known]:
        raise DataError(
            f"by names {quote(unknown[0])}, which is no column of labels. Those are "
            f"{listed(labels)}."
        )
    columns = tuple(dict.fromkeys(known.get(name) or known[key(name)] for name in parts))
    if len(columns) > 2:
        raise DataError("by takes one column or two. Choose the rest with --where.")
    return columns


def severity_column(record: Record) -> str | None:
    labels = record.tracker.labels if record.tracker else {}
    return next((name for name in labels if meaning(name).role == "severity"), None)


def usual_columns(record: Record) -> list[str]:
    """Those of severity and component, where they tell some bugs from others."""
    labels = record.tracker.labels if record.tracker else {}
    component = next((name for name in labels if is_term(name, "component")), None)
    named = filter(None, [severity_column(record), component])
    return [name for name in named if 1 < np.unique(labels[name]).size <= _MOST_GROUPS]


def sortings(cells: list[Array]) -> list[Sorting]:
    found = list(map(_sorting, cells))
    if (count := math.prod(len(each.names) for each in found)) > _MOST_GROUPS:
        raise DataError(
            f"by makes {count:,} groups, and the limit is {_MOST_GROUPS:,}. Give a column with "
            "fewer values, or choose some rows with --where."
        )
    return found


def _sorting(cells: Array) -> Sorting:
    """A bug counts once. So a set of several labels is a group of its own, in whatever order."""
    names: dict[frozenset[str], str] = {}
    position: dict[str, int] = {}
    places: dict[frozenset[str], int] = {}
    for cell in dict.fromkeys(cells.tolist()):
        own = frozenset(map(key, labels_in(cell))) - {NONE}
        names.setdefault(own, cell if own else NONE)
        position[cell] = places.setdefault(own, len(places))
    return Sorting(list(names.values()), np.array([position[c] for c in cells.tolist()], np.intp))
