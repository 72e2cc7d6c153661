"""From the bytes of a text file to clean UTF-8."""

import codecs
import re
from contextlib import suppress

from bayes_sr.errors import DataError
from bayes_sr.text import quote

# UTF-32 comes first, because its mark starts like UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Windows-1252, with its five unused bytes kept apart so that different names stay different.
_WESTERN = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
_STRAY = {0xDC00 + byte: _WESTERN[byte] for byte in range(128, 256)}
_DECLARATION = re.compile(rb"""(?s)\s*(?:<!--.*?-->\s*)*+<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def to_utf8(data: bytes, place: str, encoding: str | None) -> tuple[bytes, str | None]:
    """The text in UTF-8, and the code page that had to be assumed for it, if any."""
    guessed = None
    if name := encoding or _wide(data[:2000]) or _declared(data):
        data = _decode(data, name, place).encode(errors="backslashreplace")
    head = data[:4096].rstrip(b"\0")
    if len(_CONTROL.findall(head)) > 2 + len(head) / 25 or head.startswith((b"%PDF", b"\x89")):
        raise DataError(
            f"{place} is not text, JSON or a workbook (xlsx, xls, ods). Export the data as CSV; "
            "if it is text, name its encoding with --encoding."
        )
    if not data.isascii():
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            data.decode()
        except UnicodeDecodeError:
            data, guessed = _legacy(data).encode(), "cp1252"
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")  # files that were joined
    if data.endswith(b"\0") or b"\x1a" in data[-512:]:  # DOS ends a file with Ctrl-Z
        data = data.rstrip(b"\x1a\0\r\n ")
    return data, guessed


def in_blocks(head: bytes, encoding: str | None) -> codecs.IncrementalDecoder | None:
    """A decoder for text that is known not to be UTF-8. `to_utf8` reports what is wrong with it."""
    with suppress(LookupError, ValueError, TypeError):
        if name := encoding or _wide(head[:2000]):
            head[:8].decode(name, "replace")  # some codecs are not for text
            codecs.getincrementaldecoder(name)("replace").decode(head[:8])
            return codecs.getincrementaldecoder(name)("replace")
    return None


def hint(guessed: str | None) -> str:
    """A sentence to add to any message that a wrong code page could explain."""
    if not guessed:
        return ""
    return (
        f" The file is not UTF-8, and was read as {guessed}. If it is in another encoding, name "
        "that with --encoding, such as cp932 for Japanese, gbk for Chinese or cp1251 for Cyrillic."
    )


def _wide(head: bytes) -> str | None:
    """UTF-16 without a mark shows as a zero in every other byte."""
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared(data: bytes) -> str | None:
    """The code page that XML names, unless the file has since been saved in another."""
    if found := _DECLARATION.match(data[:4096]):
        name = found[1].decode().lower().removeprefix("x-").replace("windows-31j", "cp932")
        with suppress(LookupError, ValueError):
            if found[0].decode(name).endswith(found[1].decode()) and not _is_utf8(data):
                data.decode(name)
                return name
    return None


def _is_utf8(data: bytes) -> bool:
    """Other encodings are hardly ever valid as UTF-8, but for those that shift with Escape."""
    return b"\x1b$" not in data and len(data.decode(errors="ignore").encode()) == len(data)


def _decode(data: bytes, encoding: str, place: str) -> str:
    try:
        if codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")) and len(data) % 2:
            data = data.removesuffix(b"\x1a")
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        with suppress(UnicodeError):  # not every codec can replace
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise DataError(
            f"{place}, line {line}: the text is not valid {encoding}. "
            "Name the right encoding with --encoding, or save the file as UTF-8."
        ) from None
    except (LookupError, ValueError, TypeError):
        raise DataError(
            f"--encoding {quote(encoding)} is not a known text encoding. "
            "Try utf-8, cp1252, cp1251, shift_jis or gbk."
        ) from None


def _legacy(data: bytes) -> str:
    """A legacy code page, or UTF-8 with a few bytes of one pasted in."""
    valid = data.decode(errors="ignore")
    stray = len(data) - len(valid.encode())
    if len(valid.encode()) - len(valid) >= stray:
        return data.decode(errors="surrogateescape").translate(_STRAY)
    return data.decode("latin-1").translate(_WESTERN)
