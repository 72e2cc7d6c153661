"""A forecast, leading with the answer in words."""

import math
from collections.abc import Iterator

from ..analysis.deciding.average import Average
from ..analysis.deciding.forecast import Forecast
from .document import Block, Document, Heading, Table, Text
from .numbers import bugs, chance, counted, duration, level, number, span


def describe(forecast: Forecast) -> Document:
    return Document(
        [
            *answer(forecast),
            basis(forecast._average),
            *(Text(str(warning), "warning") for warning in forecast.warnings),
            *figures(forecast),
            *members(forecast._average),
        ]
    )


def rounded(length: float, unit: str | None) -> str:
    """A length of time that was estimated, and so has three digits."""
    short = float(f"{length:.3g}")
    return duration(short, unit).replace(number(short, 6), number(short, 3), 1)


def share(weight: float) -> str:
    return "under 0.1%" if 0 < weight < 0.001 else f"{weight:.1%}"


def new_label(forecast: Forecast) -> str:
    noun = "bugs" if forecast.data.kind.startswith("periodic") else "failures"
    return f"New {noun} in {duration(forecast.horizon, forecast.data.unit)}"


def answer(forecast: Forecast) -> Iterator[Block]:
    unit, (median, low, high) = forecast.data.unit, forecast.new_failures
    noun = "new bug" if forecast.data.kind.startswith("periodic") else "more failure"
    expect = f"about {counted(median, noun)}" if median else f"no {noun}s"
    yield Text(
        f"Expect {expect} in the next {duration(forecast.horizon, unit)} "
        f"({level(forecast.level)} interval {bugs(low)} to {bugs(high)}).",
        "answer",
    )
    value, low, high = forecast.reliability
    yield Text(
        f"The chance of no failure in the next {duration(forecast.mission, unit)} is "
        f"{chance(value)} ({chance(low)} to {chance(high)})."
    )
    yield Text(_remaining(forecast))


def unknowable(forecast: Forecast) -> bool:
    return forecast._average.stalled and forecast._prior_led


def _remaining(forecast: Forecast) -> str:
    if forecast.remaining is None:
        return "Failures are expected to go on for ever, so the bugs remaining are undefined."
    median, low, high = forecast._left
    if unknowable(forecast):
        return (
            "Without growth, the data cannot tell how many bugs remain. The figure of "
            f"{bugs(median)} ({bugs(low)} to {bugs(high)}) comes mostly from the prior."
        )
    left = f"about {counted(median, 'bug')}" if median else "probably no bug"
    words = (
        f"{left} {'remains' if median <= 1 else 'remain'} ({bugs(low)} to {bugs(high)}), and the "
        f"chance that none do is {chance(float(forecast.remaining.cdf(0)))}."
    )
    if not (endless := forecast._average.endless_weight):
        return words[0].upper() + words[1:]
    return (
        f"Models in which failures never end carry {share(endless)} of the weight. "
        f"If they do end, {words}"
    )


def basis(average: Average) -> Text:
    data, bursts = average.record, any(member.bursty for member in average.members)
    repeats = f" from {counted(data.faults_found, 'bug')}" * data.kind.startswith("periodic")
    alone = len(average.members) == 1
    models = f"the model {average.members[0].name}" if alone else "an average of models"
    return Text(
        f"Based on {counted(data.n_failures, 'failure')}{repeats} in "
        f"{duration(data.end, data.unit)}, and {models}{', allowing for bursts' * bursts}."
    )


def _wait(value: float) -> str:
    return "never" if math.isinf(value) else number(value, 3)


def figures(forecast: Forecast) -> Iterator[Block]:
    unit, interval = forecast.data.unit, f"{level(forecast.level)} interval"
    rows = [
        (new_label(forecast), forecast.new_failures, bugs),
        (f"Failure rate now, in {duration(1, unit)}", forecast.intensity, lambda x: number(x, 3)),
        (f"No failure in {duration(forecast.mission, unit)}", forecast.reliability, chance),
    ]
    if forecast.remaining is not None:
        given = ", if finite" * (forecast._average.endless_weight > 0)
        rows.append((f"Bugs remaining{given}", forecast._left, bugs))
    yield Heading("Forecast, once the bugs found are fixed")
    yield Table(
        ["", "Estimate", interval],
        [
            [name, show(value), span(show(low), show(high))]
            for name, (value, low, high), show in rows
        ],
    )
    waits, weights = forecast._waits
    never = weights @ (waits == math.inf)
    yield Heading(f"Time to the next failures, in {unit or 'time units'} from now")
    yield Table(
        ["Failure", "Median", interval, "Never comes"],
        [
            [str(k + 1), _wait(median), span(_wait(low), _wait(high)), share(max(never[k], 1e-9))]
            for k, (median, low, high) in enumerate(forecast.time_to_next)
        ],
    )


def members(average: Average) -> Iterator[Block]:
    if average.named:
        return
    yield Heading("Models in the average")
    rows = [
        [m.name, share(m.weight), "finite" if m.finite else "none", "yes" if m.bursty else "no"]
        for m in sorted(average.members, key=lambda member: -member.weight)
    ]
    yield Table(["Model", "Weight", "Total", "Bursts"], rows, "lrll")
    yield from (Text(f"Left out: {reason}") for reason in average.left_out.values())
