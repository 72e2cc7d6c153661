"""What a column's name says about its role and its unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from bayes_sr.reading import languages, tools
from bayes_sr.reading.languages import key
from bayes_sr.records import units

_THING = "(?:failure|fault|defect|bug|error|crashe?|issue|incident|event)"
_THINGS = f"(?:{_THING}s?)"
_CUMULATIVE = "(?:cumulative|cumulated|accumulated|cumul|cum|running|runningtotal)(?:of)?"
_NUMBER_OF = "(?:(?:number|num|no|nr|count|n)(?:of)?)"
_FOUND = "(?:found|detected|observed|reported|discovered)"
_SEEN = "(?:seen|logged|recorded|encountered)"
_COUNT = f"{_NUMBER_OF}?(?:new|{_FOUND})?{_THINGS}(?:{_FOUND}|{_SEEN})?(?:counts?)?"
_CLOCK = "(?:test|testing|execution|exec|cpu|operating|run|calendar|wallclock)?times?"
_SINCE_LAST = "since(?:the)?(?:last|previous|prev)"

# Names are matched in lower case with nothing between their words. The first match wins, and
# between two columns of one role so does the earlier pattern.
_PATTERNS = [
    ("plain_time", "time|times|t"),
    ("time", f"{_THING}times?|timeof{_THING}|timesincestart|elapsed(?:{_CLOCK})?"),
    ("time", f"{_CUMULATIVE}(?:{_THING})?{_CLOCK}(?:to{_THING})?|{_CLOCK}{_CUMULATIVE}|ctime"),
    ("time", f"total{_CLOCK}|(?:interval|period)end(?:time)?|endof(?:interval|period)"),
    ("gap", f"ift|tbf|gaps?|gaptime|timegap|inter(?:{_THING}|arrival)(?:times?|intervals?)?"),
    ("gap", f"(?:{_CLOCK}|gap|interval)(?:between|{_SINCE_LAST}){_THINGS}?|delta(?:t|time)?"),
    ("gap", f"{_CLOCK}between(?:successive|consecutive){_THINGS}"),
    ("gap", f"{_THING}intervals?(?:length)?|dt|zeitzwischen(?:fehlern|ausfällen)"),
    ("gap", "(?:test)?(?:interval|period)?(?:length|width)|(?:interval|period)duration"),
    ("debug_time", "debug(?:ging)?(?:times?|dates?)|release(?:time|date)s?|schedule"),
    ("fix_time", "fix(?:ed)?(?:time|date|at|on)|(?:time|date)fixed"),
    ("open_time", f"{_CLOCK}|ttf|timeto(?:next)?{_THING}|duration|timeintervals?|zeit|temps"),
    ("period", "(?:test)?(?:interval|period|phase|sprint|iteration)(?:number|no|index)?"),
    ("date", "(?:issue)?(?:created|creation|create)(?:at|on|date|time|ts|datetime)?"),
    ("date", f"(?:date|time)(?:created|opened|{_FOUND})"),
    ("date", f"(?:opened|open|submitted|filed|occurred|{_FOUND})(?:at|on|date|time)|opened"),
    ("date", f"(?:{_THING})?(?:timestamp|datetime|date)|ts|when|datum|fecha|submitted|reported"),
    ("date", "(?:period|time)(?:ending|starting|beginning|commencing|of)"),
    ("number", f"{_THING}(?:number|num|no|nr|index)|number|no|nr|num|index|i|row|unnamed0"),
    ("total", f"{_CUMULATIVE}(?:{_COUNT}|counts?|total|fc)?|(?:{_COUNT}|count){_CUMULATIVE}"),
    ("total", f"{_COUNT}(?:todate|sofar)"),
    ("distinct", f"{_NUMBER_OF}?(?:distinct|unique){_THINGS}?(?:count)?"),
    ("bug", "bug|(?:bug|fault|defect)(?:id|name|key|label)"),
    ("bug", "(?:crash|stack|error)?(?:signature|fingerprint|bucket(?:id)?)|stackhash|crashkey"),
    ("count", f"counts?|{_THING}counts?|new{_THINGS}|(?:daily|weekly|monthly){_COUNT}"),
    ("count", f"{_COUNT}(?:per|in|during)(?:the|each|this)?(?:test)?(?:time|interval|period)"),
    ("open_count", f"{_COUNT}|total(?:{_COUNT})?|{_FOUND}|failed|n|frequency|freq|fehler|anzahl"),
    ("indicator", "(?:failure)?indicator"),
    ("end", "end|endtime|enddate|(?:test|observation)end|endof(?:test|testing|observation)"),
    ("start", "start|starttime|startdate|(?:test|interval|period)start|startof(?:test|testing)"),
    ("id", "issue(?:id)?|id|ticket|(?:crash|error|event|failure)id"),
    ("tester", "(?:tester|inspector|reviewer|observer|team|finder|occasion)(?:id|name)?|foundby"),
    ("severity", "(?:bug)?severity(?:class|level)?|sev|priority"),
]
#: The list in `languages` that has more names for a role.
_TRANSLATED = {"date": "created", "id": "id", "severity": "severity"}
_COMPILED = [
    (role, re.compile("|".join([pattern, *tools.names_for(role), *translations])))
    for role, pattern in _PATTERNS
    for translations in [languages.terms(_TRANSLATED.get(role, ""))]
]
#: In the name of a clock that runs only while the software does.
EXECUTION = re.compile(r"exec|cpu|operat|test(ing)?[ _]?(time|hours|hrs|min|sec)")
_CALENDAR = re.compile(
    r"(?:test )?(day|week|month|year|woche|monat|semana|semaine|día|jour|mois|tydzień|неделя|週|周)"
    r"(?: number| no| of failure| of test(?:ing)?)?"
)
_MULTIPLE = re.compile(r"(?<![^\W_x])1(?:00|,000)0*(?!\d)|thousand|hundred")
_JOINED_UNIT = re.compile(r"(?<=..)(hours|hrs|minutes|mins|seconds|secs|weeks)$")
_EACH = {"hourly": "hours", "daily": "days", "weekly": "weeks", "monthly": "months"}
# A time zone in a name: Created At (UTC), created_utc, Time [GMT+2], Opened (Europe/Berlin).
_ZONE = re.compile(
    r"[ _(\[]+(?:in )?((?i:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|CES?T|EES?T|JST|[EMP][SD]T"
    r"|(?<=[(\[])(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/-]+)[)\]]?$"
)
_FIXED = re.compile(
    "(?:microsoftvstscommon|cf|issue|is)?(?:last)?(?:date|time)?(?:of)?"
    "(?:(?:resolved|closed|fixed|done|completed|finished)(?:at|on|date|time|ts|datetime)?"
    "|(?:resolution|resolve|close|closing|closure|fix|completion)(?:at|on|date|time|datetime))"
    "|date(?:of)?(?:resolution|closure|fix)"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Meaning(NamedTuple):
    """A role of "open_time" or "open_count" leaves open whether the values accumulate."""

    role: str | None = None
    rank: int = 0
    unit: str | None = None


def is_creation(name: str) -> bool:
    """Whether it names the date when an item was reported, as a tracker has it."""
    return meaning(name).role == "date" and meaning(name).rank < meaning("date").rank


def names_a_fix(name: str) -> bool:
    """Whether it may say when, or whether, a report was closed."""
    bare = _ZONE.sub("", name[:200])
    return bool(_FIXED.fullmatch(languages.squeezed(bare))) or languages.is_term(bare, "resolved")


def multiple_in(name: str) -> tuple[float, str] | None:
    """For a name such as "Gap (1000 s)", which has no plain unit."""
    found = _MULTIPLE.search(key(name[:400]))
    if not found or not (unit := _unit_in(" ".join(["in", *languages.words_of(name)]))):
        return None
    return float(
        {"thousand": "1000", "hundred": "100"}.get(found[0], found[0]).replace(",", "")
    ), unit


def zone_in(name: str) -> str | None:
    return found[1] if (found := _ZONE.search(name[:80])) else None


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    if name.strip() == "#":
        return Meaning("number")
    name = _ZONE.sub("", name[:400])
    spaced = key(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    spaced = re.sub(r"(?<=\w) ?#$", " number", spaced)
    bare, asides = _BRACKETS.sub(" ", spaced), _BRACKETS.findall(spaced)
    if period := _CALENDAR.fullmatch(" ".join(re.findall(r"[^\W_]+", spaced))):
        return Meaning("period", 0, units.named(period[1]))
    found = _match(spaced)
    if found.role is None and asides:
        found = _match(bare)
        if found.role and re.search(r"\bcum", " ".join(asides)):
            found = found._replace(role="total" if "count" in found.role else "time")
    found = found if found.role else _match(key(name))
    if _MULTIPLE.search(spaced):
        return found
    if len(spaced) == 1 and spaced.isascii():
        return found  # a symbol, such as the s of a formula
    plural = _unit_in(bare) if asides == ["s"] else None  # as in "Hour(s)"
    unit = plural or next(filter(None, map(_unit_in, [*asides[::-1], bare])), None)
    timed = unit and unit != "runs" and re.search(r"\bcpu", spaced.replace("_", " "))
    return found._replace(unit=f"CPU {unit}" if timed else unit)


def _unit_in(text: str) -> str | None:
    """The likeliest word for a unit: "minutes since the start of the day" are minutes."""
    words, found = re.findall(r"[^\W\d_]+", text), []
    for position, word in enumerate(words):
        joined = _JOINED_UNIT.search(word)
        unit = units.named(word) or _EACH.get(word) or (joined and units.named(joined[1]))
        letter = len(word) == 1 and word.isascii()
        counts = unit and not units.seconds_in(unit) and "time" in words[position:]  # "run time"
        if unit and not counts and not (letter and position == 0 and words[1:]):
            stated = words[position - 1 : position] == ["in"]
            found.append((stated, not letter, word != unit[:-1], position, unit))
    return max(found)[-1] if found else None


def _match(name: str) -> Meaning:
    words = re.findall(r"[^\W_]+", name) if len(name) <= 80 else []
    spellings = ["".join(words)]
    for position, word in enumerate(words):
        if units.named(word) and (len(word) > 1 or position):
            before, after = words[:position], words[position + 1 :]
            if not before and not after:
                return Meaning("open_time", len(_PATTERNS))
            # "days between failures" is a time in days; "time in days" and "gap (d)" add a unit.
            in_unit = before[:-1] if before[-1:] == ["in"] else before
            spellings += ["".join([*before, "time", *after]), "".join(in_unit + after)]
    for text in spellings:
        for rank, (role, pattern) in enumerate(_COMPILED):
            if pattern.fullmatch(text):
                return Meaning(role, rank)
    return Meaning()
