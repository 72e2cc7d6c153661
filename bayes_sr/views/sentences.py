"""The wording that several results share: numbers, intervals, lengths of time and targets."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from bayes_sr.analysis.deciding.forecast import FailureRate, inverse
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.evidence import Seeded
from bayes_sr.findings import Verdict
from bayes_sr.records import Record, base
from bayes_sr.text import UNDEFINED, number
from bayes_sr.views.document import Block, Heading, Table, Text

#: A function that writes one number, such as `bugs` or `chance`.
Show = Callable[[float], str]

# Numbers


def bugs(value: float | None) -> str:
    """Write a number of bugs: whole if it is whole or large, and otherwise to one decimal."""
    if value is None or not abs(value) < 1e12:
        return number(value)
    whole = abs(value - round(value)) < 1e-6 or abs(value) >= 1e4
    return f"{value:,.0f}" if whole else f"{value:,.1f}"


def counted(count: float, noun: str) -> str:
    """Write a number with its noun, such as "1 bug" or "2.5 bugs"."""
    return f"{bugs(count)} {noun}{'' if count == 1 else 's'}"


def at_most(count: float, noun: str) -> str:
    """Write a limit, such as "at most 2 bugs" or "no bug"."""
    return f"at most {counted(count, noun)}" if count else f"no {noun}"


def significant(value: float, digits: int) -> float:
    """Round a number to so many significant digits."""
    return float(f"{value:.{digits}g}")


def two_digits(value: float) -> str:
    """Write a figure from random draws, which another seed would move by a percent or more."""
    return number(significant(value, 2), 3)


def three_digits(value: float) -> str:
    """Write an estimate, whose digits beyond the third mean nothing."""
    return number(significant(value, 3), 3)


def rounded_down(value: float, digits: int = 3) -> float:
    """Round a lower bound to so many significant digits, so that it is still a lower bound."""
    if not 0 < value < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return significant(math.floor(value / step + 1e-9) * step, 3)


# Probabilities


def level(value: float) -> str:
    """Write a probability that the user chose, such as "95%" or "97.5%", in full."""
    return f"{100 * value:g}%"


def chance(value: float | None) -> str:
    """Write a probability, with two digits of its distance from the nearer of 0 and 1."""
    if value is None or math.isnan(value):
        return UNDEFINED
    gap = min(value, 1 - value)
    if gap <= 0:
        return f"{value:.0%}"
    if gap < 1e-8:
        return "under 0.000001%" if value < 0.5 else "over 99.999999%"
    return f"{value:.{max(0, -1 - math.floor(math.log10(gap)))}%}"


def odds(value: float | None) -> str:
    """Write a probability from random draws, which cannot vouch for the far tails."""
    if value is None or not (value < 0.001 or value > 0.999):
        return chance(value)
    return "under 0.1%" if value < 0.5 else "over 99.9%"


def share(weight: float) -> str:
    """Write a weight as a percentage to one decimal, which is 0 only if the weight is."""
    return "under 0.1%" if 0 < weight < 0.001 else f"{weight:.1%}"


# Estimates with intervals. An `estimate` is three numbers: a value, and the interval's two ends.


def span(low: str, high: str) -> str:
    """Join the two ends of an interval that are written already."""
    return UNDEFINED if low == high == UNDEFINED else f"{low} to {high}"


def between(ends: Iterable[float], show: Show = bugs) -> str:
    """Write the two ends of an interval, such as "2 to 9"."""
    return span(*map(show, ends))


def interval(probability: float) -> str:
    """Name an interval, such as "95% interval"."""
    return f"{level(probability)} interval"


def cells(estimate: Sequence[float], show: Show = bugs) -> list[str]:
    """Write an estimate as two cells of a table, such as "5" and "2 to 9"."""
    return [show(estimate[0]), between(estimate[1:3], show)]


def bracketed(estimate: Sequence[float], show: Show = bugs) -> str:
    """Write an estimate in brief, such as "5 (2 to 9)"."""
    return "{} ({})".format(*cells(estimate, show))


def aside(estimate: Sequence[float], probability: float, show: Show = bugs) -> str:
    """Write an estimate's interval for a sentence, such as "(95% interval 2 to 9)"."""
    return f"({interval(probability)} {between(estimate[1:], show)})"


# Lengths of time


