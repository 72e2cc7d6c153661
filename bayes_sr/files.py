"""Files that are whole: a failed write never leaves half of one, and a seal shows later damage."""

import errno
import hashlib
import os
import secrets
import shutil
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bayes_sr.errors import BayesSRError

#: The signals that ask a process to end, and that by default end it with no cleaning up.
_ENDINGS = ("SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT")
_REMEDIES: dict[int | None, str] = {
    errno.ENOSPC: "Free some space, or choose a path on another disk.",
    errno.EFBIG: "Raise the limit on a file's size, which `ulimit -f` shows.",
}


def is_closed_pipe(error: OSError) -> bool:
    """Return whether a write failed because its reader has gone. Windows says EINVAL for that."""
    return isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL


@contextmanager
def atomic_path(path: str | os.PathLike[str], *, trial: bool = False) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` when the block succeeds, unless it is a `trial`.

    A device or a pipe, such as /dev/stdout, cannot be replaced and is yielded itself.
    """
    try:
        target = Path(os.path.expanduser(path))
        if target.is_dir():
            raise BayesSRError(f"Cannot write {path}: it is a folder. Give a file name.")
        if target.exists() and not target.is_file():
            yield target
            return
        real = Path(os.path.realpath(target))  # write through a link, not over it
        if not real.parent.is_dir():
            raise BayesSRError(
                f"Cannot write {path}: the folder {target.parent} does not exist. Create it first."
            )
        if real.exists() and not os.access(real, os.W_OK):
            raise BayesSRError(f"Cannot write {path}: it is read-only. Choose another path.")
        with _draft_beside(real) as draft:
            yield draft
            if trial:
                return
            with draft.open("rb+") as file:  # or a power cut could leave the name on zeros
                os.fsync(file.fileno())
            if real.exists():
                shutil.copymode(real, draft)
            os.replace(draft, real)
    except BrokenPipeError:
        raise
    except OSError as error:
        reason, remedy = error.strerror or error, _REMEDIES.get(error.errno, "Choose another path.")
        raise BayesSRError(f"Cannot write {path}: {reason}. {remedy}") from error


@contextmanager
def _draft_beside(real: Path) -> Iterator[Path]:
    """An empty file, which is gone after the block, or before a signal ends the process.

    A signal that the program handles or ignores is left to it. Python's Ctrl-C is one of those.
    """
    draft = real.with_name(f".{real.stem[:40]}.{secrets.token_hex(4)}{real.suffix}")

    def remove() -> None:
        with suppress(OSError):
            draft.unlink()

    def end(number: int, _frame: object) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # a container's first process outlives its own signal

    with ExitStack() as afterwards:
        for number in (getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)):
            if signal.getsignal(number) == signal.SIG_DFL:
                with suppress(ValueError):  # only the main thread may set a handler
                    signal.signal(number, end)
                    afterwards.callback(signal.signal, number, signal.SIG_DFL)
        afterwards.callback(remove)
        draft.touch(exist_ok=False)
        yield draft


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Build `content` in memory first: HDF5, for one, crashes if a write of its own fails."""
    with atomic_path(path) as draft:
        draft.write_bytes(content)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise what writing there would, and change nothing."""
    with atomic_path(path, trial=True):
        pass


def _seal(content: bytes) -> bytes:
    return f"\nbayes_sr sha256 {hashlib.sha256(content).hexdigest()}\n".encode()


def sealed(content: bytes) -> bytes:
    """With a last line that holds its checksum. Readers of HDF5 and of zip pass over that."""
    return content + _seal(content)


def unsealed(content: bytes) -> bytes | None:
    """What was sealed. None if there is no seal, or if any byte has changed."""
    inside = content[: -len(_seal(b""))]
    return inside if content[len(inside) :] == _seal(inside) else None
