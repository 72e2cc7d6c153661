"""One set of tests for every registered model and every kind of data that it takes."""

import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import textbook
from scipy import optimize, special, stats
from simulated import CASES, DESIGNS, record, rescaled
from textbook import TRUTH

import bayes_sr as sr
from bayes_sr.classical.mle import estimate
from bayes_sr.models import Likelihood, Size, get_model
from bayes_sr.models.gaps import GapModel
from bayes_sr.numerics.arrays import NUMPY

every = pytest.mark.parametrize(("name", "kind"), CASES)


@cache
def fitted(name, kind):
    return sr.fit(record(name, kind), name, bootstrap=0, level=0.999)


def bound(name, kind):
    model = get_model(name)
    return model, model.statistics(record(name, kind)), model.theta(TRUTH[name])


@every
def test_likelihood_matches_the_textbook(name, kind):
    model, statistics, theta = bound(name, kind)
    expected = textbook.loglik(name, TRUTH[name], record(name, kind))
    assert model.loglik(NUMPY, statistics, theta) == pytest.approx(expected, abs=1e-5)


@every
def test_the_stretches_give_the_chance_of_their_counts_or_of_their_events(name, kind):
    model, statistics, theta = bound(name, kind)
    terms, bins = model.by_stretch(statistics, theta), model.stretches(statistics)
    assert (terms is None) == isinstance(model, GapModel)
    if terms is None:
        return
    assert terms.shape == bins.counts.shape
    poisson = replace(model, size=Size.POISSON) if model.counts_faults else model
    data = statistics.record
    expected = poisson.loglik(NUMPY, statistics if data.periodic else model.statistics(bins), theta)
    if kind == "periodic-counts":  # the paper's density is of one set of times with these counts
        lengths = np.diff(data.debug_times, prepend=0)
        for m, d, length in zip(
            data.failures.tolist(), data.distinct.tolist(), lengths, strict=True
        ):
            ways = math.log(special.stirling2(m, d, exact=True))
            expected += m * math.log(length) + ways - math.lgamma(m + 1)
    assert terms.sum() == pytest.approx(expected, abs=1e-4)


@every
def test_truth_is_recovered(name, kind):
    fit, truth = fitted(name, kind), TRUTH[name]
    at_truth = textbook.loglik(name, truth, fit.data)
    assert 0 <= 2 * (fit.mle.loglik - at_truth) < stats.chi2.ppf(0.999, len(truth))
    for key, (_, low, high) in fit.posterior.params(0.999).items():
        assert low <= truth[key] <= high, key


@every
def test_no_nearby_point_beats_the_mle(name, kind):
    model, statistics, _ = bound(name, kind)
    names = list(TRUTH[name])

    def loss(logs):
        values = dict(zip(names, np.exp(logs) * list(TRUTH[name].values()), strict=True))
        size = values[model.size_name]
        try:
            at = model.theta(values | {model.size_name: 1}).but(log_size=math.log(size))
        except sr.ModelError:
            return math.inf
        if model.counts_faults and size < statistics["found"]:
            return math.inf
        with np.errstate(all="ignore"):
            return -np.nan_to_num(model.loglik(NUMPY, statistics, at), nan=-np.inf)

    best = optimize.minimize(loss, np.zeros(len(names)), method="Nelder-Mead", tol=1e-7)
    ours = estimate(Likelihood(model, statistics))
    assert (
        max(ours.loglik, model.loglik(NUMPY, statistics, ours.theta_continuous)) > -best.fun - 1e-6
    )


@every
@pytest.mark.one_stack
@pytest.mark.slow
def test_time_unit_changes_nothing(name, kind):
    first = fitted(name, kind)
    second = sr.fit(rescaled(first.data, 3600.0), name, bootstrap=0, level=0.999)
    events = first.data.n_failures if kind != "failure-counts" else 0
    assert second.mle.finite == first.mle.finite
    assert second.mle.loglik + events * math.log(3600) == pytest.approx(first.mle.loglik, abs=1e-5)
    columns = ["estimate", "low", "high", "upper_bound"]
    np.testing.assert_allclose(second.intervals()[columns], first.intervals()[columns], rtol=2e-3)
    reliability = first.posterior.p_no_failure(0.05)
    assert second.posterior.p_no_failure(180.0) == pytest.approx(reliability, rel=1e-4)


