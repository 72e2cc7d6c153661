"""The pooled posterior against brute force, and its one graph against a loop over the groups."""

import numpy as np
import pytest
from graphs import at_point, evaluate
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from simulated import CASES, DESIGNS, record

import bayes_sr as sr
from bayes_sr.analysis.pooling import Groups
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.pooling.pooled import Pooling
from bayes_sr.models import Size, get_model
from bayes_sr.models.detection import Detection
from bayes_sr.numerics.arrays import NUMPY

SMALL = {
    "a": sr.FailureTimes([2, 5, 9, 14, 22, 31, 45, 70], 120),
    "b": sr.FailureTimes([1, 3, 4, 8, 12, 13, 19, 26, 38, 51, 77], 150),
    "c": sr.FailureTimes([6, 11, 30], 40),
    "d": sr.FailureTimes([17], 60),
}
POOLABLE = [
    (name, kind)
    for name, kind in CASES
    if isinstance(get_model(name), Detection) and get_model(name).size is not Size.TIED
]


def unlike(gaps, spread):
    return stats.norm.pdf(gaps, 0, np.hypot(spread, 2))


def brute_force(groups, sizes=None):
    """Each group's CDF of remaining bugs and P(none in all), from the textbook likelihood."""
    rest, x = np.arange(2000.0), np.linspace(-15, 0, 151)
    phi, records = np.exp(x), list(groups.values())
    likelihoods = [
        np.exp(
            (special.gammaln(rest + r.n_failures + 1) - special.gammaln(rest + 1))[:, None]
            + r.n_failures * x
            - phi * (r.times.sum() + rest[:, None] * r.end)
        )
        for r in records
    ]
    spreads = np.arange(0.05, 3, 0.1)
    like = stats.norm.pdf(x, x[:, None], spreads[:, None, None])
    like /= np.maximum(like.sum(axis=-1, keepdims=True), 10)
    kernels = 0.75 * like + 0.25 * unlike(x - x[:, None], spreads[:, None, None]) / 10
    hazard = phi * stats.gmean([r.end for r in records])
    top = np.outer(stats.gamma.pdf(spreads, 2, scale=1 / 8), hazard * np.exp(-hazard))

    def total_priors():
        if sizes is None:
            yield 1.0, [1 / (rest + r.n_failures) for r in records]
            return
        for spread in np.arange(0.08, 3, 0.16):
            for density in np.geomspace(1, 300, 24):
                k = spread**-2
                yield (
                    stats.gamma.pdf(spread, 2, scale=1 / 3),
                    [
                        stats.nbinom.pmf(rest + r.n_failures, k, k / (k + density * size))
                        for r, size in zip(records, sizes, strict=True)
                    ],
                )

    pmfs, none = np.zeros((len(records), rest.size)), 0.0
    for weight, priors in total_priors():
        each = np.array([kernels @ (p @ own) for p, own in zip(priors, likelihoods, strict=True)])
        joint = weight * top * each.prod(axis=0)
        for g, (prior, own) in enumerate(zip(priors, likelihoods, strict=True)):
            pmfs[g] += prior * (own @ np.tensordot(joint / (each[g] + 1e-300), kernels, 2))
        empty = [kernels @ (p[0] * own[0]) for p, own in zip(priors, likelihoods, strict=True)]
        none += (weight * top * np.prod(empty, axis=0)).sum()
    return np.cumsum(pmfs, axis=1) / pmfs[0].sum(), none / pmfs[0].sum()


def assert_matches(result, exact, tolerance):
    cdfs, none = exact
    marks = np.array([0, 1, 3, 10, 30])
    for group, cdf in zip(result.groups.values(), cdfs, strict=True):
        assert group.remaining.cdf(marks) == pytest.approx(cdf[marks], abs=tolerance)
    assert result.system.p_none_remaining == pytest.approx(none, abs=tolerance / 2)


@pytest.mark.slow
@pytest.mark.pymc
def test_default_sampling_matches_brute_force_and_converges():
    result = sr.pool(SMALL, "jelinski-moranda")
    assert_matches(result, brute_force(SMALL), 0.015)
    assert result.diagnostics.divergences == 0
    assert result.diagnostics.r_hat_max <= 1.01
    assert result.to_dict() == sr.pool(SMALL, "jelinski-moranda").to_dict()


@pytest.mark.slow
@pytest.mark.pymc
@pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")
def test_chains_that_are_too_short_run_longer_and_keep_as_many_draws(monkeypatch):
    monkeypatch.setattr(Diagnostics, "long_enough", True)
    first = sr.pool(SMALL, "jelinski-moranda", draws=2500, chains=2)
    monkeypatch.setattr(Diagnostics, "long_enough", False)
    longer = sr.pool(SMALL, "jelinski-moranda", draws=2500, chains=2)
    assert longer.to_arviz()["posterior"]["draw"].values.tolist() == list(range(2500))
    assert longer.diagnostics.ess_bulk_min > 1.3 * first.diagnostics.ess_bulk_min
    assert_matches(longer, brute_force(SMALL), 0.025)


@pytest.mark.slow
@pytest.mark.pymc
@pytest.mark.parametrize("totals", [(3, 2, 4, 2), (9000, 7000, 8000, 9500), (4, 30, 400, 9000)])
@pytest.mark.one_stack
def test_no_divergence_however_much_data_a_group_has(release, totals):
    groups = {str(i): release(i, total, hazard=3.0) for i, total in enumerate(totals)}
    found = sr.pool(groups, "jelinski-moranda", draws=1000).diagnostics
    assert (found.divergences, found.r_hat_max <= 1.01, found.ess_bulk_min > 400) == (0, True, True)


