"""Several testers: the likelihood, its MLE and its posterior, against sums written out here."""

import math

import numpy as np
import pytest
from graphs import at_point, draw, evaluate, pm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import bayes_sr as sr
from bayes_sr.classical.recapture import of_testers
from bayes_sr.models import Likelihood, Theta, get_model
from bayes_sr.models.published import recapture
from bayes_sr.numerics.arrays import NUMPY


def inspection(seed, total=40, skills=(-1.2, -0.3, -0.8, 0.2), spread=1.0):
    rng = np.random.default_rng(seed)
    chances = special.expit(spread * rng.normal(size=(total, 1)) + skills)
    found = rng.random(chances.shape) < chances
    return sr.BugLists({f"T{i}": np.flatnonzero(own) for i, own in enumerate(found.T)})


DATA = inspection(1)
TWO = sr.BugLists({"A": range(20), "B": range(12, 27)})


def textbook(data, total, log_odds, spread):
    """The multinomial over each bug's row of ticks, with its ease integrated numerically."""
    ease, weights = np.polynomial.hermite_e.hermegauss(80)
    chances = special.expit(spread * ease[:, None] + log_odds)
    rows = np.vstack([data.found, np.zeros(len(data.testers), bool)])
    each = np.log(np.where(rows[:, None], chances, 1 - chances).prod(-1) @ weights / weights.sum())
    rest = total - data.faults_found
    ways = math.lgamma(total + 1) - math.lgamma(rest + 1) - math.lgamma(data.faults_found + 1)
    return ways + each[:-1].sum() + rest * each[-1]


@pytest.mark.parametrize("name", ["M0", "Mt", "Mh", "Mth"])
def test_the_likelihood_is_the_textbooks(name):
    model, skill = get_model(name), np.array([0.3, -1.0, 0.5, 1.4])
    theta = Theta(log_size=np.log(45), log_rate=np.array(-0.6), bug_spread=np.array(1.3))
    theta = theta.but(tester_spread=np.array(0.5), skill=skill)
    expected = textbook(DATA, 45, -0.6 + 0.5 * skill * ("t" in name), 1.3 * ("h" in name))
    assert Likelihood.of(model, DATA).loglik(NUMPY, theta) == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["m0", "mt", "mh", "mth"])
def test_the_mle_and_wilks_agree_with_a_plain_search(name):
    def best(total):
        def loss(x):
            odds = x[1:] if "t" in name else np.full(4, x[1])
            return -textbook(DATA, total, odds, x[0] * ("h" in name))

        return -optimize.minimize(loss, [1.0, 0, 0, 0, 0]).fun

    fit = sr.fit(DATA, name)
    total, (low, high) = fit.mle.total, fit.to_dict()["intervals"]["wilks"]
    assert fit.mle.loglik == pytest.approx(best(total), abs=2e-3)
    assert best(total) > max(best(total + 1), best(max(total - 1, DATA.faults_found)) - 1e-9)
    # Far out the profile is nearly flat, and the two quadratures differ by more than a step does.
    assert best(high) + 5e-3 > fit.mle.loglik - 1.9208 > best(high + 1) - 5e-3
    assert low == DATA.faults_found or best(low) > fit.mle.loglik - 1.9208 > best(low - 1)


def test_two_unequal_testers_give_lincoln_petersen():
    big = sr.BugLists({"A": range(2000), "B": range(1200, 2700)})
    found = sr.fit(big, "mt").to_dict()
    assert found["mle"]["total"] == pytest.approx(3750, rel=1e-3)
    assert found["lincoln_petersen"]["estimate"] == 3750
    seber = math.sqrt(2000 * 1500 * 1200 * 700 / 800**3)
    assert found["mle"]["total_se"] == pytest.approx(seber, rel=0.01)


def test_the_formulas_by_hand():
    data = sr.BugLists({"A": [1, 2, 3, 4, 5], "B": [1, 2, 6], "C": [1, 3, 7]})
    found = {name: each.estimate for name, each in of_testers(data, 0.95).items()}
    # A has 5, the others 5, and they share 3. Four bugs were found once, and two twice.
    assert found == pytest.approx(
        {
            "lincoln_petersen": 25 / 3,
            "chapman": 36 / 4 - 1,
            "chao2": 7 + 2 / 3 * 16 / 4,
            "jackknife": 7 + 2 / 3 * 4,
        }
    )


