"""The controls that belong to one file: how it is read, and the evidence on its test."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

from htmltools import Tag, TagChild, TagList
from shiny import Inputs, reactive, ui

from bayes_sr.app import controls, entries
from bayes_sr.app.contents import Contents
from bayes_sr.app.entries import LABELS, Entry
from bayes_sr.text import clipped, printable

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
        return controls.choice(key, self.name(key), label, choices, self.kept(key, default))

    def boxes(self, given: Mapping[str, Entry]) -> list[Tag]:
        return [controls.entry(k, self.name(k), each, self.kept(k)) for k, each in given.items()]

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
        roles = entries.COLUMNS.items()
        return TagList(*(self.choice(f"column_{role}", label, choices) for role, label in roles))

    def history(self) -> Tag:
        return self.choice("history_kind", "Learn from", entries.HISTORIES)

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
        found = self.typed(entries.PERIOD | entries.FORMAT)
        found |= {key: self.value(key) for key in ("sheet", "release")}
        roles = {role: self.value(f"column_{role}") for role in entries.COLUMNS}
        found["columns"] = {role: word for role, word in roles.items() if word}
        found["where"] = list(filter(None, map(self._filter, range(FILTERS))))
        return {key: value for key, value in found.items() if value}

    def _filter(self, i: int) -> str | None:
        column = self.value(f"where{i}")
        ticked = column and self.value(f"values{i}_{_digest(column)}", None)
        return f"{column}{self.value(f'how{i}', '=')}{','.join(ticked)}" if ticked else None
