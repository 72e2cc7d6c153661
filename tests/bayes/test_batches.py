"""Monte Carlo errors, against the formulas for independent draws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bayes_sr.bayes.tempering import PARTICLES, Drawn, batches_of, error_of_a_chance


def drawn(values):
    return Drawn(values, np.ones(values.size), batches_of(values.size, particles=False))


@pytest.mark.parametrize("copies", [1, 25])
def test_a_quantiles_error_counts_only_the_independent_draws(copies):
    law, shares, rng = stats.expon(scale=1e4), np.array([0.5, 0.9]), np.random.default_rng(0)
    samples = np.round(law.rvs((30, 1000), random_state=rng))
    errors = np.mean([drawn(np.repeat(each, copies)).mcse(shares) for each in samples], axis=0)
    expected = np.sqrt(shares * (1 - shares) / 1000) / law.pdf(law.ppf(shares))
    assert errors == pytest.approx(expected, rel=0.12)


def test_particles_that_never_move_count_once_and_families_that_never_mix_count_as_one():
    rng, weights = np.random.default_rng(0), np.ones(5 * PARTICLES)
    for independent in (PARTICLES, 20):
        runs = np.tile(np.repeat(rng.random((30, independent)), PARTICLES // independent, 1), 5)
        error = np.mean([error_of_a_chance(each, weights) for each in runs])
        expected = np.sqrt(np.array([3 / 16, 1 / 4, 3 / 16]) / independent).mean()
        assert error == pytest.approx(expected, rel=0.12)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.floats(-2, 20), st.floats(0.01, 4), st.sampled_from([40, 2000]))
def test_rounding_stays_within_the_error_and_never_makes_some_bugs_none(centre, spread, count):
    law = drawn(np.floor(np.random.default_rng(0).lognormal(centre, spread, count)))
    exact, shown = law.quantile([0.5, 0.05, 0.95]), np.array(law.reported(0.9))
    assert np.all(np.abs(shown - exact) <= law.mcse([0.5, 0.05, 0.95]))
    assert np.array_equal(shown > 0, exact > 0)
    assert shown[1] <= shown[0] <= shown[2]
