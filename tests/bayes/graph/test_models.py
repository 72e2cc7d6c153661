"""The models that `build_model` gives: their density, their simulator and how they read."""

import numpy as np
import pytest
import textbook
from graphs import at_point, draw, evaluate, pm
from scipy import stats
from simulated import CASES, record

import bayes_sr as sr
from bayes_sr.analysis.inputs.priors import joint_for
from bayes_sr.bayes.parameters import parameters_of, theta_at
from bayes_sr.models import Size, get_model
from bayes_sr.models.gaps import GapModel

pytestmark = pytest.mark.pymc


def check_density(data, name, gradient=False, **options):
    """PyMC's log density is the grid's, times the Jacobian between their coordinates."""
    built, joint = sr.build_model(data, name, **options), joint_for(data, name, **options)
    parameters = parameters_of(joint)
    names = [each.coordinate_name for each in parameters]
    recorded = built.replace_rvs_by_values([built[name] for name in names])
    outputs = [built.logp(), *recorded, *([built.dlogp()] if gradient else [])]

    def exact(free):
        theta = theta_at(parameters, joint.numbers, dict(zip(names, free, strict=True)))
        return joint.likelihood.coordinates(theta)

    for free in np.random.default_rng(0).normal(0, 0.7, (2, len(names))):
        with np.errstate(all="ignore"):
            x = exact(free)
            slopes = [(exact(free + h) - exact(free - h)) / 2e-6 for h in 1e-6 * np.eye(free.size)]
            expected = joint.log_density(x) + joint.log_row(x[:1])[0]
        value, *rest = evaluate(at_point(outputs, dict(zip(built.value_vars, free, strict=True))))
        assert value == pytest.approx(expected + np.linalg.slogdet(slopes)[1], abs=1e-6, rel=1e-10)
        assert rest[: free.size] == pytest.approx(free)
        assert np.isfinite(rest[free.size :]).all()


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_every_model_has_the_grids_density(name, kind):
    check_density(record(name, kind), name)


@pytest.mark.parametrize("name", ["goel-okumoto", "delayed-s"])
@pytest.mark.parametrize(
    "prior", ["poisson:40", "nb:40,20", "uniform:0,90", "rate=gamma:2,300", "detected=beta:2,1"]
)
def test_every_prior_has_the_grids_density(name, prior):
    check_density(sr.load_dataset("ntds"), name, prior=prior)


@pytest.mark.parametrize("name", ["goel-okumoto", "inflection-s", "weibull"])
def test_a_failure_at_time_zero_keeps_gradients_finite(name):
    check_density(sr.FailureTimes([0, 0, 3, 5, 11], 30), name, gradient=True)


@pytest.mark.parametrize(("name", "kind"), [*CASES, ("spectrum", "failure-times")])
@pytest.mark.slow
def test_every_model_simulates_wherever_its_prior_is_proper(name, kind):
    model, data = get_model(name), record("goel-okumoto" if name == "spectrum" else name, kind)
    built = sr.build_model(data, name)
    [observed] = built.observed_RVs
    assert not built.potentials
    if model.size is Size.TIED:
        with pytest.raises(sr.PriorError, match="improper"):
            draw(observed, 2)
        return
    counts = draw(observed, 5)
    assert counts.shape[1:] == evaluate([built.rvs_to_values[observed]])[0].shape
    assert (counts.sum(axis=1) == data.faults_found).all() != isinstance(model, GapModel)


@pytest.mark.parametrize("name", ["jelinski-moranda", "gamma", "spectrum"])
def test_the_prior_predictive_follows_the_stated_priors(name):
    built = sr.build_model("ntds", name, prior="poisson:200; detected=beta:2,3")
    chance, counts = draw([built["detected"], built["new_bugs"]], 150)
    assert stats.kstest(chance, stats.beta(2, 3).cdf).pvalue > 0.01
    scores = (counts.sum(axis=1) - 200 * chance) / np.sqrt(200 * chance)
    assert stats.kstest(scores, "norm").pvalue > 0.01


def test_the_density_and_the_simulator_are_one_law_at_other_counts():
    built = sr.build_model(sr.FailureCounts([1, 3], [4, 1]), prior="poisson:6")
    built = pm.do(built, {"phi": 0.4})
    means = -6 * np.diff(np.exp(-0.4 * np.array([0, 1, 3])))
    assert draw(built["new_bugs"], 1500).mean(axis=0) == pytest.approx(means, abs=0.12)
    for counts in ([4, 1], [0, 7], [2, 2]):
        [logp] = evaluate([pm.logp(built["new_bugs"], np.array(counts))])
        assert logp == pytest.approx(stats.poisson.logpmf(counts, means).sum())
    with pytest.raises(sr.ModelError, match="one count for each"):
        pm.logp(built["new_bugs"], np.array([1, 2, 3]))


def test_the_observed_density_is_the_textbook_likelihood():
    data = sr.load_dataset("ntds")
    built = pm.do(sr.build_model(data, "weibull", prior="poisson:40"), {"b": 0.005, "c": 1.2})
    expected = textbook.loglik("weibull", {"a": 40, "b": 0.005, "c": 1.2}, data)
    assert evaluate([built.logp()])[0] == pytest.approx(expected)


def test_the_nonparametric_model_repeats_its_test():
    data = sr.load_dataset("seeded-faults")
    built = pm.do(sr.build_model(data, "periodic-nonparametric"), {"remaining_coordinate": -1.5})
    assert draw(built["new_bugs"], 20).sum(axis=1).mean() == pytest.approx(data.faults_found, abs=3)


def test_it_prints_and_draws_as_the_papers_parameters():
    built = sr.build_model("ntds", "weibull", prior="rate=gamma:2,300")
    printed = built.str_repr()
    assert [each.name for each in built.basic_RVs] == ["c", "b", "new_bugs"]
    assert all(line in printed for line in ("c ~ LogNormal(", "b ~ Gamma(2, 300", "~ Weibull("))
    assert "b -> new_bugs" in pm.model_to_graphviz(built).source
