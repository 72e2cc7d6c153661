"""Fix times, statuses, labels and versions, from an export to a record and its saved file."""

import csv
import io
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr
from bayes_sr.analysis.inputs.history import earlier_versions
from bayes_sr.reading.reports import order

EXPORT = """Issue key,Issue Type,Status,Resolution,Priority,Component/s,Component/s,Created,Resolved
A-1,Bug,Open,,Blocker,db,,2024-12-20 09:00,
A-2,Bug,Closed,Fixed,Major,ui,db,2025-01-02 12:00,2025-01-04 12:00
A-3,Task,Open,,Major,ui,,2025-01-03 12:00,
A-4,Bug,Reopened,,Minor,,,2025-01-05 12:00,2025-01-06 12:00
A-5,Bug,Closed,Fixed,Blocker,ui,,2025-01-07 12:00,2025-01-20 12:00
A-6,Bug,In Review,,Major,ui,,2025-01-15 12:00,
"""
DAYS = {"start": "2025-01-01", "unit": "days"}
VERSIONS = """Key,Affects Version/s,Created,Resolved
A-1,2.1,2024-01-03 12:00,2024-01-09 12:00
A-2,"2.1, 2.9",2024-06-05 12:00,
A-3,3.0,2024-07-01 12:00,
A-4,"2.9, 2.10",2024-12-30 12:00,
A-5,2.10,2025-01-03 12:00,2025-01-04 12:00
A-6,2.9,2025-01-05 12:00,
A-7,2.10,2025-01-08 12:00,
A-8,2.9,2025-02-08 12:00,
"""
RELEASES = {"2.1": "2024-01-01", "2.9": "2024-06-01", "2.10": "2025-01-01", "3.0": "2025-06-01"}


def again(record, **options):
    sr.write_record(record, saved := io.StringIO())
    return sr.read(io.StringIO(saved.getvalue()), **options)


def contents(record):
    every = record.tracker.with_earlier_versions
    rows = zip(every.reported.tolist(), every.fixed.tolist(), *every.labels.values(), strict=True)
    return record, sorted(map(repr, rows)), list(every.labels), every.dated, record.tracker.n_open


def test_each_bug_keeps_its_fix_time_and_labels(load):
    data = load(EXPORT, **DAYS, end="2025-01-31")
    assert data.times.tolist() == [1.5, 4.5, 6.5, 14.5]
    assert data.tracker.reported.tolist() == [-11.625, 1.5, 4.5, 6.5, 14.5]
    assert data.tracker.fixed.tolist() == [math.inf, 3.5, math.inf, 19.5, math.inf]
    assert data.tracker.labels["Component/s"].tolist() == ["db", "ui, db", "", "ui", "ui"]
    assert "fix times in column 'Resolved'" in data.source


def test_an_end_shows_the_tracker_as_it_stood(load):
    then = load(EXPORT, **DAYS, end="2025-01-10")
    assert then.tracker.fixed.tolist() == [math.inf, 3.5, math.inf, math.inf]
    whole = load(EXPORT, **DAYS, end="2025-01-31")
    assert contents(whole.until(10)) == contents(then) == contents(again(whole, end=10))


def test_with_no_end_every_fix_counts(load):
    data = load(EXPORT, **DAYS)
    assert (data.end, data.tracker.n_open, again(data).tracker.n_open) == (14.5, 3, 3)
    assert any("after the end count too: 1, until 2025-01-20" in note for note in data.notes)


@pytest.mark.parametrize(
    ("column", "cells", "opened", "unclear"),
    [
        ("Status", ["To Do", "Done", "closed (fixed)"], 1, 0),
        ("state", ["OPEN", "opened", "CLOSED"], 2, 0),
        ("Status", ["Open", "Klar", ""], 2, 1),
        ("Status", ["Ny", "Klar", "Klar"], 3, 0),
        ("Estado", ["En curso", "Finalizada", "Cerrada"], 1, 0),
        ("Resolution", ["Unresolved", "Fixed", ""], 2, 0),
        ("Resolution", ["", "", ""], 3, 0),
        ("Resolved", ["", "", ""], 3, 0),
        ("Fixed", ["yes", "no", "TRUE"], 1, 0),
        ("Closed At (UTC)", ["2025-01-09 10:00", "", "soon"], 1, 1),
        ("closed_at", ["1736416800", "", "1736503200"], 1, 0),
        ("Fix date", ["2025-01-09", "2125-01-09", "2025-01-09"], 1, 0),
        ("Resolved", ["2025-01-09", "2020-01-01", "2025-01-09"], 0, 1),
        ("Resolution", ["1920x1080", "800x600", ""], None, 0),
        ("Fix time", ["3", "0.5", "8"], None, 0),
        ("Status", ["failed", "crashed", "failed"], None, 0),
    ],
)
def test_what_a_column_says_of_fixes(column, cells, opened, unclear):
    created = ["2025-01-02 10:00", "2025-01-03 10:00", "2025-01-05 10:00"]
    rows = {"Key": ["A-1", "A-2", "A-3"], "Created": created, column: cells}
    data = sr.read(pd.DataFrame(rows), **DAYS, end="2025-01-31")
    found = (data.tracker.n_open, data.tracker.n_unclear) if data.tracker else (None, 0)
    assert (found, bool(data.notes)) == ((opened, unclear), unclear > 0 or "Klar" in cells)


