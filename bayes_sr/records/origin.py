"""Where a record came from, and which of its file's rows it counts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


class Input(NamedTuple):
    """`role` is "data", or the keyword that named it. What is no file has no `sha256`."""

    role: str
    name: str
    sha256: str | None


class Filter(NamedTuple):
    column: str
    comparison: str
    values: tuple[str, ...]


class LeftOut(NamedTuple):
    """`which` lists the first of those rows, such as "lines 2 to 9, 14"."""

    reason: str
    rows: int
    which: str


@dataclass(frozen=True)
class Origin:
    """It is empty for a record that was made in Python, or saved before origins were kept.

    Attributes:
        uncounted: how many open bugs it leaves out that a reader may take to be in, by why.
    """

    inputs: tuple[Input, ...] = ()
    filters: tuple[Filter, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    uncounted: Mapping[str, int] = field(default_factory=dict)

    @property
    def was_read(self) -> bool:
        return any(each.role == "data" for each in self.inputs)

    def naming(self, roles: Iterable[str], inputs: Iterable[Input]) -> "Origin":
        """With these inputs in place of any that had those roles."""
        kept = (each for each in self.inputs if each.role not in set(roles))
        return replace(self, inputs=(*kept, *inputs))

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Origin":
        return cls(
            tuple(Input(*each) for each in saved["inputs"]),
            filters_from(saved["filters"]),
            tuple(LeftOut(*each) for each in saved["left_out"]),
            saved["uncounted"],
        )


def filters_from(triples: Iterable[Any]) -> tuple[Filter, ...]:
    return tuple(
        Filter(str(column), str(comparison), tuple(map(str, values)))
        for column, comparison, values in triples
    )
