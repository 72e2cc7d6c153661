"""Whatever is wrong with a file, or not understood in it, keeps the gate shut and is named."""

import io
import json
from typing import NamedTuple

import numpy as np
import pytest
from exports import FLAGS, TEST, as_csv, as_jira, day, fixed_bugs, report
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import bayes_sr as sr
from bayes_sr.reading import trackers, words

GOOD = fixed_bugs()
QUICK = ["-m", "goel-okumoto"]
TARGET = [*QUICK, "--mtbf", "2 days"]


@pytest.fixture
def gate(run, tmp_path):
    """The status and the JSON of a gate on some text, or on a file."""

    def tried(content, *flags):
        if isinstance(path := content, str):
            (path := tmp_path / "export").write_text(content)
        target = TARGET[2:] if "-m" in flags else TARGET
        status, out, err = run("plan", path, *flags, *target, "--gate", "--json")
        assert status != 2, err
        plan = json.loads(out)
        assert plan["targets_met"] == (status == 0)
        return status, plan

    return tried


def codes(findings):
    return {each["code"] for each in findings}


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (as_csv(GOOD), FLAGS),
        (as_csv(GOOD), [*FLAGS, "--release", "4.2"]),
        (as_csv([*GOOD, report(50, Issue_Type="Story")]), FLAGS),
        (as_csv([*GOOD, report(-200, **{"Affects Version/s": "4.1"})]), [*FLAGS, "--release", 4.2]),
        (as_csv([*GOOD, report(9, 11, **{"Affects Version/s": ""})]), [*FLAGS, "--release", 4.2]),
        (as_jira([each | {"Status": "Shipped", "Category": "done"} for each in GOOD]), FLAGS),
        ("time\n", ["--end", 100, "--unit", "days"]),
        ("date,failures\n" + "".join(f"{day(n)[:10]},0\n" for n in range(60)), []),
    ],
    ids=[
        "export",
        "version",
        "story",
        "old bug",
        "no version",
        "category",
        "clean test",
        "clean days",
    ],
)
def test_ordinary_data_open_it(gate, content, flags):
    status, plan = gate(content, *flags)
    assert (status, plan["doubts"]) == (0, [])


@pytest.mark.parametrize(
    "fields",
    [
        {"Status": "Failed QA", "Resolution": "Fixed", "Resolved": day(21)},
        {"Status": "Resolved - awaiting QA", "Resolved": day(21)},
        {"Status": "Reopened", "Resolution": "Fixed", "Resolved": day(21)},
        {"Status": "", "Resolution": "Not set"},
        {"Status": "Incomplete", "Resolution": "Unresolved"},
        {"Status": "Fixed?"},
        {"Status": "Resolved", "Resolution": "Reopened"},
        {"Resolved": "N/A"},
        {"Issue Type": ""},
        {"Issue Type": "Exception"},
        *({"Affects Version/s": v} for v in ("4.2-rc1", "4.1|4.2", "4.1", "", "unspecified")),
    ],
    ids=str,
)
def test_what_is_not_understood_counts_as_open(gate, fields):
    rows, flags = [*GOOD, report(20, **fields), report(22, **fields)], [*FLAGS, "--release", "4.2"]
    status, plan = gate(as_csv(rows), *flags)
    assert (status, plan["open_bugs"]["now"] + plan["open_bugs"]["unclear"]) == (3, 2)
    assert sum(fate["open"] for fate in plan["ledger"]) == 2
    assert gate(as_csv(rows), *flags, "--max-open", 2)[0] == 0


def test_a_column_of_fix_dates_survives_cells_that_are_no_dates(gate):
    rows = [{k: row[k] for k in ("Created", "Resolved")} for row in GOOD]
    rows[:30] = [row | {"Resolved": "N/A"} for row in rows[:30]]
    assert gate(as_csv(rows), *FLAGS)[1]["open_bugs"]["now"] == 30


def test_the_trackers_own_category_overrules_a_status(gate):
    rows = [*GOOD, report(20, 21, Status="Resolved", Category="indeterminate")]
    assert gate(as_jira(rows), *FLAGS)[1]["open_bugs"]["now"] == 1


def with_column(name, closed, opened, **others):
    """Only that column tells the two open bugs from the fixed ones."""
    rows = [*((row, closed) for row in GOOD), (report(20), opened), (report(22), opened)]
    return [{"Created": row["Created"], name: cell} | others for row, cell in rows]


