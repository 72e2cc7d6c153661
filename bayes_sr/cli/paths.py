"""Checks, before any work is done, that a command's outputs can be written and destroy nothing."""

import os
import stat
import sys
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

from bayes_sr.errors import BayesSRError
from bayes_sr.files import check_writable
from bayes_sr.views.plots import style


def check_paths(inputs: Mapping[str, str], written: Mapping[str, Path]) -> None:
    """Refuse an output that cannot be written, or that is an input or another output.

    Standard input and output count too, where the shell has redirected them to files.

    Args:
        inputs: Each text that may name a file to read, with what messages call that file.
        written: The path that each flag would write.
    """
    taken: dict[Hashable, str] = {}
    for text, what in inputs.items():
        if text == "-" and (piped := _stream_identity(sys.stdin)):
            taken[piped] = what
        elif os.path.isfile(os.path.expanduser(text)):
            taken[_path_identity(text)] = what
    if (printed := _stream_identity(sys.stdout)) in taken:
        raise BayesSRError(f"The result would be printed into {taken[printed]}. Send it elsewhere.")
    for flag, path in written.items():
        if (identity := _path_identity(path)) in taken:
            what = taken[identity]
            raise BayesSRError(f"{flag} would overwrite {what}, {path}. Give another path.")
        if identity and identity == printed and not path.is_relative_to("/dev"):
            raise BayesSRError(f"The result is printed to {path} too. Give {flag} another path.")
        if identity:
            taken[identity] = f"what {flag} writes"
        if flag == "--plot":
            style.check_image_path(path)
        if flag != "--checkpoint" and str(path) != "-":  # a folder, and standard output
            check_writable(path)


def _path_identity(path: str | Path) -> Hashable:
    """Return a value that is equal for two names of one file, even one that does not exist yet."""
    try:
        return _identity(os.stat(os.path.expanduser(path)))
    except (OSError, ValueError):
        real = os.path.realpath(os.path.expanduser(path))
        return real.casefold() if sys.platform in ("darwin", "win32") else real


def _stream_identity(stream: IO[str] | None) -> Hashable:
    """Return the identity of the file behind a stream, or None if it is closed or has none."""
    with suppress(OSError, ValueError):
        return stream and _identity(os.fstat(stream.fileno()))
    return None


def _identity(found: os.stat_result) -> Hashable:
    """Return what identifies a file or folder. A device or a pipe has None, as it holds nothing."""
    is_stored = stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode)
    return (found.st_dev, found.st_ino) if is_stored else None
