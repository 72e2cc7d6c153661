"""Musa's chart: its lines against the likelihood ratio, and its risks by simulation."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_sr as sr
from bayes_sr.classical.measures import Chart


def test_the_lines_are_where_the_likelihood_ratio_meets_walds_bounds():
    chart, failures = Chart(0.05, 0.2, 1.5), np.arange(4, 9)
    for times, ratio in (
        (chart.accepts_from(failures), 0.05 / 0.8),
        (chart.rejects_until(failures), 0.95 / 0.2),
    ):
        odds = stats.poisson.pmf(failures, 1.5 * times) / stats.poisson.pmf(failures, times)
        assert odds == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("consumer", "supplier", "ratio"), [(0.1, 0.1, 2), (0.05, 0.2, 1.5), (0.2, 0.02, 4)]
)
def test_simulated_tests_run_the_stated_risks(consumer, supplier, ratio):
    rng, runs = np.random.default_rng(0), 4000
    options = {"consumer_risk": consumer, "supplier_risk": supplier, "discrimination": ratio}
    result = sr.demonstrate(sr.FailureTimes([], 1), mtbf=50, **options)
    for whose, rate, wrong, asked in (
        ("consumer", ratio, "accept", consumer),
        ("supplier", 1, "reject", supplier),
    ):
        tests = rng.exponential(1 / rate, (runs, 300)).cumsum(axis=1)
        share = np.mean([result.chart.on_times(times, times[-1]).word == wrong for times in tests])
        error = 3 * np.sqrt(asked * (1 - asked) / runs)
        assert share == pytest.approx(result.actual_risks[whose], abs=error)
        assert share < 1.1 * asked + error
        counts = rng.poisson(2 * rate, (runs // 4, 150))
        words = [result.chart.on_counts(np.arange(2, 301, 2), row).word for row in counts]
        assert words.count(wrong) / len(words) < asked + error


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(0.01, 0.45), st.floats(0.01, 0.45), st.floats(1.3, 100))
def test_the_exact_risks_obey_walds_identity(consumer, supplier, ratio):
    """The line that accepts is never overshot, so the likelihood ratio there is known."""
    chart = Chart(consumer, supplier, ratio)
    expected = chart.chance_to_accept(1) * consumer / (1 - supplier)
    assert chart.chance_to_accept(ratio) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("data", "decision", "time", "failures"),
    [
        (sr.FailureTimes([], 300), "accept", 100 * np.log(9), 0),
        (sr.FailureTimes([75, 125, 500]), "accept", 100 * np.log(36), 2),
        (sr.FailureTimes([75, 125], 300), "continue", 300, 2),
        (sr.FailureTimes([5, 9, 20, 31, 44]), "reject", 31, 4),
        (sr.FailureCounts([100, 200, 300, 400], [1, 1, 0, 0]), "accept", 400, 2),
        (sr.PeriodicEvents([5, 9, 20, 31], ["a", "a", "a", "a"], [40]), "reject", 31, 4),
        (sr.PeriodicCounts([40], [5], [1]), "reject", 40, 5),
    ],
)
def test_it_decides_at_the_first_line_crossed(data, decision, time, failures):
    result = sr.demonstrate(data, mtbf=100)
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (found["decision"], found["time"], found["failures"]) == (
        decision,
        pytest.approx(time),
        failures,
    )
    assert str(result).startswith(decision.capitalize())
    assert sr.demonstrate(data, intensity=0.01).to_dict() == result.to_dict()
    plt.close(result.plot().figure)


def test_the_further_testing_is_just_enough():
    more = sr.demonstrate(sr.FailureTimes([75, 125], 300), mtbf=100).further_testing
    after = (
        sr.demonstrate(sr.FailureTimes([75, 125], 300 + f * more), mtbf=100) for f in (0.99, 1.01)
    )
    assert [each.decision for each in after] == ["continue", "accept"]


@pytest.mark.parametrize(
    ("data", "mtbf", "words"),
    [
        ("musa-project1", 500, "is falling"),
        (sr.FailureCounts(range(1, 9), [1, 20, 0, 1, 0, 2, 19, 1]), 1, "in bursts"),
        (sr.FailureTimes([1, 2, 3, 4, 900, 1500, 2400], 2600), 100, "together would accept"),
    ],
)
def test_an_unsteady_rate_leads_the_result(data, mtbf, words):
    text = " ".join(str(sr.demonstrate(data, mtbf=mtbf)).split())
    assert text.startswith("The failures do not come at a steady rate")
    assert words in text


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mtbf": 1, "intensity": 1},
        {"mtbf": 0},
        {"mtbf": 1, "discrimination": 1},
        {"mtbf": 1, "consumer_risk": 10},
    ],
)
def test_nonsense_is_refused(options):
    with pytest.raises(sr.BayesSRError, match=r"objective|must be"):
        sr.demonstrate("ntds", **options)