@pytest.mark.parametrize(
    "rows",
    [
        with_column("Current Status", "Won't Fix", "Open"),
        with_column("Ticket Status", "Solved", "Escalated"),
        with_column("Open", "No", "Yes"),
        with_column("is_open", False, True),
        with_column("Fixed", "x", ""),
        with_column("Status", "Closed", "New", State="Texas"),
        with_column("status", *({"name": "Ours", "is_closed": is_so} for is_so in (True, False))),
        with_column("customFields", *([{"name": "State", "value": s}] for s in ("Fixed", "Open"))),
    ],
    ids=lambda rows: str(list(rows[0])[1:]),
)
def test_other_ways_to_say_which_bugs_are_open(gate, rows):
    status, plan = gate(json.dumps(rows), *FLAGS)
    assert (status, plan["open_bugs"]["now"], plan["open_bugs"]["unclear"]) == (3, 2, 0)


def test_a_status_of_0_or_1_is_not_understood(gate):
    assert gate(json.dumps(with_column("Status", 0, 1)), *FLAGS)[1]["open_bugs"]["now"] == 42


def test_a_column_of_open_bugs_beside_counts(gate):
    counts = "Week,Found,Open\n1,16,16\n2,6,9\n3,1,4\n4,0,3\n5,0,3\n6,0,3\n"
    status, plan = gate(counts)
    assert (status, plan["open_bugs"]["now"]) == (3, 3)


def test_a_release_closes_no_bug_of_a_tracker():
    rows = [{"Bug": f"B{i}", "Date": day(i), "Date fixed": day(i + 1) * (i > 1)} for i in range(9)]
    assert sr.read(rows, **TEST, debug_times=["2025-02-01"]).tracker.n_open == 2


def test_a_candidate_with_a_later_date_may_be_this_version():
    rows = [*GOOD, report(20, **{"Affects Version/s": "4.2-rc2"})]
    releases = {"4.2": TEST["start"], "4.2-rc2": "2025-01-20"}
    record = sr.read(io.StringIO(as_csv(rows)), release="4.2", releases=releases)
    assert record.tracker.n_unclear == 1


@pytest.mark.parametrize(
    ("column", "kept", "hidden", "shuts"),
    [
        ("Fix Version/s", "4.2", "", True),
        ("Operating System", "Linux", "All", True),
        ("state_reason", "completed", "reopened", True),
        ("Component/s", "ui", "", True),
        ("Component/s", "ui", "db", False),
        ("Priority", "Highest", "Medium", False),
        ("Priority", "Medium", "High", True),
    ],
)
def test_a_filter_hides_only_open_bugs_that_are_minor_or_of_another_part(
    column, kept, hidden, shuts
):
    rows = [*(row | {column: kept} for row in GOOD), report(20) | {column: hidden}]
    record = sr.read(io.StringIO(as_csv(rows)), **TEST, where={column: kept})
    assert bool(record.doubts) == shuts


class Case(NamedTuple):
    code: str
    content: str
    flags: list


def steady(count, days):
    return [report(t, t + 0.1) for t in np.linspace(0.1, days, count)]


def quoted(rows, first, last):
    lines = as_csv(rows).splitlines()
    lines[first], lines[last] = (
        lines[first].replace("Bug", '"Bug'),
        lines[last].replace("Bug", 'Bug"'),
    )
    return "\n".join(lines)


def saved(rows, **options):
    sr.write_record(sr.read(io.StringIO(as_csv(rows)), **options), text := io.StringIO())
    return text.getvalue()


BLOCKED = as_csv([*GOOD, report(20, Priority="Blocker")])
UNCLEAR = [report(90 + i, 92 + i, **{"Affects Version/s": "4.2-rc1"}) for i in range(25)]
CRASHES = [(t, f"bug {i}") for i, t in enumerate(np.geomspace(0.1, 20, 12))]
CRASHES += [(t, "bug 0") for t in np.arange(0.5, 120, 0.5)]
LAST_SEEN = [{"firstSeen": row["Created"], "lastSeen": row["Resolved"]} for row in GOOD]
LAST_SEEN[0]["lastSeen"] = day(119.5)
CASES = [
    Case("missing-pages", as_jira(GOOD, total=400), FLAGS),
    Case("missing-pages", f"Displaying 40 of 1,310 issues\n{as_csv(GOOD)}", FLAGS),
    Case("missing-pages", json.dumps({"data": GOOD, "pagination": {"total": 310}}), FLAGS),
    Case("export-cap", as_csv(fixed_bugs(1000, 8)), FLAGS),
    Case("empty-export", as_csv(GOOD).splitlines()[0], FLAGS),
    Case("abrupt-stop", as_csv(steady(45, 9)), FLAGS),
    Case("after-end", as_csv([*GOOD, report(130, 131)]), FLAGS),
    Case("later-end", saved(GOOD, **TEST | {"end": "2025-04-20"}), ["--end", TEST["end"]]),
    Case("future-end", as_csv(GOOD), ["--start", TEST["start"], "--end", "2150-01-01"]),
    Case("end-like-date", "time\n1\n3\n9\n", ["--end", 20250314, "--unit", "days"]),
    Case("stray-end", as_csv([*GOOD, report(400, 401)]), ["--start", TEST["start"]]),
    Case("stray-start", as_csv([*GOOD, report(-350, 1)]), ["--end", "2026-12-01"]),
    Case("swallowed-rows", quoted(GOOD, 30, 36), FLAGS),
    Case("no-match", as_csv(GOOD), [*FLAGS, "--where", "Priority=Showstopper"]),
    Case("mistyped-filter", as_csv(GOOD), [*FLAGS, "--where", "Priority=Major,Critcal"]),
    Case("hidden-severe", BLOCKED, [*FLAGS, "--where", "Priority=Critical,Major"]),
    Case("hidden-open", as_csv([*GOOD, report(20)]), [*FLAGS, "--where", "Resolution=Fixed"]),
    Case("hidden-open", as_csv([*GOOD, report(20)]), [*FLAGS, "--where", "Status!=Open"]),
    Case("hidden-open", saved([*GOOD, report(20)], **TEST), ["--where", "Resolution=Fixed"]),
    Case("still-recurring", json.dumps(LAST_SEEN), FLAGS),
    Case("unclear-version", as_csv(GOOD + UNCLEAR), [*FLAGS, "--release", "4.2"]),
    Case(
        "still-recurring",
        "timestamp,signature\n" + "".join(f"{day(t)},{bug}\n" for t, bug in CRASHES),
        [*FLAGS, "-m", "spectrum"],
    ),
]


