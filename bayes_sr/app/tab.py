"""One tab of the browser: which job fills each part of the page, and from which controls.

What one tab's person has chosen: the data, the files beside them, and the evidence.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, reactive, ui

import bayes_sr as sr
from bayes_sr.app import controls, jobs, layout
from bayes_sr.app.case import Case, Contents, Uploads, only
from bayes_sr.app.controls import FILTERS, LABELS, Entry, Form
from bayes_sr.app.jobs import Code, asks_for_a_plan, taken_by
from bayes_sr.app.panels import Idle, NotYet, Panels, after, shown, steady
from bayes_sr.errors import BayesSRError
from bayes_sr.models import DEFAULT
from bayes_sr.reading.datasets import bundled_names
from bayes_sr.storage.archive import is_netcdf
from bayes_sr.text import printable

_EXAMPLE = "ntds"
_BESIDE = ("releases", "history_files", "lists")
_NO_DATA = f"Start with {jobs.link('file', 'your data')}, or a bundled dataset."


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
                return HTML(jobs.error(problem()))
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
        found = form.typed(controls.PLANNED) | {
            "history": self._history(),
            "seeded": controls.seeded(**form.typed(controls.SEEDED)),
            "prior": controls.expert(**form.typed(controls.EXPERT)),
            "lists": next(iter(self._beside("lists")), None),
        }
        return {key: value for key, value in found.items() if value not in (None, "")}

    def _history(self) -> str | list[str] | None:
        kind = self.form().value("history_kind")
        if kind != "files":
            return kind if kind in controls.HISTORIES else None
        if not (names := self._beside("history_files")):
            raise BayesSRError("--history has no files yet. Choose them, or learn from none.")
        return names


_NO_TARGET = (
    f"Set a target, such as {jobs.link('mtbf', 'the time between failures')}, to see whether "
    "you are ready, and when you will be."
)
_SAVED = (
    "A saved result keeps the data and the evidence that it was fitted to, and takes no more. You "
    "can ask it about another horizon or target. A saved plan's targets stay beside any you add."
)
_ONLY_SHOWN = (
    f"This kind of result answers no new question. {jobs.link('file', 'The first step')} shows "
    "it, and takes other data."
)
#: The options that decide which cells a file has.
_OF_CELLS = ("sheet", "delimiter", "encoding", "columns")


class Tab:
    @classmethod
    def start(cls, root: Path, inputs: Inputs, outputs: Outputs, session: Session) -> None:
        uploads = Uploads(root)
        panels = Panels(inputs, outputs, uploads.folder)
        session.on_ended(panels.close)
        session.on_ended(uploads.remove)
        cls(Choices(inputs, uploads, panels), panels)

    def __init__(self, chosen: Choices, panels: Panels) -> None:
        self._chosen, self._panels = chosen, panels
        self._data()
        self._answers()
        self._methods()
        self._downloads()

    def _data(self) -> None:
        chosen, panels = self._chosen, self._panels

        def cells() -> tuple[Case]:
            case = chosen.to_read()
            return (replace(case, reading=only(case.reading, *_OF_CELLS), evidence={}),)

        self._read = panels.task(panels.quick, jobs.read, lambda: (chosen.to_read(),), None)
        self._last_read = steady(
            lambda: (chosen.source(), self._read.value()._replace(html="")), ("", jobs.Read(""))
        )
        found = steady(panels.task(panels.quick, jobs.contents, cells, None).value, Contents())
        sheets = steady(lambda: found().sheets, Contents().sheets)
        versions = steady(lambda: found().versions, Contents().versions)
        columns = steady(lambda: found().columns, Contents().columns)
        values = steady(lambda: replace(found(), versions=()), Contents())

        def how_read(read: jobs.Read) -> TagChild:
            onward = tags.a("Next: the answer", href="#", data_goto="horizon", class_="onward")
            return TagList(onward if read.can_answer else None, HTML(read.html))

        def saved_note() -> TagChild:
            return controls.hint(_SAVED) if chosen.is_saved else None

        def of_a_file(name: str, draw: Callable[[Form], TagChild]) -> None:
            panels.draw(
                name,
                lambda: draw(chosen.form()) if chosen.source() and not chosen.is_saved else None,
            )

        panels.draw(
            "read",
            lambda: shown(self._read.state(), how_read) if chosen.source() else layout.welcome(),
        )
        panels.draw("in_hand", lambda: printable(chosen.source()))
        for step in ("data", "evidence", "release"):
            panels.draw(f"saved_note_{step}", saved_note)
        of_a_file("sheet_control", lambda form: form.sheet(sheets()))
        of_a_file("period_controls", lambda form: form.boxes(controls.PERIOD))
        of_a_file("version_control", lambda form: form.version(versions()))
        of_a_file("column_controls", lambda form: form.columns(columns()))
        of_a_file("format_controls", lambda form: form.boxes(controls.FORMAT))
        of_a_file("effort_control", lambda form: form.effort(columns()))
        of_a_file("history_control", lambda form: form.history())
        of_a_file("planned_control", lambda form: form.boxes(controls.PLANNED))
        of_a_file(
            "seeded_controls", lambda form: tags.div(form.boxes(controls.SEEDED), class_="pair")
        )
        of_a_file(
            "expert_controls", lambda form: tags.div(form.boxes(controls.EXPERT), class_="pair")
        )
        for i in range(FILTERS):
            of_a_file(f"filter{i}", partial(Form.filter, i=i, found=values))
            of_a_file(f"values{i}", partial(Form.values, i=i, found=values))

    def _offered(self) -> jobs.Read:
        source, read = self._last_read()
        return read if source == self._chosen.source() else jobs.Read("")

    def _case(self) -> Case:
        case = self._chosen.to_read()
        if not self._read.value().can_answer:
            raise NotYet(Idle(_ONLY_SHOWN))
        return replace(case, evidence={**case.evidence, **self._chosen.evidence()})

    def _asked(self, function: Callable[..., Any]) -> dict[str, Any]:
        """A bad entry holds up only what depends on it."""
        every = controls.AHEAD | controls.WISHES | controls.TREND | controls.TITLE
        asked = self._chosen.typed(taken_by(function, every))
        form, usual = self._chosen.form(), self._read.value().usual_label
        if by := list(dict.fromkeys(filter(None, [form.value("by", usual), form.value("by2")]))):
            asked["by"] = by
        if (asked := taken_by(function, asked)).keys() - {"title"}:
            return taken_by(function, dict(self._read.value().wishes)) | asked
        return asked

    def _answers(self) -> None:
        panels = self._panels

        def by() -> TagChild:
            form, offered = self._chosen.form(), self._offered()
            choices = {"": "Nothing", **{name: name for name in offered.labels}}
            if not (offered.labels or form.kept("by")):
                return None
            first = form.choice("by", LABELS["by"], choices, offered.usual_label)
            return TagList(first, form.choice("by2", "And by", choices))

        def ahead() -> tuple[Case, dict[str, Any]]:
            return self._case(), self._asked(sr.forecast)

        def wishes() -> tuple[Case, dict[str, Any]]:
            case, asked = self._case(), self._asked(sr.plan)
            if not (asks_for_a_plan(asked) or self._read.value().wishes):
                raise NotYet(Idle(_NO_TARGET))
            return case, asked

        def trend() -> tuple[Case, dict[str, Any]]:
            if (case := self._case()).is_saved:
                raise NotYet(Idle("The trend needs the data, and not a saved result."))
            return case, self._asked(sr.track)

        panels.draw("by_controls", by)
        answer = panels.fill(panels.quick, jobs.answer, ahead, "answer")
        panels.fill(panels.quick, jobs.answer_in_full, after(answer, ahead), "answer")
        panels.fill(panels.quick, jobs.evidence, ahead, "evidence")
        decision = panels.fill(panels.quick, jobs.decision, wishes, "release")
        dates = panels.fill(panels.quick, jobs.dates, after(decision, wishes), "release")
        panels.fill(panels.quick, jobs.decision_in_full, after(dates, wishes), "release")
        panels.fill(panels.long, jobs.trend, trend, "release")

    def _methods(self) -> None:
        panels = self._panels

        def model() -> TagChild:
            if not (models := self._offered().models):
                return None
            return self._chosen.form().choice("model", "Model", {k: k for k in models}, models[0])

        def fit() -> tuple[Case, dict[str, Any]]:
            case = self._case()
            if not (models := self._read.value().models):
                raise BayesSRError("This result has no one record to fit. Choose the data instead.")
            if (name := self._chosen.form().value("model", models[0])) != DEFAULT.name:
                case = case.for_the_papers("prior", "seeded")
            return case, {"model": name, **only(self._chosen.typed(controls.AHEAD), "level")}

        def compare() -> tuple[Case, dict[str, Any]]:
            case, asked = fit()
            return case.for_the_papers("prior"), only(asked, "level")

        panels.draw("model_control", model)
        methods = panels.fill(panels.long, jobs.methods, fit, "methods")
        panels.fill(panels.long, jobs.checks, after(methods, fit), "methods")
        panels.fill(panels.pymc, jobs.by_pymc, panels.on_request("by_pymc", fit), None)
        panels.fill(
            panels.long, jobs.every_model, panels.on_request("every_model", compare), "methods"
        )

    def _downloads(self) -> None:
        panels = self._panels

        def asked(*functions: Callable[..., Any]) -> tuple[Case, dict[str, Any]]:
            case = self._case()
            found = {k: v for each in functions for k, v in self._asked(each).items()}
            changed = found.keys() - {"title", "every"}
            return case, dict(self._read.value().wishes) | found if changed else found

        def button(name: str, label: str, about: str = "") -> TagChild:
            return tags.p(ui.download_button(f"get_{name}", label), " ", about)

        def show_code(code: Code) -> TagChild:
            return TagList(
                controls.hint("Run either in a folder that has your files, under these names."),
                tags.pre(code.shell, id="shell"),
                button("shell", "Download the commands"),
                tags.pre(code.python, id="python"),
                button("python", "Download the Python"),
            )

        def offer(name: str, ending: str, content: Callable[[], bytes]) -> None:
            panels.offer(name, lambda: Path(self._chosen.source()).stem + ending, content)

        about = "One HTML file. Its first printed page is for whoever decides."
        report = panels.fill(
            panels.long,
            jobs.report,
            partial(asked, sr.report),
            "save",
            lambda _: button("report", "Download the report", about),
        )
        code = panels.fill(
            panels.quick, jobs.code, partial(asked, sr.report, sr.track), "save", show_code
        )
        result = panels.fill(
            panels.quick,
            jobs.result,
            partial(asked, sr.forecast, sr.plan),
            "save",
            lambda _: button("result", "Download the result", "It opens here again, or in Python."),
        )
        offer("report", "-report.html", report.value)
        offer("result", ".nc", result.value)
        offer("shell", ".sh", lambda: code.value().shell.encode())
        offer("python", ".py", lambda: code.value().python.encode())
