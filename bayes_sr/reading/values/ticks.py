"""The marks with which people say that a bug was found, or missed."""

from collections.abc import Iterable
from functools import lru_cache

from bayes_sr.reading.languages import key
from bayes_sr.reading.values.text import truth

_CIRCLES = {"○", "◯", "〇", "⭕"}
_CHECKS = {"✓", "✔", "✔️", "✅", "☑", "√", *_CIRCLES}
_CROSSES = {"×", "✗", "✘", "❌"}
DRAWN = {"x", "o", "*", "+", "●", "•", *_CHECKS, *_CROSSES}
_FOUND = {"1", "1.0", "found", *DRAWN}
_MISSED = {"", "0", "0.0", "-", "–", ".", "☐", "missed"}


@lru_cache(maxsize=4096)
def is_tick(cell: str) -> bool:
    return key(cell) in _FOUND or key(cell) in _MISSED or truth(cell) >= 0


def meaning_found(cells: Iterable[str]) -> set[str]:
    """The keys of the marks that mean found. A cross does, unless it is the opposite of a check."""
    used = set(map(key, cells))
    found = {mark for mark in used if mark in _FOUND or truth(mark) == 1}
    if used & _CHECKS:
        found -= _CROSSES | ({"x"} if used & _CIRCLES or "" not in used else set())
    return found - {"o"} or found
