"""Heavier use, harder testing, the bugs that escape, and the cheapest release."""

import numpy as np
import pytest
from cases import growing
from scipy import optimize, stats

import bayes_sr as sr

#: Priors so tight that the model is known: a = 120 and b = 0.025, after 100 time units.
KNOWN = {"model": "goel-okumoto", "prior": ["poisson:120", "rate=log-normal:0.025,0.0001"]}


def between(start, length):
    return 120 * np.exp(-0.025 * (100 + start)) * -np.expm1(-0.025 * length)


@pytest.mark.parametrize(("use", "pace"), [(1, 1), (10, 1), (0.5, 2)])
def test_escapes_are_poisson_when_the_model_is_known(use, pace):
    plan = sr.plan(growing(), escapes=1, life=20, budget=15, use=use, pace=pace, **KNOWN)
    rows = plan.to_dict()["if_released"]
    assert {0, 15} < {row["further_testing"] for row in rows}
    for row in rows:
        law = stats.poisson(between(pace * row["further_testing"], 20 * use))
        assert row["chances"]["escapes"] == pytest.approx(law.cdf(1), abs=0.02)
        assert row["escapes"]["interval"] == pytest.approx(law.interval(0.95), abs=1)
    needed = optimize.brentq(lambda x: stats.poisson.cdf(1, between(x, 20 * use)) - 0.9, 0, 999)
    assert plan.further_testing == pytest.approx(needed / pace, rel=0.03)


@pytest.mark.parametrize("model", [None, "goel-okumoto", "schick-wolverton", "musa-okumoto"])
def test_heavier_use_only_makes_the_clock_faster(model):
    usual = sr.forecast("ntds", model, horizon=500, mission=50)
    heavy = sr.forecast(usual, horizon=50, mission=5, use=10)
    assert heavy.new_failures == usual.new_failures
    assert heavy.reliability == pytest.approx(usual.reliability)
    assert heavy.intensity == pytest.approx(10 * np.array(usual.intensity))
    assert "at 10 times the test's pace" in " ".join(str(heavy).split())
    assert "same mix of operations" in " ".join(str(heavy).split())


@pytest.mark.slow
def test_harder_testing_shortens_the_wait_and_heavier_use_raises_the_bar():
    usual = sr.plan("ntds", mtbf=100, check_every=30)
    hard = sr.plan("ntds", mtbf=10, use=10, check_every=15, pace=2)
    assert hard.further_testing == pytest.approx(usual.further_testing / 2, rel=0.01)
    assert hard.gate_opens == pytest.approx(np.array(usual.gate_opens) / 2)


def test_the_cheapest_releases_match_the_closed_form():
    def cost(x):
        return x + 5 * between(0, 2 * x) + 400 * between(2 * x, 3 * 10)

    prices = {"test_cost": 1, "fix_cost": 5, "field_cost": 400, "life": 10}
    release = sr.plan(growing(), use=3, pace=2, **prices, **KNOWN).to_dict()["release"]
    times = np.arange(0, 300, 0.01)
    near = times[cost(times) <= 1.02 * cost(times).min()]
    assert release["further_testing"] == pytest.approx(times[cost(times).argmin()], rel=0.01)
    assert release["near_least"] == pytest.approx(near[[0, -1]], rel=0.02)


@pytest.mark.one_stack
@pytest.mark.slow
def test_the_cheapest_release_hardly_moves_with_the_seed():
    prices = {"test_cost": 1, "fix_cost": 5, "field_cost": 300, "life": 700}
    found = [sr.plan("ntds", seed=seed, **prices).further_testing for seed in range(3)]
    assert max(found) < 1.2 * min(found)


@pytest.mark.parametrize("given", [{"use": 0}, {"pace": -1}, {"use": np.inf}, {"escapes": 1.5}])
def test_bad_values_are_named(given):
    with pytest.raises(sr.BayesSRError, match=next(iter(given))):
        sr.plan("ntds", "go", mtbf=50, **given)


def test_a_result_keeps_its_use_and_an_idle_mission_is_named():
    heavy = sr.plan("ntds", "go", mtbf=20, use=10)
    assert [sr.plan(heavy, mtbf=20, use=use).targets_met for use in (None, 1)] == [False, True]
    assert "mission plays no part" in str(sr.plan(heavy, mtbf=20, mission=5))
