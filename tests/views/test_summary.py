"""A report's first page, and its audit trail."""

import hashlib
import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayes_sr as sr
from bayes_sr.findings import Finding, Kind
from bayes_sr.records.origin import Note
from bayes_sr.views import summary
from bayes_sr.views.document import Document
from bayes_sr.views.report import trail

DOCS = Path(__file__).parents[2] / "docs"
READY = "Ready to release, as of 2025-05-04"
MODEL = "goel-okumoto"
JARGON = (
    r"--\w|(?i:\b(prior|posterior|model|median|interval|MTBF|Wald|Wilks|Bayes\w*|likelihood"
    r"|spectrum|goel|jelinski|Laplace)s?\b)"
)


def tracker(**options):
    given = {"release": "4.2", "releases": DOCS / "releases.csv", "end": "2025-05-04"}
    return sr.read(DOCS / "tracker.csv", **given | options)


def first_page(report):
    inside = re.search(r'<section id="summary">(.*?)</section>', report.to_html(), re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", inside)).split())


def verdict(plan):
    cards = {card.name: card.value for card in summary.date_card(plan)}
    return summary.status(plan.after_release, plan).headline, *cards.values()


def test_the_first_page_says_it_all_in_plain_words():
    report = sr.report(tracker(where="Priority=High,Low"), MODEL, mtbf="10 weeks", max_open=10)
    text, date = first_page(report), report.plan.to_dict()["gate_opens"]["dates"]["median"]
    for words in (
        "only those whose Priority is High or Low. This says nothing about any others.",
        "Not ready to release",
        "at least 70 days between failures",
        f"Likely to be ready {date}",
        f"Bugs open on 2025-05-04 {report.forecast.open_bugs.now}",
        f"New bugs by 2025-08-24 About {report.forecast.new_failures.value:.0f}",
        "Worst by Priority, until 2025-08-24",
        "Worst by Component/s",
        "The trend 2025-03-23 2025-04-06 2025-04-20 Now",
    ):
        assert words in text
    assert re.findall(JARGON, text) == []


def test_the_trend_is_what_was_known_at_each_date():
    report = sr.report(tracker(), MODEL, mtbf="2 weeks")
    assert len(report.standings) == 4
    for each in report.standings:
        then = sr.plan(tracker(end=each.data.date_after(0.0)), MODEL, mtbf="2 weeks")
        assert (each.data, each.data.tracker.n_open) == (then.data, then.open_bugs.now)
        assert each.chances["mtbf"] == pytest.approx(then.outcomes[0].chance_now, abs=0.02)
        assert each.mtbf == pytest.approx(then.mtbf.value, rel=0.1)


def test_ready_is_said_only_when_the_gate_opens():
    easy = {"model": MODEL, "mtbf": "1 hour"}
    assert verdict(sr.plan(tracker(), **easy, max_open=6)) == (READY, "Now")
    assert verdict(sr.plan(tracker(), **easy, max_open=5))[0] == "Not ready to release"
    assert verdict(sr.plan(tracker(), **easy))[0] == "Not ready to release"
    mistyped = sr.plan(tracker(where="Priority=Medium,Hihg"), **easy, max_open=6)
    assert verdict(mistyped) == ("Not ready: the result is in doubt", "Unknown")
    assert "meant to be 'High'" in summary.caveats(mistyped.findings, mistyped.ensemble)[0]
    costs = sr.plan("ntds", MODEL, test_cost=1, field_cost=500)
    assert verdict(costs) == ("No release target was set",)


def test_open_bugs_that_are_not_counted_stand_beside_the_verdict(tmp_path):
    rows = [(2, "2.0", "Closed"), (9, "2.0", "Closed"), (10, "", "Open"), (11, "v2.0.0", "Open")]
    rows += [(12, "2.0", "Open"), (13, "2.0.1", "Open"), (29, "2.0", "Open"), (30, "2.0", "Open")]
    export = [{"Created": f"2025-01-{d:02}", "Version": v, "Status": s} for d, v, s in rows]
    sr.plan(sr.read(export, release="2.0", end="2025-01-20"), MODEL, max_open=3).save(
        tmp_path / "p"
    )
    plan = sr.load(tmp_path / "p")
    said = " ".join(summary.status(plan.after_release, plan).reasons)
    assert "Left out 2 reports after the end of testing" in said
    assert "There may be 6 open bugs, and the limit is 3." in said
    assert "Not counted: 2 open bugs reported after the end of testing." in said
    plan = sr.plan(sr.read(export[:-2], release="2.0", end="2025-01-20"), MODEL, max_open=4)
    said = summary.status(plan.after_release, plan).reasons
    assert said[0].startswith("Only the open bugs were judged")


def test_no_date_is_given_without_growth_or_promised_without_a_failure():
    steady = sr.FailureTimes(np.arange(1, 40), 40)
    assert verdict(sr.plan(steady, MODEL, mtbf=10)) == ("Not ready to release", "Unknown")
    [card] = summary.date_card(sr.plan(sr.FailureTimes([], 100, unit="hours"), mtbf=100))
    # 90% needs 100 ln 10 = 230.3 hours in all, and the checks are every 5.
    assert card == ("Ready at the earliest", "135 hours more", "if nothing fails")


def test_every_kind_of_doubt_has_plain_words():
    ensemble = sr.forecast("ntds", MODEL).ensemble
    technical = "The prior of goel-okumoto needs --end."
    for kind in set(Kind) - {Kind.NO_ESTIMATE}:  # which no forecast or plan has
        said, _ = summary.caveats([Finding(kind, technical)], ensemble)
        assert re.findall(JARGON, said) == []
    note = Finding(Kind.ASSUMED, "Testing was assumed to start at 3. Give --start.")
    assert summary.caveats([note], ensemble)[0] == "Testing was assumed to start at 3."


def test_a_finding_that_shuts_the_gate_is_said_once_however_it_is_worded():
    ensemble = sr.forecast(tracker(where="Priority=Medium,Hihg"), MODEL).ensemble
    [doubt] = [each for each in ensemble.data_doubts if each.code == "mistyped-filter"]
    reworded = Finding(Kind.ASSUMED, Note(doubt.code, "A value may be mistyped."))
    assert summary.caveats([reworded], ensemble) == summary.caveats([], ensemble)
    of_history = reworded.prefixed("In 'v1'")
    assert "In 'v1': A value may be mistyped." in summary.caveats([of_history], ensemble)


def test_what_was_counted_survives_a_csv_a_saved_result_and_a_second_filter(tmp_path):
    sr.write_record(tracker(where="Priority=High"), tmp_path / "high.csv")
    ahead = sr.forecast(sr.read(tmp_path / "high.csv", where="Component/s!=Maps"), MODEL)
    ahead.save(tmp_path / "ahead.nc")
    said = summary.scope(sr.load(tmp_path / "ahead.nc"))
    assert "of version 4.2, found from 2025-01-13 to 2025-05-04" in said
    assert "whose Priority is High and whose Component/s is not Maps" in said


def test_a_selection_that_was_made_elsewhere_is_not_passed_off_as_all():
    export = sr.read({"time": [1, 4, 9], "Severity": ["Blocker"] * 3}, end=20)
    assert "The Severity of every one is Blocker." in summary.scope(sr.forecast(export, MODEL))
    old = sr.load(DOCS.parent / "tests/storage/saved/forecast-format-4.nc")
    assert "Nothing records whether they are a selection" in summary.scope(old)


def test_the_audit_trail_has_each_files_checksum_and_the_rows_left_out(tmp_path):
    (data := tmp_path / "a.csv").write_text("time,sev\n1,1\n2,3\n4,3\n7,1\n9,2\n20,1\n")
    history = DOCS / "examples/v1.csv"
    record = sr.read(data, where="sev<=2", end=30)
    report = sr.report(record, history=[history, "ntds"], seeded="7/10", seed=5)
    [inputs, left_out, evidence] = [b.rows for b in trail(report) if hasattr(b, "rows")]
    files = {data: data, history: history, "ntds": DOCS.parent / "data/ntds.csv"}
    assert [row[1:] for row in inputs] == [
        [str(name), hashlib.sha256(path.read_bytes()).hexdigest()] for name, path in files.items()
    ]
    assert left_out == [
        ["counted", "4", "lines 2, 5 to 7"],
        ["left out by the filter", "2", "lines 3 to 4"],
    ]
    assert len(evidence) == 3
    assert f"NumPy {np.__version__}" in (text := Document(trail(report)).text())
    assert "The seed was 5" in " ".join(text.split())
    assert sr.forecast(report.forecast.data, MODEL).data.origin == record.origin


def fullest():
    long = "A component with a very long name, " * 3
    where = ["Resolution!=Duplicate,Done", "Priority=High,Medium,Low"]
    data = tracker(where=where, releases=None, unit="hours")
    cells = np.array([f"{i % 5} {long}" for i in range(data.tracker.reported.size)])
    labels = {"Priority": cells, "Component": cells}
    data = data.labelled(tracker=replace(data.tracker, labels=labels), name=long)
    targets = {"mtbf": 90, "reliability": 0.9, "intensity": 0.1, "remaining": 0, "escapes": 1}
    costs = {"test_cost": 1, "field_cost": 90, "use": 2, "pace": 3, "horizon": 900}
    return sr.report(data, MODEL, max_open=1, prior="poisson:400", **targets | costs)


def with_many_notes():
    data = tracker(start="2025-01-15", end="2025-02-10", where="Component/s=Maps")
    return sr.report(data, MODEL, mtbf="1 day", horizon="1 year")


@pytest.mark.browser
@pytest.mark.parametrize("made", [fullest, with_many_notes])
def test_the_first_page_fits_on_paper_and_the_rest_on_a_phone(browser, made):
    report = made()
    with browser.new_page() as page:
        page.set_content(report.to_html())
        page.set_viewport_size({"width": 380, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert page.evaluate("[...document.images].every(each => each.naturalWidth)")
        assert 4 <= len(re.findall(rb"/Type /Page\b", page.pdf())) <= 10
        page.emulate_media(media="print")
        # Within the margins, A4 is 180 mm wide and Letter 249 mm high.
        page.set_viewport_size({"width": round(180 / 25.4 * 96), "height": 700})
        assert page.locator("#summary").bounding_box()["height"] <= 249 / 25.4 * 96
        assert page.locator("#summary img").first.bounding_box()["height"] > 100
