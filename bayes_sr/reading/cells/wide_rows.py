"""Refusing a row that is too wide, before it is split."""

import re
from collections.abc import Iterator

import numpy as np

from bayes_sr.reading import limits

_IN_VALUES = b'0123456789+-.,:/eEdDTZ"()[]*> \t'
#: Room for the label of a series across the page, and its unit.
_LABEL = 200
_REST = re.compile(rb"[^\r\n]*+")


def check(data: bytes, delimiter: str, place: str) -> None:
    """Only a list of values may be wider than a table, since its values become rows.

    A `delimiter` of " " stands for any white space.
    """
    listed = quotes = counted_to = 0
    for start, end in _long_lines(data):
        line = data[start:end]
        mark = delimiter.encode() if delimiter.encode() in line else b" "
        cells = _cells(line, mark)
        if cells <= limits.COLUMNS:
            past = len(line) > _cells(line, delimiter.encode()) * limits.CELL_LENGTH
            limit, what = limits.CELL_LENGTH, "characters in a cell"
        elif _is_list(line, cells, mark) and not _is_row(data[max(0, start - 500) : start], mark):
            listed += cells
            past, limit, what = listed > limits.ROWS, limits.ROWS, "values in rows so wide"
        else:
            # Quoted text can hold any number of delimiters, and may go on from the line before.
            quotes, counted_to = quotes + data.count(b'"', counted_to, start), start
            bare = _unquoted(line, inside=bool(quotes % 2))
            past, limit, what = _cells(bare, mark) > limits.COLUMNS, limits.COLUMNS, "columns"
        if past:
            number = max(data.count(b"\n", 0, start), data.count(b"\r", 0, start)) + 1
            raise limits.beyond(f"{place}, line {number}", limit, what)


def _is_list(line: bytes, cells: int, mark: bytes) -> bool:
    digits = len(line) - len(line.translate(None, b"0123456789"))
    filled = digits >= cells - _LABEL and (mark.isspace() or mark * 3 not in line)
    return filled and len(line.translate(None, _IN_VALUES + mark)) <= _LABEL


def _is_row(above: bytes, mark: bytes) -> bool:
    """Whether the last whole line is a short row of several values, so that this is a table."""
    line = b"".join(above.splitlines()[1:][-1:])
    return _cells(line, mark) > 1 and not line.translate(None, _IN_VALUES + mark)


def _cells(line: bytes, mark: bytes) -> int:
    if mark != b" ":
        return line.count(mark) + 1
    blank = np.frombuffer(line.strip(), dtype=np.uint8) <= ord(" ")
    return int(np.count_nonzero(blank[:-1] > blank[1:])) + 1


def _unquoted(line: bytes, *, inside: bool) -> bytes:
    """With one quotation mark in place of each quoted text."""
    codes = np.frombuffer(line, dtype=np.uint8)
    return bytes(codes[np.logical_xor.accumulate(codes == ord('"')) == inside].tobytes())


def _long_lines(data: bytes) -> Iterator[tuple[int, int]]:
    """The lines with more bytes than a table may have columns, found in strides of that length."""
    start = 0
    while (stride := start + limits.COLUMNS) <= len(data):
        end = max(data.rfind(b"\n", start, stride), data.rfind(b"\r", start, stride))
        if end < 0:
            end = found.end() if (found := _REST.match(data, stride)) else stride
            yield start, end
        start = end + 1
