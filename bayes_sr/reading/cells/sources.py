"""Opening whatever was given, and telling its container by its content."""

import hashlib
import io
import os
import re
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bayes_sr.errors import DataError
from bayes_sr.progress import announce
from bayes_sr.reading import limits
from bayes_sr.reading.cells import (
    archives,
    blocks,
    crash_names,
    decoding,
    delimited,
    gauge,
    libfuzzer,
    other_files,
    tracker_xml,
)
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.options import Options
from bayes_sr.text import quote

#: Bytes that take some seconds to read, if they are packed or are a workbook.
_LARGE = 3 * 2**20


def name_of(source: Any) -> str | None:
    """A short label for a source that has a file name."""
    path = source if isinstance(source, str | os.PathLike) else _file_name(source)
    if path is None or path == "-":
        return None
    return Path(archives.SUFFIXES.sub("", os.fsdecode(path))).stem


def load(source: Any, options: Options, wanted: Collection[str], title: str | None) -> list[Sheet]:
    """The sheets of a source. Anything but a workbook has one."""
    place = title or place_of(source)
    with limits.memory(place):
        sheets = _sheets(source, place, options, wanted)
    if options.sheet is not None and sheets[0].name is None:
        raise DataError(f"{place} is not a workbook, so it has no sheets. Leave out --sheet.")
    return sheets


def place_of(source: Any) -> str:
    """What messages call a source."""
    if isinstance(source, bytes | bytearray):
        return "the data"
    if isinstance(source, str | os.PathLike):
        place = "standard input" if source == "-" else os.fsdecode(source)
    elif hasattr(type(source), "read"):
        place = _file_name(source) or "the stream"
    else:
        place = f"the {type(source).__name__.replace('ndarray', 'array')}"
    return place if place.isprintable() else repr(place)


def _sheets(source: Any, place: str, options: Options, wanted: Collection[str]) -> list[Sheet]:
    is_file = isinstance(source, str | os.PathLike | bytes | bytearray)
    if not is_file and not hasattr(type(source), "read"):
        from bayes_sr.reading.cells import structured

        return [structured.from_python(source, place)]
    data, was_text = _fetch(source, place_of(source), options.encoding)
    if len(data) > _LARGE:
        announce(f"Reading {place}")
    sha256 = None if _is_folder(source) else hashlib.sha256(data).hexdigest()
    data = archives.unpack(data, place, options.encoding)
    other_files.refuse(data, place)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from bayes_sr.reading.cells import workbooks

        sheets = workbooks.parse(data, place, options.sheet)
    else:
        data, guessed = decoding.to_utf8(data, place, "utf-8" if was_text else options.encoding)
        sheets = [_from_text(data, place, guessed, options, wanted)]
        sheets[0].guessed_encoding = guessed
    for sheet in sheets:
        sheet.sha256 = sha256
    return sheets


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isdir(os.path.expanduser(source))


def _from_text(
    data: bytes, place: str, guessed: str | None, options: Options, wanted: Collection[str]
) -> Sheet:
    if fence := re.match(rb"\s*+```\w*", data):
        data = b"\n" * fence[0].count(b"\n") + data[fence.end() :].rstrip().removesuffix(b"```")
    if gauge.JSON.match(data):
        from bayes_sr.reading.cells import structured

        return structured.from_json(data, place, guessed)
    return (
        tracker_xml.parse(data, place)
        or crash_names.parse(data, place)
        or (libfuzzer.parse(data, place, wanted) if options.delimiter is None else None)
        or delimited.parse(data, place, options, wanted)
    )


def _file_name(source: Any) -> str | None:
    name = getattr(source, "name", None) if hasattr(type(source), "read") else None
    return name if isinstance(name, str) and not name.startswith("<") else None


def _fetch(source: Any, place: str, encoding: str | None) -> tuple[bytes, bool]:
    """A source's bytes, and whether it was already decoded."""
    if isinstance(source, bytes | bytearray):
        return blocks.drain(io.BytesIO(source), place, encoding)
    is_path = isinstance(source, str | os.PathLike)
    if is_path and re.search("\n|://", path := os.fsdecode(source)):
        raise DataError(
            f"{quote(path)} is not a file's path. Download a web address first, "
            "and pass text as io.StringIO(text)."
        )
    try:
        if isinstance(source, str) and source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("Nothing is piped to standard input. Pipe data in, or give a path.")
            return blocks.drain(getattr(sys.stdin, "buffer", sys.stdin), place, encoding)
        if not is_path:
            return blocks.drain(source, place, encoding)
        if _is_folder(source):
            return crash_names.of_folder(os.path.expanduser(os.fsdecode(source)), place), False
        with open(os.path.expanduser(source), "rb") as stream:
            limits.check(place, os.fstat(stream.fileno()).st_size, limits.BYTES, "bytes")
            return blocks.drain(stream, place, encoding)
    except DataError:
        raise
    except UnicodeError:
        raise DataError(
            f"{place} is not in the encoding it was opened with. Pass its path, or open it as 'rb'."
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot read {place}: {reason}. Check the path.") from None
