"""The answer by severity and component."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as sr
from bayes_sr.analysis.deciding.breakdown import Breakdown
from bayes_sr.bayes.fixing import draw_shares

MODEL = "goel-okumoto"


def labelled(**columns):
    count = len(next(iter(columns.values())))
    times = -50 * np.log1p(-0.7 * np.arange(1, count + 1) / count)
    return sr.read(pd.DataFrame({"time": times, **columns}), end=61)


@pytest.fixture(scope="module")
def whole():
    parts = ["old"] * 12 + ["core", "old", "core", ""] * 6 + ["core", "$new$"] * 12
    parts[-1], parts[-3] = "db; core", "Core, DB"
    status = ["Closed"] * 56 + ["Open"] * 4
    return sr.forecast(
        labelled(Part=parts, Priority=["Low", "Low", "High"] * 20, Status=status), MODEL
    )


def test_each_group_has_its_bugs_found_open_and_to_come(whole):
    split = sr.forecast(whole, by="part")
    counts = {name: (each.found, each.open) for name, each in split.groups.items()}
    assert counts == {
        "core": (24, 2),
        "$new$": (10, 0),
        "Core, DB": (2, 2),
        "old": (18, 0),
        "(none)": (6, 0),
    }
    assert split.new_failures == whole.new_failures
    assert split.to_dict()["groups"][0].keys() >= {"name", "found", "open", "new_failures"}
    assert "counts once" in " ".join(str(split).split())


def test_the_ranking_is_by_what_is_due_and_not_by_what_was_found(whole):
    split = sr.forecast(whole, by="Part")
    groups, draws = split.groups, split.draws["new_failures_by_group"].drop_sel(group="(none)")
    assert list(groups).index("$new$") < list(groups).index("old")
    assert (groups["$new$"].trend, groups["old"].trend) == ("rising", "falling")
    assert math.isnan(groups["(none)"].p_worst)
    assert np.nansum([each.p_worst for each in groups.values()]) == pytest.approx(1)
    own, others = draws.sel(group="core"), draws.drop_sel(group="core").max("group")
    assert (own > others).mean() < groups["core"].p_worst < (own >= others).mean()
    ax = sr.plots.groups(split)
    assert "$new$ ↑" in [label.get_text() for label in ax.get_yticklabels()]
    plt.close("all")


def test_two_columns_add_up_draw_by_draw(whole, tmp_path):
    split = sr.forecast(whole, by=["Part", "Priority"])
    split.save(tmp_path / "a.nc")
    loaded = sr.load(tmp_path / "a.nc")
    assert loaded.draws.identical(split.draws)
    for name in ("new_failures", "remaining"):
        assert (split.draws[f"{name}_by_group"].sum("group") == whole.draws[name]).all()
    assert (split.draws["remaining_by_group"] >= split.draws["new_failures_by_group"]).all()
    assert len(split.groups) == 10
    assert split.groups["old / High"][:2] == (("old", "High"), 6)
    assert list(sr.plan(loaded, mtbf=1).groups) == list(split.groups)


def test_a_pair_with_no_report_yet_borrows_from_its_row_and_column():
    parts, priorities = ["a"] * 9 + ["b"], ["High", "Low", "Low", "Low"] * 25
    fit = sr.fit(
        labelled(Part=parts * 10, Priority=priorities), MODEL, by="Part,Priority", bootstrap=0
    )
    unseen = next(each for each in fit.to_dict()["groups"] if each["name"] == "b / High")
    assert unseen["found"] == 0 < unseen["expected"] < unseen["new_failures"]["interval"][1]


def test_a_small_group_is_pulled_towards_the_rest():
    rng = np.random.default_rng(0)
    codes = rng.permutation(np.repeat(np.arange(20), [1] + [6] * 19))[:, None]
    shares = draw_shares(codes, [20], 4000, rng).ahead.mean(axis=0)
    assert 3 / 115 < shares[0] < 0.9 * shares[1:].mean()


def test_intervals_hold_for_labels_whose_shares_drift():
    rng, held = np.random.default_rng(0), []
    for _ in range(40):
        weights = rng.gamma(1, size=6) * np.exp(
            np.linspace(0, 1.3, 130)[:, None] * rng.normal(size=6)
        )
        labels = rng.multinomial(1, weights / weights.sum(axis=1, keepdims=True)).argmax(axis=1)
        shares = draw_shares(labels[:100, None], [6], 500, rng).ahead
        low, high = np.quantile(rng.multinomial(30, shares), [0.05, 0.95], axis=0)
        came = np.bincount(labels[100:], minlength=6)
        held += list((low <= came) & (came <= high))
    assert np.mean(held) >= 0.9


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(*[st.sampled_from(["a", "A", "", "a;b", "b / a"])] * 2), max_size=9))
def test_any_labels_add_up(rows):
    first, second = zip(("a", "b"), *rows, strict=True)
    data, new = labelled(Part=first, Team=second), np.array([0.0, 1, 7, 1e6])
    split = Breakdown.by_labels(data, ("Part", "Team"), new, new + np.array([0, 3, np.inf, 1]), 0)
    assert (split.new.sum(axis=1).tolist(), split.found.sum()) == (new.tolist(), len(first))
    assert split.left.sum(axis=1).tolist() == [0, 4, np.inf, 1e6 + 1]
    assert len(split.parts(0.9)) == len(split.labels)


@pytest.mark.parametrize(
    ("by", "words"),
    [("Team", "Those are 'Part', 'Priority'"), (["Part", "Priority", "time"], "no column of")],
)
def test_by_needs_columns_of_labels(by, words, whole):
    with pytest.raises(sr.DataError, match=words):
        sr.forecast(whole, by=by)
    with pytest.raises(sr.DataError, match="a row for each bug"):
        sr.forecast("ntds", by=by)


@pytest.mark.slow
def test_a_pool_is_ranked_too_and_its_open_bugs_shut_the_gate():
    parts = {"a": labelled(Status=["Closed"] * 30), "b": labelled(Status=["Closed"] * 4 + ["Open"])}
    draws = {"rate_spread": 0.1, "typical_phi": 0.02}
    draws = {k: np.full((2, 50), v) for k, v in draws.items()} | {"phi": np.full((2, 50, 2), 0.02)}
    pool = sr.recover(sr.build_pool_model(parts), draws)
    ahead = sr.forecast(pool)
    assert [(name, each.open) for name, each in ahead.groups.items()] == [("a", 0), ("b", 1)]
    assert ahead.draws["new_failures"].median() == ahead.new_failures.value
    assert "1 is still open" in str(pool)
    assert sr.plan(pool, mtbf=0.01).limit.shortfall.startswith("1 known bug is open")
