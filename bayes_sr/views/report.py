"""The report as one HTML file: a summary, the details for the analyst, and an audit trail.

This module gathers the blocks and plots of each section, and report.html puts them on the page.
"""

import math
import os
import platform
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib import metadata
from typing import Any

from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.report import Report
from bayes_sr.files import write_whole
from bayes_sr.progress import side_by_side, track
from bayes_sr.version import __version__
from bayes_sr.views import fit, forecast, hindsight, markup, plan, reading, sentences, summary
from bayes_sr.views.document import Block, Heading, Table, Text, cautions, opening, template
from bayes_sr.views.markup import Plot
from bayes_sr.views.plots import checks, decisions, outlook, posterior

#: How the audit trail names an input, where the keyword that gave it would be unclear.
_ROLES = {"releases": "release dates", "lists": "inspection", "planned": "planned effort"}
#: In print: the characters in a line, the lines on a sheet, and the lines of the plots and cards.
_LINE, _SHEET, _FIXED = 100, 52, 26
#: The title, the blocks and the plots of one section.
Section = tuple[str, Iterable[Block], list[Plot]]


def describe(report: Report) -> list[Block]:
    """Return what is printed of a report: its answer in words, and its warnings."""
    return [*_answer(report), *cautions(report.findings)]


def page(report: Report) -> str:
    """Return the whole report as one self-contained HTML page."""
    ahead, decision = report.forecast, report.plan

    def drawn(sections: Iterable[Section]) -> list[Any]:
        each = track(list(sections), "Drawing the report")
        return [(title, markup.plots(plots), list(blocks)) for title, blocks, plots in each]

    # The second thread starts from the last task. No task needs what another computes.
    tasks: list[Callable[[], Any]] = [
        lambda: drawn(_details(report)),
        lambda: [("Priors", "", list(_priors(report, report.fit)))] if report.fit else [],
        lambda: list(summary.trend(report.standings, decision)),
        lambda: list(trail(report)),
        lambda: decision and decision.shippings,
    ]
    details, priors, trend, audit, _ = side_by_side(tasks)
    scope, status = summary.scope(ahead), summary.status(ahead, decision)
    caveats = summary.caveats(report.findings, (decision or ahead).ensemble)
    groups = [list(summary.worst_groups(each)) for each in report.splits]
    return template("report.html").render(
        title=report.title,
        scope=scope,
        status=status,
        cards=[*summary.date_card(decision), *summary.cards(ahead)],
        plots=markup.plots(summary.plots(ahead)),
        groups=groups,
        trend=trend,
        caveats=caveats,
        zoom=_zoom(report.title, [scope, " ".join(status.reasons), *caveats], groups, trend),
        sections=drawn(_decision(report)) + details + priors,
        trail=audit,
        command=report.command,
        version=__version__,
    )


def save(report: Report, path: str | os.PathLike[str]) -> None:
    """Write the page to `path`, either whole or not at all."""
    write_whole(path, page(report).encode())


def _zoom(
    title: str, paragraphs: list[str], groups: list[list[Block]], trend: list[Block]
) -> float:
    """Return the scale, from 0.6 to 1, at which the summary prints on one sheet."""
    tables = [len(b.rows) + 1 for each in (*groups, trend) for b in each if isinstance(b, Table)]
    rows = sum(tables) - (min(tables[:2]) if groups[1:] else 0)  # two stand side by side

    def height(zoom: float) -> float:
        heading = math.ceil(2 * len(title) * zoom / _LINE)
        lines = sum(math.ceil(len(each) * zoom / _LINE) for each in paragraphs)
        return zoom * (_FIXED + 1.7 * heading + lines + 1.2 * rows)

    return next((z / 100 for z in range(100, 60, -2) if height(z / 100) <= _SHEET), 0.6)


# The details for the analyst


def _decision(report: Report) -> Iterator[Section]:
    """Yield the sections that follow the summary: the answer in words, and any plan."""
    notes = [Text(each.text, "warning") for each in report.findings]
    yield "Details for the analyst", [*_answer(report), *notes], []
    if decision := report.plan:
        yield "Release plan", plan.figures(decision, with_evidence=False), plots_of_a_plan(decision)


def _details(report: Report) -> Iterator[Section]:
    """Yield the sections on the forecast, the methods, the models and the checks."""
    ahead, one = report.forecast, report.fit
    if ahead.ensemble.clean:
        if not report.plan:
            yield "Forecast", sentences.mtbf_bounds(ahead.rate, ahead.data), []
        return
    tables = [*forecast.figures(ahead, with_evidence=False), *forecast.members(ahead.ensemble)]
    yield "Forecast", tables, plots_of_a_forecast(ahead)
    if not (one and report.checks and (models := report.usual_models)):
        return
    yield "Methods compared", _methods(one), [plot_of_methods(one)]
    height = 1.2 + 0.19 * sum(entry.finite_total for entry in models.entries)
    caption = "How much the bugs remaining depend on the model."
    plots = [Plot(decisions.plot_comparison, models, caption, (9, height))]
    tables = [*hindsight.best_models(models), *hindsight.comparison_tables(models)]
    others = Text("bayes-sr compare ranks every model that suits the data.")
    yield "Models compared", [*tables, others], plots
    yield "Checks", _checks(report, report.checks), plots_of_checks(ahead, one, report.checks)


