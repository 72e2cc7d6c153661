"""`log_prior` and `log_likelihood` multiply to the posterior, and only NUTS has chains."""

import arviz_stats
import numpy as np
import pytest
import textbook
from graphs import az, pm
from scipy import special, stats
from simulated import record

import bayes_sr as sr
from bayes_sr.bayes.export import left_out_terms, log_likelihood, log_prior_terms
from bayes_sr.numerics.arrays import NUMPY
from bayes_sr.numerics.distributions import leave_one_out

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::UserWarning:arviz")]

NTDS = sr.load_dataset("ntds-production")
PRIOR = {"total": stats.nbinom(4, 1 / 11), "rate": "log-normal:0.006667,1"}


def summed(tree, group):
    return tree[group].to_dataset().to_stacked_array("all", ["chain", "draw"]).values[0].sum(axis=1)


def refit(prior_power, likelihood_power, seeded=(0, 0)):
    """The mean and s.d. of log10 ν on a plain grid, with each factor raised to its power."""
    nu, phi = np.arange(26.0, 1500)[:, None], np.geomspace(1e-5, 0.1, 500)
    log_prior = PRIOR["total"].logpmf(nu) + stats.lognorm.logpdf(phi, 1, scale=0.006667)
    loglik = special.gammaln(nu + 1) - special.gammaln(nu - 25) + 26 * np.log(phi)
    loglik = loglik - phi * (NTDS.times.sum() + (nu - 26) * 250)
    loglik = loglik + stats.binom.logpmf(*seeded, -np.expm1(-250 * phi))
    weights = special.softmax(prior_power * log_prior + likelihood_power * loglik + np.log(phi))
    mean = (weights * np.log10(nu)).sum()
    return mean, np.sqrt((weights * (np.log10(nu) - mean) ** 2).sum())


@pytest.mark.parametrize("seeded", [None, (4, 10)])
@pytest.mark.parametrize("model", ["jelinski-moranda", "goel-okumoto"])
def test_scaled_draws_agree_with_refits(model, seeded):
    tree = sr.fit(NTDS, model, prior=PRIOR, seeded=seeded, bootstrap=0).posterior.groups()
    values, seeds = tree["posterior"]["log10_total"].values[0], seeded or (0, 0)
    for group, powers in (("log_prior", (1.25, 1)), ("log_likelihood", (1, 1.25))):
        weights = special.softmax(0.25 * summed(tree, group))
        mean = weights @ values
        moved = mean - values.mean(), np.sqrt(weights @ (values - mean) ** 2) - values.std()
        expected = np.subtract(refit(*powers, seeds), refit(1, 1, seeds))
        assert moved == pytest.approx(expected, abs=0.002)
        assert np.abs(expected).max() > 0.004


def test_psense_gives_the_sensitivity_of_the_true_likelihood():
    tree = sr.fit(NTDS, "jm", prior=PRIOR, bootstrap=0).posterior.groups()
    found = arviz_stats.psense(tree, var_names="log10_total", group="likelihood")
    assert float(found["log10_total"]) == pytest.approx(0.10, abs=0.015)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("littlewood", "failure-counts"),
        ("musa-okumoto", "failure-times"),
        ("modified-delayed-s", "failure-counts"),
        ("periodic-exponential", "periodic-counts"),
        ("periodic-weibull", "periodic-events"),
    ],
)
def test_the_terms_add_up_to_the_textbook_likelihood(name, kind):
    data = record(name, kind)
    tree = sr.fit(data, name, bootstrap=0).posterior.groups()
    draws, names = tree["posterior"], textbook.TRUTH[name]
    own = [textbook.loglik(name, {k: draws[k].values[0, i] for k in names}, data) for i in range(9)]
    assert np.ptp(summed(tree, "log_likelihood")[:9] - own) < 0.01


