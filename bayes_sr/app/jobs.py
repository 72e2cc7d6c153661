"""The jobs that fill the page. Each runs in a worker, and most return HTML.

A job has the name of the output that it fills. It takes a `Case` and the keywords that were
`asked`, calls the public functions, and words the result with the views that the command and the
report use.
"""

import inspect
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import bayes_sr as sr
from bayes_sr import outputs, text
from bayes_sr.analysis import commands
from bayes_sr.analysis.deciding.breakdown import usual_columns
from bayes_sr.analysis.deciding.request import TARGETS
from bayes_sr.app import case as cases
from bayes_sr.app.case import Case, Keywords, only
from bayes_sr.app.controls import with_links
from bayes_sr.findings import Kind
from bayes_sr.models import DEFAULT, all_models, get_model
from bayes_sr.progress import announce
from bayes_sr.reading.datasets import bundled_file
from bayes_sr.records import Record
from bayes_sr.views import fit as fit_view
from bayes_sr.views import forecast as forecast_view
from bayes_sr.views import markup, sentences, summary
from bayes_sr.views import plan as plan_view
from bayes_sr.views import reading as reading_view
from bayes_sr.views import report as report_view
from bayes_sr.views.document import Block, Text, cautions, escaped
from bayes_sr.views.evidence import groups_table, later, worst
from bayes_sr.views.markup import Plot


class Code(NamedTuple):
    """The commands, and the Python script, that give the page's numbers."""

    shell: str
    python: str


def taken_by(function: Callable[..., Any], asked: Keywords) -> dict[str, Any]:
    """Return the keywords that a public function takes."""
    found = only(asked, *inspect.signature(function).parameters)
    if function is sr.track and "escapes" not in found:
        found.pop("life", None)  # it is then only for the costs, which `track` lacks
    return found


def asks_for_a_plan(asked: Keywords) -> bool:
    """Return whether the question has a target or a cost."""
    return any(name in TARGETS or name.endswith("_cost") for name in asked)


def has_a_plan(case: Case, asked: Keywords) -> bool:
    """Return whether there is a plan. Testers' lists have none, whatever the targets."""
    return asks_for_a_plan(asked) and getattr(cases.record(case), "timed", True)


def command(function: Callable[..., Any], case: Case, asked: Keywords) -> str:
    """Return the command that repeats a call, or the Python where no command can.

    Only Python can put a new question to a saved result. And `fit --covariates` would also fit the
    covariates, where the page only keeps their columns.
    """
    keywords = {**case.evidence, **taken_by(function, asked)}
    if case.is_saved:
        loaded = f"bayes_sr.load({case.source!r})" + ".data" * (function in (sr.fit, sr.compare))
        return commands.call(function, loaded, keywords)
    if function is sr.fit and "covariates" in case.reading:
        return commands.call(function, _data(case), keywords)
    words = [case.source, *commands.flags(commands.changed(sr.read, case.reading))]
    return commands.command_line(function, words, keywords)


def code(case: Case, asked: Keywords) -> Code:
    """Write the commands and the Python script for everything that was asked."""
    questions: list[Callable[..., Any]] = [sr.forecast]
    questions += [sr.plan] if has_a_plan(case, asked) else []
    if case.is_saved:
        shell = [text.command("bayes-sr", "show", case.source)]
        python = [f"fitted = bayes_sr.load({case.source!r})", "print(fitted)"]
        questions = questions if asked.keys() - {"title", "every"} else []
    else:
        timed = cases.reading(case.as_read).record.timed
        questions += [sr.track] if timed else []
        shell = [command(each, case, asked) for each in questions]
        shell += [command(sr.report, case, asked)] if timed else []
        fitted = commands.call(sr.forecast, "data", case.evidence)
        python = [f"data = {_data(case)}", f"fitted = {fitted}"]
    python += [f"print({commands.call(f, 'fitted', taken_by(f, asked))})" for f in questions]
    return Code("\n".join([*shell, ""]), "\n".join(["import bayes_sr", "", *python, ""]))


def _data(case: Case) -> str:
    """Return the Python expression that reads the data."""
    read = commands.call(sr.read, repr(case.source), cases.options(case.as_read))
    return read.replace("read", "load_dataset", 1) if bundled_file(case.source) else read


