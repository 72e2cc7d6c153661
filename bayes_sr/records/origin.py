"""How a record was read: its files, the fate of each row, and the findings about the data.

Each finding keeps a release gate shut, unless its code is declared harmless here.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from bayes_sr.errors import BayesSRError
from bayes_sr.text import quote

#: The fates of rows that other code needs to recognise in a ledger.
COUNTED = "counted"
BEFORE = "reported before the start of testing"
AFTER = "reported after the end of testing"
UNSURE = "of no clear version"
CARRIED = "reported during this test against an earlier version"
#: The fates whose open bugs count against `max_open`.
GATED = (COUNTED, BEFORE, UNSURE, CARRIED)


class Input(NamedTuple):
    """A file or other source that went into a result.

    Attributes:
        role: "data", or the keyword that named it, such as "releases".
        name: what messages call it.
        sha256: its checksum, or None if it was not read from bytes, as with a DataFrame.
    """

    role: str
    name: str
    sha256: str | None


class Filter(NamedTuple):
    """One condition of `where`, such as Priority = High or Highest."""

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
    """Where a record came from. It is empty for a record that was built in Python.

    Attributes:
        inputs: the files that were read.
        filters: the conditions that chose the rows.
        ledger: the fates of the rows, which add up to all the rows of the file.
        unit_assumed: whether the file has dates and nobody chose a unit of time for them.
    """

    inputs: tuple[Input, ...] = ()
    filters: tuple[Filter, ...] = ()
    ledger: tuple[Fate, ...] = ()
    unit_assumed: bool = False

    @property
    def was_read(self) -> bool:
        """Whether the record came from `read`, and was not built directly."""
        return any(each.role == "data" for each in self.inputs)

    def naming(self, roles: Iterable[str], inputs: Iterable[Input]) -> "Origin":
        """Return a copy with these inputs in place of any that had those roles."""
        kept = (each for each in self.inputs if each.role not in set(roles))
        return replace(self, inputs=(*kept, *inputs))

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Origin":
        """Rebuild an origin from its saved form.

        Up to format 6, a result listed only the rows left out, and some of the open bugs among
        them.
        """
        fates = saved.get("ledger", saved.get("left_out", ()))
        hidden = (Fate(why, 0, open=count) for why, count in saved.get("uncounted", {}).items())
        ledger = (*(Fate(str(why), int(rows), *rest) for why, rows, *rest in fates), *hidden)
        inputs = tuple(Input(*each) for each in saved.get("inputs", ()))
        filters = tuple(
            Filter(str(column), str(comparison), tuple(map(str, values)))
            for column, comparison, values in saved.get("filters", ())
        )
        return cls(inputs, filters, ledger, bool(saved.get("unit_assumed")))


#: The codes of the findings that shut a gate, each with the keyword that can settle it, if any.
DOUBTFUL: dict[str, str | None] = {
    "missing-pages": None,
    "export-cap": None,
    "empty-export": None,
    "withheld-bugs": None,
    "swallowed-rows": None,
    "repeated-rows": "columns",
    "lost-rows": None,
    "abrupt-stop": "end",
    "after-end": "end",
    "later-end": "end",
    "future-end": "end",
    "end-like-date": "end",
    "stray-start": "start",
    "stray-end": "end",
    "no-match": "where",
    "mistyped-filter": "where",
    "hidden-open": "where",
    "hidden-severe": "where",
    "unclear-version": "releases",
    "still-recurring": "debug_times",
    "uncounted-stops": None,
    "guessed-column": "columns",
    "guessed-times": "times",
    "guessed-counts": "counts",
    "guessed-decimal": "decimal",
    "guessed-intervals": None,
    "guessed-start": "start",
    "similar-names": None,
    "other-note": None,
}

#: The codes of the other findings, each with the reason that it cannot open a gate wrongly.
HARMLESS = {
    "assumed-start": "The time before the first failure says little about the rate now.",
    "assumed-end": "No quiet time is counted that the data do not show.",
    "before-start": "The user chose the start, and the open bugs from before it still count.",
    "not-bugs": "The tracker itself says that these rows are something else.",
    "counted-as-bugs": "Rows that may be no new bugs were counted, which is the cautious side.",
    "counted-as-open": "Bugs that may be closed count as open, which is the cautious side.",
    "late-fixes": "With no end given, the verdict is for the day of the export.",
    "other-versions": "The open ones count, and a plan checks that the others cannot matter.",
    "absent-value": "The filter's other values match, and this one is like none in the file.",
    "one-period": "No bug was still failing, and none is taken to be fixed before the end.",
    "time-of-day": "Times move by less than a day.",
    "clock": "The unit of time is stated, and no time is counted that did not pass.",
    "convention": "The file was read as its own marks say.",
    "unused-flag": "The flag changed nothing.",
}


class Note(str):
    """A finding about the data. As text, it is the problem followed by the remedy.

    Attributes:
        code: the kind of finding, which `accept=` takes.
        problem: what was seen or assumed.
        remedy: what to do about it.
    """

    code: str
    problem: str
    remedy: str

    def __new__(cls, code: str, problem: str, remedy: str = "") -> Self:
        note = super().__new__(cls, f"{problem} {remedy}".strip())
        note.code, note.problem, note.remedy = code, problem, remedy
        return note

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.code, self.problem, self.remedy

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON has them. `option` is the keyword that the remedy is about."""
        return vars(self) | {"option": DOUBTFUL.get(self.code)}

    def in_group(self, name: str) -> "Note":
        """Return the same finding, with the name of the group that it is about."""
        return Note(self.code, f"In {quote(name)}: {self.problem}", self.remedy)


def doubtful(notes: Iterable[str]) -> tuple[Note, ...]:
    """Return the notes that keep a gate shut. A note in plain text has no code, so it does."""
    remedy = "Read the data again."
    coded = (note if isinstance(note, Note) else Note("other-note", note, remedy) for note in notes)
    return tuple(note for note in coded if note.code not in HARMLESS)


def accepted_codes(given: Iterable[str] | str | None) -> tuple[str, ...]:
    """Return the codes that `accept=` gives, as a list or with commas between them."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given or ""]
    codes = [code.strip().lower() for item in items for code in str(item).split(",")]
    if unknown := [code for code in codes if code and code not in DOUBTFUL | HARMLESS]:
        raise BayesSRError(
            f"--accept takes the code of a finding, and {quote(unknown[0])} is none. "
            f"The codes are {', '.join(DOUBTFUL)}."
        )
    return tuple(dict.fromkeys(filter(None, codes)))


def from_saved(saved: str | Iterable[str]) -> str:
    """Return a note from its three fields, or plain text as it is."""
    return saved if isinstance(saved, str) else Note(*map(str, saved))


def to_saved(note: str) -> str | tuple[str, str, str]:
    """Return a note as its three fields, or plain text as it is. `from_saved` reverses this."""
    return note.__getnewargs__() if isinstance(note, Note) else note
