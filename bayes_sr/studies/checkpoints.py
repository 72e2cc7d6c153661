"""A folder of a study's finished chunks, one sealed NumPy archive for each.

A file's name is a digest of everything that its numbers depend on, the package's version included.
So studies can share a folder, and a changed study never takes up stale chunks.
"""

import io
import os
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from bayes_sr.errors import BayesSRError, DataError, DataWarning
from bayes_sr.files import sealed, unsealed, write_whole
from bayes_sr.numerics.arrays import Array

FORMAT = 2


class Checkpoint:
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
        return self._path(name) if self._path(name).exists() else self._path(name, 1)

    def holds(self, name: str) -> bool:
        """Whether the chunk is there and whole. A damaged one will be run and written again."""
        if not (path := self._newest(name)).exists():
            return False
        try:
            return bool(self.read(name))
        except DataError:
            text = f"{path.name} is damaged, so that chunk runs again."
            warnings.warn(DataWarning(text), stacklevel=2)
            return False

    def read(self, name: str) -> dict[str, Array]:
        path = self._newest(name)
        with suppress(Exception):  # a damaged archive can raise anything
            content = path.read_bytes()
            if unsealed(content) if path == self._path(name) else _is_whole_zip(content):
                with np.load(io.BytesIO(content), allow_pickle=False) as archive:
                    return dict(archive)
        raise DataError(f"{path} is damaged. Run the study again, which will replace it.")

    def write(self, name: str, arrays: dict[str, Array]) -> None:
        content = io.BytesIO()
        np.savez(content, allow_pickle=False, **arrays)
        write_whole(self._path(name), sealed(content.getvalue()))


def _is_whole_zip(content: bytes) -> bool:
    """Format 1 has no seal, but a zip has a CRC for each member, and ends with their number."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        stated = int.from_bytes(content[-12:-10], "little")
        return archive.testzip() is None and len(set(archive.namelist())) == stated
