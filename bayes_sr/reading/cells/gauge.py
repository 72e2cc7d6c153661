"""Measuring text as its blocks arrive, so that what is past the limits is never held or parsed.

The counts are quick, and err on the low side. The parsers check the exact ones.
"""

import codecs
import re

import numpy as np

from bayes_sr.reading import limits
from bayes_sr.reading.cells import decoding

#: Up to the first bracket, with any comment lines and Markdown fence before it.
JSON = re.compile(
    rb"(?:\s+|(?://|#|```).*)*+"
    rb'(?=\{\s*["}]|\[\s*([\[{"\]]|(null|NaN|[-+.\deE]+)\s*(,|\](?![ \t]*[^\s\[/#]))))'
)
_PACKED = re.compile(rb"\x1f\x8b|\xfd7zXZ|BZh\d|PK\x03\x04|\xd0\xcf\x11\xe0|(?s:.{257})ustar[\0 ]")
_XML = re.compile(rb"\s*(<[?!]|<rss|<bugzilla|This XML file)")
#: How pandas starts an object that has a key for each row, by the depth of that object.
_KEYED_ROWS = {1: rb'\{\s*"\d+"\s*:\s*\{', 2: rb'\{\s*"[^"]*"\s*:\s*\{'}
_NO_SYNTAX = bytes(set(range(256)) - set(b'"[]{},:'))
_STEP = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)], dtype=np.int8)


class Gauge:
    """Takes a file's blocks in order. This one suits what is still packed, and counts nothing."""

    def __init__(self, place: str) -> None:
        self.place = place
        self.decoder: codecs.IncrementalDecoder | None = None
        self.quoted = self.cells = 0

    @staticmethod
    def suited_to(head: bytes, place: str, encoding: str | None) -> "Gauge":
        if _PACKED.match(head):
            return Gauge(place)
        decoder = decoding.in_blocks(head, encoding)
        if decoder:
            head = decoder.decode(head).encode(errors="replace")
            decoder.reset()
        head = head.removeprefix(codecs.BOM_UTF8)
        gauge: Gauge = _Xml(place) if _XML.match(head) else _Text(place)
        if start := JSON.match(head):
            gauge = _Json(place, head[: start.end()], head[start.end() :])
        gauge.decoder = decoder
        return gauge

    def take(self, block: bytes) -> None:
        self.count(self.decoder.decode(block).encode(errors="replace") if self.decoder else block)

    def count(self, text: bytes) -> None:
        """Check the limits of this kind of text."""

    def unquoted(self, text: bytes) -> np.ndarray:
        codes = np.frombuffer(text, dtype=np.uint8)
        quotes = codes == ord('"')
        if (count := int(np.count_nonzero(quotes))) <= len(text) / 50:  # then this way is quicker
            outside = b"".join(text.split(b'"')[self.quoted :: 2])
            self.quoted ^= count % 2
            return np.frombuffer(outside, dtype=np.uint8)
        inside = np.logical_xor.accumulate(quotes) ^ bool(self.quoted)
        self.quoted = int(inside[-1])
        return np.asarray(codes[~(inside | quotes)])

    def add_cells(self, cells: int) -> None:
        self.cells += cells
        limits.check(self.place, self.cells, limits.CELLS, "cells")


def _times(codes: np.ndarray, byte: int) -> int:
    return int(np.count_nonzero(codes == byte))


class _Text(Gauge):
    lines = line_bytes = 0

    def count(self, text: bytes) -> None:
        ends = max(_times(np.frombuffer(text, dtype=np.uint8), end) for end in b"\r\n")
        self.lines += ends
        limits.check(self.place, self.lines - limits.HEAD, limits.ROWS, "lines")
        self.line_bytes = 0 if ends else self.line_bytes + len(text)
        where = f"{self.place}, line {self.lines + 1}"
        limits.check(where, self.line_bytes, limits.LINE_BYTES, "bytes in a line")
        codes = self.unquoted(text)
        marks = max(_times(codes, mark) for mark in b",;|")
        self.add_cells(marks or _times((codes[1:] > ord(" ")) > (codes[:-1] > ord(" ")), True))


class _Xml(Gauge):
    items = 0

    def count(self, text: bytes) -> None:
        self.items += sum(map(text.count, (b"<item", b"<bug>", b"<bug/", b"<bug ")))
        limits.check(self.place, self.items, limits.ROWS, "rows")
        self.add_cells(text.count(b"<") - text.count(b"</"))


class _Json(Gauge):
    """Follows the brackets, commas and colons outside strings.

    `listed` counts the lists and objects at each depth that are no field's value, as rows are.
    `commas` and `colons` count within the list or object that is open at each depth.
    """

    def __init__(self, place: str, comments: bytes, start: bytes) -> None:
        super().__init__(place)
        self.quoted = comments.replace(b'\\"', b"").count(b'"') % 2  # so that they cancel
        self.keyed = {depth for depth, form in _KEYED_ROWS.items() if re.match(form, start)}
        self.listed, self.commas, self.colons = np.zeros((3, limits.DEPTH + 1), dtype=np.int64)
        self.depth = self.length = 0
        self.escape = b""

    def count(self, text: bytes) -> None:
        text = self.escape + text
        if b"\\" in text:  # replacing with the same length is far quicker than deleting
            text = text.replace(b"\\\\", b"  ").replace(b'\\"', b"  ")
        self.escape = b"\\" if text.endswith(b"\\") else b""
        syntax = self.unquoted(text.translate(None, _NO_SYNTAX))
        self.length = 0 if syntax.size else self.length + len(text)
        limits.check(self.place, self.length, limits.CELL_LENGTH, "characters in or between values")
        if not syntax.size:
            return
        steps = _STEP[syntax]
        depths = (self.depth + np.cumsum(steps, dtype=np.int32)).clip(min=0)
        limits.check(self.place, int(depths.max()), limits.DEPTH, "nested levels")
        lowest, self.depth = min(self.depth, int(depths.min())), int(depths[-1])
        listed = depths[1:][(steps[1:] > 0) & (syntax[:-1] != ord(":"))]
        self.listed += np.bincount(listed, minlength=self.listed.size)
        for counts, mark in ((self.commas, ","), (self.colons, ":")):
            counts[lowest] += _times(syntax[depths == lowest], ord(mark))
            counts[lowest + 1 :] = 0
        if lowest not in self.keyed:
            limits.check(self.place, int(self.colons[lowest]), limits.COLUMNS, "columns")
        rows = int(max(self.listed.max(), self.commas[lowest]))
        limits.check(self.place, rows - limits.HEAD, limits.ROWS, "rows")
        self.add_cells(_times(syntax, ord(",")))
