"""The sentences that several results share.

Numbers as a reader wants them.

The words for a test with no failure and no prior, which bounds the failure rate and no more.

The mean time between failures (MTBF), with its interval and its one-sided bound.

A target in words.

The diagnostics of NUTS.
"""

import math
from collections.abc import Iterator, Mapping

from bayes_sr.analysis.deciding.doubts import GIVE_A_PRIOR
from bayes_sr.analysis.deciding.forecast import FailureRate, Forecast, inverse
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.evidence import Seeded
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.records import Record, base
from bayes_sr.text import UNDEFINED, number
from bayes_sr.views.document import Block, Heading, Table, Text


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
    if float(f"{length:.4g}") != length and (seconds := base.seconds_in(unit)):
        for other in ("years", "months", "weeks", "days", "hours", "minutes"):
            count = length * seconds / (base.seconds_in(other) or math.nan)
            if 0.5 < count < 100 and abs(count - round(count)) < 1e-9:
                length, name = round(count), other
                break
    return f"{number(length, 6)} {name.removesuffix('s') if length == 1 else name}"


def with_effort(length: float, unit: str | None, column: str, amount: float) -> str:
    """Return a length of time, followed in brackets by the amount of effort in it."""
    short, own = float(f"{amount:.4g}"), base.within(column)
    if math.isclose(short, amount):  # then the amount is what was given, and the time is derived
        length = float(f"{length:.4g}")
    noun = f"{own} of testing" if base.seconds_in(own) else column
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


def sentence(remaining: Counts, probability: float, informed: bool, opening: str = "") -> str:
    """Return the bugs remaining in words, carrying on from any `opening` such as "After it, ".

    No test shows that none remain. So that chance is given only if the total is `informed` by more
    than the default prior.
    """
    median, low, high = remaining.reported(probability)
    about = f"about {counted(median, 'bug')} {'remains' if median == 1 else 'remain'}"
    lead = opening + (about if median else "probably no bug remains")
    none = f" The chance that none remain is {chance(float(remaining.cdf(0)))}." if informed else ""
    interval = f"{level(probability)} interval {bugs(low)} to {bugs(high)}"
    return f"{lead[0].upper()}{lead[1:]} ({interval}).{none}"


def _figure(remaining: Counts, probability: float) -> str:
    median, low, high = map(bugs, remaining.reported(probability))
    return f"{median} ({level(probability)} interval {low} to {high})"


def contradicted(model: str) -> str:
    return f"The data contradict the model {model}, so distrust the figures that follow."


def at_its_word(remaining: Counts, probability: float) -> str:
    """For a model that its checks reject, which has no right to a chance that none remain."""
    return f"At its word, the model puts the bugs remaining at {_figure(remaining, probability)}."


def without_growth(remaining: Counts, probability: float) -> str:
    return (
        "Without growth, the data cannot tell how many bugs remain. The figure of "
        f"{_figure(remaining, probability)} comes mostly from the prior."
    )


def no_failure(reliability: Estimate, length: str, data: Record) -> str:
    value, low, high = map(chance, reliability)
    return (
        f"The chance of no failure in the next {length} is {value} ({low} to {high})"
        f"{after_fixes(data)}."
    )


def after_fixes(data: Record) -> str:
    """To follow a figure that leaves out the known bugs; nothing if none may be open."""
    some = data.tracker and (data.tracker.n_open or data.tracker.n_unclear)
    return ", once the open bugs are fixed" if some else ""


def based_on(data: Record) -> str:
    found = f" from {counted(data.faults_found, 'bug')}" if data.periodic else ""
    length = duration(data.end, data.unit)
    last = f", to {data.date_after(0.0)}" if data.calendar else ""
    return f"Based on {counted(data.n_failures, 'failure')}{found} in {length}{last}"


def until(ahead: float, data: Record) -> str:
    """To follow a length of further time; nothing without a calendar."""
    return f", until {date}" if (date := data.date_after(ahead)) else ""


def heavier(pace: float, use: float) -> str:
    """To follow another sentence; nothing if both go on at the test's own pace."""
    parts = [("further testing", pace), ("use", use)]
    said = [f"{what} at {number(times)} times" for what, times in parts if times != 1]
    if pace == use != 1:
        said = [f"all that follows at {number(use)} times"]
    if not said:
        return ""
    return f" This takes {' and '.join(said)} the test's pace, with the same mix of operations."


def by_mills(seeded: Seeded | None, found: int) -> str:
    """To follow another sentence; nothing without seeded faults."""
    if seeded is None:
        return ""
    said = f" The test found {seeded.found:,} of {counted(seeded.planted, 'seeded fault')}, "
    if not math.isfinite(total := seeded.mills(found)):
        return said + "so Mills's estimate does not exist."
    return (
        f"{said}so Mills's estimate is {total:,.1f} in all, of which {total - found:,.1f} remain."
    )


_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
UNKNOWN = (
    "The number of bugs is unknown: there may be none, or many that are rare. To estimate it, "
    f"{GIVE_A_PRIOR}."
)


def shown(forecast: Forecast) -> str:
    data = forecast.data
    least = duration(rounded_down(forecast.bounds.mtbf), data.unit)
    return (
        f"No failure in {duration(data.end, data.unit)} shows an MTBF of at least {least}, with "
        f"{level(forecast.level)} confidence{after_fixes(data)}."
    )


def bounds(rate: FailureRate, data: Record) -> Iterator[Block]:
    yield Heading(f"The least MTBF that the test shows, in {data.unit or 'time units'}")
    least = (f"{rounded_down(1 / most):,.10g}" for most in rate.at_most(*_LEVELS))
    yield Table(["Confidence", *map(level, _LEVELS)], [["MTBF", *least]])


def cells(rate: FailureRate) -> list[str]:
    """Return the MTBF's estimate, interval and lower bound."""
    value, low, high = map(two_digits, rate.mtbf[:3])
    least = two_digits(rounded_down(inverse(rate.bound), 2))
    return [value, span(low, high), "" if rate.outdated else f"at least {least}"]


def columns(probability: float) -> list[str]:
    return ["", "Estimate", f"{level(probability)} interval", f"{level(probability)} bound"]


def if_endless(*rates: FailureRate) -> Iterator[Text]:
    if any(not rate.estimate.low for rate in rates):
        yield Text("The MTBF is infinite (∞) if no bug is left, since no failure then ever comes.")


def section(rates: Mapping[str, FailureRate], probability: float, data: Record) -> Iterator[Block]:
    yield Heading(
        f"Mean time between failures (MTBF), in {data.unit or 'time units'}{after_fixes(data)}"
    )
    yield Table(columns(probability), [[when, *cells(rate)] for when, rate in rates.items()])
    yield from if_endless(*rates.values())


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


def sampling_in_brief(found: Diagnostics) -> Text:
    return Text(
        f"NUTS: {found.draws:,} draws, {counted(found.divergences, 'divergence')}, R-hat at most "
        f"{found.r_hat_max:.3f}, ESS at least {found.ess_min:,.0f}."
    )


def sampling(found: Diagnostics) -> Iterator[Block]:
    yield Heading(f"Sampling: {found.draws:,} draws, {counted(found.divergences, 'divergence')}")
    rows = [
        [
            name,
            f"{v['r_hat']:.3f}",
            bugs(round(v["ess_bulk"], 0)),
            bugs(round(v["ess_tail"], 0)),
            number(v["mcse_median"], 2),
        ]
        for name, v in found.variables.items()
    ]
    yield Table(["Variable", "R-hat", "Bulk ESS", "Tail ESS", "MCSE of median"], rows)
