"""A target in words."""

from bayes_sr.analysis.deciding.request import Request
from bayes_sr.records import Record
from bayes_sr.text import number
from bayes_sr.views.numbers import counted, duration, odds, with_effort


def of_use(request: Request, data: Record, length: float) -> str:
    """Return a length of use, with the effort in it if the data have a column of effort."""
    if not request.effort:
        return duration(length, data.unit)
    column, usual = request.effort
    return with_effort(length, data.unit, column, usual * length)


def in_words(request: Request, data: Record, kind: str) -> str:
    value, unit = request.targets[kind], data.unit
    if kind == "reliability":
        return f"{100 * value:.10g}% reliability over {of_use(request, data, request.mission)}"
    if kind == "intensity":
        return f"at most {number(value)} failures in {duration(1, unit)}"
    if kind == "mtbf":
        return f"an MTBF of at least {of_use(request, data, value)}"
    if kind == "max_open":
        return f"at most {counted(value, 'open bug')}" if value else "no open bug"
    few = f"at most {counted(value, 'bug')}" if value else "no bug"
    if kind == "escapes":
        return f"{few} in the first {of_use(request, data, request.life_after(data))} of use"
    return f"{few} left"


def chance_now(kind: str, chance: float) -> str:
    """The open bugs are seen, and not inferred."""
    seen = kind == "max_open" and chance in (0, 1)
    return ("yes" if chance else "no") if seen else odds(chance)


def in_brief(request: Request, kind: str) -> str:
    """For the head of a column of its chances."""
    value = request.targets[kind]
    if kind == "reliability":
        return f"Reliability ≥ {100 * value:.10g}%"
    if kind == "max_open":
        return f"Open ≤ {value:,}"
    names = {"intensity": "Rate ≤", "mtbf": "MTBF ≥", "remaining": "Left ≤", "escapes": "Escapes ≤"}
    return f"{names[kind]} {number(value)}"
