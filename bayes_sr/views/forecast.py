"""A forecast from a test's failures or from testers' lists, leading with the answer in words."""

import math
from collections.abc import Iterator

import numpy as np

from bayes_sr.analysis.deciding.doubts import GIVE_A_PRIOR
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.targets import round_up
from bayes_sr.arguments import interval_shares
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.curve import REACH
from bayes_sr.views import sentences as say
from bayes_sr.views.document import Block, Heading, Table, Text, cautions, opening
from bayes_sr.views.evidence import effort, groups_table, later, open_now, sources_table, worst
from bayes_sr.views.sentences import bugs, cells, chance, counted, duration, interval, two_digits

_UNKNOWN = (
    "The number of bugs is unknown: there may be none, or many that are rare. To estimate it, "
    f"{GIVE_A_PRIOR}."
)


def describe(forecast: Forecast) -> Iterator[Block]:
    """Yield all that is printed of a forecast."""
    yield from [*answer(forecast), basis(forecast.ensemble), *cautions(forecast.findings)]
    yield from [*figures(forecast), *members(forecast.ensemble)]


# The answer in words


def answer(forecast: Forecast) -> Iterator[Text]:
    """Yield the answer: the new failures, the reliability, the bugs remaining and the open bugs."""
    if forecast.ensemble.clean:
        data, sure = forecast.data, f"{say.level(forecast.level)} confidence"
        shown = f"No failure in {duration(data.end, data.unit)} shows an MTBF of at least"
        said = [f"{shown} {least_mtbf(forecast)}, with {sure}{say.after_fixes(data)}."]
        said += [expected(forecast), *mission(forecast)]
    elif forecast.verdict.rejected:
        said = [say.contradicted(forecast.ensemble.name), expected(forecast), remaining(forecast)]
    else:
        said = [expected(forecast), *mission(forecast), remaining(forecast)]
    return opening([*said, *from_the_tracker(forecast)])


def least_mtbf(forecast: Forecast) -> str:
    """Write the one-sided lower bound on the MTBF, with its unit."""
    return duration(say.rounded_down(forecast.bounds.mtbf), forecast.data.unit)


def from_the_tracker(forecast: Forecast) -> list[str]:
    """Return the sentences that a tracker adds: on the open bugs, and on the worst group."""
    return [*open_now(forecast.data), *later(forecast), *worst(forecast)]


def expected(forecast: Forecast) -> str:
    """Say how many new failures to expect by the horizon."""
    data, horizon, ensemble = forecast.data, forecast.horizon, forecast.ensemble
    median, low, high = new = forecast.new_bugs.reported(forecast.level)
    length = duration(horizon, data.unit)
    if workload := ensemble.workload:
        length = say.with_effort(horizon, data.unit, workload.column, ensemble.effort_in(horizon))
    when = f"in the next {length}{say.until(horizon, data)}"
    if ensemble.clean and high:  # a median of 0 would promise what is only an even chance
        expect = f"{bugs(low)} to {counted(high, 'failure')}"
        return f"Expect {expect} {when} ({interval(forecast.level)})."
    noun = "new bug" if data.periodic else "more failure"
    expect = f"about {counted(median, noun)}" if median else f"no {noun}s"
    return f"Expect {expect} {when} {say.aside(new, forecast.level)}."


def mission(forecast: Forecast) -> Iterator[str]:
    """Yield a sentence on the chance of no failure in the mission, if the user gave one."""
    if forecast.question.mission:
        use, unit = forecast.mission, forecast.data.unit
        length = duration(use, unit)
        if workload := forecast.ensemble.workload:
            length = say.with_effort(use, unit, workload.column, workload.usual * use)
        yield say.no_failure(forecast.reliability, length, forecast.data)


def remaining(forecast: Forecast) -> str:
    """Say how many bugs remain, or why that cannot be told."""
    ensemble, left, given = forecast.ensemble, forecast.remaining, ""
    if ensemble.clean:
        return _UNKNOWN
    if left is None:
        return "Failures are expected to go on for ever, so the bugs remaining are undefined."
    if doubted := say.doubted(left, forecast.level, forecast.verdict):
        return doubted
    if ensemble.endless_weight:
        weight = say.share(ensemble.endless_weight)
        given = f"Models in which failures never end carry {weight} of the weight. If they do end, "
    return say.bugs_remain(left, forecast.level, ensemble.leading.total_is_informed, given)


