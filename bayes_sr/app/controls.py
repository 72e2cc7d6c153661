"""The kinds of control. Each has a `key`, by which a message can lead to it.

Each control, under the keyword that it gives, and how its text becomes a value.

No text that is typed reaches a keyword that would take it for a path.

The controls that belong to one file: how it is read, and the evidence on its test.
"""

import hashlib
import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, reactive, ui

from bayes_sr.app.case import Contents
from bayes_sr.errors import BayesSRError
from bayes_sr.reading import sheet
from bayes_sr.records.base import CLOCK_UNITS
from bayes_sr.text import clipped, printable, quote


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value


def _percent(text: str) -> float:
    """0.9 could be a chance or a percentage."""
    if not (1 if "%" not in text else 0) < _number(digits := text.removesuffix("%")) < 100:
        raise ValueError
    return float(Decimal(digits) / 100)


def _amounts(text: str) -> float | list[float]:
    if re.search(r",0\d", text):
        raise ValueError
    amounts = [_number(each) for each in text.removesuffix(",").split(",")]
    return amounts if "," in text else amounts[0]


def _items(text: str) -> list[str]:
    return [each.strip() for each in text.split(";" if ";" in text else ",") if each.strip()]


_WANTED: dict[Callable[[str], Any], str] = {
    int: "a whole number, such as 10",
    _number: "a number, such as 2 or 0.5",
    _percent: "a percentage between 0 and 100, such as 90%",
    _amounts: "one number or a list such as 40,40,20, with no commas in thousands",
}


class Entry(NamedTuple):
    """With `choices` it is a list to pick from. Its `hint` says what leaving it blank means."""

    label: str
    hint: str = ""
    parse: Callable[[str], Any] = str
    choices: Mapping[str, str] | None = None

    def value(self, typed: object) -> Any:
        if not (text := str(typed or "").strip()):
            return None
        try:
            return self.parse(text)
        except ValueError:
            raise BayesSRError(
                f"“{self.label}” takes {_WANTED[self.parse]}, not {quote(text)}."
            ) from None


def _among(label: str, **choices: str) -> Entry:
    return Entry(label, "Work it out", choices=choices)


_UNITS = {unit: unit for unit in CLOCK_UNITS.split(", ")}
PERIOD = {
    "start": Entry("Start of testing", "A date, such as 2025-01-13"),
    "end": Entry("End of testing", "A date, or a time"),
    "unit": Entry("Unit of time", "As in the file", choices=_UNITS),
}
FORMAT = {
    "times": _among("The times are", cumulative="Since the start", gaps="Gaps between failures"),
    "counts": _among("The counts are", each="Of each interval", cumulative="Running totals"),
    "date_order": _among(
        "Order of dates", dmy="Day, month, year", mdy="Month, day, year", ymd="Year, month, day"
    ),
    "decimal": _among("Decimal mark", **{".": "Point", ",": "Comma"}),
    "delimiter": Entry("Delimiter", "A character, tab or space"),
    "encoding": Entry("Encoding", "Such as cp1251"),
    "timezone": Entry("Time zone", "Such as Europe/Berlin"),
    "debug_times": Entry("Times of debugging", "Such as 10, 20, 30", _items),
    "keep_open": Entry(
        "A bug that fails after its fix", "Is a mistake", bool, {"yes": "Stayed open"}
    ),
    "keep": Entry("Further columns to save", "Only the severity and the component", _items),
    "covariates": Entry("Columns to keep beside counts", "Every numeric one", _items),
}
#: By the role that `read` knows it by.
COLUMNS = {
    "time": "Time or date",
    "gap": "Time since the last row",
    "count": "Count of failures",
    "total": "Running total",
    "bug": "Bug's name",
    "fix_time": "Time of the fix",
    "status": "Status",
    "version": "Version affected",
    "type": "Type of item",
    "distinct": "Count of distinct bugs",
    "debug_time": "Time of debugging",
    "indicator": "Whether it failed",
    "start": "Start",
    "end": "End",
    "number": "Row number",
    "tester": "Tester",
}
AHEAD = {
    "horizon": Entry("Look ahead by", "As long again. Or 3 months, or a date"),
    "level": Entry("How sure each range is", "95%", _percent),
}
HISTORIES = {
    "": "None",
    "earlier": "Earlier versions in this export",
    "files": "Files of earlier releases",
    "public-tests": "Public data: other teams' tests",
    "public-releases": "Public data: releases in use",
}
PLANNED = {"planned": Entry("Effort to come", "The average. Or 40, or 40,40,20", _amounts)}
SEEDED = {"found": Entry("Found by this test", "", int), "planted": Entry("Planted", "", int)}
EXPERT = {
    "least": Entry("At least", "", int),
    "most": Entry("At most", "", int),
    "sure": Entry("How sure the expert is", "90%", _percent),
}
TARGETS = {
    "mtbf": Entry("Time between failures, at least", "Such as 2 weeks"),
    "max_open": Entry("Open bugs, at most", "0, once there is a target", int),
    "confidence": Entry("How sure to be", "90%", _percent),
    "accept": Entry("Findings that you have looked into", "Their codes, such as export-cap"),
}
MORE_TARGETS = {
    "escapes": Entry("New bugs after release, at most", "", int),
    "life": Entry("Time in use", "As long as the test"),
    "reliability": Entry("Chance of no failure, at least", "Such as 99%", _percent),
    "mission": Entry("Length of a mission", "One time unit"),
    "remaining": Entry("Bugs left unfound, at most", "", int),
    "intensity": Entry("Failures in a time unit, at most", "", _number),
}
PACES = {
    "use": Entry("Use after release, times the test's pace", "1", _number),
    "pace": Entry("Further testing, times its pace so far", "1", _number),
}
CHECKS = {
    "check_every": Entry("Check every", "About a twentieth of the test"),
    "budget": Entry("A date to consider", "Or a length of further testing"),
}
COSTS = {
    "test_cost": Entry("Cost of a time unit of testing", "", _number),
    "fix_cost": Entry("Cost of a bug found in testing", "0", _number),
    "field_cost": Entry("Cost of a bug after release", "", _number),
}
TREND = {"every": Entry("Time between the trend's dates", "For about a dozen")}
TITLE = {"title": Entry("Title of the report", "From the data's name")}

