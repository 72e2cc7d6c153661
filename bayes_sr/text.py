"""Formats users' text and numbers for messages."""

import math
import re
import shlex
import sys
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

UNDEFINED = "–"
_IDEOGRAPHIC_SPACE = "\u3000"
_RANGES = 8


def printable(text: str) -> str:
    """Return text with its control characters spelled out, so that none can steer a terminal."""
    return "".join(c if c.isprintable() or c == _IDEOGRAPHIC_SPACE else repr(c)[1:-1] for c in text)


def clipped(text: str, most: int = 40, mark: str = "…") -> str:
    """Return text cut to at most `most` characters, ending in `mark` if it was cut."""
    return text if len(text) <= most else text[: most - len(mark)] + mark


def quote(text: object) -> str:
    """Return users' text for a message: quoted, short, and with its control characters escaped."""
    return repr(clipped(str(text), 60, "..."))


def command(*words: str) -> str:
    """Return words as they are typed into this system's shell.

    On Windows only double quotes work in both cmd and PowerShell.
    """
    if sys.platform != "win32":
        return shlex.join(words)
    plain = re.compile(r"[\w./\\:=+-]+")
    return " ".join(w if plain.fullmatch(w) else '"' + w.replace('"', '""') + '"' for w in words)


def listed(names: Iterable[object], most: int = 20) -> str:
    """Return the first `most` names in quotes, and say how many more there are."""
    quoted = [quote(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if quoted[most:] else "")


def tally(counts: Counter[str], most: int = 8) -> str:
    """Return the commonest values with their counts, such as "4 'Low', 2 'High'"."""
    shown = [
        f"{n:,} {quote(kind) if kind else 'with none'}" for kind, n in counts.most_common(most)
    ]
    return ", ".join(shown) + (" and more" if len(counts) > most else "")


def ranges(rows: Sequence[int]) -> str:
    """Return the first few runs of some row numbers, such as "2 to 9, 14"."""
    numbers = np.unique(rows)
    breaks = np.flatnonzero(np.diff(numbers) > 1)[:_RANGES] + 1
    runs = np.split(numbers, breaks)[:_RANGES]
    shown = ", ".join(f"{run[0]} to {run[-1]}" if run.size > 1 else str(run[0]) for run in runs)
    return shown + (" and more" if breaks.size == _RANGES else "")


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 bug" or "1,200 bugs"."""
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('ss') else 's'}"


def number(value: float | None, digits: int = 4) -> str:
    """Return a number to `digits` significant digits, with its thousands marked.

    A large number keeps all of its whole digits, and a missing one is shown as a dash.
    """
    if value is None or math.isnan(value):
        return UNDEFINED
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    whole = 10**digits - 0.5 <= abs(value) < 1e12
    return f"{value:,.0f}" if whole else f"{value:,.{digits}g}"
