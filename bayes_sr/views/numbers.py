"""Numbers as a reader wants them."""

import math

from bayes_sr.records import units
from bayes_sr.text import UNDEFINED, number


def bugs(value: float | None) -> str:
    """A number of bugs: whole where it is whole, and otherwise to one decimal."""
    if value is None or not abs(value) < 1e12:
        return number(value)
    return (
        f"{value:,.0f}"
        if abs(value - round(value)) < 1e-6 or abs(value) >= 1e4
        else f"{value:,.1f}"
    )


def chance(value: float | None) -> str:
    """A probability, with two digits of its distance from the nearer of 0 and 1."""
    if value is None or math.isnan(value):
        return UNDEFINED
    gap = min(value, 1 - value)
    if gap <= 0:
        return f"{value:.0%}"
    if gap < 1e-8:
        return "under 0.000001%" if value < 0.5 else "over 99.999999%"
    return f"{value:.{max(0, -1 - math.floor(math.log10(gap)))}%}"


def level(value: float) -> str:
    return f"{100 * value:g}%"


def span(low: str, high: str) -> str:
    return UNDEFINED if low == high == UNDEFINED else f"{low} to {high}"


def counted(count: float, noun: str) -> str:
    return f"{bugs(count)} {noun}{'' if count == 1 else 's'}"


def duration(length: float, unit: str | None) -> str:
    """One that is round only in another unit, such as 3 months in days, is given in that."""
    name = unit or "time units"
    if float(f"{length:.4g}") != length and (seconds := units.seconds_in(unit)):
        for other in ("years", "months", "weeks", "days", "hours", "minutes"):
            count = length * seconds / (units.seconds_in(other) or math.nan)
            if 0.5 < count < 100 and abs(count - round(count)) < 1e-9:
                length, name = round(count), other
                break
    return f"{number(length, 6)} {name.removesuffix('s') if length == 1 else name}"


def with_effort(length: float, unit: str | None, column: str, amount: float) -> str:
    """Return a length of time, followed in brackets by the amount of effort in it."""
    short, own = float(f"{amount:.4g}"), units.within(column)
    if math.isclose(short, amount):  # then the amount is what was given, and the time is derived
        length = float(f"{length:.4g}")
    noun = f"{own} of testing" if units.seconds_in(own) else column
    return f"{duration(length, unit)} ({number(short, 4)} {noun})"


def two_digits(value: float) -> str:
    """A figure from draws, which another seed would move by a percent or more."""
    return number(float(f"{value:.2g}"), 3)


def three_digits(value: float) -> str:
    """A figure that was estimated, and whose further digits mean nothing."""
    return number(float(f"{value:.3g}"), 3)


def odds(value: float | None) -> str:
    """A chance that was estimated from draws, which cannot vouch for its far tails."""
    if value is None or not (value < 0.001 or value > 0.999):
        return chance(value)
    return "under 0.1%" if value < 0.5 else "over 99.9%"


def rounded_down(value: float, digits: int = 3) -> float:
    """Return a lower bound to so many digits, which is then still a lower bound."""
    if not 0 < value < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.floor(value / step + 1e-9) * step:.3g}")
