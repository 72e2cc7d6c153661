import json
import os
import socket
import subprocess
import sys
import time
import tracemalloc
from contextlib import ExitStack

import pytest
import xarray as xr

import bayes_sr as sr
from bayes_sr.errors import DataWarning
from bayes_sr.models import registry
from bayes_sr.studies import running
from bayes_sr.studies.running import Checkpoint
from bayes_sr.studies.scenario import Scenario

SMALL = {"nu": [10, 30], "undetected": 0.3, "replicates": 2500, "bootstrap": 0}

USER_SCRIPT = """
import bayes_sr as sr

class Rayleigh(sr.Law):
    def log_pdf(self, xp, z):
        return z - xp.exp(2 * z) / 2

    def log_sf(self, xp, z):
        return -xp.exp(2 * z) / 2

sr.register_law("rayleigh", Rayleigh())
print("started")
options = dict(nu=20, undetected=0.2, replicates=30, methods=["wald"])
one, two = (sr.coverage_study("rayleigh", workers=n, **options) for n in (1, 2))
print(one.dataset.identical(two.dataset), one["fitted"].item())
options = dict(nu=[10, 30], replicates=2100, bootstrap=5)
one, two = (sr.coverage_study(workers=n, **options) for n in (1, 2))
print(one.dataset.identical(two.dataset))
"""


@pytest.fixture(scope="module")
def expected():
    return sr.coverage_study(**SMALL, workers=1).dataset


@pytest.fixture
def chunks_run(monkeypatch):
    """The chunks that this process runs. It is interrupted when their number reaches `stop`."""

    class Log(list):
        stop = None

    log, tally = Log(), Scenario.tally

    def logged(cell, start, count):
        if len(log) == log.stop:
            raise KeyboardInterrupt
        log.append((cell.truth.total, start))
        return tally(cell, start, count)

    monkeypatch.setattr(Scenario, "tally", logged)
    return log


@pytest.mark.slow
def test_local_workers_in_an_unguarded_script_with_a_users_law(tmp_path):
    (tmp_path / "script.py").write_text(USER_SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert done.stdout.split() == ["started", "True", "30", "True"], done.stderr


def test_a_slow_study_moves_to_the_workers_part_way(monkeypatch, expected):
    handed, clock = [], iter(range(0, 1000, 10))

    def backwards(tasks, workers):
        handed.extend(tasks)
        return map(running._perform, reversed(handed))

    monkeypatch.setattr(running, "_on_cores", backwards)
    monkeypatch.setattr(running, "monotonic", lambda: next(clock))
    xr.testing.assert_identical(sr.coverage_study(**SMALL).dataset, expected)
    assert len(handed) == 5


def test_an_interrupted_study_resumes(tmp_path, chunks_run, expected):
    chunks_run.stop = 4
    with pytest.raises(KeyboardInterrupt):
        sr.coverage_study(**SMALL, workers=1, checkpoint=tmp_path)
    chunks_run.stop = None
    resumed = sr.coverage_study(**SMALL, workers=1, checkpoint=tmp_path)
    assert len(chunks_run) == len(set(chunks_run)) == 6
    xr.testing.assert_identical(resumed.dataset, expected)

    damaged = sorted(tmp_path.iterdir())[0]
    damaged.write_bytes(damaged.read_bytes()[:500])
    with pytest.warns(DataWarning, match="damaged"):
        again = sr.coverage_study(**SMALL, workers=1, checkpoint=tmp_path)
    assert len(chunks_run) == 7
    xr.testing.assert_identical(again.dataset, expected)


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"level": 0.9}, {"prior": "poisson:9"}, {"fixed": {"c": 2}}, {"periods": 3}],
)
def test_a_changed_study_takes_no_stale_chunk(tmp_path, chunks_run, change):
    options = {"nu": 9, "undetected": 0.3, "replicates": 1, "methods": ["bayes"]}
    for each in ({}, {}, change):
        sr.coverage_study("weibull", **options, **each, checkpoint=tmp_path)
    assert len(chunks_run) == 2


LAW = """
class Mine(sr.Law):
    def log_pdf(self, xp, z):
        return -xp.exp(z)

    def log_sf(self, xp, z):
        return -SCALE * xp.exp(z)
"""


@pytest.mark.parametrize(
    ("old", "new", "runs"),
    [
        ("-SCALE * xp.exp(z)", "-SCALE * xp.exp(1.1 * z)", 2),
        ("-SCALE * xp.exp(z)", "-SCALE * xp.exp(z) - (z > 7)", 2),
        ("class Mine", "SCALE = 1.1\nclass Mine", 2),
        ("    def log_sf", "    detected = (2, 1)\n    def log_sf", 2),
        ("    def log_sf", "    # Only a comment.\n    def log_sf", 1),
    ],
)
def test_an_edit_to_a_users_law_takes_no_stale_chunk(
    tmp_path, chunks_run, monkeypatch, old, new, runs
):
    monkeypatch.setattr(registry, "_models", dict(registry._models))
    options = {"nu": 9, "undetected": 0.3, "replicates": 1, "methods": ["wald"]}
    for source in (LAW, LAW.replace(old, new)):
        exec(source, scope := {"sr": sr, "SCALE": 1.0})
        sr.register_law("mine", scope["Mine"]())
        sr.coverage_study("mine", **options, checkpoint=tmp_path)
    assert len(chunks_run) == runs


def test_a_changed_setting_of_a_model_takes_no_stale_chunk(tmp_path, chunks_run):
    options = {"nu": 40, "undetected": 0.3, "replicates": 1, "periods": 8, "true_model": "go"}
    for s in (2, 2, 3):
        sr.coverage_study(
            "schneidewind", **options, methods=["wald"], fixed={"s": s}, checkpoint=tmp_path
        )
    assert len(chunks_run) == 2


def test_a_checkpoint_must_be_a_folder(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(sr.BayesSRError, match="Name a folder"):
        sr.coverage_study(**SMALL, checkpoint=tmp_path / "file")
    assert (tmp_path / "file").read_text() == "mine"


def test_memory_does_not_follow_the_replicates(expected):
    def peak(replicates):
        tracemalloc.start()
        sr.coverage_study(nu=20, undetected=0.3, replicates=replicates, bootstrap=0, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(10_000) < 1.3 * peak(1000)


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(sr.BayesSRError, match="same version"):
        running._perform(running._Task(0, None, 0, 1, "name", "0.0.0"))


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(running, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(sr.BayesSRError, match="No Dask scheduler answers"):
            sr.coverage_study(**SMALL, scheduler=address)


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, with every socket on the loopback address."""
    pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        yield address, [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in "ab"]


@pytest.mark.slow
def test_dask_survives_the_loss_of_a_worker(cluster, tmp_path, monkeypatch, expected):
    from distributed import Client

    address, workers = cluster
    options = SMALL | {"replicates": 12_000}
    written, write = [], Checkpoint.write

    def write_and_stop_a_worker(store, name, arrays):
        write(store, name, arrays)
        written.append(name)
        if len(written) == 5:
            workers[0].kill()

    monkeypatch.setattr(Checkpoint, "write", write_and_stop_a_worker)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        result = sr.coverage_study(**options, scheduler=address, checkpoint=tmp_path / "chunks")
        assert len(client.nthreads()) == 1
        assert len(written) == len(set(written)) == 24
        xr.testing.assert_identical(result.dataset, sr.coverage_study(**options, workers=1).dataset)

        xr.testing.assert_identical(sr.coverage_study(**SMALL, scheduler=client).dataset, expected)
        assert client.status == "running"
