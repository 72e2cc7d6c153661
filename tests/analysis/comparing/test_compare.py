import json
from functools import cache

import numpy as np
import pytest
from cases import bursty, events, growing
from scipy import special, stats

import bayes_sr as sr

NAMES = ["jelinski-moranda", "shooman", "goel-okumoto", "delayed-s", "musa-okumoto", "geometric"]


@cache
def production():
    return sr.compare("ntds-production", NAMES)


def test_figures_agree_with_fit_and_with_hossain():
    table = production().table()
    for name in NAMES:
        mle = sr.fit("ntds-production", name, bootstrap=0).mle
        assert table.loc[name, "aic"] == pytest.approx(mle.aic)
        assert table.loc[name, "bic"] == pytest.approx(2 * np.log(26) - 2 * mle.loglik)
    assert table.loc[["goel-okumoto", "delayed-s"], "ks"].tolist() == pytest.approx(
        [0.2044, 0.1862], abs=1e-4
    )
    row = table.loc["jelinski-moranda"]
    assert (row["remaining_low"], row["remaining_median"], row["remaining_high"]) == (1, 14, 260)
    assert np.isnan(table.loc["musa-okumoto", "remaining_median"])


def test_twins_are_counted_once():
    table = production().table()
    assert table.index[table["weight"].isna()].tolist() == ["jelinski-moranda", "shooman"]
    assert table.index[table["aic_weight"].isna()].tolist() == ["shooman"]
    assert table[["weight", "aic_weight"]].sum().tolist() == pytest.approx([1, 1])


def test_weights_are_posterior_odds():
    times, p = sr.load_dataset("ntds-production").times[:, None], (np.arange(20_000) + 0.5) / 20_000
    laws = [stats.gamma(shape, scale=250 / stats.gamma.ppf(p, shape)) for shape in (1, 2)]
    evidence = [special.logsumexp(law.logpdf(times).sum(axis=0) - 26 * np.log(p)) for law in laws]
    weights = production().table()["weight"]
    assert np.log(weights["goel-okumoto"] / weights["delayed-s"]) == pytest.approx(
        evidence[0] - evidence[1], abs=1e-3
    )


def test_holdout_error_is_that_of_the_earlier_mle():
    data = sr.load_dataset("ntds-production")
    a, b = sr.fit(data.until(200), "goel-okumoto", bootstrap=0).mle.params.values()
    later = np.linspace(200, 250, 21)[1:]
    predicted = a * (np.exp(-200 * b) - np.exp(-b * later))
    actual = [np.count_nonzero((data.times > 200) & (data.times <= t)) for t in later]
    assert production().table().loc["goel-okumoto", "holdout_mse"] == pytest.approx(
        np.mean((predicted - actual) ** 2)
    )


def log_predictive(record, train, test):
    """Goel-Okumoto's log chance of the counts in the intervals `test`, given those in `train`."""
    p = (np.arange(2000)[:, None] + 0.5) / 2000
    b = -np.log1p(-p) / record.times[train if train.size < 19 else slice(None)].max()
    shares, n = np.exp(-b * record.starts) - np.exp(-b * record.times), record.counts[train].sum()
    seen = shares[:, train].sum(axis=1)
    weights = special.softmax(np.log(shares[:, train]) @ record.counts[train] - n * np.log(seen))
    odds = seen / (seen + shares[:, test].sum(axis=1))
    return np.log(weights @ stats.nbinom.pmf(record.counts[test].sum(), n, odds))


def test_predictive_scores_match_exact_refits():
    record, every = growing().binned(np.linspace(5, 100, 20)), np.arange(20)
    row = sr.compare(record, "goel-okumoto").table().iloc[0]
    ahead = sum(log_predictive(record, every[:i], every[i : i + 2]) for i in (12, 14, 16, 18))
    left_out = sum(log_predictive(record, np.delete(every, i), [i]) for i in every)
    assert row["lfo"] == pytest.approx(ahead, abs=0.08)
    assert row["loo"] == pytest.approx(left_out, abs=0.2)


def test_loo_is_left_out_where_a_stretch_cannot_be():
    loo = sr.compare("ntds-production", ["jelinski-moranda", "geometric", "duane"]).table()["loo"]
    assert set(loo.dropna().index) == {"jelinski-moranda", "duane"}


def test_likelihoods_of_different_data_are_kept_apart():
    result = sr.compare(growing(), ["goel-okumoto", "duane"], overdispersion=True)
    groups = result.table().groupby("likelihood_of")
    assert groups["weight"].sum().tolist() == pytest.approx([1, 1])
    assert groups["overdispersion"].nunique().tolist() == [1, 1]
    assert str(result).count("comparable within this table only") == 2


def test_bursts_compete_directly_on_the_same_counts():
    table = sr.compare(bursty(), "goel-okumoto", overdispersion=True).table()
    assert table.loc["goel-okumoto + bursts", "weight"] > 0.999
    assert table["lfo"].idxmax() == "goel-okumoto + bursts"


def test_a_model_that_fails_is_listed_with_its_reason():
    result = sr.compare("ntds", ["weibull", "duane", "periodic-gamma"], prior="poisson:40")
    assert result.table().index.tolist() == ["weibull"]
    assert "no total number of bugs" in result.failed["duane"]
    assert "needs periodic events" in result.failed["periodic-gamma"]
    assert "Models that failed" in str(result)
    with pytest.raises(sr.BayesSRError, match="No model could be fitted"):
        sr.compare("ntds", "periodic-gamma")


def test_every_model_for_the_data_is_there():
    data = sr.FailureCounts([1, 2, 3, 4, 5], [9, 5, 6, 2, 1])
    result = sr.compare(data, overdispersion=False)
    suited = {model.name for model in sr.models.all_models(data)} - {"spectrum"}
    assert set(result.table()["model"]) == suited
    assert len(json.loads(json.dumps(result.to_dict(), allow_nan=False))["models"]) == len(suited)


@pytest.mark.one_stack
def test_the_default_model_is_scored_when_it_is_named():
    table = sr.compare("ntds", ["spectrum", "goel-okumoto"], overdispersion=True).table()
    assert set(table.index) == {"spectrum", "goel-okumoto", "goel-okumoto + bursts"}
    assert np.isfinite(table["lfo"]).all()
    assert np.isnan(table.at["spectrum", "aic"])


def test_the_nonparametric_model_is_not_ranked():
    names = ["periodic-exponential", "periodic-weibull", "periodic-nonparametric"]
    table = sr.compare(events(), names).table()
    assert np.isnan(table.loc["periodic-nonparametric", "aic"])
    assert table.loc["periodic-nonparametric", "remaining_high"] > 0
    assert table.loc[names[:2], "weight"].sum() == pytest.approx(1)
