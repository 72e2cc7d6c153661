"""A unit in any header counts, and a flag is used or refused."""

import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr import read_groups
from bayes_sr.cli import main


@pytest.mark.parametrize(
    "name",
    [
        "Gap since previous failure [min]",
        "Wait before the next one (min) (approx.)",
        "Minutes since the start of the day's last failure",
        "waiting_mins",
        "WaitMinutes",
        "idleminutes",
        "Espera (minutos)",
        "間隔(分)",
        "How long the rig ran " + "and ran " * 10 + "(in min; rig 2)",
    ],
)
def test_a_unit_counts_however_its_header_is_worded(load, name):
    alone = load(f'"{name}"\n30\n90\n60\n120\n', unit="hours")
    named = load(f'No,"{name}"\n1,30\n2,90\n3,60\n4,120\n', unit="hours", columns="gap=2")
    assert alone == named == sr.FailureTimes([0.5, 2, 3, 5])


def test_a_multiple_of_a_unit_is_converted(load):
    assert load("TBF (1000 s)\n18\n9\n", unit="hours").times.tolist() == [5, 7.5]


def test_a_run_time_is_not_in_runs(load):
    assert load("Run time\n5\n3\n").unit is None


@pytest.mark.parametrize("name", ["Failures per week", "Weekly failures"])
def test_the_counts_can_name_the_unit(load, name):
    assert load(f"{name}\n5\n3\n", unit="days") == sr.FailureCounts([7, 14], [5, 3])


def test_the_end_and_the_schedule_have_their_own_units(load, saved):
    assert load("time (min),end (h)\n30,2\n90,\n").end == 120
    releases = saved("time (h)\n1\n2\n", "releases.csv")
    record = load("time (min),bug\n30,A\n90,B\n", debug_times=releases)
    assert record.debug_times.tolist() == [60, 120]


TIMES = "time,other,fixed\n5,1,9\n8,3,9\n"
COUNTS = "time,count,other\n5,4,4\n8,1,5\n"
TRACKER = (
    "Bug ID,Created,Done,Age\nA,2025-03-03 10:00,2025-03-09,1\nB,2025-03-05 10:00,2025-03-09,2"
)
LISTS = "tester,bug,other\nAnn,A,1\nBo,A,2\n"


@pytest.mark.parametrize(
    ("text", "options", "flag"),
    [
        (TIMES, {"columns": "fix_time=other"}, "--column fix_time"),
        (COUNTS, {"columns": "fix_time=other"}, "--column fix_time"),
        (TRACKER, {"columns": "fix_time=Age"}, "--column fix_time"),
        (LISTS, {"columns": "tester=tester,fix_time=other"}, "--column fix_time"),
        (TIMES, {"columns": "debug_time=fixed"}, "--column debug_time"),
        (TIMES, {"columns": "distinct=other"}, "--column distinct"),
        (TRACKER, {"columns": "time=Created,gap=Age"}, "--column gap"),
        (TRACKER, {"columns": "number=Age"}, "--column number"),
        (TIMES, {"columns": "end=fixed", "end": 20}, "--column end"),
        (TIMES, {"columns": ["time=time", "time=other"]}, "gives time both"),
        (COUNTS, {"columns": "count=count,total=other", "counts": "each"}, "--counts"),
        (TIMES, {"keep_open": True}, "--keep-open"),
        (TRACKER, {"keep_open": True}, "--keep-open"),
        (LISTS, {"times": "gaps"}, "--times"),
        (TRACKER, {"times": "gaps"}, "--times gaps"),
        ("count\n4\n1\n", {"times": "gaps"}, "--times"),
        ("debug_time,failures,distinct,x\n5,2,1,7\n", {"covariates": "x"}, "--covariates"),
    ],
)
def test_a_flag_that_cannot_be_used_is_refused(load, refusal, text, options, flag):
    assert flag in refusal(text, **options)
    assert load(text).n_failures


def test_fix_times_are_used_where_they_can_be(load):
    text = "time,bug,done\n1,A,6\n3,B,4\n5,A,6\n"
    assert load(text, columns="fix_time=done").fix_times.tolist() == [6, 4]


@pytest.mark.parametrize(
    "options", [{"timezone": "UTC"}, {"date_order": "dmy"}, {"delimiter": ";"}, {"encoding": "gbk"}]
)
def test_a_format_that_is_not_there_is_said(options):
    (note,) = sr.read(pd.DataFrame({"time": [5, 8]}), **options).notes
    assert note.startswith(f"--{next(iter(options)).replace('_', '-')} changed nothing")


GROUPS = "app,release,time\nnav,1,5\nnav,1,9\nnav,2,4\nnav,2,6\nweb,1,7\nweb,1,8\n"


def test_several_columns_can_make_the_groups(saved, capsys):
    found = read_groups(saved(GROUPS), group=["app", "release"])
    assert {name: each.end for name, each in found.items()} == {"nav/1": 9, "nav/2": 6, "web/1": 8}
    with pytest.raises(SystemExit):
        main(["backtest", str(saved(GROUPS)), "--group", "app", "--group", "release", "-m", "jm"])
    assert "group 'nav/2'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("read ntds --end 900 --end 950", 2),
        ("read ntds --end=900 --end 950", 2),
        ("fit ntds -m jm --model weibull", 2),
        ("study coverage --replicates 5 --replicates 9", 2),
        ("read ntds --json --output -", 2),
        ("read ntds --end 900 --end 900 --json --json", 0),
    ],
)
def test_a_second_value_does_not_replace_the_first(capsys, words, status):
    with pytest.raises(SystemExit) as stopped:
        main(words.split())
    assert (stopped.value.code, " one" in capsys.readouterr().err) == (status, bool(status))


@pytest.mark.parametrize("role", ["date", "width", "interfailure_time", "failures"])
def test_an_unknown_role_is_refused_with_the_list_of_roles(refusal, role):
    assert "The roles are time, gap, count," in refusal("a\n1\n3\n", columns={role: "a"})
