"""The formulas of `spectrum`, against SciPy's laws, quadrature and brute force."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import integrate, special, stats
from simulated import DESIGNS

import bayes_sr as sr
from bayes_sr.models import DEFAULT as MODEL
from bayes_sr.models import Size, Stats
from bayes_sr.models.spectrum import hidden as surge
from bayes_sr.models.spectrum.curve import rates_of, speeds_of
from bayes_sr.models.spectrum.hidden import SpectrumPredictive
from bayes_sr.models.spectrum.model import USUAL_VECTORS
from bayes_sr.numerics.arrays import NUMPY

TRUTH = {"nu": 80, "rate": 0.15, "spread": 1.2, "ramp": 0.6, "drift": 0.5, "bursts": 0.3}
TRUTH |= {"floor": 0}
ALIKE = {"spread": 0, "ramp": 0, "drift": 0, "bursts": 0}
COUNTS = sr.FailureCounts([1, 2.5, 5, 7.5, 10], [9, 14, 11, 3, 4])


def theta_of(**changes):
    return MODEL.theta(TRUTH | changes).but(**USUAL_VECTORS)


def rough(**changes):
    return theta_of(**changes).but(roughness=np.random.default_rng(5).normal(0, 0.6, 7))


def expectation(statistics, theta, f):
    """E f(λ), with λ for one length of the test, by quadrature over each band's gamma law."""
    rates = rates_of(NUMPY, statistics, theta)
    shape = float(rates.shape[0, 0])
    return sum(
        weight * stats.gamma(shape).expect(lambda x, scale=scale: f(x * scale))
        for weight, scale in zip(rates.weights[:, 0], rates.scales[:, 0], strict=True)
    )


def test_the_rate_is_the_geometric_mean():
    statistics = MODEL.statistics(COUNTS)
    assert expectation(statistics, rough(), np.log) == pytest.approx(np.log(1.5), abs=0.01)


def test_counts_are_binomial_and_then_dirichlet_multinomial():
    statistics, theta = MODEL.statistics(COUNTS), rough(ramp=0, drift=0)
    edges = np.append(0, COUNTS.times) / 10
    left = np.array([expectation(statistics, theta, lambda r, t=t: np.exp(-r * t)) for t in edges])
    shapes = -np.diff(left) / (1 - left[-1]) / (0.3**2 / 20 + 1 / 2000)
    expected = stats.binom.logpmf(41, 80, 1 - left[-1])
    expected += stats.dirichlet_multinomial.logpmf(COUNTS.counts, shapes, 41)
    assert MODEL.loglik(NUMPY, statistics, theta) == pytest.approx(expected, abs=1e-5)


def test_alike_bugs_on_a_steady_clock_are_jelinski_morandas():
    chances = np.append(-np.diff(np.exp(-0.08 * np.append(0, COUNTS.times))), np.exp(-0.8))
    # Bursts never quite vanish, so that no amount of data tells more than 2,000 bugs would.
    expected = stats.binom.logpmf(39, 80, chances[-1])
    shapes = 2000 * chances[:-1] / chances[:-1].sum()
    expected += stats.dirichlet_multinomial.logpmf(COUNTS.counts, shapes, 41)
    found = MODEL.loglik(NUMPY, MODEL.statistics(COUNTS), theta_of(rate=0.08, **ALIKE))
    assert found == pytest.approx(expected, abs=1e-4)


def test_failures_near_an_edge_are_dealt_to_either_side():
    """Against every deal. A margin is one bin wide, and bursts keep 0.69 of their variance."""
    times = np.array([3.25, 7.75, 8.25, 8.25, 11, 15.75])
    statistics, theta = MODEL.statistics(sr.FailureTimes(times, 16)), rough(ramp=0, drift=0)
    left = rates_of(NUMPY, statistics, theta).survival(np.arange(17) / 16)
    shapes = -np.diff(left) / (1 - left[-1]) / (0.694 * 0.3**2 / 20 + 1 / 2000)
    expected, edges = stats.binom.logpmf(6, 80, 1 - left[-1]), np.round(times).astype(int)
    before = np.where(edges == 16, 1.0, 0.5 + edges - times)
    for deal in product([0, 1], repeat=6):
        if chance := np.where(deal, before, 1 - before).prod():
            counts = np.bincount(edges - deal, minlength=16)
            expected += chance * stats.dirichlet_multinomial.logpmf(counts, shapes, 6)
    assert MODEL.loglik(NUMPY, statistics, theta) == pytest.approx(expected, abs=0.01)


