"""Suprema that are not maxima, and records with almost nothing in them."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr
from bayes_sr.errors import DataWarning, EstimateWarning, PriorWarning
from bayes_sr.models import all_models

SPEEDING_UP = sr.FailureTimes(100 * (np.arange(1, 41) / 40) ** 0.7)
LONG_TAILED = sr.FailureTimes(400 * (np.arange(1, 41) / 40) ** 3)


def test_infinite_mle_is_a_result():
    with pytest.warns((EstimateWarning, PriorWarning, sr.BayesSRWarning)):
        fit = sr.fit(SPEEDING_UP)
    found = fit.to_dict()
    assert (found["mle"]["finite"], found["mle"]["total"]) == (False, None)
    assert "Moek's criterion" in fit.mle.explanation
    assert found["intervals"]["wald"] == found["intervals"]["bootstrap"] == [None, None]
    assert found["intervals"]["wilks"][0] > 40
    assert found["intervals"]["wilks"][1] is None
    assert None not in found["intervals"]["bayes"]
    assert found["reliability"]["mle"] == pytest.approx(math.exp(-0.4))


@pytest.mark.parametrize(
    "name", ["weibull", "gamma", "log-logistic", "log-normal", "log-extreme-value-max"]
)
def test_supremum_at_an_infinite_total_is_the_power_law(name):
    data = sr.FailureTimes(100 * (np.arange(1, 31) / 30) ** np.linspace(1.8, 1.2, 30))
    mle, n = sr.fit(data, name, bootstrap=0).mle, 30
    power = n / np.log(data.end / data.times).sum()
    limit = (np.log(n * power / data.times) + power * np.log(data.times / data.end)).sum() - n
    assert (mle.finite, mle.total, mle.params["a"], mle.params["b"]) == (
        False,
        math.inf,
        math.inf,
        0,
    )
    assert mle.loglik == pytest.approx(limit, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("inflection-s", 0),
        ("gompertz", 0),
        ("truncated-normal", -math.inf),
        ("truncated-extreme-value-min", 0),
    ],
)
def test_shape_on_the_boundary_gives_the_simpler_model(name, limit):
    mle, simpler = (sr.fit("ntds", m, bootstrap=0).mle for m in (name, "goel-okumoto"))
    assert mle.params["c"] == limit
    assert "boundary" in mle.explanation
    assert mle.loglik == pytest.approx(simpler.loglik, abs=1e-6)
    assert (mle.total, mle.total_se) == pytest.approx((simpler.total, simpler.total_se), rel=1e-3)


def test_pareto_tends_to_musa_okumoto():
    mle, limit = (sr.fit(LONG_TAILED, m, bootstrap=0).mle for m in ("pareto", "musa-okumoto"))
    assert not mle.finite
    assert (mle.loglik, mle.params["b"]) == pytest.approx(
        (limit.loglik, limit.params["b"]), rel=1e-4
    )


def test_unbounded_likelihood_is_not_an_estimate():
    fit = sr.fit(sr.FailureTimes([5, 5, 5], 9), "weibull")
    assert "no maximum" in fit.mle.explanation
    assert fit.to_dict()["mle"]["total"] is None
    assert fit.posterior.total.median >= 3


def test_a_model_of_no_failure_needs_a_proper_prior():
    data = sr.FailureTimes([], 100)
    with pytest.raises(sr.PriorError, match="No failure was seen"):
        sr.fit(data, "jelinski-moranda")
    # With p uniform the chance of no failure is 1/(ν + 1), which shifts a Poisson by one.
    fit = sr.fit(data, prior="poisson:3")
    assert fit.posterior.p_none_remaining == pytest.approx(3 / math.expm1(3))
    assert fit.to_dict()["intervals"]["wilks"] == [0, None]


def test_all_found_in_the_first_interval():
    for name in ("jelinski-moranda", "goel-okumoto", "delayed-s"):
        mle = sr.fit(sr.FailureCounts([1, 2, 3], [9, 0, 0]), name, bootstrap=0).mle
        assert mle.total == pytest.approx(9)
        assert math.inf in mle.params.values()
    fit = sr.fit(sr.PeriodicCounts([1, 2, 3], [30, 0, 0], [9, 0, 0]))
    assert fit.mle.total == 9
    assert fit.posterior.p_none_remaining > 0.99


def test_zero_times_follow_the_resolution():
    data = sr.FailureTimes([0, 2, 2, 6, 10, 22, 40], 60)
    with pytest.warns(sr.BayesSRWarning) as caught:
        fit = sr.fit(data, "weibull", bootstrap=0)
    assert any(w.category is DataWarning and "resolution of 2" in str(w.message) for w in caught)
    moved = sr.fit(sr.FailureTimes([1, 2, 2, 6, 10, 22, 40], 60), "weibull", bootstrap=0)
    assert fit.mle.loglik == moved.mle.loglik
    assert not any(isinstance(w, DataWarning) for w in sr.fit(data, "goel-okumoto").warnings)
    with pytest.raises(sr.BayesSRError, match="time 0"):
        sr.fit(sr.FailureTimes([0, 0], 5))


def test_coarse_clock_does_not_unbound_a_renewal_likelihood():
    data = sr.PeriodicEvents([1, 1, 1, 2, 3, 3, 5, 7, 7, 9], list("aaabccdeea"), [10])
    for name in ("periodic-weibull", "periodic-gamma", "periodic-log-normal"):
        assert math.isfinite(sr.fit(data, name, bootstrap=0).mle.loglik)


TINY = [
    sr.FailureTimes([4]),
    sr.FailureTimes([4], 30),
    sr.FailureTimes([0, 3, 3], 3),
    sr.FailureCounts([5], [4]),
    sr.FailureCounts([1, 2, 3], [0, 0, 1]),
    sr.FailureCounts([1, 2], [10**7, 3]),
    sr.PeriodicCounts([5], [3], [3]),
    sr.PeriodicCounts([5, 6], [10**6, 0], [2, 0]),
    sr.PeriodicEvents([2], ["a"], [5]),
    sr.PeriodicEvents([1, 2, 3, 4, 5], ["a"] * 5),
]


def check_answer_or_reason(data, name):
    try:
        fit = sr.fit(data, name, bootstrap=2)
    except sr.BayesSRError as error:
        assert "no information" in str(error) or "time 0" in str(error)  # noqa: PT017
        return
    found = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert found["mle"]["finite"] or found["mle"]["explanation"]
    if fit.posterior.model.finite:
        low, high = found["intervals"]["bayes"]
        assert data.faults_found <= low <= found["posterior"]["total_median"] <= high
    assert "nan" not in str(fit)


@pytest.mark.slow
@pytest.mark.parametrize("data", TINY, ids=repr)
def test_tiny_records_get_an_answer_or_a_reason(data):
    for model in all_models(data):
        check_answer_or_reason(data, model.name)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    st.lists(st.sampled_from([0, 1e-3, 1, 1, 2, 7, 50, 1e4]), min_size=1, max_size=9),
    st.sampled_from([model.name for model in all_models(TINY[0])]),
)
def test_any_gaps_get_an_answer_or_a_reason(gaps, name):
    check_answer_or_reason(sr.FailureTimes.from_gaps(gaps, sum(gaps) + 0.5), name)


def test_a_narrow_wilks_end_is_found_beside_an_infinite_mle():
    counts = np.random.default_rng(1).poisson(1e5 * np.exp(-np.arange(40) / 15))
    data = sr.FailureCounts(np.arange(1, 41), counts)
    plain, modified = (
        sr.fit(data, name, bootstrap=0).intervals().loc["wilks"]
        for name in ("goel-okumoto", "modified-goel-okumoto")
    )
    assert (modified["low"], modified["high"]) == (pytest.approx(plain["low"], rel=1e-4), math.inf)
