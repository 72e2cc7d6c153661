"""The sentences that several results share."""

import math

from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.evidence import Seeded
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.records import Record
from bayes_sr.text import number
from bayes_sr.views.numbers import bugs, chance, counted, duration, level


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
