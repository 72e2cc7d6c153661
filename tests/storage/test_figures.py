"""A saved result keeps its figures, whatever a later release computes."""

import json
import math
import pickle
import re
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from cases import ntds_forecast
from storage import later
from storage.results import MAKERS, RELEASES, WEEKS

import bayes_sr as sr
from bayes_sr.analysis.inputs.history import earlier_versions
from bayes_sr.analysis.pooling import Groups, pool_of_curves
from bayes_sr.cli import main
from bayes_sr.errors import DataWarning
from bayes_sr.results import Later, Result, afresh
from bayes_sr.storage import codec, loading

SAVED = Path(__file__).parent / "saved"
CLEAN = sr.FailureTimes([], 3000, unit="hours")
QUICK = {
    "plan": lambda: sr.load(SAVED / "plan-format-2.nc"),
    "tracker": lambda: afresh(sr.load(SAVED / "tracker-format-5.nc")),
    "clean forecast": lambda: sr.forecast(CLEAN, mission=5),
    "clean plan": lambda: sr.plan(CLEAN, mtbf=2000),
    "track": lambda: sr.load(SAVED / "track-format-3.nc"),
    "comparison": lambda: sr.load(SAVED / "comparison-format-2.nc"),
    "checks": lambda: sr.load(SAVED / "checks-format-2.nc"),
    "calibration": lambda: sr.load(SAVED / "calibration-format-1.nc"),
} | {kind: MAKERS[kind] for kind in ("forecast", "backtest", "demonstration", "effort-forecast")}
SLOW = {
    "fit": lambda: sr.fit("ntds", "goel-okumoto", seeded="3/4", bootstrap=5, level=0.8, mission=5),
    "default fit": lambda: sr.fit("flight-control", bootstrap=0),
    "averaged fit": lambda: replace(SLOW["fit"](), default=Later.of(ntds_forecast().ensemble)),
    "curve-pool": lambda: sr.pool(RELEASES, "spectrum"),
    "rate-pool": MAKERS["rate-pool"],
    "effort": lambda: sr.fit(WEEKS, covariates="h<é>", overdispersion=False, bootstrap=0),
    "coverage": lambda: sr.load(SAVED / "coverage-format-1.nc"),
    "paper": lambda: sr.load(SAVED / "paper-format-1.nc"),
}


@pytest.mark.parametrize("kind", [*QUICK, *(pytest.param(k, marks=pytest.mark.slow) for k in SLOW)])
def test_a_later_release_shows_and_saves_what_was_saved(kind, tmp_path, monkeypatch):
    result, path = (QUICK | SLOW)[kind](), tmp_path / "a.nc"
    before = later.shown(result)
    result.save(path)
    later.install(monkeypatch)
    sr.load(path).save(path)
    loaded = sr.load(path)
    assert later.shown(loaded) == before
    assert (afresh(loaded).verdict, repr(afresh(loaded))) != (result.verdict, repr(result))


def test_show_prints_what_was_saved(tmp_path, monkeypatch, capsys):
    def printed(words):
        with pytest.raises(SystemExit, match="0"):
            main(words.split())
        out, err = capsys.readouterr()
        return out, [line for line in err.splitlines() if line.startswith("Warning")]

    monkeypatch.chdir(tmp_path)
    fit = "fit ntds-production -m jm --bootstrap 0"
    flags = ["--sensitivity --save a.nc", "--details --sensitivity", "--json --sensitivity"]
    before = [printed(f"{fit} {each}") for each in flags]
    later.install(monkeypatch)
    assert [printed(f"show a.nc {each}") for each in ["--sensitivity", *flags[1:]]] == before
    assert before[0][1]


def test_new_questions_go_to_the_installed_release(tmp_path, monkeypatch):
    fit = sr.fit("ntds", "goel-okumoto", bootstrap=0)
    fit.save(tmp_path / "a.nc")
    median, chance = fit.posterior.remaining.median, fit.reliability(7)["bayes"]
    later.install(monkeypatch)
    loaded = pickle.loads(pickle.dumps(sr.load(tmp_path / "a.nc")))
    assert loaded.posterior.remaining.median == median
    assert loaded.reliability(7)["bayes"] == pytest.approx(chance / 2)
    for subject in (loaded, loaded.posterior):
        assert sr.forecast(subject).remaining.median == median + 3
    loaded.to_dict().clear()
    assert loaded.to_dict()["posterior"]["remaining_median"] == median


