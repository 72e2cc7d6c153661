import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_sr.studies.results import Tallies, share_of

VALUES = st.one_of(st.integers(-900, 900).map(float), st.sampled_from([math.inf, math.nan]))


def tallied(*chunks, centre=0.0):
    whole = Tallies()
    for chunk in chunks:
        part = Tallies()
        part.add("x", np.array(chunk, dtype=float), centre, ranked=True)
        whole.merge(part)
    return whole


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.lists(VALUES, max_size=8), max_size=4), st.integers(-50, 50))
def test_merged_chunks_agree_with_numpy(chunks, centre):
    chunks = [[1.0, 4.0], *chunks]
    values, tallies = np.concatenate(chunks), tallied(*chunks, centre=centre)
    finite, known = values[np.isfinite(values)], values[~np.isnan(values)]
    assert tallies.infinite("x") == np.isinf(values).sum()
    assert tallies.missing("x") == np.isnan(values).sum()
    assert tallies.mean("x").value == pytest.approx(finite.mean(), abs=1e-9)
    assert tallies.sd("x").value == pytest.approx(finite.std(ddof=1))
    median = np.quantile(known, 0.5, method="inverted_cdf")
    assert tallies.median("x").value == pytest.approx(median, abs=1e-9)


@pytest.mark.parametrize("summary", [Tallies.mean, Tallies.sd, Tallies.variance, Tallies.median])
def test_monte_carlo_errors_match_the_spread_of_repeated_runs(summary):
    runs = np.random.default_rng(0).gamma(4.0, size=(500, 400))
    values, errors = np.array([summary(tallied(run), "x") for run in runs]).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_the_table_of_values_stops_growing():
    rng = np.random.default_rng(0)
    tallies = tallied(*rng.uniform(1, 100, (20, 5000)))
    assert tallies.table("x")[0].size <= 1801
    assert tallies.median("x").value == pytest.approx(50.5, abs=0.5)


def test_a_share_of_one_is_not_called_exact():
    assert share_of(100, 100).mcse > 0.009
    assert share_of(950, 1000).mcse == pytest.approx(math.sqrt(0.95 * 0.05 / 1000), rel=0.01)


def test_nothing_to_summarise_gives_nan():
    tallies = tallied([math.nan])
    for summary in (Tallies.mean, Tallies.sd, Tallies.median, Tallies.share):
        assert math.isnan(summary(tallies, "x").value)
