"""A file gives the same record however it was saved."""

import gzip

import pytest

from bayes_sr.records import FailureCounts, FailureTimes

CLEAN = "time,count\n10.5,4\n1200,0\n2500,2\n"
COUNTS = FailureCounts([10.5, 1200, 2500], [4, 0, 2])


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("Prüfung\n" + CLEAN).encode("cp1252"),
        ("Испытание\n" + CLEAN).encode("cp1251"),
        ("試験表\n" + CLEAN).encode("cp932"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN + "\x1a \n\n\n",
        CLEAN.replace("count", "count\n-,"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n") + ",,\n",
        CLEAN.upper(),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# " + CLEAN.replace(",", " "),
        "```csv\n" + CLEAN + "```\n",
        "Failures by time, build 12\nDate:,2025-03-01\n\n" + CLEAN + "\nExported by Ann\n",
        CLEAN + "Total,6\nMean,2\n",
        CLEAN.replace("1200", "time,count\n# the second week\n1200"),
        "time;count\n10,5;4\n1.200;0\n2.500;2\n",
        'time,count\n10.5,4\n"1,200",0\n"2,500",2\n',
        '"time" ,"count"\n"10,5" ,"4"\n"1200" ,"0"\n"2500" ,"2"\n',
        "time;count\n10.5;4\n1'200;0\n2'500;2\n",
        "time,count\n.105D+02,4.0\n1.2E3,0.\n+2500,２\n",
        "time,count\nhours,failures\n10.5,4\n1200,0\n2500,2\n",
        "| time | count |\n|---|---|\n| 10.5 | 4 |\n| 1200 | 0 |\n| 2500 | 2 |\n",
        "Cumulative time   Failure count\n10.5   4\n1200   0\n2500   2\n",
        "time (h) count\n10.5 4\n1200 0\n2500 2\n",
    ],
)
def test_same_as_the_clean_file(load, content):
    data = load(content)
    assert data == COUNTS
    assert data.notes == ()


def test_decimal_commas_in_a_single_column(load):
    assert load("gap\n0,5\n1,25\n") == FailureTimes([0.5, 1.75])
    assert load("1,5\n0,25\n", decimal=",") == FailureTimes([1.5, 1.75])


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.250", 1.25, 1250), ("1,250", 1250, 1.25)])
def test_a_mark_that_could_be_either(load, refusal, cell, point, comma):
    text = f"FN;IF\n1;{cell}\n"
    assert "line 2, column 'IF'" in refusal(text)
    assert "--decimal" in refusal(text)
    assert load(text, decimal=".").end == point
    assert load(text, decimal=",").end == comma


def test_other_cells_settle_the_decimal_mark(load):
    assert load("IF;effort\n1.250;0,5\n").end == 1250
    assert load("FN;FT\n1;900\n2;1.250\n").end == 1250  # as 1.25, time would go back


def test_mixed_decimal_marks_are_refused(refusal):
    assert "line 4" in refusal("FN;IF\n1;0,5\n2;0,7\n3;0.25\n")


def test_a_code_page_is_named_when_it_matters(load, refusal):
    content = "time,bug,end\n1,Сбой,5\n".encode("cp1251")
    assert "--encoding" in load(content, debug_times=[5]).source
    assert load(content, encoding="cp1251").labels == ("Сбой",)
    assert "line 2" in refusal(content, encoding="utf-8")
    assert "not a known" in refusal(content, encoding="klingon")


def test_one_name_in_two_unicode_forms_is_one_bug(load):
    assert load("time,bug\n1,caf\u00e9\n2,cafe\u0301\n").faults_found == 1


@pytest.mark.parametrize(
    "text",
    [
        "time,bug\n1,A\n2,B\n3,Total\n",
        "time,note\n1,a\n2,b\n3,total failure\n",
        "Summary,Created,Votes\na,2025-01-13,1\nb,2025-01-14,1\nTotal is wrong,2025-01-15,\n",
    ],
)
def test_the_word_total_does_not_make_a_totals_row(load, text):
    assert load(text).n_failures == 3


def test_a_cell_may_be_very_long(load):
    assert load(f'time,trace\n1,"{"at main()" * 30_000}"\n2,x\n').n_failures == 2


def test_messages_hold_no_control_characters(load, refusal):
    assert "\x1b" not in refusal("time\n1\n\x1b[2J\n3\n")
    assert load("time,count,\x1b[2J\n1,1,1\n").source.isprintable()
