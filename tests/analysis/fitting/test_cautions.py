"""A result says so when it should not be trusted, and only then."""

import pickle

import numpy as np
import pytest

import bayes_sr as sr
from bayes_sr.cli import main
from bayes_sr.errors import TrendWarning

LOG = "created,signature\n2025-01-10 09:00,a\n2025-01-11 10:00,a\n2025-01-15 08:00,b\n"


def said(result):
    return " ".join(map(str, result.warnings))


def test_no_growth_is_not_a_misfit():
    fit = sr.fit(sr.FailureTimes(np.arange(10, 301, 10)), "duane", bootstrap=0)
    assert any(isinstance(warning, TrendWarning) for warning in fit.warnings)
    assert "no reliability growth" in str(fit)
    assert "contradict" not in str(fit)


@pytest.mark.parametrize("data", ["ntds", "ntds-production", "abdel-ghaly"])
@pytest.mark.parametrize("model", ["goel-okumoto", "duane", "log-normal"])
def test_a_failed_check_and_a_warning_come_together(data, model):
    text = str(sr.fit(data, model, bootstrap=120 if model == "goel-okumoto" else 0).details())
    assert ("FAILS" in text) == text.startswith("The data contradict the model")


@pytest.mark.parametrize("model", ["jelinski-moranda", "goel-okumoto", "weibull"])
def test_one_count_gives_no_classical_answer(model):
    found = sr.fit(sr.FailureCounts([10], [500]), model).to_dict()
    assert "single count" in found["mle"]["explanation"]
    assert found["intervals"]["wilks"] == found["intervals"]["wald"] == [None, None]
    assert found["reliability"]["mle"] is None
    assert found["posterior"]["prior_sets_upper_end"]


def test_reliability_is_called_firm_only_when_it_is():
    assert "reliability is much better" in said(sr.fit("flight-control", mission=5))
    assert "reliability is much better" not in said(sr.fit("flight-control", mission=5000))


@pytest.mark.one_stack
def test_a_prior_that_the_data_contradict():
    assert "prior and the data disagree" in said(sr.fit("ntds", prior="poisson:100", bootstrap=0))
    assert "disagree" not in said(sr.fit("ntds", prior="poisson:40", bootstrap=0))


@pytest.mark.one_stack
def test_forecasts_warn_where_they_are_known_to_fail():
    assert "lower bounds" in said(sr.forecast("seeded-faults", model="periodic-unequal-gamma"))
    assert "no allowance for bursts" in said(sr.forecast("ntds", overdispersion=False))


def test_a_plan_states_its_condition_and_can_be_pickled():
    plan = sr.plan("ntds", "average", remaining=0, overdispersion=False)
    assert "if failures end at all" in " ".join(str(plan).split())
    assert pickle.loads(pickle.dumps(plan)).further_testing == plan.further_testing


def test_an_output_never_replaces_the_data(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("interfailure_time\n4\n2\n9\n")
    with pytest.raises(SystemExit, match="2"):
        main(["fit", str(path), "--save", str(path)])
    assert "overwrite its own data" in capsys.readouterr().err
    assert sr.read(path).n_failures == 3


def test_the_end_of_a_dated_log_is_never_guessed_silently(tmp_path):
    (path := tmp_path / "log.csv").write_text(LOG)
    with pytest.raises(sr.DataError, match="could be a date or a length"):
        sr.read(path, end="20250331")
    notes = sr.read(path, debug_times=["2025-01-14", "2025-06-01"]).notes
    assert any("until the last release" in note for note in notes)


def test_a_log_with_passes_gets_a_note(tmp_path):
    (path := tmp_path / "runs.csv").write_text("failure_time,result\n1,pass\n4,fail\n9,pass\n")
    assert "--where" in sr.read(path).notes[0]
    assert sr.read(path, where="result=fail").n_failures == 1


def test_a_rise_and_a_fall_is_growth():
    hump = sr.FailureCounts(range(1, 7), [14, 21, 25, 22, 16, 9])
    answer = sr.forecast(hump)
    assert not any("no reliability growth" in str(each) for each in answer.warnings)
    s_shaped = sr.fit(hump, "gamma", bootstrap=0).posterior.remaining.median
    assert 0.05 < answer.remaining.cdf(s_shaped) < 0.95
