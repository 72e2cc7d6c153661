"""A test with no failure gets the bounds that need no prior."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_sr as sr

CLEAN = sr.FailureTimes([], 3000, unit="hours")
KINDS = [
    CLEAN,
    sr.FailureCounts([1000, 3000], [0, 0]),
    sr.PeriodicCounts([1000, 3000], [0, 0], [0, 0]),
    sr.PeriodicEvents([], [], [3000]),
]


@pytest.mark.parametrize("data", KINDS, ids=lambda data: data.kind)
def test_three_thousand_clean_hours_show_500_and_not_2000(data):
    shown, short = sr.plan(data, mtbf=500), sr.plan(data, mtbf=2000)
    assert (shown.targets_met, short.targets_met) == (True, False)
    assert short.further_testing == pytest.approx(1000 * stats.chi2.ppf(0.9, 2) - 3000, abs=5)
    assert "number of bugs is unknown" in " ".join(str(short).split())


@pytest.mark.parametrize("call", [sr.fit, sr.forecast, lambda *a, **k: sr.fit(*a, "spectrum", **k)])
def test_the_answer_is_the_classical_bound_and_no_number_of_bugs(call):
    result = call(CLEAN, level=0.9)
    assert result.bounds.mtbf == pytest.approx(2 * 3000 / stats.chi2.ppf(0.9, 2), rel=2e-4)
    figures = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert figures["remaining"]["median"] is result.remaining is None
    assert str(result).startswith("No failure in 3,000 hours shows an MTBF of at least 1,300")
    assert "--prior" in str(result)


def test_a_short_horizon_expects_no_failure():
    assert "Expect no more failures in the next 50 hours" in str(sr.forecast(CLEAN, horizon=50))
    assert "Expect 0 to 3 failures in the next 3,000 hours" in str(sr.forecast(CLEAN))


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.floats(10, 1e4), st.floats(0.5, 0.99), st.floats(0.1, 10), st.floats(0.1, 10))
def test_the_testing_asked_for_is_enough_and_hardly_more(mtbf, confidence, use, pace):
    asked = {"mtbf": mtbf, "confidence": confidence, "use": use}
    more = pace * sr.plan(CLEAN, pace=pace, **asked).further_testing
    assert sr.plan(sr.FailureTimes([], 3000 + more + 1e-6), **asked).targets_met
    assert not more or not sr.plan(sr.FailureTimes([], 3000 + 0.98 * more), **asked).targets_met


@pytest.mark.parametrize("escapes", [0, 3])
def test_a_clean_test_seldom_passes_software_that_then_fails_too_often(escapes):
    """At every constant rate, and so whatever the prior."""
    short = sr.FailureTimes([], 1)
    end = 1 + sr.plan(short, escapes=escapes, life=100).further_testing
    rates = np.geomspace(1e-5, 1, 200)
    wrong = stats.poisson.pmf(0, rates * end) * stats.poisson.sf(escapes, rates * 100)
    assert 0.01 < wrong.max() <= 0.1


def test_no_testing_shows_how_many_bugs_remain():
    plan = sr.plan(CLEAN, mtbf=10, remaining=5)
    assert (plan.targets_met, plan.further_testing) == (False, np.inf)
    assert str(plan).startswith("Without a prior, a test with no failure cannot show at most 5")
    with pytest.raises(sr.PriorError, match="Plan by a target"):
        sr.plan(CLEAN, test_cost=1, field_cost=10)
    assert sr.plan(CLEAN, remaining=50, prior="90% sure it is between 0 and 10").targets_met


def test_idle_time_shows_nothing():
    busy = sr.FailureCounts(range(1, 5), [0] * 4, {"hours": [10, 10, 10, 10]})
    idle = sr.FailureCounts(range(1, 41), [0] * 40, {"hours": [10] * 4 + [0] * 36})
    bounds = [sr.forecast(each, effort="hours").bounds.mtbf for each in (busy, idle)]
    assert bounds == pytest.approx([4 / -np.log(0.05)] * 2, rel=2e-4)


def test_the_report_has_the_bound():
    page = sr.report(CLEAN, mtbf=2000).to_html()
    assert "1,610 hours more with no failure" in page
    assert "nan" not in page.partition("data:image")[0].lower().split()


def test_clean_testing_goes_at_the_planned_effort(tmp_path):
    weeks = sr.FailureCounts([7, 14], [0, 0], {"hours": [10, 10]}, unit="days", start="2025-01-06")
    fit = sr.fit(weeks, effort="hours")
    sr.plan(fit, mtbf="4 weeks", planned=[0, 20]).save(tmp_path / "a.nc")
    # An idle week, one that counts twice, and then the usual pace.
    needed = sr.load(tmp_path / "a.nc").further_testing
    assert needed == pytest.approx(28 * np.log(10) - 14, abs=0.1)
    idle = sr.plan(fit, mtbf=28, planned=0)
    assert idle.further_testing == np.inf
    assert str(idle).startswith("The planned effort is too little")