def basis(ensemble: Ensemble) -> Text:
    """Return the paragraph on what an answer rests on: the data, the model and the paces."""
    paces = say.paces(ensemble.pace, ensemble.use)
    if not ensemble.clean:
        return Text(_data_and_model(ensemble) + paces)
    paces = paces or " Use is taken to be like the test."
    return Text(f"{say.based_on(ensemble.record)}.{paces}{effort(ensemble)} {_UNKNOWN}")


def _data_and_model(ensemble: Ensemble) -> str:
    """Say which data and which model gave an answer, with any other evidence."""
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
    sources = ensemble.leading.joint.prior.evidence
    if terms := [source.describe() for source in sources if not source.for_any_model]:
        how += f", with {' and '.join(terms)}"
    mills = say.by_mills(ensemble.seeded, ensemble.record.faults_found)
    return f"{say.based_on(ensemble.record)}, and {models}{how}.{effort(ensemble)}{mills}"


# The tables


def figures(forecast: Forecast, *, with_evidence: bool = True) -> Iterator[Block]:
    """Yield the tables of a forecast. The report has the evidence's table in its audit trail."""
    yield from _main_table(forecast)
    yield from outlook(forecast)
    yield from evidence(forecast) if with_evidence else ()
    yield from groups_table(forecast)
    clean = forecast.ensemble.clean
    yield from say.mtbf_bounds(forecast.rate, forecast.data) if clean else _waits(forecast)


def _new_label(forecast: Forecast) -> str:
    noun = "bugs" if forecast.data.periodic else "failures"
    return f"New {noun} in {duration(forecast.horizon, forecast.data.unit)}"


def _main_table(forecast: Forecast) -> Iterator[Block]:
    """Yield the new failures, the failure rate, the MTBF and the reliability, with their bounds."""
    data, level, bounds = forecast.data, forecast.level, forecast.bounds
    rate, reliability = cells(forecast.intensity, two_digits), cells(forecast.reliability, chance)
    most = f"at most {two_digits(round_up(bounds.intensity, 2))}"
    least = f"at least {chance(1 - round_up(1 - bounds.reliability, 2))}"
    if forecast.ensemble.outdated:
        most = least = ""
    rows = [
        [_new_label(forecast), *cells(forecast.new_bugs.reported(level)), ""],
        [f"Failure rate now, in {duration(1, data.unit)}", *rate, most],
        [f"MTBF now, in {say.time_unit(data)}", *say.mtbf_cells(forecast.rate)],
        [f"No failure in {duration(forecast.mission, data.unit)}", *reliability, least],
    ]
    if forecast.remaining is not None and not forecast.outlook:
        given = ", if finite" if forecast.ensemble.endless_weight > 0 else ""
        rows.append([f"Bugs remaining{given}", *cells(forecast.remaining.reported(level)), ""])
    yield Heading("Forecast, once the bugs found are fixed")
    yield from say.with_bounds(rows, level, forecast.rate)


def outlook(forecast: Forecast) -> Iterator[Block]:
    """Yield how soon the remaining bugs would show, and how far ahead the data can see."""
    if forecast.remaining is None or not forecast.outlook:
        return
    names = {1: "In as much use again", 10: "In ten times as much", math.inf: "All that remain"}
    counts, rows = {**forecast.outlook_counts, math.inf: forecast.remaining}, []
    for times, _, led_by_prior in forecast.outlook:
        figure = cells(counts[times].reported(forecast.level))
        rows.append([names[times], *figure, "the prior" if led_by_prior else "the data"])
    yield Heading("Bugs still to show")
    yield Table(["", "Median", interval(forecast.level), "Upper end set by"], rows, "lrrl")
    if forecast.ensemble.adds_rare_bugs:
        due = f"due in {REACH:g} times the use, or by the horizon"
        yield Text(f"No test rules out rare bugs. The last row counts those {due}.")
    middle, _, top = forecast.remaining.mcse(interval_shares(forecast.level))
    if top >= 1:
        middle, top = (two_digits(max(np.ceil(error), 1)) for error in (middle, top))
        errors = f"±{middle} on the median, ±{top} on the upper end"
        yield Text(f"Sampling error in the last row: {errors}.")


