"""Plots of the data's trend, and of how well a model fits and predicts the data."""

from typing import Any

import numpy as np
from scipy import special

from bayes_sr.analysis import data_checks
from bayes_sr.analysis.fitting.checks import Checks, checks_of
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.bayes.nonparametric import CountPosterior
from bayes_sr.errors import BayesSRError, DataError, ModelError
from bayes_sr.numerics.arrays import Array
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureTimes, Record
from bayes_sr.views.plots import style
from bayes_sr.views.plots.style import legible
from bayes_sr.views.sentences import level

_MOST_POINTS = 2000


def _record(source: Any) -> Record:
    """Return the record of a result, or of anything else that names data."""
    data = getattr(source, "data", None)
    return resolve_timed(data if isinstance(data, Record) else source)


def _thinned(count: int) -> Array:
    """Return the positions of the points to draw, which is all unless there are thousands."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))


@legible
def plot_gaps(data: Any, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the times between new bugs, or their rate by interval, with the running average.

    Args:
        data: a record, a bundled dataset's name, anything that `read` takes, or a result with
            `data`.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.plots.gaps("ntds").figure.savefig("gaps.png")
    """
    record = _record(data)
    seen, ax = record.detections(), style.axes(ax)
    if isinstance(seen, FailureTimes):
        at = _thinned(seen.n_failures)
        ax.plot(at + 1, seen.gaps[at], "o", color=style.BLUE, ms=3.5, alpha=0.8, label="Gap")
        ax.plot(at + 1, seen.times[at] / (at + 1), color=style.VERMILION, label="Running average")
        style.whole_ticks(ax.xaxis)
        title, x, y = "Time between new bugs", "Bug number", style.time_label(record.unit, "Gap")
    else:
        widths = seen.times - seen.starts
        edges, per = np.append(0.0, seen.times), (record.unit or "time units").removesuffix("s")
        ax.stairs(seen.counts / widths, edges, fill=True, color=style.SKY, label="Each interval")
        running = np.cumsum(seen.counts) / seen.times
        marks = "-" if len(edges) > 40 else ".-"
        ax.plot(seen.times, running, marks, color=style.VERMILION, label="Running average")
        ax.set_xlim(0, seen.end)
        title, x, y = "Rate of new bugs", style.time_axis(ax, record), f"New bugs per {per}"
    return style.finish(ax, title, record, x=x, y=y)