def test_the_posterior_of_m0_is_the_integral():
    """Each tester's chance q gives 1 − (1 − q)⁴ for any of them, and that is uniform."""
    found, finds, totals = DATA.faults_found, DATA.n_failures, np.arange(DATA.faults_found, 200)
    ways = special.gammaln(totals) - special.gammaln(totals - found + 1)
    pmf = special.softmax(ways + special.betaln(finds + 1, 4 * totals - finds + 4))
    posterior = sr.fit(DATA, "m0").posterior
    assert posterior.total.cdf(totals[:12]) == pytest.approx(pmf.cumsum()[:12], abs=0.015)

    def quiet(total):
        law = stats.beta(finds + 1, 4 * total - finds + 4)
        return integrate.quad(lambda q: law.pdf(q) * (1 - q) ** (total - found), 0, 1)[0]

    assert posterior.p_no_failure(1) == pytest.approx(
        pmf[:30] @ [*map(quiet, totals[:30])], abs=0.015
    )


@pytest.mark.pymc
@pytest.mark.parametrize("name", ["m0", "mt", "mh", "mth"])
def test_the_pymc_model_has_that_likelihood_and_a_uniform_chance(name):
    model = sr.build_model(DATA, name, prior="poisson:45")
    point = {"rate": 0.5, "bug_spread": 1.3, "tester_spread": 0.5, "skill": [0.3, -1.0, 0.5, 1.4]}
    point = {k: np.array(v) for k, v in point.items() if k in model.named_vars}
    log_odds = np.log(0.5) + 0.5 * point.get("skill", np.zeros(4))
    totals = np.arange(DATA.faults_found, 150)
    each = [textbook(DATA, n, log_odds, 1.3 * ("h" in name)) for n in totals]
    expected = special.logsumexp(each + stats.poisson.logpmf(totals, 45))
    assert evaluate(at_point([pm.do(model, point).logp()], {}))[0] == pytest.approx(
        expected, abs=2e-3
    )
    assert stats.kstest(draw(model["detected"], 60), "uniform").pvalue > 0.01


@pytest.mark.slow
@pytest.mark.pymc
def test_nuts_agrees_with_the_default_engine():
    fit = sr.fit(DATA, engine="pymc", draws=1000)
    marks = [2, 6, 15, 40]
    assert fit.posterior.p_at_most(marks) == pytest.approx(
        sr.forecast(DATA).remaining.cdf(marks), abs=0.04
    )


@pytest.mark.slow
def test_the_default_gives_the_answer_and_survives_saving(tmp_path):
    fit = sr.fit(DATA)
    found, ahead = fit.to_dict(), sr.forecast(DATA).to_dict()
    assert (found["answer"]["model"], found["answer"]["horizon"]) == ("mth", 1)
    assert all(found["answer"][key] == ahead[key] for key in found["answer"])
    assert str(fit).startswith("About")
    assert "One more tester would find" in str(fit)
    assert "Chao2" in str(fit.details())
    fit.save(tmp_path / "a.nc")
    assert sr.load(tmp_path / "a.nc").to_dict() == found
    assert sr.forecast(DATA, horizon=6).new_failures.high > ahead["new_failures"]["interval"][1]


@pytest.mark.slow
@pytest.mark.one_stack
def test_intervals_hold_the_total_and_the_next_testers_finds():
    held = []
    for seed in range(12):
        whole = inspection(seed, 30, (-1.2, -0.3, -0.8, -0.5))
        seen = whole.until(3)
        ahead, new = sr.forecast(seen, level=0.9), whole.faults_found - seen.faults_found
        low, high = ahead.remaining.interval(0.9)
        held.append(
            [
                low <= 30 - seen.faults_found <= high,
                ahead.new_failures.low <= new <= ahead.new_failures.high,
            ]
        )
    assert (np.sum(held, axis=0) >= 9).all()


def crowd(testers, seed=0):
    return inspection(
        seed, 150, np.random.default_rng(seed).normal(-0.5, 0.5, testers) - np.log(testers)
    )


@pytest.mark.slow
@pytest.mark.afresh
@pytest.mark.one_stack
def test_classes_of_testers_give_the_posterior_of_them_all_apart(monkeypatch):
    data, marks = crowd(24), [30, 60, 120, 250]
    together = sr.forecast(data).posterior
    monkeypatch.setattr(recapture, "MOST_APART", 24)
    apart = sr.forecast(data).posterior
    assert together.nodes["skill"].shape[1] < 10 < apart.nodes["skill"].shape[1]
    assert together.p_at_most(marks) == pytest.approx(apart.p_at_most(marks), abs=0.03)
    assert together.p_no_failure(1) == pytest.approx(apart.p_no_failure(1), abs=0.015)


