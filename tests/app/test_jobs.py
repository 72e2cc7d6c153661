"""Each job that a person does on the page, with its numbers held against the library's."""

import json
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from exports import TEST, as_jira, fixed_bugs
from playwright.sync_api import expect

import bayes_sr as sr
from bayes_sr.cli import main

pytestmark = pytest.mark.browser
DOCS = Path(__file__).parents[2] / "docs"
HOSTILE = "<img src=x onerror=alert(1)> $x^$"
READING = {"release": "4.2", "end": "2025-05-04", "where": "Resolution!=Duplicate"}


def step(page, name):
    page.get_by_role("tab", name=name).click()


def control(page, label):
    return page.get_by_label(label, exact=True)


def shows_table(page, panel, result, heading):
    """Every row of the table that the library prints under that heading."""
    blocks = result.blocks()
    at = next(
        i for i, each in enumerate(blocks) if heading in each.get("heading", {}).get("text", "")
    )
    rows = blocks[at + 1]["table"]["rows"]
    assert rows
    for row in rows:
        expect(page.locator(panel)).to_contain_text("".join(row))


def shows_plots(page, panel, count):
    expect(images := page.locator(f"{panel} img")).to_have_count(count)
    assert images.evaluate_all("all => Promise.all(all.map(each => each.decode().then(() => 1)))")


def open_tracker(page):
    page.set_input_files("#file", DOCS / "tracker.csv")
    control(page, "Version").select_option("4.2")
    page.set_input_files("#releases", DOCS / "releases.csv")
    control(page, "End of testing").fill("2025-05-04")
    control(page, "Choose them by").select_option("Resolution")
    control(page, "Count a row if that").select_option("is not")
    page.get_by_label("Duplicate (4)").check()
    expect(page.locator("#read")).to_contain_text("kept 169 of 180 rows")


@pytest.fixture(scope="module")
def fitted():
    return sr.forecast(sr.read(DOCS / "tracker.csv", releases=DOCS / "releases.csv", **READING))