def test_what_they_carry_for_that_leaves_loo_as_it_was():
    posterior = sr.fit(NTDS, "jm", seeded=(4, 10), bootstrap=0).posterior
    theta = posterior.distinct_sample(4000, np.random.default_rng(0))
    pure = left_out_terms(posterior.joint, theta)
    found = az.loo(posterior.to_arviz(), pointwise=True)
    found = (found.elpd_i if hasattr(found, "elpd_i") else found.loo_i).values
    assert found == pytest.approx(leave_one_out(pure.T)[0], abs=0.005)


def test_with_every_source_the_pair_is_the_density_that_was_sampled():
    """Dividing the draws by their terms of evidence leaves the posterior without it."""
    data = sr.FailureCounts(range(1, 9), [4, 1, 3, 0, 2, 0, 1, 1])
    lists = {"A": range(12), "B": range(8, 19), "C": [0, 5, 10, 19, 20, 21, 22, 23]}
    sources = {"history": "public-tests", "lists": lists, "seeded": (2, 3)}
    prior = "90% sure it is between 8 and 60"
    posterior = sr.forecast(data, prior=prior, **sources).posterior
    theta, joint = posterior.draws, posterior.joint
    of_record = joint.likelihood.loglik(NUMPY, theta)
    further = log_likelihood(joint, theta) - of_record + log_prior_terms(joint, theta)["history"]
    weights = special.softmax(-further)
    counts = np.array([2, 6, 15, 30])
    expected = sr.forecast(data, prior=prior).remaining.cdf(counts)
    assert weights @ (theta.remaining[:, None] <= counts) == pytest.approx(expected, abs=0.04)
    assert np.abs(posterior.remaining.cdf(counts) - expected).max() > 0.08


def test_what_a_user_adds_to_our_model_is_in_the_likelihood():
    rates = sr.fit(NTDS, "jm", bootstrap=0).posterior.groups()["posterior"]["phi"].values
    plain, extended = sr.build_model(NTDS, "jm"), sr.build_model(NTDS, "jm")
    with extended:
        pm.Normal("audit", mu=extended["detected"], sigma=0.2, observed=[0.3, 0.5])
        pm.Potential("hunch", -100 * extended["phi"])
    before, after = (sr.recover(model, {"phi": rates}).groups() for model in (plain, extended))
    added = stats.norm.logpdf([[0.3], [0.5]], -np.expm1(-250 * rates), 0.2).sum(0) - 100 * rates[0]
    assert np.ptp(summed(after, "log_likelihood") - summed(before, "log_likelihood") - added) < 1e-6


@pytest.mark.parametrize(
    ("data", "model", "engine"),
    [
        ("ntds", "jm", "grid"),
        ("ntds", "spectrum", "smc"),
        ("seeded-faults", "periodic-nonparametric", "grid"),
    ],
)
@pytest.mark.slow
def test_resampled_draws_are_one_chain_that_names_its_engine(data, model, engine, tmp_path):
    fit = sr.fit(data, model, bootstrap=0)
    fit.save(tmp_path / "fit.nc")
    for posterior in (fit.posterior, sr.load(tmp_path / "fit.nc").posterior):
        draws = posterior.groups()["posterior"]
        assert draws.sizes["chain"] == 1
        assert (draws.attrs["engine"], draws.attrs["error"]) == (engine, fit.posterior.error)
    assert np.isnan(az.rhat(fit.posterior.to_arviz(), var_names=["total"])["total"])


@pytest.mark.slow
@pytest.mark.one_stack
def test_the_error_that_arviz_finds_in_particles_is_that_between_runs():
    runs = [sr.fit("ntds", "spectrum", seed=seed).posterior.to_arviz() for seed in range(24)]
    for name in ("spread", "detected"):
        scatter = np.std([float(each["posterior"][name].mean()) for each in runs], ddof=1)
        stated = np.mean([float(az.mcse(each, var_names=[name])[name]) for each in runs])
        assert 0.6 < stated / scatter < 1.7