def daily(record):
    return record.binned(np.append(np.arange(1, record.end), record.end))


@pytest.mark.parametrize("form", [lambda record: record, daily], ids=["times", "daily counts"])
def test_the_likelihood_has_no_jump_as_the_end_moves(form):
    """A clock that speeds up at the last turns most on which bin a late cluster is in."""
    times = [1, 1, 2, 3, 5, 8, 12, 17, 26, 38, 60, 94, 94, 94, 94, 94]
    usual, ratios = rough(rate=0.02), []
    for end in np.arange(94, 130, 0.1):
        statistics = MODEL.statistics(form(sr.FailureTimes(times, end)))
        thetas = usual.but(path=np.eye(9)[-1] * 6), usual
        ratios.append(np.subtract(*(MODEL.loglik(NUMPY, statistics, each) for each in thetas)))
    assert np.ptp(ratios) > 2
    assert np.abs(np.diff(ratios)).max() < np.ptp(ratios) / 30


@pytest.mark.parametrize("recent", [0, 3])
def test_a_surge_follows_bayess_rule(recent, monkeypatch):
    """Every window is made the last quarter, in which alike bugs on a steady clock expect few."""
    monkeypatch.setattr(surge, "_WINDOW", 1e9)
    statistics = MODEL.statistics(sr.FailureTimes([*range(20, 40 - recent), *[99] * recent], 100))
    theta = theta_of(rate=0.04, spread=0, ramp=0).map(lambda v: np.repeat([v], 100_000, axis=0))
    surges = surge.draw_surges(np.random.default_rng(0), statistics, theta, statistics.record)
    usual = 20 * (np.exp(-3) - np.exp(-4)) / (1 - np.exp(-4))

    def mass(above):
        law = stats.gamma(surge.SHAPE, scale=1 / surge.SHAPE)
        return surge.CHANCE * law.expect(lambda g: stats.poisson.pmf(recent, g * usual), lb=above)

    whole = mass(0) + (1 - surge.CHANCE) * stats.poisson.pmf(recent, usual)
    for above in (1, 3):
        faster = surges.speed(np.zeros(1)) > above
        assert faster.mean() == pytest.approx(mass(above) / whole, abs=0.004)


def test_a_surges_clock_is_the_integral_of_its_speed_and_can_be_read_backwards():
    rise, window = np.array([[0.0], [0.3], [40.0]]), np.array([[0.1], [0.01], [0.25]])
    surges, ahead = surge.Surges(rise, window, rise > 0), np.array([0.002, 0.3, 20.0])
    for time, found in zip(ahead, surges.reading(ahead).T, strict=True):
        expected, _ = integrate.quad_vec(lambda t: surges.speed(t)[:, 0], 0, time)
        np.testing.assert_allclose(found, expected)
    np.testing.assert_allclose(surges.time_for(surges.reading(ahead)), np.tile(ahead, (3, 1)))


def test_the_clock_is_the_integral_of_its_ramp():
    def run(t):
        return integrate.quad(lambda x: ((x + 0.05) / (x + 3)) ** 1.5, 0, t)[0]

    statistics = MODEL.statistics(COUNTS)
    readings = speeds_of(NUMPY, statistics, theta_of(ramp=1.5)) @ statistics["step_by_edge"]
    expected = [run(t / 10) / run(1) for t in COUNTS.times]
    np.testing.assert_allclose(readings[1:], expected, atol=2e-3)


@pytest.mark.parametrize(
    ("failures", "distinct", "tolerance"), [(6, 6, 1e-6), (7, 6, 0.1), (15, 6, 0.2), (60, 6, 0.35)]
)
def test_repeats_against_every_way_of_sharing_them_out(failures, distinct, tolerance):
    statistics = MODEL.statistics(sr.PeriodicCounts([10], [failures], [distinct]))
    theta = rough(rate=0.02 * failures, ramp=0, drift=0)
    rates = rates_of(NUMPY, statistics, theta)
    hits = np.arange(failures + 1)
    one = (rates.weights * stats.nbinom.pmf(hits, rates.shape, 1 / (1 + rates.scales))).sum(axis=0)
    ways = np.ones(1)
    for _ in range(distinct):
        ways = np.convolve(ways, np.append(0, one[1:]))
    expected = np.log(special.comb(80, distinct) * ways[failures]) + (80 - distinct) * np.log(
        one[0]
    )
    assert MODEL.loglik(NUMPY, statistics, theta) == pytest.approx(expected, abs=tolerance)