def test_a_doubt_about_a_dropped_file_is_settled_with_controls(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = [f"2025-01-{day:02} 12:00" for day in (2, 3, 5, 9, 20)]
    rows = {
        "Created": days,
        "Seen again": days[1:] + days[-1:],
        "Part": [HOSTILE, "db"] * 2 + ["db"],
    }
    with pd.ExcelWriter("bugs.xlsx") as book:
        pd.DataFrame({"time": [1, 4, 9]}).to_excel(book, sheet_name="old", index=False)
        pd.DataFrame(rows).to_excel(book, sheet_name="<b>new", index=False)
    dropped = page.evaluate_handle(
        """bytes => { const held = new DataTransfer();
        held.items.add(new File([new Uint8Array(bytes)], "bugs.xlsx")); return held }""",
        list(Path("bugs.xlsx").read_bytes()),
    )
    page.dispatch_event(".welcome", "drop", {"dataTransfer": dropped})
    expect(problem := page.locator("#read .problem")).to_contain_text("Choose one with Sheet.")
    expect(control(page, "Sheet")).to_be_visible()
    problem.get_by_role("link", name="Sheet").click()
    expect(control(page, "Sheet")).to_be_focused()
    control(page, "Sheet").select_option("<b>new")
    control(page, "Start of testing").fill("2025-01-01")
    control(page, "End of testing").fill("2025-01-31")
    page.locator("summary", has_text="Columns").click()
    control(page, "Time or date").select_option("Seen again")
    control(page, "Choose them by").select_option("Part")
    page.get_by_label(f"{HOSTILE} (2)").check()
    options = {"start": "2025-01-01", "end": "2025-01-31", "where": {"Part": HOSTILE}}
    record = sr.read("bugs.xlsx", sheet="<b>new", columns={"time": "Seen again"}, **options)
    assert record.n_failures == 2
    expect(page.locator("#read")).to_contain_text(record.source)

    page.set_input_files("#file", {"name": "x.pdf", "mimeType": "", "buffer": b"%PDF-1.7 junk"})
    expect(problem).to_contain_text("x.pdf")
    control(page, "Data in use").select_option("ntds")
    expect(page.locator("#read")).to_contain_text(sr.load_dataset("ntds").source)
    control(page, "Data in use").select_option("bugs.xlsx")
    expect(page.locator("#read")).to_contain_text(record.source)
    expect(page.get_by_label(f"{HOSTILE} (2)")).to_be_checked()
    step(page, "Answer")
    expect(page.locator("#answer")).to_contain_text(f"only those whose Part is {HOSTILE}")


def test_the_answer_is_by_severity_and_never_stale(page, fitted):
    open_tracker(page)
    step(page, "Answer")
    shows_table(page, "#answer", sr.forecast(fitted, by="Priority"), "By Priority")
    shows_plots(page, "#answer_in_full", 6)
    control(page, "Look ahead by").fill("soon")
    expect(page.locator("#answer .problem")).to_contain_text("'soon'")
    expect(page.locator("#answer_in_full")).to_be_empty()
    control(page, "Look ahead by").fill("4 weeks")
    control(page, "Split by").select_option("Component/s")
    ahead = sr.forecast(fitted, horizon="4 weeks", by="Component/s")
    shows_table(page, "#answer", ahead, "By Component/s")
    expect(page.locator("#answer .answer")).to_have_text(ahead.blocks()[0]["text"]["text"])
    step(page, "Data")
    control(page, "End of testing").fill("2025-03-01")
    expect(page.locator("#read")).to_contain_text("observed until 1152 hours")
    assert page.locator("#answer .current, #answer_in_full img").count() == 0


def test_each_source_of_evidence_shows_what_it_did(page):
    weeks, lists, first = (DOCS / f"examples/{n}.csv" for n in ("weeks", "inspection", "v1"))
    page.set_input_files("#file", weeks)
    expect(page.locator("#read")).to_contain_text("Read weeks.csv")
    step(page, "Evidence")
    control(page, "Found by this test").fill("7")
    expect(page.locator("#evidence .problem")).to_contain_text("Seeded faults needs both numbers")
    control(page, "Column of effort").select_option("hours")
    control(page, "Effort to come").fill("40,40")
    page.set_input_files("#history_files", first)
    expect(control(page, "Learn from")).to_have_value("files")
    page.set_input_files("#lists", lists)
    control(page, "At least").fill("40")
    control(page, "At most").fill("200")
    control(page, "Planted").fill("10")
    evidence = {"effort": "hours", "planned": [40, 40], "seeded": "7/10", "lists": lists}
    ahead = sr.forecast(
        weeks, history=[first], prior="90% sure it is between 40 and 200", **evidence
    )
    assert len(ahead.to_dict()["evidence"]) == 5
    shows_table(page, "#evidence", ahead, "What the evidence did")
    for source, planted, said in (
        ("ntds", "", "Only the failures"),
        ("weeks.csv", "10", "With all"),
    ):
        step(page, "Data")
        control(page, "Data in use").select_option(source)
        expect(page.locator("#read")).to_contain_text(f"Read {source}")
        step(page, "Evidence")
        expect(page.locator("#evidence")).to_contain_text(said)
        expect(control(page, "Planted")).to_have_value(planted)


def test_a_target_gives_the_date_the_ship_dates_and_the_trend(page, fitted):
    open_tracker(page)
    step(page, "Release")
    expect(page.locator("#decision")).to_contain_text("Set a target")
    page.locator("summary", has_text="Dates").click()
    control(page, "Time between the trend's dates").fill("4 weeks")
    control(page, "Time between failures, at least").fill("1 day")
    expect(page.locator("#decision")).to_contain_text("There are 6 open bugs, and none is allowed.")
    expect(page.locator("#decision strong")).to_have_text("Not ready to release")
    control(page, "Open bugs, at most").fill("10")
    expect(page.locator("#decision strong")).to_have_text("Ready to release, as of 2025-05-04")
    control(page, "Time between failures, at least").fill("10 days")
    control(page, "Use after release, times the test's pace").fill("2")
    control(page, "Further testing, times its pace so far").fill("1.5")
    wishes = {"mtbf": "10 days", "max_open": 10, "use": 2}
    plan = sr.plan(fitted, pace=1.5, **wishes)
    shows_table(page, "#dates", plan, "If you ship then")
    date = plan.to_dict()["gate_opens"]["dates"]["median"]
    expect(page.locator("#dates .value").first).to_have_text(date)
    shows_table(page, "#trend", sr.track(fitted.data, every="4 weeks", **wishes), "As it stood")
    shows_plots(page, "#decision_in_full", 1)
    shows_plots(page, "#trend", 1)


def test_the_methods_are_compared_checked_and_sampled(page):
    control(page, "Or pick a bundled dataset").select_option("ntds-production")
    step(page, "Methods")
    control(page, "Model").select_option("goel-okumoto")
    fit = sr.fit("ntds-production", "goel-okumoto")
    shows_table(page, "#methods", fit, "Total bugs")
    page.get_by_role("button", name="Run PyMC").click()
    expect(page.locator("#by_pymc progress")).to_be_visible()
    shows_table(page, "#checks", sr.check(fit), "Checks")
    page.get_by_role("button", name="Compare them").click()
    expect(page.locator("#every_model")).to_contain_text("has the most weight")
    expect(page.locator("#by_pymc")).to_contain_text("Sampling: 8,000 draws")
    expect(page.locator("#by_pymc")).to_contain_text("R-hat")
    shows_plots(page, "#by_pymc", 2)
    control(page, "Model").select_option("delayed-s")
    expect(page.locator("#methods")).to_contain_text("If delayed-s were true")
    expect(page.locator("#by_pymc")).to_be_empty()


def test_the_downloads_give_the_same_numbers_and_open_again(page, tmp_path, monkeypatch, capsys):
    def run(line, *more):
        with pytest.raises(SystemExit, match="0"):
            main([*shlex.split(line)[1:], *more])
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    for name in ("tracker.csv", "releases.csv"):
        shutil.copy(DOCS / name, name)
    open_tracker(page)
    step(page, "Evidence")
    control(page, "Learn from").select_option("public-tests")
    step(page, "Release")
    page.locator("summary", has_text="Dates").click()
    control(page, "Time between the trend's dates").fill("8 weeks")
    control(page, "Open bugs, at most").fill("3")
    step(page, "Save")
    control(page, "Title of the report").fill(HOSTILE)
    expect(page.locator("#shell")).to_contain_text("--title")
    for what in ("report", "result", "commands", "Python"):
        expect(link := page.get_by_role("link", name=f"Download the {what}")).to_be_enabled()
        with page.expect_download() as download:
            link.click()
        download.value.save_as(download.value.suggested_filename)

    forecast, plan, track, report = Path("tracker.sh").read_text().splitlines()
    run(report, "-o", "again.html")
    assert Path("again.html").read_bytes() == Path("tracker-report.html").read_bytes()
    assert json.loads(run(plan, "--json")) == sr.load("tracker.nc").to_dict()
    printed = [run(line) for line in (forecast, plan, track)]
    runpy.run_path("tracker.py")
    by_python = capsys.readouterr().out.splitlines()
    assert [line for text in printed for line in text.splitlines() if line not in by_python] == []

    page.reload()
    step(page, "Save")
    control(page, "Open a saved result").set_input_files("tracker.nc")
    shows_table(page, "#read", sr.load("tracker.nc"), "If you ship then")
    step(page, "Release")
    expect(page.locator("#decision")).to_contain_text("There are 6 open bugs, and the limit is 3.")
    control(page, "Time between failures, at least").fill("1 day")
    expect(page.locator("#decision")).to_contain_text("1 day between failures")
    expect(page.locator("#decision")).to_contain_text("the limit is 3.")
    control(page, "Open bugs, at most").fill("6")
    expect(page.locator("#decision strong")).to_have_text("Ready to release, as of 2025-05-04")
    expect(page.locator("#dates")).to_contain_text("whose Resolution is not Duplicate")


def test_it_works_by_keyboard_in_a_narrow_window(page):
    def tab_to(locator, key="Tab"):
        for _ in range(40):
            page.keyboard.press(key)
            if locator.evaluate("each => each === document.activeElement"):
                return
        raise AssertionError(f"The keyboard never reached {locator}")

    page.set_viewport_size({"width": 380, "height": 700})
    tab_to(page.get_by_role("button", name="Try an example"))
    page.keyboard.press("Enter")
    expect(page.locator("#read")).to_contain_text("Read ntds")
    tab_to(page.get_by_role("tab", name="Data"), "Shift+Tab")
    page.keyboard.press("ArrowRight")
    tab_to(control(page, "Look ahead by"))
    page.keyboard.type("30 days")
    expect(page.locator("#answer")).to_contain_text("in the next 30 days")
    shows_plots(page, "#answer_in_full", 4)
    for name in ("Answer", "Evidence", "Methods", "Data"):
        step(page, name)
        expect(page.locator(".tab-pane.active .current").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    unlabelled = "all => all.filter(each => !each.labels.length).map(each => each.id)"
    assert page.locator("input, select").evaluate_all(unlabelled) == []


def test_a_finding_keeps_the_page_from_saying_ready_until_it_is_accepted(page, tmp_path):
    (path := tmp_path / "page-1.json").write_text(as_jira(fixed_bugs(), total=400))
    page.set_input_files("#file", path)
    expect(page.locator("#read")).to_contain_text("Read page-1.json")
    control(page, "End of testing").fill(TEST["end"])
    expect(page.locator("#read")).to_contain_text("would keep a gate shut: missing-pages")
    step(page, "Release")
    control(page, "Time between failures, at least").fill("2 days")
    expect(page.locator("#decision")).to_contain_text("[missing-pages]")
    expect(page.locator("#decision")).not_to_contain_text("Ready to release")
    control(page, "Findings that you have looked into").fill("missing-pages")
    expect(page.locator("#decision")).to_contain_text("Ready to release")
