"""The report as one HTML file: a summary, the details for the analyst, and an audit trail.

What went into a report, so that it can be checked and made again.
"""

import html
import math
import os
import platform
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import metadata, resources

from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.report import Report
from bayes_sr.files import write_whole
from bayes_sr.progress import track
from bayes_sr.text import printable
from bayes_sr.version import __version__
from bayes_sr.views import compare, fit, forecast, markup, plan, summary
from bayes_sr.views.document import (
    Block,
    Document,
    Heading,
    Table,
    Text,
    cautions,
    escaped,
    opening,
)
from bayes_sr.views.markup import Plot
from bayes_sr.views.plots import checks as check_plots
from bayes_sr.views.plots import decisions, outlook
from bayes_sr.views.plots.posterior import plot_intervals
from bayes_sr.views.reading import ledger
from bayes_sr.views.sentences import bounds
from bayes_sr.views.summary import caveats, scope

_ROLES = {"releases": "release dates", "lists": "inspection", "planned": "planned effort"}


def trail(report: Report) -> Iterator[Block]:
    ensemble = report.forecast.ensemble
    records = {name: each.record for name, each in ensemble.groups.items()} or {"": report.data}
    inputs = dict.fromkeys(each for record in records.values() for each in record.origin.inputs)
    rows = [
        [_ROLES.get(role, role).replace("_", " ").capitalize(), name, sha256 or "none: not a file"]
        for role, name, sha256 in inputs
    ]
    yield Heading("Inputs")
    if rows:
        yield Table(["Used as", "Name", "SHA-256"], rows, "lll")
    yield from (Text(record.source) for record in records.values() if record.source)
    if not all(record.origin.was_read for record in records.values()):
        yield Text("The data were built in Python, or saved with no account of their file.")
    yield from ledger(records)
    if accepted := report.plan.accepted if report.plan else ():
        yield Heading("Findings that were accepted")
        yield Table(["Code", "Finding"], [[each.code, each.problem] for each in accepted], "ll")
    yield from _evidence(report)
    yield Heading("Versions, seed and command")
    sampled = any(member.posterior.engine == "pymc" for member in ensemble.members)
    libraries = ("NumPy", "SciPy", "matplotlib", *("PyMC", "nutpie") * sampled)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in libraries)
    yield Text(
        f"Made by bayes-sr {__version__}, with Python {platform.python_version()}, {versions}. "
        f"The seed was {ensemble.seed}."
    )


def _evidence(report: Report) -> Iterator[Block]:
    if not (on_the_forecast := list(forecast.evidence(report.forecast))):
        yield Heading("What the evidence did")
        grouped = report.forecast.ensemble.groups
        yield Text("Each group borrows from the others." if grouped else "Only the data were used.")
    yield from on_the_forecast
    yield from list(plan.evidence(report.plan))[1:] if report.plan else ()


#: In print: the characters in a line, the lines on a sheet, and those of the plots and cards.
_LINE, _SHEET, _FIXED = 100, 52, 26


def describe(report: Report) -> Document:
    return Document([*_answer(report), *cautions(report.findings)])


def _answer(report: Report) -> Iterator[Block]:
    """The decision if one was asked for, and then the forecast. Missing growth comes first."""
    ensemble, sentences = report.forecast.ensemble, []
    if report.verdict.stalled:
        sentences.append(summary.NO_SIGN)
    blocks = [*(plan.answer(report.plan) if report.plan else ()), *forecast.answer(report.forecast)]
    sentences += [block.text for block in blocks]
    yield from opening(list(dict.fromkeys(sentences)))
    yield forecast.basis(report.plan.ensemble if report.plan else ensemble)


def _summary(report: Report) -> str:
    ahead, decision = report.forecast, report.plan
    groups = (markup.blocks(summary.worst_groups(each)) for each in report.splits)
    parts = [
        f"<p>{escaped(scope(ahead))}</p>",
        markup.status(summary.status(ahead, decision)),
        markup.cards([*summary.date_card(decision), *summary.cards(ahead)]),
        markup.plots(summary.plots(ahead)),
        f'<div class="tables">{"".join(groups)}</div>',
        markup.blocks(summary.trend(report.standings, decision)),
        markup.caveats(caveats(report.findings, (decision or ahead).ensemble)),
    ]
    return "\n".join(parts)


def _zoom(report: Report, summary: str) -> float:
    """A summary with much to say is printed smaller, so that it stays on one sheet."""
    sizes = [len(html.unescape(each)) for each in re.findall(r"<(?:p|li)>(.*?)<", summary)]
    tables = [each.count("<tr>") for each in summary.split("<table>")[1:]]
    rows = sum(tables) - (min(tables[:2]) if report.splits[1:] else 0)  # two stand side by side

    def height(zoom: float) -> float:
        title, *paragraphs = (math.ceil(n * zoom / _LINE) for n in (2 * len(report.title), *sizes))
        return zoom * (_FIXED + 1.7 * title + sum(paragraphs) + 1.2 * rows)

    return next((z / 100 for z in range(100, 60, -2) if height(z / 100) <= _SHEET), 0.6)


