"""Fit once, and ask many questions."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from graphs import pm
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.deciding import choosing
from bayes_sr.errors import ConvergenceWarning

WEEKS = sr.FailureCounts(
    range(1, 9), [9, 3, 11, 2, 7, 1, 5, 3], {"hours": [6, 2, 8, 2, 7, 1, 8, 6]}
)


@contextmanager
def no_fitting():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choosing, "methods_for", None)
        patch.setattr(choosing, "grid_posterior", None)
        yield


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (None, {"seeded": "7/10"}),
        ("weibull", {"prior": "poisson:45", "fixed": {"c": 1.5}, "seed": 4}),
    ],
)
@pytest.mark.slow
def test_a_fit_gives_what_its_data_would(model, options, tmp_path):
    fit = sr.fit("flight-control" if model is None else "ntds", model, bootstrap=0, **options)
    ahead = sr.forecast(fit.data, model, horizon=50, **options)
    plan = sr.plan(fit.data, model, mtbf=100, **options).to_dict()
    fit.save(tmp_path / "fit.nc")
    with no_fitting():
        for fitted in (fit, sr.load(tmp_path / "fit.nc")):
            assert sr.forecast(fitted, horizon=50).to_dict() == ahead.to_dict()
        assert sr.plan(ahead, mtbf=100).to_dict() == plan
        again = sr.forecast(ahead.posterior, horizon=50, seed=options.get("seed"))
        assert again.to_dict() == ahead.to_dict()


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize("model", [None, "goel-okumoto"])
def test_a_report_on_a_fit_is_the_report_on_its_data(model):
    options = {"prior": "poisson:12; detected=beta:2,2", "seeded": "7/10"}
    data = sr.load_dataset("flight-control").detections()
    fit = sr.fit(data, model, **options)
    expected = sr.report(data, model, remaining=3, **options)
    with no_fitting():
        found = sr.report(fit, remaining=3)
        assert replace(found, command=expected.command).to_dict() == expected.to_dict()


def recovered(phi, observe=False):
    if observe:
        with pm.Model() as model:
            sr.observe("test", "ntds", rate=pm.Gamma("phi", 2, 300), total="poisson:60")
        return sr.recover(model, {"phi": phi})["test"]
    return sr.recover(sr.build_model("ntds", prior="poisson:60"), {"phi": phi})


@pytest.mark.pymc
@pytest.mark.parametrize("observe", [False, True])
def test_a_users_own_draws_are_decided_on(observe):
    """With the rate all but known, the hidden bugs and those about to show are Poisson."""
    posterior = recovered(np.random.default_rng(0).normal(0.001, 1e-7, (2, 1000)), observe)
    hidden = 60 * np.exp(-0.001 * sr.load_dataset("ntds").end)
    with no_fitting():
        ahead, plan = sr.forecast(posterior, horizon=300), sr.plan(posterior, remaining=25)
    expected = stats.poisson(hidden * (1 - np.exp(-0.3))).ppf([0.5, 0.025, 0.975])
    assert ahead.new_failures == pytest.approx(expected, abs=1)
    assert plan.outcomes[0].chance_now == pytest.approx(stats.poisson.cdf(25, hidden), abs=1e-3)
    assert ahead.posterior is posterior


def hierarchy(summed_out):
    rng = np.random.default_rng(0)
    with pm.Model() as model:
        size = pm.Gamma("size", 9, 0.2)
        total = pm.Poisson.dist(size) if summed_out else size
        sr.observe("test", "ntds", rate=pm.Gamma("phi", 2, 300), total=total)
    draws = {"phi": rng.normal(0.004, 3e-4, (2, 500)), "size": rng.integers(34, 50, (2, 500))}
    return sr.recover(model, draws)["test"]


@pytest.mark.pymc
@pytest.mark.parametrize("summed_out", [True, False])
def test_a_users_own_prior_is_not_taken_for_ours_even_once_saved(summed_out, tmp_path):
    ahead = sr.forecast(hierarchy(summed_out), mission=50)
    figures = ahead.to_dict()
    assert set(figures["members"][0]["prior"].values()) == {"as in your PyMC model"}
    assert not any("conflict" in text for text in figures["warnings"])
    ahead.save(tmp_path / "a.nc")
    loaded = sr.load(tmp_path / "a.nc")
    assert loaded.to_dict() == figures
    totals = loaded.posterior.to_arviz()["posterior"]["total"]
    assert float(totals.median()) == pytest.approx(ahead.posterior.total.median, abs=1)


@pytest.mark.slow
@pytest.mark.pymc
def test_a_report_sets_a_users_draws_apart_from_the_methods_compared():
    posterior = hierarchy(True)
    report = sr.report(posterior, mtbf=50)
    assert report.forecast.posterior is report.plan.ensemble.members[0].posterior is posterior
    assert report.fit.posterior.engine == "grid"
    assert "It is not a second answer" in report.to_html()


@pytest.mark.pymc
def test_chains_that_disagree_are_warned_of_in_what_is_decided_on_them():
    posterior = recovered(np.random.default_rng(0).normal([[0.004], [0.006]], 1e-4, (2, 200)))
    with pytest.warns(ConvergenceWarning, match="chains disagree"):
        sr.plan(posterior, mtbf=10)


@pytest.mark.parametrize("decide", [sr.forecast, sr.plan, sr.report])
def test_what_cannot_apply_is_refused(decide):
    fit = sr.fit("ntds", "goel-okumoto", bootstrap=0)
    for option in ({"model": "weibull"}, {"prior": "poisson:3"}, {"overdispersion": False}):
        with pytest.raises(sr.BayesSRError, match=f"fitted already, so {next(iter(option))} "):
            decide(fit, **option)
    with pytest.raises(sr.ModelError, match="Nothing can be decided on a Demonstration"):
        decide(sr.demonstrate("ntds", mtbf=20))


@pytest.mark.parametrize(
    ("data", "model"),
    [("ntds", None), ("ntds", "average"), (sr.BugLists({"A": range(9), "B": range(5, 12)}), "m0")],
)
def test_the_draws_have_equal_weights_and_go_together(data, model):
    ahead = sr.forecast(data, model, level=0.8)
    new, left = ahead.draws["new_failures"].values, ahead.draws["remaining"].values
    assert np.quantile(new, [0.5, 0.1, 0.9]) == pytest.approx(ahead.new_failures, abs=1)
    assert np.isinf(left).mean() == pytest.approx(ahead.ensemble.endless_weight, abs=0.01)
    if model == "average":
        with pytest.raises(sr.ModelError, match="Name one model"):
            ahead.posterior  # noqa: B018
    else:
        assert np.all(new <= left)
        assert np.mean(left <= 5) == pytest.approx(ahead.remaining.cdf(5), abs=0.012)


@pytest.mark.parametrize("analyse", [sr.fit, sr.forecast, lambda *given: sr.plan(*given, mtbf=1)])
def test_a_column_that_goes_unused_is_named(analyse):
    with pytest.warns(sr.errors.DataWarning, match="no use of the column 'hours'"):
        analyse(WEEKS, "goel-okumoto")
