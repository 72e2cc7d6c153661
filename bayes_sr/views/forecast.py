"""A forecast, leading with the answer in words.

What several testers missed, and what more of them would find.
"""

import math
from collections.abc import Iterator

import numpy as np

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.targets import round_up
from bayes_sr.analysis.fitting.result import without_a_model
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.distributions import Counts
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.curve import REACH
from bayes_sr.records import Record
from bayes_sr.text import number
from bayes_sr.views import sentences
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.evidence import effort, groups_table, later, open_now, sources_table, worst
from bayes_sr.views.sentences import (
    at_its_word,
    based_on,
    bugs,
    by_mills,
    chance,
    contradicted,
    counted,
    duration,
    heavier,
    level,
    no_failure,
    sentence,
    span,
    two_digits,
    until,
    with_effort,
    without_growth,
)


def describe(forecast: Forecast) -> Document:
    return Document(
        [
            *answer(forecast),
            basis(forecast.ensemble),
            *cautions(forecast.findings),
            *figures(forecast),
            *members(forecast.ensemble),
        ]
    )


def rounded(length: float, unit: str | None) -> str:
    """A length of time that was estimated, and so has three digits."""
    short = float(f"{length:.3g}")
    return duration(short, unit).replace(number(short, 6), number(short, 3), 1)


def share(weight: float) -> str:
    return "under 0.1%" if 0 < weight < 0.001 else f"{weight:.1%}"


def new_label(forecast: Forecast) -> str:
    noun = "bugs" if forecast.data.periodic else "failures"
    return f"New {noun} in {duration(forecast.horizon, forecast.data.unit)}"


def answer(forecast: Forecast) -> Iterator[Text]:
    if forecast.ensemble.clean:
        said = [sentences.shown(forecast), expected(forecast), *mission(forecast)]
        return opening([*said, *known(forecast)])
    if rejected := rejection(forecast):
        return opening([*rejected, expected(forecast), remaining(forecast), *known(forecast)])
    return opening([expected(forecast), *mission(forecast), remaining(forecast), *known(forecast)])


def known(forecast: Forecast) -> list[str]:
    """What a tracker adds to the answer."""
    return [*open_now(forecast.data), *later(forecast), *worst(forecast)]


def expected(forecast: Forecast) -> str:
    median, low, high = forecast.new_bugs.reported(forecast.level)
    noun = "new bug" if forecast.data.periodic else "more failure"
    expect = f"about {counted(median, noun)}" if median else f"no {noun}s"
    data, horizon, workload = forecast.data, forecast.horizon, forecast.ensemble.workload
    length = duration(horizon, data.unit)
    if workload:
        length = with_effort(
            horizon, data.unit, workload.column, forecast.ensemble.effort_in(horizon)
        )
    when, interval = (
        f"in the next {length}{until(horizon, data)}",
        f"{level(forecast.level)} interval",
    )
    if forecast.ensemble.clean and high:  # a median of 0 would promise what is only an even chance
        return f"Expect {bugs(low)} to {counted(high, 'failure')} {when} ({interval})."
    return f"Expect {expect} {when} ({interval} {bugs(low)} to {bugs(high)})."


def rejection(result: Forecast | Plan) -> list[str]:
    return [contradicted(result.ensemble.name)] if result.verdict.rejected else []


def mission(forecast: Forecast) -> list[str]:
    if not forecast.question.mission:
        return []
    use, unit, workload = forecast.mission, forecast.data.unit, forecast.ensemble.workload
    length = duration(use, unit)
    if workload:
        length = with_effort(use, unit, workload.column, workload.usual * use)
    return [no_failure(forecast.reliability, length, forecast.data)]


def remaining(forecast: Forecast) -> str:
    if forecast.ensemble.clean:
        return sentences.UNKNOWN
    if forecast.remaining is None:
        return "Failures are expected to go on for ever, so the bugs remaining are undefined."
    if forecast.verdict.unknowable:
        return without_growth(forecast.remaining, forecast.level)
    if forecast.verdict.rejected:
        return at_its_word(forecast.remaining, forecast.level)
    informed = forecast.ensemble.leading.total_is_informed
    if not (endless := forecast.ensemble.endless_weight):
        return sentence(forecast.remaining, forecast.level, informed)
    given = (
        f"Models in which failures never end carry {share(endless)} of the weight. If they do end, "
    )
    return sentence(forecast.remaining, forecast.level, informed, given)


