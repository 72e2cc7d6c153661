"""A process that does a tab's work, so that the page stays alive and stale work can be stopped.

The process runs in the tab's own folder, so a file goes by its bare name in messages and commands.
"""

import asyncio
import multiprocessing
import os
import shutil
import signal
import threading
import traceback
from collections.abc import Awaitable, Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

from bayes_sr.errors import BayesSRError
from bayes_sr.progress import interrupter, reporter, tuned

#: The seconds that stale work has to stop by itself, which keeps the fits that were made.
_GRACE = 5.0


class Working(NamedTuple):
    """The progress of a job: its steps done and in all, or a total of 0 if that is unknown."""

    what: str = "Working"
    done: int = 0
    total: int = 0


class Done(NamedTuple):
    """What a job returned."""

    value: Any


class Failed(NamedTuple):
    """Why a job gave no result, in words for the user."""

    message: str


#: Receives the progress of a job.
Show = Callable[[Working], Awaitable[None]]
_DIED = Failed("The work stopped early, perhaps for lack of memory. Try a smaller file.")


class _Stale(BaseException):
    """Raised inside a job whose result is no longer wanted.

    This is not an `Exception`, which some steps catch and take for a model that does not suit.
    """


class Worker:
    """A process that starts when first needed, and does one job at a time.

    A worker that is not `urgent` runs at a lower priority.
    """

    def __init__(self, folder: Path, *, urgent: bool) -> None:
        self._folder, self.urgent, self._turn = folder, urgent, asyncio.Lock()
        self._process: BaseProcess | None = None

    def start(self) -> None:
        """Start the process, unless it is running."""
        if self._process and self._process.is_alive():
            return
        context, loop = multiprocessing.get_context("spawn"), asyncio.get_running_loop()
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_work, args=(theirs, self._folder, self.urgent), daemon=True
        )
        self._process.start()
        theirs.close()
        self._news: asyncio.Queue[Working | Done | Failed] = asyncio.Queue()
        threading.Thread(target=_listen, args=(self._pipe, loop, self._news), daemon=True).start()

    def stop(self) -> None:
        """Kill the process, which loses the fits that it remembers."""
        if self._process:
            self._process.kill()
            self._process.join()
        self._process = None

    async def run(
        self, job: Callable[..., Any], arguments: tuple[Any, ...], show: Show
    ) -> Done | Failed:
        """Run a job once the worker is free. Cancelling this call stops the job."""
        async with self._turn:
            self.start()
            self._send((job, arguments))
            try:
                return await self._outcome(show)
            except asyncio.CancelledError:
                await self._abandon()
                raise

    async def _outcome(self, show: Show | None = None) -> Done | Failed:
        """Wait for the job in hand to end, and pass on its progress meanwhile."""
        while isinstance(news := await self._news.get(), Working):
            if show:
                await show(news)
        if news is _DIED:
            self.stop()
        return news

    def _send(self, message: object) -> None:
        with suppress(OSError):  # it has died, which `_listen` reports
            self._pipe.send(message)

    async def _abandon(self) -> None:
        """Ask the job to stop, and kill the process if it has not within the grace period."""
        self._send(None)
        try:
            await asyncio.wait_for(self._outcome(), _GRACE)
        except TimeoutError:
            self.stop()


def _listen(pipe: Connection, loop: asyncio.AbstractEventLoop, news: asyncio.Queue[Any]) -> None:
    """Put each message from the process on the server's queue, and last that it has died."""
    with pipe, suppress(RuntimeError):  # the server has stopped
        with suppress(EOFError, OSError):
            while True:
                loop.call_soon_threadsafe(news.put_nowait, pipe.recv())
        loop.call_soon_threadsafe(news.put_nowait, _DIED)


def _work(pipe: Connection, folder: Path, urgent: bool) -> None:
    """Do the jobs that arrive until the pipe closes. Any message during a job stops it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this
    os.environ["PYTHONSAFEPATH"] = "1"  # no Python that this starts may import an upload
    os.chdir(folder)
    if not urgent and hasattr(os, "nice"):
        os.nice(10)

    def interrupt() -> None:
        if pipe.poll():
            raise _Stale

    interrupter.set(interrupt)
    reporter.set(lambda *news: pipe.send(Working(*news)))
    with tuned(), suppress(EOFError, OSError):
        while True:
            if asked := pipe.recv():
                pipe.send(_attempt(*asked))
    shutil.rmtree(folder, ignore_errors=True)  # the server was killed


def _attempt(job: Callable[..., Any], arguments: tuple[Any, ...]) -> Done | Failed:
    """Run a job, and turn whatever goes wrong into a message."""
    try:
        return Done(job(*arguments))
    except BayesSRError as error:
        return Failed(str(error))
    except _Stale:
        return Failed("This was stopped.")
    except MemoryError:
        return _DIED
    except Exception as error:
        traceback.print_exc()
        return Failed(
            f"bayes-sr met a fault of its own ({type(error).__name__}). The terminal that started "
            "it has the details."
        )