@pytest.mark.parametrize("case", CASES, ids=[case.code for case in CASES])
def test_a_finding_shuts_it_until_it_is_accepted(gate, run, tmp_path, case):
    record, result = tmp_path / "record.csv", tmp_path / "plan.nc"
    status, plan = gate(case.content, *case.flags, "--save", result)
    assert (status, codes(plan["doubts"])) == (3, {case.code})
    assert all(each["problem"] and each["remedy"] for each in plan["doubts"])
    assert f"--accept {case.code}" in plan["doubt"]

    status, plan = gate(case.content, *case.flags, "--accept", case.code)
    assert (plan["doubts"], codes(plan["accepted"])) == ([], {case.code})
    assert status == 0 or "contradict" in plan["doubt"]

    reading = case.flags[: case.flags.index("-m")] if "-m" in case.flags else case.flags
    assert run("read", tmp_path / "export", *reading, "-o", record)[0] == 0
    assert codes(gate(record, *case.flags[len(reading) :])[1]["doubts"]) == {case.code}
    again = sr.load(result)
    assert ({each.code for each in again.doubts}, again.targets_met) == ({case.code}, False)
    assert sr.plan(again, mtbf="1 hour").targets_met is False


@pytest.mark.parametrize("kind", ["mtbf", "intensity", "reliability", "remaining", "escapes"])
def test_unclear_versions_shut_it_where_counting_them_would(kind):
    """Two in three reports have no version. Only counting them all shows the truth."""
    rows = fixed_bugs(150, 25)
    some = [row | {"Affects Version/s": "4.2" * (i % 3 == 0)} for i, row in enumerate(rows)]
    every, part = (
        sr.forecast(sr.read(io.StringIO(as_csv(own)), **TEST, release="4.2"), "goel-okumoto")
        for own in (rows[:-1], some[:-1])
    )
    tight = {"mtbf": 10, "intensity": 0.1, "reliability": 0.9, "remaining": 2, "escapes": 2}
    loose = {"mtbf": 1, "intensity": 1, "reliability": 0.4, "remaining": 45, "escapes": 45}
    plan = sr.plan(part, **{kind: tight[kind]})
    assert (plan.testing_needed, [each.code for each in plan.doubts]) == (0, ["unclear-version"])
    assert sr.plan(every, **{kind: tight[kind]}).testing_needed > 0
    assert all(sr.plan(each, **{kind: loose[kind]}).targets_met for each in (every, part))


def test_accepting_one_finding_leaves_the_others(gate):
    content = as_jira([*GOOD, report(130, 131)], total=400)
    assert codes(gate(content, *FLAGS, "--accept", "after-end")[1]["doubts"]) == {"missing-pages"}
    assert gate(content, *FLAGS, "--accept", "after-end", "--accept", "missing-pages")[0] == 0
    with pytest.raises(sr.errors.BayesSRError, match="'afterend' is none"):
        sr.plan("ntds", mtbf=1, accept="afterend")


def test_a_note_of_no_known_kind_shuts_it():
    record = sr.read(io.StringIO(as_csv(GOOD)), **TEST).labelled(notes=("Something is odd.",))
    plan = sr.plan(record, "goel-okumoto", mtbf=2)
    assert (plan.targets_met, [each.code for each in plan.doubts]) == (False, ["other-note"])