@every
@pytest.mark.one_stack
def test_simulator_follows_the_likelihood(name, kind):
    """The score has mean 0 only if the data come from the model."""
    model, theta = get_model(name), get_model(name).theta(TRUTH[name])
    rng, scores = np.random.default_rng(1), []
    keys = [key for key in theta if not (key == "log_size" and model.counts_faults)]
    for _ in range(60):
        statistics = model.statistics(model.simulate(rng, theta, DESIGNS[kind]))
        nudged = theta.but(
            **{
                k: theta[k] * (1 + 1e-5 * row)
                for k, row in zip(keys, np.eye(len(keys)), strict=True)
            }
        )
        scores.append(
            model.loglik(NUMPY, statistics, nudged) - model.loglik(NUMPY, statistics, theta)
        )
    assert np.abs(stats.ttest_1samp(scores, 0).statistic).max() < 4


@every
def test_reliability_is_the_likelihood_of_a_quiet_extension(name, kind):
    data, (model, statistics, theta), extra = record(name, kind), bound(name, kind), 0.07
    if kind == "failure-times":
        longer = sr.FailureTimes(data.times, data.end + extra)
    elif kind == "failure-counts":
        longer = sr.FailureCounts([*data.times, data.end + extra], [*data.counts, 0])
    elif kind == "periodic-counts":
        ends = [*data.debug_times, data.end + extra]
        longer = sr.PeriodicCounts(ends, [*data.failures, 0], [*data.distinct, 0])
    else:
        longer = sr.PeriodicEvents(data.times, data.bugs, [*data.debug_times, data.end + extra])
    drop = textbook.loglik(name, TRUTH[name], data) - textbook.loglik(name, TRUTH[name], longer)
    assert model.risk(statistics, theta, extra) == pytest.approx(drop, rel=1e-5)
    slope = (model.risk(statistics, theta, 2e-6) - model.risk(statistics, theta, 0.0)) / 2e-6
    assert model.intensity(statistics, theta, 1e-6) == pytest.approx(slope, rel=1e-4)


@every
@pytest.mark.one_stack
def test_exact_predictions_agree_with_draws(name, kind):
    posterior = fitted(name, kind).posterior
    theta = posterior.sample(20_000, np.random.default_rng(3))
    chances = np.exp(-posterior.model.risk(posterior.joint.likelihood.stats, theta, 0.1))
    assert abs(chances.mean() - posterior.p_no_failure(0.1)) < 4 * stats.sem(chances)
    if posterior.model.finite:
        median = posterior.remaining.median
        share = (theta["remaining"] <= median).mean()
        assert share == pytest.approx(posterior.remaining.cdf(median), abs=0.015)


@every
def test_wilks_ends_sit_on_the_cut(name, kind):
    fit, cut = fitted(name, kind), math.exp(-stats.chi2.ppf(0.999, 1) / 2)
    if not fit.posterior.model.finite:
        assert fit.to_dict()["intervals"]["wilks"] == [None, None]
        with pytest.raises(sr.ModelError, match="undefined"):
            fit.posterior.remaining  # noqa: B018
        return
    low, high = fit.intervals().loc["wilks", ["low", "high"]]
    if get_model(name).size is Size.COUNT:
        inside, outside = fit.profile([low, low - 1])
        assert inside >= cut > outside
        assert math.isinf(high) or fit.profile([high])[0] >= cut > fit.profile([high + 1])[0]
    else:
        ends = [end for end in (low, high) if math.isfinite(end)]
        np.testing.assert_allclose(fit.profile(ends), cut, rtol=1e-3)


@pytest.mark.parametrize("name", list(TRUTH))
def test_result_is_shown_and_serialised(name):
    fit = sr.fit(record(name, get_model(name).kinds[-1]).until(5), name, bootstrap=3)
    saved = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert saved["model"] == name
    assert 0 <= saved["reliability"]["bayes"] <= 1
    assert name in str(fit)
    assert "nan" not in str(fit).replace("Wolverton", "")