def time_unit(data: Record) -> str:
    """Return the name of a record's unit of time, or "time units" if it has none."""
    return data.unit or "time units"


def duration(length: float, unit: str | None) -> str:
    """Write a length of time. If it is round only in another unit, such as months, use that."""
    name = unit or "time units"
    if significant(length, 4) != length and (seconds := base.seconds_in(unit)):
        for other in ("years", "months", "weeks", "days", "hours", "minutes"):
            count = length * seconds / (base.seconds_in(other) or math.nan)
            if 0.5 < count < 100 and abs(count - round(count)) < 1e-9:
                length, name = round(count), other
                break
    return f"{number(length, 6)} {name.removesuffix('s') if length == 1 else name}"


def rounded(length: float, unit: str | None) -> str:
    """Write an estimated length of time, to three digits."""
    short = significant(length, 3)
    return duration(short, unit).replace(number(short, 6), number(short, 3), 1)


def with_effort(length: float, unit: str | None, column: str, amount: float) -> str:
    """Write a length of time, followed in brackets by the amount of effort in it."""
    short, own = significant(amount, 4), base.within(column)
    if math.isclose(short, amount):  # then the amount is what was given, and the time is derived
        length = significant(length, 4)
    noun = f"{own} of testing" if base.seconds_in(own) else column
    return f"{duration(length, unit)} ({number(short, 4)} {noun})"


def of_use(request: Request, data: Record, length: float) -> str:
    """Write a length of use, with the effort in it if the data have a column of effort."""
    if not request.effort:
        return duration(length, data.unit)
    column, usual = request.effort
    return with_effort(length, data.unit, column, usual * length)


def until(ahead: float, data: Record) -> str:
    """Return ", until" and the date after some further time, or "" if there is no calendar."""
    return f", until {date}" if (date := data.date_after(ahead)) else ""


# Targets


def in_words(request: Request, data: Record, kind: str) -> str:
    """Write one of a request's targets for a sentence, such as "at most 2 bugs left"."""
    value = request.targets[kind]
    if kind == "reliability":
        return f"{100 * value:.10g}% reliability over {of_use(request, data, request.mission)}"
    if kind == "intensity":
        return f"at most {number(value)} failures in {duration(1, data.unit)}"
    if kind == "mtbf":
        return f"an MTBF of at least {of_use(request, data, value)}"
    if kind == "escapes":
        life = of_use(request, data, request.life_after(data))
        return f"{at_most(value, 'bug')} in the first {life} of use"
    return at_most(value, "open bug") if kind == "max_open" else f"{at_most(value, 'bug')} left"


def in_brief(request: Request, kind: str) -> str:
    """Write one of a request's targets for the head of a column, such as "Left ≤ 2"."""
    value = request.targets[kind]
    if kind == "reliability":
        return f"Reliability ≥ {100 * value:.10g}%"
    if kind == "max_open":
        return f"Open ≤ {value:,}"
    names = {"intensity": "Rate ≤", "mtbf": "MTBF ≥", "remaining": "Left ≤", "escapes": "Escapes ≤"}
    return f"{names[kind]} {number(value)}"


def chance_now(kind: str, value: float) -> str:
    """Write the chance that a target is met now. Open bugs are seen, so theirs is yes or no."""
    seen = kind == "max_open" and value in (0, 1)
    return ("yes" if value else "no") if seen else odds(value)


# Sentences, and clauses to add to them


def bugs_remain(remaining: Counts, probability: float, informed: bool, opening: str = "") -> str:
    """Say how many bugs remain, carrying on from any `opening` such as "If they do end, ".

    No test shows that none remain. So that chance is given only if the total is `informed` by more
    than the default prior.
    """
    median, *_ = estimate = remaining.reported(probability)
    about = f"about {counted(median, 'bug')} {'remains' if median == 1 else 'remain'}"
    lead = opening + (about if median else "probably no bug remains")
    none = f" The chance that none remain is {chance(float(remaining.cdf(0)))}." if informed else ""
    return f"{lead[0].upper()}{lead[1:]} {aside(estimate, probability)}.{none}"


