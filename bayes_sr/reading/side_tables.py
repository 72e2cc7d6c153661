"""Small tables that go with failure data: the groups' sizes, and a plan of future effort."""

from collections.abc import Iterable
from typing import Any

from bayes_sr.reading.clock import side_table
from bayes_sr.reading.values import Floats
from bayes_sr.reading.words import key


def read_sizes(source: Any) -> dict[str, float]:
    """Return each group's name and size, from two columns. The size is second, unless headed so."""
    table = side_table(source, keep="size")
    table.reject(len(table.columns) < 2, None, "bad-sizes")
    names, sizes = table.columns[1::-1] if key(table.names[0]) == "size" else table.columns[:2]
    found, codes = table.require(sizes, table.numbers(sizes)).tolist(), names.coded[1]
    table.reject(codes != table.rows, names, "size-twice")
    return dict(zip(table.text(names), found, strict=True))


def read_columns(source: Any, needed: Iterable[str], optional: str) -> dict[str, Floats]:
    """Return the numbers in the named columns."""
    table = side_table(source, keep=[*(names := list(needed)), optional])
    names += [optional] * (key(optional) in map(key, table.names))
    return {k: table.require(c := table.find(k, "the model"), table.numbers(c)) for k in names}
