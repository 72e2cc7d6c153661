"""What each part of the page shows, as HTML. These run in a worker."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import bayes_sr as sr
from bayes_sr import outputs
from bayes_sr.analysis.inputs.labels import usual_columns
from bayes_sr.app import case as cases
from bayes_sr.app import contents as reader
from bayes_sr.app import reproduce
from bayes_sr.app.case import Case, Keywords
from bayes_sr.app.messages import with_controls
from bayes_sr.app.reproduce import taken_by
from bayes_sr.findings import Kind
from bayes_sr.models import DEFAULT, all_models, get_model
from bayes_sr.progress import announce
from bayes_sr.records import Record
from bayes_sr.views import fit as fit_view
from bayes_sr.views import forecast as forecast_view
from bayes_sr.views import groups, markup, open_bugs, plain, sampling, summary
from bayes_sr.views import plan as plan_view
from bayes_sr.views import reading as reading_view
from bayes_sr.views import report as report_view
from bayes_sr.views.document import Block, Text, cautions, escaped
from bayes_sr.views.markup import Plot


class Read(NamedTuple):
    """How the data were read, and what they allow the later steps to offer."""

    html: str
    labels: tuple[str, ...] = ()
    usual_label: str = ""
    models: tuple[str, ...] = ()
    #: Those of a saved plan.
    wishes: tuple[tuple[str, Any], ...] = ()
    can_answer: bool = True


def _blocks(blocks: Iterable[Block]) -> str:
    return with_controls(markup.blocks(blocks))


def _described(result: Any) -> str:
    return _blocks(outputs.describe(result).blocks)


def _news(blocks: Iterable[Block], data: Record) -> str:
    """Without the reader's notes, which the first step shows."""
    known = [Text(note, "warning") for note in data.notes if note not in data.doubts]
    return _blocks(block for block in blocks if block not in known)


def _folded(title: str, inside: str) -> str:
    return f"<details><summary>{title}</summary>{inside}</details>"


def _own_plot(result: Any, caption: str) -> Plot:
    return Plot(type(result).plot, result, caption, None)


def _command(text: str) -> str:
    return _folded("The command for this", f"<pre>{escaped(text)}</pre>")


def contents(case: Case) -> reader.Contents:
    return reader.Contents() if case.is_saved else reader.contents(case.source, **case.reading)


def _wishes(result: Any) -> tuple[tuple[str, Any], ...]:
    if not isinstance(result, sr.Plan):
        return ()
    pace = result.ensemble.pace
    return (*result.request.keywords(result.data).items(), *[("pace", pace)] * (pace != 1))


def read(case: Case) -> Read:
    if case.is_saved:
        result = cases.saved(case)
        notice = [Text(result.notice, "warning")] if getattr(result, "notice", None) else []
        html = _blocks(notice) + _described(result)
        if hasattr(result, "plot"):
            html += markup.plots([_own_plot(result, "As it was saved.")])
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
        return Read(html, labels, "", tuple(models), _wishes(result), can_answer)
    return Read(html, labels, [*usual_columns(data), ""][0], tuple(models))


def answer(case: Case, asked: Keywords) -> str:
    ahead = cases.forecast(case, asked)
    if not ahead.data.timed:
        return _described(ahead)
    return "".join(
        [
            _blocks([next(forecast_view.answer(ahead))]),
            markup.cards(summary.cards(ahead)),
            f"<p>{escaped(plain.scope(ahead))}</p>",
            _blocks([*map(Text, [*open_bugs.later(ahead), *groups.worst(ahead)])]),
            _blocks(groups.groups_table(ahead)),
            markup.caveats(plain.caveats(ahead.findings, ahead.ensemble)),
        ]
    )


def answer_in_full(case: Case, asked: Keywords) -> str:
    ahead = cases.forecast(case, asked)
    if not ahead.data.timed:
        return markup.plots([_own_plot(ahead, "What further testers would find.")])
    plots = markup.plots([*summary.plots(ahead), *report_view.plots_of_a_forecast(ahead)])
    return plots + _folded("Details for the analyst", _described(ahead))


