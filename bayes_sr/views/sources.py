"""What each source of evidence did to an answer, and the effort that the answer is for."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.sources import Source
from bayes_sr.text import listed, number
from bayes_sr.views.document import Block, Heading, Table
from bayes_sr.views.numbers import counted, duration

R = TypeVar("R")


def sources_table(
    result: R, sources: Sequence[Source[R]], columns: list[str], cells: Callable[[R], list[str]]
) -> Iterator[Block]:
    if not sources:
        return
    rows = [["With all of it", *cells(result)]]
    for source in sources:
        none = ["no answer"] * len(columns)
        rows.append(
            [f"Without {source.words}", *(cells(source.without) if source.without else none)]
        )
    yield Heading("What the evidence did")
    yield Table(["", *columns], rows)


def effort(ensemble: Ensemble) -> str:
    """To follow another sentence; nothing without a column of effort."""
    if not (workload := ensemble.workload):
        if not (names := ensemble.leading.model.effort_columns):
            return ""
        testing = "as planned" if ensemble.planned else "at the test's average"
        return f" By {listed(names)}, further testing is {testing}. Use is at the test's average."
    planned, length = ensemble.planned, duration(workload.interval, ensemble.record.unit)
    each = f"each {length[2:]}" if length.startswith("1 ") else f"every {length}"
    average, usual = (
        number(pace * workload.interval, 3) for pace in (workload.average, workload.usual)
    )
    testing = f"at the average so far, {average} {each}"
    if planned and planned.horizon:
        total = number(planned.amounts[workload.column].sum())
        testing = f"{total} in {counted(planned.ends.size, 'interval')}, and then {testing}"
    elif planned:
        testing = f"{number(planned.amounts[workload.column][0])} {each}"
    return (
        f" In {workload.column!r}, further testing is {testing}. Reliability and MTBF are for use "
        f"at {usual} {each}, the pace at which the testing was typically done."
    )
