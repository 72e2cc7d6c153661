"""What the page is made of, with no browser."""

import asyncio
import os
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr
from bayes_sr.app import controls, jobs, serving
from bayes_sr.app.case import Case, contents
from bayes_sr.app.uploads import Uploads
from bayes_sr.app.worker import Done, Failed, Worker
from bayes_sr.reading.options import ROLES, Options


def received(root, name, text="time\n1\n"):
    (folder := root / "fileupload" / "job").mkdir(parents=True, exist_ok=True)
    (path := folder / str(len(list(folder.iterdir())))).write_text(text)
    return {"name": name, "datapath": str(path)}


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text(max_size=300) | st.sampled_from(["../up.csv", "-", "~", "ntds", "earlier", ".."]))
def test_any_name_stays_in_the_folder_and_passes_for_nothing_else(tmp_path_factory, name):
    uploads = Uploads(root := tmp_path_factory.mktemp("root"))
    [kept] = uploads.keep("data", [received(root, name)])
    assert [each.name for each in uploads.folder.iterdir()] == [kept]
    assert kept[0] not in "-~."
    assert kept not in ("ntds", "earlier")


def test_a_file_replaces_only_one_of_its_own_role(tmp_path):
    uploads = Uploads(tmp_path)
    both = [received(tmp_path, "bugs.csv", text) for text in "ab"]
    assert uploads.keep("history", both) == ["bugs.csv", "bugs-2.csv"]
    assert uploads.keep("data", [received(tmp_path, "bugs.csv", "c")]) == ["bugs-3.csv"]
    assert not uploads.replaced
    assert uploads.keep("data", [received(tmp_path, "bugs.csv", "d")]) == ["bugs-3.csv"]
    assert uploads.replaced
    assert sorted(each.read_text() for each in uploads.folder.iterdir()) == ["a", "b", "d"]


def test_no_entry_can_name_a_file(tmp_path):
    (path := tmp_path / "private.csv").write_text("hours\n7\n")
    with pytest.raises(sr.BayesSRError, match="“Effort to come” takes one number or a list"):
        controls.value_of("planned", str(path))
    times = controls.value_of("debug_times", str(path))
    log = {"time": [1, 2, 3], "bug": ["a", "b", "a"]}
    assert sr.read(log, debug_times=str(path)).end == 7
    with pytest.raises(sr.DataError):
        sr.read(log, debug_times=times)


@pytest.mark.parametrize(("typed", "value"), [("99.9", 0.999), (" 90 %", 0.9), ("0.5%", 0.005)])
def test_a_percentage_is_exact(typed, value):
    assert controls.value_of("confidence", typed) == value


@pytest.mark.parametrize("typed", ["0.9", "100", "nan", "ninety", "-5%"])
def test_a_doubtful_percentage_is_refused(typed):
    with pytest.raises(sr.BayesSRError, match="such as 90%"):
        controls.value_of("confidence", typed)


def test_every_option_of_the_reader_has_a_control():
    assert set(controls.COLUMNS) == set(ROLES)
    assert set(vars(Options())) - set(controls.CONTROLS) == {"columns"}


def test_a_flag_becomes_a_link_but_users_text_stays():
    html = controls.error("a--end.csv has '<b> --end max_open'. Give --end, or --column gap=2.")
    assert "a--end.csv has &#x27;&lt;b&gt; --end max_open&#x27;" in html
    assert 'Give <a href="#" data-goto="end">End of testing</a>' in html
    assert 'data-goto="mtbf"' in controls.error("mtbf is a number, not 'x'.")
    assert 'data-goto="column_gap">Time since the last row</a> = 2' in html


def test_contents_offer_what_settles_a_doubt_even_if_nothing_can_be_read(tmp_path):
    (path := tmp_path / "a.csv").write_text("a=b,Version,Part,Part\nx,2.9,ui,db\ny,2.10,ui,\n")
    with pytest.raises(sr.DataError):
        sr.read(path)
    found = contents(str(path))
    assert list(found.columns) == ["1", "Version", "Part", "4"]
    assert (found.versions, found.values["Part"]) == (("2.10", "2.9"), {"ui": 2, "db": 1})


@pytest.mark.parametrize("kind", ["backtest-format-2", "checks-format-2", "plan-format-4"])
def test_a_saved_result_of_any_kind_is_shown(kind):
    path = Path(__file__).parents[1] / f"storage/saved/{kind}.nc"
    read = jobs.read(Case(str(path), True, 0))
    assert "<table>" in read.html
    assert read.can_answer == bool(read.wishes) == kind.startswith("plan")


def test_a_plans_keywords_ask_for_it_again():
    wishes = {"reliability": 0.9, "mission": 5, "escapes": 1, "confidence": 0.8, "budget": 30}
    plan = sr.plan("ntds", "goel-okumoto", test_cost=1, field_cost=50, life=99, **wishes)
    assert sr.plan(plan, **plan.request.keywords(plan.data)).request == plan.request


def test_a_target_for_other_data_does_not_spoil_the_code_for_testers_lists():
    lists = Case(str(Path(__file__).parents[2] / "docs/examples/inspection.csv"), False, 0)
    assert len(jobs.code(lists, {"mtbf": "3"}).shell.splitlines()) == 1


def test_a_plan_of_one_interval_stays_one_in_the_command():
    case = Case("a b.csv", False, 0, {"end": "5"}, {"effort": "hours", "planned": [40.0]})
    words = shlex.split(jobs.command(sr.forecast, case, {"mtbf": "3"}))
    assert words[1:] == [
        "forecast",
        "a b.csv",
        "--end",
        "5",
        "--effort",
        "hours",
        "--planned",
        "40,",
    ]


def test_columns_that_are_only_kept_are_not_fitted_by_the_code_for_a_fit():
    weeks = str(Path(__file__).parents[2] / "docs/examples/weeks.csv")
    case = Case(weeks, False, 0, evidence={"effort": "hours"}).for_the_papers()
    read = f"bayes_sr.read({weeks!r}, covariates=['hours'])"
    assert jobs.command(sr.fit, case, {"model": "go"}) == f"bayes_sr.fit({read}, model='go')"


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_worker_outlives_its_process_and_work_that_will_not_stop(tmp_path, monkeypatch):
    monkeypatch.setattr("bayes_sr.app.worker._GRACE", 0.1)

    async def work():
        worker = Worker(tmp_path, urgent=True)
        assert isinstance(await worker.run(os._exit, (1,), None), Failed)
        assert await worker.run(Path.cwd, (), None) == Done(tmp_path)
        stuck = asyncio.create_task(worker.run(time.sleep, (600,), None))
        await asyncio.sleep(0.1)
        stuck.cancel()
        failed = await worker.run(sr.load_dataset, ("ntdz",), None)
        worker.stop()
        return failed

    assert "Did you mean 'ntds'" in asyncio.run(asyncio.wait_for(work(), 120)).message


def test_a_port_in_use_is_a_clear_error():
    taken = socket.create_server(("127.0.0.1", 0))
    with taken, pytest.raises(sr.BayesSRError, match=r"in use\. Give another"):
        serving._listening(taken.getsockname()[1])


def test_without_shiny_the_command_says_what_to_install():
    script = "import sys; sys.modules['shiny'] = None; from bayes_sr.cli import main; main(['app'])"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, 'pip install ".[app]"' in done.stderr) == (2, True)
