"""One tab of the browser: which job fills each part of the page, and from which controls."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from htmltools import HTML, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, reactive, render, ui

import bayes_sr as sr
from bayes_sr.app import controls, entries, jobs, layout, messages
from bayes_sr.app.case import Case, only
from bayes_sr.app.choices import Choices
from bayes_sr.app.entries import LABELS
from bayes_sr.app.reading_form import FILTERS, Form
from bayes_sr.app.reproduce import Code, asks_for_a_plan, taken_by
from bayes_sr.app.tasks import Idle, NotYet, State, Task, steady
from bayes_sr.app.uploads import Uploads
from bayes_sr.app.worker import Done, Failed, Worker
from bayes_sr.errors import BayesSRError
from bayes_sr.models import DEFAULT
from bayes_sr.reading.contents import Contents
from bayes_sr.text import printable

Arguments = Callable[[], tuple[Any, ...]]
_NO_TARGET = (
    f"Set a target, such as {messages.link('mtbf', 'the time between failures')}, to see whether "
    "you are ready, and when you will be."
)
_SAVED = (
    "A saved result keeps the data and the evidence that it was fitted to, and takes no more. You "
    "can ask it about another horizon or target."
)
#: The options that decide which cells a file has.
_OF_CELLS = ("sheet", "delimiter", "encoding", "columns")


def _shown(state: State, show: Callable[[Any], TagChild]) -> TagChild:
    if isinstance(state, Done):
        return tags.div(show(state.value), class_="current")
    if isinstance(state, Failed):
        return HTML(messages.error(state.message))
    if isinstance(state, Idle):
        return tags.p(HTML(state.hint), class_="idle") if state.hint else None
    bar = tags.progress(value=state.done, max=state.total) if state.total else tags.progress()
    return tags.div(tags.label(f"{printable(state.what)}…", bar), class_="working", role="status")


class Tab:
    @classmethod
    def start(cls, root: Path, inputs: Inputs, outputs: Outputs, session: Session) -> None:
        session.on_ended(cls(Uploads(root), inputs, outputs).close)

    def __init__(self, uploads: Uploads, inputs: Inputs, outputs: Outputs) -> None:
        self._uploads, self._inputs, self._outputs = uploads, inputs, outputs
        self._chosen = Choices(inputs, outputs, uploads)
        # A new target must wait for nothing long, and nothing at all for PyMC.
        self._workers = self._quick, self._long, self._pymc = [
            Worker(uploads.folder, urgent=each) for each in (True, False, False)
        ]
        self._quick.start()
        self._tasks: list[Task] = []
        self._data()
        self._answers()
        self._methods()
        self._downloads()

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        for worker in self._workers:
            worker.stop()
        self._uploads.remove()

    def _draw(self, name: str, what: Callable[[], TagChild]) -> None:
        """Also while it is hidden, so that a step never opens on what is out of date."""

        @self._outputs(id=name, suspend_when_hidden=False)
        @render.ui
        def drawn() -> TagChild:
            return what()

    def _task(self, worker: Worker, job: Any, arguments: Arguments, step: str | None) -> Task:
        self._tasks.append(
            Task(worker, job, arguments, lambda: step in (None, self._inputs.step()))
        )
        return self._tasks[-1]

    def _panel(
        self,
        worker: Worker,
        job: Callable[..., Any],
        arguments: Arguments,
        step: str | None,
        show: Callable[[Any], TagChild] = HTML,
    ) -> Task:
        task = self._task(worker, job, arguments, step)
        self._draw(job.__name__, lambda: _shown(task.state(), show))
        return task

    def _data(self) -> None:
        chosen = self._chosen

        def cells() -> tuple[Case]:
            case = chosen.to_read()
            return (replace(case, reading=only(case.reading, *_OF_CELLS), evidence={}),)

        self._read = self._task(self._quick, jobs.read, lambda: (chosen.to_read(),), None)
        self._last_read = steady(
            lambda: (chosen.source(), self._read.value()._replace(html="")), ("", jobs.Read(""))
        )
        found = steady(self._task(self._quick, jobs.contents, cells, None).value, Contents())
        sheets = steady(lambda: found().sheets, Contents().sheets)
        versions = steady(lambda: found().versions, Contents().versions)
        columns = steady(lambda: found().columns, Contents().columns)
        values = steady(lambda: replace(found(), versions=()), Contents())

        def how_read(read: jobs.Read) -> TagChild:
            onward = tags.a("Next: the answer", href="#", data_goto="horizon", class_="onward")
            return TagList(onward, HTML(read.html))

        def saved_note() -> TagChild:
            return controls.hint(_SAVED) if chosen.is_saved else None

        def of_a_file(name: str, draw: Callable[[Form], TagChild]) -> None:
            self._draw(
                name,
                lambda: draw(chosen.form()) if chosen.source() and not chosen.is_saved else None,
            )

        self._draw(
            "read",
            lambda: _shown(self._read.state(), how_read) if chosen.source() else layout.welcome(),
        )
        self._draw("in_hand", lambda: printable(chosen.source()))
        self._draw("saved_note", saved_note)
        self._draw("saved_note_again", saved_note)
        of_a_file("sheet_control", lambda form: form.sheet(sheets()))
        of_a_file("period_controls", lambda form: form.boxes(entries.PERIOD))
        of_a_file("version_control", lambda form: form.version(versions()))
        of_a_file("column_controls", lambda form: form.columns(columns()))
        of_a_file("format_controls", lambda form: form.boxes(entries.FORMAT))
        of_a_file("effort_control", lambda form: form.effort(columns()))
        for i in range(FILTERS):
            of_a_file(f"filter{i}", partial(Form.filter, i=i, found=values))
            of_a_file(f"values{i}", partial(Form.values, i=i, found=values))

    def _offered(self) -> jobs.Read:
        source, read = self._last_read()
        return read if source == self._chosen.source() else jobs.Read("")

    def _case(self) -> Case:
        case = self._chosen.to_read()
        self._read.value()
        return replace(case, evidence={**case.evidence, **self._chosen.evidence()})

    def _asked(self, function: Callable[..., Any]) -> dict[str, Any]:
        """A bad entry holds up only what depends on it."""
        every = entries.AHEAD | entries.WISHES | entries.TREND | entries.TITLE
        asked = self._chosen.typed(taken_by(function, every))
        form, usual = self._chosen.form(), self._read.value().usual_label
        if by := list(dict.fromkeys(filter(None, [form.value("by", usual), form.value("by2")]))):
            asked["by"] = by
        return taken_by(function, asked)

    def _answers(self) -> None:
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
            if not (asks_for_a_plan(asked) or (self._read.value().is_a_plan and not asked)):
                raise NotYet(Idle(_NO_TARGET))
            return case, asked

        def trend() -> tuple[Case, dict[str, Any]]:
            if (case := self._case()).is_saved:
                raise NotYet(Idle("The trend needs the data, and not a saved result."))
            return case, self._asked(sr.track)

        self._draw("by_controls", by)
        answer = self._panel(self._quick, jobs.answer, ahead, "answer")
        self._panel(self._quick, jobs.answer_in_full, _after(answer, ahead), "answer")
        self._panel(self._quick, jobs.evidence, ahead, "evidence")
        decision = self._panel(self._quick, jobs.decision, wishes, "release")
        dates = self._panel(self._quick, jobs.dates, _after(decision, wishes), "release")
        self._panel(self._quick, jobs.decision_in_full, _after(dates, wishes), "release")
        self._panel(self._long, jobs.trend, trend, "release")

    def _methods(self) -> None:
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
            return case, {"model": name, **only(self._chosen.typed(entries.AHEAD), "level")}

        def compare() -> tuple[Case, dict[str, Any]]:
            case, asked = fit()
            return case.for_the_papers("prior"), only(asked, "level")

        self._draw("model_control", model)
        methods = self._panel(self._long, jobs.methods, fit, "methods")
        self._panel(self._long, jobs.checks, _after(methods, fit), "methods")
        self._panel(self._pymc, jobs.by_pymc, self._on_request("by_pymc", fit), None)
        self._panel(
            self._long, jobs.every_model, self._on_request("every_model", compare), "methods"
        )

    def _on_request(self, name: str, arguments: Arguments) -> Arguments:
        """A press of its button holds for the choices of that moment."""
        pressed: reactive.Value[tuple[Any, ...] | None] = reactive.Value(None)

        def now() -> tuple[Any, ...] | None:
            try:
                return arguments()
            except (NotYet, BayesSRError):
                return None

        @reactive.effect
        @reactive.event(self._inputs[f"run_{name}"])
        def press() -> None:
            pressed.set(now())

        def requested() -> tuple[Any, ...]:
            if not (asked := pressed()) or asked != now():
                raise NotYet(Idle())
            return asked

        return requested

    def _downloads(self) -> None:
        def asked(*functions: Callable[..., Any]) -> tuple[Case, dict[str, Any]]:
            case = self._case()
            return case, {k: v for each in functions for k, v in self._asked(each).items()}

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

        about = "One HTML file. Its first printed page is for whoever decides."
        report = self._panel(
            self._long,
            jobs.report,
            partial(asked, sr.report),
            "save",
            lambda _: button("report", "Download the report", about),
        )
        code = self._panel(
            self._quick, jobs.code, partial(asked, sr.report, sr.track), "save", show_code
        )
        result = self._panel(
            self._quick,
            jobs.result,
            partial(asked, sr.forecast, sr.plan),
            "save",
            lambda _: button("result", "Download the result", "It opens here again, or in Python."),
        )
        self._offer("report", "-report.html", report.value)
        self._offer("result", ".nc", result.value)
        self._offer("shell", ".sh", lambda: code.value().shell.encode())
        self._offer("python", ".py", lambda: code.value().python.encode())

    def _offer(self, name: str, ending: str, content: Callable[[], bytes]) -> None:
        def filename() -> str:
            return Path(self._chosen.source()).stem + ending

        @self._outputs(id=f"get_{name}", suspend_when_hidden=False)
        @render.download_button(filename=filename)
        def download() -> Iterator[bytes]:
            yield content()


def _after(first: Task, arguments: Arguments) -> Arguments:
    """For what adds to another panel, and has nothing to say until that one has."""

    def later() -> tuple[Any, ...]:
        if not isinstance(first.state(), Done):
            raise NotYet(Idle())
        return arguments()

    return later
