"""A pooled result as the prior of the next release."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.inputs.priors import joint_for
from bayes_sr.bayes.parameters import draw_prior
from bayes_sr.bayes.totals import Poisson
from bayes_sr.models import all_models
from bayes_sr.models.curves import Curve
from bayes_sr.numerics.arrays import NUMPY

NEW = sr.FailureTimes([1, 3, 4, 8, 11, 13], 15, unit="hours")

#: As version 0.1 wrote it. Every later version must read it.
FIRST_FORMAT = {
    "format": 1,
    "bayes_sr": "prior",
    "model": "jelinski-moranda",
    "fixed": {},
    "total": {"kind": "gamma-poisson", "shape": 9.0, "rate": 0.3},
    "rate": {"kind": "log-normal", "first": 0.02, "second": 0.4},
    "shapes": {},
    "unit": "hours",
    "half_life": {"median": 34.657, "log_sd": 0.4},
    "per_size": {"shape": 10.0, "rate": 400.0},
    "size": None,
    "groups": [{"name": "v1", "faults_found": 20, "end": 100.0, "checksum": 0}],
}


@pytest.fixture(scope="module")
def pool(quick_pool, history):
    return quick_pool(history, sizes=[900, 1000, 1100, 1000, 1000], draws=1000)


@pytest.fixture
def saved(tmp_path):
    def write(**changes):
        (path := tmp_path / "prior.json").write_text(json.dumps(FIRST_FORMAT | changes))
        return path

    return write


def resolved(prior, data=NEW, model=None, **options):
    return joint_with(data, model, prior, **options).prior


def known(history, prior=None, data=None):
    return Choices.among({"history": history, "prior": prior}).recipe(data or NEW)


def joint_with(data, model, given, **options):
    """`given` is a history, or a list of one and some priors."""
    history, *priors = given if isinstance(given, list) else [given]
    recipe = replace(known(history, priors, data), model="average")
    return joint_for(data, model, recipe.prior_for(data), **options)


@pytest.mark.one_stack
@pytest.mark.slow
def test_the_carried_prior_gives_about_what_pooling_the_new_release_gives(
    pool, quick_pool, history
):
    carried = sr.fit(NEW, history=pool.next_prior(size=1000), bootstrap=0).posterior.total
    sizes = [900, 1000, 1100, 1000, 1000, 1000]
    joint = quick_pool(history | {"new": NEW}, sizes=sizes, draws=1000).groups["new"].total
    shares = [0.025, 0.5, 0.975]
    assert carried.quantile(shares) == pytest.approx(joint.quantile(shares), rel=0.15)
    assert carried.interval()[1] < sr.fit(NEW, bootstrap=0).posterior.total.interval()[1] / 4


def test_it_has_the_populations_central_95_percent(pool):
    draws, prior = pool.to_arviz()["posterior"], pool.next_prior(size=2000)
    centre, spread, density, scatter = (
        draws[name].values.ravel()
        for name in ("typical_phi", "rate_spread", "density", "total_spread")
    )
    rate = stats.lognorm(prior.rate.second, scale=prior.rate.first)
    mean = stats.gamma(prior.total.shape, scale=1 / prior.total.rate)
    for share in (0.025, 0.975):
        below = stats.lognorm.cdf(rate.ppf(share), spread, scale=centre)
        fewer = stats.gamma.cdf(mean.ppf(share), scatter**-2, scale=2000 * density * scatter**2)
        assert (below.mean(), fewer.mean()) == pytest.approx((share, share), abs=0.003)


def test_a_saved_prior_is_the_same_prior(pool, tmp_path):
    path = tmp_path / "history"
    pool.next_prior().save(path)
    assert (
        known(path).history == known(str(path)).history == known(pool).history == pool.next_prior()
    )
    sized = pool.next_prior(500)
    assert known(path, "size=500").history == known(path, "poisson:9; size = 500").history == sized
    assert "of size 500" in str(sized)


def test_the_first_format_still_opens(saved):
    prior = resolved([saved(), "size=2000"])
    assert (prior.total.shape / prior.total.rate, prior.rate.first) == pytest.approx((50, 0.02))
    assert not prior.notes


def test_a_fit_with_it_can_be_saved_and_loaded(saved, tmp_path):
    fit = sr.fit(NEW, "weibull", history=saved(), bootstrap=0)
    fit.save(tmp_path / "fit.nc")
    assert sr.load(tmp_path / "fit.nc").to_dict() == fit.to_dict()
    assert any("half of the bugs" in str(warning) for warning in fit.warnings)


@pytest.mark.parametrize(
    "model", [m for m in all_models(NEW) if isinstance(m, Curve) and m.finite], ids=lambda m: m.name
)
def test_every_law_gets_the_same_time_to_find_half_of_the_bugs(saved, model):
    target = joint_with(sr.FailureTimes([1], 34.657), model, saved())
    theta = draw_prior(target, np.random.default_rng(0), 2000)
    found = np.exp(target.likelihood.log_exposure(NUMPY, theta))
    assert np.mean(found < 0.5) == pytest.approx(0.5, abs=0.12)


def test_shapes_are_carried_to_the_same_law_only(quick_pool, history):
    prior = quick_pool(history, "weibull").next_prior()
    assert resolved(prior, model="weibull").shapes == prior.shapes
    assert resolved(prior, model="weibull").rate == prior.rate
    assert resolved(prior, model="gamma").shapes == {"c": (0.25, 5.0)}
    held = resolved(prior, model="weibull", fixed={"c": 2}).rate
    assert held.first * prior.half_life.first == pytest.approx(np.log(2) ** 0.5)
    with pytest.raises(sr.PriorError, match="without their sizes"):
        prior.sized(100)


def test_other_priors_replace_its_parts(saved):
    prior = resolved([saved(), "poisson:12"])
    assert (prior.total, prior.rate.first) == (Poisson(12), 0.02)
    assert resolved([saved(), "rate=gamma:2,50"], model="schick-wolverton").rate.first == 2


def test_it_serves_a_release_with_no_failure_and_forecasts_and_plans(saved):
    quiet = sr.fit(
        sr.FailureTimes([], 1, unit="hours"), "jelinski-moranda", history=saved(), bootstrap=0
    )
    assert 20 < quiet.posterior.remaining.median < 30
    # The floor's rare bugs take no prior on the rate, so they leave less to gain.
    cases = ("average", None, 2), ("spectrum", {"floor": 0}, 1.3), ("spectrum", None, 1.2)
    for model, fixed, gain in cases:
        alone, informed = (
            sr.forecast(NEW, model, horizon=300, history=prior, fixed=fixed).new_failures.high
            for prior in (None, saved())
        )
        assert informed < alone / gain


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (sr.FailureTimes([1, 2], 15), "unit of the data is not known"),
        (sr.FailureTimes([1, 2], 9000), "If the time units differ"),
        (NEW, "size of this release was not given"),
    ],
)
def test_assumptions_are_stated(saved, data, note):
    assert any(note in each for each in resolved(saved(), data).notes)


def test_a_pooled_group_is_not_counted_twice_silently(pool, history):
    same = history["v2"]
    assert "'v2'. The prior counts them twice" in resolved(pool.next_prior(900), same).notes[0]
    assert not resolved(
        pool.next_prior(900), sr.FailureTimes(same.times * 0.9, 100, unit="hours")
    ).notes


def test_it_is_refused_where_its_rate_would_mean_something_else(saved):
    with pytest.raises(sr.PriorError, match="in hours, but the data are in days"):
        resolved(saved(), sr.FailureTimes([1], 2, unit="days"))
    with pytest.raises(sr.PriorError, match="no rate that means the same"):
        resolved(saved(), model="schick-wolverton")
    with pytest.raises(sr.PriorError, match="no total number"):
        resolved(saved(), model="duane")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 4}, "Upgrade"),
        ({"bayes_sr": None}, "not a saved prior"),
        ({"rate": {"kind": "log-normal", "first": -1, "second": 1}}, "unusable"),
        ({"rate": {"kind": "poisson", "mean": 3}}, "unusable"),
        ({"half_life": None}, "incomplete"),
        ({"groups": []}, "incomplete"),
    ],
)
def test_a_damaged_file_is_refused(saved, changes, message):
    with pytest.raises(sr.PriorError, match=message):
        sr.PooledPrior.load(saved(**changes))


def test_bad_lists_are_refused(saved):
    for history, prior, message in [
        (None, "size=5", "goes with a history"),
        (saved(), "size=big", "plain number"),
        (saved(), "size=0", "above 0"),
        ([saved(), saved()], None, "one pooled prior"),
        (None, saved(), "with --history"),
        (None, sr.load(saved()), "with --history"),
    ]:
        with pytest.raises(sr.PriorError, match=message):
            known(history, prior)
    with pytest.raises(sr.PriorError, match="Cannot read the prior"):
        sr.PooledPrior.load("missing.json")
