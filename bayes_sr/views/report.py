"""The report: its opening in words, and the whole page as one HTML file."""

import base64
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

from bayes_sr.analysis.deciding.clean_forecast import CleanForecast
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.report import Report
from bayes_sr.errors import BayesSRError
from bayes_sr.files import write_whole
from bayes_sr.progress import track
from bayes_sr.results import messages
from bayes_sr.text import printable
from bayes_sr.version import __version__
from bayes_sr.views import checks, clean, compare, fit, forecast, plan
from bayes_sr.views.document import Block, Document, Heading, Table, Text, cautions, opening
from bayes_sr.views.numbers import bugs, chance, duration, level, rounded_down, span
from bayes_sr.views.plots import checks as check_plots
from bayes_sr.views.plots import decisions, outlook, tracker
from bayes_sr.views.plots.fonts import left_to_the_browser
from bayes_sr.views.plots.intervals import plot_intervals

_HALF = (5.0, 3.6)


@dataclass(frozen=True)
class _Plot:
    draw: Callable[..., Any]
    of: Any
    caption: str
    size: tuple[float, float] = _HALF


def describe(report: Report) -> Document:
    return Document([*_answer(report), *cautions(report.findings)])


def _answer(report: Report) -> Iterator[Block]:
    """The decision if one was asked for, and then the forecast. Missing growth comes first."""
    ensemble, sentences = report.forecast.ensemble, []
    if report.verdict.stalled:
        sentences.append("There is no sign yet that the software is becoming more reliable.")
    blocks = [*(plan.answer(report.plan) if report.plan else ()), *forecast.answer(report.forecast)]
    sentences += [block.text for block in blocks]
    yield from opening(list(dict.fromkeys(sentences)))
    yield forecast.basis(report.plan.ensemble if report.plan else ensemble)


def _cards(report: Report) -> list[tuple[str, str, str]]:
    ahead, unit = report.forecast, report.forecast.data.unit
    if isinstance(ahead, CleanForecast):
        least = duration(rounded_down(ahead.mtbf.low), unit)
        return [
            ("MTBF, at least", least, f"with {level(ahead.level)} confidence"),
            ("Bugs remaining", "Unknown", "with no failure and no prior"),
        ]
    figures: list[tuple[str, Sequence[float], Callable[[float], str]]] = [
        (forecast.new_label(ahead), ahead.new_bugs.reported(ahead.level), bugs)
    ]
    if ahead.mission_asked:
        figures.append(
            (f"No failure in {duration(ahead.mission, unit)}", ahead.reliability, chance)
        )
    if ahead.remaining is not None and not ahead.verdict.unknowable:
        given = ", if finite" if ahead.ensemble.endless_weight > 0 else ""
        figures.append((f"Bugs remaining{given}", ahead.remaining.reported(ahead.level), bugs))
    cards = [
        (name, show(value), f"{level(ahead.level)} interval {span(show(low), show(high))}")
        for name, (value, low, high), show in figures
    ]
    if ahead.verdict.unknowable:
        cards.append(("Bugs remaining", "Unknown", "until failures slow down"))
    return cards


def _open_card(report: Report) -> list[tuple[str, str, str]]:
    if not (known := report.forecast.open_bugs):
        return []
    more = f"and {bugs(known.unclear)} more may be" if known.unclear else "found, and not yet fixed"
    return [("Open bugs", bugs(known.now), more)]


