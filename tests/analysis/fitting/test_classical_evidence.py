"""Wald, Wilks and the bootstrap use what evidence they can, and say how far to trust them."""

import re
from dataclasses import replace

import numpy as np
import pytest
import textbook
from scipy import optimize, special, stats
from simulated import record

import bayes_sr as sr
from bayes_sr.analysis.fitting import intervals
from bayes_sr.analysis.inputs.priors import likelihood_for
from bayes_sr.classical.intervals import wilks
from bayes_sr.classical.mle import estimate

NTDS, CUT = sr.load_dataset("ntds-production"), stats.chi2.ppf(0.95, 1)


def seeded_jm(nu, phi, found=10, planted=100):
    own = special.gammaln(nu + 1) - special.gammaln(nu - 25) + 26 * np.log(phi)
    own = own - phi * (NTDS.times.sum() + (nu - 26) * 250)
    return own + stats.binom.logpmf(found, planted, -np.expm1(-250 * phi))


def within_the_cut(totals, profile):
    return totals[2 * (profile.max() - profile) <= CUT][[0, -1]].tolist()


@pytest.mark.parametrize(("seeded", "total"), [((10, 100), 251), ((10, 10), 28), ((1, 3), 41)])
def test_the_mle_and_wilks_are_those_of_the_joint_likelihood(seeded, total):
    totals = np.arange(26.0, 1200)
    profile = seeded_jm(totals[:, None], np.geomspace(2e-5, 0.03, 2500), *seeded).max(axis=1)
    fit = sr.fit(NTDS, "jm", seeded=seeded, bootstrap=0)
    assert fit.mle.total == total == pytest.approx(totals[profile.argmax()], abs=1)
    assert fit.mle.loglik == pytest.approx(profile.max(), abs=1e-3)
    assert fit.to_dict()["intervals"]["wilks"] == within_the_cut(totals, profile)


def test_walds_errors_are_from_both_informations():
    mle = (fit := sr.fit(NTDS, "jm", seeded=(10, 100), bootstrap=0)).mle
    at = np.array([mle.total_continuous, np.exp(mle.theta_continuous.log_rate)])
    steps = np.diag(at * 1e-3)
    hessian = [
        [
            sum(a * b * seeded_jm(*at + a * one + b * other) for a in (-1, 1) for b in (-1, 1))
            / (4 * one.sum() * other.sum())
            for other in steps
        ]
        for one in steps
    ]
    (nu, phi), missed = at, np.exp(-250 * at[1])
    on_rate = nu * (1 - missed) / phi**2 + 100 * 250**2 * missed / (1 - missed)
    fisher = [[(1 / missed - 1) / nu, 250], [250, on_rate]]
    assert fit.to_dict()["mle"]["total_se_by_information"] == pytest.approx(
        {
            "observed": np.linalg.inv(-np.array(hessian))[0, 0] ** 0.5,
            "expected": np.linalg.inv(fisher)[0, 0] ** 0.5,
        },
        rel=1e-3,
    )


@pytest.mark.parametrize(
    ("name", "kind"), [("goel-okumoto", "failure-counts"), ("weibull", "failure-times")]
)
def test_an_nhpp_takes_them_too(name, kind):
    data, names = record(name, kind), list(textbook.TRUTH[name])

    def loss(logs):
        values = dict(zip(names, np.exp(logs), strict=True))
        found = textbook.LAWS[name](*np.exp(logs[1:])).cdf(10)
        return -textbook.loglik(name, values, data) - stats.binom.logpmf(30, 60, found)

    start = np.log(list(textbook.TRUTH[name].values()))
    best = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-6})
    fit = sr.fit(data, name, seeded=(30, 60), bootstrap=0)
    assert (fit.mle.total, fit.mle.loglik) == pytest.approx((np.exp(best.x[0]), -best.fun), 1e-4)
    errors = fit.to_dict()["mle"]["total_se_by_information"]
    assert errors["expected"] == pytest.approx(errors["observed"], rel=0.2)


def test_one_count_then_has_millss_estimate():
    fit = sr.fit(sr.FailureCounts([10], [20]), "goel-okumoto", seeded=(5, 10), bootstrap=0)
    assert fit.mle.total == pytest.approx(40)


def test_testers_take_them_too():
    lists = sr.BugLists({"A": [1, 2, 4, 7, 8], "B": [2, 3, 4, 8], "C": [1, 2, 5, 6]})
    totals, p = np.arange(8.0, 200)[:, None], np.linspace(0.001, 0.9, 4000)
    own = special.gammaln(totals + 1) - special.gammaln(totals - 7)
    own = own + 13 * np.log(p) + (3 * totals - 13) * np.log1p(-p)
    profile = (own + stats.binom.logpmf(3, 10, 1 - (1 - p) ** 3)).max(axis=1)
    fit = sr.fit(lists, "m0", seeded=(3, 10))
    assert fit.mle.total == totals[profile.argmax(), 0]
    assert fit.to_dict()["intervals"]["wilks"] == within_the_cut(totals[:, 0], profile)


def test_the_bootstrap_draws_the_seeded_faults_again():
    fit = sr.fit(NTDS, "jm", seeded=(10, 100), bootstrap=150)
    # Mills's estimate is a ratio of two binomial counts, and has most of the information.
    expected = np.sqrt(0.9 / 10 + 0.9 / 26)
    spread = stats.iqr(np.log(fit.estimates.bootstrap.totals), scale="normal")
    assert spread == pytest.approx(expected, rel=0.2)


