import math

import numpy as np
import pytest
import textbook
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from simulated import record

import bayes_sr as sr
from bayes_sr.classical.exponential import Summaries, simulate_summaries
from bayes_sr.classical.mle import FAR, Profile, estimate, search
from bayes_sr.models import Likelihood, get_model
from bayes_sr.numerics.arrays import NUMPY, quiet

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
gap_lists = st.lists(st.integers(1, 60), min_size=2, max_size=14)
periods = st.lists(
    st.tuples(st.integers(1, 9), st.integers(0, 4), st.integers(0, 1)), min_size=1, max_size=5
)


def bind(name, data):
    return Likelihood.of(get_model(name), data)


def brute_profile(data, totals):
    """The log-likelihood of each total at its best rate, from the intervals at risk."""
    if isinstance(data, sr.PeriodicCounts):
        lengths, gone = (
            np.diff(data.debug_times, prepend=0),
            np.cumsum(data.distinct) - data.distinct,
        )
    else:
        lengths, gone = np.diff([0, *data.times, data.end]), np.arange(data.n_failures + 1)
    exposure = (totals[:, None] - gone) @ lengths
    ways = np.log(totals[:, None] - np.arange(data.faults_found)).sum(axis=1)
    return ways + data.n_failures * (np.log(data.n_failures / exposure) - 1)


def check_against_brute_force(data):
    fit, totals = sr.fit(data, bootstrap=0), data.faults_found + np.arange(20_000.0)
    profile = brute_profile(data, totals)
    if fit.mle.finite:
        assert profile[int(fit.mle.total) - data.faults_found] == pytest.approx(
            profile.max(), abs=1e-11
        )
        assert profile[-1] < profile.max()
    else:
        assert profile[-1] > profile.max() - 1e-11
        assert fit.mle.loglik == pytest.approx(
            data.n_failures * (math.log(data.n_failures / data.end) - 1)
        )
    assert all(condition.holds == fit.mle.finite for condition in fit.mle.conditions)
    for column, cut in (("high", 3.841458820694124), ("upper_bound", 2.705543454095404)):
        inside = totals[2 * (fit.mle.loglik - profile) <= cut]
        assert min(fit.intervals().loc["wilks", column], totals[-1]) == inside[-1]
        assert column != "high" or fit.intervals().loc["wilks", "low"] == inside[0]


@quick
@given(gap_lists, st.integers(0, 30))
def test_jelinski_moranda_against_brute_force(gaps, quiet):
    check_against_brute_force(sr.FailureTimes.from_gaps(gaps, sum(gaps) + quiet))


@quick
@given(periods.filter(lambda rows: sum(row[1] for row in rows) > 1))
def test_periodic_against_brute_force(rows):
    lengths, distinct, repeats = np.array(rows).T
    check_against_brute_force(
        sr.PeriodicCounts(np.cumsum(lengths), distinct + repeats * (distinct > 0), distinct)
    )


@quick
@given(gap_lists, st.integers(0, 30))
def test_search_agrees_with_the_papers_equations(gaps, quiet):
    data = sr.FailureTimes.from_gaps(gaps, sum(gaps) + quiet + 0.37)
    for name in ("jelinski-moranda", "goel-okumoto"):
        by_equations, by_search = estimate(bind(name, data)), search(bind(name, data))
        assert by_search.finite == by_equations.finite
        assert by_search.loglik == pytest.approx(by_equations.loglik, abs=1e-6)


@quick
@given(gap_lists, st.booleans(), st.sampled_from(["goel-okumoto", "delayed-s"]))
def test_hossain_theorems_predict_the_search(values, counted, name):
    ends = np.cumsum(np.linspace(1, 2.3, len(values)))
    data = sr.FailureCounts(ends, values) if counted else sr.FailureTimes.from_gaps(np.sqrt(values))
    (condition,), found = estimate(bind(name, data)).conditions, search(bind(name, data))
    if condition.holds or condition.necessary:
        assert found.finite == condition.holds