@pytest.mark.slow
@pytest.mark.one_stack
def test_totals_pooled_by_size_match_brute_force_with_an_empty_group(quick_pool):
    groups, sizes = SMALL | {"e": sr.FailureTimes([], 15)}, [1.0, 1.5, 0.5, 0.2, 0.3]
    assert_matches(quick_pool(groups, sizes=sizes, draws=2000), brute_force(groups, sizes), 0.025)


@pytest.mark.pymc
def test_the_pymc_model_has_the_same_density_with_mixed_kinds_shapes_and_sizes(at):
    groups = SMALL | {"e": sr.FailureCounts([10, 30, 50], [4, 0, 1]), "f": sr.FailureTimes([], 9)}
    options = {"group": None, "sizes": [1, 2, 3, 1, 2, 1], "prior": None, "fixed": None}
    model = sr.build_pool_model(groups, "weibull", **options)
    pooling = Pooling(Groups.of(groups, "weibull", **options).hierarchy())
    row = np.array([-0.9, -0.4, 0.2, -0.3, 0.5, *np.linspace(-1, 1, 6)])
    point = dict(zip(model.value_vars, [*row[:5], row[5:]], strict=True))
    names = ["typical_coordinate", "density_coordinate", "group_coordinate"]
    back = model.replace_rvs_by_values([model[name] for name in names])
    logp, *coordinates = evaluate(at_point([model.logp(), *back], point))
    assert logp == pytest.approx(sum(at(pooling, row)[1:]))
    assert np.hstack(coordinates) == pytest.approx(row[3:])
    assert {"b", "typical_b", "c", "density", "expected_remaining"} <= set(model.named_vars)


@pytest.mark.parametrize(("name", "kind"), POOLABLE)
def test_the_stacked_likelihood_is_the_sum_of_each_groups_own(at, name, kind):
    other = get_model(name).kinds[0]
    groups = [record(name, kind), record(name, other, 1), DESIGNS[kind], record(name, kind, 2)]
    hierarchy = Groups.of(groups, name, None, None, "negative-binomial:30,20", None).hierarchy()
    shapes = [shape.normal[0] + 0.1 for shape in hierarchy.typical.shapes]
    theta, _, loglik = at(Pooling(hierarchy), np.array([-0.9, *shapes, 0.2, 0.3, -0.5, 1.0, 0.0]))
    typical, state = hierarchy.parts(theta)

    totals, expected = np.arange(0.0, 3000), 0.0
    prior = stats.nbinom.logpmf(totals, 900 / 370, 30 / 400)
    for likelihood, log_rate in zip(hierarchy.likelihoods, state["log_rate"], strict=True):
        theta, found = typical.but(log_rate=log_rate), likelihood.found
        hazard = np.exp(likelihood.model.log_hazard(NUMPY, likelihood.stats, theta))
        rest = totals[found:] - found
        ways = special.gammaln(totals[found:] + 1) - special.gammaln(rest + 1)
        expected += special.logsumexp(prior[found:] + ways - rest * hazard)
        expected += likelihood.model.log_found(NUMPY, likelihood.stats, theta)
    assert loglik == pytest.approx(expected)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.floats(-1.5, 1.5), min_size=9, max_size=9))
def test_the_coordinates_carry_the_stated_priors(at, values):
    """Their density, less the numerical Jacobian, is that of the model as it is written down."""
    hierarchy = Groups.of(
        SMALL, "weibull", None, [1, 2, 3, 4], "detected=beta:1,1", None
    ).hierarchy()
    pooling, length = Pooling(hierarchy), stats.gmean([r.end for r in SMALL.values()])

    def natural(row):
        theta = at(pooling, row)[0]
        return np.hstack([theta[each.key] for each in pooling.parameters])

    row = np.array([values[0] - 1, values[1] - 1, values[2] / 3, *values[3:]])
    spread, scatter, shape, centre, _, *log_rates = natural(row)
    slopes = [(natural(row + step) - natural(row - step)) / 2e-5 for step in np.eye(9) * 1e-5]
    expected = stats.weibull_min.logpdf(length * np.exp(centre), shape) + np.log(length) + centre
    gaps = np.array(log_rates) - centre
    expected += np.log(0.75 * stats.norm.pdf(gaps, 0, spread) + 0.25 * unlike(gaps, spread)).sum()
    expected += stats.gamma.logpdf([spread, scatter], 2, scale=[1 / 8, 1 / 3]).sum()
    expected += stats.lognorm.logpdf(shape, np.log(20) / 3.919928, scale=np.sqrt(1.8))
    assert at(pooling, row)[1] - np.linalg.slogdet(slopes)[1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.one_stack
def test_the_answer_does_not_depend_on_the_unit_of_time_or_of_size(quick_pool):
    longer = {k: sr.FailureTimes(r.times * 3600, r.end * 3600) for k, r in SMALL.items()}
    one = quick_pool(SMALL, sizes=[1, 2, 3, 4])
    other = quick_pool(longer, sizes=[1e4, 2e4, 3e4, 4e4])
    for a, b in zip(one.groups.values(), other.groups.values(), strict=True):
        assert a.remaining.cdf([0, 2, 9]) == pytest.approx(b.remaining.cdf([0, 2, 9]), abs=1e-3)


def test_the_systems_remaining_bugs_are_the_sum_of_the_groups(quick_pool, history):
    result, counts = quick_pool(history, sizes="equal"), np.arange(3000)
    parts = sum((1 - group.remaining.cdf(counts)).sum() for group in result.groups.values())
    assert (1 - result.system.remaining.cdf(counts)).sum() == pytest.approx(parts, rel=0.02)
    assert result.system.found == sum(r.n_failures for r in history.values())
