"""Exports of one record are densities of the same thing, whichever model made them."""

import math
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from graphs import az

import bayes_sr as sr
from bayes_sr.bayes.compat import for_arviz
from bayes_sr.models import Likelihood, Theta, all_models, get_model
from bayes_sr.models.spectrum import model as spectrum
from bayes_sr.records.summaries import coarse_counts

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::UserWarning:arviz")]

#: The counts and the periods are more than any model keeps apart.
RECORDS = {
    "failure-times": lambda: sr.load_dataset("ntds-production"),
    "failure-counts": lambda: sr.simulate("go", nu=60, undetected=0.2, periods=30, seed=1),
    "periodic-counts": lambda: sr.simulate(
        "periodic-exponential", nu=50, undetected=0.05, periods=26, counts=True, seed=1
    ),
    "periodic-events": lambda: sr.simulate(
        "periodic-exponential", nu=30, undetected=0.1, periods=4, seed=1
    ),
    "bug-lists": lambda: sr.BugLists({"A": [1, 2, 4, 7, 8], "B": [2, 3, 4, 8], "C": [1, 2, 5]}),
}


@cache
def draws(data, model):
    return sr.fit(data, model, bootstrap=0).posterior.to_arviz()


def elpd(export):
    found = az.loo(export)
    return float(found.elpd if hasattr(found, "elpd") else found.elpd_loo)


def test_flight_control_ranks_as_its_true_chances_do():
    exports = {m: draws("flight-control", m) for m in ("spectrum", "periodic-exponential")}
    assert elpd(exports["periodic-exponential"]) == pytest.approx(-8.5, abs=0.1)
    assert elpd(exports["spectrum"]) == pytest.approx(-10.2, abs=0.3)
    assert list(az.compare(exports).index) == ["periodic-exponential", "spectrum"]


def test_the_default_model_compares_with_the_others_on_failure_times():
    exports = {m: draws("ntds-production", m) for m in ("spectrum", "jm", "weibull")}
    assert set(az.compare(exports).index) == set(exports)


@pytest.mark.slow
@pytest.mark.one_stack
@pytest.mark.parametrize("kind", RECORDS)
def test_every_pair_of_models(kind):
    data = RECORDS[kind]()
    trees = {m.name: sr.fit(data, m.name, bootstrap=0).posterior.groups() for m in all_models(data)}
    scores = {
        name: elpd(for_arviz(t)) for name, t in trees.items() if "log_likelihood" in t.children
    }
    assert len(trees) > 1
    assert len(scores) > 1 or kind == "bug-lists"
    for one, other in combinations(trees, 2):
        seen = trees[one]["observed_data"], trees[other]["observed_data"]
        for name in seen[0].data_vars.keys() & seen[1].data_vars.keys():
            assert seen[0][name].identical(seen[1][name]), (one, other)
        if {one, other} <= scores.keys():
            terms = trees[one]["log_likelihood"], trees[other]["log_likelihood"]
            assert terms[0].attrs["density_of"] == terms[1].attrs["density_of"]
            assert terms[0]["interval"].equals(terms[1]["interval"])
            # Any constant that one of them left out would be larger than this on these records.
            assert abs(scores[one] - scores[other]) < 12, (one, other)


@pytest.mark.parametrize("kind", ["failure-times", "failure-counts", "periodic-counts"])
def test_the_default_model_with_nothing_to_add_has_the_textbook_terms(kind, monkeypatch):
    """Equal bugs on a steady clock, by each model's own formulas."""
    monkeypatch.setattr(spectrum, "MOST_EVIDENCE", 1e6)  # it keeps a trace of bursts
    data = RECORDS[kind]()
    textbook = Theta(log_size=np.log([55.0]), log_rate=np.log([2 / data.end]))
    plain = Theta({name: np.zeros(1) for name in ("spread", "ramp", "drift", "bursts", "floor")})
    theta = textbook.but(**plain, **spectrum.USUAL_VECTORS.map(lambda v: v[None]))
    terms = []
    for model, at in ((get_model(None, data), textbook), (get_model("spectrum"), theta)):
        terms.append(model.by_stretch(Likelihood.of(model, data).stats, at))
    assert terms[1] == pytest.approx(terms[0], abs=0.005)


def test_a_periods_term_is_the_chance_of_its_two_counts():
    model, theta = get_model("periodic-exponential"), Theta(log_size=np.log(5), log_rate=-1.0)
    rng = np.random.default_rng(0)
    hidden = rng.poisson(5 * math.exp(-2 * math.exp(-1)), 200_000)
    hits = rng.poisson(3 * math.exp(-1), (hidden.size, 15)) * (np.arange(15) < hidden[:, None])
    for failures, bugs in [(0, 0), (1, 1), (3, 1), (3, 2), (5, 3)]:
        data = sr.PeriodicCounts([2, 5], [1, failures], [1, bugs])
        share = np.mean((hits.sum(axis=1) == failures) & ((hits > 0).sum(axis=1) == bugs))
        term = model.by_stretch(model.statistics(data), theta)[1]
        assert math.exp(term) == pytest.approx(share, abs=0.003)


@pytest.mark.parametrize("model", ["jm", "weibull", "spectrum"])
def test_the_times_within_an_interval_hardly_help_to_predict_its_count(model):
    """They stay in the posterior when the count is left out. Binned data have none."""
    binned = sr.fit(coarse_counts(sr.load_dataset("ntds-production")), model, bootstrap=0)
    expected = elpd(binned.posterior.to_arviz())
    assert elpd(draws("ntds-production", model)) == pytest.approx(expected, abs=0.6)


def test_effort_is_scored_on_the_calendars_intervals_or_not_at_all():
    hours = np.tile([30, 10, 40, 0, 35], 5)
    counts = np.random.default_rng(0).poisson(0.1 * hours * 0.93 ** np.arange(25))
    data = sr.FailureCounts(np.arange(1, 26), counts, {"hours": hours})
    exports = {
        "none": sr.fit(data, "jm", bootstrap=0).posterior.to_arviz(),
        "clock": sr.forecast(data, effort="hours").posterior.to_arviz(),
        "hazards": sr.fit(
            data, covariates=list(data.covariates), overdispersion=False
        ).posterior.to_arviz(),
    }
    assert az.compare(exports).index[-1] == "none"
    idle = sr.FailureCounts([1, 2, 3, 4], [5, 1, 3, 1], {"hours": [9, 0, 9, 9]})
    assert "log_likelihood" not in sr.forecast(idle, effort="hours").posterior.groups().children


def test_schneidewinds_merged_intervals_give_no_terms():
    data = RECORDS["failure-counts"]()
    groups = sr.fit(data, "schneidewind", fixed={"s": 5}, bootstrap=0).posterior.groups()
    assert "log_likelihood" not in groups.children
    assert groups["observed_data"]["new_bugs"].values.tolist() == [*coarse_counts(data).counts]


def test_an_older_file_exports_as_a_new_fit_does():
    old = sr.load(Path(__file__).parents[1] / "storage" / "saved" / "format-2.nc")
    groups = old.posterior.groups()
    assert groups["posterior"].sizes["chain"] == 1
    assert "density_of" in groups["log_likelihood"].attrs
