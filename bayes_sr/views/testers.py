"""What several testers missed, and what more of them would find."""

from collections.abc import Iterator

from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.fitting import summary
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.records import Record
from bayes_sr.views import sentences
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.forecast import evidence
from bayes_sr.views.numbers import bugs, chance, counted, level, span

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
    found = summary.without_a_model(data, probability)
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
