"""Datasets as one sealed netCDF file.

HDF5 can hang or crash on a damaged file, or on a write that fails. So it only ever sees memory, and
the seal is checked before it does.
"""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.files import sealed, unsealed, write_whole
from bayes_sr.storage import unchecked

if TYPE_CHECKING:
    import xarray as xr

ROOT = "/"
Groups = dict[str, "xr.Dataset"]
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write(groups: Mapping[str, "xr.Dataset"], path: str | os.PathLike[str]) -> None:
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:  # older xarray's `to_netcdf` takes only a path
        for name, group in groups.items():
            group.dump_to_store(H5NetCDFStore(file, None if name == ROOT else name, mode="w"))
    write_whole(path, sealed(content.getvalue()))


def is_netcdf(path: str | os.PathLike[str]) -> bool:
    with open(path, "rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def read(path: str | os.PathLike[str]) -> tuple[Groups, bool]:
    """The groups, and whether a seal vouches for them. Call it inside `refusing`."""
    import xarray as xr

    with open(os.path.expanduser(path), "rb") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise unchecked.DamageError("it does not start as netCDF does")
        content = _SIGNATURE + file.read()
    if (inside := unsealed(content)) is None:
        unchecked.check_layout(content)
    with xr.open_datatree(io.BytesIO(inside or content), engine="h5netcdf") as opened:
        tree = opened.load()
    groups = {name: group.to_dataset(inherit=False) for name, group in tree.children.items()}
    return groups | {ROOT: tree.to_dataset()}, inside is not None


def check_version(
    path: str | os.PathLike[str], version: int, is_sealed: bool, sealed_from: int, newest: int
) -> None:
    if version > newest:
        raise DataError(
            f"{path} has format {version}, and this bayes_sr reads up to {newest}. Upgrade it."
        )
    if version >= sealed_from and not is_sealed:
        raise unchecked.DamageError("its checksum is missing")


@contextmanager
def refusing(path: str | os.PathLike[str], what: str, remedy: str) -> Iterator[None]:
    """Turn whatever goes wrong in opening the file into one message."""
    if not os.path.isfile(os.path.expanduser(path)):
        raise DataError(f"There is no file {os.fspath(path)!r}. Check the path.")
    if not os.access(os.path.expanduser(path), os.R_OK):
        raise DataError(f"Cannot read {path}. Check its permissions.")
    try:
        yield
    except (BayesSRError, Warning):
        raise
    except Exception as error:  # a damaged file with no seal can raise anything
        why = error if isinstance(error, unchecked.DamageError) else type(error).__name__
        raise DataError(
            f"{path} is not a saved {what}, or is damaged ({why}). Restore it from a copy, or save "
            f"it again. {remedy}"
        ) from error
