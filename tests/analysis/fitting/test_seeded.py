import json

import numpy as np
import pytest
from graphs import evaluate, pm
from scipy import stats

import bayes_sr as sr
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.totals import GammaPoisson
from bayes_sr.cli import main
from bayes_sr.errors import ConflictWarning


@pytest.mark.parametrize(
    ("data", "model"), [("flight-control", "periodic-exponential"), ("ntds", "delayed-s")]
)
def test_it_is_the_beta_update_of_the_chance_of_detection(data, model):
    seeded = sr.fit(data, model, seeded="7/10", bootstrap=0).posterior
    updated = sr.fit(data, model, prior="detected=beta:8,4", bootstrap=0).posterior
    assert seeded.p_at_most([0, 2, 9]) == pytest.approx(updated.p_at_most([0, 2, 9]), abs=1e-6)
    assert seeded.p_no_failure(5) == pytest.approx(updated.p_no_failure(5), abs=1e-6)


def test_under_the_default_model_it_weights_each_draw_by_the_binomial():
    """Seeded faults measure all the bugs, so ν counts the rare ones, as under any proper prior."""
    plain = sr.fit("flight-control", "spectrum", prior=Prior(GammaPoisson(1e-9, 1e-9))).posterior
    weights = plain.weights * stats.binom.pmf(7, 10, -np.expm1(-np.exp(plain.log_hazard)))
    expected = plain.remaining_with(weights / weights.sum()).cdf([0, 3, 9])
    found = sr.forecast("flight-control", seeded=(7, 10))
    assert found.remaining.cdf([0, 3, 9]) == pytest.approx(expected, abs=0.02)
    assert not found.prior_sets_upper_end


@pytest.mark.pymc
def test_the_pymc_model_has_it_too():
    with_seeds, without = (
        pm.do(sr.build_model("ntds", seeded=seeded), {"phi": 0.002}) for seeded in ("7/10", None)
    )
    chance = -np.expm1(-0.002 * sr.load_dataset("ntds").end)
    gain = np.subtract(*evaluate([with_seeds.logp(), without.logp()]))
    assert gain == pytest.approx(7 * np.log(chance) + 3 * np.log1p(-chance))


@pytest.mark.one_stack
def test_intervals_hold_when_planted_faults_are_like_real_ones():
    rng, held = np.random.default_rng(0), []
    for _ in range(100):
        missed = rng.uniform(0.05, 0.7)
        data = sr.simulate(nu=20, undetected=missed, seed=int(rng.integers(1e6)))
        seeded = (int(rng.binomial(10, 1 - missed)), 10)
        low, high = sr.fit(data, "jm", seeded=seeded, bootstrap=0).posterior.total.interval(0.9)
        held.append(low <= 20 <= high)
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("command", ["fit", "forecast", "plan --remaining 1"])
@pytest.mark.slow
def test_each_command_shows_mills_and_the_caveat(capsys, command):
    for flags in ([], ["--json"]):
        with pytest.raises(SystemExit):
            main([*command.split(), "flight-control", "--seeded", "7/10", *flags])
        out, err = capsys.readouterr()
        assert "Planted faults are often easier" in err
        if flags:
            assert json.loads(out)["seeded"]["mills_total"] == pytest.approx(60 / 7)
        else:
            assert "Mills's estimate is 8.6 in all" in " ".join(out.split())


@pytest.mark.one_stack
@pytest.mark.slow
def test_with_none_found_mills_has_no_estimate_and_the_posterior_does(tmp_path):
    fit = sr.fit("flight-control", seeded="0/4", bootstrap=0)
    assert "does not exist" in str(fit)
    assert fit.answer.remaining.median > sr.forecast("flight-control").remaining.median
    fit.save(tmp_path / "a.nc")
    assert sr.load(tmp_path / "a.nc").to_dict() == fit.to_dict()


def test_seeds_that_the_failures_refute_are_a_conflict():
    with pytest.warns(ConflictWarning, match="share of seeded faults"):
        sr.fit(sr.simulate(nu=200, undetected=0.01), "jm", seeded="2/20", bootstrap=0)


@pytest.mark.parametrize("given", ["11/10", "0/0", "7", 0.7, "-1/4", (1, 2, 3), "1.5/4"])
def test_nonsense_is_refused(given):
    with pytest.raises(sr.BayesSRError, match="such as 7/10"):
        sr.forecast("ntds", seeded=given)


def test_a_model_with_no_total_cannot_take_them():
    with pytest.raises(sr.PriorError, match="seeded"):
        sr.fit("ntds", "duane", seeded="7/10")
