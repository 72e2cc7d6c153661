"""No command destroys an input or loses an output; and `read`."""

import inspect
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import bayes_sr as sr
from bayes_sr import progress
from bayes_sr.cli.app import app

SAVED = Path(__file__).parents[1] / "storage" / "saved"
FILES = {
    "times.csv": "time\n5\n8\n20\n",
    "events.csv": "time,bug\n1,A\n2,A\n12,B\n",
    "fixes.csv": "debug_time\n10\n20\n",
    "sizes.csv": "name,size\ntimes,1\nntds,2\n",
    "prior.json": "{}",
    "s.nc": "a study",
}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name, text in FILES.items():
        Path(name).write_text(text)
    os.link("times.csv", "hard.csv")
    os.symlink("times.csv", "soft.png")
    os.symlink("times.csv", "times-report.html")
    return tmp_path


def shell(line):
    command = f"{shlex.quote(sys.executable)} -m bayes_sr {line}"
    return subprocess.run(command, shell=True, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit times.csv --save=~/times.csv", "overwrite its own data"),
        ("fit ~/times.csv --save hard.csv", "overwrite its own data"),
        ("forecast times.csv --plot soft.png", "overwrite its own data"),
        ("read times.csv -o ./times.csv", "overwrite its own data"),
        ("report times.csv", "overwrite its own data"),
        ("fit events.csv --debug-times fixes.csv --save fixes.csv", "the --debug-times file"),
        ("report events.csv --debug-times ~/fixes.csv -o fixes.csv", "the --debug-times file"),
        ("pool times.csv ntds --sizes sizes.csv --save-prior sizes.csv", "the --sizes file"),
        ("fit times.csv --history prior.json --save prior.json", "the --history file"),
        ("plan times.csv --planned sizes.csv --save sizes.csv", "the --planned file"),
        ("show s.nc --csv s.nc", "the file that it shows"),
        ("fit times.csv --save x.png --plot ~/x.png", "overwrite what --plot writes"),
        ("study coverage --checkpoint x --csv x", "overwrite what --checkpoint writes"),
        ("fit times.csv --save nowhere/x.nc", "does not exist"),
        ("simulate --nu 5 --undetected 0.2 -o .", "is a folder"),
        ("plan times.csv --remaining 0 --plot x.txt", "image format"),
    ],
)
def test_it_stops_before_any_work(run, home, line, message):
    before = sorted(os.listdir())
    code, out, err = run(*line.split())
    assert (code, out) == (2, "")
    assert message in err
    assert sorted(os.listdir()) == before
    assert {name: Path(name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    "line",
    [
        "fit - --save times.csv < times.csv",
        "fit times.csv >> times.csv",
        "fit times.csv --save out.nc > out.nc",
    ],
)
def test_redirected_streams_count_as_files(home, line):
    assert shell(line).returncode == 2
    assert Path("times.csv").read_text() == FILES["times.csv"]


def test_a_closed_pipe_costs_no_file(home):
    shell("fit times.csv -m jm --bootstrap 0 --save p.nc 2>&1 | true")
    assert sr.load("p.nc").data.n_failures == 3


def test_a_file_that_fails_costs_neither_the_answer_nor_the_others(run, home):
    code, out, err = run("fit", "times.csv", "-m", "jm", "--save", "/dev/full", "--plot", "p.png")
    assert (code, bool(out), Path("p.png").exists()) == (2, True, True)
    assert "Cannot write /dev/full" in err


def test_every_command_is_guarded():
    def commands(group):
        for each in group.commands.values():
            yield from commands(each) if hasattr(each, "commands") else [each]

    for command in commands(typer.main.get_command(app)):
        outermost = command.callback.__wrapped__
        assert inspect.getsourcefile(outermost.__code__).endswith("building.py"), command.name


def test_saved_results_are_named_when_given_as_data(run):
    study = next(path for path in SAVED.glob("*.nc") if not path.name.startswith("format"))
    assert "is a saved study" in run("fit", study)[2]
    assert "is a saved result" in run("fit", SAVED / "format-1.nc")[2]


EXPORT = """Export of project NAV
Key,Issue Type,Summary,Created
N-1,Bug,=a,2025-03-03 10:00
N-2,Story,b,2025-03-04 10:00
N-3,Task,c,2025-03-05 10:00
N-4,Bug,d,2025-03-06 10:00
N-5,Bug,e,2025-04-06 10:00
"""


def test_read_shows_the_record_and_what_it_left(run, home):
    Path("jira.csv").write_text(EXPORT)
    flags = ["jira.csv", "--start", "2025-03-03", "--end", "2025-03-31"]
    code, out, err = run("read", *flags, "-o", "plain.csv")
    assert code == 0
    assert "Ignored: 'Summary'." in out
    assert "not a bug, by its type 2 lines 4 to 5" in " ".join(out.split())
    assert "Left out: 1 'Story', 1 'Task'" in err
    assert sr.read("plain.csv") == sr.FailureTimes([10, 82], 29 * 24)
    assert run("read", *flags, "-o", "-")[1] == Path("plain.csv").read_text()
    found = json.loads(run("read", *flags, "--json")[1])
    assert found["record"] == {"time": [10, 82]}
    assert [each["rows"] for each in found["left_out"]] == [[1], [4, 5], [7]]
    assert [bool(each["use"]) for each in found["columns"]] == [True, True, False, True]


@pytest.mark.parametrize("name", sr.list_datasets()["name"])
def test_read_takes_every_kind_of_record(run, home, name):
    assert run("read", name, "-o", "plain.csv")[0] == 0
    assert sr.read("plain.csv") == sr.load_dataset(name)


@pytest.mark.parametrize("text", ["time\n1.5\n2\n7\n", '{"time": 1.5}\n{"time": 2}\n'])
def test_a_long_read_shows_progress(run, home, monkeypatch, text):
    Path("long.txt").write_text(text)
    assert "Reading" not in run("read", "long.txt")[2]
    monkeypatch.setattr(progress, "_PATIENCE", -1.0)
    assert "Reading long.txt: 0/" in run("read", "long.txt")[2]