@pytest.mark.parametrize("spread", [0.15, 0.4])
def test_a_class_has_the_likelihood_of_its_members_averaged_over_their_differences(spread):
    apart = Likelihood.of(get_model("mth"), crowd(24))
    together, rng = apart.condensed(), np.random.default_rng(0)
    classes, members = together.stats["classes"].astype(int), together.stats["members"]
    means = (together.stats["finds"] / members / 6.3 - 1) * 6.3 * spread / (1 + 6.3 * spread**2)
    skills = rng.standard_normal((4000, 24))
    skills += (means - skills @ np.eye(members.size)[classes] / members)[:, classes]
    theta = Theta(log_size=np.log(130), log_rate=-3.4, bug_spread=1.0, tester_spread=spread)
    each = apart.loglik(NUMPY, theta.broadcast(4000).but(skill=skills))
    found = together.loglik(NUMPY, theta.map(np.array).but(skill=means * np.sqrt(members)))
    assert found == pytest.approx(special.logsumexp(each) - np.log(4000), abs=0.3)


@pytest.mark.slow
def test_a_crowd_of_testers_is_saved_and_exported_one_by_one(tmp_path):
    ahead = sr.forecast(crowd(24))
    ahead.save(tmp_path / "a.nc")
    assert sr.load(tmp_path / "a.nc").to_dict() == ahead.to_dict()
    repeats = ahead.posterior.groups()["posterior_predictive"]["new_bugs"]
    assert repeats.sizes["interval"] == 24
    assert float(repeats.sum("interval").mean()) == pytest.approx(ahead.data.faults_found, rel=0.03)


def said(result):
    return " ".join(map(str, result.warnings))


def test_two_testers_get_an_answer_and_its_limit():
    fit = sr.fit(TWO)
    assert "no MLE for two testers" in said(fit)
    assert "Two testers cannot show" in said(fit)
    assert 0.02 < fit.posterior.total.cdf(20 * 15 / 8) < 0.5


@pytest.mark.parametrize("model", [None, "m0", "mt"])
def test_no_overlap_has_no_upper_end(model):
    fit = sr.fit(sr.BugLists({"A": [1, 2, 3], "B": [4, 5], "C": [6, 7, 8]}), model)
    assert (fit.mle.finite, fit.to_dict()["intervals"]["wilks"][1]) == (False, None)
    assert "No bug was found twice" in said(fit)
    assert "Use this" not in str(fit)


@pytest.mark.parametrize("model", [None, "m0"])
def test_complete_overlap_is_questioned(model):
    fit = sr.fit(sr.BugLists(dict.fromkeys("ABC", range(9))), model)
    assert fit.mle.total == 9
    assert "lists are all the same" in said(fit)
    assert "Use this" not in str(fit)


def test_a_model_that_the_lists_refute_says_so():
    assert "reports too few" in said(sr.fit(inspection(0, 150, spread=2.5), "mt"))
    assert "very different numbers" in said(sr.fit(inspection(0, 80, (-3, 0, 1), 0.0), "m0"))
    assert not sr.fit(inspection(0, 80, (-0.5,) * 4, 0.0), "m0").verdict.rejected


def test_with_no_find_it_takes_a_prior():
    empty = sr.BugLists({"A": [], "B": []})
    with pytest.raises(sr.PriorError):
        sr.fit(empty)
    # With p uniform, the chance of finding nothing is 1 / (ν + 1).
    posterior = sr.fit(empty, "m0", prior={0: 0.5, 3: 0.5}).posterior
    assert posterior.p_none_remaining == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("analysis", [sr.compare, sr.backtest, sr.report, sr.plan])
def test_analyses_of_time_decline(analysis):
    with pytest.raises(sr.DataError, match="testers' lists"):
        analysis(DATA)


@given(st.lists(st.sets(st.integers(0, 12)), min_size=2, max_size=5).filter(any))
def test_no_formula_falls_below_the_bugs_found_or_minds_the_order(lists):
    one, other = (sr.BugLists(dict(enumerate(each))) for each in (lists, lists[::-1]))
    found, turned = of_testers(one, 0.9), of_testers(other, 0.9)
    assert all(each.estimate >= one.faults_found for each in found.values())
    assert all(found[name].estimate == turned[name].estimate for name in ("chao2", "jackknife"))
