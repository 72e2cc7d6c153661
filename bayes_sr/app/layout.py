"""The page's six steps, each with its controls beside its results.

Whatever depends on the data is an empty output here, which `tab.py` fills by its name. No output
may hold another, since Shiny would fill the inner one with its old controls for a moment.
"""

from htmltools import HTML, Tag, TagChild, tags
from shiny import ui
from shiny.ui import output_ui as place

from bayes_sr.app.controls import CONTROLS, FILTERS, QUESTIONS, entry, hint, upload
from bayes_sr.views import markup


def page() -> Tag:
    """Return the whole page."""
    steps = _data(), _answer(), _evidence(), _release(), _methods(), _save()
    lost = (
        "This page has lost its server, so its figures no longer follow the controls. Start "
        "bayes-sr app again, and reload."
    )
    return ui.page_fluid(
        ui.head_content(
            tags.style(HTML(markup.style())),
            tags.link(rel="stylesheet", href="page.css"),
            tags.link(rel="icon", href="data:,"),
            tags.script(src="page.js", defer=True),
        ),
        ui.busy_indicators.use(spinners=False, pulse=False, fade=False),
        tags.header(tags.h1("bayes-sr"), place("in_hand", inline=True)),
        tags.main(ui.navset_underline(*steps, id="step")),  # type: ignore[arg-type]
        tags.div(lost, id="lost", class_="problem", role="alert", hidden=True),
        title="bayes-sr",
        lang="en",
    )


def welcome() -> Tag:
    """Return what the first step shows until there are data."""
    return tags.div(
        tags.h2("How many bugs remain, and when can you ship?"),
        tags.p("Start with the failures that testing has found. Any of these will do:"),
        tags.ul(
            tags.li("An export from a bug tracker, such as Jira, GitHub or Azure DevOps"),
            tags.li("A spreadsheet or CSV file with the date or time of each failure"),
            tags.li("Counts of failures by day or week, a crash log, or inspectors' lists"),
            tags.li("A result that you saved here before"),
        ),
        tags.p("Your files stay on this computer, and are removed when you close this tab."),
        ui.input_action_button("example", "Try an example", class_="btn-primary"),
        class_="welcome",
    )


def _data() -> object:
    filters = (
        tags.div(place(f"filter{i}"), place(f"values{i}"), class_="filter") for i in range(FILTERS)
    )
    dates = upload("releases", "Release dates, as a table of version,date")
    reading = _if_any(
        place("sheet_controls"),
        place("period_controls"),
        _if_any(place("release_controls"), dates),
        _group("where", *filters),
        _folded("column", CONTROLS["column"].label, place("column_controls")),
        _folded("format", "Format", place("cells_controls"), place("extras_controls")),
    )
    file = upload("file", "Choose a file, or drop one on this page")
    return _step(
        "1 Data", [file, place("source_control"), place("saved_note_data"), reading], "read"
    )


def _answer() -> object:
    return _step("2 Answer", [_entries("ahead"), place("by_controls")], "answer", "answer_in_full")


def _evidence() -> object:
    earlier = upload("history_files", "Their failures, one file for each", multiple=True)
    effort = hint("For counts: the amount of testing in each interval, such as hours.")
    seeded = hint("Faults planted on purpose. Leave them out of the data.")
    inspection = hint("Rows of tester,bug, for what was found and fixed before the test.")
    expert = hint("For all the bugs, found or not, as judged before the test.")
    sources = _if_any(
        _group("history", place("history_controls"), earlier),
        _group(
            "effort", effort, place("effort_controls"), place("planned_controls"), title="Effort"
        ),
        _group("seeded", seeded, place("seeded_controls", class_="pair")),
        _group("inspection", inspection, upload("lists"), title="An inspection"),
        _group("prior", expert, place("expert_controls", class_="pair")),
    )
    return _step("3 Evidence", [sources], "saved_note_evidence", "evidence")


def _release() -> object:
    controls: list[TagChild] = [
        _group("targets", _entries("targets"), title="Targets"),
        _folded("more_targets", "Other targets", _entries("more_targets")),
        _group("paces", _entries("paces"), title="Use and pace"),
        _folded("dates", "Dates", _entries("dates")),
        _folded("costs", "Costs", _entries("costs")),
    ]
    verdict = "saved_note_release", "decision", "dates", "decision_in_full"
    return _step("4 Release", controls, *verdict, _section("The trend", "trend"))


def _methods() -> object:
    about = hint(
        "This takes one model at its word, to compare the ways of putting an interval on the "
        "total. It is not a second answer. The papers' models use only the seeded faults and the "
        "expert's range."
    )
    return _step(
        "5 Methods",
        [place("model_control"), about],
        "methods",
        _on_request("PyMC", "by_pymc", "Run PyMC", "The first run compiles for a minute or so."),
        _section("Does the model fit?", "checks"),
        _on_request("All models", "every_model", "Compare them", "On fit, and on prediction."),
    )


def _save() -> object:
    return _step(
        "6 Save",
        [_entries("report"), upload("saved", "Open a saved result")],
        _section("The report", "report"),
        _section("The result", "result"),
        _section("The same numbers, without this page", "code"),
    )


def _step(title: str, controls: list[TagChild], *results: TagChild) -> object:
    """Return a step, whose key is the word in its title. A result that is text names an output."""
    parts = (place(each) if isinstance(each, str) else each for each in results)
    left = tags.div(*controls, class_="controls", role="group", aria_label=f"{title}: controls")
    both = tags.div(left, tags.div(*parts, class_="results"), class_="step")
    return ui.nav_panel(title, both, value=title.split()[-1].lower())


def _section(title: str, output: str, *above: TagChild) -> Tag:
    return tags.section(tags.h2(title), *above, place(output))


def _on_request(title: str, output: str, button: str, about: str) -> Tag:
    """Return a section that stays empty until its button is pressed."""
    return _section(title, output, hint(about), ui.input_action_button(f"run_{output}", button))


def _entries(group: str) -> list[Tag]:
    return [entry(key, key) for key in QUESTIONS[group]]


def _group(key: str, *inside: TagChild, title: str | None = None) -> Tag:
    return tags.fieldset(tags.legend(title or CONTROLS[key].label), *inside, data_key=key)


def _folded(key: str, title: str, *inside: TagChild) -> Tag:
    return tags.details(tags.summary(title), *inside, data_key=key)


def _if_any(*inside: TagChild) -> Tag:
    """Return a box that the stylesheet hides while it holds no list to pick from."""
    return tags.div(*inside, class_="if-any")
