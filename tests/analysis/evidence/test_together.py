"""Every source in one posterior."""

import json
from pathlib import Path

import numpy as np
import pytensor
import pytest
from graphs import az, evaluate, pm
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.inputs.priors import joint_for
from bayes_sr.bayes import evidence as base
from bayes_sr.bayes import priors
from bayes_sr.bayes.evidence import Inspection
from bayes_sr.bayes.graph.likelihood import TENSORS
from bayes_sr.bayes.parameters import draw_prior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.totals import GammaPoisson
from bayes_sr.cli import main
from bayes_sr.errors import ConflictWarning
from bayes_sr.models import Theta
from bayes_sr.numerics.arrays import NUMPY


@pytest.fixture(scope="module")
def ahead(weeks, sources):
    return sr.forecast(weeks, planned=[40, 40, 20], **sources)


def inspected(totals):
    """The weight of a total, under an inspection that missed about 30."""
    near, far = (stats.t.pdf(np.log(totals), 4, np.log(30), s) for s in (0.8, np.hypot(0.8, 2.5)))
    return 0.85 * near + 0.15 * far


@pytest.mark.parametrize(
    ("prior", "law", "error"),
    [
        ("uniform:5,50", stats.randint(5, 51), 1e-9),
        ("uniform:5,3000", stats.randint(5, 3001), 2e-3),
        ("poisson:25", stats.poisson(25), 1e-6),
    ],
)
def test_a_total_that_is_weighed_is_summed_out_as_by_brute_force(weeks, prior, law, error):
    known = Prior.of(prior).given(Inspection(3, 9, np.log(30), 0.8))
    joint, log_h = joint_for(weeks, "spectrum", prior=known), np.log([0.05, 0.3, 1.0, 4.0])
    totals = np.arange(12, 3001)[:, None]
    terms = law.pmf(totals) * inspected(totals + 0.5)
    expected = np.log((terms * stats.binom.pmf(12, totals, -np.expm1(-np.exp(log_h)))).sum(axis=0))
    found = joint.log_size_out(NUMPY, Theta(), log_h) + 12 * NUMPY.log_chance(log_h)
    assert found - found[0] == pytest.approx(expected - expected[0], abs=error)


@pytest.mark.parametrize(("prior", "shape", "rate"), [(None, 0, 0), ("nb:20,10", 5, 0.25)])
def test_so_is_a_poisson_mean_under_a_gamma_prior(weeks, prior, shape, rate):
    """The law is smoothed by a gamma kernel of shape 25."""
    known = Prior.of(prior).given(Inspection(3, 9, np.log(30), 0.8))
    joint, log_h = joint_for(weeks, "spectrum", prior=known), np.log([0.01, 0.3, 1.0, 4.0])
    means = np.geomspace(0.5, 1e5, 3000)[:, None]
    kernel = stats.gamma.ppf((np.arange(500) + 0.5) / 500, 25, scale=1 / 25)
    weights = means**shape * np.exp(-rate * means) * inspected(means / kernel).mean(1)[:, None]
    expected = np.log((weights * stats.poisson.pmf(12, -means * np.expm1(-np.exp(log_h)))).sum(0))
    found = joint.log_size_out(NUMPY, Theta(), log_h) + 12 * NUMPY.log_chance(log_h)
    assert found - found[0] == pytest.approx(expected - expected[0], abs=0.003)


@pytest.mark.parametrize("prior", [None, "uniform:12,200"])
def test_an_inspection_weighs_the_posterior_as_its_law_says(weeks, prior):
    """Any source that measures the total counts the rare bugs in it, as 1/ν barely bounded does."""
    without = sr.forecast(weeks, prior=prior or Prior(GammaPoisson(1e-9, 1e-9))).posterior
    theta = without.sample(100_000, np.random.default_rng(0))
    weights = inspected(theta.get("amplitude", theta.remaining + 12.5))
    expected = [weights @ (theta.remaining <= k) / weights.sum() for k in (3, 15, 60)]
    found = sr.forecast(weeks, prior=Prior.of(prior).given(Inspection(3, 9, np.log(30), 0.8)))
    assert found.remaining.cdf([3, 15, 60]) == pytest.approx(expected, abs=0.03)
    quiet = np.mean(found.draws["new_failures"].values == 0)
    assert found.to_dict()["p_no_failure"] == pytest.approx(quiet, abs=0.01)


@pytest.mark.slow
@pytest.mark.one_stack
def test_each_row_is_the_answer_without_its_source(weeks, sources, ahead):
    rows = json.loads(json.dumps(ahead.to_dict(), allow_nan=False))["evidence"]
    assert [row["source"] for row in rows] == list(sources)
    for row in rows:
        others = {name: each for name, each in sources.items() if name != row["source"]}
        planned = [40, 40, 20] if "effort" in others else None
        alone = sr.forecast(weeks, horizon=3, planned=planned, **others).to_dict()
        assert row["without"] == {key: alone[key] for key in ("new_failures", "remaining")}
        assert f"Without {row['description']}" in str(ahead)
    assert sr.forecast(weeks).to_dict()["evidence"] == []


