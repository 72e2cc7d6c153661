"""The nonparametric model, unequal bugs, and fix times."""

import math

import numpy as np
import pytest
from scipy import special, stats
from simulated import DESIGNS, record, rescaled

import bayes_sr as sr
from bayes_sr.classical import nonparametric, recapture
from bayes_sr.errors import ModelFitWarning
from bayes_sr.models import Likelihood, get_model

NAME = "periodic-nonparametric"
TIED = sr.PeriodicEvents(
    [0.1, 0.3, 0.5, 0.2, 0.9, 1.2, 1.4, 0.7, 0.8, 2.6, 1.9], list("aaabbccddef"), [1, 2, 3]
)


def risk_table(data):
    """fₗ and cₗ(M), counted one by one."""
    gaps, waits = [], []
    for bug in range(data.faults_found):
        times = data.times[data.bugs == bug]
        gaps += list(np.round(np.diff(times, prepend=0), 9))
        waits.append(round(data.fix_times[bug] - times[-1], 9))
    rows = [
        (gaps.count(y), sum(g > y for g in gaps) + sum(w >= y for w in waits))
        for y in sorted(set(gaps))
    ]
    return np.array(rows, dtype=float).T


def brute(data, literal=False):
    totals = data.faults_found + np.arange(30_000.0)
    ties, outlast = risk_table(data)
    outlast = outlast + (totals - data.faults_found)[:, None]
    share = ties / (ties + outlast)
    terms = (
        ties * np.log(share) + special.xlogy(outlast, 1 - share)
        if literal
        else special.betaln(ties, outlast + 1)
    )
    return totals, special.gammaln(totals + 1) - special.gammaln(
        totals - data.faults_found + 1
    ) + terms.sum(1)


@pytest.mark.parametrize(
    "data", [TIED, record("periodic-weibull", "periodic-events")], ids=["tied", "long"]
)
def test_nonparametric_against_brute_force(data):
    fit, (totals, loglik) = sr.fit(data, NAME), brute(data)
    assert fit.mle.total == totals[loglik.argmax()]
    inside = totals[2 * (loglik.max() - loglik) <= 3.841459]
    assert fit.to_dict()["intervals"]["wilks"] == [inside[0], inside[-1]]
    cdf = np.cumsum(special.softmax(loglik - np.log(totals)))
    np.testing.assert_allclose(fit.posterior.total.cdf(totals[:500]), cdf[:500], atol=1e-5)
    for prior, law in (
        ("poisson:150", stats.poisson(150)),
        ("uniform:1,400", stats.randint(1, 401)),
    ):
        cdf = np.cumsum(special.softmax(loglik + law.logpmf(totals)))
        ours = sr.fit(data, NAME, prior=prior).posterior.total
        np.testing.assert_allclose(ours.cdf(totals[:500]), cdf[:500], atol=1e-4)
    literal = sr.fit(data, NAME, fixed={"hazards": "profiled"})
    assert literal.mle.total == totals[brute(data, literal=True)[1].argmax()]
    assert sr.fit(rescaled(data, 1 / 7), NAME).to_dict()["intervals"] == pytest.approx(
        {k: pytest.approx(v) for k, v in fit.to_dict()["intervals"].items()}
    )


def test_algorithm_2_has_two_traps():
    model, design = get_model("periodic-exponential"), sr.PeriodicEvents([], [], np.arange(1, 11))
    data = model.simulate(
        np.random.default_rng(2), model.theta({"nu": 1000, "lambda": 0.2303}), design
    )
    likelihood, found = Likelihood.of(get_model(NAME), data), data.faults_found
    assert nonparametric.update(likelihood, found) == found
    literal = sr.fit(data, NAME, fixed={"hazards": "profiled"}).mle
    assert literal.total == found
    assert "collapsed" in literal.explanation

    total = found + 1.0
    for _ in range(3000):
        total = nonparametric.update(likelihood, total)
    mle = sr.fit(data, NAME).mle
    assert mle.total_continuous == pytest.approx(total, abs=1e-4)
    assert mle.total == math.floor(total)

    ties, outlast = risk_table(data)
    outlast += mle.total - found
    hazards = ties / (ties + outlast)
    odds = 1 / np.prod(1 - hazards) - 1
    variance = mle.total / (
        odds - mle.total * (1 / (ties * (1 / hazards - 1) ** 2 + outlast)).sum()
    )
    assert mle.total_se == pytest.approx(math.sqrt(variance))


def test_no_repeats_means_no_information():
    data = sr.PeriodicEvents([1, 2, 7], list("abc"), [5, 10])
    with pytest.raises(sr.PriorError, match="no information"):
        sr.fit(data, NAME)
    fit = sr.fit(data, NAME, prior="poisson:8")
    assert "no information" in fit.mle.explanation
    assert fit.to_dict()["intervals"]["wilks"] == [3, None]


