"""Plain signs of damage in a file that no checksum vouches for, as in the older formats."""

import io
import re
from collections.abc import Mapping

from bayes_sr.numerics.arrays import Array


class DamageError(Exception):
    """Says what is impossible about a file. `netcdf.refusing` adds its name and the remedy."""


def _number(content: bytes, at: int) -> int:
    return int.from_bytes(content[at : at + 8], "little")


def check_layout(content: bytes) -> None:
    """Before xarray reads it. The offsets are those of the HDF5 file format, with 8-byte sizes."""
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
    """The texts must fill their heap. HDF5 walks for ever over one that has zeros in it."""
    at, end = start + 16, start + _number(content, start + 8)
    while at + 16 <= end <= len(content):
        size, is_free = _number(content, at + 8), content[at : at + 2] == b"\0\0"
        if is_free and size != end - at:
            break
        at += size if is_free else 16 + size + -size % 8
    if not 0 <= end - at < 16:
        raise DamageError("its texts are broken")


def check_weights(weights: Array) -> None:
    if not (weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9):
        raise DamageError("its weights do not sum to 1")


def check_draws(nodes: Mapping[str, Array], *, particles: bool = False) -> None:
    """A continuous quantity is not zero twice in a row.

    A rate is one. So is all that varies among particles, where a grid or a user's model may not be.
    """
    for name, values in nodes.items():
        if name in ("log_rate", "log_rates") or (particles and name != "weight" and values.any()):
            zero = ~values.reshape(len(values), -1).any(axis=1)
            if (zero[1:] & zero[:-1]).any():
                raise DamageError("a block of its draws is zeros")
