"""The bugs remaining, as a sentence."""

from ..bayes.counts import Counts
from .numbers import bugs, chance, counted, level


def sentence(remaining: Counts, probability: float, opening: str = "") -> str:
    """With an `opening`, such as "After it, ", the sentence carries on from that."""
    (low, high), median = remaining.interval(probability), remaining.median
    about = f"about {counted(median, 'bug')} {'remains' if median == 1 else 'remain'}"
    lead = opening + (about if median else "probably no bug remains")
    return (
        f"{lead[0].upper()}{lead[1:]} ({level(probability)} interval {bugs(low)} to {bugs(high)}). "
        f"The chance that none remain is {chance(float(remaining.cdf(0)))}."
    )
