import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import bayes_sr as sr
from bayes_sr.classical.exponential import Summaries
from bayes_sr.models import get_model
from bayes_sr.studies.scenario import Scenario
from bayes_sr.studies.truth import by_share, design_for
from bayes_sr.studies.vectorised import fit_together, total_quantiles, vectorised

METHODS = ("wald", "wilks", "bayes")
EXPONENTIAL = ["jelinski-moranda", "periodic-exponential", "goel-okumoto"]


def together(name, records, methods=METHODS, resamples=0):
    form = vectorised(get_model(name), records[0])
    rng = np.random.default_rng(0)
    return fit_together(form, form.reduce(records), methods, 0.95, resamples, rng)


@pytest.mark.parametrize(
    ("dataset", "model", "wilks", "bayes", "median"),
    [
        ("flight-control", "periodic-exponential", [6, np.inf], [6, 312], 15),
        ("ntds-production", "jelinski-moranda", [26, 94], [27, 286], 40),
        ("musa-project1", "jelinski-moranda", [137, 151], [138, 155], 144),
    ],
)
def test_known_posteriors(dataset, model, wilks, bayes, median):
    fits = together(model, [sr.load_dataset(dataset)])
    assert fits["wilks"][:2, 0].tolist() == wilks
    assert fits["bayes"][:2, 0].tolist() == bayes
    assert fits["median"] == median


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 3000), st.integers(0, 30), st.floats(0.3, 0.95))
def test_quantiles_match_a_plain_sum(found, repeats, share_fixed):
    data = Summaries(*np.array([[found], [found + repeats], [found * share_fixed]], dtype=float))
    nu = found + np.arange(400_000.0)
    log = special.gammaln(nu) - special.gammaln(nu - found + 1)
    log -= (found + repeats + 1) * np.log(nu - found * share_fixed + 1)
    mass = np.exp(log - log.max())
    # What lies beyond the last term, by the exact integral of its power-law tail's leading terms.
    x = np.linspace(1e-12, 1 / (nu[-1] + 1.5 - found * share_fixed), 2001)
    factors = np.log1p(np.outer(x, found * share_fixed - 1 - np.arange(1, found))).sum(axis=1)
    beyond = np.trapezoid(np.exp(factors + repeats * np.log(x) - log.max()), x)
    cdf = np.cumsum(mass) / (mass.sum() + beyond)
    shares = np.array([s for s in (0.025, 0.5, 0.975) if s < cdf[-1]])
    expected = nu[np.searchsorted(cdf, shares)]
    assert total_quantiles(data, shares)[:, 0] == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("name", EXPONENTIAL)
@pytest.mark.parametrize(("nu", "undetected"), [(4, 0.5), (50, 0.2), (100, 0.6), (2000, 0.03)])
def test_many_at_once_equal_fit_on_each(name, nu, undetected):
    records = [sr.simulate(name, nu=nu, undetected=undetected, seed=seed) for seed in range(5)]
    records = [record for record in records if record.n_failures]
    fits = together(name, records)
    for i, record in enumerate(records):
        fit = sr.fit(record, name, bootstrap=0)
        assert fits["estimate"][i] == pytest.approx(fit.mle.total, rel=1e-4)
        rows = {row.method: [row.low, row.high, row.upper_bound] for row in fit.rows}
        for method, rel in (("wald", 1e-3), ("wilks", 1e-4), ("bayes", 1e-6)):
            assert fits[method][:, i] == pytest.approx(rows[method], rel=rel, nan_ok=True), method


@pytest.mark.parametrize("name", EXPONENTIAL)
def test_bootstrap_agrees_with_refitting_simulated_records(name):
    model = get_model(name)
    cell = Scenario(by_share(model, 200, 0.1, None, design_for(model)), model, ("bootstrap",), 0)
    record = cell.record_for(0)
    ends = together(name, [record], ("bootstrap",), 4000)["bootstrap"][:, 0]
    fitted = sr.fit(record, name, bootstrap=0).mle.params
    again = [sr.simulate(name, parameters=fitted, end=100, seed=seed) for seed in range(300)]
    totals = together(name, again, ())["estimate"]
    assert np.mean((ends[0] <= totals) & (totals <= ends[1])) == pytest.approx(0.95, abs=0.035)


def test_a_dataset_does_not_depend_on_its_neighbours():
    records = [sr.simulate(nu=nu, undetected=0.4, seed=1) for nu in (5, 50, 50_000)]
    alone = np.hstack([together("jm", [record])["bayes"] for record in records])
    assert np.array_equal(together("jm", records)["bayes"], alone)
