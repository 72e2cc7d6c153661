"""Each layout of columns, and what is refused."""

import pytest

from bayes_sr.records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents

TIMES = FailureTimes([5, 8, 8, 20])
LONGER = FailureTimes([5, 8, 8, 20], 27)
COUNTS = FailureCounts([10, 20, 50], [4, 0, 2])
EVENTS = "time,bug\n1,A\n3,B\n4,A\n12,C\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n5\n8\n8\n20\n", TIMES),
        ("interfailure_time\n5\n3\n0\n12\n", TIMES),
        ("FN,IF,FT\n1,5,5\n2,3,8\n3,0,8\n4,12,20\n", TIMES),
        ("ft,note,fn\n5,x,1\n8,,2\n8,y,3\n20,,4\n", TIMES),
        ("IF,FT\n5,\n3,\n0,\n12,\n", TIMES),
        ("IF,FT\n,5\n3,8\n0,8\n12,20\n", TIMES),
        ("Failure #,Cumulative time\n1,5\n2,8\n3,8\n4,20\n", TIMES),
        ("Failure,Time\n1,5\n2,8\n3,8\n4,20\n", TIMES),
        ("Failure time,Cumulative failures\n5,1\n8,2\n8,3\n20,4\n", TIMES),
        ("No.,Failure interval,Day of failure\n1,5,1\n2,3,1\n3,0,1\n4,12,6\n", TIMES),
        ("time,event\n5,1\n3,1\n0,1\n12,1\n7,0\n", LONGER),
        (
            "Date,Hours,Bugs\n2025-01-09,30,2\n2025-01-08,0,0\n2025-01-07,10,0\n2025-01-06,10,4",
            COUNTS,
        ),
        ("timeToFailure\n5\n3\n0\n12\n", TIMES),
        ("Days between failures\n5\n3\n0\n12\n", TIMES),
        ("time,fault,indicator\n5,0,1\n3,0,1\n0,0,1\n12,0,1\n7,0,0\n", LONGER),
        ("time,fault,type\n5,0,1\n3,0,1\n0,0,1\n12,0,1\n7,0,0\n", LONGER),
        ("Minutes\n1 5.0 1\n2 3.0 2\n3 0.0 1\n4 12.0 1\n", TIMES),
        ("5 3\n0 12 -7\n", LONGER),
        ("5, 3, 0, 12, -7", LONGER),
        ("Interfailure times\n5 3 0\n12 -7\n", LONGER),
        ("5\n3\n0\n12\n", TIMES),
        ("gap\n5\n3\n0\n12\n-7\n", LONGER),
        ("# end: 27\ntime\n5\n8\n8\n20\n", LONGER),
        ("# unit: hours\n# end: 27\n# Exported: 2025-01-09\ntime\n", FailureTimes([], 27)),
        ("time,end\n5,27\n8,\n8,\n20,\n", LONGER),
        ("time,count\n10,4\n20,0\n50,2\n", COUNTS),
        ("time,count\n0,0\n10,4\n20,0\n50,2\n", COUNTS),
        ("CFC,FC,T\n4,4,10\n4,0,20\n6,2,50\n", COUNTS),
        ("T,CFC\n10,4\n20,4\n50,6\n", COUNTS),
        ("Time,Failures (cum.)\n10,4\n20,4\n50,6\n", COUNTS),
        ('"","time","fault"\n"1",10,4\n"2",10,0\n"3",30,2\n', COUNTS),
        ('"time" "fault"\n"1" 10 4\n"2" 10 0\n"3" 30 2\n', COUNTS),
        ("Week,Test hours,Defects found\n1,10,4\n2,10,0\n3,30,2\n", COUNTS),
        ("start,end,count\n0,10,4\n10,20,0\n20,50,2\n", COUNTS),
        ("Days\n1 3 10 1\n1 1 10 2\n2 0 10 1\n3 2 30 1\n", COUNTS),
        ("10,4\n20,0\n50,2\n", COUNTS),
        ("time,fault,indicator\n10,3,1\n10,0,0\n30,2,0\n", COUNTS),
        ("week,bugs\n14,4\n15,0\n16,2\n", FailureCounts([1, 2, 3], [4, 0, 2])),
        ("Sprint,Bugs\nS1,4\nS2,0\nS3,2\nTotal,6\n", FailureCounts([1, 2, 3], [4, 0, 2])),
        ("FC\n4\n0\n2\n", FailureCounts([1, 2, 3], [4, 0, 2])),
        ("debug_time,failures,distinct\n5,2,1\n9,3,2\n", PeriodicCounts([5, 9], [2, 3], [1, 2])),
        ("time,count\n1\u00a0000,4\n2 500,0\n", FailureCounts([1000, 2500], [4, 0])),
    ],
)
def test_layout(load, text, expected):
    assert load(text) == expected


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("5\n8\n8\n20\n", {}, ["--times cumulative", "--times gaps"]),
        ("1\n2\n3\n40\n5\n6\n7\n8\n9\n", {}, ["line 5", "--times"]),
        ("time,fault\n10,4\n20,0\n50,2\n", {}, ["column 'time'", "--times gaps"]),
        ("time,failures\n10,4\n20,4\n50,6\n", {}, ["'failures'", "--counts cumulative"]),
        ("time\n5\n3\n9\n", {}, ["line 3", "--times gaps"]),
        ("1,5,5\n2,3,8\n", {}, ["no header", "--column"]),
        ("a,b\n1,2\n", {}, ["'a', 'b'", "--column time=a --column count=b"]),
        ("time,time\n1,2\n", {}, ["--column time=1", "--column time=2"]),
        ("IF,FT\n5,5\n3,8\n1,20\n", {}, ["line 4", "--column time=FT", "--column gap=IF"]),
        ("IF,FT\n.5,.5\n.3,1.1\n", {}, ["line 3"]),
        ("T,FC,CFC\n1,2,2\n2,2,5\n", {}, ["line 3", "--column count=FC", "--column total=CFC"]),
        ("T,CFC\n1,2\n2,1\n", {}, ["line 3", "column 'CFC'", "falls"]),
        ("FN,IF\n2,5\n1,3\n", {}, ["line 3", "column 'FN'"]),
        ("time,count\n10,4\n\n20,\n30,1\n", {}, ["log.csv, line 4, column 'count'", "missing"]),
        ("time,count\n10,4\n20\n", {}, ["line 3", "missing"]),
        ("time,count\n10,\n20,\n", {}, ["line 2", "missing"]),
        ("time,count\n10,4\n20,n/a\n", {}, ["line 3", "missing"]),
        ("time,count\n10,4\n20,1.5\n", {}, ["line 3", "whole"]),
        ("time,count\n10,4\n20,-1\n", {}, ["line 3", "negative"]),
        ("time,count\n10,4\n10,1\n", {}, ["line 3", "no length"]),
        ("time,count\n10,4\n20,5,1\n", {}, ["line 3", "3 values for 2 columns"]),
        ("time count effort\n10 4 1\n20 1\n", {}, ["line 3", "2 values for 3 columns"]),
        ("start,end,count\n0,10,4\n15,20,0\n", {}, ["line 3", "column 'start'"]),
        ('gap\n5\n""\n3\n', {}, ["line 3", "missing"]),
        ("n/a\n5\n3\n", {}, ["line 1", "missing"]),
        ("4O\n5\n3\n", {}, ["line 1", "'4O'"]),
        ("time\n5\ninf\n", {}, ["line 3", "'inf'"]),
        ("time\n5\n#REF!\n", {}, ["line 3", "'#REF!'"]),
        ("5 -3 4 -1\n", {}, ["line 1", "-3 is negative"]),
        ('time,note\n1,"open\n2,x\n3,y\n', {}, ["line 2", "quotation mark"]),
        ('time,note\n1,"two\nlines"\nx,y\n5,z\n', {}, ["line 4", "'x'"]),
        ("time,fault,indicator\n5,0,2\n", {}, ["line 2", "column 'indicator'"]),
        ("Hours\n1 3 10 1\n1 1 20 2\n", {}, ["line 3", "two lengths"]),
        ("Hours\n1 3 1\n2 1\n3 4 1\n", {}, ["line 3"]),
        ("debug_time,failures\n5,2\n", {}, ["'distinct'"]),
        ("debug_time,failures,distinct\n5,2,3\n", {}, ["line 2", "column 'distinct'"]),
        ("time,bug,count\n5,A,2\n", {}, ["--column count=none"]),
        ("time,bug\n1,A\n2,\n", {}, ["line 3", "column 'bug'", "missing"]),
        (EVENTS + "15,A\n", {"debug_times": "10,20"}, ["line 6", "'A'", "--keep-open"]),
        (EVENTS, {"debug_times": "20,10"}, ["debugging times", "goes back"]),
        (EVENTS, {"debug_times": "10,soon"}, ["--debug-times", "'soon'"]),
        ("time\n5\n", {"debug_times": [10]}, ["--column bug=NAME"]),
        ("time,count\n5,1\n", {"debug_times": [10]}, ["--debug-times"]),
        ("time\n5\n", {"end": 4}, ["log.csv", "--end"]),
        ("time,count\n5,1\n", {"end": 4}, ["log.csv", "--end"]),
        ("time\n5\n", {"end": "2025-01-01"}, ["--start"]),
        ("time\n5\n", {"end": "1,000"}, ["--end", "'1,000'"]),
        ("time\n5\n", {"columns": "when=time"}, ["ROLE=NAME"]),
        ("time\n5\n", {"columns": "gap=IF"}, ["'IF'", "'time'"]),
        ("time\n5\n", {"times": "both"}, ["--times"]),
        ("time\n5\n", {"sheet": "A"}, ["--sheet"]),
        ("time\n", {}, ["--end"]),
        ("time,count\n", {}, ["--end"]),
        ("", {}, ["empty"]),
        ("# format: bayes-sr record 4\ntime\n1\n", {}, ["Upgrade"]),
    ],
)
def test_refusal_names_the_place_and_the_remedy(refusal, text, options, words):
    message = refusal(text, **options)
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("5\n8\n8\n20\n", {"times": "cumulative"}, TIMES),
        ("5 8 8\n20\n", {"times": "cumulative"}, TIMES),
        ("time\n5\n3\n0\n12\n", {"times": "gaps"}, TIMES),
        ("1 5\n2 3\n3 0\n4 12\n", {"times": "gaps"}, TIMES),
        ("IF,FT\n5,5\n3,8\n0,9\n12,99\n", {"columns": "gap=IF"}, TIMES),
        ("IF,FT\n5,5\n9,8\n9,8\n1,20\n", {"columns": {"time": "ft"}}, TIMES),
        ("time\n105\n108\n108\n120\n", {"start": 100, "end": 127}, LONGER),
        ("time (min)\n300\n480\n480\n1200\n", {"unit": "h", "end": 27}, LONGER),
        ("time (h)\n5\n8\n8\n20\n", {"start": "2025-01-01", "end": "2025-01-02 03:00"}, LONGER),
        ("elapsed\n5:00:00\n8:00\n8:00:00\n20:00:00\n", {}, TIMES),
        ("time,fault\n10,4\n20,0\n50,2\n", {"times": "cumulative"}, COUNTS),
        ("time,failures\n10,4\n20,4\n50,6\n", {"counts": "cumulative"}, COUNTS),
        ("x,10,4\ny,10,0\nz,30,2\n", {"columns": ["gap=2", "count=3"]}, COUNTS),
        ("Title\nx,y\n10,4\n20,0\n50,2\n", {"columns": "time=x,count=y"}, COUNTS),
        ("4\n0\n2\n", {"counts": "each"}, FailureCounts([1, 2, 3], [4, 0, 2])),
        ("time,count\n10,4\n", {"end": 25}, FailureCounts([10, 25], [4, 0])),
        ("time,count\n10,4\n", {"end": 10}, FailureCounts([10], [4])),
        ("time\n", {"end": 9}, FailureTimes([], 9)),
        ("time,count\n", {"end": 9}, FailureCounts([9], [0])),
        ("time,bug\n", {"end": 9}, PeriodicEvents([], [], [9])),
        ("debug_time,failures,distinct\n", {"end": 9}, PeriodicCounts([9], [0], [0])),
        ("gap\n0.1\n0.2\n", {"end": 0.3}, FailureTimes([0.1, 0.3])),
        # The rows that a filter leaves out still show how long the test ran.
        ("Hours\n1 5 1\n2 3 2\n3 2 1\n4 9 2\n", {"where": "severity=1"}, FailureTimes([5, 10], 19)),
        ("time,sev\n5,1\n8,3\n", {"where": "sev<=2"}, FailureTimes([5], 8)),
        (
            "Days\n1 3 9 1\n1 1 9 2\n2 5 9 1\n",
            {"where": "severity=2"},
            FailureCounts([9, 18], [1, 0]),
        ),
        # Unless they are another test, with a clock of its own.
        ("time,app\n5,a\n9,a\n2,b\n3,b\n", {"where": {"app": "b"}}, FailureTimes([2, 3])),
        ("FN,IF,app\n1,5,a\n2,9,a\n1,2,b\n", {"where": "app!=a"}, FailureTimes([2])),
    ],
)
def test_options_override_the_file(load, text, options, expected):
    assert load(text, **options) == expected