def doubted(remaining: Counts, probability: float, verdict: Verdict) -> str:
    """Say how many bugs remain if the verdict doubts the figure, or return "" if it does not.

    Such a figure comes with no chance that none remain.
    """
    if not (verdict.unknowable or verdict.rejected):
        return ""
    estimate = remaining.reported(probability)
    figure = f"{bugs(estimate[0])} {aside(estimate, probability)}"
    if verdict.unknowable:
        unknown = "Without growth, the data cannot tell how many bugs remain."
        return f"{unknown} The figure of {figure} comes mostly from the prior."
    return f"At its word, the model puts the bugs remaining at {figure}."


def contradicted(model: str) -> str:
    """Say that a check rejects the model."""
    return f"The data contradict the model {model}, so distrust the figures that follow."


def no_failure(reliability: Sequence[float], length: str, data: Record) -> str:
    """Say how likely a length of use is to pass with no failure."""
    figure = bracketed(reliability, chance)
    return f"The chance of no failure in the next {length} is {figure}{after_fixes(data)}."


def after_fixes(data: Record) -> str:
    """Return the clause for a figure that leaves out the known bugs, or "" if none may be open."""
    some = data.tracker and (data.tracker.n_open or data.tracker.n_unclear)
    return ", once the open bugs are fixed" if some else ""


def based_on(data: Record) -> str:
    """Return the start of a sentence on the data, such as "Based on 26 failures in 250 days"."""
    found = f" from {counted(data.faults_found, 'bug')}" if data.periodic else ""
    length = duration(data.end, data.unit)
    last = f", to {data.date_after(0.0)}" if data.calendar else ""
    return f"Based on {counted(data.n_failures, 'failure')}{found} in {length}{last}"


def paces(pace: float, use: float) -> str:
    """Return a further sentence on the paces of testing and use, or "" if both are the test's."""
    parts = [("further testing", pace), ("use", use)]
    said = [f"{what} at {number(times)} times" for what, times in parts if times != 1]
    if not said:
        return ""
    what = f"all that follows at {number(use)} times" if pace == use else " and ".join(said)
    return f" This takes {what} the test's pace, with the same mix of operations."


def by_mills(seeded: Seeded | None, found: int) -> str:
    """Return a further sentence with Mills's estimate, or "" if no fault was seeded."""
    if seeded is None:
        return ""
    said = f" The test found {seeded.found:,} of {counted(seeded.planted, 'seeded fault')}, so"
    if not math.isfinite(total := seeded.mills(found)):
        return f"{said} Mills's estimate does not exist."
    return f"{said} Mills's estimate is {total:,.1f} in all, of which {total - found:,.1f} remain."


# Tables


def mtbf_bounds(rate: FailureRate, data: Record) -> Iterator[Block]:
    """Yield the lower bounds on the MTBF that a test with no failure gives, by confidence."""
    levels = (0.5, 0.8, 0.9, 0.95, 0.99)
    least = (f"{rounded_down(1 / most):,.10g}" for most in rate.at_most(*levels))
    yield Heading(f"The least MTBF that the test shows, in {time_unit(data)}")
    yield Table(["Confidence", *map(level, levels)], [["MTBF", *least]])


def mtbf_cells(rate: FailureRate) -> list[str]:
    """Write the MTBF's estimate, interval and lower bound, as three cells."""
    least = two_digits(rounded_down(inverse(rate.bound), 2))
    return [*cells(rate.mtbf, two_digits), "" if rate.outdated else f"at least {least}"]


def with_bounds(rows: list[list[str]], probability: float, *rates: FailureRate) -> Iterator[Block]:
    """Yield a table of estimates, intervals and bounds, and explain any infinite MTBF in it."""
    yield Table(["", "Estimate", interval(probability), f"{level(probability)} bound"], rows)
    if any(not rate.estimate.low for rate in rates):
        yield Text("The MTBF is infinite (∞) if no bug is left, since no failure then ever comes.")


def sampling(found: Diagnostics) -> Iterator[Block]:
    """Yield the convergence diagnostics of each variable that NUTS sampled."""
    yield Heading(f"Sampling: {found.draws:,} draws, {counted(found.divergences, 'divergence')}")
    rows = []
    for name, each in found.variables.items():
        sizes = (bugs(round(each[key], 0)) for key in ("ess_bulk", "ess_tail"))
        rows.append([name, f"{each['r_hat']:.3f}", *sizes, number(each["mcse_median"], 2)])
    yield Table(["Variable", "R-hat", "Bulk ESS", "Tail ESS", "MCSE of median"], rows)
