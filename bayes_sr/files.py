"""Writes a file whole or not at all, and seals content with a checksum that shows later damage."""

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayes_sr.errors import BayesSRError

_REMEDIES: dict[int | None, str] = {
    errno.ENOSPC: "Free some space, or choose a path on another disk.",
    errno.EFBIG: "Raise the limit on a file's size, which `ulimit -f` shows.",
}


def is_closed_pipe(error: OSError) -> bool:
    """Return whether a write failed because its reader has gone. Windows says EINVAL for that."""
    return isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL


@contextmanager
def atomic_path(path: str | os.PathLike[str], *, trial: bool = False) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces `path` if the block succeeds.

    With `trial`, nothing is replaced. A device or a pipe, such as /dev/stdout, cannot be replaced,
    and is yielded itself. If the process is killed during the block, `path` is untouched, but the
    hidden temporary file stays behind.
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
            missing = f"the folder {target.parent} does not exist"
            raise BayesSRError(f"Cannot write {path}: {missing}. Create it first.")
        if real.exists() and not os.access(real, os.W_OK):
            raise BayesSRError(f"Cannot write {path}: it is read-only. Choose another path.")
        draft = real.with_name(f".{real.stem[:40]}.{secrets.token_hex(4)}{real.suffix}")
        draft.touch(exist_ok=False)
        try:
            yield draft
            if not trial:
                with draft.open("rb+") as file:  # or a power cut could leave a file of zeros
                    os.fsync(file.fileno())
                if real.exists():
                    shutil.copymode(real, draft)
                os.replace(draft, real)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        reason, remedy = error.strerror or error, _REMEDIES.get(error.errno, "Choose another path.")
        raise BayesSRError(f"Cannot write {path}: {reason}. {remedy}") from error


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write bytes to a file, whole or not at all.

    Callers build the content in memory first, because HDF5 crashes if a write of its own fails.
    """
    with atomic_path(path) as draft:
        draft.write_bytes(content)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise the error that writing to a path would raise, and change nothing."""
    with atomic_path(path, trial=True):
        pass


def _seal(content: bytes) -> bytes:
    return f"\nbayes_sr sha256 {hashlib.sha256(content).hexdigest()}\n".encode()


def sealed(content: bytes) -> bytes:
    """Return content with a checksum as its last line, which HDF5 and zip readers ignore."""
    return content + _seal(content)


def unsealed(content: bytes) -> bytes | None:
    """Return the content that was sealed, or None if it has no seal or any byte has changed."""
    inside = content[: -len(_seal(b""))]
    return inside if content[len(inside) :] == _seal(inside) else None
