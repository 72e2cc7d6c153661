"""The page's controls: how each is drawn, how its text becomes a value, and links that lead to it.

A control's key is the keyword that it gives. Its label, hint and parser come from the table of
options. No typed text may reach a keyword that would take it for a path, so files come only from
uploads.
"""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, reactive, ui

from bayes_sr.app.case import Contents
from bayes_sr.errors import BayesSRError
from bayes_sr.options import OPTIONS, Control, parsed, percent
from bayes_sr.reading import sheet
from bayes_sr.records.base import CLOCK_UNITS
from bayes_sr.text import clipped, printable
from bayes_sr.views.document import escaped

CONTROLS = {name: option.control for name, option in OPTIONS.items() if option.control.label}
CONTROLS["unit"] = CONTROLS["unit"]._replace(choices={k: k for k in CLOCK_UNITS.split(", ")})
# The page asks for the seeded faults and for the prior in parts.
CONTROLS |= {
    "column": Control("Columns"),
    "found": Control("Found by this test", parse=int),
    "planted": Control("Planted", parse=int),
    "least": Control("At least", parse=int),
    "most": Control("At most", parse=int),
    "sure": Control("How sure the expert is", "90%", percent),
}

#: The controls that each source of data has its own values of, by the group that they stand in.
FOR_A_SOURCE = {
    "period": ("start", "end", "unit"),
    "cells": ("times", "counts", "date_order", "decimal", "delimiter", "encoding", "timezone"),
    "extras": ("debug_times", "keep_open", "keep", "covariates"),
    "planned": ("planned",),
    "seeded": ("found", "planted"),
    "expert": ("least", "most", "sure"),
}
#: The controls that put a question to any data, by their group.
QUESTIONS = {
    "ahead": ("horizon", "level"),
    "targets": ("mtbf", "max_open", "confidence", "accept"),
    "more_targets": ("escapes", "life", "reliability", "mission", "remaining", "intensity"),
    "paces": ("use", "pace"),
    "dates": ("check_every", "budget", "every"),
    "costs": ("test_cost", "fix_cost", "field_cost"),
    "report": ("title",),
}
#: The label for each role that `read` can give to a column.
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
HISTORIES = {
    "": "None",
    "earlier": "Earlier versions in this export",
    "files": "Files of earlier releases",
    "public-tests": "Public data: other teams' tests",
    "public-releases": "Public data: releases in use",
}
#: How many filters of rows the page offers.
FILTERS = 4


def value_of(key: str, typed: object) -> Any:
    """Return the value of what was typed into a control, or None if it is blank."""
    control, text = CONTROLS[key], str(typed or "").strip()
    return parsed(text, control.parse or OPTIONS[key].parse, f"“{control.label}”") if text else None


def seeded(found: int | None = None, planted: int | None = None) -> str | None:
    """Return the keyword `seeded` from its two controls."""
    if (found is None) != (planted is None):
        raise BayesSRError("--seeded needs both numbers: those found, and those planted.")
    return None if found is None else f"{found}/{planted}"


def expert(least: int | None = None, most: int | None = None, sure: float | None = None) -> str:
    """Return the keyword `prior` from the controls for an expert's range. All blank gives ""."""
    if least is None and most is None and sure is None:
        return ""
    if least is None or most is None:
        raise BayesSRError("--prior needs both ends: the least bugs in all, and the most.")
    return f"{100 * (sure or 0.9):.10g}% sure it is between {least} and {most}"


def choice(key: str, name: str, label: str, choices: Mapping[str, str], chosen: str = "") -> Tag:
    """Draw a list to pick from. What was chosen stays on offer, so it is never dropped unseen.

    As in every control, `name` is the id of Shiny's input, and links find the control by `key`.
    """
    offered = {**choices, chosen: choices.get(chosen, chosen)}
    shown = {value: printable(clipped(words, 80)) for value, words in offered.items()}
    return tags.div(
        ui.input_select(name, label, shown, selected=chosen, width="100%"), data_key=key
    )


def entry(key: str, name: str, value: str = "") -> Tag:
    """Draw one of `CONTROLS`, as a list if it has choices and otherwise as a text box."""
    control = CONTROLS[key]
    if control.choices:
        return choice(key, name, control.label, {"": control.hint, **control.choices}, value)
    box = ui.input_text(name, control.label, value, placeholder=control.hint, width="100%")
    return tags.div(box, data_key=key)


def upload(key: str, label: str | None = None, *, multiple: bool = False) -> Tag:
    """Draw the browser's own file control, which takes a dropped file and shows keyboard focus."""
    too_large = str(sheet.beyond("That file", sheet.BYTES, "bytes"))
    style, bar = "shiny-input-file form-control", tags.div(class_="progress-bar")
    return tags.div(
        tags.label(label or CONTROLS[key].label, for_=key, class_="control-label"),
        tags.input(id=key, type="file", multiple=multiple, class_=style, data_limit=sheet.BYTES),
        tags.div(bar, id=f"{key}_progress", class_="progress shiny-file-input-progress"),
        tags.div(too_large, class_="problem too-large", role="alert", hidden=True),
        ui.output_ui(f"{key}_kept"),
        data_key=key,
    )


def hint(text: str) -> Tag:
    return tags.p(text, class_="hint")


