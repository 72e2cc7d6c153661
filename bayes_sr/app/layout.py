"""The page's six steps. Each has its controls beside what they give."""

from htmltools import HTML, Tag, TagChild, tags
from shiny import ui

from bayes_sr.app.controls import (
    AHEAD,
    CHECKS,
    COSTS,
    FILTERS,
    LABELS,
    MORE_TARGETS,
    PACES,
    TARGETS,
    TITLE,
    TREND,
    entries,
    folded,
    group,
    hint,
    upload,
)
from bayes_sr.views import markup


def _step(key: str, title: str, controls: list[TagChild], *shown: TagChild) -> object:
    parts = (ui.output_ui(each) if isinstance(each, str) else each for each in shown)
    left = tags.div(*controls, class_="controls", role="group", aria_label=f"{title}: controls")
    both = tags.div(left, tags.div(*parts, class_="results"), class_="step")
    return ui.nav_panel(title, both, value=key)


def _section(title: str, *inside: TagChild) -> Tag:
    return tags.section(tags.h2(title), *inside)


def _on_request(name: str, title: str, button: str, about: str) -> Tag:
    return _section(
        title, hint(about), ui.input_action_button(f"run_{name}", button), ui.output_ui(name)
    )


def _data() -> list[TagChild]:
    """No output holds another, which Shiny would fill with its old controls for a moment."""
    place = ui.output_ui
    filters = (
        tags.div(place(f"filter{i}"), place(f"values{i}"), class_="filter") for i in range(FILTERS)
    )
    dates = upload("releases", "Release dates, as a table of version,date")
    return [
        upload("file", "Choose a file, or drop one on this page"),
        place("source_control"),
        place("saved_note_data"),
        tags.div(
            place("sheet_control"),
            place("period_controls"),
            tags.div(place("version_control"), dates, class_="if-any"),
            group("where", *filters),
            folded("column", LABELS["column"], place("column_controls")),
            folded("format", "Format", place("format_controls")),
            class_="if-any",
        ),
    ]


def _evidence() -> list[TagChild]:
    return [
        group(
            "history",
            ui.output_ui("history_control"),
            upload("history_files", "Their failures, one file for each", multiple=True),
        ),
        group(
            "effort",
            ui.output_ui("effort_control"),
            ui.output_ui("planned_control"),
            title="Effort",
            about="For counts: the amount of testing in each interval, such as hours.",
        ),
        group(
            "seeded",
            ui.output_ui("seeded_controls"),
            about="Faults planted on purpose. Leave them out of the data.",
        ),
        group(
            "inspection",
            upload("lists"),
            title="An inspection",
            about="Rows of tester,bug, for what was found and fixed before the test.",
        ),
        group(
            "prior",
            ui.output_ui("expert_controls"),
            about="For all the bugs, found or not, as judged before the test.",
        ),
    ]


def _release() -> list[TagChild]:
    return [
        group("targets", *entries(TARGETS), title="Targets"),
        folded("more_targets", "Other targets", *entries(MORE_TARGETS)),
        group("paces", *entries(PACES), title="Use and pace"),
        folded("dates", "Dates", *entries(CHECKS | TREND)),
        folded("costs", "Costs", *entries(COSTS)),
    ]


def page() -> Tag:
    about_methods = hint(
        "This takes one model at its word, to compare the ways of putting an interval on the "
        "total. It is not a second answer. The papers' models use only the seeded faults and the "
        "expert's range."
    )
    steps = [
        _step(
            "data",
            "1 Data",
            _data(),
            "read",
        ),
        _step(
            "answer",
            "2 Answer",
            [*entries(AHEAD), ui.output_ui("by_controls")],
            "answer",
            "answer_in_full",
        ),
        _step(
            "evidence",
            "3 Evidence",
            [tags.div(_evidence(), class_="if-any")],
            "saved_note_evidence",
            "evidence",
        ),
        _step(
            "release",
            "4 Release",
            _release(),
            "saved_note_release",
            "decision",
            "dates",
            "decision_in_full",
            _section("The trend", ui.output_ui("trend")),
        ),
        _step(
            "methods",
            "5 Methods",
            [ui.output_ui("model_control"), about_methods],
            "methods",
            _on_request(
                "by_pymc", "PyMC", "Run PyMC", "The first run compiles for a minute or so."
            ),
            _section("Does the model fit?", ui.output_ui("checks")),
            _on_request("every_model", "All models", "Compare them", "On fit, and on prediction."),
        ),
        _step(
            "save",
            "6 Save",
            [*entries(TITLE), upload("saved", "Open a saved result")],
            _section("The report", ui.output_ui("report")),
            _section("The result", ui.output_ui("result")),
            _section("The same numbers, without this page", ui.output_ui("code")),
        ),
    ]
    return ui.page_fluid(
        ui.head_content(
            tags.style(HTML(markup.style())),
            tags.link(rel="stylesheet", href="page.css"),
            tags.link(rel="icon", href="data:,"),
            tags.script(src="page.js", defer=True),
        ),
        ui.busy_indicators.use(spinners=False, pulse=False, fade=False),
        tags.header(tags.h1("bayes-sr"), ui.output_ui("in_hand", inline=True)),
        tags.main(ui.navset_underline(*steps, id="step")),  # type: ignore[arg-type]
        tags.div(
            "This page has lost its server, so its figures no longer follow the controls. Start "
            "bayes-sr app again, and reload.",
            id="lost",
            class_="problem",
            role="alert",
            hidden=True,
        ),
        title="bayes-sr",
        lang="en",
    )


def welcome() -> Tag:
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
