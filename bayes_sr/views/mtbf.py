"""The mean time between failures, and what stands for its mean."""

from collections.abc import Iterator, Mapping

from bayes_sr.analysis.deciding.mtbf import MTBF
from bayes_sr.records import Record
from bayes_sr.views.document import Block, Heading, Table, Text
from bayes_sr.views.numbers import level, span, two_digits
from bayes_sr.views.sentences import after_fixes


def section(
    figures: Mapping[str, MTBF | None], probability: float, data: Record
) -> Iterator[Block]:
    known = {when: each for when, each in figures.items() if each}
    rows = [
        [when, two_digits(each.value), span(two_digits(each.low), two_digits(each.high))]
        for when, each in known.items()
    ]
    yield Heading(
        f"Mean time between failures (MTBF), in {data.unit or 'time units'}{after_fixes(data)}"
    )
    yield Table(["", "Median", f"{level(probability)} interval"], rows)
    if any(each.p_infinite for each in known.values()):
        yield Text(
            "There may be no bug left, and then no failure ever comes (∞). So the mean is "
            "infinite, and the median of one over the failure rate is shown in its place."
        )
