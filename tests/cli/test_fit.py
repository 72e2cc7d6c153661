"""The command line, the displays, and a user's own law."""

import json
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from simulated import record

import bayes_sr as sr


def test_fit_leads_with_the_answer(run, tmp_path):
    code, out, err = run(
        "fit", "flight-control", "--plot", tmp_path / "a.png", "--save", tmp_path / "a.nc"
    )
    assert code == 0
    assert out.startswith(f"About {sr.forecast('flight-control').remaining.median:.0f} bugs remain")
    assert "by the textbook model, periodic-exponential" in " ".join(out.split())
    assert "Warning: With 6 bugs found" in err
    assert ("leans on the prior" in out, "hardly bound" in err, "1 run" in out) == (1, 0, 0)
    assert "Warning" not in out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run("show", tmp_path / "a.nc")[1] == out


def test_json_has_the_promised_keys(run):
    code, out, _ = run("fit", "flight-control", "--json", "--mission", 5, "--prior", "poisson:10")
    found = json.loads(out, parse_constant=pytest.fail)
    assert (code, found) == (0, sr.fit("flight-control", mission=5, prior="poisson:10").to_dict())
    promised = {
        "data": "kind failures faults_found end",
        "mle": "finite params loglik aic total total_se",
        "posterior": "engine total_median p_none_remaining",
        "intervals": "wald wilks bootstrap bayes",
        "reliability": "mission mle bayes",
        "checks": "ks",
    }
    assert {"format", "model", "warnings", "diagnostics"} <= set(found)
    assert all(set(keys.split()) <= set(found[part]) for part, keys in promised.items())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("flight-contrl", "Did you mean 'flight-control'"),
        ("ntds --model wiebull", "Did you mean weibull"),
        ("ntds --model periodic-gamma", "needs periodic events"),
        ("ntds --level 95", "between 0 and 1"),
        ("ntds --mission -1", "above 0"),
        ("ntds --mission nan", "above 0"),
        ("ntds --bootstrap -1", "whole number"),
        ("ntds --seed -1", "whole number"),
        ("ntds --engine stan", "'auto' or 'pymc'"),
        ("ntds --engine pymc --draws 0", "at least 10"),
        ("ntds --prior flat", "improper"),
        ("ntds --fixed c", "NAME=VALUE"),
        ("ntds --fixed c=2", "no shape to fix"),
        ("ntds --model modified-goel-okumoto --fixed c=1", "out of range"),
        ("ntds --model duane --prior poisson:50", "no total"),
        ("ntds --overdispersion", "NHPP"),
        ("ntds --plot a.txt", "image format"),
        ("ntds --end 3", "end"),
    ],
)
def test_bad_input_exits_2(run, words, message):
    code, out, err = run("fit", *words.split())
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("value", ["-3", "", "x"])
def test_a_bad_value_names_its_line(run, tmp_path, value):
    (path := tmp_path / "a.csv").write_text(f"time,count\n1,4\n2,{value}\n3,1\n")
    code, _, err = run("fit", path)
    assert code == 2
    assert "line 3" in err


def test_lists(run):
    assert all(name in run("models")[1] for name in ("jelinski-moranda", "periodic-nonparametric"))
    assert len(json.loads(run("models", "--json")[1])) == len(sr.list_models())
    listed = {row["name"]: row["failures"] for row in json.loads(run("datasets", "--json")[1])}
    assert {
        "flight-control": 6,
        "ntds": 34,
        "musa-project1": 136,
        "abdel-ghaly": 86,
    }.items() <= listed.items()
    assert "Table 5.15" in run("datasets")[1]


def test_heavy_libraries_load_only_when_used():
    code = (
        "import sys\nfrom bayes_sr.cli import main\ntry: main(['fit', 'flight-control'])\n"
        "finally: print(*sys.modules, file=sys.stderr)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stderr
    heavy = {"pymc", "pytensor", "arviz", "xarray", "matplotlib", "distributed", "scipy.stats"}
    assert "bayes_sr.bayes.grid" in loaded
    assert not heavy & set(loaded.split())
    code = "import sys, bayes_sr; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_users_text_stays_text():
    nasty = "<b>[red]$\\frac{$\x1b[2J"
    fit = sr.fit(sr.FailureTimes([1, 2, 9], 30, name=nasty, unit=nasty), bootstrap=0)
    assert "<b>" not in fit._repr_html_()
    assert "[red]" in str(fit)
    assert "\x1b" not in str(fit)
    ax = fit.plot()
    ax.figure.canvas.draw()
    assert "[red]$" in ax.get_title("left")
    plt.close(ax.figure)


def test_plots_draw_what_was_fitted():
    ax = sr.fit("ntds-production").plot()
    bars = [tuple(line.get_xdata()) for line in ax.lines if line.get_linewidth() == 3]
    assert {(26, 94), (27, 286)} <= set(bars)
    data = record("periodic-weibull", "periodic-events")
    weibull = sr.fit(data, "periodic-weibull", bootstrap=0)
    ax = sr.plots.survival(sr.fit(data, "periodic-nonparametric"), weibull)
    _, b, c = weibull.mle.params.values()
    assert ax.lines[-1].get_ydata()[-1] == pytest.approx(np.exp(-((10 * b) ** c)))
    plt.close("all")


def test_covariates_are_both_read_and_fitted(run):
    weeks = Path(__file__).parents[2] / "docs/examples/weeks.csv"
    words = "--covariates hours,testers --planned hours=40,40,20 --planned testers=3"
    status, out, _ = run(
        "fit", weeks, *words.split(), "--no-overdispersion", "--bootstrap", 0, "--json"
    )
    names, planned = ["hours", "testers"], {"hours": [40, 40, 20], "testers": 3}
    data = sr.read(weeks, covariates=names)
    same = sr.fit(data, covariates=names, planned=planned, overdispersion=False, bootstrap=0)
    assert (status, json.loads(out)) == (0, same.to_dict())