class Read(NamedTuple):
    """How the data were read, and what they allow the later steps to offer.

    Attributes:
        html: What the first step shows.
        labels: The columns of a tracker that the answer can be split by.
        usual_label: The one that it is split by at first.
        models: The models that suit the data, with the textbook one first.
        wishes: The targets and costs of a saved plan, as pairs of keyword and value.
        can_answer: Whether questions can be put to the source, which some saved results refuse.
    """

    html: str
    labels: tuple[str, ...] = ()
    usual_label: str = ""
    models: tuple[str, ...] = ()
    wishes: tuple[tuple[str, Any], ...] = ()
    can_answer: bool = True


def _blocks(blocks: Iterable[Block]) -> str:
    return with_links(markup.blocks(blocks))


def _described(result: Any) -> str:
    """Return all that the command would print of a result."""
    return _blocks(outputs.describe(result).blocks)


def _news(blocks: Iterable[Block], data: Record) -> str:
    """Return the blocks as HTML without the reader's notes, which the first step shows."""
    known = [Text(note, "warning") for note in data.notes if note not in data.doubts]
    return _blocks(block for block in blocks if block not in known)


def _folded(title: str, inside: str) -> str:
    return f"<details><summary>{title}</summary>{inside}</details>"


def _own_plot(result: Any, caption: str) -> str:
    return markup.plots([Plot(type(result).plot, result, caption, None)])


def _command(function: Callable[..., Any], case: Case, asked: Keywords) -> str:
    return _folded("The command for this", f"<pre>{escaped(command(function, case, asked))}</pre>")


def contents(case: Case) -> cases.Contents:
    """Find the sheets, columns, values and versions that the controls offer."""
    return cases.Contents() if case.is_saved else cases.contents(case.source, **case.reading)


def _saved_wishes(result: Any) -> tuple[tuple[str, Any], ...]:
    """Return the keywords that ask for a saved plan again. Other results have none."""
    if not isinstance(result, sr.Plan):
        return ()
    pace = result.ensemble.pace
    return (*result.request.keywords(result.data).items(), *[("pace", pace)] * (pace != 1))


def read(case: Case) -> Read:
    """Read the data or open the saved result, and describe it."""
    if case.is_saved:
        result = cases.saved(case)
        notice = [Text(result.notice, "warning")] if getattr(result, "notice", None) else []
        html = _blocks(notice) + _described(result)
        if hasattr(result, "plot"):
            html += _own_plot(result, "As it was saved.")
    else:
        reading = cases.reading(case)
        notes = (Text(note, "warning") for note in reading.warnings)
        html = _blocks([*reading_view.opening(reading), *notes, *reading_view.uses(reading)])
        html += _folded("The first and last rows", _blocks([reading_view.ends(reading.record)]))
    can_answer = not case.is_saved or hasattr(result, "ensemble")
    if (data := cases.record(case)) is None:
        return Read(html, can_answer=can_answer)
    suited = [model.name for model in all_models(data) if model.has_mle]
    models = dict.fromkeys([get_model(None, data).name, *suited, *[DEFAULT.name] * data.timed])
    labels = tuple(data.tracker.labels) if data.tracker else ()
    if case.is_saved:
        return Read(html, labels, "", tuple(models), _saved_wishes(result), can_answer)
    return Read(html, labels, [*usual_columns(data), ""][0], tuple(models))


def answer(case: Case, asked: Keywords) -> str:
    """Show the bugs that remain and the failures to come, in brief."""
    ahead = cases.forecast(case, asked)
    if not ahead.data.timed:
        return _described(ahead)
    html = _blocks([next(forecast_view.answer(ahead))])
    html += markup.cards(summary.cards(ahead))
    html += f"<p>{escaped(summary.scope(ahead))}</p>"
    html += _blocks(map(Text, [*later(ahead), *worst(ahead)]))
    html += _blocks(groups_table(ahead))
    return html + markup.caveats(summary.caveats(ahead.findings, ahead.ensemble))


def answer_in_full(case: Case, asked: Keywords) -> str:
    """Show the forecast's plots and details."""
    ahead = cases.forecast(case, asked)
    if not ahead.data.timed:
        return _own_plot(ahead, "What further testers would find.")
    plots = markup.plots([*summary.plots(ahead), *report_view.plots_of_a_forecast(ahead)])
    return plots + _folded("Details for the analyst", _described(ahead))


def evidence(case: Case, asked: Keywords) -> str:
    """Show what each source of evidence did to the answer."""
    ahead = cases.forecast(case, asked)
    table = list(forecast_view.evidence(ahead))
    none = Text("Only the failures are used so far. Add a source to see what it does.")
    notes = [each for each in ahead.findings if each.kind is not Kind.UPPER_END]
    cards = markup.cards(summary.cards(ahead)) if ahead.data.timed else ""
    basis = [forecast_view.basis(ahead.ensemble)] * ahead.data.timed
    return cards + _blocks([*(table or [none]), *basis, *cautions(notes)])


