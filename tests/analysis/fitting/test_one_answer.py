"""Every analysis gives the same answer, and no headline that its own checks deny."""

import json
import pickle

import numpy as np
import pytest

import bayes_sr as sr
from bayes_sr.cli import main
from bayes_sr.errors import PriorWarning, TrendWarning

TOO_FEW = "90% sure it is between 5 and 40"


def words(result):
    return " ".join(str(result).split())


def run(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    return capsys.readouterr()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("flight-control", {}),
        ("ntds", {"prior": "90% sure it is between 30 and 80", "level": 0.8, "seed": 3}),
        ("ntds", {"prior": "drift=between:0.1,0.3", "mission": 20}),
        ("seeded-faults", {}),
    ],
)
@pytest.mark.one_stack
def test_fit_forecast_and_plan_agree(data, options):
    fit, ahead = sr.fit(data, bootstrap=0, **options), sr.forecast(data, **options)
    answer, figures = fit.to_dict()["answer"], ahead.to_dict()
    assert {"model", "remaining", "new_failures", "reliability"} <= set(answer)
    assert answer == {key: figures[key] for key in answer}
    assert answer["model"] == "spectrum"
    assert str(fit).splitlines()[0] in str(ahead)
    plan = sr.plan(
        data, remaining=0, prior=options.get("prior"), seed=options.get("seed")
    ).to_dict()
    assert plan["targets"][0]["chance_now"] == answer["remaining"]["p_none_remaining"]


def test_the_rest_of_a_fit_is_the_standard_models():
    unnamed = sr.fit("ntds", bootstrap=0).to_dict()
    named = sr.fit("ntds", "jelinski-moranda", bootstrap=0).to_dict()
    assert named["answer"] is None
    assert {key for key in named if named[key] != unnamed[key]} == {"answer", "warnings"}


def test_naming_the_default_gives_the_same_answer():
    named = sr.fit("ntds", "spectrum")
    assert named.to_dict()["answer"] == sr.fit("ntds", bootstrap=0).to_dict()["answer"]
    assert named.posterior.remaining.interval() == named.answer.remaining.interval()
    assert not named.mle.finite
    assert "nan" not in str(named.details())
    assert (
        pickle.loads(pickle.dumps(sr.fit("ntds"))).answer.new_failures == named.answer.new_failures
    )


@pytest.mark.one_stack
def test_the_outlook_says_what_the_data_determine():
    figures = sr.forecast("musa-project1").to_dict()
    again, tenfold = figures["outlook"]
    assert again["interval"] == figures["new_failures"]["interval"]
    assert tenfold["interval"] == list(
        sr.forecast("musa-project1", horizon=886_220).new_failures[1:]
    )
    assert again["interval"][1] < tenfold["interval"][1] < figures["remaining"]["interval"][1]
    assert not again["prior_sets_upper_end"]
    assert figures["remaining"]["prior_sets_upper_end"]
    rng = np.random.default_rng(0)
    events = sr.PeriodicEvents(rng.uniform(0, 10, 400), rng.integers(0, 20, 400), [10])
    decisive = sr.forecast(events).to_dict()
    assert decisive["remaining"]["prior_sets_upper_end"]  # no repeats rule out the rare bugs
    no_floor = sr.forecast(events, "spectrum", fixed={"floor": 0}).to_dict()
    assert not no_floor["remaining"]["prior_sets_upper_end"]


def test_fit_is_short_and_says_each_thing_once(capsys):
    short, long = (run(capsys, "fit", "musa-project1", *flag) for flag in ((), ("--details",)))
    assert len((short.out + short.err).splitlines()) <= 30
    assert len(set(short.err.splitlines())) == len(short.err.splitlines())
    assert "by the textbook model, jelinski-moranda" in short.out
    assert "disagrees with the answer" in short.out
    assert long.out.startswith(short.out)
    assert "Prior on total" in long.out.removeprefix(short.out)
    assert json.loads(run(capsys, "fit", "flight-control", "--json").out)["answer"]


def test_models_that_agree_are_not_said_to_disagree():
    assert "disagrees" not in words(sr.fit("flight-control", bootstrap=0))


@pytest.mark.slow
def test_a_rejected_model_never_headlines_near_certainty():
    assert sr.fit("seeded-faults", bootstrap=0).answer.remaining.cdf(0) < 0.5
    for result in (
        sr.fit("seeded-faults", "periodic-exponential", bootstrap=0),
        sr.forecast("seeded-faults", "periodic-exponential"),
        sr.plan("seeded-faults", "periodic-exponential", remaining=0),
    ):
        assert str(result).startswith("The data contradict the model periodic-exponential")
        assert "none remain" not in words(result)


