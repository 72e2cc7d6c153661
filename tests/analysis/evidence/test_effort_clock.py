"""Effort as the speed of the default model's clock."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_sr as sr
from bayes_sr.models import DEFAULT, Likelihood
from bayes_sr.models.spectrum.model import USUAL_VECTORS
from bayes_sr.numerics.arrays import NUMPY

STEADY = {"spread": 0, "ramp": 0, "drift": 0, "bursts": 0}
#: The weeks that all 195 hours would take at the usual pace.
TESTED = 195**2 / 6425


@pytest.fixture(scope="module")
def ahead(weeks):
    return sr.forecast(weeks, effort="hours")


def with_hours(record, hours, more=()):
    counts = np.append(record.counts, more)
    return sr.FailureCounts(np.arange(1, counts.size + 1), counts, {"hours": hours}, unit="weeks")


@pytest.mark.parametrize("elasticity", [0.6, 1.0, 1.4])
def test_with_equal_bugs_the_counts_follow_a_power_of_the_hours(weeks, elasticity):
    likelihood = Likelihood.of(DEFAULT.driven_by("hours"), weeks)
    theta = USUAL_VECTORS.but(**STEADY, floor=0, log_rate=np.log(0.2), log_size=np.log(20))
    hours = weeks.covariates["hours"]
    hazards = hours[hours > 0] ** elasticity
    shares = -np.diff(np.exp(-0.2 * TESTED * np.append(0, hazards.cumsum()) / hazards.sum()))
    expected = stats.binom.logpmf(12, 20, shares.sum())
    counts = weeks.counts[hours > 0]
    expected += stats.dirichlet_multinomial.logpmf(counts, 2000 * shares / shares.sum(), 12)
    assert likelihood.loglik(NUMPY, theta.but(elasticity=elasticity)) == pytest.approx(
        expected, abs=1e-3
    )


def test_with_equal_bugs_a_plan_finds_what_its_hours_say(weeks):
    fixed = STEADY | {"elasticity": 0.7}
    found = sr.forecast(
        weeks, "spectrum", effort="hours", planned=[80, 0, 5], fixed=fixed, horizon=4
    )
    theta, hours = found.posterior.draws, weeks.covariates["hours"]
    planned = (np.array([80, 5, hours.mean()]) ** 0.7).sum() / (hours**0.7).sum()
    chance = -np.expm1(-np.exp(theta.log_rate) * TESTED * planned)
    expected = stats.binom.cdf(np.array([[1], [3], [6]]), theta.remaining, chance).mean(axis=1)
    assert found.new_bugs.cdf([1, 3, 6]) == pytest.approx(expected, abs=0.015)


@pytest.mark.slow
@pytest.mark.one_stack
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0, 200), st.floats(0, 100)), min_size=1, max_size=6))
def test_more_effort_never_finds_fewer(ahead, pairs):
    less, extra = np.array(pairs).T
    low, high = (sr.forecast(ahead, planned=each).draws for each in (less, less + extra))
    assert (low["new_failures"] <= high["new_failures"]).all()


def test_no_effort_finds_nothing_and_meets_no_target(ahead):
    idle = sr.forecast(ahead, planned=[0, 0])
    assert (idle.horizon, idle.new_failures, idle.to_dict()["p_no_failure"]) == (2, (0, 0, 0), 1)
    assert (idle.mtbf, idle.reliability, idle.outlook) == (
        ahead.mtbf,
        ahead.reliability,
        ahead.outlook,
    )
    assert idle.time_to_next[0].value == pytest.approx(ahead.time_to_next[0].value + 2)
    plans = {hours: sr.plan(ahead, mtbf=3, planned=hours) for hours in (0, 15, 60)}
    assert [plan.targets_met for plan in plans.values()] == [False] * 3
    assert np.inf == plans[0].further_testing > plans[15].further_testing
    assert plans[15].further_testing == pytest.approx(4 * plans[60].further_testing, rel=0.25)


def test_the_field_is_not_used_at_the_planned_effort(ahead):
    costs = [sr.plan(ahead, test_cost=1, field_cost=9, planned=p).release for p in (None, 0, 90)]
    assert [each.cost_now for each in costs] == pytest.approx([costs[0].cost_now] * 3)
    assert costs[1].further_testing == 0


def test_idle_weeks_and_the_unit_of_effort_change_nothing(weeks, ahead):
    hours = np.append(weeks.covariates["hours"], [0] * 5) * 64
    rested = sr.forecast(with_hours(weeks, hours, [0] * 5), effort="hours", planned=[640] * 3)
    assert rested.new_failures == sr.forecast(ahead, planned=[10] * 3).new_failures
    assert (rested.bugs_left, rested.mtbf) == (ahead.bugs_left, pytest.approx(ahead.mtbf))


@pytest.mark.parametrize("trickle", [0.001, 0.1])
def test_a_trickle_of_effort_does_not_open_a_gate(weeks, ahead, trickle):
    hours = np.append(weeks.covariates["hours"], [trickle] * 12)
    slack = sr.plan(with_hours(weeks, hours, [0] * 12), effort="hours", mtbf=1)
    chance = sr.plan(ahead, mtbf=1).outcomes[0].chance_now
    assert slack.outcomes[0].chance_now == pytest.approx(chance, abs=0.05)


def test_how_far_a_forecast_reaches_is_judged_in_effort(ahead, said):
    assert "2.1 times as long as the test so far, in effort" in said(sr.forecast(ahead, planned=50))
    assert "times as long" not in said(sr.forecast(ahead, planned=5, horizon=30))


def test_a_plan_may_be_typed_or_in_a_file(ahead, tmp_path):
    (tmp_path / "plan.csv").write_text("hours\n40\n20\n")
    for plan in ("40,20", str(tmp_path / "plan.csv"), pd.Series([40, 20]), {"hours": (40, 20)}):
        assert sr.forecast(ahead, planned=plan).to_dict()["effort"]["planned"] == [40, 20]
    assert [sr.forecast(ahead, planned=plan).horizon for plan in ("40", "40,")] == [8, 1]
    with pytest.raises(sr.DataError, match="thousands with no comma"):
        sr.forecast(ahead, planned="1,000")


def test_constant_effort_gives_the_plain_answer_and_scales_with_a_plan(weeks):
    plain, even = sr.forecast(weeks), sr.forecast(with_hours(weeks, [20] * 8), effort="hours")
    assert even.remaining.cdf([3, 30]) == pytest.approx(plain.remaining.cdf([3, 30]), abs=0.03)
    doubled = sr.forecast(even, planned=[40] * 4).new_bugs
    assert doubled.cdf([2, 8]) == pytest.approx(plain.new_bugs.cdf([2, 8]), abs=0.04)


def test_growth_is_judged_against_effort(said):
    hours = np.array([80, 70, 60, 50, 20, 10, 10, 5])
    fading = sr.FailureCounts(range(1, 9), hours // 5, {"hours": hours})
    assert not sr.forecast(fading).verdict.stalled
    assert "no reliability growth" in said(sr.forecast(fading, effort="hours"))


@pytest.mark.slow
@pytest.mark.one_stack
def test_many_intervals_tell_the_elasticity():
    rng, counts = np.random.default_rng(1), []
    hours = np.repeat([5, 60, 10, 80, 5, 40, 10, 70], 8)
    for hazard in 0.003 * hours**0.65:
        counts.append(rng.binomial(1500 - sum(counts), -np.expm1(-hazard)))
    record = sr.FailureCounts(np.arange(1, 65), counts, {"hours": hours})
    found = sr.forecast(record, effort="hours").posterior
    assert found.params()["elasticity"].low < 0.72
    assert found.params()["elasticity"].high < 1
    assert found.model.stretches(found.joint.likelihood.stats).end == 64


def test_a_file_keeps_its_hours_as_effort_and_so_does_its_history(weeks, ahead, said, tmp_path):
    frame = weeks.to_frame().rename(columns={"time": "week", "hours": "Hours"})
    frame.assign(testers=range(8, 0, -1)).to_csv(test := tmp_path / "a.csv", index=False)
    found = sr.forecast(test, effort="hours")
    assert found.new_failures == ahead.new_failures
    assert "no use of the column 'testers'" in said(found)
    frame.assign(count=range(9, 1, -1)).to_csv(earlier := tmp_path / "b.csv", index=False)
    found = sr.forecast(test, effort="hours", history=[earlier, test])
    assert "'a' is this very test" in said(found)
    expected = sr.forecast(test, effort="hours", history=sr.read(earlier, covariates="Hours"))
    assert found.new_failures == expected.new_failures


def test_what_is_doubtful_in_the_effort_is_said(weeks, ahead, said):
    unworked = with_hours(weeks, [0, 10, 40, 10, 35, 5, 40, 30])
    assert "no hours have 4 failures" in said(sr.forecast(unworked, effort="hours"))
    running = with_hours(weeks, weeks.covariates["hours"].cumsum())
    assert "running total" in said(sr.forecast(running, effort="hours"))
    assert "takes 'hours' to 200" in said(sr.forecast(ahead, planned=200))
    assert "takes 'hours'" not in said(sr.forecast(ahead, planned=60))
    for hours, message in (([0] * 8, "0 in every"), ([5, -1] * 4, "ends at 2")):
        with pytest.raises(sr.DataError, match=message):
            sr.forecast(with_hours(weeks, hours), effort="hours")
    with pytest.raises(sr.DataError, match="counted in intervals"):
        sr.forecast(sr.load_dataset("ntds"), effort="hours")
