"""Runs the jobs that fill one tab's outputs, and keeps each in step with its controls.

An output never shows a result for anything but the present values of its controls.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from htmltools import HTML, TagChild, tags
from shiny import Inputs, Outputs, reactive, render

from bayes_sr.app.controls import error
from bayes_sr.app.worker import Done, Failed, Worker, Working
from bayes_sr.errors import BayesSRError
from bayes_sr.text import printable

T = TypeVar("T")
#: Gathers a job's arguments from the controls, or raises `NotYet` or `BayesSRError`.
Arguments = Callable[[], tuple[Any, ...]]
#: Draws what a job returned.
Show = Callable[[Any], TagChild]


class Idle(NamedTuple):
    """The state of a job that has nothing to do yet. `hint` is HTML that says why."""

    hint: str = ""


State = Idle | Working | Done | Failed


class NotYet(Exception):
    """Raised while a job's arguments are gathered, with what to show in its place."""

    def __init__(self, state: State) -> None:
        self.state = state


class Task:
    """One job, which is stopped as soon as its arguments change and started once it is `wanted`.

    Work that is not urgent also stops while it is not wanted, so that it holds up no other.
    """

    def __init__(
        self, worker: Worker, job: Any, arguments: Arguments, wanted: Callable[[], bool]
    ) -> None:
        self.state: reactive.Value[State] = reactive.Value(Idle())
        self._worker, self._job = worker, job
        self._asked: tuple[Any, ...] | None = None
        self._running: asyncio.Task[None] | None = None
        self._finished = False

        @reactive.effect(priority=1)  # before anything is drawn
        def follow() -> None:
            try:
                asked = arguments()
            except (NotYet, BayesSRError) as stop:
                self._ask(None, stop.state if isinstance(stop, NotYet) else Failed(str(stop)))
                return
            if asked != self._asked:
                self._ask(asked, Working())
            if wanted() and not self._running:
                self._running = asyncio.create_task(self._run(asked))
            elif not (wanted() or worker.urgent or self._finished):
                self.cancel()

    def value(self) -> Any:
        """Return the job's result. Until there is one, a task that needs it shows this state."""
        if not isinstance(state := self.state(), Done):
            raise NotYet(state)
        return state.value

    def cancel(self) -> None:
        if self._running:
            self._running.cancel()
        self._running = None

    def _ask(self, asked: tuple[Any, ...] | None, state: State) -> None:
        """Drop the work in hand, and note the new arguments and the state to show."""
        self.cancel()
        self._asked, self._finished = asked, False
        self.state.set(state)

    async def _run(self, asked: tuple[Any, ...]) -> None:
        """Run the job, and publish its progress and result unless a newer run has begun."""
        run = asyncio.current_task()

        async def publish(state: State) -> None:
            async with reactive.lock():
                if self._running is run:
                    self._finished = not isinstance(state, Working)
                    self.state.set(state)
                    await reactive.flush()

        async def show(state: State) -> None:
            await asyncio.shield(publish(state))  # a flush that is cut short loses updates

        await show(await self._worker.run(self._job, asked, show))


def steady(source: Callable[[], T], first: T) -> Callable[[], T]:
    """Follow a reactive value, but change only when it differs, and keep the last if it fails.

    A control that is drawn from the result keeps its focus while other work goes on.
    """
    latest = reactive.Value(first)

    @reactive.effect
    def follow() -> None:
        with suppress(NotYet, BayesSRError):
            value = source()
            with reactive.isolate():
                if value != latest():
                    latest.set(value)

    return latest


def shown(state: State, show: Show) -> TagChild:
    """Draw a task's state: its result, its error, a hint, or a bar of progress."""
    if isinstance(state, Done):
        return tags.div(show(state.value), class_="current")
    if isinstance(state, Failed):
        return HTML(error(state.message))
    if isinstance(state, Idle):
        return tags.p(HTML(state.hint), class_="idle") if state.hint else None
    bar = tags.progress(value=state.done, max=state.total) if state.total else tags.progress()
    return tags.div(tags.label(f"{printable(state.what)}…", bar), class_="working", role="status")


def after(first: Task, arguments: Arguments) -> Arguments:
    """Hold back the arguments of a job that adds to another, until that one is done."""

    def later() -> tuple[Any, ...]:
        if not isinstance(first.state(), Done):
            raise NotYet(Idle())
        return arguments()

    return later


class Panels:
    """The outputs of one tab, and the workers that fill them.

    With three workers, a new target waits for nothing long, and nothing waits for PyMC.
    """

    def __init__(self, inputs: Inputs, outputs: Outputs, folder: Path) -> None:
        self._inputs, self._outputs = inputs, outputs
        self._tasks: list[Task] = []
        self.quick = Worker(folder, urgent=True)
        self.long, self.pymc = Worker(folder, urgent=False), Worker(folder, urgent=False)
        self.quick.start()

    def close(self) -> None:
        """Stop all work, when the tab is closed."""
        for task in self._tasks:
            task.cancel()
        for worker in (self.quick, self.long, self.pymc):
            worker.stop()

    def on(self, name: str, act: Callable[[], Any]) -> None:
        """Act whenever an input changes, or a button is pressed."""
        reactive.effect(reactive.event(self._inputs[name])(act))

    def draw(self, name: str, what: Callable[[], TagChild]) -> None:
        """Fill an output, even while it is hidden, so that no step opens out of date."""

        @self._outputs(id=name, suspend_when_hidden=False)
        @render.ui
        def drawn() -> TagChild:
            return what()

    def task(self, worker: Worker, job: Any, arguments: Arguments, step: str | None) -> Task:
        """Start a task that is wanted while its step is in view, or always if that is None."""
        task = Task(worker, job, arguments, lambda: step in (None, self._inputs.step()))
        self._tasks.append(task)
        return task

    def fill(
        self, worker: Worker, job: Any, arguments: Arguments, step: str | None, show: Show = HTML
    ) -> Task:
        """Start a task, and show its state in the output that has the job's name."""
        task = self.task(worker, job, arguments, step)
        self.draw(job.__name__, lambda: shown(task.state(), show))
        return task

    def on_request(self, name: str, arguments: Arguments) -> Arguments:
        """Hold back a job's arguments until its button is pressed.

        A press holds only for the choices of that moment.
        """
        pressed: reactive.Value[tuple[Any, ...] | None] = reactive.Value(None)

        def now() -> tuple[Any, ...] | None:
            with suppress(NotYet, BayesSRError):
                return arguments()
            return None

        def requested() -> tuple[Any, ...]:
            if not (asked := pressed()) or asked != now():
                raise NotYet(Idle())
            return asked

        self.on(f"run_{name}", lambda: pressed.set(now()))
        return requested

    def offer(self, name: str, filename: Callable[[], str], content: Callable[[], bytes]) -> None:
        """Serve the file of a download button."""

        @self._outputs(id=f"get_{name}", suspend_when_hidden=False)
        @render.download_button(filename=filename)
        def download() -> Iterator[bytes]:
            yield content()
