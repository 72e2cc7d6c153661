import math

import numpy as np
import pytest
import textbook
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats
from simulated import record

import bayes_sr as sr
from bayes_sr.bayes.distributions import Mixture
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import PriorWarning

FLIGHT = sr.load_dataset("flight-control")
FIXED = 2617 / 868  # B of flight-control
TOTALS = np.arange(6.0, 3000)


def posterior(data, model=None, **options):
    return sr.fit(data, model, bootstrap=0, **options).posterior


def ways(totals, found):
    return special.gammaln(totals + 1) - special.gammaln(totals - found + 1)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.lists(st.integers(1, 99), min_size=1, max_size=60), st.integers(0, 200))
def test_grid_matches_the_closed_form(gaps, quiet):
    data = sr.FailureTimes.from_gaps(gaps, sum(gaps) + quiet)
    n, fixed = len(gaps), (data.end - data.times).sum() / data.end
    totals = n + np.arange(3000.0)
    log_mass = ways(totals - 1, n - 1) - (n + 1) * np.log(totals - fixed + 1)
    cdf = posterior(data).total.cdf(totals[[0, 1, 5, 40, 300, -1]])
    expected = np.cumsum(special.softmax(log_mass))[[0, 1, 5, 40, 300, -1]]
    np.testing.assert_allclose(cdf / cdf[-1], expected, atol=2e-6)


@pytest.mark.parametrize("kind", ["failure-times", "failure-counts"])
@pytest.mark.parametrize(
    ("count", "poisson"), [("jelinski-moranda", "goel-okumoto"), ("littlewood", "pareto")]
)
def test_count_and_poisson_twins_agree(count, poisson, kind):
    first, second = (posterior(record(count, kind), name).remaining for name in (count, poisson))
    np.testing.assert_allclose(first.cdf(np.arange(200)), second.cdf(np.arange(200)), atol=1e-9)


def test_tied_size_agrees_with_the_summed_out_one():
    plain = posterior("ntds-production", "delayed-s")
    tied = posterior("ntds-production", "modified-delayed-s", fixed={"c": 0})
    np.testing.assert_allclose(
        tied.remaining.cdf(range(30)), plain.remaining.cdf(range(30)), atol=3e-4
    )
    assert tied.log_evidence == pytest.approx(plain.log_evidence, abs=1e-4)


@pytest.mark.parametrize("name", ["weibull", "log-normal", "gamma"])
def test_grid_matches_a_dense_grid_in_two_dimensions(name):
    data = sr.load_dataset("ntds-production")
    ours = posterior(data, name)
    low, high = ours.joint.prior.shapes["c"]
    log_c = np.linspace(-2.5, 2.5, 161)[:, None]
    logit = np.linspace(-16, 30, 461)
    p, c = special.expit(logit), np.exp(log_c)
    b = textbook.LAWS[name](1.0, c).ppf(p) / data.end
    log_mass = textbook.LAWS[name](b[..., None], c[..., None]).logpdf(data.times).sum(
        -1
    ) - 26 * np.log(p)
    log_mass += stats.norm.logpdf(log_c, np.log(low * high) / 2, np.log(high / low) / 3.92)
    weights = special.softmax(log_mass + stats.beta.logpdf(p, 1, 0.5) + np.log(p * (1 - p))).sum(
        axis=0
    )
    for k in (0, 3, 20, 150):
        assert ours.p_at_most(k) == pytest.approx(weights @ stats.nbinom.cdf(k, 26, p), abs=2e-4)


@pytest.mark.parametrize(
    ("prior", "pmf"),
    [
        ("poisson:12", stats.poisson(12).pmf),
        ("negative-binomial:20,10", stats.nbinom(5, 0.2).pmf),
        ("uniform:3,80", stats.randint(3, 81).pmf),
        ("pmf:2=0.1,7=0.5,40=0.4", lambda k: 0.5 * (k == 7) + 0.4 * (k == 40)),
        ({9: 1, 10: 3}, lambda k: 1.0 * (k == 9) + 3.0 * (k == 10)),
        (stats.binom(50, 0.3), stats.binom(50, 0.3).pmf),
    ],
)
@pytest.mark.parametrize("rate", [None, (2.0, 1500.0)])
def test_priors_against_brute_force(prior, pmf, rate):
    # λ integrates out in closed form: the uniform p is Gamma(1, T) on λ.
    shape, exposure = rate or (1.0, 868.0)
    at_risk = 868 * (TOTALS - FIXED) + exposure
    mass = pmf(TOTALS) * np.exp(ways(TOTALS, 6) - (6 + shape) * np.log(at_risk))
    mass /= mass.sum()
    ours = posterior(FLIGHT, prior=[prior, f"rate=gamma:{shape},{exposure}" if rate else "default"])
    np.testing.assert_allclose(ours.total.pmf(TOTALS[:200]), mass[:200], atol=1e-6)
    quiet = (at_risk / (at_risk + 50 * (TOTALS - 6))) ** (6 + shape)
    assert ours.p_no_failure(50) == pytest.approx(mass @ quiet, abs=1e-6)
    drawn = ours.sample(20_000, np.random.default_rng(0))["remaining"]
    assert abs(drawn.mean() + 6 - mass @ TOTALS) < 4 * stats.sem(drawn)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (
            "detected=beta:2,3",
            lambda r: stats.beta.pdf(-np.expm1(-868 * r), 2, 3) * np.exp(-868 * r),
        ),
        ("rate=log-normal:0.001,0.7", stats.lognorm(0.7, scale=0.001).pdf),
    ],
)
def test_other_rate_priors_against_quadrature(prior, density):
    def mass(rate, none):
        p = -math.expm1(-868 * rate)
        return density(rate) * rate**6 * math.exp(-rate * 868 * (6 - FIXED)) / (1 if none else p**6)

    none, every = (integrate.quad(mass, 0, 0.03, (flag,), epsabs=0)[0] for flag in (True, False))
    assert posterior(FLIGHT, prior=prior).p_none_remaining == pytest.approx(none / every, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "low", "high", "chance"),
    [
        ("90% sure it is between 5 and 40", 5, 40, 0.9),
        ("I am 80 % sure it's between 100 and 2,000", 100, 2000, 0.8),
        ("95% between 0 and 10", 0, 10, 0.95),
        ("90% sure it is between 10 and 12", 10, 12, 0.9),
    ],
)
def test_statement_holds_its_probability(text, low, high, chance):
    total = Prior.of(text).total
    draws = total.draw(np.random.default_rng(0), 200_000)
    assert np.mean((draws >= low) & (draws <= high)) == pytest.approx(chance, abs=0.004)
    assert low == 0 or np.mean(draws < low) == pytest.approx((1 - chance) / 2, abs=0.003)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("flat", "improper"),
        ("uniform:1,inf", "improper"),
        ("rate=gamma:0,0", "improper"),
        ("uniform:1,5", "6 have been found"),
        ("poisson:-1", "unusable"),
        ("poisson:nan", "unusable"),
        ("negative-binomial:20,2", "s.d. above"),
        ("pmf:7=1,7=2", "each value once"),
        ("pmf:7.5=1", "whole numbers"),
        ("100% sure it is between 5 and 40", "uniform:5,40"),
        ("90% sure it is between 40 and 5", "increasing"),
        ("90% sure between 1 and 5 remain", "on the total"),
        ("c=between:1,2", "no free shape"),
        (["poisson:9", "poisson:8"], "two priors"),
        ("uniform:1,1e9", "limit"),
        ("who knows?", "not understood"),
        (3.5, "not a prior"),
    ],
)
def test_bad_priors_are_refused(prior, message):
    with pytest.raises(sr.PriorError, match=message):
        sr.fit(FLIGHT, prior=prior)


