"""The quick sampler, against closed forms, the grid and NUTS."""

import numpy as np
import pytest
from graphs import at_point, evaluate, pt
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.inputs.priors import joint_for
from bayes_sr.bayes import tempering
from bayes_sr.bayes.diagnostics import disagreement
from bayes_sr.bayes.graph.likelihood import TENSORS
from bayes_sr.bayes.graph.models import constants
from bayes_sr.bayes.parameters import draw_prior
from bayes_sr.bayes.single import Single
from bayes_sr.errors import ConvergenceWarning
from bayes_sr.numerics.arrays import NUMPY

ALIKE = {"spread": 0, "ramp": 0, "drift": 0, "bursts": 0}


@pytest.mark.parametrize("runs", [1, 4])
def test_tempering_finds_a_normal_posterior_and_its_evidence(runs):
    seen, noise = np.linspace(-2, 3, 8), 0.1
    found = tempering.temper(
        lambda x: stats.norm.logpdf(seen, x, noise).sum(axis=1), 8, 0, 2000 * runs, runs
    )
    draws = found.places.reshape(-1, 8)
    np.testing.assert_allclose(draws.mean(axis=0), seen / (1 + noise**2), atol=0.01)
    np.testing.assert_allclose(draws.std(axis=0), noise / np.hypot(1, noise), rtol=0.05)
    evidence = stats.norm.logpdf(seen, 0, np.hypot(1, noise)).sum()
    assert found.log_evidence == pytest.approx(evidence, abs=0.3)


def test_independent_runs_disagree_where_each_finds_one_of_two_peaks():
    def two_peaks(x):
        return np.logaddexp(*(-(((x - at) / 0.01) ** 2).sum(axis=1) / 2 for at in (-2, 2)))

    shares = (tempering.temper(two_peaks, 8, 0, 400, runs=4).places[..., 0] > 0).reshape(-1, 4, 100)
    assert np.ptp(shares.mean(axis=(0, 2))) > 0.5


@pytest.mark.parametrize(
    "prior",
    [
        "detected=beta:1,1",
        "rate=gamma:2,300",
        "rate=log-normal:0.005,1; uniform:0,500",
        "detected=beta:2,2; poisson:40",
    ],
)
def test_with_alike_bugs_it_gives_jelinski_morandas_posterior(prior):
    data = sr.load_dataset("ntds-production").binned([50, 100, 150, 200, 250])
    ours = sr.fit(data, "spectrum", fixed=ALIKE, prior=prior).posterior
    exact = sr.fit(data, "jelinski-moranda", prior=prior, bootstrap=0).posterior
    marks = exact.remaining.quantile([0.05, 0.5, 0.95])
    np.testing.assert_allclose(ours.remaining.cdf(marks), exact.remaining.cdf(marks), atol=0.02)
    assert ours.p_no_failure(20) == pytest.approx(exact.p_no_failure(20), abs=0.01)


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize("data", ["ntds", "flight-control", "seeded-faults"])
def test_exact_predictions_agree_with_draws(data):
    ahead = sr.forecast(data, mission=100, horizon=100)
    new, weights = ahead.ensemble.future().new_by(100.0), ahead.ensemble.future().weights
    assert ahead.reliability.value == pytest.approx(weights @ (new == 0), abs=0.015)
    assert ahead.to_dict()["time_to_next"][0]["p_never"] == pytest.approx(
        ahead.remaining.cdf(0), abs=0.012
    )


@pytest.mark.afresh
def test_a_sampler_that_did_not_settle_says_so(monkeypatch):
    assert not any(isinstance(w, ConvergenceWarning) for w in sr.forecast("ntds").warnings)
    monkeypatch.setattr(tempering, "_MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="--engine pymc"):
        sr.forecast("musa-project1")


@pytest.mark.afresh
def test_the_same_data_give_the_same_draws():
    first, second = (sr.fit("flight-control", "spectrum").posterior.nodes for _ in range(2))
    assert first is not second
    np.testing.assert_array_equal(first.log_rate, second.log_rate)


@pytest.mark.slow
@pytest.mark.one_stack
def test_ranks_are_uniform():
    study = sr.calibration_study("spectrum", periods=None, replicates=40, workers=1)
    assert int(study["fitted"]) > 35
    assert study.calibrated


def test_arviz_groups():
    groups = sr.fit("flight-control", "spectrum", prior="poisson:12").posterior.groups()
    assert {"total", "rate", "spread", "ramp", "drift", "bursts"} <= set(groups["posterior"])
    assert float(groups["prior"]["total"].mean()) == pytest.approx(12, abs=0.3)
    assert groups["posterior_predictive"]["new_bugs"].shape[-1] == 4
    assert np.isfinite(groups["log_likelihood"]["new_bugs"]).all()


@pytest.mark.pymc
@pytest.mark.parametrize("data", ["flight-control", "seeded-faults"])
def test_the_graph_for_repeats_has_numpys_likelihood_and_its_slope(data):
    """The interpreter runs it, on both stacks, where compiling it would take a minute."""
    single, rng = Single(joint_for(data, "spectrum")), np.random.default_rng(0)
    theta = draw_prior(single.joint, rng, 1).take(0).but(log_size=0.0)
    steps = theta.broadcast(2).but(spread=theta["spread"] + np.array([-1e-6, 1e-6]))
    low, high = single.log_likelihood(NUMPY, single.numbers, steps)
    symbols = theta.map(TENSORS.asarray).but(spread=(spread := pt.dscalar()))
    value = single.log_likelihood(TENSORS, constants(single), symbols)
    found = evaluate(at_point([value, pt.grad(value, spread)], {spread: theta["spread"]}))
    assert found == pytest.approx([(low + high) / 2, (high - low) / 2e-6], rel=1e-4)


@pytest.mark.slow
@pytest.mark.pymc
@pytest.mark.parametrize(
    "datasets",
    [
        ("ntds", "musa-project1", sr.FailureTimes([12, 40, 77, 190, 420], 3000)),
        pytest.param(("flight-control",), marks=pytest.mark.one_stack),
        pytest.param(("seeded-faults",), marks=pytest.mark.one_stack),
    ],
)
def test_it_agrees_with_nuts(datasets):
    for data in datasets:
        sampled = sr.fit(data, "spectrum", engine="pymc", draws=2500, chains=2)
        quick, found = sr.fit(data, "spectrum"), sampled.posterior.diagnostics
        assert found.r_hat_max < 1.02
        assert found.divergences <= 2
        totals = sampled.posterior.sampled["posterior"]["total"].values
        assert disagreement(totals, quick.posterior.total, quick.posterior.ess) < 4
        ends = [np.log1p(each.answer.new_failures) for each in (sampled, quick)]
        np.testing.assert_allclose(*ends, atol=0.25)
        assert sampled.answer.bounds.mtbf == pytest.approx(quick.answer.bounds.mtbf, rel=0.15)
