"""A job that follows its controls. What it holds is never for anything but their present values."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from shiny import reactive

from bayes_sr.app.worker import Done, Failed, Worker, Working
from bayes_sr.errors import BayesSRError

T = TypeVar("T")


class Idle(NamedTuple):
    """There is nothing to ask yet, and `hint` says why."""

    hint: str = ""


State = Idle | Working | Done | Failed


class NotYet(Exception):
    """Raised while a job's arguments are gathered, with what to show in its place."""

    def __init__(self, state: State) -> None:
        self.state = state


class Task:
    """It is stopped as soon as its arguments change, and started once it is `wanted`.

    Work that is not urgent also stops while it is not wanted, so that it holds up no other.
    """

    def __init__(
        self,
        worker: Worker,
        job: Callable[..., Any],
        arguments: Callable[[], tuple[Any, ...]],
        wanted: Callable[[], bool],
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
        """For the arguments of another task, which shows this one's state until it is done."""
        if not isinstance(state := self.state(), Done):
            raise NotYet(state)
        return state.value

    def cancel(self) -> None:
        if self._running:
            self._running.cancel()
        self._running = None

    def _ask(self, asked: tuple[Any, ...] | None, state: State) -> None:
        self.cancel()
        self._asked, self._finished = asked, False
        self.state.set(state)

    async def _run(self, asked: tuple[Any, ...]) -> None:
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
    """The latest value that there has been, which changes only when that differs.

    A control that is drawn from it keeps its focus while other work goes on.
    """
    latest = reactive.Value(first)

    @reactive.effect
    def follow() -> None:
        try:
            value = source()
        except (NotYet, BayesSRError):
            return
        with reactive.isolate():
            if value != latest():
                latest.set(value)

    return latest
