"""The default answer moves no more than its data do, and says how much its seed moves it."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr

EARLY = [
    1,
    2,
    2,
    3,
    4,
    4,
    5,
    7,
    7,
    8,
    9,
    11,
    12,
    13,
    15,
    16,
    18,
    20,
    22,
    24,
    27,
    31,
    35,
    41,
    48,
    57,
]
#: At day 100 the cluster is just inside the last sixteenth of the test, and at 101 just outside.
CLUSTER = [*EARLY, *[94] * 5]


def now(times, end, mtbf=2):
    """The median MTBF, and the chance that it is as long as asked."""
    ahead = sr.forecast(sr.FailureTimes(times, end))
    return ahead.mtbf.value, sr.plan(ahead, mtbf=mtbf).outcomes[0].chance_now


@pytest.mark.one_stack
@pytest.mark.slow
def test_a_quiet_day_changes_little_and_one_with_a_failure_does_not_help():
    before, quiet, busy = now(CLUSTER, 100), now(CLUSTER, 101), now([*CLUSTER, 101], 101)
    assert 1 < quiet[0] / before[0] < 1.25
    assert busy[0] < before[0]
    assert busy[1] < before[1] < quiet[1]


@pytest.mark.slow
@pytest.mark.one_stack
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 100), min_size=2, max_size=25), st.floats(0.8, 1), st.floats(1, 3))
def test_a_recent_failure_never_helps(times, when, longer):
    """One early in the test rightly can, since it makes the decline steeper."""
    end = 100 * longer
    mtbf = sr.forecast(sr.FailureTimes(sorted(times), end)).mtbf.low * 2
    before, after = (now(sorted(each), end, mtbf) for each in (times, [*times, when * end]))
    assert after[0] < before[0]
    assert after[1] < before[1]


@pytest.mark.parametrize("counted", [False, True], ids=["times", "daily counts"])
@pytest.mark.one_stack
@pytest.mark.slow
def test_fresh_failures_after_a_long_quiet_shut_the_gate(counted):
    quiet, fresh = (sr.FailureTimes([*EARLY, *last], 365) for last in ([], [364.1, 364.6, 364.8]))
    if counted:
        quiet, fresh = (each.binned(np.arange(1, 366)) for each in (quiet, fresh))
    assert sr.plan(quiet, mtbf=7).targets_met
    plan = sr.plan(fresh, mtbf=7)
    assert not plan.targets_met
    assert plan.outcomes[0].chance_now < 0.85


@pytest.mark.slow
@pytest.mark.one_stack
def test_seeds_differ_by_about_the_stated_error():
    answers = [sr.forecast("ntds", seed=seed).to_dict() for seed in range(10)]
    ends = np.array([each["remaining"]["interval"][1] for each in answers])
    assert len(set(ends)) > 5
    assert ends.max() < 1.15 * ends.min()
    for pick in (lambda each: each["remaining"], lambda each: each["outlook"][1]):
        figures = [pick(each) for each in answers]
        stated = np.mean([each["mcse"]["interval"][1] for each in figures])
        assert 0.5 < np.std([each["interval"][1] for each in figures], ddof=1) / stated < 1.7


def test_the_text_has_only_the_digits_that_the_error_allows():
    ahead = sr.forecast("musa-project1")
    high, error = ahead.remaining.interval()[1], ahead.to_dict()["remaining"]["mcse"]["interval"][1]
    assert 5 <= error < 500
    shown = f"{round(high, -2 if error >= 50 else -1):,.0f}"
    assert len(re.findall(rf"to {shown}\b", " ".join(str(ahead).split()))) == 2
    assert any(f"({shown})" in str(warning) for warning in ahead.warnings)
    exact = sr.forecast("musa-project1", "goel-okumoto")
    assert exact.to_dict()["remaining"]["mcse"] == {"median": 0, "interval": [0, 0]}
