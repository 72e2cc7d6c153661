"""What a user of `pool` gives it, and gets back."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from graphs import draw
from scipy import special

import bayes_sr as sr
from bayes_sr.cli import main
from bayes_sr.errors import DataWarning, ModelFitWarning, PriorWarning


def said(result, kind):
    return " ".join(str(warning) for warning in result.warnings if isinstance(warning, kind))


@pytest.fixture(scope="module")
def alike(quick_pool, history):
    return quick_pool(history)


@pytest.mark.one_stack
def test_like_groups_get_narrower_intervals_and_no_warning(alike, history):
    table = alike.intervals()
    assert np.median((table.high - table.low) / (table.alone_high - table.alone_low)) < 0.6
    assert (table.low >= table.found).all()
    assert not said(alike, ModelFitWarning | DataWarning | PriorWarning)
    own = sr.fit(history["v1"], bootstrap=0).to_dict()["intervals"]["bayes"]
    assert alike.to_dict()["groups"][1]["intervals"]["alone"] == own


def test_a_group_with_another_rate_is_named(quick_pool, history, release):
    odd = release(9, hazard=60.0, unit="hours")
    text = said(quick_pool(history | {"odd": odd}), ModelFitWarning)
    assert "'odd' does not resemble the others in its rate" in text
    assert text.count("does not resemble") == 1


@pytest.mark.one_stack
def test_a_group_with_another_total_is_named_unless_its_size_explains_it(
    quick_pool, history, release
):
    groups = history | {"big": release(9, 400, 0.4, 20.0, unit="hours")}
    assert "'big' does not resemble the others in its total" in said(
        quick_pool(groups, sizes="equal"), ModelFitWarning
    )
    assert not said(quick_pool(groups, sizes=[1, 1, 1, 1, 1, 16]), ModelFitWarning)


def test_a_group_with_another_shape_is_named(quick_pool, release):
    groups = {str(seed): release(seed, 60, 3.0) for seed in range(4)}
    groups["late"] = sr.FailureTimes(np.sort(40 * np.random.default_rng(0).weibull(4, 40)), 100)
    text = said(quick_pool(groups, "weibull"), ModelFitWarning)
    assert "'late' does not resemble the others in its shape c" in text


def test_a_brief_test_is_not_called_unlike_the_others(quick_pool, history):
    brief = sr.FailureTimes([0.3], 1, unit="hours")
    assert not said(quick_pool(history | {"brief": brief}), ModelFitWarning)


@pytest.mark.one_stack
def test_bursts_are_noticed(quick_pool):
    counts = np.random.default_rng(0).negative_binomial(0.3, 0.03, (4, 20))
    groups = [sr.FailureCounts(np.arange(1, 21), row) for row in counts]
    assert "intervals are too narrow" in said(quick_pool(groups), ModelFitWarning)


def test_groups_with_no_growth_say_that_the_prior_sets_the_upper_end(quick_pool):
    steady = [sr.FailureTimes(np.arange(1, 11) * 10 - i, 100) for i in range(3)]
    text = said(quick_pool(steady), PriorWarning)
    assert "prior sets the upper ends" in text
    assert "3 groups say little" in text


def test_clock_units_are_converted_with_a_warning(quick_pool, alike, history):
    old = history["v4"]
    result = quick_pool(history | {"v4": sr.FailureTimes(old.times * 60, 6000, unit="minutes")})
    assert "converted to hours" in said(result, DataWarning)
    marks = [0, 3, 9]
    expected = alike.groups["v4"].remaining.cdf(marks)
    assert result.groups["v4"].remaining.cdf(marks) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("unit", ["runs", None])
def test_other_units_get_a_warning(quick_pool, history, release, unit):
    result = quick_pool(history | {"new": release(7, unit=unit)})
    assert "pooled as if they were the same" in said(result, DataWarning)


def test_very_different_lengths_with_no_unit_get_a_warning(quick_pool, release):
    result = quick_pool([release(1), release(2, end=6000.0)])
    assert "no time unit is stated" in said(result, DataWarning)


@pytest.mark.one_stack
def test_a_group_with_no_failure_borrows_its_total(quick_pool, history):
    groups = history | {"new": sr.FailureTimes([], 2, unit="hours")}
    result = quick_pool(groups)
    low, high = result.groups["new"].total.interval()
    assert 3 < low < 25 < high < 80
    assert result.to_dict()["groups"][-1]["intervals"]["alone"] == [None, None]
    assert "totals were pooled too" in said(result, PriorWarning)
    stated = quick_pool(groups, prior="poisson:3")
    assert stated.groups["new"].alone is not None
    assert stated.groups["new"].remaining.median == 3


def test_periodic_counts_and_events_pool_together(quick_pool):
    events = sr.PeriodicEvents([20, 90, 150, 400], [1, 1, 2, 3], [200, 600], unit="runs")
    result = quick_pool({"flight": "flight-control", "next": events})
    assert result.model == "periodic-exponential"
    assert result.groups["flight"].alone.total.interval() == (6, 312)
    # One sibling says little about the upper end, since either may be unlike the other.
    assert 6 < result.groups["flight"].total.interval()[1] < 312


def test_arviz_gets_named_groups_and_the_terms_of_loo(alike, history):
    data = alike.to_arviz()
    posterior = data["posterior"]
    assert list(posterior["group"].values) == list(history)
    # The terms add up to the likelihood of the actual totals, up to a constant.
    whole = 0
    for name, record in history.items():
        phi, nu = (posterior[each].sel(group=name).values for each in ("phi", "total"))
        rest, found = nu - record.n_failures, record.n_failures
        whole += special.gammaln(nu + 1) - special.gammaln(rest + 1) + found * np.log(phi)
        whole -= phi * (record.times.sum() + rest * record.end)
    assert np.ptp(data["log_likelihood"]["new_bugs"].sum("interval").values - whole) < 1e-6
    assert data["log_prior"]["total"].values == pytest.approx(
        -np.log(posterior["total"]).sum("group").values
    )
    assert int(data["observed_data"]["new_bugs"].sum()) == alike.system.found
    again = data["posterior_predictive"]["new_bugs"].sum("interval")
    assert float(again.mean()) == pytest.approx(alike.system.found, rel=0.05)


@pytest.mark.pymc
def test_recover_gives_the_result_from_a_users_own_draws(quick_pool, history):
    model, pooled = sr.build_pool_model(history), quick_pool(history)
    draws = pooled.sampled.sampled["posterior"].to_dataset()[["rate_spread", "typical_phi", "phi"]]
    assert sr.recover(model.copy(), draws).to_dict()["groups"] == pooled.to_dict()["groups"]
    with pytest.raises(sr.ModelError, match="no 'rate_spread'"):
        sr.recover(model, draws.drop_vars("rate_spread"))


@pytest.mark.pymc
def test_the_pool_simulates_each_group_with_the_bugs_that_it_found(history):
    model = sr.build_pool_model(history)
    counts = draw(model["new_bugs"], 3).reshape(3, len(history), 20).sum(axis=-1)
    assert (counts == [each.n_failures for each in history.values()]).all()
    counts = draw(sr.build_pool_model(history, prior="poisson:200")["new_bugs"], 200)
    assert counts.sum(axis=-1).mean() / len(history) == pytest.approx(100, abs=12)


def test_names_stay_text_in_pages_and_plots(quick_pool, release):
    name = r"<b>$\nope$ [red]"
    result = quick_pool({name: release(1), "other": release(2)})
    assert name in str(result)
    assert "<b>" not in result._repr_html_()
    ax = result.plot()
    ax.figure.canvas.draw()
    assert ax.get_yticklabels()[0].get_text().startswith(name)
    low, high = result.groups[name].remaining.interval()
    assert list(ax.lines[0].get_xdata()) == [low, high]
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "duane"}, "cannot be pooled"),
        ({"model": "modified-goel-okumoto"}, "cannot be pooled"),
        ({"model": "periodic-exponential"}, "'v0' has failure times"),
        ({"sizes": [1, 2]}, "give 5 sizes, not 2"),
        ({"sizes": {"v0": 1}}, "no size for 'v1'"),
        ({"sizes": [1, 2, 0, 4, 5]}, "size of 'v2' must be a number above 0"),
        ({"sizes": "equal", "prior": "poisson:20"}, "population is the prior"),
        ({"prior": "uniform:1,100"}, "must be poisson"),
        ({"level": 95}, "between 0 and 1"),
        ({"draws": 1}, "draws must be"),
    ],
)
def test_bad_arguments_are_refused_before_sampling(history, options, message):
    with pytest.raises(sr.BayesSRError, match=message):
        sr.pool(history, **{"model": "jelinski-moranda"} | options)


def test_too_little_data_is_refused():
    with pytest.raises(sr.DataError, match="at least two groups"):
        sr.pool(["ntds"])
    with pytest.raises(sr.PriorError, match="No group has a failure"):
        sr.pool([sr.FailureTimes([], 5), sr.FailureTimes([], 6)])


@pytest.mark.usefixtures("no_nuts")
@pytest.mark.parametrize("sizes", ["900,1000,1200", "v2=1200,v0=900,v1=1000", "sizes.csv"])
@pytest.mark.slow
def test_the_command_pools_a_grouped_file_and_hands_a_prior_to_fit(
    history, tmp_path, monkeypatch, capsys, sizes
):
    monkeypatch.chdir(tmp_path)
    rows = [f"{name},{time},100" for name in ("v0", "v1", "v2") for time in history[name].times]
    (tmp_path / "all.csv").write_text("\n".join(["release,time,end", *rows]))
    (tmp_path / "sizes.csv").write_text("release,LOC\nv1,1000\nv0,900\nv2,1200\n")
    (tmp_path / "new.csv").write_text("time\n2\n3\n7\n")

    def run(words):
        with pytest.raises(SystemExit) as ended:
            main(words.split())
        assert ended.value.code == 0
        return json.loads(capsys.readouterr().out)

    figures = run(
        f"pool all.csv -m jm --group release --sizes {sizes} --draws 150 --chains 2 --json "
        "--save-prior next.json --plot forest.png"
    )
    assert [(g["name"], g["size"]) for g in figures["groups"]] == [
        ("v0", 900),
        ("v1", 1000),
        ("v2", 1200),
    ]
    assert {"r_hat_max", "ess_bulk_min", "divergences"} <= set(figures["diagnostics"])
    assert (tmp_path / "forest.png").read_bytes().startswith(b"\x89PNG")
    fitted = run("fit new.csv --end 8 --history next.json --prior size=1000 --bootstrap 0 --json")
    low, high = fitted["intervals"]["bayes"]
    assert low < 25 < high < 100


def test_a_prior_that_a_group_refutes(quick_pool):
    groups = {f"v{i}": sr.simulate(nu=60, undetected=0.1, seed=i) for i in range(3)}
    with pytest.warns(sr.errors.PriorWarning, match="In v0: The prior on the total is in conflict"):
        quick_pool(groups, prior="poisson:3")
