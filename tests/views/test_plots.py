from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from cases import ntds_forecast
from matplotlib import pyplot as plt

import bayes_sr as sr
from bayes_sr.bayes.compat import as_tree
from bayes_sr.views.plots import style

mpl.use("Agg")


@pytest.fixture(autouse=True)
def _close():
    yield
    plt.close("all")


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_xydata()


def test_the_fan_starts_at_the_data_and_ends_at_the_forecast():
    result = ntds_forecast()
    ax = result.plot()
    assert line(ax, "Observed")[-1].tolist() == line(ax, "Median forecast")[0].tolist() == [849, 34]
    assert line(ax, "Median forecast")[-1].tolist() == [949, 34 + result.new_failures.value]
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == 34 + result.new_failures.high


def test_curves_show_the_results_own_figures():
    result = sr.forecast("ntds", "goel-okumoto", mission=50)
    rate = line(sr.plots.intensity(result), "Expected rate")[0, 1]
    assert rate == pytest.approx(result.intensity.value, rel=0.1)
    chances = line(sr.plots.reliability(result), "Chance of no failure")
    assert np.interp(50, *chances.T) == pytest.approx(result.reliability.value, abs=0.01)
    none = sr.plots.remaining(result).lines[0].get_ydata()[0]
    assert none == pytest.approx(result.remaining.cdf(0))


@pytest.mark.slow
def test_checks_show_the_results_own_figures():
    fit = sr.fit("ntds", bootstrap=0)
    figures = sr.check(fit).to_dict()
    assert line(sr.plots.trend(fit), "Up to then")[-1, 1] == figures["trend"]["statistic"]
    assert line(sr.plots.gaps("ntds"), "Gap")[:, 1].tolist() == fit.data.gaps.tolist()
    assert line(sr.plots.u_plot(fit), "spectrum")[1:-1, 0].tolist() == sorted(
        figures["u_plot"]["u"]
    )
    ax = sr.plots.ks(fit)
    lowest_top = ax.collections[0].get_paths()[0].vertices
    assert lowest_top[lowest_top[:, 0] == 0, 1].max() == pytest.approx(figures["ks"]["band"])


def test_decisions_are_marked():
    prices = {"test_cost": 1, "field_cost": 3000, "round_cost": 20, "repeat_cost": 100}
    plan = sr.plan("flight-control", "periodic-exponential", reliability=0.998, **prices)
    ax = plan.plot()
    assert line(ax, "Probably ready, with checks")[0, 0] == plan.gate_opens.value
    assert [plan.further_testing] in [list(each.get_xdata()) for each in ax.lines]
    assert line(sr.plots.cost(plan), "Least cost")[0, 0] == plan.fix_times[-1]
    ax = sr.compare("ntds", ["weibull", "duane", "pareto"]).plot()
    assert {tick.get_text() for tick in ax.get_yticklabels()} == {"weibull", "pareto"}


@pytest.mark.parametrize(
    "name", ["forecast", "intensity", "reliability", "remaining", "gaps", "trend", "ks", "u_plot"]
)
def test_given_axes_are_used_and_users_text_stays_text(name):
    text = r"$\bad{$ <b>"
    data = sr.FailureCounts(np.arange(1, 9), [9, 5, 6, 2, 3, 1, 0, 1], name=text, unit=text)
    before, ax = dict(mpl.rcParams), plt.subplots()[1]
    assert getattr(sr.plots, name)(sr.fit(data, bootstrap=0), ax) is ax
    ax.figure.canvas.draw()
    assert text in ax.get_title("left")
    assert {each.get_color() for each in ax.lines} <= {*style.COLOURS, style.INK, style.GREY}
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("name", ["forecast", "intensity", "reliability", "trend", "ks"])
def test_time_axes_mark_their_thousands(name):
    ax = getattr(sr.plots, name)(sr.fit("musa-project1", "goel-okumoto", bootstrap=0))
    shown = [tick.get_text() for tick in ax.get_xticklabels() if tick.get_position()[0] >= 1000]
    assert shown
    assert shown == [f"{tick:,.0f}" for tick in ax.get_xticks() if tick >= 1000]


def test_a_users_own_tick_format_is_kept():
    ax = plt.subplots()[1]
    ax.xaxis.set_major_formatter("{x:.0f} s")
    sr.plots.trend("musa-project1", ax)
    assert "20000 s" in [tick.get_text() for tick in ax.get_xticklabels()]


def test_trace_and_rank_plots_draw_every_chain():
    fit = sr.fit("ntds", bootstrap=0)
    with pytest.raises(sr.BayesSRError, match='engine="pymc"'):
        sr.plots.trace(fit)
    with pytest.raises(sr.BayesSRError, match='engine="pymc"'):  # as when it has been saved
        sr.plots.trace(replace(fit.posterior, sampled=fit.posterior.groups()))
    draws = fit.posterior.groups()["posterior"].to_dataset()
    chains = as_tree({name: each.values.reshape(4, -1) for name, each in draws.items()})
    sampled = replace(fit.posterior, engine="pymc", sampled=chains)
    traces, ranks = sr.plots.trace(sampled), sr.plots.rank(sampled)
    titles = [[ax.get_title("left") for ax in axes] for axes in (traces, ranks)]
    assert titles == [["phi", "total", "detected"]] * 2
    drawn = [each.get_ydata() for each in traces[1].lines]
    assert np.array_equal(drawn, sampled.sampled["posterior"]["total"].values)
    assert all(ax.has_data() for ax in ranks)
    assert len(plt.get_fignums()) == 2


def test_a_plot_that_does_not_apply_says_why():
    with pytest.raises(sr.ModelError, match="no finite total"):
        sr.plots.remaining(sr.forecast("ntds", "duane"))
    with pytest.raises(sr.BayesSRError, match="result of `forecast`"):
        sr.plots.forecast("ntds")
    with pytest.raises(sr.ModelError, match="too few predictions"):
        sr.plots.u_plot(sr.fit("flight-control", bootstrap=0))
    assert not plt.get_fignums()


@pytest.mark.parametrize("plot", [sr.plots.intervals, sr.plots.survival])
def test_a_plot_of_a_fit_says_that_it_needs_one(plot):
    with pytest.raises(sr.ModelError, match=r"Pass .*fit"):
        plot("ntds")
