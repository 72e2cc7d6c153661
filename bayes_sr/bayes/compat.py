"""Everything that differs between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1.

Inside the package, draws are always an `xarray.DataTree`.

Where compiled code is kept between runs.

What is loaded from there is run, so it is used only where nobody else could have put it. Nothing
here is needed for a right answer, so a folder that is unsafe or cannot be written costs only time.
"""

import atexit
import logging
import os
import shutil
import stat
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.files import atomic_path

if TYPE_CHECKING:
    import xarray as xr

#: Windows has neither such owners nor such modes, and gives each user folders of their own.
_HAS_OWNERS = hasattr(os, "getuid")
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_OTHERS_ENTER = stat.S_IXGRP | stat.S_IXOTH


def _is_own(path: Path, kind: int) -> bool:
    """Whether it is of that kind, and so no link, and only this user can write to it."""
    found = path.lstat()
    alone = not _HAS_OWNERS or (found.st_uid == os.getuid() and not found.st_mode & _OTHERS_WRITE)
    return alone and stat.S_IFMT(found.st_mode) == kind


def _is_firm(path: Path) -> bool:
    """Whether nobody else can change where it leads, or swap what this user keeps in it."""
    if not _HAS_OWNERS:
        return True
    for step in (path, *path.parents):
        found = step.lstat()
        if found.st_uid not in (0, os.getuid()):
            return False
        if stat.S_ISLNK(found.st_mode):
            step.stat()  # raises for a loop of links
            if not _is_firm(step.parent / step.readlink()):
                return False
        elif found.st_mode & _OTHERS_WRITE and not found.st_mode & stat.S_ISVTX:
            return False  # in a sticky folder, such as /tmp, each can rename only their own
    return True


def _is_private(folder: Path) -> bool:
    return _is_firm(folder) and _is_own(folder.resolve(), stat.S_IFDIR)


def _holds_only_own(folder: Path, closed: bool = False) -> bool:
    """At any depth. Below a folder that is `closed` to others, modes do not matter."""
    if not _HAS_OWNERS:
        return True
    closed = closed or not folder.stat().st_mode & _OTHERS_ENTER
    for path in folder.iterdir():
        with suppress(FileNotFoundError):  # another run is at work there
            found = path.lstat()
            loose = found.st_mode & _OTHERS_WRITE and not closed
            if loose or found.st_uid != os.getuid() or stat.S_ISLNK(found.st_mode):
                return False
            if stat.S_ISDIR(found.st_mode) and not _holds_only_own(path, closed):
                return False
    return True


def _usable(folder: Path) -> bool:
    """Whether it and all in it are private, and it can be written. It is made if that is safe."""
    if not folder.is_absolute():
        return False
    with suppress(OSError):
        for step in (*reversed(folder.parents), folder):
            if not step.exists() and _is_firm(step.parent):
                step.mkdir(mode=0o700, exist_ok=True)
        if _is_private(folder) and _holds_only_own(folder):
            with tempfile.TemporaryFile(dir=folder):
                return True
    return False


def _usual() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "bayes-sr")


@cache
def folder() -> Path:
    """In the user's cache; or else among the temporary files; or else for this run alone."""
    if _usable(_usual()):
        return _usual()
    temporary = Path(tempfile.gettempdir())
    if _usable(spare := temporary / f"bayes-sr-{os.getuid() if _HAS_OWNERS else ''}"):
        return spare
    if not _is_firm(temporary) and os.access("/tmp", os.W_OK):
        temporary = Path("/tmp")
    brief = Path(tempfile.mkdtemp(prefix="bayes-sr-", dir=temporary))
    atexit.register(shutil.rmtree, brief, ignore_errors=True)
    return brief


def read(name: str) -> bytes | None:
    """What was kept under that name, unless somebody else could have changed it."""
    with suppress(OSError):
        if _is_private(folder()) and _is_own(folder() / name, stat.S_IFREG):
            return (folder() / name).read_bytes()
    return None


def write(name: str, content: bytes) -> None:
    with suppress(OSError, BayesSRError):
        if _is_private(folder()):
            (folder() / name).unlink(missing_ok=True)  # so that its mode, or a link, is not kept
            with atomic_path(folder() / name) as draft:
                draft.chmod(0o600)
                draft.write_bytes(content)


