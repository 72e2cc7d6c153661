"""What one tab's person has chosen: the data, the files beside them, and the evidence."""

from collections.abc import Mapping
from typing import Any

from htmltools import HTML, Tag, TagChild, tags
from shiny import Inputs, reactive, ui

from bayes_sr.app import controls, entries, messages
from bayes_sr.app.case import Case
from bayes_sr.app.entries import Entry
from bayes_sr.app.file_form import Form
from bayes_sr.app.panels import Panels
from bayes_sr.app.tasks import Idle, NotYet
from bayes_sr.app.uploads import Uploads
from bayes_sr.errors import BayesSRError
from bayes_sr.reading.datasets import bundled_names
from bayes_sr.storage.netcdf import is_netcdf
from bayes_sr.text import printable

_EXAMPLE = "ntds"
_BESIDE = ("releases", "history_files", "lists")
_NO_DATA = f"Start with {messages.link('file', 'your data')}, or a bundled dataset."


class Choices:
    def __init__(self, inputs: Inputs, uploads: Uploads, panels: Panels) -> None:
        self._inputs, self._uploads, self._panels = inputs, uploads, panels
        #: Each upload that can be the data, and whether it is a saved result.
        self._files: reactive.Value[dict[str, bool]] = reactive.Value({})
        #: The files that go with each source, by its name and their role.
        self._others: reactive.Value[dict[tuple[str, str], list[str]]] = reactive.Value({})
        self._edition = reactive.Value(0)
        self.source = reactive.Value("")
        for key in ("file", "saved", *_BESIDE):
            self._receive(key)

        @reactive.effect
        @reactive.event(inputs.source)
        def pick() -> None:
            if (name := inputs.source()) in (*self._files(), *bundled_names()):
                self.source.set(name)

        @reactive.effect
        @reactive.event(inputs.example)
        def example() -> None:
            self.source.set(_EXAMPLE)
            ui.update_select("source", selected=_EXAMPLE)

        def source_control() -> Tag:
            choices = {name: name for name in self._files()}
            choices |= {name: f"{name} (bundled)" for name in bundled_names()}
            with reactive.isolate():
                chosen = self.source()
            label = "Data in use" if self._files() else "Or pick a bundled dataset"
            return controls.choice("source", "source", label, {chosen: "None", **choices}, chosen)

        panels.draw("source_control", source_control)

    def _beside(self, role: str) -> list[str]:
        return self._others().get((self.source(), role), [])

    def _put_beside(self, role: str, names: list[str]) -> None:
        self._others.set({**self._others(), (self.source(), role): list(dict.fromkeys(names))})

    def _receive(self, key: str) -> None:
        problem = reactive.Value("")

        @reactive.effect
        @reactive.event(self._inputs[key])
        def keep() -> None:
            problem.set("")
            try:
                role = f"{key} of {self.source()}" if key in _BESIDE else "data"
                names = self._uploads.keep(role, self._inputs[key]())
            except BayesSRError as error:
                problem.set(str(error))
                return
            self._edition.set(self._uploads.replaced)
            if key in _BESIDE:
                earlier = self._beside(key) if key == "history_files" else []
                self._put_beside(key, [*earlier, *names])
            else:
                is_saved = key == "saved" or is_netcdf(self._uploads.folder / names[0])
                self.source.set(names[0])
                self._files.set({**self._files(), names[0]: is_saved})
                ui.update_navset("step", "data")
            if key == "history_files":
                ui.update_select(self.form().name("history_kind"), selected="files")

        @reactive.effect
        @reactive.event(self._inputs[f"{key}_remove"])
        def remove() -> None:
            for name in self._beside(key):
                (self._uploads.folder / name).unlink(missing_ok=True)
            self._put_beside(key, [])

        def kept() -> TagChild:
            if problem():
                return HTML(messages.error(problem()))
            if not (names := self._beside(key)):
                return None
            button = ui.input_action_link(f"{key}_remove", "Remove")
            return tags.p(printable(", ".join(names)), " ", button, class_="hint")

        self._panels.draw(f"{key}_kept", kept)

    @property
    def is_saved(self) -> bool:
        return self._files().get(self.source(), False)

    def form(self) -> Form:
        return Form(self._inputs, self.source())

    def typed(self, given: Mapping[str, Entry]) -> dict[str, Any]:
        values = {key: each.value(self._inputs[key]()) for key, each in given.items()}
        return {key: value for key, value in values.items() if value is not None}

    def to_read(self) -> Case:
        if not self.source():
            raise NotYet(Idle(_NO_DATA))
        case = self.source(), self.is_saved, self._edition()
        if self.is_saved:
            return Case(*case)
        form = self.form()
        options, effort = form.options(), form.value("effort")
        if "release" in options and (dates := self._beside("releases")):
            options["releases"] = dates[0]
        return Case(*case, options, {"effort": effort} if effort else {})

    def evidence(self) -> dict[str, Any]:
        """All but the column of effort. A saved result keeps the evidence that it was fitted to."""
        if self.is_saved:
            return {}
        form = self.form()
        found = form.typed(entries.PLANNED) | {
            "history": self._history(),
            "seeded": entries.seeded(**form.typed(entries.SEEDED)),
            "prior": entries.expert(**form.typed(entries.EXPERT)),
            "lists": next(iter(self._beside("lists")), None),
        }
        return {key: value for key, value in found.items() if value not in (None, "")}

    def _history(self) -> str | list[str] | None:
        kind = self.form().value("history_kind")
        if kind != "files":
            return kind if kind in entries.HISTORIES else None
        if not (names := self._beside("history_files")):
            raise BayesSRError("--history has no files yet. Choose them, or learn from none.")
        return names
