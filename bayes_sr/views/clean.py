"""The words for a test with no failure and no prior, which bounds the failure rate and no more."""

from collections.abc import Iterator

from bayes_sr.analysis.deciding.doubts import GIVE_A_PRIOR
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.mtbf import FailureRate
from bayes_sr.records import Record
from bayes_sr.views.document import Block, Heading, Table
from bayes_sr.views.numbers import duration, level, rounded_down
from bayes_sr.views.sentences import after_fixes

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
