"""One tab of the browser: what its user has chosen, and which job fills each part of the page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, reactive, ui

import bayes_sr as sr
from bayes_sr.app import controls, jobs, layout
from bayes_sr.app.case import Case, Contents, only
from bayes_sr.app.controls import FOR_A_SOURCE, Form, link
from bayes_sr.app.jobs import taken_by
from bayes_sr.app.panels import Idle, NotYet, Panels, after, shown, steady
from bayes_sr.app.uploads import Uploads
from bayes_sr.errors import BayesSRError
from bayes_sr.models import DEFAULT
from bayes_sr.reading.datasets import bundled_names
from bayes_sr.storage.archive import is_netcdf
from bayes_sr.text import printable

#: The arguments of most jobs: the data with their evidence, and the keywords of the question.
Question = tuple[Case, dict[str, Any]]

_EXAMPLE = "ntds"
#: The uploads that go with a source of data, and are not data themselves.
_BESIDE = ("releases", "history_files", "lists")
#: The keywords of `read` that decide which cells a file has.
_OF_CELLS = ("sheet", "delimiter", "encoding", "columns")
_NO_DATA = f"Start with {link('file', 'your data')}, or a bundled dataset."
_NO_TARGET = (
    f"Set a target, such as {link('mtbf', 'the time between failures')}, to see whether you are "
    "ready, and when you will be."
)
_SAVED = (
    "A saved result keeps the data and the evidence that it was fitted to, and takes no more. You "
    "can ask it about another horizon or target. A saved plan's targets stay beside any you add."
)
_ONLY_SHOWN = (
    f"This kind of result answers no new question. {link('file', 'The first step')} shows it, and "
    "takes other data."
)


class Choices:
    """The source of data that is in use, the files that go with it, and the evidence on its test.

    Attributes:
        source: The name of an upload or of a bundled dataset, or "" until one is chosen.
    """

    def __init__(self, inputs: Inputs, uploads: Uploads, panels: Panels) -> None:
        self._inputs, self._uploads, self._panels = inputs, uploads, panels
        #: Each upload that can be the data, and whether it is a saved result.
        self._files: reactive.Value[dict[str, bool]] = reactive.Value({})
        #: The files that go with each source, by its name and their role.
        self._others: reactive.Value[dict[tuple[str, str], list[str]]] = reactive.Value({})
        self._edition, self.source = reactive.Value(0), reactive.Value("")
        for key in ("file", "saved", *_BESIDE):
            self._receive(key)
        panels.on("source", self._pick)
        panels.on("example", self._pick_example)
        panels.draw("source_control", self._source_control)

    def _pick(self) -> None:
        """Use the source that was picked. A browser could send any name, so it must be on offer."""
        if (name := self._inputs.source()) in (*self._files(), *bundled_names()):
            self.source.set(name)

    def _pick_example(self) -> None:
        self.source.set(_EXAMPLE)
        ui.update_select("source", selected=_EXAMPLE)

    def _source_control(self) -> Tag:
        choices = {name: name for name in self._files()}
        choices |= {name: f"{name} (bundled)" for name in bundled_names()}
        with reactive.isolate():
            chosen = self.source()
        label = "Data in use" if self._files() else "Or pick a bundled dataset"
        return controls.choice("source", "source", label, {chosen: "None", **choices}, chosen)

    def _beside(self, role: str) -> list[str]:
        """Return the names of the uploads that have this role for the source in use."""
        return self._others().get((self.source(), role), [])

    def _put_beside(self, role: str, names: list[str]) -> None:
        self._others.set({**self._others(), (self.source(), role): list(dict.fromkeys(names))})

    def _receive(self, key: str) -> None:
        """Keep the files that one upload control receives, and list them under it."""
        problem = reactive.Value("")

        def keep() -> None:
            problem.set("")
            try:
                role = f"{key} of {self.source()}" if key in _BESIDE else "data"
                names = self._uploads.keep(role, self._inputs[key]())
            except BayesSRError as error:
                problem.set(str(error))
                return
            self._edition.set(self._uploads.replaced)
            if key == "history_files":
                self._put_beside(key, [*self._beside(key), *names])
                ui.update_select(self.form().name("history_kind"), selected="files")
            elif key in _BESIDE:
                self._put_beside(key, names)
            else:
                is_saved = key == "saved" or is_netcdf(self._uploads.folder / names[0])
                self.source.set(names[0])
                self._files.set({**self._files(), names[0]: is_saved})
                ui.update_navset("step", "data")

        def remove() -> None:
            for name in self._beside(key):
                (self._uploads.folder / name).unlink(missing_ok=True)
            self._put_beside(key, [])

        def kept() -> TagChild:
            if problem():
                return HTML(controls.error(problem()))
            names = printable(", ".join(self._beside(key)))
            button = ui.input_action_link(f"{key}_remove", "Remove")
            return tags.p(names, " ", button, class_="hint") if names else None

        self._panels.on(key, keep)
        self._panels.on(f"{key}_remove", remove)
        self._panels.draw(f"{key}_kept", kept)

    @property
    def is_saved(self) -> bool:
        """Whether the source in use is a saved result."""
        return self._files().get(self.source(), False)

    def form(self) -> Form:
        return Form(self._inputs, self.source())

    def to_read(self) -> Case:
        """Return the source and how to read it, for which only the column of effort is evidence."""
        if not self.source():
            raise NotYet(Idle(_NO_DATA))
        case = Case(self.source(), self.is_saved, self._edition())
        if self.is_saved:
            return case
        reading, effort = self.form().reading(), self.form().value("effort")
        if "release" in reading and (dates := self._beside("releases")):
            reading["releases"] = dates[0]
        return replace(case, reading=reading, evidence={"effort": effort} if effort else {})

    def evidence(self) -> dict[str, Any]:
        """Return the rest of the evidence. A saved result takes none beyond what it has."""
        if self.is_saved:
            return {}
        form = self.form()
        found = form.typed("planned") | {
            "history": self._history(),
            "seeded": controls.seeded(**form.typed(*FOR_A_SOURCE["seeded"])),
            "prior": controls.expert(**form.typed(*FOR_A_SOURCE["expert"])),
            "lists": next(iter(self._beside("lists")), None),
        }
        return {key: value for key, value in found.items() if value not in (None, "")}

    def _history(self) -> str | list[str] | None:
        """Return the keyword `history`: the uploads, or a word that is on offer and so no path."""
        kind = self.form().value("history_kind")
        if kind != "files":
            return kind if kind in controls.HISTORIES else None
        if not (names := self._beside("history_files")):
            raise BayesSRError("--history has no files yet. Choose them, or learn from none.")
        return names


class Tab:
    """Shiny makes one of these for each tab. It gives each output of the page its job.

    The tab's uploads go into a new folder under `root`, which is removed when the tab closes.
    """

    def __init__(self, root: Path, inputs: Inputs, outputs: Outputs, session: Session) -> None:
        uploads = Uploads(root)
        self._panels = Panels(inputs, outputs, uploads.folder)
        session.on_ended(self._panels.close)
        session.on_ended(uploads.remove)
        self._chosen, self._questions = Choices(inputs, uploads, self._panels), Form(inputs)
        self._data()
        self._source_controls()
        self._answers()
        self._methods()
        self._downloads()

    def _data(self) -> None:
        """Read the data, and show how they were read."""
        chosen, panels = self._chosen, self._panels
        self._read = panels.task(panels.quick, jobs.read, lambda: (chosen.to_read(),), None)
        self._last_read = steady(
            lambda: (chosen.source(), self._read.value()._replace(html="")), ("", jobs.Read(""))
        )

        def how_read(read: jobs.Read) -> TagChild:
            onward = tags.a("Next: the answer", href="#", data_goto="horizon", class_="onward")
            return TagList(onward if read.can_answer else None, HTML(read.html))

        def first_step() -> TagChild:
            return shown(self._read.state(), how_read) if chosen.source() else layout.welcome()

        panels.draw("read", first_step)
        panels.draw("in_hand", lambda: printable(chosen.source()))
        for step in ("data", "evidence", "release"):
            panels.draw(
                f"saved_note_{step}", lambda: controls.hint(_SAVED) if chosen.is_saved else None
            )

    def _source_controls(self) -> None:
        """Draw the controls of the file in use. Each is redrawn only if its choices change."""
        chosen, panels = self._chosen, self._panels

        def cells() -> tuple[Case]:
            case = chosen.to_read()
            return (replace(case, reading=only(case.reading, *_OF_CELLS), evidence={}),)

        found = steady(panels.task(panels.quick, jobs.contents, cells, None).value, Contents())
        sheets = steady(lambda: found().sheets, Contents().sheets)
        versions = steady(lambda: found().versions, Contents().versions)
        columns = steady(lambda: found().columns, Contents().columns)
        values = steady(lambda: replace(found(), versions=()), Contents())

        def draw(name: str, what: Callable[[Form], TagChild]) -> None:
            def for_a_file() -> TagChild:
                return what(chosen.form()) if chosen.source() and not chosen.is_saved else None

            panels.draw(name, for_a_file)

        effort, histories = controls.CONTROLS["effort"].label, controls.HISTORIES
        draw("sheet_controls", lambda form: form.pick("sheet", "The one with failures", sheets()))
        draw("release_controls", lambda form: form.pick("release", "All together", versions()))
        draw("column_controls", lambda form: form.columns(columns()))
        draw(
            "effort_controls", lambda form: form.choice("effort", effort, {"": "None", **columns()})
        )
        draw("history_controls", lambda form: form.choice("history_kind", "Learn from", histories))
        for group, keys in FOR_A_SOURCE.items():
            draw(f"{group}_controls", partial(Form.entries, keys=keys))
        for i in range(controls.FILTERS):
            draw(f"filter{i}", partial(Form.filter_column, i=i, found=values))
            draw(f"values{i}", partial(Form.filter_values, i=i, found=values))

    def _offered(self) -> jobs.Read:
        """Return what the source in use offered when it was last read without an error."""
        source, read = self._last_read()
        return read if source == self._chosen.source() else jobs.Read("")

    def _case(self) -> Case:
        """Return the data with all of their evidence, once they have been read."""
        case = self._chosen.to_read()
        if not self._read.value().can_answer:
            raise NotYet(Idle(_ONLY_SHOWN))
        return replace(case, evidence={**case.evidence, **self._chosen.evidence()})

    def _asked(self, function: Callable[..., Any]) -> dict[str, Any]:
        """Return the question's keywords for one public function, with a saved plan's targets.

        Only that function's controls are parsed, so a bad entry holds up only what depends on it.
        """
        keys = taken_by(function, dict.fromkeys(chain(*controls.QUESTIONS.values())))
        asked = self._questions.typed(*keys)
        form, usual = self._chosen.form(), self._read.value().usual_label
        if by := list(dict.fromkeys(filter(None, [form.value("by", usual), form.value("by2")]))):
            asked["by"] = by
        if (asked := taken_by(function, asked)).keys() - {"title"}:
            return taken_by(function, dict(self._read.value().wishes)) | asked
        return asked

    def _answers(self) -> None:
        """Fill the steps Answer, Evidence and Release."""
        panels = self._panels

        def by() -> TagChild:
            form, offered = self._chosen.form(), self._offered()
            first = form.pick("by", "Nothing", offered.labels, offered.usual_label)
            choices = {"": "Nothing", **{name: name for name in offered.labels}}
            return None if first is None else TagList(first, form.choice("by2", "And by", choices))

        def ahead() -> Question:
            return self._case(), self._asked(sr.forecast)

        def wishes() -> Question:
            case, asked = self._case(), self._asked(sr.plan)
            if not (jobs.asks_for_a_plan(asked) or self._read.value().wishes):
                raise NotYet(Idle(_NO_TARGET))
            return case, asked

        def trend() -> Question:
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
        """Fill the step Methods."""
        panels = self._panels

        def model() -> TagChild:
            if not (models := self._offered().models):
                return None
            return self._chosen.form().choice("model", "Model", {k: k for k in models}, models[0])

        def fit() -> Question:
            case = self._case()
            if not (models := self._read.value().models):
                raise BayesSRError("This result has no one record to fit. Choose the data instead.")
            if (name := self._chosen.form().value("model", models[0])) != DEFAULT.name:
                case = case.for_the_papers("prior", "seeded")
            return case, {"model": name, **self._questions.typed("level")}

        def compare() -> Question:
            case, asked = fit()
            return case.for_the_papers("prior"), only(asked, "level")

        panels.draw("model_control", model)
        methods = panels.fill(panels.long, jobs.methods, fit, "methods")
        panels.fill(panels.long, jobs.checks, after(methods, fit), "methods")
        panels.fill(panels.pymc, jobs.by_pymc, panels.on_request("by_pymc", fit), None)
        every_model = panels.on_request("every_model", compare)
        panels.fill(panels.long, jobs.every_model, every_model, "methods")

    def _downloads(self) -> None:
        """Fill the step Save."""
        panels = self._panels

        def asked(*functions: Callable[..., Any]) -> Question:
            case = self._case()
            found = {k: v for each in functions for k, v in self._asked(each).items()}
            changed = found.keys() - {"title", "every"}
            return case, dict(self._read.value().wishes) | found if changed else found

        def offer(name: str, ending: str, content: Callable[[], bytes]) -> None:
            panels.offer(name, lambda: Path(self._chosen.source()).stem + ending, content)

        for_report = partial(asked, sr.report)
        for_code = partial(asked, sr.report, sr.track)
        for_result = partial(asked, sr.forecast, sr.plan)
        report = panels.fill(panels.long, jobs.report, for_report, "save", _show_report)
        code = panels.fill(panels.quick, jobs.code, for_code, "save", _show_code)
        result = panels.fill(panels.quick, jobs.result, for_result, "save", _show_result)
        offer("report", "-report.html", report.value)
        offer("result", ".nc", result.value)
        offer("shell", ".sh", lambda: code.value().shell.encode())
        offer("python", ".py", lambda: code.value().python.encode())


def _download(name: str, what: str, about: str = "") -> Tag:
    return tags.p(ui.download_button(f"get_{name}", f"Download {what}"), " ", about)


def _show_report(_: bytes) -> Tag:
    about = "One HTML file. Its first printed page is for whoever decides."
    return _download("report", "the report", about)


def _show_result(_: bytes) -> Tag:
    return _download("result", "the result", "It opens here again, or in Python.")


def _show_code(code: jobs.Code) -> TagList:
    return TagList(
        controls.hint("Run either in a folder that has your files, under these names."),
        tags.pre(code.shell, id="shell"),
        _download("shell", "the commands"),
        tags.pre(code.python, id="python"),
        _download("python", "the Python"),
    )
