"""Every result reopens as itself."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from storage.results import MAKERS, RELEASES, WEEKS

import bayes_sr as sr
from bayes_sr.cli import main
from bayes_sr.results import afresh

SAVED = Path(__file__).parent / "saved"
DATED = sr.load_dataset("ntds").labelled(start="2025-01-01")
CLEAN = sr.FailureTimes([], 3000, unit="hours")
LARGER = {
    "default": lambda: sr.forecast("flight-control", overdispersion=False),
    "average": lambda: sr.forecast("flight-control", "average", prior="nb:20,15"),
    "testers": lambda: sr.forecast(sr.BugLists({"A": [1, 2, 3], "B": [2, 3, 4]}), "m0", horizon=2),
    "curve-pool": lambda: sr.pool(RELEASES, "spectrum", sizes=[1, 2]),
    "dated plan": lambda: sr.plan(DATED, "go", escapes=1, life="3 months", use=2, check_every=7),
    "track": lambda: sr.track(DATED, "go", every=200, mtbf=50, escapes=2, use=3),
    "clean forecast": lambda: sr.forecast(CLEAN, mission=5, use=2),
    "clean plan": lambda: sr.plan(CLEAN, mtbf=2000, pace=2),
    "prior": lambda: MAKERS["rate-pool"]().next_prior(),
    "study": lambda: sr.coverage_study(nu=10, undetected=0.2, replicates=20),
}


@pytest.mark.parametrize("kind", MAKERS | LARGER)
def test_round_trip(kind, tmp_path):
    result, path = (MAKERS | LARGER)[kind](), tmp_path / "a.nc"
    result.save(path)
    loaded = sr.load(path)
    assert (type(loaded), loaded.to_dict(), str(loaded)) == (
        type(result),
        result.to_dict(),
        str(result),
    )
    assert afresh(loaded).to_dict() == result.to_dict()  # so the posterior came back too
    loaded.save(path)
    if hasattr(result, "next_prior"):
        assert loaded.next_prior() == result.next_prior()
        assert loaded.to_arviz()["posterior"]["total"].equals(
            result.to_arviz()["posterior"]["total"]
        )
    if hasattr(result, "plot"):
        plt.close(loaded.plot().figure)


def first_numbers(figures):
    """Those that a file holds, or that follow from it with no random draws."""
    keys = (
        "model",
        "level",
        "data",
        "models",
        "coverage",
        "decision",
        "mle",
        "population",
        "prequential",
        "costs",
        "horizon",
    )
    return {key: figures[key] for key in keys if key in figures}


@pytest.mark.parametrize("kind", MAKERS)
def test_files_of_format_2_still_open(kind):
    """Never regenerate these files: they stand for what users have saved.

    Quantiles and standard errors are worked out from the file when it opens. The errors come from
    finite differences, so their ninth digit depends on the processor.
    """
    figures = (SAVED / "results-format-2.json").read_text(encoding="utf-8")
    expected = json.loads(figures, parse_float=lambda x: pytest.approx(float(x), rel=1e-7))[kind]
    found = first_numbers(sr.load(SAVED / f"{kind}-format-2.nc").to_dict())
    if "effort" in kind:  # these open as a fit and a forecast, which have more keys
        found["mle"] = {key: found["mle"][key] for key in expected["mle"]} if "mle" in found else {}
        found = {key: found[key] for key in expected}
        found.get("mle", {}).get("params", {}).pop("effect_1", None)
    assert found == expected


@pytest.mark.parametrize(
    "words",
    [
        "forecast ntds -m go",
        "plan ntds -m go --mtbf 500",
        "compare ntds -m go",
        "backtest ntds -m go",
        "demonstrate ntds --mtbf 5",
    ],
)
def test_show_prints_what_the_command_did(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sr.write_record(WEEKS, "weeks.csv")
    printed = []
    for command in (f"{words} --save a.nc", "show a.nc"):
        with pytest.raises(SystemExit, match="0"):
            main(command.split())
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]
    with pytest.raises(SystemExit, match="2"):
        main(["show", "a.nc", "--details"])
    assert "not a fit" in capsys.readouterr().err


def test_a_file_of_format_3_still_opens():
    """Never regenerate it. It has every kind of evidence, and a few hundred of the draws."""
    loaded = sr.load(SAVED / "evidence-format-3.nc")
    prior = loaded.posterior.joint.prior
    assert [term.source for term in prior.evidence] == ["history", "effort", "lists", "seeded"]
    assert (loaded.horizon, loaded.to_dict()["effort"]["planned"]) == (2, [5, 9])
    assert loaded.bugs_left == (20, 4, 80)


def test_a_track_and_a_clean_plan_of_format_3_still_open():
    """Never regenerate them."""
    table = sr.load(SAVED / "track-format-3.nc").table()
    assert table.loc[549, ["date", "found", "actual"]].tolist() == ["2026-07-03", 31, 3]
    plan = sr.load(SAVED / "clean-plan-format-3.nc").to_dict()
    assert (plan["further_testing"], plan["gate_opens"]["dates"]["median"]) == (1610, "2025-07-14")