def test_van_pul_observed_information():
    fit = sr.fit("ntds-production", bootstrap=0)
    root, n = fit.mle.total_continuous, 26
    phi_tau = n / (root - (250 - fit.data.times).sum() / 250)
    sigma = (root * ((root - np.arange(n)) ** -2.0).sum() - root * phi_tau**2 / n) ** -0.5
    errors = fit.to_dict()["mle"]["total_se_by_information"]
    assert errors["observed"] == pytest.approx(sigma * math.sqrt(root), rel=1e-6)
    data = Summaries(np.array([26.0]), np.array([26.0]), np.array([root - n / phi_tau]))
    assert data.expected_error(periodic=False) == pytest.approx(errors["expected"], rel=1e-6)
    upper = fit.intervals().loc["wald", "upper_bound"]
    assert upper == pytest.approx(root + stats.norm.ppf(0.95) * errors["expected"])


@pytest.mark.parametrize("name", ["weibull", "musa-okumoto", "periodic-weibull"])
def test_covariance_inverts_the_textbook_hessian(name):
    data = record(name, get_model(name).kinds[0])
    fit = sr.fit(data, name, bootstrap=0)
    names = get_model(name).parameter_names
    point = np.array([fit.mle.params[key] for key in names])
    steps = np.diag(point * 1e-4)

    def at(move):
        return textbook.loglik(name, dict(zip(names, point + move, strict=True)), data)

    hessian = [[at(u + v) - at(u - v) - at(v - u) + at(-u - v) for u in steps] for v in steps]
    expected = np.linalg.inv(-np.array(hessian) / (4e-8 * np.outer(point, point)))
    # For a count the reference is taken at the integer, and ours at the real root next to it.
    np.testing.assert_allclose(
        fit.covariance("observed"), expected, rtol=0.06 if "nu" in names else 1e-3
    )


@pytest.mark.parametrize("name", ["exponential", "weibull", "gamma", "log-normal"])
def test_algorithm_1_reaches_the_direct_search(name):
    likelihood = bind(f"periodic-{name}", record(f"periodic-{name}", "periodic-events"))
    totals = likelihood.found + np.arange(80.0)
    direct = totals[
        sr.fit(likelihood.record, likelihood.model.name, bootstrap=0).profile(totals).argmax()
    ]
    assert estimate(likelihood).total == direct
    assert abs(math.floor(algorithm_1(likelihood)) - direct) <= 2


def test_vectorised_resamples_follow_the_simulator():
    model, design = (
        get_model("periodic-exponential"),
        sr.PeriodicCounts([2, 5, 10], [0] * 3, [0] * 3),
    )
    rng, theta = np.random.default_rng(0), model.theta({"nu": 20, "lambda": 0.15})
    slow = [model.simulate(rng, theta, design) for _ in range(1000)]
    fast = simulate_summaries(rng, 20, 1.5, 20_000, np.array([0.2, 0.5, 1]))
    assert stats.ttest_ind([r.n_failures for r in slow], fast.failures).pvalue > 0.001
    assert stats.ttest_ind([model.equal_faults(r)[1] for r in slow], fast.fixed).pvalue > 0.001


def test_joe_and_reid_distribution_matches_simulation():
    exact = sr.jm_mle_distribution(12, 0.3, end=5.0, up_to=25)
    draws = simulate_summaries(np.random.default_rng(0), 12, 1.5, 100_000).total
    counts = np.array([(draws == k).sum() for k in exact.index])
    expected = np.append(exact, 1 - exact.sum()) * draws.size
    observed = np.append(counts, draws.size - counts.sum())
    assert stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 0.001


