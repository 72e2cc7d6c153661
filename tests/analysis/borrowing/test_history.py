"""Pooling under `spectrum`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import bayes_sr as sr
from bayes_sr.bayes.evidence import PACES, UNLIKE_LEVEL, History, log_student
from bayes_sr.bayes.particles import reweighted
from bayes_sr.bayes.pooling import curves
from bayes_sr.bayes.priors import Prior
from bayes_sr.models.spectrum.curve import curve_statistics, share_by
from bayes_sr.numerics.arrays import NUMPY


def release(seed, nu=40, undetected=0.15, end=100):
    return sr.simulate(nu=nu, undetected=undetected, end=end, seed=seed).labelled(unit="days")


@pytest.fixture(scope="module")
def pooled():
    groups = {f"v{seed}": release(seed) for seed in range(5)}
    young = {"young": release(5).until(15), "quiet": sr.FailureTimes([], 3, unit="days")}
    return sr.pool(groups | young, "spectrum")


@pytest.fixture(scope="module")
def prior(pooled):
    return pooled.next_prior()


def said(result):
    return " ".join(map(str, result.warnings))


@pytest.mark.slow
def test_a_young_group_borrows_and_one_with_no_failure_gets_an_answer(pooled):
    young, quiet = pooled.groups["young"], pooled.groups["quiet"]
    assert young.total.interval()[0] > young.alone.total.interval()[0]
    assert quiet.alone is None
    assert all(0.025 < group.total.cdf(40) < 0.975 for group in (young, quiet))
    found = json.loads(json.dumps(pooled.to_dict(), allow_nan=False))
    assert (found["model"], found["diagnostics"]) == ("spectrum", None)
    assert str(pooled).startswith("In the 7 groups together")
    assert pooled.to_arviz()["posterior"]["total"].sizes["group"] == 7


@pytest.mark.slow
@pytest.mark.one_stack
def test_history_sharpens_forecasts_that_still_hold(prior):
    held, ratios = [], []
    for seed in range(10, 18):
        whole = release(seed)
        past = whole.until(15)
        alone, taught = (
            sr.forecast(past, horizon=85, level=0.9, history=p).new_failures for p in (None, prior)
        )
        held.append(taught.low <= whole.n_failures - past.n_failures <= taught.high)
        ratios.append(np.ptp(np.log1p(taught[1:])) / np.ptp(np.log1p(alone[1:])))
    assert sum(held) >= 7
    assert np.median(ratios) < 0.6


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_release_five_times_slower_is_covered(prior):
    slow = [release(seed, undetected=0.15**0.2) for seed in range(6)]
    assert all(
        0.025 < sr.forecast(d, history=prior).remaining.cdf(40 - d.n_failures) < 0.975 for d in slow
    )


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_release_unlike_its_history_overrules_it_and_says_so(prior):
    unlike = release(1, nu=900, undetected=1e-9)
    ahead = sr.forecast(unlike, history=prior)
    assert "History was set aside" in said(ahead)
    assert ahead.new_failures.high <= sr.forecast(unlike).new_failures.high + 3
    assert "set aside" not in said(sr.forecast(release(20), history=prior))


def test_the_level_weights_the_total_as_a_plain_sum_does():
    """With even factors, only the level moves the posterior."""
    alone = sr.fit(release(3).until(20), "spectrum").posterior
    history = History(20, 80, (1.0,) * PACES.size, (np.log(30), 0.6))
    theta = alone.sample(100_000, np.random.default_rng(1))
    stats_ = alone.joint.likelihood.stats
    shares = share_by(NUMPY, stats_, theta, curve_statistics(stats_, np.array([80.0])))
    levels = np.log(theta.amplitude * shares[:, 0])
    levels += np.random.default_rng(2).normal(0, 0.2, levels.size)  # each gamma law's own width
    like, wide = (stats.t.pdf(levels, 4, np.log(30), s) for s in (0.6, np.hypot(0.6, 2.5)))
    weights = (1 - UNLIKE_LEVEL) * like + UNLIKE_LEVEL * wide
    expected = [weights @ (theta.remaining <= k) / weights.sum() for k in (5, 20, 80)]
    assert reweighted(alone, Prior().given(history), 0).remaining.cdf([5, 20, 80]) == pytest.approx(
        expected, abs=0.02
    )


def test_the_population_predicts_as_its_own_simulation_does():
    rng, grid, seen = np.random.default_rng(0), np.linspace(-12, 12, 481), [-0.4, 0.1, 0.9]
    centres, spreads = rng.uniform(-6, 6, 400_000), rng.gamma(2, 1 / 3, 400_000)
    weights = special.softmax(sum(log_student(NUMPY, each - centres, spreads) for each in seen))
    drawn = centres + spreads * rng.standard_t(4, centres.size)
    exact = [np.isclose(grid, each).astype(float) for each in seen]
    law = curves._predicted(grid, np.ones(grid.size), (2.0, 3.0), exact)
    assert [law[grid <= x].sum() for x in (-1, 2)] == pytest.approx(
        [weights @ (drawn <= x) for x in (-1, 2)], abs=0.015
    )


@pytest.mark.slow
def test_every_analysis_takes_the_saved_prior_and_they_agree(prior, tmp_path):
    prior.save(path := tmp_path / "history.json")
    assert sr.PooledPrior.load(path) == prior
    past = release(30).until(15)
    fit = sr.fit(past, history=path, bootstrap=0)
    ahead = sr.forecast(past, history=prior).to_dict()
    assert all(ahead[key] == value for key, value in fit.to_dict()["answer"].items())
    assert "with the history of earlier releases" in " ".join(str(fit).split())
    assert sr.plan(past, remaining=30, history=path).to_dict()["model"] == "spectrum"
    fit.save(tmp_path / "a.nc")
    assert sr.load(tmp_path / "a.nc").to_dict() == fit.to_dict()
    few, most = (sr.forecast(past, history=prior, seeded=each) for each in ("1/10", "8/10"))
    assert few.remaining.median > ahead["remaining"]["median"] > most.remaining.median


def test_a_stated_total_replaces_the_level(prior):
    ahead = sr.forecast(release(30).until(15), history=prior, prior="uniform:60,70")
    assert ahead.remaining.interval(0.999)[1] <= 70 - ahead.data.n_failures


@pytest.mark.slow
@pytest.mark.one_stack
def test_sizes_scale_the_level_and_units_are_converted():
    groups = {n: release(n, nu=n) for n in (20, 40, 80)}
    weeks = sr.FailureTimes(groups[40].times / 7, 100 / 7, unit="weeks")
    priors = [
        sr.pool(groups | more, "spectrum", sizes=[1, 2, 4]).next_prior(8)
        for more in ({}, {40: weeks})
    ]
    for each in priors:
        [history] = [one for one in each.histories if one.time == pytest.approx(25)]
        assert 8 * np.exp(history.level[0]) == pytest.approx(0.85 * 160, rel=0.1)
    past = release(3, nu=160).until(15)
    fitting, small = (sr.forecast(past, history=priors[0].sized(size)) for size in (8, 2))
    assert fitting.new_failures.value > 1.3 * small.new_failures.value


def test_history_says_how_far_it_reaches_for_a_very_young_test(prior):
    assert "guides it only until 8.8" in said(sr.forecast(release(3).until(1.1), history=prior))
    assert "only until" not in said(sr.forecast(release(3).until(15), history=prior))


def test_what_it_cannot_do_is_said(prior, tmp_path):
    with pytest.raises(sr.PriorError, match="same unit"):
        sr.forecast(release(9).labelled(unit="hours"), history=prior)
    assert "set aside" in said(sr.forecast(release(9, end=1e6), history=prior))
    replace(prior, histories=tuple(replace(h, factors=(1.0,)) for h in prior.histories)).save(
        tmp_path / "a.json"
    )
    with pytest.raises(sr.PriorError, match="unusable"):
        sr.PooledPrior.load(tmp_path / "a.json")
