"""Units of time, and their usual spellings."""

import re

_SECONDS = {
    "nanoseconds": 1e-9,
    "microseconds": 1e-6,
    "milliseconds": 1e-3,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 7 * 86400.0,
    "months": 365.25 / 12 * 86400,
    "years": 365.25 * 86400,
}
_ABBREVIATIONS = {
    "nanoseconds": "ns nsec",
    "microseconds": "µs μs usec",
    "milliseconds": "ms msec msecs millis",
    "seconds": "s sec secs sekunden secondes segundos sekundy сек секунды 秒",
    "minutes": "min mins minuten minutos minuty мин минуты 分 分钟",
    "hours": "h hr hrs std stunden heures horas godz godziny ч часы 小时",
    "days": "d tage jour jours día días dias dni дни 天",
    "weeks": "wk wks woche wochen semaine semaines semana semanas tydzień неделя недели 週 周",
    "months": "mo monat monate mois meses",
    "years": "yr yrs",
    "runs": "",
    "cycles": "",
}
_SPELLINGS = {
    spelling: unit
    for unit, short in _ABBREVIATIONS.items()
    for spelling in (unit, unit[:-1], *short.split())
}
CLOCK_UNITS = ", ".join(list(_SECONDS)[2:])


def named(word: str) -> str | None:
    """The unit that a word spells, in the plural."""
    return _SPELLINGS.get(word.strip(" .()[]").lower())


def seconds_in(unit: str | None) -> float | None:
    """The length of a unit such as "hours" or "CPU seconds", where it has one."""
    words = (unit or "").lower().split()
    plain = len(words) == 1 or (len(words) == 2 and words[0] in ("cpu", "test", "execution"))
    return _SECONDS.get(named(words[-1]) or "") if plain else None


def within(text: str) -> str | None:
    """The unit in a phrase such as "wall clock in days". A rate or a multiple has none."""
    words = re.findall(r"[^\W_]+", text.lower())
    if "per" in words or re.search(r"\d|/|thousand|hundred", text):
        return None
    for before, word in zip(["", *words], words, strict=False):
        if (unit := named(word)) and (len(word) > 1 or len(words) == 1 or before in ("in", "cpu")):
            return f"CPU {unit}" if "cpu" in words else unit
    return None
