"""Decisions on a pool, on several observed datasets, and on an effort result."""

import numpy as np
import pytest
from graphs import pm
from scipy import stats
from storage.results import MAKERS, RELEASES, WEEKS

import bayes_sr as sr
from bayes_sr.bayes import particles


def observed():
    """Two tests in different units, whose rates are all but known and move together."""
    weeks = sr.FailureTimes([1, 2, 4], 10, unit="weeks")
    with pm.Model() as model:
        phi = pm.Gamma("phi", 2, 300)
        sr.observe("a", sr.FailureTimes([5, 9], 50, unit="days"), rate=phi, total="poisson:30")
        sr.observe("b", weeks, rate=14 * phi, total="poisson:20")
    return sr.recover(model, {"phi": np.random.default_rng(0).normal(0.01, 1e-7, (2, 2000))})


@pytest.mark.pymc
def test_groups_add_up_on_one_calendar():
    hidden, rates = np.array([30 * np.exp(-0.5), 20 * np.exp(-1.4)]), np.array([0.01, 0.02])
    ahead = sr.forecast(observed(), horizon=20, mission=2)
    assert (ahead.data.unit, ahead.data.end, ahead.data.faults_found) == (
        "days",
        pytest.approx(70),
        5,
    )
    new = stats.poisson(hidden @ -np.expm1(-20 * rates))
    assert ahead.new_bugs.cdf([2, 5, 8]) == pytest.approx(new.cdf([2, 5, 8]), abs=0.015)
    assert ahead.reliability.value == pytest.approx(
        np.exp(hidden @ np.expm1(-2 * rates)), abs=0.005
    )
    assert ahead.intensity.value == pytest.approx(hidden @ rates, rel=0.03)
    wait = ahead.time_to_next[0].value
    assert hidden @ -np.expm1(-wait * rates) == pytest.approx(np.log(2), rel=0.05)
    more = sr.plan(ahead, remaining=10).further_testing
    assert stats.poisson.cdf(10, hidden @ np.exp(-more * rates)) == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("kind", ["curves", pytest.param("rates", marks=pytest.mark.pymc)])
@pytest.mark.slow
def test_a_pool_is_decided_on_as_it_is(kind, tmp_path, monkeypatch):
    pool = sr.pool(RELEASES, "spectrum") if kind == "curves" else MAKERS["rate-pool"]()
    monkeypatch.setattr(particles, "particle_posterior", None)
    ahead = sr.forecast(pool)
    assert ahead.remaining.interval() == pool.system.remaining.interval()
    left = ahead.draws["remaining"].values
    assert np.mean(left <= ahead.bugs_left.value) == pytest.approx(
        ahead.remaining.cdf(ahead.bugs_left.value), abs=0.02
    )
    for name, group in pool.groups.items():
        assert ahead.posterior[name].p_none_remaining == pytest.approx(
            group.p_none_remaining, abs=0.005
        )
    assert set(pool.findings) <= set(ahead.findings)
    ahead.save(tmp_path / "a.nc")
    assert sr.load(tmp_path / "a.nc").to_dict() == ahead.to_dict()
    page = sr.report(pool, remaining=3).to_html()
    assert "Each group" in page
    assert "Methods compared" not in page
    with pytest.raises(sr.BayesSRError, match="Name its column"):
        sr.forecast(pool, planned=4)


def test_a_fit_with_covariates_is_decided_on_under_a_plan(tmp_path):
    result = sr.fit(WEEKS, covariates="h<é>", bootstrap=0, overdispersion=False)
    ahead, own = (sr.forecast(result, planned=each) for each in ([5, 9, 2], {"h<é>": [5, 9, 2]}))
    assert (ahead.horizon, ahead.posterior) == (3, result.posterior)
    assert ahead.to_dict() == own.to_dict()
    assert not any("no use of the column" in str(each) for each in ahead.warnings)
    waits = ahead.ensemble.future().arrivals(2)
    assert np.mean(waits[:, 1] > 3) == pytest.approx(ahead.new_bugs.cdf(1), abs=0.015)
    ahead.save(tmp_path / "a.nc")
    assert sr.load(tmp_path / "a.nc").to_dict() == ahead.to_dict()
    with pytest.warns(sr.errors.ModelFitWarning, match="none of it still finds bugs"):
        sr.forecast(result, planned=[0, 0])
    slow, fast = (sr.plan(result, mtbf=3, planned=hours) for hours in (3, 9))
    assert slow.mtbf == fast.mtbf
    assert fast.further_testing < slow.further_testing


def test_with_no_plan_effort_stays_at_the_tests_average():
    result = sr.fit(WEEKS, covariates="h<é>", bootstrap=0, overdispersion=False)
    theta = result.posterior.draws
    chance = -np.expm1(-8 * np.exp(theta.log_rate))
    expected = stats.binom.cdf(np.array([[0], [3]]), theta.remaining, chance).mean(axis=1)
    assert sr.forecast(result).new_bugs.cdf([0, 3]) == pytest.approx(expected, abs=0.015)


@pytest.mark.slow
def test_a_report_on_a_fit_with_covariates_keeps_its_posterior():
    result = sr.fit(WEEKS, covariates="h<é>", bootstrap=0)
    report = sr.report(sr.plan(result, mtbf=3, planned=8))
    assert report.plan.request.targets == {"mtbf": 3}
    assert report.forecast.posterior is result.posterior
    assert "further testing is as planned" in report.to_html()