def test_every_kept_name_can_be_overlaid():
    def family(kind):
        return [kind, *(each for child in kind.__subclasses__() for each in family(child))]

    for base, names in loading.FIGURES.items():
        for kind in family(base):
            if not getattr(kind, "__abstractmethods__", None) and kind.__name__ != "Report":
                plain = [n for n in names.split() if isinstance(getattr(kind, n, None), property)]
                assert not plain, kind
    assert len(family(Result)) > 12


def test_a_users_names_are_not_taken_for_the_formats_own():
    odd = {"$": "tuple", "a": {"$": 1}, "b": {0.5: (float("inf"), [None, "\0é"])}}
    (writer := codec.Writer()).put("odd", odd)
    assert codec.unpacked(writer.groups, "odd") == odd


@pytest.mark.parametrize("name", ["format-1", "forecast-format-2", "clean-plan-format-3"])
def test_figures_that_were_computed_again_say_so(name):
    with pytest.warns(DataWarning, match=f"format {name[-1]}.*computed again"):
        sr.load(SAVED / f"{name}.nc")


def test_show_says_so_even_after_saving_again(tmp_path, capsys):
    sr.load(SAVED / "demonstration-format-2.nc").save(tmp_path / "a.nc")
    with pytest.raises(SystemExit, match="0"):
        main(["show", str(tmp_path / "a.nc")])
    assert capsys.readouterr().err.count("computed again") == 1


def test_a_plan_of_format_3_keeps_its_chances(monkeypatch):
    chances = sr.load(SAVED / "clean-plan-format-3.nc").chances
    later.install(monkeypatch)
    plan = sr.load(SAVED / "clean-plan-format-3.nc")
    assert plan.chances == chances != afresh(plan).chances


@pytest.mark.parametrize("name", ["fit", "plan", "forecast", "pool", "effort"])
def test_files_of_format_4_keep_their_figures(name):
    """Never regenerate these files: they stand for what users have saved."""
    expected = json.loads((SAVED / "results-format-4.json").read_text(encoding="utf-8"))[name]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        loaded = sr.load(SAVED / f"{name}-format-4.nc")
    short, *shown = expected["shown"]
    assert [str(loaded).splitlines()[0], len(loaded.warnings)] == shown
    # A class's name and wording may change, and its figures may not.
    assert re.findall(r"\d[\d,.]*", repr(loaded))[-4:] == re.findall(r"\d[\d,.]*", short)[-4:]
    assert {key: loaded.to_dict()[key] for key in expected["json"]} == expected["json"]


def test_a_tracker_in_format_5_and_its_record_in_format_2_keep_opening():
    """Never regenerate these files either."""
    plan, record = sr.load(SAVED / "tracker-format-5.nc"), sr.read(SAVED / "record-format-2.csv")
    assert (plan.targets_met, plan.open_bugs[:3]) == (False, (2, 1, 0))
    assert {name: part[1:3] for name, part in plan.groups.items()} == {"=ui": (3, 1), "db": (1, 1)}
    for data in (plan.data, record):
        assert (data.n_failures, data.tracker.fixed[1:3].tolist()) == (4, [4.0, 9.0])
        assert data.tracker.labels["Part"].tolist() == ["db", "=ui", "db", "=ui", "=ui"]
        assert earlier_versions(data)[0]["2.9"].n_failures == 2


def test_the_account_of_a_file_keeps_opening():
    """Nor these."""
    origin = sr.load(SAVED / "origin-format-5.nc").data.origin
    assert [(name, sha256[:8]) for _, name, sha256 in origin.inputs] == [("bugs.csv", "cc9d425b")]
    assert origin.ledger[0][:3] == ("by --where", 1, "line 3")
    assert {each.reason: each.open for each in origin.ledger if each.open} == {"with no version": 1}
    for each in (origin, sr.read(SAVED / "filters-format-2.csv").origin):
        assert each.filters == (("Priority", "=", ("High",)),)


