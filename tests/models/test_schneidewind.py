"""Schneidewind's model against his own equations, and against the curve on the later counts."""

import numpy as np
import pytest
from graphs import evaluate, pm
from scipy import optimize, stats

import bayes_sr as sr

COUNTS = np.array([1, 3, 8, 17, 30, 24, 20, 13, 12, 9, 6, 6, 3, 3, 1, 2])
DATA = sr.FailureCounts(np.arange(1, 17), COUNTS, unit="months")


def his(s):
    """α, β and the mean square error by his second approach, which drops intervals 1 to s − 1."""
    x = COUNTS[s - 1 :]
    n, k = x.size, np.arange(x.size)
    beta = optimize.brentq(
        lambda b: 1 / np.expm1(b) - n / np.expm1(b * n) - k @ x / x.sum(), 1e-6, 9
    )
    alpha = beta * x.sum() / -np.expm1(-beta * n)
    return alpha, beta, np.mean((alpha / beta * -np.expm1(-beta * (k + 1)) - x.cumsum()) ** 2)


def fit(data=DATA, **fixed):
    return sr.fit(data, "schneidewind", fixed=fixed, bootstrap=0)


@pytest.mark.parametrize("s", [1, 2, 5, 11])
def test_the_mle_is_his_and_the_total_counts_the_dropped_failures(s):
    mle, (alpha, beta, _) = fit(s=s).mle, his(s)
    assert (mle.params["alpha"], mle.params["b"]) == pytest.approx((alpha, beta), rel=1e-5)
    assert mle.total == pytest.approx(alpha / beta + COUNTS[: s - 1].sum(), rel=1e-6)


def test_the_rule_stops_where_the_error_stops_falling():
    errors = [his(s)[2] for s in range(1, 14)]
    first = 1 + next(i for i in range(12) if errors[i + 1] >= errors[i])
    chosen = fit()
    assert chosen.to_dict()["mle"]["params"]["s"] == first >= 5
    assert f"starts at interval {first}" in str(chosen)
    assert not chosen.verdict.rejected
    assert sr.fit(DATA, "goel-okumoto", bootstrap=0).verdict.rejected


def test_his_third_approach_keeps_the_early_failures_as_one_count():
    merged = sr.FailureCounts(np.arange(4, 17), [29, *COUNTS[4:]])
    ours, plain = fit(s=5, pace=1), sr.fit(merged, "goel-okumoto", bootstrap=0)
    assert ours.intervals()["high"].values[:3] == pytest.approx(
        plain.intervals()["high"].values[:3], rel=1e-4
    )
    assert ours.posterior.p_at_most([2, 9]) == pytest.approx(plain.posterior.p_at_most([2, 9]))


@pytest.mark.parametrize("fixed", [{"s": 5}, {"s": 5, "pace": 1}, {"s": 5, "pace": 0.5}])
def test_the_total_is_alpha_over_beta_and_what_the_curve_puts_before_s(fixed):
    chosen = fit(**fixed)
    alpha, beta = chosen.mle.params["alpha"], chosen.mle.params["b"]
    before = float(chosen.measures().mean(4))
    assert chosen.mle.total == pytest.approx(alpha / beta + before)
    early = beta * chosen.mle.params["pace"] * 4
    assert chosen.mle.total == pytest.approx(alpha / beta * np.exp(early))
    assert chosen.mle.total == pytest.approx(COUNTS.sum() + alpha / beta * np.exp(-12 * beta))
    assert (before == pytest.approx(29, abs=0.01)) == ("pace" not in fixed)


def test_what_it_forecasts_is_what_the_later_counts_alone_would():
    later = sr.FailureCounts(np.arange(1, 13), COUNTS[4:])
    ours = sr.forecast(DATA, "schneidewind", fixed={"s": 5}, horizon=6)
    alone = sr.forecast(later, "goel-okumoto", horizon=6)
    assert ours.remaining.cdf([2, 5, 12]) == pytest.approx(
        alone.remaining.cdf([2, 5, 12]), abs=0.04
    )
    assert ours.time_to_next[0].value == pytest.approx(alone.time_to_next[0].value, rel=0.08)
    assert ours.reliability.value == pytest.approx(alone.reliability.value, abs=0.02)


@pytest.mark.pymc
def test_the_pymc_model_has_the_multinomial_of_the_merged_counts():
    model = sr.build_model(DATA, "schneidewind", fixed={"s": 5}, prior="poisson:170")
    clock = np.append(0, 0.3 * 4 + np.arange(13))
    means = 170 * -np.diff(np.exp(-0.2 * clock))
    [found] = evaluate([pm.do(model, {"b": 0.2, "pace": 0.3}).logp()])
    assert found == pytest.approx(stats.poisson.logpmf([29, *COUNTS[4:]], means).sum())


def test_it_is_checked_compared_and_saved(tmp_path):
    chosen = sr.fit(DATA, "schneidewind", bootstrap=10)
    assert sr.check(chosen).to_dict()["prequential"]["predictions"] > 5
    table = sr.compare(DATA, ["schneidewind", "goel-okumoto"]).table()
    assert table["likelihood_of"].nunique() == 2
    assert table["lfo"]["schneidewind"] > table["lfo"]["goel-okumoto"]
    for result in (chosen, sr.forecast(DATA, "schneidewind", fixed={"s": 3, "pace": 0.5})):
        result.save(tmp_path / "a.nc")
        assert sr.load(tmp_path / "a.nc").to_dict() == result.to_dict()


@pytest.mark.parametrize(
    "counts", [[1], [0, 4], [1, 2, 3, 4, 5], [0, 0, 9, 4, 2, 0], [9, 0, 0, 0, 0]]
)
def test_short_or_rising_counts_get_an_answer_or_a_reason(counts):
    found = fit(sr.FailureCounts(np.arange(len(counts)) + 1, counts))
    assert found.mle.finite or found.mle.explanation
    assert found.posterior.total.median >= sum(counts)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(s=16), "leaves under two"),
        (lambda: fit(s=2.5), "first interval to keep"),
        (lambda: fit(t=2), "It can fix: s, pace"),
        (lambda: fit("ntds"), "needs failure counts"),
        (lambda: sr.fit(DATA, "schneidewind", overdispersion=True), "no form with bursts"),
        (lambda: sr.fit(DATA, "schneidewind", covariates=[]), "no one hazard"),
        (lambda: sr.pool([DATA, DATA.until(9)], "schneidewind"), "cannot be pooled"),
    ],
)
def test_what_it_cannot_do_is_refused(call, message):
    with pytest.raises(sr.ModelError, match=message):
        call()
