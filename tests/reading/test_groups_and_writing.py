"""Groups, bundled datasets, writing, and the reading flags."""

import io
import os

import pandas as pd
import pytest

from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.files import atomic_path
from bayes_sr.reading.datasets import list_datasets, load_dataset, resolve
from bayes_sr.reading.groups import read_groups
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicEvents
from bayes_sr.records.writing import write_table


def test_groups_keep_their_own_end_even_with_no_failure(saved):
    path = saved("app,time,end\na,1,10\nb,4,20\na,3,10\nc,,30\n")
    assert read_groups(path, group="app") == {
        "a": FailureTimes([1, 3], 10),
        "b": FailureTimes([4], 20),
        "c": FailureTimes([], 30),
    }
    assert read_groups(path, group="app", end={"b": 25})["b"].end == 25
    assert list(read_groups(path, group="app", where="app!=b")) == ["a", "c"]
    assert read_groups(path, group="app", where="time=4")["a"] == FailureTimes([], 10)


def test_groups_keep_their_own_schedule(saved):
    path = saved("app,time,bug,debug_times\na,1,X,5 10 15\na,2,X,\nb,1,X,\nb,,,4\nb,,,8\nc,,,7\n")
    assert read_groups([path], group="app") == {
        "a": PeriodicEvents([1, 2], ["X", "X"], [5, 10, 15]),
        "b": PeriodicEvents([1], ["X"], [4, 8]),
        "c": PeriodicEvents([], [], [7]),
    }


def test_groups_of_counts(saved):
    groups = read_groups(saved("v,time,count,end\n1,5,2,9\n2,5,0,5\n3,,,4\n"), group="v")
    assert groups == {
        "1": FailureCounts([5, 9], [2, 0]),
        "2": FailureCounts([5], [0]),
        "3": FailureCounts([4], [0]),
    }


def test_groups_in_a_file_without_a_header(saved):
    path = saved("Hours\n1 3 9 1\n1 1 9 2\n2 5 9 1\n2 0 9 2\n")
    assert read_groups(path, group="severity")["2"] == FailureCounts([9, 18], [1, 0])


def test_groups_share_the_files_date_order(saved):
    path = saved("app,created\na,13/01/2025 06:00\nb,01/02/2025 06:00\n")
    assert read_groups(path, group="app", start="2025-01-01")["b"].end == 31 * 24 + 6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("app,time,end\na,1,10\na,,10\n", "group 'a', line 3, column 'time'.*missing"),
        ("app,time,end\na,1,10\na,2,20\n", "line 3, column 'end'"),
        ("app,time\na,1\n,2\n", "line 3, column 'app'"),
        ("app,time\na,1\nb,\n", "group 'b'.*--end"),
        ("team,time\na,1\n", "not a column"),
    ],
)
def test_bad_groups(saved, text, words):
    with pytest.raises(DataError, match=words):
        read_groups(saved(text), group="app")


def test_groups_from_several_sources(saved):
    one, same_stem = saved("time\n1\n", "a.csv"), saved("time\n2\n", "a.txt")
    assert list(read_groups([one, "ntds", FailureTimes([3])])) == ["a", "ntds", "group 3"]
    assert list(read_groups([one, same_stem])) == [str(one), str(same_stem)]
    assert read_groups({"x": one}, end=4)["x"] == FailureTimes([1], 4)
    with pytest.raises(DataError, match="both called"):
        read_groups([one, one])


def test_datasets():
    listed = list_datasets().set_index("name")
    assert listed.loc["ntds", ["kind", "failures", "unit"]].tolist() == [
        "failure-times",
        34,
        "days",
    ]
    assert load_dataset("ntds-production") == load_dataset("ntds").until(250)
    assert resolve("ntds", end=900).end == 900
    assert resolve("ntds", unit="hours").end == 849 * 24
    with pytest.raises(DataError, match="Did you mean 'flight-control'"):
        resolve("flight_contrl")


def test_options_apply_to_a_record():
    data = FailureTimes([1, 2], name="mine", unit="days")
    assert resolve(data, end=None) is data
    longer = resolve(data, end=5)
    assert (longer, longer.name, longer.unit) == (FailureTimes([1, 2], 5), "mine", "days")
    events = resolve(PeriodicEvents([1, 6], ["A", "B"]), debug_times=[5, 10])
    assert events.fix_times.tolist() == [5, 10]


def test_text_never_becomes_a_formula():
    frame = pd.DataFrame({"=a": ["=1+1", "@x", " -2", "ok\r=1"], "n": [-1.5, 2, 3, 4]})
    stream = io.StringIO(newline="")
    write_table(frame.set_axis(["+i", "j", "k", "l"]), stream)
    assert stream.getvalue() == (
        "index,'=a,n\n'+i,'=1+1,-1.5\nj,'@x,2.0\nk,' -2,3.0\nl,\"ok\r=1\",4.0\n"
    )


def test_a_failed_write_keeps_the_old_file(saved, tmp_path):
    path = saved("old")

    def fill_the_disk():
        with atomic_path(path) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(BayesSRError, match="No space left"):
        fill_the_disk()
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["log.csv"])
    with pytest.raises(BayesSRError, match="does not exist"):
        write_table(pd.DataFrame(), tmp_path / "none" / "x.csv")
