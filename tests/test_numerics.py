"""Our own quick forms of library routines, against those libraries and against plain sums."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bayes_sr as sr
from bayes_sr.bayes import grid
from bayes_sr.bayes.distributions import Mixture
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.priors import Prior
from bayes_sr.models import Likelihood, get_model
from bayes_sr.models.curves import Curve
from bayes_sr.numerics import distributions
from bayes_sr.numerics.arrays import NUMPY
from bayes_sr.numerics.distributions import gauss_rule, log_onto

QUICK = settings(derandomize=True, deadline=None, max_examples=40)


@QUICK
@given(st.sampled_from([1, 2, 7, 26, 136, 1000, 1001, 20_000]), st.floats(0.2, 2.5))
def test_the_ks_distribution_is_scipys(n, scaled):
    distance = scaled / n**0.5
    assert distributions.ks_survival(distance, n) == pytest.approx(
        stats.kstwo.sf(distance, n), abs=3e-5
    )
    assert distributions.ks_critical_distance(0.95, n) == pytest.approx(
        stats.kstwo.ppf(0.95, n), rel=1e-4
    )


def test_psis_is_arvizs():
    from arviz_stats.base import array_stats

    terms = -np.random.default_rng(0).gamma(2, [[0.05], [0.4], [1.5]], (3, 2000))
    expected = array_stats.loo(terms[:, None])[:2]
    np.testing.assert_allclose(distributions.leave_one_out(terms), expected, atol=1e-8)


def test_psis_leaves_the_weights_unsmoothed_where_no_tail_can_be_fitted():
    flat_tail = np.maximum(np.linspace(-3, 0, 2000), -2.0)
    density, pareto_k = distributions.leave_one_out(np.array([np.full(2000, -3.0), flat_tail]))
    assert density == pytest.approx([-3, -np.log(np.exp(-flat_tail).mean())])
    assert pareto_k.tolist() == [0, np.inf]
    assert distributions.leave_one_out(flat_tail[None, -10:])[1] == np.inf


@pytest.mark.parametrize("count", [0, 1, 17, 10**7])
def test_log_falling_is_scipys_on_long_arrays(count):
    rest = np.geomspace(1e-9, 300, 5000) - 0.5
    expected = special.gammaln(rest + count + 1) - special.gammaln(rest + 1)
    np.testing.assert_allclose(NUMPY.log_falling(rest, count), expected, rtol=1e-13, atol=1e-10)


@QUICK
@given(st.floats(1e-3, 1e5), st.sampled_from([0, 0.01, 1, 300]))
def test_a_mixture_skips_only_what_is_0_or_1(mean, excess):
    counts = np.floor(np.geomspace(0.5, 1e7, 200))
    law = stats.nbinom(mean / excess, 1 / (1 + excess)) if excess else stats.poisson(mean)
    found = Mixture(np.array([mean]), np.array([excess]), np.ones(1)).cdf(counts)
    np.testing.assert_allclose(found, law.cdf(counts), atol=1e-12)


@QUICK
@given(st.lists(st.floats(-1, 1), min_size=1, max_size=60, unique=True))
def test_a_gauss_rule_sums_polynomials_exactly(values):
    points, weights = gauss_rule(np.array(values), np.ones(len(values)), 5)
    assert [weights @ points**k for k in range(10)] == pytest.approx(
        [np.power(values, k).sum() for k in range(10)], abs=1e-8
    )


def long_records():
    rng = np.random.default_rng(0)
    ends = rng.choice([1.0, 1, 1, 3], 600).cumsum()
    times = sr.FailureTimes(np.sort(400 * rng.weibull(1.3, 3000)))
    return times.until(ends[-1]), times.binned(ends)


@pytest.mark.parametrize("data", long_records(), ids=["times", "counts"])
@pytest.mark.parametrize("name", ["weibull", "inflection-s"])
def test_a_condensed_record_gives_the_posterior_of_the_whole_one(data, name, monkeypatch):
    likelihood = Likelihood.of(get_model(name), data)
    key = "counts" if data.kind == "failure-counts" else "weights"
    assert likelihood.model.condensed(likelihood.stats)[key].size < 70
    quick = grid.grid_posterior(joint := Joint.of(likelihood, Prior()))
    theta = sr.fit(data, name).mle.theta
    shorter = likelihood.condensed().loglik(NUMPY, theta)
    assert shorter == pytest.approx(likelihood.loglik(NUMPY, theta), abs=2e-3)
    monkeypatch.setattr(Curve, "condensed", lambda _, stats: stats)
    exact, rough = grid.grid_posterior(joint), grid.grid_posterior(joint, rough=True)
    assert quick.log_evidence == pytest.approx(exact.log_evidence, abs=2e-3)
    assert quick.total.interval() == exact.total.interval()
    assert rough.p_no_failure(2) == pytest.approx(exact.p_no_failure(2), rel=0.01)


def test_a_record_that_does_not_condense_well_is_used_whole(monkeypatch):
    joint = Joint.of(Likelihood.of(get_model("weibull"), long_records()[0]), Prior())
    expected = grid.grid_posterior(joint).log_evidence
    monkeypatch.setattr("bayes_sr.models.curves._MOST", 2)
    assert grid.grid_posterior(joint).log_evidence == pytest.approx(expected, abs=1e-4)


@QUICK
@given(st.integers(1, 400), st.integers(0, 12).map(lambda k: 2**k - 1))
def test_the_ways_to_share_out_failures_are_stirlings(bugs, repeats):
    failures = bugs + repeats
    onto = sum((-1) ** k * math.comb(bugs, k) * (bugs - k) ** failures for k in range(bugs))
    expected = [math.log(onto) - math.lgamma(failures + 1), 0.0]
    assert log_onto(np.array([failures, 0]), np.array([bugs, 0])) == pytest.approx(
        expected, abs=1e-6
    )
