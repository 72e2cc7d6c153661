"""Turns a path, a stream or a Python object into sheets of text.

The format is recognised from the content, and never from the file's name.
"""

import bz2
import gzip
import hashlib
import io
import json
import lzma
import os
import re
import subprocess
import sys
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from bayes_sr.errors import DataError
from bayes_sr.progress import announce
from bayes_sr.reading import fuzzers, parsers, values, words
from bayes_sr.reading import sheet as limits
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import Sheet, check, enforced
from bayes_sr.reading.words import declared, refusal
from bayes_sr.records.origin import Input
from bayes_sr.text import listed, quote

_FILES = declared("formats")["files"]
_PACKINGS = {rb"\x1f\x8b": gzip, rb"\xfd7zXZ\0": lzma, rb"BZh\d(1AY&|\x17rE8)": bz2}
#: Office files are zip files too, and are known by one of these members.
_OFFICE = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e|thumbs)(\.\w+)?$)|/$", re.I)


def name_of(source: Any) -> str | None:
    """Return a short label for a source that has a file name."""
    path = re.sub(r"(\.(gz|xz|bz2|zip|tar|tgz))+$", "", _path_of(source))
    return None if path in ("", "-") else Path(path).stem


def place_of(source: Any) -> str:
    """Return what messages call a source."""
    if path := _path_of(source):
        return "standard input" if path == "-" else path if path.isprintable() else repr(path)
    kind = "stream" if hasattr(type(source), "read") else type(source).__name__
    return "the " + {"bytes": "data", "bytearray": "data", "ndarray": "array"}.get(kind, kind)


def _path_of(source: Any) -> str:
    """Return the path of a source or of an open file, or "" if it has none."""
    name = getattr(source, "name", "") if hasattr(type(source), "read") else source
    return re.sub("^<.*>$", "", os.fsdecode(name)) if isinstance(name, str | os.PathLike) else ""


def is_file(source: Any) -> bool:
    """Return whether a source is a stored file. A pipe is not, since it can be read only once."""
    return isinstance(source, str | os.PathLike) and os.path.isfile(os.path.expanduser(source))


def input_of(role: str, source: Any) -> Input:
    """Return a source's name and checksum, for the audit trail."""
    if not (is_file(source) and os.access(path := os.path.expanduser(source), os.R_OK)):
        return Input(role, place_of(source), None)
    with open(path, "rb") as file:
        return Input(role, place_of(source), hashlib.file_digest(file, "sha256").hexdigest())


def load(source: Any, options: Options, title: str | None = None) -> tuple[list[Sheet], Input]:
    """Return the sheets of a source, and its checksum. Anything but a workbook has one sheet."""
    place, sha256, is_path = title or place_of(source), None, isinstance(source, str | os.PathLike)
    with enforced(place):
        if is_path and os.path.isdir(os.path.expanduser(source)):
            sheets = [fuzzers.from_folder(Path(os.path.abspath(os.path.expanduser(source))), place)]
        elif is_path or isinstance(source, bytes | bytearray) or hasattr(type(source), "read"):
            data, encoding = _fetch(source, place)
            sha256 = hashlib.sha256(data).hexdigest()
            if len(data) > 3 * 2**20:
                announce(f"Reading {place}")
            data = _unpacked(_unpacked(data, place), place)
            sheets = _from_bytes(data, place, options, encoding or options.encoding)
        else:
            sheets = [parsers.from_python(source, place)]
    if options.sheet is not None and sheets[0].name is None:
        raise refusal("no-workbook", place)
    return sheets, Input("data", place, sha256)


def _fetch(source: Any, place: str) -> tuple[bytes, str | None]:
    """Return a source's bytes, and their encoding if it gave text."""
    if isinstance(source, str) and re.search("\n|://", source):
        raise refusal("no-path", source)
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise refusal("no-input")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                return _drained(file, place), None
        stream = io.BytesIO(source) if isinstance(source, bytes | bytearray) else source
        return _drained(stream, place), "utf-8" if isinstance(stream.read(0), str) else None
    except DataError:
        raise
    except (OSError, ValueError) as error:
        raise refusal("unreadable", place, getattr(error, "strerror", None) or error) from None


def _drained(stream: IO[Any], place: str) -> bytes:
    """Return all the bytes of a stream, and stop with an error once they exceed the limit."""
    held = io.BytesIO()
    while block := stream.read(2**20):
        held.write(block.encode(errors="backslashreplace") if isinstance(block, str) else block)
        check(place, held.tell(), limits.BYTES, "bytes once unpacked")
    return held.getvalue()


