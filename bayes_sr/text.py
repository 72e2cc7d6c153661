"""Users' text and numbers, as they go into a message."""

import math
from collections import Counter
from collections.abc import Iterable

UNDEFINED = "–"
_IDEOGRAPHIC_SPACE = "\u3000"


def printable(text: str) -> str:
    """The text with control characters spelled out, so that none can steer a terminal."""
    return "".join(c if c.isprintable() or c == _IDEOGRAPHIC_SPACE else repr(c)[1:-1] for c in text)


def quote(text: object) -> str:
    """Users' text for a message: short, and with its control characters escaped."""
    plain = str(text)
    return repr(plain if len(plain) <= 60 else plain[:57] + "...")


def listed(names: Iterable[object], most: int = 20) -> str:
    quoted = [quote(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if quoted[most:] else "")


def tally(counts: Counter[str], most: int = 8) -> str:
    """The commonest values, each with its count."""
    shown = [
        f"{n:,} {quote(kind) if kind else 'with none'}" for kind, n in counts.most_common(most)
    ]
    return ", ".join(shown) + (" and more" if len(counts) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('ss') else 's'}"


def number(value: float | None, digits: int = 4) -> str:
    """With so many digits or more, and always with its thousands marked."""
    if value is None or math.isnan(value):
        return UNDEFINED
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    whole = 10**digits - 0.5 <= abs(value) < 1e12
    return f"{value:,.0f}" if whole else f"{value:,.{digits}g}"