def _answer(report: Report) -> Iterator[Block]:
    """Yield the decision, if one was asked for, and the forecast. A lack of growth comes first."""
    said = [summary.NO_SIGN] if report.verdict.stalled else []
    blocks = [*(plan.answer(report.plan) if report.plan else ()), *forecast.answer(report.forecast)]
    said += [block.text for block in blocks]
    basis = forecast.basis((report.plan or report.forecast).ensemble)
    yield from [*opening(dict.fromkeys(said)), basis]


def _methods(one: Fit) -> Iterator[Block]:
    """Yield the section that compares the methods of putting an interval on the total."""
    if one.default:
        yield Text(
            f"This section takes {fit.whose(one)}, at its word, to compare "
            "the methods of putting an interval on the total. It is not a second answer."
        )
    yield from fit.comparison(one)
    yield from () if one.default else fit.reliability(one)
    yield from fit.repeats(one)


def _checks(report: Report, found: Checks) -> Iterator[Block]:
    """Yield the checks, with the warnings that the report has not given already."""
    yield from (b for b in fit.checks(found) if found.answer or not isinstance(b, Heading))
    yield from cautions(each for each in found.findings if each not in report.findings)


def _priors(report: Report, one: Fit) -> Iterator[Block]:
    """Yield each prior with the models that have it, and the answer under other priors."""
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


# The plots, which the page in the browser also shows


def plots_of_a_plan(decision: Plan) -> list[Plot]:
    """Return the plots of the targets, the costs and the open bugs, where a plan has those."""
    crossing = "If you commit to a date now, choose one where each curve is above the dotted line."
    falling = Plot(outlook.plot_backlog, decision, "The open bugs, against the most allowed.")
    cost = Plot(decisions.plot_cost, decision, "Testing, fixing and field costs together.")
    plots = [Plot(decisions.plot_plan, decision, crossing)] * bool(decision.goals)
    plots += [cost] * bool(decision.release)
    plots += [falling] * bool(decision.limit and not decision.limit.is_met)
    return [replace(plots[0], size=(9, 3.6))] if len(plots) == 1 else plots


def plots_of_a_forecast(ahead: Forecast) -> list[Plot]:
    """Return the plots of a forecast that the summary does not have."""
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
    """Return the plot of each method's interval for the total."""
    caption = f"Each method's interval for the total number of bugs, by {fit.whose(one)}."
    return Plot(posterior.plot_intervals, one, caption, (9, 4.4))


def plots_of_checks(ahead: Forecast, one: Fit, found: Checks) -> list[Plot]:
    """Return the plots of the trend, the gaps, the goodness of fit and the past predictions."""
    tested = ahead.ensemble.tested
    band = f"A model that fits stays inside the band. This is {fit.whose(one)}."
    diagonal = "Honest predictions follow the diagonal."
    if one.default and found.predictor:
        diagonal += f" These are by {fit.whose(one)}."
    return [
        Plot(checks.plot_trend, tested, "Below the grey band, reliability is growing."),
        Plot(checks.plot_gaps, ahead, "The data, with their average up to each point."),
        Plot(checks.plot_ks, one, band),
        Plot(checks.plot_u, found, diagonal),
    ]


# The audit trail


def trail(report: Report) -> Iterator[Block]:
    """Yield what went into a report, so that it can be checked and made again."""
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
    yield from reading.ledger(records)
    if accepted := report.plan.accepted if report.plan else ():
        yield Heading("Findings that were accepted")
        yield Table(["Code", "Finding"], [[each.code, each.problem] for each in accepted], "ll")
    none = "Each group borrows from the others." if ensemble.groups else "Only the data were used."
    heading = Heading("What the evidence did")
    yield from list(forecast.evidence(report.forecast)) or [heading, Text(none)]
    yield from list(plan.evidence(report.plan))[1:] if report.plan else ()  # under that heading
    sampled = any(member.posterior.engine == "pymc" for member in ensemble.members)
    libraries = ("NumPy", "SciPy", "matplotlib", *("PyMC", "nutpie") * sampled)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in libraries)
    made = f"Made by bayes-sr {__version__}, with Python {platform.python_version()}, {versions}."
    yield Heading("Versions, seed and command")
    yield Text(f"{made} The seed was {ensemble.seed}.")