def outlook(forecast: Forecast) -> Iterator[Block]:
    """How soon the bugs that remain would show, and how far ahead the data see."""
    if forecast.remaining is None or not forecast.outlook:
        return
    names = {1: "In as much use again", 10: "In ten times as much", math.inf: "All that remain"}
    laws, rows = {**forecast.outlook_counts, math.inf: forecast.remaining}, []
    for times, _, led in forecast.outlook:
        median, low, high = map(bugs, laws[times].reported(forecast.level))
        rows.append([names[times], median, span(low, high), "the prior" if led else "the data"])
    yield Heading("Bugs still to show")
    yield Table(
        ["", "Median", f"{level(forecast.level)} interval", "Upper end set by"], rows, "lrrl"
    )
    if forecast.ensemble.adds_rare_bugs:
        yield Text(
            f"No test rules out rare bugs. The last row counts those due in {REACH:g} times the "
            "use, or by the horizon."
        )
    middle, _, top = forecast.remaining.mcse(interval_shares(forecast.level))
    if top >= 1:
        middle, top = (two_digits(max(np.ceil(error), 1)) for error in (middle, top))
        yield Text(
            f"Sampling error in the last row: ±{middle} on the median, ±{top} on the upper end."
        )


def evidence(forecast: Forecast) -> Iterator[Block]:
    if not forecast.sources:
        return iter(())
    predicts = forecast.ensemble.leading.joint.likelihood.predicts

    def cells(each: Forecast) -> list[str]:
        laws = [each.remaining, each.new_bugs] if predicts else [each.remaining]
        return [_in_a_cell(law, each.level) for law in laws]

    columns = ["Bugs remaining", new_label(forecast)] if predicts else ["Bugs remaining"]
    return sources_table(forecast, forecast.sources, columns, cells)


def _in_a_cell(law: Counts | None, probability: float) -> str:
    if law is None:
        return "unknown"
    median, low, high = map(bugs, law.reported(probability))
    return f"{median} ({span(low, high)})"


def basis(ensemble: Ensemble) -> Text:
    paces = heavier(ensemble.pace, ensemble.use)
    if not ensemble.clean:
        return Text(_data_and_model(ensemble) + paces)
    paces = paces or " Use is taken to be like the test."
    return Text(f"{based_on(ensemble.record)}.{paces}{effort(ensemble)} {sentences.UNKNOWN}")


def _data_and_model(ensemble: Ensemble) -> str:
    bursts = any(member.bursty for member in ensemble.members)
    if ensemble.by_default_model:
        how = ", which allows for unequal bugs" + (" and uneven testing" if bursts else "")
    else:
        how = ", allowing for bursts" if bursts else ""
    name = ensemble.name if ensemble.named else ensemble.members[0].name
    alone = ensemble.named or len(ensemble.members) == 1
    models = f"the model {name}" if alone else "an average of models"
    if ensemble.groups:
        return (
            f"Based on {counted(ensemble.record.faults_found, 'bug')} found in "
            f"{len(ensemble.groups)} groups, and {models}{how}. The figures are for all of them "
            "together, each going on from the end of its own test."
        )
    if terms := [
        t.describe() for t in ensemble.leading.joint.prior.evidence if not t.for_any_model
    ]:
        how += f", with {' and '.join(terms)}"
    mills = by_mills(ensemble.seeded, ensemble.record.faults_found)
    return f"{based_on(ensemble.record)}, and {models}{how}.{effort(ensemble)}{mills}"


def _waits(forecast: Forecast) -> Iterator[Block]:
    data, never = forecast.data, forecast.p_never

    def when(wait: float) -> str:
        if math.isinf(wait):
            return "never"
        return (data.date_after(wait) or "far off") if data.calendar else two_digits(wait)

    waits = f"Time to the next failures, in {data.unit or 'time units'} from now"
    yield Heading("When the next failures will come" if data.calendar else waits)
    ends = bool(never.any())  # rare bugs never run out
    rows = [
        [
            str(k + 1),
            when(median),
            span(when(low), when(high)),
            *[share(max(never[k], 1e-9))] * ends,
        ]
        for k, (median, low, high) in enumerate(forecast.time_to_next)
    ]
    columns = ["Failure", "Median", f"{level(forecast.level)} interval", *["Never comes"] * ends]
    yield Table(columns, rows)


