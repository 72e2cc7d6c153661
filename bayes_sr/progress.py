"""Progress of long work. It is silent unless the command or the page has switched it on.

Settings for a process that is ours alone. The library leaves a user's process as it is.
"""

import atexit
import gc
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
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
    atexit.register(gc.freeze)  # or Python spends half a second on garbage as it exits
    # Once glibc has freed a block this large, it reuses the memory of smaller arrays. Until then
    # it asks the system for each, which takes a twentieth of the time.
    np.empty(24 * 2**20, np.uint8)
    # Our matrices are small. More threads gain nothing, and double the time on a busy machine.
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesSRWarning)
        yield