def test_joe_and_reid_formula_and_cut_points():
    def printed(n, phi, x):
        terms = [
            special.comb(n, j) * (-1) ** j * math.exp(-phi * j) * stats.gamma.cdf(phi * (x - j), n)
            for j in range(n)
        ]
        return sum(terms) / (1 - math.exp(-phi)) ** n

    infinite = sum(
        stats.binom.pmf(n, 8, 1 - math.exp(-1)) * (1 - printed(n, 1, (n + 1) / 2))
        for n in range(2, 9)
    )
    assert sr.jm_mle_distribution(8, 1.0)[np.inf] == pytest.approx(infinite, rel=1e-9)
    finite = simulate_summaries(np.random.default_rng(0), 50, 1.0, 100_000).finite
    assert 1 - sr.jm_mle_distribution(50, 1.0)[np.inf] == pytest.approx(
        finite.mean(), abs=3 * stats.sem(finite)
    )
    low, high = sr.jm_cut_points([31, 32], 26)
    assert low <= sr.load_dataset("ntds-production").times.sum() / 250 < high


@pytest.mark.parametrize(
    ("curve", "formula", "start"),
    [
        ("logistic", lambda t, k, m, p: k / (1 + m * np.exp(-p * t)), [25, 10, 0.03]),
        ("gompertz", lambda t, k, a, b: k * a ** (b**t), [25, 0.05, 0.98]),
    ],
)
def test_least_squares_matches_curve_fit(curve, formula, start):
    data = sr.load_dataset("ntds-production")
    expected = optimize.curve_fit(
        formula, data.times, np.arange(1, 27), start, bounds=(0, np.inf), xtol=1e-13, ftol=1e-13
    )[0]
    assert list(sr.least_squares(data, curve).params.values()) == pytest.approx(expected, rel=1e-4)


def test_fit_shows_the_regression_beside_the_likelihood():
    found = sr.fit("ntds", "logistic", bootstrap=0).to_dict()
    assert found["model"] == "inflection-s"
    assert found["least_squares"]["params"] == sr.least_squares("ntds", "logistic").params


def test_least_squares_reports_a_curve_that_never_levels_off():
    counts = np.diff(
        np.round(100 * np.exp(0.3 * np.arange(1, 12) + 0.01 * np.arange(11) ** 2)), prepend=0
    )
    assert (
        sr.least_squares(sr.FailureCounts(np.arange(1, 12), counts), "logistic").total == math.inf
    )


def test_goodness_of_fit_p_values():
    ks = sr.fit("ntds-production", "goel-okumoto").to_dict()["checks"]["ks"]
    times = sr.load_dataset("ntds-production").times[:-1]
    textbook_test = stats.kstest(
        times, stats.truncexpon(250 * 0.00579016, scale=1 / 0.00579016).cdf
    )
    assert ks["p_value"] == pytest.approx(textbook_test.pvalue, rel=1e-4)
    assert ks["p_value_bootstrap"] < ks["p_value"] / 2

    right, wrong = (
        sr.fit(record("inflection-s", "failure-counts"), name, bootstrap=50).to_dict()["checks"][
            "chi_square"
        ]
        for name in ("inflection-s", "goel-okumoto")
    )
    assert min(right["p_value"], right["p_value_bootstrap"]) > 0.03
    assert wrong["p_value"] < 1e-4
    assert wrong["p_value_bootstrap"] == 1 / 51


@quiet()
def algorithm_1(likelihood: Likelihood, tolerance: float = 1e-4) -> float:
    """Algorithm 1 of Das, Dewanji and Kundu (2019).

    The real fixed point of ν ← M / F(T), with the law refitted at each ν from ν = M.

    The paper takes its integer part. The update leaves out the ½ by which the best real ν lies
    below M / F(T), and the refits amplify that, so the result can be a few above the true maximum
    that `mle.estimate` finds. It is infinite if the iteration has not settled in 5,000 rounds.
    """
    profile, total = Profile(likelihood), float(likelihood.found)
    x = np.array([[0.0, *(shape.normal[0] for shape in likelihood.model.free_shapes)]])
    for _ in range(5000):
        x = profile.at(np.array([total]), x, scan=False)[1]
        before, total = total, likelihood.found / math.exp(NUMPY.log_chance(x[0, 0]))
        if abs(total - before) < tolerance:
            return total
        if total > FAR * likelihood.found:
            break
    return math.inf