def _digest(text: str) -> str:
    """Return a short stand-in for a user's text, which is safe in the id of an input."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:10]


class Form:
    """The controls of one source of data, or with no source those that all data share.

    Each source has its own inputs. Shiny remembers those that are not on the page, so going back to
    a source restores what was typed for it.
    """

    def __init__(self, inputs: Inputs, source: str = "") -> None:
        self._inputs, self._suffix = inputs, f"_{_digest(source)}" if source else ""

    def name(self, key: str) -> str:
        """Return the id of a control's input."""
        return key + self._suffix

    def value(self, key: str, default: Any = "") -> Any:
        """Return what a control holds, or the default if it has never been drawn."""
        name = self.name(key)
        return self._inputs[name]() if name in self._inputs else default

    def kept(self, key: str, default: Any = "") -> Any:
        """Return `value` for drawing a control, which must not be redrawn each time it changes."""
        with reactive.isolate():
            return self.value(key, default)

    def choice(self, key: str, label: str, choices: Mapping[str, str], default: str = "") -> Tag:
        return choice(key, self.name(key), label, choices, self.kept(key, default))

    def entries(self, keys: Iterable[str]) -> list[Tag]:
        return [entry(key, self.name(key), self.kept(key)) for key in keys]

    def pick(self, key: str, blank: str, names: tuple[str, ...], default: str = "") -> TagChild:
        """Draw a choice among names from the data, unless there are none and none was chosen."""
        choices = {"": blank, **{name: name for name in names}}
        is_needed = names or self.kept(key)
        return self.choice(key, CONTROLS[key].label, choices, default) if is_needed else None

    def columns(self, columns: Mapping[str, str]) -> list[Tag]:
        """Draw a choice of column for each role."""
        choices = {"": "Work it out", "none": "No column", **columns}
        return [self.choice(f"column_{role}", label, choices) for role, label in COLUMNS.items()]

    def filter_column(self, i: int, found: Callable[[], Contents]) -> Tag:
        """Draw the choice of column for filter number i."""
        choices = {"": "No filter", **{word: found().columns[word] for word in found().values}}
        return self.choice(f"where{i}", "And by" if i else "Choose them by", choices)

    def filter_values(self, i: int, found: Callable[[], Contents]) -> TagChild:
        """Draw the values to tick in the column of filter number i, with the rows that each has."""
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
            self.choice(f"how{i}", "Count a row if that", {"=": "is", "!=": "is not"}, "="),
            ui.input_checkbox_group(self.name(key), label, choices, selected=ticked, width="100%"),
        )

    def typed(self, *keys: str) -> dict[str, Any]:
        """Return the values of those of these controls that are not blank."""
        values = {key: value_of(key, self.value(key)) for key in keys}
        return {key: value for key, value in values.items() if value is not None}

    def reading(self) -> dict[str, Any]:
        """Return the keywords of `read`, except the release dates, which are an upload."""
        found = self.typed(*FOR_A_SOURCE["period"], *FOR_A_SOURCE["cells"], *FOR_A_SOURCE["extras"])
        found |= {key: self.value(key) for key in ("sheet", "release")}
        roles = {role: self.value(f"column_{role}") for role in COLUMNS}
        found["columns"] = {role: word for role, word in roles.items() if word}
        found["where"] = list(filter(None, map(self._filter, range(FILTERS))))
        return {key: value for key, value in found.items() if value}

    def _filter(self, i: int) -> str | None:
        """Return filter number i as `where` takes it, or None if nothing is ticked."""
        column = self.value(f"where{i}")
        ticked = column and self.value(f"values{i}_{_digest(column)}", None)
        return f"{column}{self.value(f'how{i}', '=')}{','.join(ticked)}" if ticked else None


_PARAGRAPH = re.compile(r'<p class="\w+">.*?</p>')
#: A flag or a keyword in a message. The first branch skips what is in quotes, which is users' text.
_FLAG = re.compile(
    r"(?<!\w)(&#x27;|&quot;).*?\1(?!\w)"
    r"|(?<![\w-])(?:--column (?P<role>\w+)=|--(?P<flag>[a-z][a-z-]*)"
    r"|(?P<keyword>[a-z]+_[a-z]+|(?<=>)[a-z]+(?= (?:is|must|needs) )))"
    r"(?!\.\w)"
)


def with_links(html: str) -> str:
    """Replace each flag in the library's messages with a link to its control."""
    return _PARAGRAPH.sub(lambda paragraph: _FLAG.sub(_link_for_flag, paragraph[0]), html)


def _link_for_flag(found: re.Match[str]) -> str:
    if found["role"] in COLUMNS:
        return link(f"column_{found['role']}", COLUMNS[found["role"]]) + " = "
    key = (found["flag"] or found["keyword"] or "").replace("-", "_")
    return link(key, CONTROLS[key].label) if key in CONTROLS else found[0]


def link(key: str, label: str) -> str:
    """Return the HTML of a link that opens a control's step and gives the control the focus."""
    return f'<a href="#" data-goto="{key}">{escaped(label)}</a>'


def error(message: str) -> str:
    """Return the HTML of an error, with links to the controls that it names."""
    lines = "".join(f'<p class="plain">{escaped(line)}</p>' for line in message.split("\n"))
    return f'<div class="problem" role="alert">{with_links(lines)}</div>'