def test_columns_can_be_named_or_ignored(load, refusal):
    odd = EXPORT.replace("Status", "Stage").replace("Resolution,", "How,")
    odd = odd.replace("Resolved", "Out")
    assert load(odd, **DAYS).tracker.n_open == 3  # the statuses are known by their words
    assert load(odd, **DAYS, columns="status=Stage").tracker.n_open == 3
    assert load(odd, **DAYS, columns="fix_time=Out,status=none").tracker.n_open == 2
    assert load(EXPORT, columns=["status=none", "fix_time=none"]).tracker.n_open is None
    assert "not the times or dates of fixes" in refusal(EXPORT, columns="fix_time=Priority")


def test_a_status_with_no_date_is_of_the_day_of_the_export(load):
    undated = "\n".join(line.rpartition(",")[0] for line in EXPORT.splitlines())
    now, then = (load(undated, **DAYS, end=end).tracker for end in ("2025-01-31", "2025-01-10"))
    assert (now.n_open, now.n_unclear, now.dated) == (3, 0, False)
    assert (then.n_open, then.n_unclear) == (2, 2)


def test_a_filter_that_hides_open_bugs_is_pointed_out(load):
    def said(where):
        return " ".join(load(EXPORT, **DAYS, end="2025-01-31", where=where).notes)

    assert "leaves out 3 open bugs" in said("Resolution=Fixed")
    assert "leaves out 1 open bug," in said(["Status=Closed", "Priority=Blocker"])
    assert "1 open bug that may be more severe" in said("Priority=Major")
    assert "open bug" not in said("Priority=Blocker")


def test_a_log_has_each_bug_once(load):
    log = "time,bug,fix_time,part\n1,A,4,ui\n2,B,,db\n3,A,4,db\n5,C,30,ui\n"
    data = load(log, end=10)
    assert (data.tracker.n_open, data.tracker.labels["part"].tolist()) == (2, ["ui", "db", "ui"])
    assert again(data) == data
    assert again(data).tracker.n_open == 2
    assert load(log, debug_times=[6, 10]).tracker.n_open == 1
    assert again(sr.load_dataset("seeded-faults")).tracker is None


def test_a_release_is_its_own_reports_from_its_own_date(load):
    data = load(VERSIONS, release="2.10", releases=RELEASES, end="2025-01-31", unit="days")
    assert (data.times.tolist(), data.tracker.n_open, data.end) == ([2.5, 7.5], 2, 31)
    versions, said = earlier_versions(data)
    # 2.9 lacks the report of February, and all are cut at eight times the test.
    assert {k: v.times.tolist() for k, v in versions.items()} == {
        "2.9": [4.5, 212.5, 218.5],
        "2.1": [2.5, 156.5],
    }
    assert [each.end for each in versions.values()] == [245, 248]
    assert not said
    assert earlier_versions(again(data)) == (versions, said)
    assert earlier_versions(data.until(4))[0]["2.9"].times.tolist() == [4.5]


def test_with_no_dates_a_version_starts_at_its_first_report(load):
    data = load(VERSIONS, release="2.10", end="2025-01-31", unit="days")
    assert (data.times.tolist(), f"{data.start:%F}") == ([0.5, 4.5, 9.5], "2024-12-30")
    assert "starts at its first report" in " ".join(data.notes)
    versions, said = earlier_versions(data)
    assert (list(versions), versions["2.9"].times[0]) == (["2.9", "2.1"], 0.5)
    assert "first report" in said[0]


