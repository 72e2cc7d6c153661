"""A table is read only if something says that it holds failures, in time."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


ROWS = range(1, 9)
BUGS = [3, 0, 2, 0, 1, 0, 1, 4]
SOME = [12, 3, 25, 6, 9, 2, 14, 4]
MORE = [410, 36, 980, 150, 205, 22, 377, 64]
REAL = [1.5, 0.2, 7.1, 3.3, 0.9, 4.4, 2.6, 5.8]
WORDS = ["Parser", "Lexer", "Cache", "Store", "Queue", "Mail", "Auth", "Clock"]
TITLES = [f"{word} is wrong" for word in WORDS]
DAYS = [f"2025-03-{day:02}" for day in ROWS]
SEEN = [f"2025-03-{day:02} 10:00" for day in (1, 2, 4, 5, 9, 15, 16, 28)]
LATER = [f"2025-04-{day:02} 09:00" for day in (7, 2, 4, 19, 9, 5, 16, 8)]
NUMBERS = [41, 47, 49, 55, 58, 60, 71, 75]

# What the table is, its text, and what the refusal must say.
NO_FAILURES = {
    "code metrics": (table("cbo,loc,bugs", SOME, MORE, BUGS), "8 modules, with 11 bugs"),
    "metrics with a column t": (table("loc,v(g),t,n", MORE, SOME, REAL, SOME), "8 modules"),
    "classes": (table("name,wmc,loc,bug", WORDS, SOME, MORE, BUGS), "8 modules"),
    "unknown metrics": (
        table("age,churn,authors,bugs", SOME, MORE, SOME, BUGS),
        "no order in time",
    ),
    "sorted by size": (table("LOC,bugs", sorted(MORE), BUGS), "no order in time"),
    "effort by module": (table("module,hours,defects", WORDS, SOME, BUGS), "8 modules"),
    "numbered modules": (table("Module,Defects", ROWS, BUGS), "8 modules"),
    "projects": (table("ID,Duration,FP,Defects", ROWS, SOME, MORE, BUGS), "no order in time"),
    "programs": (
        table("Unit,KDSI,Faults", [f"P{i}" for i in ROWS], sorted(MORE), BUGS),
        "no order",
    ),
    "sorted by effort": (table("Module,Hours,Defects", WORDS, sorted(SOME), BUGS), "8 modules"),
    "testers": (table("Tester,Hours,Bugs", WORDS, SOME, BUGS), "8 testers"),
    "work on issues": (table("Key,Summary,Hours", NUMBERS, TITLES, SOME), "no date of creation"),
    "sprints of issues": (table("Key,Summary,Sprint", NUMBERS, TITLES, "11122334"), "no date of"),
    "repairs": (table("Bug ID,Severity,Days to fix", NUMBERS, "12312312", SOME), "no date of"),
    "by severity": ("Severity,Count\nHigh,3\nLow,9\nMedium,4", "3 items"),
    "crashes by signature": (table("signature,count", WORDS, MORE), "no order in time"),
    "events of issues": (table("Title,Count,Last seen", TITLES, MORE, LATER), "no order in time"),
    "issues": (table("number,title", NUMBERS, TITLES), "8 issues, with no date of creation"),
    "updates": (table("id,title,Updated", NUMBERS, TITLES, LATER), "'Updated' are of something"),
    "coverage": (table("time,edges", range(900, 8000, 900), sorted(MORE)), "snapshots"),
    "weather": (table("date,wind", DAYS, REAL), "snapshots"),
    "a backlog": (table("Week,Open bugs", ROWS, SOME), "no column holds whole counts"),
    "effort alone": (table("Week,Man-hours", ROWS, SOME), "no column holds whole counts"),
    "trades": (table("timestamp,price,qty,fee", SEEN, REAL, SOME, REAL), "other measurements"),
    "test durations": (table("test,suite,duration", WORDS, "aabbccdd", REAL), "other measurements"),
    "commits": (table("sha,author,date", WORDS, "aabbccdd", SEEN), "8 commits"),
    "pull requests": (
        table("number,title,createdAt,mergedAt", NUMBERS, TITLES, SEEN, LATER),
        "pull",
    ),
    "unsorted weeks": (table("Bug note,Week", TITLES, SOME), "Sort the rows"),
    "yes or no": (table("id,age,a,b,c", ROWS, SOME, "01010101", "00110011", "11100001"), "matrix"),
    "weeks of shares": (
        table("Project,Weeks,Share,Manhours", "AAAAABBB", "12345123", REAL, SOME),
        "2 projects of 5 and 3 weeks",
    ),
    "weeks again": (
        table("Weeks,Y", "12341234", REAL),
        "line 6, column 'Weeks': the numbers start",
    ),
}


@pytest.mark.parametrize("case", NO_FAILURES)
def test_it_stops_says_what_the_table_is_and_offers_no_reading(refusal, case):
    text, words = NO_FAILURES[case]
    message = refusal(text)
    assert words in message
    assert "--" not in message.replace("--column time=NAME, --column gap=NAME or --column", "")


COUNTS = sr.FailureCounts(ROWS, BUGS)
STILL_READ = {
    "a tool's name": (table("FC,E,F", BUGS, REAL, REAL), 11),
    "covariates": (table("count,effort,cov", BUGS, REAL, REAL), 11),
    "remarks": (table("Bugs,Notes", BUGS, TITLES), 11),
    "an unknown clock": (table("Viikko,Bugs,X,Y", ROWS, BUGS, REAL, REAL), 11),
    "builds": (table("Build,Hours,Defects", [f"b{i}" for i in ROWS], SOME, BUGS), 11),
    "months": ("Part,Defects\nNov,4\nDec,8\nJan,3\nFeb,1", 16),
    "the end of each week": (table("End of week,Bugs", DAYS, BUGS), 11),
    "days in a database": (table("id,created_at,count", ROWS, DAYS, BUGS), 11),
    "a diary": (table("Date,Count,Summary", [day[:10] for day in SEEN], BUGS, TITLES), 11),
    "nightly builds": (table("build_id,created_at,failures", NUMBERS, DAYS, BUGS), 11),
    "opened and closed": (table("week,opened,closed", ROWS, BUGS, SOME), 11),
    "a new year": (table("Week,Defects", [49, 50, 51, 52, 1, 2, 3, 4], BUGS), 11),
    "issues with commits": (
        table("ID,Title,Author,Commit,Created", ROWS, TITLES, WORDS, WORDS, SEEN),
        8,
    ),
    "named gaps": (table("TBF,module,load,heat,size", SOME, WORDS, REAL, REAL, MORE), 8),
    "numbered gaps": (table("No,Hours,Module", ROWS, SOME, WORDS), 8),
    "even times": (table("time,note", range(10, 90, 10), TITLES), 8),
    "one bug a day": (table("ID,Date,Severity,Effort", ROWS, DAYS, "12312312", SOME), 8),
    "crashes by commit": (table("timestamp,signature,commit,author", SEEN, *["aabbccdd"] * 3), 8),
}


@pytest.mark.parametrize("case", STILL_READ)
def test_any_one_piece_of_evidence_is_enough(load, case):
    text, failures = STILL_READ[case]
    assert load(text).n_failures == failures


def test_naming_the_counts_gives_them_no_order(refusal, load):
    text = NO_FAILURES["code metrics"][0]
    assert "8 modules" in refusal(text, columns="count=bugs")
    numbered = table("interval,cbo,loc,bugs", ROWS, SOME, MORE, BUGS)
    assert load(numbered, covariates=[]) == COUNTS


@pytest.mark.parametrize("role", ["gap", "time", "count"])
@pytest.mark.parametrize("name", ["number", "Issue id", "Tunnus"])
def test_an_id_is_no_measure_even_if_the_user_says_so(refusal, role, name):
    text = table(f"{name},title,state", NUMBERS, TITLES, ["open"] * 8)
    assert "identify the rows" in refusal(text, columns=f"{role}=1")


SERIES = {
    "counts": (table("Project,Week,Defects", "AAAAABBB", "12345123", BUGS), 6),
    "interleaved": (table("Week,Team,Defects", "11223344", "ABABABAB", BUGS), 7),
    "by date": (table("date,app,bugs", sorted(DAYS[:4] * 2), "ABABABAB", BUGS), 7),
    "times": (table("system,time", "AAAABBBB", [3, 9, 20, 44, 1, 5, 30, 70]), 4),
    "times or gaps": (table("Release,Failure time", "11112222", [3, 9, 20, 44, 1, 5, 30, 70]), 4),
    "numbered gaps": (table("Sys,FN,IF", "AAAAABBB", "12345123", SOME), 5),
    "unknown counts": (table("Site,Week,Y", "AAAAABBB", "12345123", BUGS), 6),
}


@pytest.mark.parametrize("case", SERIES)
def test_numbers_that_start_again_are_groups(refusal, follow, case):
    text, in_the_first = SERIES[case]
    assert "starts again for each value" in refusal(text)
    assert [each.n_failures for each in follow(text)] == [in_the_first]


def test_rising_hours_by_release_are_not_summed_as_gaps(refusal):
    text = table("Release,Hours", "11112222", [3, 9, 20, 44, 1, 5, 30, 70])
    assert "--group Release" in refusal(text)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(12, 40))
def test_random_gaps_beside_labels_are_neither_groups_nor_snapshots(seed, size):
    rng = np.random.default_rng(seed)
    gaps = rng.exponential(50, size).round() + 1
    labels, load = np.sort(rng.choice(["unit", "system"], size)), rng.integers(1, 9, size)
    for name, values in (("Hours", gaps), ("time", gaps.cumsum())):
        text = table(f"No,{name},Phase of test,load", range(1, size + 1), values, labels, load)
        assert sr.read(text.encode()).times.tolist() == gaps.cumsum().tolist()


@pytest.mark.parametrize(
    ("name", "cells"),
    [("result", "pass fail"), ("level", "INFO ERROR"), ("Estado", "Aprobado Fallido")],
)
def test_passes_and_messages_are_no_failures(refusal, follow, name, cells):
    text = table(f"timestamp,{name}", SEEN, cells.split() * 4)
    assert "runs, or messages" in refusal(text)
    assert [(each.n_failures, each.end) for each in follow(text)] == [(4, 658)]


def test_a_bug_that_passed_its_retest_still_counts(load):
    record = load(table("Bug ID,Date,Retest", ROWS, SEEN, ["Passed", "Failed"] * 4))
    assert (record.n_failures, "marks some as 'Passed'" in record.notes[0]) == (8, True)


def test_events_of_no_known_kind_are_counted_with_a_warning(load):
    text = table("timestamp,user,page", SEEN, WORDS, WORDS)
    assert "No column speaks of failures" in load(text).notes[0]
    assert "No column speaks" not in " ".join(load(text, columns="count=none").notes)


ISSUES = [
    {"id": str(900 + 7 * i), "title": title, "count": str(n), "firstSeen": seen, "lastSeen": last}
    for i, (title, n, seen, last) in enumerate(zip(TITLES, MORE, SEEN, LATER, strict=True))
]


@pytest.mark.parametrize("options", [{}, {"columns": "time=firstSeen"}])
@pytest.mark.parametrize(
    "text",
    [json.dumps(ISSUES), table("signature,events,firstSeen", WORDS, MORE, SEEN)],
    ids=["Sentry", "CSV"],
)
def test_an_issue_is_one_bug_however_often_it_failed(load, text, options):
    record = load(text, **options)
    assert (record.n_failures, record.end) == (8, 658)


def test_its_events_cannot_be_taken_for_bugs(refusal, follow):
    assert "count their events" in refusal(json.dumps(ISSUES), columns="count=count")
    assert [each.n_failures for each in follow(table("Title,Count,Date", TITLES, MORE, SEEN))] == [
        8
    ]


def test_events_that_name_their_issue_are_failures_of_it(load):
    record = load(table("eventID,groupID,title,dateCreated", NUMBERS, "11211232", TITLES, SEEN))
    assert (record.n_failures, record.faults_found) == (8, 3)


def test_weeks_go_on_into_the_new_year(load):
    assert load(STILL_READ["a new year"][0]) == COUNTS


def test_events_by_day_are_counted_with_a_warning(load):
    assert "counted as a new bug" in load(table("date,events", DAYS, MORE)).notes[0]


@pytest.mark.parametrize(
    "name", ["cum SW fail", "Cum. no. of SW errors", "R2 defects (cumulative)"]
)
def test_free_words_around_a_running_total(load, name):
    assert load(table(f"Day,{name}", ROWS, np.cumsum(BUGS))) == COUNTS


SIDE_BY_SIDE = """Week,{a} hrs,{a} defects,{b} hrs,{b} defects
1,20,6,15,3
2,45,10,40,7
3,80,13,70,8
4,100,14,{none},{none}
5,130,14,{none},{none}
"""
FIRST = sr.FailureCounts([20, 45, 80, 100, 130], [6, 4, 3, 1, 0])
SECOND = sr.FailureCounts([15, 40, 70], [3, 4, 1])


@pytest.mark.parametrize(
    ("a", "b", "none"), [("A", "B", "NA"), ("R1", "R2", ""), ("Alpha", "Beta", "-")]
)
def test_series_side_by_side_are_offered_in_pairs(load, follow, a, b, none):
    text = SIDE_BY_SIDE.format(a=a, b=b, none=none)
    assert follow(text) == [FIRST, SECOND]
    assert load(text, columns=[f"time={b} hrs", f"total={b} defects"]) == SECOND
    assert f"{a} hrs" not in load(text, columns=f"total={b} defects").covariates
    assert load(text, columns=f"time={b} hrs", counts="cumulative") == SECOND


def test_releases_under_their_own_names_can_differ_in_length(follow):
    text = "Week,Release 1,Release 2\n1,6,3\n2,10,7\n3,13,8\n4,14,\n"
    assert [(each.n_failures, each.end) for each in follow(text)] == [(14, 4), (8, 3)]


def test_a_hole_in_a_series_is_still_an_error(refusal):
    text = SIDE_BY_SIDE.format(a="A", b="B", none="").replace("40,7", "40,")
    assert "line 3, column 'B defects'" in refusal(text, columns="time=4,total=5")


@pytest.mark.parametrize(
    "header", ["Start date,Close Date", "Start date,End date", "Raised,Handled"]
)
def test_the_earlier_date_is_when_a_bug_was_seen(load, follow, header):
    text = table(f"#,Subject,{header}", NUMBERS, TITLES, SEEN, LATER)
    assert [(each.n_failures, each.end) for each in [load(text), *follow(text)]] == [(8, 658)] * 2


@pytest.mark.parametrize("text", ["Key,Issue Type,Created\n", "[]", '{"issues": [], "total": 0}'])
def test_an_export_with_no_bug_is_a_record_once_it_has_dates(load, refusal, text):
    assert load(text, start="2025-03-01", end="2025-03-10") == sr.FailureTimes([], 240)
    assert "--end" in refusal(text)