@legible
def plot_trend(data: Any, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the Laplace factor as the test went on. Below the band, reliability is growing.

    Args:
        data: a record, a bundled dataset's name, anything that `read` takes, or a result with
            `data`.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.plots.trend("ntds").figure.savefig("trend.png")
    """
    record = _record(data)
    found = data_checks.trend(record)
    if np.isnan(found.factors).all():
        raise DataError("A trend needs at least two failures, or two intervals and a failure.")
    ax, at = style.axes(ax), _thinned(found.times.size)
    band = -data_checks.CRITICAL, data_checks.CRITICAL
    ax.axhspan(*band, color=style.GREY, alpha=0.2, lw=0, label="No clear trend")
    marks = "o-" if at.size < 60 else "-"
    ax.plot(found.times[at], found.factors[at], marks, color=style.BLUE, ms=3.5, label="Up to then")
    low, high = ax.get_ylim()
    ax.set(xlim=(0, 1.02 * record.end), ylim=(min(low, -2.5), max(high, 2.5)))
    return style.finish(ax, "Laplace trend test", record, y="Laplace factor (growth is negative)")


@legible
def plot_ks(fit: Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the observed share of the bugs with its Kolmogorov-Smirnov band, and the MLE's curve.

    Args:
        fit: a `Fit` of a model that has a fitted curve.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds", "goel-okumoto", bootstrap=0)
        >>> sr.plots.ks(fit).figure.savefig("ks.png")
    """
    if not isinstance(fit, Fit):
        raise BayesSRError("This plot takes the result of `fit`.")
    if (test := fit.goodness.estimates.goodness) is None:
        raise ModelError(f"{fit.model} has no fitted curve to test on these data.")
    ax, at, distance = style.axes(ax), _thinned(test.times.size), test.critical_distance(fit.level)
    x, observed = np.append(0.0, test.times[at]), np.append(0.0, test.observed[at])
    step: Any = "post" if test.pearson is None else None
    low, high = np.clip([observed - distance, observed + distance], 0, 1)
    name = f"{level(fit.level)} band"
    ax.fill_between(x, low, high, step=step, label=name, **style.BAND)
    drawn = "steps-post" if step else "default"
    ax.plot(x, observed, drawstyle=drawn, color=style.INK, lw=1.3, label="Observed")
    times = np.linspace(0, fit.data.end, 200)
    curve = fit.goodness.estimates.curve(times)
    ax.plot(times, curve / curve[-1], color=style.VERMILION, ls="--", lw=1.8, label=fit.model)
    ax.set_xlim(0, fit.data.end)
    style.chance_axis(ax)
    title = f"Kolmogorov-Smirnov distance {test.ks:.3f}"
    return style.finish(ax, title, fit.data, y="Share of the bugs found")


@legible
def plot_u(result: Fit | Checks, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot where each outcome fell in the prediction made before it. The diagonal is perfect.

    Args:
        result: a `Fit`, or its `Checks`, which saves refitting the model.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import bayes_sr as sr
        >>> fit = sr.fit("ntds", "goel-okumoto", bootstrap=0)
        >>> sr.plots.u_plot(fit).figure.savefig("u-plot.png")
    """
    checks = result if isinstance(result, Checks) else checks_of(result)
    if (made := checks.predictions) is None:
        raise ModelError(f"{checks.model} made too few predictions on these data for a u-plot.")
    ax, count = style.axes(ax), made.u.size
    distance, line = float(special.smirnovi(count, 0.025)), np.linspace(0, 1, 201)
    band = np.clip([line - distance, line + distance], 0, 1)
    ax.fill_between(line, *band, label="95% band", **style.BAND)
    ax.plot([0, 1], [0, 1], color=style.GREY, ls="--", lw=1, label="Well calibrated")
    x, y = np.concatenate([[0], np.sort(made.u), [1]]), np.append(np.arange(count + 1), count)
    name = checks.predictor or checks.model
    ax.step(x, y / count, where="post", color=style.BLUE, lw=1.8, label=name)
    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    title = f"U-plot of {count} predictions"
    below = "Predicted chance of a smaller outcome, u"
    return style.finish(ax, title, checks.goodness.data, x=below, y="Share with at most u")


@legible
def plot_survival(fit: Fit, *others: Fit, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot a `periodic-nonparametric` fit's survival curve and band, beside parametric MLEs.

    Args:
        fit: a `Fit` of "periodic-nonparametric".
        *others: parametric fits of the same data, each with an MLE.
        ax: the axes to draw on, by default new ones.

    Returns:
        The matplotlib axes.

    References:
        Das, Dewanji and Kundu (2019), section 4.

    Examples:
        >>> import bayes_sr as sr
        >>> free = sr.fit("seeded-faults", "periodic-nonparametric", bootstrap=0)
        >>> exponential = sr.fit("seeded-faults", "periodic-exponential", bootstrap=0)
        >>> sr.plots.survival(free, exponential).figure.savefig("survival.png")
    """
    if not (isinstance(fit, Fit) and isinstance(fit.posterior, CountPosterior)):
        raise ModelError("Pass a periodic-nonparametric fit first, and then the parametric ones.")
    if any(other.data != fit.data or not other.estimates.has_curve for other in others):
        raise ModelError("The other fits must be parametric fits of the same data, with an MLE.")
    ax, end = style.axes(ax), fit.data.end
    gaps, curves = fit.posterior.survival(fit.level)
    x = np.concatenate([[0.0], gaps, [end]])
    median, low, high = np.hstack([np.ones((3, 1)), curves, curves[:, -1:]])
    band = f"{level(fit.level)} band"
    ax.fill_between(x, low, high, step="post", color=style.GREY, alpha=0.25, lw=0, label=band)
    ax.step(x, median, where="post", color=style.INK, lw=1.4, label="Nonparametric")
    times = np.linspace(0, end, 200)
    for i, other in enumerate(others):
        found = other.estimates.curve(times) / np.exp(other.mle.theta.log_size)
        ax.plot(times, 1 - found, label=other.model, **style.nth_line(i))
    ax.set(xlim=(0, end), ylim=(0, 1.02))
    title = style.titled("Distribution of one bug's gaps", fit.data.name)
    style.label(ax, title, style.time_label(fit.data.unit, "Gap"), "Chance of a longer gap")
    style.legend(ax)
    return ax