WISHES = TARGETS | MORE_TARGETS | PACES | CHECKS | COSTS
#: What a message's flag is called on the page.
LABELS = {
    key: entry.label for key, entry in (PERIOD | FORMAT | AHEAD | PLANNED | WISHES | TREND).items()
} | {
    "sheet": "Sheet",
    "column": "Columns",
    "where": "Rows that count",
    "release": "Version",
    "releases": "Release dates",
    "by": "Split by",
    "history": "History",
    "effort": "Column of effort",
    "lists": "Inspectors' lists",
    "seeded": "Seeded faults",
    "prior": "An expert's range",
}


def seeded(found: int | None, planted: int | None) -> str | None:
    if (found is None) != (planted is None):
        raise BayesSRError("--seeded needs both numbers: those found, and those planted.")
    return None if found is None else f"{found}/{planted}"


def expert(least: int | None, most: int | None, sure: float | None) -> str | None:
    if least is None and most is None and sure is None:
        return None
    if least is None or most is None:
        raise BayesSRError("--prior needs both ends: the least bugs in all, and the most.")
    return f"{100 * (sure or 0.9):.10g}% sure it is between {least} and {most}"


def keyed(key: str, *inside: TagChild) -> Tag:
    return tags.div(*inside, data_key=key)


def choice(key: str, name: str, label: str, choices: Mapping[str, str], chosen: str = "") -> Tag:
    """What was chosen stays on offer, so that it is never dropped in silence."""
    offered = {**choices, chosen: choices.get(chosen, chosen)}
    shown = {value: printable(clipped(words, 80)) for value, words in offered.items()}
    return keyed(key, ui.input_select(name, label, shown, selected=chosen, width="100%"))


def entry(key: str, name: str, given: Entry, value: str = "") -> Tag:
    if given.choices:
        return choice(key, name, given.label, {"": given.hint, **given.choices}, value)
    box = ui.input_text(name, given.label, value, placeholder=given.hint, width="100%")
    return keyed(key, box)


def entries(given: Mapping[str, Entry]) -> list[Tag]:
    return [entry(key, key, each) for key, each in given.items()]


def upload(key: str, label: str | None = None, *, multiple: bool = False) -> Tag:
    """The browser's own control, which takes a dropped file and shows the keyboard's focus."""
    too_large = str(sheet.beyond("That file", sheet.BYTES, "bytes"))
    bar = tags.div(class_="progress-bar")
    return keyed(
        key,
        tags.label(label or LABELS[key], for_=key, class_="control-label"),
        tags.input(
            id=key,
            type="file",
            multiple=multiple,
            class_="shiny-input-file form-control",
            data_limit=sheet.BYTES,
        ),
        tags.div(bar, id=f"{key}_progress", class_="progress shiny-file-input-progress"),
        tags.div(too_large, class_="problem too-large", role="alert", hidden=True),
        ui.output_ui(f"{key}_kept"),
    )


