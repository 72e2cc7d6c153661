"""The mean time between failures (MTBF), with its interval and its one-sided bound."""

from collections.abc import Iterator, Mapping

from bayes_sr.analysis.deciding.mtbf import FailureRate, inverse
from bayes_sr.records import Record
from bayes_sr.views.document import Block, Heading, Table, Text
from bayes_sr.views.numbers import level, rounded_down, span, two_digits
from bayes_sr.views.sentences import after_fixes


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