def test_together_they_narrow_the_answer_and_do_not_conflict(weeks, ahead, said):
    assert np.ptp(ahead.remaining.interval()) < np.ptp(sr.forecast(weeks).remaining.interval()) / 3
    assert "conflict" not in said(ahead)
    assert "no use of the column" not in said(ahead)


@pytest.mark.slow
def test_a_fit_a_plan_and_a_saved_result_rest_on_the_same(weeks, sources, ahead, tmp_path):
    fit, expected = sr.fit(weeks, planned=[40, 40, 20], bootstrap=0, **sources), ahead.to_dict()
    figures = fit.to_dict()
    assert all(expected[key] == value for key, value in figures["answer"].items())
    assert figures["evidence"] == expected["evidence"]
    notes = fit.intervals()["note"]
    assert notes["wilks"].endswith("Ignores history, effort, lists, your prior.")
    assert notes["bayes"].endswith("Ignores history, effort, lists.")
    assert not any("no use of the column" in text for text in figures["warnings"])
    plan = sr.plan(fit, remaining=5)
    without = sr.plan(weeks, remaining=5, planned=[40, 40, 20], **sources | {"seeded": None})
    assert plan.to_dict()["evidence"][3]["without"]["further_testing"] == without.further_testing
    for result in (fit, ahead):
        result.save(tmp_path / "a.nc")
        assert sr.load(tmp_path / "a.nc").to_dict() == result.to_dict()


