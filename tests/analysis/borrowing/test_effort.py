"""The model with covariates against the plain fit, a direct calculation and known effects."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import bayes_sr as sr
from bayes_sr.analysis.covariates import likelihood_with
from bayes_sr.bayes import sampling
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.cli import main
from bayes_sr.models import get_model
from bayes_sr.numerics.arrays import NUMPY
from bayes_sr.results import Later

TRUE = {"hours": 0.04, "testers": 0.3, "noise": 0.0}


def weekly(seed=0, total=300, weeks=24):
    rng = np.random.default_rng(seed)
    columns = {
        "hours": rng.integers(5, 45, weeks),
        "testers": rng.integers(1, 5, weeks),
        "noise": rng.normal(size=weeks).round(2),
    }
    hazards, counts = 0.015 * np.exp(sum(TRUE[k] * v for k, v in columns.items())), []
    for hazard in hazards:
        counts.append(rng.binomial(total - sum(counts), -np.expm1(-hazard)))
    return sr.FailureCounts(np.arange(1, weeks + 1), counts, columns, unit="weeks")


DATA = weekly()
X = np.column_stack([DATA.covariates["hours"], DATA.covariates["testers"]])


def with_columns(**columns):
    return sr.FailureCounts(DATA.times, DATA.counts, columns)


def fit(data, model=None, **options):
    return sr.fit(
        data,
        model,
        **{"covariates": list(getattr(data, "covariates", ())), "bootstrap": 0} | options,
    )


@pytest.fixture(scope="module")
def result():
    return fit(DATA, covariates=["hours", "testers"])


@pytest.mark.parametrize("model", ["jelinski-moranda", "goel-okumoto", "delayed-s", "weibull"])
def test_with_no_covariate_it_is_the_plain_fit(model):
    data = sr.load_dataset("musa-project1").binned(np.linspace(0, 88682, 19)[1:])
    ours, plain = fit(data, model).to_dict(), sr.fit(data, model, bootstrap=0).to_dict()
    for key in ("loglik", "aic", "total", "total_se"):
        assert ours["mle"][key] == pytest.approx(plain["mle"][key], rel=1e-4)
    for method in ("wald", "wilks", "bayes"):
        assert ours["intervals"][method] == pytest.approx(plain["intervals"][method], rel=1e-4)
    none = plain["posterior"]["p_none_remaining"]
    assert ours["posterior"]["p_none_remaining"] == pytest.approx(none, rel=1e-6)


def discrete_cox(point):
    """Minus the log-likelihood in its textbook form, with a geometric baseline."""
    escape = np.exp(-np.exp(point[1])) ** np.exp(X @ point[2:])
    shares = (1 - escape) * np.append(1, np.cumprod(escape)[:-1])
    return -stats.poisson.logpmf(DATA.counts, np.exp(point[0]) * shares).sum()


def minimum(f, start):
    return optimize.minimize(f, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})


def test_the_mle_and_its_intervals_match_a_direct_calculation():
    ours = fit(DATA, "goel-okumoto", covariates="hours,testers")
    best, effects = minimum(discrete_cox, [5.7, -4.2, 0.04, 0.3]), ours.effects()
    assert ours.mle.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert effects.mle.values == pytest.approx(best.x[2:], rel=1e-4)

    steps = np.diag([1e-3, 1e-3, 1e-5, 1e-4])
    bends = [
        [
            sum(i * j * discrete_cox(best.x + i * a + j * b) for i in (-1, 1) for j in (-1, 1))
            / (4 * a.sum() * b.sum())
            for b in steps
        ]
        for a in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(bends)))
    assert effects.se.values == pytest.approx(errors[2:], rel=1e-3)
    assert ours.mle.total_se == pytest.approx(errors[0] * np.exp(best.x[0]), rel=1e-3)

    def deviance(at, value):
        held = minimum(lambda y: discrete_cox(np.insert(y, at, value)), np.delete(best.x, at))
        return 2 * (held.fun - best.fun)

    for end in ("low", "high"):
        assert deviance(2, effects[f"wilks_{end}"]["hours"]) == pytest.approx(3.8415, abs=2e-3)
        assert deviance(0, np.log(ours.intervals()[end]["wilks"])) == pytest.approx(
            3.8415, abs=2e-3
        )
    assert stats.chi2.isf(effects.p_value["testers"], 1) == pytest.approx(deviance(3, 0), abs=2e-3)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(-1, 1), st.floats(0.5, 2.5), st.floats(0.02, 0.1), st.integers(0, 200))
def test_the_likelihood_is_a_chain_of_binomials_on_any_baseline(effect, c, b, rest):
    likelihood = likelihood_with(["hours"], get_model("littlewood"), DATA, False)
    total = DATA.n_failures + rest
    theta = likelihood.model.theta({"nu": total, "b": b, "c": c, "effect_1": effect})
    baseline = -stats.lomax.logsf(b * np.append(0, DATA.times), c)
    hazards = np.diff(baseline) * np.exp(effect * stats.zscore(X[:, 0]))
    hazards *= baseline[-1] / hazards.sum()
    hidden = total - np.cumsum(DATA.counts) + DATA.counts
    expected = stats.binom.logpmf(DATA.counts, hidden, -np.expm1(-hazards))
    means = total * -np.expm1(-hazards) * np.exp(hazards - np.cumsum(hazards))
    by_stretch = likelihood.model.by_stretch(likelihood.stats, theta)
    bins = likelihood.model.stretches(likelihood.stats)
    merged = np.diff(np.interp(bins.times, DATA.times, means.cumsum()), prepend=0)
    assert by_stretch == pytest.approx(stats.poisson.logpmf(bins.counts, merged))
    assert likelihood.model.loglik(NUMPY, likelihood.stats, theta) == pytest.approx(expected.sum())


@pytest.mark.one_stack
def test_known_effects_and_their_subset_are_recovered():
    found = fit(weekly(1, 5000), overdispersion=False)
    effects = found.effects()
    for name, truth in TRUE.items():
        for method in ("wald", "wilks", "bayes"):
            assert effects[f"{method}_low"][name] < truth < effects[f"{method}_high"][name]
    assert effects.mle[["hours", "testers"]].values == pytest.approx([0.04, 0.3], rel=0.1)
    low, high = found.posterior.total.interval()
    assert 4800 < low < 5000 < high < 5200
    subsets = found.subsets()
    assert (len(subsets), subsets.covariates[0]) == (8, ("hours", "testers"))
    plain = sr.fit(weekly(1, 5000), bootstrap=0).mle.aic
    assert subsets.aic[subsets.covariates == ()].item() == pytest.approx(plain)
    assert not found.warnings


def test_the_posterior_of_an_effect_matches_plain_quadrature():
    data = weekly(2, 40)
    x = stats.zscore(data.covariates["hours"])
    row = fit(data, covariates="hours", overdispersion=False).effects()
    z, chance = np.linspace(-1.5, 2, 700), (np.arange(300) + 0.5) / 300
    weights = np.cumsum(np.exp(np.sinh(z)[:, None] * x), axis=1)
    found = 1 - (1 - chance[:, None, None]) ** (weights / weights[:, -1:])
    shares = np.diff(found, prepend=0) / chance[:, None, None]
    density = (shares**data.counts).prod(axis=-1).sum(axis=0) * stats.norm.pdf(
        z, 0, np.arcsinh(2) / 1.96
    )
    ends = np.interp([0.025, 0.5, 0.975], np.cumsum(density) / density.sum(), z + 0.0025)
    expected = np.sinh(ends) / data.covariates["hours"].std()
    ours = row.loc["hours", ["bayes_low", "median", "bayes_high"]].values
    assert ours == pytest.approx(expected, abs=0.06 * row.se.item())


@pytest.mark.one_stack
def test_a_covariates_origin_and_unit_change_nothing():
    one, other = (fit(with_columns(x=x), "delayed-s") for x in (X[:, 0], X[:, 0] * 60 + 1000))
    ends = [each.intervals().high[["wald", "wilks", "bayes"]].values for each in (one, other)]
    assert ends[0] == pytest.approx(ends[1])
    assert one.effects().wilks_low.item() == pytest.approx(60 * other.effects().wilks_low.item())


def test_effects_are_estimated_when_the_total_is_not():
    counts = np.round(np.exp(0.05 * X[:, 0] + 0.01 * DATA.times))
    found = fit(sr.FailureCounts(DATA.times, counts, {"hours": X[:, 0]}))
    regression = minimum(
        lambda y: -stats.poisson.logpmf(counts, np.exp(y[0] + y[1] * X[:, 0])).sum(), [0, 0.05]
    )
    assert found.to_dict()["mle"]["total"] is None
    assert found.effects().mle.item() == pytest.approx(regression.x[1], rel=1e-3)
    assert found.effects().wilks_low.item() > 0
    assert any("prior sets the upper end" in str(warning) for warning in found.warnings)


def test_an_effect_that_runs_off_is_reported_as_infinite():
    on = np.arange(12) % 2
    data = sr.FailureCounts(np.arange(1, 13), on * np.repeat([9, 6, 4, 2, 1, 1], 2), {"on": on})
    row = fit(data).effects().loc["on"]
    assert (row.mle, row.wilks_high) == (np.inf, np.inf)
    assert 0 < row.wilks_low < row.bayes_high < np.inf


def test_one_failure_gives_no_finite_estimate_of_an_effect():
    row = fit(sr.FailureCounts([1, 2, 3, 4], [0, 1, 0, 0], {"h": [1, 2, 4, 1]})).effects()
    assert (row.mle.item(), row.wilks_high.item()) == (np.inf, np.inf)
    # With no effect the one bug is found in the second of its even chances: a likelihood of 1/4.
    assert row.p_value.item() == pytest.approx(stats.chi2.sf(2 * np.log(4), 1), abs=1e-3)


def test_a_prior_on_an_effect_is_in_the_covariates_unit():
    found = fit(with_columns(Hours=X[:, 0]), prior="Hours=between:0.0099,0.0101")
    assert found.effects()["median"].item() == pytest.approx(0.01, abs=1e-4)


@pytest.mark.slow
@pytest.mark.pymc
def test_pymc_agrees_with_the_grid(result):
    sampled = fit(DATA, covariates=["hours", "testers"], engine="pymc")
    assert sampled.to_dict()["diagnostics"]["divergences"] == 0
    assert sampled.posterior.diagnostics.r_hat_max <= 1.01
    marks = result.posterior.total.quantile([0.025, 0.5, 0.975])
    exact = result.posterior.total.cdf(marks)
    assert sampled.posterior.total.cdf(marks) == pytest.approx(exact, abs=0.02)
    for column in ("bayes_low", "median", "bayes_high"):
        gaps = (sampled.effects()[column] - result.effects()[column]) / result.effects().se
        assert gaps.abs().max() < 0.15
    model = sr.build_model(DATA, covariates=["hours", "testers"])
    assert model.named_vars_to_dims["effect"] == ("covariate",)
    again = sr.recover(model, sampled.posterior.sampled)
    assert again.params() == sampled.posterior.params()


def test_arviz_gets_effects_by_name(result):
    effect = result.posterior.to_arviz()["posterior"]["effect"].sel(covariate="testers")
    assert float(effect.median()) == pytest.approx(result.effects()["median"]["testers"], abs=0.02)


def test_a_forecast_matches_the_posterior_worked_by_hand(result):
    plan = {"hours": [40, 10, 25], "testers": 3}
    ahead, draws = sr.forecast(result, planned=plan), result.posterior.to_arviz()["posterior"]
    effects = draws["effect"].values.reshape(-1, 2)
    future = np.exp(effects @ [plan["hours"], [3] * 3]).sum(axis=1)
    hazard = draws["phi"].values.ravel() * future / np.exp(effects @ X.T).mean(axis=1)
    left, marks = draws["remaining"].values.ravel(), ahead.new_bugs.quantile([0.1, 0.5, 0.9])
    expected = stats.binom.cdf(marks[:, None], left, -np.expm1(-hazard)).mean(axis=1)
    assert ahead.new_bugs.cdf(marks) == pytest.approx(expected, abs=0.015)
    assert (ahead.horizon, ahead.ensemble.planned.ends.tolist()) == (3, [1, 2, 3])


def test_a_plan_is_a_mapping_a_frame_or_a_file(result, tmp_path):
    frame = pd.DataFrame({"time": [25, 26], "hours": [30, 30], "testers": [2, 2]})
    frame.to_csv(tmp_path / "plan.csv", index=False)
    expected = sr.forecast(result, planned={"hours": [30, 30], "testers": 2}).to_dict()
    assert sr.forecast(result, planned=frame).to_dict() == expected
    assert sr.forecast(result, planned=tmp_path / "plan.csv").to_dict() == expected
    assert not any("The plan takes" in each for each in expected["warnings"])
    with pytest.warns(sr.errors.DataWarning, match="takes 'hours' to 90"):
        assert sr.forecast(result, planned={"hours": [90], "testers": 2}).new_bugs.median > 10


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"hours": 3}, "no values for 'testers'"),
        ({"hours": 3, "testers": 1, "tester": 2}, "names 'tester'"),
        ({"hours": [3, 4], "testers": [1, 2, 3]}, "2 and 3 intervals"),
        ({"hours": [3, np.nan], "testers": 1}, r"hours\[1\]"),
        ({"hours": 3, "testers": 1, "time": [1, 2]}, "start after 24"),
        ([1, 2], "no values for 'testers'"),
    ],
)
def test_a_bad_plan_is_refused(result, plan, message):
    with pytest.raises(sr.BayesSRError, match=message):
        sr.forecast(result, planned=plan)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (with_columns(a=X[:, 0], b=[0.1] * 24), {}, "'b' is the same in every.*--covariates a"),
        (
            with_columns(a=X[:, 0], n=DATA.covariates["noise"], b=X[:, 1], c=X @ [2, -1] + 5),
            {},
            "'c' is collinear with 'a', 'b':.*--covariates a,n,b",
        ),
        (DATA, {"covariates": ["days"]}, "no covariate 'days'"),
        (DATA.until(4), {}, "3 covariates .* for 4 intervals"),
        (DATA, {"model": "duane"}, "no one hazard for all bugs"),
        (DATA, {"prior": "hours=between:1,0"}, "increasing"),
        (DATA, {"engine": "stan"}, "'auto' or 'pymc'"),
        (sr.load_dataset("ntds"), {"covariates": "hours"}, "counted in intervals"),
    ],
)
def test_unusable_input_is_refused(data, options, message):
    with pytest.raises(sr.BayesSRError, match=message):
        fit(data, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_columns(a=X[:, 0], b=X[:, 0] + X[:, 1] / 4), "nearly collinear"),
        (with_columns(a=np.cumsum(X[:, 0])), "running total"),
        (with_columns(a=DATA.covariates["noise"]), "too narrow"),
        (sr.FailureCounts([1, 2, 5, 6], [5, 3, 4, 1], {"a": [1, 3, 2, 1]}), "should be a level"),
    ],
)
def test_doubts_are_stated(data, message):
    found = fit(data, overdispersion=False)
    assert any(message in str(warning) for warning in found.warnings)


def test_names_stay_text_in_pages_and_plots():
    name = r"<i>$\nope$"
    found = fit(with_columns(**{name: X[:, 0]}))
    for each in (found, fit(found.data, planned=[20])):
        assert name in str(each)
        assert "<i>" not in each._repr_html_()
        figure = each.plot().figure
        figure.canvas.draw()
        plt.close(figure)


def test_the_command_reads_the_c_sfrat_layout_and_forecasts(result, tmp_path, capsys):
    names = {"time": "T", "count": "FC", "hours": "E", "testers": "F", "noise": "C"}
    DATA.to_frame().rename(columns=names).to_csv(path := tmp_path / "ds.csv", index=False)
    with pytest.raises(SystemExit) as ended:
        main(
            [
                "fit",
                str(path),
                "--covariates=E,F",
                "--planned=E=40,10",
                "--planned=F=2",
                "--json",
                "--bootstrap=0",
            ]
        )
    figures = json.loads(capsys.readouterr().out)
    assert ended.value.code == 0
    assert figures["intervals"] == result.to_dict()["intervals"]
    expected = sr.forecast(result, planned={"hours": [40, 10], "testers": 2}).new_failures
    assert [figures["new_bugs"]["median"], *figures["new_bugs"]["interval"]] == list(expected)


def bursty_weeks(seed):
    rng, counts = np.random.default_rng(seed), []
    hours = rng.integers(5, 45, 20)
    for hazard in 0.03 * np.exp(0.04 * hours) * rng.gamma(1.5, 1 / 1.5, 20):
        counts.append(rng.binomial(300 - sum(counts), -np.expm1(-hazard)))
    return sr.FailureCounts(np.arange(1, 21), counts, {"hours": hours})


def test_bursts_make_the_counts_dirichlet_multinomial():
    data = bursty_weeks(0)
    likelihood = fit(data, overdispersion=True).estimates.likelihood
    theta = likelihood.model.theta({"nu": 320, "phi": 0.08, "effect_1": 0.4, "dispersion": 5})
    hours = data.covariates["hours"]
    hazards = np.exp(0.4 * (hours - hours.mean()) / likelihood.model.covariates[0].sd)
    shares = -np.diff(np.exp(-1.6 * np.append(0, hazards.cumsum()) / hazards.sum()))
    found = data.n_failures
    expected = stats.binom.logpmf(found, 320, shares.sum())
    expected += stats.dirichlet_multinomial.logpmf(
        data.counts, found / 5 * shares / shares.sum(), found
    )
    assert likelihood.loglik(NUMPY, theta) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.one_stack
def test_by_default_the_posterior_allows_for_bursts_and_then_holds():
    held = {None: [], False: []}
    for seed in range(12):
        for bursts, hits in held.items():
            result = fit(bursty_weeks(seed), overdispersion=bursts, level=0.9)
            row = result.effects().loc["hours"]
            hits.append(row["bayes_low"] < 0.04 < row["bayes_high"])
    assert sum(held[None]) >= 9 > sum(held[False])
    auto, plain = (fit(bursty_weeks(0), overdispersion=each) for each in (None, False))
    assert auto.to_dict()["overdispersion"]
    assert auto.mle.aic < plain.mle.aic
    widths = [np.ptp(sr.forecast(r, planned=[30]).new_bugs.interval()) for r in (auto, plain)]
    assert widths[0] > widths[1]


def test_many_parameters_are_sampled_with_nothing_to_compile(monkeypatch):
    monkeypatch.delattr(sampling, "for_nutpie")
    data = weekly(3, 80, 17)
    quick = fit(data, "weibull", overdispersion=False)
    exact = sr.Fit(data, quick.estimates, Later.of(grid_posterior(quick.posterior.joint)))
    assert (quick.posterior.engine, len(quick.subsets())) == ("smc", 8)
    assert quick.to_dict()["diagnostics"]["r_hat_max"] < 1.01
    marks = exact.posterior.total.quantile([0.025, 0.5, 0.975])
    assert quick.posterior.total.cdf(marks) == pytest.approx(
        exact.posterior.total.cdf(marks), abs=0.02
    )
    gaps = (quick.effects()["median"] - exact.effects()["median"]) / exact.effects().se
    assert gaps.abs().max() < 0.1


def test_beside_effort_the_covariates_are_only_read():
    both = sr.fit(DATA.to_frame(), effort="hours", covariates="hours", bootstrap=0)
    assert (both.has_covariates, both.answer.to_dict()["effort"]["column"]) == (False, "hours")