def group(key: str, *inside: TagChild, title: str | None = None, about: str = "") -> Tag:
    legend = tags.legend(title or LABELS[key])
    return tags.fieldset(legend, about and hint(about), *inside, data_key=key)


def folded(key: str, title: str, *inside: TagChild) -> Tag:
    return tags.details(tags.summary(title), *inside, data_key=key)


def hint(text: str) -> Tag:
    return tags.p(text, class_="hint")


FILTERS = 4
_HOW = {"=": "is", "!=": "is not"}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:10]


class Form:
    """The inputs of one source. Shiny remembers those that are not on the page now."""

    def __init__(self, inputs: Inputs, source: str) -> None:
        self._inputs, self._suffix = inputs, _digest(source)

    def name(self, key: str) -> str:
        return f"{key}_{self._suffix}"

    def value(self, key: str, default: Any = "") -> Any:
        name = self.name(key)
        return self._inputs[name]() if name in self._inputs else default

    def kept(self, key: str, default: Any = "") -> Any:
        """For drawing a control, which must not be drawn again each time that it changes."""
        with reactive.isolate():
            return self.value(key, default)

    def choice(self, key: str, label: str, choices: Mapping[str, str], default: str = "") -> Tag:
        return choice(key, self.name(key), label, choices, self.kept(key, default))

    def boxes(self, given: Mapping[str, Entry]) -> list[Tag]:
        return [entry(k, self.name(k), each, self.kept(k)) for k, each in given.items()]

    def sheet(self, sheets: tuple[str, ...]) -> TagChild:
        choices = {"": "The one with failures", **{name: name for name in sheets}}
        return self.choice("sheet", LABELS["sheet"], choices) if sheets else None

    def version(self, versions: tuple[str, ...]) -> TagChild:
        if not (versions or self.kept("release")):
            return None
        choices = {"": "All together", **{name: name for name in versions}}
        return self.choice("release", LABELS["release"], choices)

    def columns(self, columns: Mapping[str, str]) -> TagList:
        choices = {"": "Work it out", "none": "No column", **columns}
        roles = COLUMNS.items()
        return TagList(*(self.choice(f"column_{role}", label, choices) for role, label in roles))

    def history(self) -> Tag:
        return self.choice("history_kind", "Learn from", HISTORIES)

    def effort(self, columns: Mapping[str, str]) -> Tag:
        return self.choice("effort", LABELS["effort"], {"": "None", **columns})

    def filter(self, i: int, found: Callable[[], Contents]) -> Tag:
        choices = {"": "No filter", **{word: found().columns[word] for word in found().values}}
        return self.choice(f"where{i}", "And by" if i else "Choose them by", choices)

    def values(self, i: int, found: Callable[[], Contents]) -> TagChild:
        if not (column := self.value(f"where{i}")):
            return None
        key, rows = f"values{i}_{_digest(column)}", found().values.get(column, {})
        ticked = list(self.kept(key, None) or ())
        choices = {
            value: f"{printable(clipped(value, 60)) or '(blank)'} ({rows.get(value, 0):,})"
            for value in (*rows, *ticked)
        }
        label = "Any of these. With none ticked, every row counts"
        return TagList(
            self.choice(f"how{i}", "Count a row if that", _HOW, "="),
            ui.input_checkbox_group(self.name(key), label, choices, selected=ticked, width="100%"),
        )

    def typed(self, given: Mapping[str, Entry]) -> dict[str, Any]:
        return {key: each.value(self.value(key)) for key, each in given.items()}

    def options(self) -> dict[str, Any]:
        """The keywords of `read`, but for the release dates."""
        found = self.typed(PERIOD | FORMAT)
        found |= {key: self.value(key) for key in ("sheet", "release")}
        roles = {role: self.value(f"column_{role}") for role in COLUMNS}
        found["columns"] = {role: word for role, word in roles.items() if word}
        found["where"] = list(filter(None, map(self._filter, range(FILTERS))))
        return {key: value for key, value in found.items() if value}

    def _filter(self, i: int) -> str | None:
        column = self.value(f"where{i}")
        ticked = column and self.value(f"values{i}_{_digest(column)}", None)
        return f"{column}{self.value(f'how{i}', '=')}{','.join(ticked)}" if ticked else None