def test_prior_prints_as_resolved_and_round_trips():
    given = ["90% sure it is between 30 and 90", "c=between:0.5,2", "rate=gamma:2,400"]
    fit = sr.fit("ntds", "weibull", prior=given, bootstrap=0)
    assert "90% between 30 and 90" in fit.prior["total"]
    assert fit.prior["c"] == "log-normal, 95% between 0.5 and 2"
    assert "mean 0.005" in fit.prior["b"]
    assert Prior.from_dict(Prior.of(given).to_dict()) == Prior.of(given)


@pytest.mark.parametrize(("mean", "excess"), [(0.3, 0.0), (40.0, 0.0), (12.0, 5.0), (900.0, 300.0)])
@pytest.mark.parametrize("level", [0.5, 0.95])
def test_intervals_of_counts(mean, excess, level):
    law = stats.nbinom(mean / excess, 1 / (1 + excess)) if excess else stats.poisson(mean)
    ours = Mixture(*np.array([[mean], [excess], [1.0]]))
    assert ours.interval(level) == law.interval(level)
    shortest = np.searchsorted(np.cumsum(np.sort(law.pmf(np.arange(20_000)))[::-1]), level)
    low, high = ours.hdi(level)
    assert law.cdf(high) - law.cdf(low - 1) >= level
    assert high - low <= shortest + (shortest > 200)


def test_flight_control_says_that_the_prior_sets_the_upper_end():
    fit = sr.fit(FLIGHT)
    assert any(isinstance(w, PriorWarning) and "hardly bound" in str(w) for w in fit.warnings)
    table = fit.sensitivity()
    assert table["high"].max() > 10 * table["high"].min()
    assert np.ptp(table["reliability"]) < 0.003
    assert "it leans on the prior" in " ".join(str(fit).split())
    assert not any(isinstance(w, PriorWarning) for w in sr.fit("musa-project1", "jm").warnings)


@pytest.mark.parametrize("name", ["gompertz", "periodic-weibull", "schick-wolverton"])
def test_long_records_are_compressed_without_loss(name):
    from simulated import DESIGNS

    from bayes_sr.models import get_model
    from bayes_sr.numerics.arrays import NUMPY

    model = get_model(name)
    truth = (
        textbook.TRUTH[name]
        | {model.size_name: 4000}
        | ({"phi": 100.0} if "schick" in name else {})
    )
    data = model.simulate(np.random.default_rng(0), model.theta(truth), DESIGNS[model.kinds[0]])
    statistics = model.statistics(data)
    assert statistics["weights"].size < data.n_failures / 3
    expected = textbook.loglik(name, truth, data)
    assert model.loglik(NUMPY, statistics, model.theta(truth)) == pytest.approx(expected, abs=1e-6)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.floats(0.01, 1e7), st.floats(0.01, 1e4), st.floats(1e-4, 1 - 1e-4))
def test_quantiles_are_the_least_counts_that_reach(mean, excess, share):
    law = stats.nbinom(mean / excess, 1 / (1 + excess))
    found = Mixture(*np.array([[mean], [excess], [1.0]])).quantile(share)
    assert law.cdf(found - 1) < share <= law.cdf(found) + 1e-10


def test_a_long_geometric_record_is_compressed_without_loss():
    data = sr.simulate("geometric", parameters={"d": 3000, "c": 0.0005}, end=10)
    mle = sr.fit(data, "geometric", bootstrap=0).mle
    assert data.n_failures > 4000
    assert mle.loglik == pytest.approx(textbook.loglik("geometric", mle.params, data), abs=1e-6)