@pytest.mark.slow
def test_the_command_takes_them_all(weeks, sources, ahead, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    records = {"test": weeks, "lists": sr.BugLists(sources["lists"])}
    for name, record in (records | {each.name: each for each in sources["history"]}).items():
        sr.write_record(record, f"{name}.csv")
    words = "forecast test.csv --effort hours --planned 40,40,20 --lists lists.csv --seeded 7/10"
    words = [*words.split(), *(f"--history=v{i}.csv" for i in range(3))]
    with pytest.raises(SystemExit, match="0"):
        main([*words, "--prior", sources["prior"], "--json"])
    assert json.loads(capsys.readouterr().out)["evidence"] == ahead.to_dict()["evidence"]
    for name in ("v1.csv", "lists.csv"):
        with pytest.raises(SystemExit, match="2"):
            main([*words, "--save", name])
        assert "would overwrite" in capsys.readouterr().err


def test_the_posterior_has_arvizs_groups(ahead):
    tree = ahead.posterior.groups()
    assert {"posterior", "prior", "log_likelihood", "log_prior"} <= set(tree.children)
    assert tree["observed_data"]["interval"].values.tolist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert np.isfinite(tree["log_likelihood"]["new_bugs"]).all()
    assert "elasticity" in az.summary(ahead.posterior.to_arviz(log_scale=True)).index


@pytest.mark.slow
@pytest.mark.pymc
@pytest.mark.one_stack  # a notebook does the same on the other
def test_pymc_agrees_with_the_quick_engine(weeks, sources, ahead):
    posterior = sr.fit(weeks, "spectrum", engine="pymc", draws=1000, **sources).posterior
    assert posterior.diagnostics.r_hat_max < 1.02
    marks = ahead.remaining.quantile([0.1, 0.5, 0.9])
    assert posterior.remaining.cdf(marks) == pytest.approx(ahead.remaining.cdf(marks), abs=0.035)
    sampled = sr.forecast(posterior, planned=[40, 40, 20])
    assert sampled.new_failures == pytest.approx(ahead.new_failures, abs=1)


@pytest.mark.pymc
def test_the_pymc_model_is_the_default_one_and_reads_back(weeks, sources, ahead):
    model, theta = sr.build_model(weeks, **sources), ahead.posterior.draws.take(slice(2000))
    assert isinstance(model, pm.Model)
    values = {**theta, "rate": np.exp(theta.log_rate)}
    draws = {
        v.name: values[v.name].reshape(2, 1000, *values[v.name].shape[1:]) for v in model.free_RVs
    }
    found = sr.recover(model, draws)
    pm.set_data({"prior_seeded_found": np.array(2.0)}, model)
    with pytest.raises(sr.ModelError, match="Build the model again"):
        sr.recover(model, draws)
    assert found.remaining.cdf([2, 8]) == pytest.approx(ahead.remaining.cdf([2, 8]), abs=0.03)


@pytest.mark.pymc
@pytest.mark.parametrize("prior", [None, "uniform:12,200"])
def test_pytensor_gives_the_density_that_numpy_does(weeks, sources, prior):
    joint = sr.forecast(weeks, **sources | {"prior": prior}).posterior.joint
    theta = draw_prior(joint, np.random.default_rng(0), 1).take(0).but(log_size=0.0)
    numbers = {name: pytensor.shared(value) for name, value in joint.numbers.items()}
    symbolic = joint.with_numbers(numbers).log_joint(TENSORS, theta.map(TENSORS.asarray))
    assert evaluate([symbolic])[0] == pytest.approx(joint.log_joint(NUMPY, theta), rel=1e-9)


@pytest.mark.slow
def test_an_inspection_that_the_test_refutes_is_overruled_and_named():
    thorough = {name: range(i, 30 + i) for i, name in enumerate("ABCD")}
    with pytest.warns(ConflictWarning, match="in conflict with the lists of 4 inspectors"):
        found = sr.forecast("musa-project1", lists=thorough)
    alone = found.sources[0].without
    assert found.new_failures.high > 0.7 * alone.new_failures.high


def test_a_bug_in_both_the_lists_and_the_test_is_said_to_count_twice(said):
    events = sr.PeriodicEvents([1, 2, 3, 6], ["B-7", "B-8", "B-7", "B-9"], [5, 10])
    lists = {"A": ["B-1", "B-2", "B-7"], "B": ["B-1", "B-3"]}
    assert "both name 'B-7'" in said(sr.forecast(events, lists=lists))


def test_with_no_failure_an_inspection_gives_the_scale(sources):
    found = sr.forecast(sr.FailureTimes([], 50), lists=sources["lists"])
    assert 0 < found.remaining.interval()[1] < 1000
    assert found.to_dict()["evidence"][0]["without"]["remaining"]["median"] is None
    assert "unknown" in str(found)
    assert "prior" in found.posterior.groups().children
    assert sr.fit(found.data, lists=sources["lists"]).answer.bugs_left == found.bugs_left
    assert "What the evidence did" in sr.report(found).to_html()


@pytest.mark.slow
@pytest.mark.one_stack
def test_sensitivity_and_checks_are_of_the_model_that_answers():
    fit = sr.fit("ntds", bootstrap=0)
    table, found = fit.sensitivity(), fit.data.faults_found
    assert table.loc["as fitted", "high"] == fit.answer.bugs_left.high + found
    refit = sr.forecast("ntds", prior="detected=beta:2,1").bugs_left
    row = table.loc["tests find most bugs: p ~ Beta(2, 1)"]
    assert [row["median"] - found, row["high"] - found] == pytest.approx(refit[::2], rel=0.15)
    assert "twice the spread for drift" in table.index
    assert fit.to_dict(sensitivity=True)["sensitivity_model"] == "spectrum"
    checks = sr.check(fit)
    figures = checks.to_dict()
    assert (checks.model, figures["u_plot"]["model"]) == ("spectrum", "spectrum")
    assert (
        figures["posterior_predictive"] == fit.to_dict()["answer"]["checks"]["posterior_predictive"]
    )
    assert figures["ks"] == fit.to_dict()["checks"]["ks"]
    assert "Checks of the textbook model, jelinski-moranda" in str(checks)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "weibull", "effort": "hours"}, "weibull cannot use the effort in 'hours'"),
        ({"model": "average", "history": "public-tests"}, "cannot use the history public-tests"),
        ({"model": "average", "effort": "hours"}, "average takes no effort"),
        ({"prior": "public-tests"}, "earlier releases with --history"),
        ({"lists": "ntds"}, "these are failure times"),
        ({"lists": {"A": [], "B": []}}, "all empty"),
        ({"history": "public-test"}, "bundled ones are 'public-tests', 'public-releases'"),
        ({"history": ["public-tests", "ntds"]}, "Give one history"),
        ({"effort": "hour"}, "no column of effort called 'hour'. The data have 'hours'"),
        ({"effort": [1, 2]}, "name of a column"),
        ({"planned": 5}, "Name its column"),
        ({"effort": "hours", "planned": [5, -1]}, "below 0"),
        ({"effort": "hours", "planned": []}, "from 1 to 1,000"),
        ({"effort": "hours", "planned": [1, np.nan]}, r"hours\[1\]"),
    ],
)
def test_what_cannot_be_used_is_refused(weeks, options, message):
    for analyse in (sr.forecast, sr.fit):
        if analyse is sr.forecast or options.get("model") != "average":
            with pytest.raises(sr.BayesSRError, match=message):
                analyse(weeks, **options)


@pytest.mark.slow
def test_the_manuals_new_kind_of_evidence_needs_nothing_else(monkeypatch, tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "development.md").read_text(encoding="utf-8")
    names = vars(base).copy()
    exec(page.partition("```py\n")[2].partition("```")[0], names)
    monkeypatch.setattr(priors, "KINDS", (*priors.KINDS, names["Audit"]))
    prior = Prior().given(names["Audit"](0.7, 0.01))
    for model in (None, "jelinski-moranda"):
        found = sr.forecast("ntds-production", model, prior=prior)
        assert found.remaining.cdf(11) == pytest.approx(stats.nbinom.cdf(11, 26, 0.7), abs=0.03)
        found.save(tmp_path / "a.nc")
        assert "Without the audit" in str(sr.load(tmp_path / "a.nc"))
