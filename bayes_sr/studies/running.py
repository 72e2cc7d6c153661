"""Running a study's replicates in seeded chunks: in this process, on local cores, or on Dask.

A chunk's random numbers depend only on the seed, its job and its position, and a job's chunks are
merged in order. So no result depends on which worker ran what, or on an interruption.
"""

import hashlib
import io
import os
import warnings
import zipfile
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple, Protocol

import numpy as np

from bayes_sr.arguments import at_least
from bayes_sr.errors import BayesSRError, DataError, DataWarning
from bayes_sr.files import sealed, unsealed, write_whole
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.progress import announce, track
from bayes_sr.studies.results import Tallies
from bayes_sr.version import __version__

#: The version of the chunk files that are written. Those of version 1 can still be read.
FORMAT = 2


class Checkpoint:
    """A folder of finished chunks, with one NumPy archive and its checksum in a file for each.

    A chunk's name is a digest of everything that its numbers depend on, including the package's
    version. So studies can share a folder, and a changed study never takes up stale chunks.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise BayesSRError(f"checkpoint takes the path of a folder, not {folder!r}.")
        self.folder = Path(folder).expanduser()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BayesSRError(
                f"Cannot keep chunks in {folder}: {error.strerror}. Name a folder that you can "
                "write to."
            ) from error

    def _path(self, name: str, version: int = FORMAT) -> Path:
        return self.folder / f"chunk{version}-{name}.npz"

    def _newest(self, name: str) -> Path:
        """Return the path of the chunk in the current format if it exists, or else in format 1."""
        return self._path(name) if self._path(name).exists() else self._path(name, 1)

    def holds(self, name: str) -> bool:
        """Return whether the chunk is there and whole. A damaged one gets a warning."""
        if not (path := self._newest(name)).exists():
            return False
        try:
            return bool(self.read(name))
        except DataError:
            text = f"{path.name} is damaged, so that chunk runs again."
            warnings.warn(DataWarning(text), stacklevel=2)
            return False

    def read(self, name: str) -> dict[str, Array]:
        """Return a chunk's arrays, or raise an error if its file is damaged."""
        path = self._newest(name)
        with suppress(Exception):  # a damaged archive can raise anything
            content = path.read_bytes()
            if unsealed(content) if path == self._path(name) else _is_whole_zip(content):
                with np.load(io.BytesIO(content), allow_pickle=False) as archive:
                    return dict(archive)
        raise DataError(f"{path} is damaged. Run the study again, which will replace it.")

    def write(self, name: str, arrays: dict[str, Array]) -> None:
        """Save a chunk's arrays, so that an interruption leaves either the whole file or none."""
        content = io.BytesIO()
        np.savez(content, allow_pickle=False, **arrays)
        write_whole(self._path(name), sealed(content.getvalue()))


def _is_whole_zip(content: bytes) -> bool:
    """Return whether a chunk of format 1, which has no checksum of its own, is undamaged.

    A zip archive has a CRC for each member, and ends with the number of its members.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        stated = int.from_bytes(content[-12:-10], "little")
        return archive.testzip() is None and len(set(archive.namelist())) == stated


MOST_REPLICATES = 1_000_000_000
#: Starting local workers pays if at least this many seconds of work are left.
_WORTH_WORKERS = 6.0
_CONNECT_SECONDS = 10


class Job(Protocol):
    """One simulation of a study, such as one cell of its table."""

    @property
    def key(self) -> str:
        """Return a text of everything that the results depend on, including the seed."""

    @property
    def chunk(self) -> int:
        """Return the number of replicates in a full chunk."""

    def tally(self, start: int, count: int) -> Tallies:
        """Run `count` replicates from number `start`, and return their tallies."""


class _Task(NamedTuple):
    """One chunk to run: its number in the study, its replicates, and its name in a checkpoint."""

    number: int
    job: Job
    start: int
    size: int
    name: str
    version: str


#: A finished chunk: its number, its name and the arrays of its tallies.
_Done = tuple[int, str, dict[str, Array]]


def _perform(task: _Task) -> _Done:
    """Run one chunk, after checking that this process has the study's version of the package."""
    if task.version != __version__:
        raise BayesSRError(
            f"A worker has bayes_sr {__version__}, and the study was started with {task.version}. "
            "Install the same version on every worker."
        )
    with quiet():
        return task.number, task.name, task.job.tally(task.start, task.size).arrays


