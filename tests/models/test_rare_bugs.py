"""The floor's rare bugs, against a gamma process that is drawn bug by bug."""

import numpy as np
import pytest
from scipy import stats

import bayes_sr as sr
from bayes_sr.bayes.distributions import Mixture, PlusPoisson
from bayes_sr.models.spectrum.curve import MEAN_RARE, REACH

END, DRAWS = 100.0, 20_000
AHEAD = np.array([30.0, 300.0, 30_000.0])


@pytest.fixture(scope="module")
def rare():
    """After a test with no failure, they are the only bugs."""
    return sr.forecast(sr.FailureTimes([], END)).posterior.predictive(DRAWS, 0)


@pytest.fixture(scope="module")
def brute():
    """The rate and first failure of each bug that survives the test. Other rates are 0."""
    rng, low, high = np.random.default_rng(1), np.log(1e-9), np.log(1.0)
    exists = np.arange(50) < rng.poisson(high - low, (DRAWS, 1))
    rates = np.exp(rng.uniform(low, high, exists.shape))
    waits = rng.exponential(1 / rates) - END
    survives = exists & (waits > 0)
    return rates * survives, np.where(survives, waits, np.inf)


def test_they_show_as_the_processs_survivors_do(rare, brute):
    _, waits = brute
    for time, ours, mean in zip(AHEAD, rare.new(AHEAD).T, rare.expected(AHEAD)[0], strict=True):
        theirs = (waits <= time).sum(axis=1)
        assert (ours.mean(), mean) == pytest.approx([theirs.mean()] * 2, rel=0.04)
        assert ours.var() == pytest.approx(theirs.var(), rel=0.06)
    expected = np.median(np.sort(waits)[:, :3], axis=0)
    np.testing.assert_allclose(np.median(rare.arrivals(3), axis=0), expected, rtol=0.06)


@pytest.mark.parametrize("ahead", [0.0, 400.0])
def test_their_total_rate_is_that_of_the_processs_survivors(rare, brute, ahead):
    rates, waits = brute
    totals, then = (rates * (waits > ahead)).sum(axis=1), np.array([ahead])
    for share in (0.1, 0.5, 0.9):
        bound = np.quantile(totals, share)
        assert rare.p_risk_at_most(bound, then, None).mean() == pytest.approx(share, abs=0.01)
        assert (rare.risk(then, None) <= bound).mean() == pytest.approx(share, abs=0.01)


def test_those_counted_as_remaining_show_within_the_reach(rare):
    remaining = rare.theta.remaining
    assert np.array_equal(rare.new(np.array([REACH * END]))[:, 0], remaining)
    assert np.array_equal(rare.left(np.zeros(1))[:, 0], remaining)
    # A longer test counts rarer bugs, so it leaves as many.
    assert rare.left(np.array([50 * END])).mean() == pytest.approx(MEAN_RARE, rel=0.02)


@pytest.mark.parametrize(("mean", "excess"), [(0.01, 0.0), (3.0, 3.0), (80.0, 40.0), (500.0, 2.0)])
def test_adding_them_to_the_other_bugs_is_a_convolution(mean, excess):
    others = Mixture.of(np.array([mean]), np.array([excess]), np.ones(1))
    counts = np.arange(1000)
    expected = np.convolve(others.pmf(counts), stats.poisson.pmf(counts, MEAN_RARE)).cumsum()
    both = PlusPoisson(others, MEAN_RARE)
    np.testing.assert_allclose(both.cdf(counts[:40]), expected[:40], rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(both.cdf(counts), expected[:1000], atol=0.005)
    assert np.all(np.diff(both.cdf(counts)) >= 0)


def test_the_floor_is_not_simulated():
    with pytest.raises(sr.ModelError, match="Leave floor out"):
        sr.simulate("spectrum", nu=20, undetected=0.2, parameters={"floor": 0.5})