def test_2_10_is_not_2_1(load, refusal, saved):
    for choice in ({"release": "2.1"}, {"where": "Affects Version/s=2.1"}):
        assert load(VERSIONS, **choice).n_failures == 2
    assert load(VERSIONS.replace("Affects Version/s", "Tag"), where="Tag=2.10").n_failures == 3
    listed = saved("version,date\n2.1,2024-01-01\n2.10,2025-01-01\n2.11,\n", "releases.csv")
    assert load(VERSIONS, release="2.10", releases=listed).start.year == 2025
    assert "as text" in refusal(VERSIONS, release=2.10)
    ordered = ["trunk", "2.1", "2.9", "2.10-beta", "2.10", "v2.10.1"]
    assert sorted(ordered[3:] + ordered[:3], key=order) == ordered


def test_several_versions_and_none_chosen(load):
    assert "Choose one with --release" in " ".join(load(VERSIONS).notes)
    assert "--release" not in " ".join(load(VERSIONS, where="Affects Version/s=2.9,2.10").notes)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (VERSIONS, {"release": "2"}, "The nearest are '2.1', '2.9', '2.10'"),
        (VERSIONS, {"release": "v2.9", "releases": RELEASES | {"v2.9": "2024-06-01"}}, "are '2.9'"),
        (VERSIONS, {"release": "Fox", "releases": {"Fox": "2024-06-01"}}, "no row has the version"),
        (EXPORT, {"release": "2"}, "--column version=NAME"),
        (VERSIONS, {"releases": RELEASES}, "Choose it with --release"),
        (VERSIONS, {"release": "2.9", "releases": {"version": ["2.9"]}}, "version,date"),
        ("week,count\n1,4\n2,1\n", {"release": "2"}, "--release cannot be used"),
    ],
)
def test_what_cannot_name_a_release(content, options, words, refusal):
    assert words in refusal(content, **options)


def test_a_listed_release_may_have_no_report_yet(load):
    data = load(
        VERSIONS, release="2.11", releases=RELEASES | {"2.11": "2025-02-01"}, end="2025-02-20"
    )
    assert (data.n_failures, data.tracker.n_open, again(data).end) == (0, 0, 480)


def test_reports_with_no_version_are_not_dropped_in_silence(load):
    data = load(VERSIONS + "A-9,,2025-01-09 12:00,\n", release="2.10", end="2025-01-31")
    assert "1 report with no clear version from the time of the test, the first on line 10" in str(
        data.notes
    )


def test_a_saved_export_can_still_be_filtered(load):
    data = load(EXPORT, **DAYS, end="2025-01-31")
    blockers = load(EXPORT, **DAYS, end="2025-01-31", where="Priority=Blocker")
    assert contents(again(data, where="Priority=Blocker")) == contents(blockers)
    assert again(data, unit="hours").tracker.fixed[1] == 84


_TEXT = st.text("ab=,;'\"@# é\n", max_size=5).map(str.strip)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.integers(-9, 29), st.none() | st.integers(0, 40), _TEXT), max_size=6),
    st.sampled_from(["%F", "%F 08:00"]),
    st.sampled_from(["days", "weeks"]),
)
def test_a_saved_export_reads_back_whole(rows, form, unit):
    def day(number):
        return f"{pd.Timestamp('2025-01-01') + pd.Timedelta(days=number):{form}}"

    rows = [(3, 2, "ui"), *rows]
    items = [
        {
            "Created": day(came),
            "Resolved": (wait is not None and day(came + wait)) or "",
            "=Part": t,
        }
        for came, wait, t in rows
    ]
    test = {"start": "2025-01-01", "end": "2025-01-30", "unit": unit}
    data = sr.read(io.StringIO(json.dumps(items)), **test, keep="=Part")
    assert data.tracker.n_open == sum(w is None or came + w > 29 for came, w, _ in rows)
    assert np.count_nonzero(data.tracker.reported >= 0) == data.n_failures
    assert contents(again(data)) == contents(data)


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize(("delimiter", "point"), [(",", "."), (";", "."), (";", ","), ("\t", ".")])
def test_a_record_that_a_spreadsheet_saved_again_is_the_same(load, delimiter, point, padded):
    data = load(VERSIONS, release="2.10", releases=RELEASES, end="2025-01-31", unit="days")
    sr.write_record(data, saved := io.StringIO())
    rows = list(csv.reader(io.StringIO(saved.getvalue())))
    width = max(map(len, rows)) * padded
    writer = csv.writer(changed := io.StringIO(), delimiter=delimiter)
    for row in rows:
        times = [re.sub(r"^(-?\d+)\.", rf"\1{point}", cell) for cell in row[:2]]
        writer.writerow([*times, *row[2:], *[""] * (width - len(row))])
    read = sr.read(io.StringIO(changed.getvalue()))
    assert contents(read) == contents(data)
    assert read.tracker.release.starts == data.tracker.release.starts
