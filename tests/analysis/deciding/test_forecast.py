import gc
import json
import weakref

import numpy as np
import pytest
from cases import bursty, events, growing, ntds_forecast, steady
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.deciding.backtest import Trial
from bayes_sr.analysis.inputs.pooled_prior import Earlier, PooledPrior
from bayes_sr.bayes.rates import LogNormalRate
from bayes_sr.bayes.totals import GammaPoisson
from bayes_sr.errors import PriorWarning


def said(result, words):
    return any(words in str(warning) for warning in result.warnings)


def test_the_json_has_every_quantity_with_its_interval():
    figures = json.loads(json.dumps(ntds_forecast().to_dict(), allow_nan=False))
    assert set(figures["new_failures"]) == {"median", "interval", "mcse"}
    for part in map(figures.get, ("new_failures", "intensity", "remaining")):
        assert part["interval"][0] <= part["median"] < part["interval"][1]
    assert [wait["k"] for wait in figures["time_to_next"]] == [1, 2, 3]
    members = figures["members"]
    assert all(member["overdispersion"] for member in members)
    assert sum(member["weight"] for member in members) == pytest.approx(1)
    endless = sum(m["weight"] for m in members if m["model"] in ("duane", "musa-okumoto"))
    assert figures["weight_no_finite_total"] == pytest.approx(endless)
    assert f"{endless:.1%} of the weight" in str(ntds_forecast())


def test_one_model_matches_the_published_posterior():
    result = sr.forecast("flight-control", "periodic-exponential", mission=5)
    assert result.reliability.value == pytest.approx(0.975043, abs=1e-6)
    assert result.to_dict()["remaining"] == {
        "median": 9,
        "interval": [0, 306],
        "mcse": {"median": 0, "interval": [0, 0]},
        "p_none_remaining": pytest.approx(0.058705, abs=1e-6),
        "prior_sets_upper_end": True,
    }
    assert result.to_dict()["time_to_next"][0]["p_never"] == pytest.approx(0.0587, abs=0.006)
    assert result.to_dict()["time_to_next"][0]["interval"][1] is None
    assert said(result, "rests on periodic-exponential alone")


def test_new_failures_match_a_direct_integral():
    record, p = growing(), (np.arange(4000) + 0.5) / 4000
    b, n = -np.log1p(-p) / 100, growing().n_failures
    log_weights = n * np.log(b / p) - b * record.times.sum()
    weights = np.exp(log_weights - log_weights.max())
    later = (1 - p) * -np.expm1(-50 * b)
    cdf = stats.nbinom.cdf(np.arange(200)[:, None], n, p / (p + later)) @ weights / weights.sum()
    result = sr.forecast(record, "goel-okumoto", horizon=50, level=0.9)
    assert list(result.new_failures) == np.searchsorted(cdf, [0.5, 0.05, 0.95]).tolist()
    assert result.to_dict()["p_no_failure"] == pytest.approx(cdf[0], rel=1e-4)


def test_the_time_unit_does_not_matter():
    data = sr.load_dataset("ntds")
    scaled = sr.forecast(sr.FailureTimes(data.times * 4096), "average", horizon=409_600, level=0.9)
    assert scaled.weights == pytest.approx(ntds_forecast().weights, rel=1e-6)
    assert scaled.new_failures == ntds_forecast().new_failures
    assert scaled.intensity.value * 4096 == pytest.approx(ntds_forecast().intensity.value, rel=0.01)


def test_a_seed_repeats_and_another_differs():
    first, again, other = (sr.forecast("ntds", "weibull", seed=s).to_dict() for s in (1, 1, 2))
    assert first == again != other


def test_no_growth_is_said_and_the_rate_carries_on():
    with pytest.warns(sr.BayesSRWarning) as caught:
        result = sr.forecast(steady(), horizon=100)
    assert any(
        w.category is sr.errors.TrendWarning and "no reliability" in str(w.message) for w in caught
    )
    assert {w.filename for w in caught} == {__file__}
    assert result.new_failures.low < 12 < result.new_failures.high


def test_one_failure_is_enough_for_a_cautious_answer():
    result = sr.forecast(sr.FailureTimes([5.0], 20))
    assert result.new_failures.low == 0 < result.new_failures.high < 100
    assert said(result, "With 1 bug found")


def test_a_model_of_no_failure_needs_a_prior():
    bound = sr.forecast(sr.FailureTimes([], 100), "goel-okumoto")
    assert (bound.model, bound.remaining) == ("spectrum", None)
    assert "model cannot be used until" in str(bound.warnings[0])
    result = sr.forecast(sr.FailureTimes([], 100), "goel-okumoto", prior="poisson:3")
    assert result.remaining.cdf(0) == pytest.approx(3 * np.exp(-3) / -np.expm1(-3), rel=1e-5)


def test_a_stated_total_leaves_out_the_endless_models():
    result = sr.forecast(
        "ntds", "average", prior=["negative-binomial:50,15", "rate=log-normal:0.005,1"]
    )
    figures = result.to_dict()
    assert set(figures["left_out"]) == {"musa-okumoto", "duane"}
    assert figures["weight_no_finite_total"] == 0
    assert all(member["overdispersion"] for member in figures["members"])
    assert said(result, "leaves out musa-okumoto and duane")


