from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayes_sr as sr
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import ConvergenceWarning
from bayes_sr.studies import calibration


@pytest.mark.parametrize(
    ("model", "options", "replicates"),
    [
        ("jelinski-moranda", {}, 150),
        ("periodic-exponential", {"prior": "uniform:1,12"}, 60),
        ("goel-okumoto", {"periods": 5}, 60),
        ("schick-wolverton", {}, 60),
        ("weibull", {}, 60),
        ("periodic-weibull", {}, 40),
        ("duane", {}, 60),
        ("geometric", {}, 60),
    ],
)
def test_the_grid_is_calibrated(model, options, replicates):
    study = sr.calibration_study(model, replicates=replicates, workers=1, **options)
    assert study.calibrated
    assert study["failed"] == 0
    assert study["fitted"] + study["no_failure"] == replicates
    assert study["ranks"].sum("rank").values.tolist() == [study["fitted"]] * study["quantity"].size


def test_an_engine_with_the_wrong_prior_is_caught(monkeypatch, tmp_path):
    def wrong(model):
        right = methods_for(model)
        prior = Prior.of("negative-binomial:80,15")
        return replace(
            right, quick=lambda t, seed: right.quick(Joint.of(t.likelihood, prior), seed)
        )

    monkeypatch.setattr(calibration, "methods_for", wrong)
    with pytest.warns(ConvergenceWarning, match="not uniform"):
        study = sr.calibration_study(replicates=40, workers=1)
    study.save(tmp_path / "ranks.nc")
    again = sr.load(tmp_path / "ranks.nc")
    assert again.to_dict()["calibrated"] is False
    assert "The ranks are not uniform." in str(again)
    drawn = again.plot()
    assert [ax.get_title("left") for ax in drawn.axes[:3]] == ["total", "phi", "loglik"]
    plt.close(drawn)


def test_the_uniformity_test_keeps_its_size_and_has_power():
    rng = np.random.default_rng(0)

    def rejected(a, b):
        samples = [np.histogram(rng.beta(a, b, 300), 100, (0, 1))[0] for _ in range(60)]
        return np.mean([calibration.uniformity(counts) < 0.05 for counts in samples])

    assert rejected(1, 1) <= 0.1
    assert rejected(1.4, 1) > 0.9
    assert rejected(0.6, 0.6) > 0.9


def test_ties_get_uniform_ranks():
    rng = np.random.default_rng(0)
    ranks = [calibration.rank(rng.poisson(0.5), rng.poisson(0.5, 30), rng) for _ in range(2000)]
    assert calibration.uniformity(np.histogram(ranks, 100, (0, 1))[0]) > 0.01


@pytest.mark.slow
@pytest.mark.pymc
def test_pymc_ranks_the_same_truths_as_the_grid_does():
    sampled, exact = (sr.calibration_study(engine=e, replicates=8) for e in ("pymc", "auto"))
    assert sampled["fitted"] == exact["fitted"] >= 6
    for quantity in ("phi", "loglik"):  # the total's ties are broken at random
        ranks = [np.repeat(s["rank"], s["ranks"].sel(quantity=quantity)) for s in (sampled, exact)]
        assert ranks[0].values == pytest.approx(ranks[1].values, abs=0.08)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("jm", {"prior": "default"}, "draws the total"),
        ("jm", {"engine": "stan"}, "'auto' or 'pymc'"),
        ("schick-wolverton", {"prior": "poisson:20"}, "prior on the rate"),
        ("littlewood-verrall", {}, "scaled by the data"),
        ("periodic-nonparametric", {}, "coverage study"),
    ],
)
def test_what_cannot_be_calibrated_says_why(model, options, message):
    with pytest.raises(sr.BayesSRError, match=message):
        sr.calibration_study(model, **options)
