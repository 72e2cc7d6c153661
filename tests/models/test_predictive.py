"""Each kind of future against closed forms, and against simulating the whole test."""

import numpy as np
import pytest
from scipy import stats

import bayes_sr as sr
from bayes_sr.models import get_model, overdispersed
from bayes_sr.models.predictive import Mixed, Summed

PAST = sr.FailureTimes([1, 2.5, 4, 8, 15], 20)
AHEAD = np.array([0.4, 5.0, 30.0])
CASES = {
    "jelinski-moranda": {"nu": 17, "phi": 0.04},
    "littlewood": {"nu": 17, "b": 0.05, "c": 1.5},
    "weibull": {"a": 30, "b": 0.04, "c": 1.4},
    "modified-goel-okumoto": {"a": 12, "b": 0.05, "c": 0.9},
    "musa-okumoto": {"a": 6, "b": 0.3},
    "geometric": {"d": 0.6, "c": 0.1},
    "littlewood-verrall": {"alpha": 3, "beta0": 2, "beta1": 1},
    "schick-wolverton": {"nu": 17, "phi": 0.01},
    "schick-wolverton-parabolic": {"nu": 17, "phi": 0.02, "rise": 0.1, "fall": 0.05},
    "bursts": {"a": 40, "b": 0.04, "dispersion": 3},
}


def future(name, draws=20_000, **changes):
    model = overdispersed(get_model("goel-okumoto")) if name == "bursts" else get_model(name)
    theta = model.theta(CASES[name] | changes).broadcast(draws)
    return model.predictive(model.statistics(PAST), theta, 0)


@pytest.mark.parametrize("name", CASES)
def test_counts_waits_and_reliability_tell_one_story(name):
    one = future(name)
    new, waits, slack = one.new(AHEAD), one.arrivals(3), 2.5 / one.size**0.5
    assert np.all(waits[:, 1:] >= waits[:, :-1])
    for k in (1, 2, 3):
        assert (new >= k).mean(axis=0) == pytest.approx(
            (waits[:, [k - 1]] <= AHEAD).mean(axis=0), abs=slack
        )
    exact = np.exp(-one.model.risk(one.stats, one.first(1).theta, AHEAD))
    assert (new == 0).mean(axis=0) == pytest.approx(exact, abs=slack)
    assert np.exp(-one.first(1).risk(np.zeros(1), 5.0)).item() == pytest.approx(exact[1])
    assert one.p_new(2, 5.0) == pytest.approx((new[:, 1] == 2).mean(), abs=slack)
    assert one.expected(AHEAD).mean(axis=0) == pytest.approx(new.mean(axis=0), rel=0.06)


def test_counted_bugs_are_binomial():
    one, hidden = future("jelinski-moranda", 5), stats.binom(12, np.exp(-0.04 * AHEAD))
    assert one.p_left_at_most(4, AHEAD)[0] == pytest.approx(hidden.cdf(4))
    assert one.p_risk_at_most(0.3, AHEAD, None)[0] == pytest.approx(hidden.cdf(7))
    assert one.p_risk_at_most(0.3, AHEAD, 2.0)[0] == pytest.approx(hidden.cdf(3))
    assert one.p_new(3, 5.0) == pytest.approx(hidden.pmf(9)[1])
    assert np.isinf(future("jelinski-moranda", 5, nu=7).arrivals(3)).tolist() == [[0, 0, 1]] * 5


def test_a_total_too_large_for_an_integer_gives_poisson_counts():
    new = future("jelinski-moranda", nu=1e25, phi=1e-25).new(np.array([5.0]))
    assert (new.mean(), new.var()) == pytest.approx((5, 5), rel=0.04)


def test_bursts_are_negative_binomial_over_whole_spells():
    one, left = future("bursts", 5), 40 * np.exp(-0.04 * np.array([20, 25]))
    assert one.p_new(4, 5.0) == pytest.approx(stats.nbinom.pmf(4, (left[0] - left[1]) / 3, 0.25))
    assert one.p_left_at_most(9, np.array([0, 5.0]))[0] == pytest.approx(
        stats.nbinom.cdf(9, left / 3, 0.25)
    )


def test_stepped_future_continues_the_process():
    """The geometric model forgets its past, so it goes on as a new test at the rate reached."""
    model, rng = get_model("geometric"), np.random.default_rng(0)
    theta, design = model.theta({"d": 0.6 * 0.9**5, "c": 0.1}), sr.FailureTimes([], 900)
    fresh = np.array([model.simulate(rng, theta, design).n_failures for _ in range(1500)])
    one, ahead = future("geometric"), np.array([900.0])
    assert one.new(ahead).mean() == pytest.approx(fresh.mean(), rel=0.01)
    assert one.risk(ahead, None) == pytest.approx(0.6 * 0.9 ** (5 + one.new(ahead)))
    assert np.array_equal(one.new(AHEAD)[:, 0], one.new(AHEAD[:1])[:, 0])


def test_a_sum_and_an_average_of_futures_have_the_means_that_their_parts_imply():
    ahead = np.array([0.0, 100.0, 500.0])
    parts = tuple(sr.forecast("ntds", m).ensemble.future() for m in ("goel-okumoto", "delayed-s"))
    for what in ("new", "left", "expected"):
        first, second = (getattr(part, what)(ahead).mean(axis=0) for part in parts)
        for whole, expected in (
            (Summed(parts), first + second),
            (Mixed(parts, np.array([0.2, 0.8])), 0.2 * first + 0.8 * second),
        ):
            assert whole.mean(getattr(whole, what)(ahead)) == pytest.approx(expected)
    soonest = np.minimum(*(part.arrivals(2)[:, 0] for part in parts))
    assert np.array_equal(Summed(parts).arrivals(2)[:, 0], soonest)
