import json
from itertools import combinations

import numpy as np
import pytest
from cases import events, growing, steady
from scipy import stats

import bayes_sr as sr
from bayes_sr.models import get_model

#: Priors so tight that the model is known: a = 120 and b = 0.025, after 100 time units.
KNOWN = {"model": "goel-okumoto", "prior": ["poisson:120", "rate=log-normal:0.025,0.0001"]}
PRICES = {"test_cost": 1, "fix_cost": 5, "field_cost": 400}


def left(ahead):
    return stats.poisson(120 * np.exp(-0.025 * (100 + ahead)))


@pytest.mark.parametrize(
    ("target", "most"),
    [({"remaining": 2}, 2), ({"intensity": 0.11}, 4), ({"reliability": 0.9, "mission": 3}, 1)],
)
def test_targets_match_the_closed_form(target, most):
    plan = sr.plan(growing(), confidence=0.8, budget=40, **target, **KNOWN)
    outcome, times = plan.to_dict()["targets"][0], np.arange(0, 300, 0.01)
    needed, even = (times[np.argmax(left(times).cdf(most) >= p)] for p in (0.8, 0.5))
    assert plan.further_testing == pytest.approx(needed, rel=0.015)
    assert outcome["median_further_testing"] == pytest.approx(even, rel=0.015)
    assert outcome["chance_now"] == pytest.approx(left(0).cdf(most), abs=0.006)
    assert outcome["chance_at_budget"] == pytest.approx(left(40).cdf(most), abs=0.01)
    assert 0.8 <= outcome["chance"] < 0.81


def test_a_target_that_is_met_needs_no_testing():
    plan = sr.plan("ntds", "jelinski-moranda", remaining=10)
    assert plan.further_testing == 0
    assert "is met now" in str(plan)


@pytest.mark.slow
def test_without_growth_a_lower_rate_is_out_of_reach():
    assert str(sr.plan(steady(), intensity=0.01)).startswith("The data show no reliability growth")
    plan = sr.plan(steady(), "average", intensity=0.01)
    figures = json.loads(json.dumps(plan.to_dict(), allow_nan=False))
    assert plan.further_testing == np.inf
    assert (figures["further_testing"], figures["targets"][0]["reachable"]) == (None, False)
    assert "cannot be reached" in str(plan)


def test_the_hardest_target_decides():
    plan = sr.plan(growing(), remaining=0, intensity=0.2, **KNOWN)
    times = {row["target"]: row["further_testing"] for row in plan.to_dict()["targets"]}
    assert plan.further_testing == times["remaining"] > times["intensity"]


def test_least_cost_is_okumoto_and_goels():
    release = sr.plan(growing(), life=1e4, **PRICES, **KNOWN).to_dict()["release"]
    best = np.log(120 * 0.025 * (400 - 5)) / 0.025 - 100
    found = left(0).mean() - left(best).mean()
    assert release["further_testing"] == pytest.approx(best, rel=0.005)
    assert release["expected_cost"] == pytest.approx(
        best + 5 * found + 400 * left(best).mean(), rel=0.005
    )
    assert release["cost_now"] == pytest.approx(400 * left(0).mean(), rel=0.015)


def test_dear_testing_means_release_now():
    plan = sr.plan(growing(), test_cost=1000, field_cost=10, **KNOWN)
    assert plan.further_testing == 0
    assert "release now" in str(plan)


def periodic_plan(**options):
    prior = ["poisson:60", "rate=log-normal:0.05,0.0001"]
    return sr.plan(events(), "periodic-exponential", prior=prior, life=1e3, **PRICES, **options)


def exact_cost(fixes, round_cost, repeat_cost):
    times = np.append(0, fixes)
    hidden = 60 * np.exp(-0.05 * (40 + times))
    repeats = (0.05 * hidden[:-1] * np.diff(times)).sum() - (hidden[0] - hidden[-1])
    base = times[-1] + 5 * (hidden[0] - hidden[-1]) + 400 * hidden[-1]
    return base + round_cost * len(fixes) + repeat_cost * repeats


def test_fix_times_beat_every_schedule_on_a_grid():
    plan = periodic_plan(round_cost=12, repeat_cost=4)
    rivals = (fixes for k in (1, 2, 3, 4) for fixes in combinations(np.arange(5, 116, 5), k))
    best = min(exact_cost(fixes, 12, 4) for fixes in rivals)
    assert exact_cost(plan.fix_times, 12, 4) <= best
    assert plan.to_dict()["schedule"]["expected_cost"] == pytest.approx(best, rel=0.01)
    assert len(plan.fix_times) > 1
    assert np.all(np.diff(plan.fix_times, 2, prepend=0) > 0), "periods lengthen as bugs run out"


def test_the_rounds_can_be_given_and_free_repeats_need_one():
    assert len(periodic_plan(rounds=5, repeat_cost=4).fix_times) == 5
    assert len(periodic_plan().fix_times) == 1


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("periodic-weibull", {"c": 0.7}),
        ("periodic-gamma", {"c": 2.0}),
        ("periodic-unequal-gamma", {"c": 0.8}),
    ],
)
def test_expected_repeats_match_simulation(name, shapes):
    model, past = get_model(name), sr.PeriodicEvents([1.0], ["a"], [10])
    theta = model.theta({"nu": 100_000, "b": 0.06, **shapes})
    run = model.simulate(np.random.default_rng(0), theta, sr.PeriodicEvents([1], [1], [10, 20, 50]))
    hidden = np.count_nonzero(run.first_times <= 10)
    draws = theta.but(log_size=np.log(1e5 - hidden + 1)).broadcast(1)
    future = model.predictive(model.statistics(past), draws, 0)
    table = future.expected_repeats(np.linspace(0, 40, 241))
    actual = [(run.hits - 1)[run.fix_times == end].sum() for end in (20, 50)]
    assert [table[0, 60], table[60, 240]] == pytest.approx(actual, rel=0.07)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("ntds", {}, "Say what to plan for"),
        ("ntds", {"reliability": 99}, "chance below 1"),
        ("ntds", {"remaining": 1.5}, "whole number"),
        ("ntds", {"remaining": 1, "confidence": 1}, "confidence is a chance"),
        ("ntds", {"remaining": 1, "model": "duane"}, "go on for ever"),
        ("ntds", {"test_cost": 1}, "both test_cost"),
        ("ntds", {**PRICES, "fix_cost": -1}, "fix_cost must be"),
        ("ntds", {**PRICES, "budget": 5}, "budget needs a target"),
        ("ntds", {**PRICES, "round_cost": 1}, "only from periodic data"),
        ("flight-control", {**PRICES, "repeat_cost": 1}, "Give round_cost"),
    ],
)
def test_bad_arguments(data, options, message):
    with pytest.raises(sr.BayesSRError, match=message):
        sr.plan(data, **options)