def plots_of_a_plan(decision: Plan) -> list[Plot]:
    crossing = "With no further look, a target is met where its curve crosses the dotted line."
    falling = Plot(outlook.plot_backlog, decision, "The open bugs, against the most allowed.")
    cost = Plot(decisions.plot_cost, decision, "Testing, fixing and field costs together.")
    plots = [Plot(decisions.plot_plan, decision, crossing)] * bool(decision.goals)
    plots += [cost] * bool(decision.release)
    plots += [falling] * bool(decision.limit and not decision.limit.is_met)
    return [replace(plots[0], size=(9, 3.6))] if len(plots) == 1 else plots


def plots_of_a_forecast(ahead: Forecast) -> list[Plot]:
    """Beyond the summary's."""
    if ahead.ensemble.clean:
        return []
    rate = Plot(outlook.plot_intensity, ahead, "The forecast is the rate at the usual pace of use.")
    return [
        Plot(outlook.plot_groups, ahead, "The groups add up to the whole."),
        *[rate] * bool(ahead.open_paths),
        Plot(outlook.plot_reliability, ahead, "The bands show where the true chance may lie."),
        Plot(outlook.plot_remaining, ahead, "Read off the chance that at most so many are left."),
    ]


def plot_of_methods(one: Fit) -> Plot:
    caption = "Each method's interval for the total number of bugs."
    return Plot(plot_intervals, one, caption, (9, 4.4))


def plots_of_checks(ahead: Forecast, one: Fit, found: Checks) -> list[Plot]:
    tested = ahead.ensemble.tested
    return [
        Plot(check_plots.plot_trend, tested, "Below the grey band, reliability is growing."),
        Plot(check_plots.plot_gaps, ahead, "The data, with their average up to each point."),
        Plot(check_plots.plot_ks, one, "A model that fits stays inside the band."),
        Plot(check_plots.plot_u, found, "Honest predictions follow the diagonal."),
    ]


def _single_model(one: Fit) -> Iterator[Block]:
    if one.default:
        yield Text(
            f"This section takes the textbook model, {one.model}, at its word, to compare "
            "the methods of putting an interval on the total. It is not a second answer."
        )
    yield from fit.comparison(one)
    if not one.default:
        yield from fit.reliability(one)
    yield from fit.without_a_model(one)


def _checks(report: Report, found: Checks) -> Iterator[Block]:
    blocks = list(fit.describe_all(found))
    yield from blocks if found.answer else (b for b in blocks if not isinstance(b, Heading))
    yield from cautions([each for each in found.findings if each not in report.findings])


def _priors(report: Report, one: Fit) -> Iterator[Block]:
    models: dict[tuple[str, str], list[str]] = {}
    members = report.forecast.ensemble.members
    for name, prior in [*((m.name, m.to_dict()["prior"]) for m in members), (one.model, one.prior)]:
        for item in prior.items():
            models.setdefault(item, []).append(name)
    rows = [[*item, ", ".join(dict.fromkeys(names))] for item, names in models.items()]
    yield Table(["On", "Prior", "Models"], rows, "lll")
    if one.posterior.model.finite:
        yield from fit.other_priors(replace(one.answers_priors, of_shapes=False))
        yield Text("bayes-sr fit --sensitivity also varies the priors on the shapes.")


def _sections(report: Report) -> Iterator[tuple[str, Iterable[Block], list[Plot]]]:
    ahead, one = report.forecast, report.fit
    notes = [Text(each.text, "warning") for each in report.findings]
    yield "Details for the analyst", [*_answer(report), *notes], []
    if decision := report.plan:
        figures = plan.figures(decision, with_evidence=False)
        yield "Release plan", figures, plots_of_a_plan(decision)
    if ahead.ensemble.clean:
        yield from () if decision else [("Forecast", bounds(ahead.rate, ahead.data), [])]
        return
    tables = [*forecast.figures(ahead, with_evidence=False), *forecast.members(ahead.ensemble)]
    yield "Forecast", tables, plots_of_a_forecast(ahead)
    if not (one and report.checks and (models := report.usual_models)):
        return
    yield "Methods compared", _single_model(one), [plot_of_methods(one)]
    height = 1.2 + 0.19 * sum(entry.finite_total for entry in models.entries)
    caption = "How much the bugs remaining depend on the model."
    plots = [Plot(decisions.plot_comparison, models, caption, (9, height))]
    others = Text("bayes-sr compare ranks every model that suits the data.")
    yield "Models compared", [*compare.answer(models), *compare.tables(models), others], plots
    yield "Checks", _checks(report, report.checks), plots_of_checks(ahead, one, report.checks)
    yield "Priors", _priors(report, one), []


def page(report: Report) -> str:
    import jinja2

    first = _summary(report)
    sections = [
        (title, markup.plots(plots) + markup.blocks(blocks))
        for title, blocks, plots in track(list(_sections(report)), "Drawing the report")
    ]
    command = f"<pre>{escaped(report.command)}</pre>"
    sections.append(("Audit trail", markup.blocks(trail(report)) + command))
    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["text"] = printable
    return environment.from_string(source).render(
        title=report.title,
        style=markup.style(),
        summary=first,
        zoom=_zoom(report, first),
        sections=sections,
        version=__version__,
    )


def save(report: Report, path: str | os.PathLike[str]) -> None:
    write_whole(path, page(report).encode())