def test_events_multiply_each_bugs_own_integral():
    """Each failure starts a pause of 5% of the mean time that a bug is open, to half a tick."""
    data = sr.PeriodicEvents([1, 3, 4, 6, 6.25, 9], list("abacaa"), end=10)
    statistics, theta = MODEL.statistics(data), rough(ramp=0, drift=0)
    expected = np.log(80 * 79 * 78) + 77 * np.log(
        expectation(statistics, theta, lambda r: np.exp(-r))
    )
    for hits in (4, 1, 1):
        watched = 1 - hits * 0.0375
        expected += np.log(
            expectation(statistics, theta, lambda r, m=hits, w=watched: r**m * np.exp(-r * w))
        )
    assert MODEL.loglik(NUMPY, statistics, theta) == pytest.approx(expected, abs=1e-5)


def test_a_run_of_crashes_counts_once():
    times, bugs = [1, 3, 4, 6, 9], list("abaca")
    calm = sr.PeriodicEvents([*times, 4.001], [*bugs, "a"], end=10)
    storm = sr.PeriodicEvents([*times, *(4 + np.arange(1, 200) / 1000)], bugs + ["a"] * 199, end=10)
    first, second = (MODEL.loglik(NUMPY, MODEL.statistics(d), rough()) for d in (calm, storm))
    assert first == pytest.approx(second, abs=1e-3)


@pytest.mark.parametrize(("scale", "bursts"), [(1, 0.3), (1, 0.0), (60, 0.02), (60, 0.6)])
def test_a_bin_given_the_others_is_the_likelihood_over_its_sum_for_every_count(scale, bursts):
    theta = rough(bursts=bursts).but(log_size=np.log(70.0 * scale))
    statistics, poisson = MODEL.statistics(COUNTS), replace(MODEL, size=Size.POISSON)

    def loglik(counts):
        parts = {"dealt": counts, "found": counts.sum(axis=-1)}
        parts["constant"] = -special.gammaln(counts + 1).sum(axis=-1)
        return poisson.loglik(NUMPY, Stats(COUNTS, statistics.values | parts), theta)

    seen = scale * statistics["counts"]
    every = np.tile(seen, (120 * scale, 1))
    every[:, 2] = np.arange(len(every))
    scaled = MODEL.statistics(sr.FailureCounts(COUNTS.times, seen))
    expected = loglik(seen) - special.logsumexp(loglik(every))
    assert MODEL.by_stretch(scaled, theta)[2] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("kind", MODEL.kinds)
@pytest.mark.one_stack
@pytest.mark.slow
def test_simulator_follows_the_likelihood(kind):
    """The score has mean 0 only if the data come from the model."""
    theta, rng, scores = rough(), np.random.default_rng(1), []
    keys = ["log_rate", "spread", "ramp"] + ["bursts"] * (kind != "periodic-events")
    nudged = theta.but(
        **{key: theta[key] + 1e-5 * row for key, row in zip(keys, np.eye(len(keys)), strict=True)}
    )
    for _ in range(300):
        statistics = MODEL.statistics(MODEL.simulate(rng, theta, DESIGNS[kind]))
        scores.append(np.subtract(*(MODEL.loglik(NUMPY, statistics, t) for t in (nudged, theta))))
    assert np.abs(stats.ttest_1samp(scores, 0).statistic).max() < 4


def test_simulate_leaves_the_share_that_was_asked_for():
    found = [
        sr.simulate("spectrum", nu=500, undetected=0.3, seed=seed).faults_found
        for seed in range(20)
    ]
    assert np.mean(found) == pytest.approx(350, abs=8)
    assert sr.simulate("spectrum", nu=50, undetected=0.3, periods=4).kind == "periodic-events"


def hidden(count, draws=20_000):
    theta = rough(ramp=0, drift=0).map(lambda value: np.repeat([value], draws, axis=0))
    statistics = MODEL.statistics(COUNTS)
    return SpectrumPredictive(statistics, theta.but(remaining=np.full(draws, float(count))), 0)


def survivors(bugs, count):
    """Rates for each time unit, drawn one by one and kept if they outlast the test."""
    rates, rng = rates_of(NUMPY, bugs.stats, rough()), np.random.default_rng(2)
    band = rng.choice(7, 8000 * count * 4, p=rates.weights[:, 0])
    drawn = rng.gamma(rates.shape[0, 0], rates.scales[band, 0])
    return drawn[rng.random(drawn.size) < np.exp(-drawn)][: 5000 * count].reshape(-1, count) / 10


