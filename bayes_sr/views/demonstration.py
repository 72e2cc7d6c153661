"""A reliability demonstration, leading with its decision."""

from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.targets import round_up
from bayes_sr.records import FailureCounts
from bayes_sr.text import number
from bayes_sr.views import open_bugs
from bayes_sr.views.document import Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.forecast import rounded
from bayes_sr.views.numbers import counted, duration, level
from bayes_sr.views.sentences import based_on, until


def describe_demonstration(result: Demonstration) -> Document:
    chart, actual, unit = result.chart, result.actual_risks, result.data.unit
    worse = duration(1 / result.intensity / chart.discrimination, unit)
    bound = "at most " if isinstance(result.failures, FailureCounts) else ""
    rows = [
        [words, level(asked), f"{bound}{number(100 * actual[whose], 3)}%"]
        for words, asked, whose in (
            (f"Consumer's: to accept an MTBF of {worse}", chart.consumer_risk, "consumer"),
            ("Supplier's: to reject the objective itself", chart.supplier_risk, "supplier"),
        )
    ]
    distrust = "The failures do not come at a steady rate, so distrust the decision that follows."
    return Document(
        [
            *opening(
                [distrust, _decision(result)] if result.verdict.rejected else [_decision(result)]
            ),
            *map(Text, open_bugs.now(result.data)),
            Text(
                f"{based_on(result.data)}, and a discrimination ratio of "
                f"{number(chart.discrimination)}."
            ),
            *cautions(result.findings),
            Heading("Risks of a wrong decision"),
            Table(["", "Asked for", "Actual"], rows),
        ]
    )


def _decision(result: Demonstration) -> str:
    unit, (word, time, failures) = result.data.unit, result.reached
    objective = f"the objective, an MTBF of {duration(1 / result.intensity, unit)}"
    seen = f"{counted(failures, 'failure')} in {duration(time, unit)}"
    if word == "accept":
        return f"Accept: with {seen}, the test passed for {objective}."
    if word == "reject":
        return f"Reject: with {seen}, the test failed for {objective}."
    return (
        f"Continue: {seen} cannot settle {objective}. It would be accepted after "
        f"{rounded(round_up(result.further_testing or 0.0), unit)} more with no failure"
        f"{until(result.further_testing or 0.0, result.data)}."
    )