def _unpacked(data: bytes, place: str) -> bytes:
    """Return the content of a compressed file or an archive, and any other data unchanged."""
    try:
        for packing in (packing for mark, packing in _PACKINGS.items() if re.match(mark, data)):
            return _drained(packing.open(io.BytesIO(data)), place)
        if data[257:263] in (b"ustar\0", b"ustar "):
            with tarfile.open(fileobj=io.BytesIO(data)) as tar:
                return _only_file([m.name for m in tar if m.isfile()], tar.extractfile, place)
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            size = sum(member.file_size for member in archive.infolist())
            check(place, size, limits.BYTES, "bytes once unpacked")
            if not _OFFICE & set(archive.namelist()):
                return _only_file(archive.namelist(), archive.open, place)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # each of these libraries has its own errors for damage
        raise refusal("locked" if isinstance(error, RuntimeError) else "damaged", place) from None
    return data


def _only_file(members: list[str], opener: Callable[[str], Any], place: str) -> bytes:
    """Return the one data file in an archive, or a listing if it holds a fuzzer's crashes."""
    if crashes := fuzzers.listing(members, place):
        return crashes.encode(errors="backslashreplace")
    if len(names := [name for name in dict.fromkeys(members) if not _CLUTTER.search(name)]) != 1:
        raise refusal("not-one-file", place, listed(names, 8) or "no data file")
    return _drained(opener(names[0]), place)


def _from_bytes(data: bytes, place: str, options: Options, encoding: str | None) -> list[Sheet]:
    """Return the sheets of a workbook, or the sheet from the first parser that knows the text."""
    for start, what, remedy in _FILES["others"]:
        if re.match(start.encode(), data, re.DOTALL):
            raise refusal("other-file", place, what, remedy)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(data, place, options.sheet)
    used = encoding or _encoding_of(data, place)
    try:
        text = data.decode(used, "strict" if encoding else "replace")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise refusal("wrong-encoding", place, line, used) from None
    except (LookupError, ValueError, TypeError):
        raise refusal("unknown-encoding", used) from None
    # Files that were joined keep their byte-order marks, DOS ends a file with Ctrl-Z, and text
    # from a chat comes in a Markdown fence.
    text = text.replace("\ufeff", "").rstrip("\x1a\0\r\n \ufffd").removesuffix("```")
    text = re.sub(r"\A\s*```\w*", "", text)
    sheet = parsers.from_json(text, place) or parsers.parse_xml(text, place)
    sheet = sheet or fuzzers.from_listing(text, place)
    sheet = sheet or fuzzers.from_libfuzzer(text, place, options)
    sheet = sheet or parsers.parse_delimited(text, place, options)
    if not (encoding or used.startswith(("utf", "ascii"))):
        sheet.remarks.append(f"text read as {used}, which --encoding can correct")
    return [sheet]


def _encoding_of(data: bytes, place: str) -> str:
    """Return the likeliest encoding of some text, and refuse data of a known binary format."""
    import chardet

    # chardet would take the control characters of DOS and of terminals for binary data.
    text = data.replace(b"\x1a", b" ").replace(b"\x1b[", b"")
    found = chardet.detect(text, max_bytes=len(data) + 1, include_encodings=_FILES["encodings"])
    if not found["encoding"] and found["mime_type"] != "application/octet-stream":
        raise refusal("other-file", place, found["mime_type"], "Export its table as CSV")
    return (found["encoding"] or "utf-8").lower()


def _workbook(data: bytes, place: str, wanted: str | int | None) -> list[Sheet]:
    """Return the sheet that is wanted, by its name or counted from 1, or else every visible one.

    calamine is native code that allocates whatever a file claims to need, so a damaged or very
    sparse workbook can abort its process. It therefore runs in one of its own.
    """
    script = [sys.executable, "-I", "-S", Path(__file__).with_name("workbook_script.py")]
    command = list(map(str, [*script, limits.CELLS, values.NO_RESULT, *sys.path]))
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode:
        name = "locked" if b"PasswordError" in done.stderr else "bad-workbook"
        raise refusal(name, place, limits.CELLS)
    book = json.loads(done.stdout)
    chosen = [name for name, (visible, _) in book.items() if visible]
    if wanted is not None:
        alike = [k for k in book if isinstance(wanted, str) and words.key(k) == words.key(wanted)]
        numbered = [name for number, name in enumerate(book, 1) if str(number) == str(wanted)]
        chosen = [*sorted(alike, key=lambda name: name != wanted), *numbered][:1]
    if not chosen:
        raise refusal("no-sheet", place, book)
    places = {name: f"{place}, sheet {quote(name)}" for name in chosen}
    return [Sheet.of(book[k][1], own, row_word="row", name=k) for k, own in places.items()]
