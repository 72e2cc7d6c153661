"""Datasets as one netCDF file that is sealed with a checksum.

HDF5 can hang or crash on a damaged file, or on a write that fails. So it only ever sees memory, and
the seal is checked before it does. A file of an older format has no seal, and is searched for the
plain signs of damage instead.
"""

import io
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.files import sealed, unsealed, write_whole
from bayes_sr.text import printable

if TYPE_CHECKING:
    import xarray as xr


class DamageError(Exception):
    """What is impossible about a file. `refusing` adds its name and the remedy."""


def _number(content: bytes, at: int) -> int:
    return int.from_bytes(content[at : at + 8], "little")


def check_layout(content: bytes) -> None:
    """Check an unsealed file before xarray reads it. The offsets are those of the HDF5 format."""
    import h5py

    # A broken seal fails here too, since it lies beyond the end that the superblock states.
    stated = _number(content, 40 if content[8:9] == b"\0" else 28)
    if len(content) < stated:
        raise DamageError("it is shorter than it says")
    if len(content) > stated:
        raise DamageError("it does not match its checksum")
    for heap in re.finditer(b"GCOL\x01", content):
        _check_heap(content, heap.start())
    with h5py.File(io.BytesIO(content)) as file:
        dict(file.attrs)  # where h5netcdf fails on these, it also prints a traceback


def _check_heap(content: bytes, start: int) -> None:
    """Check that the texts fill their heap. HDF5 walks for ever over one that has zeros in it."""
    at, end = start + 16, start + _number(content, start + 8)
    while at + 16 <= end <= len(content):
        size, is_free = _number(content, at + 8), content[at : at + 2] == b"\0\0"
        if is_free and size != end - at:
            break
        at += size if is_free else 16 + size + -size % 8
    if not 0 <= end - at < 16:
        raise DamageError("its texts are broken")


ROOT = "/"
Groups = dict[str, "xr.Dataset"]
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write(groups: Mapping[str, "xr.Dataset"], path: str | os.PathLike[str]) -> None:
    """Write the groups to one sealed file, which is whole or else not there."""
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:  # older xarray's `to_netcdf` takes only a path
        for name, group in groups.items():
            group.dump_to_store(H5NetCDFStore(file, None if name == ROOT else name, mode="w"))
    write_whole(path, sealed(content.getvalue()))


def is_netcdf(path: str | os.PathLike[str]) -> bool:
    """Return whether a file starts as a saved result does."""
    with open(path, "rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def read(path: str | os.PathLike[str]) -> tuple[Groups, bool]:
    """Return the groups of a file, and whether a seal vouches for them. Call it in `refusing`."""
    import xarray as xr

    with open(os.path.expanduser(path), "rb") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise DamageError("it does not start as netCDF does")
        content = _SIGNATURE + file.read()
    if (inside := unsealed(content)) is None:
        check_layout(content)
    with xr.open_datatree(io.BytesIO(inside or content), engine="h5netcdf") as opened:
        tree = opened.load()
    groups = {name: group.to_dataset(inherit=False) for name, group in tree.children.items()}
    return groups | {ROOT: tree.to_dataset()}, inside is not None


def check_version(
    path: str | os.PathLike[str], version: int, is_sealed: bool, sealed_from: int, newest: int
) -> None:
    """Refuse a format that is too new, or one that should have a seal and has none."""
    if version > newest:
        raise DataError(
            f"{path} has format {version}, and this bayes_sr reads up to {newest}. Upgrade it."
        )
    if version >= sealed_from and not is_sealed:
        raise DamageError("its checksum is missing")


@contextmanager
def refusing(path: str | os.PathLike[str]) -> Iterator[None]:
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
        why = error if isinstance(error, DamageError) else type(error).__name__
        raise DataError(
            f"{path} is not a saved bayes_sr result, or is damaged ({why}). Restore it from a "
            "copy, or save it again. For failure data use `read`."
        ) from error


def storable(group: "xr.Dataset") -> "xr.Dataset":
    """Return a group with its text and attributes in the forms that netCDF has."""
    texts = [name for name, variable in group.data_vars.items() if variable.dtype == object]
    group = group.assign({name: group[name].fillna("").astype(str) for name in texts})
    plain = {
        k: v if isinstance(v, str | float) else json.dumps(v, default=str)
        for k, v in group.attrs.items()
    }
    labels = {
        name: (each.dims, [printable(str(label)) for label in each.values])
        for name, each in group.coords.items()
        if each.dtype.kind in "OU" and each.ndim == 1
    }
    return group.assign_coords(labels).assign_attrs(plain)
