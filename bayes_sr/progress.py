"""How long work runs: its progress, its interruption, and its use of a second core.

Progress is silent unless the command or the page has switched it on.
"""

import atexit
import gc
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from bayes_sr.errors import BayesSRWarning

Item = TypeVar("Item")

#: Receives what is being done, the steps finished and the steps in all (0 when unknown).
reporter: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("reporter", default=None)
#: Raises if the work is no longer wanted.
interrupter: ContextVar[Callable[[], None] | None] = ContextVar("interrupter", default=None)

_PATIENCE, _PAUSE = 1.0, 0.1
#: The one thread that works beside the caller's. It starts when it is first needed.
_SECOND = ThreadPoolExecutor(1, "bayes_sr")


def may_stop() -> None:
    """Mark a place where work can be given up, with nothing left half done."""
    if interrupt := interrupter.get():
        interrupt()


def announce(what: str) -> None:
    """Say that a long step of unknown length begins."""
    if report := reporter.get():
        report(what, 0, 0)


def track(items: Iterable[Item], what: str, total: int | None = None) -> Iterator[Item]:
    """Iterate, and report from the moment that the loop has run for a second.

    Items that have no length need their `total`, which may be a little too high.
    """
    if (report := reporter.get()) is None:
        yield from items
        return
    total = len(items) if isinstance(items, Sized) else total or 0
    due, shown = time.monotonic() + _PATIENCE, False
    for done, item in enumerate(items):
        may_stop()
        if time.monotonic() > due and done < total:
            report(what, done, total)
            due, shown = time.monotonic() + _PAUSE, True
        yield item
    if shown:
        report(what, total, total)


@contextmanager
def tuned() -> Iterator[None]:
    """Set up a process that runs only this package, as the command and the page's workers do.

    The settings make the work faster, and most of them last until the process ends, so the library
    never applies them to a user's own process. Our warnings are silent within the block, since
    whoever shows a result shows its warnings too.
    """
    os.environ.setdefault("MPLBACKEND", "Agg")
    gc.set_threshold(50_000)
    sys.setswitchinterval(2e-4)  # or the second thread waits 5 ms after each of NumPy's operations
    atexit.register(gc.freeze)  # or Python spends half a second on garbage as it exits
    # Once glibc has freed a block this large, it reuses the memory of smaller arrays. Until then
    # it asks the system for each, which takes a twentieth of the time.
    np.empty(24 * 2**20, np.uint8)
    # Our matrices are small. More threads gain nothing, and double the time on a busy machine.
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesSRWarning)
        yield


def side_by_side(tasks: Sequence[Callable[[], Item]], what: str | None = None) -> list[Item]:
    """Run independent tasks on this thread and a second one, and return their results in order.

    NumPy releases the interpreter's lock, so work on large arrays then uses two cores. The second
    thread starts from the last task, and this one does whatever that has not begun. So calls can be
    nested, and never wait for a busy thread. Each task must seed its own random numbers. With
    `what`, the progress is reported under that name.
    """
    quietly = copy_context()
    quietly.run(reporter.set, None)
    offers = {i: _SECOND.submit(quietly.run, tasks[i]) for i in range(len(tasks) - 1, 0, -1)}
    try:
        return [
            offers[i].result() if i and not offers[i].cancel() else tasks[i]()
            for i in (track(range(len(tasks)), what) if what else range(len(tasks)))
        ]
    finally:
        for offer in offers.values():
            offer.cancel()
