import numpy as np
import pytest
from cases import bursty, growing
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bayes_sr as sr
from bayes_sr.models import Likelihood, get_model, overdispersed
from bayes_sr.numerics.arrays import NUMPY
from bayes_sr.records.summaries import BINS, coarse_counts

MODEL = overdispersed(get_model("goel-okumoto"))


def means_of(record, a, b):
    return a * (np.exp(-b * record.starts) - np.exp(-b * record.times))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.integers(0, 300), min_size=1, max_size=BINS),
    st.floats(1, 1e4),
    st.floats(1e-3, 1),
    st.floats(1e-3, 100),
)
def test_likelihood_is_negative_binomial(counts, a, b, phi):
    record = sr.FailureCounts(np.arange(1, len(counts) + 1), counts)
    theta, data = MODEL.theta({"a": a, "b": b, "dispersion": phi}), MODEL.statistics(record)
    terms = stats.nbinom.logpmf(counts, means_of(record, a, b) / phi, 1 / (1 + phi))
    assert MODEL.loglik(NUMPY, data, theta) == pytest.approx(terms.sum(), rel=1e-7)
    assert MODEL.by_stretch(data, theta) == pytest.approx(terms, rel=1e-6, abs=1e-9)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.floats(0.01, 50), st.integers(0, 9)), min_size=1, max_size=90))
def test_merging_keeps_every_failure_and_the_end(rows):
    widths, counts = zip(*rows, strict=True)
    record = sr.FailureCounts(np.cumsum(widths), counts)
    bins = coarse_counts(record)
    assert bins.times.size <= BINS
    assert (bins.n_failures, bins.end) == (record.n_failures, record.end)


def test_times_and_their_bins_give_one_fit():
    times = growing()
    first, second = (
        sr.fit(data, "goel-okumoto", overdispersion=True, bootstrap=0)
        for data in (times, times.binned(np.linspace(5, 100, 20)))
    )
    assert first.mle.loglik == pytest.approx(second.mle.loglik)
    assert first.posterior.total.interval() == second.posterior.total.interval()


def test_grid_agrees_with_brute_force():
    record = bursty()
    fit = sr.fit(record, "goel-okumoto", overdispersion=True, bootstrap=0)
    log_a, p, log_phi = np.meshgrid(
        np.linspace(5, 10.5, 110), (np.arange(70) + 0.5) / 70, np.linspace(0, 4.5, 24), sparse=True
    )
    a, b, phi = (v[..., None] for v in (np.exp(log_a), -np.log1p(-p) / 20, np.exp(log_phi)))
    log_post = stats.nbinom.logpmf(record.counts, means_of(record, a, b) / phi, 1 / (1 + phi))
    prior = stats.norm.logpdf(log_phi, np.log(2.5) / 2, np.log(1000) / 3.919928)
    weights = special.softmax(log_post.sum(axis=-1) + prior)
    for k in (30, 80, 200):
        each = stats.nbinom.cdf(k, a * np.exp(-20 * b) / phi, 1 / (1 + phi))[..., 0]
        assert fit.posterior.p_at_most(k) == pytest.approx((weights * each).sum(), abs=0.003)


def test_bursts_widen_the_interval_and_are_recovered():
    plain, wide = (
        sr.fit(bursty(), "goel-okumoto", overdispersion=flag, bootstrap=0) for flag in (False, True)
    )
    assert np.ptp(wide.posterior.total.interval()) > 2 * np.ptp(plain.posterior.total.interval())
    _, low, high = wide.posterior.params()["dispersion"]
    assert low < 8 < high


def test_a_short_mission_gets_no_credit_for_bursts():
    data = Likelihood.of(MODEL, bursty()).stats
    theta = MODEL.theta({"a": 400, "b": 0.1, "dispersion": 8})

    def expected(length):
        return 400 * (np.exp(-2) - np.exp(-2 - 0.1 * length))

    assert MODEL.risk(data, theta, 1e-5) == pytest.approx(expected(1e-5), rel=1e-4)
    assert MODEL.risk(data, theta, 3.0) == pytest.approx(
        -stats.nbinom.logpmf(0, expected(3) / 8, 1 / 9)
    )
    factor = stats.gamma(expected(1) / 8, scale=8 / expected(1))
    chance = factor.expect(lambda g: np.exp(-g * expected(0.3)))
    assert np.exp(-MODEL.risk(data, theta, 0.3)) == pytest.approx(chance, rel=1e-6)


@pytest.mark.parametrize(
    "design", [sr.FailureTimes([], 20), sr.FailureCounts(np.arange(1, 61) / 3, np.zeros(60))]
)
def test_simulated_spells_have_the_stated_moments(design):
    rng, theta = np.random.default_rng(0), MODEL.theta({"a": 400, "b": 0.1, "dispersion": 3})
    runs = [coarse_counts(MODEL.simulate(rng, theta, design)) for _ in range(600)]
    counts, means = np.array([run.counts for run in runs]), means_of(runs[0], 400, 0.1)
    assert counts.mean(axis=0) == pytest.approx(means, rel=0.12)
    assert (counts.var(axis=0) / means).mean() == pytest.approx(4, rel=0.07)


def test_only_an_nhpp_takes_it():
    with pytest.raises(sr.ModelError, match="option of the NHPP models"):
        sr.fit("ntds", "jelinski-moranda", overdispersion=True)


@pytest.mark.slow
@pytest.mark.pymc
def test_pymc_agrees_with_the_grid():
    options = {"overdispersion": True, "bootstrap": 0}
    sampled = sr.fit(bursty(), "goel-okumoto", engine="pymc", draws=1000, chains=2, **options)
    exact = sr.fit(bursty(), "goel-okumoto", **options).posterior
    assert sampled.posterior.diagnostics.to_dict()["r_hat_max"] < 1.03
    for share in (0.1, 0.5, 0.9):
        cut = exact.remaining.quantile(share)
        assert sampled.posterior.p_at_most(cut) == pytest.approx(exact.p_at_most(cut), abs=0.06)