@pytest.mark.parametrize("count", [3, 200])
@pytest.mark.one_stack
def test_hidden_bugs_show_as_if_drawn_one_by_one(count):
    bugs = hidden(count)
    rates = survivors(bugs, count)
    waits = np.sort(np.random.default_rng(3).exponential(1 / rates), axis=1)
    ahead = np.array([2.0, 10.0, 100.0])
    for ours, time in zip(bugs.new(ahead).T, ahead, strict=True):
        brute = (waits <= time).sum(axis=1)
        assert ours.mean() == pytest.approx(brute.mean(), rel=0.04)
        assert ours.std() == pytest.approx(brute.std(), rel=0.06)
    np.testing.assert_allclose(
        np.median(bugs.arrivals(3), 0), np.median(waits[:, :3], 0), rtol=0.08
    )
    assert all(np.all(later >= earlier) for earlier, later in pairwise(bugs.new(ahead).T))


def test_the_failure_rate_is_that_of_the_bugs_that_survive():
    bugs = hidden(40)
    rates = survivors(bugs, 40)
    left = rates * (np.random.default_rng(3).exponential(1 / rates) > 30)
    for bound in np.quantile(left.sum(axis=1), [0.1, 0.5, 0.9]):
        [chance] = bugs.p_risk_at_most(bound, np.array([30.0]), None).mean(axis=0)
        assert chance == pytest.approx((left.sum(axis=1) <= bound).mean(), abs=0.03)


@pytest.mark.parametrize("count", [0, 1, 7])
def test_endless_testing_finds_every_bug_and_no_more(count):
    bugs, ever = hidden(count), np.array([1e30])
    assert np.all(bugs.new(ever) == count)
    assert np.all(bugs.risk(ever, None) == 0)


@pytest.mark.parametrize("in_total", [False, True])
@pytest.mark.parametrize("floor", [0, 0.7])
def test_the_likelihood_is_the_manuals_equations(floor, in_total):
    rng = np.random.default_rng(0)
    data = sr.FailureCounts([5, 12, 30, 41, 60, 80], [4, 9, 6, 0, 3, 1])
    nu, rate, spread, ramp, drift, bursts = 40, 0.03, 1.2, 0.8, 0.9, 0.4
    roughness, path = rng.standard_normal(7), rng.standard_normal(9)

    def correlated(places, length, normals):
        return np.linalg.cholesky(np.exp(-np.abs(places[:, None] - places) / length)) @ normals

    z, knots = np.linspace(-2.7, 2.7, 7), np.linspace(0, 1, 9)
    w = special.softmax(1.6 * correlated(z, 2, roughness) - np.maximum(z, 0) ** 2 / 2)
    kappa = 1 + (2 / (0.9 * spread + 0.001)) ** 2
    b = rate * np.exp(spread * (z - w @ z)) / (kappa - 0.5)
    edges = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, *range(1, 17)]) / 16
    s = (edges[1:] + edges[:-1]) / 2
    x = np.interp(s, knots, correlated(knots, 0.7, path))
    v = np.exp(ramp * np.log((s + 0.05) / (s + 3)) + drift * x)
    area = np.append(0, np.cumsum(v * np.diff(edges)))
    readings = 80 * np.interp(np.append(0, data.times) / 80, edges, area) / area[-1]
    hidden = w @ (1 + b[:, None] * readings) ** -kappa
    shares, alpha = -np.diff(hidden) / (1 - hidden[-1]), 1 / (bursts**2 / 20 + 1 / 2000)
    from_floor, rare = floor * np.log(1001) / 23, floor * np.log(11) / 23 * in_total
    by_floor = np.log1p(1000 * np.append(0, data.times) / 80) / np.log(1001)
    shares = (1 - from_floor) * shares + from_floor * np.diff(by_floor)
    odds = (1 - from_floor) * hidden[-1] / (1 - hidden[-1]) + rare
    expected = stats.binom.logpmf(23, nu, 1 / (1 + odds))
    expected += stats.dirichlet_multinomial.logpmf(data.counts, alpha * shares, 23)

    named = {"nu": nu, "rate": rate, "spread": spread, "ramp": ramp, "drift": drift}
    theta = MODEL.theta(named | {"bursts": bursts, "floor": floor})
    theta, model = theta.but(roughness=roughness, path=path), MODEL.under(in_total, False)
    assert model.loglik(NUMPY, model.statistics(data), theta) == pytest.approx(expected, abs=1e-5)
