"""The names of months and weekdays. Those of other languages than English come from Babel."""

import re
import unicodedata
from collections import defaultdict
from functools import cache

from bayes_sr.reading.languages import LANGUAGES

_ENGLISH = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
#: Programs cut a month's name to so many letters, and not always where Babel does.
_CUTS = (3, 4)


def number(word: str) -> int | None:
    """The month that a word in lower case names, counted from 1."""
    return _english().get(word) or _others().get(_plain(word))


def is_weekday(word: str) -> bool:
    return bool(_WEEKDAY.fullmatch(word)) or _plain(word) in _weekdays()


def _plain(name: str) -> str:
    """Its letters, with no accents."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name.lower())))


@cache
def _english() -> dict[str, int]:
    names = enumerate(_ENGLISH.split(), start=1)
    return {name[:cut]: month for month, name in names for cut in (*_CUTS, None)}


@cache
def _others() -> dict[str, int]:
    """Without any name that two months share."""
    from babel.dates import get_month_names

    found = defaultdict(set)
    for locale, own in LANGUAGES.items():
        names = list(own.get("months", {}).items())
        for width in ("abbreviated", "wide"):
            for context in ("format", "stand-alone"):
                names += [(n, m) for m, n in get_month_names(width, context, locale).items()]
        for name, month in names:
            for cut in (*_CUTS, None) if not name[0].isdigit() else ():
                found[_plain(name)[:cut]].add(month)
    return {name: months.pop() for name, months in found.items() if len(months) == 1}


@cache
def _weekdays() -> set[str]:
    from babel.dates import get_day_names

    names = [
        name
        for locale in LANGUAGES
        for width in ("abbreviated", "wide")
        for name in get_day_names(width, locale=locale).values()
    ]
    parts = [_plain(part) for name in names for part in name.split("-")]
    return {part[:cut] for part in parts for cut in (3, None)}