@dataclass(frozen=True)
class Runner:
    """The choice of where chunks run, and of where finished ones are kept."""

    workers: int | None = None
    scheduler: Any = None
    checkpoint: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            at_least("workers", self.workers, 1, 1024)
            if self.scheduler is not None:
                raise BayesSRError(
                    "workers counts local processes, and a Dask scheduler has its own. Give one."
                )
        if not (isinstance(self.scheduler, str | None) or hasattr(self.scheduler, "submit")):
            raise BayesSRError(
                "scheduler takes an address such as tcp://127.0.0.1:8786, or a "
                f"distributed.Client, not {self.scheduler!r}."
            )

    def run(self, jobs: Sequence[Job], replicates: int, what: str) -> Iterator[Tallies]:
        """Yield the merged tallies of each job in turn. `what` labels the progress bar."""
        store = None if self.checkpoint is None else Checkpoint(self.checkpoint)
        count = sum(-(-replicates // job.chunk) for job in jobs)
        kept: set[int] = set()
        if store is not None:
            kept = {task.number for task in _tasks(jobs, replicates) if store.holds(task.name)}
        if kept:
            announce(f"Resuming with {len(kept)} of {count} chunks finished")
        wanted = (task for task in _tasks(jobs, replicates) if task.number not in kept)
        early: dict[int, dict[str, Array]] = {}
        merged = Tallies()
        with closing(self._results(wanted, count - len(kept))) as results:
            for _, task in zip(track(range(count), what), _tasks(jobs, replicates), strict=True):
                if store is not None and task.number in kept:
                    early[task.number] = store.read(task.name)
                while task.number not in early:
                    number, name, arrays = next(results)
                    early[number] = arrays
                    if store is not None:
                        store.write(name, arrays)
                merged.merge(Tallies(early.pop(task.number)))
                if task.start + task.size == replicates:
                    yield merged
                    merged = Tallies()
            next(results, None)  # lets the workers' pool finish, where closing would abort it

    def _results(self, tasks: Iterator[_Task], count: int) -> Generator[_Done, None, None]:
        """Yield the `count` chunks as they finish, in any order.

        If the user named no workers, chunks run in this process until the rest proves slow enough
        to be worth starting them.
        """
        if count == 0:
            return
        if self.scheduler is not None:
            yield from _on_dask(tasks, self.scheduler)
            return
        if self.workers is None:
            started = monotonic()
            for done, task in enumerate(tasks, 1):
                yield _perform(task)
                spent = monotonic() - started
                if spent > 0.5 and spent / done * (count - done) > _WORTH_WORKERS:
                    break
            else:
                return
        yield from _on_cores(tasks, self.workers and min(int(self.workers), count))


def _tasks(jobs: Sequence[Job], replicates: int) -> Iterator[_Task]:
    """Yield every chunk of every job, in order."""
    number = 0
    for job in jobs:
        digest = hashlib.sha256(f"{__version__} {job.key}".encode()).hexdigest()[:24]
        for start in range(0, replicates, job.chunk):
            size = min(job.chunk, replicates - start)
            yield _Task(number, job, start, size, f"{digest}-{start}-{size}", __version__)
            number += 1


def _on_cores(tasks: Iterable[_Task], workers: int | None) -> Iterator[_Done]:
    """Yield chunks as local processes finish them. With `workers` of None, all cores are used.

    joblib's workers do not import the user's script, and they receive a user's `Law` by value.
    """
    if workers == 1:
        yield from map(_perform, tasks)
        return
    import joblib

    pool = joblib.Parallel(
        workers or -1, "loky", "generator_unordered", batch_size=1, max_nbytes=None
    )
    results = pool(joblib.delayed(_perform)(task) for task in tasks)
    try:
        for result in results:  # noqa: UP028, since `yield from` would close it with a warning
            yield result
    except BrokenExecutor as error:
        raise BayesSRError(
            "A local worker stopped, perhaps for lack of memory. Run again with fewer workers; "
            "with a checkpoint, the finished chunks are kept."
        ) from error
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # that unfinished chunks were cancelled
            results.close()


def _on_dask(tasks: Iterator[_Task], scheduler: Any) -> Iterator[_Done]:
    """Yield chunks as a Dask cluster finishes them.

    Only a few chunks for each thread are submitted at a time. Dask runs a lost worker's chunks
    again.
    """
    try:
        import distributed
    except ImportError:
        raise BayesSRError(
            "A scheduler needs Dask. Install it with: pip install distributed"
        ) from None
    import cloudpickle

    def unpack(packed: bytes) -> Any:
        # A local function travels by value, so the scheduler itself needs no bayes_sr.
        return cloudpickle.loads(packed)()

    client = scheduler
    if isinstance(scheduler, str):
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, AssertionError) as error:
            raise BayesSRError(
                f"No Dask scheduler answers at {scheduler!r} ({error}). Check the address that "
                "`dask scheduler` printed, or leave it out to run on this machine."
            ) from error
    flying: dict[str, Any] = {}
    try:
        if not client.nthreads():
            announce("Waiting for a Dask worker to join")
        finished = distributed.as_completed(loop=client.loop)
        for future in chain([None], finished):
            if future is not None:
                yield flying.pop(future.key).result()
            room = 4 * max(sum(client.nthreads().values()), 2) - len(flying)
            for task in islice(tasks, max(room, 0)):
                sent = client.submit(unpack, cloudpickle.dumps(partial(_perform, task)), pure=False)
                flying[sent.key] = sent
                finished.add(sent)
    except (distributed.KilledWorker, CancelledError, OSError, ImportError) as error:
        raise BayesSRError(
            f"The Dask cluster could not finish a chunk ({type(error).__name__}: {error}). Check "
            "that it is running and that its workers have bayes_sr, and run again; with a "
            "checkpoint, the finished chunks are kept."
        ) from error
    finally:
        if client is not scheduler:
            client.close()
        for future in flying.values():
            future.release()
