"""A fit's checks as a table."""

from collections.abc import Iterator
from typing import Any

from bayes_sr.analysis.checks import misfit
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.results import plain
from bayes_sr.text import number
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions
from bayes_sr.views.numbers import bugs, span

_FEATURES = {
    "late_bugs": "Bugs in the last quarter",
    "busiest_interval": "Bugs in the busiest interval",
    "empty_intervals": "Intervals with no bug",
}


def describe_checks(result: Checks) -> Document:
    return Document([*describe_all(result), *cautions(result.findings)])


def describe_all(result: Checks) -> Iterator[Block]:
    found = result.figures
    if not result.answer:
        yield from table(found, "Checks")
        return
    own = [
        "trend",
        "posterior_predictive",
        *(() if result.predictor else ("u_plot", "prequential")),
    ]
    standard = result.goodness.estimates.model.name
    yield from table({key: found[key] for key in own}, f"Checks of {result.model}, which answers")
    others = {key: value for key, value in found.items() if key not in own}
    yield from table(others, f"Checks of the textbook model, {standard}")


def _row(
    name: str,
    statistic: float,
    textbook: Any,
    simulated: Any,
    note: str = "",
    *,
    fails: bool = False,
) -> list[str]:
    p = textbook if simulated is None else simulated
    verdict = "FAILS" if fails else "" if p is None else "FAILS" if p < misfit.ALARM else "passes"
    shown = [
        "< 0.001" if v is not None and v < 0.001 else number(v, 3) for v in (textbook, simulated)
    ]
    return [name, number(statistic, 3), *shown, "; ".join(filter(None, [verdict, note]))]


def table(found: dict[str, Any], heading: str) -> Iterator[Block]:
    rows = []
    if (test := plain(found.get("trend"))) and test["statistic"] is not None:
        row = _row("Laplace trend", test["statistic"], test["p_value"], None)
        rows.append([*row[:-1], test["verdict"]])
    for key, name in (("ks", "Kolmogorov-Smirnov"), ("chi_square", "Chi-square on counts")):
        if (test := found.get(key)) and test["statistic"] is not None:
            p_values = test["p_value"], test["p_value_bootstrap"]
            rows.append(_row(name, test["statistic"], *p_values, fails=test.get("fails", False)))
    if test := found.get("dispersion"):
        rows.append(_row("Dispersion", test["statistic"], test["p_value"], None))
    if test := found.get("unequal_rates"):
        rows.append(_row("Equal rates", test["dispersion"], None, test["p_value"]))
    for key, test in found.get("posterior_predictive", {}).items():
        expects = f"expects {span(*map(bugs, test['interval']))}"
        rows.append(_row(_FEATURES[key], test["statistic"], None, test["p_value"], expects))
    if test := found.get("u_plot"):
        bias = test["bias"] if test["p_value"] < 0.05 else ""
        rows.append(_row("U-plot", test["statistic"], test["p_value"], None, bias))
    if rows:
        yield Heading(heading)
        yield Table(["Check", "Statistic", "Textbook p", "Simulated p", "Result"], rows, "lrrrl")
    if test := found.get("prequential"):
        yield Text(
            f"Prequential log-likelihood {test['loglik']:,.2f}, over {test['predictions']} "
            "predictions made from earlier data alone."
        )
