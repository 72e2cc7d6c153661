"""Reading a stream to its end, within the limits."""

import io
from typing import IO, Any

from bayes_sr.reading import limits
from bayes_sr.reading.cells.gauge import Gauge

#: Blocks of a packed file that are held before its size is known.
_ON_TRUST = 256


def drain(stream: IO[Any], place: str, encoding: str | None) -> tuple[bytes, bool]:
    """A stream's bytes, and whether it was already decoded."""
    held = io.BytesIO()
    _, was_text = _measure(stream, held, limits.BYTES, place, encoding, "bytes")
    return held.getvalue(), was_text


def unpacked(stream: IO[bytes], place: str, encoding: str | None) -> bytes:
    """What is large is measured first and unpacked again, so that too much is never held."""
    held = io.BytesIO()
    most = _ON_TRUST * limits.BLOCK
    size, _ = _measure(stream, held, most, place, encoding, "bytes once unpacked")
    if size <= most:
        return held.getvalue()
    held.close()
    stream.seek(0)
    return stream.read(size)


def _measure(
    stream: IO[Any], held: io.BytesIO, most: int, place: str, encoding: str | None, what: str
) -> tuple[int, bool]:
    """Copy the stream until it is past `most` bytes. Gives its size, and whether it was text."""
    size, was_text, gauge = 0, False, None
    while block := stream.read(limits.BLOCK):
        if was_text := isinstance(block, str):
            block, encoding = block.encode(errors="backslashreplace"), None
        size += len(block)
        limits.check(place, size, limits.BYTES, what)
        if size <= most:
            held.write(block)
        if gauge:
            gauge.take(block)
        elif size >= limits.BLOCK:  # anything smaller is left to the parsers
            gauge = Gauge.suited_to(held.getvalue(), place, encoding)
            gauge.take(held.getvalue())
    return size, was_text
