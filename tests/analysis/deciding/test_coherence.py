"""What any sound answer must do, on the default path."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from simulated import rescaled

import bayes_sr as sr
from bayes_sr.analysis.deciding.targets import REACH
from bayes_sr.bayes.totals import between

few = settings(max_examples=6, derandomize=True, deadline=None, database=None)
whole_times = st.lists(st.integers(1, 60), min_size=1, max_size=25).map(sorted)


def said(result):
    return " ".join(map(str, result.warnings))


def until(end):
    return sr.FailureTimes(sr.load_dataset("ntds-production").times, end)


@pytest.mark.slow
@pytest.mark.one_stack
def test_silence_never_makes_the_answer_worse():
    answers = [sr.forecast(until(end), horizon=100) for end in (250, 500, 1000, 2000, 5000)]
    for before, after in pairwise(answers):
        assert after.remaining.interval()[1] <= before.remaining.interval()[1]
        assert after.remaining.cdf(0) > before.remaining.cdf(0)
        assert after.new_failures.high <= before.new_failures.high
        assert after.reliability.value > before.reliability.value
    # In the end the rare bugs are all that is left, and there are none with a chance of 1 in 11.
    assert 0.8 < 11 * answers[-1].remaining.cdf(0) <= 1


@pytest.mark.slow
@pytest.mark.one_stack
@few
@given(whole_times, st.floats(1, 6), st.floats(1.3, 20))
def test_silence_never_hurts_on_any_data(times, quiet_so_far, longer):
    ends = times[-1] * quiet_so_far * np.array([1, longer])
    before, after = (sr.forecast(sr.FailureTimes(times, end), mission=5) for end in ends)
    counts = np.arange(200)
    assert np.all(after.remaining.cdf(counts) > before.remaining.cdf(counts) - 0.005)
    assert after.reliability.value > before.reliability.value - 0.005


@pytest.mark.slow
@pytest.mark.one_stack
def test_decisive_repeats_count():
    rng = np.random.default_rng(0)
    for data in (
        sr.PeriodicEvents(rng.uniform(0, 10, 400), rng.integers(0, 20, 400), [10]),
        sr.PeriodicCounts([10, 20], [400, 0], [20, 0]),
    ):
        target = {"reliability": 0.9, "mission": 10}
        assert sr.plan(data, "spectrum", fixed={"floor": 0}, **target).further_testing == 0
        clean = round(1 - 0.9 ** (data.end / 10), 12)  # the bound is reached, to rounding
        assert 0.9 * clean < round(sr.plan(data, **target).chances[0].value, 12) <= clean


@pytest.mark.one_stack
def test_one_periods_counts_may_hide_a_few_busy_bugs():
    many, seldom = (sr.forecast(sr.PeriodicCounts([10], [n], [20])) for n in (400, 25))
    assert 3 * seldom.remaining.cdf(0) < many.remaining.cdf(0) < 0.5
    assert "cannot show whether the bugs differ" in said(many)


@pytest.mark.slow
@pytest.mark.one_stack
@few
@given(st.integers(1, 30), st.integers(0, 300))
def test_a_clean_period_never_asks_for_more_testing(distinct, repeats):
    first = sr.PeriodicCounts([10], [distinct + repeats], [distinct])
    second = sr.PeriodicCounts([10, 20], [distinct + repeats, 0], [distinct, 0])
    before, after = (sr.plan(data, reliability=0.9, mission=10) for data in (first, second))
    assert after.further_testing <= before.further_testing


def test_a_prior_on_the_total_holds_as_stated():
    data = sr.FailureTimes([10, 25, 60], 100)
    left = sr.forecast(data, prior="90% sure it is between 30 and 80").remaining
    assert left.cdf(0) < 2e-5
    assert 15 <= left.interval(0.9)[0] <= 30
    assert 60 <= left.interval(0.9)[1] <= 80


@few
@given(st.dictionaries(st.integers(3, 60), st.integers(1, 9), min_size=1, max_size=4))
@pytest.mark.one_stack
def test_no_total_outside_the_prior_has_any_chance(pmf):
    left = sr.forecast(sr.FailureTimes([10, 25, 60], 100), prior=pmf).remaining
    assert left.pmf(np.array(list(pmf)) - 3).sum() == pytest.approx(1)


def test_the_total_is_its_prior_times_one_likelihood():
    """Whatever the prior, posterior over prior is the same function of the total."""
    data, totals = sr.FailureTimes([10, 25, 60], 100), np.array([25, 40, 55, 70])
    stated = between(30, 80, 0.9)
    laws = {
        "90% sure it is between 30 and 80": stats.nbinom(stated.shape, 1 - 1 / (1 + stated.rate)),
        "uniform:10,100": stats.randint(10, 101),
    }
    ratios = [
        sr.forecast(data, prior=text).remaining.pmf(totals - 3) / law.pmf(totals)
        for text, law in laws.items()
    ]
    np.testing.assert_allclose(*(each / each[1] for each in ratios), rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior",
    [
        "poisson:40",
        "negative-binomial:60,30",
        "uniform:0,5000",
        "pmf:36=1,90=1",
        "90% sure it is between 38 and 42",
        "rate=gamma:2,300",
        "rate=log-normal:0.005,1",
        "detected=beta:3,1",
        "spread=between:0.1,0.5",
        stats.binom(80, 0.5),
    ],
)
@pytest.mark.one_stack
def test_every_kind_of_prior_is_taken(prior):
    ahead = sr.forecast("ntds", prior=prior)
    assert ahead.model == "spectrum"
    assert ahead.remaining.interval() != sr.forecast("ntds").remaining.interval()
    assert "conflict" not in said(ahead)


@pytest.mark.parametrize("prior", ["c=between:0.5,2", "dispersion=between:0.1,5"])
def test_a_prior_on_another_models_shape_needs_that_model_named(prior):
    with pytest.raises(sr.PriorError, match=r'has no shape.*"average"'):
        sr.forecast("ntds", prior=prior)
    assert sr.forecast("ntds", "average", prior=prior).model == "average"


@pytest.mark.slow
@pytest.mark.one_stack
@few
@given(whole_times, st.sampled_from([1 / 7, 3600, 1e-9 / 3]), st.booleans())
def test_the_time_unit_changes_nothing(times, factor, repeats):
    data = sr.FailureTimes(times, 80)  # whole numbers then fall on the edges of the bins
    if repeats:
        data = sr.PeriodicEvents(times, np.arange(len(times)) % 9, [80])
    first, second = sr.forecast(data), sr.forecast(rescaled(data, factor), mission=factor)
    assert first.remaining.interval() == second.remaining.interval()
    assert first.new_failures == second.new_failures
    assert first.reliability == pytest.approx(second.reliability)


def test_the_time_unit_changes_nothing_in_the_average():
    data = sr.FailureTimes([1, 2, 2, 3, 4, 6, 7, 9, 12, 13, 17], 20)
    first, second = (sr.forecast(each, "average") for each in (data, rescaled(data, 1 / 7)))
    assert first.remaining.interval() == second.remaining.interval()


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_plan_that_needs_every_bug_gone_holds():
    """1,000 alike bugs, of which 1% outlast the test. A single one breaks the target."""
    rng, end, held, reached = np.random.default_rng(0), np.log(100), [], 0
    for _ in range(8):
        times = np.sort(rng.exponential(size=1000))
        plan = sr.plan(sr.FailureTimes(times[times <= end], end), reliability=0.9, mission=1)
        # A plan that lies past the limit of the search must hold at that limit already.
        more = min(plan.further_testing, REACH * end)
        reached += more == plan.further_testing
        # The chance over which bugs the further testing finds, which spares simulating it.
        held.append((1 - np.exp(-more)) ** np.count_nonzero(times > end))
    assert reached >= 7
    assert np.mean(held) >= 0.9


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_plan_is_not_absurdly_cautious():
    rng, end, lengths = np.random.default_rng(0), np.log(5), []
    for _ in range(9):
        times = np.sort(rng.exponential(size=40))
        plan = sr.plan(sr.FailureTimes(times[times <= end], end), reliability=0.9, mission=end / 10)
        lengths.append(plan.further_testing / end)
    assert np.median(lengths) < 21


@pytest.mark.one_stack
def test_the_average_warns_of_what_it_does_not_mend():
    assert "long silence" in said(sr.forecast(until(2000), "average"))
    assert "bugs that survive" in said(sr.plan("ntds", "average", reliability=0.9))
    decisive = sr.PeriodicCounts([10, 20], [400, 0], [20, 0])
    assert "ignore its repeats" in said(sr.forecast(decisive, "average"))
    stated = sr.forecast("ntds", "average", prior="90% sure it is between 30 and 80")
    assert "stray further" in said(stated)
    assert "this fault" not in said(sr.forecast("ntds", "average"))


@pytest.mark.one_stack
@pytest.mark.slow
def test_the_chance_of_a_target_has_no_teeth():
    """The clock is known at a few times, and its speed must not jump between them."""
    chances = [
        sr.plan("flight-control", reliability=0.99, budget=more).to_dict()["targets"][0]
        for more in (70, 75, 143, 147)
    ]
    assert np.diff([each["chance_at_budget"] for each in chances]).min() > -0.001