def test_survival_band_holds_the_true_law():
    fit = sr.fit(record("periodic-weibull", "periodic-events"), NAME, level=0.99)
    gaps, (median, low, high) = fit.posterior.survival(0.99)
    truth = stats.weibull_min.sf(gaps, 0.8, scale=4)
    assert np.mean((low <= truth) & (truth <= high)) > 0.9
    ties, outlast = risk_table(fit.data)
    rng = np.random.default_rng(0)
    rest = fit.posterior.remaining.quantile(rng.random(4000))[:, None]
    at_end = np.prod(1 - rng.beta(ties, outlast + rest + 1), axis=1)
    assert [median[-1], low[-1], high[-1]] == pytest.approx(
        np.quantile(at_end, [0.5, 0.005, 0.995]), abs=0.02
    )


def test_variance_4_of_the_renewal_fit():
    import textbook

    data = record("periodic-weibull", "periodic-events")
    mle = sr.fit(data, "periodic-weibull", bootstrap=0).mle
    nu, point = mle.total, np.array([mle.params["b"], mle.params["c"]])

    def loglik(x):
        return textbook.loglik("periodic-weibull", {"nu": nu, "b": x[0], "c": x[1]}, data)

    steps = 1e-4 * np.eye(2)
    hessian = [
        [
            loglik(point + u + v)
            - loglik(point + u - v)
            - loglik(point - u + v)
            + loglik(point - u - v)
            for u in steps
        ]
        for v in steps
    ]
    hazard = (point[0] * 10) ** point[1]
    slope = hazard * np.array([point[1] / point[0], math.log(point[0] * 10)])
    variance = nu / (
        math.expm1(hazard) - nu * slope @ np.linalg.solve(-np.array(hessian) / 4e-8, slope)
    )
    assert mle.total_se == pytest.approx(math.sqrt(variance), rel=1e-3)


def test_events_and_their_counts_give_one_exponential_fit():
    counts = sr.PeriodicCounts([1, 2, 3], [7, 3, 1], [3, 2, 1])
    first, second = (sr.fit(data, bootstrap=0).to_dict() for data in (TIED, counts))
    assert first["mle"]["loglik"] == pytest.approx(second["mle"]["loglik"])
    assert first["intervals"]["bayes"] == second["intervals"]["bayes"]


@pytest.mark.one_stack
def test_instant_fixes_give_jelinski_moranda():
    times = sr.load_dataset("ntds-production").times
    events = sr.fit(sr.PeriodicEvents(times, range(26), fix_times=times), bootstrap=300).to_dict()
    assert (events["mle"]["total"], events["intervals"]["bayes"]) == (31, [27, 286])
    assert events["intervals"]["bootstrap"][0] == pytest.approx(
        sr.fit("ntds-production").to_dict()["intervals"]["bootstrap"][0], abs=2
    )


@pytest.mark.one_stack
def test_unequal_rates_are_detected_and_equal_ones_are_not():
    data = record("periodic-unequal-log-normal", "periodic-events")
    warned = [str(w) for w in sr.fit(data, bootstrap=0).warnings if isinstance(w, ModelFitWarning)]
    assert any("do not fail equally often" in text for text in warned)
    model, rng = get_model("periodic-exponential"), np.random.default_rng(0)
    theta = model.theta({"nu": 40, "lambda": 0.3})
    records = [model.simulate(rng, theta, DESIGNS["periodic-events"]) for _ in range(150)]
    assert (
        stats.kstest([recapture.unequal_rates(r).p_value for r in records], "uniform").pvalue > 0.01
    )


def test_unequal_fit_leads_with_what_is_well_determined():
    fit = sr.fit(
        record("periodic-unequal-gamma", "periodic-events"), "periodic-unequal-gamma", bootstrap=0
    )
    assert str(fit).startswith("Hidden bugs still cause")
    hidden = 200 - fit.data.faults_found
    low, high = fit.to_dict()["new_bugs"]["interval"]
    assert low <= hidden * (1 - (6 / 11) ** 1.2) <= high


@pytest.mark.parametrize(
    ("hits", "chao", "turing"),
    [([1, 1, 1, 1, 2, 2, 9], 11, 4 / 17), ([1, 1, 1, 5], 7, 3 / 8), ([2, 3, 4], 3, 0), ([1], 1, 1)],
)
@pytest.mark.one_stack
def test_chao1_and_good_turing(hits, chao, turing):
    bugs = np.repeat(np.arange(len(hits)), hits)
    found = sr.fit(
        sr.PeriodicEvents(1.0 + np.arange(bugs.size), bugs, end=20), bootstrap=0
    ).to_dict()
    for key, expected in (("chao1", chao), ("good_turing", turing)):
        low, high = found[key]["interval"]
        assert found[key]["estimate"] == pytest.approx(expected)
        assert low <= expected <= high
        assert low < high
    assert "chao1" not in sr.fit(TIED, bootstrap=0).to_dict()
