"""A write that fails or is interrupted leaves the old file whole."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import bayes_sr as sr
from bayes_sr import files

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals and limits are POSIX's")
ENDINGS = ["SIGTERM", "SIGHUP", "SIGINT"]
#: Loads only `files` and what it needs, which takes a tenth of the time of the whole package.
INTERRUPTED = """
import signal, sys, types
sys.modules["bayes_sr"] = package = types.ModuleType("bayes_sr")
package.__path__ = [sys.argv[1]]
from bayes_sr.files import atomic_path
signal.signal(signal.SIGHUP, signal.SIG_DFL)
signal.signal(signal.SIGINT, signal.default_int_handler)
{before}
with atomic_path("a.nc") as draft:
    draft.write_text("new")
    signal.raise_signal(signal.{name})
"""


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def interrupted(folder, name, before=""):
    (folder / "a.nc").write_text("old")
    code = INTERRUPTED.format(name=name, before=before)
    words = [sys.executable, "-c", code, Path(files.__file__).parent]
    return subprocess.run(words, cwd=folder, capture_output=True).returncode, contents(folder)


def test_ctrl_c_leaves_the_old_file_and_no_draft(tmp_path):
    assert interrupted(tmp_path, "SIGINT") == (-signal.SIGINT, {"a.nc": "old"})


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_killed_process_leaves_the_old_file_and_only_a_hidden_draft(name, tmp_path):
    status, left = interrupted(tmp_path, name)
    assert (status, left.pop("a.nc")) == (-getattr(signal, name), "old")
    assert all(draft.startswith(".") for draft in left)


@pytest.mark.parametrize(
    ("handler", "expected"),
    [("signal.SIG_IGN", (0, {"a.nc": "new"})), ("lambda *_: sys.exit(7)", (7, {"a.nc": "old"}))],
)
def test_a_programs_own_handler_decides(handler, expected, tmp_path):
    assert interrupted(tmp_path, "SIGHUP", f"signal.signal(signal.SIGHUP, {handler})") == expected


def test_handlers_are_as_they_were_and_a_thread_can_write(tmp_path):
    def handlers():
        return [signal.getsignal(getattr(signal, name)) for name in ENDINGS]

    before = handlers()
    files.write_whole(tmp_path / "a", b"main")
    with pytest.raises(KeyError), files.atomic_path(tmp_path / "a"):
        raise KeyError
    with ThreadPoolExecutor() as pool:
        pool.submit(files.write_whole, tmp_path / "b", b"thread").result()
    assert (handlers(), contents(tmp_path)) == (before, {"a": "main", "b": "thread"})


def test_a_full_disk_that_shows_only_on_flushing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.nc").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sr.BayesSRError, match=r"a\.nc: No space.*Free some space"):
        sr.demonstrate("ntds", mtbf=5).save(tmp_path / "a.nc")
    assert contents(tmp_path) == {"a.nc": "old"}


@pytest.mark.slow
def test_every_kind_of_file_fails_cleanly_at_a_limit_on_its_size(tmp_path):
    code = """
import resource, sys, matplotlib.pyplot, bayes_sr as sr
from bayes_sr.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
for words in sys.argv[2:]:
    try: main(words.split())
    except SystemExit as end: print("status", end.code, file=sys.stderr)
try: sr.load(sys.argv[1]).save("a.json")
except sr.BayesSRError as error: print("Error:", error, file=sys.stderr)
"""
    study = "study coverage --nu 10 --undetected 0.2 --replicates 20 --workers 1"
    commands = [
        "forecast ntds -m go --save a.nc --plot a.png",
        "report ntds -m go --output a.html",
        f"{study} --save b.nc --csv a.csv --plot a.pdf",
        f"{study} --checkpoint .",
    ]
    old = dict.fromkeys(["a.nc", "a.png", "a.html", "b.nc", "a.csv", "a.pdf", "a.json"], "old")
    for name in old:
        (tmp_path / name).write_text("old")
    prior = Path(__file__).parent / "storage" / "saved" / "prior-format-3.json"
    words = [sys.executable, "-B", "-c", code, prior, *commands]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("status 2\n"), contents(tmp_path)) == (0, 4, old)
    for name in [*old, ".npz"]:
        assert f"{name}: File too large. Raise the limit" in done.stderr
    assert "Traceback" not in done.stderr
