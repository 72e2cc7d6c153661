"""`plan --gate` exits with 0 only when it should."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_sr as sr

DATED = ["--start", "2025-01-01", "--end", "2025-03-01", "--unit", "days"]


@pytest.fixture
def export(tmp_path):
    rows = ["2025-01-02,Blocker", *(f"2025-02-{day:02},Critical" for day in range(1, 29, 2))]
    rows += ["2025-01-20,Minor", "2025-01-21,P1"]
    path = tmp_path / "bugs.csv"
    path.write_text("\n".join(["Created,Priority", *rows]))
    return path


@pytest.mark.parametrize(
    ("values", "status"),
    [
        ("Blocker,Critical", 3),
        ("Blocker,Critcal", 3),
        ("Blocker,Crit", 3),
        ("Critcal", 2),
        ("Blocker,Showstopper", 0),
        ("Blocker,P0", 0),
        ("Showstopper", 3),
    ],
)
def test_a_slip_shuts_it_and_a_further_value_yet_to_occur_does_not(run, export, values, status):
    flags = "--where", f"Priority={values}", "--mtbf", 7, "--gate"
    code, _, err = run("plan", export, *DATED, *flags)
    assert (code, "meant to be 'Critical'" in err) == (
        status,
        "Critical" not in values and "Crit" in values,
    )


@pytest.mark.parametrize(
    ("labels", "typed", "near"),
    [
        (["1 - Critical", "2 - High"], "Critcal", True),
        (["1 - Critical", "2 - High"], "1", True),
        (["P1", "P2"], "1", True),
        (["Low", "Medium"], "Loe", True),
        (["Low", "Medium"], "Done", True),  # it belongs to another column
        (["P1", "P2"], "P0", False),
        (["High", "Low"], "Highest", False),
        (["Non-critical", "Low"], "Critical", False),
    ],
)
def test_what_counts_as_a_slip(run, tmp_path, labels, typed, near):
    rows = [f"2025-02-0{day},{label},Done" for day, label in enumerate(labels, 1)]
    (path := tmp_path / "a.csv").write_text("\n".join(["Created,Priority,Status", *rows]))
    flags = "plan", path, *DATED, "--mtbf", 7, "--gate", "--where"
    assert run(*flags, f"Priority={typed}")[0] == (2 if near else 3)
    assert run(*flags, f"Priority={typed}", "--accept", "no-match")[0] == (2 if near else 0)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([*DATED, "--where", "Priority=Blocker", "--where", "Priority=Critical"], "one --where"),
        (["--start", "2024-01-01", "--end", "2024-03-01"], "after the end of testing"),
        (["--start", "2025-01-01", "--end", "2152-03-01"], "in the future"),
    ],
)
def test_other_mistakes_that_would_open_it(run, export, flags, words):
    code, _, err = run("plan", export, *flags, "--mtbf", "7 days", "--gate")
    assert (code, words in err) == (3, True)


def test_another_spelling_of_the_version_shuts_it_and_a_later_version_does_not(run, tmp_path):
    export, dates, saved = (tmp_path / name for name in ("bugs.csv", "dates.csv", "saved.csv"))
    rows = (
        "Created,Version,Status\n2025-01-03,2.0,Closed\n2025-01-09,2.0,Closed\n2025-02-20,{},Open"
    )
    chosen = export, *DATED, "--release", "2.0"

    def gate(*data):
        return run("plan", *data, "-m", "goel-okumoto", "--max-open", 0, "--gate")

    export.write_text(rows.format("v2.0.0"))
    code, _, err = gate(*chosen)
    assert (code, "the first on line 4: 1 'v2.0.0'" in err) == (3, True)
    run("read", *chosen, "-o", saved)
    assert gate(saved)[0] == 3

    dates.write_text("version,date\nv2.0.0,2024-06-01\n2.0,2025-01-01")
    run("read", *chosen, "--releases", dates, "-o", saved)
    assert gate(*chosen, "--releases", dates)[0] == gate(saved)[0] == 3  # it came during the test

    export.write_text(rows.format("2.1"))
    assert gate(*chosen)[0] == 0


def test_a_slip_follows_the_record_wherever_it_goes(export, tmp_path):
    where = "Priority=Blocker,Critcal"
    data = sr.read(export, start="2025-01-01", end="2025-03-01", unit="days", where=where)
    plan = sr.plan(data, mtbf=7)
    assert str(plan).startswith("The gate stays shut: the data are in doubt")
    plan.save(tmp_path / "a.nc")
    sr.write_record(data, tmp_path / "a.csv")
    pool = sr.pool({"a": data, "b": data.labelled(notes=())}, "spectrum")
    for again in (plan, sr.load(tmp_path / "a.nc"), tmp_path / "a.csv", data.until(58), pool):
        plan = sr.plan(again, mtbf=3)
        assert (plan.further_testing, plan.targets_met) == (0, False)


@pytest.mark.slow
@pytest.mark.one_stack
def test_no_seed_opens_a_gate_at_the_threshold(run):
    flags = "plan", "ntds", "--mtbf", 27, "--gate", "--json"
    chance = json.loads(run(*flags)[1])["targets"][0]["chance_now"]
    for seed in (1, 2):
        plan = sr.plan("ntds", mtbf=27, confidence=chance, seed=seed)
        assert not plan.targets_met
        assert plan.further_testing > 0
    [target] = plan.to_dict()["targets"]
    assert target["chance_now_mcse"] < 0.003
    assert sr.plan("ntds", mtbf=27, confidence=target["chance_now"] - 0.001).doubt.startswith(
        "a chance is too close"
    )


def test_a_model_that_the_data_contradict_opens_no_gate():
    late = sr.FailureCounts(range(1, 21), [1] * 8 + [90, 110, 95] + [0] * 9)
    plan = sr.plan(late, "goel-okumoto", intensity=1000, accept="abrupt-stop")
    assert (plan.further_testing, plan.targets_met) == (0, False)
    assert "contradict the model" in plan.doubt


def command(mtbf, **streams):
    words = ["-m", "bayes_sr", "plan", "ntds", "-m", "jm", "--gate", "--mtbf", str(mtbf)]
    return subprocess.run([sys.executable, *words], check=False, **streams)


@pytest.mark.parametrize(("mtbf", "status"), [(5, 0), (5000, 3)])
def test_a_closed_pipe_leaves_the_verdict(mtbf, status):
    reader, writer = os.pipe()
    os.close(reader)
    ended = command(mtbf, stdout=writer, stderr=writer)
    os.close(writer)
    assert ended.returncode == status


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_output_is_an_error_without_a_traceback():
    with open("/dev/full", "w") as full:
        ended = command(5, stdout=full, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 2
    assert ended.stderr.splitlines()[-1].startswith("Error: Cannot print the result")
    assert "Traceback" not in ended.stderr


def test_track_shows_its_progress_and_saves(run, tmp_path, monkeypatch):
    monkeypatch.setattr("bayes_sr.progress._PATIENCE", 0)
    code, out, err = run("track", "ntds", "-m", "go", "--mtbf", 50, "--save", tmp_path / "a.nc")
    assert (code, "Steps: " in err) == (0, True)
    assert run("show", tmp_path / "a.nc")[1] == out


def test_open_blockers_keep_it_shut(run, tmp_path):
    days = 1, 3, 3, 6, 7, 7, 14, 15, 30
    rows = [f"A-{i},Blocker,Open,2025-01-{day:02} 1{i}:00,\n" for i, day in enumerate(days)]
    (export := tmp_path / "a.csv").write_text(
        "".join(["Key,Priority,Status,Created,Resolved\n", *rows])
    )
    flags = ["--start", "2025-01-01", "--end", "2025-03-31", "--unit", "days"]
    gate = ["--mtbf", "14", "--gate", "--model", "goel-okumoto", "--by", "Priority"]
    status, out, _ = run("plan", export, *flags, *gate)
    assert (status, out.splitlines()[0]) == (
        3,
        "The gate stays shut: 9 known bugs are open. Fix them, or allow them with --max-open 9.",
    )
    assert run("read", export, *flags, "-o", saved := tmp_path / "b.csv")[0] == 0
    assert [run("plan", saved, *gate, "--max-open", most)[0] for most in (8, 9)] == [3, 0]