@pytest.mark.parametrize(
    "text",
    [
        "IF,FT\n0.3,0.3\n0.3,0.7\n0.3,1.0\n",
        "IF,FT\n1.26,1\n1.26,3\n",
        "IF,FT\n1.23457E+06,1.23457E+06\n12.5,1.23458E+06\n",
        "IF (min),FT (h)\n90,1.5\n20,1.83\n",
    ],
)
def test_redundant_columns_may_differ_by_rounding(load, text):
    assert "checked against" in load(text).source


def test_events_take_a_schedule_and_fix_times(load):
    assert load(EVENTS, debug_times="10,20").fix_times.tolist() == [10, 10, 20]
    assert load(EVENTS + "15,A\n", debug_times=[10, 20], keep_open=True).fix_times[0] == 20
    own = load("time,bug,fix_time\n1,A,6\n3,B,\n4,A,\n", debug_times=[10])
    assert own.fix_times.tolist() == [6, 10]
    assert load("time,bug\n1,007\n2,7\n").labels == ("007", "7")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,bug\n1,A\n3,B\n12,C\n", "one period"),
        ("time,bug,debug_time\n1,a,5\n2,A,5\n", "letter case"),
        ("FN,IF\n1,5\n3,2\n", "from 1 to 3"),
        ("time,count\n1,2\n2,5\n3,7\n4,8\n5,9\n", "--counts cumulative"),
        ("time,count\n1,2\n2,1\nTotal,4\n", "add up to 3"),
        ("time,count\n1,2\n2,1\n,3\n", "totals row"),
        ("week,count\n14,2\n15,1\n", "start with period 14"),
        ("gap\n5\n\n3\n4\n", "Line 3 is blank"),
        ("3\n1\n0\n1\n", "--counts each"),
        ("time,panics\n10,7\n20,2\n", "--column count=panics"),
        ("time\n1741000000\n1741000500\n", "Unix"),
    ],
)
def test_assumptions_are_noted(load, text, words):
    (note,) = load(text).notes
    assert words in note


def test_source_says_how_the_file_was_read(load):
    data = load("Gap (h)\n5\n3\n", end=12)
    assert (data.name, data.unit, data.notes) == ("log", "hours", ())
    assert data.source.endswith(
        "log.csv as failure times (gaps in column 'Gap (h)'): 2 failures, observed until 12 hours."
    )


def test_covariates(load, refusal):
    text = "T,FC,E,F,who,C\n1,2,0.5,3,ann,1\n2,1,0.25,4,bo,\n"
    assert {k: v.tolist() for k, v in load(text).covariates.items()} == {
        "E": [0.5, 0.25],
        "F": [3, 4],
    }
    assert list(load(text, covariates="f").covariates) == ["F"]
    assert load(text, covariates=[]).covariates == {}
    assert list(load("day,fault,tc,cov\n1,3,5,.1\n2,1,7,.4\n").covariates) == ["tc", "cov"]
    assert "'G', which is not a column" in refusal(text, covariates="E,G")
    assert "line 2, column 'who'" in refusal(text, covariates=["who"])
    assert "line 3, column 'C'" in refusal(text, covariates=["C"])
    assert "--end" in refusal(text, covariates=["E"], end=5)
    assert load(text, end=5).covariates == {}
