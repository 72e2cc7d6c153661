import numpy as np
import pytest
from scipy import stats

import bayes_sr as sr
from bayes_sr.errors import DataWarning
from bayes_sr.models import all_models, get_model
from bayes_sr.studies.truth import by_share, design_for, true_model

FINITE = [model.name for model in all_models() if model.finite and model.law is not None]
ENDLESS = {
    "musa-okumoto": {"a": 20, "b": 0.1},
    "duane": {"a": 2, "b": 0.6},
    "geometric": {"d": 1, "c": 0.05},
    "littlewood-verrall": {"alpha": 3, "beta0": 1, "beta1": 0.5},
    "littlewood-verrall-quadratic": {"alpha": 3, "beta0": 1, "beta1": 0.05},
}


@pytest.mark.parametrize(
    ("name", "shapes"), [*((n, {}) for n in FINITE), ("go", {"dispersion": 2})]
)
def test_the_total_and_the_share_undetected_are_as_asked(name, shapes):
    model, rng = true_model(name, shapes), np.random.default_rng(0)
    truth = by_share(model, 40, 0.3, shapes, design_for(model))
    found = np.array([truth.draw(rng).faults_found for _ in range(120)])
    totals = truth.draw_total(rng, found)
    assert abs(found.mean() - 28) < 3.5 * stats.sem(found)
    assert abs(totals.mean() - 40) <= 3.5 * stats.sem(totals)
    assert (totals >= found).all()


@pytest.mark.parametrize("name", [*FINITE, *ENDLESS])
def test_every_model_writes_a_file_that_reads_back(name, tmp_path):
    size = {"parameters": ENDLESS[name], "end": 100} if name in ENDLESS else {}
    record = sr.simulate(name, **(size or {"nu": 30, "undetected": 0.2}), seed=3)
    sr.write_record(record, tmp_path / "a.csv")
    assert sr.read(tmp_path / "a.csv") == record
    assert record.kind in get_model(name).kinds
    assert record.n_failures > 5
    assert name in record.source


def test_times_follow_the_stated_law():
    record = sr.simulate("weibull", parameters={"a": 3000, "b": 0.02, "c": 1.5}, end=70)
    law = stats.weibull_min(1.5, scale=50)
    assert stats.kstest(record.times, lambda t: law.cdf(t) / law.cdf(70)).pvalue > 0.01


@pytest.mark.parametrize(
    ("name", "options", "kind", "ends"),
    [
        ("go", {"periods": 4}, "failure-counts", [25, 50, 75, 100]),
        ("jm", {"debug_times": [1, 3], "end": 7}, "failure-counts", [1, 3, 7]),
        ("periodic-gamma", {"periods": 2, "end": 8}, "periodic-events", [4, 8]),
        (
            "periodic-exponential",
            {"debug_times": [2, 9], "counts": True},
            "periodic-counts",
            [2, 9],
        ),
    ],
)
def test_schedules(name, options, kind, ends):
    record = sr.simulate(name, nu=30, undetected=0.2, **options)
    assert record.kind == kind
    assert getattr(record, "debug_times", getattr(record, "times", None)).tolist() == ends


def test_the_seed_decides():
    one, same, other = (sr.simulate(nu=30, undetected=0.2, seed=seed) for seed in (1, 1, 2))
    assert one == same != other


def test_an_empty_test_is_said_to_be():
    with pytest.warns(DataWarning, match="no failure"):
        assert sr.simulate(nu=1, undetected=0.999).n_failures == 0


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("periodic-nonparametric", {"nu": 9, "undetected": 0.2}, "Simulate periodic-exponential"),
        ("duane", {"nu": 9, "undetected": 0.2}, "no finite total.*a, b"),
        ("jm", {}, "--nu 50 --undetected 0.2, or the parameters nu, phi"),
        ("jm", {"nu": 9}, "nu and undetected"),
        ("jm", {"nu": 9.5, "undetected": 0.2}, "whole number"),
        ("jm", {"nu": 9, "undetected": 20}, "0.2 for 20%"),
        ("jm", {"nu": 9, "undetected": float("nan")}, "share between"),
        ("jm", {"nu": 10**9, "undetected": 0.2}, "simulator stops"),
        ("jm", {"nu": 9, "undetected": 0.2, "parameters": {"phi": 1}}, "Drop phi"),
        ("jm", {"parameters": {"nu": 9, "phi": 1}}, "end as well"),
        ("jm", {"nu": 9, "undetected": 0.2, "periods": 0}, "periods must"),
        ("jm", {"nu": 9, "undetected": 0.2, "periods": 2, "debug_times": [1]}, "not both"),
        ("jm", {"nu": 9, "undetected": 0.2, "debug_times": [2, 1]}, "goes back"),
        ("weibull", {"nu": 9, "undetected": 0.2, "parameters": {"c": -1}}, "out of range"),
        ("weibull", {"nu": 9, "undetected": 0.01, "parameters": {"c": 1e-4}}, "No usable rate"),
        ("schick-wolverton", {"nu": 9, "undetected": 0.2, "periods": 3}, "failure times only"),
    ],
)
def test_bad_input_names_the_remedy(name, options, message):
    with pytest.raises(sr.BayesSRError, match=message):
        sr.simulate(name, **options)