def test_the_report_gives_the_same_verdict_and_names_what_was_accepted(tmp_path):
    record = sr.read(io.StringIO(as_jira(GOOD, total=400)), **TEST)
    fitted, pages = sr.forecast(record, "goel-okumoto"), []
    for accept in (None, "missing-pages"):
        sr.report(fitted, mtbf=2, accept=accept).save(path := tmp_path / "report.html")
        pages.append(path.read_text())
    assert ["Ready to release" in page for page in pages] == [False, True]
    assert ["Findings that were accepted" in page for page in pages] == [False, True]
    assert all("missing-pages" in page and "What became of each row" in page for page in pages)


def test_minor_bugs_may_be_left_out_and_are_then_counted(run, tmp_path):
    rows = [*GOOD, *(report(20 + i, Priority="Minor") for i in range(3))]
    (path := tmp_path / "a.csv").write_text(as_csv([*rows, report(9, Priority="Trivial")]))
    status, out, _ = run(
        "plan", path, *FLAGS, *TARGET, "--gate", "--where", "Priority=Critical,Major"
    )
    said = " ".join(out.split())
    assert (status, "No known bug is open" in said) == (0, False)
    assert "4 open bugs left out by the filter (3 Minor, 1 Trivial)" in said


def spelt(*usual):
    """Random text can happen to be a word such as "Done", which truly means no open bug."""
    other = st.text(max_size=12).filter(lambda text: not trackers.is_closed(text))
    other = other.filter(lambda text: not words.is_term(text, "work", "feature", "class"))
    return st.sampled_from(usual) | other


@st.composite
def with_an_open_bug(draw):
    """The record of the good export with one more bug. A refusal, which is status 2, is as safe."""
    fields = draw(
        st.fixed_dictionaries(
            {
                "Status": spelt(
                    "Open", "Failed QA", "Not fixed", "Done?!x", "closed-ish", "未解決", ""
                ),
                "Issue Type": spelt(
                    "Bug", "BUG", "Sub-bug", "Cosmetics", "Bug Task", "Storyboard bug"
                ),
                "Affects Version/s": spelt(
                    "4.2", "v4.2", "4.2.0", "4.2 RC", "4,2", "4.1", "42", "n/a"
                ),
                "Resolution": st.sampled_from(["", "Unresolved", "None"]),
            }
        )
    )
    place, release = draw(st.integers(0, len(GOOD))), draw(st.sampled_from([None, "4.2"]))
    rows = [*GOOD[:place], report(draw(st.floats(0, 119)), **fields), *GOOD[place:]]
    try:
        return sr.read(io.StringIO(as_csv(rows)), **TEST, release=release)
    except sr.errors.DataError:
        return reject()


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(with_an_open_bug())
def test_an_open_bug_counts_however_it_is_spelt(record):
    assert record.tracker.n_open + record.tracker.n_unclear == 1


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(with_an_open_bug())
def test_and_so_never_leaves_open_a_gate_that_allows_none(record):
    assert sr.plan(record, "goel-okumoto", max_open=0).targets_met is False


@pytest.mark.parametrize(
    "asked",
    [
        ["plan", "--mtbf", 14],
        ["plan", "--intensity", 0.1],
        ["plan", "--reliability", 0.9],
        ["plan", "--mtbf", "2 days", "--budget", 30],
        ["plan", "--escapes", 2, "--life", 365],
        ["plan", "--test-cost", 100, "--field-cost", 5000],
        ["forecast", "--horizon", 30],
        ["fit", "--mission", 1],
        ["track", "--every", 30],
        ["demonstrate", "--mtbf", 14],
        ["demonstrate", "--intensity", 0.1],
    ],
    ids=str,
)
def test_a_bare_number_beside_dates_needs_a_unit(run, tmp_path, asked):
    (path := tmp_path / "a.csv").write_text(as_csv(GOOD))
    run("read", path, *FLAGS[:4], "-o", kept := tmp_path / "b.csv")
    flags = asked[1:] + QUICK * (asked[0] != "demonstrate")
    for status, _, err in (run(asked[0], path, *FLAGS[:4], *flags), run(asked[0], kept, *flags)):
        assert (status, "--unit days" in err) == (2, True)
    assert run(asked[0], path, *FLAGS, *flags)[0] == 0


def test_lengths_in_words_need_no_unit_and_can_be_asked_again(tmp_path):
    record = sr.read(io.StringIO(as_csv(GOOD)), start=TEST["start"], end=TEST["end"])
    asked = {"mtbf": "2 days", "budget": "1 week", "reliability": 0.5, "mission": "1 day"}
    sr.plan(record, "goel-okumoto", **asked).save(tmp_path / "plan.nc")
    plan = sr.load(tmp_path / "plan.nc")
    assert plan.request.targets["mtbf"] == 48
    assert sr.plan(plan, **plan.request.keywords(plan.data)).request == plan.request