def test_the_curve_is_still_checked_against_the_record_alone():
    plain, seeded = (
        sr.fit(NTDS, "jm", seeded=each, bootstrap=0).to_dict() for each in (None, (10, 100))
    )
    assert seeded["checks"]["ks"] == plain["checks"]["ks"]


def test_a_report_and_a_saved_fit_have_them(tmp_path):
    fit = sr.fit(NTDS, "jm", seeded=(10, 100), bootstrap=5)
    fit.save(tmp_path / "new.nc")
    assert sr.load(tmp_path / "new.nc").intervals().equals(fit.intervals())
    assert sr.report(NTDS, "jm", seeded=(10, 100)).fit.mle.total == 251


def test_a_row_names_the_evidence_that_it_ignores(tmp_path):
    fit = sr.fit(NTDS, "jm", seeded=(10, 100), prior="poisson:200", bootstrap=0)
    notes = fit.intervals()["note"]
    assert notes["wilks"].endswith("Ignores your prior.")
    assert "Ignores" not in notes["bayes"] + notes["bootstrap"]
    replace(fit, estimates=fit.estimates.of_the_record).save(tmp_path / "older.nc")
    older = sr.load(tmp_path / "older.nc").intervals().loc["wilks"]
    assert (older["high"], "Ignores the seeded faults" in older["note"]) == (94, True)
    clean = sr.fit(sr.FailureTimes([], 9), "jm", seeded=(8, 10), prior="poisson:3")
    assert "Ignores the seeded faults" in clean.intervals()["note"]["wilks"]
    assert "Ignores" not in "".join(sr.fit(NTDS, "weibull", bootstrap=0).intervals()["note"])


def test_five_failures_are_too_few_to_call_wilks_sound():
    row = sr.fit(sr.FailureTimes([1, 2, 4, 5, 9], 60), "jm").intervals().loc["wilks"]
    assert (row["low"], row["high"]) == (5, 5)
    assert row["note"] == "Distrust: held 73% at this size."


def test_a_verdict_is_sound_only_where_it_was_measured():
    def note(name, **options):
        fit = sr.fit(record(name, "failure-times"), name, bootstrap=0, **options)
        return fit.intervals()["note"]["wilks"]

    assert note("jelinski-moranda") == "Sound: held 95% at this size."
    assert note("weibull") == note("goel-okumoto", seeded=(9, 10)) == "Coverage not measured."


def simulated_wilks(rng, most, periods=None):
    """Likelihoods, and whether each one's bounded interval held, in the benchmark's design."""
    while True:
        total, missed = (
            round(np.exp(rng.uniform(np.log(1.5), np.log(most)))),
            rng.uniform(0.05, 0.6),
        )
        times = np.sort(rng.exponential(-1 / np.log(missed), total))
        data = sr.FailureTimes(times[times < 1], 1)
        if not data.n_failures:
            continue
        data = data.binned(np.linspace(0, 1, periods + 1)[1:]) if periods else data
        likelihood = likelihood_for(data, "jm")
        bounds = wilks(likelihood, estimate(likelihood), 0.95)
        if bounds and bounds.high < np.inf:
            yield likelihood, bounds.low <= total <= bounds.high


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize(("periods", "count"), [(None, 1500), (10, 300)])
def test_the_coverage_that_a_row_quotes_is_what_simulation_gives(periods, count):
    tests = simulated_wilks(np.random.default_rng(1), 40, periods)
    held = {}
    for likelihood, covered in (next(tests) for _ in range(count)):
        if likelihood.found <= 10:
            held.setdefault(intervals.measured_coverage(likelihood, "wilks"), []).append(covered)
    assert len(held) == 2
    for note, outcomes in held.items():
        quoted = int(re.search(r"(\d+)%", note)[1]) / 100
        assert stats.binomtest(sum(outcomes), len(outcomes), quoted).pvalue > 0.005


def test_a_reports_rows_name_it_too():
    notes = sr.report("flight-control", history="public-tests").fit.intervals()["note"]
    assert notes["wilks"].endswith("Ignores history.")


def test_a_prior_on_a_shape_or_an_effect_is_named_too():
    notes = sr.fit(NTDS, "weibull", prior="c=between:2,3", bootstrap=0).intervals()["note"]
    assert notes["wilks"].endswith("Ignores your prior.")
    weeks = sr.FailureCounts(range(1, 6), [9, 3, 7, 2, 1], {"hours": [30, 10, 40, 10, 35]})
    notes = sr.fit(weeks, covariates="hours", bootstrap=0, prior="poisson:30").intervals()["note"]
    assert all(notes[method].endswith("Ignores your prior.") for method in ("wald", "wilks"))
    assert "Ignores" not in str(sr.fit(weeks, covariates=list(weeks.covariates), bootstrap=0))


def test_a_rejected_model_keeps_the_distrust_that_its_size_earns():
    fit = sr.fit(sr.FailureTimes([0.2, 0.4, 1.8, 2, 4.1], 100), "jm")
    assert fit.verdict.rejected
    assert fit.intervals()["note"]["wilks"] == "Distrust: held 73% at this size."


def test_seeds_are_drawn_under_the_hazard_of_the_resampled_test():
    """In this model a bug's hazard over the test depends on when the others failed."""
    row = (
        sr.fit(NTDS, "schick-wolverton", seeded=(60, 100), bootstrap=60)
        .intervals()
        .loc["bootstrap"]
    )
    assert row["low"] < 0.8 * row["estimate"] < 1.25 * row["estimate"] < row["high"]
