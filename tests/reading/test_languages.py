"""Trackers in other languages, and what sets the start of a test."""

import datetime as dt

import pytest
from babel.dates import format_date

import bayes_sr as sr
from bayes_sr.reading import words

# The header; the types of a bug and of a task; a duplicate; and 17 February 2025 at 21:20.
EXPORTS = {
    "es": (
        "Clave de incidencia,Tipo de Incidencia,Resolución,Creada",
        "Error",
        "Subtarea",
        "Duplicado",
        "17/feb/25 9:20 p. m.",
    ),
    "pt": (
        "Chave da item,Tipo de item,Resolução,Criado",
        "Bug",
        "História",
        "Duplicado",
        "17/fev/25 9:20 PM",
    ),
    "fr": (
        "Clé de ticket,Type de ticket,Résolution,Création",
        "Bogue",
        "Tâche",
        "Doublon",
        "17/févr./25 21:20",
    ),
    "de": (
        "Vorgangsschlüssel,Vorgangstyp,Lösung,Erstellt",
        "Fehler",
        "Unteraufgabe",
        "Duplikat",
        "17/Feb/25 9:20 nachm.",
    ),
    "pl": (
        "Klucz zgłoszenia,Typ zgłoszenia,Rozwiązanie,Utworzono",
        "Błąd w programie",
        "Test",
        "Duplikat",
        "17/lut/25 9:20 PM",
    ),
    "ru": (
        "Ключ задачи,Тип задачи,Решение,Создано",
        "Ошибка",
        "Задача",
        "Дубликат",
        "17/фев/25 21:20",
    ),
    "ja": ("課題キー,課題タイプ,解決状況,作成日", "バグ", "タスク", "重複", "2025/02/17 午後9:20"),
    "zh": ("问题关键字,问题类型,解决结果,创建日期", "故障", "故事", "重复", "17/二月/25 9:20 下午"),
    "ko": ("이슈 키,이슈 유형,해결책,만듦", "버그", "작업", "중복", "17/2월/25 오후 9:20"),
}


def said(record):
    return " ".join(record.notes)


@pytest.mark.parametrize("language", EXPORTS)
def test_jira_in_each_language(load, follow, language):
    header, bug, task, duplicate, date = EXPORTS[language]
    rows = [(13, task, ""), (17, bug, ""), (18, task, ""), (19, bug, duplicate), (21, bug, "")]
    lines = [f"AB-{day},{kind},{why},{date.replace('17', str(day))}" for day, kind, why in rows]
    text = "\n".join([header, *lines])
    assert load(text).times == pytest.approx([21 + 1 / 3, 69 + 1 / 3, 117 + 1 / 3])
    assert [each.n_failures for each in follow(text)] == [5, 2]


@pytest.mark.parametrize("locale", words.LANGUAGES)
@pytest.mark.parametrize("form", ["d/MMM/yy", "long", "full"])
def test_every_month_as_babel_writes_it(locale, form):
    days = [dt.date(2025, month, 13 + month) for month in range(1, 13)]
    record = sr.read({"created": [format_date(day, form, locale) for day in days]})
    assert record.start.date() == days[0]
    assert record.counts.nonzero()[0].tolist() == [(day - days[0]).days for day in days]


def test_no_word_is_both_a_defect_and_other_work():
    other_work = words.entries("work", "feature", "class")
    assert [word for word in other_work if words.mentions(word, "bug", "defect")] == []


def test_no_status_is_both_open_and_closed():
    assert not words.terms("open") & words.terms("closed", "dismissed", "resolved_as")


DATES = ["2024-01-15 10:00", "2025-03-03 09:00", "2025-03-05 12:00", "2025-03-09 18:00"]


def export(header, *columns):
    rows = zip(range(4), DATES, *columns, strict=True)
    return "\n".join([header, *(",".join([f"AB-{i}", *row]) for i, *row in rows)])


def test_known_types_count_under_any_name(load):
    record = load(export("Anahtar,Oluşturuldu,Konu Türü", ["Story", "Bug", "Epic", "Bug"]))
    assert (record.n_failures, record.end) == (2, 162)


def test_a_column_that_mixes_types_with_other_things_drops_no_row(load):
    record = load(export("Key,Created,Category", ["Bug", "UI", "Performance", "Feature"]))
    assert (record.n_failures, "column 'Category' has" in said(record)) == (4, True)


@pytest.mark.parametrize(
    "header", ["Avain,Luotu,Laji", "Key,Created,Type", "Key,Created,Ticket kind"]
)
def test_types_that_we_cannot_tell_are_said(load, header):
    text, name = export(header, ["Tarina", "Virhe", "Virhe", "Tarina"]), header.split(",")[2]
    assert f"column {name!r}" in said(load(text))
    assert "counted as" in said(load(text))
    assert "counted as" not in said(load(text, columns="type=none"))
    record = load(text, where=f"{name}=Virhe")
    assert (record.n_failures, record.start) == (2, dt.datetime(2025, 3, 3))


@pytest.mark.parametrize(
    ("name", "cells", "where"),
    [
        ("Issue Type", "Story Bug Bug Bug", None),
        ("Issue Type", "Story Bug Bug Bug", "Issue Type=Bug"),
        ("pull_request", "yes - - -", None),
        ("labels", "docs bug bug bug", "labels=bug"),
        ("Resolution", "Invalid Fixed Fixed Fixed", "Resolution=Fixed"),
        ("Project", "Old New New New", "Project=New"),
    ],
)
def test_a_row_that_is_no_defect_of_this_test_does_not_set_the_start(load, name, cells, where):
    record = load(export(f"Key,Created,{name}", cells.split()), where=where)
    assert record.times.tolist() == [9, 60, 162]
    assert "2025-03-03 00:00, the midnight before the first failure" in said(record)


def test_a_bug_that_does_not_count_sets_it_and_is_named(load):
    record = load(
        export("Key,Created,Priority", ["Low", "High", "High", "High"]), where="Priority=High"
    )
    assert "2024-01-15 00:00, the midnight before line 2, which was left out" in said(record)


@pytest.mark.parametrize(
    "status",
    [
        *("closed (duplicate)", "Closed - Won't Fix", "RESOLVED DUPLICATE", "resolution: invalid"),
        *("Duplicate of AB-1", "closed as not planned", "Cerrada (duplicada)"),
    ],
)
def test_a_verdict_inside_a_status(follow, status):
    text = export("Key,Created,Status", ["open", status, "not duplicate", "invalid-input"])
    filtered, with_no_status = follow(text)
    assert (filtered.n_failures, with_no_status.n_failures, with_no_status.tracker) == (3, 4, None)


def test_a_filter_finds_that_verdict_too(load):
    text = export("Key,Created,Status", ["open", "closed (duplicate)", "closed", "closed"])
    assert load(text, where="status!=duplicate").n_failures == 3
    assert load(text, where="status=closed").n_failures == 2
