"""The parts of one tab that jobs fill, and the workers that do those."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from htmltools import HTML, TagChild, tags
from shiny import Inputs, Outputs, reactive, render

from bayes_sr.app import messages
from bayes_sr.app.tasks import Idle, NotYet, State, Task
from bayes_sr.app.worker import Done, Failed, Worker
from bayes_sr.errors import BayesSRError
from bayes_sr.text import printable

Arguments = Callable[[], tuple[Any, ...]]
Show = Callable[[Any], TagChild]


def shown(state: State, show: Show) -> TagChild:
    if isinstance(state, Done):
        return tags.div(show(state.value), class_="current")
    if isinstance(state, Failed):
        return HTML(messages.error(state.message))
    if isinstance(state, Idle):
        return tags.p(HTML(state.hint), class_="idle") if state.hint else None
    bar = tags.progress(value=state.done, max=state.total) if state.total else tags.progress()
    return tags.div(tags.label(f"{printable(state.what)}…", bar), class_="working", role="status")


def after(first: Task, arguments: Arguments) -> Arguments:
    """For what adds to another panel, and has nothing to say until that one has."""

    def later() -> tuple[Any, ...]:
        if not isinstance(first.state(), Done):
            raise NotYet(Idle())
        return arguments()

    return later


class Panels:
    """With three workers, a new target waits for nothing long, and nothing waits for PyMC."""

    def __init__(self, inputs: Inputs, outputs: Outputs, folder: Path) -> None:
        self._inputs, self._outputs = inputs, outputs
        self._tasks: list[Task] = []
        self.quick = Worker(folder, urgent=True)
        self.long, self.pymc = Worker(folder, urgent=False), Worker(folder, urgent=False)
        self.quick.start()

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        for worker in (self.quick, self.long, self.pymc):
            worker.stop()

    def draw(self, name: str, what: Callable[[], TagChild]) -> None:
        """Also while it is hidden, so that a step never opens on what is out of date."""

        @self._outputs(id=name, suspend_when_hidden=False)
        @render.ui
        def drawn() -> TagChild:
            return what()

    def task(self, worker: Worker, job: Any, arguments: Arguments, step: str | None) -> Task:
        """It is wanted while that step is in view, or with None always."""
        task = Task(worker, job, arguments, lambda: step in (None, self._inputs.step()))
        self._tasks.append(task)
        return task

    def fill(
        self, worker: Worker, job: Any, arguments: Arguments, step: str | None, show: Show = HTML
    ) -> Task:
        """The output that has the job's name."""
        task = self.task(worker, job, arguments, step)
        self.draw(job.__name__, lambda: shown(task.state(), show))
        return task

    def on_request(self, name: str, arguments: Arguments) -> Arguments:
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

    def offer(self, name: str, filename: Callable[[], str], content: Callable[[], bytes]) -> None:
        @self._outputs(id=f"get_{name}", suspend_when_hidden=False)
        @render.download_button(filename=filename)
        def download() -> Iterator[bytes]:
            yield content()
