"""Meanings come from whole words and whole columns, and never from a part of either."""

import io
import json
import zipfile

import pandas as pd
import pytest
from exports import TEST, as_csv, day, fixed_bugs, report

import bayes_sr as sr


def table(header, *rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def state(record):
    return record.n_failures, record.tracker.n_open, record.tracker.dated


@pytest.mark.parametrize("name", ["Calendar month", "Month (calendar)", "Spending month"])
def test_a_word_inside_another_means_nothing(load, name):
    months = [(f"2025-0{month}-01", count) for month, count in enumerate([9, 4, 6, 1], 1)]
    assert load(table(f"{name},failures", *months)) == load(table("Month,failures", *months))


@pytest.mark.parametrize("name", ["Month", "Week", "Day"])
def test_a_spreadsheets_serial_dates_are_no_numbers_of_periods(load, name):
    rows = [("2025-01-01", 45658, 9), ("2025-02-01", 45689, 4), ("2025-03-01", 45717, 1)]
    dates, serials = (table(f"{name},failures", *((r[i], r[2]) for r in rows)) for i in (0, 1))
    assert load(serials) == load(dates)


def test_comments_above_a_matrix_of_ticks(load):
    matrix = "Defect,Ann,Bo\nD1,x,\nD2,x,x\n"
    assert load("# Exported: 2025-03-06\n# Source: the review\n" + matrix) == load(matrix)


def test_numbers_that_only_count_the_failures_are_not_summed(load):
    rows = [(unit, n + 1, t) for unit in "AB" for n, t in enumerate([12, 30, 95, 140, 400])]
    record = load(table("Rig,Failures,Meter", *rows), where="Rig=B", columns="time=Meter")
    assert (record.n_failures, record.end) == (5, 400)


def test_a_tracker_may_have_many_columns_of_numbers(load):
    rows = [(700 + 3 * i, day(i * i), "CLOSED", i % 2, 1, i % 3, 0) for i in range(8)]
    header = "id,creation_time,status,is_confirmed,is_cc_accessible,votes,comment_count"
    assert load(table(header, *rows)).n_failures == 8


def test_a_column_of_many_labels_is_one_in_any_order(load):
    parts = [f"part {i}" for i in range(60)] + [f"part {i % 5}" for i in range(90)]
    rows = [row | {"Component/s": p} for row, p in zip(fixed_bugs(150), parts, strict=True)]
    for order in (rows, sorted(rows, key=lambda row: row["Component/s"])):
        assert len(set(load(as_csv(order)).tracker.labels["Component/s"])) == 60


def test_only_types_that_are_known_to_be_other_work_are_left_out(load):
    kinds = ["Bug", "Exception", "Cosmetics", "Performance Problem", "Feature", "Task"]
    record = load(as_csv([report(i, Issue_Type=kind) for i, kind in enumerate(kinds)]))
    assert state(record)[:2] == (4, 4)


def test_a_status_category_closes_a_bug_whatever_its_status_is_called(load):
    done = {"Status": "Signed off", "Status Category": "Done"}
    rows = [report(1, 2) | done, report(3) | done, report(4) | {"Status Category": "To Do"}]
    assert state(load(as_csv(rows)))[:2] == (3, 1)


#: From Redmine's locale files: tracker, status, target version, start date, created and closed;
#: then a bug and a feature; then new, feedback and closed.
REDMINE = {
    "en": "Tracker,Status,Target version,Start date,Created,Closed;Bug,Feature;New,Feedback,Closed",
    "de": "Tracker,Status,Zielversion,Beginn,Angelegt,Geschlossen am;"
    "Fehler,Feature;Neu,Feedback,Erledigt",
    "es": "Tipo,Estado,Versión prevista,Fecha de inicio,Creado,Cerrada;"
    "Errores,Tareas;Nueva,Comentarios,Cerrada",
    "fr": "Tracker,Statut,Version cible,Début,Créé,Fermé;"
    "Anomalie,Evolution;Nouveau,Commentaire,Fermé",
    "it": "Tracker,Stato,Versione prevista,Inizio,Creato,Chiuso;"
    "Segnalazione,Funzione;Nuovo,Commenti,Chiuso",
    "ja": "トラッカー,ステータス,対象バージョン,開始日,作成日,終了日;"
    "バグ,機能;新規,フィードバック,終了",
    "ko": "유형,상태,목표버전,시작시간,등록,완료일;결함,새기능;신규,의견,완료",
    "nl": "Tracker,Status,Versie,Startdatum,Aangemaakt op,Gesloten;"
    "Bug,Feature;Nieuw,Terugkoppeling,Gesloten",
    "pl": "Typ zagadnienia,Status,Wersja docelowa,Data rozpoczęcia,Data utworzenia,Data zamknięcia;"
    "Błąd,Zadanie;Nowy,Odpowiedź,Zamknięty",
    "pt": "Tipo,Estado,Versão,Data de início,Criado,Fechado;"
    "Bug,Funcionalidade;Novo,Feedback,Fechado",
    "pt-BR": "Tipo,Situação,Versão,Início,Criado em,Concluído;"
    "Defeito,Funcionalidade;Nova,Feedback,Fechada",
    "ru": "Трекер,Статус,Версия,Дата начала,Создано,Закрыта;"
    "Ошибка,Улучшение;Новая,Нужен отклик,Закрыта",
    "zh": "跟踪,状态,目标版本,开始日期,创建于,结束日期;错误,功能;新建,反馈,已关闭",
}
CODE_PAGES = {"ja": ["cp932"], "zh": ["gb18030"], "ko": ["cp949"], "ru": ["cp1251"]}
CODE_PAGES |= {"de": ["cp1252"], "fr": ["cp1252"], "pl": ["cp1250"]}


@pytest.mark.parametrize("language", REDMINE)
def test_redmine_in_each_language(load, language):
    names, kinds, statuses = (part.split(",") for part in REDMINE[language].split(";"))
    dates = [("2025-01-01", day(n * 1.3), day(n * 1.3 + 2) * (n % 4 > 0)) for n in range(9)]
    rows = [(n + 1, kinds[n == 4], statuses[min(n % 4, 2)], "2.0", *dates[n]) for n in range(9)]
    text = table(",".join(["#", *names]), *rows)
    for content in (text, *(text.encode(own) for own in CODE_PAGES.get(language, ()))):
        record = load(content, **TEST)
        # A bug that went back to feedback keeps the date on which it was first closed.
        assert (state(record), record.doubts) == ((8, 4, True), ())
        assert record.times[-1] == pytest.approx(8 * 1.3)
    with pytest.raises(sr.errors.DataError, match="version"):
        load(text, release="2.0")


def test_azures_severity_area_and_tags(load):
    def item(n, tags):
        fields = {"System.WorkItemType": "Bug", "System.State": "Active", "System.Tags": tags}
        fields |= {"System.CreatedDate": day(n * n), "System.AreaPath": f"Nav\\Part{n % 2}"}
        return {"id": n, "fields": fields | {"Microsoft.VSTS.Common.Severity": f"{n % 2 + 1} - x"}}

    items = [item(n, "duplicate; ui" if n == 3 else "ui") for n in range(1, 7)]
    record = load(json.dumps({"count": 6, "value": items}))
    kept = set(record.tracker.to_save().labels)
    assert kept >= {"Microsoft.VSTS.Common.Severity", "System.AreaPath"}
    assert "--where 'System.Tags!=duplicate'" in " ".join(record.notes)


def test_a_label_with_an_emoji_code(load, follow):
    labels = ["bug :bug:"] * 4 + ["enhancement :sparkles:"] * 2
    items = [
        {"number": n, "title": "x", "createdAt": day(n * n), "labels": [{"name": name}]}
        for n, name in enumerate(labels)
    ]
    assert [each.n_failures for each in follow(json.dumps(items))] == [4]


@pytest.mark.parametrize("word", ["Unknown", "unspecified", "---", "N/A"])
def test_a_word_for_no_version_is_as_good_as_a_blank(load, word):
    def account(version):
        rows = [*fixed_bugs(5), *(report(n, **{"Affects Version/s": version}) for n in range(6))]
        record = load(as_csv(rows), release="4.2")
        return record.n_failures, record.tracker.n_unclear, record.origin.ledger

    assert account(word) == account("")
    assert account(word)[:2] == (5, 6)


@pytest.mark.parametrize(
    "text",
    [
        table("number,title,label,state", *((n, f"t{n}", "bug", "open") for n in range(31, 39))),
        table(
            "Bug ID,Summary,Status,Iteration", *((n, f"t{n}", "NEW", "---") for n in range(5, 9))
        ),
    ],
)
def test_issues_with_no_date(refusal, text):
    assert "with no date of creation" in refusal(text)


def test_blank_dates_are_counted_and_can_be_left_out(refusal, follow):
    text = as_csv(
        [row | {"Created": ""} if i % 3 == 1 else row for i, row in enumerate(fixed_bugs(9))]
    )
    assert "3 rows in all" in refusal(text)
    assert [each.n_failures for each in follow(text)] == [6]


def test_counts_by_day_and_version_are_no_list_of_failures(refusal):
    days = pd.date_range("2025-03-01", periods=4).strftime("%Y%m%d")
    rows = [(v, d, 7 - i, i % 2, 20 + i, 400) for i, d in enumerate(days) for v in ("1.4", "1.5")]
    text = table("appVersion,date,exceptions,fatalExceptions,visits,seconds", *rows)
    assert "--column count=exceptions" in refusal(text)


def test_a_file_in_a_zip_may_have_licence_in_its_name(load):
    with zipfile.ZipFile(held := io.BytesIO(), "w") as archive:
        archive.writestr("license-server-bugs.csv", "time\n3\n8\n")
        archive.writestr("LICENSE.txt", "All rights reserved.")
    assert load(held.getvalue()).n_failures == 2


def test_version_1_10_is_not_1_1(load):
    text = as_csv([report(-50, -40, **{"Affects Version/s": "1.1"})])
    releases = {"1.1": "2024-10-01", "1.10": TEST["start"]}
    assert load(text, release="1.10", releases=releases, end=TEST["end"]).n_failures == 0