def decision(case: Case, asked: Keywords) -> str:
    """Show whether the targets are met now."""
    plan = cases.plan(case, asked)
    return markup.status(summary.status(plan.after_release, plan))


def dates(case: Case, asked: Keywords) -> str:
    """Show when the targets will be met, and what a release on each date would bring.

    The earliest date needs a fit of its own, so the verdict is a separate job that comes first.
    """
    plan = cases.plan(case, asked)
    announce("Finding the date")
    html = markup.cards([*summary.date_card(plan), *summary.open_card(plan.data)])
    html += f"<p>{escaped(summary.scope(plan.after_release))}</p>"
    html += _blocks([*plan_view.shippings(plan), *plan_view.costs(plan)])
    return html + markup.caveats(summary.caveats(plan.findings, plan.ensemble))


def decision_in_full(case: Case, asked: Keywords) -> str:
    """Show the plan's plots and details."""
    plan = cases.plan(case, asked)
    plots = markup.plots(report_view.plots_of_a_plan(plan))
    return plots + _folded("Details for the analyst", _described(plan))


def trend(case: Case, asked: Keywords) -> str:
    """Show the answer as it stood at each past date."""
    result = sr.track(cases.fitted(case, {}), **asked)
    plot = _own_plot(result, "Each date has only the data known then.")
    return _news(outputs.describe(result).blocks, result.data) + plot


def _at_its_word(fit: sr.Fit) -> Iterator[Block]:
    """Yield what a fit says if its model is true, and the warnings about that."""
    yield Text(f"If {fit.model} were true: {fit_view.remaining(fit)}")
    yield from fit_view.comparison(fit) if fit.estimates.model.has_mle else ()
    yield from cautions(fit.findings)


def methods(case: Case, asked: Keywords) -> str:
    """Compare the methods' intervals for the total under one model."""
    fit = cases.fit(case, asked)
    if not fit.data.timed:
        return _described(fit)
    html = _news(_at_its_word(fit), fit.data)
    html += markup.plots([report_view.plot_of_methods(fit)])
    html += _folded("The parameters, and reliability", _blocks(fit.details().blocks))
    return html + _command(sr.fit, case, asked)


def checks(case: Case, asked: Keywords) -> str:
    """Show whether that model fits the data."""
    fit = cases.fit(case, asked)
    found = sr.check(fit)
    return _described(found) + markup.plots(report_view.plots_of_checks(fit.decisive, fit, found))


def by_pymc(case: Case, asked: Keywords) -> str:
    """Sample that model with PyMC, and show the diagnostics."""
    fit = cases.fit(case, asked := {**asked, "engine": "pymc"})
    assert fit.posterior.diagnostics
    plots = [
        Plot(sr.plots.trace, fit, "Chains that mixed well overlap.", None),
        Plot(sr.plots.rank, fit, "Each chain's ranks should be uniform.", None),
    ]
    blocks = [*_at_its_word(fit), *sentences.sampling(fit.posterior.diagnostics)]
    return _news(blocks, fit.data) + markup.plots(plots) + _command(sr.fit, case, asked)


def every_model(case: Case, asked: Keywords) -> str:
    """Compare all the models that suit the data."""
    result = sr.compare(cases.record(case), **case.evidence, **asked)
    html = _news(outputs.describe(result).blocks, result.data)
    html += _own_plot(result, "How much the bugs remaining depend on the model.")
    return html + _command(sr.compare, case, asked)


def report(case: Case, asked: Keywords) -> bytes:
    """Return the report's file, with the command that writes the same one."""
    keywords = taken_by(sr.report, asked)
    made = sr.report(cases.fitted(case, asked), **keywords)
    return replace(made, command=command(sr.report, case, asked)).to_html().encode()


def result(case: Case, asked: Keywords) -> bytes:
    """Return the saved file of the plan if there is one, and otherwise of the forecast."""
    if case.is_saved and not asked:
        return Path(case.source).read_bytes()
    chosen: sr.Plan | sr.Forecast
    if has_a_plan(case, asked):
        chosen = cases.plan(case, taken_by(sr.plan, asked))
    else:
        chosen = cases.forecast(case, taken_by(sr.forecast, asked))
    announce("Saving")
    with tempfile.TemporaryDirectory(dir=".") as folder:
        chosen.save(path := Path(folder) / "result.nc")
        return path.read_bytes()