def _table(forecast: Forecast) -> Iterator[Block]:
    unit, bounds, bounded = forecast.data.unit, forecast.bounds, not forecast.ensemble.outdated

    def count(name: str, law: Counts) -> list[str]:
        median, low, high = map(bugs, law.reported(forecast.level))
        return [name, median, span(low, high), ""]

    rate, least_rate, most_rate = map(two_digits, forecast.intensity)
    reliability, low, high = map(chance, forecast.reliability)
    rows = [
        count(new_label(forecast), forecast.new_bugs),
        [
            f"Failure rate now, in {duration(1, unit)}",
            rate,
            span(least_rate, most_rate),
            f"at most {two_digits(round_up(bounds.intensity, 2))}" * bounded,
        ],
        [f"MTBF now, in {unit or 'time units'}", *sentences.cells(forecast.rate)],
        [
            f"No failure in {duration(forecast.mission, unit)}",
            reliability,
            span(low, high),
            f"at least {chance(1 - round_up(1 - bounds.reliability, 2))}" * bounded,
        ],
    ]
    if forecast.remaining is not None and not forecast.outlook:
        given = ", if finite" if forecast.ensemble.endless_weight > 0 else ""
        rows.append(count(f"Bugs remaining{given}", forecast.remaining))
    yield Heading("Forecast, once the bugs found are fixed")
    yield Table(sentences.columns(forecast.level), rows)
    yield from sentences.if_endless(forecast.rate)


def figures(forecast: Forecast, *, with_evidence: bool = True) -> Iterator[Block]:
    yield from _table(forecast)
    yield from outlook(forecast)
    yield from evidence(forecast) if with_evidence else ()
    yield from groups_table(forecast)
    clean_test = forecast.ensemble.clean
    yield from sentences.bounds(forecast.rate, forecast.data) if clean_test else _waits(forecast)


def members(ensemble: Ensemble) -> Iterator[Block]:
    if ensemble.named:
        return
    yield Heading("Models in the average")
    rows = [
        [m.name, share(m.weight), "finite" if m.finite else "none", "yes" if m.bursty else "no"]
        for m in sorted(ensemble.members, key=lambda member: -member.weight)
    ]
    yield Table(["Model", "Weight", "Total", "Bursts"], rows, "lrll")
    yield from (Text(f"Left out: {reason}") for reason in ensemble.left_out.values())


_ESTIMATORS = {
    "lincoln_petersen": ("Lincoln-Petersen", "equal bugs"),
    "chapman": ("Chapman", "equal bugs"),
    "chao2": ("Chao2", "nothing; a lower bound"),
    "jackknife": ("Jackknife", "like testers"),
}


def describe_testers(forecast: Forecast) -> Document:
    return Document([*testers_answer(forecast), *evidence(forecast), *cautions(forecast.findings)])


def testers_answer(forecast: Forecast) -> Iterator[Block]:
    data, ensemble = forecast.data, forecast.ensemble
    posterior = ensemble.members[0].posterior
    said = [
        sentences.sentence(posterior.remaining, forecast.level, posterior.total_is_informed),
        _further(forecast),
    ]
    if forecast.verdict.rejected:
        said = [
            sentences.contradicted(forecast.model),
            sentences.at_its_word(posterior.remaining, forecast.level),
        ]
    yield from opening(said)
    yield Text(
        f"Based on {counted(data.faults_found, 'bug')} found by {data.end:.0f} testers, and the "
        f"model {forecast.model}, which {posterior.model.as_a(Recapture).in_words()}."
        + sentences.by_mills(ensemble.seeded, data.faults_found)
    )


def _further(forecast: Forecast) -> str:
    median, low, high = forecast.new_bugs.reported(forecast.level)
    who = "One more tester" if forecast.horizon == 1 else f"{forecast.horizon:.0f} more testers"
    found = f"about {counted(median, 'new bug')}" if median else "probably no new bug"
    return (
        f"{who} would find {found} ({level(forecast.level)} interval {bugs(low)} to {bugs(high)}). "
        f"The chance of none is {chance(forecast.ensemble.p_no_failure(forecast.horizon))}."
    )


def estimators(data: Record, probability: float) -> Iterator[Block]:
    found = without_a_model(data, probability)
    rows = [
        [
            name,
            bugs(round(found[key]["estimate"], 1)),
            span(*map(bugs, _rounded(found[key]))),
            assumes,
        ]
        for key, (name, assumes) in _ESTIMATORS.items()
        if key in found
    ]
    if rows:
        yield Heading("Total bugs by the usual formulas")
        yield Table(["", "Estimate", f"{level(probability)} interval", "Assumes"], rows, "lrrl")
    if rows and data.end > 2:
        yield Text("Lincoln-Petersen and Chapman set the longest list against all the others.")


def _rounded(figures: dict[str, tuple[float, float]]) -> list[float]:
    return [round(end, 1) for end in figures["interval"]]