def test_a_damaged_line_of_filters_is_refused():
    text = (SAVED / "filters-format-2.csv").read_text().replace("%5D%5D%5D", "")
    with pytest.raises(sr.DataError, match="above the table are damaged"):
        sr.read(text.encode())


def test_a_result_from_before_the_floor_keeps_its_figures_and_new_questions_do_not(tmp_path):
    """Never regenerate it: one failure on day 1 of 100, and a target MTBF of 1,000 days."""
    sr.load(SAVED / "few-format-5.nc").save(tmp_path / "again.nc")
    for path in (SAVED / "few-format-5.nc", tmp_path / "again.nc"):
        with pytest.warns(DataWarning, match="too hopeful"):
            loaded = sr.load(path)
        assert math.isnan(loaded.after_release.bounds.mtbf)
        assert loaded.outcomes[0].chance_now > 0.9
        anew, fresh = (sr.plan(each, mtbf=1000) for each in (loaded, loaded.data))
        assert anew.chances == fresh.chances
        assert anew.chances[0].value < 0.0952


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize("name", ["format-1", "format-2", "evidence-format-3"])
def test_a_new_question_to_any_older_result_allows_for_rare_bugs(name, tmp_path):
    sr.load(SAVED / f"{name}.nc").save(tmp_path / "again.nc")
    for member in sr.forecast(sr.load(tmp_path / "again.nc")).ensemble.members:
        assert member.posterior.nodes["floor"].min() > 0


@pytest.mark.slow
@pytest.mark.one_stack
def test_so_does_one_to_a_pool_from_before_the_floor(tmp_path):
    """Such a pool has the draws of a floor of 0, so one of those stands in for it."""
    pool = sr.pool(RELEASES, "spectrum", fixed={"floor": 0})
    groups = Groups.of(RELEASES, "spectrum", None, None, None, {"floor": 0})
    alone = {name: replace(group.alone, outdated=True) for name, group in pool.groups.items()}
    pool_of_curves(groups, alone, 0.95, 0).save(tmp_path / "a.nc")
    loaded = sr.load(tmp_path / "a.nc")
    assert loaded.system.remaining.median == pool.system.remaining.median
    assert all(each.nodes["floor"].min() > 0 for each in sr.forecast(loaded).posterior.values())


def test_format_6_keeps_opening():
    """Never regenerate it: two failures in the first of four weeks, and 100 hours as the MTBF."""
    loaded = sr.load(SAVED / "few-format-6.nc")
    assert (loaded.targets_met, loaded.request.targets) == (False, {"mtbf": pytest.approx(40 / 9)})
    assert "(100 hours of testing)" in " ".join(str(loaded).split())
    assert sr.forecast(loaded).remaining.cdf(0) < 1 / 11


def test_the_ledger_and_the_findings_keep_opening():
    """Never regenerate these: 12 bugs, an open one of 4.2-rc1, a late one and a filtered one."""
    plan, record = sr.load(SAVED / "ledger-format-7.nc"), sr.read(SAVED / "record-format-3.csv")
    assert (plan.targets_met, [each.code for each in plan.accepted]) == (True, ["after-end"])
    for data in (plan.data, record):
        assert sorted((each.rows, each.open) for each in data.origin.ledger) == [
            (1, 0),
            (1, 1),
            (1, 1),
            (12, 0),
        ]
        assert ([each.code for each in data.doubts], data.tracker.n_unclear) == (["after-end"], 1)
        assert data.origin.unit_assumed


@pytest.mark.parametrize("name", ["effort-forecast-format-7", "plan-format-8"])
def test_files_of_formats_7_and_8_keep_their_figures(name):
    """Never regenerate these files. The figures are what their own release gave."""
    expected = json.loads((SAVED / "results-formats-7-and-8.json").read_text(encoding="utf-8"))
    found = json.loads(json.dumps(sr.load(SAVED / f"{name}.nc").to_dict()))
    assert {key: found[key] for key in expected[name]} == expected[name]


def test_a_plan_of_format_8_keeps_its_question():
    plan = sr.load(SAVED / "plan-format-8.nc")
    assert (plan.question.horizon, plan.question.pace, plan.question.use) == (77, 3, 0.5)
    assert sr.plan(plan).further_testing == pytest.approx(plan.further_testing, rel=0.05)
