"""Small tables that go with failure data: the groups' sizes, and a plan of future effort."""

from collections.abc import Iterable
from typing import Any

from bayes_sr.numerics.arrays import Array
from bayes_sr.reading import limits
from bayes_sr.reading.cells import sources
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import Options
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tables.tidy import tidy


def _table(source: Any, names: Iterable[str] = ()) -> Table:
    options, wanted = Options(), {key(name) for name in names}
    with limits.memory(sources.place_of(source)):
        return tidy(sources.load(source, options, wanted, None)[0], options, wanted)


def read_sizes(source: Any) -> dict[str, float]:
    """Each group's name and size, from two columns. The size is second, unless headed so."""
    table = _table(source, ["size"])
    if len(table.names) < 2:
        raise table.error("a table of sizes needs two columns: each group's name, and its size.")
    at = int(key(table.names[0]) == "size")
    names, sizes = table.text(at), table.require(1 - at, table.numbers(1 - at))
    found: dict[str, float] = {}
    for row, (name, size) in enumerate(zip(map(str, names), sizes, strict=True)):
        if name in found:
            raise table.error("this group already has a size. Give each one once.", row, at)
        found[name] = float(size)
    return found


def read_columns(source: Any, needed: Iterable[str], optional: str) -> dict[str, Array]:
    """The numbers in the named columns."""
    names = list(needed)
    table = _table(source, [*names, optional])
    columns = {name: table.find(name, "the model") for name in names}
    if key(optional) in map(key, table.names):
        columns[optional] = table.find(optional, "the model")
    return {name: table.require(i, table.numbers(i)) for name, i in columns.items()}
