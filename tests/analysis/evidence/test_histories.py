"""What `history=` takes."""

from pathlib import Path

import numpy as np
import pytest

import bayes_sr as sr


@pytest.fixture(scope="module")
def young():
    return sr.simulate(nu=20, undetected=0.1, end=24, seed=9).until(6).labelled(unit="weeks")


@pytest.fixture(scope="module")
def pooled(earlier):
    return sr.pool(earlier, "spectrum")


@pytest.mark.slow
def test_releases_their_pool_and_its_file_say_the_same(young, earlier, pooled, tmp_path):
    pooled.next_prior().save(tmp_path / "history.json")
    expected = sr.forecast(young, history=pooled.next_prior())
    for history in (pooled, pooled.next_prior(), tmp_path / "history.json"):
        assert sr.forecast(young, history=history).new_failures == expected.new_failures
    days = [sr.FailureTimes(7 * each.times, 7 * each.end, unit="days") for each in earlier]
    for history in (earlier, days):
        found = sr.forecast(young, history=history).new_bugs
        assert found.cdf([2, 5, 10]) == pytest.approx(expected.new_bugs.cdf([2, 5, 10]), abs=0.05)


def test_one_of_the_papers_models_takes_it_as_a_prior(young, pooled):
    found = sr.forecast(young, "goel-okumoto", history=pooled).to_dict()
    assert found == sr.forecast(young, "goel-okumoto", history=pooled.next_prior()).to_dict()
    [row] = found["evidence"]
    alone = sr.forecast(young, "goel-okumoto").to_dict()
    assert (row["source"], row["without"]["remaining"]) == ("history", alone["remaining"])


def test_what_is_given_twice_counts_once_and_is_named(young, earlier, pooled, said):
    expected = sr.forecast(young, history=earlier).new_failures
    whole = sr.simulate(nu=20, undetected=0.1, end=24, seed=9).labelled(unit="weeks", name="v9")
    for options, words in (
        ({"history": [*earlier, whole]}, "'v9' is this very test"),
        ({"history": [*earlier, earlier[0].labelled(name="copy")]}, "'copy' repeats 'v0'"),
        ({"history": [*earlier, sr.FailureTimes([], 9, name="new")]}, "'new' has no failure"),
    ):
        found = sr.forecast(young, **options)
        assert (found.new_failures, words in said(found)) == (expected, True)
    with pytest.raises(sr.DataError, match="this very test"):
        sr.forecast(young, history=sr.FailureTimes(7 * young.times, 42, unit="days"))
    assert "'v0' is this very test" in said(sr.forecast(earlier[0].until(6), history=pooled))
    with pytest.raises(sr.PriorError, match="with --history"):
        sr.forecast(young, history="public-tests", prior=pooled)


def test_it_moves_smoothly_with_the_end(pooled):
    prior = pooled.next_prior()
    ends = np.geomspace(4, 16, 200)
    each = [prior.as_a_term(sr.FailureTimes([1], end, unit="weeks")).evidence[0] for end in ends]
    for part in ("level", "factors"):
        steps, jumps = (
            np.abs(np.diff([getattr(history, part) for history in histories], axis=0)).max()
            for histories in (each, [h for h in prior.histories if 2.8 < h.time < 23])
        )
        assert steps < jumps / 40  # some 50 of these ends lie between two that are tabulated


def test_public_tests_keep_going_and_public_releases_fade():
    data = sr.simulate(nu=80, undetected=0.5, end=180, seed=1).labelled(unit="days")
    medians = [
        sr.forecast(data, horizon=900, history=history).new_failures.value
        for history in ("public-releases", None, "public-tests")
    ]
    assert medians[0] < medians[1] < medians[2]
    for history, factor, unit in (("public-tests", 1024, "runs"), ("public-releases", 24, "hours")):
        other = sr.FailureTimes(factor * data.times, factor * 180, unit=unit)
        found = sr.forecast(other, horizon=factor * 900, history=history).new_failures.value
        assert found == pytest.approx(medians[2 if unit == "runs" else 0], rel=0.05)


def test_public_releases_need_a_calendar(young, said):
    assert "taken to be days" in said(
        sr.forecast(young.labelled(unit=None), history="public-releases")
    )
    with pytest.raises(sr.PriorError, match="times are in runs"):
        sr.forecast(young.labelled(unit="runs"), history="public-releases")


def test_they_are_suggested_where_an_answer_reaches_far(young, said):
    assert "public-tests" not in said(sr.forecast(young))
    assert "--history public-tests or public-releases" in said(sr.forecast(young, horizon=30))
    assert "--history public-tests" in said(sr.plan(young, mtbf=50))
    assert "--history" not in said(sr.forecast(young, horizon=30, history="public-tests"))


def test_a_size_with_no_number_is_named(young, pooled):
    with pytest.raises(sr.PriorError, match="size= takes a plain number"):
        sr.forecast(young, history=pooled, prior="size=")


@pytest.mark.slow
def test_earlier_versions_are_the_same_history_as_their_own_records():
    docs = Path(__file__).parents[3] / "docs"
    dated = {"releases": docs / "releases.csv", "unit": "days"}
    data = sr.read(docs / "tracker.csv", release="4.2", end="2025-03-09", **dated)
    apart = {
        "4.1": sr.read(docs / "tracker.csv", release="4.1", end="2025-03-09", **dated),
        "4.0": sr.read(docs / "tracker.csv", release="4.0", end="2025-03-09", **dated),
    }
    own, given = (sr.forecast(data, history=each) for each in ("earlier", apart))
    assert own.new_failures == pytest.approx(given.new_failures, rel=0.1)
    assert own.new_failures.high < own.sources[0].without.new_failures.high
    for history, words in (("earlier", "Give --release"), (["earlier", "ntds"], "one history")):
        with pytest.raises(sr.BayesSRError, match=words):
            sr.forecast("ntds", history=history)
