"""The groups that ArviZ gets."""

import numpy as np
import pytest
from graphs import az
from scipy import special, stats
from simulated import CASES, record

import bayes_sr as sr
from bayes_sr.models import get_model
from bayes_sr.models.gaps import GapModel

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::UserWarning:arviz")]


def posterior(data, model, **options):
    return sr.fit(data, model, bootstrap=0, **options).posterior


def by_stretch(draws):
    found = az.loo(draws, pointwise=True)
    return (found.elpd_i if hasattr(found, "elpd_i") else found.loo_i).values


def test_twins_score_alike_and_as_compare_does():
    draws = {name: posterior("ntds", name).to_arviz() for name in ("jm", "go")}
    table = sr.compare("ntds", ["jm", "go"]).table()
    assert by_stretch(draws["jm"]) == pytest.approx(by_stretch(draws["go"]), abs=0.01)
    assert table["loo"].values == pytest.approx(by_stretch(draws["jm"]).sum(), abs=0.2)
    weights = az.compare(draws, method="pseudo-BMA")["weight"]
    assert weights.values == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("prior", "log_pmf"),
    [
        (None, lambda n: -np.log(n)),
        ("poisson:45", stats.poisson(45).logpmf),
        ("uniform:20,50", stats.randint(20, 51).logpmf),
    ],
)
def test_loo_is_the_exact_chance_of_each_count_given_the_others(prior, log_pmf):
    data = sr.FailureCounts(np.arange(1, 9), [7, 8, 5, 4, 4, 2, 1, 1])
    rate, totals = np.geomspace(2e-3, 3, 500)[:, None, None], np.arange(1.0, 6000)[:, None]
    chances = np.exp(-rate * data.starts) - np.exp(-rate * data.times)

    def log_evidence(kept):
        counts, seen = data.counts[kept], chances[..., kept]
        rest = totals - counts.sum()
        ways = special.gammaln(totals + 1) - special.gammaln(np.maximum(rest, 0) + 1)
        each = (counts * np.log(seen) - special.gammaln(counts + 1)).sum(axis=-1, keepdims=True)
        joint = ways + each + rest * np.log1p(-seen.sum(axis=-1, keepdims=True)) + log_pmf(totals)
        return special.logsumexp(np.where(rest >= 0, joint, -np.inf) + np.log(rate) - 8 * rate)

    with np.errstate(divide="ignore"):
        expected = [
            log_evidence(np.arange(8) >= 0) - log_evidence(np.arange(8) != i) for i in (1, 4, 7)
        ]
    draws = posterior(data, "jelinski-moranda", prior=prior).to_arviz()
    assert by_stretch(draws)[[1, 4, 7]] == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(("name", "kind"), CASES[::3])
@pytest.mark.slow
def test_the_groups_match_in_name_and_size(name, kind):
    groups = posterior(record(name, kind), name).groups()
    observed = groups["observed_data"]["new_bugs"]
    wanted = {"prior_predictive", "posterior_predictive", "log_likelihood"}
    if isinstance(get_model(name), GapModel):  # leaving a stretch out is not defined
        wanted.remove("log_likelihood")
    assert {k for k, v in groups.children.items() if "new_bugs" in v} == {"observed_data", *wanted}
    for group in wanted:
        assert groups[group]["new_bugs"]["interval"].equals(observed["interval"])
        assert np.isfinite(groups[group]["new_bugs"]).all()
    assert np.isfinite(groups["log_prior"].to_dataset().to_dataarray()).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jelinski-moranda", "spectrum"])
def test_loo_pit_is_even_on_data_from_the_model(name):
    data = sr.simulate(name, nu=900, undetected=0.3, seed=2)
    draws = posterior(data, name).to_arviz()
    pit = az.loo_pit(draws, y="new_bugs") if az.__version__ < "1" else az.loo_pit(draws)["new_bugs"]
    assert stats.kstest(pit, "uniform").pvalue > 0.05


def test_the_log_prior_is_each_stated_density():
    found = posterior("ntds", "weibull", prior="nb:40,20; rate=gamma:2,300; c=between:0.5,2")
    draws, log_prior = found.groups()["posterior"], found.groups()["log_prior"]
    for name, log_density in {
        "total": stats.nbinom(40 / 9, 0.1).logpmf,
        "b": stats.gamma(2, scale=1 / 300).logpdf,
        "c": stats.lognorm(np.log(2) / 1.959964).logpdf,
    }.items():
        np.testing.assert_allclose(log_prior[name], log_density(draws[name]), atol=1e-5)
    groups = posterior("ntds", "jm", prior="detected=beta:2,3; poisson:40").groups()
    beta = stats.beta.logpdf(groups["posterior"]["detected"], 2, 3)
    np.testing.assert_allclose(groups["log_prior"]["detected"], beta, atol=1e-8)
    np.testing.assert_allclose(
        groups["log_prior"]["total"], stats.poisson.logpmf(groups["posterior"]["total"], 40)
    )


def test_power_scaling_sees_that_few_failures_lean_on_the_prior():
    import arviz_stats

    few, many = (
        float(
            arviz_stats.psense(posterior(data, None).groups(), var_names="log10_total")[
                "log10_total"
            ]
        )
        for data in ("flight-control", "musa-project1")
    )
    assert few > 0.05 > many


def test_the_prior_predictive_says_when_it_is_conditional():
    improper, proper = (
        posterior("ntds", "jm", prior=prior).groups()["prior_predictive"]
        for prior in (None, "poisson:100")
    )
    assert (improper["new_bugs"].sum("interval") == 34).all()
    assert "Conditional on the number" in improper.attrs["note"]
    assert float(proper["new_bugs"].sum("interval").mean()) == pytest.approx(50, abs=2)
    assert "note" not in proper.attrs


def test_on_the_log_scale_every_row_of_the_default_summary_is_usable():
    found = posterior("flight-control", None)
    assert list(az.summary(found.to_arviz()).index[:1]) == ["log10_total"]
    table = az.summary(found.to_arviz(log_scale=True), round_to="none").astype(float)
    assert set(table.index) == {"log10_total", "lambda", "detected"}
    assert (table["sd"] < 1.5 * table["mean"]).all()
    assert 10 ** table["mean"]["log10_total"] == pytest.approx(found.total.median, rel=0.4)
