import subprocess
import sys

import numpy as np
import pytest
from cases import bursty, events, growing, steady
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis import data_checks
from bayes_sr.analysis.data_checks import trend
from bayes_sr.errors import ModelFitWarning


def fit(data, model=None, **options):
    return sr.fit(data, model, bootstrap=0, **options)


def complaints(result):
    return " ".join(str(w) for w in result.warnings if isinstance(w, ModelFitWarning))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(0.01, 100), min_size=3, max_size=40), st.floats(0.01, 100))
def test_laplace_factor_of_times(gaps, wait):
    times = np.cumsum(gaps)
    for end, free in ((times[-1], times[:-1]), (times[-1] + wait, times)):
        expected = (free.mean() - end / 2) / (end / np.sqrt(12 * free.size))
        assert trend(sr.FailureTimes(times, end)).laplace == pytest.approx(expected, abs=1e-9)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.integers(1, 50), min_size=2, max_size=30))
def test_laplace_factor_of_equal_intervals(counts):
    k, n = len(counts), sum(counts)
    expected = (np.arange(k) @ counts - (k - 1) / 2 * n) / np.sqrt((k * k - 1) / 12 * n)
    record = sr.FailureCounts(7 * np.arange(1, k + 1), counts)
    assert trend(record).laplace == pytest.approx(expected, abs=1e-9)


def test_laplace_factor_of_unequal_intervals_is_standard_normal():
    ends = np.array([1.0, 2, 10, 11, 30])
    runs = np.random.default_rng(0).poisson(3 * np.diff(ends, prepend=0), (1500, 5))
    factors = [trend(sr.FailureCounts(ends, counts)).laplace for counts in runs]
    assert (np.mean(factors), np.std(factors)) == pytest.approx((0, 1), abs=0.07)


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ([9, 6, 4, 2, 1, 0], "growth"),
        ([5, 4, 5, 4, 5, 4], "no growth"),
        ([0, 1, 2, 4, 6, 9], "decay"),
        ([1, 3, 9, 20, 25, 14, 5, 1], "late growth"),
        ([2, 1, 1, 1], "too few data"),
        ([30], "too few data"),
    ],
)
def test_verdicts(counts, verdict):
    assert trend(sr.FailureCounts(np.arange(1, len(counts) + 1), counts)).verdict == verdict


def test_fit_warns_of_no_growth():
    assert "no reliability growth" in complaints(fit(steady()))
    assert not complaints(fit("flight-control"))


def test_dispersion_is_pearsons_and_bursts_cure_it():
    data = bursty()
    result = fit(data, "goel-okumoto")
    a, b = result.mle.params.values()
    means = a * (np.exp(-b * data.starts) - np.exp(-b * data.times))
    expected = stats.chisquare(data.counts, means * data.n_failures / means.sum(), ddof=1)
    test = result.to_dict()["checks"]["dispersion"]
    assert test["statistic"] * 18 == pytest.approx(expected.statistic)
    assert test["p_value"] == pytest.approx(expected.pvalue, rel=1e-6, abs=0)
    assert "times the variance" in complaints(result)
    assert "default model, spectrum" in complaints(result)
    cured = fit(data, "goel-okumoto", overdispersion=True)
    assert not complaints(cured)
    assert "FAILS" not in str(cured.details())


def test_a_true_model_is_seldom_accused():
    assert sum(bool(complaints(fit(growing(seed), "jm"))) for seed in range(60)) <= 2


def test_a_wrong_curve_is_caught():
    result = sr.check(fit("musa-project1", "delayed-s"))
    figures = result.to_dict()
    assert "KS test" in complaints(result)
    assert figures["u_plot"]["p_value"] < 0.01
    assert figures["u_plot"]["bias"] == "too optimistic"
    assert "FAILS" in str(result)


def test_posterior_predictive_checks_see_a_late_surge():
    counts = [30, 20, 14, 9, 6, 4, 3, 2, 1, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 25]
    result = sr.check(fit(sr.FailureCounts(np.arange(1, 21), counts), "goel-okumoto"))
    late = result.to_dict()["posterior_predictive"]["late_bugs"]
    assert late["interval"][1] < late["statistic"] == 25
    assert late["p_value"] < 0.01
    assert "do not look like the real one" in complaints(result)


def test_the_bias_of_counts_has_the_same_sense():
    counts = sr.load_dataset("musa-project1").binned(np.linspace(0, 88622, 41)[1:])
    assert sr.check(fit(counts, "delayed-s")).to_dict()["u_plot"]["bias"] == "too optimistic"


def test_quick_ks_p_value_is_the_textbook_one():
    result = fit("ntds")
    exact = result.to_dict()["checks"]["ks"]["p_value"]
    assert data_checks.ks_p_value(
        result.posterior.model, result.estimates.goodness
    ) == pytest.approx(exact, abs=0.005)


def test_predictions_match_a_direct_integral():
    record = growing(a=40)
    figures = sr.check(fit(record, "goel-okumoto")).to_dict()
    past, gap, p = record.times[:-1], record.gaps[-1], (np.arange(20_000) + 0.5) / 20_000
    b, n = -np.log1p(-p) / past[-1], past.size
    log_weights = n * np.log(b / p) - b * past.sum()
    weights = np.exp(log_weights - log_weights.max())
    reached = -np.expm1(-b * (past[-1] + gap))
    survival, hazard = (p / reached) ** n, n * b * (1 - reached) / reached
    assert figures["u_plot"]["u"][-1] == pytest.approx(
        1 - np.average(survival, weights=weights), abs=0.002
    )
    assert figures["prequential"]["log_scores"][-1] == pytest.approx(
        np.log(np.average(survival * hazard, weights=weights)), abs=1e-3
    )
    textbook = stats.kstest(figures["u_plot"]["u"], "uniform")
    assert figures["u_plot"]["statistic"] == pytest.approx(textbook.statistic)


@pytest.mark.one_stack
def test_u_is_uniform_for_counts_from_the_model():
    ends = np.linspace(0, 100, 21)[1:]
    u = [
        sr.check(fit(growing(seed).binned(ends), "goel-okumoto")).to_dict()["u_plot"]["u"]
        for seed in range(12)
    ]
    assert stats.kstest(np.concatenate(u), "uniform").pvalue > 0.02


def test_checks_cope_with_other_kinds_of_fit():
    assert sr.check(fit(events())).to_dict()["prequential"]["predictions"] == 15
    assert sr.check(fit(events(), "periodic-nonparametric")).to_dict()["u_plot"] is None
    assert sr.check(fit(sr.FailureTimes([3.0], 9))).to_dict()["trend"]["verdict"] == "too few data"
    with pytest.raises(sr.BayesSRError, match="result of `fit`"):
        sr.check("ntds")


def test_the_default_output_loads_no_heavy_library():
    code = (
        "import sys, bayes_sr as sr; str(sr.fit('flight-control')); sr.fit('ntds');"
        "print([m for m in ('scipy.stats', 'matplotlib', 'jinja2', 'xarray') if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
