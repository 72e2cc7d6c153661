"""What a column's name says about its role and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from bayes_sr.reading import tools
from bayes_sr.records import units

_THING = "(?:failure|fault|defect|bug|error|crashe?|issue|incident|event)"
_THINGS = f"(?:{_THING}s?)"
_CUMULATIVE = "(?:cumulative|cumulated|accumulated|cumul|cum|running|runningtotal)(?:of)?"
_NUMBER_OF = "(?:(?:number|num|no|nr|count|n)(?:of)?)"
_FOUND = "(?:found|detected|observed|reported|discovered)"
_SEEN = "(?:seen|logged|recorded|encountered)"
_COUNT = f"{_NUMBER_OF}?(?:new|{_FOUND})?{_THINGS}(?:{_FOUND}|{_SEEN})?(?:counts?)?"
_CLOCK = "(?:test|testing|execution|exec|cpu|operating|run|calendar|wallclock)?times?"

# Names are matched in lower case with nothing between their words. The first match wins, and
# between two columns of one role so does the earlier pattern.
_PATTERNS = [
    ("plain_time", "time|times|t"),
    ("time", f"{_THING}times?|timeof{_THING}|timesincestart|elapsed(?:{_CLOCK})?"),
    ("time", f"{_CUMULATIVE}(?:{_THING})?{_CLOCK}(?:to{_THING})?|{_CLOCK}{_CUMULATIVE}|ctime"),
    ("time", f"total{_CLOCK}|(?:interval|period)end(?:time)?|endof(?:interval|period)"),
    ("gap", f"ift|tbf|gaps?|gaptime|timegap|inter(?:{_THING}|arrival)(?:times?|intervals?)?"),
    ("gap", f"{_CLOCK}(?:between|since(?:the)?(?:last|previous|prev)){_THINGS}?|delta(?:t|time)?"),
    ("gap", f"{_CLOCK}between(?:successive|consecutive){_THINGS}"),
    ("gap", f"{_THING}intervals?(?:length)?|dt|zeitzwischen(?:fehlern|ausfällen)"),
    ("gap", "(?:test)?(?:interval|period)?(?:length|width)|(?:interval|period)duration"),
    ("debug_time", "debug(?:ging)?(?:times?|dates?)|release(?:time|date)s?|schedule"),
    ("fix_time", "fix(?:ed)?(?:time|date|at|on)|(?:time|date)fixed"),
    ("open_time", f"{_CLOCK}|ttf|timeto(?:next)?{_THING}|duration|timeintervals?|zeit|temps"),
    ("period", "(?:test)?(?:interval|period|phase|sprint|iteration)(?:number|no|index)?"),
    ("date", "(?:issue)?(?:created|creation|create)(?:at|on|date|time|ts|datetime)?"),
    ("date", f"(?:date|time)(?:created|opened|{_FOUND})|erstellt|création|creada|creado"),
    ("date", f"(?:opened|open|submitted|filed|occurred|{_FOUND})(?:at|on|date|time)|opened"),
    ("date", f"(?:{_THING})?(?:timestamp|datetime|date)|ts|when|datum|fecha|submitted|reported"),
    ("date", "(?:period|time)(?:ending|starting|beginning|commencing|of)"),
    ("number", f"{_THING}(?:number|num|no|nr|index)|number|no|nr|num|index|i|row|unnamed0"),
    ("total", f"{_CUMULATIVE}(?:{_COUNT}|counts?|total|fc)?|(?:{_COUNT}|count){_CUMULATIVE}"),
    ("total", f"{_COUNT}(?:todate|sofar)"),
    ("distinct", f"{_NUMBER_OF}?(?:distinct|unique){_THINGS}?(?:count)?"),
    ("bug", "bug|(?:bug|fault|defect)(?:id|name|key|label)"),
    ("bug", "(?:crash|stack|error)?(?:signature|fingerprint|bucket(?:id)?)|stackhash"),
    ("count", f"counts?|{_THING}counts?|new{_THINGS}|(?:daily|weekly|monthly){_COUNT}"),
    ("count", f"{_COUNT}(?:per|in|during)(?:the|each|this)?(?:test)?(?:time|interval|period)"),
    ("open_count", f"{_COUNT}|total(?:{_COUNT})?|{_FOUND}|failed|n|frequency|freq|fehler|anzahl"),
    ("indicator", "(?:failure)?indicator"),
    ("end", "end|endtime|enddate|(?:test|observation)end|endof(?:test|testing|observation)"),
    ("start", "start|starttime|startdate|(?:test|interval|period)start|startof(?:test|testing)"),
    ("id", "issue(?:id)?|id|ticket|(?:crash|error|event|failure)id"),
    ("tester", "(?:tester|inspector|reviewer|observer|team|finder|occasion)(?:id|name)?|foundby"),
    ("severity", "severity(?:class|level)?|sev|priority"),
]
_COMPILED = [
    (role, re.compile("|".join([pattern, *tools.names_for(role)]))) for role, pattern in _PATTERNS
]
#: In the name of a clock that runs only while the software does.
EXECUTION = re.compile(r"exec|cpu|operat|test(ing)?[ _]?(time|hours|hrs|min|sec)")
_CALENDAR = re.compile(r"(?:test )?(day|week|month|year|woche|monat)(?: number| no| of failure)?")
# A time zone in a name: Created At (UTC), created_utc, Time [GMT+2], Opened (Europe/Berlin).
_ZONE = re.compile(
    r"[ _(\[]+(?:in )?((?i:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|CES?T|EES?T|JST|[EMP][SD]T"
    r"|(?<=[(\[])(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/-]+)[)\]]?$"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Meaning(NamedTuple):
    """A role of "open_time" or "open_count" leaves open whether the values accumulate."""

    role: str | None = None
    rank: int = 0
    unit: str | None = None


def key(name: str) -> str:
    """A name or keyword, without the differences that nobody means: case, spaces, width."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def squeezed(name: str) -> str:
    """The key with nothing between its words."""
    return "".join(re.findall(r"[^\W_]+", key(name)))


