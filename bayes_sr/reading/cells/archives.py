"""Packed files: gzip, xz, bzip2, and a zip or tar that holds one file."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from bayes_sr.errors import DataError
from bayes_sr.reading import limits
from bayes_sr.reading.cells import blocks, crash_names
from bayes_sr.text import listed

SUFFIXES = re.compile(r"(\.(gz|xz|bz2|zip|tar|tgz))+$")
_STREAMS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.open),
}
#: Office files are zip files too, and are known by one of these members.
_OFFICE = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e|thumbs\.db)|/$", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError)
_CHOOSE = "Unpack it, and give the file with the failures."


def unpack(data: bytes, place: str, encoding: str | None) -> bytes:
    """What is inside, through two layers at most. Anything else comes back as it is."""
    return _one_layer(_one_layer(data, place, encoding), place, encoding)


def names_in_zip(data: bytes) -> list[str]:
    """Empty for what is no zip file, or a damaged one."""
    if not data.startswith(b"PK"):
        return []
    try:
        return zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, OverflowError, *_DAMAGE):
        return []


def _one_layer(data: bytes, place: str, encoding: str | None) -> bytes:
    kind = next((kind for kind, (mark, _) in _STREAMS.items() if re.match(mark, data)), "archive")
    if data.startswith(b"PK"):
        limits.check(place, data.count(b"PK\x01\x02"), limits.FILES, "files", _CHOOSE)
    try:
        if (names := names_in_zip(data)) and not _OFFICE & set(names):
            return _from_zip(zipfile.ZipFile(io.BytesIO(data)), place, encoding)
        with (
            _STREAMS[kind][1](io.BytesIO(data)) if kind in _STREAMS else io.BytesIO(data) as stream
        ):
            is_tar = stream.read(263)[257:] in (b"ustar\0", b"ustar ")
            stream.seek(0)
            if is_tar:
                return _from_tar(stream, place, encoding)
            return blocks.unpacked(stream, place, encoding) if kind in _STREAMS else data
    except DataError:
        raise
    except NotImplementedError:
        raise DataError(f"{place} is packed by an unusual method. Unpack it first.") from None
    except (zipfile.BadZipFile, tarfile.TarError, *_DAMAGE):
        raise DataError(f"{place} is a damaged {kind} file. Fetch or pack it again.") from None


def _from_zip(archive: zipfile.ZipFile, place: str, encoding: str | None) -> bytes:
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise DataError(f"{place} is protected by a password. Unpack it first.")
    if listing := crash_names.listing(archive.namelist(), place):
        return listing
    member = archive.getinfo(_only_file(archive.namelist(), place))
    limits.check(place, member.file_size, limits.BYTES, "bytes once unpacked")
    with archive.open(member) as stream:
        return blocks.unpacked(stream, place, encoding)


def _from_tar(stream: IO[bytes], place: str, encoding: str | None) -> bytes:
    """A tar has no index, so its first data file is read in passing."""
    names: list[str] = []
    first, data = None, b""
    with tarfile.open(fileobj=stream, mode="r:") as tar:
        for count, member in enumerate(tar, start=1):
            limits.check(place, count, limits.FILES, "files", _CHOOSE)
            end = member.offset_data + member.size
            limits.check(place, end, limits.BYTES, "bytes once unpacked")
            names += [member.name] if member.isfile() else []
            wanted = first in (None, member.name) and not _CLUTTER.search(member.name)
            if wanted and member.isfile() and (content := tar.extractfile(member)):
                first, data = member.name, blocks.unpacked(content, place, encoding)
    while stream.read(limits.BLOCK):  # the checksum is at the end
        limits.check(place, stream.tell(), limits.BYTES, "bytes once unpacked")
    if listing := crash_names.listing(names, place):
        return listing
    _only_file(names, place)
    return data


def _only_file(members: list[str], place: str) -> str:
    names = [name for name in dict.fromkeys(members) if not _CLUTTER.search(name)]
    if len(names) != 1:
        held = f"holds {listed(names, 8)}" if names else "holds no data file"
        raise DataError(f"{place} {held}. {_CHOOSE}")
    return names[0]
