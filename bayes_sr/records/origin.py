"""Where a record came from, and what became of each row of its file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

COUNTED = "counted"
BEFORE = "reported before the start of testing"
AFTER = "reported after the end of testing"
UNSURE = "of no clear version"
CARRIED = "reported during this test against an earlier version"
#: The fates whose open bugs count against `max_open`.
GATED = (COUNTED, BEFORE, UNSURE, CARRIED)


class Input(NamedTuple):
    """`role` is "data", or the keyword that named it. What is no file has no `sha256`."""

    role: str
    name: str
    sha256: str | None


class Filter(NamedTuple):
    column: str
    comparison: str
    values: tuple[str, ...]


class Fate(NamedTuple):
    """One entry of the ledger: the rows that were counted, or left out for one reason.

    Attributes:
        rows: how many there are.
        which: the first of them, such as "lines 2 to 9, 14".
        open: how many of them are or may be open bugs. It is 0 if the file says nothing of fixes.
        severities: those open bugs by severity, such as "4 Low, 2 Medium".
    """

    reason: str
    rows: int
    which: str = ""
    open: int = 0
    severities: str = ""


@dataclass(frozen=True)
class Origin:
    """The account of a record's file. It is empty for a record that was built in Python.

    Attributes:
        ledger: the fates, which add up to the rows of the file.
        unit_assumed: whether the file has dates and nobody chose a unit of time for them.
    """

    inputs: tuple[Input, ...] = ()
    filters: tuple[Filter, ...] = ()
    ledger: tuple[Fate, ...] = ()
    unit_assumed: bool = False

    @property
    def was_read(self) -> bool:
        return any(each.role == "data" for each in self.inputs)

    def naming(self, roles: Iterable[str], inputs: Iterable[Input]) -> "Origin":
        """Return a copy with these inputs in place of any that had those roles."""
        kept = (each for each in self.inputs if each.role not in set(roles))
        return replace(self, inputs=(*kept, *inputs))

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Origin":
        """Up to format 6, a result listed only the rows left out, and some open bugs among them."""
        fates = saved.get("ledger", saved.get("left_out", ()))
        hidden = (Fate(why, 0, open=count) for why, count in saved.get("uncounted", {}).items())
        return cls(
            tuple(Input(*each) for each in saved.get("inputs", ())),
            tuple(
                Filter(str(column), str(comparison), tuple(map(str, values)))
                for column, comparison, values in saved.get("filters", ())
            ),
            (*(Fate(str(a), int(b), *rest) for a, b, *rest in fates), *hidden),
            bool(saved.get("unit_assumed")),
        )