@pytest.mark.slow
@pytest.mark.one_stack
def test_use_this_stands_beside_no_warning_that_denies_it():
    steady = sr.FailureCounts(np.arange(1, 13), [5] * 12, {"hours": [3, 5, 4] * 4})
    sound = sr.simulate(nu=300, undetected=0.05, seed=1)
    assert "Use this." in words(sr.fit(sound, "jelinski-moranda", bootstrap=0))
    assert "Use this" not in words(sr.fit(sound, bootstrap=0))  # the answer above it is to be used
    stalled = sr.fit(steady, "jelinski-moranda", bootstrap=0)
    assert str(stalled).startswith("Without growth, the data cannot tell")
    assert "Use this" not in words(stalled)
    assert "Use this" not in words(sr.fit(steady, covariates=list(steady.covariates), bootstrap=0))


@pytest.mark.one_stack
def test_one_repeat_does_not_switch_off_the_warning_of_no_growth():
    times = np.arange(1.0, 41)
    for data in (
        sr.PeriodicEvents([*times, 1.5], [*range(40), 0], [10, 20, 30, 40]),
        sr.PeriodicCounts([10, 20, 30, 40], [11, 10, 10, 10], [10] * 4),
    ):
        with pytest.warns(TrendWarning):
            ahead = sr.forecast(data)
        assert "cannot tell how many bugs remain" in words(ahead)


def counts():
    data = sr.load_dataset("musa-project1").binned(np.linspace(0, 88622, 11)[1:])
    return sr.FailureCounts(data.times, data.counts, {"hours": [3, 5] * 5})


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize(
    "analysis",
    [
        lambda prior: sr.fit("musa-project1", prior=prior, bootstrap=0),
        lambda prior: sr.fit("musa-project1", "weibull", prior=prior, bootstrap=0),
        lambda prior: sr.forecast("musa-project1", prior=prior),
        lambda prior: sr.forecast("musa-project1", "average", prior=prior),
        lambda prior: sr.plan("musa-project1", remaining=5, prior=prior),
        lambda prior: sr.backtest("musa-project1", cuts=0.5, prior=prior),
        lambda prior: sr.compare("musa-project1", ["goel-okumoto", "delayed-s"], prior=prior),
        lambda prior: sr.fit(
            counts(), covariates=list(counts().covariates), prior=prior, bootstrap=0
        ),
    ],
)
def test_a_prior_that_the_data_refute(analysis):
    with pytest.warns(PriorWarning, match="conflict"):
        analysis(TOO_FEW)
    fair = analysis("90% sure it is between 100 and 400")
    assert not any("conflict" in str(warning) for warning in fair.warnings)


@pytest.mark.slow
def test_a_report_opens_with_the_conflict():
    page = sr.report("flight-control", prior="rate=log-normal:5,0.2").to_html()
    assert page.index("in conflict with the data") < page.index("Methods compared")


def test_a_coverage_study_of_the_default_asks_for_no_mle():
    study = sr.coverage_study("spectrum", true_model="jm", nu=20, undetected=0.2, replicates=2)
    assert study["coverage"].to_series().to_dict() == {("spectrum", "instant", 20, 0.2, "bayes"): 1}
    assert not study.warnings


@pytest.mark.one_stack
def test_a_prior_that_only_the_standard_model_dislikes_is_no_conflict():
    fit = sr.fit("musa-project1", prior="90% sure it is between 250 and 400", bootstrap=0)
    assert "Under the textbook model: The prior and the data disagree" in words(fit)
    assert "conflict" not in words(fit)


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize(
    ("prior", "conflict"),
    [
        ("uniform:1,100000", False),
        ("rate=gamma:0.001,0.001", False),
        ("rate=gamma:1,1", False),
        ("c=between:0.5,2", False),
        ("uniform:300,400", True),
        ("rate=log-normal:1,0.3", True),
        ("detected=beta:20,200", True),
        ("c=between:4,5", True),
    ],
)
def test_a_vague_prior_is_no_conflict_and_a_wrong_one_is(prior, conflict):
    fit = sr.fit("ntds", "weibull", prior=prior, bootstrap=0)
    assert any("conflict" in str(warning) for warning in fit.warnings) == conflict


@pytest.mark.one_stack
def test_true_priors_seldom_conflict():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(100):
        times = rng.exponential(1 / -np.log(rng.random()), rng.poisson(40))
        data = sr.FailureTimes(np.sort(times[times < 1]), 1)
        fit = sr.fit(data, "jelinski-moranda", prior="poisson:40", bootstrap=0)
        alarms += any("conflict" in finding.problem for finding in fit.findings_at_once(False))
    assert alarms <= 3
