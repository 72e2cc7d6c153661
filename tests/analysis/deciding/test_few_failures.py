"""After a few failures and a long silence, the answer claims no more than the test has shown."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr

END = 100
STOPS = np.arange(10, END + 1, 10)
EARLY = sr.FailureTimes([1], END, unit="days")
DEMANDS = sr.FailureTimes([12, 40, 77, 190, 420], 3000, unit="demands")


def counted(times):
    return np.bincount(np.searchsorted(STOPS, times), minlength=STOPS.size)


KINDS = {
    "times": lambda times: sr.FailureTimes(times, END),
    "counts": lambda times: sr.FailureCounts(STOPS, counted(times)),
    "periodic counts": lambda times: sr.PeriodicCounts(STOPS, counted(times), counted(times)),
    "periodic events": lambda times: sr.PeriodicEvents(times, range(len(times)), STOPS),
}
#: The times of a few failures, which are mostly early.
FEW = st.lists(st.floats(-2, 2), max_size=6).map(lambda logs: sorted(10.0**each for each in logs))
SEEDED = settings(max_examples=5, derandomize=True, deadline=None, database=None)


def chances(data, mtbf):
    """Of three targets that all ask for that MTBF."""
    targets = {"intensity": 1 / mtbf, "reliability": math.exp(-5 / mtbf), "mission": 5}
    plan = sr.plan(data, mtbf=mtbf, confidence=0.999999, **targets)
    return np.array([each.value for each in plan.chances])


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize("kind", KINDS)
@SEEDED
@given(FEW, st.floats(1, 5))
def test_no_record_shows_more_than_no_failure_and_a_last_failure_never_helps(kind, times, digits):
    mtbf = 10**digits
    before, after = (chances(KINDS[kind](each), mtbf) for each in (times, [*times, END]))
    assert np.all(before <= -math.expm1(-END / mtbf) + 1e-12)
    assert np.all(after < before)


@pytest.mark.parametrize("mtbf", [30, 1000, 100_000])
def test_one_early_failure_shows_nearly_what_no_failure_does(mtbf):
    clean = -math.expm1(-END / mtbf)
    assert chances(sr.FailureTimes([], END), mtbf) == pytest.approx([clean] * 3)
    found = chances(EARLY, mtbf)
    assert np.all((0.9 * clean < found) & (found <= clean))


def test_its_forecast_is_nearly_that_after_no_failure_too():
    none, one = (sr.forecast(sr.FailureTimes(times, END), horizon=300) for times in ([], [1]))
    assert none.p_no_failure == pytest.approx(END / (END + 300))
    assert one.p_no_failure == pytest.approx(none.p_no_failure, abs=0.01)
    assert one.new_failures == none.new_failures
    assert one.bounds.mtbf == pytest.approx(none.bounds.mtbf, rel=0.1)


@pytest.mark.parametrize(
    "options",
    [{}, {"prior": "90% sure it is between 0 and 10"}, {"model": "goel-okumoto"}],
    ids=["default", "prior", "textbook"],
)
def test_the_rate_the_mtbf_and_the_reliability_agree(options):
    ahead = sr.forecast(DEMANDS, mission=1, **options)
    assert ahead.intensity.value == pytest.approx(1 - ahead.reliability.value, rel=0.15)
    assert ahead.mtbf.value * ahead.intensity.value == pytest.approx(1)
    most = ahead.bounds.intensity
    assert ahead.bounds.reliability == pytest.approx(math.exp(-most), abs=0.05 * most)
    assert most <= ahead.intensity.high


@pytest.mark.slow
@pytest.mark.one_stack
def test_they_are_steady_under_the_seed():
    answers = [sr.forecast(DEMANDS, seed=seed) for seed in range(4)]
    rates = np.array([(each.intensity.value, 1 - each.reliability.value) for each in answers])
    assert 1 / 3000 < rates.min() < rates.max() < 1.25 * rates.min()
    bounds = [each.bounds.mtbf for each in answers]
    assert max(bounds) < 1.05 * min(bounds)


def test_the_printed_bounds_are_those_of_the_json_rounded_outwards():
    ahead = sr.forecast(DEMANDS, mission=1)
    figures, [table] = ahead.to_dict(), [b for b in ahead.blocks() if "95% bound" in str(b)]
    bounds = [figures[key]["bound"] for key in ("intensity", "mtbf")]
    assert (*bounds, figures["reliability"]["bayes_bound"]) == ahead.bounds
    rate, mtbf = (
        float(row[-1].split()[-1].replace(",", "")) for row in table["table"]["rows"][1:3]
    )
    assert bounds[0] <= rate < 1.1 * bounds[0]
    assert 0.9 * bounds[1] < mtbf <= bounds[1]


@pytest.mark.parametrize("call", [sr.forecast, sr.fit])
@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, False),
        ({"model": "goel-okumoto"}, False),
        ({"prior": "poisson:3"}, True),
        ({"seeded": "9/10"}, True),
    ],
)
def test_the_chance_that_none_remain_needs_more_than_the_default_prior(call, options, said):
    result = call(EARLY, **options, **({"bootstrap": 0} if call is sr.fit else {}))
    assert ("none remain" in " ".join(str(result).split())) == said
    if call is sr.forecast:
        assert 0 < result.to_dict()["remaining"]["p_none_remaining"] < 1


def test_a_prior_on_the_total_holds_as_stated_and_still_allows_rare_bugs():
    ahead = sr.forecast(EARLY, prior="uniform:0,4")
    assert ahead.remaining.cdf(3) == pytest.approx(1)
    assert ahead.draws["remaining"].max() == 3
    assert sr.plan(EARLY, mtbf=1000, prior="uniform:0,1000").chances[0].value < 0.5


def test_the_total_has_the_rare_bugs_and_nu_does_not():
    draws = sr.fit(EARLY, "spectrum").posterior.groups()["posterior"]
    rare = (draws["total"] - draws["nu"]).values
    assert (rare.mean(), rare.var()) == pytest.approx([math.log(11)] * 2, rel=0.1)


def test_no_testing_rules_out_the_rare_bugs_and_the_plan_says_so():
    plan = sr.plan(EARLY, remaining=2)
    assert (plan.targets_met, plan.further_testing) == (False, math.inf)
    assert any("too rare to have shown" in str(each) for each in plan.warnings)


def test_the_date_allows_for_failures_still_to_come():
    """With none, the gate opens at 2.3 times the MTBF. About three rare bugs are due by then."""
    plan = sr.plan(EARLY, mtbf=1000)
    opens = plan.gate_opens
    assert opens.value < 1.2 * plan.further_testing
    assert 2200 < opens.low < opens.value
    assert opens.high > 1.5 * opens.low


@pytest.mark.parametrize("text", ["5 and 40", "1 and 2", "1 and 1,000,000,000"])
def test_a_range_that_is_hardly_sure_gets_a_clear_error(text):
    with pytest.raises(sr.PriorError, match="Give a range that you are surer of"):
        sr.forecast(EARLY, prior=f"1% sure it is between {text}")


@pytest.mark.parametrize("seeded", ["0/1", "1/10", "1/1", "5/10"])
def test_seeded_faults_that_are_no_good_news_leave_the_bound_in_place(seeded):
    assert sr.plan(EARLY, mtbf=1e5, seeded=seeded).chances[0].value <= -math.expm1(-END / 1e5)


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize("known", [{}, {"prior": "poisson:6"}, {"seeded": "8/10"}])
def test_the_testing_asked_for_is_about_enough_if_nothing_fails(known):
    times = [1, 3, 4, 9]
    plan = sr.plan(sr.FailureTimes(times, END), mtbf=1000, **known)
    later = sr.FailureTimes(times, END + plan.further_testing)
    assert sr.plan(later, mtbf=1000, **known).chances[0].value > 0.88


def test_the_bugs_remaining_may_be_none_and_are_never_fewer_than_those_due():
    assert sr.forecast(EARLY).remaining.interval()[0] == 0
    far, counts = sr.forecast(EARLY, horizon=1000 * END), np.arange(30)
    assert np.all(far.remaining.cdf(counts) < far.new_bugs.cdf(counts) + 0.01)


def test_the_rare_bugs_never_run_out():
    assert not sr.forecast(EARLY, next_failures=60).p_never.any()
