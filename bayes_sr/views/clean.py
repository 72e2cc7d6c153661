"""What a test with no failure shows."""

from collections.abc import Iterator

from bayes_sr.analysis.deciding.clean import GIVE_A_PRIOR, Clean
from bayes_sr.analysis.deciding.clean_forecast import CleanForecast
from bayes_sr.views import groups, open_bugs, sources
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.numbers import chance, counted, duration, level, rounded_down
from bayes_sr.views.sentences import after_fixes, based_on, heavier, the_next

_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


def describe(forecast: CleanForecast) -> Document:
    clean = forecast.ensemble
    tables = [*bounds(clean), *groups.table(forecast)]
    return Document([*answer(forecast), basis(clean), *cautions(forecast.findings), *tables])


def answer(forecast: CleanForecast) -> Iterator[Text]:
    data, sure = forecast.data, level(forecast.level)
    least = duration(rounded_down(forecast.mtbf.low), data.unit)
    high = forecast.new_failures.high
    most = f"at most {counted(high, 'failure')}" if high else "no failure"
    said = [
        f"No failure in {duration(data.end, data.unit)} shows an MTBF of at least {least}, with "
        f"{sure} confidence{after_fixes(data)}.",
        f"With that confidence, expect {most} in {the_next(forecast.horizon, data)}.",
    ]
    if forecast.mission_asked:
        mission = duration(forecast.mission, data.unit)
        said.append(
            f"The chance of no failure in {mission} is at least {chance(forecast.reliability.low)}."
        )
    return opening([*said, *open_bugs.now(data), *open_bugs.later(forecast)])


def basis(clean: Clean) -> Text:
    assumed = heavier(clean.pace, clean.use) or " Use is taken to be like the test."
    return Text(
        f"{based_on(clean.record)}, and no model or prior.{assumed}"
        f"{sources.effort(clean) if clean.workload else ''} The number of bugs is unknown: there "
        f"may be none, or many that are rare. To estimate it, {GIVE_A_PRIOR}."
    )


def bounds(clean: Clean) -> Iterator[Block]:
    yield Heading(f"The least MTBF that the test shows, in {clean.record.unit or 'time units'}")
    least = (f"{rounded_down(clean.least_mtbf(each).low):,.10g}" for each in _LEVELS)
    yield Table(["Confidence", *map(level, _LEVELS)], [["MTBF", *least]])