def evidence(case: Case, asked: Keywords) -> str:
    ahead = cases.forecast(case, asked)
    table = list(forecast_view.evidence(ahead))
    none = Text("Only the failures are used so far. Add a source to see what it does.")
    notes = [each for each in ahead.findings if each.kind is not Kind.UPPER_END]
    cards = markup.cards(summary.cards(ahead)) if ahead.data.timed else ""
    basis = [forecast_view.basis(ahead.ensemble)] * ahead.data.timed
    return cards + _blocks([*(table or [none]), *basis, *cautions(notes)])


def decision(case: Case, asked: Keywords) -> str:
    plan = cases.plan(case, asked)
    return markup.status(summary.status(plan.after_release, plan))


def dates(case: Case, asked: Keywords) -> str:
    """The earliest date is tried by a fit of its own, so this follows the verdict."""
    plan = cases.plan(case, asked)
    announce("Finding the date")
    return "".join(
        [
            markup.cards([*summary.date_card(plan), *summary.open_card(plan.data)]),
            f"<p>{escaped(plain.scope(plan.after_release))}</p>",
            _blocks([*plan_view.shippings(plan), *plan_view.costs(plan)]),
            markup.caveats(plain.caveats(plan.findings, plan.ensemble)),
        ]
    )


def decision_in_full(case: Case, asked: Keywords) -> str:
    plan = cases.plan(case, asked)
    plots = markup.plots(report_view.plots_of_a_plan(plan))
    return plots + _folded("Details for the analyst", _described(plan))


def trend(case: Case, asked: Keywords) -> str:
    result = sr.track(cases.fitted(case, {}), **asked)
    return _news(outputs.describe(result).blocks, result.data) + markup.plots(
        [_own_plot(result, "Each date has only the data known then.")]
    )


def _at_its_word(fit: sr.Fit) -> Iterator[Block]:
    yield Text(f"If {fit.model} were true: {fit_view.remaining(fit)}")
    yield from fit_view.comparison(fit) if fit.estimates.model.has_mle else ()
    yield from cautions(fit.findings)


def methods(case: Case, asked: Keywords) -> str:
    fit = cases.fit(case, asked)
    if not fit.data.timed:
        return _described(fit)
    return "".join(
        [
            _news(_at_its_word(fit), fit.data),
            markup.plots([report_view.plot_of_methods(fit)]),
            _folded("The parameters, and reliability", _blocks(fit.details().blocks)),
            _command(reproduce.command(sr.fit, case, asked)),
        ]
    )


def checks(case: Case, asked: Keywords) -> str:
    fit = cases.fit(case, asked)
    found = sr.check(fit)
    return _described(found) + markup.plots(report_view.plots_of_checks(fit.decisive, fit, found))


def by_pymc(case: Case, asked: Keywords) -> str:
    fit = cases.fit(case, asked := {**asked, "engine": "pymc"})
    assert fit.posterior.diagnostics
    plots = [
        Plot(sr.plots.trace, fit, "Chains that mixed well overlap.", None),
        Plot(sr.plots.rank, fit, "Each chain's ranks should be uniform.", None),
    ]
    blocks = [*_at_its_word(fit), *sampling.sampling(fit.posterior.diagnostics)]
    return (
        _news(blocks, fit.data)
        + markup.plots(plots)
        + _command(reproduce.command(sr.fit, case, asked))
    )


def every_model(case: Case, asked: Keywords) -> str:
    result = sr.compare(cases.record(case), **case.evidence, **asked)
    plot = _own_plot(result, "How much the bugs remaining depend on the model.")
    return (
        _news(outputs.describe(result).blocks, result.data)
        + markup.plots([plot])
        + _command(reproduce.command(sr.compare, case, asked))
    )


def report(case: Case, asked: Keywords) -> bytes:
    keywords = taken_by(sr.report, asked)
    made = sr.report(cases.fitted(case, asked), **keywords)
    return replace(made, command=reproduce.command(sr.report, case, asked)).to_html().encode()


def result(case: Case, asked: Keywords) -> bytes:
    """The plan if there is one, and otherwise the forecast."""
    if case.is_saved and not asked:
        return Path(case.source).read_bytes()
    chosen: sr.Plan | sr.Forecast
    if reproduce.has_a_plan(case, asked):
        chosen = cases.plan(case, taken_by(sr.plan, asked))
    else:
        chosen = cases.forecast(case, taken_by(sr.forecast, asked))
    announce("Saving")
    with tempfile.TemporaryDirectory(dir=".") as folder:
        chosen.save(path := Path(folder) / "result.nc")
        return path.read_bytes()
