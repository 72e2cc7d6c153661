import io

import pandas as pd
import pytest

import bayes_sr as sr

LISTS = {"Ann": {"1", "2", "4"}, "Bo": {"2", "3"}, "Cy": set()}


def lists(record):
    return {name: {bug[-1] for bug in bugs} for name, bugs in record.lists.items()}


@pytest.mark.parametrize(
    "text",
    [
        "tester,bug\nAnn,1\nBo,2\nAnn,2\nBo,3\nAnn,4\nCy,\n",
        "Defect ID;Severity;Inspector\nD1;low;Ann\n"
        "D2;low;Ann\nD4;high;Ann\nD2;low;Bo\nD3;low;Bo\n;;Cy\n",
        "bug,Ann,Bo,Cy\n1,1,0,0\n2,1,1,0\n3,0,1,0\n4,1,0,0\n",
        "Inspection of 3 March\nDefect,Ann,Bo,Cy,Total\n"
        "D1,x,,,1\nD2,X,✓,,2\nD3,,x,,1\nD4,x,,,1\nTotal,3,2,0,5\n",
        "tester,1,2,3,4\nAnn,1,1,0,1\nBo,0,1,1,0\nCy,0,0,0,0\n",
        ",Bug 1,Bug 2,Bug 3,Bug 4\nAnn,TRUE,TRUE,FALSE,TRUE\n"
        "Bo,FALSE,TRUE,TRUE,FALSE\nCy,FALSE,FALSE,FALSE,FALSE\n",
        "Ann Bo Cy\nB1 1 0 0\nB2 1 1 0\nB3 0 1 0\nB4 1 0 0\n",
    ],
)
def test_rows_and_matrices_either_way_round(load, text):
    record = load(text)
    assert (lists(record), record.end, record.notes) == (LISTS, 3, ())


def test_a_frame_of_ticks():
    frame = pd.DataFrame({"Ann": [1, 1, 0, 1], "Bo": [0, 1, 1, 0], "Cy": [0] * 4})
    assert lists(sr.read(frame)) == LISTS


@pytest.mark.parametrize("text", ["1,0,0\n1,1,0\n0,1,0\n1,0,0\n", "1 1 0 1\n0 1 1 0\n0 0 0 0\n"])
def test_a_bare_matrix_says_which_way_it_was_read(load, follow, text):
    assert load(text).found.sum(axis=0).tolist() == [3, 2, 0]
    assert [each.end for each in follow(text)] == [4]


def test_a_stray_cell_is_named(refusal):
    assert "line 3, column 'Bo': '?'" in refusal("bug,Ann,Bo,Cy\n1,1,0,0\n2,1,?,0\n3,0,1,0\n")


def test_one_tester_is_too_few(refusal):
    assert "there are 1" in refusal("tester,bug\nAnn,1\nAnn,2\n")


def test_repeated_rows_count_once_and_say_so(load):
    record = load("tester,bug\nAnn,1\nAnn,1\nBo,1\n")
    assert (record.n_failures, len(record.notes)) == (2, 1)


def test_a_log_with_times_stays_one_unless_the_testers_are_named(load):
    text = "time,bug,tester\n1,A,Ann\n2,A,Bo\n5,B,Bo\n"
    assert load(text).kind == "periodic-events"
    assert load(text, columns="tester=tester").lists == {"Ann": ["A"], "Bo": ["A", "B"]}


def test_counts_of_0_and_1_are_no_matrix(load):
    assert load("Week,Failures,Testers\n1,1,1\n2,0,1\n3,1,1\n").kind == "failure-counts"
    assert load("Week,1,2,3\nDefects,1,0,1\nStaff,1,1,1\n").kind == "failure-counts"


def test_it_is_saved_whole():
    record, saved = sr.BugLists({"=Ann": ["-1", "none"], "Bo": [], "Cy": ["none"]}), io.StringIO()
    sr.write_record(record, saved)
    assert "'=Ann" in saved.getvalue()
    assert sr.read(saved.getvalue().encode()) == record


@pytest.mark.parametrize(("yes", "no"), ["XO", "xo", "○×", "✓✗", "✓x", ("O", "")])
def test_two_marks_mean_found_and_missed(load, yes, no):
    text = "Defect,Ann,Bo,Cy\n1,Y,N,N\n2,Y,Y,N\n3,N,Y,N\n4,Y,N,N\n".replace("Y", yes)
    record = load(text.replace("N", no))
    assert lists(record) == LISTS
    assert record.notes == (f"{yes!r} was read as found, and {no!r} as missed.",) * bool(no)


DESCRIBED = [
    "Prob,Ann,Bo,Cy,Impact\n1,1,0,0,1\n2,1,1,0,1\n3,0,1,0,2\n4,1,0,0,1\n",
    "Impact,Ann,Bo,Cy,Bug ID\n1,1,0,0,1\n1,1,1,0,2\n2,0,1,0,3\n1,1,0,0,4\n",
    "ID,What,Impact,Ann,Bo,Cy\n1,Typo,1,x,,\n2,No loop,1,x,x,\n3,Leak,2,,x,\n4,Race,1,x,,\n",
]


@pytest.mark.parametrize("text", DESCRIBED)
def test_other_columns_are_no_testers_and_can_be_filtered(load, text):
    assert lists(load(text)) == LISTS
    assert lists(load(text, where="Impact=2")) == {"Ann": set(), "Bo": {"3"}, "Cy": set()}


@pytest.mark.parametrize(
    "text",
    [
        "Defect,Ann,Bo,Cy,Found by\n1,x,,,1\n2,x,x,,2\n3,,x,,1\n4,x,,,1\n",
        "Defect,Ann,Bo,Cy,Confirmed\n1,x,,,yes\n2,x,x,,no\n3,,x,,yes\n4,x,,,yes\n",
        "Inspector,D1,D2,D3,D4,Time (min)\nAnn,x,x,,x,45\nBo,,x,x,,60\nCy,,,,,20\n",
    ],
)
def test_tallies_verdicts_and_times_are_no_ticks(load, text):
    assert lists(load(text)) == LISTS


def test_a_tester_called_d_is_no_unit(load):
    assert load("Bug,D,S\n1,x,\n2,x,x\n").lists == {"D": ["1", "2"], "S": ["2"]}


def test_a_row_of_severities_is_no_tester(load):
    text = "tester,1,2,3,4\nAnn,1,1,0,1\nBo,0,1,1,0\nCy,0,0,0,0\nSeverity,3,1,2,2\n"
    assert lists(load(text)) == LISTS


def test_the_named_column_labels_the_rows(load):
    assert lists(load(DESCRIBED[0], columns="bug=1")) == LISTS
    assert load(DESCRIBED[2], columns="bug=What").lists["Bo"] == ["No loop", "Leak"]
    turned = load("ID,A,B,C\n1,X,O,O\n2,X,X,O\n3,O,X,X\n4,X,O,O\n", columns="tester=ID")
    assert (turned.end, turned.faults_found, turned.n_failures) == (4, 3, 6)