@cache
def make_room() -> None:
    """Call before importing PyTensor or ArviZ, which fail if the home folder is not writable.

    PyTensor loads code from its own cache, so that has to be private too.
    """
    if folder() != _usual():
        os.environ["XDG_CACHE_HOME"] = str(folder())
        os.environ.setdefault("MPLCONFIGDIR", str(folder() / "matplotlib"))
    flags, own = os.environ.get("PYTENSOR_FLAGS", ""), Path(os.path.expanduser("~/.pytensor"))
    if "compiledir" not in flags and not _usable(own):
        os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={folder() / 'pytensor'}".lstrip(
            ","
        )


#: The groups that are kept of what a sampler gave.
SAMPLER_GROUPS = ("posterior", "sample_stats")


def _needs_no_compiler(record: logging.LogRecord) -> bool:
    return "g++ not" not in record.getMessage()


@contextmanager
def hushed() -> Iterator[None]:
    """Hide notices from the sampling stack that a user can do nothing about."""
    make_room()
    logging.getLogger("pytensor.configdefaults").addFilter(_needs_no_compiler)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        warnings.filterwarnings("ignore", message=".*(BLAS|object mode|Cannot cache|Loop fusion)")
        warnings.filterwarnings("ignore", message=".*is faster on contiguous arrays")
        yield


def groups_of(tree: "xr.DataTree | None") -> dict[str, "xr.Dataset"]:
    return {} if tree is None else {name: each.to_dataset() for name, each in tree.children.items()}


def as_tree(draws: Any) -> "xr.DataTree":
    """Any form of draws that ArviZ takes, with `chain` and `draw` first in its posterior."""
    import xarray as xr

    if isinstance(draws, str | os.PathLike):
        try:
            with xr.open_datatree(os.path.expanduser(draws)) as opened:
                draws = opened.load()
        except (OSError, ValueError) as error:
            raise ModelError(f"Cannot read draws from {draws}: {error}") from None
    if isinstance(draws, xr.DataTree):
        groups = groups_of(draws) or {"posterior": draws.to_dataset()}
    elif isinstance(draws, xr.Dataset):
        groups = {"posterior": draws}
    elif hasattr(draws, "groups"):
        groups = {name: draws[name] for name in draws.groups()}
    elif isinstance(draws, Mapping):
        groups = {"posterior": _from_arrays(draws.get("posterior", draws))}
    else:
        raise ModelError(f"Pass the draws that pm.sample returned, not a {type(draws).__name__}.")
    if "posterior" not in groups:
        raise ModelError("The draws have no posterior group. Pass what pm.sample returned.")
    groups["posterior"] = _by_chain(groups["posterior"])
    return xr.DataTree.from_dict(groups)


def _from_arrays(arrays: Mapping[str, Any]) -> "xr.Dataset":
    """As ArviZ reads them: chains on the first axis, unless there is only one axis."""
    import xarray as xr

    variables = {}
    for name, values in arrays.items():
        values = np.atleast_2d(values)
        more = [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)]
        variables[name] = ("chain", "draw", *more), values
    return xr.Dataset(variables)


def _by_chain(draws: "xr.Dataset") -> "xr.Dataset":
    if "sample" in draws.dims:  # as az.extract gives them
        draws = draws.drop_vars(["sample", "chain", "draw"], errors="ignore").rename(sample="draw")
    if "draw" not in draws.dims:
        raise ModelError("The draws have no dimension 'draw'. Pass what pm.sample returned.")
    if "chain" not in draws.dims:
        draws = draws.expand_dims("chain")
    transformed = [name for name in draws.data_vars if str(name).endswith("__")]
    labels = {name: draws[name].values for name in ("chain", "draw")}
    return draws.drop_vars(transformed).assign_coords(labels).transpose("chain", "draw", ...)


def for_arviz(tree: "xr.DataTree") -> Any:
    """A DataTree for ArviZ 1, and InferenceData before it."""
    if not version("arviz").startswith("0."):
        return tree
    with hushed():
        import arviz as az

    return az.InferenceData(**groups_of(tree))