def zone_in(name: str) -> str | None:
    return found[1] if (found := _ZONE.search(name[:80])) else None


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    if name.strip() == "#":
        return Meaning("number")
    if len(name) > 80:
        return Meaning()
    name = _ZONE.sub("", name)
    spaced = key(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    spaced = re.sub(r"(?<=\w) ?#$", " number", spaced)
    bare, asides = _BRACKETS.sub(" ", spaced), " ".join(_BRACKETS.findall(spaced))
    if period := _CALENDAR.fullmatch(" ".join(re.findall(r"[^\W_]+", spaced))):
        return Meaning("period", 0, units.named(period[1]))
    found = _match(spaced)
    if found.role is None and asides:
        found = _match(bare)
        if found.role and re.search(r"\bcum", asides):
            found = found._replace(role="total" if "count" in found.role else "time")
    if found.role is None and (unsplit := _match(key(name))).role:
        found = unsplit
    stated = units.within(_BRACKETS.findall(spaced)[-1]) if asides else None
    plural = asides == "s" and units.within(bare)  # as in "Hour(s)"
    return found._replace(unit=plural or stated or found.unit)


def _match(name: str) -> Meaning:
    words = re.findall(r"[^\W_]+", name)
    spellings: list[tuple[str, str | None]] = [("".join(words), None)]
    for position, word in enumerate(words):
        if (unit := units.named(word)) and (len(word) > 1 or position):
            before, after = words[:position], words[position + 1 :]
            if before[-1:] == ["cpu"]:
                unit = f"CPU {unit}"
            if not before and not after:
                return Meaning("open_time", len(_PATTERNS), unit)
            # "days between failures" is a time in days; "time in days" and "gap (d)" add a unit.
            in_unit = before[:-1] if before[-1:] == ["in"] else before
            spellings += [("".join([*before, "time", *after]), unit)]
            spellings += [("".join(in_unit + after), unit)]
    for text, unit in spellings:
        for rank, (role, pattern) in enumerate(_COMPILED):
            if pattern.fullmatch(text):
                return Meaning(role, rank, unit or spellings[-1][1])
    return Meaning(unit=spellings[-1][1])
