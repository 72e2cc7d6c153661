"""Releases to pool, and a sampler that needs no compiler."""

import numpy as np
import pytest

import bayes_sr as sr
from bayes_sr.bayes import sampling
from bayes_sr.bayes.compat import as_tree
from bayes_sr.bayes.parameters import before_any
from bayes_sr.models import get_model
from bayes_sr.numerics.arrays import NUMPY, quiet


@pytest.fixture(scope="session")
def release():
    def make(seed, total=25, hazard=2.0, end=100.0, **labels):
        times = np.sort(np.random.default_rng(seed).exponential(end / hazard, total))
        return sr.FailureTimes(times[times < end], end, **labels)

    return make


@pytest.fixture(scope="session")
def history(release):
    return {f"v{seed}": release(seed, unit="hours") for seed in range(5)}


@quiet()
def _at(pooling, row):
    """θ, the log prior of the coordinates and the log-likelihood, with the coordinates in a row."""
    numbers, log_prior = pooling.numbers, 0.0
    theta = before_any(numbers)
    for start, each in enumerate(pooling.parameters):
        given = each.given(NUMPY, numbers, theta)
        coordinate = row[..., start:] if each.dim else row[..., start]
        theta[each.key], log_jacobian = each.place(NUMPY, given, coordinate)
        log_prior += each.log_density(NUMPY, given, theta[each.key]) + log_jacobian
    return theta, log_prior, pooling.log_likelihood(NUMPY, numbers, theta)


@pytest.fixture(scope="session")
def at():
    return _at


def _walk(pooling, *, draws, chains, seed, accepts, thin):
    """Differential-evolution Metropolis on the model's own density, with a walker for each draw."""
    rng, count = np.random.default_rng(seed), draws * chains

    def density(x):
        return np.nan_to_num(sum(_at(pooling, x)[1:]), nan=-np.inf)

    x = rng.normal(0, 0.5, (count, sum(each.length for each in pooling.parameters)))
    here = density(x)
    for _ in range(250):
        tried = (
            x + (x[rng.permutation(count)] - x[rng.permutation(count)]) * 1.4 / x.shape[1] ** 0.5
        )
        there = density(tried)
        moved = np.log(rng.random(count)) < there - here
        x[moved], here[moved] = tried[moved], there[moved]
    tree = as_tree({"coordinates": x.reshape(chains, draws, -1)})
    return pooling.posterior(sampling.by_parameter(pooling, tree), seed)


@pytest.fixture
def no_nuts(monkeypatch):
    monkeypatch.setattr(sampling, "sample", _walk)


@pytest.fixture(scope="session")
def quick_pool():
    """`sr.pool`, with the walkers in place of NUTS."""

    def run(*arguments, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sampling, "sample", _walk)
            data, *model = arguments
            first = next(iter(sr.read_groups(data, group=options.get("group")).values()))
            model = model or [options.pop("model", get_model(None, first).name)]
            return sr.pool(data, *model, **{"draws": 300, "chains": 2} | options)

    return run
