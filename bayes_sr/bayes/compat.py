"""What it takes to work with PyMC and ArviZ: a cache for compiled code, and one form for draws.

Code that is loaded from the cache is run, so the cache is used only where nobody else could have
put that code. A right answer never needs it, so a folder that is unsafe or cannot be written costs
only time.

PyMC 5 with ArviZ 0.23 holds draws in another type than PyMC 6 with ArviZ 1 does. Inside the
package, draws are always an `xarray.DataTree`.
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
    """Return whether a path is of that kind, and so no link, and only this user can write to it."""
    found = path.lstat()
    alone = not _HAS_OWNERS or (found.st_uid == os.getuid() and not found.st_mode & _OTHERS_WRITE)
    return alone and stat.S_IFMT(found.st_mode) == kind


def _is_secure_path(path: Path) -> bool:
    """Return whether nobody else can change where a path leads, or swap what is kept there."""
    if not _HAS_OWNERS:
        return True
    for step in (path, *path.parents):
        found = step.lstat()
        if found.st_uid not in (0, os.getuid()):
            return False
        if stat.S_ISLNK(found.st_mode):
            step.stat()  # raises for a loop of links
            if not _is_secure_path(step.parent / step.readlink()):
                return False
        elif found.st_mode & _OTHERS_WRITE and not found.st_mode & stat.S_ISVTX:
            return False  # in a sticky folder, such as /tmp, each can rename only their own
    return True


def _is_private(folder: Path) -> bool:
    return _is_secure_path(folder) and _is_own(folder.resolve(), stat.S_IFDIR)


def _holds_only_own(folder: Path, closed: bool = False) -> bool:
    """Return whether all in a folder, at any depth, belongs to this user and is no link.

    Modes do not matter below a folder that is `closed` to others.
    """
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
    """Return whether a folder is private and writable. A missing one is made, if that is safe."""
    if not folder.is_absolute():
        return False
    with suppress(OSError):
        for step in (*reversed(folder.parents), folder):
            if not step.exists() and _is_secure_path(step.parent):
                step.mkdir(mode=0o700, exist_ok=True)
        if _is_private(folder) and _holds_only_own(folder):
            with tempfile.TemporaryFile(dir=folder):
                return True
    return False


def _usual_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "bayes-sr")


@cache
def folder() -> Path:
    """Return the cache: in the user's home, or else among temporary files, or else for one run."""
    if _usable(_usual_folder()):
        return _usual_folder()
    temporary = Path(tempfile.gettempdir())
    if _usable(spare := temporary / f"bayes-sr-{os.getuid() if _HAS_OWNERS else ''}"):
        return spare
    if not _is_secure_path(temporary) and os.access("/tmp", os.W_OK):
        temporary = Path("/tmp")
    brief = Path(tempfile.mkdtemp(prefix="bayes-sr-", dir=temporary))
    atexit.register(shutil.rmtree, brief, ignore_errors=True)
    return brief


def read(name: str) -> bytes | None:
    """Return what was cached under that name, unless somebody else could have changed it."""
    with suppress(OSError):
        if _is_private(folder()) and _is_own(folder() / name, stat.S_IFREG):
            return (folder() / name).read_bytes()
    return None


def write(name: str, content: bytes) -> None:
    """Cache the content under that name, if the cache is private and can be written."""
    with suppress(OSError, BayesSRError):
        if _is_private(folder()):
            (folder() / name).unlink(missing_ok=True)  # so that its mode, or a link, is not kept
            with atomic_path(folder() / name) as draft:
                draft.chmod(0o600)
                draft.write_bytes(content)


@cache
def make_room() -> None:
    """Give PyTensor and ArviZ private, writable folders. Call this before importing either.

    Both fail if the home folder is not writable, and PyTensor loads code from its own cache.
    """
    if folder() != _usual_folder():
        os.environ["XDG_CACHE_HOME"] = str(folder())
        os.environ.setdefault("MPLCONFIGDIR", str(folder() / "matplotlib"))
    flags, own = os.environ.get("PYTENSOR_FLAGS", ""), Path(os.path.expanduser("~/.pytensor"))
    if "compiledir" not in flags and not _usable(own):
        flags += f",base_compiledir={folder() / 'pytensor'}"
        os.environ["PYTENSOR_FLAGS"] = flags.lstrip(",")


#: The groups that are kept of what a sampler gave.
SAMPLER_GROUPS = ("posterior", "sample_stats")


def _needs_no_compiler(record: logging.LogRecord) -> bool:
    """Filter out PyTensor's notice of a missing C compiler, since Numba does the compiling."""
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
    """Return the groups of a tree as datasets, by name."""
    return {} if tree is None else {name: each.to_dataset() for name, each in tree.children.items()}


def tree_of(groups: Mapping[str, "xr.Dataset"]) -> "xr.DataTree":
    """Return a tree of these groups. This is the inverse of `groups_of`."""
    import xarray as xr

    return xr.DataTree.from_dict(dict(groups))


def shape_of(tree: "xr.DataTree") -> tuple[int, int]:
    """Return the number of chains in a tree's posterior, and of draws in each chain."""
    return tree["posterior"].sizes["chain"], tree["posterior"].sizes["draw"]


def with_variables(tree: "xr.DataTree", added: "xr.Dataset") -> "xr.DataTree":
    """Return the sampler's groups, with `added` in place of any posterior variables so named."""
    groups = {name: each for name, each in groups_of(tree).items() if name in SAMPLER_GROUPS}
    given = groups["posterior"]
    added = added.assign_coords(chain=given["chain"], draw=given["draw"])
    return tree_of(
        groups | {"posterior": given.drop_vars(list(added), errors="ignore").merge(added)}
    )


def as_tree(draws: Any) -> "xr.DataTree":
    """Return any form of draws that ArviZ takes as a tree, with `chain` and `draw` first."""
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
    return tree_of(groups)


def _from_arrays(arrays: Mapping[str, Any]) -> "xr.Dataset":
    """Read arrays as ArviZ does: chains are on the first axis, unless there is only one axis."""
    import xarray as xr

    variables = {}
    for name, values in arrays.items():
        values = np.atleast_2d(values)
        more = [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)]
        variables[name] = ("chain", "draw", *more), values
    return xr.Dataset(variables)


def _by_chain(draws: "xr.Dataset") -> "xr.Dataset":
    """Return the draws by chain and draw, without PyMC's transformed variables."""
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
    """Return the tree as the installed ArviZ takes it, which before version 1 is InferenceData."""
    if not version("arviz").startswith("0."):
        return tree
    with hushed():
        import arviz as az

    return az.InferenceData(**groups_of(tree))