def test_a_prior_carried_from_earlier_releases_reaches_every_finite_model():
    prior = PooledPrior(
        total=GammaPoisson(20, 0.5),
        rate=LogNormalRate(0.006, 0.4),
        shapes={"c": (0.8, 1.6)},
        unit="days",
        model="log-logistic",
        fixed={},
        half_life=LogNormalRate(160, 0.4),
        per_size=None,
        size=None,
        groups=(Earlier("first", 40, 700.0, 1), Earlier("second", 31, 900.0, 2)),
    )
    result = sr.forecast("ntds", "average", history=prior, level=0.9)
    assert set(result.weights) == {"goel-okumoto", "delayed-s", "weibull"}
    assert result.remaining.quantile(0.95) < ntds_forecast().remaining.quantile(0.95) / 3
    assert sum("The prior comes from log-logistic" in str(w) for w in result.warnings) == 1
    assert not said(result, "shape c")
    assert set(sr.compare("ntds", ["log-logistic", "duane"], history=prior).failed) == {"duane"}


def test_looking_further_than_the_test_ran_is_flagged():
    assert said(sr.forecast("ntds", "weibull", horizon=1700), "2.0 times as long as the test")
    assert not said(sr.forecast("ntds", "weibull"), "times as long")


@pytest.mark.parametrize("prior", ["uniform:30,38", "pmf:36=1,38=1"])
def test_a_hard_limit_is_kept_at_the_price_of_bursts(prior):
    result = sr.forecast("ntds", "average", prior=prior, horizon=1e5)
    assert result.new_failures.high <= 4
    assert result.remaining.cdf(4) == pytest.approx(1)
    assert said(result, "without bursts")


def test_a_shape_prior_goes_to_the_models_that_have_it():
    result = sr.forecast("ntds", "average", prior="c=between:0.8,1.2", overdispersion=False)
    assert len(result.weights) == 5
    assert any(isinstance(w, PriorWarning) and "to weibull" in str(w) for w in result.warnings)
    with pytest.raises(sr.PriorError, match="free shape 'z'"):
        sr.forecast("ntds", "average", prior="z=between:1,2", overdispersion=False)


def test_periodic_data_give_half_the_weight_to_their_repeats():
    weights = sr.forecast("flight-control", "average").weights
    assert weights["periodic-exponential"] == 0.5
    assert sum(weights.values()) == pytest.approx(1)
    assert said(sr.forecast(sr.PeriodicCounts([10], [12], [8])), "counts of one period")


def test_unequal_rates_take_over_when_the_repeats_show_them():
    data = events("periodic-unequal-gamma", nu=150, b=0.15, c=0.3)
    result = sr.forecast(data, "average", overdispersion=False)
    assert sum(w for name, w in result.weights.items() if "unequal" in name) > 0.49
    assert result.new_failures.value > sr.forecast(data, "periodic-exponential").new_failures.high


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must be a number above 0"),
        ({"horizon": float("nan")}, "horizon must be"),
        ({"horizon": 1e12}, "time unit"),
        ({"level": 90}, "level must lie"),
        ({"next_failures": 0}, "1 or more"),
        ({"seed": -1}, "seed must be"),
        ({"fixed": {"c": 2}}, "Name the model"),
        ({"model": "weibul"}, "Did you mean weibull"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(sr.BayesSRError, match=message):
        sr.forecast("ntds", **options)


def test_a_model_that_cannot_predict_says_so():
    with pytest.raises(sr.ModelError, match="cannot predict"):
        sr.forecast(events(), "periodic-nonparametric")


def test_interval_score():
    def score(actual):
        return Trial("s", 0.5, 1.0, 3, actual, 5, {0.9: (1, 7)}).score(0.9) / np.log(2)

    assert [score(0), score(1), score(7), score(31)] == pytest.approx([22, 2, 2, 42])


def test_a_backtest_is_a_forecast_from_the_past_alone():
    data = sr.load_dataset("ntds")
    row = sr.backtest(data, "weibull", cuts=0.25, levels=0.8).table().iloc[0]
    past = data.until(849 / 4)
    made = sr.forecast(past, "weibull", horizon=849 * 0.75, level=0.8).new_failures
    assert (row["median"], row["low_80"], row["high_80"]) == made
    assert (row["seen"], row["actual"]) == (past.n_failures, 34 - past.n_failures)


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_true_model_is_calibrated_and_a_false_one_is_caught():
    true = sr.backtest({str(i): growing(i, 400) for i in range(60)}, "goel-okumoto", cuts=0.5)
    assert list(true.coverage.values()) == pytest.approx([0.5, 0.8, 0.9], abs=0.14)
    series = {str(i): bursty(i) for i in range(25)}
    plain, wide = (
        sr.backtest(series, "goel-okumoto", cuts=0.75, overdispersion=flag)
        for flag in (False, True)
    )
    assert plain.coverage[0.9] < 0.65 < 0.78 < wide.coverage[0.9]
    assert wide.score[0.9] < plain.score[0.9]


def test_a_cut_with_no_forecast_is_listed():
    late = sr.FailureCounts([1, 2, 3, 4], [0, 0, 5, 2])
    result = sr.backtest(late, "goel-okumoto", cuts=(0.5, 0.75, 0.8))
    assert [row["cut"] for row in result.to_dict()["skipped"]] == [0.5, 0.8]
    assert said(result, "gave no forecast at 50%")
    with pytest.raises(sr.BayesSRError, match="No cut gave a forecast"):
        sr.backtest(late, "goel-okumoto", cuts=0.1)
    with pytest.raises(sr.BayesSRError, match="cuts are shares"):
        sr.backtest(late, cuts=(50, 75))


def test_a_forecasts_draws_are_freed_as_soon_as_it_is_dropped():
    """Python's collector counts objects and not bytes, so a cycle would keep gigabytes."""
    result = sr.forecast("ntds")
    result.to_dict()
    posterior = weakref.ref(result.ensemble.members[0].posterior)
    gc.disable()
    try:
        del result
        assert posterior() is None
    finally:
        gc.enable()