def evidence(forecast: Forecast) -> Iterator[Block]:
    """Yield what each source of evidence did to the bugs remaining and to the new failures."""
    if not forecast.sources:
        return
    predicts = forecast.ensemble.leading.joint.likelihood.predicts

    def row(each: Forecast) -> list[str]:
        counts = [each.remaining, each.new_bugs] if predicts else [each.remaining]
        return ["unknown" if c is None else say.bracketed(c.reported(each.level)) for c in counts]

    columns = ["Bugs remaining", _new_label(forecast)] if predicts else ["Bugs remaining"]
    yield from sources_table(forecast, forecast.sources, columns, row)


def _waits(forecast: Forecast) -> Iterator[Block]:
    """Yield the time to each of the next few failures, as dates if there is a calendar."""
    data, waits = forecast.data, forecast.time_to_next

    def when(wait: float) -> str:
        if math.isinf(wait):
            return "never"
        return (data.date_after(wait) or "far off") if data.calendar else two_digits(wait)

    columns = {
        "Failure": [str(k + 1) for k in range(len(waits))],
        "Median": [when(wait[0]) for wait in waits],
        interval(forecast.level): [say.between(wait[1:], when) for wait in waits],
    }
    if forecast.p_never.any():  # a model with rare bugs never runs out of them
        columns["Never comes"] = [say.share(max(p, 1e-9)) for p in forecast.p_never]
    undated = f"Time to the next failures, in {say.time_unit(data)} from now"
    yield Heading("When the next failures will come" if data.calendar else undated)
    yield Table.of(columns)


def members(ensemble: Ensemble) -> Iterator[Block]:
    """Yield the models in an average with their weights, or nothing for a single model."""
    if ensemble.named:
        return
    rows = [
        [m.name, say.share(m.weight), "finite" if m.finite else "none", "yes" if m.bursty else "no"]
        for m in sorted(ensemble.members, key=lambda member: -member.weight)
    ]
    yield Heading("Models in the average")
    yield Table(["Model", "Weight", "Total", "Bursts"], rows, "lrll")
    yield from (Text(f"Left out: {reason}") for reason in ensemble.left_out.values())


# Testers' lists


def describe_testers(forecast: Forecast) -> list[Block]:
    """Return all that is printed of a forecast from several testers' lists of bugs."""
    return [*testers_answer(forecast), *evidence(forecast), *cautions(forecast.findings)]


def testers_answer(forecast: Forecast) -> Iterator[Block]:
    """Yield how many bugs the testers missed, and how many more testers would find."""
    data, level, posterior = forecast.data, forecast.level, forecast.ensemble.members[0].posterior
    if forecast.verdict.rejected:
        doubted = say.doubted(posterior.remaining, level, forecast.verdict)
        yield from opening([say.contradicted(forecast.model), doubted])
    else:
        missed = say.bugs_remain(posterior.remaining, level, posterior.total_is_informed)
        yield from opening([missed, _more_testers(forecast)])
    yield Text(
        f"Based on {counted(data.faults_found, 'bug')} found by {data.end:.0f} testers, and the "
        f"model {forecast.model}, which {posterior.model.as_a(Recapture).in_words()}."
        + say.by_mills(forecast.ensemble.seeded, data.faults_found)
    )


def _more_testers(forecast: Forecast) -> str:
    """Say how many new bugs further testers would find. The horizon is their number."""
    median, *_ = new = forecast.new_bugs.reported(forecast.level)
    who = "One more tester" if forecast.horizon == 1 else f"{forecast.horizon:.0f} more testers"
    find = f"about {counted(median, 'new bug')}" if median else "probably no new bug"
    none = f"The chance of none is {chance(forecast.ensemble.p_no_failure(forecast.horizon))}."
    return f"{who} would find {find} {say.aside(new, forecast.level)}. {none}"
