"""Output on Windows and in GitHub Actions."""

import errno
import io
import sys

import pytest

from bayes_sr import text
from bayes_sr.cli import main
from bayes_sr.cli.output import guarded_streams

GATE = ["plan", "ntds", "-m", "jm", "--gate", "--mtbf"]


def status_of(*words):
    with pytest.raises(SystemExit) as ended:
        main(list(words))
    return ended.value.code


def test_redirected_output_is_utf8_whatever_the_code_page(monkeypatch, tmp_path):
    (path := tmp_path / "試験.csv").write_text("time\n3\n8\n")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert status_of("read", str(path)) == 0
    stream.flush()
    assert "試験.csv" in stream.buffer.getvalue().decode("utf-8")


class ClosedOnWindows(io.StringIO):
    def write(self, _):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize(("mtbf", "status"), [("5", 0), ("5000", 3)])
def test_a_closed_pipe_on_windows_leaves_the_verdict(monkeypatch, mtbf, status):
    monkeypatch.setattr(sys, "stdout", ClosedOnWindows())
    assert status_of(*GATE, mtbf) == status


def test_commands_have_the_quotes_of_the_system(monkeypatch):
    words = "--where", "Issue Type=Bug,Task", r"C:\logs\a.csv", 'a "b"'
    assert text.command(*words[:2]) == "--where 'Issue Type=Bug,Task'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert text.command(*words) == r'--where "Issue Type=Bug,Task" C:\logs\a.csv "a ""b"""'


@pytest.mark.parametrize(
    "pieces", [["::stop"], ["a\n  ::stop"], ["a\n", " ", "::stop"], ["a\r::x"]]
)
def test_no_line_starts_with_a_workflow_command(capsys, pieces):
    with guarded_streams():
        sys.stdout.writelines([*pieces, "\nstd", "::vector\n"])
    lines = capsys.readouterr().out.splitlines()
    assert not any(line.lstrip().startswith("::") for line in lines)
    assert lines[-1] == "std::vector"


def test_nor_does_a_label_from_the_data(run, tmp_path):
    rows = [f"{n * n},::error::part {n % 2}" for n in range(1, 9)]
    (path := tmp_path / "a.csv").write_text("\n".join(["time,Component", *rows]))
    status, out, err = run("forecast", path, "-m", "go", "--end", 200, "--by", "Component")
    assert (status, "::error::part 1" in out) == (0, True)
    assert not any(line.lstrip().startswith("::") for line in (out + err).splitlines())
