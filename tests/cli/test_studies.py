import json

import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    return run


def test_simulate_writes_what_fit_reads(run, tmp_path):
    line = "simulate -m periodic-weibull --nu 400 --undetected 0.1 --param c=1.5 --periods 4"
    printed = run(line)
    assert "c = 1.5" in printed.err
    assert run(f"{line} --output log.csv").out == ""
    assert (tmp_path / "log.csv").read_text() == printed.out
    fit = json.loads(run("fit log.csv -m periodic-weibull --bootstrap 0 --json").out)
    assert fit["mle"]["params"]["c"] == pytest.approx(1.5, abs=0.25)
    assert fit["mle"]["total"] == pytest.approx(400, abs=40)


def test_simulate_from_parameters(run):
    printed = run("simulate -m duane --parameters a=2,b=0.5 --end 400 --periods 2")
    assert printed.out.splitlines()[-3] == "time,count"


def test_coverage_json_and_files(run, tmp_path):
    line = "study coverage --model periodic-exponential --nu 10,20 --undetected 0.2,0.4"
    files = "--save s.nc --csv s.csv --plot s.png --checkpoint chunks"
    printed = json.loads(run(f"{line} --replicates 50 --seed 3 --workers 1 --json {files}").out)
    same = sr.coverage_study("periodic-exponential", nu=[10, 20], replicates=50, seed=3)
    assert printed == same.to_dict()
    assert {"wald", "wilks", "bayes"} <= set(printed["cells"][0]["coverage"])
    assert json.loads(run("show s.nc --json").out) == printed
    assert len(pd.read_csv(tmp_path / "s.csv")) == 16
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert "Resuming with 4 of 4" in run(f"{line} --replicates 50 --seed 3 --checkpoint chunks").err


def test_paper_and_calibration(run):
    assert "renewal-3b" in run("study paper").out
    assert len(json.loads(run("study paper --json").out)["studies"]) == 19
    assert "(9027)" in run("study paper van-pul-1 --replicates 100").out
    printed = json.loads(run("study calibration --replicates 5 --json").out)
    assert [each["quantity"] for each in printed["quantities"]] == ["total", "phi", "loglik"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate", "--nu 50"),
        ("simulate -m periodic-nonparametric --nu 9 --undetected 0.2", "periodic-weibull"),
        ("simulate --nu 9 --undetected 0.2 -o nowhere/a.csv", "does not exist"),
        ("study coverage --nu ten", "--nu takes numbers"),
        ("study coverage --undetected 20", "0.2 for 20%"),
        ("study coverage --save nowhere/a.nc", "does not exist"),
        ("study coverage --plot a.txt", "image format"),
        ("study paper table-9", "The names are"),
        ("show missing.nc", "no file"),
    ],
)
def test_bad_input_exits_2(run, line, message):
    printed = run(line, status=2)
    assert message in printed.err
    assert printed.out == ""
