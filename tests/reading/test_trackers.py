"""Trackers hold more than bugs, and their APIs answer in pages."""

import json

import pytest

DAYS = [f"2025-03-{day:02} 10:00" for day in (3, 4, 6, 11, 17, 24)]


def export(header, *columns):
    rows = zip(range(1, 7), DAYS, *columns, strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def notes(record):
    return " ".join(note for note in record.notes if "was assumed to" not in note)


@pytest.mark.parametrize(
    ("header", "types"),
    [
        ("Issue key,Created,Issue Type", "Bug Story Bug Epic Sub-task Bug"),
        ("#,Created,Tracker", "Defect Feature Defect Patch Support Defect"),
        ("ID,Created Date,Work Item Type", "Bug Task Bug Feature Impediment Bug"),
        ("id,created,type", "defect enhancement defect task task defect"),
        ("Schlüssel,Erstellt,Vorgangstyp", "Fehler Aufgabe Fehler Epic Story Fehler"),
        ("IID,Created At (UTC),Type", "Issue Task Incident Task Task Issue"),
    ],
)
def test_only_defects_count(load, follow, header, types):
    text = export(header, types.split())
    record = load(text)
    assert record.times.tolist() == [10, 82, 514]
    assert "Left out: " in notes(record)
    assert all(repr(kind) in notes(record) for kind in types.split()[3:5])
    assert [each.n_failures for each in follow(text)] in ([4], [5], [6])
    assert load(text, columns="type=none").n_failures == 6


def test_a_filter_on_another_column_keeps_the_choice_of_type(load):
    text = export("Key,Created,Issue Type,Priority", ["Bug", "Story"] * 3, "HHHHLL")
    assert load(text, where="Priority=H").n_failures == 2
    assert load(text, where="Issue Type=Story").n_failures == 3


def test_with_no_defect_it_stops_and_lists_the_types(load, refusal, follow):
    text = export("Key,Created,Issue Type", ["Story"] * 4 + ["Task", "Epic"])
    assert "4 'Story', 1 'Epic', 1 'Task'" in refusal(text)
    assert follow(text) == []  # no advice counts the stories
    assert load(text.replace("Epic", "Snag")).n_failures == 1  # an unknown type is a bug


@pytest.mark.parametrize(
    ("name", "types", "noted"),
    [
        ("Type", "crash hang crash leak crash hang", False),
        ("Type", "Function Interface Documentation Timing Checking Function", False),
        ("Issue Type", "UI Logic UI Crash Logic UI", True),
    ],
)
def test_classes_of_defect_all_count(load, name, types, noted):
    record = load(export(f"id,Created,{name}", types.split()))
    assert (record.n_failures, bool(notes(record))) == (6, noted)


@pytest.mark.parametrize(
    ("name", "cells", "real"),
    [
        ("Resolution", "Fixed|Duplicate||Won't Fix|Cannot Reproduce|Fixed", 3),
        ("Status", "New|Rejected|Closed|New|New|New", 5),
        ("labels", "bug|bug; duplicate|enhancement|bug||bug", 4),
    ],
)
def test_duplicates_and_rejections_are_counted_and_said(load, follow, name, cells, real):
    text = export(f"Key,Created,{name}", cells.split("|"))
    assert load(text).n_failures == 6
    [without] = follow(text)
    assert (without.n_failures, notes(without)) == (real, "")


def test_mantis_is_read_by_the_date_submitted(load):
    rows = "".join(f"{i:07},x,2025-04-0{9 - i},{day[:10]},New\n" for i, day in enumerate(DAYS))
    for options in ({}, {"columns": "time=Date Submitted"}):
        record = load("Id,Summary,Updated,Date Submitted,Status\n" + rows, **options)
        assert (record.n_failures, record.end, notes(record)) == (6, 22, "")


@pytest.mark.parametrize(
    ("name", "ahead"),
    [
        ("Created At (UTC)", 0),
        ("created_utc", 0),
        ("Created [GMT+2]", 2),
        ("Created (Asia/Tokyo)", 9),
        ("Created (EST)", -5),
    ],
)
def test_a_zone_in_the_header_holds(load, name, ahead):
    record = load(export(f"Issue ID,{name}"), timezone="America/Los_Angeles", start="2025-03-02")
    assert record.times[0] == 24 + 10 - ahead - 8


ITEMS = [{"id": i, "createdAt": day} for i, day in enumerate(DAYS)]


def jira(items, more):
    issues = [{"key": f"N-{e['id']}", "fields": {"created": e["createdAt"]}} for e in items]
    return {"issues": issues, "isLast": not more} | ({"nextPageToken": "x"} if more else {})


def graphql(items, more):
    nodes = [each | {"labels": {"nodes": [{"name": "bug"}]}} for each in items]
    return {"data": {"repository": {"issues": {"nodes": nodes, "pageInfo": {"hasNextPage": more}}}}}


def edges(items, more):
    found = {"edges": [{"node": each} for each in items], "totalCount": 6}
    return {"data": {"project": {"name": "n", "issues": found}}}


def azure(items, more):
    fields = ({"System.CreatedDate": e["createdAt"], "System.WorkItemType": "Bug"} for e in items)
    value = [{"fields": each} for each in fields]
    return {"count": len(items), "value": value} | ({"continuationToken": "x"} if more else {})


PAGES = [
    jira,
    graphql,
    edges,
    azure,
    lambda items, more: {"total_count": 6, "offset": 0, "issues": items},
    lambda items, more: {"hits": {"total": {"value": 6}, "hits": [{"_source": e} for e in items]}},
]


@pytest.mark.parametrize("page", [*PAGES, lambda items, more: items])
@pytest.mark.parametrize("join", ["", "\n", "list"])
def test_pages_are_joined(load, page, join):
    pages = [page(ITEMS[:4], True), page(ITEMS[4:], False)]
    text = (
        json.dumps(pages) if join == "list" else join.join(json.dumps(p, indent=1) for p in pages)
    )
    record = load(text)
    assert record.times.tolist() == [10, 34, 82, 202, 346, 514]
    assert notes(record) == ""


@pytest.mark.parametrize("page", PAGES)
def test_a_lone_first_page_says_so(load, page):
    record = load(json.dumps(page(ITEMS[:4], True)))
    assert record.n_failures == 4
    assert "Export every page" in notes(record)


def test_an_error_among_the_pages_is_not_passed_over(refusal):
    text = json.dumps(jira(ITEMS, True)) + '\n{"errorMessages": ["Too many requests"]}'
    assert "line 2: one page has the keys 'errorMessages'" in refusal(text)


def test_graphql_labels_can_be_filtered(load):
    assert load(json.dumps(graphql(ITEMS, False)), where="labels=bug").n_failures == 6


def test_json_in_a_code_page_asks_for_it(load, refusal):
    data = json.dumps([e | {"title": "表示"} for e in ITEMS], ensure_ascii=False).encode("cp932")
    assert "--encoding, such as cp932" in refusal(data)
    assert load(data, encoding="cp932").n_failures == 6