@left_to_the_browser()
def _image(plot: _Plot) -> dict[str, Any] | None:
    """The plot as an SVG image, or None if these data do not allow it."""
    import matplotlib as mpl
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    figure, out = Figure(figsize=plot.size), io.BytesIO()
    FigureCanvasSVG(figure)
    try:
        ax = plot.draw(plot.of, figure.subplots())
    except BayesSRError:
        return None
    # The page's heading names the data already.
    ax.set_title(ax.get_title("left").partition(": ")[0], loc="left", fontsize=11, parse_math=False)
    # Text stays text, so the browser's fonts draw the scripts that matplotlib's lack.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayes-sr"}
    with mpl.rc_context(settings):
        TightLayoutEngine(pad=0.4).execute(figure)  # a figure with an engine is drawn twice
        figure.savefig(
            out, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    data = base64.b64encode(out.getvalue()).decode()
    return {"svg": data, "caption": plot.caption, "wide": plot.size != _HALF}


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
    blocks = list(checks.describe_all(found))
    yield from blocks if found.answer else (b for b in blocks if not isinstance(b, Heading))
    yield from cautions([each for each in found.findings if each not in report.findings])


def _priors(report: Report, one: Fit) -> Iterator[Block]:
    models: dict[tuple[str, str], list[str]] = {}
    members = report.forecast.ensemble.members
    for name, prior in [*((m.name, m.prior) for m in members), (one.model, one.prior)]:
        for item in prior.items():
            models.setdefault(item, []).append(name)
    rows = [[*item, ", ".join(dict.fromkeys(names))] for item, names in models.items()]
    yield Table(["On", "Prior", "Models"], rows, "lll")
    if one.posterior.model.finite:
        yield from fit.other_priors(one.answers_priors)


def _sections(report: Report) -> Iterator[tuple[str, Iterable[Block], list[_Plot]]]:
    ahead, one = report.forecast, report.fit
    if report.plan:
        plots = [
            _Plot(
                decisions.plot_plan,
                report.plan,
                "With no further look, a target is met where its curve crosses the dotted line.",
            ),
            _Plot(decisions.plot_cost, report.plan, "Testing, fixing and field costs together."),
        ]
        yield "Release plan", plan.figures(report.plan), plots
    known = [
        _Plot(
            tracker.plot_backlog, report.plan or ahead, "New bugs add to it, and fixes take away."
        ),
        _Plot(tracker.plot_groups, ahead, "The groups add up to the whole."),
    ]
    if isinstance(ahead, CleanForecast):
        plots = [_Plot(decisions.plot_bounds, ahead, "A higher MTBF is shown less surely."), *known]
        yield "Forecast", () if report.plan else clean.bounds(ahead.ensemble), plots
        return
    plots = [
        _Plot(outlook.plot_forecast, ahead, "A curve that flattens means fewer bugs to come."),
        _Plot(outlook.plot_intensity, ahead, "The forecast is the rate at the usual pace of use."),
        _Plot(outlook.plot_reliability, ahead, "The bands show where the true chance may lie."),
        _Plot(outlook.plot_remaining, ahead, "Read off the chance that at most so many are left."),
        *known,
    ]
    yield "Forecast", [*forecast.figures(ahead), *forecast.members(ahead.ensemble)], plots
    if not (one and report.comparison and report.checks):
        return
    caption = "Each method's interval for the total number of bugs."
    yield "Methods compared", _single_model(one), [_Plot(plot_intervals, one, caption, (9, 4.4))]
    models = report.comparison
    height = 1.2 + 0.19 * sum(entry.finite_total for entry in models.entries)
    caption = "How much the bugs remaining depend on the model."
    plots = [_Plot(decisions.plot_comparison, models, caption, (9, height))]
    yield "Models compared", [*compare.answer(models), *compare.tables(models)], plots
    plots = [
        _Plot(
            check_plots.plot_trend,
            ahead.ensemble.tested,
            "Below the grey band, reliability is growing.",
        ),
        _Plot(check_plots.plot_gaps, ahead, "The data, with their average up to each point."),
        _Plot(check_plots.plot_ks, one, "A model that fits stays inside the band."),
        _Plot(check_plots.plot_u, report.checks, "Honest predictions follow the diagonal."),
    ]
    yield "Checks", _checks(report, report.checks), plots
    yield "Priors", _priors(report, one), []


def _markup(blocks: Iterable[Block]) -> str:
    """`Document` escapes every string. Here its headings go one level below the sections'."""
    return Document(blocks).html().replace("<h4>", "<h3>").replace("</h4>", "</h3>")


def page(report: Report) -> str:
    import jinja2

    sections = [
        {"title": title, "body": _markup(blocks), "images": [*filter(None, map(_image, plots))]}
        for title, blocks, plots in track(list(_sections(report)), "Drawing the report")
    ]
    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["text"] = printable
    return environment.from_string(source).render(
        title=report.title,
        answer=_markup(_answer(report)),
        cards=_cards(report) + _open_card(report),
        caveats=messages(report.findings),
        sections=sections,
        source=report.forecast.data.source,
        command=report.command,
        version=__version__,
    )


def save(report: Report, path: str | os.PathLike[str]) -> None:
    write_whole(path, page(report).encode())
